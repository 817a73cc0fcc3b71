"""Conditional logistic regression, against McNemar's discordant pairs."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import refused, said, same


@pytest.fixture
def pairs():
    """In 30 pairs only the case is anaemic, in 10 only the control, and in 40 both or neither."""
    anaemic = [1, 0] * 30 + [0, 1] * 10 + [1, 1] * 15 + [0, 0] * 25
    pair = np.arange(160) // 2
    return pd.DataFrame({"pair": pair, "case": [1, 0] * 80, "anaemic": anaemic, "age": pair % 20})


def fitted(rows, covariates="anaemic", **options):
    return ob.logistic(rows, covariates, outcome="case", matched="pair", **options)


def test_the_odds_ratio_of_pairs_is_the_ratio_of_the_discordant(pairs):
    coef, se = np.log(3), np.sqrt(1 / 30 + 1 / 10)
    limits = np.exp(stats.norm.interval(0.95, coef, se))
    fit = fitted(pairs)
    assert fit.table["term"].tolist() == ["anaemic"]
    same(fit.table.loc[0, ["odds_ratio", "se", "lower", "upper"]], [3, se, *limits], 1e-6)
    same(fit.log_likelihood, 30 * np.log(3 / 4) + 10 * np.log(1 / 4) + 40 * np.log(1 / 2))


def test_sets_with_one_outcome_are_left_out_and_counted(pairs):
    controls = pd.DataFrame({"pair": [90, 90, 91], "case": 0, "anaemic": [0, 1, 1]})
    fit = fitted(pd.concat([pairs, controls], ignore_index=True))
    same(fit.table["odds_ratio"], [3], 1e-6)
    assert "2 sets with one outcome only, which hold 3 records" in said(fit)


def test_what_was_matched_on_has_no_ratio(pairs):
    with refused("'age' is the same throughout each set of 'pair'.*Leave it out"):
        fitted(pairs, ["anaemic", "age"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"design": ob.SurveyDesign(cluster="pair")}, "design cannot be used with the matched"),
        ({"measure": "risk ratio"}, "only odds ratios"),
        ({"random": "age"}, "take no random="),
    ],
)
def test_what_matched_sets_cannot_take(pairs, options, message):
    with refused(message):
        fitted(pairs, **options)


def test_sets_need_a_case_and_a_control(pairs):
    with refused("No set of 'pair' has both"):
        fitted(pairs.assign(pair=pairs.index))


def test_with_no_intercept_it_gives_no_risks(pairs):
    fit = fitted(pairs)
    for ask in (fit.performance, lambda: fit.standardise("anaemic")):
        with refused("no intercept"):
            ask()
    with refused("no intercept"):
        fit.predict({"anaemic": 1})
