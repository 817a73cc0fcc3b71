"""The terms that every model shares, and the tests of them."""

from functools import partial

import numpy as np
import pytest

import obsrisk as ob
from obsrisk.models.terms.covariates import natural_cubic_basis
from tests.helpers import cautioned, coefficients, despite, refused, same

MODELS = {
    "cox": ob.cox,
    "aft": ob.aft,
    "weibull": ob.parametric_hazards,
    "gompertz": partial(ob.parametric_hazards, distribution="gompertz"),
    "logistic": lambda people, terms, **more: ob.logistic(
        people.data, terms, outcome="died", **more
    ),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


@pytest.fixture
def people(records):
    records["high"] = np.where(records["w"] > 1.5, "yes", "no")
    return ob.Cohort(records, time="exact", event="died")


def of(data, **options):
    return ob.Cohort(data, time="exact", event="died", **options)


@every_model
def test_an_effect_within_a_level_is_the_term_with_that_level_as_reference(people, model):
    fit = model(people, ["x"], interactions=[("high", "g")])
    assert "high: yes × g: c" in fit.table["term"].tolist()
    within = fit.effects("high").table.query("level == 'yes'").set_index("within")
    other = model(people, ["x"], interactions=[("high", "g")], reference={"g": "c"})
    wanted = other.table.set_index("term").loc["high: yes", ["coef", "se", "lower"]]
    same(within.loc["g: c", ["coef", "se", "lower"]], wanted, 1e-6)


@every_model
def test_a_spline_is_the_same_in_another_basis(people, model):
    """Hastie, Tibshirani and Friedman's basis, with its columns made here."""
    knots = [-1.5, -0.3, 0.4, 1.6]

    def basis(x):
        d = [
            (np.maximum(x - k, 0) ** 3 - np.maximum(x - 1.6, 0) ** 3) / (1.6 - k) for k in knots[:3]
        ]
        return np.array([x, d[0] - d[2], d[1] - d[2]])

    data = people.data
    data[["n1", "n2", "n3"]] = basis(data["x"].to_numpy()).T
    by_hand, fit = model(of(data), ["n1", "n2", "n3"]), model(people, [], splines={"x": knots})
    same(fit.log_likelihood, by_hand.log_likelihood)
    contrast = basis(2.0) - basis(0.0)
    covariance = by_hand.covariance.loc["n1":"n3", "n1":"n3"]
    wanted = [contrast @ by_hand.table["coef"][:3], np.sqrt(contrast @ covariance @ contrast)]
    same(fit.effects("x", 2, against=0).table.loc[1, ["coef", "se"]], wanted, 1e-6)
    curved = by_hand.table["coef"][1:3]
    test = fit.wald_tests().table.set_index("hypothesis").loc["a straight line"]
    same(test["statistic"], curved @ np.linalg.solve(covariance.iloc[1:, 1:], curved), 1e-5)
    assert fit.table["lower"][:4].isna().all()


def test_a_splines_plot_passes_through_its_ratios(people):
    fit = ob.cox(people, ["g"], splines="x", reference={"x": 0})
    ax = fit.plot(kind="spline")
    x, y = ax.lines[0].get_data()
    same(y[[0, -1]], fit.effects("x", x[[0, -1]]).table["hazard_ratio"][[0, 2]])
    assert y[x == 0] == 1 and ax.get_yscale() == "log"
    with cautioned("'x' runs from"):
        fit.effects("x", 50)


@every_model
def test_crude_ratios_are_each_covariate_alone_on_the_same_rows(people, model):
    data = people.data.assign(x=lambda rows: rows["x"].mask(rows.index % 3 == 0))
    options = {"drop_missing": True} if model is MODELS["logistic"] else {}
    fit = model(of(data, drop_missing=True), ["g", "x"], **options)
    table = fit.with_crude().table
    alone = model(of(data.dropna()), ["g"]).table[:3]
    columns = ["coef", "se", "lower", "upper", "p_value"]
    same(table[[f"crude_{name}" for name in columns]][:3], alone[columns], 1e-6)
    same(table[columns], fit.table[columns])


def test_covariates_that_interact_are_crude_together(people):
    table = ob.cox(people, ["x"], interactions=[("high", "g")]).with_crude().table
    same(
        table["crude_coef"][1:],
        ob.cox(people, [], interactions=[("high", "g")]).table["coef"],
        1e-7,
    )


def test_effects_by_age_are_rs(records, r):
    people = ob.Cohort(records, time="stop", event="died", entry="entry")
    fit = ob.cox(people, ["x", "g"], by_age={"x": [1.5, 4.5]}, stratify="stratum")
    same(coefficients(fit)[["coef", "se"]].T, [r["by_age"]["coef"], r["by_age"]["se"]], 1e-7)
    same(fit.effects("x").table["coef"], r["by_age"]["coef"][:3], 1e-7)
    same(fit.cox_snell().table["residual"].sum(), records["died"].sum())


def test_a_band_opens_at_its_age_and_one_time_shows_no_trend(records, design):
    """A band of one completed month is that month's own model, wherever the covariate's zero is."""
    records["year"] = 2015 + records["x"]
    people = ob.Cohort(records, time="time", event="died", design=design)
    fit = ob.cox(people, [], by_age={"year": [1]})
    first = records.assign(died=records["died"] * (records["time"] == 0))
    alone = ob.cox(ob.Cohort(first, time="time", event="died", design=design), ["x"])
    same(fit.table.loc[1, ["coef", "se"]], alone.table.loc[0, ["coef", "se"]], 1e-7)
    assert fit.proportional_hazards().table["df"].tolist() == [1, 1]


def test_schoenfeld_residuals_are_rs(people, r):
    fit = ob.cox(people, ["x", "g"])
    same(fit.schoenfeld().table["residual"], r["schoenfeld"], 1e-6)
    points, _curve, level = fit.schoenfeld("g: c").plot().lines
    same(np.mean(points.get_ydata()), level.get_ydata()[0])
    with refused("no term 'y'"):
        fit.schoenfeld("y")


def test_the_schoenfeld_curve_follows_a_changing_effect():
    rng = np.random.default_rng(1)
    x, unit = rng.integers(0, 2, 4000), rng.exponential(size=4000)
    life = np.where(x, unit**2, unit)  # so the log hazard ratio is ln(0.5 / √t)
    data = {"exact": np.minimum(life, 2), "died": life < 2, "x": x}
    times, curve = ob.cox(of(data), ["x"]).plot(kind="schoenfeld").lines[1].get_data()
    same(np.interp([0.25, 1], times, curve), np.log([1, 0.5]), atol=0.15)


def test_the_likelihood_ratio_and_aic_are_rs(people, r):
    larger, smaller = ob.cox(people, ["x", "g"]), ob.cox(people, ["x"])
    test = smaller.likelihood_ratio_test(larger).table.iloc[0]
    same([test["statistic"], larger.aic], r["cox_compared"])
    assert test["df"] == 2


def test_nesting_is_judged_by_the_terms_and_not_by_their_names(people):
    line = ob.cox(people, ["x"])
    for options in ({"splines": {"x": 4}}, {"by_age": {"x": [2, 5]}}):
        assert ob.cox(people, [], **options).likelihood_ratio_test(line).table["df"].item() == 2
    constant = ob.parametric_hazards(people, ["x"], distribution="exponential")
    assert (
        ob.parametric_hazards(people, ["x"]).likelihood_ratio_test(constant).table["df"].item() == 1
    )


def test_a_change_of_reference_within_bands_of_age_keeps_models_nested(people):
    """It adds a constant to each band, which the baseline hazard takes up."""
    smaller = ob.cox(people, [], by_age={"g": [3]})
    larger = ob.cox(people, ["x"], by_age={"g": [3]}, reference={"g": "b"})
    assert larger.likelihood_ratio_test(smaller).table["df"].item() == 1


def test_a_splines_curved_term_is_scaled_by_the_squared_range_of_its_knots():
    _, curved = natural_cubic_basis(np.array([0.0, 1, 3, 6]), np.array([0.0, 2, 4]))
    same(curved, np.array([0, 1, 27 - 2, 216 - 2 * 64 + 8]) / 16)


def test_the_likelihood_ratio_is_refused_where_it_is_not_valid(people, design):
    line = ob.cox(people, ["x"])
    others = {
        "simpler case": ob.cox(people, ["g"]),
        "different records": ob.cox(people.subset(people.data["psu"] > 1), ["x", "g"]),
        "survey design": ob.cox(of(people.data, design=design), ["x", "g"]),
        "Breslow's ties": ob.cox(people, ["x", "g"], ties="breslow"),
        "different groups": ob.cox(people, ["x", "g"], frailty="psu"),
        "the weibull model": ob.parametric_hazards(people, ["x", "g"]),
    }
    for why, other in others.items():
        with refused(why):
            line.likelihood_ratio_test(other)


def test_the_vif_of_two_terms_comes_from_their_correlation(people):
    data = people.data.eval("y = x + w")
    same(ob.cox(of(data), ["x", "y"]).vif().table["vif"], 1 / (1 - data["x"].corr(data["y"]) ** 2))


@every_model
def test_an_empty_cell_names_the_interaction(people, model):
    data = people.data
    in_cell = (data["g"] == "c") & (data["high"] == "yes")
    with refused("'g × high' has no rows in the cell 'c, yes'.*Merge levels"):
        model(of(data[~in_cell]), [], interactions=[("g", "high")])
    with refused("'g × high' has no deaths in the cell 'c, yes'"):
        model(of(data.assign(died=data["died"] * ~in_cell)), [], interactions=[("g", "high")])


@despite("deaths for each term")
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"interactions": ("x", "g")}, "must be pairs"),
        ({"interactions": [("x", "x")]}, "pairs of different columns"),
        ({"splines": {"x": [0, 1]}}, "spline of 'x'.*3 to 10 rising knots"),
        ({"splines": {"x": [0, 1, 99]}}, "within its range"),
        ({"splines": {"stratum": 6}}, "too few different values"),
        ({"splines": "g"}, "'g' is not a number"),
        ({"splines": "x", "categorical": "x"}, "both a factor and a spline"),
        ({"by_age": {"x": [100]}}, "no deaths from 100 to inf.*fewer bands"),
        ({"by_age": {"g": [0.001]}}, "no deaths from 0 to 0.001"),
        ({"by_age": {"x": [5, 2]}}, "must rise"),
        ({"by_age": ["x"]}, "must map columns to ages"),
        ({"by_age": {"x": [2]}, "splines": "x"}, "Choose one"),
    ],
)
def test_bad_terms(people, options, message):
    with refused(message):
        ob.cox(people, ["x"], **options)
