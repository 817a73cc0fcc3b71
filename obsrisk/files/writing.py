"""Tidy, unrounded tables as CSV and xlsx. In each, a label stays text."""

import io
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.files.cells import FORMULA

_NEEDS_GUARD = re.compile(rf"'*\s*(?:{FORMULA})")


def to_csv(table: pd.DataFrame) -> str:
    """Unrounded CSV. Text that a spreadsheet would run gets a leading apostrophe."""

    def guard(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell

    def as_written(column: pd.Series) -> Any:
        if column.dtype == np.float64:
            return _number_texts(column.to_numpy())
        return column if column.dtype.kind in "fiub" else column.astype(object).map(guard)

    safe = table.apply(as_written)
    return safe.rename(columns=guard).to_csv(index=False, lineterminator="\n")


def _number_texts(values: np.ndarray) -> np.ndarray:
    """As pandas writes them, but once for each run of equal values, such as a curve's steps."""
    starts_run = np.diff(values.view(np.int64), prepend=~values[:1].view(np.int64)) != 0
    texts = np.array(list(map(repr, values[starts_run].tolist())), dtype=object)
    texts[np.isnan(values[starts_run])] = ""
    return texts[np.cumsum(starts_run) - 1]


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A CSV file, with the byte-order mark that Excel needs for text beyond ASCII."""
    text = to_csv(table)
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def xlsx_bytes(table: pd.DataFrame, title: str, notes: Sequence[str]) -> bytes:
    """A workbook with the table on one sheet, and its title and notes on another."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook(write_only=True)
    pages = {
        "table": [list(table.columns), *table.astype(object).to_numpy()],
        "notes": [[line] for line in (title, *notes)],
    }

    def cell(page: object, value: object) -> object:
        if pd.isna(value):
            return None
        if isinstance(value, int | float) and math.isfinite(value):
            return value
        text = WriteOnlyCell(page, ILLEGAL_CHARACTERS_RE.sub("\ufffd", str(value)))
        text.data_type = "s"  # never a formula
        return text

    for name, rows in pages.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append([cell(page, value) for value in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()
