"""A standard convention stays, and a caution gives the better figure where that matters."""

import re

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import SAMPLED, cautioned, cohort, of_kind, said, same

RECOMMENDED = [0, 1, 3, 6, 12, 24, 36, 48, 60]


def births(n=7650, seed=1, completed=True, **options):
    data = ob.simulate.births(n, seed=seed, completed=completed)
    return ob.Cohort(data, time="months", event="died", completed=completed, **options)


def true_risk(age):
    truth = ob.simulate.births(10, seed=0).attrs["truth"]
    ratios, shares = np.ones(1), np.ones(1)
    for ratio, share in zip(truth["hazard_ratios"].values(), (0.51, 0.04, 0.5), strict=True):
        ratios, shares = np.kron(ratios, [1, ratio]), np.kron(shares, [1 - share, share])
    return 1 - shares @ np.exp(-ratios * (truth["rate"] * age) ** truth["shape"])


def better_figure(result):
    [note] = of_kind(result, "caution")
    return float(re.search(r"gives (\d\.\d+)", note)[1])


@pytest.mark.parametrize("completed", [True, False])
@pytest.mark.parametrize("design", [None, SAMPLED])
def test_a_wide_interval_is_kept_and_measured(completed, design):
    with cautioned("risk from 0 to 60 months .* Use narrower breaks between 12 and 60"):
        result = ob.life_table(births(200_000, 1, completed, design=design), [0, 1, 12, 60])
    table = result.table
    same(table["exposed"], table["entering"] - table["withdrawn"] / 2)
    same(better_figure(result), true_risk(60), 0.025)
    assert 1 - table["survival_upper"].iloc[-1] > true_risk(60)


@pytest.mark.parametrize("completed", [True, False])
@pytest.mark.parametrize("seed", range(5))
def test_ordinary_data_brings_no_caution(seed, completed):
    rows = births(seed=seed, completed=completed, design=SAMPLED)
    results = [
        ob.life_table(rows, RECOMMENDED, by="sex"),
        ob.life_table(rows, by="region"),
        ob.kaplan_meier(rows, by="residence"),
        ob.log_rank(rows, ["sex", "region"]),
        ob.cox(rows, ["sex", "multiple", "region"], ties="breslow"),
        ob.fit_distribution(rows),
    ]
    assert not [note for result in results for note in of_kind(result, "caution")]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")
def test_the_recommended_breaks_cover_and_wide_ones_are_cautioned():
    rows = []
    for seed in range(500):
        sample = births(seed=seed, design=SAMPLED)
        for name, breaks in {"wide": [0, 1, 12, 60], "ours": RECOMMENDED, "default": None}.items():
            result = ob.life_table(sample, breaks)
            last = result.table.iloc[-1]
            held = last.survival_lower < 1 - true_risk(60) < last.survival_upper
            warned = bool(of_kind(result, "caution"))
            rows.append({"breaks": name, "held": held, "warned": warned, "either": held or warned})
    shares = pd.DataFrame(rows).groupby("breaks").mean()
    print(shares)
    assert shares.at["wide", "held"] < 0.85 < 0.93 < shares.at["wide", "either"]
    assert shares.loc[["ours", "default"], "held"].between(0.93, 0.97).all()
    assert (shares.loc[["ours", "default"], "warned"] < 0.05).all()


@pytest.mark.parametrize("completed", [True, False])
def test_default_breaks_are_finer_where_they_would_bias(completed):
    rows = births(200_000, completed=completed)
    with cautioned("intervals bias it"):
        ob.life_table(rows, range(0, 61, 6))
    table = ob.life_table(rows).table
    assert table["end"][0] < 6
    assert table["end"].iloc[-5:].tolist() == [36, 42, 48, 54, 60]


@pytest.mark.parametrize(
    ("times", "entry", "first", "last"),
    [([3, 12, 12], 0, 0, 12), ([3, 40, 60.4], 0, 0, 60.5), ([20, 40, 59], 14, 14, 60)],
)
def test_default_breaks_reach_little_beyond_the_records(times, entry, first, last):
    table = ob.life_table(cohort(times, [1, 0, 0], entry=[entry] * 3)).table
    assert (table["start"].iloc[0], table["end"].iloc[-1]) == (first, last)


