"""The arithmetic of the test of a fitted distribution: observed against expected deaths."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import linalg

from obsrisk.core.arrays import Array
from obsrisk.core.inference import ChiSquare, chi_square
from obsrisk.models.distributions import Distribution, formula_of
from obsrisk.models.estimation import Estimate
from obsrisk.models.observations import Observations

FEWEST_EXPECTED = 5


def expected_deaths(
    rows: Observations, distribution: Distribution, edges: Array, *, variance: bool = False
) -> Iterator[Array]:
    """Interval by interval, each row's expected deaths, or the ``variance`` of observed less them.

    With exact times both are the hazard that it meets there. With deaths known only on a grid they
    are Σ q and Σ q (1 − q) over the steps that it starts, with q the chance of dying in a step.
    A row that enters or leaves within a step has q less the chance of dying in the rest of it.
    """
    formula = formula_of(distribution)

    def accumulated(times: Array) -> Array:
        if not times.any():  # no hazard has been met by time 0
            return np.zeros(len(times))
        if rows.grid is None:
            return -formula.log_survival(times)
        q = -np.expm1(np.diff(formula.log_survival(rows.grid)))
        if variance:
            return np.interp(times, rows.grid, np.append(0, np.cumsum(q * (1 - q))))
        steps_begun = np.searchsorted(rows.grid, times)
        step_end = rows.grid[steps_begun]
        in_the_rest = -np.expm1(formula.log_survival(step_end) - formula.log_survival(times))
        return np.append(0, np.cumsum(q))[steps_begun] - np.where(step_end > times, in_the_rest, 0)

    with np.errstate(all="ignore"):
        at_edges = accumulated(edges)
        at_entry = rows.mean_of("entry", accumulated)
        at_exit = np.maximum(accumulated(rows.exit), at_entry)
    met_by_edge = (np.clip(at_edge, at_entry, at_exit) for at_edge in at_edges)
    return (by_end - by_start for by_start, by_end in pairwise(met_by_edge))


def _totals(rows: Observations, by_interval: Iterable[Array]) -> Array:
    return np.array([rows.weight @ values for values in by_interval])


def merge_intervals(edges: Array, expected: Array) -> Array:
    """Wider intervals that each expect enough deaths. What is left over joins the last."""
    starts = [edges[0]]
    so_far = 0.0
    for end, deaths in zip(edges[1:], expected, strict=True):
        so_far += deaths
        if so_far >= FEWEST_EXPECTED:
            starts.append(end)
            so_far = 0.0
    if len(starts) > 1:
        starts.pop()  # it opens the remainder, which is too small or empty
    return np.append(starts, edges[-1])


def free_contrasts(gradient: Array, sd: Array) -> Array:
    """Contrasts of observed less expected deaths that no change of the parameters could absorb.

    They are independent, with variance 1. ``gradient`` is that of the expected deaths, and ``sd``
    the standard deviation of each interval's observed less expected.
    """
    standardised = gradient / sd[:, None]
    return linalg.null_space(standardised.T, rcond=1e-9) / sd[:, None]


def dzhaparidze_nikulin(departures: Array, contrasts: Array) -> ChiSquare:
    """The sum of the squared free contrasts, on intervals less parameters degrees of freedom."""
    return chi_square(((departures @ contrasts) ** 2).sum(), contrasts.shape[1])


def rao_scott(statistic: float, design_effects: Array) -> ChiSquare:
    """The second-order correction: X² Σδ / Σδ², on (Σδ)² / Σδ² degrees of freedom."""
    factor = design_effects.sum() / (design_effects @ design_effects)
    return chi_square(statistic * factor, design_effects.sum() * factor)


def goodness_of_fit(
    rows: Observations, estimate: Estimate, edges: Array
) -> tuple[ChiSquare | None, pd.DataFrame]:
    """The test, unless there are too few intervals, and the deaths in each interval."""
    fitted = estimate.distribution
    edges = merge_intervals(edges, _totals(rows, expected_deaths(rows, fitted, edges)))
    has_died_by_end = rows.upper <= edges[1:, None]
    observed = np.diff(has_died_by_end, axis=0, prepend=False)
    expected = np.array(list(expected_deaths(rows, fitted, edges)))
    counts = pd.DataFrame(
        {
            "start": edges[:-1],
            "end": edges[1:],
            "observed": _totals(rows, observed),
            "expected": _totals(rows, expected),
        }
    )

    sd = np.sqrt(_totals(rows, expected_deaths(rows, fitted, edges, variance=True)))
    if not (sd > 0).all():  # the fit says that everybody in an interval dies
        return None, counts
    gradient = estimate.uncertainty.gradient(
        lambda distribution: _totals(rows, expected_deaths(rows, distribution, edges))
    )
    contrasts = free_contrasts(gradient, sd)
    if not contrasts.size:
        return None, counts
    departures = (observed - expected).T
    test = dzhaparidze_nikulin(rows.weight @ departures, contrasts)
    if rows.has_design:
        covariance = rows.design_covariance(departures @ contrasts)
        if np.isnan(covariance).any():  # one cluster
            return None, counts
        test = rao_scott(test.statistic, design_effects=np.linalg.eigvalsh(covariance))
    return test, counts
