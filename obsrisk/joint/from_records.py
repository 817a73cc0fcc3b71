"""The four-state model from linked records of mothers and children."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, sum_from_end
from obsrisk.core.cohort.checking import read_sample
from obsrisk.core.cohort.description import Description, lacks_event, outcomes_of
from obsrisk.core.columns import find, not_known, numbers, refuse
from obsrisk.core.inference.intervals import check_confidence, upper_risk_if_none
from obsrisk.core.options import Names, quantity
from obsrisk.core.records.design import SurveyDesign, design_columns
from obsrisk.core.records.left_out import lacking_any, lacking_values, rows_kept
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap, tie
from obsrisk.core.units import TimeUnit, read_unit, round_breaks
from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.errors import InputError
from obsrisk.joint import multi_state, states
from obsrisk.joint.dependence import Adjustment, childhood_rows, fit_dependence
from obsrisk.joint.markov import Margins
from obsrisk.joint.states import JointTable
from obsrisk.models.cox.cox import Cox
from obsrisk.notes import Assumption, Exclusion, Method, Note, of_kind
from obsrisk.survival.curves.competing import competing_notes

_MOST_DEFAULT_TIMES = 70
_ROUNDING_ERROR = 1e-12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ObservedStates(JointTable):
    """The states of mother and child, from linked records.

    Attributes
    ----------
    dependence : Cox or None
        The child's hazard ratio once its mother has died, or None if it cannot be fitted.
    """

    dependence: Cox | None


def joint_states_from_records(
    data: pd.DataFrame,
    *,
    mother_time: str,
    mother_event: str,
    child_time: str,
    child_event: str,
    delivery: str | float,
    unit: TimeUnit | None = None,
    design: SurveyDesign | None = None,
    times: Sequence[float] | None = None,
    covariates: Names = None,
    stratify: Names = None,
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    event_value: Any = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> ObservedStates:
    """The chance of each state, and the hazard ratio for a child whose mother has died.

    Parameters
    ----------
    data : DataFrame
        A row for each pregnancy. Every time runs from conception or, with ``delivery=0``, from
        birth.
    mother_time, mother_event : str
        The columns of when the mother's follow-up ended, and whether she died.
    child_time, child_event : str
        The same for the child. Its death includes foetal loss.
    delivery : str or float
        A column of times, blank where there was no live birth, or one time for all. A mother who
        dies exactly then leaves a living child.
    unit : {"month", "hour", "day", "week", "year"}, optional
        The unit of time. By default that in the names of the times, or else months.
    design : SurveyDesign, optional
        For weighted estimates and design-based standard errors.
    times : sequence of float, optional
        The times to report. By default, round times that cover the records.
    covariates, stratify, reference, categorical : optional
        As in ``cox``, for the hazard ratio. The states are not adjusted.
    event_value : optional
        The value that means death, if not 1, yes, true or dead.
    drop_missing : bool
        Leave out rows with missing values, and count them.
    confidence : float
        The confidence level.

    Returns
    -------
    ObservedStates
        A row for each time, with the columns ``time``, ``both_alive``, ``mother_only``,
        ``child_only`` and ``neither``, and each state's ``_se``, ``_lower`` and ``_upper``. Its
        ``dependence`` is the Cox model on the child's age, or None if that cannot be fitted. A
        state is blank once it, or one that leads to it, is occupied but has nobody at risk.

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
    of_times = [mother_time, child_time, *([delivery] if isinstance(delivery, str) else [])]
    unit = read_unit(unit, [find(data, name) for name in of_times], notes)
    description = Description(
        time=mother_time, event=mother_event, unit=unit, design=design, event_value=event_value
    )
    of_children = replace(description, time=child_time, event=child_event, design=None)
    kept = _complete_pairs(data, description, of_children, delivery, drop_missing, notes)
    mothers = replace(read_sample(data, description, kept=kept), drop_missing=drop_missing)
    adjustment = Adjustment(
        covariates=mothers.find_columns(covariates),
        stratify=mothers.find_columns(stratify),
        reference=reference,
        categorical=categorical,
    )
    notes += mothers.notes
    data, unit = mothers.data, mothers.unit
    children = read_sample(data, of_children)
    notes += children.notes
    for one in (mothers, children):
        notes += competing_notes([({}, one.records)], unit)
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
    on_records = snap(at, np.union1d(mother_exit, child_exit))
    spells = multi_state.spells_of(pairs)
    estimates = multi_state.state_probabilities(spells, mother, on_records)
    unknown = multi_state.unknown_cells(spells, estimates, on_records)
    if unknown.all():
        raise InputError(
            "Every time asked for is past the last record of a pair that could still change "
            f"state, at {spells.closes[spells.state == multi_state.BOTH_ALIVE].max():g} {unit}s."
        )
    cells, se = np.where(unknown, np.nan, [estimates.cells, estimates.se])
    deliveries = born_at[np.isfinite(born_at)]
    usual_delivery = float(np.median(deliveries)) if len(deliveries) else np.inf
    dependence = fit_dependence(
        childhood_rows(pairs, born_at), mothers, adjustment, confidence, notes
    )

    around_birth = cells[at <= states.end_of_puerperium(usual_delivery, unit)]
    mother_has_died = around_birth[:, multi_state.CHILD_ONLY] + around_birth[:, multi_state.NEITHER]
    notes += states.maternal_risk_notes(np.nanmax(mother_has_died, initial=0))
    margins = _exact_margins(cells, on_records, pairs, mother, born_at.min(), confidence)
    table = states.state_table(at, cells, se, confidence, margins)
    origin, per = ("birth", "births") if usual_delivery == 0 else ("conception", "pregnancies")
    return ObservedStates(
        title="Joint states from records",
        notes=[*notes, _conventions(mother, unit, origin), states.ci_note(confidence)],
        unit=unit,
        delivery=usual_delivery,
        dependence=dependence,
        _table=table,
        _presentation=states.state_presentation(table, unit, confidence, per, origin),
    )


