"""Signs of poor reporting in a survey."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import group_name
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.rates.few_cases import FEWEST_CHILDREN
from obsrisk.dhs.rates.siblings import has_survival_and_dates
from obsrisk.dhs.rates.synthetic_cohort import ChildrenAtRisk
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.periods import period_of
from obsrisk.dhs.recode.phases import WITH_EVERY_BIRTH, WITH_RECENT_BIRTHS
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Method, Note
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, Words
from obsrisk.wording import Wording, capitalised

_MOST_HEAPING = 2.0
_MOST_DISPLACEMENT = 1.1
_MOST_MISSING = 5.0  # percent
_IMPUTED = (7, 8)  # b13; its other flags are of consistency
_MONTHS_OF_CALENDAR = 60  # at least
_MONTHS_BESIDE_12 = [10, 11, 13, 14]
_MONTHS_DRAWN = np.arange(4, 24)
_CONVENTIONS = Method(
    f"Checks of quality use unweighted counts, and their flags are rules of thumb: heaping above "
    f"{_MOST_HEAPING:g}, displacement above {_MOST_DISPLACEMENT:g}, over {_MOST_MISSING:g}% "
    f"missing, and under {FEWEST_CHILDREN.cases} children. No estimate is adjusted for them."
)

# Arithmetic


def heaping_index(deaths_by_month: Array) -> float:
    """Deaths at 12 months / the mean of those at 10, 11, 13 and 14."""
    return float(ratio(deaths_by_month[12], deaths_by_month[_MONTHS_BESIDE_12].mean()))


def displacement_index(births_before: int, births_after: int) -> float:
    """Births in the year before the health questions start / those in the year after."""
    return float(ratio(births_before, births_after))


# The public function


class _Finding(NamedTuple):
    check: str
    value: float
    flag: bool
    detail: str


def data_quality(survey: Survey, *, by: Names = None) -> Result:
    """Heaping at 12 months, displaced births, missing dates, and groups too small to report.

    Parameters
    ----------
    survey : Survey
        From ``dhs.read``.
    by : str or list of str, optional
        The groups whose size is checked. By default, the regions.

    Returns
    -------
    Result
        A row for each check that the file allows, with the columns ``check``, ``value``, ``flag``
        and ``detail``. Counts are unweighted, and the flags are rules of thumb.

    Examples
    --------
    >>> table = ob.dhs.data_quality(ob.dhs.read(ob.simulate.survey(seed=1))).table
    >>> table["check"][:2].tolist()
    ['heaping at 12 months', 'displaced births']
    """
    recode = recode_of(survey, by)
    notes = list(recode.notes)
    if not by and recode.has("v024"):
        by = "region"

    findings: list[_Finding] = []
    for check in (_heaping, _displacement, _missing, partial(_small_groups, by=by, notes=notes)):
        try:
            findings += check(recode)
        except InputError as error:
            notes.append(Exclusion(advice=str(error)))

    charts = {}
    if recode.has("b5", "b7"):
        charts["heaping"] = partial(_heaping_chart, _deaths_by_month(recode))
    return Result(
        title="Data quality",
        notes=[*notes, _CONVENTIONS],
        _table=pd.DataFrame(findings, columns=_Finding._fields),
        _presentation=Presentation(charts, _plan),
    )


def _deaths_by_month(recode: Recode) -> Array:
    alive, age = recode.variables("births", "b5", "b7")
    return np.bincount(age[(alive == 0) & (age >= 0)].astype(int), minlength=24)


def _heaping(recode: Recode) -> list[_Finding]:
    recode.require("heaping", "b5", "b7", kinds=WITH_RECENT_BIRTHS)
    deaths = _deaths_by_month(recode)
    index = heaping_index(deaths)
    beside = ", ".join(f"{month} ({deaths[month]:,})" for month in _MONTHS_BESIDE_12)
    detail = (
        f"Deaths at 12 months ({deaths[12]:,}) over the mean at {beside}. "
        "Heaping moves deaths from infancy to ages 1 to 4."
    )
    return [_Finding("heaping at 12 months", index, index > _MOST_HEAPING, detail)]


def _displacement(recode: Recode) -> list[_Finding]:
    recode.require("displaced births", "b3", kinds=WITH_EVERY_BIRTH)
    born, interview, calendar_start = recode.variables("births", "b3", "v008", "v017")
    months_asked = recode.by_phase("births", lambda phase: phase.months_asked)
    follows_calendar = ~np.isnan(calendar_start) & (months_asked >= _MONTHS_OF_CALENDAR)
    questions_start = np.where(follows_calendar, calendar_start, interview - months_asked + 1)
    if recode.reach.months < np.max(interview - questions_start, initial=0) + 12:
        raise InputError("The birth history is too short to show displaced births.")
    years_after = (born - questions_start) // 12
    before, after = (years_after == -1).sum(), (years_after == 0).sum()
    index = displacement_index(before, after)
    detail = (
        f"Births in the year before the health questions start ({before:,}) over the year after "
        f"({after:,}). Births moved back to avoid the questions lower recent rates."
    )
    return [_Finding("displaced births", index, index > _MOST_DISPLACEMENT, detail)]


def _missing(recode: Recode) -> list[_Finding]:
    born, date_flag, alive = recode.variables("births", "b3", "b10", "b5")
    age_at_death, age_flag = recode.variables("births", "b7", "b13")
    checks = [
        ("birth dates missing (%)", "b3", np.isnan(born)),
        ("birth dates imputed (%)", "b10", date_flag > 1),
        ("ages at death missing (%)", "b7", np.isnan(age_at_death[alive == 0])),
        ("ages at death imputed (%)", "b13", np.isin(age_flag[alive == 0], _IMPUTED)),
        ("siblings' survival or dates missing (%)", "mm2", ~has_survival_and_dates(recode)),
    ]
    findings = []
    for name, variable, is_bad in checks:
        if recode.has(variable) and len(is_bad):
            share = 100 * is_bad.mean()
            detail = f"{is_bad.sum():,} of {len(is_bad):,}"
            findings.append(_Finding(name, share, share > _MOST_MISSING, detail))
    return findings


def _small_groups(recode: Recode, by: Names, notes: list[Note]) -> list[_Finding]:
    children = ChildrenAtRisk(recode, period_of((0, 4)), notes=[])  # _missing counts the unusable
    findings = []
    for labels, rows in recode.groups("births", by, notes):
        _, at_risk = children.tallies(rows)
        fewest = at_risk.unweighted.min()
        name = f"children: {group_name(labels) or 'all'}"
        detail = "Fewest at risk at any age, in five years."
        findings.append(_Finding(name, fewest, fewest < FEWEST_CHILDREN.cases, detail))
    return findings


# Presentation


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    is_count = table["check"].str.startswith("children: ")
    rows = table.assign(
        check=table["check"].map(capitalised),
        is_count=is_count,
        decimals=np.where(is_count, 0, 2),
        mark=np.where(table["flag"], "‡", ""),
    )
    columns = [
        Words("check", "Check"),
        EstimateColumn("value", "Value", decimals="decimals", unit="is_count", marks="mark"),
        Words("detail", "What it rests on"),
    ]
    flagged = "‡ Flagged by a rule of thumb." if table["flag"].any() else "No check is flagged."
    return Plan(rows, columns, doubted=False, footnotes=[flagged])


def _heaping_chart(deaths_by_month: Array) -> SeriesChart:
    return SeriesChart(
        series=[Series(_MONTHS_DRAWN, deaths_by_month[_MONTHS_DRAWN], shape="joined")],
        xlabel="Age at death (completed months)",
        ylabel="Deaths reported",
        from_zero="y",
        caption="deaths by reported age, where a peak at 12 months is heaping",
    )
