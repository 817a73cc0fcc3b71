"""The risks that a Cox model gives, from its coefficients and its baseline hazard.

A cell is one stratum in one band of age, and B is its baseline hazard up to a time. A person's
cumulative hazard is then H = Σ over the bands of exp(x β) B.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg

from obsrisk.core.arrays import Array, ratio, risk_of_hazard
from obsrisk.core.records.completed_units import YEARS_FROM
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.models.cox.frailty import CoxFrailty, FrailtyRows
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.cox.rows import CoxRows
from obsrisk.models.fitting.groups import SharedGroups
from obsrisk.models.fitting.solution import Predictions
from obsrisk.models.frailty.gamma import marginal_hazard, marginal_hazard_slopes
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.terms import Terms
from obsrisk.survival.curves.completed_units import unit_table
from obsrisk.survival.curves.product_limit import step_times


def shares_passed(records: Records, times_of_death: Array, time: float) -> Array:
    """How much of the hazard at each time of death counts by ``time``: all of it, or none.

    A death that is known only to the year belongs to all of its months, when fewer are at risk.
    """
    has_passed = step_times(times_of_death, records.completed) <= time
    if not records.deaths_in_years:
        return has_passed.astype(float)
    units = unit_table(records)
    year = (units.times // 12).astype(int)
    months_passed = np.bincount(year, units.times + 1 <= time)[year]
    spread = ratio(units.exposed * months_passed, np.bincount(year, units.exposed)[year], 0)
    return np.where(times_of_death >= YEARS_FROM, spread[units.places(times_of_death)], has_passed)


@dataclass(frozen=True, eq=False)
class CoxFit:
    """A fit in standardised terms."""

    rows: CoxRows
    terms: Terms
    likelihood: PartialLikelihood  # at the maximum, with any log frailties as its offset
    covariance: Array
    frailty: CoxFrailty | None = None
    groups: SharedGroups | None = None

    def likelihood_of(self, rows: CoxRows) -> PartialLikelihood:
        """The partial likelihood at the fitted β, on another reading of the same records."""
        offset: Array | float = 0.0
        if self.frailty and self.groups:
            offset = self.frailty.profile.best.omega[self.groups.of_row[rows.row]]
        with np.errstate(all="ignore"):
            return PartialLikelihood(rows.ties, rows.x(self.terms), self.likelihood.beta, offset)

    @cached_property
    def baseline(self) -> tuple[CoxRows, PartialLikelihood]:
        """Whole completed units would make the baseline too low, so it counts their parts."""
        rows = self.rows.in_observed_time() if self.rows.records.completed else self.rows
        return rows, self.likelihood_of(rows)

    @cached_property
    def influence(self) -> Array:
        """Each record's influence on the coefficients (dfbeta): I⁻¹ × its score residuals."""
        residuals = self.rows.by_record(self.likelihood.score_residuals())
        return np.linalg.solve(self.likelihood.information(), residuals.T).T

    def predictor_at(self, time: float) -> CoxRiskPredictor:
        return CoxRiskPredictor(self, time)


class CoxRiskPredictor:
    """The parameters are β, each cell's B, and ln θ if there is a frailty."""

    def __init__(self, fit: CoxFit, time: float) -> None:
        self.fit = fit
        self.rows, self.likelihood = fit.baseline
        ties, strata = self.rows.ties, self.rows.strata
        self.cell_count = len(self.rows.band_starts) * (1 if strata is None else strata.max() + 1)
        if self.cell_count > limits.TERMS:
            raise InputError(
                f"The model has {self.cell_count:,} baselines, past the limit of {limits.TERMS} "
                "for risks, and each rests on few deaths. Use fewer strata, or frailty= instead."
            )
        self.shares = shares_passed(self.rows.records, ties.risk_sets.times, time)
        self.cell_of_step = np.zeros(len(ties.deaths), dtype=int)
        self.cell_of_step[ties.death_step] = self.rows.cell[ties.dead]
        self.baselines = self._sum_of_cells(self.likelihood.hazard)

    def predict(self, values: Values, strata: Array | None) -> Predictions:
        fit, starts = self.fit, self.rows.band_starts
        count = len(next(iter(values.values())))
        first_cell = np.zeros(count, dtype=int) if strata is None else strata * len(starts)
        hazard = np.zeros(count)
        in_beta = np.zeros((count, len(fit.terms.names)))
        in_baselines = np.zeros((count, self.cell_count))
        for band, start in enumerate(starts):
            x = fit.terms.standardised(values, age=start)
            relative_risk = np.exp(x @ fit.likelihood.beta)
            in_band = relative_risk * self.baselines[first_cell + band]
            hazard += in_band
            in_beta += x * in_band[:, None]
            in_baselines[np.arange(count), first_cell + band] = relative_risk

        theta = fit.frailty.profile.theta if fit.frailty else 0.0
        marginal = marginal_hazard(hazard, theta)  # among all groups together
        in_hazard, in_log_theta = marginal_hazard_slopes(hazard, theta)
        slopes = np.hstack([in_beta, in_baselines]) * in_hazard[:, None]
        if theta:
            slopes = np.column_stack([slopes, in_log_theta])
        return Predictions(risk_of_hazard(marginal), gradient=np.exp(-marginal)[:, None] * slopes)

    def covariance(self) -> Array:
        """The covariance of the estimates and B. With no design, B also varies by Σ deaths / D²."""
        if clusters := self.rows.records.clusters:
            return clusters.covariance(self.influence())
        size, frailty = len(self.fit.terms.names), self.fit.frailty
        own_variance = self._sum_of_cells(self.shares * self.likelihood.squared_increments[0])
        own = np.diag(np.append(np.zeros(size), own_variance))
        if frailty is None:
            gradients = np.hstack([np.eye(size), self.likelihood.x.T @ self._slopes_of_baselines])
            return gradients.T @ self.fit.covariance @ gradients + own

        assert self.fit.groups is not None
        rows = FrailtyRows(self.rows.ties, self.likelihood.x, self.fit.groups.take(self.rows.row))
        of_baselines = rows.to_parameters(self._slopes_of_baselines)
        gradients = np.hstack([frailty.gradients_of_beta, of_baselines])
        given_theta = linalg.block_diag(frailty.covariance_of(gradients) + own, 0)
        drift = np.append(frailty.profile.drift @ gradients, 1)
        return given_theta + frailty.log_theta_variance * np.outer(drift, drift)

    def influence(self) -> Array:
        """On B, a row adds its death and dilutes the deaths of others, and it moves β."""
        ties, slopes = self.rows.ties, self._slopes_of_baselines
        per_death = (self.shares * self.likelihood.hazard / ties.deaths)[ties.death_step]
        direct = slopes.copy()
        direct[ties.dead, self.rows.cell[ties.dead]] += ties.weight[ties.dead] * per_death
        through_beta = self.fit.influence @ (self.likelihood.x.T @ slopes)
        return np.hstack([self.fit.influence, self.rows.by_record(direct) + through_beta])

    @cached_property
    def _slopes_of_baselines(self) -> Array:
        """Each B's slope in each row's predictor: −weight × r × Σ deaths / D² while at risk."""
        ties = self.rows.ties
        plain, escaped, _ = (self.shares * sums for sums in self.likelihood.squared_increments)
        met = ties.sum_while_at_risk(plain, escaped)
        slopes = np.zeros((len(met), self.cell_count))
        slopes[np.arange(len(met)), self.rows.cell] = -self.likelihood.weighted_risk * met
        return slopes

    def _sum_of_cells(self, of_steps: Array) -> Array:
        return np.bincount(self.cell_of_step, self.shares * of_steps, self.cell_count)
