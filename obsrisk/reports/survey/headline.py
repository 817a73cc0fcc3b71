"""The headline of ``obsrisk survey``: its table, and what the rates found, in sentences."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import pandas as pd

from obsrisk import dhs
from obsrisk.core.handle import behind
from obsrisk.core.indicators import INDICATORS, indicators_down
from obsrisk.core.result import Presentation, Result
from obsrisk.dhs.rates.few_cases import FEW, TOO_FEW, casts_doubt, footnotes_of_marks, with_marks
from obsrisk.dhs.rates.table import SurveyRates
from obsrisk.errors import InputError
from obsrisk.notes import ColumnKey, Footnote, Note, carried
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import indicator_was, stated
from obsrisk.reports.survey.groups import EVERYONE
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.tables.plan import Counts, EstimateColumn, Plan, Statistics, Words
from obsrisk.wording import Wording, in_a_sentence, series_of

# Each estimator, its years before the survey, and the indicators that are taken from it.
_RATES = (
    (dhs.child_mortality, "0-4", ["NNMR", "PNMR", "IMR", "CMR", "U5MR"]),
    (dhs.perinatal_mortality, "0-4", ["perinatal"]),
    (dhs.fertility, "0-2", ["TFR"]),
)
_NATIONAL_ONLY = ((dhs.maternal_mortality, "0-6", ["PRMR", "MMR"]),)
_COLUMNS = ["indicator", "years_before", "estimate", "se", "lower", "upper", "unit"]
_FOR_PROGRAMS = [
    "small",
    "deft",
    "country",
    "fieldwork_start",
    "fieldwork_end",
    "first_year",
    "last_year",
]
_OF_SAMPLING_ERRORS = [
    "indicator",
    "years_before",
    "estimate",
    "se",
    "cases",
    "weighted_cases",
    "deft",
    "flag",
]
_APPENDIX_B = Footnote(
    "Cases are children, births or woman-years. The design effect is the standard error over that "
    "of a simple random sample of as many women."
)
_KEY = ColumnKey(
    "Confidence intervals are 95%. NNMR: first month. PNMR: rest of the first year. IMR: first "
    "year. CMR: ages 1 to 4. U5MR: under five. PRMR: pregnancy-related ratio. MMR: maternal ratio."
)
_OVER_TEN_YEARS = "ten-year estimates of under-five mortality per 1,000"
_IN_SENTENCES = {
    "child-mortality": ["U5MR", "IMR", "NNMR"],
    "maternal-mortality": ["PRMR", "MMR"],
    "fertility": ["TFR"],
}


def headline(results: SurveyResults, by: list[str], unavailable: Sequence[Note]) -> Result:
    """The national rates, and then those of the groups that all of ``by`` make together."""
    wanted: list[tuple[list[str], tuple]] = [([], rate) for rate in (*_RATES, *_NATIONAL_ONLY)]
    if by:
        wanted += [(by, rate) for rate in _RATES]
    tables = []
    doubted: list[bool] = []
    notes = [*results.survey.notes, _KEY]
    for groups, (estimator, years, indicators) in wanted:
        try:
            result = results.get(estimator, by=groups)
        except InputError:
            continue  # its own section says why
        rows = result.table[result.table["indicator"].isin(indicators)]
        if not groups:
            rows = rows.assign(**dict.fromkeys(by, EVERYONE))
        units = [INDICATORS[name].unit for name in rows["indicator"]]
        tables.append(rows.assign(years_before=years, unit=units))
        doubted += [casts_doubt(result.notes)] * len(rows)
        notes += carried(result.notes)
    columns = list(dict.fromkeys([*by, *_COLUMNS, "flag", *_FOR_PROGRAMS]))
    table = pd.concat(tables or [pd.DataFrame()], ignore_index=True).reindex(columns=columns)
    return Result(
        title="Headline rates",
        notes=[*notes, *unavailable],
        _table=table,
        _presentation=Presentation() if by else Presentation(tabulate=partial(_plan, doubted)),
    )


def _plan(doubted: list[bool], table: pd.DataFrame, wording: Wording) -> Plan:
    rows, columns = indicators_down(
        with_marks(table), 0.95, wording, marks="mark", instead="instead"
    )
    under = [
        f"{row.first_year} to {row.last_year} ({row.years_before} years before the survey)"
        for row in table.itertuples()
    ]
    return Plan(
        rows, columns, under=under, doubted=doubted, footnotes=footnotes_of_marks(rows["flag"])
    )


def sampling_errors(results: SurveyResults) -> Result:
    """The national rates with their counts and design effects, as in DHS's Appendix B."""
    tables, notes = [], []
    doubted: list[bool] = []
    for estimator, years, indicators in (*_RATES, *_NATIONAL_ONLY):
        try:
            result = results.get(estimator)
        except InputError:
            continue
        rows = result.table[result.table["indicator"].isin(indicators)]
        count = next(name for name in ("cases", "n", "exposure") if name in rows)
        rows = rows.assign(
            years_before=years, cases=rows[count], weighted_cases=rows[f"weighted_{count}"]
        )
        tables.append(rows[_OF_SAMPLING_ERRORS])
        doubted += [casts_doubt(result.notes)] * len(rows)
        notes += carried(result.notes)
    if not tables:
        raise InputError("The file gives no rates.")
    table = pd.concat(tables, ignore_index=True)
    return Result(
        title="Sampling errors",
        notes=[*notes, _APPENDIX_B],
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan_of_errors, doubted)),
    )


