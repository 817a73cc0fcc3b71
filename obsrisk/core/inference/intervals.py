"""The delta method, confidence intervals and tests."""

from typing import Any, NamedTuple

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.errors import InputError

WITH_CI = ["estimate", "lower", "upper"]  # the columns of an estimate with its interval
_NO_VARIANCE = 1e-9  # an eigenvalue of a correlation matrix that is 0 but for rounding


class ChiSquare(NamedTuple):
    statistic: float
    df: float
    p_value: float


def check_confidence(confidence: float) -> None:
    if not isinstance(confidence, float) or not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, as 0.95, not {confidence!r}.")


def tail(confidence: float) -> float:
    """The probability beyond each limit: (1 − confidence) / 2."""
    check_confidence(confidence)
    return (1 - confidence) / 2


def z_value(confidence: float) -> float:
    """The normal quantile z, which is 1.96 for 95% confidence intervals."""
    return float(-special.ndtri(tail(confidence)))


def percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def with_ci(words: str, confidence: float) -> str:
    """A heading for estimates with their confidence intervals."""
    return f"{words} ({percent(confidence)} CI)"


def standard_errors(covariance: Array) -> Array:
    """The root of each variance on the diagonal."""
    return root(np.diag(covariance))


def delta_variance(gradient: Array, covariance: Array) -> Array:
    """The delta method's variance, g′ V g, for each gradient g along the last axis."""
    return ((gradient @ covariance) * gradient).sum(axis=-1)


def difference_se(covariance: Array, reference: int) -> Array:
    """The standard error of each estimate less the reference's: √(V₁₁ + V₀₀ − 2 V₀₁)."""
    return root(np.diag(covariance) + covariance[reference, reference] - 2 * covariance[reference])


def normal_ci(value: Any, se: Any, confidence: float) -> tuple[Array, Array]:
    """A symmetric (Wald) confidence interval: value ∓ z se."""
    margin = z_value(confidence) * se
    return value - margin, value + margin


def log_ci(value: Any, se: Any, confidence: float) -> tuple[Array, Array]:
    """The confidence interval of a positive quantity: value × exp(∓z se / value)."""
    with np.errstate(all="ignore"):
        factor = np.exp(z_value(confidence) * se / value)
        return value / factor, value * factor


def log_log_ci(share: Array, se: Array, confidence: float) -> tuple[Array, Array]:
    """The log-log confidence interval of a probability S: S to the power exp(±z se / (−S ln S)).

    They are the point itself at 1, and blank at 0.
    """
    with np.errstate(all="ignore"):
        power = np.exp(z_value(confidence) * se / (share * -np.log(share)))
        power = np.where(share == 1, 1, power)
        base = np.where(share == 0, np.nan, share)
        return base**power, base ** (1 / power)


def logit_ci(share: Any, se: Any, confidence: float) -> tuple[Array, Array]:
    """The logit confidence interval of a probability P: expit(logit P ∓ z se / (P (1 − P))).

    They are the point itself at 0 and at 1.
    """
    with np.errstate(all="ignore"):
        logit = special.logit(np.clip(share, 0, 1))
        inside = (share > 0) & (share < 1)
        logit_se = np.where(inside, se / (share * (1 - share)), se)
        lower, upper = normal_ci(logit, logit_se, confidence)
        return special.expit(lower), special.expit(upper)


def upper_risk_if_none(people: Any, confidence: float) -> Array:
    """The exact upper confidence limit of a risk if none of n people die: 1 − tail^(1 / n)."""
    return -np.expm1(ratio(np.log(tail(confidence)), people, otherwise=-np.inf))


def exact_if_none_or_all(
    ci: tuple[Array, Array], is_none: Array, is_all: Array, if_none: Array
) -> tuple[Array, Array]:
    """A share's interval, made 0 to ``if_none`` where none had the event, and mirrored for all."""
    lower, upper = ci
    lower = np.select([is_none, is_all], [0, 1 - if_none], lower)
    upper = np.select([is_none, is_all], [if_none, 1], upper)
    return lower, upper


def upper_count_if_none(confidence: float) -> float:
    """The exact upper confidence limit of a Poisson count of 0: −ln tail, which is 3.69 at 95%."""
    return float(-np.log(tail(confidence)))


def poisson_ci(count: Any, confidence: float) -> tuple[Array, Array]:
    """Garwood's interval of a count D: χ²(tail; 2D) / 2, or 0, to χ²(1 − tail; 2D + 2) / 2."""
    lower = np.where(count > 0, special.gammaincinv(count, tail(confidence)), 0)
    return lower, special.gammainccinv(count + 1, tail(confidence))


def binomial_ci(count: Any, of: Any, confidence: float) -> tuple[Array, Array]:
    """Clopper and Pearson's exact confidence interval of a share, from beta quantiles."""
    lower = special.betaincinv(count, of - count + 1, tail(confidence))
    upper = special.betaincinv(count + 1, of - count, 1 - tail(confidence))
    return np.where(count > 0, lower, 0), np.where(count < of, upper, 1)


def exact_rate_ci(count: Any, exposure: Any, confidence: float) -> tuple[Array, Array]:
    """Garwood's interval of a count, over its person-time or its births."""
    fewest, most = poisson_ci(count, confidence)
    return ratio(fewest, exposure), ratio(most, exposure)


def exact_odds_ci(count: Any, of: Any, confidence: float) -> Array:
    """Clopper and Pearson's limits p, as odds p / (1 − p). At p = 1 they are infinite."""
    shares = np.array(binomial_ci(count, of, confidence))
    return ratio(shares, 1 - shares, otherwise=np.inf)


def chi_square(statistic: float, df: float) -> ChiSquare:
    """A statistic with its p-value, the chi-square's upper tail."""
    return ChiSquare(statistic, df, float(special.chdtrc(df, statistic)))


def quadratic_test(score: Array, covariance: Array) -> ChiSquare:
    """The score or Wald test U′ V⁻ U. Directions with no variance take no degree of freedom."""
    se = standard_errors(covariance)
    se = np.where(se > 0, se, np.inf)
    if np.isnan(covariance).any():
        return ChiSquare(np.nan, 0, np.nan)
    correlation = covariance / np.outer(se, se)
    variances, directions = np.linalg.eigh(correlation)
    varying = variances > _NO_VARIANCE
    if not varying.any():
        return ChiSquare(np.nan, 0, np.nan)
    components = (score / se) @ directions
    statistic = (components[varying] ** 2 / variances[varying]).sum()
    return chi_square(float(statistic), int(varying.sum()))


def normal_p(z: Array) -> Array:
    """The two-sided p-value: 2 Φ(−|z|)."""
    return 2 * special.ndtr(-np.abs(z))
