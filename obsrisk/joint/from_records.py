"""The four-state model from linked records of mothers and children."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.cohort import Cohort
from obsrisk.core.columns import Array, find, ratio, refuse
from obsrisk.core.design import SurveyDesign
from obsrisk.core.inference import tail
from obsrisk.core.records import Records, RiskSets
from obsrisk.core.result import Result
from obsrisk.core.units import factor, round_breaks
from obsrisk.errors import InputError
from obsrisk.joint import states
from obsrisk.joint.states import JointTable
from obsrisk.survival.cox import cox

_BOTH, _MOTHER_ONLY, _CHILD_ONLY, _NEITHER = range(4)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObservedStates(JointTable):
    """``dependence`` is the Cox model for a mother's death, or None if it cannot be fitted."""

    dependence: Result | None


def joint_states_from_records(
    data: pd.DataFrame,
    *,
    mother_time: str,
    mother_event: str,
    child_time: str,
    child_event: str,
    delivery: str | float,
    unit: str = "month",
    design: SurveyDesign | None = None,
    times: Sequence[float] | None = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> ObservedStates:
    """State probabilities (Aalen-Johansen) and the hazard ratio for a child whose mother died.

    Each row is a pregnancy, and every time runs from conception. ``child_event`` includes foetal
    loss. ``delivery`` is a time, or a column that is blank where there was no live birth.

    >>> fit = ob.joint_states_from_records(
    ...     ob.simulate.pairs(seed=1), mother_time="mother_months", mother_event="mother_died",
    ...     child_time="child_months", child_event="child_died", delivery="delivery")
    >>> fit.dependence.table["term"].tolist()
    ['mother has died']
    """
    tail(confidence)
    data = columns.as_frame(data)
    notes = columns.source_notes(data)
    needed = [mother_time, mother_event, child_time, child_event]
    needed += design._columns.values() if design else []
    data = data[columns.complete_rows(data, [find(data, n) for n in needed], drop_missing, notes)]
    mothers, children = (
        Cohort(data, time=time, event=event, unit=unit, design=design, event_value=event_value)
        for time, event in ((mother_time, mother_event), (child_time, child_event))
    )
    notes += [*mothers.notes, *children.notes]
    mother, child, unit = mothers._records, children._records, mothers.unit
    if isinstance(delivery, str):
        birth = np.nan_to_num(columns.numbers(data, delivery, allow_missing=True), nan=np.inf)
    else:
        birth = np.full(len(data), columns.quantity("delivery", delivery, positive=True))
    undelivered = mother.event & (mother.time < birth)
    remedy = "An unborn child cannot outlive its mother. Check the time of delivery."
    outlives = undelivered & (child.time > mother.time)
    refuse(data[find(data, child_time)], outlives, "is after the mother's death", remedy)
    if (implied := undelivered & ~child.event & (child.time == mother.time)).any():
        notes.append(f"{implied.sum():,} unborn children are counted as dying with their mothers.")
        child = replace(child, event=child.event | implied)
    # Once either is lost to view, the pair's state is unknown.
    lost = np.minimum(*(np.where(one.event, np.inf, one.time) for one in (mother, child)))
    deaths = np.array([np.where(one.event, one.time, np.inf) for one in (mother, child)])
    if unseen := (np.isfinite(deaths) & (deaths > lost)).sum():
        notes.append(
            f"{unseen:,} deaths came after the other of the pair was last seen, and do not count."
        )
    deaths[deaths > lost] = np.inf
    last = max(one.time.max() for one in (mother, child))
    steps = round_breaks(last, unit, 70)[1:-1] if times is None else times
    at = states.checked_times(steps)
    cells, se = _aalen_johansen(mother, deaths, lost, at)
    if np.isnan(cells).all():
        raise InputError(f"Every time asked for is past the last record, at {last:g} {unit}s.")
    dependence = _dependence(mothers, deaths, lost, birth, confidence, notes)
    notes.append(
        f"Time is in {unit}s since conception. Probabilities are Aalen-Johansen estimates, blank "
        "past the last record." + ("" if design else " Errors are by the infinitesimal jackknife.")
    )
    usual = float(np.median(birth[np.isfinite(birth)])) if np.isfinite(birth).any() else np.inf
    early = cells[at <= usual + 42 * factor("day", unit)]
    notes += states.maternal_warning(np.nanmax(early[:, 2:].sum(axis=1), initial=0))
    return ObservedStates(
        title="Joint states from records",
        delivery=usual,
        dependence=dependence,
        **states.presented(at, cells, se, notes=notes, unit=unit, confidence=confidence),
    )


def _aalen_johansen(pairs: Records, deaths: Array, lost: Array, at: Array) -> tuple[Array, Array]:
    # Each pair has a spell with both alive, and perhaps one with a survivor.
    first, second = deaths.min(axis=0), deaths.max(axis=0)
    after = np.select(
        [deaths[0] < deaths[1], deaths[0] > deaths[1]], [_CHILD_ONLY, _MOTHER_ONLY], _NEITHER
    )
    again = np.flatnonzero(first < np.minimum(second, lost))
    pair = np.append(np.arange(len(first)), again)
    source = np.append(np.full(len(first), _BOTH), after[again])
    target = np.append(after, np.full(len(again), _NEITHER))
    death = np.append(first, second[again])
    ends, moves, weight = np.minimum(death, lost[pair]), np.isfinite(death), pairs.weight[pair]
    times = np.unique(ends[moves])
    opens = np.append(np.full(len(first), -np.inf), first[again])
    sets = RiskSets(times, *(np.searchsorted(times, t, side="right") for t in (opens, ends)))
    at_risk = np.column_stack([sets.total(weight * (source == s)) for s in range(4)])
    flows = np.zeros((len(times), 4, 4))
    np.add.at(flows, (sets.last[moves] - 1, source[moves], target[moves]), weight[moves])
    flows[:, range(4), range(4)] = -flows.sum(axis=2)
    at_risk[at_risk < 1e-12 * weight.sum()] = 0
    rates = ratio(flows, at_risk[:, :, None], 0)
    chance = np.tile(np.eye(4)[_BOTH], (len(times) + 1, 1))
    for j, rate in enumerate(rates):
        chance[j + 1] = chance[j] + chance[j] @ rate
    share = ratio(chance[:-1], at_risk, 0)
    reached = np.searchsorted(times, at, side="right")
    influence, variances, clusters = np.zeros((len(pair), 4)), [], pairs.units.take(pair)
    for low, high in zip(np.append(0, reached), reached, strict=False):
        onward = np.tile(np.eye(4), (high - low + 1, 1, 1))  # from each step to this time
        for j in range(high - low - 1, -1, -1):
            onward[j] = onward[j + 1] + rates[low + j] @ onward[j + 1]
        drift = np.cumsum(share[low:high, :, None] * (rates[low:high] @ onward[1:]), axis=0)
        drift = np.concatenate([np.zeros((1, 4, 4)), drift])
        enters, leaves = (np.clip(bound, low, high) - low for bound in (sets.first, sets.last))
        influence = influence @ onward[0] - drift[leaves, source] + drift[enters, source]
        now = np.flatnonzero(moves & (sets.last > low) & (sets.last <= high))
        gain = onward[leaves[now], target[now]] - onward[leaves[now], source[now]]
        influence[now] += share[sets.last[now] - 1, source[now], None] * gain
        variances.append(np.diag(clusters.covariance(weight[:, None] * influence)))
    known = np.where(at <= ends.max(), 1, np.nan)[:, None]
    return np.clip(chance[reached], 0, 1) * known, np.sqrt(np.maximum(variances, 0)) * known


def _dependence(
    mothers: Cohort, deaths: Array, lost: Array, birth: Array, confidence: float, notes: list[str]
) -> Result | None:
    """Cox's model on the child's age, with the mother's death as a time-dependent term."""
    leaves = np.minimum(deaths[1], lost)
    born = np.flatnonzero(leaves > birth)
    age, bereaved = (np.round(t[born] - birth[born], 9) for t in (leaves, deaths[0]))
    died, orphan = np.isfinite(deaths[1, born]), bereaved < age
    term = "mother has died"
    cared = {"pair": born, "start": 0.0, "stop": np.minimum(age, bereaved), "died": died & ~orphan}
    alone = {"pair": born, "start": bereaved, "stop": age, "died": died}
    spells = [pd.DataFrame(cared | {term: 0}), pd.DataFrame(alone | {term: 1})[orphan]]
    rows, design = pd.concat(spells, ignore_index=True), mothers.design
    if design:
        for role, name in design._columns.items():
            rows[role] = mothers._data[find(mothers._data, name)].to_numpy()[rows["pair"]]
        renamed: dict[str, Any] = {role: role for role in design._columns}
        design = replace(design, **renamed)
    try:
        cohort = Cohort(
            rows,
            time="stop",
            event="died",
            entry="start",
            subject="pair",
            unit=mothers.unit,
            design=design,
        )
        fit = cox(cohort, [term], confidence=confidence)
    except InputError:
        notes.append(
            f"No hazard ratio can be estimated: {orphan.sum():,} children outlived their mothers, "
            f"and {(orphan & died).sum():,} of them died."
        )
        return None
    row = fit.table.iloc[0]
    notes.append(
        f"Once its mother has died, a child's hazard is {row.hazard_ratio:.3g} "
        "times that of others "
        f"of its age ({row.lower:.3g} to {row.upper:.3g}; p = {row.p_value:.2g} against "
        "independence). Deaths of both at one time do not count as deaths of orphans."
    )
    return replace(fit, title="Hazard ratio for a child whose mother has died")
