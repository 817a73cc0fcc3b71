"""The ways to read a record in completed units, each with its chance.

Two things are not recorded. A child who died in month 7 may have been due to leave during it, and
then died before that. And among those who enter at 0, some may have come during the first unit,
and not at birth. A record's likelihood is the sum over its readings of chance × likelihood. Without
the first, the shape of a falling hazard is biased, and without the second its level too.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.part_units import HALF
from obsrisk.core.records import Records
from obsrisk.core.unit_counts import UnitCounts
from obsrisk.survival.unit_exposure import typical_moments, unit_table


class Readings(NamedTuple):
    """Each is seen from ``entry`` and died in [lower, upper]. The first are the rows themselves."""

    row: Array
    chance: Array
    entry: Array
    lower: Array
    upper: Array

    def take(self, chosen: Array) -> "Readings":
        return Readings(*(column[chosen] for column in self))

    def with_another(self, chance: Array, **changes: Array) -> "Readings":
        """Each gives this share of its chance to a copy with other times, if those can be."""
        other = self._replace(chance=self.chance * chance, **changes)
        other = other._replace(lower=np.maximum(other.lower, other.entry))
        other = other.take((chance > 0) & (other.lower < other.upper))
        rest = self._replace(chance=self.chance * (1 - chance))
        return Readings(*map(np.append, rest, other))


def share_due_to_leave(counts: UnitCounts) -> Array:
    """Of those at risk in each unit, the share whose follow-up was to end in it.

    Those who leave had to survive half the unit, and those who stay the whole of it.
    """
    staying = np.maximum(counts.at_risk - counts.deaths - counts.exits, 0)
    survive_half = np.sqrt(1 - np.minimum(ratio(counts.deaths, counts.at_risk, otherwise=0), 1))
    leaving = counts.exits * survive_half
    return ratio(leaving, leaving + staying, otherwise=0)


def read_completed(records: Records, rows: Array) -> Readings:
    """The readings of some ``rows``, with the chances that all the records give."""
    parts = records.parts
    assert parts is not None
    counts = UnitCounts.of(records, records.weight)
    shape = unit_table(records).first_shape

    def moment(times: Array) -> Array:
        """Times in mid-unit, moved to where they stand for the whole unit."""
        return np.where(times % 1 == HALF, typical_moments(times // 1, shape), times)

    entry, lower = (moment(times[rows]) for times in records.observed_period)
    time, died = records.time[rows], records.event[rows]
    upper = np.where(died, time + 1, np.inf)
    readings = Readings(np.arange(len(rows)), np.ones(len(rows)), entry, lower, upper)

    if records.entry is not None:
        came_later = records.share_entering_later[rows]
        readings = readings.with_another(came_later, entry=moment(entry + HALF))

    place = time.astype(int) - counts.first
    was_due = share_due_to_leave(counts)[place] * died * (parts.of_exits(time) == HALF)
    was_due = np.minimum(was_due, 1 - 1e-9)  # so that the row itself stays possible
    return readings.with_another(was_due[readings.row], upper=moment(time + HALF)[readings.row])
