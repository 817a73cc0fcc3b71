"""The distributions that can be fitted, as a location and scale of log time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from obsrisk.core.columns import Array
from obsrisk.core.distributions import (
    Distribution,
    Exponential,
    GeneralisedGamma,
    LogLogistic,
    LogNormal,
    Weibull,
)


@dataclass(frozen=True)
class Family:
    """Working parameters are the location, the log of the scale, and q."""

    title: str
    form: str
    kind: type[Distribution]
    working: tuple[str, ...]
    parameters: Callable[..., dict[str, float]]
    fitter: str | None = None  # the stem of lifelines' class names

    def build(self, working: Array, unit: str = "month") -> Distribution:
        values = self.parameters(*working)
        return self.kind(unit=unit, **{name: float(value) for name, value in values.items()})


def _exponential(mu: float) -> dict[str, float]:
    return {"rate": np.exp(-mu)}


def _weibull(mu: float, log_sigma: float) -> dict[str, float]:
    return {"shape": np.exp(-log_sigma), "rate": np.exp(-mu)}


def _log_logistic(mu: float, log_sigma: float) -> dict[str, float]:
    return {"shape": np.exp(-log_sigma), "alpha": np.exp(-mu / np.exp(log_sigma))}


def _log_normal(mu: float, log_sigma: float) -> dict[str, float]:
    return {"mu": mu, "sigma": np.exp(log_sigma)}


def _generalised_gamma(mu: float, log_sigma: float, q: float) -> dict[str, float]:
    return _log_normal(mu, log_sigma) | {"q": q}


_TWO = ("location", "scale")
FAMILIES = {
    "exponential": Family(
        "Exponential", "S(t) = exp(-rate t)", Exponential, _TWO[:1], _exponential, "Exponential"
    ),
    "weibull": Family("Weibull", "S(t) = exp(-(rate t)^shape)", Weibull, _TWO, _weibull, "Weibull"),
    "log-logistic": Family(
        "Log-logistic",
        "S(t) = 1 / (1 + alpha t^shape)",
        LogLogistic,
        _TWO,
        _log_logistic,
        "LogLogistic",
    ),
    "log-normal": Family(
        "Log-normal", "ln t is normal (mu, sigma)", LogNormal, _TWO, _log_normal, "LogNormal"
    ),
    "generalised gamma": Family(
        "Generalised gamma",
        "Prentice's form: q = 1 is a Weibull and q = 0 a log-normal",
        GeneralisedGamma,
        (*_TWO, "q"),
        _generalised_gamma,
    ),
}
PIECEWISE = "piecewise exponential"
