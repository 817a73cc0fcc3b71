"""The four states of a mother and her child, as a result with its table and its figures."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import logit_ci, percent, with_ci
from obsrisk.core.options import as_times
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.units import TimeUnit, conversion_factor
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.joint.markov import Margins, MarkovModel
from obsrisk.notes import Harm, Method, Note, caution
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.plots.shares import Stack, Thousand
from obsrisk.tables.plan import Column, EstimateColumn, Plan, Times
from obsrisk.wording import Wording

STATES = {
    "both_alive": "Both alive",
    "mother_only": "Mother only",
    "child_only": "Child only",
    "neither": "Neither",
}
_PUERPERIUM_DAYS = 42
_BEYOND_ANY_COUNTRY = 0.015


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class JointTable(Result, Handle[MarkovModel | None]):
    """The chance of each state of mother and child, by time since conception.

    Attributes
    ----------
    unit : str
        The unit of its times.
    delivery : float
        The time of delivery. If it is 0, times run from birth.
    """

    unit: TimeUnit
    delivery: float
    _inner: MarkovModel | None = None  # there is none behind a table from records


def checked_times(times: Any) -> Array:
    found = np.unique(as_times(times))
    if not 0 < len(found) <= limits.INTERVALS or np.isinf(found[-1]):
        raise InputError(f"Give from 1 to {limits.INTERVALS:,} finite times.")
    return found


def end_of_puerperium(delivery: float, unit: str) -> float:
    return delivery + _PUERPERIUM_DAYS * conversion_factor("day", unit)


def maternal_risk_notes(risk: float) -> list[Note]:
    """A caution if the risk of a pregnancy is past belief."""
    if not risk > _BEYOND_ANY_COUNTRY:
        return []
    return [
        caution(
            f"The maternal risk, {risk:.1%} per pregnancy, is beyond the national ratios that we "
            "know of (the highest of 248 surveys in Gebremedhin 2018 is 1.2% of births).",
            advice=(
                "The usual cause is deaths and pregnancies taken from different periods: several "
                "years of deaths against the women pregnant at interview."
            ),
            harm=Harm.MEANING,
        )
    ]


def state_table(
    times: Array, cells: Array, se: Array | None, confidence: float, margins: Margins
) -> pd.DataFrame:
    """The tidy table, from arrays with a row for each time and a column for each state."""
    table = pd.DataFrame(cells, columns=list(STATES))
    table.insert(0, "time", times)
    if se is not None:
        lower, upper = np.clip(margins.widen(cells, *logit_ci(cells, se, confidence)), 0, 1)
        for i, state in enumerate(STATES):
            table[f"{state}_se"] = se[:, i]
            table[f"{state}_lower"] = lower[:, i]
            table[f"{state}_upper"] = upper[:, i]
    return table


def ci_note(confidence: float) -> Note:
    return Method(
        f"Each state's {percent(confidence)} confidence interval is from its logit, with an exact "
        "margin for any risk that rests on no deaths."
    )


def time_since(origin: str, unit: str) -> str:
    return f"Time since {origin} ({unit}s)"


def since_conception(unit: str) -> str:
    return time_since("conception", unit)


def state_presentation(
    table: pd.DataFrame,
    unit: str,
    confidence: float,
    per: str = "pregnancies",
    origin: str = "conception",
) -> Presentation:
    charts: Charts = {
        "lines": partial(_lines, table, time_since(origin, unit)),
        "stacked": partial(_stacked, table, time_since(origin, unit)),
        "thousand": partial(_thousand, table, f"{unit}s after {origin}", per),
    }
    return Presentation(charts, partial(_plan, time_since(origin, unit), per, confidence))


def _plan(time: str, per: str, confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    """Per 1,000, since the rarer states would be rows of zeros as probabilities."""
    rows = (1000 * table).assign(time=table["time"])
    has_ci = "both_alive_lower" in rows
    columns: list[Column] = [Times("time", time)]
    for state, words in STATES.items():
        limits = (f"{state}_lower", f"{state}_upper") if has_ci else ()
        columns.append(EstimateColumn(state, words, limits, decimals=1))
    unit = f"Per 1,000 {per}"
    return Plan(rows, columns, footnotes=[f"{with_ci(unit, confidence) if has_ci else unit}."])


def _lines(table: pd.DataFrame, xlabel: str) -> SeriesChart:
    series = []
    for state, label in STATES.items():
        lower, upper = table.get(f"{state}_lower"), table.get(f"{state}_upper")
        series.append(Series(table["time"], table[state], lower, upper, label, "joined"))
    return SeriesChart(
        series=series, xlabel=xlabel, ylabel="Probability", caption="the chance of each state"
    )


def _shares(table: pd.DataFrame) -> pd.DataFrame:
    shares = table.set_index("time")[list(STATES)].rename(columns=STATES).dropna()
    if shares.empty:
        raise InputError("At none of these times are all four states known. Use kind='lines'.")
    return shares


def _stacked(table: pd.DataFrame, xlabel: str) -> Stack:
    return Stack(_shares(table), xlabel=xlabel, ylabel="Probability", caption="the states, stacked")


def _thousand(table: pd.DataFrame, units_after: str, per: str) -> Thousand:
    last = _shares(table).iloc[-1]
    return Thousand(
        last,
        title=f"Of 1,000 {per}, {last.name:g} {units_after}",
        caption=f"one mark for each of 1,000 {per}",
    )
