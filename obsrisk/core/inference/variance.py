"""Variance under a sample design: linearisation and the jackknife."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import standard_errors
from obsrisk.notes import Note

_RELATIVE_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Clusters:
    """The sampling units of some rows. A subgroup of rows keeps every cluster.

    With n clusters in a stratum, whose totals are t, the variance is the sum over strata of
    n / (n − 1) × Σ (t − mean t)². That equals

        Σ over clusters of ``cluster_factor`` × t²  −  Σ over strata of ``stratum_factor`` × (Σ t)²

    with the factors n / (n − 1) and 1 / (n − 1), a form in which empty clusters cost nothing.
    """

    of_row: Array  # each row's cluster, numbered from 0
    stratum: Array  # each cluster's stratum, numbered from 0
    cluster_factor: Array
    stratum_factor: Array
    notes: tuple[Note, ...] = ()
    are_named: bool = False  # by a design, and not one for each person

    @classmethod
    def stratified(
        cls, of_row: Array, stratum: Array, copies: Array, *, centre_lone_clusters: bool
    ) -> Self:
        """Clusters drawn with replacement within strata. Each stands for ``copies`` like itself.

        Influence values sum to zero, so a lone cluster's deviation from the mean of all clusters
        is its own total. Centring it gives it the factor 1, and otherwise it has none.
        """
        n = np.bincount(stratum, copies)
        lone = n == 1
        correction = np.where(lone, centre_lone_clusters, n / np.maximum(n - 1, 1))
        cluster_factor = correction[stratum] / np.maximum(copies, 1)
        stratum_factor = np.where(lone, 0, correction / np.maximum(n, 1))
        return cls(of_row, stratum, cluster_factor, stratum_factor)

    @classmethod
    def independent(cls, of_row: Array, copies: Array | None = None) -> Self:
        """Units that were not sampled by design: the plain sum of squares, Σ t²."""
        count = int(of_row.max()) + 1
        factor = np.ones(count) if copies is None else 1 / np.maximum(copies, 1)
        return cls(of_row, np.zeros(count, dtype=int), factor, np.zeros(1))

    @property
    def count(self) -> int:
        return len(self.stratum)

    @property
    def present(self) -> Array:
        """The clusters that hold any of the rows."""
        return np.flatnonzero(np.bincount(self.of_row))

    @property
    def has_one_only(self) -> bool:
        """Whether the rows are all in one cluster, and so show nothing of how clusters vary."""
        return self.are_named and len(self.present) == 1

    def degrees_of_freedom(self) -> int:
        """Clusters less strata, in the rows' strata, but at most the rows' own clusters less 1."""
        present = self.present
        sizes = np.bincount(self.stratum)[np.unique(self.stratum[present])]
        return min(int(np.maximum(sizes - 1, 1).sum()), len(present) - 1)

    def take(self, rows: Array) -> Self:
        return replace(self, of_row=self.of_row[rows])

    def covariance(self, influence: Any) -> Array:
        """The covariance of estimates, from each row's weighted influence on each of them.

        ``influence`` has a column for each estimate, and may be a sparse matrix.
        """
        if self.has_one_only:
            return np.full((influence.shape[1], influence.shape[1]), np.nan)
        totals = influence
        if not self._has_a_row_each:
            totals = summing_matrix(self.of_row, self.count) @ influence
        covariance = _sum_of_products(totals, self.cluster_factor)
        if self.stratum_factor.any():
            stratum_totals = self._to_strata @ totals
            covariance = covariance - _sum_of_products(stratum_totals, self.stratum_factor)
        return covariance.toarray() if sparse.issparse(covariance) else np.asarray(covariance)

    @cached_property
    def _has_a_row_each(self) -> bool:
        return np.array_equal(self.of_row, np.arange(self.count))

    @cached_property
    def _to_strata(self) -> Any:
        return summing_matrix(self.stratum, len(self.stratum_factor))


def _sum_of_products(totals: Any, factor: Array) -> Any:
    """Σ factor × t tᵀ, over the rows t of ``totals``."""
    if factor.min() == factor.max():
        return factor[0] * (totals.T @ totals)
    return totals.T @ (sparse.diags(factor) @ totals)


def summing_matrix(codes: Array, size: int) -> Any:
    """The matrix that totals rows by their code."""
    count = len(codes)
    return sparse.csc_matrix((np.ones(count), codes, np.arange(count + 1)), shape=(size, count))


def linearised_ratio(top: Array, bottom: Array, clusters: Clusters) -> tuple[Array, Array]:
    """R = Σ y / Σ x for each column of weighted values, and its standard error.

    A row's influence on R is (y − R x) / Σ x.
    """
    with np.errstate(all="ignore"):
        estimate = top.sum(axis=0) / bottom.sum(axis=0)
        influence = np.nan_to_num((top - estimate * bottom) / bottom.sum(axis=0))
    se = standard_errors(clusters.covariance(influence))
    return estimate, np.where(np.isnan(estimate), np.nan, se)


def jackknife(statistic: Callable[..., Array], *totals: Array) -> tuple[Array, Array]:
    """A statistic θ of totals, and its standard error as the DHS Program takes it.

    With θᵢ the value without the i-th of k clusters, the standard error is √((k − 1) / k × Σ (θᵢ −
    θ)²).

    Each of ``totals`` has a row for each cluster. ``statistic`` gets them summed, with one row
    for the whole sample and then one for each replicate.
    """
    k = len(totals[0])
    sums = []
    for by_cluster in totals:
        whole = by_cluster.sum(axis=0, keepdims=True)
        sums.append(np.concatenate([whole, whole - by_cluster]))
    with np.errstate(all="ignore"):
        values = statistic(*sums)
        estimate, replicates = values[0], values[1:]
        squares = ((replicates - estimate) ** 2).sum(axis=0)
    factor = (k - 1) / k if k > 1 else np.nan
    return estimate, np.sqrt(factor * squares)


def slopes(statistic: Callable[..., Array], *totals: Array) -> list[Array]:
    """For each of ``totals``, the slope of each estimate (across) in each of its columns (down).

    ``statistic`` is as for ``jackknife``. Slopes are central differences, and 0 in a total of 0.
    """
    at = np.concatenate(totals)
    steps = np.diag(_RELATIVE_STEP * at)
    edges = np.cumsum([len(total) for total in totals])[:-1]
    with np.errstate(all="ignore"):
        above = statistic(*np.split(at + steps, edges, axis=1))
        below = statistic(*np.split(at - steps, edges, axis=1))
    slope = ratio(above - below, 2 * _RELATIVE_STEP * at[:, None], otherwise=0)
    return np.split(slope, edges)


def effective_size(sum_of_weights: Any, sum_of_squares: Any) -> Array:
    """Kish's effective sample size: (Σ w)² / Σ w²."""
    return sum_of_weights * kish_factor(sum_of_weights, sum_of_squares)


def kish_factor(sum_of_weights: Any, sum_of_squares: Any) -> Array:
    """The factor that makes weights sum to their effective size: Σ w / Σ w²."""
    return ratio(sum_of_weights, sum_of_squares, otherwise=0)


def simple_random_se(influence: Array, weight: Array) -> Array:
    """The standard error in a simple random sample of n people: √(Σ w × Σ w u² / (n − 1)).

    u is a person's influence on the estimate for each unit of their weight.
    """
    return np.sqrt(ratio(weight.sum() * (weight @ influence**2), len(weight) - 1))
