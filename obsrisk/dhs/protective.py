"""The protective table with every part from one survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.curves import Curve
from obsrisk.core.variance import jackknife
from obsrisk.dhs import pregnancies, rates
from obsrisk.dhs.left_out import shift_of_count_notes
from obsrisk.dhs.maternal import WomenAtRisk
from obsrisk.dhs.maternal_deaths import untimed_deaths_notes
from obsrisk.dhs.periods import period_of
from obsrisk.dhs.protective_curves import (
    KNOTS,
    TERM,
    Curves,
    Totals,
    maternal_risks,
    other_cause_rate,
    people_behind,
    states_at,
    survival_curves,
)
from obsrisk.dhs.reading import recode_of
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.siblings import (
    AFTER_DELIVERY,
    IN_DELIVERY,
    SISTER,
    WHILE_PREGNANT,
    Siblings,
    respondent_groups,
)
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.synthetic_cohort import SEGMENTS, ChildrenAtRisk
from obsrisk.errors import InputError
from obsrisk.joint import states
from obsrisk.joint.converted import ConvertedCurve
from obsrisk.joint.markov import ROLES, Change, MarkovModel
from obsrisk.joint.states import JointTable
from obsrisk.mmr.measures import PER_100_000
from obsrisk.notes import Assumption, Footnote, Note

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
        The level of the limits.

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
        _model=model,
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
    """The same table in the form that scenarios, and exact limits, need."""
    per_weight = recode.people_per_weight("women", np.arange(recode.women_count))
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
        rates.JACKKNIFE,
        Footnote(
            f"{1000 * risk:.2f} of 1,000 pregnancies end in the mother's death by month 11, which "
            f"is the survey's own ratio of {ratio:,.0f} per 100,000 live births."
        ),
        *states.maternal_risk_notes(risk),
        states.limits_note(confidence),
    ]
