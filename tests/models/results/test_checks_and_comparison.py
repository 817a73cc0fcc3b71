"""A model's discrimination and fit, and models side by side."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import obsrisk as ob
from tests.helpers import SAMPLED, cautioned, refused, said, same

LIMITS = ["estimate", "lower", "upper"]


@pytest.fixture(scope="module")
def rows():
    rng = np.random.default_rng(30)
    cluster, x = np.arange(1200) // 20, rng.normal(size=1200)
    town = cluster % 2
    risk = special.expit(x + town - 1 + rng.normal(0, 0.8, 60)[cluster])
    columns = {"cluster": cluster, "stratum": cluster % 3, "weight": 1 + cluster % 4, "town": town}
    return pd.DataFrame(columns).assign(x=x.round(1), ill=1 * (rng.random(1200) < risk))


def fitted(rows, covariates, **options):
    return ob.logistic(rows, covariates, outcome="ill", **options)


def by_quantity(result):
    return result.table.set_index("quantity")


def across(comparison):
    rows = comparison.table[comparison.table["quantity"] != "odds_ratio"]
    return rows.pivot(index="quantity", columns="model", values="estimate")


def test_the_area_is_mann_and_whitneys_and_its_limits_are_from_the_logit(rows):
    found = by_quantity(fitted(rows, "x").performance())
    cases, others = (rows.loc[rows["ill"] == value, "x"] for value in (1, 0))
    auc = stats.mannwhitneyu(cases, others).statistic / (len(cases) * len(others))
    of_logit = found.loc["auc", "se"] / (auc * (1 - auc))
    limits = special.expit(stats.norm.interval(0.95, special.logit(auc), of_logit))
    same(found.loc["auc", LIMITS], [auc, *limits])


def test_two_risks_give_the_brier_score_by_hand_and_no_test(rows):
    checks = fitted(rows, "town").performance()
    risk = rows.groupby("town")["ill"].transform("mean")
    squares = (rows["ill"] - risk) ** 2
    same(
        by_quantity(checks).loc["brier", ["estimate", "se"]], [squares.mean(), squares.sem()], 1e-7
    )
    assert "p_value" not in by_quantity(checks).index and "no test of fit" in said(checks)


@pytest.mark.parametrize("design", [None, SAMPLED])
def test_each_test_of_fit_finds_a_curve_that_the_model_lacks(rows, design):
    risk = special.expit(rows["x"] + rows["x"] ** 2 - 1)
    bent = rows.assign(ill=1 * (np.random.default_rng(1).random(1200) < risk))
    checks = fitted(bent, "x", design=design).performance()
    assert by_quantity(checks).loc["p_value", "estimate"] < 0.001
    assert ("Link test" if design else "Hosmer-Lemeshow") in str(checks)


def test_on_its_own_rows_given_as_new_a_model_is_perfectly_calibrated(rows):
    found = by_quantity(fitted(rows, "x").performance(rows))
    same(found.loc[["calibration_intercept", "calibration_slope"], "estimate"], [0, 1], atol=1e-7)


def test_the_plots_draw_the_curve_and_the_groups(rows):
    checks = fitted(rows, "x").performance()
    curve = max(checks.plot(kind="roc").lines, key=lambda line: len(line.get_xdata()))
    area = abs(np.trapezoid(curve.get_ydata(), curve.get_xdata()))
    same(area, by_quantity(checks).loc["auc", "estimate"], 1e-6)
    drawn = [line.get_xydata() for line in checks.plot(kind="calibration").lines]
    wanted = checks.groups.table[["risk", "estimate"]].to_numpy()
    assert any(points.shape == wanted.shape and np.allclose(points, wanted) for points in drawn)


def test_a_model_of_times_has_no_such_checks(records):
    with refused("fit logistic with before="):
        ob.cox(ob.Cohort(records, time="exact", event="died"), "x").performance()


def test_models_side_by_side_have_their_own_values(rows):
    fits = {"Empty": [], "Full": ["x", "town"]}
    fits = {name: fitted(rows, terms, random="cluster") for name, terms in fits.items()}
    comparison = ob.compare_models(fits)
    found, full = across(comparison), comparison.table.query("model == 'Full'")
    same(full[LIMITS][:2], fits["Full"].table[["odds_ratio", "lower", "upper"]][:2])
    same(full[LIMITS][2:5], fits["Full"].variation.table[LIMITS][:3])
    deviance = -2 * np.array([fit.log_likelihood for fit in fits.values()])
    parameters = np.array([2, 4])
    wanted = [deviance, deviance + 2 * parameters, deviance + np.log(1200) * parameters]
    same(found.loc[["deviance", "aic", "bic"]], wanted)
    first, second = found.loc["variance"]
    same(found.loc["proportional_change_in_variance"], [np.nan, 1 - second / first])


@pytest.mark.parametrize(
    ("first", "second", "valid"),
    [
        ({"design": SAMPLED}, {"design": SAMPLED}, {"aic"}),
        ({"design": SAMPLED, "random": "cluster"}, {"design": SAMPLED, "random": "cluster"}, set()),
        ({}, {"design": SAMPLED}, set()),
        ({}, {"matched": "cluster"}, set()),
        ({}, {"random": "cluster"}, {"deviance", "aic", "bic"}),
    ],
)
@pytest.mark.filterwarnings("ignore:The models are of different")
def test_measures_of_fit_are_given_only_where_they_can_be_compared(rows, first, second, valid):
    found = across(ob.compare_models([fitted(rows, "x", **first), fitted(rows, "x", **second)]))
    assert set(found.index) & {"deviance", "aic", "bic"} == valid


def test_models_of_different_rows_are_cautioned_and_not_compared(rows):
    fits = [fitted(own, "x", random="cluster") for own in (rows, rows[10:])]
    with cautioned(r"different records or outcomes \(1,200 and 1,190"):
        found = across(ob.compare_models(fits))
    assert not {"aic", "proportional_change_in_variance"} & set(found.index)


def test_only_models_at_one_confidence_level_are_compared(rows):
    with refused("Give fitted models"):
        ob.compare_models(fitted(rows, "x"))
    with refused("different confidence levels"):
        ob.compare_models([fitted(rows, "x"), fitted(rows, "x", confidence=0.9)])
