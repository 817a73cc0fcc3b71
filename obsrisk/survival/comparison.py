"""Which distribution fits: AIC, and a test of observed against expected deaths."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import linalg, special

from obsrisk.core.cohort import Cohort
from obsrisk.core.columns import Array, Names, as_breaks, as_list
from obsrisk.core.distributions import Distribution
from obsrisk.core.result import Result
from obsrisk.errors import InputError, listed
from obsrisk.plots.series import Series
from obsrisk.survival.families import FAMILIES, PIECEWISE
from obsrisk.survival.fits import (
    DistributionFit,
    described,
    distribution_name,
    draw_fits,
    estimate,
    observe,
    plot_times,
)
from obsrisk.survival.fitted import FittedCurve
from obsrisk.survival.life_table import LifeTable
from obsrisk.survival.observations import Observations

_LEAST_EXPECTED = 5
_COLUMNS = "distribution parameters log_likelihood aic delta_aic statistic df p_value"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    _intervals: pd.DataFrame
    _best: Callable[[], DistributionFit]  # the fit with the lowest AIC

    @property
    def intervals(self) -> pd.DataFrame:
        """Observed and expected deaths in each interval of each test."""
        return self._intervals.copy()


def compare_distributions(
    data: Cohort | LifeTable,
    distributions: Names = None,
    *,
    breaks: Sequence[float] | None = None,
    intervals: Sequence[float] | None = None,
) -> Comparison:
    """Fit several distributions, rank them by AIC, and test each against the data.

    ``breaks`` adds a piecewise exponential. The test sets observed against expected deaths in
    ``intervals``: by default a life table's own, or ten with about equal deaths. A small p-value
    rejects the distribution, even if it has the best AIC.

    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-foetal"))
    >>> result = ob.compare_distributions(table, ["weibull", "log-normal"])
    >>> bool((result.table["p_value"] < 0.001).all())
    True
    """
    seen, notes = observe(data)
    names = [distribution_name(name) for name in as_list(distributions)] or list(FAMILIES)
    edges = _test_intervals(seen, intervals, isinstance(data, LifeTable))
    rows: list[dict[str, object]] = []
    fits = {}
    details, lines, times, faults = [], [], plot_times(seen), []
    for name in dict.fromkeys(names + [PIECEWISE] * (breaks is not None)):
        try:
            found = estimate(seen, name, breaks, data.unit)
        except InputError as error:
            if name == PIECEWISE:
                raise
            rows.append({"distribution": name})
            faults.append(f"No {name} fit. {error}")
            continue
        fits[name] = partial(described, name, found, seen, tuple(notes), 0.95)
        test, detail = _test(seen, found.curve, edges)
        row = {"distribution": name, "parameters": len(found.curve.distribution.parameters)}
        rows.append(row | {"log_likelihood": found.log_likelihood, "aic": found.aic} | test)
        details.append(detail.assign(distribution=name)[["distribution", *detail.columns]])
        lines.append(Series(times, found.curve.survival(times), label=name.capitalize()))
    if not lines:
        raise InputError(faults[0])
    table = pd.DataFrame(rows, columns=_COLUMNS.split()).sort_values("aic", ignore_index=True)
    table["delta_aic"] = table["aic"] - table["aic"].min()
    notes.append(
        "The test sets observed against expected deaths by interval, allowing for the fitted "
        f"parameters (Dzhaparidze and Nikulin). Intervals are merged until each expects "
        f"{_LEAST_EXPECTED} deaths; with too few left, there is no test."
    )
    if seen.designed:
        notes.append(
            "AIC is design-based (Lumley and Scott), and tests have Rao and Scott's correction."
        )
    tested = table["p_value"].dropna()
    if len(tested) and (tested < 0.05).all():
        notes.append("Every distribution that could be tested is rejected at 5%.")
    return Comparison(
        title="Comparison of distributions",
        notes=notes + faults,
        _table=table,
        _views={"survival": partial(draw_fits, seen=seen, lines=lines, unit=data.unit)},
        _intervals=pd.concat(details, ignore_index=True),
        _best=fits[table["distribution"].iloc[0]],
    )


def _test_intervals(seen: Observations, given: Sequence[float] | None, tabled: bool) -> Array:
    if given is not None:
        edges = as_breaks(given, "intervals")
        inner = edges[(edges > seen.entry.min()) & (edges < seen.exit.max())]
        if seen.grid is not None and not np.isin(inner, seen.grid).all():
            raise InputError(f"intervals must be among the data's own: {listed(seen.grid)}.")
    elif tabled and seen.grid is not None:
        inner = seen.grid[1:-1]
    else:
        order = np.argsort(seen.exit)
        deaths = np.cumsum((seen.weight * seen.died)[order])
        inner = seen.exit[order][np.searchsorted(deaths, deaths[-1] * np.arange(1, 10) / 10)]
    return np.unique([seen.entry.min(), *inner, seen.exit.max()])


def _expected(seen: Observations, curve: Distribution, edges: Array, spread: bool = False) -> Array:
    """Each row's expected deaths in each interval, or their variance."""

    def accumulated(times: Array) -> Array:
        if seen.grid is None:
            return -curve._log_survival(times)
        q = -np.expm1(np.diff(curve._log_survival(seen.grid)))
        return np.interp(times, seen.grid, np.append(0, np.cumsum(q * (1 - q * spread))))

    with np.errstate(all="ignore"):
        bounds, entry, leaves = accumulated(edges), accumulated(seen.entry), accumulated(seen.exit)
    return np.diff(np.clip(bounds, entry[:, None], leaves[:, None]), axis=1)


def _test(
    seen: Observations, curve: FittedCurve, edges: Array
) -> tuple[dict[str, float], pd.DataFrame]:
    kept, running = [edges[0]], 0.0
    for end, count in zip(
        edges[1:], seen.weight @ _expected(seen, curve.distribution, edges), strict=True
    ):
        if (running := running + count) >= _LEAST_EXPECTED:
            kept, running = [*kept, end], 0.0
    edges = np.append(kept[:-1] or kept, edges[-1])
    died = np.diff(seen.upper[:, None] <= edges[1:], axis=1, prepend=False)
    expected = _expected(seen, curve.distribution, edges)
    detail = {"start": edges[:-1], "end": edges[1:], "observed": seen.weight @ died}
    counts = pd.DataFrame(detail | {"expected": seen.weight @ expected})
    sd = np.sqrt(seen.weight @ _expected(seen, curve.distribution, edges, spread=True))
    slopes = curve.slopes(lambda d: seen.weight @ _expected(seen, d, edges)) / sd[:, None]
    # Only departures that no change of the parameters could absorb count against the model.
    free = linalg.null_space(slopes.T, rcond=1e-9) / sd[:, None]
    if not free.size:
        return {}, counts
    statistic, df = (((seen.weight @ (died - expected)) @ free) ** 2).sum(), free.shape[1]
    if seen.designed:
        effects = np.linalg.eigvalsh(free.T @ seen.design_covariance(died - expected) @ free)
        statistic, df = np.array([statistic, effects.sum()]) * effects.sum() / (effects @ effects)
    return {"statistic": statistic, "df": df, "p_value": special.chdtrc(df, statistic)}, counts
