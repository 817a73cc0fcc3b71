"""Rates small enough to work out in the test, so that they need no outside data."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.dhs.rates.adult_mortality import chance_of_dying_15_to_50
from obsrisk.dhs.rates.few_cases import FEW, FEWEST_CHILDREN, TOO_FEW
from tests.helpers import cautioned, despite, same

pytestmark = despite("too few people", "clusters")

INTERVIEW = 1400
# Invented children: the cluster, the months from birth to interview, and the age at death.
CHILDREN = [
    *[(1, 30, None)] * 3,
    (1, 30, 0),
    (1, 1, 0),  # across the interview: half at risk, and a whole death
    *[(2, 30, None)] * 2,
    (2, 30, 7),
    (2, 61, 0),  # across the period's start: half at risk, and half a death
    *[(3, 30, None)] * 4,
    (3, 200, None),  # too old to count
]


def child_mortality(**options):
    cluster, months_ago, age_at_death = np.array(CHILDREN, dtype=float).T
    births = pd.DataFrame(
        {
            "caseid": range(len(CHILDREN)),
            "v005": 1_000_000,
            "v008": INTERVIEW,
            "v021": cluster,
            "v025": np.where(cluster < 3, 1, 2),
            "b3": INTERVIEW - months_ago,
            "b5": np.isnan(age_at_death).astype(int),
            "b7": age_at_death,
        }
    )
    return ob.dhs.child_mortality(ob.dhs.read(births), **options).table


def test_the_synthetic_cohort():
    neonatal = (1 + 1 + 0.5) / (4.5 + 3.5 + 4)
    infant = 1 - (1 - neonatal) * (1 - 1 / 10)
    same(child_mortality()["estimate"][:3] / 1000, [neonatal, infant - neonatal, infant])


def test_the_jackknife_and_a_limit_cut_off_at_zero():
    without_each_cluster = np.array([0.5 / 7.5, 2 / 8.5, 2.5 / 8])
    se = np.sqrt(2 / 3 * ((without_each_cluster - 2.5 / 12) ** 2).sum())
    neonatal = child_mortality().iloc[0]
    same(neonatal.se, 1000 * se)
    assert neonatal.estimate - 1.96 * neonatal.se < neonatal.lower == 0


def test_a_group_leaves_out_only_its_own_clusters():
    without_each_cluster = np.array([0.5 / 3.5, 2 / 4.5])
    se = np.sqrt(1 / 2 * ((without_each_cluster - 2.5 / 8) ** 2).sum())
    with cautioned("Only one cluster holds 'rural'"):
        table = child_mortality(by="v025")
    same(table["se"][0], 1000 * se)
    assert table["se"][5:].isna().all()


@pytest.mark.parametrize("rate", [0.004, 0.02])
def test_35q15_has_those_who_die_live_2_6_years_of_the_five(rate):
    q = 1 - (1 - chance_of_dying_15_to_50(np.full((1, 7), rate))) ** (1 / 7)
    same(q / (5 * (1 - q) + 2.6 * q), [rate])


def test_deaths_and_cases_are_those_of_the_period():
    table = child_mortality().set_index("indicator")
    # The child born 61 months ago died before the period, but would have been 1 month old in it.
    assert table.loc[["NNMR", "PNMR", "IMR"], "deaths"].tolist() == [2, 1, 3]
    assert table.loc[["NNMR", "PNMR", "IMR"], "cases"].tolist() == [12, 12, 12]


def test_a_simple_random_sample_has_no_design_effect_and_copies_of_each_woman_have():
    women = ob.simulate.survey(6000, seed=1, clusters=6000).assign(v005=10**6, v023=1)
    women = women.drop(columns=["v024", "v025"])
    estimators = [ob.dhs.child_mortality, ob.dhs.fertility, ob.dhs.perinatal_mortality]
    for table, wanted in ((women, 1), (pd.concat([women] * 4), 2)):
        survey = ob.dhs.read(table)
        rates = pd.concat(f(survey).table for f in [*estimators, ob.dhs.maternal_mortality])
        same(rates["deft"], np.full(len(rates), wanted), 0.01)


def test_a_percentage_of_0_or_100_has_exact_limits():
    women = {"v005": 1e6, "v008": 1400, "v021": range(40), "b3_01": 1390, "m15_1": 21, "m17_1": 0}
    table = ob.dhs.indicators(pd.DataFrame(women), details=True).table
    edge = 100 * 0.025 ** (1 / 40)
    same(table[["estimate", "lower", "upper"]], [[100, edge, 100], [0, 0, 100 - edge]])
    assert table["flag"].tolist() == ["few cases"] * 2


def test_the_marks_of_few_cases_change_at_250_and_500():
    marks = FEWEST_CHILDREN.marks([249, 250, 499, 500])
    assert marks["flag"].tolist() == [TOO_FEW, FEW, FEW, ""]
    assert marks["small"].tolist() == [True, False, False, False]
