"""The counts behind a rate, and from them its estimate, standard error and design effect."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.variance import jackknife, linearised_ratio, simple_random_se, slopes
from obsrisk.dhs.recode.recode import Recode


class Tally:
    """What some women, or their children or siblings, count for: a column for each age.

    The i-th of them belongs to ``woman[i]``, and has the ``counts`` in row ``row[i]``.
    """

    def __init__(self, recode: Recode, counts: Array, woman: Array, row: Array) -> None:
        self.counts, self.woman, self.row = counts, woman, row
        weight = recode.variable("women", "weight")[woman]
        shape = (recode.clusters.count, len(counts))
        weights = sparse.csr_matrix((weight, (recode.clusters.of_row[woman], row)), shape=shape)
        self.by_cluster: Array = weights @ counts  # weighted, with a row for every cluster

    @classmethod
    def of_rows(cls, recode: Recode, table: str, rows: Array, counts: Array) -> "Tally":
        """For some rows of a table, where ``counts`` has a row for every row of the table."""
        return cls(recode, counts[rows], recode.woman_of(table)[rows], np.arange(len(rows)))

    @property
    def weighted(self) -> Array:
        return self.by_cluster.sum(axis=0)

    @property
    def unweighted(self) -> Array:
        return np.bincount(self.row, minlength=len(self.counts)).astype(float) @ self.counts

    def influence_by_woman(self, slope: Array, women_count: int) -> Array:
        """Each woman's counts times the ``slope`` of each rate in each column's total."""
        of_rows = (self.counts @ slope)[self.row]
        return np.column_stack([np.bincount(self.woman, u, women_count) for u in of_rows.T])


class RateEstimates(NamedTuple):
    """Rates and standard errors. ``deft`` is the standard error over a simple random sample's."""

    estimate: Array
    se: Array
    deft: Array

    def times(self, factor: float) -> "RateEstimates":
        return RateEstimates(factor * self.estimate, factor * self.se, self.deft)


def by_jackknife(
    statistic: Callable[..., Array], recode: Recode, women: Array, *tallies: Tally
) -> RateEstimates:
    """The rates of a group of ``women``, with standard errors from their own clusters alone."""
    present = np.unique(recode.clusters.of_row[women])
    estimate, se = jackknife(statistic, *(tally.by_cluster[present] for tally in tallies))

    of_totals = slopes(statistic, *(tally.weighted for tally in tallies))
    influence = np.zeros((len(women), len(estimate)))
    for tally, slope in zip(tallies, of_totals, strict=True):
        influence += tally.influence_by_woman(slope, recode.women_count)[women]
    simple_se = simple_random_se(influence, recode.variable("women", "weight")[women])
    return RateEstimates(estimate, se, ratio(se, simple_se))


def by_linearisation(recode: Recode, women: Array, top: Array, bottom: Array) -> RateEstimates:
    """Ratios of a group's weighted counts, column by column. Each has a row for every woman."""
    weight = recode.variable("women", "weight")[women]
    top, bottom = top[women], bottom[women]
    clusters = recode.clusters.take(women)
    estimate, se = linearised_ratio(weight[:, None] * top, weight[:, None] * bottom, clusters)

    influence = ratio(top - estimate * bottom, weight @ bottom)
    simple_se = np.full(len(estimate), np.nan)
    for i, counts in enumerate(bottom.T > 0):
        simple_se[i] = simple_random_se(influence[counts, i], weight[counts])
    return RateEstimates(estimate, se, ratio(se, simple_se))
