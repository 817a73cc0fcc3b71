"""Text whose cells are parted by spaces, whether aligned in columns or not."""

import re
from itertools import groupby, pairwise

import numpy as np

from obsrisk.errors import InputError
from obsrisk.files.reading.cells import is_number, is_value
from obsrisk.notes import Assumption, Note

_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_LONGEST_ALIGNED_LINE = 10_000


def is_spaced_table(sample: str) -> bool:
    """Whether lines with no other delimiter are rows of cells, and not one column of phrases."""
    rows = [_words(line) for line in _main_block(sample.split("\n"))[:200]]
    if len(rows) < 2 or len(rows[0]) < 2:
        return False
    is_one_value = [is_value(" ".join(row)) and len(row) != len(rows[0]) for row in rows[1:]]
    with_values = [len(row) > 1 and any(map(is_value, row)) for row in rows[1:]]
    return not all(is_one_value) and sum(with_values) > len(with_values) / 2


def split_at_spaces(text: str, header_row: int | None, notes: list[Note]) -> list[list[str]]:
    """Each line's cells. Aligned columns may have blank cells, and labels with spaces in them."""
    lines = text.expandtabs().split("\n")
    block = _main_block(lines[(header_row or 1) - 1 :])
    override = "Name another delimiter with delimiter= (--delimiter)."
    if cuts := _column_cuts(block):
        notes.append(
            Assumption(advice=f"The file was read as columns aligned with spaces. {override}")
        )
        return [_cut(line, cuts) for line in lines]

    rows = [_words(line) for line in lines]
    width = len(_words(block[-1])) if block else 0
    for line in block[1:]:
        if len(_words(line)) != width:
            raise InputError(
                f"The cells seem to be parted by spaces, but row {lines.index(line) + 1} of the "
                f"file has {len(_words(line))} and row {lines.index(block[-1]) + 1} has {width}, "
                "and the columns are not aligned. Put quotation marks round labels that have "
                f"spaces, and NA in blank cells. {override}"
            )
    notes.append(Assumption(advice=f"The file was read as cells parted by spaces. {override}"))
    return rows


def _words(line: str) -> list[str]:
    return [plain or quoted.replace('""', '"') for quoted, plain in _WORD.findall(line)]


def _main_block(lines: list[str]) -> list[str]:
    """The longest run of lines, without the title or notes that empty lines set apart.

    A line that stands just before it with as many words is its header, with a rule between.
    """
    runs = [list(run) for has_text, run in groupby(lines, lambda x: bool(x.strip())) if has_text]
    if not runs:
        return []
    longest = max(reversed(range(len(runs))), key=lambda i: len(runs[i]))
    block = runs[longest]
    if longest and any(map(is_value, _words(block[0]))):
        return [runs[longest - 1][-1], *block]
    return block


def _column_cuts(block: list[str]) -> list[int]:
    """Where aligned columns begin: after each gutter that is empty in every line."""
    width = max(map(len, block), default=0)
    if width > _LONGEST_ALIGNED_LINE or not any("  " in line.rstrip() for line in block):
        return []
    in_header, in_records = _inked(block[:1], width), _inked(block[1:], width)
    inked = np.concatenate([[False], in_header | in_records, [False]])
    starts, ends = np.flatnonzero(np.diff(inked)).reshape(-1, 2).T

    cuts: list[int] = []
    awaits_records = False
    for i, (start, end) in enumerate(zip(starts, ends, strict=True)):
        has_name, has_records = in_header[start:end].any(), in_records[start:end].any()
        one_space_after = i > 0 and start - ends[i - 1] == 1
        # One space may part the words of a label, or of a name that is wider than its numbers.
        is_same_column = one_space_after and (awaits_records or not (has_name and has_records))
        if not is_same_column:
            cuts.append(int(start))
            awaits_records = True
        awaits_records &= not has_records
    cuts = [0, *cuts[1:]]
    holds_two = any(_holds_two(cell) for line in block[1:] for cell in _cut(line, cuts))
    return [] if len(cuts) < 2 or holds_two else cuts


def _inked(lines: list[str], width: int) -> np.ndarray:
    """True at each place where any of the lines has a character."""
    inked = np.zeros(width, dtype=bool)
    for line in lines:
        characters = np.frombuffer(line.encode("utf-32-le"), dtype=np.uint32)
        inked[: len(line)] |= characters != ord(" ")
    return inked


def _cut(line: str, cuts: list[int]) -> list[str]:
    """A line's cells. A title or a note runs across the gutters, and stays one cell."""
    if not line.strip():
        return []
    if any(line[cut - 1 : cut].strip() for cut in cuts[1:]):
        return [line.strip()]
    cells = [line[start:end].strip() for start, end in pairwise([*cuts, None])]
    return [_words(cell)[0] if len(_words(cell)) == 1 else cell for cell in cells]


def _holds_two(cell: str) -> bool:
    """Whether a supposed cell is two, which shows that the columns are not aligned after all."""
    words = cell.split()
    return "  " in cell or (len(words) > 1 and all(map(is_number, words)))
