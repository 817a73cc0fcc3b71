"""An xls or ods workbook, through python-calamine.

It gives values alone: an error cell comes as a blank, and 35% as 0.35. So that these workbooks
read as xlsx ones do, such cells are looked up apart.
"""

import io
import zipfile
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO
from xml.etree.ElementTree import Element, iterparse

from obsrisk.files.grid import Merge
from obsrisk.files.missing import NO_STORED_VALUE
from obsrisk.files.workbook import ROWS_PEEKED, Cells, as_percent, cell_content, is_percent_format

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


@dataclass
class _Marks:
    """What the values do not show: cells to put in their place, and merges."""

    cells: dict[tuple[int, int], object] = field(default_factory=dict)
    merges: list[Merge] = field(default_factory=list)


class XlsOrOds:
    """A ``Workbook``."""

    def __init__(self, file: IO[bytes], path: Path, kind: str) -> None:
        from python_calamine import CalamineWorkbook

        self.path, self.kind = path, kind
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
        marks = _xls_marks(self.path, name) if self.kind == "xls" else _ods_marks(self.path, name)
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


def _ods_marks(path: Path, name: str) -> _Marks:
    marks = _Marks()
    with zipfile.ZipFile(path) as archive, archive.open("content.xml") as content:
        is_wanted, number = False, 1
        for event, element in iterparse(content, events=("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                is_wanted, number = element.get(f"{_TABLE}name") == name, 1
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows = range(number, number + _count(element, "rows-repeated"))
                if is_wanted:
                    _mark_ods_row(element, rows, marks)
                number = rows.stop
                element.clear()
    return marks


def _mark_ods_row(row: Element, rows: range, marks: _Marks) -> None:
    """One element may stand for several rows or columns that are alike."""
    place = 0
    for cell in row:
        places = range(place, place + _count(cell, "columns-repeated"))
        content = _ods_content(cell)
        if content is not None:
            marks.cells |= {(number, column): content for number in rows for column in places}
        height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
        if height * width > 1:
            marks.merges.append(Merge(rows[0], place, rows[0] + height - 1, place + width - 1))
        place = places.stop


def _ods_content(cell: Element) -> object:
    """A percentage, an error or a formula that was never computed. Otherwise None."""
    kind, shown = cell.get(f"{_OFFICE}value-type"), "".join(cell.itertext())
    if kind == "percentage":
        return as_percent(float(cell.attrib[f"{_OFFICE}value"]))
    if cell.get(f"{_CALC}value-type") == "error":
        return shown if shown.startswith("#") else "#VALUE!"
    never_computed = f"{_TABLE}formula" in cell.attrib and kind is None and len(cell) == 0
    return NO_STORED_VALUE if never_computed else None


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))
