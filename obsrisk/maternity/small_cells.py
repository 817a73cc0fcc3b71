"""Counts so small that somebody who knows the place could tell whom they are of."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.tables.plan import Counts, Plan
from obsrisk.wording import Wording

SMALL = "*"  # a dagger after a count would pass for a 1
_FEWEST_TO_HIDE_AMONG = 5
SMALL_CELLS = (
    f"{SMALL} Fewer than {_FEWEST_TO_HIDE_AMONG} women or babies, who might be recognised. Merge "
    "or remove such cells before this table is shared."
)


def is_small(counts: Any) -> Array:
    counts = np.asarray(counts, dtype=float)
    return (counts > 0) & (counts < _FEWEST_TO_HIDE_AMONG)


class People(Counts):
    """Counts of women or babies, with a mark on each that is small."""

    def cells(self, rows: pd.DataFrame, wording: Wording) -> list[str]:
        marks = np.where(is_small(self.values(rows)), SMALL, "")
        return [text + mark for text, mark in zip(super().cells(rows, wording), marks, strict=True)]


class Denominators(Counts):
    """Some sources report fractions, which mean nothing in a sum of hundreds."""

    def values(self, rows: pd.DataFrame, name: str | None = None) -> np.ndarray:
        values = super().values(rows, name)
        return np.where(values < 100, values, values.round())


def explaining_small_cells(plan: Plan, counts: Sequence[str] = ()) -> Plan:
    """The plan with the mark's footnote, if its ``People`` or these other ``counts`` need it."""
    names = [*counts, *(column.name for column in plan.columns if isinstance(column, People))]
    if not is_small(plan.rows[names]).any():
        return plan
    return replace(plan, footnotes=[*plan.footnotes, SMALL_CELLS])
