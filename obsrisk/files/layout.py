"""Find the table in a grid of cells: its header, and the rows that are not data."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files.cells import is_number, unguarded
from obsrisk.notes import Assumption, Exclusion, Note

_TOTAL = re.compile(r"(grand |sub-? ?)?totals?|sum|totaux|gesamt|summe", re.IGNORECASE)
_FOOTNOTE = re.compile(r"#|\*|\(?\d+ rows?\b|(sources?|notes?|generated|exported)\b", re.IGNORECASE)


def find_table(grid: pd.DataFrame, header_row: int | None, notes: list[Note]) -> pd.DataFrame:
    """The data rows under their column names, still indexed by row of the file."""
    filled = grid.apply(lambda cells: ~cells.isin(_matching(cells, re.compile(r"\s*"))))
    counts = filled.sum(axis=1)
    grid, filled, counts = grid[counts > 0], filled[counts > 0], counts[counts > 0]
    if grid.empty:
        raise InputError("The file is empty.")
    header = header_row or _header(grid, counts)
    if header not in grid.index:
        raise InputError(f"Row {header} of the file is empty, so it cannot be the header.")
    if header != grid.index[0]:
        notes.append(
            Assumption(f"The header is row {header} of the file; what is above it was skipped.")
        )
    last = _last_data_row(grid, counts, header, notes)
    body = grid.loc[header + 1 : last]
    names = {}
    for place, cell in grid.loc[header].items():
        used = filled.loc[header + 1 : last, place]
        if name := unguarded(" ".join(str(cell).split())):
            names[place] = name
        elif used.any() and place > filled.loc[header][::-1].idxmax() and not used.all():
            raise InputError(
                f"Row {used.idxmax()} of the file has more cells than the header (row {header}). "
                "Put quotation marks round values that hold the delimiter, name every column, "
                "or give header_row= (--header-row)."
            )
        elif used.any():
            names[place] = f"column {place + 1}"
    if body.empty:
        raise InputError("The file has a header but no rows of data.")
    labels = pd.Index(names.values())
    if labels.has_duplicates:
        raise InputError(
            f"Row {header} of the file names more than one column "
            f"{listed(labels[labels.duplicated()].unique())}. Rename them, or give the true "
            "header with header_row= (--header-row)."
        )
    repeated = (body == grid.loc[header]).all(axis=1)
    if repeated.any() and len(names) > 1:
        notes.append(
            Exclusion(f"Skipped repeats of the header (rows {listed(body.index[repeated])}).")
        )
        body = body[~repeated]
    return _without_totals(body[list(names)].set_axis(labels, axis=1), notes)


def _matching(cells: pd.Series, pattern: re.Pattern[str]) -> list[str]:
    return [c for c in cells.unique() if isinstance(c, str) and pattern.fullmatch(c.strip(" :"))]


def _header(grid: pd.DataFrame, counts: pd.Series) -> int:
    """The first row that is about as wide as the table and is not followed by a wider header."""
    top = counts.iloc[:200]
    candidates = top.index[top > top.max() / 2]
    for row, following in pairwise(candidates):
        words_follow = not any(is_number(cell) for cell in grid.loc[following])
        comment = str(grid.loc[row].iloc[0]).startswith("# ")
        corner = top[following] == top[row] + 1 and not str(grid.loc[row].iloc[0]).strip()
        narrower = top[following] > top[row] and not corner
        if not (words_follow and (narrower or comment or following > row + 1 < candidates[-1])):
            return int(row)
        if not narrower and not any(map(is_number, grid.loc[candidates[-1]])):
            return int(row)
    return int(candidates[-1])


def _last_data_row(grid: pd.DataFrame, counts: pd.Series, header: int, notes: list[Note]) -> int:
    """Leave out a closing block of one-cell rows that is set apart or reads as a footnote."""
    rows = counts.loc[header:]
    if not (rows > 1).any():
        return int(rows.index[-1])
    last = int(rows.index[rows > 1][-1])
    for row in rows.index[rows.index > last]:
        text = "".join(map(str, grid.loc[row])).strip()
        if _FOOTNOTE.match(text) or (row > last + 1 and " " in text and not is_number(text)):
            notes.append(
                Exclusion(f"Skipped the footnote from row {row} of the file on: {text[:60]!r}.")
            )
            break
        last = int(row)
    return last


def _without_totals(body: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    """Drop rows labelled as totals, unless the label is a value like any other."""
    for name in body:
        marked = body[name].isin(_matching(body[name], _TOTAL)).to_numpy()
        if not marked.any() or marked.all():
            continue
        closing = marked.sum() == 1 and marked[-1]
        among_numbers = all(is_number(c) or not c.strip() for c in body[name][~marked].unique())
        has_gaps = ((body[marked] == "").all() & (body[~marked] != "").all()).any()
        if among_numbers or (closing and has_gaps) or _adds_up(body, marked, closing):
            notes.append(
                Exclusion(f"Skipped totals (rows {listed(body.index[marked])} of the file).")
            )
            body = body[~marked]
        elif closing:
            notes.append(
                Assumption(
                    f"The last row is labelled {body[name].iloc[-1]!r} but is not a sum of the "
                    "others, so it was kept. Delete it if it is not a record."
                )
            )
    return body


def _adds_up(body: pd.DataFrame, marked: np.ndarray, closing: bool) -> bool:
    """Whether in some column each marked row is the sum of its block or of all rows above."""
    for name in body:
        text = body[name].astype(str)
        for digits in (text.str.replace(",", "."), text.str.replace(r"[^\d-]", "", regex=True)):
            values = pd.to_numeric(digits, errors="coerce").fillna(0).to_numpy(dtype=float)
            above = np.cumsum(np.where(marked, 0, values))[marked]
            stated = values[marked]
            sums = np.isclose(stated, np.diff(above, prepend=0)) | np.isclose(stated, above)
            # Within a table, a row that only repeats one other is too likely to be chance.
            telling = values.any() if closing else stated.max() > values[~marked].max()
            if sums.all() and telling:
                return True
    return False
