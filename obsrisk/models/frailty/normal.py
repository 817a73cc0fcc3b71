"""A normal random intercept that a group shares, by adaptive Gauss-Hermite quadrature.

A group's intercept is σ u, with u standard normal. At a given u the model is the plain one with u
as one more term, whose coefficient is σ. So each node of the quadrature is a plain likelihood.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.errors import InputError
from obsrisk.models.fitting.groups import (
    NO_FINITE_VARIANCE,
    SharedGroups,
    Variation,
    first_variance,
)
from obsrisk.models.fitting.newton import Maximum, WithOneHeld, maximise
from obsrisk.models.fitting.row_likelihood import LikelihoodAt, RowLikelihood
from obsrisk.models.fitting.working_fit import RiskOf, WorkingFit

NODES = 25
_NODES_OF_A_RISK = 80  # these are not adaptive
_MOST_ROUNDS = 30
_ROUNDS_OF_A_PROFILE = 2  # the second has its nodes where the first found the groups to lie
_SETTLED = 1e-6


def normal_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite places and weights, for a mean over the standard normal."""
    places, weights = special.roots_hermitenorm(count)
    return places, weights / weights.sum()


def mean_risk(risk_of: RiskOf, time: float, location: Array, others: Array) -> Array:
    """The risk among all groups together. The last of the ``others`` is σ."""
    shape, sigma = others[:-1], others[-1]
    nodes = zip(*normal_nodes(_NODES_OF_A_RISK), strict=True)
    return np.sum([weight * risk_of(time, location + sigma * u, shape) for u, weight in nodes], 0)


class Nodes(NamedTuple):
    """A row for each node, and a column for each group."""

    places: Array
    log_weights: Array

    @classmethod
    def about(cls, mode: Array, deviation: Array) -> Self:
        """The standard nodes, moved and scaled to where each group's u is likely to lie."""
        standard, weights = (values[:, None] for values in normal_nodes(NODES))
        places = mode + deviation * standard
        return cls(places, np.log(weights * deviation) + (standard**2 - places**2) / 2)


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """The parameters are the coefficients of x, then σ, then any shape."""

    likelihood_at: LikelihoodAt
    x: Array
    groups: SharedGroups

    def given(self, u: Array, parameters: Array) -> RowLikelihood:
        return self.likelihood_at(np.column_stack([self.x, u[self.groups.of_row]]), parameters)

    def slope_and_information(self, rows: RowLikelihood) -> tuple[Array, Array]:
        """The slope and information of each group's log likelihood in its own intercept."""
        total = self.groups.total
        return total(rows.weight * rows.slope(0)), -total(rows.weight * rows.curvature(0, 0))

    def nodes(self, parameters: Array) -> Nodes:
        """About each group's mode of u, found by Newton's steps, with the curvature there."""
        sigma, mode = float(parameters[self.x.shape[1]]), np.zeros(self.groups.count)
        reach = 1 / max(abs(sigma), 1)
        for _ in range(_MOST_ROUNDS):
            slope, information = self.slope_and_information(self.given(mode, parameters))
            precision = 1 + sigma**2 * np.maximum(information, 0)
            step = (sigma * slope - mode) / precision
            mode += np.clip(step, -reach, reach)
            if np.abs(step).max() < _SETTLED:
                break
        return Nodes.about(mode, precision**-0.5)


