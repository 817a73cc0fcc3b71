"""An audit's findings, in sentences. None ranks a place, or gives a verdict on care."""

from collections.abc import Sequence
from itertools import chain, pairwise
from typing import Any

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.result import Result, tidy_table_of
from obsrisk.core.sections import Exhibit
from obsrisk.maternity.clinical.robson import GROUPS
from obsrisk.maternity.counted.funnel import FEW_PLACES, side_of
from obsrisk.maternity.counted.rates import MaternityRates
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.maternity.small_cells import SMALL, is_small
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import has_caution, size_of_change, stated
from obsrisk.wording import Wording, capitalised, in_a_sentence, series_of

_OF_PEOPLE = ["events", "deaths", "women", "caesareans", "stillbirths"]
_WIDEST_TREND = 80  # percent a year, from one limit to the other, that is worth quoting
_MOST_NAMED, _LARGEST_GROUPS = 6, 3


def _rows_of(result: MaternityRates, wording: Wording) -> pd.DataFrame:
    """Those with an estimate, with their period in words and whether each ``is_doubted``."""
    display = behind(result)
    is_doubted = has_caution(result) if display.doubted is None else display.doubted
    rows = display.labelled(result.table, wording).assign(is_doubted=is_doubted)
    return rows.dropna(subset="estimate")


def _value(row: Any, rate: Rate, wording: Wording, *, with_unit: bool = True) -> str:
    unit = rate.unit if with_unit else ""
    if rate.unit == "percent":
        unit = "%"
    return stated(row[WITH_CI], rate.decimals, wording, unit=unit, doubted=row["is_doubted"])


def headline_findings(result: MaternityRates, rates: list[Rate], wording: Wording) -> list[Finding]:
    rows, sentences = _rows_of(result, wording).set_index("indicator"), list[str]()
    for rate in (rate for rate in rates if rate.code in rows.index):
        row = rows.loc[rate.code]
        when = f"in {row['when']}, " if row["when"] and not sentences else ""
        sentences.append(f"{when}{rate.in_a_sentence} was {_value(row, rate, wording)}")
    if (complete := rows["completeness"].max()) >= 0:
        sentences.append(f"reporting was {complete:.0f}% complete")
    return [Finding(capitalised(sentence), "rates") for sentence in sentences]


def year_findings(
    result: MaternityRates, rates: list[Rate], year: str | None, wording: Wording
) -> list[Finding]:
    """The year that is asked for, or else the last, beside the one before."""
    rows, sentences = _rows_of(result, wording), list[str]()
    years = result.table["period"].unique().tolist()
    last_two = [pair for pair in pairwise(years) if year in (None, pair[1])][-1:]
    for rate in rates:
        own = rows[(rows["indicator"] == rate.code) & rows["period"].isin(chain(*last_two))]
        if len(own) == 2:
            before, last = (
                _value(row, rate, wording, with_unit=False) for _, row in own.iterrows()
            )
            opening, closing = f"in {own['when'].iloc[1]}, ", f" in {own['when'].iloc[0]}"
            if sentences:
                opening = closing = ""
            sentences.append(f"{opening}{rate.in_a_sentence} was {last}, against {before}{closing}")
    return [Finding(capitalised(sentence), "main-rates-by-year") for sentence in sentences]


def trend_finding(fit: Result, rate: Rate, wording: Wording) -> Finding:
    name = "trends"
    rows, doubted = fit.table.set_index("quantity")[WITH_CI], has_caution(fit)
    if "level_ratio" in rows.index:
        ratio = stated(rows.loc["level_ratio"], 2, wording, unit="times", doubted=doubted)
        return Finding(
            f"At the change, {rate.in_a_sentence} became {ratio} what it would have been", name
        )
    reduction, least, most = rows.loc["annual_reduction"]
    is_rise, size = size_of_change([reduction, least, most])
    verb = "rose" if is_rise else "fell"
    change = stated(size, 1, wording, unit="percent a year", doubted=doubted)
    if least <= 0 <= most and most - least > _WIDEST_TREND:
        return Finding(f"The data are too few to show a trend in {rate.in_a_sentence}", name)
    if least <= 0 <= most:
        said = f"{rate.in_a_sentence} has no clear trend: the fitted line {verb} by {change}"
        return Finding(capitalised(said), name)
    return Finding(capitalised(f"{rate.in_a_sentence} {verb} by {change}"), name)


