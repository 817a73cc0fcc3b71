"""A fast path for large, clean CSV files, beside the careful reading of every cell.

The careful reader is shown the first and last rows, and pandas reads the whole as it did those.
Counts of a few bytes then show whether the rest was as plain. If there is any doubt, the careful
reader starts again. So both paths give the same frame, but for digits past the fifteenth.
"""

import re
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from obsrisk.errors import InputError, silenced
from obsrisk.files import missing
from obsrisk.files.reading import column_types
from obsrisk.files.reading.find_table import RULED_LINE, find_table
from obsrisk.files.reading.options import Options
from obsrisk.files.reading.text import split_cells
from obsrisk.files.reading.totals import is_mean_label, is_total_label, may_hold_total_label
from obsrisk.notes import Note, without_warnings

SMALLEST_BYTES = 1_000_000  # under this the careful reader is quick enough
HEAD_ROWS = 200
_TAIL_BYTES = 1 << 12
_BLOCK_BYTES = 1 << 18
_BLOCK_CELLS = 1 << 16
_PLAIN_OPTIONS = {"delimiter", "decimal", "keep_rows"}
_CAREFUL_WORDS = frozenset(word.encode() for word in missing.IN_NUMBERS - {""})
_OF_RULED_LINES = (b"---", b"===", b"___", "─".encode())

# Spaces, dashes, invisible marks and full-width forms, which the careful reader makes plain.
_ODD_CHARACTERS = re.compile(r"[\x85\xa0\xad\u1680\u2000-\u2014\u2028-\u206f\u3000\ufeff-\uffef]")


@dataclass(frozen=True)
class _Plan:
    """What the first and last rows showed."""

    names: list[str]
    delimiter: str
    decimal: str | None  # None if nothing has settled it
    numeric: list[str]
    header_bytes: int


def read_clean_text(path: Path, options: Options) -> pd.DataFrame | None:
    """The table, or None if the file is small or needs the careful reader."""
    if path.stat().st_size < SMALLEST_BYTES or not set(options.given()) <= _PLAIN_OPTIONS:
        return None
    try:
        with silenced(), without_warnings():
            plan = _plan(path, options)
            return None if plan is None else _read(path, plan)
    except (InputError, ValueError, OverflowError):  # the careful reader will name the cause
        return None


def _plan(path: Path, options: Options) -> _Plan | None:
    with path.open("rb") as file:
        lines = [file.readline(_BLOCK_BYTES) for _ in range(HEAD_ROWS + 1)]
        tail_start = path.stat().st_size - max(_TAIL_BYTES, 4 * len(lines[1]))
        if tail_start > file.tell():
            file.seek(tail_start)
            file.readline()
        lines += file.readlines()
    notes: list[Note] = []
    grid = split_cells(b"".join(lines).decode("utf-8-sig"), options, notes)
    head = find_table(grid, options, notes)
    is_whole_grid = head.index[0] == 2 and head.shape[1] == grid.cells.shape[1] > 1
    may_end_in_means = any(map(is_mean_label, head.iloc[-1]))
    if notes or may_end_in_means or not is_whole_grid or grid.delimiter is None:
        return None

    columns = [column_types.DistinctCells(name, head[name]) for name in head]
    marks = {options.decimal} if options.decimal else column_types.marks_shown(columns)
    if len(marks) > 1:
        return None
    decimal = next(iter(marks), None)
    plain_number = re.compile(rf"-?\d+(\{decimal or '.'}\d+)?([eE][+-]?\d+)?")
    numeric = [
        column.name
        for column in columns
        if column.marks and column.typed and all(map(plain_number.fullmatch, column.typed))
    ]
    return _Plan(list(head.columns), grid.delimiter, decimal, numeric, len(lines[0]))


def _read(path: Path, plan: _Plan) -> pd.DataFrame | None:
    text = [name for name in plan.names if name not in plan.numeric]
    frame = pd.read_csv(
        path,
        sep=plan.delimiter,
        decimal=plan.decimal or ".",
        header=0,
        names=plan.names,
        dtype=dict.fromkeys(text, object),
        na_values=dict.fromkeys(plan.numeric, missing.WRITTEN_BLANKS),
        keep_default_na=False,
        skipinitialspace=True,
        compression=None,
    )
    if not isinstance(frame.index, pd.RangeIndex):
        return None  # pandas took a first cell too many as an index
    # What the file holds beyond its text cells must be the delimiters, the line ends and numbers.
    unexplained = _tally_file(path, plan)
    unexplained -= [len(frame) * (len(plan.names) - 1), len(frame), 0, 0, 0]
    for name in text:
        in_cells, is_plain, has_blanks = _tally_text(frame[name].to_numpy(), plan.delimiter)
        unexplained -= in_cells
        if not is_plain or not _is_text(frame[name]):
            typed = _read_carefully(frame[name], plan)
            if typed is None:
                return None
            frame[name] = typed
        elif has_blanks:
            is_blank = frame[name].to_numpy() == ""
            frame.loc[is_blank, name] = np.nan
    *structure, points = unexplained
    points_may_part_thousands = plan.delimiter == ";" and plan.decimal is None and points
    if any(structure) or points_may_part_thousands:
        return None
    is_clean = _settle_numbers(frame, plan.numeric) and _has_only_records(frame, plan)
    return frame if is_clean else None


