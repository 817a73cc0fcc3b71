"""Parametric likelihoods, with each row's score for design-based errors."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import Job
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.variance import sandwich
from obsrisk.errors import InputError
from obsrisk.models.distributions import Formula, formula_of
from obsrisk.models.families import Family
from obsrisk.models.newton import Maximum
from obsrisk.models.observations import Observations
from obsrisk.models.readings import Readings

_STEP = 2e-4  # of the central differences


def log_likelihoods(
    seen: Observations | Readings, exact: bool, standard: Formula, location: Array
) -> Array:
    """The log likelihood of each, where its time over exp(location) follows the standard curve.

    A survivor gives S(lower), a death at a known time f(lower), and a death within an interval
    S(lower) − S(upper). Each is divided by S(entry).
    """
    acceleration = np.exp(-location)
    result = standard.log_survival(seen.lower * acceleration)
    dead = np.flatnonzero(np.isfinite(seen.upper))
    if exact:
        result[dead] = standard.log_density(seen.lower[dead] * acceleration[dead]) - location[dead]
    else:
        at_upper = standard.log_survival(seen.upper[dead] * acceleration[dead])
        result[dead] += np.log(-np.expm1(at_upper - result[dead]))
    if seen.entry.any():
        result -= standard.log_survival(seen.entry * acceleration)
    return result


def reading_likelihoods(
    rows: Observations, standard: Formula, location: Array
) -> tuple[Array, Array]:
    """Each row's log likelihood as it stands, and each reading's chance × likelihood over that."""
    readings = rows.readings
    assert readings is not None
    of_readings = log_likelihoods(readings, rows.exact, standard, location[readings.row])
    of_rows = of_readings[: len(location)]
    return of_rows, readings.chance * np.exp(of_readings - of_rows[readings.row])


def row_log_likelihoods(rows: Observations, standard: Formula, location: Array) -> Array:
    """Each row's log likelihood, summed over its readings if it has several."""
    if rows.readings is None:
        result = log_likelihoods(rows, rows.exact, standard, location)
    else:
        of_rows, relative = reading_likelihoods(rows, standard, location)
        result = of_rows + np.log(np.bincount(rows.readings.row, relative))
    is_empty_and_impossible = (rows.weight == 0) & ~np.isfinite(result)
    return np.where(is_empty_and_impossible, 0, result)


class LocationScale:
    """Log time is x β plus an error from the family. The parameters are β, then ln sigma and q.

    A row depends on β only through its location, x β. So derivatives are taken by central
    differences in the family's two or three working parameters, however many terms there are.
    """

    def __init__(self, family: Family, rows: Observations, x: Array, parameters: Array) -> None:
        self.family = family
        self.rows = rows
        self.x = x
        beta, self.error_parameters = np.split(parameters, [x.shape[1]])
        self.location = x @ beta
        # Where times of death are close together, the location's step must be as small as sigma.
        self.step_sizes = np.full(len(family.working), _STEP)
        self.step_sizes[0] *= np.exp(self.error_parameters[:1].min(initial=0))
        self.steps = np.diag(self.step_sizes)
        self.by_row = self._shifted(np.zeros(len(family.working)))
        self.log_likelihood = float(rows.weight @ self.by_row)

    def row_scores(self) -> Array:
        """(ℓ₊ − ℓ₋) / 2h for each row and parameter."""
        up, down = self._neighbours
        slopes = (up - down) / (2 * self.step_sizes[:, None])
        return np.column_stack([self.x * slopes[0][:, None], slopes[1:].T])

    def score(self) -> Array:
        return self.rows.weight @ self.row_scores()

    def information(self) -> Array:
        size = len(self.steps)
        # What multiplies each working parameter: x for the location, and 1 for the others.
        factors = [self.x] + [np.ones((len(self.x), 1))] * (size - 1)
        blocks: list[list[Any]] = [[None] * size for _ in range(size)]
        for a in range(size):
            for b in range(a + 1):
                differences = self.rows.weight * self._second_difference(a, b)
                area = self.step_sizes[a] * self.step_sizes[b]
                blocks[a][b] = -(factors[a].T * differences) @ factors[b] / area
                blocks[b][a] = blocks[a][b].T
        return np.block(blocks)

    def library_job(self, covariates: Callable[[], pd.DataFrame] | None = None) -> Job | None:
        """A job for lifelines, which knows no readings, that has its maximum at these parameters.

        Each reading is a row of it, weighted by its share of the row's likelihood here.
        """
        rows = self.rows
        if rows.readings is None:
            return rows.library_job(self.family.name, covariates)
        row = rows.readings.row
        with np.errstate(all="ignore"):  # as while maximising: the formulas meet 0 and infinity
            _, relative = reading_likelihoods(rows, self._standard(0), self.location)
        shares = relative / np.bincount(row, relative)[row]
        of_readings = None if covariates is None else partial(_rows_of, covariates, row)
        return rows.as_read(shares).library_job(self.family.name, of_readings)

    def _second_difference(self, a: int, b: int) -> Array:
        """ℓ₊ + ℓ₋ − 2ℓ along one parameter. For two, half of what moving both adds to that."""
        if a == b:
            up, down = self._neighbours
            return up[a] + down[a] - 2 * self.by_row
        step = self.steps[a] + self.steps[b]
        along_both = self._shifted(step) + self._shifted(-step) - 2 * self.by_row
        return (along_both - self._second_difference(a, a) - self._second_difference(b, b)) / 2

    @cached_property
    def _neighbours(self) -> tuple[Array, Array]:
        """The rows' log likelihoods a step up, and a step down, in each working parameter."""
        up = np.array([self._shifted(step) for step in self.steps])
        down = np.array([self._shifted(-step) for step in self.steps])
        return up, down

    def _standard(self, shift: Any) -> Formula:
        return formula_of(self.family.build(np.append(0, self.error_parameters + shift)))

    def _shifted(self, shift: Array) -> Array:
        try:
            standard = self._standard(shift[1:])
        except InputError:  # a trial step overflowed
            return np.full(len(self.location), np.nan)
        return row_log_likelihoods(self.rows, standard, self.location + shift[0])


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
            factor = -np.expm1(-h)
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

    # With a level hazard, the mean of a row's readings is nearly all that matters.
    entry = rows.mean_of("entry")
    lower = np.maximum(rows.lower, entry)
    if rows.exact:
        dies_in_piece = (starts <= rows.upper[:, None]) & (rows.upper[:, None] < ends)
        time_dying = dies_in_piece.astype(float)
    else:
        time_dying = time_between(lower, np.where(rows.died, rows.mean_of("upper"), lower))
    return time_between(entry, lower), time_dying


def parameter_covariance(maximum: Maximum[Any], rows: Observations) -> Array:
    """The inverse information or, with a design, the sandwich of the rows' scores."""
    if not rows.has_design:
        return maximum.inverse_information
    of_score = rows.design_covariance(maximum.likelihood.row_scores())
    return sandwich(maximum.inverse_information, of_score)
