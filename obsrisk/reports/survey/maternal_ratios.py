"""A survey's maternal mortality ratio by three methods, as a section of its report."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk import dhs, mmr
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.core.result import Presentation, Result, presentation_of
from obsrisk.core.user_table import as_frame, with_notes
from obsrisk.dhs.care.indicators import without_se
from obsrisk.dhs.rates.respondents import standard_ages
from obsrisk.errors import InputError
from obsrisk.notes import DAGGER, carried
from obsrisk.plots.forest import Forest
from obsrisk.reports.document.report import Draft
from obsrisk.reports.document.sentences import has_caution
from obsrisk.reports.survey.groups import EVERYONE, one_under_another
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan, Words
from obsrisk.wording import Wording, capitalised

_MEASURES = {
    "PRMR": "Sisters' deaths in pregnancy or two months after, from any cause, over seven years",
    "MMR": "Sisters' deaths within 42 days, less violence and accidents, over seven years",
    "sex ratio": "The excess of sisters' over brothers' deaths that follows fertility",
    "predictor": "The ratio of surveys with such coverage of care; typically 40% off, no interval",
}
_SEX_RATIO, _PREDICTOR = "sex-ratio method", "predictor model"
_HEADING = "Per 100,000 live births (95% CI)"


class _Ratio(NamedTuple):
    method: str
    row: pd.Series  # its estimate, and any confidence limits
    measures: str
    source: Result


def three_ratios(results: SurveyResults, hiv: float | None, by: list[str]) -> Draft:
    """The sex-ratio method always needs a caution, so the paper leaves it out."""
    draft = Draft("Maternal mortality")
    ratios = []
    with draft.optional("the ratio from siblings"):
        ratios += _from_siblings(results, draft)
    with suppress(InputError):  # for a reason that has just been given
        draft.add(
            results.get(dhs.maternal_mortality, by_age=True),
            "maternal-mortality-by-age",
            appendix=True,
        )
    with draft.optional("the sex-ratio method"):
        ratios.append(_from_sex_ratio(results, draft))
    with draft.optional("the predictor model"):
        ratios.append(_from_predictors(results, draft, hiv, by))
    if ratios:
        draft.add(_side_by_side(ratios), "three-ratios", "ratios", in_paper=False)
    if any(ratio.method == _PREDICTOR for ratio in ratios):
        draft.text.append("The methods measure different things, and need not agree.")
        others = [ratio for ratio in ratios if ratio.method != _SEX_RATIO]
        draft.add(_side_by_side(others), "maternal-ratios", "ratios")
    return draft


def _from_siblings(results: SurveyResults, draft: Draft) -> list[_Ratio]:
    result = results.get(dhs.maternal_mortality)
    draft.add(
        result,
        "maternal-mortality",
        method="Ratios are by the direct sisterhood method.",
    )
    rows = result.table.set_index("indicator")
    return [
        _Ratio(f"siblings ({name})", rows.loc[name], _MEASURES[name], result)
        for name in ("PRMR", "MMR")
        if name in rows.index
    ]


def _from_sex_ratio(results: SurveyResults, draft: Draft) -> _Ratio:
    adults = results.get(dhs.adult_mortality)
    draft.add(adults, "adult-mortality", "rates", appendix=True)
    fertility = results.get(dhs.fertility, years=(0, 6))

    by_age = adults.table.query("indicator == 'death rate'")
    inputs = by_age.pivot(index="age", columns="sex", values="estimate").add_suffix("_death_rate")
    inputs["fertility_rate"] = fertility.table.query("indicator == 'ASFR'")["estimate"].to_numpy()
    recode = behind(results.survey)
    inputs["women"] = recode.variable("women", "weight") @ standard_ages(recode, by=None, notes=[])
    inputs = inputs.reset_index()
    inputs = with_notes(inputs, carried([*adults.notes, *fertility.notes]))

    result = mmr.sex_ratio(inputs)
    draft.add(result, "sex-ratio", "ratios", in_paper=False)
    return _Ratio(_SEX_RATIO, result.table.iloc[0], _MEASURES["sex ratio"], result)


def _from_predictors(
    results: SurveyResults, draft: Draft, hiv: float | None, by: list[str]
) -> _Ratio:
    if not by and behind(results.survey).has("v024"):
        by = ["region"]
    indicators = _indicators(results, by, hiv=hiv)
    draft.add(indicators, "indicators", appendix=True, in_paper=hiv is not None)
    draft.add(
        results.get(dhs.indicators, details=True),
        "indicators-national",
        title="National indicators of care",
        appendix=True,
        in_paper=hiv is not None,
    )
    if hiv is None:
        raise InputError("Give HIV prevalence among women, in percent, with --hiv.")
    predicted = mmr.predict(without_se(as_frame(indicators)), by=by)
    title = "Predicted ratio, with the one HIV prevalence for every group"
    draft.add(
        _in_panels(predicted, by, indicators),
        "predicted",
        "ratios",
        title=title,
        appendix=True,
        method="The predicted ratio is by Gebremedhin's (2018) equation.",
    )
    national = mmr.predict(results.get(dhs.indicators, hiv=hiv)) if by else predicted
    row = pd.Series({"estimate": national.table["mmr"].item()})
    return _Ratio(_PREDICTOR, row, _MEASURES["predictor"], national)


def _indicators(results: SurveyResults, by: list[str], hiv: float | None) -> Result:
    """By each variable in turn."""
    if len(by) < 2:
        return results.get(dhs.indicators, by=by, hiv=hiv)
    return one_under_another({name: results.get(dhs.indicators, by=name, hiv=hiv) for name in by})


def _in_panels(predicted: Result, by: list[str], indicators: Result) -> Result:
    """Shown with each group under the name of its own variable."""
    if not by:
        return predicted
    table = predicted.table
    groups = [
        {name: level for name, level in row.items() if level != EVERYONE} or {by[0]: EVERYONE}
        for row in table[by].to_dict("records")
    ]
    rows = pd.DataFrame(
        {"label": groups, "estimate": table["mmr"], "lower": np.nan, "upper": np.nan}
    )
    rows["variable"] = [next(iter(labels)) for labels in groups]
    chart = partial(Forest, rows, "Predicted deaths per 100,000 live births")
    charts = dict.fromkeys(predicted.plot_kinds, chart)
    wording = presentation_of(indicators).wording
    return replace(
        predicted, _presentation=Presentation(charts, partial(_plan_of_panels, rows), wording)
    )


def _plan_of_panels(rows: pd.DataFrame, _: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Labelled("label", "Characteristic"),
        EstimateColumn("estimate", "Predicted ratio per 100,000 live births", decimals=0),
    ]
    worded = rows.assign(label=rows["label"].map(wording.group))
    return Plan(worded, columns, under=rows["variable"].map(wording.variable).tolist())


def _side_by_side(ratios: Sequence[_Ratio]) -> Result:
    table = pd.DataFrame(
        [(ratio.method, *ratio.row.reindex(WITH_CI), ratio.measures) for ratio in ratios],
        columns=["method", *WITH_CI, "measures"],
    )
    doubted = [has_caution(ratio.source) for ratio in ratios]
    rows = table.assign(label=table["method"].map(capitalised), mark=np.where(doubted, DAGGER, ""))
    chart = partial(Forest, rows, _HEADING, caption="the estimates, with any intervals")
    return Result(
        title="Maternal mortality ratios by each method",
        notes=[note for ratio in ratios for note in carried(ratio.source.notes)],
        _table=table,
        _presentation=Presentation({"ratios": chart}, partial(_plan, doubted)),
    )


def _plan(doubted: list[bool], table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Words("method", "Method"),
        EstimateColumn("estimate", _HEADING, ("lower", "upper"), decimals=0),
        Words("measures", "What it measures"),
    ]
    return Plan(table.assign(method=table["method"].map(capitalised)), columns, doubted=doubted)