def _tally(data: bytes, delimiter: str) -> np.ndarray:
    """Counts of delimiters, line ends, stray bytes, cells or words with a leading zero, and points.

    ``data`` is whole lines. A stray byte is a zero, or a carriage return that ends no line.
    """
    codes = np.frombuffer(b"\n" + data, dtype=np.uint8)
    is_delimiter, is_line_end = codes == ord(delimiter), codes == ord("\n")
    opens_cell = is_delimiter | is_line_end | (codes == ord('"')) | (codes == ord(" "))
    is_digit = codes - np.uint8(ord("0")) < 10
    leading_zero = opens_cell[:-2] & (codes[1:-1] == ord("0")) & is_digit[2:]
    is_stray = codes == 0
    if b"\r" in data:
        is_stray[:-1] |= (codes[:-1] == ord("\r")) & ~is_line_end[1:]
    counted = (is_delimiter, is_line_end[1:], is_stray, leading_zero, codes == ord("."))
    return np.array([np.count_nonzero(flags) for flags in counted])


def _tally_file(path: Path, plan: _Plan) -> np.ndarray:
    """The tally of every line after the header. Empty lines at the very end are no fault."""
    tally = np.zeros(5, dtype=np.int64)
    with path.open("rb") as file:
        file.seek(plan.header_bytes)
        while block := file.read(_BLOCK_BYTES) + file.readline():
            if not file.peek(1):
                block = block.rstrip(b"\r\n") + b"\n"
            tally += _tally(block, plan.delimiter)
    return tally


def _tally_text(cells: np.ndarray, delimiter: str) -> tuple[np.ndarray, bool, bool]:
    """The tally within a column's cells, whether all can stay as they are, and if any is blank."""
    tally = np.zeros(5, dtype=np.int64)
    is_plain, has_blanks = True, False
    for start in range(0, len(cells), _BLOCK_CELLS):
        block = cells[start : start + _BLOCK_CELLS].tolist()
        data = "\n".join(block).encode()
        tally += _tally(data, delimiter)
        tally[1] = 0  # so that a line break within a cell stays unexplained
        is_repetitive = len(set(block[:HEAD_ROWS])) < HEAD_ROWS / 2
        if is_repetitive:
            data = "\n".join(set(block)).encode()
        is_plain = is_plain and _is_plain(data)
        has_blanks = has_blanks or not all(block)
    return tally, is_plain, has_blanks


def _is_plain(lines: bytes) -> bool:
    """No accents to compose, spaces to trim, apostrophes to remove, or words with a meaning."""
    lines = b"\n" + lines.lower() + b"\n"
    codes = np.frombuffer(lines, dtype=np.uint8)
    ends = np.flatnonzero(codes == ord("\n"))
    lengths = np.diff(ends) - 1
    starts, lengths = ends[:-1][lengths > 0] + 1, lengths[lengths > 0]
    first, last = codes[starts], codes[starts + lengths - 1]
    if (np.minimum(first, last) <= ord(" ")).any() or (first == ord("'")).any():
        return False
    if not lines.isascii() and not _has_one_spelling(lines.decode()):
        return False
    if may_hold_total_label(lines) or any(mark in lines for mark in _OF_RULED_LINES):
        return False
    suspects = np.isin(first, [word[0] for word in _CAREFUL_WORDS])
    suspects &= np.isin(last, [word[-1] for word in _CAREFUL_WORDS])
    spans = zip(starts[suspects].tolist(), lengths[suspects].tolist(), strict=True)
    return _CAREFUL_WORDS.isdisjoint(lines[start : start + length] for start, length in spans)


def _has_one_spelling(text: str) -> bool:
    return unicodedata.is_normalized("NFC", text) and not _ODD_CHARACTERS.search(text)


def _is_text(cells: pd.Series) -> bool:
    """Whether the first rows already show that a column is not numbers."""
    return not column_types.DistinctCells(str(cells.name), cells.iloc[:HEAD_ROWS]).marks


def _read_carefully(cells: pd.Series, plan: _Plan) -> np.ndarray | None:
    """One column by the careful rules, or None if it would need a note or a look at the rows."""
    column = column_types.DistinctCells(str(cells.name), cells)
    words = " ".join(column.cells)
    if column.unread(as_numbers=bool(column.marks)) or any(map(is_total_label, column.cells)):
        return None
    if not column.marks:
        return None if RULED_LINE.search(words) else column.text()
    has_marks = any(mark in words for mark in ".,")
    if "%" in words or (has_marks and plan.decimal not in column.marks):
        return None
    return column.numbers(plan.decimal or ".")


def _settle_numbers(frame: pd.DataFrame, names: list[str]) -> bool:
    """Make whole floats integers. False if a column has words, long codes, or ends in its sum."""
    for name in names:
        values = frame[name].to_numpy()
        if values.dtype.kind not in "if":
            return False
        if max(np.nanmax(values), -np.nanmin(values)) >= 10**column_types.MOST_DIGITS:
            return False
        if values[-1] > 1 and np.isclose(2 * values[-1], np.nansum(values), rtol=0.01):
            return False
        if values.dtype.kind == "f" and (values[:HEAD_ROWS] % 1 == 0).all():
            frame[name] = column_types.whole_if_possible(values)
    return True


def _has_only_records(frame: pd.DataFrame, plan: _Plan) -> bool:
    """No row is empty or repeats the header, which a column of numbers would have shown."""
    is_empty = np.ones(len(frame), dtype=bool)
    for name in [*plan.numeric, *frame.columns.difference(plan.numeric)]:
        if is_empty.any():
            is_empty[is_empty] = pd.isna(frame[name].to_numpy()[is_empty])
    first = plan.names[0]
    has_header = not plan.numeric and (frame[first].to_numpy() == first).any()
    return not is_empty.any() and not has_header
