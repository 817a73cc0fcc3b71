"""A fitted distribution as a curve."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from obsrisk.core.columns import Array
from obsrisk.core.curves import KnownCurve
from obsrisk.core.distributions import Distribution
from obsrisk.survival.curve_result import CurveResult


@dataclass(frozen=True, eq=False)
class FittedCurve(KnownCurve):
    """A distribution, where its data end, and how its working parameters vary."""

    distribution: Distribution
    end: float
    build: Callable[[Array], Distribution] | None = None
    working: Array = field(default_factory=lambda: np.empty(0))
    covariance: Array | None = None

    def slopes(self, function: Callable[[Distribution], Array]) -> Array:
        """Derivatives of a function of the distribution: a column for each working parameter."""
        assert self.build is not None
        with np.errstate(all="ignore"):
            changes = [
                function(self.build(self.working + h)) - function(self.build(self.working - h))
                for h in 1e-5 * np.eye(len(self.working))
            ]
        return np.nan_to_num(np.column_stack(changes) / 2e-5)

    def _survival(self, times: Array) -> Array:
        return self.distribution._survival(times)

    def _log_covariance(self, times: Array) -> Array | None:
        if self.covariance is None:
            return None
        slopes = self.slopes(lambda curve: curve._log_survival(times))
        return slopes @ self.covariance @ slopes.T

    def _data_end(self) -> float:
        return self.end

    def _knots(self) -> Array:
        return self.distribution._knots()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fitted(CurveResult):
    """A result that is a distribution with estimated parameters."""

    @property
    def distribution(self) -> Distribution:
        return self._curve.distribution

    @property
    def parameters(self) -> dict[str, float]:
        return self.distribution.parameters
