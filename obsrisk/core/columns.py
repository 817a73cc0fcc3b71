"""Finding and checking the columns of a user's table."""

import re
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.reading.cells import is_number
from obsrisk.files.reading.header import repeated_name
from obsrisk.files.reading.source import file_rows, recall, unknown_cells, unread_cells
from obsrisk.notes import Note, caution

DROP_HINT = "Fill them in, or leave those rows out with drop_missing=True (--drop-missing)."

_ROWS_NAMED = 3
_ROUND_OFF_BELOW_ZERO = 1e-10  # of the largest value


def name_key(name: object) -> str:
    """A column's name, whatever its case and spacing."""
    return re.sub(r"[\s_-]+", "_", str(name).strip().casefold())


def find_optional(data: pd.DataFrame, *names: str) -> str | None:
    """The column with one of these names, whatever its case and spacing."""
    for name in names:
        found = [c for c in data.columns if c == name]
        found = found or [c for c in data.columns if name_key(c) == name_key(name)]
        repeats = [
            c for c in data.columns if not found and name_key(repeated_name(c)) == name_key(name)
        ]
        if len(found) > 1 or len(repeats) > 1:
            raise InputError(
                f"The table has more than one column called {name!r}. Name or rename one of "
                f"{listed(found or repeats)}."
            )
        if found:
            return found[0]
    return None


def find_filled(data: pd.DataFrame, name: str) -> str | None:
    """An optional column. One with nothing in it, as a template leaves it, counts as absent."""
    found = find_optional(data, name)
    return None if found is None or is_empty_column(data[found]) else found


def without_empty(data: pd.DataFrame, name: str) -> pd.DataFrame:
    """The data without an optional column, if there is nothing in it."""
    found = find_optional(data, name)
    return data if found is None or find_filled(data, name) else data.drop(columns=found)


def find(data: pd.DataFrame, name: str, *aliases: str) -> str:
    """The column with this name, or an error that suggests another."""
    if not isinstance(name, str | int):
        raise InputError(f"Name a column of the data; {type(name).__name__} is not a name.")
    found = find_optional(data, name, *aliases)
    if found is None:
        hint = nearest(name, data.columns)
        if sheets := recall(data, "other_sheets", []):
            hint += f" Or choose another sheet ({listed(sheets)}) with sheet= (--sheet)."
        raise InputError(f"There is no column {name!r}. {hint}")
    return found


def refuse(column: pd.Series, bad: Any, fault: str, remedy: str) -> None:
    """Raise if any row is bad, naming the column, the first rows and the remedy."""
    bad = np.asarray(bad)
    if not bad.any():
        return
    if len(column) > 1 and bad.all() and is_empty_column(column):
        remedy = f"The column is empty. {remedy}"
    raise InputError(f"Column {column.name!r} {fault} in {rows_named(column, bad)}. {remedy}")


def rows_named(column: pd.Series, chosen: Array) -> str:
    """Such as "12 rows, first at row 4 (-1), 9 (-2), 11 (-1) of the file"."""
    count = f"{chosen.sum():,} rows" if chosen.sum() > 1 else "1 row"
    return f"{count}, first at {_where(column, np.flatnonzero(chosen)[:_ROWS_NAMED])}"


def _where(column: pd.Series, places: Array) -> str:
    """Some cells and what they hold, by row of the file if that is known, or else by index."""
    rows = file_rows(column)
    in_file = rows is not None
    row_or_label = column.index if rows is None else rows
    in_the_file = unread_cells(column)
    cells = []
    for place, row in zip(places, row_or_label[places], strict=True):
        value = column.iloc[place]
        if in_the_file is not None and pd.notna(in_the_file.iloc[place]):
            value = in_the_file.iloc[place]
        cells.append(f"{row} ({listed([value])})" if np.all(pd.notna(value)) else f"{row}")
    return f"row {', '.join(cells)} of the file" if in_file else f"index {', '.join(cells)}"


