import numpy as np
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import despite, refused, said, same

PLAN = {"exposed": 0.2, "risk": 0.1}


def test_the_sizes_that_openepi_prints():
    found = ob.study_size(odds_ratio=2, exposed=0.4, controls=1)
    assert np.ceil(found.table["deaths"]).tolist() == [144, 133, 134]
    assert "288 people (144 cases and 144 controls) give 80% power" in said(found)
    same(found.table["people"], 2 * found.table["deaths"])


@pytest.mark.parametrize("measure", ["hazard_ratio", "risk_ratio", "odds_ratio"])
def test_power_and_the_detectable_ratio_undo_the_size(measure):
    more = PLAN | {"lost": 0.1, "design_effect": 1.5, "r2": 0.2, "alpha": 0.01}
    sizes = ob.study_size(**{measure: 1.8}, power=0.9, **more).table["people"]
    for row, people in enumerate(sizes):
        same(ob.study_size(**{measure: 1.8}, people=people, **more).table["power"][row], 0.9, 1e-7)
        found = ob.study_size(detect=measure, people=people, power=0.9, **more)
        same(found.table[measure][row], 1.8, rtol=1e-7)
    plain = ob.study_size(**{measure: 1.8}, power=0.9, alpha=0.01, **PLAN).table["people"]
    same(sizes, plain * 1.5 / (0.8 * 0.9))
    assert all(words in said(found) for words in ("effect of 1.5", "explain 20%", "loss of 10%"))


@despite("expects under")
def test_the_expected_score_delivers_its_power_where_freedmans_formula_does_not():
    found = ob.study_size(hazard_ratio=3, exposed=0.1, risk=0.05)
    assert "Freedman's formula would give over 5 points less" in said(found)
    assert "less power" not in said(ob.study_size(hazard_ratio=1.5, risk=0.1))
    rng, powers = np.random.default_rng(1), []
    for people in found.table["people"][[0, 2]].round().astype(int):
        exposed, p_values = np.arange(people) < 0.1 * people, []
        for _ in range(300):
            life = rng.exponential(1 / (-np.log(0.95) * 3.0**exposed))
            rows = {"years": np.minimum(life, 1), "died": life < 1, "exposed": exposed}
            test = ob.log_rank(ob.Cohort(rows, time="years", event="died"), "exposed")
            p_values.append(test.table["p_value"].item())
        powers.append(np.mean(np.less(p_values, 0.05)))
    assert powers[0] == pytest.approx(0.8, abs=0.05) and powers[1] < 0.75


def test_a_study_that_is_far_too_small_has_little_power():
    power = ob.study_size(hazard_ratio=1.2, risk=0.1, people=100).table["power"]
    same(
        power[1], stats.norm.cdf(np.log(1.2) * np.sqrt(25 * (1.1 - 0.9**1.2) / 2) - 1.959964), 1e-5
    )
    assert power.max() < 0.06


def test_lists_give_every_combination():
    table = ob.study_size(hazard_ratio=[1.5, 2], power=[0.8, 0.9], **PLAN).table
    assert list(table) == ["power", "hazard_ratio", "method", "deaths", "people"]
    one = ob.study_size(hazard_ratio=2, power=0.9, **PLAN).table
    assert list(one) == ["method", "deaths", "people"]
    same(table[-3:][["deaths", "people"]], one[["deaths", "people"]])
    share = ob.study_size(risk=0.5, margin=0.05)
    assert "385 people will estimate a share of 50% to within 5 percentage points" in said(share)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"hazard_ratio": 1, "risk": 0.1}, "ratio of 1"),
        ({"hazard_ratio": 2, "risk": 15}, "Write 15% as 0.15"),
        ({"hazard_ratio": 2, "risk": 0.1, "power": 80}, "power is a share"),
        ({"hazard_ratio": 2, "risk": 0.1, "power": 0.05}, "above alpha"),
        ({"risk_ratio": 3, "risk": 0.4}, "past 1"),
        ({"hazard_ratio": 2}, "risk="),
        ({"risk": 0.1}, "Give one of"),
        ({"hazard_ratio": 2, "odds_ratio": 2, "risk": 0.1}, "Give one of"),
        ({"hazard_ratio": 2, "risk": 0.1, "people": 100, "power": 0.8}, "Leave out one"),
        ({"risk_ratio": 2, "controls": 2, "exposed": 0.3}, "case-control"),
        ({"people": 4, "risk": 0.5, "detect": "risk ratio"}, "too few"),
        ({"margin": 0.05}, "one share"),
        ({"hazard_ratio": [], "risk": 0.1}, "combinations"),
    ],
)
def test_refusals(options, message):
    with refused(message):
        ob.study_size(**options)
