"""One group's life table: its counts, the table that the formulas make of them, and its curve."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, least_from, ratio
from obsrisk.core.curves import Curve
from obsrisk.core.inference.intervals import (
    delta_variance,
    log_ci,
    log_log_ci,
    standard_errors,
    upper_risk_if_none,
)
from obsrisk.core.records.records import Records
from obsrisk.core.round_off import snap, tolerance
from obsrisk.survival.life_table import actuarial, design_variance
from obsrisk.survival.life_table.counts import (
    IntervalCounts,
    count_intervals,
    count_unweighted,
    merge_cells,
    share_replaced,
)
from obsrisk.survival.life_table.finer import FinerCounts, finer_breaks, unit_cells


class _Estimates(NamedTuple):
    survival: Array
    hazard: Array
    density: Array
    median_residual: Array
    density_at_median: Array


class _StandardErrors(NamedTuple):
    q: Array
    survival: Array
    hazard: Array
    density: Array
    median_residual: Array


def exposed_of(counts: IntervalCounts) -> Array:
    halves = actuarial.exposed(counts.entering, counts.late_entries, counts.withdrawn)
    if counts.timing is None:
        return halves
    exposed = halves + counts.timing
    rounding_error = 1e-12 * (counts.entering + counts.late_entries)
    return np.where(exposed > rounding_error, exposed, 0)


@dataclass(frozen=True, eq=False)
class ActuarialCurve(Curve):
    """Counts in intervals [start, end). As a curve, survival is straight within an interval."""

    breaks: Array
    counts: IntervalCounts
    survey_records: Records | None = None  # kept only for design-based or robust standard errors
    has_replacements: bool = False  # some enter on a break where others leave alive
    effective_people_per_weight: float = 1.0  # effective people, for exact confidence intervals
    cells: FinerCounts | None = None  # finer counts, if half exposure may bias these

    @cached_property
    def actuarial_exposed(self) -> Array:
        return exposed_of(self.counts)

    @cached_property
    def exposed(self) -> Array:
        """Raised to the deaths where late entries leave it under them, so that q is at most 1."""
        return np.maximum(self.actuarial_exposed, self.counts.deaths)

    @cached_property
    def q(self) -> Array:
        return actuarial.chance_of_dying(self.counts.deaths, self.exposed)

    @cached_property
    def q_covariance(self) -> Array:
        if self.survey_records is None:
            return np.diag(np.nan_to_num(actuarial.binomial_variance(self.q, self.exposed)))
        return design_variance.q_covariance(self.survey_records, self.breaks, self.q, self.exposed)

    @cached_property
    def first_interval(self) -> int:
        """The first with anybody in it. Survival is given survival to its start."""
        return int(np.argmax(self.exposed > 0))

    @cached_property
    def survival_at_breaks(self) -> Array:
        first = self.first_interval
        survival = np.full(len(self.breaks), np.nan)
        survival[first:] = np.append(1, actuarial.survival(self.q[first:]))
        return np.where(np.isinf(self.breaks), np.nan, survival)

    # The tidy table

    def table(self, confidence: float) -> pd.DataFrame:
        estimates, se = self.estimates, self.se
        columns = {
            "start": self.breaks[:-1],
            "end": self.breaks[1:],
            "entering": self.counts.entering,
            "late_entries": self.counts.late_entries,
            "withdrawn": self.counts.withdrawn,
            "exposed": self.exposed,
            "deaths": self.counts.deaths,
            "q": self.q,
            "q_se": se.q,
        }
        for name, value, own_se, ci_of in (
            ("survival", estimates.survival, se.survival, log_log_ci),
            ("hazard", estimates.hazard, se.hazard, log_ci),
            ("density", estimates.density, se.density, log_ci),
        ):
            columns[name] = value
            columns[f"{name}_se"] = own_se
            columns[f"{name}_lower"], columns[f"{name}_upper"] = ci_of(value, own_se, confidence)
        for name, (has_no_deaths, lower, upper) in self._exact_cis(confidence).items():
            columns[f"{name}_lower"] = np.where(has_no_deaths, lower, columns[f"{name}_lower"])
            columns[f"{name}_upper"] = np.where(has_no_deaths, upper, columns[f"{name}_upper"])
        columns["median_residual"] = estimates.median_residual
        columns["median_residual_se"] = se.median_residual
        return pd.DataFrame(columns)

    def _exact_cis(self, confidence: float) -> dict[str, tuple[Array, float | Array, Any]]:
        """Where each column rests on no deaths, and its exact confidence limits there."""
        estimates = self.estimates
        most_q = upper_risk_if_none(self.exposed * self.effective_people_per_weight, confidence)
        fewest = self.fewest_at_risk(self.data_start, self.breaks[1:])
        most_density = actuarial.density(self.survival_at_breaks[:-1], most_q, self._width)
        return {
            "survival": (estimates.survival == 1, 1 - upper_risk_if_none(fewest, confidence), 1),
            "hazard": (estimates.hazard == 0, 0, actuarial.hazard(most_q, self._width)),
            "density": (estimates.density == 0, 0, most_density),
        }

    @property
    def _width(self) -> Array:
        is_open = np.isinf(self.breaks[1:])
        return np.where(is_open, np.nan, np.diff(self.breaks))

    @cached_property
    def se(self) -> _StandardErrors:
        if self.survey_records is None:
            return self._textbook_se(self.estimates)
        return self._design_se(self.estimates)

    @cached_property
    def estimates(self) -> _Estimates:
        at_breaks, width = self.survival_at_breaks, self._width
        survival = np.where(self.exposed > 0, at_breaks[1:], np.nan)
        hazard = actuarial.hazard(self.q, width)
        density = actuarial.density(at_breaks[:-1], self.q, width)
        median, density_at_median = actuarial.median_residual(self.breaks, at_breaks, density)
        return _Estimates(survival, hazard, density, median, density_at_median)

    def _textbook_se(self, estimates: _Estimates) -> _StandardErrors:
        q, exposed = self.q, self.exposed
        return _StandardErrors(
            q=np.sqrt(actuarial.binomial_variance(q, exposed)),
            survival=actuarial.greenwood_se(estimates.survival, q, exposed),
            hazard=actuarial.hazard_se(estimates.hazard, q, self.counts.deaths),
            density=actuarial.density_se(estimates.density, q, exposed),
            median_residual=actuarial.median_residual_se(
                self.survival_at_breaks[:-1], exposed, estimates.density_at_median
            ),
        )

    def _design_se(self, estimates: _Estimates) -> _StandardErrors:
        q, covariance = self.q, self.q_covariance
        q_se = np.where(self.exposed > 0, standard_errors(covariance), np.nan)
        starts = self.breaks[:-1]
        medians = starts + np.nan_to_num(estimates.median_residual)
        log_ratio_gradient = self._log_gradient(medians) - self._log_gradient(starts)
        return _StandardErrors(
            q=q_se,
            survival=design_variance.survival_se(estimates.survival, q, covariance),
            hazard=design_variance.hazard_se(estimates.hazard, q, q_se),
            density=design_variance.density_se(estimates.density, q, covariance),
            median_residual=design_variance.median_residual_se(
                self.survival_at_breaks[:-1],
                delta_variance(log_ratio_gradient, covariance),
                estimates.density_at_median,
            ),
        )

    # The curve

    def survival_at(self, times: Array) -> Array:
        """S₀ (1 − q × the share of the interval that has passed)."""
        interval, share = self._locate(times)
        survival = self.survival_at_breaks[interval] * (1 - share * self.q[interval])
        afterwards = 0 if self._everyone_dies else np.nan
        survival = np.where(times <= self.knots[-1], survival, afterwards)
        return np.where(times >= self.data_start, survival, np.nan)

    def log_covariance(self, times: Array) -> Array:
        gradient = self._log_gradient(times)
        return gradient @ self.q_covariance @ gradient.T

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        first = max(int(np.searchsorted(self.breaks, start, side="right")) - 1, self.first_interval)
        lasts = np.searchsorted(self.breaks, ends) - 1
        return least_from(self.exposed, first, lasts) * self.effective_people_per_weight

    @property
    def data_start(self) -> float:
        return float(self.breaks[self.first_interval])

    @property
    def data_end(self) -> float:
        return np.inf if self._everyone_dies else float(self.knots[-1])

    @property
    def knots(self) -> Array:
        return self.breaks[~np.isnan(self.survival_at_breaks)]

    @property
    def _everyone_dies(self) -> bool:
        return bool((self.survival_at_breaks == 0).any())

    def _locate(self, times: Array) -> tuple[Array, Array]:
        """The interval that each time closes or lies in, and the share of it that has passed."""
        interval = np.searchsorted(self.breaks, times) - 1
        interval = np.clip(interval, self.first_interval, len(self.q) - 1)
        share = ratio(times - self.breaks[interval], np.diff(self.breaks)[interval])
        return interval, np.clip(share, 0, 1)

    def _log_gradient(self, times: Array) -> Array:
        """The slope of ln S(t) on each q: −s / (1 − s q), for the share s of that interval."""
        interval, share = self._locate(times)
        intervals_passed = interval + share
        shares = np.clip(intervals_passed[:, None] - np.arange(len(self.q)), 0, 1)
        return -ratio(shares, 1 - shares * self.q, otherwise=0)


def count_records(records: Records, breaks: Array) -> ActuarialCurve:
    """A time that misses a break only by round-off is on it."""
    if records.is_weighted or records.entry is not None or records.has_design:
        curve = _count_any(records, breaks)
    else:
        curve = _count_plain(records, breaks)
    counts = curve.counts
    if not (counts.withdrawn.any() or counts.late_entries.any()):
        return replace(curve, cells=None)  # with nobody half exposed, any breaks are exact
    if records.observed_fractions is not None:
        return replace(curve, cells=unit_cells(records, breaks))
    return curve


def _count_plain(records: Records, breaks: Array) -> ActuarialCurve:
    """The curve with no weights or late entry, whose cells are counted once and then added up."""
    fine = breaks if records.observed_fractions else finer_breaks(breaks)
    firsts = np.searchsorted(fine, breaks)
    lowered = fine - tolerance(fine, records.time)
    lowered[firsts] = breaks - tolerance(breaks, records.time)
    lowered = np.maximum(np.minimum.accumulate(lowered[::-1])[::-1], 0)  # still in rising order
    in_cells = count_unweighted(records.time, records.event, lowered)
    return ActuarialCurve(breaks, merge_cells(in_cells, firsts[:-1]), cells=_cells(fine, in_cells))


def _count_any(records: Records, breaks: Array) -> ActuarialCurve:
    cells = None
    if records.observed_fractions is None:
        fine = finer_breaks(breaks)
        cells = _cells(fine, count_intervals(_snapped(records, fine), fine))
    elif records.entry is not None:
        records = records.in_exact_time()
    records = _snapped(records, breaks)
    return ActuarialCurve(
        breaks,
        count_intervals(records, breaks),
        survey_records=records if records.has_design else None,
        has_replacements=bool(share_replaced(records, breaks).any()),
        effective_people_per_weight=records.effective_people_per_weight,
        cells=cells,
    )


def _snapped(records: Records, breaks: Array) -> Records:
    entry = None if records.entry is None else snap(records.entry, breaks)
    return replace(records, time=snap(records.time, breaks), entry=entry)


def _cells(breaks: Array, counts: IntervalCounts) -> FinerCounts:
    return FinerCounts(breaks, counts.deaths, np.maximum(exposed_of(counts), counts.deaths))
