"""Finding a table's header, which may take two rows, and naming its columns."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files.missing import NO_STORED_VALUE
from obsrisk.files.reading.cells import (
    Merge,
    holds_values,
    is_empty,
    is_number,
    is_value,
    is_words,
    unguarded,
)
from obsrisk.notes import Assumption, Note

_ROWS_SEARCHED = 200
_YEAR = re.compile(r"(19|20)\d\d")
_REPEAT = re.compile(r"(.*) \[\d+\]")


class Header(NamedTuple):
    names: dict[int, str]  # by column of the grid
    last_row: int


def read_header(
    cells: pd.DataFrame,
    counts: pd.Series,
    merges: Sequence[Merge],
    given_row: int | None,
    notes: list[Note],
) -> Header:
    """The column names. ``cells`` has no empty row, and ``counts`` are each row's filled cells."""
    row = given_row or _find_header(cells, counts)
    if row not in cells.index:
        raise InputError(f"Row {row} of the file is empty, so it cannot be the header.")
    top = cells.loc[: row + _ROWS_SEARCHED]
    first_row = last_row = row
    names = _names_in(top.loc[row])
    if not given_row and _continues_below(top, row, merges):
        last_row = row + 1
        names = _joined(top.loc[row], top.loc[last_row], groups_only=True)
    elif _needs_row_above(top, row):
        first_row = row - 1
        names = _joined(top.loc[first_row], top.loc[row], groups_only=False)

    override = "Choose another with header_row= (--header-row)."
    if first_row != last_row:
        notes.append(
            Assumption(
                advice=(
                    f"Rows {first_row} and {last_row} of the file are one header, which names "
                    f"{listed(names.values())}. {override}"
                )
            )
        )
    if first_row != cells.index[0]:
        notes.append(
            Assumption(
                advice=(
                    f"The header is row {first_row} of the file; what is above it was skipped. "
                    + override
                )
            )
        )
    if not given_row and first_row == last_row and _looks_like_record(top.loc[row]):
        notes.append(
            Assumption(
                advice=(
                    f"Row {row} of the file was taken as the header, though it holds numbers or "
                    f"dates. If it is a record, add a row of names above it. {override}"
                )
            )
        )
    return Header(names, last_row)


def distinct_names(names: Iterable[str]) -> list[str]:
    """Number the names that repeat: 'note [1]' and 'note [2]'."""
    names = list(names)
    repeats = Counter(names)
    taken = set(names)
    numbers: Counter[str] = Counter()
    distinct = []
    for name in names:
        numbered = name
        while repeats[name] > 1 and numbered in taken:
            numbers[name] += 1
            numbered = f"{name} [{numbers[name]}]"
        distinct.append(numbered)
    return distinct


def repeated_name(name: object) -> str:
    """The file's own name for a column that ``distinct_names`` may have numbered, if any."""
    numbered = _REPEAT.fullmatch(str(name))
    return numbered[1] if numbered else ""


def _find_header(cells: pd.DataFrame, counts: pd.Series) -> int:
    row = _first_wide_row(cells, counts.iloc[:_ROWS_SEARCHED])
    # A header that leaves many columns unnamed is narrower than the first record.
    if _looks_like_record(cells.loc[row]) and counts.get(row - 1, 0) > 1:
        above = cells.loc[row - 1]
        if not any(map(is_value, above)):
            return row - 1
    return row


def _first_wide_row(cells: pd.DataFrame, counts: pd.Series) -> int:
    """The first row that is about as wide as the table and is not followed by a wider header."""
    candidates = counts.index[counts > counts.max() / 2]
    for row, following in pairwise(candidates):
        first_cell = str(cells.loc[row].iloc[0])
        words_follow = not any(map(is_value, cells.loc[following]))
        is_comment = first_cell.startswith("# ")
        has_empty_corner = counts[following] == counts[row] + 1 and is_empty(first_cell)
        is_narrower = counts[following] > counts[row] and not has_empty_corner
        stands_apart = following > row + 1 < candidates[-1]
        if not (words_follow and (is_narrower or is_comment or stands_apart)):
            return int(row)
        if not is_narrower and not any(map(is_value, cells.loc[candidates[-1]])):
            return int(row)
    return int(candidates[-1])


def _looks_like_record(row: pd.Series) -> bool:
    """Whether a row has numbers or dates, other than the years that head a wide table."""
    return any(is_value(cell) and not _YEAR.fullmatch(_name(cell)) for cell in row)


def _continues_below(cells: pd.DataFrame, row: int, merges: Sequence[Merge]) -> bool:
    """Whether this row names groups of columns, and the next names the columns of each."""
    if row + 1 not in cells.index[:-1]:
        return False
    if any(merge.top == row and merge.bottom == row + 1 for merge in merges):
        return True
    lower, records = cells.loc[row + 1], cells.loc[row + 2 :]
    groups = _groups(cells.loc[row], lower)
    sizes = Counter(groups.values())
    grouped = [place for place, group in groups.items() if sizes[group] > 1]
    if not grouped or _looks_like_record(lower):
        return False
    words_over_values = any(is_words(lower[c]) and holds_values(records[c]) for c in grouped)
    first_named = next(iter(_names_in(cells.loc[row])))
    years_with_no_label = is_empty(lower[first_named]) and all(is_number(lower[c]) for c in grouped)
    return words_over_values or years_with_no_label


def _needs_row_above(cells: pd.DataFrame, row: int) -> bool:
    """Whether names that repeat or are lacking are made good by groups in the row above."""
    if row - 1 not in cells.index:
        return False
    upper, lower = _names_in(cells.loc[row - 1]), _names_in(cells.loc[row])
    has_repeats = len(set(lower.values())) < len(lower)
    has_gaps = not set(upper) <= set(lower)
    return len(upper) > 1 and (has_repeats or has_gaps)


def _groups(upper: pd.Series, lower: pd.Series) -> dict[int, str]:
    """For each cell of the lower row, the nearest name above it or above and to its left."""
    groups, group = {}, ""
    for place in upper.index:
        group = _name(upper[place]) or group
        if group and not is_empty(lower[place]):
            groups[place] = group
    return groups


def _joined(upper: pd.Series, lower: pd.Series, *, groups_only: bool) -> dict[int, str]:
    """A lower name that says too little alone gets its group's name before it.

    With ``groups_only``, a name that stands over one column stays, for under it may be its unit.
    """
    names, lower_names, groups = _names_in(upper), _names_in(lower), _groups(upper, lower)
    repeats, sizes = Counter(lower_names.values()), Counter(groups.values())
    for place, name in lower_names.items():
        group = groups.get(place, "")
        if groups_only and place in names and sizes[group] == 1:
            continue
        says_too_little = repeats[name] > 1 or (groups_only and is_number(name))
        names[place] = f"{group} {name}".strip() if says_too_little else name
    return dict(sorted(names.items()))


def _names_in(row: pd.Series) -> dict[int, str]:
    return {place: name for place, cell in row.items() if (name := _name(cell))}


def _name(cell: object) -> str:
    if not isinstance(cell, str):
        return f"{cell:.15g}"
    return "unnamed formula" if cell == NO_STORED_VALUE else unguarded(" ".join(cell.split()))
