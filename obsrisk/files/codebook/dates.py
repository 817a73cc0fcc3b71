"""Reading the dates of a codebook, where one bad cell must not stop the rest."""

import datetime as dt
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.errors import InputError, nearest
from obsrisk.files import missing
from obsrisk.files.calendars import Calendar, Ethiopian, Gregorian
from obsrisk.files.codebook.codebook import Entry, text_of
from obsrisk.files.codebook.columns import Cells, TypedColumn
from obsrisk.files.date_cells import DateCells, conversion_notes
from obsrisk.files.dates import ORDERS, Written
from obsrisk.notes import Assumption, Caution, Harm, Note

_FIRST_DAY = dt.date(1970, 1, 1)  # from which a calendar counts
_FIRST_YEAR = 1700  # pandas can hold no date that is much earlier
_IN_ANOTHER_ORDER = "has its day, month and year in another order"
_SELDOM = 0.02
_FAR_WIDER = 3  # times the span of years, as when days are taken for two-digit years


def date_cells(cells: Cells, name: object) -> DateCells:
    """Any cell that is not filled in is blank there."""
    values = np.array([*cells.values, None], dtype=object)
    places = np.where(cells.is_filled[cells.places], cells.places, -1)
    return DateCells(pd.Series(values[places], name=name, dtype=object))


def calendar_of(entry: Entry) -> Calendar:
    return Ethiopian() if entry.is_ethiopian else Gregorian()


def likely_orders(columns: Mapping[Entry, DateCells]) -> list[str]:
    """The orders under which the most cells are dates. Of any that agree throughout, the first."""
    days = {
        order: [
            day for one, cells in columns.items() for day in cells.days(order, calendar_of(one))
        ]
        for order in ORDERS
    }
    fewest_failures = min(own.count(None) for own in days.values())
    fitting: dict[str, list[tuple[int, int] | None]] = {}
    for order, own in days.items():
        if own.count(None) == fewest_failures and own not in fitting.values():
            fitting[order] = own
    spans = {order: _years_spanned(own) for order, own in fitting.items()}
    return [order for order in fitting if spans[order] <= _FAR_WIDER * min(spans.values())]


def _years_spanned(days: list[tuple[int, int] | None]) -> float:
    years = [month // 12 for month, _ in filter(None, days)] or [0]
    return 1 + np.ptp(np.quantile(years, [0.1, 0.9]))


def typed_dates(columns: Mapping[Entry, Cells]) -> dict[Entry, TypedColumn]:
    """A cell that is no date, or comes too early, is marked as unknown. It is never a blank."""
    written = {entry: date_cells(cells, entry.name) for entry, cells in columns.items()}
    orders = likely_orders({one: cells for one, cells in written.items() if not one.written_as})
    typed = {}
    for entry, cells in written.items():
        typed[entry] = _read(entry, columns[entry], cells, entry.written_as or orders[0])
        others = [cells.days(order, calendar_of(entry)) for order in orders]
        if not entry.written_as and any(one != others[0] for one in others):
            choices = " or ".join(map(repr, orders))
            typed[entry].question = f"has dates that can be read in two orders. Write {choices}"
    if any(one.question for one in typed.values()):
        return typed

    as_read = {entry: one.values.copy() for entry, one in typed.items()}
    for entry, one in typed.items():
        for earlier in (_entry_named(name, columns) for name in entry.after):
            too_early = is_before(as_read[entry], as_read[earlier]) & (one.problems == "")
            shown = columns[earlier].typed[too_early].map(text_of)
            one.problems[too_early] = f"is before {earlier.column} (" + shown + ")"
        one.values = _as_column(one.values, one.problems, columns[entry])
    return typed


def _read(entry: Entry, cells: Cells, dates: DateCells, order: str) -> TypedColumn:
    calendar = calendar_of(entry)
    in_each_order = {one: dates.days(one, calendar) for one in ORDERS}
    distinct: list[dt.date | None] = [None] * (len(dates.cells) + 1)  # a blank takes the last
    faults = np.full(len(distinct), "", dtype=object)
    for place, (day, written) in enumerate(zip(in_each_order[order], dates.written, strict=True)):
        if day and written and day[0] >= 12 * _FIRST_YEAR:
            distinct[place] = _moment(calendar, day, written)
        elif not day and any(days[place] for days in in_each_order.values()):
            faults[place] = _IN_ANOTHER_ORDER
        else:
            faults[place] = "is not a possible date"
    problems = cells.first_problems()[cells.places] + faults[dates.positions]
    years = [moment.year for moment in distinct if moment]
    notes = _notes_of(entry, dates, years, (problems == _IN_ANOTHER_ORDER).sum())
    return TypedColumn(np.array(distinct, dtype=object)[dates.positions], problems, notes=notes)


def _notes_of(entry: Entry, dates: DateCells, years: list[int], out_of_order: int) -> list[Note]:
    notes = conversion_notes({entry.name: dates})
    if out_of_order > max(1, _SELDOM * (dates.positions >= 0).sum()):
        notes.append(
            Caution(
                f"In {mention.column(entry.name)}, {out_of_order:,} dates are in another order "
                "than the one that was read, so others may have their day and month swapped.",
                advice="Check the order in the codebook, and that the whole register keeps to it.",
                harm=Harm.MEANING,
            )
        )
    if entry.is_ethiopian:
        notes.append(Assumption("Dates were converted from the Ethiopian calendar."))
    if years and any(written and written.has_short_year for written in dates.written):
        span = f"from {min(years)} to {max(years)}"
        said = f"With two-digit years completed, {entry.column!r} runs {span}."
        notes.append(Assumption(advice=said))
    return notes


def _moment(calendar: Calendar, day: tuple[int, int], written: Written) -> dt.date:
    """A date, with its clock time if it has one. Midnight is how programs store a bare date."""
    month, of_month = day
    date = _FIRST_DAY + dt.timedelta(int(calendar.first_day(np.array(month))) + of_month - 1)
    if math.isnan(written.zone) and not written.seconds > 0:
        return date
    zone = None if math.isnan(written.zone) else dt.timezone(dt.timedelta(seconds=written.zone))
    return dt.datetime.combine(date, dt.time(), zone) + dt.timedelta(seconds=written.seconds)


def is_before(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    """By the clock if both have one of the same kind, and otherwise by the day."""

    def one_is_before(this: Any, that: Any) -> bool:
        if not all(isinstance(one, dt.date) and pd.notna(one) for one in (this, that)):
            return False
        has_clocks = isinstance(this, dt.datetime) and isinstance(that, dt.datetime)
        if has_clocks and (this.tzinfo is None) == (that.tzinfo is None):
            return this < that
        return this.toordinal() < that.toordinal()

    return np.array(list(map(one_is_before, these, those)), dtype=bool)


def _entry_named(name: str, columns: Mapping[Entry, Cells]) -> Entry:
    by_name = {str(one.column): one for one in columns} | {str(one.name): one for one in columns}
    if name not in by_name:
        hint = nearest(name, [one.name for one in columns])
        raise InputError(f"The codebook says 'after {name}', and has no such date. {hint}")
    return by_name[name]


def _as_column(moments: np.ndarray, problems: np.ndarray, cells: Cells) -> object:
    """Pandas' own dates, unless the column must also hold marks or time zones."""
    is_unknown = (problems != "") | cells.is_unknown
    if is_unknown.any() or any(getattr(moment, "tzinfo", None) for moment in moments):
        return np.where(is_unknown, missing.UNKNOWN_DATE, moments)
    return pd.to_datetime(moments).as_unit("ns").array
