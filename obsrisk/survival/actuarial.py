"""The arithmetic of one actuarial life table."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from obsrisk.core.columns import Array, ratio
from obsrisk.core.curves import KnownCurve
from obsrisk.core.inference import log_limits, log_log_limits
from obsrisk.core.records import Records

_BLOCK = 1 << 16  # rows that stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Actuarial(KnownCurve):
    """Counts in intervals [start, end). As a curve, survival is straight within an interval."""

    breaks: Array
    entering: Array
    deaths: Array
    withdrawn: Array
    late: Array
    sample: Records | None = None  # kept only where the errors are design-based

    @classmethod
    def of_records(cls, records: Records, breaks: Array) -> Actuarial:
        plain = records.frequency is None and records.sampling is None and records.entry is None
        if plain:
            living, dead = _count_leaving(records, breaks)
            late = np.zeros(len(breaks) - 1)
            counts = (living + dead)[:-1], dead[:-1] - dead[1:], living[:-1] - living[1:], late
        else:
            totals = records.weight @ _memberships(records, breaks)
            counts = _counts(totals.reshape(4, -1))
        return cls(breaks, *counts, records if records.clusters else None)

    @cached_property
    def exposed(self) -> Array:
        return np.maximum(self.entering + (self.late - self.withdrawn) / 2, self.deaths)

    @cached_property
    def q(self) -> Array:
        return ratio(self.deaths, self.exposed)

    @cached_property
    def first(self) -> int:
        """The first interval with anybody in it. Survival is given survival to its start."""
        return int(np.argmax(self.exposed > 0))

    @cached_property
    def at_breaks(self) -> Array:
        survival = np.full(len(self.breaks), np.nan)
        survival[self.first :] = np.append(1, np.cumprod(1 - self.q[self.first :]))
        return np.where(np.isinf(self.breaks), np.nan, survival)

    def q_covariance(self) -> Array:
        q = np.nan_to_num(self.q)
        if self.sample is None:
            return np.diag(ratio(q * (1 - q), self.exposed, 0))
        size, count = len(self.breaks) + 1, len(q)
        died, left, late, prompt = (np.eye(size, count, -1),) * 4
        after = np.triu(np.ones((size, count)))
        exposure = [-after, -after - left / 2, after + late / 2, after + prompt]
        link = np.vstack([died - q * exposure[0], *(-q * part for part in exposure[1:])])
        link *= ratio(1, self.exposed, 0)
        rows = sparse.diags(self.sample.weight) @ _memberships(self.sample, self.breaks)
        used = np.unique(rows.indices)
        return link[used].T @ self.sample.units.covariance(rows[:, used]) @ link[used]

    def table(self, confidence: float) -> pd.DataFrame:
        q, closed = self.q, np.isfinite(self.breaks[1:])
        width = np.where(closed, np.diff(self.breaks), np.nan)
        covariance = self.q_covariance()
        q_se = np.sqrt(np.maximum(np.diag(covariance), 0)) + 0 * q
        over_p = np.nan_to_num(ratio(1, 1 - q, 0))
        earlier = over_p @ np.triu(covariance, 1)
        greenwood = np.cumsum(over_p**2 * np.diag(covariance) + 2 * over_p * earlier)
        survival = self.at_breaks[1:] + 0 * q
        survival_se = survival * np.sqrt(np.maximum(greenwood, 0))
        hazard, density = 2 * q / (width * (2 - q)), self.at_breaks[:-1] * q / width
        relative = ratio(q_se, q)
        hazard_se = hazard * relative * 2 / (2 - q)
        spread = np.append(0, greenwood[:-1]) + relative**2 - 2 * ratio(earlier, q)
        density_se = density * np.sqrt(np.maximum(spread, 0))
        columns = {"start": self.breaks[:-1], "end": self.breaks[1:], "entering": self.entering}
        columns |= {"late_entries": self.late, "withdrawn": self.withdrawn}
        columns |= {"exposed": self.exposed, "deaths": self.deaths, "q": q, "q_se": q_se}
        for name, value, se, limits in (
            ("survival", survival, survival_se, log_log_limits),
            ("hazard", hazard, hazard_se, log_limits),
            ("density", density, density_se, log_limits),
        ):
            lower, upper = limits(value, se, confidence)
            columns |= {name: value, f"{name}_se": se}
            columns |= {f"{name}_lower": lower, f"{name}_upper": upper}
        median, median_se = self._median_residual(density, covariance)
        return pd.DataFrame(columns | {"median_residual": median, "median_residual_se": median_se})

    def _median_residual(self, density: Array, covariance: Array) -> tuple[Array, Array]:
        """From each interval's start, the time by which half of those alive have died."""
        half = self.at_breaks[:-1] / 2
        below = self.at_breaks[1:] <= half[:, None]
        found, at = below.any(axis=1) & (half > 0), below.argmax(axis=1)
        slope = np.where(found, density[at], np.nan)
        time = self.breaks[at] + ratio(self.at_breaks[at] - half, slope)
        spread = ratio(1, self.exposed)
        if self.sample is not None and found.any():
            change = self._gradient(time[found]) - self._gradient(self.breaks[:-1][found])
            spread[found] = np.maximum(((change @ covariance) * change).sum(axis=1), 0)
        return time - self.breaks[:-1], ratio(half * np.sqrt(spread), slope)

    def _place(self, times: Array) -> tuple[Array, Array]:
        """The interval that each time closes or lies in, and the share of it that has passed."""
        at = np.clip(np.searchsorted(self.breaks, times) - 1, self.first, len(self.q) - 1)
        return at, np.clip(ratio(times - self.breaks[at], np.diff(self.breaks)[at]), 0, 1)

    def _gradient(self, times: Array) -> Array:
        """The derivatives of log survival at these times with respect to each q."""
        at, share = self._place(times)
        passed = np.clip((at + share)[:, None] - np.arange(len(self.q)), 0, 1)
        return np.nan_to_num(-ratio(passed, 1 - passed * self.q, 0))

    def _survival(self, times: Array) -> Array:
        at, share = self._place(times)
        values = self.at_breaks[at] * (1 - share * self.q[at])
        extinct = (self.at_breaks == 0).any()
        return np.where(times <= self._knots()[-1], values, 0 if extinct else np.nan)

    def _log_covariance(self, times: Array) -> Array:
        gradient = self._gradient(times)
        return gradient @ self.q_covariance() @ gradient.T

    def _data_end(self) -> float:
        return np.inf if (self.at_breaks == 0).any() else float(self._knots()[-1])

    def _knots(self) -> Array:
        return self.breaks[~np.isnan(self.at_breaks)]


