"""The log of survival, ln S(t), and of the density, ln f(t), of each distribution."""

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array

_LOG_ROOT_TWO_PI = 0.5 * np.log(2 * np.pi)
_LOG_NORMAL_Q = 1e-6  # nearer 0 than this, the generalised gamma is the log-normal
_LOG_UNDERFLOW = -600


def exponential_log_survival(t: Array, rate: float) -> Array:
    """S = exp(−rate t)."""
    return -rate * t


def exponential_log_density(t: Array, rate: float) -> Array:
    """f = rate S."""
    return np.log(rate) + exponential_log_survival(t, rate)


def weibull_log_survival(t: Array, shape: float, rate: float) -> Array:
    """S = exp(−(rate t)^shape)."""
    return -((rate * t) ** shape)


def weibull_log_density(t: Array, shape: float, rate: float) -> Array:
    """f = h S, with the hazard h = shape rate (rate t)^(shape − 1)."""
    log_hazard = np.log(shape * rate) + special.xlogy(shape - 1, rate * t)
    return log_hazard + weibull_log_survival(t, shape, rate)


def gompertz_cumulative_hazard(t: Array, gamma: float) -> Array:
    """(exp(gamma t) − 1) / gamma, which is t if gamma is 0."""
    return np.expm1(gamma * t) / gamma if gamma else t


def gompertz_log_survival(t: Array, rate: float, gamma: float) -> Array:
    """S = exp(−rate (exp(gamma t) − 1) / gamma)."""
    return -rate * gompertz_cumulative_hazard(t, gamma)


def gompertz_log_density(t: Array, rate: float, gamma: float) -> Array:
    """f = h S, with the hazard h = rate exp(gamma t)."""
    return np.log(rate) + gamma * t + gompertz_log_survival(t, rate, gamma)


def log_logistic_log_survival(t: Array, shape: float, log_alpha: float) -> Array:
    """S = 1 / (1 + alpha t^shape). The odds come from logs, since either factor may overflow."""
    log_odds = log_alpha + special.xlogy(shape, t)
    return -np.logaddexp(0, log_odds)


def log_logistic_log_density(t: Array, shape: float, log_alpha: float) -> Array:
    """f = alpha shape t^(shape − 1) S²."""
    log_slope_of_odds = log_alpha + np.log(shape) + special.xlogy(shape - 1, t)
    return log_slope_of_odds + 2 * log_logistic_log_survival(t, shape, log_alpha)


def log_normal_log_survival(t: Array, mu: float, sigma: float) -> Array:
    """S = Φ(−z), with z = (ln t − mu) / sigma."""
    return special.log_ndtr((mu - np.log(t)) / sigma)


def log_normal_log_density(t: Array, mu: float, sigma: float) -> Array:
    """f = exp(−z² / 2) / (sigma t √(2π))."""
    z = (np.log(t) - mu) / sigma
    return np.where(t > 0, -(z**2) / 2 - np.log(sigma * t) - _LOG_ROOT_TWO_PI, -np.inf)


def generalised_gamma_log_survival(t: Array, mu: float, sigma: float, q: float) -> Array:
    """Prentice's form: x = k exp(q (ln t − mu) / sigma) is a gamma variable of shape k = 1 / q².

    S is its upper tail if q is above 0, and otherwise its lower tail.
    """
    if abs(q) < _LOG_NORMAL_Q:
        return log_normal_log_survival(t, mu, sigma)
    k = q**-2
    log_x = np.asarray(np.log(k) + q * (np.log(t) - mu) / sigma)
    # Where x underflows, the lower tail is x^k / k! to full precision.
    underflows = log_x < _LOG_UNDERFLOW
    x = np.asarray(np.exp(log_x))
    lower_tail = np.asarray(special.gammainc(k, x))
    lower_tail[underflows] = np.exp(k * log_x[underflows] - special.gammaln(k + 1))
    # The upper tail is costly, and needs computing only where 1 − the lower would lose digits.
    upper_tail = np.asarray(1 - lower_tail)
    is_small = (upper_tail < 0.5) & ~underflows
    upper_tail[is_small] = special.gammaincc(k, x[is_small])
    alive, dead = (upper_tail, lower_tail) if q > 0 else (lower_tail, upper_tail)
    return np.where(dead < 0.5, np.log1p(-dead), np.log(alive))


def generalised_gamma_log_density(t: Array, mu: float, sigma: float, q: float) -> Array:
    """f = |q| k^k exp(k (u − e^u)) / (Γ(k) sigma t), with u = q (ln t − mu) / sigma.

    Γ(k) is taken by Stirling's formula and its remainder, so that large terms cancel exactly.
    """
    if abs(q) < _LOG_NORMAL_Q:
        return log_normal_log_density(t, mu, sigma)
    k = q**-2
    u = q * (np.log(t) - mu) / sigma
    return -k * (np.expm1(u) - u) - _stirling_remainder(k) - _LOG_ROOT_TWO_PI - np.log(sigma * t)


def _stirling_remainder(k: float) -> float:
    """ln Γ(k) − (k − ½) ln k + k − ln √(2π), by its series where those terms would cancel."""
    if k < 200:
        return special.gammaln(k) - (k - 0.5) * np.log(k) + k - _LOG_ROOT_TWO_PI
    return 1 / (12 * k) - 1 / (360 * k**3)


def piecewise_log_survival(t: Array, starts: Array, rates: Array) -> Array:
    """S = exp(−Σ rate × the time spent in its piece)."""
    piece = np.searchsorted(starts, t, side="right") - 1
    hazard_before_piece = np.append(0, np.cumsum(rates[:-1] * np.diff(starts)))
    hazard_within = np.where(rates[piece] > 0, rates[piece] * (t - starts[piece]), 0)
    return -hazard_before_piece[piece] - hazard_within


def piecewise_log_density(t: Array, starts: Array, rates: Array) -> Array:
    """f = the piece's rate × S."""
    piece = np.searchsorted(starts, t, side="right") - 1
    return np.log(rates[piece]) + piecewise_log_survival(t, starts, rates)
