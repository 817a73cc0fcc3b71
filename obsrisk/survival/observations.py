"""Records or a life table, as the rows of a parametric likelihood."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array
from obsrisk.core.records import Records
from obsrisk.errors import InputError
from obsrisk.survival.actuarial import Actuarial


@dataclass(frozen=True, eq=False)
class Observations:
    """Seen from ``entry``, and died in [lower, upper]; ``upper`` is infinite for the living."""

    entry: Array
    lower: Array
    upper: Array
    weight: Array
    source: Records | Actuarial
    row_of: Array  # each record's row here, or each row's interval in the life table
    grid: Array | None  # the bounds within which deaths are known, unless times are exact

    @classmethod
    def of_records(cls, records: Records, *, merge: bool = True) -> Observations:
        time, died = records.time, records.event
        if not died.any():
            raise InputError("There are no deaths, so nothing can be fitted. Check event_value=.")
        if not records.completed and (at_zero := (died & (time == 0)).sum()):
            raise InputError(
                f"{at_zero:,} deaths are at exactly time 0, which a distribution cannot give. If "
                "times are completed units (0 means 'in the first month'), say so with "
                "completed=True (--completed). Otherwise fit a life table."
            )
        entry = np.zeros(len(time)) if records.entry is None else records.entry
        rows = np.array([entry, time, np.where(died, time + records.completed, np.inf)])
        row_of, weight = np.arange(len(time)), records.relative_weight
        if merge:
            row_of = pd.DataFrame(rows.T).groupby([0, 1, 2]).ngroup().to_numpy()
            weight = np.bincount(row_of, weight)
            rows = rows[:, np.unique(row_of, return_index=True)[1]]
        grid = np.arange(time.max() + 2) if records.completed else None
        return cls(rows[0], rows[1], rows[2], weight, records, row_of, grid)

    @classmethod
    def of_table(cls, table: Actuarial) -> Observations:
        """In each closed interval, the deaths among the exposed are binomial."""
        used = np.flatnonzero((table.exposed > 0) & np.isfinite(table.breaks[1:]))
        start, end, deaths = table.breaks[used], table.breaks[used + 1], table.deaths[used]
        if not deaths.any():
            raise InputError("There are no deaths in a closed interval, so nothing can be fitted.")
        weight = np.append(deaths, table.exposed[used] - deaths)
        if table.sample is not None:
            weight *= table.sample.count.sum() / table.sample.weight.sum()
        lower, upper = np.append(start, end), np.append(end, np.full(len(used), np.inf))
        grid = table.breaks[: used[-1] + 2]
        return cls(np.tile(start, 2), lower, upper, weight, table, used, grid)

    @cached_property
    def died(self) -> Array:
        return np.isfinite(self.upper)

    @cached_property
    def exit(self) -> Array:
        return np.where(self.died, self.upper, self.lower)

    @property
    def designed(self) -> bool:
        source = self.source
        return (source.clusters if isinstance(source, Records) else source.sample) is not None

    def design_covariance(self, values: Array) -> Array:
        """The design-based covariance of the weighted totals of each row's values."""
        if isinstance(self.source, Records):
            weighted = self.source.relative_weight[:, None] * values[self.row_of]
            return self.source.units.covariance(weighted)
        (dying, living), exposed = np.split(values, 2), np.add(*np.split(self.weight, 2))
        link = exposed[:, None] * (dying - living)
        return link.T @ self.source.q_covariance()[np.ix_(self.row_of, self.row_of)] @ link
