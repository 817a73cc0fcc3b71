"""The risk factors for child death, in the report of ``obsrisk survey``."""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from obsrisk import dhs
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.columns import find_optional
from obsrisk.core.handle import behind
from obsrisk.core.sections import Section
from obsrisk.dhs.cohorts import USUAL_SPACING
from obsrisk.errors import InputError
from obsrisk.models.results.risk_model import RiskModel
from obsrisk.notes import Exclusion, Note
from obsrisk.plots.style import COLOURS
from obsrisk.reports.cohort.characteristics import add_rates, add_table_one
from obsrisk.reports.cohort.merging import beside_the_unmerged, merged_levels
from obsrisk.reports.cohort.risk_factors import add_model, fit_model
from obsrisk.reports.document.report import Draft, in_full
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.survival.describing.table_one import has_levels
from obsrisk.survival.life_table.life_table import life_table
from obsrisk.survival.log_rank import log_rank
from obsrisk.wording import Wording, in_a_sentence

_TITLE = "Risk factors for child death"
_FACTORS = ("sex", "multiple", "residence", "region", "education", "wealth", "survey")
_USUAL_CURVES = _FACTORS[:3]
_USUAL_GROUP = {
    "mother_age_group": "20-29",
    "birth_order_group": "2-3",
    "birth_spacing": USUAL_SPACING,
}
_AGES_OF_RATES = (0, 1, 12, 60)
# From age two, ages at death are whole years, which would bias a Kaplan-Meier curve.
_AGES_OF_CURVES = (0, 1, 3, 6, 9, 12, 18, 24, 36, 48, 60)


class RiskFactors(NamedTuple):
    sections: list[Section]  # the paper's, and the files of any that merging has changed
    cohort: Cohort | None = None
    fit: RiskModel | None = None
    merges: Sequence[Note] = ()
    unavailable: Sequence[Note] = ()


def risk_factors(
    results: SurveyResults,
    asked_for: Sequence[str],
    wording: Wording,
    per: Mapping[str, str],
    *,
    keep_levels: bool,
    full: bool,
) -> RiskFactors:
    """A fault in covariates that were ``asked_for`` stops the run, since the user can mend it."""
    draft = Draft(_TITLE)
    cohort, fit, merged, unmerged = None, None, None, Draft(_TITLE)
    with nullcontext() if asked_for or per else draft.optional("risk factors"):
        cohort = cohort_with(results, asked_for)
        data, wording = behind(cohort).data, wording.over(behind(cohort).wording)
        names = behind(cohort).find_columns(asked_for)
        names = names or [*varying(data, _FACTORS), *_usual_groups(data)]
        references = usual_references(data, names)
        add = partial(_add_analysis, names=names, is_usual=not asked_for, per=per, wording=wording)
        merged = None if keep_levels else merged_levels(cohort, [], names, references, wording)
        if merged:
            with suppress(InputError):  # as for a level with no deaths, until it is merged
                add(unmerged, cohort, references)
            fit = add(draft, merged.cohort, merged.references)
        else:
            fit = add(draft, cohort, references)
    sections = in_full([draft.done()]) if full else [draft.done()]
    if merged:
        sections = beside_the_unmerged(sections, [unmerged.done()])
    return RiskFactors(sections, cohort, fit, merged.notes if merged else (), draft.unavailable)


def _add_analysis(
    draft: Draft,
    cohort: Cohort,
    references: Mapping[str, Any],
    *,
    names: Sequence[str],
    is_usual: bool,
    per: Mapping[str, str],
    wording: Wording,
) -> RiskModel:
    data = behind(cohort).data
    covariates = _with_deaths_at_every_level(cohort, names, draft) if is_usual else names
    tested = drawn = [name for name in names if has_levels(data[name])]
    if is_usual:
        tested = [name for name in names if name in _FACTORS]
        drawn = [name for name in tested if name in _USUAL_CURVES]

    add_table_one(draft, cohort, names, factors=())
    seldom_printed = Draft(_TITLE)
    add_rates(seldom_printed, cohort, _AGES_OF_RATES, names, factors=(), references=references)
    _add_curves(seldom_printed, cohort, drawn, wording)
    if tested:
        seldom_printed.add(log_rank(cohort, by=tested), "log-rank")
    draft.exhibits += [replace(one, in_paper=False) for one in seldom_printed.exhibits]
    draft.text += seldom_printed.text

    reference = {name: level for name, level in references.items() if name in covariates}
    options = {"covariates": covariates, "reference": reference}
    fit = fit_model(cohort, "cox", options, per, wording)
    add_model(draft, fit, "cox", wording)
    return fit


def cohort_with(results: SurveyResults, names: Sequence[str]) -> Cohort:
    cohort = results.get(dhs.child_cohort)
    lacking = tuple(name for name in names if find_optional(behind(cohort).data, name) is None)
    return results.get(dhs.child_cohort, columns=lacking) if lacking else cohort


def usual_references(data: pd.DataFrame, names: Sequence[str]) -> dict[str, str]:
    """DHS's groups are compared with the usual one, and not with the first."""
    usual = {name: level for name, level in _USUAL_GROUP.items() if name in names}
    return {name: level for name, level in usual.items() if (data[name] == level).any()}


def varying(data: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in data and data[name].nunique() > 1]


def _usual_groups(data: pd.DataFrame) -> list[str]:
    """Risk is highest at both ends of age, order and interval, so they enter in DHS's groups."""
    grouped = varying(data, list(_USUAL_GROUP))
    if "birth_order_group" not in grouped and "birth_spacing" in grouped:
        grouped.remove("birth_spacing")  # which alone would hide first births among others
    return grouped


def _with_deaths_at_every_level(cohort: Cohort, names: Sequence[str], draft: Draft) -> list[str]:
    sample, kept = behind(cohort), []
    for name in names:
        if sample.data.groupby(name, observed=True)["died"].any().all():
            kept.append(name)
        else:
            label = sample.wording.usual_label(name)
            draft.text.append(f"{label} is not in the Cox model: one of its levels has no deaths.")
    return kept


def _add_curves(draft: Draft, cohort: Cohort, names: Sequence[str], wording: Wording) -> None:
    for number, name in enumerate(names, start=1):
        words = in_a_sentence(wording.variable(name))
        if behind(cohort).data[name].nunique() > len(COLOURS):
            advice = f"No curves are drawn by {words}, which has too many levels."
            draft.text.append(Exclusion(advice=advice))
            continue
        table, title = life_table(cohort, _AGES_OF_CURVES, by=name), f"Deaths by {words}"
        draft.add(table, f"child-life-table-by-{number}", "deaths", title=title, table=False)
