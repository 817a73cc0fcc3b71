"""The Kaplan-Meier curve."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.cohort import Cohort, groups, require_cohort
from obsrisk.core.columns import Array, Names, group_name, ratio, stack
from obsrisk.core.curves import KnownCurve
from obsrisk.core.inference import log_log_limits, percent, tail
from obsrisk.core.influence import StepInfluence
from obsrisk.core.records import Records, RiskSets
from obsrisk.core.units import round_breaks, time_label
from obsrisk.errors import silenced, warn
from obsrisk.plots.series import Series, draw_with_risk_rows
from obsrisk.survival.curve_result import CurveResult


class ProductLimit(KnownCurve):
    """One group's steps, at every time at which somebody died or left."""

    def __init__(self, records: Records) -> None:
        self.records = records
        self.sets = RiskSets.at(records, np.unique(records.time))
        self.at_risk = self.sets.total(records.weight)
        self.deaths = self.sets.leaving(records.weight * records.event)
        self.people = self.sets.total(records.count)
        self.people_dying = self.sets.leaving(records.count * records.event)
        # Counts of people are exact, where sums of weights leave rounding error.
        self.spared = np.where(self.people > self.people_dying, self.at_risk - self.deaths, 0)
        self.steps = np.cumprod(np.where(self.deaths > 0, ratio(self.spared, self.at_risk, 0), 1))
        self.greenwood = ratio(self.deaths, self.at_risk * self.spared, 0)

    def influence(self) -> StepInfluence:
        """On the log of survival, with its sign turned."""
        jumps = self.records.event * ratio(1, self.spared, 0)[self.sets.last - 1]
        mix = np.ones((len(self.steps), 1))
        return StepInfluence.of_counting(
            self.records, self.sets, jumps=jumps[:, None], drifts=self.greenwood[:, None], mix=mix
        )

    def table(self, confidence: float) -> pd.DataFrame:
        # lifelines takes weights as counts of people, which is wrong for a survey.
        records, designed = self.records, self.records.clusters is not None
        variance = self.influence().variance() if designed else np.cumsum(self.greenwood)
        se = np.where(self.steps > 0, self.steps * np.sqrt(variance), np.nan)
        lower, upper = log_log_limits(self.steps, se, confidence)
        left = records.count * ~(records.event | records.handed_on)
        table = {"time": self.sets.times, "at_risk": self.people, "deaths": self.people_dying}
        table["censored"] = self.sets.leaving(left)
        if records.sampling is not None:
            table |= {"weighted_at_risk": self.at_risk, "weighted_deaths": self.deaths}
        return pd.DataFrame(
            table | {"survival": self.steps, "se": se, "lower": lower, "upper": upper}
        )

    def _step(self, times: Array) -> Array:
        return np.searchsorted(self._knots(), times, side="right") - 1

    def _survival(self, times: Array) -> Array:
        values = np.append(self.steps, 1)[self._step(times)]
        return np.where(times <= self._data_end(), values, np.nan)

    def _log_covariance(self, times: Array) -> Array:
        at = self._step(times)
        if self.records.clusters:
            return self.influence().covariance(at)
        return np.append(np.cumsum(self.greenwood), 0)[np.minimum.outer(at, at)]

    def _data_end(self) -> float:
        return float(self._knots()[-1]) if self.steps[-1] > 0 else np.inf

    def _knots(self) -> Array:
        return self.sets.times + self.records.completed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KaplanMeier(CurveResult):
    """A Kaplan-Meier result. As a curve it is NaN past the last record."""


