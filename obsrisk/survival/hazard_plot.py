"""Fitting a distribution by a straight line: hazard plotting and probability plotting."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.columns import Array
from obsrisk.core.distributions import Distribution
from obsrisk.errors import InputError, choose, listed
from obsrisk.plots.series import Series, draw_series
from obsrisk.survival.families import FAMILIES
from obsrisk.survival.fitted import Fitted, FittedCurve
from obsrisk.survival.life_table import LifeTable

# What makes the cumulative hazard H a straight line in log time (in time, for the exponential).
_AXES: dict[str, tuple[str, Callable[[Array], Array]]] = {
    "exponential": ("Cumulative hazard H", lambda h: h),
    "weibull": ("ln H", np.log),
    "log-logistic": ("ln(exp(H) − 1)", lambda h: np.log(np.expm1(h))),
    "log-normal": ("Normal quantile of 1 − exp(−H)", lambda h: special.ndtri(-np.expm1(-h))),
}


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HazardPlot(Fitted):
    """A graphical fit: ``parameters``, ``r_squared``, and the curve that they give."""

    r_squared: float


def fit_hazard_plot(
    life_table: LifeTable,
    distribution: str = "weibull",
    *,
    method: str = "hazard",
    points: Sequence[int] | None = None,
    midpoints: bool = False,
) -> HazardPlot:
    """Fit by least squares of log time on a function of the cumulative hazard H.

    ``method="hazard"`` sums hazard times width; "probability" takes H = -ln(survival). ``points``
    numbers the intervals to use, from 1. ``midpoints`` sets H against the middle of its interval,
    as the Ghana thesis does, though H belongs to the end. The exponential is time on H through
    the origin. The points are not independent, so there are no errors: see ``fit_distribution``.

    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-maternal"))
    >>> fit = ob.fit_hazard_plot(table, "weibull", points=range(4, 10))
    >>> round(fit.parameters["shape"], 2), round(fit.r_squared, 3)
    (1.79, 0.971)
    """
    if not isinstance(life_table, LifeTable):
        raise InputError(f"Give a life table, not a {type(life_table).__name__}.")
    name = choose("distribution", distribution, _AXES)
    method = choose("method", method, ("hazard", "probability"))
    part = life_table._curve
    if part.breaks[part.first] > 0:
        raise InputError("A hazard plot needs a life table that has data from time 0.")
    with np.errstate(divide="ignore"):
        steps = 2 * part.q / (2 - part.q) if method == "hazard" else -np.log1p(-part.q)
    hazard, ends = np.cumsum(steps), part.breaks[1:]
    usable = np.isfinite(hazard + ends) & (hazard > 0)
    numbers = np.arange(1, len(ends) + 1)
    used = usable if points is None else np.isin(numbers, points := list(points))
    if points is not None and (wrong := set(points) - set(numbers[usable])):
        raise InputError(
            f"points {listed(wrong)} cannot be used. Intervals count from 1, and those with a "
            f"finite cumulative hazard above 0 are {listed(numbers[usable], 30)}."
        )
    times = (part.breaks[:-1] + ends) / 2 if midpoints else ends
    notes = [
        *life_table._source_notes,
        f"{method.capitalize()} plot of {used.sum()} of {len(ends)} intervals, at their "
        f"{'midpoints' if midpoints else 'ends'}, with time in {life_table.unit}s."
        + ("" if used.all() else f" Left out: {listed(numbers[~used], 30)}."),
        "R² shows how straight the plot is, and is no test of fit: see compare_distributions.",
    ]
    curve, r_squared, line = fit_line(times[used], hazard[used], name, life_table.unit)
    label, straighten = _AXES[name]
    scale = (lambda t: t) if name == "exponential" else np.log
    series = [
        Series(
            straighten(hazard[rows]), scale(times[rows]), label=text, shape="points", observed=grey
        )
        for rows, text, grey in ((used, "Used", False), (usable & ~used, "Left out", True))
        if rows.any()
    ]
    x = straighten(hazard[usable])
    fitted = f"{FAMILIES[name].title} line, R² = {r_squared:.4f}"
    series.append(Series(x, np.polyval(line, x), label=fitted, colour=1))
    ylabel = f"{'Time' if name == 'exponential' else 'ln time'} ({life_table.unit}s)"
    table = pd.DataFrame(curve.parameters.items(), columns=["parameter", "estimate"])
    return HazardPlot(
        title=f"{FAMILIES[name].title} {method} plot",
        notes=notes,
        unit=life_table.unit,
        r_squared=r_squared,
        _table=table.assign(r_squared=r_squared),
        _views={"line": partial(draw_series, series=series, xlabel=label, ylabel=ylabel)},
        _curves=[({}, FittedCurve(curve, float(part._knots()[-1])))],
    )


def fit_line(
    times: Array, hazard: Array, name: str, unit: str
) -> tuple[Distribution, float, Array]:
    """The distribution, the squared correlation, and the line's slope and intercept."""
    if len(np.unique(hazard)) < 2:
        raise InputError("A line needs deaths in two or more of the intervals that are used.")
    x, y = _AXES[name][1](hazard), times if name == "exponential" else np.log(times)
    if name == "exponential":
        line = np.array([x @ y / (x @ x), 0])
        working = np.log(line[:1])
    else:
        line = np.polyfit(x, y, 1)
        working = np.array([line[1], np.log(line[0])])
    return FAMILIES[name].build(working, unit), float(np.corrcoef(x, y)[0, 1] ** 2), line
