"""The arithmetic of a predictor model: its criteria, its predictions and their calibration."""

import numpy as np

from obsrisk.core.arrays import Array, root
from obsrisk.core.inference.intervals import delta_variance, tail


def independence_information(x: Array, mean: Array, variance: Array) -> Array:
    """The information with a log link and independent rows: Σ x x′ mean² / variance."""
    return (x.T * mean**2 / variance) @ x


def qic(deviance: float, information: Array, robust_covariance: Array) -> float:
    """Pan's QIC at scale 1: deviance + 2 trace(independence information × robust covariance).

    statsmodels' ``qic()[0]`` leaves the variance out of the information.
    """
    return float(deviance + 2 * np.trace(information @ robust_covariance))


def qicu(deviance: float, parameters: int) -> float:
    """QICu at scale 1: deviance + 2p."""
    return float(deviance + 2 * parameters)


def log_prediction(x: Array, coefficients: Array, covariance: Array) -> tuple[Array, Array]:
    """The log of the mean ratio, x β, and its standard error, √(x′ V x)."""
    return x @ coefficients, root(delta_variance(x, covariance))


def calibrated_tail(confidence: float, clusters: int, rows: int) -> float:
    """The share of left-out errors beyond each prediction limit.

    A new error falls below the r-th of N with the chance r / (N + 1), which sets the most that the
    share can be. A country's rows err together, so with K clusters it is also at most the tail
    − 1 / (2 (K + 1)).
    """
    rank = tail(confidence) * (rows + 1)
    return min((rank - 1) / (rows - 1), tail(confidence) - 1 / (2 * (clusters + 1)))


def confidence_of_range(clusters: int) -> float:
    """The chance that a new cluster's error lies between the least and greatest of K others."""
    return (clusters - 1) / (clusters + 1)


def clusters_needed(confidence: float) -> int:
    """The fewest whose range has this confidence: (1 + confidence) / (1 − confidence)."""
    return int(np.ceil(round((1 + confidence) / (1 - confidence), 9)))


def prediction_factors(log_errors: Array, tail_share: float) -> Array:
    """What turns a prediction into its two prediction limits: quantiles of observed / predicted."""
    share = max(tail_share, 0)
    return np.exp(np.quantile(log_errors, [share, 1 - share]))


def median_percent_error(log_errors: Array) -> float:
    """The median of 100 |predicted / observed − 1|."""
    return float(100 * np.median(np.abs(np.expm1(-log_errors))))


def predictive_r_squared(log_errors: Array, log_observed: Array) -> float:
    """1 − the mean squared error / the variance of what was observed."""
    return float(1 - (log_errors**2).mean() / log_observed.var())
