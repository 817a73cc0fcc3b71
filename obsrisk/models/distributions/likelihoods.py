"""Parametric likelihoods, with each row's score for design-based standard errors."""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import Job
from obsrisk.core.arrays import Array, ratio, risk_of_hazard
from obsrisk.errors import InputError
from obsrisk.models.distributions.baselines import Baseline, Proportional
from obsrisk.models.distributions.distributions import Formula
from obsrisk.models.distributions.observations import Observations, PossibleIntervals
from obsrisk.models.fitting.row_likelihood import ByDifferences


class Accelerated(NamedTuple):
    """The curves of rows whose time, over exp(location), follows a standard curve."""

    standard: Formula

    def log_survival(self, times: Array, location: Array) -> Array:
        return self.standard.log_survival(times * np.exp(-location))

    def log_density(self, times: Array, location: Array) -> Array:
        return self.standard.log_density(times * np.exp(-location)) - location


RowCurves = Accelerated | Proportional
CurvesAt = Callable[[Array], Accelerated]  # from ln sigma and q


def hazard_between(curves: RowCurves, start: Any, end: Any, location: Array) -> Array:
    """The cumulative hazard that each row meets: ln S(start) − ln S(end)."""
    start, end = (np.broadcast_to(time, location.shape) for time in (start, end))
    return curves.log_survival(start, location) - curves.log_survival(end, location)


def log_likelihoods(
    seen: Observations | PossibleIntervals, exact: bool, curves: RowCurves, location: Array
) -> Array:
    """The log likelihood of each.

    A survivor gives S(lower), a death at a known time f(lower), and a death within an interval
    S(lower) − S(upper). Each is divided by S(entry).
    """
    result = curves.log_survival(seen.lower, location)
    dead = np.flatnonzero(np.isfinite(seen.upper))
    if exact:
        result[dead] = curves.log_density(seen.lower[dead], location[dead])
    else:
        at_upper = curves.log_survival(seen.upper[dead], location[dead])
        result[dead] += np.log(-np.expm1(at_upper - result[dead]))
    if seen.entry.any():
        result -= curves.log_survival(seen.entry, location)
    return result


def interval_likelihoods(
    rows: Observations, curves: RowCurves, location: Array
) -> tuple[Array, Array]:
    """Each row's log likelihood as it stands, and each interval's chance × likelihood over it."""
    possible = rows.possible
    assert possible is not None
    of_intervals = log_likelihoods(possible, rows.exact, curves, location[possible.row])
    of_rows = of_intervals[: len(location)]
    return of_rows, possible.chance * np.exp(of_intervals - of_rows[possible.row])


def row_log_likelihoods(rows: Observations, curves: RowCurves, location: Array) -> Array:
    """Each row's log likelihood, summed over its possible intervals if it has several."""
    if rows.possible is None:
        result = log_likelihoods(rows, rows.exact, curves, location)
    else:
        of_rows, relative = interval_likelihoods(rows, curves, location)
        result = of_rows + np.log(np.bincount(rows.possible.row, relative))
    is_empty_and_impossible = (rows.weight == 0) & ~np.isfinite(result)
    return np.where(is_empty_and_impossible, 0, result)


class ProportionalHazards(ByDifferences):
    """The hazard is a baseline's times exp(x β). The parameters are β, then its shape."""

    def __init__(self, baseline: Baseline, rows: Observations, x: Array, parameters: Array) -> None:
        super().__init__(partial(_proportional_rows, baseline, rows), rows.weight, x, parameters)


def _proportional_rows(
    baseline: Baseline, rows: Observations, location: Array, shape: Array
) -> Array:
    return row_log_likelihoods(rows, Proportional(baseline, shape), location)


