"""The report of ``obsrisk survey``."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from obsrisk import dhs
from obsrisk.core.columns import stack
from obsrisk.core.result import Result
from obsrisk.dhs.children import SEGMENTS
from obsrisk.dhs.reading import prepared
from obsrisk.dhs.variables import code_of
from obsrisk.errors import InputError
from obsrisk.plots.series import Series, draw_series
from obsrisk.reports.cohort import add_cox, add_distributions
from obsrisk.reports.page import Draft, Progress, Report
from obsrisk.reports.ratios import three_ratios
from obsrisk.survival.cox import cox
from obsrisk.survival.incidence import cumulative_incidence
from obsrisk.survival.life_table import life_table
from obsrisk.survival.log_rank import log_rank

_PERIODS = ((10, 14), (5, 9), (0, 4))
_UNITS = {
    **dict.fromkeys(("NNMR", "PNMR", "IMR", "U5MR"), "per 1,000 live births"),
    "CMR": "per 1,000 alive at age 1",
    "perinatal": "per 1,000 stillbirths and live births",
    "TFR": "births per woman",
    **dict.fromkeys(("PRMR", "MMR"), "per 100,000 live births"),
}
_BREAKS = {
    "neonatal": [0, 1, 2, 4, 7, 14, 21, 30],
    "infant": list(range(13)),
    "child": SEGMENTS.tolist(),
}
_FACTORS = ("sex", "multiple", "residence", "region", "education", "wealth")


def survey_report(
    survey: dhs.Survey, name: str, *, by: list[str], hiv: float | None, progress: Progress
) -> Report:
    survey = prepared(survey, by)[0]
    for column in by:
        survey._labelled(
            "women" if code_of(column) in survey._tables["women"] else "births", column
        )
    steps: dict[str, Callable[[], Draft]] = {
        "child mortality": partial(_children, survey, by),
        "fertility": partial(_fertility, survey, by),
        "maternal mortality": partial(three_ratios, survey, hiv, by),
        "the protective table": partial(_together, survey),
        "life tables": partial(_life_tables, survey),
        "risk factors": partial(_risk_factors, survey),
        "data quality": partial(_quality, survey, by),
    }
    drafts = []
    for step, compute in steps.items():
        progress(f"Computing {step}")
        drafts.append(compute())
    lacks = [text for draft in drafts for text in draft.text if text.startswith("Not available")]
    if not any(draft.exhibits for draft in drafts[:-1]):
        raise InputError(f"{name} allows no analysis. {lacks[0]}")
    headline, first = (
        _headline(survey, by, lacks),
        Draft("Main results", f"The file ({survey.kind}) has {survey._size}."),
    )
    first.add(headline, "headline")
    sections = [draft.done() for draft in (first, *drafts)]
    return Report(f"Survey analysis of {name}", [headline], sections, survey.notes)


def _headline(survey: dhs.Survey, by: list[str], lacks: list[str]) -> Result:
    estimators = {dhs.child_mortality: "0-4", dhs.perinatal_mortality: "0-4"}
    estimators |= {dhs.fertility: "0-2", dhs.maternal_mortality: "0-6"}
    tables, excluded = [], []
    for groups in [[], by] if by else [[]]:
        for estimator, years in estimators.items():
            if not (groups and estimator is dhs.maternal_mortality):
                with suppress(InputError):  # its own section says why
                    result = estimator(survey, by=groups)
                    tables.append(result.table.assign(years_before=years))
                    excluded += [n for n in result.notes if n.startswith(("Left out", "Dropped"))]
    names = [*by, "indicator", "years_before", "estimate", "se", "lower", "upper"]
    table = pd.concat(tables or [pd.DataFrame()]).reindex(columns=names)
    table = table[table["indicator"].isin(_UNITS)].fillna(dict.fromkeys(by, "all"))
    table = table.drop_duplicates([*by, "indicator"])  # the ratio brings a TFR of its own
    table = table.assign(unit=table["indicator"].map(_UNITS)).reset_index(drop=True)
    note = (
        "Limits are 95%. NNMR: first month. PNMR: rest of the first year. IMR: first year. CMR: "
        "ages 1 to 4. U5MR: under five. PRMR: pregnancy-related ratio. MMR: maternal ratio."
    )
    notes = [*survey.notes, note, *excluded, *lacks]
    return Result(title="Headline rates", notes=notes, _table=table)


def _children(survey: dhs.Survey, by: list[str]) -> Draft:
    draft = Draft("Child mortality")
    with draft.optional("child mortality"):
        periods = {f"{a}-{b}": dhs.child_mortality(survey, years=(a, b)) for a, b in _PERIODS}
        table = stack(({"years_before": label}, result.table) for label, result in periods.items())
        series = [
            Series(range(3), rows["estimate"], rows["lower"], rows["upper"], name, "joined")
            for name in ("U5MR", "IMR", "NNMR")
            for rows in [table[table["indicator"] == name]]
        ]
        axes: dict[str, Any] = {
            "xlabel": "Years before the survey",
            "ylabel": "Deaths per 1,000 live births",
        }
        view = partial(draw_series, series=series, xticks=list(periods), from_zero="y", **axes)
        trend = replace(periods["0-4"], title="Trend", _table=table, _views={"trend": view})
        draft.add(trend, "child-mortality", "trend")
        if by:
            draft.add(
                dhs.child_mortality(survey, years=(0, 9), by=by), "child-mortality-by", "rates"
            )
    with draft.optional("perinatal mortality"):
        draft.add(dhs.perinatal_mortality(survey), "perinatal")
        if by:
            draft.add(dhs.perinatal_mortality(survey, by=by), "perinatal-by", "rates")
    return draft


def _fertility(survey: dhs.Survey, by: list[str]) -> Draft:
    draft = Draft("Fertility")
    with draft.optional("fertility"):
        draft.add(dhs.fertility(survey), "fertility", "rates")
        if by:
            draft.add(dhs.fertility(survey, by=by), "fertility-by", "rates")
    return draft


def _together(survey: dhs.Survey) -> Draft:
    draft = Draft("Mother and child together")
    with draft.optional("the protective table"):
        months = [*range(1, 13), 15, 21, 33, 45, 57, 69]
        draft.add(
            dhs.protective_table(survey, times=months), "protective-table", "lines", "thousand"
        )
    return draft


def _life_tables(survey: dhs.Survey) -> Draft:
    draft = Draft("Life tables and distributions")
    for kind, breaks in _BREAKS.items():
        with draft.optional(f"the {kind} life table"):
            table = life_table(dhs.child_cohort(survey, kind), breaks)
            draft.add(
                table,
                f"{kind}-life-table",
                "survival",
                "hazard",
                title=f"{kind.capitalize()} life table",
            )
            if kind == "child":
                add_distributions(draft, table, "child-distribution")
    with draft.optional("pregnancy loss"):
        cohort = dhs.pregnancy_cohort(survey)
        draft.add(
            life_table(cohort, range(10)), "foetal-life-table", "hazard", title="Foetal life table"
        )
        draft.add(cumulative_incidence(cohort, cause="loss"), "pregnancy-loss", "incidence")
    return draft


def _risk_factors(survey: dhs.Survey) -> Draft:
    draft = Draft("Risk factors for child death")
    with draft.optional("risk factors"):
        cohort = dhs.child_cohort(survey)
        data, usable = cohort._data, []
        factors = [name for name in _FACTORS if name in data and data[name].nunique() > 1]
        draft.add(log_rank(cohort, by=factors), "log-rank")
        for name in factors:
            if data.groupby(name, observed=True)["died"].any().all():
                usable.append(name)
            else:
                draft.text.append(
                    f"{name} is not in the Cox model: one of its levels has no deaths."
                )
        usable += [name for name in ("mother_age", "birth_order") if name in data]
        add_cox(draft, cox(cohort, usable), "cox")
    return draft


def _quality(survey: dhs.Survey, by: list[str]) -> Draft:
    draft = Draft("Data quality")
    draft.add(dhs.data_quality(survey, by=by), "data-quality", "heaping")
    return draft
