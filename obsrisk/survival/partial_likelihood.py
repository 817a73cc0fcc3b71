"""Cox's partial likelihood and its residuals, with ties, weights and delayed entry.

lifelines has no Breslow ties, and its residuals and robust errors ignore ties and delayed entry
and cost the square of the rows. Everything here is linear in the rows after a sort.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy import sparse

from obsrisk.core.columns import Array
from obsrisk.core.records import Records, RiskSets
from obsrisk.errors import InputError

_MOST_EFRON_DEATHS = 50_000_000


class TiedDeaths:
    """The risk sets. Efron's rule splits a time with d deaths into d parts."""

    def __init__(self, records: Records, strata: Array | None, efron: bool) -> None:
        self.records, self.weight = records, records.relative_weight
        self.sets = RiskSets.at_events(records, strata)
        self.dead = np.flatnonzero(records.event)
        self.step = self.sets.last[self.dead] - 1
        steps, rows = len(self.sets.times), len(records)
        self.dying = np.bincount(self.step, self.weight[self.dead], steps)
        parts = np.ones(steps, dtype=int)
        if efron:
            parts = np.bincount(self.step, records.count[self.dead], steps).astype(np.int64)
            if parts.sum() > _MOST_EFRON_DEATHS:
                raise InputError(f"{parts.sum():,} deaths are too many for Efron's rule for ties.")
        self.part_of = np.repeat(np.arange(steps), parts)
        rank = np.arange(parts.sum()) - (np.cumsum(parts) - parts)[self.part_of]
        self.gone = rank / parts[self.part_of]
        self.part_weight = (self.dying / parts)[self.part_of]
        bounds = np.column_stack([self.sets.first, self.sets.last]).ravel()
        self.net = sparse.csc_matrix(
            (np.tile([-1.0, 1.0], rows), bounds, 2 * np.arange(rows + 1)), shape=(steps + 1, rows)
        )
        self.deaths = sparse.csr_matrix(
            (np.ones(len(self.dead)), (self.step, self.dead)), shape=(steps, rows)
        )

    def at_risk(self, values: Array) -> Array:
        return np.cumsum((self.net @ values)[::-1], axis=0)[::-1][1:]


class Partial:
    """The likelihood at one value of beta. ``g`` weights each time of death."""

    def __init__(self, ties: TiedDeaths, x: Array, beta: Array) -> None:
        self.ties, self.x = ties, x
        eta = x @ beta
        self.risk = np.exp(eta)
        scores = ties.weight * self.risk
        weighted = x * scores[:, None]
        self.all_x, self.dead_x = ties.at_risk(weighted), ties.deaths @ weighted
        total = ties.at_risk(scores)[ties.part_of]
        total -= ties.gone * (ties.deaths @ scores)[ties.part_of]
        self.log_likelihood = float(
            ties.weight[ties.dead] @ eta[ties.dead] - ties.part_weight @ np.log(total)
        )
        rise, gone = ties.part_weight / total, ties.gone
        parts = (rise, rise * gone, rise / total, rise * gone / total, rise * gone**2 / total)
        # By time of death: the hazard, the share of it that the dying escape, and three moments.
        self.hazard, self.escaped, *self.moments = (np.bincount(ties.part_of, p) for p in parts)

    def baseline(self, g: Any = 1.0) -> Array:
        """Each row's cumulative baseline hazard."""
        result = self.ties.sets.accumulated(g * self.hazard)
        result[self.ties.dead] -= (g * self.escaped)[self.ties.step]
        return result

    def means(self) -> Array:
        """The mean of x over those at risk, at each time of death."""
        totals = self.hazard[:, None] * self.all_x - self.escaped[:, None] * self.dead_x
        return totals / self.ties.dying[:, None]

    def score(self, g: Any = 1.0) -> Array:
        ties = self.ties
        surprise = -self.risk * self.baseline(g)
        surprise[ties.dead] += np.broadcast_to(g, ties.dying.shape)[ties.step]
        return (ties.weight * surprise) @ self.x

    def information(self, g: Any = 1.0) -> Array:
        expected = self.ties.weight * self.risk * self.baseline(g)
        of_all, of_dead = self._mean_hazards(g)
        return (self.x.T * expected) @ self.x - self.all_x.T @ of_all + self.dead_x.T @ of_dead

    def _mean_hazards(self, g: Any) -> tuple[Array, Array]:
        """Sums of hazard times mean x over each time's parts: in all, and escaped by the dying."""
        m0, m1, m2 = ((g * moment)[:, None] for moment in self.moments)
        return m0 * self.all_x - m1 * self.dead_x, m1 * self.all_x - m2 * self.dead_x

    def residuals(self, g: Any = 1.0) -> Array:
        """Weighted score residuals."""
        ties = self.ties
        of_all, of_dead = self._mean_hazards(g)
        result = ties.sets.accumulated(of_all)
        result[ties.dead] -= of_dead[ties.step]
        result -= self.x * self.baseline(g)[:, None]
        result *= self.risk[:, None]
        when = np.broadcast_to(g, ties.dying.shape)[ties.step, None]
        result[ties.dead] += when * (self.x[ties.dead] - self.means()[ties.step])
        result *= ties.weight[:, None]
        return result
