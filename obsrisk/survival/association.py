"""The arithmetic of Table 1: shares and means, and tests of association with death."""

from typing import NamedTuple

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.design import as_sampled
from obsrisk.core.inference import chi_square
from obsrisk.core.records import Records
from obsrisk.core.variance import Clusters, linearised_ratio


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
    return count - len(np.unique(clusters.stratum[present]))


def rao_scott_test(level: Array, records: Records) -> Association:
    """F = X² / tr Δ, on ν = (tr Δ)² / tr Δ² and ν × (clusters − strata) degrees of freedom."""
    n, clusters = records.head_count, records.sampling_units
    share_of_row = records.weight / records.weight.sum()
    table = cross_table(level, records.event, share_of_row)
    shares = table.ravel()
    in_cell = (2 * level + records.event)[:, None] == np.arange(len(shares))
    covariance = clusters.covariance(share_of_row[:, None] * (in_cell - shares))
    if np.isnan(covariance).any():  # one cluster
        return Association(np.nan, np.nan, np.nan, np.nan)
    effects = design_effects(shares, covariance, n)
    df = float(ratio(np.trace(effects) ** 2, np.trace(effects @ effects)))
    statistic = float(ratio(pearson_statistic(n * table), np.trace(effects)))
    return f_test(statistic, df, df * residual_degrees_of_freedom(clusters, records))


def shares_among(counted: Array, among: Array, records: Records) -> tuple[Array, Array]:
    """For each column of these marks, the weighted share and its linearised error."""
    weight = records.weight[:, None]
    return linearised_ratio(weight * (counted & among), weight * among, as_sampled(records))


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
    """The same with the difference's linearised error, on clusters − strata − 1."""
    clusters = records.sampling_units
    weights = records.weight[:, None] * np.column_stack([~records.event, records.event])
    weights /= weights.sum(axis=0)
    means = values @ weights
    influence = (weights * (values[:, None] - means)) @ [[-1], [1]]
    statistic = ratio((means[1] - means[0]) ** 2, clusters.covariance(influence).item())
    return f_test(float(statistic), 1, residual_degrees_of_freedom(clusters, records) - 1)
