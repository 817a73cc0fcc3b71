"""Dates of birth, entry, death and last contact, as times and events."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.checking import read_sample
from obsrisk.core.cohort.date_columns import read_dates
from obsrisk.core.cohort.description import Description, lacks_event, read_outcomes
from obsrisk.core.cohort.durations import Dates, counted_in_days, time_between
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import DROP_HINT, find, is_blank, not_known, refuse
from obsrisk.core.units import time_unit
from obsrisk.core.user_table import source_notes, with_notes
from obsrisk.errors import InputError
from obsrisk.files.calendars import calendar_named
from obsrisk.files.dates import take_apart
from obsrisk.files.vocabulary import NO, YES, word_of
from obsrisk.notes import Assumption, Harm, Note, caution


class DateRoles(NamedTuple):
    """The user's columns."""

    start: str
    last_seen: str
    death: str | None
    entry: str | None


def sample_from_dates(
    data: pd.DataFrame, given: DateRoles, description: Description, order: str | None, calendar: str
) -> Sample:
    """The user's rows with columns of times, checked. ``description`` has all but those times.

    A row whose follow-up cannot be told is refused or, with ``drop_missing``, left out.
    """
    unit, drop_missing = time_unit(str(description.unit)), description.drop_missing
    has_status = _has_status(given, description)
    roles = _found(data, given, description, has_status)
    notes = source_notes(data)
    entry_is_dated = roles.entry is not None and _holds_dates(data[roles.entry])
    dates = read_dates(
        data,
        roles.start,
        ends=[name for name in (roles.death, roles.last_seen) if name is not None],
        others=[roles.entry] if roles.entry is not None and entry_is_dated else [],
        order=order,
        calendar=calendar_named(calendar),
        notes=notes,
    )
    began, seen = dates[roles.start], dates[roles.last_seen]
    ended, has_death_date = seen, np.zeros(len(data), dtype=bool)
    undated = np.zeros(len(data), dtype=bool)
    if roles.death is not None:
        has_death_date = dates[roles.death].is_known
        ended = dates[roles.death].where(has_death_date, otherwise=seen)
        undated = _undated_deaths(data, roles, has_death_date, description, has_status, notes)
        notes += _late_death_notes(dates[roles.death], seen, roles.last_seen)
        notes += _future_death_cautions(dates[roles.death], roles.death)
    if not drop_missing:
        refuse(data[roles.start], ~began.is_known, "is missing", DROP_HINT)
        no_end = "is missing" if roles.death is None else "is missing, with no date of death,"
        refuse(data[roles.last_seen], ~ended.is_known, no_end, DROP_HINT)

    times = _follow_up(data[roles.start], began, ended, unit, notes)
    time = f"{unit}s from {roles.start}"
    added = {time: np.where(undated, np.nan, times)}
    entry = roles.entry
    lacking = {roles.start: ~began.is_known, roles.last_seen: ~ended.is_known & ~undated}
    if roles.death is not None:
        lacking[roles.death] = undated
    if roles.entry is not None and entry_is_dated:
        entry = f"{time} to {roles.entry}"
        entered = dates[roles.entry]
        added[entry] = _entries(data[roles.entry], began, entered, ended, unit, notes)
        if not drop_missing:
            refuse(data[roles.entry], ~entered.is_known, "is missing", DROP_HINT)
        lacking[roles.entry] = ~entered.is_known
    elif roles.entry is not None:
        lacking[roles.entry] = is_blank(data[roles.entry])
    if description.completed:
        added = {name: np.floor(values) for name, values in added.items()}
    if unit in ("month", "year"):
        notes.append(Assumption(f"Times are calendar {unit}s, so a birthday is a whole number."))

    description = replace(description, time=time, entry=entry, lacking=lacking, undated=undated)
    dated = (roles.start, roles.last_seen)
    if has_status:
        sample = read_sample(with_notes(data.assign(**added), notes), description)
        return replace(sample, dates=dated)
    event = f"has {roles.death}"
    timed = with_notes(data.assign(**added, **{event: has_death_date}), notes)
    sample = read_sample(timed, replace(description, event=event, event_value=True))
    return replace(sample, dates=dated, death_means=mention.words(f"a date in {roles.death!r}"))


def _has_status(given: DateRoles, description: Description) -> bool:
    """Whether a column says who died. Beside dates of death, causes do so only if one is named."""
    dates_say = given.death not in (None, given.last_seen)
    event_value = description.event_value
    names_a_cause = event_value is not None and word_of(event_value) not in YES
    return description.event is not None or (
        description.cause is not None and (names_a_cause or not dates_say)
    )


def _found(
    data: pd.DataFrame, given: DateRoles, description: Description, has_status: bool
) -> DateRoles:
    """The roles in the data's own spelling. With a status, one column may hold every exit."""
    start, last_seen = find(data, given.start), find(data, given.last_seen)
    death, entry = (None if name is None else find(data, name) for name in given[2:])
    if has_status:
        return DateRoles(start, last_seen, None if death == last_seen else death, entry)
    if death is None:
        raise InputError(
            "Say who died, with a column of dates (death=), of status (event=) "
            "or of outcomes (cause=)."
        )
    censored_value = description.censored_value_of_event
    stated = (("event_value", description.event_value, YES), ("censored_value", censored_value, NO))
    for option, value, agreeing in stated:
        if value is not None and word_of(value) not in agreeing:
            raise InputError(
                f"{option} {value!r} needs a column of status (event=). Without one, a "
                f"date in {death!r} means death."
            )
    return DateRoles(start, last_seen, death, entry)


