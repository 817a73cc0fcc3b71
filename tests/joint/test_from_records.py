import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cohort, despite, refused, said, same

CELLS = ["both_alive", "mother_only", "child_only", "neither"]
EVENTS = {"mother_event": "mother_died", "child_event": "child_died"}
SIMULATED = EVENTS | {
    "mother_time": "mother_months",
    "child_time": "child_months",
    "delivery": "delivery",
}
STORED = EVENTS | {"mother_time": "mother", "child_time": "child", "delivery": 2}


@pytest.mark.parametrize("step", [1, 4])
def test_equals_multi_state_survfit(r, records, step):
    wanted = {name: values[::step] for name, values in r["states"].items()}
    with pytest.warns(ob.ObsriskWarning, match="maternal risk"):
        table = ob.joint_states_from_records(records, **STORED, times=wanted["time"]).table
    same(table[CELLS], wanted["chance"], 1e-8)
    same(table[[f"{cell}_se" for cell in CELLS]], wanted["se"], 1e-8)


def test_the_simulated_ratio_and_states_are_recovered():
    pairs = ob.simulate.pairs(40_000, seed=1)
    curves = (
        ob.Exponential(rate=pairs.attrs["truth"][who]) for who in ("mother", "foetus", "child")
    )
    truth = ob.joint_states(*curves, hazard_ratio=4, times=[45]).table[CELLS].to_numpy()
    fit = ob.joint_states_from_records(pairs, **SIMULATED, times=[45])
    se = fit.table[[f"{cell}_se" for cell in CELLS]].to_numpy()
    assert (abs(fit.table[CELLS].to_numpy() - truth) < 3 * se).all()
    assert abs(fit.dependence.table["coef"][0] - np.log(4)) < 3 * fit.dependence.table["se"][0]


def test_equal_weights_change_no_estimate():
    pairs = ob.simulate.pairs(4000, seed=1).assign(w=7.0)
    plain = ob.joint_states_from_records(pairs, **SIMULATED)
    weighted = ob.joint_states_from_records(pairs, **SIMULATED, design=ob.SurveyDesign(weight="w"))
    same(weighted.table[CELLS], plain.table[CELLS])
    same(weighted.dependence.table["coef"], plain.dependence.table["coef"], 1e-7)


def test_an_unborn_child_cannot_outlive_its_mother(records):
    with refused("unborn child"):
        ob.joint_states_from_records(records, **STORED | {"delivery": 9})


@despite("maternal risk")
def test_design_errors_equal_numerical_linearisation(records, design):
    def table(data):
        return ob.joint_states_from_records(data, **STORED, design=design, times=[3, 8]).table

    base = table(records)
    nudged = (records.assign(w=records.w * (1 + 1e-6 * (records.psu == k))) for k in range(1, 41))
    totals = np.array([(table(data)[CELLS] - base[CELLS]) / 1e-6 for data in nudged])
    strata = totals.reshape(10, 4, 2, 4)
    wanted = np.sqrt(((strata - strata.mean(axis=0)) ** 2).sum(axis=(0, 1)) * 10 / 9)
    same(base[[f"{cell}_se" for cell in CELLS]], wanted, 1e-5)


@despite("maternal risk")
def test_the_orphans_ratio_under_a_design_equals_svycoxph(r, records, design):
    row = ob.joint_states_from_records(records, **STORED, design=design).dependence.table.iloc[0]
    same([row.coef, row.se], [r["orphans_design"]["coef"], r["orphans_design"]["se"]], 1e-7)


def linked(rows, **options):
    """From rows of the mother's time and death, and the child's."""
    data = pd.DataFrame(rows, columns=["mother", "mother_died", "child", "child_died"])
    return ob.joint_states_from_records(data, **STORED | options)


