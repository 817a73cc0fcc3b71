"""Parametric hazards, and the predicted and standardised risks of every model."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, coefficients, despite, our_solver_alone, refused, said, same

NEW = {"x": [-1, 0.5], "g": ["a", "b"], "stratum": [0, 3]}


def of(records, time="exact", **options):
    return ob.Cohort(records, time=time, event="died", **options)


def quantities(result):
    return result.table.set_index("quantity")


def test_weibull_hazard_ratios_are_survregs_time_ratios_turned(records, r):
    _, *slopes, log_scale = r["aft_completed_weibull"]["coef"]
    people = of(records, "time", completed=True, exact_exit=True)
    fit = ob.parametric_hazards(people, ["x", "g"])
    same(coefficients(fit)["coef"][:3], -np.array(slopes) / np.exp(log_scale), 1e-5)
    assert type(fit.backend).__name__ == "WeibullAFTFitter"
    columns = ["survival", "se"]
    predicted = (
        one.predict(NEW, at=[2, 7]).table[columns] for one in (fit, ob.aft(people, ["x", "g"]))
    )
    same(*predicted, 1e-5)


@pytest.mark.parametrize("distribution", ["exponential", "weibull", "gompertz"])
def test_hazard_ratios_do_not_depend_on_the_unit_of_time(records, design, distribution):
    scales = (records, records.eval("exact = 1e5 * exact"))
    fits = [
        ob.parametric_hazards(of(data, design=design), ["x"], distribution=distribution)
        for data in scales
    ]
    same(*(fit.table.loc[0, ["coef", "se"]] for fit in fits), 1e-6)


def test_a_rising_gompertz_is_scipys(records):
    ages = stats.gompertz.rvs(0.002, scale=11, size=500, random_state=1)
    fit = ob.fit_distribution(of(pd.DataFrame({"exact": ages, "died": "dead"})), "gompertz")
    rate, gamma = fit.parameters.values()
    theirs = stats.gompertz(rate / gamma, scale=1 / gamma)
    same(fit.log_likelihood, theirs.logpdf(ages).sum())
    same(fit.survival([40, 80]), theirs.sf([40, 80]))
    best = stats.gompertz.fit(ages, 0.002, floc=0, scale=11)
    assert 0 <= fit.log_likelihood - stats.gompertz.logpdf(ages, *best).sum() + 1e-9 < 1e-4


@despite("is rejected")
def test_the_gompertz_levels_off_and_is_compared_only_on_request(records):
    people = of(records)
    fit = ob.fit_distribution(people, "gompertz")
    rate, gamma = fit.parameters.values()
    assert f"levels off, at {np.exp(rate / gamma):.3g}" in said(fit)
    assert "gompertz" not in ob.compare_distributions(people).table["distribution"].tolist()
    table = ob.compare_distributions(people, ["gompertz", "weibull"]).table.set_index(
        "distribution"
    )
    same(table["aic"]["gompertz"], fit.aic)


# Predictions


@despite("draws ratios")
@pytest.mark.parametrize("ties", ["efron", "breslow"])
def test_cox_predictions_are_rs(records, r, ties):
    fit = ob.cox(of(records, "stop", entry="entry"), ["x", "g"], stratify="stratum", ties=ties)
    table, wanted = fit.predict(NEW, at=[2, 7]).table, r[f"predicted_{ties}"]
    same(table[["survival", "se"]].T, [wanted["surv"], wanted["std.err"]], 1e-7)
    assert table["time"].tolist() == [2, 7, 2, 7]


def test_bad_predictions(records):
    fit = ob.cox(of(records), ["x", "g"], stratify="stratum")
    with refused("'g' has no level 'z'. It has 'a', 'b', 'c'.*fit the model to data"):
        fit.predict(NEW | {"g": "z"}, at=2)
    with refused("no stratum 9"):
        fit.predict(NEW | {"stratum": 9}, at=2)
    with refused("no column 'g'"):
        fit.predict({"x": 1, "stratum": 0}, at=2)
    with refused("'x' is missing"):
        fit.predict(NEW | {"x": [1, None]}, at=2)
    with refused("Follow-up runs from 0 to"):
        fit.predict(NEW, at=100)
    with cautioned("'x' runs from"):
        fit.predict(NEW | {"x": 40}, at=2)
    with cautioned("rest on the distribution alone"):
        ob.parametric_hazards(of(records), ["x"]).predict(NEW, at=100)
    assert fit.predict(NEW, at=0).table[["se", "lower"]].isna().all(axis=None)


def test_ages_at_death_in_whole_years_do_not_lower_a_cox_models_risks():
    rng = np.random.default_rng(1)
    life, age = rng.exponential(200, 100_000), rng.uniform(0, 60, 100_000)
    reported = np.where(life < 24, life // 1, life // 12 * 12)
    data = {"t": np.where(life < age, reported, age // 1), "died": life < age}
    people = of(pd.DataFrame(data).assign(x=rng.integers(0, 2, 100_000)), "t", completed=True)
    table = ob.cox(people, ["x"]).predict({"x": 0}, at=[12, 30, 48, 60]).table
    assert (np.abs(table["survival"] - np.exp(-table["time"] / 200)) < 2.5 * table["se"]).all()


# Standardised risks


def test_a_saturated_model_gives_direct_standardisation(records):
    records["high"] = records["x"] > 0
    fit = ob.logistic(records, [], outcome="died", interactions=[("high", "g")])
    risks = records.groupby(["high", "g"])["died"].mean().unstack()
    unexposed, exposed = risks @ records["g"].value_counts(normalize=True)
    found = quantities(fit.standardise("high"))["estimate"]
    same(found[["risk_exposed", "risk_difference"]], [exposed, exposed - unexposed])
    same(found["attributable_fraction"], 1 - unexposed / records["died"].mean())
    assert "every common cause" in said(fit.standardise("high"))
    assert fit.standardise("g").table["level"].dropna().tolist()[:3] == ["b", "c", "a"]


MODELS = {
    "cox": lambda people: ob.cox(people, ["x", "g"], stratify="stratum", by_age={"g": [3]}),
    "gompertz": lambda people: ob.parametric_hazards(people, ["x", "g"], distribution="gompertz"),
}


@despite("")
@pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
@our_solver_alone()
def test_errors_are_the_slopes_in_each_clusters_weights(records, design, model):
    """With Efron's ties, strata, bands of age and completed times, which R has no value for."""
    records["psu"] %= 12  # which keeps each cluster in its stratum

    def standardised(weights):
        people = of(
            records.assign(w=weights), "time", design=design, completed=True, exact_exit=True
        )
        return model(people).standardise("g", at=6).table

    slopes = []
    for psu in range(12):
        step = 1e-4 * records["w"] * (records["psu"] == psu)
        above, below = (standardised(records["w"] + sign * step)["estimate"] for sign in (1, -1))
        slopes.append((above - below) / 2e-4)
    within_strata = pd.DataFrame(slopes).groupby(np.arange(12) % 4).var()
    same(standardised(records["w"])["se"], np.sqrt(3 * within_strata.sum()), 1e-4)


