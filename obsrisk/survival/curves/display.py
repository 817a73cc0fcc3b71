"""A Kaplan-Meier curve for people: its layout and its figures."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.inference.intervals import percent, with_ci
from obsrisk.core.records.records import Records
from obsrisk.core.records.risk_sets import RiskSets
from obsrisk.core.result import Charts, Presentation
from obsrisk.core.round_off import snap
from obsrisk.core.units import round_breaks, time_label
from obsrisk.notes import Footnote
from obsrisk.plots import series
from obsrisk.plots.risk_rows import WithRiskRows
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, step_times
from obsrisk.tables.plan import Column, Counts, EstimateColumn, Plan, Times
from obsrisk.wording import Wording

Curves = Sequence[tuple[Labels, KaplanMeierCurve]]
Tables = Sequence[pd.DataFrame]  # one for each curve

MOST_TIMES_SHOWN = 30  # in a group; with more, only round times are
MOST_ROUND_TIMES = 12
_MOST_TICKS = 6
_AT_ROUND_TIMES = Footnote(
    "Shown at round times, with the deaths up to each.", advice="The tidy table has every time."
)


def kaplan_meier_presentation(
    curves: Curves, tables: Tables, unit: str, confidence: float, wording: Wording
) -> Presentation:
    charts: Charts = {
        "survival": partial(_chart, curves, tables, unit, confidence),
        "deaths": partial(_deaths_chart, curves, tables, unit, confidence),
    }
    return Presentation(charts, partial(_plan, curves, tables, unit, confidence), wording)


def _plan(
    curves: Curves, tables: Tables, unit: str, confidence: float, _: pd.DataFrame, wording: Wording
) -> Plan:
    is_long = max(map(len, tables)) > MOST_TIMES_SHOWN
    if is_long:
        times = _round_times(curves, unit, MOST_ROUND_TIMES)[1:]
        tables = [
            _at_round_times(table, curve.risk.records, times)
            for table, (_, curve) in zip(tables, curves, strict=True)
        ]
    rows = pd.concat(tables, ignore_index=True)
    rows[["per_1000", "fewest", "most"]] = series.deaths_per_1000(
        rows[["survival", "upper", "lower"]]
    )
    is_completed = curves[0][1].risk.records.completed and not is_long
    columns: list[Column] = [
        Times("time", f"Completed {unit}s" if is_completed else time_label(unit)),
        Counts("at_risk", "At risk"),
        Counts("deaths", "Deaths so far" if is_long else "Deaths"),
        *([] if is_long else [Counts("censored", "Censored")]),
        EstimateColumn("survival", with_ci("Survival", confidence), ("lower", "upper"), decimals=3),
        EstimateColumn(
            "per_1000", with_ci("Dead per 1,000", confidence), ("fewest", "most"), decimals=1
        ),
    ]
    groups = [wording.named_group(labels) for labels, _ in curves]
    under = np.repeat(np.array(groups, dtype=object), list(map(len, tables))).tolist()
    return Plan(rows, columns, under=under, footnotes=[_AT_ROUND_TIMES] * is_long)


def _round_times(curves: Curves, unit: str, most: int) -> Array:
    end = max(curve.knots[-1] for _, curve in curves)
    return round_breaks(end, unit, most, whole=curves[0][1].risk.records.completed)[:-1]


def _at_round_times(table: pd.DataFrame, records: Records, times: Array) -> pd.DataFrame:
    """The curve at those of the times that its steps cover."""
    steps = np.asarray(step_times(table["time"], records.completed))
    on_steps = snap(times, steps)
    is_covered = (steps[0] <= on_steps) & (on_steps <= steps[-1])
    places = np.searchsorted(steps, on_steps[is_covered], side="right") - 1
    return table.iloc[places].assign(
        time=times[is_covered],
        at_risk=_at_risk(records, times)[is_covered],
        deaths=table["deaths"].to_numpy().cumsum()[places],
    )


def _at_risk(records: Records, times: Array) -> Array:
    return RiskSets.at(records, times).sum_at_risk(records.people)


def survival_series(label: str | Labels, table: pd.DataFrame, records: Records) -> series.Series:
    """One group's tidy table as steps down from 1."""
    steps = table[["survival", "lower", "upper"]].assign(
        time=step_times(table["time"], records.completed)
    )
    return series.step_series(label, steps, "survival", start=1, since=records.first_entry)


def _chart(curves: Curves, tables: Tables, unit: str, confidence: float) -> WithRiskRows:
    chart = series.SeriesChart(
        series=[
            survival_series(labels, table, curve.risk.records)
            for table, (labels, curve) in zip(tables, curves, strict=True)
        ],
        xlabel=time_label(unit),
        ylabel="Survival probability",
        caption=f"survival, with {percent(confidence)} confidence intervals and numbers at risk",
    )
    ticks = _round_times(curves, unit, _MOST_TICKS)
    at_risk = [_at_risk(curve.risk.records, ticks) for _, curve in curves]
    return WithRiskRows(chart, pd.DataFrame(at_risk, columns=ticks), caption=chart.caption)


def _deaths_chart(curves: Curves, tables: Tables, unit: str, confidence: float) -> WithRiskRows:
    survival = _chart(curves, tables, unit, confidence)
    deaths = series.as_deaths_per_1000(survival.curves)
    return replace(survival, curves=deaths, caption=deaths.caption)
