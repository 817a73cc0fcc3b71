"""What a table for people is to hold: its rows, and columns that turn them into cells of text."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any, ClassVar, Literal

import numpy as np
import pandas as pd

from obsrisk import rounding
from obsrisk.wording import Wording

Role = Literal["plain", "heading", "indented"]
REFERENCE = "1 (reference)"  # in place of a ratio


@dataclass(frozen=True)
class Column:
    """The tidy column ``name``, under a ``heading`` in words, with its unit."""

    name: str
    heading: str
    is_numeric: ClassVar[bool] = True

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        raise NotImplementedError

    def values(self, rows: pd.DataFrame, name: str | None = None) -> np.ndarray:
        return rows[name or self.name].to_numpy(dtype=float, na_value=np.nan)


class Words(Column):
    """Text of our own, for which a user may have a label."""

    is_numeric = False

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return ["" if pd.isna(cell) else wording.text(str(cell)) for cell in rows[self.name]]


class Labelled(Column):
    """Text that has been through the wording, and must not be renamed twice."""

    is_numeric = False

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return rows[self.name].fillna("").tolist()


class Levels(Column):
    """The levels of one of the user's variables."""

    is_numeric = False

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return ["" if pd.isna(one) else wording.level(self.name, one) for one in rows[self.name]]


class Printed(Labelled):
    """Numbers that are text already, such as a paper's."""

    is_numeric = True


class Times(Column):
    """Times, years and other numbers that were given and not estimated, so are not rounded."""

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return [rounding.time_text(time) for time in self.values(rows)]


class Counts(Column):
    """Whole numbers if all are whole, and otherwise (halves, weights) with a decimal."""

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        counts = self.values(rows)
        known = counts[np.isfinite(counts)]
        are_whole = np.allclose(known, known.round(), rtol=0, atol=1e-6)
        decimals = 0 if are_whole else max(1, rounding.decimals_for_digits(known, 2))
        return [rounding.number_text(count, decimals) for count in counts.round(9)]


class PValues(Column):
    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return [rounding.p_value_text(p) for p in self.values(rows)]


@dataclass(frozen=True)
class Statistics(Column):
    """Numbers with customary decimals, which a user's ``digits`` leave alone."""

    decimals: int = 1

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return [rounding.number_text(value, self.decimals) for value in self.values(rows)]


CHI_SQUARE = (  # the columns of a test
    Statistics("statistic", "Chi-square", decimals=2),
    Counts("df", "df"),
    PValues("p_value", "p"),
)


@dataclass(frozen=True)
class EstimateColumn(Column):
    """Estimates, each in one cell with its ``ci``, which name two more columns.

    All have the same decimals, at least ``decimals``. Where rows are in different units, ``unit``
    names a column that is alike in rows of one unit, and ``decimals`` may name a column too.
    ``marks`` names a column of footnote marks, and ``instead`` one of text to replace the cell.
    """

    ci: Sequence[str] = ()
    _: KW_ONLY
    decimals: int | str | None = None
    unit: str | None = None
    marks: str | None = None
    instead: str | None = None

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        return self.marked_cells(rows, wording, [""] * len(rows))

    def marked_cells(self, rows: pd.DataFrame, wording: Wording, more: Sequence[str]) -> list[str]:
        """The column's cells, with ``more`` marks after its own."""
        estimate = self.values(rows)
        blank = np.full(len(rows), np.nan)
        lower, upper = [self.values(rows, name) for name in self.ci] or (blank, blank)
        decimals = np.full(len(rows), wording.digits or 0)
        if wording.digits is None:
            for alike in self._rows_of_each_unit(rows):
                least = self._least_decimals(rows.iloc[alike])
                numbers = estimate[alike], lower[alike], upper[alike]
                decimals[alike] = rounding.decimals_for_ci(*numbers, least)
        marks = [own + other for own, other in zip(_text(rows, self.marks), more, strict=True)]
        cells = map(rounding.estimate_text, estimate, lower, upper, decimals.tolist(), marks)
        return [text or cell for text, cell in zip(_text(rows, self.instead), cells, strict=True)]

    def _rows_of_each_unit(self, rows: pd.DataFrame) -> list[np.ndarray]:
        if self.unit is None:
            return [np.arange(len(rows))]
        return list(rows.groupby(self.unit, dropna=False).indices.values())

    def _least_decimals(self, rows: pd.DataFrame) -> int | None:
        return int(rows[self.decimals].max()) if isinstance(self.decimals, str) else self.decimals


def _text(rows: pd.DataFrame, name: str | None) -> list[str]:
    return [""] * len(rows) if name is None else rows[name].fillna("").tolist()


def as_given(rows: pd.DataFrame, name: str, wording: Wording) -> Column:
    """A column of the user's own, of which nothing is known but its values."""
    heading, column = wording.usual_label(name), rows[name]
    if column.dtype.kind not in "fiu":
        return Levels(name, heading)
    known = column.dropna()
    if (known % 1 == 0).all():
        return Times(name, heading) if known.abs().max() < 10_000 else Counts(name, heading)
    return Statistics(name, heading, rounding.decimals_for_digits(known, 3))


@dataclass(frozen=True, eq=False)
class Plan:
    """The ``columns`` to make of some tidy ``rows``.

    - ``under`` gives each row a heading, which stands in bold wherever it changes.
    - ``roles`` is for headings that have cells of their own, and so are among the rows.
    - ``doubted`` marks the rows that the cautions are about. By default they are about all.
    """

    rows: pd.DataFrame
    columns: Sequence[Column]
    _: KW_ONLY
    under: Sequence[str] = ()
    roles: Sequence[Role] = ()
    doubted: Any = None
    footnotes: Sequence[str] = ()


def plain_plan(table: pd.DataFrame, wording: Wording) -> Plan:
    """Every column as it stands."""
    return Plan(table, [as_given(table, name, wording) for name in table])


def group_headings(table: pd.DataFrame, by: Sequence[Any], wording: Wording) -> list[str]:
    """Each row's group in words, for ``Plan.under``. With no groups there are none."""
    if not by:
        return []
    keys = list(zip(*(table[str(name)].tolist() for name in by), strict=True))
    words = {key: wording.named_group(dict(zip(by, key, strict=True))) for key in set(keys)}
    return [words[key] for key in keys]
