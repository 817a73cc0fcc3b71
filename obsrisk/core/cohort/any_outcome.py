"""Records whose outcome is a column, and has no time: those of a table, or of a cohort."""

from dataclasses import replace
from typing import Any, TypedDict, Unpack

import numpy as np

from obsrisk import mention
from obsrisk.core.cohort.checking import read_sample
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.cohort.description import Description
from obsrisk.core.cohort.imputed import Imputed
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find, holds_numbers
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.user_table import as_frame
from obsrisk.errors import InputError
from obsrisk.notes import Counted, LeftOut, OfDesign, OfFollowUp, of_kind, warned

_FREQUENCY = "(frequency)"


class OfTable(TypedDict):
    """What a cohort knows of its rows, and must be said of a table's."""

    design: SurveyDesign | None
    frequency: str | None
    drop_missing: bool


def sample_with_outcome(
    data: Any, outcome: str | None, event_value: Any, **of_table: Unpack[OfTable]
) -> Sample:
    """The rows with a yes-or-no outcome. Unless a column is named, a cohort keeps its own."""
    if not isinstance(data, Cohort):
        if outcome is None:
            raise InputError("Name the column of the outcome with outcome=, or give a Cohort.")
        return _of_table(data, outcome, event_value, of_table)
    sample = _of_cohort(data, of_table)
    column = None if outcome is None else find(sample.data, outcome)
    if column is None and event_value is not None:
        raise InputError(
            "A Cohort already says who died. Leave out event_value=, or name another column with "
            "outcome=."
        )
    if column is None or (column == sample.event and event_value is None):
        return sample
    if column == sample.event and sample.has_times:
        raise InputError(
            f"Column {column!r} is this cohort's own event, whose follow-up differs between "
            "people. Leave out event_value= here, and say it where the Cohort is made."
        )
    return without_times(sample, column, event_value)


def sample_with_no_outcome(data: Any, **of_table: Unpack[OfTable]) -> Sample:
    """The rows alone, to be described, or to have their counts read."""
    if isinstance(data, Cohort):
        return without_times(_of_cohort(data, of_table), None, None)
    return _of_table(data, None, None, of_table)


def sample_with_any_outcome(
    data: Any, outcome: str | None, event_value: Any, **of_table: Unpack[OfTable]
) -> tuple[Sample, list[str]]:
    """The rows, and any column that was named as their outcome. That may hold counts."""
    if outcome is not None and event_value is None:
        counted = sample_with_no_outcome(data, **of_table)
        column = counted.data[find(counted.data, outcome)]
        if holds_numbers(column) and column.max() > 1:
            return counted.complete_in([outcome], list(counted.notes)), [column.name]
    sample = sample_with_outcome(data, outcome, event_value, **of_table)
    return sample, sample.find_columns(outcome)


def _of_table(data: Any, outcome: str | None, event_value: Any, of_table: OfTable) -> Sample:
    if isinstance(data, Imputed):
        raise InputError("Only a model takes imputations. Give this the data themselves.")
    told = Description(time=None, event=outcome, event_value=event_value, **of_table)
    return read_sample(as_frame(data), told)


def _of_cohort(cohort: Cohort, of_table: OfTable) -> Sample:
    if given := [f"{name}=" for name, value in of_table.items() if value]:
        raise InputError(
            f"A Cohort already says how its people were sampled. Leave out {', '.join(given)} "
            "here, and say it where the Cohort is made."
        )
    return sample_of(cohort)


def without_times(sample: Sample, outcome: str | None, event_value: Any) -> Sample:
    """A cohort's rows with another outcome, or none. They keep their whole design."""
    if not sample.records.is_last.all():
        sample = _one_row_each(sample)
    if outcome is not None and outcome in sample.asked_of:
        sample = _those_asked(sample, outcome)
    records, data = sample.records, sample.data.copy(deep=False)
    if records.frequency is not None:
        data[_FREQUENCY] = records.frequency
    told = Description(
        time=None,
        event=outcome,
        event_value=event_value,
        design=sample.design,
        frequency=None if records.frequency is None else _FREQUENCY,
        drop_missing=sample.drop_missing,
    )
    read = read_sample(data, told, records.clusters)

    of_rows = [note for note in sample.notes if isinstance(note, OfDesign) or note in read.notes]
    notes = [*of_rows, *of_kind(sample.notes, "exclusion"), *read.notes]
    notes += warned(sample.column_notes.get(outcome or "", ()))
    nouns = replace(read.nouns, people=sample.nouns.people)
    return replace(
        sample,
        data=read.data.drop(columns=_FREQUENCY, errors="ignore"),
        records=replace(read.records, nouns=nouns),
        notes=tuple(note for note in dict.fromkeys(notes) if not isinstance(note, OfFollowUp)),
        death_means=read.death_means,
        event=read.event,
        event_doubts=(),
        cause=None,
        dates=None,
        has_times=False,
    )


def _one_row_each(sample: Sample) -> Sample:
    """Each person's last row stands for them all, if they differ only in their follow-up."""
    records = sample.records
    others = sample.data.drop(columns=list(sample.described_columns), errors="ignore")
    changing = [
        name
        for name, column in others.items()
        if records.changes_within_a_person(column.factorize()[0])
    ]
    if changing:
        raise InputError(
            f"Column {changing[0]!r} changes during some people's follow-up, so they have no one "
            "row. Give a DataFrame with a row for each person."
        )
    last_rows = np.flatnonzero(records.is_last)
    return replace(sample, data=sample.data.iloc[last_rows], records=records.take(last_rows))


def _those_asked(sample: Sample, outcome: str) -> Sample:
    """A blank in a question that was put only to some is no missing value."""
    is_asked = sample.data[outcome].notna().to_numpy()
    if is_asked.all() or not is_asked.any():
        return sample
    count, total = int((~is_asked).sum()), len(is_asked)
    said = (
        f"Of {total:,} {sample.nouns.people.lower()}, {count:,} were left out, since "
        f"{mention.column(outcome)} is known only for {sample.asked_of[outcome]}."
    )
    return replace(
        sample,
        data=sample.data[is_asked],
        records=sample.records.take(np.flatnonzero(is_asked)),
        notes=(*sample.notes, LeftOut.of(said, Counted(count, total, {"not asked": count}))),
    )
