"""Reading a user's columns of dates, all in one order of day, month and year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.durations import Dates
from obsrisk.core.columns import refuse
from obsrisk.errors import choose
from obsrisk.files.calendars import Calendar, Ethiopian
from obsrisk.files.date_cells import STAND_IN, DateCells, conversion_notes
from obsrisk.files.dates import ORDERS, month_number
from obsrisk.notes import Assumption, Note, warned

_IN_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}

Reading = dict[str, Dates]


def _moments(
    column: DateCells, days: Sequence[tuple[int, int] | None], calendar: Calendar
) -> Dates:
    # A missing cell has the position -1, and so takes the last of each list.
    month, day = np.array([*days, STAND_IN]).T
    is_known = ~np.array([*column.is_blank, True])
    seconds = np.array([*(w.seconds if w else np.nan for w in column.written), np.nan])
    zone = np.array([*(w.zone if w else np.nan for w in column.written), np.nan])
    if not (seconds > 0).any():  # midnight throughout is how programs store a bare date
        seconds[:] = np.nan
    arrays = (values[column.positions] for values in (is_known, month, day, seconds, zone))
    return Dates(calendar, *arrays)


def read_dates(
    data: pd.DataFrame,
    start: str,
    ends: Sequence[str],
    others: Sequence[str],
    *,
    order: str | None,
    calendar: Calendar,
    notes: list[Note],
) -> Reading:
    """The dates of every named column. Those of ``ends`` should not come before the ``start``."""
    columns = {name: DateCells(data[name]) for name in dict.fromkeys([start, *ends, *others])}
    orders = [choose("date_order", order, ORDERS)] if order else list(ORDERS)
    if all(len(w.parts[0]) == 4 for column in columns.values() for w in column.written if w):
        orders = orders[:1]  # the year or the month's name is first throughout
    days = {o: {name: c.days(o, calendar) for name, c in columns.items()} for o in orders}
    failures = {o: sum(found.count(None) for found in days[o].values()) for o in orders}
    if min(failures.values()):
        nearest = min(orders, key=failures.__getitem__)
        for name, column in columns.items():
            _refuse_other_cells(column, days[nearest][name], calendar)

    readings = {
        o: {name: _moments(column, days[o][name], calendar) for name, column in columns.items()}
        for o in orders
        if not failures[o]
    }
    chosen = _settle_order(data, readings, start, ends)
    if not order and any(days[o] != days[chosen] for o in orders):
        notes.append(
            Assumption(
                advice=(
                    f"Dates were read as {_IN_WORDS[chosen]}, the one order that fits them all. "
                    "Give another with date_order= (--date-order)."
                )
            )
        )
    notes += _spelling_notes(columns, readings[chosen], calendar)
    return readings[chosen]


def _settle_order(
    data: pd.DataFrame, readings: dict[str, Reading], start: str, ends: Sequence[str]
) -> str:
    """The first order that fits, unless another fits too and gives other dates."""

    def runs_backwards(order: str) -> bool:
        began = readings[order][start]
        ended = [readings[order][name] for name in ends]
        return any(
            (e.is_known & began.is_known & (e.day_number < began.day_number)).any() for e in ended
        )

    chosen, *rivals = readings
    # Day-first dates with two-digit years can nearly always be read backwards too. Then follow-up
    # ends before it starts, which rules that out.
    if "ymd" in rivals and runs_backwards("ymd") and not runs_backwards(chosen):
        rivals.remove("ymd")
    for rival in rivals:
        for name, dates in readings[chosen].items():
            why = "a two-digit year first or last" if rival == "ymd" else "the day or month first"
            choices = " or ".join(map(repr, [chosen, *rivals]))
            refuse(
                data[name],
                dates.day_number != readings[rival][name].day_number,
                "has ambiguous dates",
                f"They may have {why}, and no date settles it. Give date_order={choices} "
                "(--date-order).",
            )
    return chosen


def _refuse_other_cells(
    column: DateCells, days: Sequence[tuple[int, int] | None], calendar: Calendar
) -> None:
    if None not in days:
        return
    written = column.written[days.index(None)]
    words = [part for part in written.parts if not part.isdigit()] if written else []
    remedy = "Write dates as year-month-day, such as 2020-04-23, or else all in one order."
    if written is None:
        remedy += " If such a cell means a blank, read the file with missing= (--missing)."
    elif calendar.name == "gregorian" and None not in _best_days(column, Ethiopian()):
        remedy += " For the Ethiopian calendar give calendar='ethiopian' (--calendar)."
    elif words and month_number(words[0], calendar.name) is None:
        remedy += f" {words[0]!r} is no month name that we know in the {calendar.name} calendar."
    is_no_date = np.array([*(day is None for day in days), False])[column.positions]
    refuse(column.column, is_no_date, "is not a date, or not in the order of the others,", remedy)


def _best_days(column: DateCells, calendar: Calendar) -> list[tuple[int, int] | None]:
    """A column's days in another calendar, in the order that fits best."""
    return min((column.days(order, calendar) for order in ORDERS), key=lambda d: d.count(None))


def _spelling_notes(
    columns: dict[str, DateCells], reading: Reading, calendar: Calendar
) -> list[Note]:
    notes: list[Note] = []
    if calendar.name == "ethiopian":
        notes.append(
            Assumption(
                "Dates are in the Ethiopian calendar. Pagume counts as the end of the twelfth "
                "month, so that a birthday is 12 months."
            )
        )
    if any(w and w.has_short_year for column in columns.values() for w in column.written):
        years = np.concatenate([dates.month[dates.is_known] // 12 for dates in reading.values()])
        notes.append(
            Assumption(
                advice=(
                    f"With two-digit years completed, the dates run from {years.min()} to "
                    f"{years.max()}. If that is wrong, write the years in full."
                )
            )
        )
    if years_only := [name for name, column in columns.items() if column.holds_years]:
        notes.append(
            Assumption(f"The years in {mention.columns(years_only)} were read as 1 January.")
        )
    if any((dates.has_clock & ~np.isnan(dates.zone)).any() for dates in reading.values()):
        notes.append(Assumption("Clock times were converted to the time zone of the start."))
    return [*notes, *warned(conversion_notes(columns))]
