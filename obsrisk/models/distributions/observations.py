"""Records or a life table, as the rows of a parametric likelihood.

Two things are not recorded in completed units. A child who died in month 7 may have been due to
leave during it, and then died before that. And among those who enter at 0, some may have come
during the first unit, and not at birth. So a record has several possible intervals, and its
likelihood is the sum over them of chance × likelihood. Without the first, the shape of a falling
hazard is biased, and without the second its level too.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from obsrisk.adapters.parametric import FITTERS, ParametricJob
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.records.completed_units import YEARS_FROM, UnitCounts
from obsrisk.core.records.records import HALF, Records
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError
from obsrisk.notes import Note, caution
from obsrisk.survival.curves.completed_units import typical_moments, unit_table
from obsrisk.survival.life_table.curve import ActuarialCurve

_IF_COMPLETED = (
    "If times are completed units (0 means 'in the first month'), say so with completed=True "
    "(--completed)."
)


class PossibleIntervals(NamedTuple):
    """Each is seen from ``entry`` and died in [lower, upper]. The first are the rows themselves."""

    row: Array
    chance: Array
    entry: Array
    lower: Array
    upper: Array

    def take(self, chosen: Array) -> PossibleIntervals:
        return PossibleIntervals(*(column[chosen] for column in self))

    def with_another(self, chance: Array, **changes: Array) -> PossibleIntervals:
        """Each gives this share of its chance to a copy with other times, if those can be."""
        other = self._replace(chance=self.chance * chance, **changes)
        other = other._replace(lower=np.maximum(other.lower, other.entry))
        other = other.take((chance > 0) & (other.lower < other.upper))
        rest = self._replace(chance=self.chance * (1 - chance))
        return PossibleIntervals(*map(np.append, rest, other))


def share_due_to_leave(counts: UnitCounts) -> Array:
    """The share of those at risk in each unit whose follow-up was to end in it.

    Those who leave had to survive half the unit, and those who stay the whole of it.
    """
    staying = np.maximum(counts.at_risk - counts.deaths - counts.exits, 0)
    survive_half = np.sqrt(1 - np.minimum(ratio(counts.deaths, counts.at_risk, otherwise=0), 1))
    leaving = counts.exits * survive_half
    return ratio(leaving, leaving + staying, otherwise=0)


def possible_intervals(records: Records, rows: Array) -> PossibleIntervals:
    """The possible intervals of some ``rows``, with the chances that all the records give."""
    fractions = records.observed_fractions
    assert fractions is not None
    counts = UnitCounts.of(records, records.weight)
    shape = unit_table(records).first_shape

    def moment(times: Array) -> Array:
        """Times in mid-unit, moved to where they stand for the whole unit."""
        return np.where(times % 1 == HALF, typical_moments(times // 1, shape), times)

    entry, lower = (moment(times[rows]) for times in records.observed_period)
    time, died = records.time[rows], records.event[rows]
    upper = np.where(died, time + 1, np.inf)
    possible = PossibleIntervals(np.arange(len(rows)), np.ones(len(rows)), entry, lower, upper)

    if records.entry is not None:
        came_later = records.share_entering_later[rows]
        possible = possible.with_another(came_later, entry=moment(entry + HALF))

    place = time.astype(int) - counts.first
    was_due = share_due_to_leave(counts)[place] * died * (fractions.of_exits(time) == HALF)
    was_due = np.minimum(was_due, 1 - 1e-9)  # so that the row itself stays possible
    return possible.with_another(was_due[possible.row], upper=moment(time + HALF)[possible.row])


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Rows seen from ``entry`` that died in [lower, upper]; ``upper`` is infinite if alive."""

    entry: Array
    lower: Array
    upper: Array
    weight: Array
    grid: Array | None  # the bounds within which deaths are known, or None if times are exact
    possible: PossibleIntervals | None = None  # where some rows may be read in more than one way

    @property
    def exact(self) -> bool:
        return self.grid is None

    @cached_property
    def died(self) -> Array:
        return np.isfinite(self.upper)

    @cached_property
    def exit(self) -> Array:
        return np.where(self.died, self.upper, self.lower)

    @property
    def has_design(self) -> bool:
        raise NotImplementedError

    @property
    def effective_share(self) -> float:
        """Kish's effective size, over the number of people."""
        raise NotImplementedError

    def design_covariance(self, values: Array) -> Array:
        """The design-based covariance of the weighted totals of each row's values."""
        raise NotImplementedError

    def on_breaks(self, breaks: Array) -> Self:
        """The observations, with times that miss a break only by round-off moved onto it."""
        entry, lower, upper = (
            snap(times, breaks) for times in (self.entry, self.lower, self.upper)
        )
        grid = None if self.grid is None else snap(self.grid, breaks)
        return replace(self, entry=entry, lower=lower, upper=upper, grid=grid)

    def mean_of(self, bound: str, function: Callable[[Array], Array] = np.asarray) -> Array:
        """Each row's "entry" or "upper", or a function of it, averaged over its intervals."""
        if self.possible is None:
            return function(getattr(self, bound))
        row, chance = self.possible.row, self.possible.chance
        values = function(getattr(self.possible, bound))
        return np.bincount(row, chance * values) / np.bincount(row, chance)

    def as_intervals(self, shares: Array) -> Observations:
        """A row for each possible interval, with its share of the weight."""
        assert self.possible is not None
        row, _, entry, lower, upper = self.possible
        weight = self.weight[row] * shares
        return Observations(entry=entry, lower=lower, upper=upper, weight=weight, grid=self.grid)

    @cached_property
    def thinned(self) -> Observations:
        """The middle row of every ten in order of time, with the weight of them all."""
        order = np.lexsort((self.lower, self.died))
        kept, firsts = order[5::10], np.arange(0, len(order), 10)
        weight = np.add.reduceat(self.weight[order], firsts)[: len(kept)]
        entry, lower, upper = self.entry[kept], self.lower[kept], self.upper[kept]
        return Observations(entry=entry, lower=lower, upper=upper, weight=weight, grid=self.grid)

    @property
    def deaths_at_zero(self) -> int:
        """How many records end in death at exactly time 0."""
        return 0

    def crude_location(self) -> float:
        """The log of time at risk per death, which is where our solver starts."""
        time_at_risk = self.weight @ (self.exit - self.entry)
        if time_at_risk == 0:
            raise InputError("Nobody spends any time at risk, so nothing can be fitted.")
        return float(np.log(time_at_risk / self.weight[self.died].sum()))

    def typical_time_of_death(self) -> float:
        """The mean time of death or, if all deaths are at 0, the time at risk per death."""
        mean = np.average(self.upper[self.died], weights=self.weight[self.died])
        return float(mean or np.exp(self.crude_location()))

    def library_job(
        self, distribution: str, covariates: Callable[[], pd.DataFrame] | None = None
    ) -> ParametricJob | None:
        """These rows as a job for lifelines, if it has the distribution."""
        if distribution not in FITTERS:
            return None
        return ParametricJob(
            distribution=distribution,
            entry=self.entry,
            lower=self.lower,
            upper=self.upper,
            weight=self.weight,
            exact=self.exact,
            covariates=covariates,
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class RecordObservations(Observations):
    records: Records
    row_of_record: Array

    @classmethod
    def of(cls, records: Records, *, merge_alike: bool) -> RecordObservations:
        """A row for each record or, to save work, for each set of records that are alike."""
        if not records.event.any():
            raise InputError("There are no deaths, so nothing can be fitted. Check event_value=.")
        entry, lower = records.observed_period
        last_possible = records.time + 1 if records.completed else records.time
        upper = np.where(records.event, last_possible, np.inf)
        weight = records.relative_weight
        first = row_of_record = np.arange(len(records))
        if merge_alike:
            bounds = pd.DataFrame({"entry": entry, "lower": lower, "upper": upper})
            if records.observed_fractions is not None:
                bounds["later"] = records.share_entering_later
            row_of_record = bounds.groupby(list(bounds)).ngroup().to_numpy()
            _, first = np.unique(row_of_record, return_index=True)
            entry, lower, upper = entry[first], lower[first], upper[first]
            weight = np.bincount(row_of_record, weight)
        possible = None
        if records.observed_fractions is not None:
            possible = possible_intervals(records, first)
            entry, lower = possible.entry[: len(first)], possible.lower[: len(first)]
        return cls(
            entry=entry,
            lower=lower,
            upper=upper,
            weight=weight,
            grid=np.arange(records.time.max() + 2) if records.completed else None,
            possible=possible if possible and len(possible.row) > len(first) else None,
            records=records,
            row_of_record=row_of_record,
        )

    @property
    def has_design(self) -> bool:
        return self.records.has_design

    @property
    def effective_share(self) -> float:
        return _effective_share(self.records)

    @property
    def deaths_at_zero(self) -> int:
        return self.records.deaths_at_exactly_zero

    def design_covariance(self, values: Array) -> Array:
        weighted = values.take(self.row_of_record, axis=0)
        weighted *= self.records.relative_weight[:, None]
        return self.records.sampling_units.covariance(weighted)


def _effective_share(records: Records) -> float:
    return records.effective_people_per_weight / records.people_per_weight


def refuse_deaths_at_zero(rows: Observations) -> None:
    """For a shape whose density at 0 can be made infinite, so that it has no maximum."""
    if rows.deaths_at_zero:
        raise InputError(
            f"{rows.deaths_at_zero:,} deaths are at exactly time 0, which only a constant hazard "
            f"can give. {_IF_COMPLETED} Otherwise fit a life table."
        )


def fitting_notes(sample: Sample, records: Records) -> list[Note]:
    """What any parametric fit to these records should say of their times."""
    notes = sample.observed_fraction_notes()
    if records.deaths_in_years:
        notes.append(
            caution(
                f"From {YEARS_FROM} months on, most ages at death are whole years, so the fit "
                "takes those deaths as earlier than they were.",
                advice="Fit a life table with yearly breaks there.",
            )
        )
    return notes


def deaths_at_zero_notes(rows: Observations) -> list[Note]:
    if not rows.deaths_at_zero:
        return []
    return [
        caution(
            f"{rows.deaths_at_zero:,} deaths are at exactly time 0, and add no time at risk.",
            advice=_IF_COMPLETED,
        )
    ]


@dataclass(frozen=True, eq=False, kw_only=True)
class TableObservations(Observations):
    """A row for the deaths of each closed interval, and then one for each one's survivors.

    That makes the deaths binomial among the exposed.
    """

    table: ActuarialCurve
    intervals: Array  # those of the table that are used

    @classmethod
    def of(cls, table: ActuarialCurve) -> TableObservations:
        used = np.flatnonzero((table.exposed > 0) & np.isfinite(table.breaks[1:]))
        start, end = table.breaks[used], table.breaks[used + 1]
        deaths = table.counts.deaths[used]
        if not deaths.any():
            raise InputError("There are no deaths in a closed interval, so nothing can be fitted.")
        weight = np.append(deaths, table.exposed[used] - deaths)
        if table.survey_records is not None:
            weight *= table.survey_records.people_per_weight
        return cls(
            entry=np.tile(start, 2),
            lower=np.append(start, end),
            upper=np.append(end, np.full(len(used), np.inf)),
            weight=weight,
            grid=table.breaks[: used[-1] + 2],
            table=table,
            intervals=used,
        )

    @property
    def has_design(self) -> bool:
        return self.table.survey_records is not None

    @property
    def effective_share(self) -> float:
        records = self.table.survey_records
        return 1.0 if records is None else _effective_share(records)

    def design_covariance(self, values: Array) -> Array:
        """An interval's total is n (q × that of a death + p × that of a survivor), linear in q."""
        of_dying, of_surviving = np.split(values, 2)
        deaths, survivors = np.split(self.weight, 2)
        slope_on_q = (deaths + survivors)[:, None] * (of_dying - of_surviving)
        q_covariance = self.table.q_covariance[np.ix_(self.intervals, self.intervals)]
        return slope_on_q.T @ q_covariance @ slope_on_q
