"""How the stays in a hospital's unit ended, and how long they were."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import cohort_of
from obsrisk.core.cohort.events import values_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.records.records import Records
from obsrisk.core.result import Presentation, Result
from obsrisk.notes import Footnote, Note, carried
from obsrisk.plots.series import SeriesChart, step_series
from obsrisk.reports.cohort.study import people_of, unusable_records
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import has_caution, stated
from obsrisk.rounding import time_text
from obsrisk.survival.curves.incidence import cumulative_incidence
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, step_times
from obsrisk.survival.curves.summaries import quantile_time
from obsrisk.tables.plan import Counts, EstimateColumn, Labelled, Plan, Printed, Statistics
from obsrisk.wording import Wording

STAYS = "stays"
_CONFIDENCE = 0.95
_QUARTILES = {"median_stay": 0.5, "q1": 0.25, "q3": 0.75}
_STILL_IN, _ALL = "(no outcome yet)", "(all)"
_IN_WORDS = {_STILL_IN: "No outcome yet", _ALL: "All"}


def stay_quartiles(records: Records) -> dict[str, float]:
    """From Kaplan and Meier's curve, whose event is the end of a stay."""
    curve = KaplanMeierCurve.of_records(records)
    times = curve.risk.times
    return {name: quantile_time(times, curve.survival, share) for name, share in _QUARTILES.items()}


def stays_of(sample: Sample) -> Result | None:
    """Each outcome, from death on. None unless some stays end in leaving, with a row for each."""
    records, competing = sample.records, sample.records.named_competing
    if competing is None or not records.is_last.all() or not records.event.any():
        return None
    column = sample.data[sample.cause or sample.event]
    places, values = values_of(column)
    others = pd.Series(places[competing.rows]).value_counts().index
    if not any(values[place].is_leaving for place in others):
        return None
    outcomes = [np.unique(places[records.event]).tolist(), *([place] for place in others)]
    if records.entry is not None:
        of_stays = replace(records, time=records.time - records.entry, entry=None)
        records = replace(of_stays, observed_fractions=None, entry_is_at_risk=False)
    since_entry = cohort_of(replace(sample, records=records))

    has_ended = records.event | competing.rows
    ended = replace(records, event=has_ended)
    rows, curves = [], {}
    for own in outcomes:
        shown = [values[place].shown for place in own]
        name, is_own = " or ".join(map(str, shown)), np.isin(places, own) & has_ended
        curves[name] = cumulative_incidence(since_entry, cause=shown)
        at_the_end = curves[name].table.iloc[-1][["incidence", "se", "lower", "upper"]]
        of_length = stay_quartiles(ended.take(np.flatnonzero(is_own)))
        rows.append({"outcome": name, "n": records.people @ is_own, **at_the_end, **of_length})
    if still_in := records.people @ ~has_ended:
        rows.append({"outcome": _STILL_IN, "n": still_in})
    rows.append({"outcome": _ALL, "n": records.head_count, **stay_quartiles(ended)})
    table = pd.DataFrame(rows)
    table.insert(2, "share", table["n"] / records.head_count)

    of_death = next(iter(curves.values()))
    charts = {"incidence": partial(_chart, column.name, curves, sample)}
    return Result(
        title="How stays ended, and their length",
        notes=[*carried(of_death.notes), _footnote(sample, has_ended)],
        _table=table,
        _presentation=Presentation(charts, partial(_plan, column.name, sample), sample.wording),
    )


def stay_findings(stays: Result, sample: Sample, wording: Wording) -> list[Finding]:
    table = stays.table
    died, everybody = table.iloc[0], table.iloc[-1]
    numbers = 100 * died[["incidence", "lower", "upper"]]
    risk = stated(numbers, 1, wording, unit="%", doubted=has_caution(stays))
    text = f"Of {everybody['n']:,.0f} {people_of(sample, wording)}, {died['n']:,.0f}"
    still_in = table.loc[table["outcome"] == _STILL_IN, "n"].sum()
    if sample.records.sampling_weight is not None:
        text += f" died in the unit (unweighted counts), a weighted risk of {risk}"
    elif still_in:
        text += (
            f" ({died['share']:.1%}) died in the unit. Allowing for the {still_in:,.0f} with no "
            f"outcome yet, the risk was {risk}"
        )
    else:
        text += f" ({died['share']:.1%}) died in the unit, a risk of {risk}"
    findings = [Finding(text + unusable_records(sample), STAYS)]
    if length := _length(everybody, f"{{}} {sample.unit}s (quartiles {{}} and {{}})"):
        since = wording.mid_sentence(f", from {_start(sample)},") if sample.dates else ""
        findings.append(Finding(f"The median stay{since} was {length}", STAYS))
    return findings


def _start(sample: Sample) -> str:
    """It may be birth, and not admission."""
    if sample.records.entry is not None:
        return "entry"
    return "time 0" if sample.dates is None else mention.column(sample.dates[0])


def _footnote(sample: Sample, has_ended: Array) -> Note:
    said = f"Stays are counted from {_start(sample)}."
    if not has_ended.all():
        said += " The incidences, and the length of all stays, allow for those with no outcome yet."
    return Footnote(said)


def _length(row: Any, form: str = "{} ({} to {})") -> str:
    """The median and quartiles, or nothing if too many stays have not ended."""
    if pd.isna(list(row[list(_QUARTILES)])).any():
        return ""
    return form.format(*(time_text(round(row[name], 1)) for name in _QUARTILES))


def _plan(name: str, sample: Sample, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(**100 * table[["share", "incidence", "lower", "upper"]])
    rows["words"] = [
        wording.text(_IN_WORDS[one]) if one in _IN_WORDS else wording.level(name, one)
        for one in table["outcome"]
    ]
    rows["length"] = table.apply(_length, axis=1)
    incidence = with_ci("Cumulative incidence, %", _CONFIDENCE)
    columns = [
        Labelled("words", "Outcome"),
        Counts("n", sample.nouns.people),
        Statistics("share", "%"),
        EstimateColumn("incidence", incidence, ("lower", "upper"), decimals=1),
        Printed("length", f"Median stay in {sample.unit}s (quartiles)"),
    ]
    return Plan(rows, columns)


def _chart(name: str, curves: Mapping[str, Result], sample: Sample) -> SeriesChart:
    series = []
    for outcome, curve in curves.items():
        steps = curve.table
        steps["time"] = step_times(steps["time"], sample.records.completed)
        series.append(step_series({name: outcome}, steps, "incidence", start=0, since=0))
    return SeriesChart(
        series=series,
        xlabel=f"Stay ({sample.unit}s)",
        ylabel="Cumulative incidence",
        caption="the incidence of each outcome, with 95% confidence intervals",
        from_zero="y",
    )
