"""A table with a row for each quantity, each in a unit of its own."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.result import Tabulate
from obsrisk.mmr.measures import EstimateWithCI
from obsrisk.tables.plan import EstimateColumn, Plan, Words
from obsrisk.wording import Wording

PER_LIVE_BIRTHS = "per 100,000 live births"


class Quantity(NamedTuple):
    name: str  # in the tidy table
    words: str
    value: EstimateWithCI
    decimals: int = 0


def without_interval(value: float) -> EstimateWithCI:
    return EstimateWithCI(value, np.nan, np.nan, np.nan)


def table_of(quantities: Sequence[Quantity]) -> pd.DataFrame:
    """The columns ``quantity``, ``estimate``, ``se``, ``lower`` and ``upper``."""
    table = pd.DataFrame([one.value for one in quantities], dtype=float)
    table.insert(0, "quantity", [one.name for one in quantities])
    return table


def plan_of(quantities: Sequence[Quantity], confidence: float) -> Tabulate:
    return partial(_plan, quantities, confidence)


def _plan(
    quantities: Sequence[Quantity], confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows = table.assign(
        words=[one.words for one in quantities], decimals=[one.decimals for one in quantities]
    )
    heading = with_ci("Estimate", confidence) if table["lower"].notna().any() else "Estimate"
    ci = ("lower", "upper")
    estimates = EstimateColumn("estimate", heading, ci, decimals="decimals", unit="quantity")
    return Plan(rows, [Words("words", "Quantity"), estimates])
