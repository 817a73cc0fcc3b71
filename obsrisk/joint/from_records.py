"""The four-state model from linked records of mothers and children."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.checking import Description, read_sample
from obsrisk.core.columns import (
    as_frame,
    complete_rows,
    find,
    not_known,
    numbers,
    refuse,
    source_notes,
)
from obsrisk.core.design import SurveyDesign, design_columns
from obsrisk.core.inference import check_confidence
from obsrisk.core.options import quantity
from obsrisk.core.records import Records
from obsrisk.core.result import Result
from obsrisk.core.round_off import snap, tie
from obsrisk.core.units import round_breaks
from obsrisk.errors import InputError
from obsrisk.joint import states
from obsrisk.joint.dependence import fit_dependence
from obsrisk.joint.multi_state import CHILD_ONLY, NEITHER, Pairs, state_probabilities
from obsrisk.joint.states import JointTable
from obsrisk.notes import Assumption, Exclusion, Method, Note

_MOST_DEFAULT_TIMES = 70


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
    """The chance of each state, and the hazard ratio for a child whose mother has died.

    Parameters
    ----------
    data : DataFrame
        A row for each pregnancy. Every time runs from conception.
    mother_time, mother_event : str
        The columns of when the mother's follow-up ended, and whether she died.
    child_time, child_event : str
        The same for the child. Its death includes foetal loss.
    delivery : str or float
        A column of times, blank where there was no live birth, or one time for all.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.
    design : SurveyDesign, optional
        For weighted estimates and design-based errors.
    times : sequence of float, optional
        The times to report. By default, round times that cover the records.
    event_value : optional
        The value that means death, if not 1, yes, true or dead.
    drop_missing : bool
        Leave out rows with missing values, and count them.
    confidence : float
        The level of the limits.

    Returns
    -------
    ObservedStates
        A row for each time, with the columns ``time``, ``both_alive``, ``mother_only``,
        ``child_only`` and ``neither``, and each state's ``_se``, ``_lower`` and ``_upper``. Its
        ``dependence`` is the Cox model on the child's age, or None if that cannot be fitted.

    References
    ----------
    Aalen and Johansen's estimate, as in R's multi-state ``survival::survfit``.

    Examples
    --------
    >>> fit = ob.joint_states_from_records(
    ...     ob.simulate.pairs(seed=1), mother_time="mother_months", mother_event="mother_died",
    ...     child_time="child_months", child_event="child_died", delivery="delivery")
    >>> fit.dependence.table["term"].tolist()
    ['mother has died']
    """
    check_confidence(confidence)
    data = as_frame(data)
    notes = source_notes(data)
    needed = [mother_time, mother_event, child_time, child_event, *design_columns(design).values()]
    kept = complete_rows(data, [find(data, name) for name in needed], drop_missing, notes)
    kept &= ~_unknown_deliveries(data, delivery, drop_missing, notes)
    told = Description(
        time=mother_time, event=mother_event, unit=unit, design=design, event_value=event_value
    )
    mothers = read_sample(data, told, kept=kept)
    notes += mothers.notes
    data, unit = mothers.data, mothers.unit
    children = read_sample(data, replace(told, time=child_time, event=child_event, design=None))
    notes += children.notes
    (mother_exit, child_exit, born_at), tied = tie(
        mothers.records.time, children.records.time, _read_deliveries(data, delivery)
    )
    notes += tied
    mother = replace(mothers.records, time=mother_exit)
    child = replace(children.records, time=child_exit)
    child = _dying_with_mothers(mother, child, born_at, data[find(data, child_time)], notes)
    pairs = _link(mother, child, notes)

    last = max(mother.time.max(), child.time.max())
    round_times = round_breaks(last, unit, _MOST_DEFAULT_TIMES)[1:-1]
    at = states.checked_times(round_times if times is None else times)
    cells, se = state_probabilities(pairs, mother, snap(at, np.union1d(mother_exit, child_exit)))
    if np.isnan(cells).all():
        raise InputError(f"Every time asked for is past the last record, at {last:g} {unit}s.")
    deliveries = born_at[np.isfinite(born_at)]
    usual_delivery = float(np.median(deliveries)) if len(deliveries) else np.inf
    dependence = fit_dependence(pairs, born_at, mothers, confidence, notes)

    around_birth = cells[at <= states.end_of_puerperium(usual_delivery, unit)]
    mother_has_died = around_birth[:, CHILD_ONLY] + around_birth[:, NEITHER]
    notes += states.maternal_risk_notes(np.nanmax(mother_has_died, initial=0))
    table = states.state_table(at, cells, se, confidence)
    return ObservedStates(
        title="Joint states from records",
        notes=[*notes, _conventions(mother, unit), states.limits_note(confidence)],
        unit=unit,
        delivery=usual_delivery,
        dependence=dependence,
        _table=table,
        _presentation=states.state_presentation(table, unit),
    )


def _unknown_deliveries(
    data: pd.DataFrame, delivery: str | float, drop: bool, notes: list[Note]
) -> Array:
    """True where the file had a mark such as '?', which is not the blank of no live birth."""
    if not isinstance(delivery, str):
        return np.zeros(len(data), dtype=bool)
    column = data[find(data, delivery)]
    unknown = not_known(column, drop=drop, blank_means="no live birth")
    if unknown.any():
        notes.append(Exclusion(f"Dropped {unknown.sum():,} rows with an unknown {delivery!r}."))
    return unknown


def _read_deliveries(data: pd.DataFrame, delivery: str | float) -> Array:
    """Each pair's time of live birth, which is infinite if there was none."""
    if isinstance(delivery, str):
        return np.nan_to_num(numbers(data, delivery, allow_missing=True), nan=np.inf)
    return np.full(len(data), quantity("delivery", delivery, positive=True))


