"""The cross table of two variables with levels: its shares, and its tests of association."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import sparse, special

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference import intervals
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.records.design import as_sampled
from obsrisk.core.records.records import Records

FEWEST_EXPECTED = 5
PEARSON, FISHER, RAO_SCOTT = "Pearson", "Fisher", "Rao-Scott"
RANDOM_FISHER = "Fisher, from random tables"
RANDOM_TABLES = 100_000
_MOST_TABLES = 2_000_000  # that are listed for an exact test
_AS_LIKELY = 1e-7  # in the log, for tables whose chances differ only by round-off


class Association(NamedTuple):
    """A chi-square, or an F if it has a ``denominator_df``."""

    statistic: float = np.nan
    df: float = np.nan
    denominator_df: float = np.nan
    p_value: float = np.nan
    test: str | None = None


def f_test(statistic: float, df: float, denominator_df: float, test: str) -> Association:
    p_value = special.fdtrc(df, denominator_df, statistic)
    return Association(statistic, df, denominator_df, p_value, test)


def cross_table(level: Array, group: Array, weight: Array, groups: int) -> Array:
    """A row for each level, and a column for each group."""
    cells = (level.max() + 1) * groups
    return np.bincount(level * groups + group, weight, cells).reshape(-1, groups)


def expected_counts(table: Array) -> Array:
    """If the group did not depend on the level: row total × column total / n."""
    return np.outer(table.sum(axis=1), table.sum(axis=0)) / table.sum()


def pearson_statistic(table: Array) -> float:
    """X² = Σ (O − E)² / E, with no correction for continuity."""
    expected = expected_counts(table)
    return float(((table - expected) ** 2 / expected).sum())


def pearson_test(table: Array) -> Association:
    rows, columns = table.shape
    statistic, df, p_value = intervals.chi_square(
        pearson_statistic(table), (rows - 1) * (columns - 1)
    )
    return Association(statistic, df, np.nan, p_value, PEARSON)


def fisher_test(table: Array) -> Association:
    """The chance, given the margins, of a table that is no likelier than this one.

    A table's chance is in proportion to 1 / Π of its cells' factorials.
    """
    table = table.round().astype(int)
    as_likely = _AS_LIKELY - special.gammaln(table + 1).sum()
    if (log_chances := _of_every_table(table)) is not None:
        chances = special.softmax(log_chances)
        p_value = min(chances[log_chances <= as_likely].sum(), 1)
        return pearson_test(table)._replace(p_value=float(p_value), test=FISHER)

    from scipy.stats import random_table

    tables = random_table(table.sum(axis=1), table.sum(axis=0), seed=np.random.default_rng(0))
    batches = (tables.rvs(RANDOM_TABLES // 100) for _ in range(100))
    count = sum((-special.gammaln(one + 1).sum(axis=(1, 2)) <= as_likely).sum() for one in batches)
    p_value = (count + 1) / (RANDOM_TABLES + 1)
    return pearson_test(table)._replace(p_value=float(p_value), test=RANDOM_FISHER)


def _of_every_table(table: Array) -> Array | None:
    """−Σ ln cell! of each table with these margins, or None if there are too many.

    Tables are grown a cell at a time. The margins fix a row's last cell, and the largest row.
    """
    left = table.sum(axis=0)[None]  # for each table so far, what each column has yet to hold
    log_chances = np.zeros(1)
    for row_total in np.sort(table.sum(axis=1))[:-1]:
        unplaced = np.full(len(left), row_total)
        for column in range(table.shape[1]):
            least = np.maximum(unplaced - left[:, column + 1 :].sum(axis=1), 0)
            choices = np.minimum(unplaced, left[:, column]) - least + 1
            if choices.sum() > _MOST_TABLES:
                return None
            parent = np.repeat(np.arange(len(left)), choices)
            cell = least[parent] + np.arange(len(parent)) - (np.cumsum(choices) - choices)[parent]
            left, unplaced = left[parent], unplaced[parent] - cell
            left[:, column] -= cell
            log_chances = log_chances[parent] - special.gammaln(cell + 1)
    return log_chances - special.gammaln(left + 1).sum(axis=1)


def interaction_contrasts(levels: int, groups: int) -> Array:
    """C: the cells' interaction columns, less their projection on the main effects."""
    of_levels, of_groups = ((np.eye(count) - 1 / count)[:, 1:] for count in (levels, groups))
    return np.kron(of_levels, of_groups)


