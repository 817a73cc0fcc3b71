"""Gray's test that groups have the same cumulative incidence of one outcome.

In a group at a time t, n are at risk, d have the outcome, and e have a competing one. S is the
chance of no outcome yet, and F the outcome's incidence. Each array has a row for each time, and a
column for each group.
"""

from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio, sum_from_end
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.survival.log_rank import RankScore


def _just_before(values: Array, at_first: float) -> Array:
    return np.concatenate([np.full_like(values[:1], at_first), values[:-1]])


class GroupCounts(NamedTuple):
    at_risk: Array
    outcomes: Array
    competing: Array

    @classmethod
    def of(cls, records: Records, group: Array, groups: int) -> Self:
        assert records.competing is not None
        times, place = np.unique(records.time, return_inverse=True)

        def leaving(rows: Any) -> Array:
            cell = place * groups + group
            return np.bincount(cell, records.people * rows, len(times) * groups).reshape(-1, groups)

        at_risk = sum_from_end(leaving(True))
        return cls(at_risk, leaving(records.event), leaving(records.competing.rows))

    @property
    def event_free(self) -> Array:
        """S = Π (1 − (d + e) / n)."""
        return np.cumprod(1 - ratio(self.outcomes + self.competing, self.at_risk, 0), axis=0)

    @property
    def in_view(self) -> Array:
        """h = n / S(t−): how many of the group would still be observed, had no outcome happened."""
        return ratio(self.at_risk, _just_before(self.event_free, 1), otherwise=0)

    @property
    def without_the_outcome(self) -> Array:
        """R = h (1 − F(t−)): those of them who have not had it, though they may have left."""
        incidence = np.cumsum(ratio(self.outcomes, self.in_view, otherwise=0), axis=0)
        return self.in_view * (1 - _just_before(incidence, 0))


def expected_outcomes(counts: GroupCounts) -> Array:
    """Each group's outcomes if all had one incidence: Σ D R / Σ R, where D sums d over groups."""
    remaining = counts.without_the_outcome
    return counts.outcomes.sum(axis=1) @ ratio(remaining, remaining.sum(axis=1, keepdims=True), 0)


def tie_correction(tied: Array, among: Array) -> Array:
    """1 − (d − 1) / (n − 1), for d outcomes at one time among n."""
    return 1 - np.where(tied > 1, ratio(tied - 1, among - 1, otherwise=0), 0)


def gray_covariance(counts: GroupCounts) -> Array:
    """The covariance of the groups' scores, summed over the group k in which something happens.

    H sums h over the groups, and P = Σ D / H is their pooled incidence. An outcome in group k moves
    the scores at once, by a = h (1ₖ − hₖ / H). It also moves them at all later times, through
    c = Σ a (D / H) / (1 − P(t−)), as a competing outcome does. With q = (1 − P) / Sₖ, the whole
    move is u = a + (1 − q) c for an outcome, and v = q c for a competing one.
    """
    h, event_free = counts.in_view, counts.event_free
    all_h, all_outcomes = h.sum(axis=1), counts.outcomes.sum(axis=1)
    rise = ratio(all_outcomes, all_h, otherwise=0)
    pooled = np.cumsum(rise)
    hazard = ratio(rise, 1 - _just_before(pooled, 0), otherwise=0)[:, None]

    covariance = np.zeros((h.shape[1], h.shape[1]))
    for k, is_own in enumerate(np.eye(len(covariance))):
        a = h * (is_own - ratio(h[:, k], all_h, otherwise=0)[:, None])
        c = sum_from_end(a * hazard) - a * hazard
        q = ratio(1 - pooled, event_free[:, k], otherwise=0)[:, None]
        u, v = a + (1 - q) * c, q * c

        competing, among = counts.competing[:, k], all_h * _just_before(event_free[:, k], 1)
        of_outcomes = ratio(rise, h[:, k], 0) * tie_correction(all_outcomes, among)
        of_competing = ratio(competing, h[:, k] ** 2, 0)
        of_competing *= tie_correction(competing, counts.at_risk[:, k])
        covariance += (u.T * of_outcomes) @ u + (v.T * of_competing) @ v
    return covariance


def _check_size(time: Array, stratum: Array, groups: int) -> None:
    """The covariance goes through every time for every pair of groups."""
    times = int(pd.Series(time).groupby(stratum).nunique().sum())
    if times * groups**2 > limits.GRAY_WORK:
        raise InputError(
            f"Gray's test of {groups:,} groups at {times:,} different times passes the limit of "
            f"{limits.GRAY_WORK:,} for times × groups². Use fewer groups, or round the times."
        )


def gray_score(records: Records, group: Array, strata: Array | None) -> tuple[Array, RankScore]:
    """Each group's expected outcomes, and its observed less those, summed over any strata."""
    groups = group.max() + 1
    expected, covariance = np.zeros(groups), np.zeros((groups, groups))
    stratum = np.zeros(len(group)) if strata is None else strata
    _check_size(records.time, stratum, groups)
    for rows in pd.Series(stratum).groupby(stratum).indices.values():
        counts = GroupCounts.of(records.take(rows), group[rows], groups)
        expected += expected_outcomes(counts)
        covariance += gray_covariance(counts)
    observed = np.bincount(group, records.people * records.event)
    return expected, RankScore(observed - expected, covariance)
