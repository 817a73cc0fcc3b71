"""A cohort's checked arrays, and who is at risk when."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from obsrisk.core.columns import Array
from obsrisk.core.design import Clusters


@dataclass(frozen=True, eq=False)
class Records:
    time: Array
    event: Array
    entry: Array | None = None
    frequency: Array | None = None
    sampling: Array | None = None
    subject: Array | None = None
    clusters: Clusters | None = None
    completed: bool = False

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: Array) -> Records:
        optional = (self.entry, self.frequency, self.sampling, self.subject)
        entry, frequency, sampling, subject = (None if a is None else a[rows] for a in optional)
        clusters = self.clusters.take(rows) if self.clusters else None
        time, event = self.time[rows], self.event[rows]
        return Records(time, event, entry, frequency, sampling, subject, clusters, self.completed)

    @cached_property
    def count(self) -> Array:
        """How many people each row stands for."""
        return np.ones(len(self)) if self.frequency is None else self.frequency

    @cached_property
    def weight(self) -> Array:
        return self.count if self.sampling is None else self.count * self.sampling

    @cached_property
    def relative_weight(self) -> Array:
        """Weights that sum to the number of people, so that their scale cannot matter."""
        return self.weight * (self.count.sum() / self.weight.sum())

    @cached_property
    def handed_on(self) -> Array:
        """True for a row that ends where the same person's next row starts."""
        result = np.zeros(len(self), dtype=bool)
        if self.subject is not None and self.entry is not None:
            order = np.lexsort((self.time, self.entry, self.subject))
            same = np.diff(self.subject[order]) == 0
            result[order[:-1]] = same & (self.entry[order[1:]] == self.time[order[:-1]])
        return result & ~self.event

    @cached_property
    def span(self) -> tuple[Array, Array]:
        """Bounds such that a row is at risk at t when ``opens < t <= closes``.

        Entry at 0 includes time 0. A completed entry time includes its own unit, which the
        person's previous row then gives up.
        """
        if self.entry is None:
            return np.full(len(self), -np.inf), self.time
        inclusive = self.completed | (self.entry == 0) | ((self.entry == self.time) & self.event)
        opens = np.where(inclusive, np.nextafter(self.entry, -np.inf), self.entry)
        gives_up = self.handed_on & (self.completed | (self.time == 0))
        return opens, np.where(gives_up, np.nextafter(self.time, -np.inf), self.time)

    @cached_property
    def units(self) -> Clusters:
        """The design's clusters or, with no design, the people."""
        if self.clusters:
            return self.clusters
        if self.subject is not None:
            return Clusters.independent(self.subject)
        return Clusters.independent(np.arange(len(self)), self.frequency)


@dataclass(frozen=True, eq=False)
class RiskSets:
    """Rows against rising times: row i is at risk at steps ``first[i] <= j < last[i]``."""

    times: Array
    first: Array
    last: Array

    @classmethod
    def at(cls, records: Records, times: Array) -> RiskSets:
        first, last = (np.searchsorted(times, bound, side="right") for bound in records.span)
        return cls(times, first, last)

    @classmethod
    def at_events(cls, records: Records, strata: Array | None = None) -> RiskSets:
        """A step for each time with an event, or for each such time of each stratum."""
        times = np.unique(records.time[records.event])
        pooled = cls.at(records, times)
        if strata is None:
            return pooled
        offset = strata.astype(np.int64) * (len(times) + 1)
        keys = np.unique((offset + pooled.last)[records.event])
        first, last = (
            np.searchsorted(keys, offset + b, side="right") for b in (pooled.first, pooled.last)
        )
        return cls(times[keys % (len(times) + 1) - 1], first, last)

    def total(self, values: Array) -> Array:
        """The sum of ``values`` over those at risk, at each step."""
        size = len(self.times) + 1
        net = np.bincount(self.last, values, size) - np.bincount(self.first, values, size)
        return np.cumsum(net[::-1])[::-1][1:]

    def leaving(self, values: Array) -> Array:
        """The sum of ``values`` over those whose last step it is."""
        return np.bincount(self.last, values, len(self.times) + 1)[1:]

    def accumulated(self, values: Array) -> Array:
        """For each row, the sum of ``values`` over the steps at which it is at risk."""
        running = np.concatenate([np.zeros((1, *values.shape[1:])), np.cumsum(values, axis=0)])
        return running[self.last] - running[self.first]
