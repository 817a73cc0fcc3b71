"""Tidy, unrounded tables as CSV and xlsx. In each, a label stays text."""

import io
import math
import re
from collections.abc import Sequence

import pandas as pd

from obsrisk.files.reading.cells import FORMULA
from obsrisk.files.writing.fast_csv import fast_csv, is_long_and_plain

_NEEDS_GUARD = re.compile(rf"'*\s*(?:{FORMULA})")


def to_csv(table: pd.DataFrame) -> str:
    """Unrounded CSV. Text that a spreadsheet would run gets a leading apostrophe."""
    return fast_csv(table, _usual_csv) if is_long_and_plain(table) else _usual_csv(table)


def _usual_csv(table: pd.DataFrame) -> str:
    def guard(cell: object) -> object:
        return f"'{cell}" if isinstance(cell, str) and _NEEDS_GUARD.match(cell) else cell

    safe = table.apply(lambda c: c if c.dtype.kind in "fiub" else c.astype(object).map(guard))
    return safe.rename(columns=guard).to_csv(index=False, lineterminator="\n")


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
