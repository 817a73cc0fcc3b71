"""Who is at risk when, and sums over them in time linear in the rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse

from obsrisk.core.arrays import Array, count_up_to, sum_from_end
from obsrisk.core.records.records import Records


@dataclass(frozen=True, eq=False)
class RiskSets:
    """A risk set at each of ``times``, called a step: row i is in those from ``start[i]`` up to,
    but not including, ``stop[i]``."""

    times: Array
    start: Array
    stop: Array

    @classmethod
    def between(cls, opens: Array, closes: Array, times: Array) -> Self:
        """A row is at risk at t when ``opens < t <= closes``."""
        return cls(times, count_up_to(times, opens), count_up_to(times, closes))

    @classmethod
    def at(cls, records: Records, times: Array) -> Self:
        opens, closes = records.risk_period
        return cls.between(opens, closes, times)

    @classmethod
    def at_deaths(cls, records: Records, strata: Array | None = None) -> Self:
        """A step for each time of death, or for each such time of each stratum."""
        times = np.unique(records.time[records.event])
        pooled = cls.at(records, times)
        if strata is None:
            return pooled
        # Lay the strata end to end on one scale, so that no row's steps reach another stratum.
        stride = len(times) + 1
        offset = strata.astype(np.int64) * stride
        opens, closes = offset + pooled.start, offset + pooled.stop
        laid_out = cls.between(opens, closes, np.unique(closes[records.event]))
        pooled_step = laid_out.times % stride - 1
        return cls(times[pooled_step], laid_out.start, laid_out.stop)

    @property
    def last_step(self) -> Array:
        """Each row's last step, which for a death is the step of that death."""
        return self.stop - 1

    @cached_property
    def _leaving_less_entering(self) -> Any:
        """A matrix with a column for each row: −1 at its start, and +1 at its stop."""
        rows = len(self.start)
        places = np.column_stack([self.start, self.stop]).ravel()
        signs = np.tile([-1.0, 1.0], rows)
        shape = (len(self.times) + 1, rows)
        return sparse.csc_matrix((signs, places, 2 * np.arange(rows + 1)), shape=shape)

    def sum_at_risk(self, values: Array) -> Array:
        """At each step, the sum of the rows' ``values`` over its risk set.

        Those at risk are those who have yet to leave, less those who have yet to enter.
        """
        return sum_from_end(self._leaving_less_entering @ values)[1:]

    def sum_leaving(self, values: Array) -> Array:
        """At each step, the sum of the rows' ``values`` over those whose last step it is."""
        return np.bincount(self.stop, values, len(self.times) + 1)[1:]

    def sum_while_at_risk(self, values: Array) -> Array:
        """For each row, the sum of the steps' ``values`` over those at which it is at risk."""
        nothing_yet = np.zeros((1, *values.shape[1:]))
        running = np.concatenate([nothing_yet, np.cumsum(values, axis=0)])
        return running[self.stop] - running[self.start]
