"""The columns that say which place a predicted ratio is for."""

import pandas as pd

from obsrisk.tables.columns import Column, Levels
from obsrisk.wording import Wording


def place_columns(data: pd.DataFrame, named: list[str]) -> list[str]:
    """Those that the user named, or else the first column of text."""
    return named or [name for name in data if data[name].dtype.kind not in "fiub"][:1]


def named_places(
    table: pd.DataFrame, naming: list[str], index: pd.Index, wording: Wording
) -> tuple[pd.DataFrame, list[Column]]:
    """The rows, and the columns that open their table. Cautions name a row by its ``index``."""
    rows = table.assign(**{"index of the row": [str(label) for label in index]})
    columns: list[Column] = [Levels("index of the row", "Row")]
    for name in naming:
        if rows[name].dtype.kind == "f":  # years, most often
            rows[name] = rows[name].map("{:.12g}".format, na_action="ignore")
        columns.append(Levels(name, wording.usual_label(name)))
    return rows, columns
