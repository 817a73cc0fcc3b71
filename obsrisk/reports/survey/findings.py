"""What a survey's rates found, in sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.dhs.rates.few_cases import FEW, TOO_FEW
from obsrisk.dhs.rates.table import SurveyRates
from obsrisk.reports.document.report import Finding
from obsrisk.reports.document.sentences import indicator_was, stated
from obsrisk.wording import Wording, in_a_sentence, series_of

_OVER_TEN_YEARS = "ten-year estimates of under-five mortality"
_HEADLINE = {
    "child-mortality": ["U5MR", "IMR", "NNMR"],
    "maternal-mortality": ["PRMR", "MMR"],
    "fertility": ["TFR"],
}


def rate_findings(results: Mapping[str, Result], wording: Wording) -> list[Finding]:
    """What the rates show. ``results`` go by the names of their files, and any may be lacking."""
    findings = []
    for name, indicators in _HEADLINE.items():
        if (result := results.get(name)) and (text := _in_its_period(result, indicators, wording)):
            findings.append(Finding(text, "headline"))
    if trend := results.get("child-mortality"):
        findings += _of_the_trend(trend, wording)
    if by_group := results.get("child-mortality-by"):
        findings += _of_groups(by_group, wording)
    return findings


def _reportable(result: Result) -> tuple[pd.DataFrame, bool]:
    """The rates that are not withheld, and whether a caution bears on them."""
    assert isinstance(result, SurveyRates)
    rows, is_doubted = behind(result).rows, behind(result).is_doubted
    return rows[rows["estimate"].notna() & (rows["flag"] != TOO_FEW)], is_doubted


def _on_few_cases(row: Any) -> str:
    return ", on few cases" if row["flag"] == FEW else ""


def _in_its_period(result: Result, indicators: list[str], wording: Wording) -> str:
    rows, doubted = _reportable(result)
    is_latest = rows["last_year"] == result.table["last_year"].max()
    rows = rows[is_latest].set_index("indicator", drop=False)
    known = [rows.loc[name] for name in indicators if name in rows.index]
    if not known:
        return ""
    parts = [
        indicator_was(row, wording, doubted=doubted, with_unit=row is known[0]) + _on_few_cases(row)
        for row in known
    ]
    return f"In {known[0]['first_year']} to {known[0]['last_year']}, {series_of(parts)}"


def _of_the_trend(trend: Result, wording: Wording) -> list[Finding]:
    """The earliest period's rate, to set beside the latest. No test stands behind this."""
    rows, doubted = _reportable(trend)
    rows = rows[rows["indicator"] == "U5MR"]
    if len(rows) < 2:
        return []
    first = rows.iloc[0]
    was = indicator_was(first, wording, doubted=doubted) + _on_few_cases(first)
    text = f"Earlier, in {first['first_year']} to {first['last_year']}, {was}"
    return [Finding(text, "child-mortality")]


def _of_groups(by_group: Result, wording: Wording) -> list[Finding]:
    """Each variable's lowest and highest rate. No test stands behind this, so none is implied."""
    rows, doubted = _reportable(by_group)
    rows = rows[rows["indicator"] == "U5MR"]
    findings: list[Finding] = []
    for variable, own in rows.groupby(rows["group"].map(lambda one: next(iter(one))), sort=False):
        if len(own) < 2:
            continue
        lowest, highest = (
            f"{stated(row[['estimate', 'lower', 'upper']], 0, wording, doubted=doubted)} for "
            f"“{wording.group(row['group'])}”{_on_few_cases(row)}"
            for _, row in own.sort_values("estimate").iloc[[0, -1]].iterrows()
        )
        words = in_a_sentence(wording.variable(variable))
        subject = "they" if findings else _OVER_TEN_YEARS
        text = f"By {words}, {subject} ran from {lowest} to {highest}"
        findings.append(Finding(text, "child-mortality-by"))
    return findings
