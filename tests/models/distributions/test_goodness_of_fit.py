import numpy as np
import pandas as pd
from scipy import stats

import obsrisk as ob
from obsrisk.models.distributions.comparison import rao_scott
from tests.helpers import cohort, despite, same


@despite("is rejected")
def test_a_constant_hazard_in_completed_units_has_pearsons_test_of_equal_risks():
    rng = np.random.default_rng(1)
    entry = rng.integers(0, 3, 400)
    life = entry + rng.geometric(0.3, 400) - 1
    time, died = np.minimum(life, 4), life < 4
    at_risk = np.array([((entry <= month) & (time >= month)).sum() for month in range(4)])
    deaths = np.bincount(time[died])
    pearson = stats.chi2_contingency([deaths, at_risk - deaths])

    rows = cohort(time, died, entry=list(entry), completed=True)
    found = ob.compare_distributions(rows, "exponential", intervals=range(5)).table.iloc[0]
    same(found[["statistic", "df", "p_value"]], [pearson.statistic, 3, pearson.pvalue], 1e-6)


@despite("is rejected")
def test_copies_within_a_cluster_add_no_evidence_against_a_distribution(records):
    def test_of_fit(data):
        rows = ob.Cohort(data, time="exact", event="died", design=ob.SurveyDesign(cluster="psu"))
        table = ob.compare_distributions(rows, "exponential", intervals=[0, 2, 5, 9]).table
        return table[["statistic", "df", "p_value"]]

    same(test_of_fit(pd.concat([records] * 3)), test_of_fit(records), 1e-6)


def test_unequal_design_effects_cost_degrees_of_freedom():
    corrected = rao_scott(10, design_effects=np.array([1.0, 3.0]))
    same([corrected.statistic, corrected.df], [10 * 4 / 10, 4**2 / 10])


def test_the_default_intervals_are_the_deciles_of_the_deaths():
    times = np.sort(np.random.default_rng(1).weibull(1.3, 200))
    people = cohort(times, np.ones(200, dtype=int))
    default = ob.compare_distributions(people, "weibull").table
    deciles = ob.compare_distributions(people, "weibull", intervals=[0, *times[19::20]]).table
    same(default[["statistic", "df"]], deciles[["statistic", "df"]])
