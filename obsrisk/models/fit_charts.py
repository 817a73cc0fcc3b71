"""Fitted survival, drawn over the data."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from obsrisk.core.arrays import Array, root
from obsrisk.core.inference import delta_variance, log_log_limits
from obsrisk.core.result import Charts
from obsrisk.core.units import time_label
from obsrisk.models.estimation import Estimate
from obsrisk.models.observations import Observations, RecordObservations, TableObservations
from obsrisk.plots.series import Series, SeriesChart, as_deaths_per_1000
from obsrisk.survival.kaplan_meier_display import survival_series
from obsrisk.survival.product_limit import KaplanMeierCurve

_POINTS = 241
_OBSERVED = "Observed (95% CI)"


def as_survival_and_deaths(chart: Callable[[], SeriesChart]) -> Charts:
    return {"survival": chart, "deaths": partial(_as_deaths, chart)}


def _as_deaths(chart: Callable[[], SeriesChart]) -> SeriesChart:
    return as_deaths_per_1000(chart())


def fit_chart(rows: Observations, estimate: Estimate, confidence: float) -> SeriesChart:
    """One fit, with its limits by the delta method."""
    times = _times(rows)
    survival = estimate.distribution.survival(times)
    gradient = estimate.uncertainty.gradient(lambda distribution: distribution.survival(times))
    se = root(delta_variance(gradient, estimate.uncertainty.covariance))
    lower, upper = log_log_limits(survival, se, confidence)
    line = Series(times, survival, lower, upper, estimate.name.capitalize())
    return _over_the_data(rows, [line], estimate.distribution.unit)


def comparison_chart(rows: Observations, estimates: Sequence[Estimate]) -> SeriesChart:
    times = _times(rows)
    lines = [
        Series(times, estimate.distribution.survival(times), label=estimate.name.capitalize())
        for estimate in estimates
    ]
    return _over_the_data(rows, lines, estimates[0].distribution.unit)


def _times(rows: Observations) -> Array:
    """Times across the data, closer together at the start, where curves are steepest."""
    start, end = rows.entry.min(), rows.exit.max()
    return start + (end - start) * np.linspace(0, 1, _POINTS) ** 2


def _over_the_data(rows: Observations, lines: Sequence[Series], unit: str) -> SeriesChart:
    """Where the data start late, both they and the fits are given survival to then."""
    ylabel = "Survival probability"
    if start := rows.entry.min():
        lines = [Series(line.x, line.y / line.y[0], label=line.label) for line in lines]
        ylabel += f", given survival to {start:g}"
    observed = replace(_observed(rows), observed=True)
    return SeriesChart(
        series=[observed, *lines],
        xlabel=time_label(unit),
        ylabel=ylabel,
        caption="fitted and observed survival",
    )


def _observed(rows: Observations) -> Series:
    if isinstance(rows, RecordObservations):
        table = KaplanMeierCurve.of_records(rows.records).table(confidence=0.95)
        return survival_series(_OBSERVED, table, rows.records)
    assert isinstance(rows, TableObservations)
    table = rows.table.table(confidence=0.95).dropna(subset="survival")
    lower, upper = table["survival_lower"], table["survival_upper"]
    return Series(table["end"], table["survival"], lower, upper, _OBSERVED, "points")
