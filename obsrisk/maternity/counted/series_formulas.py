"""The terms of a time series of counts, and the errors of its Poisson regression."""

import numpy as np

from obsrisk.core.arrays import Array

_MOST_CORRELATION = 0.9
_PERFECT_FIT = 1e-8  # a sum of squares that is only round-off, which has no correlation


def change_terms(time: Array, change: int) -> dict[str, Array]:
    """The jump in the first period after a change, and the periods since then."""
    return {"after": 1.0 * (time >= change), "since": np.maximum(time - change, 0)}


def seasonal_terms(time: Array, per_year: float, pairs: int) -> dict[str, Array]:
    """sin and cos (2πjt / periods in a year), for j from 1."""
    terms: dict[str, Array] = {}
    for j in range(1, pairs + 1):
        angle = 2 * np.pi * j * time / per_year
        terms |= {f"sin {j}": np.sin(angle), f"cos {j}": np.cos(angle)}
    return terms


def lag_one_correlation(residuals: Array, time: Array) -> float:
    """Σ rₜ rₜ₋₁ / Σ r², over the periods that follow one another."""
    products = (residuals[1:] * residuals[:-1])[np.diff(time) == 1]
    return float(products.sum() / max(residuals @ residuals, _PERFECT_FIT))


def serial_correlation(residuals: Array, time: Array, coefficients: int) -> float:
    """ρ. Fitting p coefficients to T periods lowers the lag-one correlation by about p / T."""
    corrected = lag_one_correlation(residuals, time) + coefficients / len(time)
    return float(np.clip(corrected, 0, _MOST_CORRELATION))


def series_covariance(
    x: Array, mean: Array, residuals: Array, time: Array, rho: float
) -> tuple[Array, float]:
    """The coefficients' covariance φ V B V, and the dispersion φ.

    With W = X √μ and Rᵢⱼ = ρ^|tᵢ − tⱼ|, V is (W′W)⁻¹ and B is W′RW. φ is Σ r² / (T − trace VB),
    and at least 1. With ρ = 0 this is the quasi-Poisson covariance.
    """
    w = x * np.sqrt(mean)[:, None]
    correlation = rho ** np.abs(time[:, None] - time)
    v, b = np.linalg.inv(w.T @ w), w.T @ correlation @ w
    dispersion = max(1.0, float(residuals @ residuals / (len(time) - np.trace(v @ b))))
    return dispersion * v @ b @ v, dispersion


def annual_reduction(slope: Array, per_year: float) -> Array:
    """−100 times the slope of the log rate in a year."""
    return -100 * per_year * slope
