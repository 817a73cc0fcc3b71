"""The terms of the smoothing model. For area i in period t,

    η = intercept + slope × t + x′β + bᵢ + rₜ + δᵢₜ.

b is the area's own level, r is the bend of the trend that all areas share, and δ is the area's own
departure from that trend.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from obsrisk.areas.priors import SpatialShare, sigma_at
from obsrisk.areas.structures import random_walk, spatial_covariance
from obsrisk.core.arrays import Array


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
class Model:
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


def make_model(terms: Sequence[Term], adjacency: Array | None = None) -> Model:
    """With every random term that so many areas and periods can show."""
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
        bends = random_walk(period_count, order=2)
        priors["sigma_time"] = sigma_at

    departures = np.eye(period_count)  # a lone series departs from its trend afresh in each period
    if period_count > 1:
        priors["sigma_interaction"] = sigma_at
    if period_count > 1 and area_count > 1:
        walk = random_walk(period_count, order=1)
        departures = walk @ walk.T
    return Model(terms, spatial, bends, departures, priors)
