"""The national series as results: its tables, its sentences and its figure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import WITH_CI, percent, with_ci
from obsrisk.core.result import Presentation, Result, Tabulate
from obsrisk.core.trends.targets import WHOSE_TARGET, Target
from obsrisk.mmr.national.kinds import KINDS
from obsrisk.mmr.national.sources import period_text
from obsrisk.notes import DAGGER, Footnote, Method, Note, carried, of_kind
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.plots.style import COLOURS, MARKERS
from obsrisk.rounding import decimals_for_ci, estimate_text
from obsrisk.tables.plan import (
    Column,
    EstimateColumn,
    Labelled,
    Plan,
    Printed,
    Statistics,
    Times,
    Words,
)
from obsrisk.wording import Wording, capitalised

_RATIO = "Per 100,000 live births"
_BEYOND = "§"
_BLACK = len(COLOURS) - 1
_ROOM_ABOVE = 1.35  # times the highest estimate
OPTIMISTIC = Footnote(
    "A projection is no measurement. It assumes that the world's pace of decline resumes, and such "
    "projections have been optimistic: chances near 50% came true 36% of the time."
)
_OWN_SHARE = Footnote(
    "The own share is the part of the decline's variance that the country's sources removed. The "
    "rest of the decline is the world's. A negative decline is a rise."
)
_SCORES = Footnote(
    "The series is of maternal deaths, over the source's period. z is a source's distance from "
    "what the others predict, in standard deviations. It allows for the source's definition and, "
    "if its kind is one that is fitted, for that kind's bias."
)
_NEEDED = Method(
    "The reduction needed is 100 ln(ratio / target) / years, from the last year with a source."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesParts:
    country: str
    by_year: pd.DataFrame
    sources: pd.DataFrame
    decline: Mapping[str, Any]
    projection: Mapping[str, Any]
    target: Target
    un: pd.DataFrame | None
    confidence: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class NationalSeries(Result, Handle[SeriesParts]):
    """A country's maternal mortality ratio in each year.

    Attributes
    ----------
    sources : Result
        Each source as it was read, whether it was ``fitted``, the ``series`` over its period,
        and its score ``z``.
    decline : Result
        The percentage by which the ratio fell each year, from the ``first`` to the ``last``, with
        the country's ``own_share`` in it.
    projection : Result
        The ratio in the last ``year``, the ``target``, the chance that it ``meets_target``, and the
        yearly ``reduction_needed``.
    """

    sources: Result
    decline: Result
    projection: Result
    _inner: SeriesParts


def present_series(
    parts: SeriesParts,
    *,
    of_level: Sequence[Note],
    of_decline: Sequence[Note],
    of_projection: Sequence[Note],
    of_the_drawn: Sequence[Note],
    of_the_uns: Sequence[Note],
    doubted_sources: Array,
) -> NationalSeries:
    """Each result has the notes of the level, and the cautions of its own numbers."""

    def part(title: str, table: pd.DataFrame, plan: Tabulate, *own: Note) -> Result:
        notes = [*carried(of_level), *own]
        return Result(title=title, notes=notes, _table=table, _presentation=Presentation({}, plan))

    table = parts.by_year
    if parts.un is not None:
        table = table.assign(un=table["year"].map(parts.un.set_index("year")["estimate"]))
    is_doubted = bool(of_kind(of_level, "caution"))
    summary = _summary(parts, is_doubted or bool(of_decline), is_doubted or bool(of_projection))
    doubted = is_doubted | (table["extrapolated"] & bool(of_projection))
    return NationalSeries(
        title=", ".join(filter(None, ["Maternal mortality ratio", parts.country])),
        notes=[
            summary,
            OPTIMISTIC,
            *of_level,
            *of_decline,
            *of_projection,
            WHOSE_TARGET,
            *of_the_uns,
        ],
        sources=part(
            "The sources, beside the series",
            parts.sources,
            partial(_sources_plan, parts.confidence, doubted_sources),
            *of_the_drawn,
            _SCORES,
        ),
        decline=part(
            "Average yearly decline",
            pd.DataFrame([parts.decline]),
            partial(_decline_plan, parts.confidence),
            *of_decline,
            _OWN_SHARE,
        ),
        projection=part(
            f"Projection to {parts.projection['year']}, and {parts.target.words}",
            pd.DataFrame([parts.projection]),
            partial(_projection_plan, parts.confidence),
            *of_projection,
            OPTIMISTIC,
            WHOSE_TARGET,
            _NEEDED,
        ),
        _table=table,
        _presentation=Presentation(
            {"series": partial(_chart, parts)}, partial(_plan, parts.confidence, doubted)
        ),
        _inner=parts,
    )


def rough_chance(chance: float) -> str:
    """To the nearest 10%, and never as a certainty."""
    if np.isnan(chance):
        return ""
    tenths = round(10 * chance)
    return {0: "under 5%", 10: "over 95%"}.get(tenths, f"about {10 * tenths}%")


def _summary(parts: SeriesParts, decline_is_doubted: bool, projection_is_doubted: bool) -> Note:
    decline, projection = parts.decline, parts.projection
    estimate, lower, upper = (projection[name] for name in WITH_CI)
    decimals = decimals_for_ci(estimate, lower, upper, 0)
    ratio = estimate_text(estimate, lower, upper, decimals, DAGGER * projection_is_doubted)
    said = f"With {percent(parts.confidence)} credible intervals, "
    if np.isnan(decline["estimate"]):
        return Footnote(f"{said}the ratio in {projection['year']} is {ratio}.")
    estimate, lower, upper = (decline[name] for name in WITH_CI)
    fall = estimate_text(estimate, lower, upper, 1, "%" + DAGGER * decline_is_doubted)
    return Footnote(
        f"{said}the yearly decline from {decline['first']} to {decline['last']} was {fall}, and "
        f"the ratio in {projection['year']} is {ratio}. The chance of meeting {parts.target.words} "
        f"is {rough_chance(projection['meets_target'])}."
    )


# Tables


def _estimates(words: str, confidence: float, decimals: int = 0, **options: Any) -> Column:
    heading = with_ci(words, confidence)
    return EstimateColumn("estimate", heading, WITH_CI[1:], decimals=decimals, **options)


def _plan(confidence: float, doubted: Any, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(mark=np.where(table["extrapolated"], _BEYOND, ""))
    columns = [Times("year", "Year"), _estimates(_RATIO, confidence, marks="mark")]
    if "un" in table:
        columns.append(Statistics("un", "The UN's estimate", decimals=0))
    said = [f"{_BEYOND} Before the first source or after the last."] * bool(rows["mark"].any())
    return Plan(rows, columns, doubted=doubted, footnotes=said)


def _sources_plan(confidence: float, doubted: Array, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(
        when=list(map(period_text, table["start"], table["end"])),
        under=list(map(_label, table["kind"], table["fitted"])),
        is_doubted=doubted,
        rounded_z=table["z"].round(1),
        order=table["kind"].map(list(KINDS).index),
        definition=table["definition"].map(capitalised),
    ).sort_values(["fitted", "order", "start"], ascending=[False, True, True])
    columns = [
        Labelled("when", "Period"),
        *([Labelled("source", "Source")] if table["source"].any() else []),
        Words("definition", "Definition"),
        _estimates(_RATIO, confidence),
        Statistics("series", "Series", decimals=0),
        Statistics("rounded_z", "Score, z"),
    ]
    under = [wording.text(kind) for kind in rows["under"]]
    return Plan(rows, columns, under=under, doubted=None if doubted.all() else rows["is_doubted"])


def _label(kind: str, is_fitted: bool) -> str:
    return KINDS[kind].words if is_fitted else f"{KINDS[kind].words}, not fitted"


def _decline_plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(
        own_share=100 * table["own_share"].clip(lower=0).round(2),
        instead=np.where(table["estimate"].isna(), "not given", ""),
    )
    columns = [
        Times("first", "From"),
        Times("last", "To"),
        _estimates("Decline, % a year", confidence, 1, instead="instead"),
        Statistics("own_share", "Own share (%)", decimals=0),
    ]
    return Plan(rows, columns)


def _projection_plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(chance=table["meets_target"].map(rough_chance).replace("", "not given"))
    columns = [
        _estimates(_RATIO, confidence),
        EstimateColumn("target", "Target", decimals=0),
        Printed("chance", "Chance of meeting it"),
        Statistics("reduction_needed", "Reduction needed, % a year"),
    ]
    return Plan(rows, columns)


# The figure


def _chart(parts: SeriesParts) -> SeriesChart:
    """A year's value stands at its middle, and the sources are as they were reported."""
    years, sources = parts.by_year, parts.sources
    series = [*_lines(years), *_bars(sources)]
    highest = max(years["estimate"].max(), sources["estimate"].max(), parts.target.value)
    if parts.un is not None:
        un = parts.un[parts.un["year"].between(*years["year"].iloc[[0, -1]])]
        limits = (un["lower"], un["upper"]) if un["lower"].notna().any() else (None, None)
        style: dict[str, Any] = {"label": "The UN's estimate", "observed": True, "dash": "-."}
        series.append(Series(un["year"] + 0.5, un["estimate"], *limits, **style))
        highest = np.nanmax([highest, un["estimate"].max()])
    with_sources = years.loc[~years["extrapolated"], "upper"]
    return SeriesChart(
        series=series,
        xlabel="Year",
        of_years=True,
        ylabel="Deaths per 100,000 live births",
        from_zero="y",
        level=parts.target.value,
        ceiling=np.nanmax([_ROOM_ABOVE * highest, 1.05 * with_sources.max()]),
        legend_below=True,
        key=f"Level line: {parts.target.words}",
        caption=(
            f"the series with its {percent(parts.confidence)} credible interval, dashed beyond the "
            "sources. Each source is a bar across its period, as it was reported, with its "
            "confidence interval"
        ),
    )


def _lines(years: pd.DataFrame) -> list[Series]:
    """One dashed line with the band, and a solid one over it in the years that have sources."""
    x, within = years["year"] + 0.5, years["estimate"].mask(years["extrapolated"])
    return [
        Series(x, years["estimate"], years["lower"], years["upper"], colour=_BLACK, dash="--"),
        Series(x, within, label="Series", colour=_BLACK, dash="-"),
    ]


def _bars(sources: pd.DataFrame) -> list[Series]:
    """Each kind keeps its colour and its marker, in every country's figure."""
    bars = []
    for (kind, is_fitted), own in sources.groupby(["kind", "fitted"], sort=False):
        place = list(KINDS).index(str(kind))
        bars.append(
            Series(
                (own["start"] + own["end"]) / 2,
                own["estimate"],
                own["lower"],
                own["upper"],
                label=_label(str(kind), bool(is_fitted)),
                shape="bars",
                reach=(own["end"] - own["start"]) / 2,
                colour=place,
                observed=bool(KINDS[str(kind)].why_not_fitted),
                marker=MARKERS[place],
                dash=None if is_fitted else ":",
            )
        )
    return sorted(bars, key=lambda one: (one.dash is not None, one.colour))
