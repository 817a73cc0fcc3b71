"""The actuarial life table, from records or from counts."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.cohort import Cohort, groups, require_cohort
from obsrisk.core.columns import Array, Names, find, find_optional, group_name, refuse
from obsrisk.core.inference import percent, tail
from obsrisk.core.units import round_breaks, time_label, time_unit
from obsrisk.errors import InputError, warn
from obsrisk.files import limits
from obsrisk.plots.series import Series, draw_series
from obsrisk.survival.actuarial import Actuarial
from obsrisk.survival.curve_result import CurveResult

Parts = Sequence[tuple[dict[str, Any], Actuarial]]
_HIDDEN = ("hazard_lower", "hazard_upper", "density_lower", "density_upper", "median_residual_se")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LifeTable(CurveResult):
    """A life table. As a curve it is straight within intervals, and NaN past its data."""

    _source_notes: Sequence[str] = ()


def life_table(
    cohort: Cohort,
    breaks: Sequence[float] | None = None,
    *,
    by: Names = None,
    confidence: float = 0.95,
) -> LifeTable:
    """The actuarial table over intervals [start, end); the last break may be ``inf``.

    With ``exposed = entering - withdrawn / 2``, ``q = deaths / exposed``. Survival is at the
    interval's end, where SAS and R's ``lifetab`` give it at the start. Errors are Greenwood's
    and Gehan's, or design-based if the cohort has a design.

    >>> data = pd.DataFrame({"months": [0, 3, 12, 20, 30], "died": [1, 0, 1, 0, 0]})
    >>> cohort = ob.Cohort(data, time="months", event="died", unit="month")
    >>> ob.life_table(cohort, breaks=[0, 12, 24]).table[["exposed", "deaths", "survival"]]
       exposed  deaths  survival
    0      4.5     1.0  0.777778
    1      2.5     1.0  0.466667
    """
    notes, records = list(require_cohort(cohort).notes), cohort._records
    last = float(records.time.max())
    if breaks is None:
        edges = round_breaks(last, cohort.unit, 15, whole=records.completed)
        notes.append(f"No breaks were given, so each interval is {edges[1]:g} wide.")
    else:
        edges = columns.as_breaks(breaks)
    if records.completed and (edges != np.floor(edges)).any():
        raise InputError("Times are completed units, so breaks must be whole numbers.")
    split = groups(cohort, by, notes)
    if len(split) * len(edges) > limits.TABLE_ROWS:
        raise InputError(
            f"{len(split):,} groups by {len(edges) - 1:,} intervals pass the limit of "
            f"{limits.TABLE_ROWS:,} rows. Use fewer of either."
        )
    parts = [(labels, Actuarial.of_records(part, edges)) for labels, part in split]
    if not any(part.exposed.any() for _, part in parts):
        raise InputError(
            f"Nobody is at risk between {edges[0]:g} and {edges[-1]:g}: the last record ends at "
            f"{last:g}. Give breaks in the cohort's unit, {cohort.unit}s."
        )
    if last >= edges[-1]:
        notes.append(f"Records that reach {edges[-1]:g} count as surviving the whole table.")
    elif (edges[:-1] <= last)[short := last + records.completed < _middles(edges)].any():
        end = edges[1:][short][0]
        notes.append(
            f"The last record ends at {last:g}, early in the interval that ends at {end:g}. "
            "Survival at that end rests on little follow-up."
        )
    if records.sampling is not None:
        notes.append("Counts are weighted.")
    return _result(parts, unit=cohort.unit, notes=notes, confidence=confidence)


def life_table_from_counts(
    counts: pd.DataFrame, *, unit: str | None = None, by: Names = None, confidence: float = 0.95
) -> LifeTable:
    """The same table from columns ``start end entering deaths withdrawn``.

    A blank last ``end`` is an open interval, and ``late_entries`` is optional. ``unit`` is that
    of a ``unit`` column if there is one, and otherwise "month".

    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-foetal"), unit="month")
    >>> round(table.survival(9), 5)
    0.84251
    """
    counts = columns.as_frame(counts)
    notes = columns.source_notes(counts)
    names = columns.grouping(counts, by)
    parts = [(k, _balanced(counts.iloc[at], notes)) for k, at in columns.split(counts, names)]
    if stated := find_optional(counts, "unit"):
        units = {time_unit(u) for u in counts[stated].dropna().unique()}
        unit = unit or min(units, default=None)
        if units - {time_unit(unit or "month")}:
            raise InputError(
                f"Column {stated!r} says {' and '.join(sorted(units))}, not {unit} alone."
            )
    return _result(parts, unit=time_unit(unit or "month"), notes=notes, confidence=confidence)


def _balanced(counts: pd.DataFrame, notes: list[str]) -> Actuarial:
    counts = counts.iloc[np.argsort(columns.numbers(counts, "start"), kind="stable")]
    start, ends = columns.numbers(counts, "start"), counts[find(counts, "end")]
    end = columns.numbers(ends.to_frame().mask(ends == np.inf), ends.name, allow_missing=True)
    remedy = "Each interval ends where the next starts. Name the column of groups with by=."
    refuse(ends, np.append(end[:-1] != start[1:], False), "is not the next start", remedy)
    breaks = columns.as_breaks([*start, np.inf if np.isnan(end[-1]) else end[-1]], "The intervals")
    spellings = (("entering",), ("deaths", "events"), ("withdrawn", "censored"))
    names = [find(counts, *spelt) for spelt in spellings]
    entering, deaths, withdrawn = (columns.numbers(counts, name) for name in names)
    late = 0 * start
    if find_optional(counts, "late_entries"):
        late = columns.numbers(counts, "late_entries")
    left = entering + late - deaths - withdrawn
    wrong = np.append(False, ~np.isclose(left[:-1], entering[1:], rtol=1e-12, atol=1e-6))
    remedy = "The counts must balance: entering, less deaths and withdrawn, enter the next row."
    refuse(counts[names[0]], left < -1e-6, "is less than deaths plus withdrawn", remedy)
    refuse(counts[names[0]], wrong, "does not balance with the row before", remedy)
    if not (entering + late).any():
        raise InputError(f"Column {names[0]!r} is 0 in every row, so nobody is at risk.")
    if (np.array([entering, deaths, withdrawn]) % 1).any():
        notes.append(warn("Some counts are fractions. If they are weighted, the errors are wrong."))
    return Actuarial(breaks, entering, deaths, withdrawn, late)


def _result(parts: Parts, *, unit: str, notes: Sequence[str], confidence: float) -> LifeTable:
    tail(confidence)
    tables = [(labels, part.table(confidence)) for labels, part in parts]
    table = columns.stack(tables)
    if not table["late_entries"].any():
        table = table.drop(columns="late_entries")
    designed = parts[0][1].sample is not None
    method = [
        f"Intervals are [start, end) in {unit}s, and a withdrawal counts as half exposed. "
        f"Survival is at the interval's end; hazard and density are per {unit}.",
        ("" if designed else "Errors are Greenwood's and Gehan's. ")
        + f"Limits are {percent(confidence)}: log-log for survival, log for hazard and density.",
    ]
    cautions = [note for _, part in parts for note in _cautions(part)]
    legend = ", ".join(map(str, parts[0][0])) or None
    draw = partial(draw_series, xlabel=time_label(unit), legend_title=legend)
    views = {
        kind: partial(
            draw,
            series=[_series(group_name(labels), one, kind) for labels, one in tables],
            ylabel="Survival probability"
            if kind == "survival"
            else f"{kind.capitalize()} (per {unit})",
            from_zero="x" if kind == "survival" else "xy",
        )
        for kind in ("survival", "hazard", "density")
    }
    return LifeTable(
        title="Life table",
        notes=[*notes, *method, *cautions],
        unit=unit,
        _table=table,
        _hidden=_HIDDEN + (("median_residual",) if table["median_residual"].isna().all() else ()),
        _views=views,
        _curves=parts,
        _source_notes=tuple(notes),
        _rebuild=partial(_result, unit=unit, notes=notes, confidence=confidence),
    )


def _cautions(part: Actuarial) -> list[str]:
    start = part.breaks[part.first]
    cases = {
        f"Survival is among those alive at {start:g}, where the data start.": start > 0,
        "An interval with nobody at risk has no estimates, and survival is unknown after it.": (
            not part.exposed.all()
        ),
        "The open interval has no survival, hazard or density.": np.isinf(part.breaks[-1]),
        "Someone who enters within an interval counts as half exposed in it.": part.late.any(),
        "Where late entries leave fewer exposed than deaths, exposed is raised to the deaths.": (
            part.entering + (part.late - part.withdrawn) / 2 < part.deaths * (1 - 1e-9)
        ).any(),
    }
    return [note for note, holds in cases.items() if holds]


def _middles(breaks: Array) -> Array:
    return np.where(np.isinf(breaks[1:]), np.nan, (breaks[:-1] + breaks[1:]) / 2)


def _series(label: str, table: pd.DataFrame, kind: str) -> Series:
    table = table[table[kind].notna()]
    values = table[[kind, f"{kind}_lower", f"{kind}_upper"]].to_numpy()
    times = np.append(table["start"][:1], table["end"])
    if kind == "survival":
        y, lower, upper = np.vstack([np.ones((len(times[:1]), 3)), values]).T
        return Series(times, y, lower, upper, label, "joined")
    y, lower, upper = np.vstack([values, values[-1:]]).T
    return Series(times, y, np.nan_to_num(lower), np.nan_to_num(upper), label, "steps")
