"""An xlsx sheet to a grid of cells."""

import datetime as dt
import re
import zipfile
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk.errors import InputError, listed, nearest, silenced
from obsrisk.files import limits
from obsrisk.notes import Assumption, Note


def sheet_cells(path: Path, sheet: str | int | None, notes: list[Note]) -> pd.DataFrame:
    """The cells of one sheet, indexed by row number. Stored numbers stay numbers."""
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            size = sum(member.file_size for member in archive.infolist())
        limits.check_size("Unpacked, the workbook", size, limits.WORKBOOK_UNPACKED_BYTES)
        with silenced(), path.open("rb") as handle:
            book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
            page = _pick(book, sheet, notes)
            page.reset_dimensions()
            rows = {}
            for number, row in enumerate(page.iter_rows(), start=1):
                cells = {i: _value(c) for i, c in enumerate(row) if c.value is not None}
                if cells:
                    rows[number] = cells
    except InputError:
        raise
    except Exception as error:  # openpyxl lets its parsers' own errors through
        raise InputError(
            f"{path.name} is not a whole xlsx workbook ({error}). Save it again as xlsx or CSV. "
            "A zipped DHS file goes to dhs.read (obsrisk survey)."
        ) from None
    if not rows:
        raise InputError(f"Sheet {page.title!r} is empty.")
    grid = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object).sort_index(axis=1)
    return grid.where(grid.notna(), "")


def _pick(book: Any, sheet: str | int | None, notes: list[Note]) -> Any:
    pages = book.worksheets
    if sheet is None:
        filled = [
            page
            for page in pages
            if page.sheet_state == "visible"
            and any(v is not None for row in page.iter_rows(values_only=True) for v in row)
        ]
        if len(filled) > 1:
            notes.append(
                Assumption(
                    f"Read the first sheet with data, {filled[0].title!r}. Choose another "
                    f"({listed(p.title for p in filled[1:])}) with sheet= (--sheet)."
                )
            )
        return (filled or pages)[0]
    for page in pages:
        if isinstance(sheet, str) and page.title.strip().casefold() == sheet.strip().casefold():
            return page
    if isinstance(sheet, int) and 0 <= sheet < len(pages):
        return pages[sheet]
    raise InputError(f"There is no sheet {sheet!r}. {nearest(sheet, book.sheetnames)}")


def _value(cell: Any) -> object:
    value = cell.value
    if isinstance(value, dt.datetime | dt.date | dt.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool | dt.timedelta):
        return str(value)
    if not isinstance(value, str) and "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return float(f"{value * 100:.15g}")  # the number that the sheet shows
    return value