def design_effects(shares: Array, covariance: Array, n: float) -> Array:
    """Δ = n (Cᵀ P⁻¹ C)⁻¹ Cᵀ P⁻¹ V P⁻¹ C, with the table's shares on the diagonal of P."""
    contrasts = interaction_contrasts(*shares.shape)
    # An empty cell counts for nothing.
    scaled = contrasts * ratio(1, shares.ravel(), otherwise=0)[:, None]
    return n * np.linalg.pinv(contrasts.T @ scaled) @ (scaled.T @ covariance @ scaled)


def residual_degrees_of_freedom(clusters: Clusters, records: Records) -> float:
    """Clusters less strata, of those that hold any rows. With none named, each person is one."""
    present = clusters.present
    count = len(present) if clusters.are_named else records.head_count
    return float(count - np.count_nonzero(np.bincount(clusters.stratum[present])))


class CrossTable(NamedTuple):
    """The weighted totals of a cross table, and the design-based covariance of its cells."""

    counts: Array  # unweighted
    totals: Array
    covariance: Array  # of the cells, row by row

    @classmethod
    def of(cls, level: Array, group: Array, groups: int, records: Records) -> Self:
        totals = cross_table(level, group, records.weight, groups)
        cell, rows = level * groups + group, np.arange(len(level))
        in_cells = sparse.csr_matrix((records.weight, (rows, cell)), (len(level), totals.size))
        counts = cross_table(level, group, records.people, groups)
        return cls(counts, totals, as_sampled(records).covariance(in_cells))

    def shares(self, among: str) -> tuple[Array, Array]:
        """Each cell's share R = Y / X of its "row", its "column" or "all", and their covariance."""
        levels, groups = self.totals.shape
        same_row = np.eye(levels) if among == "row" else np.ones((levels, levels))
        same_column = np.eye(groups) if among == "column" else np.ones((groups, groups))
        in_base = np.kron(same_row, same_column)
        bases = in_base @ self.totals.ravel()
        shares = ratio(self.totals.ravel(), bases)
        slopes = ratio(np.eye(len(shares)) - shares[:, None] * in_base, bases[:, None])
        return shares.reshape(levels, groups), slopes @ self.covariance @ slopes.T

    def shares_and_se(self, among: str) -> tuple[Array, Array]:
        shares, covariance = self.shares(among)
        return shares, intervals.standard_errors(covariance).reshape(shares.shape)


def rao_scott_test(cells: CrossTable, records: Records) -> Association:
    """F = X² / tr Δ, on ν = (tr Δ)² / tr Δ² and ν × (clusters − strata) degrees of freedom."""
    n, (shares, covariance) = records.head_count, cells.shares("all")
    if np.isnan(covariance).any():  # one cluster
        return Association()
    effects = design_effects(shares, covariance, n)
    df = float(ratio(np.trace(effects) ** 2, np.trace(effects @ effects)))
    statistic = float(ratio(pearson_statistic(n * shares), np.trace(effects)))
    residual = residual_degrees_of_freedom(records.sampling_units, records)
    return f_test(statistic, df, df * residual, RAO_SCOTT)


def association_of(level: Array, group: Array, records: Records) -> tuple[Association, bool]:
    """The test that suits these records, and whether some cell is too small for it."""
    present, group = np.unique(group, return_inverse=True)
    if len(present) < 2 or not level.any():
        return Association(), False
    cells = CrossTable.of(level, group, len(present), records)
    is_sparse = bool(expected_counts(cells.counts).min() < FEWEST_EXPECTED)
    if records.has_design:
        return rao_scott_test(cells, records), is_sparse
    return (fisher_test if is_sparse else pearson_test)(cells.counts), False


def outcome_by_level(level: Array, records: Records, confidence: float) -> pd.DataFrame:
    """For each level: ``n``, ``deaths``, and their weighted share with its confidence interval.

    That is from the logit, or exact where none or all had the outcome.
    """
    cells = CrossTable.of(level, records.event, 2, records)
    share, se = (values[:, 1] for values in cells.shares_and_se("row"))
    if (clusters := records.clusters) and clusters.are_named:
        of_levels = [clusters.take(level == place) for place in range(len(share))]
        se = np.where([one.has_one_only for one in of_levels], np.nan, se)
    effective_people = cells.totals.sum(axis=1) * records.effective_people_per_weight
    if_none = intervals.upper_risk_if_none(effective_people, confidence)
    others, events = cells.counts.T
    ci = intervals.logit_ci(share, se, confidence)
    lower, upper = intervals.exact_if_none_or_all(ci, events == 0, others == 0, if_none)
    columns = {"n": others + events, "deaths": events, "estimate": share}
    se = np.where(cells.counts.all(axis=1), se, np.nan)
    return pd.DataFrame(columns | {"se": se, "lower": lower, "upper": upper})
