"""DHIS2's periods. A code does not say its calendar, so it is put in order and never dated."""

import datetime as dt
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, Self, get_args

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.errors import InputError, choose
from obsrisk.files.codebook.codebook import text_of
from obsrisk.files.dates import ORDERS, month_number, take_apart
from obsrisk.maternity.inputs.cells import column_in
from obsrisk.wording import unaccented

Every = Literal["week", "month", "quarter", "half-year", "year"]

_WEEKS_IN_A_YEAR = 365.2425 / 7
_FINANCIAL_YEARS = {"April": 3, "July": 6, "Sep": 8, "Oct": 9, "Nov": 10}  # and their first months
_YEAR = r"(?P<year>(?:19|20|21)\d\d)"
_PART = r"(?:(?P<letter>[qsw]) ?)?(?P<number>\d\d?)"
_NAME = r"(?P<name>[^\W\d]+)\.?"
_AS_WRITTEN = [
    re.compile(pattern)
    for pattern in (
        _YEAR,
        rf"{_YEAR}[ /-]?(?=\d\d|\D){_PART}",
        rf"{_YEAR}[ /-](?P<number>\d)",
        rf"{_PART}[ /-]{_YEAR}",
        rf"{_YEAR}[ /-]?{_NAME}",
        rf"{_NAME}[ /,-]*{_YEAR}",
        rf"{_NAME}-(?P<year>\d\d)",  # as a spreadsheet shows a month
    )
]
_HOW_TO_WRITE = "Write periods as 202003, 2020Q1, 2020W10, 2020S1, 2020 or 2020July."
_IN_A_TABLE = f"{_HOW_TO_WRITE} Or give a column 'year' beside 'month'."


