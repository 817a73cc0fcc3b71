"""A distribution fitted by maximum likelihood."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.cohort import Cohort, select
from obsrisk.core.columns import Array, as_breaks
from obsrisk.core.distributions import Distribution, PiecewiseExponential
from obsrisk.core.inference import log_limits, log_log_limits, percent, tail, z_value
from obsrisk.core.records import Records
from obsrisk.core.units import time_label
from obsrisk.errors import InputError, choose, listed
from obsrisk.files import limits
from obsrisk.plots.series import Series, draw_series
from obsrisk.survival.families import FAMILIES, PIECEWISE, Family
from obsrisk.survival.fitted import Fitted, FittedCurve
from obsrisk.survival.kaplan_meier import ProductLimit, step_series
from obsrisk.survival.life_table import LifeTable
from obsrisk.survival.likelihoods import LocationScale, Piecewise, lifelines_fit, time_in_pieces
from obsrisk.survival.newton import maximise
from obsrisk.survival.observations import Observations

_REMEDY = "There are too few times of death for this shape. Choose a simpler distribution."


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributionFit(Fitted):
    """A fit: ``parameters``, ``distribution``, ``log_likelihood``, ``aic`` and ``survival(t)``."""

    log_likelihood: float
    aic: float


@dataclass(frozen=True, eq=False)
class Estimate:
    """A maximum of the likelihood."""

    curve: FittedCurve
    log_likelihood: float
    aic: float
    backend: Any


def fit_distribution(
    data: Cohort | LifeTable,
    distribution: str = "weibull",
    *,
    breaks: Sequence[float] | None = None,
    confidence: float = 0.95,
) -> DistributionFit:
    """Fit a distribution to a cohort or a life table, in the Ghana papers' parameters.

    Choose "exponential", "weibull", "log-logistic", "log-normal", "generalised gamma", or
    "piecewise exponential" with ``breaks`` from 0. With ``completed=True`` a death at t lies in
    [t, t + 1), so a death at 0 needs no offset. Errors are design-based if there is a design.

    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-infant"))
    >>> fit = ob.fit_distribution(table, "log-logistic")
    >>> list(fit.parameters), round(fit.survival(12), 2)
    (['shape', 'alpha'], 0.95)
    """
    tail(confidence)
    name = distribution_name(distribution)
    if breaks is not None and name != PIECEWISE:
        raise InputError(f"breaks belong to the {PIECEWISE}, not to the {name}.")
    seen, notes = observe(data)
    return described(name, estimate(seen, name, breaks, data.unit), seen, notes, confidence)


def described(
    name: str, found: Estimate, seen: Observations, source_notes: Sequence[str], confidence: float
) -> DistributionFit:
    """An estimate as a result, with its errors, limits and plot."""
    curve, unit, notes = found.curve, found.curve.distribution.unit, list(source_notes)
    values = np.array(list(curve.distribution.parameters.values()))
    slopes = curve.slopes(lambda d: np.array(list(d.parameters.values())))
    se = np.sqrt(np.maximum(np.diag(slopes @ curve.covariance @ slopes.T), 0))
    signed = np.isin(list(curve.distribution.parameters), curve.distribution._signed)
    se = np.where((values > 0) | signed, se, np.nan)
    reach = z_value(confidence) * se
    lower, upper = np.where(
        signed, (values - reach, values + reach), log_limits(values, se, confidence)
    )
    table = {"parameter": list(curve.distribution.parameters), "estimate": values, "se": se}
    form = FAMILIES[name].form if name in FAMILIES else "The last rate runs on without end"
    notes.append(
        f"{form}, with time in {unit}s. Log likelihood {found.log_likelihood:,.2f}, AIC "
        f"{found.aic:,.2f}. Limits are {percent(confidence)}, from logs for positive parameters."
    )
    if np.isnan(se).any():
        notes.append("A piece with no deaths has a rate of 0 and no error.")
    times = plot_times(seen)
    fitted = curve.survival(times)
    slopes = curve.slopes(lambda d: d._survival(times))
    spread = np.sqrt(np.maximum(((slopes @ curve.covariance) * slopes).sum(axis=1), 0))
    title = name.capitalize()
    line = Series(times, fitted, *log_log_limits(fitted, spread, confidence), title)
    return DistributionFit(
        title=f"{title} fit",
        notes=notes,
        backend=found.backend,
        unit=unit,
        log_likelihood=found.log_likelihood,
        aic=found.aic,
        _table=pd.DataFrame(table | {"lower": lower, "upper": upper}),
        _views={"survival": partial(draw_fits, seen=seen, lines=[line], unit=unit)},
        _curves=[({}, curve)],
    )


def distribution_name(name: str) -> str:
    return choose(
        "distribution", PIECEWISE if name == "piecewise" else name, [*FAMILIES, PIECEWISE]
    )


def observe(data: Cohort | LifeTable) -> tuple[Observations, list[str]]:
    if isinstance(data, LifeTable):
        note = "Deaths in each closed interval are taken as binomial among the exposed."
        return Observations.of_table(data._curve), [*data._source_notes, note]
    if not isinstance(data, Cohort):
        raise InputError(f"Give a Cohort or a life table, not a {type(data).__name__}.")
    notes = list(data.notes)
    if data._records.completed:
        notes.append("Someone censored at t is known to have lived to t, and no longer.")
    return Observations.of_records(select(data, [], notes)[1]), notes


def estimate(seen: Observations, name: str, breaks: Sequence[float] | None, unit: str) -> Estimate:
    backend: Any = None
    fit: LocationScale | Piecewise
    if name == PIECEWISE:
        edges, lived, dying, free = _pieces(seen, breaks)
        build = partial(_piecewise, edges, free, unit=unit)
        names = np.array(list(build(np.zeros(free.sum())).parameters))[free].tolist()
        start = np.full(free.sum(), -crude_location(seen))
        likelihood = partial(Piecewise, seen, lived[:, free], dying[:, free])
        theta, fit, inverse = maximise(likelihood, start, names, "Use fewer breaks.")
    else:
        family = FAMILIES[name]
        build = partial(family.build, unit=unit)
        backend, found = lifelines_fit(family, seen)
        theta, fit, inverse = _maximum(family, seen, found)
    covariance = sandwich(seen, fit, inverse)
    penalty = np.trace(np.linalg.solve(inverse, covariance)) if seen.designed else len(theta)
    if name == PIECEWISE:
        penalty += (~free).sum()
    curve = FittedCurve(build(theta), float(seen.exit.max()), build, theta, covariance)
    return Estimate(curve, fit.log_likelihood, float(2 * (penalty - fit.log_likelihood)), backend)


def sandwich(seen: Observations, fit: LocationScale | Piecewise, inverse: Array) -> Array:
    return (
        inverse @ seen.design_covariance(fit.row_scores()) @ inverse if seen.designed else inverse
    )


def crude_location(seen: Observations) -> float:
    """The log of time at risk per death."""
    lived = seen.weight @ (seen.exit - seen.entry)
    if lived == 0:
        raise InputError("Nobody spends any time at risk, so nothing can be fitted.")
    return float(np.log(lived / seen.weight[seen.died].sum()))


def _maximum(
    family: Family, seen: Observations, start: Array | None
) -> tuple[Array, LocationScale, Array]:
    if start is None and len(family.working) == 3:
        start = np.append(_maximum(FAMILIES["weibull"], seen, None)[0], 1)
    elif start is None:
        start = np.array([crude_location(seen), 0])[: len(family.working)]
    likelihood = partial(LocationScale, family, seen, np.ones((len(seen.weight), 1)))
    return maximise(likelihood, start, [f"{family.title} {w}" for w in family.working], _REMEDY)


def _pieces(
    seen: Observations, breaks: Sequence[float] | None
) -> tuple[Array, Array, Array, Array]:
    """The breaks, each row's times in the pieces, and which pieces have deaths."""
    if breaks is None:
        raise InputError(f"The {PIECEWISE} needs breaks, such as breaks=[0, 1, 12, 60].")
    edges = as_breaks(breaks)
    if len(edges) > limits.TERMS:
        raise InputError(f"breaks make more pieces than the limit of {limits.TERMS}.")
    edges = edges if edges[0] == 0 else np.append(0, edges)
    lived, dying = time_in_pieces(seen, edges)
    if (empty := seen.weight @ (lived + dying) == 0).any():
        raise InputError(
            f"Nobody is at risk in the pieces from {listed(edges[:-1][empty])}. Use fewer breaks."
        )
    return edges, lived, dying, seen.weight @ dying > 0