def test_follow_up_that_ends_on_a_break_is_not_half_exposed_in_the_finer_figure():
    life = np.random.default_rng(1).exponential(20, 40_000)
    end = np.tile([2, 4], 20_000)
    with cautioned("month from 2, which cannot be cut"):
        result = ob.life_table(
            cohort(np.minimum(life, end) // 1, life < end, completed=True), range(4)
        )
    same(better_figure(result), -np.expm1(-3 / 20), 0.03)


def test_kaplan_meier_and_incidence_on_coarse_units_stay_as_they_are_and_say_so():
    rng = np.random.default_rng(1)
    life, end = rng.exponential(50, 200_000), rng.uniform(0, 9, 200_000)
    times, died = np.minimum(life, end) // 1, life < end
    rows = cohort(times, died, cause=list(died * 1), completed=True)
    with cautioned("Use life_table"):
        curve, incidence = ob.kaplan_meier(rows), ob.cumulative_incidence(rows)
    same(curve.table["survival"], ob.kaplan_meier(cohort(times, died)).table["survival"])
    for result in (curve, incidence):
        age = float(re.search(r"risk by (\d+)", said(result))[1])
        same(better_figure(result), -np.expm1(-age / 50), 0.03)


def test_ages_at_death_in_whole_years_are_not_taken_for_months():
    data = ob.simulate.births(100_000, seed=1)
    in_years = (data["died"] == 1) & (data["months"] >= 24)
    data["months"] = data["months"].mask(in_years, data["months"] // 12 * 12)
    rows = ob.Cohort(data, time="months", event="died", completed=True)
    assert not of_kind(ob.life_table(rows, RECOMMENDED), "caution")
    assert ob.life_table(rows).table["start"].iloc[-3:].tolist() == [24, 36, 48]
    for estimator in (ob.kaplan_meier, ob.fit_distribution, lambda c: ob.life_table(c, range(61))):
        with cautioned("yearly"):
            estimator(rows)


def test_breslows_rule_on_heavy_ties():
    rng = np.random.default_rng(1)
    x = rng.integers(0, 2, 3000)
    rows = cohort(np.ceil(rng.exponential(3, 3000) / 2**x), np.ones(3000), x=list(x))
    with cautioned("Use ties='efron'"):
        breslow = ob.cox(rows, "x", ties="breslow")
    quoted = float(re.search(r" to (\d\.\d+), ", said(breslow))[1])
    same(quoted, ob.cox(rows, "x").table["hazard_ratio"], 0.005)


@pytest.mark.parametrize("estimator", [ob.kaplan_meier, ob.life_table])
def test_few_at_risk_at_the_start_matter_if_the_hazard_is_highest_there(estimator):
    def entering_at_any_age(shape, rate):
        rng = np.random.default_rng(2)
        life, entry = rng.weibull(shape, 5000) / rate, rng.uniform(0, 24, 5000)
        seen = life > entry
        return cohort(np.minimum(life, 36)[seen], (life < 36)[seen], entry=list(entry[seen]))

    assert not of_kind(estimator(entering_at_any_age(1, 0.01)), "caution")
    with cautioned("under 10 people are at risk until"):
        estimator(entering_at_any_age(0.3, 1e-4))


def test_a_life_table_is_no_remedy_where_outcomes_compete():
    rng = np.random.default_rng(1)
    life, end = rng.exponential(25, 200_000), rng.uniform(0, 9, 200_000)
    causes = rng.integers(1, 3, 200_000) * (life < end)
    rows = cohort(np.minimum(life, end) // 1, life < end, cause=list(causes), completed=True)
    with cautioned("Report that figure"):
        result = ob.cumulative_incidence(rows)
    age = float(re.search(r"risk by (\d+)", said(result))[1])
    same(better_figure(result), -np.expm1(-age / 25) / 2, 0.03)
