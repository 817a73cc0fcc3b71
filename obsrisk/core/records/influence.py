"""Variance along a step curve, in time linear in the rows after a sort.

The variance of an estimate comes from each row's influence on it (see ``Clusters.covariance``).
A curve has an estimate at every step, and a table of rows by steps would not fit in memory. But a
row's influence is a mix of a few running totals that change only when it enters and when it
leaves, so it is enough to follow those changes.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets


@dataclass(frozen=True, eq=False)
class StepInfluence:
    """A row's influence at step j is ``coefficients[j] @ state``.

    Its state is the sum of its ``changes`` whose ``steps`` are at most j.
    """

    clusters: Clusters  # with one row for each change
    steps: Array
    changes: Array
    coefficients: Array

    @classmethod
    def of_martingales(
        cls,
        records: Records,
        risk_sets: RiskSets,
        *,
        observed: Array,
        expected: Array,
        multipliers: Array,
    ) -> Self:
        """Influence that is a sum of martingale residuals, observed less expected, with factors.

        Each column is one residual. A row gains ``observed[row]`` at its last step, and loses
        ``expected[step]`` at every step at which it is at risk. At each step the residuals so far
        are multiplied by ``multipliers[step]``, added up, and weighted.
        """
        rows = np.flatnonzero(risk_sets.stop > risk_sets.start)
        start, stop = risk_sets.start[rows], risk_sets.stop[rows]
        weight = records.weight[rows, None]
        expected_before = np.vstack([np.zeros(expected.shape[1]), np.cumsum(expected, axis=0)])
        # The state's first place holds the row's weight while it is at risk, and then multiplies
        # all that is expected so far. The other places hold what is settled.
        on_entering = np.hstack([weight, weight * expected_before.take(start, axis=0)])
        on_leaving = np.hstack([-weight, weight * (observed[rows] - expected_before[stop])])
        expected_so_far = (multipliers * expected_before[1:]).sum(axis=1)
        return cls(
            clusters=records.sampling_units.take(np.tile(rows, 2)),
            steps=np.concatenate([start, stop - 1]),
            changes=np.vstack([on_entering, on_leaving]),
            coefficients=np.column_stack([-expected_so_far, multipliers]),
        )

    def variance(self) -> Array:
        """The variance at every step, by the formula of ``Clusters``."""
        clusters = self.clusters
        if clusters.has_one_only:
            return np.full(len(self.coefficients), np.nan)
        variance = self._sum_of_squares(clusters.of_row, clusters.cluster_factor)
        if clusters.stratum_factor.any():
            stratum = clusters.stratum[clusters.of_row]
            variance -= self._sum_of_squares(stratum, clusters.stratum_factor)
        return np.maximum(variance, 0)

    def _sum_of_squares(self, group: Array, factor: Array) -> Array:
        """At every step, Σ over groups of factor × (the group's total influence)²."""
        step_count, places = self.coefficients.shape
        by_group_then_step = group.astype(np.int64) * step_count + self.steps
        order = np.argsort(by_group_then_step, kind="stable")
        group, steps, changes = group[order], self.steps[order], self.changes.take(order, axis=0)
        # Each group's state before and after each of its changes.
        before = np.cumsum(changes, axis=0) - changes
        first_of_group = np.searchsorted(group, group)
        before -= before.take(first_of_group, axis=0)
        after = before + changes

        # (Σ cₐ sₐ)² = Σ cₐ c_b sₐ s_b, so each product of two places is followed on its own.
        factor = factor[group]
        total = np.zeros(step_count)
        for a in range(places):
            for b in range(a, places):
                rise = factor * (after[:, a] * after[:, b] - before[:, a] * before[:, b])
                products = np.cumsum(np.bincount(steps, rise, step_count))
                pairs = 1 if a == b else 2
                total += pairs * self.coefficients[:, a] * self.coefficients[:, b] * products
        return total

    def covariance(self, at: Array) -> Array:
        """The covariance between a few steps; step -1 is before the first."""
        wanted, position = np.unique(at, return_inverse=True)
        rows, places = self.changes.shape
        # The wanted steps cut time into periods. Each change goes in the columns of its period.
        periods = len(wanted) + 1
        period = np.searchsorted(wanted, self.steps)
        columns = period[:, None] * places + np.arange(places)
        changes_by_period = sparse.csr_matrix(
            (self.changes.ravel(), columns.ravel(), np.arange(rows + 1) * places),
            shape=(rows, periods * places),
        )
        # The influence at a wanted step is its coefficients times the changes up to it.
        has_passed = np.arange(periods)[:, None] <= np.arange(len(wanted))
        coefficients = self.coefficients[wanted].T * (wanted >= 0)
        to_influence = (has_passed[:, None, :] * coefficients).reshape(-1, len(wanted))[:, position]
        return to_influence.T @ self.clusters.covariance(changes_by_period) @ to_influence
