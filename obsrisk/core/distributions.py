"""Survival distributions, in the parameters that the Ghana papers use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np
from scipy import special

from obsrisk.core.columns import Array, as_breaks, as_times, quantity
from obsrisk.core.curves import KnownCurve
from obsrisk.core.units import time_unit
from obsrisk.errors import InputError

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)


@dataclass(frozen=True, kw_only=True)
class Distribution(KnownCurve):
    """A curve with given parameters: ``survival``, ``hazard`` and ``density`` at any time."""

    unit: str = "month"
    _signed: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", time_unit(self.unit))
        for name, value in self.parameters.items():
            if name in self._signed and isinstance(value, int | float):
                value = abs(value)
            quantity(name, value, positive=name not in self._signed)

    @property
    def parameters(self) -> dict[str, float]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "unit"}

    def density(self, t: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(self._log_density(as_times(t)))

    def hazard(self, t: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.exp(self._log_density(as_times(t)) - self._log_survival(as_times(t)))

    def _survival(self, times: Array) -> Array:
        return np.exp(self._log_survival(times))

    def _log_survival(self, t: Array) -> Array:
        raise NotImplementedError

    def _log_density(self, t: Array) -> Array:
        raise NotImplementedError


@dataclass(frozen=True, kw_only=True)
class Exponential(Distribution):
    """S(t) = exp(-rate t).

    >>> round(ob.Exponential(rate=0.02).survival(9), 4)
    0.8353
    """

    rate: float

    def _log_survival(self, t: Array) -> Array:
        return -self.rate * t

    def _log_density(self, t: Array) -> Array:
        return np.log(self.rate) - self.rate * t


@dataclass(frozen=True, kw_only=True)
class Weibull(Distribution):
    """S(t) = exp(-(rate t)^shape). The papers call shape gamma, and rate lambda.

    >>> round(ob.Weibull(shape=1.79019, rate=0.02657).survival(9), 4)
    0.9257
    """

    shape: float
    rate: float

    def _log_survival(self, t: Array) -> Array:
        return -((self.rate * t) ** self.shape)

    def _log_density(self, t: Array) -> Array:
        rise = special.xlogy(self.shape - 1, self.rate * t)
        return np.log(self.shape * self.rate) + rise + self._log_survival(t)


@dataclass(frozen=True, kw_only=True)
class LogLogistic(Distribution):
    """S(t) = 1 / (1 + alpha t^shape).

    >>> round(ob.LogLogistic(shape=0.2144, alpha=0.03022).survival(10), 5)
    0.95283
    """

    shape: float
    alpha: float

    def _log_survival(self, t: Array) -> Array:
        return -np.log1p(self.alpha * t**self.shape)

    def _log_density(self, t: Array) -> Array:
        rise = special.xlogy(self.shape - 1, t)
        return np.log(self.alpha * self.shape) + rise + 2 * self._log_survival(t)


@dataclass(frozen=True, kw_only=True)
class LogNormal(Distribution):
    """Log time is normal, with mean mu and standard deviation sigma.

    >>> ob.LogNormal(mu=0, sigma=2).survival(1)
    0.5
    """

    mu: float
    sigma: float
    _signed = ("mu",)

    def _log_survival(self, t: Array) -> Array:
        return special.log_ndtr((self.mu - np.log(t)) / self.sigma)

    def _log_density(self, t: Array) -> Array:
        z = (np.log(t) - self.mu) / self.sigma
        return np.where(t > 0, -(z**2) / 2 - np.log(self.sigma * t) - _LOG_ROOT_TWO_PI, -np.inf)


@dataclass(frozen=True, kw_only=True)
class GeneralisedGamma(Distribution):
    """Prentice's form: q = 1 is a Weibull, and q = 0 a log-normal.

    >>> round(ob.GeneralisedGamma(mu=0, sigma=1, q=1).survival(1), 4)
    0.3679
    """

    mu: float
    sigma: float
    q: float
    _signed = ("mu", "q")

    def _log_survival(self, t: Array) -> Array:
        if abs(self.q) < 1e-6:
            return LogNormal(mu=self.mu, sigma=self.sigma)._log_survival(t)
        k = self.q**-2
        log_x = np.log(k) + self.q * (np.log(t) - self.mu) / self.sigma
        # Where x underflows, the lower tail is x^k / k! to full precision.
        tiny = np.exp(k * log_x - special.gammaln(k + 1))
        lower = np.where(log_x < -600, tiny, special.gammainc(k, np.exp(log_x)))
        upper = np.where(log_x < -600, 1 - tiny, special.gammaincc(k, np.exp(log_x)))
        alive, dead = (upper, lower) if self.q > 0 else (lower, upper)
        return np.where(dead < 0.5, np.log1p(-dead), np.log(alive))

    def _log_density(self, t: Array) -> Array:
        if abs(self.q) < 1e-6:
            return LogNormal(mu=self.mu, sigma=self.sigma)._log_density(t)
        k, u = self.q**-2, self.q * (np.log(t) - self.mu) / self.sigma
        # The remainder of Stirling's formula, by its series where the terms would cancel.
        rest = 1 / (12 * k) - 1 / (360 * k**3)
        if k < 200:
            rest = special.gammaln(k) - (k - 0.5) * np.log(k) + k - _LOG_ROOT_TWO_PI
        return -k * (np.expm1(u) - u) - rest - _LOG_ROOT_TWO_PI - np.log(self.sigma * t)


@dataclass(frozen=True, kw_only=True)
class PiecewiseExponential(Distribution):
    """A constant hazard between each pair of breaks. The last rate runs on without end.

    >>> round(ob.PiecewiseExponential(breaks=[0, 9, 10], rates=[0.0, 0.01]).survival(10), 4)
    0.99
    """

    breaks: Sequence[float]
    rates: Sequence[float]

    def __post_init__(self) -> None:
        breaks, rates = as_breaks(self.breaks), [quantity("Each rate", r) for r in self.rates]
        if breaks[0] != 0 or len(rates) != len(breaks) - 1:
            raise InputError("breaks must start at 0, with one rate between each pair of them.")
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))
        object.__setattr__(self, "rates", tuple(rates))
        object.__setattr__(self, "unit", time_unit(self.unit))

    @property
    def parameters(self) -> dict[str, float]:
        pieces = zip(self.breaks, self.breaks[1:], self.rates, strict=False)
        return {f"rate [{start:g}, {end:g})": rate for start, end, rate in pieces}

    def _knots(self) -> Array:
        return np.array(self.breaks[:-1])

    def _log_survival(self, t: Array) -> Array:
        starts, rates = self._knots(), np.array(self.rates)
        piece = np.searchsorted(starts, t, side="right") - 1
        before = np.append(0, np.cumsum(rates[:-1] * np.diff(starts)))
        return -before[piece] - np.where(rates[piece] > 0, rates[piece] * (t - starts[piece]), 0)

    def _log_density(self, t: Array) -> Array:
        piece = np.searchsorted(self._knots(), t, side="right") - 1
        return np.log(np.array(self.rates)[piece]) + self._log_survival(t)
