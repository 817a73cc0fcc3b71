"""The protective table with every part from one survey."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from obsrisk.core.columns import Array, ratio
from obsrisk.core.curves import Converted, KnownCurve
from obsrisk.core.design import jackknife
from obsrisk.core.units import factor
from obsrisk.dhs import adults, pregnancies, rates
from obsrisk.dhs.children import SEGMENTS, Segments
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.survey import Survey
from obsrisk.errors import InputError
from obsrisk.joint import states
from obsrisk.joint.markov import ROLES, Model
from obsrisk.joint.states import JointTable

_TERM, _SISTER_YEARS = 9, (0, 6)
_KNOTS = (
    np.array([0, _TERM, _TERM + factor("day", "month"), _TERM + 2]),
    np.arange(_TERM + 1),
    SEGMENTS,
)
_ASSUMPTIONS = (
    "Every delivery is at 9 months, of one child. Foetal loss is the cumulative incidence among "
    "living mothers, with later outcomes counted in month 9.",
    "Child deaths are the synthetic cohort of the last five years. After delivery they do not "
    "depend on whether the mother lives.",
    "Maternal deaths are sisters' pregnancy-related deaths of the last seven years, turned from "
    "per live birth to per pregnancy. Those while pregnant are spread evenly over 9 months and "
    "take the child too; those in delivery fall on the next day; the rest are spread to month 11. "
    "No mother dies after that.",
    rates.JACKKNIFE,
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurveyTable(JointTable):
    """``maternal_risk`` is per pregnancy, and ``ratio`` the same per 100,000 live births."""

    maternal_risk: float
    ratio: float


@dataclass(frozen=True, eq=False)
class _Straight(KnownCurve):
    """Survival joined by straight lines, and level after the last."""

    times: Array
    values: Array
    unit: str = "month"

    def _survival(self, times: Array) -> Array:
        return np.interp(times, self.times, self.values)


def protective_table(
    survey: Survey, *, times: Sequence[float] | None = None, confidence: float = 0.95
) -> SurveyTable:
    """The thesis's table with a sound denominator, by month since conception to age five.

    >>> survey = ob.dhs.read(ob.simulate.survey(seed=1))
    >>> ratio = ob.dhs.maternal_mortality(survey).table["estimate"][0]
    >>> bool(abs(ob.dhs.protective_table(survey).ratio - ratio) < 1e-6)
    True
    """
    survey, notes = prepared(survey)
    survey._need("the protective table", "mm9")
    at = np.arange(1.0, 70) if times is None else states.checked_times(times)
    if at[-1] > _TERM + SEGMENTS[-1]:
        raise InputError("The table ends at age five, 69 months after conception.")
    siblings = adults.Siblings(survey, _SISTER_YEARS, None, notes)
    phases = (np.isin(siblings.timing, codes) for codes in adults.PHASES)
    sisters, _, *deaths = siblings.totals(siblings.groups[0][1], 2, *phases)
    children = Segments(survey, (0, 4), notes)
    totals = (
        *_gestation(survey, notes),
        *children.totals(np.arange(len(children.cell)))[:2],
        *adults.respondents(siblings, _SISTER_YEARS, notes)[0],
        sisters,
        *deaths,
    )
    with np.errstate(all="ignore"):
        curves = [curve[0] for curve in _curves(*(t.sum(axis=0)[None] for t in totals))]
    if not all(np.isfinite(curve).all() for curve in curves):
        raise InputError("The survey is too small for the table: some age has nobody at risk.")
    cells, se = jackknife(partial(_cells, at), *totals)
    risk = 1 - curves[0][-1]
    per_birth = 1e5 * risk / (curves[0][1] * curves[1][-1])
    notes += [
        *_ASSUMPTIONS,
        f"{1000 * risk:.2f} of 1,000 pregnancies end in the mother's death, which is the survey's "
        f"own ratio of {per_birth:,.0f} per 100,000 live births.",
        *states.maternal_warning(risk),
    ]
    parts = zip(ROLES, _KNOTS, curves, strict=True)
    given = {
        role: Converted(_Straight(knots, values), role, "month") for role, knots, values in parts
    }
    return SurveyTable(
        title="Protective table",
        delivery=_TERM,
        maternal_risk=float(risk),
        ratio=float(per_birth),
        _model=Model(given, at, _TERM, np.inf, 1.0, False),
        _source_notes=survey.notes,
        **states.presented(at, cells, se, notes=notes, unit="month", confidence=confidence),
    )


def _gestation(survey: Survey, notes: list[str]) -> list[Array]:
    """By cluster and month of pregnancy: the ongoing, the lost and the born."""
    spells = pregnancies.conceptions(survey, notes)
    woman, size = spells["woman"].to_numpy(), len(survey._clusters.scale)
    month = np.minimum(spells["duration"], _TERM) - 1
    cell = (spells["outcome"] * size + survey._clusters.of_row[woman]) * _TERM + month
    weight = survey._values("women", "weight")[0][woman]
    return list(np.bincount(cell, weight, 3 * size * _TERM).reshape(3, size, _TERM))


def _from_one(losses: Array) -> Array:
    return np.column_stack([np.ones(len(losses)), losses])


def _curves(
    ongoing: Array,
    lost: Array,
    born: Array,
    child_deaths: Array,
    children: Array,
    shares: Array,
    births: Array,
    lived: Array,
    sisters: Array,
    *deaths: Array,
) -> list[Array]:
    """Survival of the mother, the foetus and the child at their knots."""
    ended = lost + born
    # Someone pregnant at the interview has had, on average, half of that month's risk.
    at_risk = np.cumsum((ended + ongoing)[:, ::-1], axis=1)[:, ::-1] - ongoing / 2
    at_risk[:, -1] = ended[:, -1]  # every pregnancy that reaches the last month ends in it
    reaching = _from_one(np.cumprod(1 - ratio(ended, at_risk, 0), axis=1))[:, :-1]
    foetus = _from_one(1 - np.cumsum(reaching * ratio(lost, at_risk, 0), axis=1))
    general = adults.standardised(shares, births, lived)
    per_birth = np.column_stack([adults.standardised(shares, d, sisters) / general for d in deaths])
    per_survivor = per_birth * foetus[:, -1:]
    mother = _from_one(1 - np.cumsum(per_survivor / (1 + per_survivor[:, :1]), axis=1))
    return [mother, foetus, _from_one(np.cumprod(1 - child_deaths / children, axis=1))]


def _cells(times: Array, *totals: Array) -> Array:
    clocks = (times, times, np.maximum(times - _TERM, 0))
    curves = _curves(*totals)
    mother, foetus, child = (
        curve @ np.array([np.interp(clock, knots, one) for one in np.eye(len(knots))])
        for curve, knots, clock in zip(curves, _KNOTS, clocks, strict=True)
    )
    lives = foetus * child
    orphans = np.where(times > _TERM, np.maximum(curves[0][:, 1:2] - mother, 0), 0) * lives
    return np.stack([mother * lives, mother * (1 - lives), orphans, 1 - mother - orphans], axis=2)
