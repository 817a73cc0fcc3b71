"""Poisson and negative binomial regression, on counts small enough to work by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, despite, refused, said, same

Z = stats.norm.ppf(0.975)
NEGATIVE = {"distribution": "negative binomial"}


@pytest.fixture
def wards():
    """40 months of each kind. Clinics have 80 stillbirths in 8,000 births, and hospitals 240."""
    columns = {"kind": ["clinic"] * 40 + ["hospital"] * 40, "births": [100, 300] * 40}
    return pd.DataFrame(columns | {"stillbirths": [1, 3] * 20 + [3, 9] * 20})


@pytest.fixture
def spread(wards):
    rng = np.random.default_rng(30)
    return wards.assign(stillbirths=rng.poisson(wards["stillbirths"] * rng.gamma(1, 1, 80)))


def fitted(rows, **options):
    return ob.count_model(rows, "kind", outcome="stillbirths", **{"exposure": "births"} | options)


def test_the_ratio_of_two_rates_with_every_column(wards):
    fit = fitted(wards, robust=False)
    coef, se = np.log(3), np.sqrt(1 / 80 + 1 / 240)
    wald, limits = (coef / se) ** 2, np.exp([coef - Z * se, coef + Z * se])
    columns = ["coef", "se", "wald", "df", "p_value", "rate_ratio", "lower", "upper"]
    same(fit.table.loc[0, columns], [coef, se, wald, 1, stats.chi2.sf(wald, 1), 3, *limits], 1e-6)
    shown = str(fit).lower()
    assert "8,000" in shown and "death" not in shown and "risk" not in shown


def test_predicted_and_standardised_rates_are_for_a_unit_of_exposure(wards):
    fit, se = fitted(wards, robust=False), 0.03 / np.sqrt(240)
    limits = 0.03 * np.exp(np.array([-Z, Z]) / np.sqrt(240))
    predicted = fit.predict({"kind": "hospital"}).table
    same(predicted.loc[0, ["rate", "se", "lower", "upper"]], [0.03, se, *limits], 1e-6)
    found = fit.standardise("kind").table.set_index("quantity")
    same(found.loc[["rate_unexposed", "rate_exposed", "rate_ratio"], "estimate"], [0.01, 0.03, 3])
    same(found.loc["rate_difference", ["estimate", "se"]], [0.02, np.sqrt(320) / 8000], 1e-6)


def test_with_no_spread_the_negative_binomial_is_poissons_and_says_so(wards):
    fit = fitted(wards, **NEGATIVE)
    same(fit.table[["coef", "se"]], fitted(wards, robust=False).table[["coef", "se"]])
    assert "α is 0 and this is the Poisson model" in said(fit) and "Poisson" in fit.title


def test_poissons_own_errors_are_cautioned_where_counts_vary_more(spread):
    with cautioned("vary more than Poisson's"):
        own = fitted(spread, robust=False)
    assert fitted(spread).table["se"][0] > 1.5 * own.table["se"][0]


def test_the_test_of_alpha_is_half_that_of_the_likelihood_ratio(spread):
    fit = fitted(spread, **NEGATIVE)
    statistic = 2 * (fit.log_likelihood - fitted(spread).log_likelihood)
    found = fit.performance().table.set_index("quantity")
    wanted = [statistic, stats.chi2.sf(statistic, 1) / 2]
    same(found.loc[["statistic", "p_value"], "estimate"], wanted, 1e-6, 0)
    coef, se = fit.table.iloc[-1][["coef", "se"]]
    same(found.loc["alpha", ["lower", "upper"]], np.exp([coef - Z * se, coef + Z * se]), 1e-6)


@pytest.mark.parametrize("options", [{}, NEGATIVE])
def test_frequencies_are_repeated_rows(spread, options):
    twice = fitted(pd.concat([spread, spread]), **options).table[["coef", "se"]]
    counted = fitted(spread.assign(n=2), frequency="n", **options)
    same(counted.table[["coef", "se"]], twice, 1e-6)


def test_one_row_for_each_level_gets_poissons_own_errors(wards):
    totals = wards.groupby("kind", as_index=False).sum()
    fit = fitted(totals)
    same(fit.table["se"], np.sqrt([1 / 80 + 1 / 240, 1 / 80]), 1e-6)
    assert "fitted exactly" in said(fit) and "nan" not in str(fit)
    with refused("no robust standard errors. Leave out robust="):
        fitted(totals, robust=True)


@despite("Too little is known")
def test_few_rows_are_cautioned(spread):
    with cautioned("With only 12 counts"):
        fitted(spread[34:46])


def test_a_row_with_no_exposure_and_no_event_is_left_out_and_counted(wards):
    closed = pd.DataFrame({"kind": ["clinic"], "births": 0, "stillbirths": 0})
    fit = fitted(pd.concat([wards, closed], ignore_index=True), robust=False)
    same(fit.table["rate_ratio"][0], 3)
    assert "with no exposure and no events" in said(fit)


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("stillbirths", 2.5, "'stillbirths' has a fraction.*whole numbers"),
        ("stillbirths", -1, "'stillbirths' is negative"),
        ("stillbirths", 99999999, "'stillbirths' is too large"),
        ("births", 0, "'births' is 0 beside an event"),
    ],
)
def test_a_bad_count_names_its_column(wards, column, value, message):
    with refused(message):
        fitted(wards.assign(**{column: wards[column].mask(wards.index == 3, value)}))


def test_the_exposure_must_be_said_and_each_level_needs_an_event(wards):
    with refused("Say what each count of 'stillbirths' is out of"):
        ob.count_model(wards, "kind", outcome="stillbirths")
    with refused("no events"):
        fitted(wards.assign(stillbirths=wards["stillbirths"] * (wards["kind"] == "clinic")))
