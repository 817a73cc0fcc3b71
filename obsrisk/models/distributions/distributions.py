"""Survival distributions, in the parameters that the Ghana papers use."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, ClassVar

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.curves import Curve, CurveHandle
from obsrisk.core.handle import behind
from obsrisk.core.options import as_breaks, as_times, quantity
from obsrisk.core.units import TimeUnit, time_unit
from obsrisk.errors import InputError
from obsrisk.models.distributions import formulas

SIGNED_PARAMETERS = ("mu", "q", "log_alpha", "gamma")  # every other parameter is positive


@dataclass(frozen=True, eq=False)
class Formula(Curve):
    """What stands behind a distribution: its two formulas, and the values that go into them."""

    log_survival_formula: Callable[..., Array]
    log_density_formula: Callable[..., Array]
    values: Mapping[str, Any]

    def log_survival(self, times: Array) -> Array:
        return self.log_survival_formula(times, **self.values)

    def log_density(self, times: Array) -> Array:
        return self.log_density_formula(times, **self.values)

    def survival_at(self, times: Array) -> Array:
        return np.exp(self.log_survival(times))

    @property
    def knots(self) -> Array:
        return self.values.get("starts", np.empty(0))


@dataclass(frozen=True, kw_only=True)
class Distribution(CurveHandle):
    """A curve with given parameters: ``survival``, ``hazard`` and ``density`` at any time."""

    unit: TimeUnit = "month"
    _FORMULAS: ClassVar[tuple[Callable[..., Array], Callable[..., Array]]]  # of ln S and ln f

    def __post_init__(self) -> None:
        object.__setattr__(self, "unit", time_unit(self.unit))
        for name, value in self.parameters.items():
            signed = name in SIGNED_PARAMETERS
            size = abs(value) if signed and isinstance(value, int | float) else value
            quantity(name, size, positive=not signed)

    @property
    def parameters(self) -> dict[str, float]:
        """Each parameter's value, by name."""
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name != "unit"}

    def density(self, t: Any) -> Any:
        """The density of deaths, f(t).

        Parameters
        ----------
        t : float or array_like
            A time or times, in the distribution's ``unit``.

        Returns
        -------
        float or ndarray
            Deaths per unit of time, among all who started.

        Examples
        --------
        >>> round(float(ob.Exponential(rate=0.02).density(9)), 4)
        0.0167
        """
        with np.errstate(all="ignore"):
            return np.exp(self._behind().log_density(as_times(t)))

    def hazard(self, t: Any) -> Any:
        """The hazard, h(t) = f(t) / S(t).

        Parameters
        ----------
        t : float or array_like
            A time or times, in the distribution's ``unit``.

        Returns
        -------
        float or ndarray
            Deaths per unit of time, among those still alive.

        Examples
        --------
        >>> round(float(ob.Exponential(rate=0.02).hazard(9)), 4)
        0.02
        """
        formula, times = self._behind(), as_times(t)
        with np.errstate(all="ignore"):
            return np.exp(formula.log_density(times) - formula.log_survival(times))

    def _behind(self) -> Formula:
        return Formula(*self._FORMULAS, self.parameters)


def formula_of(distribution: Distribution) -> Formula:
    formula = behind(distribution)
    assert isinstance(formula, Formula)
    return formula


@dataclass(frozen=True, kw_only=True)
class Exponential(Distribution):
    """A constant hazard: S(t) = exp(-rate t).

    Parameters
    ----------
    rate : float
        The hazard, per unit of time.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.Exponential(rate=0.02).survival(9), 4)
    0.8353
    """

    rate: float
    _FORMULAS = formulas.exponential_log_survival, formulas.exponential_log_density


@dataclass(frozen=True, kw_only=True)
class Weibull(Distribution):
    """S(t) = exp(-(rate t)^shape).

    Parameters
    ----------
    shape : float
        The Ghana papers' gamma. Above 1 the hazard rises, and below 1 it falls.
    rate : float
        Their lambda, per unit of time.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.Weibull(shape=1.79019, rate=0.02657).survival(9), 4)
    0.9257
    """

    shape: float
    rate: float
    _FORMULAS = formulas.weibull_log_survival, formulas.weibull_log_density


