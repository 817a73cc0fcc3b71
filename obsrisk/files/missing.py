"""The words that stand for a missing value, and what each may hide."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from obsrisk.errors import listed
from obsrisk.notes import Assumption, Note

# By column and by what the file had there, the cells that had content and are now missing.
Unread = dict[str, dict[str, list[int]]]

NO_STORED_VALUE = "<formula with no stored value>"
MERGED = "<merged cell>"

# What programs write for a blank, in their own spelling.
WRITTEN_BLANKS = ("", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NaT", "NULL", "null", ".")
BLANK = {word.casefold() for word in WRITTEN_BLANKS} | {"n.a.", r"\n", "#null!"}
# There was a value, and it is not known. A date of death that is not known is still a death.
UNKNOWN = {"?", "??", "???", "missing", "..", "...", NO_STORED_VALUE, MERGED}
UNKNOWN |= {"#div/0!", "#value!", "#num!", "#ref!", "#name?", "#spill!", "#calc!"}
DASHES = {"-", "--", "–", "—"}
# In a column of counts these may mean 0.
NOTHING = {"none", "nil", *DASHES}

IN_TEXT = BLANK | UNKNOWN | DASHES
IN_NUMBERS = IN_TEXT | NOTHING | {"n.d.", "nd"}

# What is not known must stay apart from a blank in the cell itself, since a merge of tables keeps
# nothing else. Among dates it is a visible mark. Elsewhere it is a NaN with a tag in its spare
# bits, as R's haven keeps Stata's .a to .z, so that pandas takes it for any other missing value.
UNKNOWN_DATE = "?"
_TAG = np.uint64(0x7FF8_0000_0000_003F)
UNKNOWN_VALUE = float(_TAG.view(np.float64))

_MOST_COLUMNS_NAMED = 6


def words_for_unknown(unread: Iterable[str]) -> list[str]:
    """Of the words that were read as missing, those that stand for a value that is not known."""
    return [word for word in unread if word.casefold() not in NOTHING]


def with_unknown(
    column: pd.Series, unread: Mapping[str, list[int]], *, of_dates: bool
) -> pd.Series:
    """The column, with a mark in each missing cell that stood for a value that is not known."""
    places = [place for word in words_for_unknown(unread) for place in unread[word]]
    if not places or not (of_dates or column.dtype in (float, object)):
        return column
    cells = column.to_numpy(dtype=object if of_dates else None, copy=True)
    cells[places] = UNKNOWN_DATE if of_dates else UNKNOWN_VALUE
    return pd.Series(cells, index=column.index, name=column.name)


def is_tagged_unknown(column: pd.Series) -> np.ndarray:
    """True where a missing cell is ``UNKNOWN_VALUE``."""
    is_tagged = np.zeros(len(column), dtype=bool)
    if column.dtype in (float, object):
        is_missing = column.isna().to_numpy()
        cells = [cell if isinstance(cell, float) else 0.0 for cell in column.to_numpy()[is_missing]]
        is_tagged[is_missing] = np.array(cells, dtype=float).view(np.uint64) == _TAG
    return is_tagged


def unread_notes(unread: Unread, rows: Sequence[int]) -> list[Note]:
    """Name what was read as missing. ``rows`` gives each record's row of the file."""
    if not unread:
        return []
    parts = [_describe(name, cells, rows) for name, cells in unread.items()]
    named = "; ".join(parts[:_MOST_COLUMNS_NAMED])
    if others := list(unread)[_MOST_COLUMNS_NAMED:]:
        named += f"; and cells in {len(others):,} more columns ({listed(others)})"
    words = {word.casefold() for cells in unread.values() for word in cells}
    remedy = "Correct them, or confirm that they are blank with missing= (--missing)."
    if NO_STORED_VALUE in words:
        remedy += " A spreadsheet program stores formulas' values when it saves the workbook."
    return [Assumption(advice=f"Read as missing: {named}. {remedy}")]


def declared_notes(counts: Mapping[str, int]) -> list[Note]:
    """How many cells of each column the option ``missing`` made blank."""
    parts = [f"{count:,} in {name!r}" for name, count in counts.items() if count]
    return [Assumption(advice=f"Cells made blank as asked: {', '.join(parts)}.")] if parts else []


def _describe(name: str, cells: Mapping[str, Sequence[int]], rows: Sequence[int]) -> str:
    count = sum(map(len, cells.values()))
    first = rows[min(places[0] for places in cells.values())]
    where = f"{count:,} cells, first at row {first}" if count > 1 else f"row {first}"
    return f"{listed(cells, 4)} in {name!r} ({where})"
