"""Fitting a distribution by a straight line: hazard plotting and probability plotting.

Each family has a function of the cumulative hazard H that is a straight line in the log of time
or, for the exponential, in time itself.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.arrays import Array, risk_of_hazard
from obsrisk.core.regression import r_squared
from obsrisk.core.result import Presentation
from obsrisk.core.units import TimeUnit
from obsrisk.errors import InputError, choose, listed
from obsrisk.models.distributions.distributions import Distribution
from obsrisk.models.distributions.families import LOCATION_SCALE
from obsrisk.models.distributions.maximum_likelihood import Fitted, FittedCurve
from obsrisk.notes import Exclusion, Footnote, Method, Note, carried
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.survival.life_table import actuarial
from obsrisk.survival.life_table.life_table import LifeTable, curve_of
from obsrisk.tables.plan import EstimateColumn, Plan, Words
from obsrisk.wording import Wording

# Arithmetic


def summed_hazard(q: Array) -> Array:
    """The hazard plot's H: Σ hazard × width, over the life table's intervals."""
    return np.cumsum(actuarial.hazard(q, width=np.ones(len(q))))


def minus_log_survival(q: Array) -> Array:
    """The probability plot's H: −ln S."""
    with np.errstate(divide="ignore"):
        return np.cumsum(-np.log1p(-q))


def log_odds_of_dying(hazard: Array) -> Array:
    """ln(e^H − 1), which is straight for the log-logistic."""
    return np.log(np.expm1(hazard))


def probit_of_dying(hazard: Array) -> Array:
    """The normal quantile of 1 − e^−H, which is straight for the log-normal."""
    return special.ndtri(risk_of_hazard(hazard))


class Scales(NamedTuple):
    """The scales on which a family is a straight line."""

    label: str
    of_hazard: Callable[[Array], Array]
    of_time: Callable[[Array], Array]


_SCALES = {
    "exponential": Scales("Cumulative hazard H", np.asarray, np.asarray),
    "weibull": Scales("ln H", np.log, np.log),
    "log-logistic": Scales("ln(exp(H) − 1)", log_odds_of_dying, np.log),
    "log-normal": Scales("Normal quantile of 1 − exp(−H)", probit_of_dying, np.log),
}


class Line(NamedTuple):
    distribution: Distribution
    r_squared: float
    slope: float
    intercept: float


def fit_line(times: Array, hazard: Array, name: str, unit: TimeUnit) -> Line:
    """Least squares of ln t on the family's function of H: the intercept is mu, the slope sigma.

    The exponential is t on H through the origin, with the slope 1 / rate.
    """
    if len(np.unique(hazard)) < 2:
        raise InputError("A line needs deaths in two or more of the intervals that are used.")
    x = _SCALES[name].of_hazard(hazard)
    y = _SCALES[name].of_time(times)
    if name == "exponential":
        slope, intercept = x @ y / (x @ x), 0.0
        working = np.array([np.log(slope)])
    else:
        slope, intercept = np.polyfit(x, y, 1)
        working = np.array([intercept, np.log(slope)])
    return Line(LOCATION_SCALE[name].build(working, unit), r_squared(x, y), slope, intercept)


# The public function


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HazardPlot(Fitted):
    """A distribution, fitted as a line through a plot of the cumulative hazard.

    Attributes
    ----------
    r_squared : float
        The squared correlation of the points. It tests nothing.
    """

    r_squared: float


