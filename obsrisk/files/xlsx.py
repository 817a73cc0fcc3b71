"""An xlsx workbook, through openpyxl."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import IO, Any

from obsrisk.files.grid import Merge
from obsrisk.files.missing import NO_STORED_VALUE
from obsrisk.files.workbook import ROWS_PEEKED, Cells, as_percent, cell_content, is_percent_format

_MERGE = re.compile(rb"""<(?:\w+:)?mergeCell\s[^>]*?ref=["']([A-Z]+\d+:[A-Z]+\d+)""")
_FORMULA = re.compile(rb"<(?:\w+:)?f[\s>/]")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")  # how Excel stores a control character
_DAY_ZERO = ("00:00:00", "1899-12-30", "1904-01-01")  # 0 in a cell that shows dates
_BLOCK = 1 << 22
_OVERLAP = 200  # so that a tag is whole in one block or the next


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
