"""A column's cells as dates, and the signs that a spreadsheet has changed them."""

from collections.abc import Mapping

import pandas as pd

from obsrisk import mention
from obsrisk.errors import listed
from obsrisk.files import missing
from obsrisk.files.calendars import Calendar
from obsrisk.files.dates import Written, is_day_number, take_apart
from obsrisk.files.reading.source import recall
from obsrisk.notes import Assumption, Caution, Harm, Note

STAND_IN = (12 * 2000, 1)  # the month and day of a blank

_NO_DATE = {*missing.BLANK, missing.UNKNOWN_DATE}
_STATA_DAY_NUMBERS = 30_000  # under this, a number is as likely to count from 1960 as from 1900
_FEWEST_TO_SEEM_SWAPPED = 5


class DateCells:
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
        return [STAND_IN if is_blank else day_of(date) for is_blank, date in blank_or_written]


def conversion_notes(columns: Mapping[str, DateCells]) -> list[Note]:
    """Any caution is not yet warned."""
    swapped = [note for name, column in columns.items() for note in _half_converted(name, column)]
    return [*_day_number_notes(columns), *swapped]


def _day_number_notes(columns: Mapping[str, DateCells]) -> list[Note]:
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
            Caution(
                "The dates may have been misread.",
                advice=(
                    f"{said} If they are Stata's or SAS's days since 1960, times are wrong by 60 "
                    "years: save them as dates."
                ),
                harm=Harm.MEANING,
            )
        ]
    return [Assumption(advice=said)]


def _half_converted(name: str, column: DateCells) -> list[Note]:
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
        Caution(
            f"In {mention.column(name)}, days and months may be swapped.",
            advice=(
                "The days up to 12 are stored as dates, and the later ones as text. A spreadsheet "
                "does that when it takes days for months, so the stored ones may have the two "
                "swapped. Import them again as text."
            ),
            harm=Harm.MEANING,
        )
    ]
