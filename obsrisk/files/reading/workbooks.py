"""One sheet of a workbook as a grid of cells.

openpyxl reads xlsx, and python-calamine reads xls. The second gives values alone: an error cell
comes as a blank, and 35% as 0.35. So that every workbook reads alike, such cells are looked up
apart.
"""

import datetime as dt
import io
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import IO, Any, Protocol

import pandas as pd

from obsrisk.errors import InputError, listed, nearest, silenced
from obsrisk.files import limits
from obsrisk.files.missing import NO_STORED_VALUE
from obsrisk.files.reading.cells import Grid, Merge
from obsrisk.notes import Assumption, Note

Cells = dict[int, dict[int, object]]  # those with content, by row from 1 and column from 0

ROWS_PEEKED = 30
_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")  # how Excel stores a control character
_DAY_ZERO = ("00:00:00", "1899-12-30", "1904-01-01")  # 0 in a cell that shows dates
_BLOCK = 1 << 22
_OVERLAP = 200  # so that a tag is whole in one block or the next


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
                advice=(
                    f"Read the first sheet with a table, {name!r}. Choose another "
                    f"({listed(others)}) "
                    "with sheet= (--sheet)."
                )
            )
        )
    rows, merges = book.read(name)
    if not rows:
        raise InputError(f"Sheet {name!r} is empty.")
    check_cells(name, len(rows) * len(set().union(*rows.values())))
    cells = pd.DataFrame(list(rows.values()), index=list(rows), dtype=object)
    cells = cells.sort_index().sort_index(axis=1)
    return Grid(cells.where(cells.notna(), ""), merges, other_sheets=others)


def check_cells(sheet: str, count: int) -> None:
    """A small file can fill a whole sheet, or spread a few cells over all its rows and columns."""
    if count > limits.SHEET_CELLS:
        raise InputError(
            f"The rows and columns that sheet {sheet!r} uses have {count:,} cells, past the limit "
            f"of {limits.SHEET_CELLS:,}. Copy the table alone to a new file, or save it as CSV."
        )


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
    """The names of the first sheet with a table, and of the others. A cover has one column."""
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


class Xlsx:
    """A ``Workbook``. It streams the sheets, so that empty cells cost nothing."""

    def __init__(self, file: IO[bytes]) -> None:
        from openpyxl.reader.excel import ExcelReader

        self.file = file
        self.reader = ExcelReader(file, read_only=True, data_only=True)
        self.reader.read()

    def sheets(self) -> dict[str, bool]:
        return {page.title: page.sheet_state == "visible" for page in self.reader.wb.worksheets}

    def peek(self, name: str) -> list[int]:
        rows = _rows(self.reader.wb, name)
        widths = (sum(cell.value is not None for cell in row) for _, row in rows)
        return list(islice(filter(None, widths), ROWS_PEEKED))

    def read(self, name: str) -> tuple[Cells, list[Merge]]:
        merges, has_formulas = self._scan(name)
        cells: Cells = {}
        empty_text = set()
        for number, row in _rows(self.reader.wb, name):
            for place, cell in enumerate(row):
                if cell.value is not None:
                    cells.setdefault(number, {})[place] = _content(cell)
                elif cell.data_type == "str":
                    empty_text.add((number, place))
        if has_formulas:
            formulas = [cell for cell in self._formulas(name) if cell not in empty_text]
            for number, place in self._never_computed(formulas, cells):
                cells.setdefault(number, {})[place] = NO_STORED_VALUE
        return cells, merges

    def _scan(self, name: str) -> tuple[list[Merge], bool]:
        """The sheet's merged cells, which a stream does not give, and whether it has formulas."""
        from openpyxl.utils import range_boundaries

        parts = {sheet.name: link.target for sheet, link in self.reader.parser.find_sheets()}
        ranges: set[bytes] = set()
        has_formulas = False
        with self.reader.archive.open(parts[name]) as part:
            block = b""
            while more := part.read(_BLOCK):
                block = block[-_OVERLAP:] + more
                if b"mergeCell" in block:
                    ranges.update(m[1] for m in _MERGE.finditer(block) if m.end() < len(block))
                has_formulas = has_formulas or bool(_FORMULA.search(block))
        bounds = (range_boundaries(cells.decode()) for cells in sorted(ranges))
        merges = [Merge(top, left - 1, bottom, right - 1) for left, top, right, bottom in bounds]
        return merges, has_formulas

    def _formulas(self, name: str) -> Iterator[tuple[int, int]]:
        from openpyxl import load_workbook

        for number, row in _rows(load_workbook(self.file, read_only=True), name):
            yield from ((number, i) for i, cell in enumerate(row) if cell.data_type == "f")

    def _never_computed(
        self, formulas: list[tuple[int, int]], cells: Cells
    ) -> list[tuple[int, int]]:
        """A library that writes formulas stores no value for them, or 0 for every one.

        It then asks the spreadsheet program to compute them on opening.
        """
        stored = [cells.get(number, {}).get(place) for number, place in formulas]
        settings = self.reader.archive.read(self.reader.parser.workbook_part_name)
        awaits_computing = re.search(rb'fullCalcOnLoad="(1|true)"', settings)
        if awaits_computing and all(value in (0, None, *_DAY_ZERO) for value in stored):
            return formulas
        return [cell for cell, value in zip(formulas, stored, strict=True) if value is None]