class RandomIntercept:
    """The marginal likelihood: for each group, Σ over nodes of weight × its plain likelihood."""

    def __init__(self, rows: GroupedRows, nodes: Nodes, parameters: Array) -> None:
        self.rows = rows
        self.nodes = nodes
        self.parameters = parameters
        given_u = [rows.groups.total(one.weight * one.by_row) for one in self._at_each_node()]
        joint = nodes.log_weights + given_u
        by_group = special.logsumexp(joint, axis=0)
        self.chances = np.exp(joint - by_group)  # of each node, given what happened to the group
        self.log_likelihood = float(by_group.sum())

    def score(self) -> Array:
        return self._derivatives[0]

    def information(self) -> Array:
        return self._derivatives[1]

    @cached_property
    def _derivatives(self) -> tuple[Array, Array]:
        """Louis's rule: the mean score, and the mean information less the score's variance."""
        groups, size = self.rows.groups, len(self.parameters)
        mean_scores, information = np.zeros((groups.count, size)), np.zeros((size, size))
        for chance, plain in zip(self.chances, self._at_each_node(), strict=True):
            scores = groups.total(plain.weighted_scores())
            mean_scores += chance[:, None] * scores
            information += plain.information(chance[groups.of_row]) - (scores.T * chance) @ scores
        return mean_scores.sum(axis=0), information + mean_scores.T @ mean_scores

    def _at_each_node(self) -> Iterator[RowLikelihood]:
        return (self.rows.given(u, self.parameters) for u in self.nodes.places)


def fit_random_intercept(
    plain: Maximum[Any], likelihood_at: LikelihoodAt, groups: SharedGroups, names: list[str]
) -> WorkingFit:
    rows = GroupedRows(likelihood_at, plain.likelihood.x, groups)
    with np.errstate(all="ignore"):
        slope, information = rows.slope_and_information(plain.likelihood)
    start = first_variance(slope**2 - information, information)
    gain_at = partial(_gain_at, plain, rows, names)
    if not start:
        return WorkingFit.at_boundary(plain, groups, gain_at)

    place = rows.x.shape[1]  # of σ
    names = [*names[:place], f"the variance of {groups.name}", *names[place:]]
    maximum = _maximise(rows, np.insert(plain.parameters, place, min(np.sqrt(start), 1)), names)
    best, sigma = maximum.likelihood, float(maximum.parameters[place])
    variation = Variation(
        groups,
        variance=sigma**2,
        se=2 * abs(sigma) * float(np.sqrt(maximum.inverse_information[place, place])),
        gain=best.log_likelihood - plain.likelihood.log_likelihood,
        ratios=np.exp(sigma * (best.chances * best.nodes.places).sum(axis=0)),
        gain_at=gain_at,
    )
    order = [*np.delete(np.arange(len(names)), place), place]
    covariance = maximum.inverse_information[np.ix_(order, order)]
    return WorkingFit.with_groups(plain, maximum.parameters[order], covariance, variation)


def _maximise(rows: GroupedRows, parameters: Array, names: list[str]) -> Maximum[RandomIntercept]:
    """Maximise with the nodes held still, and again with them moved, until nothing changes."""
    for _ in range(_MOST_ROUNDS):
        with np.errstate(all="ignore"):
            likelihood_at = partial(RandomIntercept, rows, rows.nodes(parameters))
        maximum = maximise(likelihood_at, parameters, names, lambda: NO_FINITE_VARIANCE, 1e-8)
        if np.abs(maximum.parameters - parameters).max() < _SETTLED:
            return maximum
        parameters = maximum.parameters
    raise InputError(f"The variance of {rows.groups.name!r} does not settle. {NO_FINITE_VARIANCE}")


def _gain_at(plain: Maximum[Any], rows: GroupedRows, names: list[str], variance: float) -> float:
    """The profile log likelihood of a variance, less the plain fit's."""
    place, sigma, others = rows.x.shape[1], np.sqrt(variance), plain.parameters
    for _ in range(_ROUNDS_OF_A_PROFILE):
        with np.errstate(all="ignore"):
            nodes = rows.nodes(np.insert(others, place, sigma))
        held = partial(WithOneHeld, partial(RandomIntercept, rows, nodes), place, sigma)
        best = maximise(held, others, names, lambda: NO_FINITE_VARIANCE, 1e-6)
        others = best.parameters
    return best.likelihood.log_likelihood - plain.likelihood.log_likelihood
