"""A user's table as a whole: taking it in, its notes and labels, and giving it back."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.result import Result
from obsrisk.errors import InputError
from obsrisk.files.frames import to_pandas
from obsrisk.files.labels import without_attrs
from obsrisk.files.reading.source import recall
from obsrisk.notes import Assumption, Note, carried, notes_in
from obsrisk.wording import Wording

_SEX = re.compile("sex|gender", re.IGNORECASE)
_YES_OR_NO = {
    **dict.fromkeys(["0", "0.0", "False", "no"], "No"),
    **dict.fromkeys(["1", "1.0", "True", "yes"], "Yes"),
}
_FIRST_ROWS = 100  # which rule out most columns


def as_frame(data: object) -> pd.DataFrame:
    """A DataFrame, a dict of columns or another result, as a frame with rows."""
    if isinstance(data, Result):
        return with_notes(data.table, carried(data.notes))
    if isinstance(data, dict):
        try:
            data = pd.DataFrame(data if any(map(np.ndim, data.values())) else [data])
        except ValueError as error:
            raise InputError(f"The columns do not make a table: {error}.") from None
    frame = to_pandas(data)
    if frame is None:
        raise InputError(
            f"Give the data as a DataFrame of pandas, Polars or the like, not a "
            f"{type(data).__name__}. Read a file with obsrisk.read_table(path)."
        )
    if frame.empty:
        raise InputError("The data has no rows.")
    return frame


def source_notes(data: pd.DataFrame) -> list[Note]:
    """What the reader or simulator had to say about this table."""
    return notes_in(data.attrs)


def with_notes(data: pd.DataFrame, notes: Iterable[Note]) -> pd.DataFrame:
    """The same table, with these as its notes."""
    noted = data.copy(deep=False)
    noted.attrs["notes"] = tuple(notes)
    return noted


def source_wording(data: pd.DataFrame) -> Wording:
    """A wording with the labels that the table's file gave its variables, and with No and Yes."""
    return Wording({**yes_no_labels(data), **recall(data, "column_labels", {})})


def yes_no_labels(data: pd.DataFrame) -> dict[str, str]:
    """No and Yes, for the levels of each column of 0 and 1. A code for a sex is no yes or no."""
    has_own_labels = recall(data, "value_labels", {})
    labels: dict[str, str] = {}
    for name, column in without_attrs(data).items():
        is_sex = _SEX.search(str(name))
        if not is_sex and name not in has_own_labels and _is_yes_or_no(column):
            labels |= {f"{name}: {level}": words for level, words in _YES_OR_NO.items()}
    return labels


def _is_yes_or_no(column: pd.Series) -> bool:
    def only_0_and_1(values: pd.Series) -> bool:
        return bool(((values == 0) | (values == 1) | values.isna()).all())

    if column.dtype.kind == "b":
        return True
    is_likely = column.dtype.kind in "iuf" and only_0_and_1(column.iloc[:_FIRST_ROWS])
    return is_likely and only_0_and_1(column)


def with_columns(data: pd.DataFrame, added: dict[str, Array], notes: list[Note]) -> pd.DataFrame:
    """The input beside new columns. An input column of the same name is renamed, never lost."""
    table = data.copy()
    for name, values in added.items():
        kept = name
        while kept in table:
            kept += "_given"
        if kept != name:
            notes.append(Assumption(advice=f"The input's column {name!r} is now {kept!r}."))
        table = table.rename(columns={name: kept}).assign(**{name: values})
    return table