def fit_hazard_plot(
    life_table: LifeTable,
    distribution: Literal["weibull", "exponential", "log-logistic", "log-normal"] = "weibull",
    *,
    method: Literal["hazard", "probability"] = "hazard",
    points: Sequence[int] | None = None,
    midpoints: bool = False,
) -> HazardPlot:
    """Fit a distribution by least squares of log time on a function of the cumulative hazard H.

    The points are not independent, so there are no standard errors: see ``fit_distribution``.

    Parameters
    ----------
    life_table : LifeTable
        A table of one group, with data from time 0.
    distribution : {"weibull", "exponential", "log-logistic", "log-normal"}
        The exponential is time on H, through the origin.
    method : {"hazard", "probability"}
        H is the sum of hazard times width, or else -ln(survival).
    points : sequence of int, optional
        The intervals to use, numbered from 1. By default, all that can be.
    midpoints : bool
        Set H against the middle of its interval, as the Ghana thesis does, though H belongs to
        the end.

    Returns
    -------
    HazardPlot
        A row for each parameter, with the columns ``parameter``, ``estimate`` and ``r_squared``.
        It is also a curve.

    References
    ----------
    The Ghana thesis, Table 4.17.

    Examples
    --------
    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-maternal"))
    >>> fit = ob.fit_hazard_plot(table, "weibull", points=range(4, 10))
    >>> round(fit.parameters["shape"], 2), round(fit.r_squared, 3)
    (1.79, 0.971)
    """
    if not isinstance(life_table, LifeTable):
        raise InputError(f"Give a life table, not a {type(life_table).__name__}.")
    name = choose("distribution", distribution, _SCALES)
    method = choose("method", method, ("hazard", "probability"))
    curve, unit = curve_of(life_table), life_table.unit
    if curve.data_start > 0:
        raise InputError("A hazard plot needs a life table that has data from time 0.")

    hazard = summed_hazard(curve.q) if method == "hazard" else minus_log_survival(curve.q)
    starts, ends = curve.breaks[:-1], curve.breaks[1:]
    times = (starts + ends) / 2 if midpoints else ends
    usable = np.isfinite(hazard) & np.isfinite(ends) & (hazard > 0)
    used = usable if points is None else _chosen_points(list(points), usable)
    line = fit_line(times[used], hazard[used], name, unit)

    table = pd.DataFrame(line.distribution.parameters.items(), columns=["parameter", "estimate"])
    plotted = pd.DataFrame({"time": times, "hazard": hazard, "used": used})[usable]
    return HazardPlot(
        title=f"{LOCATION_SCALE[name].title} {method} plot",
        notes=[*carried(life_table.notes), *_conventions(method, used, midpoints, unit)],
        unit=unit,
        r_squared=line.r_squared,
        _table=table.assign(r_squared=line.r_squared),
        _presentation=Presentation({"line": partial(_chart, plotted, line, name, unit)}, _plan),
        _curves=[({}, FittedCurve(line.distribution, float(curve.knots[-1])))],
    )


def _chosen_points(points: list[int], usable: Array) -> Array:
    numbers = np.arange(1, len(usable) + 1)
    if wrong := set(points) - set(numbers[usable]):
        raise InputError(
            f"points {listed(wrong)} cannot be used. Intervals count from 1, and those with a "
            f"finite cumulative hazard above 0 are {listed(numbers[usable], 30)}."
        )
    return np.isin(numbers, points)


# Presentation


def _conventions(method: str, used: Array, midpoints: bool, unit: TimeUnit) -> list[Note]:
    notes: list[Note] = [
        Footnote(
            f"{method.capitalize()} plot of {used.sum()} of {len(used)} intervals, at their "
            f"{'midpoints' if midpoints else 'ends'}, with time in {unit}s."
        )
    ]
    if not used.all():
        left_out = listed(np.flatnonzero(~used) + 1, 30)
        notes.append(Exclusion(f"Intervals left out of the {method} plot: {left_out}."))
    notes.append(
        Method(
            "R² shows how straight a plot is, and is no test of fit.",
            advice="For a test, see compare_distributions.",
        )
    )
    return notes


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("parameter", "Parameter"),
        EstimateColumn("estimate", "Estimate", unit="parameter"),
    ]
    return Plan(table, columns, footnotes=[f"R² = {table['r_squared'].iloc[0]:.4f}."])


def _chart(points: pd.DataFrame, line: Line, name: str, unit: TimeUnit) -> SeriesChart:
    scales = _SCALES[name]
    x = scales.of_hazard(points["hazard"].to_numpy())
    y = scales.of_time(points["time"].to_numpy())
    used = points["used"].to_numpy()
    series = [Series(x[used], y[used], label="Used", shape="points")]
    if not used.all():
        series.append(Series(x[~used], y[~used], label="Left out", shape="points", observed=True))
    label = f"Line, R² = {line.r_squared:.4f}"
    series.append(Series(x, line.intercept + line.slope * x, label=label, colour=1))
    time = "Time" if name == "exponential" else "ln time"
    return SeriesChart(
        series=series,
        xlabel=scales.label,
        ylabel=f"{time} ({unit}s)",
        caption=f"points lie on a line if the {LOCATION_SCALE[name].title} suits",
    )
