"""A sheet or a text file as a grid of cells, in which the table has yet to be found."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from obsrisk.files.cells import is_empty, is_value, is_words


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
