"""Completed times, counted unit by unit."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from obsrisk.core.arrays import Array, sum_from_end

if TYPE_CHECKING:
    from obsrisk.core.records import Records


@dataclass(frozen=True, eq=False)
class UnitCounts:
    """Each array has a value for each unit, from the ``first`` that anybody is seen in."""

    first: int
    at_risk: Array  # in any part of the unit
    deaths: Array
    exits: Array  # of the living
    entries: Array  # all 0 if the records have no times of entry

    @classmethod
    def of(cls, records: Records, weight: Array | None) -> UnitCounts:
        """Counts of ``weight``, or of rows. A cut between a person's rows is no exit or entry."""
        first = 0 if records.entry is None else int(records.entry.min())
        exit_unit = records.time.astype(np.intp) - first
        size = int(exit_unit.max()) + 1
        by_outcome = np.bincount(2 * exit_unit + records.event, weight, 2 * size).astype(float)
        exits, deaths = by_outcome.reshape(size, 2).T
        if records.entry is None:
            return cls(first, sum_from_end(deaths + exits), deaths, exits, np.zeros(size))

        weight = np.ones(len(records)) if weight is None else weight
        entry_unit = records.entry.astype(np.intp) - first
        cuts = np.bincount(exit_unit, weight * records.continues, size)
        exits = exits - cuts
        entries = np.bincount(entry_unit, weight, size) - cuts
        # Those at risk have yet to leave, less those who enter in a later unit.
        at_risk = sum_from_end(deaths + exits - entries) + entries
        rounding_error = 1e-12 * weight.sum()
        counts = np.array([at_risk, deaths, exits, entries])
        return cls(first, *np.where(counts > rounding_error, counts, 0))

    @property
    def times(self) -> Array:
        return self.first + np.arange(len(self.at_risk), dtype=float)
