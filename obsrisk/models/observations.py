"""Records or a life table, as the rows of a parametric likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from obsrisk.adapters.parametric import FITTERS, ParametricJob
from obsrisk.core.arrays import Array
from obsrisk.core.records import Records
from obsrisk.core.round_off import snap
from obsrisk.errors import InputError
from obsrisk.survival.actuarial_curve import ActuarialCurve


@dataclass(frozen=True, eq=False, kw_only=True)
class Observations:
    """Rows seen from ``entry`` that died in [lower, upper]; ``upper`` is infinite if alive."""

    entry: Array
    lower: Array
    upper: Array
    weight: Array
    grid: Array | None  # the bounds within which deaths are known, or None if times are exact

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

    def design_covariance(self, values: Array) -> Array:
        """The design-based covariance of the weighted totals of each row's values."""
        raise NotImplementedError

    def on_breaks(self, breaks: Array) -> Self:
        """The same rows, with times that miss a break only by round-off moved onto it."""
        entry, lower, upper = (
            snap(times, breaks) for times in (self.entry, self.lower, self.upper)
        )
        grid = None if self.grid is None else snap(self.grid, breaks)
        return replace(self, entry=entry, lower=lower, upper=upper, grid=grid)

    def crude_location(self) -> float:
        """The log of time at risk per death, which is where our solver starts."""
        time_at_risk = self.weight @ (self.exit - self.entry)
        if time_at_risk == 0:
            raise InputError("Nobody spends any time at risk, so nothing can be fitted.")
        return float(np.log(time_at_risk / self.weight[self.died].sum()))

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
        _check_deaths(records)
        entry, lower = records.entry_or_zero, records.time
        last_possible = lower + 1 if records.completed else lower
        upper = np.where(records.event, last_possible, np.inf)
        weight = records.relative_weight
        row_of_record = np.arange(len(records))
        if merge_alike:
            bounds = pd.DataFrame({"entry": entry, "lower": lower, "upper": upper})
            row_of_record = bounds.groupby(list(bounds)).ngroup().to_numpy()
            _, first = np.unique(row_of_record, return_index=True)
            entry, lower, upper = entry[first], lower[first], upper[first]
            weight = np.bincount(row_of_record, weight)
        return cls(
            entry=entry,
            lower=lower,
            upper=upper,
            weight=weight,
            grid=np.arange(lower.max() + 2) if records.completed else None,
            records=records,
            row_of_record=row_of_record,
        )

    @property
    def has_design(self) -> bool:
        return self.records.has_design

    def design_covariance(self, values: Array) -> Array:
        weighted = self.records.relative_weight[:, None] * values[self.row_of_record]
        return self.records.sampling_units.covariance(weighted)


def _check_deaths(records: Records) -> None:
    if not records.event.any():
        raise InputError("There are no deaths, so nothing can be fitted. Check event_value=.")
    if at_zero := deaths_at_exactly_zero(records):
        raise InputError(
            f"{at_zero:,} deaths are at exactly time 0, which a distribution cannot give. If "
            "times are completed units (0 means 'in the first month'), say so with "
            "completed=True (--completed). Otherwise fit a life table."
        )


def deaths_at_exactly_zero(records: Records) -> int:
    return 0 if records.completed else int((records.event & (records.time == 0)).sum())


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

    def design_covariance(self, values: Array) -> Array:
        """An interval's total is n (q × that of a death + p × that of a survivor), linear in q."""
        of_dying, of_surviving = np.split(values, 2)
        deaths, survivors = np.split(self.weight, 2)
        slope_on_q = (deaths + survivors)[:, None] * (of_dying - of_surviving)
        q_covariance = self.table.q_covariance[np.ix_(self.intervals, self.intervals)]
        return slope_on_q.T @ q_covariance @ slope_on_q