def _plan_of_errors(doubted: list[bool], table: pd.DataFrame, wording: Wording) -> Plan:
    rows, (indicator, *_) = indicators_down(with_marks(table), 0.95, wording)
    rows[["cases", "weighted_cases"]] = rows[["cases", "weighted_cases"]].round()
    columns = [
        indicator,
        Words("years_before", "Years before"),
        EstimateColumn("estimate", "Estimate", decimals=1, marks="mark", instead="instead"),
        EstimateColumn("se", "Standard error", decimals=2),
        Counts("cases", "Cases"),
        Counts("weighted_cases", "Weighted cases"),
        Statistics("deft", "Design effect", decimals=2),
    ]
    return Plan(rows, columns, doubted=doubted, footnotes=footnotes_of_marks(rows["flag"]))


def rate_findings(results: Mapping[str, Result], wording: Wording) -> list[Finding]:
    """What the rates show. ``results`` go by the names of their files, and any may be lacking."""
    findings = []
    for name, indicators in _IN_SENTENCES.items():
        if (result := results.get(name)) and (text := _in_its_period(result, indicators, wording)):
            findings.append(Finding(text, "headline"))
    if trend := results.get("child-mortality"):
        findings += _of_the_trend(trend, wording)
    if by_group := results.get("child-mortality-by"):
        findings += _of_groups(by_group, wording)
    return findings


def _reportable(result: Result) -> pd.DataFrame:
    """The rates that are not withheld, and in ``doubted`` whether a caution bears on each."""
    assert isinstance(result, SurveyRates)
    rows = behind(result).rows
    rows = rows.assign(doubted=rows.get("doubted", behind(result).is_doubted))
    return rows[rows["estimate"].notna() & (rows["flag"] != TOO_FEW)]


def _on_few_cases(row: Any) -> str:
    return ", on few cases" if row["flag"] == FEW else ""


def _in_its_period(result: Result, indicators: list[str], wording: Wording) -> str:
    rows = _reportable(result)
    is_latest = rows["last_year"] == result.table["last_year"].max()
    rows = rows[is_latest].set_index("indicator", drop=False)
    known = [rows.loc[name] for name in indicators if name in rows.index]
    if not known:
        return ""
    parts = [
        indicator_was(row, wording, doubted=row["doubted"], with_unit=row is known[0])
        + _on_few_cases(row)
        for row in known
    ]
    return f"In {known[0]['first_year']} to {known[0]['last_year']}, {series_of(parts)}"


def _of_the_trend(trend: Result, wording: Wording) -> list[Finding]:
    """The earliest period's rate, to set beside the latest. No test stands behind this."""
    rows = _reportable(trend)
    rows = rows[rows["indicator"] == "U5MR"]
    if len(rows) < 2:
        return []
    first = rows.iloc[0]
    was = indicator_was(first, wording, doubted=first["doubted"]) + _on_few_cases(first)
    text = f"Earlier, in {first['first_year']} to {first['last_year']}, {was}"
    return [Finding(text, "child-mortality")]


def _of_groups(by_group: Result, wording: Wording) -> list[Finding]:
    """Each variable's lowest and highest rate. No test stands behind this, so none is implied."""
    rows = _reportable(by_group)
    rows = rows[rows["indicator"] == "U5MR"]
    findings: list[Finding] = []
    for variable, own in rows.groupby(rows["group"].map(lambda one: next(iter(one))), sort=False):
        if len(own) < 2:
            continue
        lowest, highest = (
            stated(row[["estimate", "lower", "upper"]], 0, wording, doubted=row["doubted"])
            + f" for “{wording.group(row['group'])}”{_on_few_cases(row)}"
            for _, row in own.sort_values("estimate").iloc[[0, -1]].iterrows()
        )
        words = in_a_sentence(wording.variable(variable))
        subject = "they" if findings else _OVER_TEN_YEARS
        spread = f"ran from {lowest} to" if len(own) > 2 else f"were {lowest} and"
        text = f"By {words}, {subject} {spread} {highest}"
        findings.append(Finding(text, "child-mortality-by"))
    return findings
