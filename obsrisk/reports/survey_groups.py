"""The tables of a survey's report that compare groups."""

from collections.abc import Callable, Sequence
from typing import Any

from obsrisk import dhs
from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.dhs.birth_groups import BIRTH_GROUPS, GROUPED_AS
from obsrisk.dhs.naming import is_column
from obsrisk.dhs.periods import period_of
from obsrisk.dhs.rates import with_years
from obsrisk.reports.panels import panels
from obsrisk.reports.report import Draft
from obsrisk.reports.survey_results import SurveyResults

_TO_AGE_ONE = ["NNMR", "PNMR", "IMR"]
_TO_AGE_FIVE = [*_TO_AGE_ONE, "CMR", "U5MR"]
_TEN_YEARS, _FIVE_YEARS = (0, 9), (0, 4)
_PER_1000 = "deaths per 1,000"


def of_women(results: SurveyResults, by: Sequence[str]) -> list[str]:
    """The variables that can group women. The others, such as sex, belong to births."""
    recode = behind(results.survey)
    return [name for name in by if recode.describes("women", name)]


def add_child_mortality_by(
    draft: Draft, results: SurveyResults, by: Sequence[str], file: str, of: str = "group"
) -> list[Result]:
    """Over ten years, as in DHS's reports. Size at birth is known for five at most."""
    recode = behind(results.survey)
    sizes = [name for name in by if recode.naming.key_of(name) == "birth_size"]
    others = [name for name in by if name not in sizes]
    added: list[Result] = []
    if by_name := _each(
        draft, results, dhs.child_mortality, others, "child mortality", years=_TEN_YEARS
    ):
        title = f"Child mortality by {of}, {with_years(period_of(_TEN_YEARS), recode)}"
        added.append(panels(title, by_name, _TO_AGE_FIVE, "U5MR", _PER_1000))
        draft.add(added[-1], file, "rates")
    if by_name := _each(draft, results, dhs.child_mortality, sizes, "infant mortality"):
        title = f"Infant mortality by size at birth, {with_years(period_of(_FIVE_YEARS), recode)}"
        added.append(panels(title, by_name, _TO_AGE_ONE, "IMR", _PER_1000))
        draft.add(added[-1], "child-mortality-by-size")
    return added


def characteristics_of_births(results: SurveyResults, but: Sequence[str]) -> list[str]:
    """Those of DHS's Table 8.3 that the file has, in its groups even beside a column so named."""
    recode = behind(results.survey)
    key_of = recode.naming.key_of
    names = [
        GROUPED_AS.get(name, name) if is_column(key_of(name)) else name
        for name in ("sex", *BIRTH_GROUPS)
    ]
    shown = [key_of(name) for name in but]
    return [
        name for name in names if key_of(name) not in shown and recode.describes("births", name)
    ]


def add_perinatal_by(draft: Draft, results: SurveyResults, by: Sequence[str]) -> list[Result]:
    by_name = _each(
        draft, results, dhs.perinatal_mortality, of_women(results, by), "perinatal mortality"
    )
    if not by_name:
        return []
    shown = ["stillbirth", "early neonatal", "perinatal"]
    title = f"{results.get(dhs.perinatal_mortality).title}, by group"
    result = panels(title, by_name, shown, "perinatal", _PER_1000)
    draft.add(result, "perinatal-by", "rates")
    return [result]


def add_fertility_by(draft: Draft, results: SurveyResults, by: Sequence[str]) -> list[Result]:
    by_name = _each(draft, results, dhs.fertility, of_women(results, by), "fertility")
    if not by_name:
        return []
    title = f"Fertility by group, {with_years(period_of((0, 2)), behind(results.survey))}"
    result = panels(title, by_name, ["TFR", "GFR"], "TFR", "births per woman")
    draft.add(result, "fertility-by", "rates")
    return [result]


def _each(
    draft: Draft,
    results: SurveyResults,
    estimator: Callable[..., Result],
    by: Sequence[str],
    what: str,
    **options: Any,
) -> dict[str, Result]:
    """The result by each variable in turn, without those that are refused."""
    by_name = {}
    for name in by:
        with draft.optional(f"{what} by {name}"):
            by_name[name] = results.get(estimator, by=name, **options)
    return by_name
