"""The best that completed times allow, against which the standard estimates are checked.

People are counted unit by unit, and only for the part of each that they were observed.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.records.completed_units import YEARS_FROM, UnitCounts
from obsrisk.core.records.records import HALF, Records

_ROUNDS = 10
_STEEPEST = 0.05


class UnitTable(NamedTuple):
    times: Array  # each unit's start
    deaths: Array
    exposed: Array
    first_shape: float  # k, if the risk in the first units of life grows as t^k

    def places(self, times: Array) -> Array:
        return (times - self.times[0]).astype(int)

    def survival(self) -> Array:
        """Through each unit."""
        return np.cumprod(1 - ratio(self.deaths, self.exposed, otherwise=0))


def unit_table(records: Records) -> UnitTable:
    fractions = records.observed_fractions
    assert fractions is not None
    counts = UnitCounts.of(records, records.weight if records.is_weighted else None)
    times = counts.times
    exit_fraction = fractions.of_exits(times)
    enters_within = (fractions.of_entries(times) == HALF) + fractions.share_later(times)

    def exposed_if(first_shape: float) -> Array:
        share = share_before_typical_moment(times, first_shape)
        before_exit = np.where(exit_fraction == HALF, share, exit_fraction)
        return exposed_in_units(counts, before_exit, before_entry=share * enters_within)

    shape = 1.0
    if times[0] == 0 and len(times) > 1:
        for _ in range(_ROUNDS):  # the shape rests on the exposed, and they on the shape
            shape = shape_of_first_risks(*ratio(counts.deaths, exposed_if(shape), otherwise=0)[:2])
    exposed = exposed_if(shape)
    deaths = counts.deaths
    if fractions.deaths_in_years:
        deaths = spread_over_years(times, deaths, exposed)
    return UnitTable(times, deaths, np.maximum(exposed, deaths), shape)


def exposed_in_units(counts: UnitCounts, before_exit: Array, before_entry: Array) -> Array:
    """The number at risk, less the share of each unit's risk after exit, or before entry."""
    return counts.at_risk - counts.exits * (1 - before_exit) - counts.entries * before_entry


def shape_of_first_risks(first_q: float, second_q: float) -> float:
    """If the risk by t grows as t^k, then k = log₂(1 + q₂ / q₁). It is 1 unless the risk falls."""
    if not 0 < second_q < first_q:
        return 1.0
    return max(float(np.log2(1 + second_q / first_q)), _STEEPEST)


def typical_moments(units: Array, shape: float) -> Array:
    """The time in each unit when a risk that grows as t^k is at its mean: the middle, if k is 1.

    A newborn's risk falls so steeply that in the first units this comes earlier.
    """
    if shape == 1:
        return units + HALF
    mean_risk = ((units + 1) ** (shape + 1) - units ** (shape + 1)) / (shape + 1)
    return mean_risk ** (1 / shape)


def share_before_typical_moment(units: Array, shape: float) -> Array:
    """The share of each unit's risk that leavers in it have met, and entrants have missed."""
    so_far = typical_moments(units, shape) ** shape - units**shape
    return so_far / ((units + 1) ** shape - units**shape)


def spread_over_years(times: Array, deaths: Array, exposed: Array) -> Array:
    """Deaths that are known only to the year, shared among its months as the exposed are."""
    year = (times // 12 - times[0] // 12).astype(int)
    rate = ratio(np.bincount(year, deaths), np.bincount(year, exposed), otherwise=0)
    return np.where(times >= YEARS_FROM, rate[year] * exposed, deaths)


class _WithNegativeRows(Records):
    @property
    def people_per_weight(self) -> float:
        """The added rows are no more people, so the weights keep the scale of the originals."""
        return 1.0


def less_unobserved_time(records: Records) -> tuple[Records, Array]:
    """The records for an estimator of risk sets, and the row of the originals behind each.

    Such an estimator counts a person for the whole of the first and last units. Each gains a row
    in that unit alone, whose negative weight takes back the part that was not observed.
    """
    if not records.completed:
        return _less_halves_of_days(records)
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

    copied = np.append(entrants, leavers)
    units = np.append(first_unit[entrants], records.time[leavers])
    taken_back = np.append(before_entry[entrants], after_exit[leavers])
    last_unit = records.time - records.continues  # the person's next row has the unit of a cut
    entries, exits = np.append(first_unit, units), np.append(last_unit, units)
    return _with_parts_taken_back(records, copied, taken_back, entries, exits)


def _less_halves_of_days(records: Records) -> tuple[Records, Array]:
    """The same for times such as calendar days: half of the day of entry, and of leaving alive."""
    opens, closes = records.risk_period
    dies_on_entry = records.event & (records.time == records.entry_or_zero)
    entrants = np.flatnonzero(~records.is_continuation & ~dies_on_entry)
    leavers = np.flatnonzero(~records.event & ~records.continues)
    halved = np.append(entrants, leavers)
    days = np.append(records.entry_or_zero[entrants], records.time[leavers])
    entries, exits = np.append(opens, np.nextafter(days, -np.inf)), np.append(closes, days)
    return _with_parts_taken_back(records, halved, np.full(len(halved), HALF), entries, exits)


def _with_parts_taken_back(
    records: Records, copied: Array, taken_back: Array, entries: Array, exits: Array
) -> tuple[Records, Array]:
    """The records, and then a living copy of each row in ``copied``, with a negative weight.

    ``taken_back`` is each copy's share of its row's weight. The times are those of all the rows.
    """
    rows = np.append(np.arange(len(records)), copied)
    relative_weight = ratio(records.relative_weight, records.people, otherwise=0)
    in_parts = _WithNegativeRows(
        time=exits,
        event=np.append(records.event, np.zeros(len(copied), dtype=bool)),
        entry=entries,
        frequency=records.people[rows],
        sampling_weight=relative_weight[rows] * np.append(np.ones(len(records)), -taken_back),
        clusters=records.clusters.take(rows) if records.clusters else None,
        completed=records.completed,
    )
    return in_parts, rows
