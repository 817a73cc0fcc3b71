"""The protective table with every part from one survey: three curves, and the states they give.

Totals have a row for the whole sample and for each jackknife replicate, and so does each curve.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.curves import Curve
from obsrisk.core.inference.variance import jackknife
from obsrisk.core.units import conversion_factor
from obsrisk.dhs.rates.maternal_mortality import (
    Exposure,
    WomenAtRisk,
    death_rate,
    deaths_per_birth,
    standardised_gfr,
    untimed_deaths_notes,
)
from obsrisk.dhs.rates.siblings import (
    AFTER_DELIVERY,
    IN_DELIVERY,
    SISTER,
    WHILE_PREGNANT,
    Siblings,
    respondent_groups,
)
from obsrisk.dhs.rates.synthetic_cohort import SEGMENTS, ChildrenAtRisk
from obsrisk.dhs.rates.table import JACKKNIFE, shift_of_count_notes
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode import pregnancies
from obsrisk.dhs.recode.periods import period_of
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.joint import states
from obsrisk.joint.converted import ConvertedCurve
from obsrisk.joint.formulas import child_only_if_independent, four_states
from obsrisk.joint.markov import ROLES, Change, MarkovModel
from obsrisk.joint.states import JointTable
from obsrisk.mmr.measures import PER_100_000
from obsrisk.notes import Assumption, Footnote, Note

TERM = 9  # months
_LAST_MONTH = TERM + SEGMENTS[-1]
_YEARS_OF_SISTERS = (0, 6)
_YEARS_OF_CHILDREN = (0, 4)
_ASSUMPTIONS = (
    Assumption(
        "Every delivery is at 9 months, of one child. Foetal loss is the cumulative incidence "
        "among living mothers, with later outcomes counted in month 9."
    ),
    Assumption(
        "Child deaths are the synthetic cohort of the last five years. After delivery they do not "
        "depend on whether the mother lives."
    ),
    Assumption(
        "Maternal deaths are sisters' pregnancy-related deaths of the last seven years, turned "
        "from per live birth to per pregnancy. Those while pregnant are spread evenly over 9 "
        "months and take the child too; those in delivery fall on the next day; the rest are "
        "spread to month 11."
    ),
)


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
    """Survival to each month after maternal deaths end: exp(−rate × years since then)."""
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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurveyTable(JointTable):
    """The protective table of a survey.

    Attributes
    ----------
    maternal_risk : float
        The mother's risk of a pregnancy-related death, per pregnancy, to month 11.
    ratio : float
        The same risk per 100,000 live births.
    """

    maternal_risk: float
    ratio: float


@dataclass(frozen=True, eq=False)
class _StraightCurve(Curve):
    """Survival joined by straight lines, and level after the last."""

    times: Array
    survival: Array
    people: float

    def survival_at(self, times: Array) -> Array:
        return np.interp(times, self.times, self.survival)

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        return np.full(len(ends), self.people)


def protective_table(
    survey: Survey, *, times: Sequence[float] | None = None, confidence: float = 0.95
) -> SurveyTable:
    """The chance that mother and child are alive, from conception to age five.

    It joins the survey's pregnancies, births and sisters, so that the mother's risk has a sound
    denominator. After month 11, mothers die at the sisters' rate from other causes.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    times : sequence of float, optional
        Months since conception, up to 69. By default, each of them.
    confidence : float
        The confidence level.

    Returns
    -------
    SurveyTable
        A row for each time, with the columns ``time``, ``both_alive``, ``mother_only``,
        ``child_only`` and ``neither``, and each state's ``_se``, ``_lower`` and ``_upper``. Its
        ``maternal_risk`` is per pregnancy, to month 11, and its ``ratio`` the same per 100,000
        live births.

    References
    ----------
    The table is the Ghana thesis's Table 4.19.

    Examples
    --------
    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ratio = ob.dhs.maternal_mortality(survey).table["estimate"][0]
    >>> bool(abs(ob.dhs.protective_table(survey).ratio - ratio) < 1e-6)
    True
    """
    recode = recode_of(survey)
    recode.require("the protective table", "mm9")
    notes = list(recode.notes)
    at = np.arange(1.0, _LAST_MONTH + 1) if times is None else states.checked_times(times)
    if at[-1] > _LAST_MONTH:
        raise InputError(f"The table ends at age five, {_LAST_MONTH} months after conception.")

    by_cluster = _totals_by_cluster(recode, notes)
    whole_sample = Totals(*(total.sum(axis=0, keepdims=True) for total in by_cluster))
    with np.errstate(all="ignore"):
        curves = survival_curves(whole_sample)
    if not all(np.isfinite(curve).all() for curve in curves):
        raise InputError("The survey is too small for the table: some age has nobody at risk.")
    cells, se = jackknife(
        lambda *totals: states_at(at, survival_curves(Totals(*totals))), *by_cluster
    )
    per_pregnancy, per_birth = maternal_risks(curves)
    risk, ratio = per_pregnancy.item(), PER_100_000 * per_birth.item()
    other_causes = other_cause_rate(whole_sample).item()

    model = _as_markov_model(curves, whole_sample, recode, at)
    grid = model.grid()
    margins = model.margins(grid, model.evaluate(grid, Change()).slopes, confidence)
    table = states.state_table(at, cells, se, confidence, margins)
    return SurveyTable(
        title="Protective table",
        notes=[*notes, *_conventions(risk, ratio, other_causes, confidence)],
        unit="month",
        delivery=TERM,
        maternal_risk=risk,
        ratio=ratio,
        _table=table,
        _presentation=states.state_presentation(table, "month", confidence),
        _inner=model,
    )


def _totals_by_cluster(recode: Recode, notes: list[Note]) -> Totals:
    period_of_sisters, period_of_children = map(period_of, (_YEARS_OF_SISTERS, _YEARS_OF_CHILDREN))
    siblings = Siblings(recode, period_of_sisters, notes)
    women = WomenAtRisk(recode, siblings, period_of_sisters, by=None, notes=notes)
    notes += untimed_deaths_notes(siblings)
    phases = (WHILE_PREGNANT, IN_DELIVERY, AFTER_DELIVERY)
    deaths_by_phase = [siblings.died_at(*timings) for timings in phases]
    of_other_causes = ~np.any(deaths_by_phase, axis=0)
    children = ChildrenAtRisk(recode, period_of_children, notes)
    if recode.reach.months < period_of_children.oldest + SEGMENTS[-1]:
        raise InputError("The protective table needs a birth history that is whole for ten years.")

    ((_, respondents),) = respondent_groups(recode, None, notes)
    births = np.arange(len(recode.tables["births"]))
    child_deaths, children_at_risk = children.tallies(births)
    of_women = women.tallies(respondents, *deaths_by_phase, of_other_causes)
    notes += shift_of_count_notes(
        children.shift_if_none_left_out(births),
        child_deaths.unweighted.sum(),
        "births that were left out",
    )
    notes += shift_of_count_notes(
        siblings.shift_if_none_left_out(respondents, SISTER),
        (siblings.has_died & ~of_other_causes).sum(),
        "siblings who were left out",
    )
    tallies = [child_deaths, children_at_risk, *of_women]
    return Totals(*_pregnancies_by_cluster(recode, notes), *(tally.by_cluster for tally in tallies))


def _pregnancies_by_cluster(recode: Recode, notes: list[Note]) -> Array:
    """Weighted pregnancies by outcome (ongoing, lost, born), cluster and last month."""
    spells = pregnancies.conceptions(recode, notes)
    woman = spells["woman"].to_numpy()
    month = np.minimum(spells["duration"], TERM) - 1
    totals = np.zeros((len(pregnancies.OUTCOMES), recode.clusters.count, TERM))
    cells = (spells["outcome"], recode.cluster_of("women")[woman], month)
    np.add.at(totals, cells, recode.variable("women", "weight")[woman])
    return totals


def _as_markov_model(curves: Curves, totals: Totals, recode: Recode, times: Array) -> MarkovModel:
    """The joint table as a Markov model, which scenarios and exact confidence intervals need."""
    per_weight = recode.effective_people_per_weight("women", np.arange(recode.women_count))
    straight = {}
    for role, knots, survival, weight in zip(
        ROLES, KNOTS, curves, people_behind(totals), strict=True
    ):
        curve = _StraightCurve(knots, survival[0], people=per_weight * weight.item())
        straight[role] = ConvertedCurve(curve, role, unit="month")
    return MarkovModel(curves=straight, times=times, delivery=TERM)


# Presentation


def _conventions(risk: float, ratio: float, other_causes: float, confidence: float) -> list[Note]:
    return [
        *_ASSUMPTIONS,
        Assumption(
            "From month 11, mothers die at the sisters' rate of death from other causes, "
            f"{1000 * other_causes:.2f} per 1,000 a year. Deaths in later pregnancies are left out."
        ),
        JACKKNIFE,
        Footnote(
            f"{1000 * risk:.2f} of 1,000 pregnancies end in the mother's death by month 11, which "
            f"is the survey's own ratio of {ratio:,.0f} per 100,000 live births."
        ),
        *states.maternal_risk_notes(risk),
        states.ci_note(confidence),
    ]