def _piecewise(breaks: Array, free: Array, theta: Array, *, unit: str) -> Distribution:
    rates = np.zeros(len(free))
    rates[free] = np.exp(theta)
    return PiecewiseExponential(breaks=breaks.tolist(), rates=rates.tolist(), unit=unit)


def plot_times(seen: Observations) -> Array:
    start = seen.entry.min()
    return start + (seen.exit.max() - start) * np.linspace(0, 1, 241) ** 2


def draw_fits(ax: Any, *, seen: Observations, lines: Sequence[Series], unit: str) -> None:
    """Fitted survival over the data. Where the data start late, both are given survival to then."""
    source, label = seen.source, "Observed, with 95% limits"
    if isinstance(source, Records):
        data = step_series(label, ProductLimit(source).table(0.95), "survival", 1, source.completed)
    else:
        table = source.table(0.95).dropna(subset="survival")
        bounds = table["survival_lower"], table["survival_upper"]
        data = Series(table["end"], table["survival"], *bounds, label, "points")
    ylabel = "Survival probability"
    if start := seen.entry.min():
        lines = [Series(line.x, line.y / line.y[0], label=line.label) for line in lines]
        ylabel += f", given survival to {start:g}"
    series = [replace(data, observed=True), *lines]
    draw_series(ax, series=series, xlabel=time_label(unit), ylabel=ylabel)
