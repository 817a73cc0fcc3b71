"""A distribution at the maximum of its likelihood: its estimates, and its fitted curve."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.curves import Curve, CurveResult
from obsrisk.models.distributions.distributions import Distribution, formula_of
from obsrisk.models.distributions.observations import Observations
from obsrisk.models.fitting.newton import Maximum
from obsrisk.models.fitting.sandwich import aic, covariance_and_penalty

_STEP = 1e-5  # of the central differences


@dataclass(frozen=True, eq=False)
class Estimate:
    """A distribution at the maximum of its likelihood."""

    name: str
    distribution: Distribution
    uncertainty: Uncertainty
    log_likelihood: float
    aic: float
    backend: Callable[[], Any] | None
    time_at_risk: Array | None = None  # of effective people in each piece, for exact intervals


def estimate_at(
    name: str,
    maximum: Maximum[Any],
    rows: Observations,
    build: Callable[[Array], Distribution],
    *,
    backend: Callable[[], Any] | None = None,
    rates_at_zero: int = 0,
) -> Estimate:
    of_score = rows.design_covariance(maximum.likelihood.row_scores()) if rows.has_design else None
    covariance, penalty = covariance_and_penalty(maximum.inverse_information, of_score)
    log_likelihood = maximum.likelihood.log_likelihood
    return Estimate(
        name=name,
        distribution=build(maximum.parameters),
        uncertainty=Uncertainty(maximum.parameters, covariance, build),
        log_likelihood=log_likelihood,
        aic=aic(log_likelihood, penalty + rates_at_zero),
        backend=backend,
    )


@dataclass(frozen=True, eq=False)
class Uncertainty:
    """A fit's working parameters, their covariance, and how they build its distribution."""

    working: Array
    covariance: Array
    build: Callable[[Array], Distribution]

    def gradient(self, function: Callable[[Distribution], Array]) -> Array:
        """The derivatives of a function of the distribution, a column for each parameter."""
        changes = []
        with np.errstate(all="ignore"):
            for step in _STEP * np.eye(len(self.working)):
                above = function(self.build(self.working + step))
                below = function(self.build(self.working - step))
                changes.append(above - below)
        return np.nan_to_num(np.column_stack(changes) / (2 * _STEP))


@dataclass(frozen=True, eq=False)
class FittedCurve(Curve):
    """A distribution, the times that its data cover, and its uncertainty if that is known."""

    distribution: Distribution
    last_time: float
    uncertainty: Uncertainty | None = None
    first_time: float = 0.0
    time_at_risk: Array | None = None  # in each piece of a piecewise exponential

    def survival_at(self, times: Array) -> Array:
        return formula_of(self.distribution).survival_at(times)

    def log_covariance(self, times: Array) -> Array | None:
        if self.uncertainty is None:
            return None
        gradient = self.uncertainty.gradient(lambda d: formula_of(d).log_survival(times))
        return gradient @ self.uncertainty.covariance @ gradient.T

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        """A piece's time at risk, over the part of it between these times."""
        if self.time_at_risk is None:
            return super().fewest_at_risk(start, ends)
        starts, piece_ends = self.knots, np.append(self.knots[1:], np.inf)
        overlap = np.clip(ends[:, None], starts, piece_ends) - np.clip(start, starts, piece_ends)
        return ratio(self.time_at_risk, overlap, otherwise=np.inf).min(axis=1)

    @property
    def data_start(self) -> float:
        return self.first_time

    @property
    def data_end(self) -> float:
        return self.last_time

    @property
    def knots(self) -> Array:
        return formula_of(self.distribution).knots


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(CurveResult):
    """A result that is a distribution with estimated parameters."""

    @property
    def distribution(self) -> Distribution:
        """The distribution with the estimates as its parameters, and no standard errors."""
        curve = self._behind()
        assert isinstance(curve, FittedCurve)
        return curve.distribution

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's estimate, by name."""
        return self.distribution.parameters
