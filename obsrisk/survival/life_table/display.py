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
from obsrisk.rounding import decimals_for_digits, time_text
from obsrisk.tables.plan import (
    Column,
    Counts,
    EstimateColumn,
    Plan,
    Statistics,
    Words,
    group_headings,
)
from obsrisk.wording import Wording

Tables = Sequence[tuple[Labels, pd.DataFrame]]
_HEADROOM = 1.1
_COUNTS = {
    "entering": "Entering",
    "late_entries": "Late entries",
    "withdrawn": "Withdrawn",
    "exposed": "Exposed",
    "deaths": "Deaths",
}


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
    table = table[~_is_after_the_last_exit(table)]
    rows, decimals = _adding_up(table.drop(columns=[str(name) for name in by]))
    rows["interval"] = list(map(interval_text, rows["start"], rows["end"]))
    rows["per_1000"] = deaths_per_1000(rows["survival"])
    ci = ("survival_lower", "survival_upper")
    columns: list[Column] = [
        Words("interval", f"Interval ({unit}s)"),
        *(
            Counts(name, heading) if decimals is None else Statistics(name, heading, decimals)
            for name, heading in _COUNTS.items()
            if name in rows
        ),
        EstimateColumn("q", "Chance of dying"),
        EstimateColumn("hazard", f"Hazard per {unit}"),
        EstimateColumn("survival", with_ci("Survival to its end", confidence), ci, decimals=3),
        EstimateColumn("per_1000", "Dead per 1,000", decimals=1),
    ]
    if rows["median_residual"].notna().any():
        columns.append(EstimateColumn("median_residual", f"Median life left ({unit}s)"))
    return Plan(rows, columns, under=group_headings(table, by, wording))


def _is_after_the_last_exit(table: pd.DataFrame) -> pd.Series:
    """The empty rows at the end of each group's table. A group that has no others keeps them."""
    opens_a_group = table["start"].diff() <= 0  # each group's intervals start again
    group = opens_a_group.cumsum()
    is_used = (table["entering"] > 0) | (table["exposed"] > 0)
    is_used_later = is_used[::-1].groupby(group).cummax()[::-1]  # read from the last row up
    return ~is_used_later & is_used.groupby(group).transform("any")


def _adding_up(rows: pd.DataFrame) -> tuple[pd.DataFrame, int | None]:
    """Weighted counts, rounded so that those who enter, less those who leave, enter the next row.

    What rounding leaves over goes to the larger of the withdrawn and the deaths. Also gives the
    decimals, unless the counts are whole.
    """
    counts = rows[[name for name in _COUNTS if name in rows and name != "exposed"]]
    if np.allclose(counts, counts.round(), rtol=0, atol=1e-6):
        return rows, None
    decimals = max(1, decimals_for_digits(counts["deaths"].to_numpy(), 2))
    shown = rows.assign(**counts.round(decimals))

    def left_over(table: pd.DataFrame) -> pd.Series:
        staying = table["entering"] + table.get("late_entries", 0)
        return staying - table["withdrawn"] - table["deaths"] - table["entering"].shift(-1)

    goes_on = (rows["end"] == rows["start"].shift(-1)) & (left_over(rows).abs() < 1e-6)
    spare = left_over(shown).where(goes_on, 0)
    more_withdrew = rows["withdrawn"] >= rows["deaths"]
    shown["withdrawn"] += spare.where(more_withdrew, 0)
    shown["deaths"] += spare.where(~more_withdrew, 0)
    is_by_halves = np.isclose(rows["exposed"], rows["entering"] - rows["withdrawn"] / 2)
    halves = shown["entering"] - shown["withdrawn"] / 2
    shown["exposed"] = halves.where(is_by_halves, rows["exposed"])
    return shown, decimals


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
