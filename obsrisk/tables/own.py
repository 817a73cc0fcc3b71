"""A user's own DataFrame as a table for people. No word of it is changed."""

import numpy as np
import pandas as pd

from obsrisk.errors import InputError
from obsrisk.rounding import decimals_for_digits, number_text
from obsrisk.tables.layout import Layout, Row

_MOST_DECIMALS_KEPT = 6


def own_layout(frame: pd.DataFrame, title: str, most_rows: int) -> Layout:
    """Its index is shown too, unless that only numbers the rows."""
    if frame.columns.empty or len(frame) > most_rows:
        raise InputError(
            f"A table in a report needs a column, and may have {most_rows:,} rows. This one has "
            f"{frame.shape[1]:,} columns and {len(frame):,} rows."
        )
    columns = [(_heading(name), column) for name, column in frame.items()]
    index = frame.index
    if index.name is not None or not pd.api.types.is_integer_dtype(index):
        levels = [index.get_level_values(level) for level in range(index.nlevels)]
        columns = [*((_heading(one.name), one.to_series()) for one in levels), *columns]
    cells = [_cells(column) for _, column in columns]
    return Layout(
        title=title,
        headings=[heading for heading, _ in columns],
        numeric=[column.dtype.kind in "iuf" for _, column in columns],
        rows=[Row(row) for row in zip(*cells, strict=True)],
    )


def _heading(name: object) -> str:
    parts = name if isinstance(name, tuple) else (name,)
    return ", ".join(str(part) for part in parts if part not in (None, ""))


def _cells(column: pd.Series) -> list[str]:
    if column.dtype.kind == "f":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        decimals = _decimals(values[np.isfinite(values)])
        return [number_text(value, decimals).replace(",", "") for value in values]
    text = column.astype(str) if column.dtype.kind == "M" else column.astype(object).map(str)
    return ["" if is_blank else cell for cell, is_blank in zip(text, column.isna(), strict=True)]


def _decimals(values: np.ndarray) -> int:
    """All that the user has rounded to. Numbers that were not rounded get three digits."""
    for decimals in range(_MOST_DECIMALS_KEPT + 1):
        if np.allclose(values, values.round(decimals), rtol=1e-12, atol=0):
            return decimals
    return decimals_for_digits(values, 3)
