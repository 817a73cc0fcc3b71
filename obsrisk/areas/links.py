"""The scales on which estimates are near to normal: the logit for a share, the log for a ratio."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.inference import count_limit_if_none, log_limits, logit_limits, risk_limit_if_none


class Link(NamedTuple):
    """``trial_variance`` is that of one birth's outcome. It is also the slope of ``to_rate``."""

    name: str
    to_scale: Callable[[Any], Array]
    to_rate: Callable[[Any], Array]
    trial_variance: Callable[[Any], Array]
    limits: Callable[[Any, Any, float], tuple[Array, Array]]
    limit_if_none: Callable[[Any, float], Array]

    def variance(self, p: Array, se: Array) -> Array:
        """By the delta method. For the logit, se² / (p (1 − p))²."""
        with np.errstate(all="ignore"):
            return (se / self.trial_variance(p)) ** 2


def binomial_variance(p: Any) -> Array:
    return p * (1 - p)


def poisson_variance(p: Any) -> Array:
    return p


def _rate_limit_if_none(births: Any, confidence: float) -> Array:
    return count_limit_if_none(confidence) / births


LOGIT = Link(
    "logit", special.logit, special.expit, binomial_variance, logit_limits, risk_limit_if_none
)
LOG = Link("log", np.log, np.exp, poisson_variance, log_limits, _rate_limit_if_none)
