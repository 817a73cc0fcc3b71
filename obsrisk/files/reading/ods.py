"""An OpenDocument spreadsheet, read row by row.

One element of the file may stand for a million empty rows. The libraries lay all of those out, so
that a stray cell in the last row asks for gigabytes.
"""

import datetime as dt
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element, iterparse

from obsrisk.files.missing import NO_STORED_VALUE
from obsrisk.files.reading.cells import Merge
from obsrisk.files.reading.workbooks import (
    ROWS_PEEKED,
    Cells,
    as_percent,
    cell_content,
    check_cells,
)

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_CELLS = (f"{_TABLE}table-cell", f"{_TABLE}covered-table-cell")
_SPACING = {f"{_TEXT}s": " ", f"{_TEXT}tab": "\t", f"{_TEXT}line-break": "\n"}
_MOST_SPACES = 100  # in a run of them; more would change no reading
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")


class _Run(NamedTuple):
    """Neighbouring cells with the same content."""

    places: range
    content: object


class _Rows(NamedTuple):
    """Neighbouring rows with the same cells."""

    numbers: range
    runs: list[_Run]
    merges: list[Merge]


class Ods:
    """A ``Workbook``."""

    def __init__(self, path: Path) -> None:
        self._is_visible: dict[str, bool] = {}
        self._rows: dict[str, list[_Rows]] = {}
        with zipfile.ZipFile(path) as archive:
            if b"encryption-data" in archive.read("META-INF/manifest.xml"):
                raise ValueError("it has a password")  # which ``readable`` words for the user
            with archive.open("content.xml") as content:
                self._read_sheets(content)

    def sheets(self) -> dict[str, bool]:
        return self._is_visible

    def peek(self, name: str) -> list[int]:
        widths = (_width(rows) for rows in self._rows[name] for _ in rows.numbers)
        return list(islice(widths, ROWS_PEEKED))

    def read(self, name: str) -> tuple[Cells, list[Merge]]:
        sheet = self._rows[name]
        check_cells(name, sum(len(rows.numbers) * _width(rows) for rows in sheet))
        cells: Cells = {}
        for rows in sheet:
            row = {place: run.content for run in rows.runs for place in run.places}
            cells |= dict.fromkeys(rows.numbers, row)
        return cells, [merge for rows in sheet for merge in rows.merges]

    def _read_sheets(self, content: Any) -> None:
        """Keep the rows that have content. Each element is let go once it is read."""
        hidden_styles = set()
        filled: list[_Rows] = []
        number = 1
        for _, element in iterparse(content):
            if element.tag == f"{_TABLE}table-row":
                rows = _rows_of(element, number)
                number = rows.numbers.stop
                if rows.runs:
                    filled.append(rows)
                element.clear()
            elif element.tag == f"{_TABLE}table":
                name = element.get(f"{_TABLE}name", "")
                self._is_visible[name] = element.get(f"{_TABLE}style-name") not in hidden_styles
                self._rows[name], filled, number = filled, [], 1
                element.clear()
            elif element.tag == f"{_STYLE}style" and _hides_a_sheet(element):
                hidden_styles.add(element.get(f"{_STYLE}name"))


def _hides_a_sheet(style: Element) -> bool:
    return any(part.get(f"{_TABLE}display") == "false" for part in style)


def _width(rows: _Rows) -> int:
    return sum(len(run.places) for run in rows.runs)


def _rows_of(row: Element, first: int) -> _Rows:
    rows = _Rows(range(first, first + _count(row, "rows-repeated")), [], [])
    place = 0
    for cell in row:
        if cell.tag in _CELLS:
            places = range(place, place + _count(cell, "columns-repeated"))
            if (content := _content(cell)) != "":
                rows.runs.append(_Run(places, content))
            height, width = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
            if height * width > 1:
                rows.merges.append(Merge(first, place, first + height - 1, place + width - 1))
            place = places.stop
    return rows


def _count(element: Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _content(cell: Element) -> object:
    """What the cell stores, and not how it is shown, but for a percentage and an error."""
    kind = cell.get(f"{_OFFICE}value-type")
    if cell.get(f"{_CALC}value-type") == "error":
        return shown if (shown := _shown(cell)).startswith("#") else "#VALUE!"
    if kind in ("float", "currency"):
        return float(cell.attrib[f"{_OFFICE}value"])
    if kind == "percentage":
        return as_percent(float(cell.attrib[f"{_OFFICE}value"]))
    if kind == "date":
        return cell.attrib[f"{_OFFICE}date-value"].removesuffix("T00:00:00")
    if kind == "time":
        return _time(cell.attrib[f"{_OFFICE}time-value"])
    if kind == "boolean":
        return cell_content(cell.attrib[f"{_OFFICE}boolean-value"].lower() == "true")
    if kind is None and f"{_TABLE}formula" in cell.attrib and len(cell) == 0:
        return NO_STORED_VALUE
    return cell.get(f"{_OFFICE}string-value") or _shown(cell)


def _time(duration: str) -> object:
    """A time of day, or else a length of time. The file has both as PT06H30M00S."""
    if not (found := _DURATION.fullmatch(duration)):
        return duration
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups()[1:])
    length = dt.timedelta(days, seconds, minutes=minutes, hours=hours) * (-1 if found[1] else 1)
    is_of_day = dt.timedelta(0) <= length < dt.timedelta(days=1)
    return cell_content((dt.datetime.min + length).time() if is_of_day else length)


def _shown(cell: Element) -> str:
    """The cell's paragraphs, and not those of a comment on it."""
    return "\n".join("".join(_words(part)) for part in cell if part.tag == f"{_TEXT}p")


def _words(element: Element) -> Iterator[str]:
    if element.tag in _SPACING:
        yield _SPACING[element.tag] * min(int(element.get(f"{_TEXT}c", 1)), _MOST_SPACES)
    yield element.text or ""
    for part in element:
        yield from _words(part)
        yield part.tail or ""