def kaplan_meier(cohort: Cohort, *, by: Names = None, confidence: float = 0.95) -> KaplanMeier:
    """The product-limit curve, with log-log limits and a plot with numbers at risk.

    Someone censored at t is at risk at t. Errors are Greenwood's, or design-based if the cohort
    has a design. ``backend`` is the lifelines fitter, or a dict of them by group.

    >>> data = pd.DataFrame({"months": [0, 3, 3, 8], "died": [1, 1, 0, 0]})
    >>> curve = ob.kaplan_meier(ob.Cohort(data, time="months", event="died", unit="month"))
    >>> curve.survival([0, 5]).round(3).tolist()
    [0.75, 0.5]
    """
    notes = list(require_cohort(cohort).notes)
    tail(confidence)
    parts = [(labels, ProductLimit(part)) for labels, part in groups(cohort, by, notes)]
    backends = {}
    if cohort._records.entry is None:  # lifelines has other rules for entry at a time of death
        backends = {tuple(labels.values()): _fit(part, confidence) for labels, part in parts}
    elif any(_has_gap(part) for _, part in parts):
        notes.append(
            warn(
                "With delayed entry, there is a time at which nobody is left at risk though "
                "others enter later. Survival after it is not known from these records."
            )
        )
    return _result(parts, unit=cohort.unit, notes=notes, confidence=confidence, backends=backends)


def _fit(part: ProductLimit, confidence: float) -> Any:
    from lifelines import KaplanMeierFitter

    left = part.sets.leaving(part.records.weight * ~part.records.event)
    weights = np.concatenate([part.deaths, left]) * part.records.count.sum() / part.at_risk[0]
    times, died = np.tile(part.sets.times, 2), np.repeat([True, False], len(left))
    used = weights > 0
    with silenced():
        return KaplanMeierFitter(alpha=1 - confidence).fit(
            times[used], died[used], weights=weights[used]
        )


def _has_gap(part: ProductLimit) -> bool:
    gone = part.sets.leaving(part.records.count * ~part.records.handed_on)
    return bool(((part.people > 0) & (gone >= part.people))[:-1].any())


def _result(
    parts: Sequence[tuple[dict[str, Any], ProductLimit]],
    *,
    unit: str,
    notes: Sequence[str],
    confidence: float,
    backends: dict[tuple[Any, ...], Any],
) -> KaplanMeier:
    tables = [(labels, part.table(confidence)) for labels, part in parts]
    records = parts[0][1].records
    end = max(part._knots()[-1] for _, part in parts)
    ticks = round_breaks(end, unit, 7, whole=records.completed)[:-1]
    at_ticks = [RiskSets.at(part.records, ticks).total(part.records.count) for _, part in parts]
    names = [group_name(labels) for labels, _ in parts]
    series = [
        step_series(name, table, "survival", 1, records.completed)
        for name, (_, table) in zip(names, tables, strict=True)
    ]
    view = partial(
        draw_with_risk_rows,
        counts=pd.DataFrame(at_ticks, index=names, columns=ticks),
        series=series,
        xlabel=time_label(unit),
        ylabel="Survival probability",
        legend_title=", ".join(map(str, parts[0][0])) or None,
    )
    method = [
        f"Time is in {unit}s. Someone censored at t is at risk at t. Numbers at risk count people "
        "just before each time, unweighted.",
        ("" if records.clusters else "Errors are Greenwood's. ")
        + f"Limits are {percent(confidence)}, log-log.",
    ]
    if records.completed:
        method.append("The row for t gives survival through that unit; the curve steps at t + 1.")
    fitted = {k: backends[k] for labels, _ in parts if (k := tuple(labels.values())) in backends}
    fitters = {key[0] if len(key) == 1 else key: fit for key, fit in fitted.items()}
    return KaplanMeier(
        title="Kaplan-Meier survival",
        notes=[*notes, *method],
        backend=fitters if len(fitters) > 1 else next(iter(fitters.values()), None),
        unit=unit,
        _table=stack(tables),
        _views={"survival": view},
        _curves=parts,
        _rebuild=partial(_result, unit=unit, notes=notes, confidence=confidence, backends=backends),
    )


def step_series(
    label: str, table: pd.DataFrame, column: str, origin: float, completed: bool
) -> Series:
    """A table of steps as a series that starts from ``origin`` at time 0."""
    values = np.vstack([np.full(3, origin), table[[column, "lower", "upper"]]])
    changes = np.append(True, np.diff(values[:, 0]) != 0)
    changes[-1] = True
    y, lower, upper = values[changes].T
    return Series(np.append(0, table["time"] + completed)[changes], y, lower, upper, label, "steps")
