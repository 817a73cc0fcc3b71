"""The covariances that make neighbouring areas, and neighbouring periods, alike.

Each is scaled so that a typical variance is 1. The σ that multiplies it then means the same on any
map, and for any number of periods.
"""

import numpy as np
from scipy.sparse import csgraph

from obsrisk.core.arrays import Array


def intrinsic_factor(precision: Array, free: int) -> Array:
    """F, such that F F′ is the pseudo-inverse of a precision that leaves some directions free."""
    eigenvalues, directions = np.linalg.eigh(precision)
    return directions[:, free:] / np.sqrt(eigenvalues[free:])


def typical_variance(factor: Array) -> float:
    """The geometric mean of the diagonal of F F′."""
    variances = (factor**2).sum(axis=1)
    return float(np.exp(np.log(variances).mean()))


def random_walk(periods: int, order: int) -> Array:
    """F, such that F F′ is the scaled covariance of a walk with the precision Δ′Δ.

    A walk of order 1 has no level of its own, and one of order 2 no level or slope.
    """
    differences = np.diff(np.eye(periods), n=order, axis=0)
    factor = intrinsic_factor(differences.T @ differences, free=order)
    return factor / np.sqrt(typical_variance(factor))


def spatial_covariance(adjacency: Array) -> Array:
    """S: Besag's model, with the precision diag(degrees) − adjacency, in each connected group.

    An island has the variance 1, and is independent of the rest.
    """
    covariance = np.eye(len(adjacency))
    _, group = csgraph.connected_components(adjacency, directed=False)
    for connected in np.flatnonzero(np.bincount(group) > 1):
        block = np.ix_(group == connected, group == connected)
        precision = np.diag(adjacency[block].sum(axis=1)) - adjacency[block]
        factor = intrinsic_factor(precision, free=1)
        covariance[block] = factor @ factor.T / typical_variance(factor)
    return covariance


def bym2_covariance(sigma: float, phi: float, spatial: Array) -> Array:
    """σ² ((1 − φ) I + φ S), where φ is the share of the areas' variance that is spatial."""
    covariance = sigma**2 * phi * spatial
    covariance[np.diag_indices_from(covariance)] += sigma**2 * (1 - phi)
    return covariance
