"""A table of counts, checked once: its places, its periods, and what its blanks mean."""

import re
from collections.abc import Callable, Hashable, Sequence
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, numbers, refuse, rows_named
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError, choose, listed
from obsrisk.files.codebook.applying import first_like
from obsrisk.files.labels import without_attrs
from obsrisk.files.reading.source import unknown_cells
from obsrisk.maternity.inputs.cells import checked_blanks, column_in
from obsrisk.maternity.inputs.indicators import OWN_DENOMINATOR, RATES, Rate, case_fatality_of
from obsrisk.maternity.inputs.long_export import is_long, widened
from obsrisk.maternity.inputs.periods import RowPeriods, period_columns, periods_in
from obsrisk.maternity.inputs.places import places_in, refuse_totals
from obsrisk.notes import Assumption, Exclusion, Note
from obsrisk.rounding import number_text
from obsrisk.wording import series_of

Kept = TypeVar("Kept")

REPORTS = ("reports_received", "reports_expected")
_CASES = re.compile(r"(.+)[ _]cases", re.IGNORECASE)


class RowTerms(NamedTuple):
    """What each row adds to a rate, which is 0 in a row that does not count."""

    events: Array
    denominator: Array
    is_counted: Array


class CountTable:
    """``counts`` has each column that was understood, under our name for it. A blank is NaN."""

    def __init__(self, given: object, blanks: str | None) -> None:
        data = as_frame(given)
        self.blanks = checked_blanks(blanks)
        self.notes: list[Note] = source_notes(data)
        data, self.elements = widened(data, self.notes) if is_long(data) else (data, [])
        self.data = data
        self.wording = source_wording(data)
        self.periods, self.places = periods_in(data), places_in(data)
        self.counts: dict[str, Array] = {}
        self.columns: dict[str, pd.Series] = {}
        self._is_unknown: dict[str, Array] = {}
        self._kept: dict[Hashable, Any] = {}
        self.rates = self._rates_allowed()
        for name in REPORTS:
            self._read(name)
        self.threshold = self._threshold()
        self._refuse_double_counting()
        used = [column.name for column in self.columns.values()]
        if unused := [name for name in self.elements if name not in used]:
            said = f"No usual rate uses these data elements: {listed(unused, 20)}."
            self.notes.append(Assumption(advice=f"{said} A codebook recodes any that one should."))

    def __len__(self) -> int:
        return len(self.data)

    @property
    def is_of_a_register(self) -> bool:
        """Only ``maternity.counts`` writes the column of the threshold."""
        return self.threshold is not None

    @property
    def place_of_row(self) -> Array:
        return np.zeros(len(self), dtype=int) if self.places is None else self.places.of_row

    @property
    def step_of_row(self) -> Array:
        return np.zeros(len(self), dtype=int) if self.periods is None else self.periods.steps

    @cached_property
    def has_a_count(self) -> Array:
        """Whether each row has any count at all."""
        counts = (values for name, values in self.counts.items() if name not in REPORTS)
        return np.logical_or.reduce([~np.isnan(values) for values in counts])

    def once(self, key: Hashable, compute: Callable[[], Kept]) -> Kept:
        """What a report would otherwise compute again for each of its results."""
        if key not in self._kept:
            self._kept[key] = compute()
        return self._kept[key]

    def needed_periods(self) -> RowPeriods:
        if self.periods is None:
            raise InputError("The table needs a column 'period', or 'year' and 'month'.")
        return self.periods

    def rows_of(self, period: object) -> Array:
        """Those of one period, or of all."""
        if period is None:
            return np.ones(len(self), dtype=bool)
        return self.needed_periods().are_in(period, "period")

    def chosen(self, indicators: Names) -> list[Rate]:
        """The indicators that are named, or all that the columns allow."""
        known = {rate.code: rate for rate in (*RATES, *self.rates)}
        rates = [known[choose("indicator", name, known)] for name in as_list(indicators)]
        for rate in rates:
            if rate not in self.rates:
                raise InputError(f"{rate.words} needs the columns {listed(rate.columns)}.")
        if not self.rates:
            raise InputError(
                "No rate can be made of these columns. A table of counts has 'live_births' with "
                "'maternal_deaths', 'stillbirths' or 'neonatal_deaths', or else 'deliveries' with "
                f"'caesareans'. This has {listed(self.data.columns, 15)}. A codebook renames them, "
                "and maternity.counts makes such a table of a register."
            )
        return list(dict.fromkeys(rates)) or self.rates

    def rate_of(self, name: str, denominator: str | None, per: float) -> Rate:
        """One of our indicators, or else any column of counts, over any other or alone."""
        is_ours = any(rate.code.casefold() == name.casefold() for rate in (*RATES, *self.rates))
        if is_ours or column_in(self.data, name) is None:
            [rate] = self.chosen(name)
        else:
            self._read(name)
            rate = Rate(name, self.wording.usual_label(name), "", 1, (name,), None, is_poisson=True)
        if denominator is None:
            return rate
        self._read(denominator := find(self.data, denominator))
        return rate._replace(
            unit=f"per {quantity('per', per, positive=True):,.10g}",
            per=per,
            base=denominator,
            also_in_denominator=(),
            of_whom=self.wording.usual_label(denominator),
            is_poisson=True,
        )

    # Blanks

    def values(self, name: str, blanks: str | None = None) -> Array:
        """A count of events, with its blanks read as the user says. A '?' is never 0."""
        if (blanks or self.blanks) != "zero":
            return self.counts[name]
        return np.where(self._is_blank(name), 0, self.counts[name])

    def terms(self, rate: Rate, blanks: str | None = None) -> RowTerms:
        def column(name: str) -> Array:
            return self.counts[name] if name == rate.base else self.values(name, blanks)

        none = np.zeros(len(self))
        events = sum(map(column, rate.events), none)
        denominator = sum(map(column, rate.denominator), none)
        is_counted = self.is_report(rate) & ~np.isnan(events + denominator)
        terms = np.where(is_counted, [events, denominator], 0)
        return RowTerms(terms[0], terms[1], is_counted)

    def is_report(self, rate: Rate) -> Array:
        """A row with no denominator is no report."""
        if not (names := [rate.base] if rate.base else rate.denominator):
            return self.has_a_count
        return np.logical_or.reduce([~np.isnan(self.counts[name]) for name in names])

    def blank_notes(self, rates: Sequence[Rate], rows: Array) -> list[Note]:
        """What became of the blanks in these rows. Until the user says, they are refused."""
        blank: dict[str, Array] = {}
        for rate in rates:
            for name in rate.columns:
                if (is_blank := self._is_blank(name) & self.is_report(rate) & rows).any():
                    blank[name] = is_blank | blank.get(name, False)
        if blank and self.blanks is None:
            raise self._question(rates, blank, rows)
        counts = [f"{own.sum():,} for {self.mentioned(name)}" for name, own in blank.items()]
        became = "read as zero" if self.blanks == "zero" else "left out, with their denominators"
        notes: list[Note] = [Assumption(f"Blank counts were {became}: {series_of(counts)}.")]
        return [*(notes if blank else []), *self._left_out_notes(rates, rows)]

    def mentioned(self, name: str) -> str:
        return mention.column(self.columns[name].name)

    def _is_blank(self, name: str) -> Array:
        return np.isnan(self.counts[name]) & ~self._is_unknown[name]

    def _question(self, rates: Sequence[Rate], blank: dict[str, Array], rows: Array) -> InputError:
        answers = []
        for rate in (rate for rate in rates if blank.keys() & rate.columns):
            texts = []
            for reading in ("zero", "missing"):
                events, denominator, is_counted = self.terms(rate, reading)
                over = denominator if rate.denominator else is_counted
                value = rate.per * ratio(events[rows].sum(), over[rows].sum())
                texts.append(number_text(float(value), rate.decimals) or "none")
            answers.append(f"{rate.code} {' or '.join(texts)}")
        (name, is_blank), *others = blank.items()
        where = f"is blank in {rows_named(self.columns[name], is_blank)}"
        if self.elements:
            where = f"has no row for {is_blank.sum():,} of the places and periods that reported"
        also = f" The same holds for {listed(name for name, _ in others)}." if others else ""
        return InputError(
            f"The count {self.columns[name].name!r} {where}.{also} DHIS2 stores no zeros, so a "
            "blank usually means 0, but it may mean that nobody counted. The two readings give: "
            f"{'; '.join(answers)}. Choose the first with blanks='zero', or the second with "
            "blanks='missing'."
        )

    def _left_out_notes(self, rates: Sequence[Rate], rows: Array) -> list[Note]:
        notes: list[Note] = []
        for base in dict.fromkeys(rate.base for rate in rates if rate.base):
            is_out = np.isnan(self.counts[base]) & rows
            names = dict.fromkeys(n for rate in rates if rate.base == base for n in rate.events)
            lost = {name: np.nansum(self.counts[name][is_out]) for name in names}
            had = [
                f"{count:,.0f} of {self.mentioned(name)}" for name, count in lost.items() if count
            ]
            if is_out.any():
                said = f"Rows with no count of {self.mentioned(base)} ({is_out.sum():,}) are no"
                with_them = f", with {series_of(had)}" if had else ""
                notes.append(Exclusion(f"{said} report of it, and were left out{with_them}."))
        names = dict.fromkeys(name for rate in rates for name in rate.columns)
        unknown = {name: (self._is_unknown[name] & rows).sum() for name in names}
        if counts := [f"{n:,} for {self.mentioned(name)}" for name, n in unknown.items() if n]:
            said = "Counts that are not known were left out, with their denominators"
            notes.append(Exclusion(f"{said}: {series_of(counts)}."))
        return notes

    # Reading the columns

    def _read(self, name: str) -> bool:
        """Whether the table has this column."""
        if name not in self.counts and (column := column_in(self.data, name)) is not None:
            self.counts[name] = numbers(self.data, column.name, allow_missing=True)
            self.columns[name], self._is_unknown[name] = column, unknown_cells(column)
        return name in self.counts

    def _rates_allowed(self) -> list[Rate]:
        complications = [match[1] for name in self.data if (match := _CASES.fullmatch(str(name)))]
        rates, known = [], [*RATES, *map(case_fatality_of, complications)]
        if not self._read("stillbirths") and self._read("fresh") and self._read("macerated"):
            known = [rate.with_parts("stillbirths", "fresh", "macerated") for rate in known]
            self.notes.append(Assumption("Stillbirths are the sum of the fresh and the macerated."))
        for rate in known:
            if len(rate.events) == 1 and self._read(own := rate.events[0] + OWN_DENOMINATOR):
                rate = rate._replace(base=own, also_in_denominator=())
            are_there = [self._read(name) for name in rate.columns]  # each is read, and checked
            if all(are_there):
                rates.append(rate)
        return rates

    def _threshold(self) -> int | None:
        """The week from which stillbirths count, if the table was made from a register."""
        if (column := column_in(self.data, "threshold")) is None:
            return None
        weeks = numbers(self.data, column.name)
        remedy = "Stillbirths from different weeks cannot be added. Count them again with one."
        refuse(column, weeks != weeks[0], f"is not {weeks[0]:g}", remedy)
        return int(weeks[0])

    @cached_property
    def first_of_cell(self) -> Array:
        """For each row, the first with the same place and period."""
        return first_like(pd.DataFrame({"place": self.place_of_row, "step": self.step_of_row}))

    def _refuse_double_counting(self) -> None:
        if self.places is None:
            return
        if (self.first_of_cell < np.arange(len(self))).any():
            read = [*self.columns.values(), *period_columns(self.data)]
            counted = [column.name for column in read]
            labels = without_attrs(self.data).drop(columns=counted, errors="ignore")
            labels = labels.assign(**{str(self.places.column.name): self.first_of_cell})
            refuse(
                self.places.column,
                first_like(labels) < np.arange(len(self)),
                "repeats the place and period of an earlier row",
                "Remove any repeats. If two places share a name, add a column 'district'.",
            )
            said = "Some places have several rows for a period, which differ in another column."
            self.notes.append(Assumption(advice=f"{said} They were summed."))
        counts = [values for name, values in self.counts.items() if name not in REPORTS]
        if counts and not self.is_of_a_register:  # whose births are each in one place
            refuse_totals(self.places, np.nan_to_num(np.column_stack(counts)), self.step_of_row)


def count_table(given: object, blanks: str | None) -> CountTable:
    """A report reads its table once, and gives that to each function."""
    return given if isinstance(given, CountTable) else CountTable(given, blanks)
