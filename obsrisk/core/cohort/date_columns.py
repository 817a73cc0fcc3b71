"""Reading a user's columns of dates, all in one order of day, month and year."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.durations import Dates
from obsrisk.core.columns import refuse
from obsrisk.errors import choose, listed
from obsrisk.files import missing
from obsrisk.files.calendars import Calendar, Ethiopian
from obsrisk.files.dates import ORDERS, Written, is_day_number, month_number, take_apart
from obsrisk.files.reading.source import recall
from obsrisk.notes import Assumption, Harm, Note, caution

_IN_WORDS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_NO_DATE = {*missing.BLANK, missing.UNKNOWN_DATE}
_STAND_IN = (12 * 2000, 1)
_STATA_DAY_NUMBERS = 30_000  # under this, a number is as likely to count from 1960 as from 1900
_FEWEST_TO_SEEM_SWAPPED = 5

Reading = dict[str, Dates]


class _DateColumn:
    """A column's distinct cells, taken apart. Blank and unknown dates count as missing."""

    def __init__(self, column: pd.Series) -> None:
        self.column = column
        self.positions, distinct = pd.factorize(column)
        self.cells = list(distinct)
        self.is_blank = [str(cell).strip().casefold() in _NO_DATE for cell in self.cells]
        self.holds_years = column.name in recall(column, "years", []) and column.dtype.kind in "if"
        spellings = [f"{cell:.0f}-01-01" for cell in self.cells] if self.holds_years else self.cells
        self.written = [take_apart(cell) for cell in spellings]

    def days(self, order: str, calendar: Calendar) -> list[tuple[int, int] | None]:
        """Each distinct cell's month and day in this order, or None if it is then no date."""

        def day_of(written: Written | None) -> tuple[int, int] | None:
            date = written and written.year_month_day(order, calendar.name)
            return calendar.month_and_day(*date) if date else None

        blank_or_written = zip(self.is_blank, self.written, strict=True)
        return [_STAND_IN if is_blank else day_of(date) for is_blank, date in blank_or_written]

    def moments(self, days: Sequence[tuple[int, int] | None], calendar: Calendar) -> Dates:
        # A missing cell has the position -1, and so takes the last of each list.
        month, day = np.array([*days, _STAND_IN]).T
        is_known = ~np.array([*self.is_blank, True])
        seconds = np.array([*(w.seconds if w else np.nan for w in self.written), np.nan])
        zone = np.array([*(w.zone if w else np.nan for w in self.written), np.nan])
        if not (seconds > 0).any():  # midnight throughout is how programs store a bare date
            seconds[:] = np.nan
        arrays = (values[self.positions] for values in (is_known, month, day, seconds, zone))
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
    columns = {name: _DateColumn(data[name]) for name in dict.fromkeys([start, *ends, *others])}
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
        o: {name: column.moments(days[o][name], calendar) for name, column in columns.items()}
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
    column: _DateColumn, days: Sequence[tuple[int, int] | None], calendar: Calendar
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


def _best_days(column: _DateColumn, calendar: Calendar) -> list[tuple[int, int] | None]:
    """A column's days in another calendar, in the order that fits best."""
    return min((column.days(order, calendar) for order in ORDERS), key=lambda d: d.count(None))


def _spelling_notes(
    columns: dict[str, _DateColumn], reading: Reading, calendar: Calendar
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
    notes += _day_number_notes(columns)
    notes += [note for name, column in columns.items() for note in _half_converted(name, column)]
    return notes


def _day_number_notes(columns: dict[str, _DateColumn]) -> list[Note]:
    numbers = {
        name: [float(cell) for cell in column.cells if is_day_number(cell)]
        for name, column in columns.items()
    }
    names = [name for name in numbers if numbers[name]]
    if not names:
        return []
    said = f"The numbers in {listed(names)} were read as a spreadsheet's days since 1900."
    every_number = [number for name in names for number in numbers[name]]
    dates = sum(written is not None for column in columns.values() for written in column.written)
    if max(every_number) < _STATA_DAY_NUMBERS and len(every_number) < dates:
        return [
            caution(
                "The dates may have been misread.",
                advice=(
                    f"{said} If they are Stata's or SAS's days since 1960, times are wrong by 60 "
                    "years: save them as dates."
                ),
                harm=Harm.MEANING,
            )
        ]
    return [Assumption(advice=said)]


def _half_converted(name: str, column: _DateColumn) -> list[Note]:
    """A spreadsheet that expects the other order converts the days up to 12, and swaps them."""
    dates = [written.parts for written in column.written if written]
    numeric = [tuple(map(int, parts)) for parts in dates if "".join(parts).isdigit()]
    converted = [day for first, _, day in numeric if first > 1000]
    left_as_text = [max(first, second) for first, second, _ in numeric if first <= 1000]
    if len(converted) < _FEWEST_TO_SEEM_SWAPPED or not left_as_text:
        return []
    if max(converted) > 12 or min(left_as_text) <= 12:
        return []
    return [
        caution(
            f"In {mention.column(name)}, days and months may be swapped.",
            advice=(
                "The days up to 12 are stored as dates, and the later ones as text. A spreadsheet "
                "does that when it takes days for months, so the stored ones may have the two "
                "swapped. Import them again as text."
            ),
            harm=Harm.MEANING,
        )
    ]