def _count_leaving(records: Records, breaks: Array) -> tuple[Array, Array]:
    """How many of the living, and of the dead, have a time of at least each break."""

    # Floats of 0 or more sort as their bits do, which leaves the sign bit free to mark the dead.
    def keys(times: Array, dead: Array) -> Array:
        return np.abs(times).view(np.uint64) | np.left_shift(dead, 63, dtype=np.uint64)

    edges = keys(np.append(breaks, np.inf), np.array([[False], [True]]))
    below = np.zeros(edges.shape)
    for start in range(0, len(records), _BLOCK):
        times, dead = (a[start : start + _BLOCK] for a in (records.time, records.event))
        if len(breaks) <= 12:  # a few passes are quicker than a sort
            for i, edge in enumerate([*breaks, np.inf]):
                count, died = (
                    np.count_nonzero(under := times < edge),
                    np.count_nonzero(under & dead),
                )
                below[:, i] += count - died, died
        else:
            (block := keys(times, dead)).sort()
            below += np.searchsorted(block, edges)
    return below[0, -1] - below[0, :-1], below[1, -1] - below[1, :-1]


def _memberships(records: Records, breaks: Array) -> sparse.csr_matrix:
    """Where each row died, was withdrawn, entered late or entered on a break.

    Each of the four blocks has a column for every interval, with one before and one after. A row
    that is handed on to the same person's next row cancels that row's entry.
    """
    size = len(breaks) + 1

    def entry_cell(times: Array) -> Array:
        at = np.searchsorted(breaks, times, side="right")
        return at + size * np.where(times == breaks[at - 1], 3, 2)

    entry = np.zeros(len(records)) if records.entry is None else records.entry
    leaves = np.searchsorted(breaks, records.time, side="right") + size * ~records.event
    leaves[records.handed_on] = entry_cell(records.time[records.handed_on])
    cells = np.column_stack([entry_cell(entry), leaves]).ravel()
    signs = np.column_stack([np.ones(len(records)), 1 - 2.0 * records.handed_on]).ravel()
    starts = 2 * np.arange(len(records) + 1)
    return sparse.csr_matrix((signs, cells, starts), shape=(len(records), 4 * size))


def _counts(totals: Array) -> tuple[Array, Array, Array, Array]:
    """Entering, deaths, withdrawn and late entries, from the totals of the memberships."""
    deaths, withdrawn, late, prompt = totals
    # Summing from the far end gives an exact 0 once everyone has left.
    entering = np.cumsum((deaths + withdrawn - late - prompt)[::-1])[::-1] + prompt
    noise = 1e-12 * np.abs(totals).max()
    entering, late = (np.where(a > noise, a, 0) for a in (entering, late))
    return entering[1:-1], deaths[1:-1], withdrawn[1:-1], late[1:-1]