@dataclass(frozen=True, kw_only=True)
class Gompertz(Distribution):
    """A hazard that rises or falls exponentially: h(t) = rate exp(gamma t).

    Parameters
    ----------
    rate : float
        The hazard at time 0, per unit of time.
    gamma : float
        Per unit of time. If it is negative, as for children, survival levels off at
        exp(rate / gamma), and there may be no median.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.Gompertz(rate=0.01, gamma=-0.1).survival(600), 4)
    0.9048
    """

    rate: float
    gamma: float
    _FORMULAS = formulas.gompertz_log_survival, formulas.gompertz_log_density


@dataclass(frozen=True, kw_only=True)
class LogLogistic(Distribution):
    """S(t) = 1 / (1 + alpha t^shape).

    Parameters
    ----------
    shape : float
        The Ghana papers' gamma.
    alpha : float
        The odds of dying by time 1.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.LogLogistic(shape=0.2144, alpha=0.03022).survival(10), 5)
    0.95283
    """

    shape: float
    alpha: float

    def _behind(self) -> Formula:
        return _log_logistic(self.shape, np.log(self.alpha))


@dataclass(frozen=True, kw_only=True)
class SteepLogLogistic(Distribution):
    """A fitted log-logistic whose alpha is past the range of a computer's numbers."""

    shape: float
    log_alpha: float

    def _behind(self) -> Formula:
        return _log_logistic(self.shape, self.log_alpha)


def _log_logistic(shape: float, log_alpha: float) -> Formula:
    values = {"shape": shape, "log_alpha": log_alpha}
    return Formula(formulas.log_logistic_log_survival, formulas.log_logistic_log_density, values)


@dataclass(frozen=True, kw_only=True)
class LogNormal(Distribution):
    """The log of the time of death is normal.

    Parameters
    ----------
    mu : float
        Its mean.
    sigma : float
        Its standard deviation.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> ob.LogNormal(mu=0, sigma=2).survival(1)
    0.5
    """

    mu: float
    sigma: float
    _FORMULAS = formulas.log_normal_log_survival, formulas.log_normal_log_density


@dataclass(frozen=True, kw_only=True)
class GeneralisedGamma(Distribution):
    """The generalised gamma, in Prentice's form.

    Parameters
    ----------
    mu : float
        The location of log time.
    sigma : float
        Its scale.
    q : float
        The shape: 1 is a Weibull, and 0 a log-normal.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.GeneralisedGamma(mu=0, sigma=1, q=1).survival(1), 4)
    0.3679
    """

    mu: float
    sigma: float
    q: float
    _FORMULAS = formulas.generalised_gamma_log_survival, formulas.generalised_gamma_log_density


@dataclass(frozen=True, kw_only=True)
class PiecewiseExponential(Distribution):
    """A constant hazard between each pair of breaks.

    Parameters
    ----------
    breaks : sequence of float
        Rising times, from 0.
    rates : sequence of float
        The hazard in each piece. The last runs on without end.
    unit : {"month", "hour", "day", "week", "year"}
        The unit of time.

    Examples
    --------
    >>> round(ob.PiecewiseExponential(breaks=[0, 9, 10], rates=[0.0, 0.01]).survival(10), 4)
    0.99
    """

    breaks: Sequence[float]
    rates: Sequence[float]

    def __post_init__(self) -> None:
        breaks = as_breaks(self.breaks)
        rates = [quantity("Each rate", rate) for rate in self.rates]
        if breaks[0] != 0 or len(rates) != len(breaks) - 1:
            raise InputError("breaks must start at 0, with one rate between each pair of them.")
        object.__setattr__(self, "breaks", tuple(breaks.tolist()))
        object.__setattr__(self, "rates", tuple(rates))
        object.__setattr__(self, "unit", time_unit(self.unit))

    @property
    def parameters(self) -> dict[str, float]:
        """Each piece's rate, by its interval."""
        pieces = zip(self.breaks[:-1], self.breaks[1:], self.rates, strict=True)
        return {f"rate [{start:g}, {end:g})": rate for start, end, rate in pieces}

    def _behind(self) -> Formula:
        values = {"starts": np.array(self.breaks[:-1]), "rates": np.array(self.rates)}
        return Formula(formulas.piecewise_log_survival, formulas.piecewise_log_density, values)
