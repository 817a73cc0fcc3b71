"""Deaths at one time, by Efron's rule or Breslow's."""

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets
from obsrisk.errors import InputError

_MOST_EFRON_DEATHS = 50_000_000


class TiedDeaths:
    """The risk set at each time of death, with that time split into terms.

    Efron's rule takes d tied deaths one after another. That makes d terms, and in the k-th
    (from 0) each of the dying has left the risk set by the Efron fraction k / d. Breslow's rule
    has one term, with all of them still in it.
    """

    def __init__(self, records: Records, strata: Array | None, *, efron: bool) -> None:
        self.records = records
        self.weight = records.relative_weight
        self.risk_sets = RiskSets.at_deaths(records, strata)
        steps = len(self.risk_sets.times)

        self.dead = np.flatnonzero(records.event)  # the rows that end in death
        self.death_step = self.risk_sets.last_step[self.dead]
        self._death_matrix = sparse.csr_matrix(
            (np.ones(len(self.dead)), (self.death_step, self.dead)), shape=(steps, len(records))
        )
        self.deaths = self.sum_dying(self.weight)

        terms = np.ones(steps, dtype=int)
        if efron:
            terms = self.sum_dying(records.people).astype(np.int64)
            if terms.sum() > _MOST_EFRON_DEATHS:
                raise InputError(f"{terms.sum():,} deaths are too many for Efron's rule for ties.")
        self.term_step = np.repeat(np.arange(steps), terms)
        first_term = np.cumsum(terms) - terms
        k = np.arange(terms.sum()) - first_term[self.term_step]
        self.efron_fraction = k / terms[self.term_step]
        self.term_deaths = (self.deaths / terms)[self.term_step]

    def sum_dying(self, values: Array) -> Array:
        """At each step, the sum of the rows' ``values`` over those who die then."""
        return self._death_matrix @ values

    def sum_terms(self, values: Array) -> Array:
        """At each step, the sum of the terms' ``values``."""
        return np.bincount(self.term_step, values)

    def sum_while_at_risk(self, values: Array, escaped: Array) -> Array:
        """For each row, the sum of the steps' ``values`` over those at which it is at risk.

        The dying leave their last step early, and so lose its ``escaped`` part.
        """
        sums = self.risk_sets.sum_while_at_risk(values)
        sums[self.dead] -= escaped[self.death_step]
        return sums

    def denominators(self, risk: Array) -> Array:
        """Each term's total risk: Σ risk over the risk set − Efron fraction × Σ over the dying."""
        at_risk = self.risk_sets.sum_at_risk(risk)[self.term_step]
        dying = self.sum_dying(risk)[self.term_step]
        return at_risk - self.efron_fraction * dying

    def hazard_increments(self, denominators: Array) -> tuple[Array, Array]:
        """At each step, the baseline hazard, Σ deaths / denominator, and the part of it that the
        dying escape by leaving early, Σ Efron fraction × deaths / denominator."""
        hazard = self.term_deaths / denominators
        return self.sum_terms(hazard), self.sum_terms(self.efron_fraction * hazard)

    def risk_set_means(self, x: Array, risk: Array) -> Array:
        """At each step, the mean of x in the risk set, weighted by risk and averaged over terms."""
        hazard, escaped = self.hazard_increments(self.denominators(risk))
        weighted = x * risk[:, None]
        at_risk, dying = self.risk_sets.sum_at_risk(weighted), self.sum_dying(weighted)
        expected_total = hazard[:, None] * at_risk - escaped[:, None] * dying
        return expected_total / self.deaths[:, None]
