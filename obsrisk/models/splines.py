"""Natural cubic splines: cubic between the knots, and straight beyond the outer two."""

import numpy as np

from obsrisk.core.arrays import Array, weighted_quantiles

USUAL_KNOTS = 4


def natural_cubic_basis(x: Array, knots: Array) -> list[Array]:
    """x itself, and a curved column for each knot but the last two.

    With (u)₊ the larger of u and 0, and a and b the last two knots, the column of the knot k is
    (x − k)₊³ − (x − a)₊³ (b − k) / (b − a) + (x − b)₊³ (a − k) / (b − a), over the knots' range
    squared.
    """

    def cube_past(knot: float) -> Array:
        return np.maximum(x - knot, 0) ** 3

    *others, a, b = knots
    columns = [x]
    for k in others:
        straightening = (cube_past(b) * (a - k) - cube_past(a) * (b - k)) / (b - a)
        columns.append((cube_past(k) + straightening) / np.ptp(knots) ** 2)
    return columns


def knots_at_quantiles(x: Array, people: Array, count: int) -> Array:
    """Evenly spaced quantiles, from 5% to 95%, or from 10% to 90% for three knots."""
    outer = 0.1 if count == 3 else 0.05
    shares = np.linspace(outer, 1 - outer, count)
    return weighted_quantiles(x, people, shares)
