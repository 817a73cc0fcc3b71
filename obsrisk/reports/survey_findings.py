"""What a survey's rates found, in sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.indicators import INDICATORS
from obsrisk.core.result import Result
from obsrisk.dhs.few_cases import FEW, TOO_FEW
from obsrisk.dhs.rates import SurveyRates
from obsrisk.reports.report import Finding
from obsrisk.reports.sentences import indicator_was, stated
from obsrisk.wording import Wording, in_a_sentence, series_of


def rate_findings(results: Mapping[str, Result], wording: Wording) -> list[Finding]:
    """``results`` are the report's, by the names of their files. Any may be lacking."""
    findings = []
    if trend := results.get("child-mortality"):
        findings += _of_children(trend, wording)
    for name, indicators in (
        ("perinatal", ["perinatal"]),
        ("fertility", ["TFR"]),
        ("maternal-mortality", ["PRMR", "MMR"]),
    ):
        if (result := results.get(name)) and (text := _in_its_period(result, indicators, wording)):
            findings.append(Finding(text, "headline"))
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


def _of_children(trend: Result, wording: Wording) -> list[Finding]:
    latest = _in_its_period(trend, ["U5MR", "IMR", "NNMR"], wording)
    findings = [Finding(latest, "headline")] if latest else []
    rows, doubted = _reportable(trend)
    rows = rows[rows["indicator"] == "U5MR"]
    if len(rows) > 1:
        first = rows.iloc[0]
        was = indicator_was(first, wording, doubted=doubted, with_unit=False) + _on_few_cases(first)
        text = f"Earlier, in {first['first_year']} to {first['last_year']}, {was}"
        findings.append(Finding(text, "child-mortality"))
    return findings


def _of_groups(by_group: Result, wording: Wording) -> list[Finding]:
    """Each variable's lowest and highest rate. No test stands behind this, so none is implied."""
    rows, doubted = _reportable(by_group)
    rows = rows[rows["indicator"] == "U5MR"]
    findings = []
    for variable, own in rows.groupby(rows["group"].map(lambda one: next(iter(one))), sort=False):
        if len(own) < 2:
            continue
        lowest, highest = (
            f"{stated(row[['estimate', 'lower', 'upper']], 0, wording, doubted=doubted)} for "
            f"“{wording.group(row['group'])}”{_on_few_cases(row)}"
            for _, row in own.sort_values("estimate").iloc[[0, -1]].iterrows()
        )
        text = (
            f"By {in_a_sentence(wording.variable(variable))}, over ten years, estimates of "
            f"under-five mortality {INDICATORS['U5MR'].unit} ran from {lowest} to {highest}"
        )
        findings.append(Finding(text, "child-mortality-by"))
    return findings
