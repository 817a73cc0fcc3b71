"""The distributions that can be fitted, as a location and scale of log time.

A fit moves *working* parameters, which may take any value: the location mu, the log of the scale
sigma, and for the generalised gamma q. Each family turns them into the papers' parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import choose
from obsrisk.models.distributions.distributions import (
    Distribution,
    Exponential,
    GeneralisedGamma,
    LogLogistic,
    LogNormal,
    SteepLogLogistic,
    Weibull,
)

_LARGEST_LOG = 700  # a computer's numbers end near exp(±708)


def exponential_parameters(mu: float) -> dict[str, float]:
    """rate = exp(−mu)."""
    return {"rate": np.exp(-mu)}


def weibull_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """shape = 1 / sigma, and rate = exp(−mu)."""
    return {"shape": np.exp(-log_sigma), "rate": np.exp(-mu)}


def log_alpha(mu: float, log_sigma: float) -> float:
    """ln alpha = −mu / sigma."""
    return float(-mu / np.exp(log_sigma))


def log_logistic_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """shape = 1 / sigma, and alpha = exp(−mu / sigma)."""
    return {"shape": np.exp(-log_sigma), "alpha": np.exp(log_alpha(mu, log_sigma))}


def log_normal_parameters(mu: float, log_sigma: float) -> dict[str, float]:
    """mu and sigma themselves."""
    return {"mu": mu, "sigma": np.exp(log_sigma)}


def generalised_gamma_parameters(mu: float, log_sigma: float, q: float) -> dict[str, float]:
    """mu, sigma and q themselves."""
    return {"mu": mu, "sigma": np.exp(log_sigma), "q": q}


@dataclass(frozen=True)
class Family:
    name: str
    form: str  # its survival, in words for the notes
    distribution: type[Distribution]
    working: tuple[str, ...]  # the names of the working parameters
    parameters: Callable[..., dict[str, float]]

    @property
    def title(self) -> str:
        return self.name.capitalize()

    def builder(self, maximum: Array, unit: str) -> Callable[[Array], Distribution]:
        """What makes the distribution from working parameters near a fit's."""
        if self.distribution is LogLogistic and abs(log_alpha(*maximum)) > _LARGEST_LOG:
            return partial(_build_steep_log_logistic, unit=unit)
        return partial(self.build, unit=unit)

    def build(self, working: Array, unit: str = "month") -> Distribution:
        values = {name: float(value) for name, value in self.parameters(*working).items()}
        return self.distribution(unit=unit, **values)


def _build_steep_log_logistic(working: Array, unit: str) -> Distribution:
    shape = float(np.exp(-working[1]))
    return SteepLogLogistic(shape=shape, log_alpha=log_alpha(*working), unit=unit)


_FAMILIES = (
    Family(
        name="exponential",
        form="S(t) = exp(-rate t)",
        distribution=Exponential,
        working=("location",),
        parameters=exponential_parameters,
    ),
    Family(
        name="weibull",
        form="S(t) = exp(-(rate t)^shape)",
        distribution=Weibull,
        working=("location", "scale"),
        parameters=weibull_parameters,
    ),
    Family(
        name="log-logistic",
        form="S(t) = 1 / (1 + alpha t^shape)",
        distribution=LogLogistic,
        working=("location", "scale"),
        parameters=log_logistic_parameters,
    ),
    Family(
        name="log-normal",
        form="ln t is normal (mu, sigma)",
        distribution=LogNormal,
        working=("location", "scale"),
        parameters=log_normal_parameters,
    ),
    Family(
        name="generalised gamma",
        form="Prentice's form: q = 1 is a Weibull and q = 0 a log-normal",
        distribution=GeneralisedGamma,
        working=("location", "scale", "q"),
        parameters=generalised_gamma_parameters,
    ),
)
FAMILIES = {family.name: family for family in _FAMILIES}
GOMPERTZ, PIECEWISE = "gompertz", "piecewise exponential"  # neither is a location and scale


def distribution_name(name: str) -> str:
    """The usual spelling of a distribution that can be fitted."""
    if name == "piecewise":
        return PIECEWISE
    return choose("distribution", name, [*FAMILIES, GOMPERTZ, PIECEWISE])
