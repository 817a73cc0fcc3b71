"""Cumulative incidence of one of several competing outcomes."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.cohort import Cohort, in_use, require_cohort, select
from obsrisk.core.columns import Array, Names, group_name, ratio
from obsrisk.core.events import spelling, still_observed
from obsrisk.core.inference import log_log_limits, percent, tail
from obsrisk.core.influence import StepInfluence
from obsrisk.core.records import Records
from obsrisk.core.result import Result
from obsrisk.core.units import time_label
from obsrisk.errors import InputError, listed
from obsrisk.plots.series import draw_series
from obsrisk.survival.kaplan_meier import ProductLimit, step_series


def cumulative_incidence(
    cohort: Cohort,
    *,
    cause: Any = 1,
    at: Sequence[float] | None = None,
    by: Names = None,
    confidence: float = 0.95,
) -> Result:
    """The chance of ending by ``cause`` by each time, when other outcomes compete.

    This is the Aalen-Johansen estimate, exact with ties, at the times ``at`` or at every time in
    the data. Errors are by the infinitesimal jackknife, as in R's ``survfit``, or design-based.

    >>> data = pd.DataFrame({"months": [2, 3, 9, 9], "outcome": ["loss", None, "birth", "loss"]})
    >>> cohort = ob.Cohort(data, time="months", cause="outcome", unit="month")
    >>> ob.cumulative_incidence(cohort, cause="loss", at=[2, 9]).table["incidence"].tolist()
    [0.25, 0.625]
    """
    notes = list(require_cohort(cohort).notes)
    tail(confidence)
    grid = None if at is None else columns.as_times(at, "at").ravel()
    ended, wanted = _outcomes(cohort, cause, notes)
    frame, records = select(cohort, columns.as_list(by), notes)
    if len(records) < len(cohort):
        kept = in_use(cohort, list(frame.columns), [])
        ended, wanted = ended[kept], wanted[kept]
    records = replace(records, event=ended)
    steps = [
        (labels, _aalen_johansen(records.take(rows), wanted[rows], confidence))
        for labels, rows in columns.split(frame, list(frame.columns))
    ]
    tables = steps if grid is None else [(labels, _on_grid(t, grid)) for labels, t in steps]
    notes += [
        f"Time is in {cohort.unit}s, and incidence at t includes the outcomes recorded at t. "
        "It is blank after the last record, unless everyone's outcome is known by then.",
        ("" if records.clusters else "Errors are by the infinitesimal jackknife. ")
        + f"Limits are {percent(confidence)}, log-log.",
    ]
    view = partial(
        draw_series,
        series=[step_series(group_name(k), t, "incidence", 0, records.completed) for k, t in steps],
        xlabel=time_label(cohort.unit),
        ylabel="Cumulative incidence",
        legend_title=", ".join(map(str, frame.columns)) or None,
        from_zero="y",
    )
    return Result(
        title=f"Cumulative incidence of {listed([cause])}",
        notes=notes,
        _table=columns.stack(tables),
        _views={"incidence": view},
    )


def _outcomes(cohort: Cohort, cause: Any, notes: list[str]) -> tuple[Array, Array]:
    """Which rows ended in any outcome, and which in the one asked for."""
    if cohort._cause is None:
        raise InputError("The cohort has no competing outcomes. Name their column with cause=.")
    column, event = cohort._data[cohort._cause], cohort._records.event
    blank = still_observed(column, cohort._censored_value)
    columns.refuse(column, event & blank, "names no outcome for an event", "Give each its cause.")
    # A row without the event may still have ended in another way, such as a live birth.
    other = ~event & ~blank & ~column.isin(column[event].unique()).to_numpy()
    if other.any() and not blank.any() and cohort._censored_value is None:
        raise InputError(
            f"Rows without the event have {listed(column[other].unique())} in {column.name!r}. "
            "Say which value means no outcome yet with Cohort(censored_value=...)."
        )
    ended = event | other
    outcomes = column[ended].unique()
    stored = cohort._data.attrs.get("codes", {}).get(column.name, {})
    named = [v for v in outcomes if spelling(cause) in (spelling(v), spelling(stored.get(v, v)))]
    if not named:
        raise InputError(
            f"No record ends by cause {cause!r}. Column {column.name!r} has {listed(outcomes)}."
        )
    rivals = listed(v for v in outcomes if v not in named) or "none"
    notes.append(f"Competing outcomes: {rivals}. {(~ended).sum():,} records are censored.")
    return ended, ended & column.isin(named).to_numpy()


def _aalen_johansen(records: Records, wanted: Array, confidence: float) -> pd.DataFrame:
    # lifelines adds random noise to tied times.
    curve = ProductLimit(records)
    share = ratio(np.append(1, curve.steps[:-1]), curve.at_risk, 0)
    rise = share * curve.sets.leaving(records.weight * wanted)
    incidence = np.minimum(np.cumsum(rise), 1)
    own = curve.sets.last - 1
    ending = records.event * ratio(1, curve.spared, 0)[own]
    drift = ratio(rise, curve.at_risk, 0) + incidence * curve.greenwood
    influence = StepInfluence.of_counting(
        records,
        curve.sets,
        jumps=np.column_stack([wanted * share[own] + incidence[own] * ending, ending]),
        drifts=np.column_stack([drift, curve.greenwood]),
        mix=np.column_stack([np.ones(len(rise)), -incidence]),
    )
    se = np.sqrt(influence.variance()) * (incidence > 0)
    lower, upper = np.where(incidence > 0, log_log_limits(incidence, se, confidence), 0)
    table = {"time": curve.sets.times, "incidence": incidence, "se": se}
    return pd.DataFrame(table | {"lower": lower, "upper": upper, "event_free": curve.steps})


def _on_grid(steps: pd.DataFrame, grid: Array) -> pd.DataFrame:
    start = pd.DataFrame(0.0, index=[0], columns=steps.columns).assign(event_free=1.0)
    table = pd.concat([start, steps]).iloc[np.searchsorted(steps["time"], grid, side="right")]
    table = table.reset_index(drop=True)
    table.loc[(grid > steps["time"].iloc[-1]) & (table["event_free"] > 0)] = np.nan
    return table.assign(time=grid)
