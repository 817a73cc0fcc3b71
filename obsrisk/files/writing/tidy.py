"""Tidy, unrounded tables as CSV and xlsx. In each, a label stays text."""

import io
import math
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.files.reading.cells import FORMULA
from obsrisk.wording import fit_for_xml

_NEEDS_GUARD = re.compile(rf"'*\s*(?:{FORMULA})")
_FEWEST_ROWS = 20_000
_MOST_LABELS = 1_000
_ROWS_MEASURED, _NARROWEST, _WIDEST = 200, 12, 80  # for a sheet's columns, in characters
_ROWS_OF_A_SHEET = 1_048_576
_BLOCK = 10_000  # rows whose cells are held as text at one time


def to_csv(table: pd.DataFrame) -> str:
    """Unrounded CSV. Text that a spreadsheet would run gets a leading apostrophe."""
    return fast_csv(table) if is_long_and_plain(table) else _usual_csv(table)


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
    from openpyxl.utils import get_column_letter

    if len(table) >= _ROWS_OF_A_SHEET:
        raise InputError(
            f"The table has {len(table):,} rows, and a sheet holds {_ROWS_OF_A_SHEET:,} with its "
            "header. Save it as .csv."
        )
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
        text = WriteOnlyCell(page, fit_for_xml(str(value)))
        text.data_type = "s"  # never a formula
        return text

    for name, rows in pages.items():
        page = book.create_sheet(name)
        for number, cells in enumerate(zip(*rows[:_ROWS_MEASURED], strict=True), start=1):
            longest = max(len(one) if isinstance(one, str) else 0 for one in cells)
            width = np.clip(longest + 2, _NARROWEST, _WIDEST)
            page.column_dimensions[get_column_letter(number)].width = width
        for row in rows:
            page.append([cell(page, value) for value in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def is_long_and_plain(table: pd.DataFrame) -> bool:
    if len(table) < _FEWEST_ROWS or table.shape[1] < 2:  # a lone blank cell is written ""
        return False
    return all(column.dtype == np.float64 or _has_few_labels(column) for _, column in table.items())


def _has_few_labels(column: pd.Series) -> bool:
    """Whether a column has few labels of one type, since 1, 1.0 and True would count as one."""
    kind = pd.api.types.infer_dtype(column)
    is_of_one_type = kind in ("string", "integer", "boolean", "categorical")
    return is_of_one_type and column.nunique() <= _MOST_LABELS


def fast_csv(table: pd.DataFrame) -> str:
    """The usual CSV text, made sooner, for a long table of numbers and a few labels.

    The usual writer gives the header, and each label once.
    """
    columns = [
        _numbers(column.to_numpy()) if column.dtype == np.float64 else _labels(column)
        for _, column in table.items()
    ]
    blocks = (zip(*cells, strict=True) for cells in zip(*columns, strict=True))
    lines = ("\n".join(map(",".join, rows)) + "\n" for rows in blocks)
    return "".join([_usual_csv(table.head(0)), *lines])


def _numbers(values: np.ndarray) -> Iterator[list[str]]:
    """Block by block. A run of equal values, such as a curve's step, is turned to text once."""
    for start in range(0, len(values), _BLOCK):
        block = values[start : start + _BLOCK]
        starts_run = np.append(True, np.diff(block.view(np.int64)) != 0)
        texts = np.array(list(map(repr, block[starts_run].tolist())), dtype=object)
        texts[np.isnan(block[starts_run])] = ""
        yield texts[np.cumsum(starts_run) - 1].tolist()


def _labels(column: pd.Series) -> Iterator[list[str]]:
    codes, _ = pd.factorize(column, use_na_sentinel=False)
    _, firsts = np.unique(codes, return_index=True)
    written = (_usual_csv(pd.DataFrame({"a": 0, "b": column.iloc[[row]]})) for row in firsts)
    texts = np.array([text.removeprefix("a,b\n0,")[:-1] for text in written], dtype=object)
    for start in range(0, len(codes), _BLOCK):
        yield texts[codes[start : start + _BLOCK]].tolist()
