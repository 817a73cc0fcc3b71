"""Cox's partial likelihood and its residuals, with ties, weights and delayed entry.

A row's relative risk is r = exp(x β). Each term of ``TiedDeaths`` has a denominator D, the total
weighted risk of its risk set, and a mean x̄ of x weighted by that risk. Everything is linear in the
rows after a sort.

Several functions take ``g``, a weight for each time of death. It is 1 for the fit itself, and a
function of time for the test of proportional hazards.
"""

from functools import cached_property
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import delta_variance
from obsrisk.core.records.ties import TiedDeaths

_LARGEST_LOG_RISK = 300  # such a row is its whole risk set already, and more would overflow


class PartialLikelihood:
    """At one value of β, the log likelihood: Σ x β over the deaths − Σ deaths × ln D over terms."""

    def __init__(self, ties: TiedDeaths, x: Array, beta: Array, offset: Any = 0.0) -> None:
        """``offset`` is each row's log frailty, which is added to x β."""
        self.ties = ties
        self.x = x
        self.beta = beta
        linear_predictor = np.minimum(x @ beta + offset, _LARGEST_LOG_RISK)
        self.relative_risk = np.exp(linear_predictor)
        self.weighted_risk = ties.weight * self.relative_risk
        self.denominators = ties.denominators(self.weighted_risk)
        self.hazard, self.escaped_hazard = ties.hazard_increments(self.denominators)

        of_deaths = ties.weight[ties.dead] @ linear_predictor[ties.dead]
        self.log_likelihood = float(of_deaths - ties.term_deaths @ np.log(self.denominators))

    def baseline_hazard(self, g: Any = 1.0) -> Array:
        """Each row's cumulative baseline hazard: H₀ = Σ g × deaths / D over its time at risk."""
        return self.ties.sum_while_at_risk(g * self.hazard, g * self.escaped_hazard)

    def cox_snell_residuals(self, g: Any = 1.0) -> Array:
        """Each row's fitted cumulative hazard, which is its expected deaths: r H₀."""
        return self.relative_risk * self.baseline_hazard(g)

    def expected_deaths(self, g: Any = 1.0) -> Array:
        """Each row's expected deaths: its Cox-Snell residual times its weight."""
        return self.ties.weight * self.cox_snell_residuals(g)

    def martingale_residuals(self, g: Any = 1.0) -> Array:
        """Each row's observed less expected deaths: M = died − r H₀."""
        residuals = -self.cox_snell_residuals(g)
        residuals[self.ties.dead] += self._at_each_death(g)
        return residuals

    def score(self, g: Any = 1.0) -> Array:
        """U = Σ weight × M × x."""
        return (self.ties.weight * self.martingale_residuals(g)) @ self.x

    def information(self) -> Array:
        """The information at this β, which is kept, since the checks and residuals all need it."""
        return self._information

    @cached_property
    def _information(self) -> Array:
        return self.weighted_information(1.0)

    def weighted_information(self, g: Any) -> Array:
        """I = Σ over terms of deaths × the variance of x in the risk set, mean x x′ − x̄ x̄′."""
        mean_squares = (self.x.T * self.expected_deaths(g)) @ self.x
        at_risk, dying = self._risk_weighted_sums()
        hazard_by_mean, escaped_by_mean = self._hazard_by_mean(at_risk, dying, g)
        squared_means = at_risk.T @ hazard_by_mean - dying.T @ escaped_by_mean
        return mean_squares - squared_means

    def information_times(self, changes: Array) -> Array:
        """The information in the rows' own linear predictors, times each column of ``changes``.

        It is how much each row's weighted expected deaths rise, if the predictors change so.
        """
        ties = self.ties
        weighted = changes * self.weighted_risk[:, None]
        sums = ties.risk_sets.sum_at_risk(weighted), ties.sum_dying(weighted)
        hazard_by_mean, escaped_by_mean = self._hazard_by_mean(*sums, 1.0)
        fall_of_baseline = ties.sum_while_at_risk(hazard_by_mean, escaped_by_mean)
        rise = changes * self._whole_baseline[:, None] - fall_of_baseline
        return rise * self.weighted_risk[:, None]

    @cached_property
    def _whole_baseline(self) -> Array:
        return self.baseline_hazard()

    def score_residuals(self, g: Any = 1.0) -> Array:
        """Each row's weighted part in the score, from which design-based standard errors are made.

        It is x − x̄ at the row's own death, less r Σ (x − x̄) × hazard over its time at risk.
        """
        ties = self.ties
        hazard_by_mean, escaped_by_mean = self._hazard_by_mean(*self._risk_weighted_sums(), g)
        residuals = ties.sum_while_at_risk(hazard_by_mean, escaped_by_mean)
        residuals -= self.x * self.baseline_hazard(g)[:, None]
        residuals *= self.relative_risk[:, None]
        residuals[ties.dead] += self._at_each_death(g)[:, None] * self.schoenfeld_residuals()
        residuals *= ties.weight[:, None]
        return residuals

    def penalty_score(self, inverse_information: Array) -> Array:
        """The slopes of Firth's ½ ln det I, which are ½ tr(I⁻¹ ∂I/∂β).

        That is half the sum over deaths of the covariance, in the risk set, of x with the squared
        distance (x − x̄)′ I⁻¹ (x − x̄). The distance is expanded, to keep each sum linear.
        """
        ties, x = self.ties, self.x
        squares = delta_variance(x, inverse_information)
        means, mean_squares = self._means_of_terms(x), self._means_of_terms(squares[:, None])[:, 0]
        at_the_mean = delta_variance(means, inverse_information)
        of_terms = (ties.term_deaths * (2 * at_the_mean - mean_squares)) @ means

        met = ties.sum_while_at_risk(*self._hazard_by_mean(*self._risk_weighted_sums(), 1.0))
        products = self.weighted_risk * (x @ inverse_information * met).sum(axis=1)
        of_rows = (self.expected_deaths() * squares - 2 * products) @ x
        return (of_rows + of_terms) / 2

    def _means_of_terms(self, values: Array) -> Array:
        """For each term, the mean of the rows' values in its risk set, weighted by risk."""
        ties, weighted = self.ties, values * self.weighted_risk[:, None]
        at_risk, dying = ties.risk_sets.sum_at_risk(weighted), ties.sum_dying(weighted)
        sums = at_risk[ties.term_step] - ties.efron_fraction[:, None] * dying[ties.term_step]
        return sums / self.denominators[:, None]

    def hazard_by_mean(self) -> Array:
        """At each time of death, Σ hazard × x̄ over its terms."""
        return self._hazard_by_mean(*self._risk_weighted_sums(), 1.0)[0]

    def schoenfeld_residuals(self) -> Array:
        """For each death, x − x̄ at its time."""
        ties = self.ties
        means = ties.risk_set_means(self.x, self.weighted_risk)
        return self.x[ties.dead] - means[ties.death_step]

    def _at_each_death(self, g: Any) -> Array:
        return np.broadcast_to(g, self.hazard.shape)[self.ties.death_step]

    def _risk_weighted_sums(self) -> tuple[Array, Array]:
        """At each time of death, Σ weight × r × x over those at risk, and over the dying."""
        weighted = self.x * self.weighted_risk[:, None]
        return self.ties.risk_sets.sum_at_risk(weighted), self.ties.sum_dying(weighted)

    @cached_property
    def squared_increments(self) -> list[Array]:
        """At each time of death, Σ deaths / D² over its terms, times 1, f and f²."""
        ties = self.ties
        per_term = ties.term_deaths / self.denominators**2
        return [ties.sum_terms(per_term * ties.efron_fraction**power) for power in (0, 1, 2)]

    def _hazard_by_mean(self, at_risk: Array, dying: Array, g: Any) -> tuple[Array, Array]:
        """At each time of death, Σ hazard × x̄ over its terms: in all, and escaped by the dying.

        A term with the Efron fraction f has x̄ = (at_risk − f × dying) / D. So only the
        ``squared_increments`` are needed, and never an x̄ for every term.
        """
        plain, by_f, by_f_squared = ((g * sums)[:, None] for sums in self.squared_increments)
        return plain * at_risk - by_f * dying, by_f * at_risk - by_f_squared * dying
