"""The reports of ``obsrisk mmr``: one result from one table, or a fitted predictor model."""

import math

import pandas as pd

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.core.user_table import source_notes
from obsrisk.mmr.regression import PredictorFit
from obsrisk.notes import DAGGER, carried, of_kind
from obsrisk.reports.document.opening import table_understood
from obsrisk.reports.document.report import Draft, Finding, Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.sentences import has_caution, indicator_was, stated
from obsrisk.wording import Wording, capitalised, in_a_sentence

_MOST_FINDINGS = 6
_METHODS = {
    "sex-ratio": "The maternal mortality ratio was estimated by the sex-ratio method.",
    "sisterhood": "The maternal mortality ratio was estimated by the indirect sisterhood method.",
    "predict": "The maternal mortality ratio was predicted by Gebremedhin's (2018) equation.",
}
_METHOD = "The ratio was regressed on the predictors by generalised estimating equations (GEE)."


def single_result_report(
    result: Result, name: str, data: pd.DataFrame, file: str, run: Run
) -> Report:
    exhibits = [Exhibit(result, name, result.plot_kinds)]
    find = predicted_findings if name == "predict" else _ratio_findings
    return Report(
        result.title,
        [result],
        [Section("Maternal mortality", exhibits=exhibits, method=_METHODS[name])],
        common=[*of_kind(result.notes, "origin"), *source_notes(data)],
        understood=table_understood(data, file),
        findings=find(result, name, run.wording(result)),
    )


def _ratio_findings(result: Result, name: str, wording: Wording) -> list[Finding]:
    table = result.table
    by = list(table.columns[: table.columns.get_loc("indicator")])
    ratios = table[table["indicator"] == "MMR"].to_dict("records")
    findings = []
    for row in ratios[:_MOST_FINDINGS]:
        if pd.isna(row["estimate"]):
            text = f"the method gives no ratio{DAGGER}"
        else:
            text = indicator_was(row, wording, doubted=has_caution(result))
        if row.get("includes_zero"):
            text += ". The interval includes zero, so these data do not show a ratio"
        group = wording.group({column: row[column] for column in by})
        findings.append(Finding(f"For “{group}”, {text}" if by else capitalised(text), name))
    if len(ratios) > _MOST_FINDINGS:
        findings.append(
            Finding(f"The other {len(ratios) - _MOST_FINDINGS:,} are in the table", name)
        )
    return findings


def predicted_findings(result: Result, name: str, wording: Wording) -> list[Finding]:
    ratios = result.table["mmr"]
    lowest, highest = (
        stated([value, math.nan, math.nan], 0, wording, doubted=has_caution(result))
        for value in (ratios.min(), ratios.max())
    )
    value = f"ratio was {lowest}" if len(ratios) == 1 else f"ratios ran from {lowest} to {highest}"
    text = (
        f"The predicted {value} per 100,000 live births. A prediction is rough, and no measurement"
    )
    return [Finding(text, name)]


def predictor_report(
    model: PredictorFit,
    steps: Result | None,
    new: pd.DataFrame | None,
    run: Run,
    *,
    understood: str,
    whole: bool,
) -> Report:
    """The report of a predictor, whose headline is any ``new`` places, or else the coefficients."""
    draft = Draft("The model", method=_METHOD)
    wording = run.wording(model)
    shown: list[Result] = [model]
    findings = [_of_the_predictors(model, wording)]
    draft.add(model, "coefficients", "agreement", diagnostics=["residuals"])
    if steps:
        shown.append(steps)
        draft.add(steps, "selection", appendix=True)
    if new is not None:
        predictions = model.predict(new)
        shown.insert(0, predictions)
        draft.add(predictions, "predictions", "trend")
        findings += predicted_findings(predictions, "predictions", wording)
    if whole:
        with draft.optional("validation"):
            validation = model.validate()
            draft.add(validation, "validation", diagnostics=["agreement"])
            error = f"{validation.table['value'].iloc[0]:.0f}%{DAGGER * has_caution(validation)}"
            text = f"For a cluster left out of the fit, the median error was {error}"
            findings.append(Finding(text, "validation"))
    sections, common = [draft.done()], carried(model.notes)
    return Report(model.title, shown, sections, common, understood=understood, findings=findings)


def _of_the_predictors(model: PredictorFit, wording: Wording) -> Finding:
    parts = [
        f"{stated((row.ratio, row.lower, row.upper), 3, wording, doubted=has_caution(model))} for "
        f"{in_a_sentence(wording.variable(row.term))}"
        for row in model.table.iloc[1:].itertuples()
    ]
    text = (
        f"With each unit more of a predictor, the ratio differed by a factor of {'; '.join(parts)}"
    )
    return Finding(f"{text}. Such associations do not show causes", "coefficients")
