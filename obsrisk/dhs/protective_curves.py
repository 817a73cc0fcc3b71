"""The arithmetic of a survey's protective table: three curves, and the states that they give.

Totals have a row for the whole sample and for each jackknife replicate, and so does each curve.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.units import conversion_factor
from obsrisk.dhs.maternal import Exposure, deaths_per_birth
from obsrisk.dhs.synthetic_cohort import SEGMENTS
from obsrisk.joint.formulas import child_only_if_independent, four_states

TERM = 9  # months


class Curves(NamedTuple):
    """Survival at each of the curve's ``KNOTS``, and straight between them."""

    mother: Array
    foetus: Array
    child: Array


KNOTS = Curves(
    mother=np.array([0, TERM, TERM + conversion_factor("day", "month"), TERM + 2]),
    foetus=np.arange(TERM + 1),
    child=SEGMENTS,
)
_AT_DELIVERY = 1  # among the mother's knots


class Totals(NamedTuple):
    # Pregnancies, by the month in which they were last seen.
    ongoing: Array
    lost: Array
    born: Array
    # Children, by segment of age.
    child_deaths: Array
    children: Array
    # Women, by age group: their exposure, and sisters' deaths in each phase.
    respondents: Array
    births: Array
    respondent_years: Array
    sister_years: Array
    deaths_while_pregnant: Array
    deaths_in_delivery: Array
    deaths_after_delivery: Array


def foetal_survival(ongoing: Array, lost: Array, born: Array) -> Array:
    """1 − the cumulative incidence of loss, with live births competing."""
    ended = lost + born
    # Someone pregnant at the interview has had, on average, half of that month's risk.
    at_risk = sum_from_end(ended + ongoing, axis=1) - ongoing / 2
    at_risk[:, -1] = ended[:, -1]  # every pregnancy that reaches the last month ends in it
    still_pregnant = _starting_at_one(np.cumprod(1 - ratio(ended, at_risk, otherwise=0), axis=1))
    losses = still_pregnant[:, :-1] * ratio(lost, at_risk, otherwise=0)
    return _starting_at_one(1 - np.cumsum(losses, axis=1))


def child_survival(deaths: Array, at_risk: Array) -> Array:
    """The synthetic cohort's survival: Π (1 − deaths / at risk)."""
    return _starting_at_one(np.cumprod(1 - deaths / at_risk, axis=1))


def risk_per_pregnancy(per_birth: Array, while_pregnant: Array, live_birth: Array) -> Array:
    """R F / (1 + s R F): the mother's risk in a pregnancy, from her risk R per live birth.

    s R is the part of R that falls while pregnant, and F the chance of a live birth if she lives.
    """
    return per_birth * live_birth / (1 + while_pregnant * live_birth)


def risk_per_birth(per_pregnancy: Array, mother_at_delivery: Array, live_birth: Array) -> Array:
    """The way back to R: the risk of a pregnancy, over its live births M(D) F."""
    return per_pregnancy / (mother_at_delivery * live_birth)


def survival_curves(totals: Totals) -> Curves:
    foetus = foetal_survival(totals.ongoing, totals.lost, totals.born)
    exposure = Exposure(
        totals.respondents, totals.births, totals.respondent_years, totals.sister_years
    )
    phases = (totals.deaths_while_pregnant, totals.deaths_in_delivery, totals.deaths_after_delivery)
    per_birth = np.column_stack([deaths_per_birth(deaths, exposure) for deaths in phases])
    risks = risk_per_pregnancy(
        per_birth, while_pregnant=per_birth[:, :1], live_birth=foetus[:, -1:]
    )
    mother = _starting_at_one(1 - np.cumsum(risks, axis=1))
    return Curves(mother, foetus, child_survival(totals.child_deaths, totals.children))


def maternal_risks(curves: Curves) -> tuple[Array, Array]:
    """The mother's whole risk per pregnancy, and the same per live birth."""
    per_pregnancy = 1 - curves.mother[:, -1]
    at_delivery = curves.mother[:, _AT_DELIVERY]
    return per_pregnancy, risk_per_birth(per_pregnancy, at_delivery, curves.foetus[:, -1])


def states_at(times: Array, curves: Curves) -> Array:
    """The four states by row of the curves, time and state."""
    mother = _interpolate(curves.mother, KNOTS.mother, times)
    foetus = _interpolate(curves.foetus, KNOTS.foetus, times)
    child = foetus * _interpolate(curves.child, KNOTS.child, np.maximum(times - TERM, 0))
    child_only = child_only_if_independent(curves.mother[:, [_AT_DELIVERY]], mother, child)
    return four_states(mother, child, np.where(times > TERM, child_only, 0))


def _interpolate(curves: Array, knots: Array, times: Array) -> Array:
    """Every row's value at these times, as a mix of its values at the knots."""
    share_of_knot = np.array([np.interp(times, knots, only_one) for only_one in np.eye(len(knots))])
    return curves @ share_of_knot


def _starting_at_one(survival: Array) -> Array:
    return np.column_stack([np.ones(len(survival)), survival])
