"""Numbers as text. This is the only place where a table's numbers are rounded."""

import math

import numpy as np
import pandas as pd

_SMALLEST_P_VALUE = 1e-4


def column_text(column: pd.Series) -> list[str]:
    """Each cell as text, with one number of decimals down the column and blanks for missing."""
    if column.dtype.kind != "f":
        return ["" if pd.isna(value) else str(value) for value in column]
    values = column.to_numpy(dtype=float, na_value=np.nan)
    if str(column.name).endswith("p_value"):
        return ["" if np.isnan(p) else _p_value_text(p) for p in values]
    sizes = np.abs(values[np.isfinite(values) & (values != 0)])
    only_wholes_and_halves = (sizes * 2 % 1 == 0).all()
    if only_wholes_and_halves:
        return ["" if np.isnan(value) else f"{value:.12g}" for value in values]
    decimals = _decimals(typical=float(np.median(sizes)))
    return ["" if np.isnan(value) else _number_text(value, decimals) for value in values]


def _p_value_text(p: float) -> str:
    return "<0.0001" if p < _SMALLEST_P_VALUE else f"{p:.4f}"


def _decimals(typical: float) -> int:
    """From one to five decimals, to give a typical value four significant digits."""
    return min(5, max(1, 3 - math.floor(math.log10(typical))))


def _number_text(value: float, decimals: int) -> str:
    size = abs(value)
    if size >= 1e9 or 0 < size < 10.0 ** -(decimals - 1):
        return f"{value:.3g}"
    if size >= 1000:
        return f"{value:.1f}"
    return f"{value:.{decimals}f}"
