"""What the official rates share: the columns of their tables, their marks, and their figure."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import Labels, row_labels, stack
from obsrisk.core.inference import count_limit_if_none, normal_limits, percent
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.century_months import month_text, year_of
from obsrisk.dhs.periods import Period
from obsrisk.dhs.recode import Recode
from obsrisk.dhs.tallies import Estimates
from obsrisk.notes import Assumption, Method, Note, caution
from obsrisk.plots.forest import Forest

Tables = Sequence[tuple[Labels, pd.DataFrame]]

JACKKNIFE = Method("Errors are by the jackknife over clusters, which ignores strata.")
TOO_FEW, FEW = "too few cases", "few cases"
_NAMING_A_RATE = ("indicator", "sex", "age")
_SHOWN = (*_NAMING_A_RATE, "estimate", "se", "lower", "upper", "deaths", "n", "exposure", "flag")
MOST_ROWS_DRAWN = 80


class Fewest(NamedTuple):
    """DHS withholds an estimate on under these ``cases``, and brackets one on under twice it."""

    cases: int
    of: str

    def marks(self, cases: Any) -> dict[str, Array]:
        cases = np.asarray(cases, dtype=float)
        is_small = cases < self.cases
        flag = np.select([is_small, cases < 2 * self.cases], [TOO_FEW, FEW], default="")
        return {"small": is_small, "flag": flag}

    @property
    def note(self) -> Note:
        return Method(
            f"Under {self.cases} {self.of} are {TOO_FEW}, and under {2 * self.cases} are {FEW}."
        )


FEWEST_CHILDREN = Fewest(250, "children")
FEWEST_BIRTHS = Fewest(250, "births")
FEWEST_YEARS = Fewest(125, "years lived in an age group")
FEWEST_IN_BASE = Fewest(25, "in the base")

# Columns


def most_events_if_none(recode: Recode, women: Array, confidence: float) -> float:
    """If a group has no events, the exact upper limit of their weighted count."""
    return float(ratio(count_limit_if_none(confidence), recode.people_per_weight("women", women)))


def rate_table(
    keys: dict[str, Any], rates: Estimates, confidence: float, if_none: Any
) -> pd.DataFrame:
    """The ``keys`` that name each row, and its estimate with symmetric limits, cut off at 0.

    A rate of 0 has the exact upper limit ``if_none``.
    """
    estimate, se, deft = rates
    lower, upper = normal_limits(estimate, se, confidence)
    lower, upper = np.where(estimate == 0, 0, lower), np.where(estimate == 0, if_none, upper)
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
    fewest: Fewest,
) -> Result:
    """The result, whose figure shows the indicators ``drawn``, or with groups the last of them."""
    by = [str(name) for name in tables[0][0]]
    if by:
        title += f", by {' and '.join(by)}"
    rates = pd.concat([table for _, table in tables], ignore_index=True)
    notes = [*notes, *_table_notes(title, rates, confidence, fewest)]

    given = [list(labels.values()) for labels, table in tables for _ in range(len(table))]
    rows = rates.assign(group=[", ".join(map(str, labels)) for labels in given])
    if by and len(drawn) > 1:
        with_values = [
            name for name in drawn if rows["estimate"][rows["indicator"] == name].count()
        ]
        drawn = (with_values or drawn)[-1:]
        unit = f"{drawn[0]}: {unit}"
    rows = rows[rows["indicator"].isin(drawn)]
    chart = partial(_forest, rows, unit[0].upper() + unit[1:])
    charts = {"rates": chart} if len(rows) <= MOST_ROWS_DRAWN else {}

    unshown = [name for name in rates if name not in _SHOWN]
    if not rates["flag"].any():
        unshown.append("flag")
    table, ours = _stack_beside_groups(tables, notes)
    presentation = Presentation(charts, unshown=[ours.get(name, name) for name in unshown])
    return Result(title=title, notes=notes, _table=table, _presentation=presentation)


def _table_notes(title: str, rates: pd.DataFrame, confidence: float, fewest: Fewest) -> list[Note]:
    notes: list[Note] = [Method(f"Limits are {percent(confidence)}, symmetric, and cut off at 0.")]
    if (rates["estimate"] == 0).any():
        notes.append(Method("A rate of 0 has an exact upper limit."))
    if (rates["estimate"].isna() & rates["small"]).any():
        notes.append(Method("An estimate is blank where nobody was at risk in some part of it."))
    if rates["flag"].any():
        notes.append(fewest.note)
    if rates["small"].any():
        notes.append(
            caution(
                f"{title}: estimates marked small ('{TOO_FEW}') rest on too few people to report. "
                "Use larger groups, or a longer period."
            )
        )
    return notes


def _stack_beside_groups(tables: Tables, notes: list[Note]) -> tuple[pd.DataFrame, dict[str, str]]:
    """One table, and the new name of any column of ours whose name a grouping column has."""
    labels, first = tables[0]
    ours = {name: f"{name}_of_rate" for name in first if name in labels}
    for name, new in ours.items():
        notes.append(Assumption(f"{name!r} holds the groups, so the result's own is {new!r}."))
    return stack((labels, table.rename(columns=ours)) for labels, table in tables), ours


def flagged(labels: pd.Series, flags: pd.Series) -> pd.Series:
    """A figure's labels, with the mark of any that rests on few cases."""
    return labels.where(flags == "", labels + " (" + flags + ")")


def _forest(rows: pd.DataFrame, xlabel: str) -> Forest:
    """Each row is labelled by the columns in which the rows differ."""
    keys = ["group", *_NAMING_A_RATE]
    differing = [key for key in keys if key in rows and rows[key].nunique() > 1]
    labels = row_labels(rows, differing or ["indicator"])
    return Forest(rows.assign(label=flagged(labels, rows["flag"])), xlabel)
