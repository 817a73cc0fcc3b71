"""The arithmetic of a survey's protective table: three curves, and the states that they give.

Totals have a row for the whole sample and for each jackknife replicate, and so does each curve.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.units import conversion_factor
from obsrisk.dhs.maternal import Exposure, death_rate, deaths_per_birth, standardised_gfr
from obsrisk.dhs.synthetic_cohort import SEGMENTS
from obsrisk.joint.formulas import child_only_if_independent, four_states

TERM = 9  # months


class Curves(NamedTuple):
    """Survival at each of the curve's ``KNOTS``, and straight between them."""

    mother: Array
    foetus: Array
    child: Array


END_OF_MATERNAL = TERM + 2
_LATER_MONTHS = np.arange(END_OF_MATERNAL + 1, TERM + SEGMENTS[-1] + 1)
_MATERNAL_KNOTS = [0, TERM, TERM + conversion_factor("day", "month"), END_OF_MATERNAL]
KNOTS = Curves(
    mother=np.append(_MATERNAL_KNOTS, _LATER_MONTHS),
    foetus=np.arange(TERM + 1),
    child=SEGMENTS,
)
_AT_DELIVERY, _AT_END_OF_MATERNAL = 1, 3  # among the mother's knots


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
    deaths_of_other_causes: Array

    @property
    def exposure(self) -> Exposure:
        return Exposure(self.respondents, self.births, self.respondent_years, self.sister_years)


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


def other_cause_rate(totals: Totals) -> Array:
    """Sisters' deaths that were not pregnancy-related, per woman-year, standardised by age."""
    return death_rate(totals.deaths_of_other_causes, totals.exposure)


def survival_of_other_causes(yearly_rate: Array) -> Array:
    """To each month after the time of maternal deaths: exp(−rate × years since it ended)."""
    years = (_LATER_MONTHS - END_OF_MATERNAL) / 12
    return np.exp(-np.outer(yearly_rate, years))


def survival_curves(totals: Totals) -> Curves:
    foetus = foetal_survival(totals.ongoing, totals.lost, totals.born)
    exposure = totals.exposure
    phases = (totals.deaths_while_pregnant, totals.deaths_in_delivery, totals.deaths_after_delivery)
    per_birth = np.column_stack([deaths_per_birth(deaths, exposure) for deaths in phases])
    risks = risk_per_pregnancy(
        per_birth, while_pregnant=per_birth[:, :1], live_birth=foetus[:, -1:]
    )
    mother = _starting_at_one(1 - np.cumsum(risks, axis=1))
    later = mother[:, -1:] * survival_of_other_causes(other_cause_rate(totals))
    child = child_survival(totals.child_deaths, totals.children)
    return Curves(np.hstack([mother, later]), foetus, child)


def people_behind(totals: Totals) -> Curves:
    """The weight of those on whom each curve rests. The mother's is her sisters' births."""
    births_of_sisters = totals.sister_years.sum() * standardised_gfr(totals.exposure)
    return Curves(births_of_sisters, (totals.lost + totals.born).sum(), totals.children.min())


def maternal_risks(curves: Curves) -> tuple[Array, Array]:
    """The pregnancy-related risk per pregnancy, and the same per live birth."""
    per_pregnancy = 1 - curves.mother[:, _AT_END_OF_MATERNAL]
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
