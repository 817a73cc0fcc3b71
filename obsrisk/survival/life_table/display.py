"""A life table for people: its layout and its figures."""

from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.groups import Labels
from obsrisk.core.inference.intervals import percent, with_ci
from obsrisk.core.result import Charts, Presentation
from obsrisk.core.units import time_label
from obsrisk.plots.series import Series, SeriesChart, as_deaths_per_1000, deaths_per_1000
from obsrisk.rounding import time_text
from obsrisk.tables.plan import Column, Counts, EstimateColumn, Plan, Words, group_headings
from obsrisk.wording import Wording

Tables = Sequence[tuple[Labels, pd.DataFrame]]
_HEADROOM = 1.1


def life_table_presentation(
    tables: Tables, unit: str, confidence: float, wording: Wording
) -> Presentation:
    charts: Charts = {
        "survival": partial(_survival_chart, tables, unit, confidence),
        "hazard": partial(_step_chart, tables, "hazard", unit, confidence),
        "density": partial(_step_chart, tables, "density", unit, confidence),
        "deaths": partial(_deaths_chart, tables, unit, confidence),
    }
    by = list(tables[0][0])
    return Presentation(charts, partial(_plan, by, unit, confidence), wording)


def interval_text(start: float, end: float) -> str:
    if np.isinf(end):
        return f"{time_text(start)} or more"
    return f"{time_text(start)} to <{time_text(end)}"


def _plan(
    by: Sequence[str], unit: str, confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    rows = table.drop(columns=[str(name) for name in by])
    rows["interval"] = list(map(interval_text, rows["start"], rows["end"]))
    rows["per_1000"] = deaths_per_1000(rows["survival"])
    ci = ("survival_lower", "survival_upper")
    columns: list[Column] = [
        Words("interval", f"Interval ({unit}s)"),
        Counts("entering", "Entering"),
        *([Counts("late_entries", "Late entries")] if "late_entries" in rows else []),
        Counts("withdrawn", "Withdrawn"),
        Counts("exposed", "Exposed"),
        Counts("deaths", "Deaths"),
        EstimateColumn("q", "Chance of dying"),
        EstimateColumn("hazard", f"Hazard per {unit}"),
        EstimateColumn("survival", with_ci("Survival to its end", confidence), ci, decimals=3),
        EstimateColumn("per_1000", "Dead per 1,000", decimals=1),
    ]
    if rows["median_residual"].notna().any():
        columns.append(EstimateColumn("median_residual", f"Median life left ({unit}s)"))
    return Plan(rows, columns, under=group_headings(table, by, wording))


def _survival_chart(tables: Tables, unit: str, confidence: float) -> SeriesChart:
    series = []
    for labels, table in tables:
        breaks, values = _known(table, "survival")
        at_first_break = np.ones_like(values[:1])
        y, lower, upper = np.vstack([at_first_break, values]).T
        series.append(Series(breaks, y, lower, upper, labels, "joined"))
    return SeriesChart(
        series=series,
        xlabel=time_label(unit),
        ylabel="Survival probability",
        from_zero="x",
        caption=f"survival, with {percent(confidence)} confidence intervals",
    )


def _deaths_chart(tables: Tables, unit: str, confidence: float) -> SeriesChart:
    return as_deaths_per_1000(_survival_chart(tables, unit, confidence))


def _step_chart(tables: Tables, kind: str, unit: str, confidence: float) -> SeriesChart:
    """The top of the axis. An exact limit from few people and no deaths may run off it."""
    series, highest = [], 0.0
    for labels, table in tables:
        breaks, values = _known(table, kind)
        at_last_break = values[-1:]
        y, lower, upper = np.nan_to_num(np.vstack([values, at_last_break])).T
        series.append(Series(breaks, y, lower, upper, labels, "steps"))
        highest = upper[y > 0].max(initial=highest)
    return SeriesChart(
        series=series,
        xlabel=time_label(unit),
        ylabel=f"{kind.capitalize()} (per {unit})",
        from_zero="xy",
        ceiling=_HEADROOM * highest or None,
        caption=f"{kind} in each interval, with {percent(confidence)} confidence intervals",
    )


def _known(table: pd.DataFrame, kind: str) -> tuple[np.ndarray, np.ndarray]:
    """The breaks of the intervals that have an estimate, and each with its confidence limits."""
    table = table[table[kind].notna()]
    breaks = np.append(table["start"][:1], table["end"])
    return breaks, table[[kind, f"{kind}_lower", f"{kind}_upper"]].to_numpy()
