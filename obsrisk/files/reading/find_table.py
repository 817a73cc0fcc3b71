"""Find the table in a grid of cells: its columns, and the rows that are not records."""

import re
from collections.abc import Sequence

import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files.missing import DASHES, MERGED
from obsrisk.files.reading.cells import (
    Grid,
    Merge,
    filled_cells,
    holds_values,
    is_empty,
    is_value,
    is_words,
)
from obsrisk.files.reading.header import Header, distinct_names, read_header
from obsrisk.files.reading.options import Options
from obsrisk.files.reading.totals import KEEP_HINT, without_totals
from obsrisk.notes import Assumption, Exclusion, Note

_FOOTNOTE = re.compile(
    r"#(?![\w/]+[!?]?$)|\*|\(?\d+ rows?\b"
    r"|(sources?|notes?|notas?|fuente|fonte|generated|exported|printed|totals?)\b",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[#{].+|%|(in |en )?(hours|days|weeks|months|years|k?g|cm)", re.IGNORECASE)
_IN_A_RULE = re.compile(r"[-=_–—─+:|'\s]*")
RULED_LINE = re.compile("[-=_–—─]{3}")  # one or two dashes are a missing value
_MOST_EXTRA_HEADERS = 3
_MOST_FOOTER_ROWS = 50
_ROWS_SAMPLED = 1_000


def find_table(grid: Grid, options: Options, notes: list[Note]) -> pd.DataFrame:
    """The records under their column names, still indexed by row of the file."""
    filled = filled_cells(grid.cells)
    counts = filled.sum(axis=1)
    cells, filled, counts = grid.cells[counts > 0], filled[counts > 0], counts[counts > 0]
    if not options.keep_rows and (ruled := _ruled_rows(cells, notes)):
        cells, filled, counts = cells.drop(ruled), filled.drop(ruled), counts.drop(ruled)
    if cells.empty:
        raise InputError("The file is empty.")
    header = read_header(cells, counts, grid.merges, options.header_row, notes)
    body = cells.loc[header.last_row + 1 :]
    if not options.keep_rows and not body.empty:
        body = _without_repeats(body, cells.loc[header.last_row], notes)
        body = _without_extra_headers(body, notes)
        body = _without_footer(body, counts, header, notes)
    if body.empty:
        raise InputError("The file has a header but no rows of data.")

    names = _column_names(header, filled.loc[body.index], is_text=grid.delimiter is not None)
    body = _with_merged_cells(body[list(names)], grid.merges, notes)
    body = body.set_axis(distinct_names(names.values()), axis=1)
    return body if options.keep_rows else without_totals(body, notes)


def _ruled_rows(cells: pd.DataFrame, notes: list[Note]) -> list[int]:
    """The rows that are only drawn lines, such as ---,---,--- under a header."""
    rows = cells
    for place in cells.columns:
        marks = [cell for cell in rows[place].unique() if _IN_A_RULE.fullmatch(str(cell))]
        rows = rows[rows[place].isin(marks)]
        if rows.empty:
            return []
    rules = [row for row, parts in rows.iterrows() if any(map(RULED_LINE.search, parts))]
    if rules:
        said = f"Skipped the lines that rule off the table (rows {listed(rules)} of the file)."
        notes.append(Exclusion(advice=f"{said} {KEEP_HINT}"))
    return rules


def _column_names(header: Header, filled: pd.DataFrame, *, is_text: bool) -> dict[int, str]:
    """The header's names, and a number for each other column that has content."""
    names = {}
    for place, used in filled.items():
        if place in header.names:
            names[place] = header.names[place]
        elif used.any():
            if is_text and place > max(header.names) and not used.all():
                raise InputError(
                    f"Row {used.idxmax()} of the file has more cells than the header (row "
                    f"{header.last_row}). Put quotation marks round values that hold the "
                    "delimiter, name every column, or give header_row= (--header-row)."
                )
            names[place] = f"column {place + 1}"
    return names


def _without_repeats(body: pd.DataFrame, header: pd.Series, notes: list[Note]) -> pd.DataFrame:
    """Joined files and printed pages repeat the header."""
    repeated = (body == header).all(axis=1)
    if not repeated.any() or sum(not is_empty(cell) for cell in header) < 2:
        return body
    rows = listed(body.index[repeated])
    notes.append(Exclusion(advice=f"Skipped repeats of the header (rows {rows}). {KEEP_HINT}"))
    return body[~repeated]


def _without_extra_headers(body: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Leave out rows of units, labels or tags between the header and the records."""
    top = body.iloc[:_ROWS_SAMPLED]
    has_value = [any(map(is_value, row)) for row in top.to_numpy()[: _MOST_EXTRA_HEADERS + 1]]
    extra = has_value.index(True) if True in has_value else 0
    if not any(has_value) and _is_dashes(top.iloc[0]):
        extra = 1  # in a table of words, only dashes can be told from a record
    records = top.iloc[extra:]
    for row, cells in top.iloc[:extra].iterrows():
        if not _is_extra_header(cells, records):
            break
        notes.append(
            Exclusion(
                advice=(
                    f"Skipped row {row} of the file as a second header: {_quoted(cells)}. Use it "
                    "as "
                    f"the header with header_row= (--header-row). {KEEP_HINT}"
                )
            )
        )
        body = body.iloc[1:]
    return body


def _is_dashes(cells: pd.Series) -> bool:
    return len(cells) > 1 and all(is_empty(cell) or str(cell).strip() in DASHES for cell in cells)


def _is_extra_header(cells: pd.Series, records: pd.DataFrame) -> bool:
    """Whether a row has words where records have values, and shares no word with them.

    One such word could be a record's "unknown", so alone it must read as a unit. A row of dashes
    says that there are no units, or rules off the header.
    """
    if _is_dashes(cells):
        return True
    words = {place: cell.strip() for place, cell in cells.items() if is_words(cell)}
    if any((records[place] == cells[place]).any() for place in words):
        return False
    over_values = [word for place, word in words.items() if holds_values(records[place])]
    return len(set(over_values)) > 1 or any(map(_UNIT.fullmatch, over_values))


def _without_footer(
    body: pd.DataFrame, counts: pd.Series, header: Header, notes: list[Note]
) -> pd.DataFrame:
    """Leave out the closing rows that are a note on the table, and not records."""
    if len(header.names) < 2:
        return body
    end = len(body)
    while end > max(1, len(body) - _MOST_FOOTER_ROWS) and _may_be_footer(body.iloc[end - 1]):
        end -= 1
    records = body.iloc[max(0, end - _ROWS_SAMPLED) : end]
    start = next((i for i in range(end, len(body)) if _is_footer(body, i, records)), None)
    if start is None:
        return body
    # A lone word just before the footer, such as "Checked", opens it.
    while start > end and counts[body.index[start - 1]] == 1 and _is_stray(body, start, records):
        start -= 1
    notes.append(
        Exclusion(
            advice=(
                f"Skipped the footnote from row {body.index[start]} of the file on: "
                f"{_quoted(body.iloc[start])}. {KEEP_HINT}"
            )
        )
    )
    return body.iloc[:start]


def _may_be_footer(row: pd.Series) -> bool:
    """Whether a row has one cell, or no value, or just a caption such as "Printed:" and a value."""
    cells = [cell for cell in row if not is_empty(cell)]
    first = str(cells[0]).strip()
    is_captioned = len(cells) == 2 and (first.endswith(":") or bool(_FOOTNOTE.match(first)))
    is_total = first.casefold().startswith("total")
    if len(cells) == 1 or not any(map(is_value, cells)):
        return True
    return is_captioned and not is_total and (first.endswith(":") or len(row) > 2)


def _is_footer(body: pd.DataFrame, position: int, records: pd.DataFrame) -> bool:
    """Whether a row that shares no word with a record is a note, set apart, or a stray."""
    row = body.iloc[position]
    words = {place: cell.strip() for place, cell in row.items() if is_words(cell)}
    if not words or any((records[place] == row[place]).any() for place in words):
        return False
    first = next(iter(words.values()))
    has_values = any(holds_values(column) for _, column in records.items())
    if len(words) > 1 and not has_values:
        return False  # in a table of words, a row of words is a record
    if _FOOTNOTE.match(first) or first.endswith(":"):
        return True
    is_set_apart = body.index[position] > body.index[position - 1] + 1
    is_phrase = len(words) > 1 or " " in first
    return is_phrase and (is_set_apart or _is_stray(body, position, records))


def _is_stray(body: pd.DataFrame, position: int, records: pd.DataFrame) -> bool:
    """Whether a row has words where records have values, and lacks the label that opens them."""
    row = body.iloc[position]
    opening = next(place for place, column in records.items() if not column.map(is_empty).all())
    has_label = not is_empty(row[opening]) and not holds_values(records[opening])
    in_values = [cell for place, cell in row.items() if holds_values(records[place])]
    return not has_label and any(map(is_words, in_values))


def _quoted(row: pd.Series) -> str:
    return repr(" ".join(" ".join(map(str, row)).split())[:60])


def _with_merged_cells(
    body: pd.DataFrame, merges: Sequence[Merge], notes: list[Note]
) -> pd.DataFrame:
    """A cell merged down the rows holds for each. In other columns its content is not known."""
    within = [merge for merge in merges if merge.top in body.index and merge.left in body.columns]
    if not within:
        return body
    cells = body.to_numpy(dtype=object, copy=True)
    down = []
    for merge in sorted(within):
        rows = body.index.slice_indexer(merge.top, merge.bottom)
        places = body.columns.slice_indexer(merge.left, merge.right)
        content = cells[rows.start, places.start]
        if not is_empty(content):
            cells[rows, places] = MERGED
            cells[rows, places.start] = content
            down += [merge] * (merge.bottom > merge.top)
    if down:
        spans = ", ".join(f"{merge.top} to {merge.bottom}" for merge in down[:3])
        notes.append(
            Assumption(
                advice=(
                    f"A merged cell was read as the value of each of its rows ({len(down):,} in "
                    "all, "
                    f"first at rows {spans} of the file). If one is a count that its rows share, "
                    "unmerge it."
                )
            )
        )
    return pd.DataFrame(cells, index=body.index, columns=body.columns)
