"""Fits to completed times, on simulated lives and on the counts that a known curve expects."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

import obsrisk as ob
from tests.helpers import cautioned, cohort, refused, said, same

STEPS = (np.arange(200) + 0.5) / 200  # even through a unit


def during(units):
    return np.add.outer(np.array(units), STEPS).ravel()


def expected(curve, ends, entries=(0,)):
    """A million people, with no chance in their deaths, whose follow-up ends at these ages."""
    rows = []
    ends = np.asarray(ends, dtype=float)
    for entry in entries:
        own = ends[ends > entry]
        for t in range(int(entry), int(ends.max()) + 1):
            start = max(t, entry)
            dying = curve.survival(start) - curve.survival(np.clip(own, start, t + 1))
            leaving = curve.survival(own[own // 1 == t])
            rows += [(entry // 1, t, 1, dying.sum()), (entry // 1, t, 0, leaving.sum())]
    counts = pd.DataFrame(rows, columns=["a", "t", "e", "n"]).groupby(["a", "t", "e"]).sum()
    counts = (1e6 * counts / counts.sum()).round().query("n > 0").reset_index()
    entry = "a" if any(entries) else None
    return ob.Cohort(
        counts, time="t", event="e", event_value=1, frequency="n", entry=entry, completed=True
    )


FOLLOW_UP = {
    "staggered": {"ends": during(range(5))},
    "after three units": {"ends": during(range(3, 7))},
    "all in one unit": {"ends": during([4])},
    "planned end": {"ends": [5]},
    "two planned ends": {"ends": [2, 5]},
    "at visits": {"ends": range(1, 7)},
    "staggered to a planned end": {"ends": np.minimum(during(range(8)), 5)},
    "late entry": {"ends": [6], "entries": during(range(4))[2::5]},
    "entry at visits": {"ends": [6], "entries": range(4)},
    "from birth, or late": {"ends": [6], "entries": [*[0] * 160, *during(range(4))[2::5]]},
}
CURVES = {
    "exponential": ob.Exponential(rate=0.05),
    "weibull": ob.Weibull(shape=0.4, rate=0.002),
    "log-logistic": ob.LogLogistic(shape=0.5, alpha=0.08),
}


@pytest.mark.parametrize(("name", "follow_up"), list(product(CURVES, FOLLOW_UP)))
def test_the_fit_is_the_truth(name, follow_up):
    fit = ob.fit_distribution(expected(CURVES[name], **FOLLOW_UP[follow_up]), name)
    # One moment stands for all the entrants of a unit. With nobody seen from birth, the error of
    # that is carried back over the steepest part of the curve.
    within = 0.01 if (name, follow_up) == ("weibull", "late entry") else 0.005
    same(1 - fit.survival([1, 4]), 1 - CURVES[name].survival([1, 4]), within)


@pytest.mark.parametrize("follow_up", FOLLOW_UP)
def test_each_piece_has_the_true_rate(follow_up):
    rows = expected(CURVES["exponential"], **FOLLOW_UP[follow_up])
    fit = ob.fit_distribution(rows, "piecewise exponential", breaks=[0, 1, 3, 7])
    same(fit.table["estimate"], 0.05, 0.005)


@pytest.mark.parametrize("name", ["exponential", "weibull"])
@pytest.mark.parametrize("follow_up", ["staggered", "at visits", "from birth, or late"])
def test_a_true_model_expects_the_deaths_that_there_are(name, follow_up):
    result = ob.compare_distributions(expected(CURVES[name], **FOLLOW_UP[follow_up]), name)
    same(result.intervals["expected"], result.intervals["observed"], 0.005)
    assert result.table["p_value"][0] > 0.5


def test_a_worked_case_with_half_a_unit_for_the_living():
    """Of the 6 at risk in unit 1, 2 die, 2 leave and 2 stay. A death there may precede an exit."""
    rows = cohort([1, 1, 1, 1, 2, 2], [1, 1, 0, 0, 0, 0], completed=True, exact_exit=False)
    leaving = 2 * np.sqrt(4 / 6)
    due = leaving / (leaving + 2)

    def loss(rate):
        def alive(t):
            return np.exp(-rate * t)

        death = alive(1) - (1 - due) * alive(2) - due * alive(1.5)
        return -2 * np.log(death * alive(1.5) * alive(2.5))

    wanted = optimize.minimize_scalar(loss, bounds=(0.01, 1), options={"xatol": 1e-10})
    fit = ob.fit_distribution(rows, "exponential")
    same([fit.parameters["rate"], fit.log_likelihood], [wanted.x, -wanted.fun], 1e-6)


def test_the_backend_is_at_the_same_maximum(records):
    rows = ob.Cohort(records, time="time", event="died", completed=True)
    fit = ob.fit_distribution(rows, "weibull")
    same(fit.backend.rho_, fit.parameters["shape"], 1e-4)
    regression = ob.aft(rows, "x")
    same(regression.backend.params_["lambda_"]["x"], regression.table["coef"][0], 1e-3)


def test_aft_is_unbiased_when_the_groups_are_followed_for_different_times():
    curve = CURVES["weibull"]
    data = pd.concat(
        expected(curve, during(range(units))).data.assign(x=x) for x, units in enumerate([8, 2])
    )
    rows = ob.Cohort(data, time="t", event="e", event_value=1, frequency="n", completed=True)
    fit = ob.aft(rows, "x").table
    assert abs(fit["coef"][0] * curve.shape) < 0.02  # the log of the hazard ratio
    with cautioned("Counting only that part moves the hazard ratio of 'x'"):
        ob.cox(rows, "x")
    with cautioned("the groups differ in that"):
        ob.log_rank(rows, "x")


def test_the_notes_say_how_the_last_unit_was_read():
    def notes(follow_up):
        return said(ob.fit_distribution(expected(CURVES["exponential"], follow_up), "exponential"))

    assert "lived half of the month" in notes(during(range(5)))
    assert "at 2, 5 are taken to have left exactly then" in notes([2, 5])


def test_survivors_who_are_given_the_last_unit_that_they_lived_through():
    counts = expected(CURVES["exponential"], [5]).data
    rows = cohort(np.minimum(counts.t, 4), counts.e, frequency=list(counts.n), completed=True)
    fit = ob.fit_distribution(rows, "exponential")
    same(fit.parameters["rate"], 0.05, 0.001)
    assert "followed through that month" in said(fit)


def test_two_readings_that_the_records_cannot_settle_are_asked_about():
    counts = expected(CURVES["exponential"], [1, 2, 3, *[4] * 7]).data
    told = {"time": "t", "event": "e", "frequency": "n", "completed": True}
    with cautioned("do not show whether .* exact_exit="):
        ob.fit_distribution(ob.Cohort(counts, **told), "exponential")
    rates = [
        ob.fit_distribution(ob.Cohort(counts, **told, exact_exit=exact), "exponential").table
        for exact in (True, False)
    ]
    same(rates[0]["estimate"], 0.05, 0.001)
    assert rates[1]["upper"][0] < 0.05


def test_entries_can_be_said_to_be_exact():
    data = expected(CURVES["exponential"], [6], during(range(4))[2::5]).data
    told = {"time": "t", "event": "e", "frequency": "n", "entry": "a", "completed": True}
    fit = ob.fit_distribution(ob.Cohort(data, **told, exact_entry=True), "exponential")
    assert fit.table["upper"][0] < 0.05
    assert "come exactly then" in said(fit)


def test_the_options_need_what_they_speak_of():
    with refused("completed=True"):
        cohort([1, 2], [1, 0], exact_exit=True)
    with refused("entry="):
        cohort([1, 2], [1, 0], completed=True, exact_entry=True)
    with refused("True or False"):
        cohort([1, 2], [1, 0], completed=True, exact_exit="no")


def test_the_better_hazard_ratio_is_the_true_one_with_late_entry_and_weights():
    rng, n = np.random.default_rng(1), 60_000
    x, entry = rng.integers(0, 2, n), rng.uniform(0, 3, n)
    life, end = rng.exponential(20, n) / 1.5**x, entry + rng.uniform(0, 6, n) / (1 + 2 * x)
    data = pd.DataFrame({"a": entry // 1, "t": np.minimum(life, end) // 1, "e": life < end, "x": x})
    data = data.assign(w=rng.uniform(1, 3, n))[life > entry]
    design = ob.SurveyDesign(weight="w")
    rows = ob.Cohort(data, time="t", event="e", entry="a", design=design, completed=True)
    with cautioned("Counting only that part"):
        fit = ob.cox(rows, "x")
    assert fit.table["upper"][0] < 1.3
    same(float(re.search(r" to (\d\.\d+), ", said(fit))[1]), 1.5, 0.08)
