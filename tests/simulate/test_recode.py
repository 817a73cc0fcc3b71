"""The simulated survey's truth against the estimators, which tests the newer DHS rules too."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import covers, despite, holds, refused, same

ESTIMATORS = (
    ob.dhs.child_mortality,
    ob.dhs.fertility,
    ob.dhs.maternal_mortality,
    ob.dhs.perinatal_mortality,
)


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(60_000, seed=1)


def known(recode):
    survey, truth = ob.dhs.read(recode), pd.Series(recode.attrs["truth"], name="truth")
    table = pd.concat(estimator(survey).table for estimator in ESTIMATORS)
    return table.drop_duplicates("indicator").join(truth, on="indicator", how="inner")


def calendar_only(recode):
    return recode.drop(columns=recode.filter(regex=r"^p\d").columns)


def test_the_truth_is_recovered(recode):
    table = known(recode)
    assert len(table) == 7
    assert (abs(table["estimate"] - table["truth"]) < 3 * table["se"]).all()
    row = ob.dhs.indicators(recode).table.iloc[0]
    for name in row.index[:8]:
        assert abs(row[name] - recode.attrs["truth"][name]) < 3 * row[f"{name}_se"]


def judged_surveys(replicates):
    """The rates, and some joint states, each with its confidence interval and its truth."""
    rates, states = [], []
    for seed in range(replicates):
        recode = ob.simulate.survey(5000, seed=seed)
        rates.append(known(recode))
        truth = recode.attrs["truth"]
        risk = truth["PRMR"] / 1e5 * (1 - truth["loss"])
        neither = 0.3 * risk / (1 + 0.3 * risk)
        both = (1 - truth["loss"]) * (1 - neither)
        mothers = (1 - risk / (1 + 0.3 * risk)) * np.exp(-0.003 * 58 / 12)
        orphans = (1 - neither - mothers) * (1 - truth["loss"]) * (1 - truth["U5MR"] / 1000)
        table = ob.dhs.protective_table(recode, times=[9, 69]).table.set_index("time")
        wanted = {(9, "both_alive"): both, (9, "neither"): neither, (69, "child_only"): orphans}
        for (time, state), value in wanted.items():
            states.append([value, *table.loc[time, [f"{state}_lower", f"{state}_upper"]]])
    states = pd.DataFrame(states, columns=["truth", "lower", "upper"])
    return {"rates": pd.concat(rates), "states": states}


@pytest.mark.slow
def test_first_replicates_of_surveys(as_stored):
    as_stored(judged_surveys(3))


@pytest.mark.simulation
def test_confidence_intervals_cover():
    for table in judged_surveys(400).values():
        covers(holds(table))


@despite("at risk for all of a month")
def test_the_calendar_and_the_history_agree_and_neither_biases_loss(recode):
    for source in (recode, calendar_only(recode)):
        row = ob.cumulative_incidence(ob.dhs.pregnancy_cohort(source), cause=1, at=[9]).table.iloc[
            0
        ]
        assert abs(row["incidence"] - recode.attrs["truth"]["loss"]) < 3 * row["se"]
    same(
        *(ob.dhs.perinatal_mortality(s).table["estimate"] for s in (recode, calendar_only(recode)))
    )


@despite("few clusters")
def test_a_pregnancy_that_began_before_the_calendar_is_left_out():
    women = {"v005": 1, "v008": 1400, "v021": [1, 2], "vcal_1": ["  PP0TP00BPPP", "BPPPPPPPP0T"]}
    data = ob.dhs.pregnancy_cohort(pd.DataFrame(women)).data
    assert sorted(zip(data["outcome"], data["duration"], strict=True)) == [
        ("live birth", 9),
        ("loss", 2),
        ("ongoing", 2),
    ]


def test_all_women_factors_restore_fertility(recode):
    married = ob.simulate.survey(60_000, seed=1, ever_married=True)
    assert len(married) < 0.9 * len(recode)
    for by in (None, "region"):
        same(*(ob.dhs.fertility(s, by=by).table["estimate"] for s in (married, recode)), 0.025)
    with refused("no all-women factor"):
        ob.dhs.fertility(married, by="v023")


def test_cohorts_in_days_and_months_agree_with_the_truth(recode):
    for kind, breaks, name in (("neonatal", [0, 30], "NNMR"), ("infant", range(13), "IMR")):
        row = ob.life_table(ob.dhs.child_cohort(recode, kind), breaks).table.iloc[-1]
        assert (
            abs(1 - row["survival"] - recode.attrs["truth"][name] / 1000) < 3 * row["survival_se"]
        )


@despite("few clusters")
@pytest.mark.parametrize("phase", [7, 8])
def test_quality_flags_what_was_done_to_the_data(phase):
    recode = ob.simulate.survey(60_000, seed=1, phase=phase)
    questions_start = recode["v017"] if phase == 7 else recode["v008"] - 35
    spoilt = recode.copy()
    for name in recode.filter(regex="^b7_"):
        spoilt[name] = recode[name].replace([9, 10, 11], 12)
    for name in recode.filter(regex="^b3_"):
        spoilt[name] = recode[name] - 3 * (recode[name] - questions_start).between(0, 2)
    flags = [ob.dhs.data_quality(s).table["flag"][:2].tolist() for s in (recode, spoilt)]
    assert flags == [[False, False], [True, True]]
    assert ob.dhs.data_quality(recode[:300]).table["flag"].iloc[-1]


@despite("few clusters", "marked small")
def test_a_seed_fixes_the_data_and_the_results_say_that_it_is_simulated():
    first, second = (ob.simulate.survey(300, seed=7) for _ in range(2))
    assert first.equals(second)
    assert not np.array_equal(first["v011"], ob.simulate.survey(300, seed=8)["v011"])
    assert ob.dhs.fertility(first).notes[0].startswith("Simulated data")
