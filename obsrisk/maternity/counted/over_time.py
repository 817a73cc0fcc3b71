"""Figures of rates over periods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.maternity.inputs.periods import Span
from obsrisk.plots.series import Series, SeriesChart

_MOST_TICKS = 5


def with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Rows by their ``step``, with a blank one for each that is absent, so that a line breaks."""
    return rows.set_index("step").reindex(range(rows["step"].min(), rows["step"].max() + 1))


def period_ticks(span: Span, steps: Array) -> dict[float, str]:
    """A few evenly spaced periods, which start years if there are several."""
    every = np.arange(steps.min(), steps.max() + 1)
    opening_years = [step for step in every.tolist() if span.year_and_number(step)[1] == 1]
    chosen = opening_years if len(opening_years) > 2 else every.tolist()
    apart = math.ceil(len(chosen) / _MOST_TICKS)
    return {step: span.words(step) for step in chosen[::apart]}


def over_time(series: Sequence[Series], span: Span, label: str, **options: Any) -> SeriesChart:
    ticks = period_ticks(span, np.concatenate([one.x for one in series]).astype(int))
    options |= {"xlabel": span.name.capitalize(), "ylabel": label}
    return SeriesChart(series=series, xticks=ticks, from_zero="y", **options)


def run_chart(groups: Sequence[tuple[Any, pd.DataFrame]], span: Span, label: str) -> SeriesChart:
    """Each group's rates in order. One alone has its confidence intervals and its median."""
    if len(groups) > 1:
        of_each = [(labels, with_gaps(rows)["estimate"]) for labels, rows in groups]
        series = [Series(own.index, own, label=labels, shape="joined") for labels, own in of_each]
        return over_time(series, span, label, caption=f"each {span.name}")
    rows = with_gaps(groups[0][1])
    line = Series(rows.index, rows["estimate"], rows["lower"], rows["upper"], shape="joined")
    what = f"run chart of each {span.name}, with its confidence interval and the median"
    median = rows["estimate"].median()
    return over_time([line], span, label, level=median, key="Level line: median", caption=what)
