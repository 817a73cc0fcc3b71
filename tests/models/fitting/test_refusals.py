"""A fit is refused only when it has no maximum, and for the true reason."""

import numpy as np
import pytest
from lifelines.datasets import load_lung
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, cohort, despite, refused, said, same


@pytest.mark.parametrize("code", [9999, 999_999, 1e9])
def test_an_extreme_value_is_not_separation(code):
    lung = load_lung().dropna(subset="ph.karno")
    row = lung.index[lung["status"] == 0][0]
    lung.loc[row, "ph.karno"] = code
    rows = ob.Cohort(lung, time="time", event="status")
    fit = ob.cox(rows, ["ph.karno", "sex"])
    same(fit.table["coef"], [-0.01392955964, -0.5339758246], 1e-6)  # R's coxph, with 999999
    assert "far from the rest" in said(fit)
    # That row is foretold to live for ever, so it says nothing.
    without = ob.Cohort(lung.drop(row), time="time", event="status")
    same(*(ob.aft(one, ["ph.karno", "sex"]).table["coef"] for one in (rows, without)), 1e-5)


@despite("under 10 deaths")
def test_a_huge_but_finite_ratio_is_found():
    """The deaths are in the order of x, but for one pair that is very close."""
    x = np.array([5, 4, 3, 3.001, 2, 1])
    coef = ob.cox(cohort(np.arange(1, 7), np.ones(6), x=list(x)), "x").table["coef"][0]
    risks = np.triu(np.tile(np.exp(coef * (x - 5)), (6, 1)))
    assert coef > 5
    same(x.sum(), (risks @ x / risks.sum(axis=1)).sum())  # the score is 0


@despite("under 10 deaths", "Too little is known")
def test_each_cause_is_named():
    rows = cohort([1, 2, 3, 4], [1, 1, 1, 1], x=[4, 3, 2, 1], g=[0, 0, 1, 1], s=list("aabb"))
    with refused("estimate of 'x'. The term separates"):
        ob.cox(rows, "x")
    with refused("estimate of 'g'. It does not vary among those at risk together"):
        ob.cox(rows, "g", stratify="s")
    in_one_unit = cohort([0, 0, 0, 5, 5, 5], [1, 1, 1, 0, 0, 0], x=[1, 2, 3] * 2, completed=True)
    with refused("too few times of death"):
        ob.aft(in_one_unit, "x")


@pytest.mark.parametrize("sd", [9, 0.2, 0.01])
@pytest.mark.parametrize("per_day", [1, 24, 1 / 365])
def test_deaths_that_are_close_together(sd, per_day):
    days = np.random.default_rng(1).normal(280, sd, 500)
    rows = cohort(days * per_day, np.ones(500), event_value=1)
    for name, errors in (("weibull", stats.gumbel_l), ("log-logistic", stats.logistic)):
        _, scale = errors.fit(np.log(days / 280) / sd)
        table = ob.fit_distribution(rows, name).table
        same(table["estimate"][0], 1 / (scale * sd), 1e-4)
        assert ((table["lower"] < table["estimate"]) & (table["se"] > 0)).all()


def test_an_alpha_past_the_range_of_numbers_is_given_by_its_log():
    rows = cohort(np.random.default_rng(1).normal(280, 2, 500), np.ones(500), event_value=1)
    fit = ob.fit_distribution(rows, "log-logistic")
    assert list(fit.parameters) == ["shape", "log_alpha"]
    same(fit.survival(np.exp(-fit.parameters["log_alpha"] / fit.parameters["shape"])), 0.5)


def test_deaths_at_time_zero_allow_a_constant_hazard_and_no_other():
    rows = cohort([0, 1, 2, 5], [1, 1, 0, 0])
    with cautioned("exactly time 0"):
        same(ob.fit_distribution(rows, "exponential").parameters["rate"], 2 / 8, 1e-7)
    with refused("only a constant hazard"):
        ob.compare_distributions(rows)


@despite("Too little is known")
def test_a_model_of_one_term_is_not_told_to_use_fewer():
    few = ob.Cohort(
        {"t": [1, 2, 3, 4, 5, 6], "e": [1, 1, 0, 1, 1, 0], "x": [1, 0, 1, 1, 0, 0]},
        time="t",
        event="e",
    )
    with cautioned("under 10 deaths for each term.*Report the counts"):
        ob.cox(few, ["x"])