@despite("maternal risk")
def test_the_adjusted_ratio_equals_coxph(r, records):
    data = records.rename(columns={"x": "start"})  # a name that the rows by age use too
    fit = ob.joint_states_from_records(data, **STORED, covariates="start", stratify="g")
    table, wanted = fit.dependence.table, r["orphans_adjusted"]
    assert table["term"].tolist() == ["mother has died", "start"]
    same(table[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-7)
    assert "allowing for 'start', 'g'" in said(fit)


@despite("maternal risk")
def test_a_bad_covariate_is_refused_and_not_taken_for_a_lack_of_orphans(records):
    with refused("'nothing'"):
        ob.joint_states_from_records(records, **STORED, covariates="nothing")
    with refused("'x' is constant"):
        ob.joint_states_from_records(records.assign(x=1), **STORED, covariates="x")
    gaps = records.assign(x=records["x"].mask(records["psu"] == 1))
    with refused("missing"):
        ob.joint_states_from_records(gaps, **STORED, covariates="x")
    dropped = ob.joint_states_from_records(gaps, **STORED, covariates="x", drop_missing=True)
    same(dropped.table, ob.joint_states_from_records(records, **STORED).table)


def test_records_from_birth_equal_the_same_from_conception():
    pairs = ob.simulate.pairs(5000, seed=1).dropna()
    ages = pairs.assign(mother_months=pairs.mother_months - 9, child_months=pairs.child_months - 9)
    found = ob.joint_states_from_records(ages, **SIMULATED | {"delivery": 0}, times=[1, 24])
    wanted = ob.joint_states_from_records(pairs, **SIMULATED, times=[10, 33])
    same(found.table.drop(columns="time"), wanted.table.drop(columns="time"))
    same(found.dependence.table["coef"], wanted.dependence.table["coef"])
    assert found.plot().get_xlabel() == "Time since birth (months)"
    assert "since conception" not in said(found)


@despite("maternal risk", "under 10 deaths", "Too little is known")
def test_deaths_on_the_day_of_birth_do_not_move_the_ratio():
    later = [(0, 1, 3, 1), (0, 1, 9, 0), (9, 0, 4, 1), *[(9, 0, 9, 0)] * 6]
    at_birth = [(9, 0, 0, 1), (0, 1, 0, 1)]
    fits = [linked(rows, delivery=0, times=[0]) for rows in (later, later + at_birth)]
    same(*(fit.dependence.table["coef"] for fit in fits), 1e-7)
    same(fits[1].table[CELLS], np.array([[7, 1, 2, 1]]) / 11)


@despite("maternal risk", "under 10 deaths", "Too little is known")
def test_few_deaths_name_no_option_that_it_lacks():
    rows = [(0, 1, 3, 1), (0, 1, 9, 0), (9, 0, 4, 1), *[(9, 0, 9, 0)] * 6]
    notes = said(linked(rows, delivery=0, times=[0]))
    assert "Report the counts beside them." in notes
    assert "firth" not in notes


@despite("maternal risk")
def test_every_state_is_blank_once_no_pair_with_both_alive_is_observed():
    rows = [(10, 0, 20, 1), (10, 0, 30, 1), (10, 0, 69, 0), (9.5, 1, 69, 0)]
    table = linked(rows, delivery=9, times=[10, 69]).table.set_index("time")
    same(table.loc[10, CELLS], [0.75, 0, 0.25, 0])
    assert table.loc[69].isna().all()
    with refused("could still change state, at 10"):
        linked(rows, delivery=9, times=[69])


@despite("maternal risk")
def test_orphans_who_are_lost_leave_only_their_own_states_blank():
    rows = [(3, 1, 5, 0), (8, 1, 20, 0), *[(20, 0, 20, 0)] * 8]
    table = linked(rows, times=[5, 6, 10]).table
    same(table["both_alive"], [0.9, 0.9, 0.8])
    same(table["child_only"], [0.1, np.nan, np.nan])
    same(table["neither_upper"].isna(), [False, True, True])
    # One lost among many who come later cannot matter.
    many = linked(rows + [(8, 1, 20, 0)] * 30 + [(20, 0, 20, 0)] * 60, times=[6, 10]).table
    same(many["child_only"], [np.nan, 0.32])


@despite("maternal risk", "under 10 deaths", "Too little is known")
def test_a_death_exactly_at_delivery_means_the_same_in_curves_and_records():
    """Of ten mothers, one dies before delivery and two at it. Half of the children die at 12."""
    mothers = [4, 9, 9, *[20] * 7]
    rows = [
        (t, t < 20, t if t < 9 else age, t < 9 or age < 20) for t in mothers for age in (12, 20)
    ]
    wanted = linked(rows, delivery=9, times=[8, 9, 15]).table[CELLS]
    same(wanted["child_only"], [0, 0.2, 0.1])

    mother = ob.kaplan_meier(cohort(mothers, np.less(mothers, 20)))
    foetus, child = ob.kaplan_meier(cohort([9], [0])), ob.kaplan_meier(cohort([3, 11], [1, 0]))
    same(ob.protective_table(mother, foetus, child, times=[8, 9, 15]).table[CELLS], wanted)
    same(ob.protective_table(mother, foetus, times=[9]).table[CELLS], wanted[1:2])
    doubled = ob.joint_states(mother, foetus, child, hazard_ratio=2, times=[15], mother_end=9)
    same(doubled.table["child_only"], 0.2 * 0.5**2)
    born = ob.protective_table(mother, foetus, child, times=[9], given="live birth")
    same(born.table["child_only"], 2 / 9)
    # A death in the ninth completed month comes before delivery.
    earlier = ob.kaplan_meier(cohort([8, 20], [1, 0], completed=True))
    same(ob.protective_table(earlier, foetus, times=[9]).table["neither"], 0.5)
