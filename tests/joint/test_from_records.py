import numpy as np
import pytest

import obsrisk as ob
from tests.helpers import covers, despite, refused, same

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


@pytest.mark.slow
def test_the_ratio_is_recovered_and_limits_cover():
    rates = ob.simulate.pairs(5, seed=0).attrs["truth"]
    curves = (ob.Exponential(rate=rates[who]) for who in ("mother", "foetus", "child"))
    truth = ob.joint_states(*curves, hazard_ratio=4, times=[45]).table
    hits, ratios = [], []
    for seed in range(300):
        fit = ob.joint_states_from_records(
            ob.simulate.pairs(5000, seed=seed), **SIMULATED, times=[45]
        )
        hits += [
            fit.table[f"{c}_lower"][0] < truth[c][0] < fit.table[f"{c}_upper"][0] for c in CELLS
        ]
        ratios.append(fit.dependence.table[["hazard_ratio", "lower", "upper"]].iloc[0])
    ratio, lower, upper = np.transpose(ratios)
    same(np.median(ratio), 4, 0.04)
    covers((lower < 4) & (upper > 4))
    covers(hits)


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
