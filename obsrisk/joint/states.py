"""The four states of a mother and her child, as a result with its plots."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array, as_times
from obsrisk.core.inference import logit_limits, percent
from obsrisk.core.result import Result
from obsrisk.errors import InputError, warn
from obsrisk.files import limits
from obsrisk.plots.series import Series, draw_series
from obsrisk.plots.shares import draw_stack, draw_thousand

STATES = {
    "both_alive": "Both alive",
    "mother_only": "Mother only",
    "child_only": "Child only",
    "neither": "Neither",
}
_BEYOND_ANY_COUNTRY = 0.015


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointTable(Result):
    """The chance of each state by time since conception."""

    unit: str
    delivery: float
    _model: Any = None
    _source_notes: Sequence[str] = ()


def checked_times(times: Any) -> Array:
    found = np.unique(as_times(times))
    if not 0 < len(found) <= limits.INTERVALS or np.isinf(found[-1]):
        raise InputError(f"Give from 1 to {limits.INTERVALS:,} finite times.")
    return found


def since_conception(unit: str) -> str:
    return f"Time since conception ({unit}s)"


def maternal_warning(risk: float) -> list[str]:
    if not risk > _BEYOND_ANY_COUNTRY:
        return []
    message = (
        f"The maternal risk, {risk:.1%} per pregnancy, is beyond the national ratios that we know "
        "of (the highest of 248 surveys in Gebremedhin 2018 is 1.2% of births). The usual cause "
        "is deaths and pregnancies taken from different periods: several years of deaths against "
        "the women pregnant at interview."
    )
    return [warn(message)]


def presented(
    times: Array,
    cells: Array,
    se: Array | None,
    *,
    notes: Sequence[str],
    unit: str,
    confidence: float,
    per: str = "pregnancies",
) -> dict[str, Any]:
    """The fields of a ``JointTable`` for cells with a row for each time."""
    table = pd.DataFrame(cells, columns=list(STATES))
    table.insert(0, "time", times)
    bounds: Any = [[None] * 4] * 2
    if se is not None:
        bounds = [limit.T for limit in logit_limits(cells, se, confidence)]
        for name, error, lower, upper in zip(STATES, se.T, *bounds, strict=True):
            table[f"{name}_se"], table[f"{name}_lower"], table[f"{name}_upper"] = (
                error,
                lower,
                upper,
            )
        notes = [
            *notes,
            f"Each cell's {percent(confidence)} limits, from logits, are in the full table.",
        ]
    lines = [
        Series(times, y, lower, upper, label, "joined")
        for label, y, lower, upper in zip(STATES.values(), cells.T, *bounds, strict=True)
    ]
    shares = pd.DataFrame(cells, index=times, columns=list(STATES.values())).dropna()
    axes: dict[str, Any] = {"xlabel": since_conception(unit), "ylabel": "Probability"}
    title = f"Of 1,000 {per}, {shares.index[-1]:g} {unit}s after conception"
    views = {
        "lines": partial(draw_series, series=lines, **axes),
        "stacked": partial(draw_stack, shares=shares, **axes),
        "thousand": partial(draw_thousand, shares=shares.iloc[-1], title=title),
    }
    hidden = list(table.columns[5:])
    return {"notes": notes, "unit": unit, "_table": table, "_views": views, "_hidden": hidden}
