"""Completed times as rows for Cox's model and the log-rank test, less what was not observed."""

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.part_units import HALF
from obsrisk.core.records import Records


class _WithRowsTakenBack(Records):
    @property
    def people_per_weight(self) -> float:
        """The added rows are no more people, so the weights keep the scale of the originals."""
        return 1.0


def less_unobserved_parts(records: Records) -> tuple[Records, Array]:
    """The records for an estimator of risk sets, and the row of the originals behind each.

    Such an estimator counts a person for the whole of the first and last units. Each gains a row
    in that unit alone, whose negative weight takes back the part that was not observed.
    """
    entry, last_alive = records.observed_period
    first_unit = records.entry_or_zero
    leaves_alive = ~records.event & ~records.continues
    before_entry = entry - first_unit + HALF * records.share_entering_later
    after_exit = (records.time + 1 - last_alive) * leaves_alive
    # Within a single unit, the dead count whole, and the living for no less than nothing.
    most = np.where(records.event, 0, 1 - after_exit)
    before_entry = np.where(
        records.time == first_unit, np.minimum(before_entry, most), before_entry
    )
    entrants, leavers = np.flatnonzero(before_entry), np.flatnonzero(after_exit)

    rows = np.concatenate([np.arange(len(records)), entrants, leavers])
    units = np.append(first_unit[entrants], records.time[leavers])
    taken_back = np.append(before_entry[entrants], after_exit[leavers])
    last_unit = records.time - records.continues  # the person's next row has the unit of a cut
    relative_weight = ratio(records.relative_weight, records.people, otherwise=0)
    in_parts = _WithRowsTakenBack(
        time=np.append(last_unit, units),
        event=np.append(records.event, np.zeros(len(units), dtype=bool)),
        entry=np.append(first_unit, units),
        frequency=records.people[rows],
        sampling_weight=relative_weight[rows] * np.append(np.ones(len(records)), -taken_back),
        clusters=records.clusters.take(rows) if records.clusters else None,
        completed=True,
    )
    return in_parts, rows
