"""Columns of cells to numbers, text and missing values."""

import re
from collections.abc import Container, Iterable

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.files import missing
from obsrisk.files.dates import take_apart
from obsrisk.files.reading.cells import NUMBER, as_number, tidy, unguarded
from obsrisk.files.reading.options import Options
from obsrisk.files.vocabulary import speaks_of_dying, spelling
from obsrisk.notes import Assumption, Note

MOST_DIGITS = 15  # that a float keeps


class DistinctCells:
    """A column's distinct cells, and the decimal marks under which they are all numbers."""

    def __init__(self, name: str, cells: pd.Series, declared: Container[str] = ()) -> None:
        """``declared`` has the spellings that the user has said mean a blank."""
        self.name = name
        self.rows = cells.index
        self.positions, distinct = pd.factorize(cells)
        self.cells = [tidy(cell) if isinstance(cell, str) else cell for cell in distinct]
        self.made_blank = 0
        if declared:
            self._make_blank(declared)
        self.typed = [
            cell.replace("−", "-").removeprefix("'")
            for cell in self.cells
            if isinstance(cell, str) and cell.casefold() not in missing.IN_NUMBERS
        ]
        self.marks = {m for m, p in NUMBER.items() if all(map(p.fullmatch, self.typed))}
        if self._holds_codes():
            self.marks = set()

    def _make_blank(self, declared: Container[str]) -> None:
        places = [i for i, cell in enumerate(self.cells) if spelling(cell) in declared]
        self.made_blank = int(np.isin(self.positions, places).sum())
        for place in places:
            self.cells[place] = ""

    def _holds_codes(self) -> bool:
        """Leading zeros, very long integers, a lone 'NA' country and a lone 'None' are text."""
        if self.cells == ["NA"]:
            return bool(re.search("country|iso", self.name, re.IGNORECASE))
        if not self.typed and all(isinstance(cell, str) for cell in self.cells):
            return any(cell.casefold() not in missing.IN_TEXT for cell in self.cells)
        return all(map(str.isdigit, self.typed)) and any(
            len(cell) > MOST_DIGITS or (len(cell) > 1 and cell[0] == "0") for cell in self.typed
        )

    def holds_dates(self) -> bool:
        """By its cells or, if none is filled, by its name."""
        if self.typed:
            return not self.marks and all(map(take_apart, self.typed))
        is_empty = all(isinstance(cell, str) for cell in self.cells)
        return is_empty and (speaks_of_dying(self.name) or "date" in self.name.casefold())

    def row_of(self, cell: str) -> int:
        place = next(i for i, c in enumerate(self.cells) if isinstance(c, str) and cell[-3:] in c)
        return int(self.rows[np.argmax(self.positions == place)])

    def numbers(self, mark: str) -> np.ndarray:
        def number(cell: str | float) -> float:
            if not isinstance(cell, str):
                return cell
            return np.nan if cell.casefold() in missing.IN_NUMBERS else as_number(cell, mark)

        values = np.array([number(cell) for cell in self.cells], dtype=float)
        return whole_if_possible(values)[self.positions]

    def text(self) -> np.ndarray:
        cells = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells]
        real = [cell for cell in cells if cell.casefold() not in missing.IN_TEXT]
        country_codes = all(re.fullmatch("[A-Z]{2}", cell) for cell in real)

        def label(cell: str) -> str | float:
            is_namibia = cell == "NA" and country_codes
            is_missing = cell.casefold() in missing.IN_TEXT and not is_namibia
            return np.nan if is_missing else unguarded(cell)

        return np.array([label(cell) for cell in cells], dtype=object)[self.positions]

    def unread(self, *, as_numbers: bool) -> dict[str, list[int]]:
        """The records in which each word that is more than a blank was read as missing."""
        words = (missing.IN_NUMBERS if as_numbers else missing.IN_TEXT) - missing.BLANK
        places: dict[str, list[int]] = {}
        for place, cell in enumerate(self.cells):
            if isinstance(cell, str) and cell.casefold() in words:
                places.setdefault(cell, []).append(place)
        return {
            word: np.flatnonzero(np.isin(self.positions, found)).tolist()
            for word, found in places.items()
        }


def whole_if_possible(values: np.ndarray) -> np.ndarray:
    """Floats as integers, if none is missing or has a fraction."""
    if (np.abs(values) < 2**53).all() and (values == np.floor(values)).all():
        return values.astype(np.int64)
    return values


def typed_table(
    body: pd.DataFrame, options: Options, notes: list[Note], *, point_is_usual: bool
) -> tuple[pd.DataFrame, missing.Unread]:
    """Give each column its type, and list the cells with content that are now missing.

    ``point_is_usual`` says that 1.234 may be taken as a decimal without other evidence, which
    is not so in a semicolon-separated file.
    """
    declared = options.declared_missing(body.columns)
    columns = [DistinctCells(name, body[name], declared[name]) for name in body]
    evidence = marks_shown(columns)
    result, unread = {}, {}
    for column in columns:
        mark = _decimal_mark(column, options.decimal, evidence, point_is_usual)
        values = pd.Series(column.numbers(mark) if mark else column.text())
        if cells := column.unread(as_numbers=bool(mark)):
            unread[column.name] = cells
            values = missing.with_unknown(values, cells, of_dates=column.holds_dates())
        result[column.name] = values
        if mark and any(cell.endswith("%") for cell in column.typed):
            notes.append(
                Assumption(advice=f"Column {column.name!r} has percent signs: 35% was read as 35.")
            )
    notes += missing.declared_notes({column.name: column.made_blank for column in columns})
    return pd.DataFrame(result), unread


def marks_shown(columns: Iterable[DistinctCells]) -> set[str]:
    """The decimal marks of the columns that are numbers under one mark only."""
    return {mark for column in columns if len(column.marks) == 1 for mark in column.marks}


def _decimal_mark(
    column: DistinctCells, decimal: str | None, evidence: Iterable[str], point_is_usual: bool
) -> str | None:
    if decimal:
        return decimal if decimal in column.marks else None
    if len(column.marks) < 2:
        return next(iter(column.marks), None)
    doubtful = [cell for cell in column.typed if "." in cell or "," in cell]
    marks = set(evidence)
    if doubtful and len(marks) == 1:
        return marks.pop()
    if not doubtful or (point_is_usual and not marks and not any("," in c for c in doubtful)):
        return "."
    cell = doubtful[0]
    raise InputError(
        f"Column {column.name!r} is ambiguous: {cell!r} (row {column.row_of(cell)} of the file) "
        "may have a thousands separator or a decimal mark. Name the decimal mark with "
        "decimal='.' or decimal=',' (--decimal)."
    )
