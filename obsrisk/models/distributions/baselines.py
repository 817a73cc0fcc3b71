"""The baseline hazards of parametric proportional hazards: H(t) = exp(η) H₀(t).

Each works in time over a ``scale`` that is typical of the deaths, so that a step of 1 in its shape
is large in any unit. ``in_own_units`` undoes that.
"""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.models.distributions.formulas import gompertz_cumulative_hazard


@dataclass(frozen=True)
class Baseline:
    """A baseline hazard. ``shape`` holds its working parameter, if it has one."""

    scale: float
    name: ClassVar[str]
    form: ClassVar[str]
    shape_names: ClassVar[tuple[str, ...]] = ()

    def cumulative_hazard(self, t: Array, shape: Array) -> Array:
        raise NotImplementedError

    def log_hazard(self, t: Array, shape: Array) -> Array:
        raise NotImplementedError

    def in_own_units(self, parameters: Array) -> tuple[Array, Array]:
        """An intercept, coefficients and shape for time in its own unit, and their Jacobian."""
        own = parameters.copy()
        own[0] -= np.log(self.scale)
        return own, np.eye(len(own))


class ExponentialBaseline(Baseline):
    """H₀ = t, which has no shape."""

    name = "exponential"
    form = "t"

    def cumulative_hazard(self, t: Array, shape: Array) -> Array:
        return t / self.scale

    def log_hazard(self, t: Array, shape: Array) -> Array:
        return np.full(len(t), -np.log(self.scale))


class WeibullBaseline(Baseline):
    """H₀ = t^shape, with the log of the shape as its parameter."""

    name = "weibull"
    form = "t^shape"
    shape_names = ("log(shape)",)

    def cumulative_hazard(self, t: Array, shape: Array) -> Array:
        return (t / self.scale) ** np.exp(shape[0])

    def log_hazard(self, t: Array, shape: Array) -> Array:
        """h₀ = shape t^(shape − 1)."""
        [log_shape] = shape
        shape_less_one = np.expm1(log_shape)
        return log_shape + special.xlogy(shape_less_one, t / self.scale) - np.log(self.scale)

    def in_own_units(self, parameters: Array) -> tuple[Array, Array]:
        own, jacobian = parameters.copy(), np.eye(len(parameters))
        shift = -np.exp(parameters[-1]) * np.log(self.scale)  # −shape × ln scale
        own[0] += shift
        jacobian[0, -1] = shift  # which is its own slope in the log of the shape
        return own, jacobian


class GompertzBaseline(Baseline):
    """H₀ = (exp(gamma t) − 1) / gamma."""

    name = "gompertz"
    form = "(exp(gamma t) - 1) / gamma"
    shape_names = ("gamma",)

    def cumulative_hazard(self, t: Array, shape: Array) -> Array:
        return gompertz_cumulative_hazard(t / self.scale, shape[0])

    def log_hazard(self, t: Array, shape: Array) -> Array:
        return shape[0] * t / self.scale - np.log(self.scale)

    def in_own_units(self, parameters: Array) -> tuple[Array, Array]:
        own, jacobian = super().in_own_units(parameters)
        own[-1] /= self.scale
        jacobian[-1, -1] = 1 / self.scale
        return own, jacobian


BASELINES = {one.name: one for one in (ExponentialBaseline, WeibullBaseline, GompertzBaseline)}


class Proportional(NamedTuple):
    """The curves of rows whose hazard is the baseline's times exp(location)."""

    baseline: Baseline
    shape: Array

    def log_survival(self, times: Array, location: Array) -> Array:
        return -np.exp(location) * self.baseline.cumulative_hazard(times, self.shape)

    def log_density(self, times: Array, location: Array) -> Array:
        log_hazard = location + self.baseline.log_hazard(times, self.shape)
        return log_hazard + self.log_survival(times, location)
