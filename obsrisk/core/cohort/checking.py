"""Checking a user's times, entries, frequencies and persons once, to make a cohort's ``Sample``."""

from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.causes import absent_value_notes, competing_causes
from obsrisk.core.cohort.description import (
    Description,
    read_outcomes,
    rows_with_a_record,
    stated_frequencies,
)
from obsrisk.core.cohort.events import Events
from obsrisk.core.cohort.follow_up import checked_follow_up, with_entries_at_risk
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import DROP_HINT, find, numbers, refuse
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.completed_units import read_observed_fractions
from obsrisk.core.records.design import (
    SurveyDesign,
    design_columns,
    persons_as_clusters,
    read_clusters,
    sampling_weights,
)
from obsrisk.core.records.episodes import infer_subjects
from obsrisk.core.records.records import Records, successive_rows
from obsrisk.core.round_off import snap_to_whole, tie
from obsrisk.core.units import DAYS, TimeUnit, read_unit
from obsrisk.core.user_table import source_notes, source_wording
from obsrisk.errors import InputError
from obsrisk.files.reading.variables import as_typed
from obsrisk.notes import (
    Assumption,
    Method,
    Note,
    OfFollowUp,
    caution,
    warned,
    without_design_notes,
)

_MOST_CELLS_COPIED = 10**7


def read_times(
    data: pd.DataFrame, name: str, unit: str, completed: bool, notes: list[Note]
) -> Array:
    column = data[find(data, name)]
    if column.dtype.kind == "m":
        data = _in_units(column, unit, completed, notes).to_frame()
    times = numbers(data, name, if_missing=DROP_HINT)
    if column.dtype == np.float32:
        times = as_typed(times)
    if completed:
        times = snap_to_whole(times)
        remedy = (
            "Completed times are whole. For exact times leave out completed=True (--completed)."
        )
        refuse(column, times != np.floor(times), "has a fraction", remedy)
    return times


def _in_units(durations: pd.Series, unit: str, completed: bool, notes: list[Note]) -> pd.Series:
    if unit in ("month", "year"):
        raise InputError(
            f"Column {durations.name!r} holds durations (Timedelta), which have no calendar "
            f"{unit}s: 365 days would fall short of a birthday. Give unit='day', or build the "
            "cohort from its dates with Cohort.from_dates."
        )
    notes.append(
        Assumption(advice=f"The durations in column {durations.name!r} were read in {unit}s.")
    )
    times = durations / np.timedelta64(round(24 * DAYS[unit]), "h")
    return np.floor(times) if completed else times


def read_periods(
    data: pd.DataFrame, entry: str, time: str, unit: str, completed: bool, notes: list[Note]
) -> tuple[Array, Array]:
    """Times of entry and of exit, equal where they differ by round-off."""
    exits = read_times(data, time, unit, completed, notes)
    entries = read_times(data, entry, unit, completed, notes)
    (entries, exits), tied = tie(entries, exits)
    notes += tied
    remedy = f"Nobody can enter after leaving; check it against {time!r}."
    refuse(data[find(data, entry)], entries > exits, "is after the exit", remedy)
    return entries, exits


def read_frequencies(data: pd.DataFrame, name: str) -> Array:
    counts = snap_to_whole(numbers(data, name, if_missing=DROP_HINT))
    remedy = "A frequency counts people; give sampling weights as SurveyDesign(weight=...)."
    refuse(data[find(data, name)], counts % 1 != 0, "has a fraction", remedy)
    return counts


def read_subjects(data: pd.DataFrame, name: str, entries: Array | None, exits: Array) -> Array:
    """Each row's person, numbered from 0. A person's rows must not overlap."""
    column = data[find(data, name)]
    refuse(column, column.isna(), "is missing", DROP_HINT)
    subject, _ = pd.factorize(column)
    if entries is None:
        entries = np.zeros(len(exits))
    row, next_row = successive_rows(subject, entries, exits)
    overlaps = np.zeros(len(exits), dtype=bool)
    overlaps[next_row] = entries[next_row] < exits[row]
    remedy = "Each of a person's rows must start (entry=) where the last one ended, or later."
    refuse(column, overlaps, "has overlapping periods", remedy)
    return subject


def read_sample(
    whole: pd.DataFrame,
    description: Description,
    clusters: Clusters | None = None,
    kept: Array | None = None,
) -> Sample:
    """The checked rows of a table. ``clusters`` places them in a larger design, if any.

    ``kept`` says which rows to use, if the caller has already dropped the incomplete ones.
    """
    has_times = description.time is not None
    if has_times and description.event is None and description.cause is None:
        raise InputError("Name the column that says who died with event=.")
    _check_exact_times(description)
    notes = _notes_of_table(whole, description)
    unit: TimeUnit = "month"  # which means nothing if there are no times
    if has_times:
        unit = read_unit(
            description.unit, _names(whole, description.time, description.entry), notes
        )
    if kept is None:
        kept = rows_with_a_record(whole, description, notes)
    data = whole if kept is None else whole[kept]
    data = data.copy(deep=data.size <= _MOST_CELLS_COPIED)

    records, events = _read_records(data, description, unit, notes)
    if description.design is not None:
        weights = sampling_weights(description.design, data, records, notes)
        kept = np.ones(len(whole), dtype=bool) if kept is None else kept
        if clusters is None:
            clusters = _whole_design(whole, kept, records, description, description.design)
        else:
            clusters = clusters.take(kept)
        records = replace(records, sampling_weight=weights, clusters=clusters)
        notes += clusters.notes
    elif robust := persons_as_clusters(records):
        records = replace(records, clusters=robust)
        notes += robust.notes
    if has_times:
        is_said_censored = description.censored_value is not None
        records = checked_follow_up(records, events, unit, notes, is_said_censored=is_said_censored)
    if description.completed:
        fractions = read_observed_fractions(
            records, unit, description.exact_exit, description.exact_entry
        )
        records = replace(records, observed_fractions=fractions)
        notes.append(Method(f"Times are completed {unit}s: a death at t happened in [t, t + 1)."))
    cluster = design_columns(description.design).get("cluster")
    return Sample(
        data=data,
        records=records,
        unit=unit,
        design=description.design,
        notes=tuple(dict.fromkeys(notes)),
        drop_missing=description.drop_missing,
        death_means=events.death_means,
        cause=None if description.cause is None else find(data, description.cause),
        event=None if description.event is None else find(data, description.event),
        cluster=None if cluster is None else find(data, cluster),
        event_doubts=events.doubts,
        censored_value=description.censored_value,
        wording=source_wording(whole),
        has_times=has_times,
        described_columns=_names(data, *description.columns),
    )


