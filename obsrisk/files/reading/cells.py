"""What one cell holds, and the grid of cells in which a table has yet to be found."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from obsrisk.files import missing

_GAPS = "[ '’\u00a0\u202f\u2009]"
# By decimal mark, a number with any thousands separators, in threes or in the Indian way.
NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:\{other}|{_GAPS})\d{{3}})+"
        rf"|[1-9]\d?(?:\{other}\d\d)+\{other}\d{{3}})(?:\{mark}\d*)?|\{mark}\d+)"
        r"(?:[eE][+-]?\d+)?\s*%?|[+-]?(?i:inf|infinity)"
    )
    for mark, other in (".,", ",.")
}
_DATE = re.compile(r"\d{1,4}([-/. ]?)(\d{1,2}|[^\W\d]{3,10}\.?)[-/. ]?\d{2,4}\b.*")
_FULL_WIDTH = str.maketrans("０１２３４５６７８９．，－％", "0123456789.,-%")
_INVISIBLE = str.maketrans("\u00a0\u202f", "  ", "\u200b\u200e\u200f\u2060\ufeff\u00ad")
_WITHOUT_SEPARATORS = {
    mark: str.maketrans(dict.fromkeys(".,% '’\u00a0\u202f\u2009", "") | {mark: ".", "−": "-"})
    for mark in ".,"
}
FORMULA = r"""[=@\t\r]|[+-](?![\d.,\s%eE+-]*$)"""
_GUARDED = re.compile(rf"'(?='*\s*(?:{FORMULA}))")


def unguarded(cell: str) -> str:
    """Text without the apostrophe that keeps a spreadsheet from running it."""
    return cell[bool(_GUARDED.match(cell)) :]


def tidy(cell: str) -> str:
    """One spelling for what looks the same: spaces, accents, and the digits of numbers."""
    if cell.isascii():
        return cell.strip()
    cell = cell.translate(_INVISIBLE)
    plain = cell.translate(_FULL_WIDTH)
    return unicodedata.normalize("NFC", plain if is_number(plain) else cell).strip()


def as_number(cell: str, mark: str) -> float:
    """A cell that is a number with this decimal mark."""
    return float(cell.translate(_WITHOUT_SEPARATORS[mark]))


def is_empty(cell: object) -> bool:
    return isinstance(cell, str) and not cell.strip()


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or any(p.fullmatch(cell.strip()) for p in NUMBER.values())


def is_value(cell: object) -> bool:
    """A number or a date, which a record has and a header seldom does."""
    return is_number(cell) or bool(_DATE.fullmatch(str(cell).strip()))


def is_words(cell: object) -> bool:
    """Text that is neither a value nor a way of writing a missing one."""
    return not is_value(cell) and str(cell).strip().casefold() not in missing.IN_NUMBERS


class Merge(NamedTuple):
    """Merged cells, with both ends included. Their content is in the first."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows are numbered from 1, as a spreadsheet does, and columns from 0. Empty cells are ""."""

    cells: pd.DataFrame
    merges: Sequence[Merge] = ()
    delimiter: str | None = None
    other_sheets: Sequence[str] = ()


def filled_cells(cells: pd.DataFrame) -> pd.DataFrame:
    """True for each cell that has content."""

    def of_column(column: pd.Series) -> pd.Series:
        return ~column.isin([cell for cell in column.unique() if is_empty(cell)])

    return cells.apply(of_column)


def holds_values(column: pd.Series) -> bool:
    """Whether a column has numbers or dates, and no words."""
    distinct = column.unique()
    return not any(map(is_words, distinct)) and any(map(is_value, distinct))
