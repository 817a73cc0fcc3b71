"""A fitted distribution as a curve."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.curve_result import CurveResult
from obsrisk.core.curves import Curve
from obsrisk.models.distributions import Distribution, formula_of

_STEP = 1e-5  # of the central differences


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
    """A distribution, the last time in its data, and its uncertainty if that is known."""

    distribution: Distribution
    last_time: float
    uncertainty: Uncertainty | None = None

    def survival_at(self, times: Array) -> Array:
        return formula_of(self.distribution).survival_at(times)

    def log_covariance(self, times: Array) -> Array | None:
        if self.uncertainty is None:
            return None
        gradient = self.uncertainty.gradient(lambda d: formula_of(d).log_survival(times))
        return gradient @ self.uncertainty.covariance @ gradient.T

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
        """The distribution with the estimates as its parameters, and no errors."""
        curve = self._behind()
        assert isinstance(curve, FittedCurve)
        return curve.distribution

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's estimate, by name."""
        return self.distribution.parameters
