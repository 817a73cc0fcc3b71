"""What the official rates share: the columns of their tables, their notes, and their result."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import Labels, stack
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import (
    normal_ci,
    percent,
    upper_count_if_none,
    upper_risk_if_none,
)
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.dhs.rates.display import MOST_ROWS_DRAWN, Rates
from obsrisk.dhs.rates.few_cases import TOO_FEW, FewCasesRule, TooFewCases, casts_doubt
from obsrisk.dhs.rates.tallies import RateEstimates
from obsrisk.dhs.recode.fieldwork import month_text, year_of
from obsrisk.dhs.recode.periods import Period
from obsrisk.dhs.recode.recode import Recode
from obsrisk.notes import Assumption, Harm, Method, Note, caution, warned
from obsrisk.wording import Wording, in_a_sentence, series_of

Tables = Sequence[tuple[Labels, pd.DataFrame]]

JACKKNIFE = Method("Standard errors are by the jackknife over clusters, which ignores strata.")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SurveyRates(Result, Handle[Rates]):
    """A survey's rates, with their standard errors, counts and marks."""

    _inner: Rates


# Columns


def upper_count_of_group(recode: Recode, women: Array, confidence: float) -> float:
    """If a group has no events, the exact upper confidence limit of their weighted count."""
    return float(
        ratio(upper_count_if_none(confidence), recode.effective_people_per_weight("women", women))
    )


def upper_risk_of_group(
    recode: Recode, table: str, rows: Array, weighted_n: Array, confidence: float
) -> Array:
    """The upper confidence limit of a risk with no deaths, among a weighted ``n`` of people."""
    people = weighted_n * recode.effective_people_per_weight(table, rows)
    return upper_risk_if_none(people, confidence)


def exact_if_none(estimate: Array, ci: tuple[Array, Array], if_none: Any) -> Any:
    """Confidence intervals, with that of an estimate of 0 made exact: from 0 to ``if_none``."""
    lower, upper = ci
    return np.where(estimate == 0, 0, lower), np.where(estimate == 0, if_none, upper)


def rate_table(
    keys: dict[str, Any], rates: RateEstimates, confidence: float, if_none: Any
) -> pd.DataFrame:
    """The ``keys`` of each row, and its estimate with a symmetric interval, cut off at 0.

    A rate of 0 has the exact upper confidence limit ``if_none``.
    """
    estimate, se, deft = rates
    lower, upper = exact_if_none(estimate, normal_ci(estimate, se, confidence), if_none)
    numbers = {"estimate": estimate, "se": se, "lower": np.maximum(lower, 0), "upper": upper}
    return pd.DataFrame(keys | numbers | {"deft": deft})


def calendar_years(recode: Recode, women: Array, period: Period) -> tuple[int, int]:
    """The years of a period's first month for the first interview, and its last for the last."""
    surveys = recode.surveys_of(women)
    first, _ = period.months(min(survey.first for survey in surveys))
    _, last = period.months(max(survey.last for survey in surveys))
    return year_of(first), year_of(last)


def where_and_when(recode: Recode, women: Array, period: Period | None = None) -> dict[str, Any]:
    """The columns that place a group's rates, with Gregorian dates."""
    surveys = recode.surveys_of(women)
    columns: dict[str, Any] = {
        "country": ", ".join(sorted({survey.country for survey in surveys} - {""})),
        "fieldwork_start": month_text(min(survey.first for survey in surveys)),
        "fieldwork_end": month_text(max(survey.last for survey in surveys)),
    }
    if period is not None:
        columns["first_year"], columns["last_year"] = calendar_years(recode, women, period)
    return columns


# Presentation


def with_years(period: Period, recode: Recode) -> str:
    first, last = calendar_years(recode, np.arange(recode.women_count), period)
    return f"{period} ({first} to {last})"


def present_rates(
    title: str,
    tables: Tables,
    notes: Sequence[Note],
    confidence: float,
    *,
    drawn: Sequence[str],
    unit: str,
    fewest: FewCasesRule,
    wording: Wording,
    across: bool = False,
) -> SurveyRates:
    """The result. With groups, its indicators may go ``across`` its table for people.

    Its figure shows the indicators ``drawn``: as lines if they are by age, and otherwise as a
    forest, which with groups has only the last of them.
    """
    by = [str(name) for name in tables[0][0]]
    if by:
        title += f", by {series_of([in_a_sentence(wording.usual_label(name)) for name in by])}"
    rows = pd.concat([table for _, table in tables], ignore_index=True)
    rows["group"] = [labels for labels, table in tables for _ in range(len(table))]
    notes = [*notes, *_table_notes(title, rows, confidence, fewest)]
    rates = Rates(rows, confidence, fewest, casts_doubt(notes))

    indicators = list(rows["indicator"].unique())
    plan = partial(rates.across, indicators) if by and across else rates.down
    table = _stack_beside_groups(tables, notes)
    presentation = Presentation(_charts(rates, drawn, unit, bool(by)), plan, wording)
    return SurveyRates(
        title=title, notes=notes, _table=table, _presentation=presentation, _inner=rates
    )


