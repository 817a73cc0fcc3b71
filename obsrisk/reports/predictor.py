"""The report of ``obsrisk mmr fit``."""

import pandas as pd

from obsrisk.core.result import Result
from obsrisk.mmr.regression import PredictorFit
from obsrisk.notes import DAGGER, carried
from obsrisk.reports.report import Draft, Finding, Report
from obsrisk.reports.run import Run
from obsrisk.reports.sentences import has_caution, stated
from obsrisk.reports.single import predicted_findings
from obsrisk.wording import Wording, in_a_sentence

_METHOD = "The ratio was regressed on the predictors by generalised estimating equations (GEE)."


def predictor_report(
    model: PredictorFit,
    steps: Result | None,
    new: pd.DataFrame | None,
    run: Run,
    *,
    understood: str,
    whole: bool,
) -> Report:
    """With ``new`` places the headline is their predictions, and otherwise the coefficients."""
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
