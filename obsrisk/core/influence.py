"""Variance along a step curve, in time linear in the rows after a sort."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from obsrisk.core.columns import Array
from obsrisk.core.design import Clusters
from obsrisk.core.records import Records, RiskSets


@dataclass(frozen=True, eq=False)
class StepInfluence:
    """Influence on a curve, in a form that never needs a table of rows by times.

    A row's influence at step j is ``coefficients[j] @ state``. Its state is the sum of its
    ``changes`` whose ``steps`` are at most j; a row changes only when it enters and leaves.
    """

    clusters: Clusters  # with one row for each change
    steps: Array
    changes: Array
    coefficients: Array

    @classmethod
    def of_counting(
        cls, records: Records, sets: RiskSets, *, jumps: Array, drifts: Array, mix: Array
    ) -> StepInfluence:
        """Influence that mixes, at each step, a few processes of observed less expected.

        In each process (a column) a row gains ``jumps[row]`` at its last step and loses
        ``drifts[step]`` at every step at which it is at risk, times its weight.
        """
        rows = np.flatnonzero(sets.last > sets.first)
        first, last, weight = sets.first[rows], sets.last[rows], records.weight[rows, None]
        lost = np.vstack([np.zeros(drifts.shape[1]), np.cumsum(drifts, axis=0)])
        entering = np.hstack([weight, weight * lost[first]])
        leaving = np.hstack([-weight, weight * (jumps[rows] - lost[last])])
        return cls(
            records.units.take(np.tile(rows, 2)),
            np.concatenate([first, last - 1]),
            np.vstack([entering, leaving]),
            np.column_stack([-(mix * lost[1:]).sum(axis=1), mix]),
        )

    def variance(self) -> Array:
        """The variance at every step."""
        units = self.clusters
        total = self._squares(units.of_row, units.scale)
        if units.centring.any():
            total -= self._squares(units.stratum[units.of_row], units.centring)
        return np.maximum(total, 0)

    def _squares(self, owner: Array, scale: Array) -> Array:
        """The sum over owners of scale times squared influence, kept up change by change."""
        order = np.lexsort((self.steps, owner))
        owner, steps, changes = owner[order], self.steps[order], self.changes[order]
        before = np.cumsum(changes, axis=0) - changes
        before -= before[np.searchsorted(owner, owner)]
        after = before + changes
        count, width = self.coefficients.shape
        total = np.zeros(count)
        for a in range(width):
            for b in range(a, width):
                rise = scale[owner] * (after[:, a] * after[:, b] - before[:, a] * before[:, b])
                running = np.cumsum(np.bincount(steps, rise, count + 1)[:count])
                both = self.coefficients[:, a] * self.coefficients[:, b]
                total += (1 if a == b else 2) * both * running
        return total

    def covariance(self, at: Array) -> Array:
        """The covariance between a few steps; step -1 is before the first."""
        wanted, back = np.unique(at, return_inverse=True)
        rows, width = self.changes.shape
        cell = np.searchsorted(wanted, self.steps)[:, None] * width + np.arange(width)
        cells = sparse.csr_matrix(
            (self.changes.ravel(), cell.ravel(), np.arange(rows + 1) * width),
            shape=(rows, (len(wanted) + 1) * width),
        )
        reached = np.arange(len(wanted) + 1)[:, None] <= np.arange(len(wanted))
        link = reached[:, None, :] * self.coefficients[wanted].T * (wanted >= 0)
        link = link.reshape(-1, len(wanted))[:, back]
        return link.T @ self.clusters.covariance(cells) @ link
