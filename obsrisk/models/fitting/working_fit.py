"""The fit of a likelihood that is a sum over rows, in working parameters, and its risks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.variance import Clusters
from obsrisk.models.fitting.groups import SharedGroups, Variation
from obsrisk.models.fitting.newton import Maximum
from obsrisk.models.fitting.row_likelihood import ByDifferences, OfRows
from obsrisk.models.fitting.sandwich import covariance_and_penalty
from obsrisk.models.fitting.solution import Predictions, Solution
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.terms import Terms, with_intercept

RiskOf = Callable[[float, Array, Array], Array]  # from a time, locations and the other parameters


@dataclass(frozen=True, eq=False)
class WorkingFit:
    """The parameters are an intercept, the terms', any shape, and last any spread of the groups."""

    plain: Maximum[Any]  # the maximum with no groups
    parameters: Array
    covariance: Array
    log_likelihood: float
    penalty: float  # of the AIC
    is_robust: bool = False
    variations: tuple[Variation, ...] = ()

    @classmethod
    def of(cls, plain: Maximum[Any], clusters: Clusters | None) -> Self:
        """The plain fit. With clusters, its covariance is the sandwich and its AIC design-based."""
        likelihood = plain.likelihood
        of_score = clusters.covariance(likelihood.weighted_scores()) if clusters else None
        covariance, penalty = covariance_and_penalty(plain.inverse_information, of_score)
        is_robust = clusters is not None
        return cls(
            plain, plain.parameters, covariance, likelihood.log_likelihood, penalty, is_robust
        )

    @classmethod
    def with_groups(
        cls,
        plain: Maximum[Any],
        parameters: Array,
        covariance: Array,
        log_likelihood: float,
        *variations: Variation,
    ) -> Self:
        penalty = len(plain.parameters) + len(variations)
        is_robust = not variations[0].has_likelihood
        return cls(plain, parameters, covariance, log_likelihood, penalty, is_robust, variations)

    @classmethod
    def at_boundary(
        cls, plain: Maximum[Any], groups: SharedGroups, gain_at: Callable[[float], float]
    ) -> Self:
        """The plain fit, with a variance of 0 between the groups."""
        fit = cls.of(plain, groups.clusters and groups.clusters.take(groups.of_row))
        none = Variation.none(groups, gain_at)
        return cls.with_groups(plain, fit.parameters, fit.covariance, fit.log_likelihood, none)

    @property
    def spreads(self) -> int:
        """How many levels of groups have a variance above 0."""
        return len(self.parameters) - len(self.plain.parameters)

    @property
    def fixed(self) -> Array:
        """The parameters but for the spread."""
        return self.parameters[: len(self.plain.parameters)]

    def solution(
        self,
        terms: Terms,
        names: list[str],
        own_units: tuple[Array, Array],
        risk_of: RiskOf,
        backend: Callable[[], Any] | None,
    ) -> Solution:
        """The fit as reported. ``own_units`` are coefficients and their Jacobian in ``fixed``."""
        coef, jacobian = own_units
        covariance = jacobian @ self.covariance[: len(coef), : len(coef)] @ jacobian.T
        has_likelihood = all(variation.has_likelihood for variation in self.variations)
        return Solution(
            estimates=Estimates.normal(names, coef, covariance),
            first_term=1,
            log_likelihood=self.log_likelihood if has_likelihood else None,
            penalty=self.penalty,
            predictor_at=partial(RowRiskPredictor, self, terms, risk_of),
            backend=None if self.spreads else backend,
            variations=self.variations,
            is_robust=self.is_robust,
        )


@dataclass(frozen=True, eq=False)
class RowRiskPredictor:
    fit: WorkingFit
    terms: Terms
    risk_of: RiskOf
    time: float

    def predict(self, values: Values, strata: Array | None) -> Predictions:
        x = with_intercept(self.terms.standardised(values))
        of_rows: OfRows = partial(self.risk_of, self.time)
        with np.errstate(all="ignore"):
            risks = ByDifferences(of_rows, np.ones(len(x)), x, self.fit.parameters)
            return Predictions(risks.by_row, gradient=risks.row_scores())

    def covariance(self) -> Array:
        return self.fit.covariance

    def influence(self) -> Array:
        plain = self.fit.plain
        return plain.likelihood.weighted_scores() @ plain.inverse_information
