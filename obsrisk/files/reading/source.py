"""What a frame remembers of its file, so that a later error can point into the file."""

from collections.abc import Mapping
from typing import Any, Self
from zlib import crc32

import numpy as np
import pandas as pd

from obsrisk.errors import InputError, listed
from obsrisk.files.missing import UNKNOWN_DATE, Unread, is_tagged_unknown, words_for_unknown

_CELLS_CHECKED = 16


class Source(dict[str, Any]):
    """Kept in ``frame.attrs["source"]``. It holds only what JSON can, since Parquet stores it.

    - ``records``: how many were read.
    - ``rows``: pairs of a record's index and its row of the file, wherever rows were skipped.
    - ``checks``: by column, a digest of a few cells, which shows if the index has been reset.
    - ``unread``: the cells with content that were read as missing.
    - ``other_sheets``, ``column_labels``, ``value_labels`` and ``years``, where the file has them.
    """

    def __deepcopy__(self, memo: object) -> Self:
        return self  # pandas copies a frame's attrs at every step, and this is never changed

    def __eq__(self, other: object) -> bool:
        """``pandas.concat`` drops notes and value labels unless all frames' attrs are equal."""
        return isinstance(other, Source)

    def __repr__(self) -> str:
        return f"<source of {self['records']:,} records>"


def remember(frame: pd.DataFrame, rows: pd.Index, unread: Unread, **more: Any) -> None:
    """Give a frame that was just read its source. ``rows`` are its rows of the file."""
    jumps = [0]
    if not isinstance(rows, pd.RangeIndex):
        jumps += (np.flatnonzero(np.diff(rows) != 1) + 1).tolist()
    checked = frame.iloc[_checked_places(len(frame))].astype(object).to_numpy()
    frame.attrs["source"] = Source(
        records=len(frame),
        rows=[[place, int(rows[place])] for place in jumps],
        checks={name: _digests(checked[:, i]).hex() for i, name in enumerate(frame.columns)},
        unread=unread,
        **more,
    )


def recall(data: pd.DataFrame | pd.Series, key: str, default: Any) -> Any:
    source = data.attrs.get("source")
    return source.get(key, default) if isinstance(source, Mapping) else default


def forget_values(data: pd.DataFrame, name: str) -> pd.DataFrame:
    """The same table, which no longer remembers what the cells of this column were or meant."""
    data = data.copy(deep=False)
    if isinstance(source := data.attrs.get("source"), Mapping):
        of_cells = {key: dict(source.get(key, {})) for key in ("value_labels", "unread")}
        for by_column in of_cells.values():
            by_column.pop(name, None)
        data.attrs["source"] = Source({**source, **of_cells})
    data.attrs.get("codes", {}).pop(name, None)  # pandas has copied them with the frame
    return data


def file_rows(column: pd.Series) -> np.ndarray | None:
    """Each cell's row of the file, if that can still be told."""
    if not _keeps_its_index(column):
        return None
    first_label, first_row = np.array(recall(column, "rows", [])).T
    labels = column.index.to_numpy()
    stretch = np.searchsorted(first_label, labels, side="right") - 1
    return first_row[stretch] + labels - first_label[stretch]


def unread_cells(column: pd.Series) -> pd.Series | None:
    """What the file had in each of a column's missing or unknown cells that was not blank.

    It is None if there are such cells but the rows have been numbered anew.
    """
    held = pd.Series(None, index=column.index, dtype=object, name=column.name)
    unread = recall(column, "unread", {}).get(column.name)
    if not unread:
        return held
    lacks_value = column.isna() | column.isin([UNKNOWN_DATE])
    if not lacks_value.any():
        return held
    if not _keeps_its_index(column):
        return None
    for word, labels in unread.items():
        held[column.index.isin(labels) & lacks_value] = word
    return held


def unknown_cells(column: pd.Series, *, of_dates: bool = False) -> np.ndarray:
    """True where a cell stood for a value that is not known, such as '?'.

    This matters in a column where a blank has a meaning of its own, as a date of death has. The
    cells say so themselves. If a change of type has wiped their marks, the source may still tell.
    """
    is_marked = is_tagged_unknown(column)
    if of_dates:
        is_marked |= column.isin([UNKNOWN_DATE]).to_numpy()
    unread = recall(column, "unread", {}).get(column.name, {})
    words = words_for_unknown(unread)
    if is_marked.any() or not words:
        return is_marked
    held = unread_cells(column)
    if held is None:
        raise InputError(
            f"The file had {listed(words)} in column {column.name!r}, and the table has changed "
            "since, so those cells cannot be told from blanks. Correct them in the file or, if "
            "they may count as blank, read it with missing=."
        )
    return held.isin(words).to_numpy()


def _keeps_its_index(column: pd.Series) -> bool:
    """Whether index labels still number the records as they were read."""
    checks = recall(column, "checks", {}).get(column.name)
    records, index = recall(column, "records", 0), column.index
    if checks is None or index.dtype.kind != "i" or not index.is_unique:
        return False
    if index.min() < 0 or index.max() >= records:
        return False
    labels = _checked_places(records)
    present = np.isin(labels, index)
    found = _digests(column.loc[labels[present]].astype(object).to_numpy())
    return found == np.frombuffer(bytes.fromhex(checks), np.uint8)[present].tobytes()


def _checked_places(records: int) -> np.ndarray:
    return np.unique(np.linspace(0, records - 1, _CELLS_CHECKED).astype(int))


def _digests(cells: np.ndarray) -> bytes:
    """One byte for each cell, which is too little to give its content away."""
    texts = np.where(pd.isna(cells), "", cells)  # Parquet gives None back for NaN
    return bytes(crc32(str(text).encode(errors="replace")) % 256 for text in texts)