def funnel_finding(result: Result, rate: Rate, name: str) -> Finding:
    """With few places an outlier can hide within the wider limits, so chance's are named."""
    places = result.table
    by_chance, is_few = places["outside_chance"].sum(), len(places) < FEW_PLACES
    how_many = f"{by_chance:,}" if by_chance else "none"
    said = f"For {rate.in_a_sentence}, {how_many} of {len(places):,} places"
    said += f" {'is' if by_chance < 2 else 'are'} outside the 99.8% limits of chance"
    if is_few and by_chance:
        said += f": {_sides(places, 'chance')}"
    if by_chance or places["outside_spread"].any():
        outside = _sides(places, "spread") or "none is outside"
        said += f". Allowing for real differences between places, {outside}"
    return Finding(said, name)


def _sides(places: pd.DataFrame, kind: str) -> str:
    parts = []
    for side in ("above", "below"):
        names = places["place"][side_of(places, kind) == side].astype(str).tolist()
        who = series_of(names) if len(names) <= _MOST_NAMED else f"{len(names):,} places"
        if names:
            parts.append(f"{who} {'are' if len(names) > 1 else 'is'} {side}")
    return ", and ".join(parts)


def robson_findings(result: Result) -> list[Finding]:
    groups = result.table[result.table["group"].isin(GROUPS) & (result.table["relative"] > 0)]
    largest = groups.nlargest(_LARGEST_GROUPS, "relative")
    parts = [
        f"group {group} ({in_a_sentence(GROUPS[group])}; {share:.0f}%)"
        for group, share in zip(largest["group"], largest["relative"], strict=True)
    ]
    said = f"The largest shares of caesareans were in Robson's {series_of(parts)}"
    return [Finding(said, "robson")] if parts else []


def near_miss_finding(result: Result, wording: Wording) -> Finding:
    rows, doubted = result.table.set_index("indicator"), has_caution(result)
    misses, index = rows.loc["near-miss ratio"], rows.loc["mortality index"]
    ratio = stated(misses[WITH_CI], 1, wording, unit="per 1,000 live births", doubted=doubted)
    said = f"Near misses numbered {misses['events']:,.0f}, or {ratio}"
    if index["denominator"]:
        died = stated(index[WITH_CI], 1, wording, unit="%", doubted=doubted)
        said += f". Of the women with a severe outcome, {died} died"
    return Finding(said, "near-miss")


def cause_findings(result: Result) -> list[Finding]:
    """A cause of very few deaths is left to its table, which warns of such cells."""
    table = result.table
    known = table[table["kind"] != "unknown"]
    most = known[(known["deaths"] == known["deaths"].max()) & ~is_small(known["deaths"])]
    if most.empty or not most["deaths"].any():
        return []
    names = series_of([in_a_sentence(str(cause)) for cause in most["cause"]])
    each = " each" if len(most) > 1 else ""
    counts = f"{most['deaths'].iloc[0]:,.0f}{each} of {table['deaths'].sum():,.0f}"
    return [Finding(f"Most often, the cause of a maternal death was {names}: {counts}", "causes")]


def small_cell_findings(exhibits: Sequence[Exhibit]) -> list[Finding]:
    counts = (tidy_table_of(one.result).filter(_OF_PEOPLE) for one in exhibits)
    if not any(is_small(own).any() for own in counts):
        return []
    said = (
        f"Some cells are of so few women or babies that they might be recognised. Tables mark them "
        f"with {SMALL}, but figures and the files of tables do not, so look before you share them"
    )
    return [Finding(said)]


def outlier_finding(outliers: pd.DataFrame, *, is_listed: bool) -> Finding:
    count = f"{len(outliers):,} counts are" if len(outliers) > 1 else "One count is"
    said = f"{count} far from the usual for the place, and should be checked at the source"
    return Finding(
        said if is_listed else f"{said}. A file beside this report lists them", "outliers"
    )