class LocationScale(ByDifferences):
    """Log time is x β plus an error from the family. The parameters are β, then ln sigma and q."""

    def __init__(
        self, name: str, curves_at: CurvesAt, rows: Observations, x: Array, parameters: Array
    ) -> None:
        super().__init__(partial(_accelerated_rows, curves_at, rows), rows.weight, x, parameters)
        self.name, self.curves_at, self.rows = name, curves_at, rows
        # Where times of death are close together, the location's step must be as small as sigma.
        self.step_sizes[0] *= np.exp(self.others[:1].min(initial=0))

    def library_job(self, covariates: Callable[[], pd.DataFrame] | None = None) -> Job | None:
        """A job for lifelines that has its maximum at these parameters.

        Each possible interval is a row of it, weighted by its share of the row's likelihood here.
        """
        rows = self.rows
        if rows.possible is None:
            return rows.library_job(self.name, covariates)
        row, curves = rows.possible.row, self.curves_at(self.others)
        with np.errstate(all="ignore"):  # as while maximising: the formulas meet 0 and infinity
            _, relative = interval_likelihoods(rows, curves, self.location)
        shares = relative / np.bincount(row, relative)[row]
        of_intervals = None if covariates is None else partial(_rows_of, covariates, row)
        return rows.as_intervals(shares).library_job(self.name, of_intervals)


def _accelerated_rows(
    curves_at: CurvesAt, rows: Observations, location: Array, error_parameters: Array
) -> Array:
    try:
        curves = curves_at(error_parameters)
    except InputError:  # a trial step overflowed
        return np.full(len(location), np.nan)
    return row_log_likelihoods(rows, curves, location)


def _rows_of(covariates: Callable[[], pd.DataFrame], rows: Array) -> pd.DataFrame:
    return covariates().iloc[rows].reset_index(drop=True)


class Piecewise:
    """A constant rate in each piece. The parameters are the logs of the rates.

    A row gives exp(−the hazard that it survived), times h for a death at a known time with the
    hazard h, or 1 − exp(−h) for a death within an interval that holds the hazard h.
    """

    def __init__(
        self, rows: Observations, time_survived: Array, time_dying: Array, log_rates: Array
    ) -> None:
        self.weight = rows.weight
        self.hazard_survived = time_survived * np.exp(log_rates)
        self.hazard_dying = time_dying * np.exp(log_rates)
        h = self.hazard_dying.sum(axis=1)
        # The death's factor, and the first and (turned) second derivatives of its log in h.
        if rows.exact:
            factor = h
            self.slope = ratio(1, h, otherwise=0)
            self.curvature = self.slope**2
        else:
            factor = risk_of_hazard(h)
            self.slope = ratio(1, np.expm1(h), otherwise=0)
            self.curvature = self.slope * (self.slope + 1)
        by_row = np.log(np.where(h > 0, factor, 1)) - self.hazard_survived.sum(axis=1)
        self.log_likelihood = float(self.weight @ by_row)

    def row_scores(self) -> Array:
        return self.slope[:, None] * self.hazard_dying - self.hazard_survived

    def score(self) -> Array:
        return self.weight @ self.row_scores()

    def information(self) -> Array:
        of_deaths = (self.hazard_dying.T * (self.weight * self.curvature)) @ self.hazard_dying
        return of_deaths - np.diag(self.score())


def time_in_pieces(rows: Observations, breaks: Array) -> tuple[Array, Array]:
    """Each row's time survived in each piece, and its death's: a stretch, or 1 if it is exact."""
    starts = breaks[:-1]
    ends = np.append(breaks[1:-1], np.inf)

    def time_between(low: Array, high: Array) -> Array:
        return np.clip(high[:, None], starts, ends) - np.clip(low[:, None], starts, ends)

    # With a level hazard, the mean of a row's possible intervals is nearly all that matters.
    entry = rows.mean_of("entry")
    lower = np.maximum(rows.lower, entry)
    if rows.exact:
        dies_in_piece = (starts <= rows.upper[:, None]) & (rows.upper[:, None] < ends)
        time_dying = dies_in_piece.astype(float)
    else:
        time_dying = time_between(lower, np.where(rows.died, rows.mean_of("upper"), lower))
    return time_between(entry, lower), time_dying