def _check_exact_times(description: Description) -> None:
    for name, value in (
        ("exact_exit", description.exact_exit),
        ("exact_entry", description.exact_entry),
    ):
        if value is None:
            continue
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be True or False, not {value!r}.")
        if not description.completed:
            raise InputError(f"{name} speaks of completed times. Add completed=True (--completed).")
    if description.exact_entry is not None and description.entry is None:
        raise InputError("exact_entry speaks of times of entry. Name their column with entry=.")


def _notes_of_table(data: pd.DataFrame, description: Description) -> list[Note]:
    """The table's own notes, and a caution if it is a survey's and its design was left behind."""
    notes = source_notes(data)
    if description.time is None:
        notes = [note for note in notes if not isinstance(note, OfFollowUp)]
    kept = without_design_notes(notes)
    if description.design is None and len(kept) < len(notes):
        kept.append(
            caution(
                "These rows are from a survey, but its weights, clusters and strata were not "
                "used. Estimates describe the sample, and their confidence intervals are too "
                "narrow.",
                advice="Give the survey's cohort itself, or design=cohort.design.",
            )
        )
    return kept


def _read_records(
    data: pd.DataFrame, description: Description, unit: str, notes: list[Note]
) -> tuple[Records, Events]:
    """Everything but the design."""
    completed = bool(description.completed)
    if description.time is None:
        entries, exits = None, np.zeros(len(data))
    elif description.entry is None:
        entries, exits = None, read_times(data, description.time, unit, completed, notes)
    else:
        entries, exits = read_periods(
            data, description.entry, description.time, unit, completed, notes
        )
    events = read_outcomes(data, description)
    notes += warned(events.notes)
    counts = (
        None if description.frequency is None else read_frequencies(data, description.frequency)
    )
    records = Records(
        exits, events.died, entries, frequency=counts, completed=completed, nouns=events.nouns
    )

    persons = None
    if description.subject is not None:
        persons = read_subjects(data, description.subject, entries, exits)
    elif description.entry is not None:
        changing = _names(
            data, description.time, description.entry, description.event, description.cause
        )
        fixed = _names(data, description.frequency, *design_columns(description.design).values())
        others = data.drop(columns=[name for name in changing if name not in fixed])
        persons = infer_subjects(records, others, fixed, notes)
    records = with_entries_at_risk(replace(records, subject=persons), notes)
    return _with_competing(records, events, data, description, notes), events


def _with_competing(
    records: Records,
    events: Events,
    data: pd.DataFrame,
    description: Description,
    notes: list[Note],
) -> Records:
    competing = events.competing
    if description.cause is not None:
        causes, censored_value = data[find(data, description.cause)], description.censored_value
        notes += warned(absent_value_notes(causes, censored_value))
        has_event_column = description.event is not None
        of_causes = competing_causes(
            causes, records, censored_value, has_event_column=has_event_column
        )
        competing = of_causes or competing
    return replace(records, competing=competing)


def _names(data: pd.DataFrame, *names: str | None) -> list[str]:
    return list(dict.fromkeys(find(data, name) for name in names if name is not None))


def _whole_design(
    whole: pd.DataFrame,
    kept: Array,
    records: Records,
    description: Description,
    design: SurveyDesign,
) -> Clusters:
    """The clusters of the kept rows, among those of every row that has a place in the design.

    A cluster whose rows were all dropped was still drawn, and its total of 0 adds to the variance.
    """
    person = np.arange(len(whole))
    if description.subject is not None:
        numbered, _ = pd.factorize(whole[find(whole, description.subject)])
        person = np.where(numbered < 0, person + len(whole), numbered)
    elif records.subject is not None:
        person[kept] = records.subject + len(whole)
    copies = None
    if description.frequency is not None:
        copies = stated_frequencies(whole, description.frequency)
        copies[kept] = records.people

    placed = whole[_names(whole, design.cluster, design.strata)].notna().all(axis=1).to_numpy()
    placed = placed | kept  # so that a row in use with no cluster is refused
    if placed.all():
        return read_clusters(design, whole, pd.factorize(person)[0], copies).take(kept)
    copies = None if copies is None else copies[placed]
    clusters = read_clusters(design, whole[placed], pd.factorize(person[placed])[0], copies)
    return clusters.take(kept[placed])