def test_a_models_labels_reach_what_is_made_from_it(records):
    fit = ob.cox(of(records), ["x", "g"]).styled(labels={"g": "Ward", "g: b": "North"})
    made = (fit.with_crude(), fit.effects("g"), fit.predict(NEW, at=5), fit.standardise("g", at=5))
    assert all("Ward" in str(result) and "North" in str(result) for result in made)


def test_bad_standardisations(records):
    fit = ob.cox(of(records), ["x", "g"])
    with refused("Say by when"):
        fit.standardise("g")
    with refused("'x' is a measurement.*exposed="):
        fit.standardise("x", at=5)
    with refused("'w' is not among the model's covariates"):
        fit.standardise("w", at=5)
    with refused("Nobody had died"):
        fit.standardise("g", at=0)
    with refused("Leave out at="):
        ob.logistic(records, ["g"], outcome="died").standardise("g", at=5)
    assert quantities(fit.standardise("x", at=5, exposed=1, unexposed=0))["lower"]["risk_ratio"] > 1

    records["b"] = records.groupby("psu")["stop"].cumsum()
    rows = of(records.eval("a = b - stop"), "b", entry="a", subject="psu")
    with refused("'x' changes during some people's follow-up"):
        ob.cox(rows, ["x", "g"]).standardise("g", at=5)
