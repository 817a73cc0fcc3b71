"""The report of ``obsrisk mmr fit``."""

import pandas as pd

from obsrisk.core.result import Result
from obsrisk.mmr.regression import PredictorFit
from obsrisk.notes import carried
from obsrisk.reports.report import Draft, Report


def predictor_report(
    model: PredictorFit,
    steps: Result | None,
    new: pd.DataFrame | None,
    *,
    understood: str,
    whole: bool,
) -> Report:
    """With ``new`` places the headline is their predictions, and otherwise the coefficients."""
    draft = Draft("The model")
    shown: list[Result] = [model]
    if steps:
        shown.append(steps)
        draft.add(steps, "selection")
    draft.add(model, "coefficients", "agreement", "residuals")
    if new is not None:
        predictions = model.predict(new)
        shown.insert(0, predictions)
        draft.add(predictions, "predictions", "trend")
    if whole:
        with draft.optional("validation"):
            draft.add(model.validate(), "validation", "agreement")
    return Report(model.title, shown, [draft.done()], carried(model.notes), understood=understood)