def _holds_dates(entries: pd.Series) -> bool:
    """A column of entries may also hold times since the start, as in any ``Cohort``."""
    numbers = pd.to_numeric(entries.dropna().astype(object), errors="coerce")
    if entries.dtype.kind == "m":
        return False
    if entries.dtype.kind == "M" or numbers.isna().any():
        return True
    return all(take_apart(number) is not None for number in numbers.unique())


def _undated_deaths(
    data: pd.DataFrame,
    roles: DateRoles,
    has_date: Array,
    description: Description,
    has_status: bool,
    notes: list[Note],
) -> Array:
    """True for those who died, or may have, with no date. They must not pass for survivors."""
    column, drop_missing = data[roles.death], description.drop_missing
    if not has_status:
        undated = not_known(column, drop=drop_missing, blank_means="no death", of_dates=True)
    else:
        status = find(data, description.outcome_column)
        is_stated = ~lacks_event(data[status])
        died = np.zeros(len(data), dtype=bool)
        died[is_stated] = read_outcomes(data[is_stated], description).died
        conflict = f"is filled for somebody whom {status!r} gives as alive"
        # A blank event says nothing, but a blank cause means no outcome yet.
        is_alive = ~died if description.event is None else ~died & is_stated
        refuse(column, has_date & is_alive, conflict, "Correct one or the other.")
        undated = died & ~has_date
        fault = f"is missing for somebody whom {status!r} gives as dead"
        remedy = f"{DROP_HINT} If {roles.last_seen!r} has the dates of deaths, leave out death=."
        refuse(column, undated & (not drop_missing), fault, remedy)
    if undated.any():
        notes.append(
            caution(
                f"{undated.sum():,} of the rows dropped are or may be deaths, with no date in "
                f"{mention.column(roles.death)}. Leaving out deaths makes mortality too low.",
                advice="Find their dates, or report their number.",
            )
        )
    return undated


def _late_death_notes(died: Dates, seen: Dates, name: str) -> list[Note]:
    late = (time_between(seen, died, "day") > 0).sum()
    said = f"{late:,} deaths are dated after {mention.column(name)}, and count as deaths."
    return [Assumption(said)] if late else []


def _future_death_cautions(died: Dates, name: str) -> list[Note]:
    tomorrow = np.datetime64("today").astype(int) + 1  # which has begun in some time zones
    future = (died.is_known & (died.day_number > tomorrow)).sum()
    if not future:
        return []
    return [
        caution(
            f"{future:,} dates in {mention.column(name)} are in the future, and count as deaths.",
            advice=(
                "If such a date stands for no death, read the file with missing= (--missing). If "
                "the dates are in another calendar, convert them."
            ),
            harm=Harm.MEANING,
        )
    ]


def _follow_up(
    starts: pd.Series, began: Dates, ended: Dates, unit: str, notes: list[Note]
) -> Array:
    _check_zones(starts, began, ended)
    # Among dates with clock times, a stored midnight on the day of birth is a bare date.
    same_day = (ended.day_number == began.day_number) & ~(np.abs(ended.zone - began.zone) > 0)
    is_bare = same_day & (ended.seconds == 0)
    times = np.where(is_bare & began.is_known, 0, time_between(began, ended, unit))
    refuse(starts, times < 0, "is after the end", "Correct those dates.")
    one_clock = counted_in_days(began, ended) & (began.has_clock | ended.has_clock)
    if count := ((one_clock | (is_bare & (began.seconds > 0))) & ~np.isnan(times)).sum():
        notes.append(
            Assumption(
                f"In {count:,} rows only one of the two dates has a clock time. They are counted "
                "in whole days, so the same day is time 0."
            )
        )
    return times


def _entries(
    column: pd.Series,
    began: Dates,
    entered: Dates,
    ended: Dates,
    unit: str,
    notes: list[Note],
) -> Array:
    _check_zones(column, began, entered)
    remedy = "Nobody can enter after leaving. Correct those dates."
    refuse(column, time_between(entered, ended, "day") < 0, "is after the end", remedy)
    entries = time_between(began, entered, unit)
    if early := (entries < 0).sum():
        notes.append(
            Assumption(
                f"{early:,} dates in {mention.column(column.name)} are before the start, as when a "
                "mother is enrolled in pregnancy. Those records are observed from time 0."
            )
        )
    # An entry with a clock time may seem to follow an exit on the same day that has none.
    exits = np.maximum(time_between(began, ended, unit), 0)
    return np.clip(entries, 0, exits)


def _check_zones(column: pd.Series, began: Dates, ended: Dates) -> None:
    one_has_zone = np.isnan(began.zone) != np.isnan(ended.zone)
    is_midnight = (began.seconds == 0) | (ended.seconds == 0)
    refuse(
        column,
        one_has_zone & ~counted_in_days(began, ended) & ~is_midnight,
        "is set against a clock time, and only one of the two has a time zone,",
        "The hours between them are not known. Give every clock time a zone, or none.",
    )