class Span(NamedTuple):
    """A kind of period. Its periods are numbered in steps of one, from a year 0."""

    name: str
    months: int  # or 0, for a week
    letter: str = ""  # of its code
    opens: int = 0  # the month in which its year starts, from 0

    @property
    def per_year(self) -> float:
        return 12 / self.months if self.months else _WEEKS_IN_A_YEAR

    @property
    def every(self) -> Any:
        """The value of the option that keeps these periods."""
        return self.name.removeprefix("financial ")

    def year_and_number(self, step: int) -> tuple[int, int]:
        if not self.months:
            return dt.date.fromordinal(7 * step + 1).isocalendar()[:2]
        year, before = divmod(step, 12 // self.months)
        return year, before + 1

    def step_of(self, year: int, number: int) -> int:
        if not self.months:
            return dt.date.fromisocalendar(year, number, 1).toordinal() // 7
        if not 1 <= number <= self.per_year:
            raise ValueError(number)
        return year * (12 // self.months) + number - 1

    def code(self, step: int) -> str:
        year, number = self.year_and_number(int(step))
        if self.months == 12:
            return f"{year}{self.letter}"
        return f"{year}{number:02}" if self.months == 1 else f"{year}{self.letter}{number}"

    def words(self, step: int) -> str:
        year, number = self.year_and_number(int(step))
        if self.months == 12:
            return f"{year}/{(year + 1) % 100:02}" if self.opens else str(year)
        return f"{year}-{number:02}" if self.months == 1 else f"{year} {self.letter}{number}"


WEEK, MONTH, YEAR = Span("week", 0, "W"), Span("month", 1), Span("year", 12)
_QUARTER, _HALF_YEAR = Span("quarter", 3, "Q"), Span("half-year", 6, "S")
_SPANS = {span.name: span for span in (WEEK, MONTH, _QUARTER, _HALF_YEAR, YEAR)}
_BY_LETTER = {span.letter.lower(): span for span in (WEEK, _QUARTER, _HALF_YEAR)}


class CodedPeriod(NamedTuple):
    span: Span
    step: int


@dataclass(frozen=True, eq=False)
class RowPeriods:
    """The period of each row."""

    span: Span
    steps: Array

    @property
    def in_words(self) -> str:
        """Such as "2019 to 2023", or "2019-03 to 2020-02"."""
        first, last = self.steps.min(), self.steps.max()
        span, around = self.span, np.array([first - 1, first, last, last + 1])
        if not span.opens:
            before, first_year, last_year, after = RowPeriods(span, around).within(YEAR).steps
            if before < first_year and last_year < after:
                span, first, last = YEAR, first_year, last_year
        return " to ".join(dict.fromkeys([span.words(first), span.words(last)]))

    def take(self, rows: Array) -> Self:
        return type(self)(self.span, self.steps[rows])

    def every(self, every: str | None) -> Self:
        """The longer periods that these fall in. A financial year is a year."""
        span = self.span if every is None else _SPANS[choose("every", every, get_args(Every))]
        return self if span.months == self.span.months else self.within(span)

    def within(self, longer: Span) -> Self:
        own = self.span
        if longer == own:
            return self
        if own == WEEK and longer == YEAR:
            weeks, places = np.unique(self.steps, return_inverse=True)
            years = np.array([own.year_and_number(week)[0] for week in weeks.tolist()])
            return type(self)(YEAR, years[places])
        shift = own.opens - longer.opens
        if not (own.months and longer.months) or longer.months % own.months or shift % own.months:
            raise InputError(f"The periods are {own.name}s, which do not make {longer.name}s.")
        return type(self)(longer, (self.steps * own.months + shift) // longer.months)

    def are_in(self, code: object, option: str) -> Array:
        """Which rows fall in the period that an option names."""
        span, step = named_period(code, option)
        is_in = self.within(span).steps == step
        if not is_in.any():
            raise InputError(f"No row is of {span.words(step)}. They are of {self.in_words}.")
        return is_in

    def step_starting(self, code: object, option: str) -> int:
        """The step of the period that starts when the named one does."""
        own, (span, step) = self.span, named_period(code, option)
        if span == own:
            return step
        if own.months and span.months:
            start, months_over = divmod(step * span.months + span.opens - own.opens, own.months)
            if not months_over:
                return start
        example = own.code(self.steps.max())
        raise InputError(f"{option}= must be the start of a {own.name}, such as {example}.")


def period_of(cell: object) -> CodedPeriod | None:
    """What a code or a month's name stands for, if it is a period."""
    text = text_of(cell)
    if (start := text[4:]) in _FINANCIAL_YEARS and text[:4].isdigit():
        return CodedPeriod(
            Span("financial year", 12, start, _FINANCIAL_YEARS[start]), int(text[:4])
        )
    text = unaccented(text).casefold()
    for match in filter(None, (pattern.fullmatch(text) for pattern in _AS_WRITTEN)):
        parts = match.groupdict()
        year = int(parts["year"])
        if year < 100:
            year += 2000
        if len(parts) == 1:
            return CodedPeriod(YEAR, year)
        span = _BY_LETTER.get(parts.get("letter") or "", MONTH)
        with suppress(ValueError):
            number = _month_named(parts["name"]) if "name" in parts else int(parts["number"])
            return CodedPeriod(span, span.step_of(year, number))
    return None


def _month_named(name: str) -> int:
    """Or 0. Ethiopia's few days of Pagume end its twelfth month."""
    return min(month_number(name, "gregorian") or month_number(name, "ethiopian") or 0, 12)


def named_period(code: object, option: str) -> CodedPeriod:
    if (period := period_of(code)) is None:
        raise InputError(f"{option}= cannot be {code!r}. {_HOW_TO_WRITE}")
    return period


def period_columns(data: pd.DataFrame) -> list[pd.Series]:
    """The column of periods; or else those of the year and of its part; or else one of dates."""
    year = column_in(data, "year")
    parts = [column_in(data, name) for name in ("week", "month", "quarter")]
    part = next((column for column in parts if column is not None), None)
    date = column_in(data, "date")
    if date is not None and year is not None and date.nunique() <= year.nunique():
        date = None  # it says no more than the year, and may be that of the export
    for columns in ([column_in(data, "period")], [year, part], [part], [date]):
        if all(column is not None for column in columns):
            return columns
    return [] if year is None else [year]


def periods_in(data: pd.DataFrame) -> RowPeriods | None:
    """The period of each row, if the table has periods. They must all be of one kind."""
    if not (columns := period_columns(data)):
        return None
    for column in columns:
        refuse(column, column.isna(), "is missing", "Give every row its period.")
    column = columns[-1]  # the finest, by which errors name their rows
    places, cells = pd.factorize(pd.MultiIndex.from_arrays(columns))
    letter = {"week": "W", "quarter": "Q"}.get(str(column.name).strip().casefold(), "")
    periods = [_period_from(parts, letter) for parts in cells]
    if not any(periods):
        periods = _periods_of_dates([parts[-1] for parts in cells]) or periods
    refuse(column, np.array([not one for one in periods])[places], "is no period", _IN_A_TABLE)

    spans, steps = zip(*filter(None, periods), strict=True)
    usual = spans[np.bincount(np.array([spans.index(span) for span in spans])[places]).argmax()]
    refuse(
        column,
        np.array([span != usual for span in spans])[places],
        f"mixes kinds of period. Most are {usual.name}s, but it has another kind",
        "A longer period's row would count the same births again, so keep one kind.",
    )
    return RowPeriods(usual, np.array(steps)[places])


def _period_from(parts: tuple[object, ...], letter: str) -> CodedPeriod | None:
    """From one cell, or from a year and its month, quarter or week."""
    if len(parts) == 1:
        return period_of(parts[0])
    year, part = map(text_of, parts)
    in_full = f"{year} {letter}{part}" if part.isdigit() else f"{year} {part}"
    return period_of(in_full) or period_of(part)


def _periods_of_dates(cells: list[object]) -> list[CodedPeriod | None]:
    """A spreadsheet makes a date of a month. So they are months, if no month has two dates."""
    written = [take_apart(cell) for cell in cells]
    readings = set()
    for order in ORDERS:
        dates = [one and one.year_month_day(order, "gregorian") for one in written]
        steps = tuple(12 * date[0] + date[1] - 1 for date in dates if date and date[1] <= 12)
        if len(set(steps)) == len(cells):
            readings.add(steps)
    if not readings:
        return []
    steps = min(readings, key=np.ptp)  # 01/02/20 and 01/03/20 are not of the year 2001
    shared_step = np.gcd.reduce(steps) if len(steps) > 1 else 1
    span = next(one for one in (YEAR, _QUARTER, MONTH) if shared_step % one.months == 0)
    return [CodedPeriod(span, step // span.months) for step in steps]