def _dying_with_mothers(
    mother: Records, child: Records, born_at: Array, child_times: pd.Series, notes: list[Note]
) -> Records:
    """The children's records, with an unborn child dead once its mother is."""
    died_pregnant = mother.event & (mother.time < born_at)
    remedy = "An unborn child cannot outlive its mother. Check the time of delivery."
    outlives = died_pregnant & (child.time > mother.time)
    refuse(child_times, outlives, "is after the mother's death", remedy)
    implied = died_pregnant & ~child.event & (child.time == mother.time)
    if implied.any():
        notes.append(
            Assumption(
                f"{implied.sum():,} unborn children are counted as dying with their mothers."
            )
        )
    return replace(child, event=child.event | implied)


def _link(mother: Records, child: Records, notes: list[Note]) -> Pairs:
    """Once either is lost to view the pair's state is unknown, so a later death does not count."""
    mother_lost = np.where(mother.event, np.inf, mother.time)
    child_lost = np.where(child.event, np.inf, child.time)
    lost = np.minimum(mother_lost, child_lost)
    mother_seen_to_die = mother.event & (mother.time <= lost)
    child_seen_to_die = child.event & (child.time <= lost)
    unseen = (mother.event & ~mother_seen_to_die).sum() + (child.event & ~child_seen_to_die).sum()
    if unseen:
        notes.append(
            Exclusion(
                f"{unseen:,} deaths came after the other of the pair was last seen, and do not "
                "count."
            )
        )
    return Pairs(
        mother_death=np.where(mother_seen_to_die, mother.time, np.inf),
        child_death=np.where(child_seen_to_die, child.time, np.inf),
        lost=lost,
    )


# Presentation


def _conventions(records: Records, unit: str) -> Note:
    errors = "" if records.has_design else " Errors are by the infinitesimal jackknife."
    return Method(
        f"Time is in {unit}s since conception. Probabilities are Aalen-Johansen estimates, blank "
        f"past the last record.{errors}"
    )
