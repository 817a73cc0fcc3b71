"""Small steps on arrays that many formulas share."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
_LONG_LIST = 20_000  # more than stays in the processor's cache


def ratio(top: Any, bottom: Any, otherwise: float = np.nan) -> Array:
    """``top / bottom``, or ``otherwise`` where ``bottom`` is not above 0."""
    with np.errstate(all="ignore"):
        return np.where(np.asarray(bottom) > 0, np.divide(top, bottom), otherwise)


def root(variance: Any) -> Array:
    """A standard error from a variance, which rounding may have left just below 0."""
    return np.sqrt(np.maximum(variance, 0))


def risk_of_hazard(cumulative_hazard: Any) -> Array:
    """The chance of dying while meeting a cumulative hazard H: 1 − exp(−H)."""
    return -np.expm1(-cumulative_hazard)


def sum_from_end(values: Array, axis: int = 0) -> Array:
    """Each value plus all that come after it."""
    return np.flip(np.cumsum(np.flip(values, axis), axis=axis), axis)


def weighted_quantiles(values: Array, people: Array, shares: Any) -> Array:
    """The least values that each share of the people are at or below."""
    return np.quantile(values, shares, weights=people, method="inverted_cdf")


def least_from(values: Array, first: int, lasts: Array) -> Array:
    """The least of the values from place ``first`` to each of ``lasts``, or to the end."""
    first = min(max(first, 0), len(values) - 1)
    so_far = np.minimum.accumulate(values[first:])
    return so_far[np.clip(lasts - first, 0, len(so_far) - 1)]


def count_up_to(rising: Array, values: Array) -> Array:
    """For each value, how many of ``rising`` are at most it.

    In a long list, looking the values up in order is several times quicker.
    """
    if len(rising) < _LONG_LIST:
        return np.searchsorted(rising, values, side="right")
    order = np.argsort(values)
    counts = np.empty(len(values), dtype=np.intp)
    counts[order] = np.searchsorted(rising, values[order], side="right")
    return counts


def mid_ranks(values: Array, weight: Array) -> Array:
    """Each row's rank from 0 to 1: the weighted share below its value, and half of that at it."""
    _, place = np.unique(values, return_inverse=True)
    shares = np.bincount(place, weight) / weight.sum()
    return (np.cumsum(shares) - shares / 2)[place]


def inverse_square_root(eigenvalues: Array, eigenvectors: Array) -> Array:
    """V Λ^(−½) V′, the symmetric root of the inverse of the matrix V Λ V′.

    Computers differ in the signs of the eigenvectors V, which cancel in this root.
    """
    return (eigenvectors / np.sqrt(eigenvalues)) @ eigenvectors.T