def is_empty_text(value: object) -> bool:
    """Stata has no missing text but this, and pandas keeps it so."""
    return isinstance(value, str) and not value.strip()


def is_blank(column: pd.Series) -> Array:
    """True where a cell is missing, or is text with nothing in it."""
    if holds_numbers(column):
        return column.isna().to_numpy()
    places, values = pd.factorize(column)
    return np.array([*map(is_empty_text, values), True])[places]  # a missing cell has the place -1


def is_empty_column(column: pd.Series) -> bool:
    """Whether no cell has anything, not even a mark that was read as missing."""
    marks = unread_cells(column)
    return bool(is_blank(column).all() and (marks is None or marks.isna().all()))


def the_column(column: pd.Series) -> str:
    """The opening of a note about a column."""
    return mention.column(column.name, f"Column {column.name!r}")


def empty_text_caution(column: pd.Series) -> Note:
    return caution(
        f"{the_column(column)} has {is_blank(column).sum():,} cells of empty text, which count as "
        "a group of their own.",
        advice=DROP_HINT,
    )


def holds_numbers(column: pd.Series) -> bool:
    """Dates and durations count, so that ``numbers`` refuses them, and they are not levels."""
    return column.dtype.kind in "fiubMm"


def stray_words(column: pd.Series) -> list[Any]:
    """The few values that keep a column of text from being one of numbers, such as "2500g"."""
    if column.dtype != object:
        return []
    values = column.dropna().unique()
    words = [value for value in values if not is_number(value)]
    return words if len(words) < len(values) / 2 else []


def numbers(
    data: pd.DataFrame,
    name: str,
    *,
    signed: bool = False,
    allow_missing: bool = False,
    if_missing: str = "Fill them in or remove those rows.",
) -> Array:
    """A private copy of a column as finite floats, by default not negative."""
    column = data[find(data, name)]
    if column.dtype.kind in "Mm":
        raise InputError(
            f"Column {column.name!r} holds dates or durations, not numbers. "
            "Build a cohort from dates with "
            f"{mention.option('Cohort.from_dates', '--start, --death and --last-seen')}."
        )
    parsed = column
    if column.dtype.kind not in "fiub":
        parsed = pd.to_numeric(column.astype(object), errors="coerce")
        bad = parsed.isna() & column.notna()
        words = bad & ~column.astype(object).map(is_number)
        refuse(
            column,
            words if words.any() else bad,
            "is not a number",
            "Correct those cells, and write every number with the same decimal mark.",
        )
    plain = isinstance(parsed.dtype, np.dtype)
    values = np.array(parsed if plain else parsed.to_numpy(float, na_value=np.nan), dtype=float)
    low, high = values.min(), values.max()
    if not (np.isfinite(low) and np.isfinite(high)) or (low < 0 and not signed):
        refuse(column, np.isnan(values) & (not allow_missing), "is missing", if_missing)
        refuse(column, np.isinf(values), "is infinite", "Give finite values.")
        if not signed:
            values[(values < 0) & (-values < _ROUND_OFF_BELOW_ZERO * high)] = 0
        remedy = "Values must be 0 or more; set codes for 'unknown' to missing."
        refuse(column, (values < 0) & (not signed), "is negative", remedy)
    return values


def not_known(column: pd.Series, *, drop: bool, blank_means: str, of_dates: bool = False) -> Array:
    """Which cells had a mark such as '?', in a column whose blanks have a meaning."""
    unknown = unknown_cells(column, of_dates=of_dates)
    remedy = (
        f"A blank here means {blank_means}, and this may not. Correct those cells; or, if they "
        "mean the same, read the file with missing= (--missing); or leave the rows out with "
        "drop_missing=True (--drop-missing)."
    )
    refuse(column, unknown & (not drop), "is neither filled in nor blank", remedy)
    return unknown