def _exact_margins(
    cells: Array,
    times: Array,
    pairs: multi_state.Pairs,
    records: Records,
    first_birth: float,
    confidence: float,
) -> Margins:
    """The exact margins of a state that nobody is in, or everybody, for the pairs in view."""
    order = np.argsort(pairs.lost)
    in_view = np.append(sum_from_end(records.weight[order]), 0)
    people = in_view[np.searchsorted(pairs.lost[order], times)]
    limit = upper_risk_if_none(people * records.effective_people_per_weight, confidence)[:, None]
    above = limit * (cells < _ROUNDING_ERROR)
    above[times < first_birth, multi_state.CHILD_ONLY] = (
        0  # an unborn child cannot outlive its mother
    )
    return Margins(below=limit * (cells > 1 - _ROUNDING_ERROR), above=above)


def _complete_pairs(
    data: pd.DataFrame,
    of_mothers: Description,
    of_children: Description,
    delivery: str | float,
    drop: bool,
    notes: list[Note],
) -> Array:
    """The rows with both records. A delivery marked '?' is not the blank of no live birth."""
    needed = [of_mothers.time, of_children.time, *design_columns(of_mothers.design).values()]
    lacking = lacking_values(data, [find(data, name) for name in needed if name], drop, notes)
    events = [data[find(data, one.outcome_column)] for one in (of_mothers, of_children)]
    lacking |= {column.name: lacks_event(column) for column in events if drop}
    if isinstance(delivery, str):
        column = data[find(data, delivery)]
        lacking[column.name] = not_known(column, drop=drop, blank_means="no live birth")
    dropped = lacking_any(len(data), lacking)
    outcomes = []
    if dropped.any() and not dropped.all():
        nouns = ("deaths of mothers", "deaths of children")
        for one, column, noun in zip((of_mothers, of_children), events, nouns, strict=True):
            of_one = outcomes_of(data, one, ~lacks_event(column), ~dropped)
            outcomes.append(of_one._replace(nouns=Nouns(deaths=noun)))
    said: list[Note] = []
    kept = rows_kept(len(data), lacking, said, outcomes)
    notes += [*of_kind(said, "caution"), *of_kind(said, "exclusion")]
    return kept


def _read_deliveries(data: pd.DataFrame, delivery: str | float) -> Array:
    """Each pair's time of live birth, which is infinite if there was none."""
    if isinstance(delivery, str):
        return np.nan_to_num(numbers(data, delivery, allow_missing=True), nan=np.inf)
    return np.full(len(data), quantity("delivery", delivery))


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


def _link(mother: Records, child: Records, notes: list[Note]) -> multi_state.Pairs:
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
    return multi_state.Pairs(
        mother_death=np.where(mother_seen_to_die, mother.time, np.inf),
        child_death=np.where(child_seen_to_die, child.time, np.inf),
        lost=lost,
    )


# Presentation


def _conventions(records: Records, unit: str, origin: str) -> Note:
    errors = "" if records.has_design else " Standard errors are by the infinitesimal jackknife."
    return Method(
        f"Time is in {unit}s since {origin}. Probabilities are Aalen-Johansen estimates. A state "
        f"is blank once it, or one that leads to it, is occupied but has nobody at risk.{errors}"
    )
