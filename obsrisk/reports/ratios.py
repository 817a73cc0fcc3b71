"""Maternal mortality ratios: a fitted model's report, and a survey's three estimates."""

from functools import partial

import pandas as pd

from obsrisk import dhs, mmr
from obsrisk.core.columns import as_frame
from obsrisk.core.result import Result
from obsrisk.dhs.adults import age_groups
from obsrisk.dhs.births import all_women_factor
from obsrisk.errors import InputError
from obsrisk.mmr.regression import PredictorFit
from obsrisk.plots.forest import draw_forest
from obsrisk.reports.page import Draft, Report

_MEASURES = {
    "PRMR": "Sisters' deaths in pregnancy or two months after, from any cause, over seven years",
    "MMR": "Sisters' deaths within 42 days, less violence and accidents, over seven years",
    "sex ratio": "The excess of sisters' over brothers' deaths that follows fertility",
    "predictor": "The ratio of surveys with such coverage of care; typically 40% off, no interval",
}


def model_report(
    model: PredictorFit, steps: Result | None, new: pd.DataFrame | None, whole: bool
) -> Report:
    """With ``new`` places the headline is their predictions, and otherwise the coefficients."""
    draft, shown = Draft("The model"), [r for r in (model, steps) if r is not None]
    if steps:
        draft.add(steps, "selection")
    draft.add(model, "coefficients", "agreement", "residuals")
    if new is not None:
        shown.insert(0, model.predict(new))
        draft.add(shown[0], "predictions", "trend")
    if whole:
        with draft.optional("validation"):
            draft.add(model.validate(), "validation", "agreement")
    return Report(model.title, shown, [draft.done()], model._panel.notes)


def three_ratios(survey: dhs.Survey, hiv: float | None, by: list[str]) -> Draft:
    draft = Draft("Maternal mortality", "The methods measure different things, and need not agree.")
    rows = []
    with draft.optional("the ratio from siblings"):
        direct = dhs.maternal_mortality(survey)
        for _, row in direct.table.query("indicator in ('PRMR', 'MMR')").iterrows():
            rows.append((f"siblings ({row.indicator})", row, _MEASURES[row.indicator]))
        draft.add(direct, "maternal-mortality")
    with draft.optional("the sex-ratio method"):
        adults = dhs.adult_mortality(survey)
        draft.add(adults, "adult-mortality", "rates")
        indirect = mmr.sex_ratio(_sex_ratio_inputs(survey, adults.table))
        rows.append(("sex-ratio method", indirect.table.iloc[0], _MEASURES["sex ratio"]))
        draft.add(indirect, "sex-ratio", "ratios")
    with draft.optional("the predictor model"):
        by = by or ["region"] * survey._has("v024")
        grouped = dhs.indicators(survey, by=by, hiv=hiv)
        draft.add(grouped, "indicators")
        if hiv is None:
            raise InputError("Give HIV prevalence among women, in percent, with --hiv.")
        national = mmr.predict(dhs.indicators(survey, hiv=hiv))
        rows.append(
            (
                "predictor model",
                pd.Series({"estimate": national.table["mmr"][0]}),
                _MEASURES["predictor"],
            )
        )
        title = "Predicted ratio, with the one HIV prevalence for every group"
        inputs = as_frame(grouped).drop(columns=list(grouped._hidden))
        draft.add(mmr.predict(inputs, by=by), "predicted", "ratios", title=title)
    if rows:
        numbers = ["estimate", "lower", "upper"]
        table = pd.DataFrame(
            [(name, *row.reindex(numbers), text) for name, row, text in rows],
            columns=["method", *numbers, "measures"],
        )
        xlabel = "Deaths per 100,000 live births (95% limits)"
        view = partial(draw_forest, rows=table.assign(label=table["method"]), xlabel=xlabel)
        result = Result(
            title="Ratios side by side", notes=survey.notes, _table=table, _views={"ratios": view}
        )
        draft.add(result, "three-ratios", "ratios")
        draft.exhibits.insert(0, draft.exhibits.pop())
    return draft


def _sex_ratio_inputs(survey: dhs.Survey, adults: pd.DataFrame) -> pd.DataFrame:
    deaths = adults[adults["indicator"] == "death rate"].pivot(
        index="age", columns="sex", values="estimate"
    )
    table = deaths.add_suffix("_death_rate").reset_index()
    table["fertility_rate"] = dhs.fertility(survey, years=(0, 6)).table["estimate"][:7]
    weight = survey._values("women", "weight")[0]
    table["women"] = weight @ (age_groups(survey) * all_women_factor(survey, None, [])[:, None])
    table.attrs["notes"] = survey.notes
    return table
