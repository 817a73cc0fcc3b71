"""The terms of the smoothing model. For area i in period t,

    η = intercept + slope × t + x′β + bᵢ + rₜ + δᵢₜ.

b is the area's own level, r is the bend of the trend that all areas share, and δ is the area's own
departure from that trend.

The covariances make neighbouring areas, and neighbouring periods, alike. Each is scaled so that a
typical variance is 1, and the σ that multiplies it means the same on any map and for any periods.

The priors are SUMMER's, which penalise complexity: they favour no variation, and no spatial
pattern. Each is written as its quantile at a standard normal score, where every prior is N(0, 1).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special
from scipy.sparse import csgraph

from obsrisk.core.arrays import Array

_RATE_OF_SIGMA = np.log(100)  # so σ is over 1 with a chance of 1 in 100
_WIDEST_LOGIT = 12.0  # of φ


def sigma_at(score: float) -> float:
    """σ is exponential: −ln(1 − Φ(score)) / rate."""
    return float(-special.log_ndtr(-score) / _RATE_OF_SIGMA)


def distance_from_independence(phi: float, eigenvalues: Array) -> float:
    """d(φ) = √Σ [φ (γ − 1) − ln(1 + φ (γ − 1))], over the eigenvalues γ of the spatial model."""
    excess = phi * (eigenvalues - 1)
    return float(np.sqrt((excess - np.log1p(excess)).sum()))


class SpatialShare:
    """The prior of φ, whose distribution function is 1 − 3^(−d(φ) / d(0.5)).

    So φ is under a half with a chance of 2 in 3.
    """

    def __init__(self, spatial: Array) -> None:
        self.eigenvalues = np.maximum(np.linalg.eigvalsh(spatial), 0)
        self.distance_at_half = distance_from_independence(0.5, self.eigenvalues)
        self.least = self.chance_below(-_WIDEST_LOGIT)
        self.most = self.chance_below(_WIDEST_LOGIT)

    def chance_below(self, logit: float) -> float:
        distance = distance_from_independence(special.expit(logit), self.eigenvalues)
        return 1 - 3 ** (-distance / self.distance_at_half)

    def at(self, score: float) -> float:
        chance = min(self.least + (self.most - self.least) * special.ndtr(score), self.most)
        logit = optimize.brentq(
            lambda logit: self.chance_below(logit) - chance, -_WIDEST_LOGIT, _WIDEST_LOGIT
        )
        return float(special.expit(logit))


def intrinsic_factor(precision: Array, free: int) -> Array:
    """F, such that F F′ is the pseudo-inverse of a precision that leaves some directions free."""
    eigenvalues, directions = np.linalg.eigh(precision)
    return directions[:, free:] / np.sqrt(eigenvalues[free:])


def typical_variance(factor: Array) -> float:
    """The geometric mean of the diagonal of F F′."""
    variances = (factor**2).sum(axis=1)
    return float(np.exp(np.log(variances).mean()))


def changes_of_slope(times: Array) -> Array:
    """Δ of uneven times. A change of slope has a variance in proportion to the time around it."""
    gaps = np.diff(times)
    slopes = np.diff(np.eye(len(times)), axis=0) / gaps[:, None]
    return np.diff(slopes, axis=0) / np.sqrt((gaps[:-1] + gaps[1:]) / 2)[:, None]


def random_walk(periods: int, order: int, times: Array | None = None) -> Array:
    """F, such that F F′ is the scaled covariance of a walk with the precision Δ′Δ.

    A walk of order 1 has no level of its own, and one of order 2 no level or slope. The second may
    have uneven ``times``.
    """
    differences = np.diff(np.eye(periods), n=order, axis=0)
    if times is not None:
        differences = changes_of_slope(times)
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


class Hyperparameters(NamedTuple):
    """A term that the model lacks has 0."""

    sigma_area: float = 0  # of b
    phi: float = 0  # the share of b's variance that is spatial
    sigma_time: float = 0  # of r
    sigma_interaction: float = 0  # of δ


class Term(NamedTuple):
    """A column of the model, with a value for each area (down) and period (across).

    Its coefficient has a normal prior, which is flat if the precision is 0.
    """

    name: str
    values: Array
    prior_mean: float = 0
    prior_precision: float = 0


@dataclass(frozen=True, eq=False)
class AreaModel:
    terms: Sequence[Term]
    spatial: Array  # S, or the identity without neighbours
    bends: Array  # r is σ × these columns × independent standard normals
    departures: Array  # the covariance of one area's δ, when σ is 1
    priors: dict[str, Callable[[float], float]]  # of the hyperparameters that the model has

    @property
    def area_count(self) -> int:
        return len(self.spatial)

    def hyperparameters_at(self, scores: Array) -> Hyperparameters:
        """From a standard normal score for each of the ``priors``."""
        pairs = zip(self.priors.items(), scores, strict=True)
        return Hyperparameters(**{name: quantile(score) for (name, quantile), score in pairs})


def line_terms(area_count: int, periods: Array) -> list[Term]:
    """The intercept, at the middle of the periods, and with several periods the slope."""
    ones = np.ones((area_count, len(periods)))
    terms = [Term("intercept", ones)]
    if len(periods) > 1:
        terms.append(Term("slope", ones * (periods - periods.mean())))
    return terms


def make_model(
    terms: Sequence[Term], adjacency: Array | None = None, times: Array | None = None
) -> AreaModel:
    """The model with every random term that so many areas and periods can show.

    ``times`` are for periods that are unevenly spaced.
    """
    area_count, period_count = terms[0].values.shape
    priors: dict[str, Callable[[float], float]] = {}

    spatial = np.eye(area_count)
    if area_count > 1:
        priors["sigma_area"] = sigma_at
    if adjacency is not None and adjacency.any():
        spatial = spatial_covariance(adjacency)
        priors["phi"] = SpatialShare(spatial).at

    bends = np.empty((period_count, 0))
    if period_count > 2:
        bends = random_walk(period_count, order=2, times=times)
        priors["sigma_time"] = sigma_at

    departures = np.eye(period_count)  # a lone series departs from its trend afresh in each period
    if period_count > 1:
        priors["sigma_interaction"] = sigma_at
    if period_count > 1 and area_count > 1:
        walk = random_walk(period_count, order=1)
        departures = walk @ walk.T
    return AreaModel(terms, spatial, bends, departures, priors)
