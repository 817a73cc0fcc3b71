"""The likelihood of groups that share a normal intercept, by adaptive Gauss-Hermite quadrature.

A group's intercept is σ u, with u standard normal. At a given u the model is the plain one with u
as one more term, whose coefficient is σ. So each node of the quadrature is a plain likelihood or,
with two levels, the quadrature of the inner groups.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.models.fitting.groups import SharedGroups
from obsrisk.models.fitting.row_likelihood import LikelihoodAt

NODES = 25
_MOST_STEPS = 30
_SETTLED = 1e-6


@cache
def normal_nodes(count: int) -> tuple[Array, Array]:
    """Gauss-Hermite places and weights, for a mean over the standard normal."""
    places, weights = special.roots_hermitenorm(count)
    return places, weights / weights.sum()


class Parts(Protocol):
    """A log likelihood that is a weighted sum over rows, or over inner groups."""

    weight: Array
    by_row: Array

    def in_intercept(self) -> tuple[Array, Array]:
        """Each part's weighted slope and information in its own intercept."""

    def derivatives(self, factor: Any = 1.0) -> tuple[Array, Array]:
        """Each part's weighted scores, and the information with each part times its ``factor``."""


class Nodes(NamedTuple):
    """The standard nodes, moved and scaled to where each group's u is likely to lie."""

    size: int
    mode: Array
    deviation: Array
    inner: tuple[Nodes, ...] = ()  # at each node, those of the inner groups

    @property
    def places(self) -> Array:
        """A row for each node, and a column for each group."""
        return self.mode + self.deviation * normal_nodes(self.size)[0][:, None]

    @property
    def log_weights(self) -> Array:
        standard, weights = (values[:, None] for values in normal_nodes(self.size))
        return np.log(weights * self.deviation) + (standard**2 - self.places**2) / 2


@dataclass(frozen=True, eq=False)
class GroupedRows:
    """The parameters are the coefficients of x, then each level's σ, then any shape."""

    likelihood_at: LikelihoodAt
    x: Array
    groups: SharedGroups
    node_count: int = NODES

    def given(self, u: Array, parameters: Array, inner_nodes: Nodes | None = None) -> Parts:
        """The likelihood of the groups' parts, if each group has this u."""
        if self.groups.inner is None:
            return self.likelihood_at(self._with_term(u), parameters)
        inner = self._inner_given(u)
        return RandomIntercept(inner, inner_nodes or inner.nodes(parameters), parameters)

    def of_groups(self, weighted: Array) -> Array:
        """Each group's total of its parts' weighted values, without the group's own weight."""
        return (self.groups.of_parts.total(weighted).T / self.groups.weight).T

    def nodes(self, parameters: Array) -> Nodes:
        """About each group's mode of u, found by Newton's steps, with the curvature there."""
        sigma, mode = float(parameters[self.x.shape[1]]), np.zeros(self.groups.count)
        reach = 1 / max(abs(sigma), 1)
        for _ in range(_MOST_STEPS):
            slope, information = map(self.of_groups, self.given(mode, parameters).in_intercept())
            precision = 1 + sigma**2 * np.maximum(information, 0)
            step = (sigma * slope - mode) / precision
            mode += np.clip(step, -reach, reach)
            if np.abs(step).max() < _SETTLED:
                break
        nodes = Nodes(self.node_count, mode, precision**-0.5)
        if self.groups.inner is None:
            return nodes
        inner = tuple(self._inner_given(u).nodes(parameters) for u in nodes.places)
        return nodes._replace(inner=inner)

    def _with_term(self, u: Array) -> Array:
        return np.column_stack([self.x, u[self.groups.of_row]])

    def _inner_given(self, u: Array) -> GroupedRows:
        assert self.groups.inner is not None
        return replace(self, x=self._with_term(u), groups=self.groups.inner)


class RandomIntercept:
    """The marginal likelihood: for each group, Σ over nodes of weight × its parts' likelihood.

    With sampling weights, the log of each group's is multiplied by the group's weight.
    """

    def __init__(self, rows: GroupedRows, nodes: Nodes, parameters: Array) -> None:
        self.rows = rows
        self.nodes = nodes
        self.parameters = parameters
        self.weight = rows.groups.weight
        given_u = [rows.of_groups(parts.weight * parts.by_row) for parts in self._at_each_node()]
        joint = nodes.log_weights + given_u
        relative = np.exp(joint - joint.max(axis=0))
        self.by_row = joint.max(axis=0) + np.log(relative.sum(axis=0))  # here a row is a group
        self.chances = relative / relative.sum(axis=0)  # of each node, given the group's outcomes
        self.log_likelihood = float(self.weight @ self.by_row)

    def score(self) -> Array:
        return self.weighted_scores().sum(axis=0)

    def weighted_scores(self) -> Array:
        return self._derivatives[0]

    def information(self) -> Array:
        return self._derivatives[1]

    @cached_property
    def _derivatives(self) -> tuple[Array, Array]:
        return self.derivatives()

    def derivatives(self, factor: Any = 1.0) -> tuple[Array, Array]:
        """Louis's rule: the mean score, and the mean information less the score's variance."""
        groups, size = self.rows.groups.of_parts, len(self.parameters)
        weight = self.weight * factor
        mean_scores, information = np.zeros((groups.count, size)), np.zeros((size, size))
        for chance, parts in zip(self.chances, self._at_each_node(), strict=True):
            of_parts, given_u = parts.derivatives((chance * factor)[groups.of_row])
            scores = self.rows.of_groups(of_parts)
            mean_scores += chance[:, None] * scores
            information += given_u - (scores.T * (chance * weight)) @ scores
        information += (mean_scores.T * weight) @ mean_scores
        return self.weight[:, None] * mean_scores, information

    def in_intercept(self) -> tuple[Array, Array]:
        """Louis's rule again, for each group's own intercept."""
        at_nodes = [map(self.rows.of_groups, one.in_intercept()) for one in self._at_each_node()]
        slopes, informations = map(np.array, zip(*at_nodes, strict=True))
        mean_slope = (self.chances * slopes).sum(axis=0)
        information = (self.chances * (informations - slopes**2)).sum(axis=0) + mean_slope**2
        return self.weight * mean_slope, self.weight * information

    def mean_intercepts(self) -> list[Array]:
        """For each level, its groups' mean of u, given their outcomes."""
        own = (self.chances * self.nodes.places).sum(axis=0)
        if not self.nodes.inner:
            return [own]
        of_inner = self.chances[:, self.rows.groups.of_parts.of_row]
        inner: Iterator[Any] = self._at_each_node()
        return [own, (of_inner * [one.mean_intercepts()[0] for one in inner]).sum(axis=0)]

    def _at_each_node(self) -> Iterator[Parts]:
        inner = self.nodes.inner or [None] * self.nodes.size
        for u, inner_nodes in zip(self.nodes.places, inner, strict=True):
            yield self.rows.given(u, self.parameters, inner_nodes)
