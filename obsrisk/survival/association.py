"""The arithmetic of Table 1: shares and means, and tests of association with death."""

from typing import NamedTuple

import numpy as np
from scipy import sparse, special

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.inference.intervals import chi_square
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.design import as_sampled
from obsrisk.core.records.records import Records


class Association(NamedTuple):
    """A chi-square, or an F if it has a ``denominator_df``."""

    statistic: float
    df: float
    denominator_df: float
    p_value: float


def f_test(statistic: float, df: float, denominator_df: float) -> Association:
    return Association(statistic, df, denominator_df, special.fdtrc(df, denominator_df, statistic))


def cross_table(level: Array, died: Array, weight: Array) -> Array:
    """A row for each level, with its survivors and then its deaths."""
    return np.column_stack([np.bincount(level, weight * ~died), np.bincount(level, weight * died)])


def expected_counts(table: Array) -> Array:
    """If deaths did not depend on the level: row total × column total / n."""
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def pearson_statistic(table: Array) -> float:
    """X² = Σ (O − E)² / E, with no correction for continuity."""
    expected = expected_counts(table)
    return float(((table - expected) ** 2 / expected).sum())


def pearson_test(table: Array) -> Association:
    statistic, df, p_value = chi_square(pearson_statistic(table), len(table) - 1)
    return Association(statistic, df, np.nan, p_value)


def interaction_contrasts(level_count: int) -> Array:
    """C: the cells' interaction columns, less their projection on the main effects."""
    centred_levels = (np.eye(level_count) - 1 / level_count)[:, 1:]
    centred_death = np.array([[-0.5], [0.5]])
    return np.kron(centred_levels, centred_death)


def design_effects(shares: Array, covariance: Array, n: float) -> Array:
    """Δ = n (Cᵀ P⁻¹ C)⁻¹ Cᵀ P⁻¹ V P⁻¹ C, with the cells' shares on the diagonal of P."""
    contrasts = interaction_contrasts(len(shares) // 2)
    scaled = contrasts * ratio(1, shares, otherwise=0)[:, None]  # an empty cell counts for nothing
    return n * np.linalg.pinv(contrasts.T @ scaled) @ (scaled.T @ covariance @ scaled)


def residual_degrees_of_freedom(clusters: Clusters, records: Records) -> float:
    """Clusters less strata, of those that hold any rows. With none named, each person is one."""
    present = clusters.present
    count = len(present) if clusters.are_named else records.head_count
    return float(count - np.count_nonzero(np.bincount(clusters.stratum[present])))


class CrossTable(NamedTuple):
    """The weighted totals of the cross table, and their design-based covariance.

    The cells run level by level, with each level's survivors and then its deaths.
    """

    totals: Array
    covariance: Array

    @classmethod
    def of(cls, level: Array, records: Records) -> "CrossTable":
        cell, rows = 2 * level + records.event, np.arange(len(level))
        shape = (len(level), 2 * (level.max() + 1))
        in_cells = sparse.csr_matrix((records.weight, (rows, cell)), shape=shape)
        totals = cross_table(level, records.event, records.weight).ravel()
        return cls(totals, as_sampled(records).covariance(in_cells))

    def shares(self, counted: Array, among: Array) -> tuple[Array, Array]:
        """Shares R = Y / X of the cells that each row marks, and their linearised covariance."""
        top, bottom = counted @ self.totals, among @ self.totals
        shares = top / bottom
        slopes = (counted - shares[:, None] * among) / bottom[:, None]
        return shares, slopes @ self.covariance @ slopes.T

    def of_sample(self) -> tuple[Array, Array]:
        """Each level's share of everybody."""
        in_level = self._marks(survivors=1, deaths=1)
        return self.shares(in_level, among=np.ones_like(in_level))

    def dead(self) -> tuple[Array, Array]:
        """The share of each level who died."""
        in_level = self._marks(survivors=1, deaths=1)
        return self.shares(self._marks(survivors=0, deaths=1), among=in_level)

    def _marks(self, survivors: int, deaths: int) -> Array:
        """A row for each level, with these marks on its own two cells and 0 on the others."""
        return np.kron(np.eye(len(self.totals) // 2), [survivors, deaths])


def rao_scott_test(cells: CrossTable, records: Records) -> Association:
    """F = X² / tr Δ, on ν = (tr Δ)² / tr Δ² and ν × (clusters − strata) degrees of freedom."""
    n, each_cell = records.head_count, np.eye(len(cells.totals))
    shares, covariance = cells.shares(each_cell, among=np.ones_like(each_cell))
    if np.isnan(covariance).any():  # one cluster
        return Association(np.nan, np.nan, np.nan, np.nan)
    effects = design_effects(shares, covariance, n)
    df = float(ratio(np.trace(effects) ** 2, np.trace(effects @ effects)))
    statistic = float(ratio(pearson_statistic(n * shares.reshape(-1, 2)), np.trace(effects)))
    return f_test(statistic, df, df * residual_degrees_of_freedom(records.sampling_units, records))


def mean_and_deviation(values: Array, weight: Array, people: float) -> tuple[float, float]:
    """The weighted mean, and the standard deviation with the factor n / (n − 1)."""
    mean = ratio(weight @ values, weight.sum())
    variance = ratio(weight @ (values - mean) ** 2, weight.sum()) * ratio(people, people - 1)
    return float(mean), float(root(variance))


def welch_test(difference: float, deviations: Array, people: Array) -> Association:
    """t² = difference² / Σ s² / n, as an F on 1 and Satterthwaite's degrees of freedom."""
    variances = deviations**2 / people
    df = ratio(variances.sum() ** 2, ratio(variances**2, people - 1).sum())
    return f_test(float(ratio(difference**2, variances.sum())), 1, float(df))


def design_t_test(values: Array, records: Records) -> Association:
    """The t test with the difference's linearised standard error, on clusters − strata − 1."""
    clusters = records.sampling_units
    weights = records.weight[:, None] * np.column_stack([~records.event, records.event])
    weights /= weights.sum(axis=0)
    means = values @ weights
    on_alive, on_dead = (weights * (values[:, None] - means)).T  # each row's influence
    influence = (on_dead - on_alive)[:, None]
    statistic = ratio((means[1] - means[0]) ** 2, clusters.covariance(influence).item())
    return f_test(float(statistic), 1, residual_degrees_of_freedom(clusters, records) - 1)