def _charts(rates: Rates, drawn: Sequence[str], unit: str, has_groups: bool) -> Charts:
    if has_groups:
        with_values = [name for name in drawn if rates.drawn([name])["estimate"].count()]
        drawn = (with_values or drawn)[-1:]
    rows = rates.drawn(drawn)
    if len(rows) > MOST_ROWS_DRAWN:
        return {}
    is_by_age = "age" in rows and rows["age"].nunique() > 1
    return {"rates": partial(rates.by_age if is_by_age else rates.forest, drawn, unit)}


def _table_notes(
    title: str, rates: pd.DataFrame, confidence: float, fewest: FewCasesRule
) -> list[Note]:
    notes: list[Note] = [
        Method(f"{percent(confidence)} confidence intervals are symmetric, and cut off at 0.")
    ]
    if (rates["estimate"] == 0).any():
        notes.append(Method("A rate of 0 has an exact upper confidence limit."))
    # Siblings' rates need every age group, though the oldest does not make them small.
    if (rates["estimate"].isna() & (rates["small"] | ("exposure" in rates))).any():
        notes.append(Method("An estimate is blank where nobody was at risk in some part of it."))
    if rates["flag"].any():
        notes.append(fewest.note)
    if rates["small"].any():
        advice = (
            f"{title}: estimates marked small ('{TOO_FEW}') rest on too few people to report. Use "
            "larger groups, or a longer period."
        )
        notes += warned([TooFewCases(advice=advice, harm=Harm.INTERVAL)])
    return notes


def _stack_beside_groups(tables: Tables, notes: list[Note]) -> pd.DataFrame:
    """One table, with a new name for any column of ours whose name a grouping column has."""
    labels, first = tables[0]
    ours = {name: f"{name}_of_rate" for name in first if name in labels}
    for name, new in ours.items():
        notes.append(
            Assumption(advice=f"{name!r} holds the groups, so the result's own is {new!r}.")
        )
    return stack((labels, table.rename(columns=ours)) for labels, table in tables)


# Those who were left out


def largest_shift(weight: Array, kept: Array, dead: Array, unknown: Array) -> float:
    """The share by which a death rate could change if nobody had been left out.

    Those left out are taken to have died when others did. Any of ``unknown`` survival are taken
    to be all alive, and then all dead.
    """
    if not weight[~kept].any():
        return 0.0
    deaths = weight[kept & dead].sum()
    fewest = weight[dead].sum()
    most = weight[dead | unknown].sum()
    more_people = ratio(weight.sum(), weight[kept].sum())
    factors = ratio([fewest, most], deaths, otherwise=np.inf if most else 1) / more_people
    return float(np.abs(np.nan_to_num(factors, nan=np.inf, posinf=np.inf) - 1).max())


def shift_notes(
    tables: Sequence[tuple[Labels, pd.DataFrame]], shifts: Sequence[float], who: str
) -> list[Note]:
    """A caution if any group's relative shift passes the standard error of one of its estimates."""
    for (labels, table), shift in zip(tables, shifts, strict=True):
        is_moved = (
            table["estimate"].notna()
            if np.isinf(shift)
            else shift * table["estimate"] > table["se"]
        )
        if is_moved.any():
            what = table["indicator"][is_moved].iloc[0]
            return [
                _could_move(who, f"{what} in {mention.group(labels)}" if labels else what, shift)
            ]
    return []


def shift_of_count_notes(shift: float, deaths: float, who: str) -> list[Note]:
    """A caution if the unknown could move a risk by over its relative standard error, 1 / √d."""
    if shift <= 1 / np.sqrt(max(deaths, 1)):
        return []
    return [_could_move(who, "the risk of death", shift)]


def _could_move(who: str, what: str, shift: float) -> Note:
    by = "any amount" if np.isinf(shift) else f"up to {shift:.0%}"
    return caution(
        f"The {who} could move {what} by {by}, which is more than its standard error.",
        advice="Complete those records, or report their number beside it.",
    )
