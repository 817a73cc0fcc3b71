"""One sheet of a workbook as a grid of cells."""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import pandas as pd

from obsrisk.errors import InputError, listed, nearest, silenced
from obsrisk.files import limits
from obsrisk.files.grid import Grid, Merge
from obsrisk.notes import Assumption, Note

Cells = dict[int, dict[int, object]]  # those with content, by row from 1 and column from 0

ROWS_PEEKED = 30


class Workbook(Protocol):
    """What the reader of each format offers."""

    def sheets(self) -> dict[str, bool]:
        """Each sheet's name, and whether it is visible."""

    def peek(self, name: str) -> list[int]:
        """How many cells are filled in each of a sheet's first rows that have any."""

    def read(self, name: str) -> tuple[Cells, list[Merge]]:
        """A sheet's cells, as ``cell_content`` gives them."""


def sheet_grid(book: Workbook, sheet: str | int | None, notes: list[Note]) -> Grid:
    """The sheet that was asked for, or else the first with a table."""
    others: list[str] = []
    if sheet is None:
        name, others = _first_with_a_table(book)
    else:
        name = _named(list(book.sheets()), sheet)
    if others:
        notes.append(
            Assumption(
                f"Read the first sheet with a table, {name!r}. Choose another ({listed(others)}) "
                "with sheet= (--sheet)."
            )
        )
    rows, merges = book.read(name)
    if not rows:
        raise InputError(f"Sheet {name!r} is empty.")
    cells = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
    cells = cells.sort_index().sort_index(axis=1)
    return Grid(cells.where(cells.notna(), ""), merges, other_sheets=others)


@contextmanager
def readable(path: Path, kind: str) -> Iterator[None]:
    """Check the unpacked size, and turn whatever a library's parsers raise into a message."""
    try:
        if kind != "xls":
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
            limits.check_size("Unpacked, the workbook", size, limits.WORKBOOK_UNPACKED_BYTES)
        with silenced():
            yield
    except (InputError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # python-calamine's panic on a damaged file is no Exception
        if "password" in str(error).casefold():
            raise InputError(f"{path.name} has a password. Save a copy without one.") from None
        raise InputError(
            f"{path.name} is not a whole {kind} workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def cell_content(value: object) -> object:
    """Stored numbers stay numbers, and anything else becomes text."""
    if isinstance(value, dt.datetime | dt.date | dt.time):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool | dt.timedelta):
        return str(value)
    return value


def is_percent_format(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def as_percent(share: float) -> float:
    """The number that the sheet shows."""
    return float(f"{share * 100:.15g}")


def _first_with_a_table(book: Workbook) -> tuple[str, list[str]]:
    """Its name, and those of the other sheets with content. A cover sheet has one column."""
    sheets = book.sheets()
    widths = {name: book.peek(name) for name, is_visible in sheets.items() if is_visible}
    filled = [name for name in widths if widths[name]]
    tables = [name for name in filled if sum(width > 1 for width in widths[name]) > 1]
    first = (tables or filled or list(sheets))[0]
    return first, [name for name in filled if name != first]


def _named(names: list[str], sheet: str | int) -> str:
    for name in names:
        if isinstance(sheet, str) and name.strip().casefold() == sheet.strip().casefold():
            return name
    if isinstance(sheet, int) and 0 <= sheet < len(names):
        return names[sheet]
    raise InputError(f"There is no sheet {sheet!r}. {nearest(sheet, names)}")
