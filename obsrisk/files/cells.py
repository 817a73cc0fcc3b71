"""Columns of typed cells to numbers, text and missing values."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Note

_MISSING = {"", "na", "n/a", "#n/a", "n.a.", "<na>", "nan", "nat", "null", ".", "..", "...", "-"}
_MISSING |= {"--", "–", "—", "?", "missing", r"\n", "#null!"}
_MISSING_NUMBER = _MISSING | {"none", "nil", "n.d.", "nd", "#div/0!", "#value!", "#num!"}
_GAPS = "[ '’\u00a0\u202f\u2009]"
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\{other}|{_GAPS})\d{{3}})+"
        rf"|[1-9]\d?(?:\{other}\d\d)+\{other}\d{{3}})(?:\{mark}\d*)?|\{mark}\d+)"
        r"(?:[eE][+-]?\d+)?\s*%?|[+-]?(?i:inf|infinity)"
    )
    for mark, other in (".,", ",.")
}
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－％", "0123456789.,-%")
_NO_BREAK = str.maketrans("\u00a0\u202f", "  ")
FORMULA = r"""[=@\t\r]|[+-](?![\d.,\s%eE+-]*$)"""
_GUARDED = re.compile(rf"'(?='*\s*(?:{FORMULA}))")


def unguarded(cell: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it."""
    return cell[bool(_GUARDED.match(cell)) :]


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or any(p.fullmatch(cell.strip()) for p in _NUMBER.values())


def _tidy(cell: str) -> str:
    """One spelling for what looks the same: spaces, accents, and the digits of numbers."""
    if cell.isascii():
        return cell.strip()
    cell = cell.translate(_NO_BREAK)
    plain = cell.translate(_FULL_WIDTH)
    return unicodedata.normalize("NFC", plain if is_number(plain) else cell).strip()


class _Column:
    """A column's distinct cells, and the decimal marks under which they are all numbers."""

    def __init__(self, name: str, cells: pd.Series) -> None:
        self.name = name
        self.positions, distinct = pd.factorize(cells)
        self.rows = cells.index
        self.cells = [_tidy(cell) if isinstance(cell, str) else cell for cell in distinct]
        self.typed = [
            cell.replace("−", "-").removeprefix("'")
            for cell in self.cells
            if isinstance(cell, str) and cell.casefold() not in _MISSING_NUMBER
        ]
        self.marks = {m for m, p in _NUMBER.items() if all(map(p.fullmatch, self.typed))}
        if self._holds_codes():
            self.marks = set()

    def _holds_codes(self) -> bool:
        """Leading zeros, very long integers and a lone 'NA' country would not survive."""
        if self.cells == ["NA"]:
            return bool(re.search("country|iso", self.name, re.IGNORECASE))
        return all(map(str.isdigit, self.typed)) and any(
            len(cell) > 15 or (len(cell) > 1 and cell[0] == "0") for cell in self.typed
        )

    def row_of(self, cell: str) -> int:
        place = next(i for i, c in enumerate(self.cells) if isinstance(c, str) and cell[-3:] in c)
        return int(self.rows[np.argmax(self.positions == place)])

    def numbers(self, mark: str) -> np.ndarray:
        table = str.maketrans(dict.fromkeys(".,% '’\u00a0\u202f\u2009", "") | {mark: ".", "−": "-"})

        def number(cell: str | float) -> float:
            if not isinstance(cell, str):
                return cell
            return np.nan if cell.casefold() in _MISSING_NUMBER else float(cell.translate(table))

        values = np.array([number(cell) for cell in self.cells], dtype=float)
        if (np.abs(values) < 2**53).all() and (values % 1 == 0).all():
            values = values.astype(np.int64)
        return values[self.positions]

    def text(self) -> np.ndarray:
        cells = [cell if isinstance(cell, str) else f"{cell:.15g}" for cell in self.cells]
        real = [cell for cell in cells if cell.casefold() not in _MISSING]
        country_codes = all(re.fullmatch("[A-Z]{2}", cell) for cell in real)
        values = [
            np.nan
            if cell.casefold() in _MISSING and not (cell == "NA" and country_codes)
            else unguarded(cell)
            for cell in cells
        ]
        return np.array(values, dtype=object)[self.positions]


def typed_table(
    body: pd.DataFrame, *, decimal: str | None, point_is_usual: bool, notes: list[Note]
) -> pd.DataFrame:
    """Give each column its type.

    ``point_is_usual`` says that 1.234 may be taken as a decimal without other evidence, which
    is not so in a semicolon-separated file.
    """
    columns = [_Column(name, body[name]) for name in body]
    evidence = {mark for column in columns if len(column.marks) == 1 for mark in column.marks}
    result = {}
    for column in columns:
        mark = _decimal_mark(column, decimal, evidence, point_is_usual)
        result[column.name] = column.numbers(mark) if mark else column.text()
        if mark and any(cell.endswith("%") for cell in column.typed):
            notes.append(
                Assumption(f"Column {column.name!r} has percent signs: 35% was read as 35.")
            )
    return pd.DataFrame(result)


def _decimal_mark(
    column: _Column, decimal: str | None, evidence: Iterable[str], point_is_usual: bool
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
