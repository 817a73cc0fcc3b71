"""Confidence limits and Wald tests."""

import numpy as np
from scipy import special

from obsrisk.core.columns import Array
from obsrisk.errors import InputError


def tail(confidence: float) -> float:
    """The probability beyond each limit."""
    if not isinstance(confidence, float) or not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, as 0.95, not {confidence!r}.")
    return (1 - confidence) / 2


def z_value(confidence: float) -> float:
    return float(-special.ndtri(tail(confidence)))


def percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def log_limits(value: Array, se: Array, confidence: float) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        spread = np.exp(z_value(confidence) * se / value)
        return value / spread, value * spread


def log_log_limits(share: Array, se: Array, confidence: float) -> tuple[Array, Array]:
    """Limits for a probability from the log(-log) scale; none wider than a point at 0 or 1."""
    with np.errstate(all="ignore"):
        power = np.exp(z_value(confidence) * se / (share * -np.log(share)))
        power = np.where(share == 1, 1, power)
        blank = np.where(share == 0, np.nan, 1)
        return share**power * blank, share ** (1 / power) * blank


def logit_limits(share: Array, se: Array, confidence: float) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        centre = special.logit(np.clip(share, 0, 1))
        inside = (share > 0) & (share < 1)
        spread = z_value(confidence) * np.where(inside, se / (share * (1 - share)), 0 * se)
        return special.expit(centre - spread), special.expit(centre + spread)


def quadratic_test(score: Array, covariance: Array) -> tuple[float, int, float]:
    """Chi-square, degrees of freedom and p-value; directions with no variance do not count."""
    spread = np.sqrt(np.maximum(np.diag(covariance), 0))
    spread = np.where(spread > 0, spread, np.inf)
    values, vectors = np.linalg.eigh(covariance / np.outer(spread, spread))
    real = values > 1e-9
    if not real.any():
        return np.nan, 0, np.nan
    statistic = float((((score / spread) @ vectors)[real] ** 2 / values[real]).sum())
    return statistic, int(real.sum()), float(special.chdtrc(real.sum(), statistic))


def normal_p(z: Array) -> Array:
    return 2 * special.ndtr(-np.abs(z))
