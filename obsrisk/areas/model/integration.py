"""The whole posterior: the normal ones at fixed points, weighted by importance.

The hyperparameters are handled as the standard normal scores of their priors. Nothing is random,
so the same data always give the same result.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from obsrisk.areas.model.conditional import AreaData, Conditional, Normal
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.terms import AreaModel, Hyperparameters
from obsrisk.core.arrays import Array, inverse_square_root
from obsrisk.core.inference.intervals import delta_variance
from obsrisk.core.inference.variance import effective_size

_POINTS, _POINTS_FOR_A_LARGE_MAP = 256, 128
_LARGE_MAP = 200  # areas
# Of the proposal. A σ's posterior can have a long, low tail towards 0, which a t₆ would miss.
_DEGREES_OF_FREEDOM = 2
_WIDEST_SCORE = 12.0
_LEAST_CURVATURE = 0.25  # so the proposal is at most twice as wide as the prior
_STEP_OF_SLOPE, _STEP_OF_CURVATURE = 1e-5, 0.02
_ENOUGH_EFFECTIVE = 0.25  # the share of the points; with fewer, they are laid out again
_LEAST_VARIANCE = 1e-14  # which rounding could otherwise leave below 0


class Proposal(NamedTuple):
    """Points are centre + spread × t."""

    centre: Array
    spread: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """Each array has a row for each point."""

    data: AreaData
    weights: Array
    scores: Array
    hyperparameters: list[Hyperparameters]
    normals: Normal

    @property
    def model(self) -> AreaModel:
        return self.data.model

    @property
    def effective_points(self) -> float:
        """Kish's effective number of the weighted points."""
        return float(effective_size(1, self.weights @ self.weights))

    @property
    def cells(self) -> Mixture:
        """η, with each area's periods in turn."""
        count = len(self.weights)
        variance = np.maximum(self.normals.variance, _LEAST_VARIANCE).reshape(count, -1)
        return Mixture(self.weights, self.normals.mean.reshape(count, -1), np.sqrt(variance))

    def of_coefficients(self, contrasts: Array) -> Mixture:
        """A weighted sum of the coefficients for each row of ``contrasts``."""
        means = self.normals.coefficients @ contrasts.T
        return Mixture(
            self.weights, means, np.sqrt(delta_variance(contrasts, self.normals.covariance))
        )

    def of_hyperparameter(self, name: str) -> Array:
        return np.array([getattr(point, name) for point in self.hyperparameters])


def integrate(
    model: AreaModel, y: Array, weight: Array, near: Posterior | None = None
) -> Posterior:
    """The posterior. The search for its mode may start from that of like data, ``near``."""
    data = AreaData(model, y, weight)

    def minus_log_posterior(scores: Array) -> float:
        return -_log_posterior(Conditional(data, model.hyperparameters_at(scores)), scores)

    start = np.zeros(len(model.priors)) if near is None else near.weights @ near.scores
    mode = _minimum(minus_log_posterior, start)
    hessian = _curvature(minus_log_posterior, mode)
    posterior = _weigh(data, Proposal(mode, _spread(hessian)))
    if posterior.effective_points < _ENOUGH_EFFECTIVE * len(posterior.weights):
        again = _weigh(data, _matching(posterior))
        return max(posterior, again, key=lambda one: one.effective_points)
    return posterior


def _log_posterior(conditional: Conditional, scores: Array) -> float:
    return conditional.log_likelihood - float(scores @ scores) / 2


def _minimum(function: Callable[[Array], float], start: Array) -> Array:
    bounds = [(-_WIDEST_SCORE, _WIDEST_SCORE)] * len(start)
    options = {"eps": _STEP_OF_SLOPE, "gtol": 1e-3}
    return optimize.minimize(function, start, method="L-BFGS-B", bounds=bounds, options=options).x


def _curvature(function: Callable[[Array], float], at: Array) -> Array:
    """The Hessian, by central differences."""
    steps = _STEP_OF_CURVATURE * np.eye(len(at))
    hessian = np.empty_like(steps)
    for i, j in zip(*np.triu_indices(len(at)), strict=True):
        together, apart = steps[i] + steps[j], steps[i] - steps[j]
        along = function(at + together) + function(at - together)
        across = function(at + apart) + function(at - apart)
        hessian[i, j] = hessian[j, i] = (along - across) / (4 * _STEP_OF_CURVATURE**2)
    return hessian


def _spread(hessian: Array) -> Array:
    """The symmetric root of the Hessian's inverse, which moves smoothly as the data change."""
    curvatures, axes = np.linalg.eigh(hessian)
    return inverse_square_root(np.maximum(curvatures, _LEAST_CURVATURE), axes)


def _matching(posterior: Posterior) -> Proposal:
    """For a skewed posterior, whose mean and covariance describe it better than its mode does."""
    centre = posterior.weights @ posterior.scores
    deviations = posterior.scores - centre
    covariance = deviations.T @ (posterior.weights[:, None] * deviations)
    return Proposal(centre, _spread(np.linalg.pinv(covariance)))


def importance_weights(log_posterior: Array, log_proposal: Array) -> Array:
    """Each point's posterior density over that with which it was proposed, as a share of all."""
    return special.softmax(log_posterior - log_proposal)


def _weigh(data: AreaData, proposal: Proposal) -> Posterior:
    model = data.model
    count = _POINTS_FOR_A_LARGE_MAP if model.area_count > _LARGE_MAP else _POINTS
    points, log_proposal = _t_points(len(model.priors), count)
    scores = proposal.centre + points @ proposal.spread
    hyperparameters, log_posterior, normals = [], [], []
    for point in scores:
        hyperparameters.append(model.hyperparameters_at(point))
        conditional = Conditional(data, hyperparameters[-1])
        log_posterior.append(_log_posterior(conditional, point))
        normals.append(conditional.posterior())
    weights = importance_weights(np.array(log_posterior), log_proposal)
    stacked = Normal(*map(np.array, zip(*normals, strict=True)))
    return Posterior(data, weights, scores, hyperparameters, stacked)


@cache
def _t_points(dimensions: int, count: int) -> tuple[Array, Array]:
    """Sobol's evenly spread points as independent t variables, and their log density."""
    from scipy.stats import qmc

    shares = qmc.Sobol(dimensions, scramble=False).random(count) + 0.5 / count
    points = special.stdtrit(_DEGREES_OF_FREEDOM, shares)
    log_density = -(_DEGREES_OF_FREEDOM + 1) / 2 * np.log1p(points**2 / _DEGREES_OF_FREEDOM)
    return points, log_density.sum(axis=1)