def _rows(book: Any, name: str) -> Iterator[tuple[int, Any]]:
    page = book[name]
    page.reset_dimensions()  # some programs state a wrong size
    return enumerate(page.iter_rows(), start=1)


def _content(cell: Any) -> object:
    content = cell_content(cell.value)
    if isinstance(content, str):
        return _ESCAPED.sub(lambda code: chr(int(code[1], 16)), content)
    return as_percent(cell.value) if is_percent_format(cell.number_format or "") else content


@dataclass
class _Marks:
    """What the values do not show: cells to put in their place, and merges."""

    cells: dict[tuple[int, int], object] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)


class Xls:
    """A ``Workbook``."""

    def __init__(self, file: IO[bytes], path: Path) -> None:
        from python_calamine import CalamineWorkbook

        self.path = path
        self.book = CalamineWorkbook.from_filelike(file)

    def sheets(self) -> dict[str, bool]:
        from python_calamine import SheetTypeEnum, SheetVisibleEnum

        return {
            sheet.name: sheet.visible == SheetVisibleEnum.Visible
            for sheet in self.book.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        }

    def peek(self, name: str) -> list[int]:
        rows = self.book.get_sheet_by_name(name).to_python(nrows=ROWS_PEEKED)
        return [width for row in rows if (width := len(row) - row.count(""))]

    def read(self, name: str) -> tuple[Cells, list[Merge]]:
        sheet = self.book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        cells: Cells = {}
        for number, row in enumerate(sheet.to_python(), start=top + 1):
            for place, value in enumerate(row, start=left):
                if value != "":
                    cells.setdefault(number, {})[place] = cell_content(value)
        marks = _xls_marks(self.path, name)
        for (number, place), content in marks.cells.items():
            cells.setdefault(number, {})[place] = content
        return cells, marks.merges


def _xls_marks(path: Path, name: str) -> _Marks:
    import xlrd

    marks = _Marks()
    options = {"formatting_info": True, "ragged_rows": True, "ignore_workbook_corruption": True}
    with xlrd.open_workbook(path, logfile=io.StringIO(), on_demand=True, **options) as book:
        sheet = book.sheet_by_name(name)
        formats = {key: form.format_str for key, form in book.format_map.items()}
        is_percent = [is_percent_format(formats.get(x.format_key) or "") for x in book.xf_list]
        for number, row in enumerate(sheet.get_rows(), start=1):
            for place, cell in enumerate(row):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.cells[number, place] = xlrd.error_text_from_code[cell.value]
                elif cell.ctype == xlrd.XL_CELL_NUMBER and is_percent[cell.xf_index]:
                    marks.cells[number, place] = as_percent(cell.value)
        for top, below, left, beyond in sheet.merged_cells:
            marks.merges.append(Merge(top + 1, left, below, beyond - 1))
    return marks
