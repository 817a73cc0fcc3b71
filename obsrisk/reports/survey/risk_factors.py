"""The risk factors for child death, in the report of ``obsrisk survey``."""

from collections.abc import Sequence
from contextlib import nullcontext

import pandas as pd

from obsrisk import dhs
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.columns import find_optional
from obsrisk.core.handle import behind
from obsrisk.dhs.cohorts import USUAL_SPACING
from obsrisk.plots.style import COLOURS
from obsrisk.reports.cohort.characteristics import add_rates, add_table_one
from obsrisk.reports.cohort.risk_factors import add_model, fit_model
from obsrisk.reports.document.report import Draft
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.survival.life_table.life_table import life_table
from obsrisk.survival.log_rank import log_rank
from obsrisk.survival.table_one import has_levels
from obsrisk.wording import Wording, in_a_sentence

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


def risk_factors(results: SurveyResults, asked_for: Sequence[str], choices: Wording) -> Draft:
    """A fault in covariates that were ``asked_for`` stops the run, since the user can mend it."""
    draft = Draft(
        "Risk factors for child death",
        method="Recent births were described, compared by life tables and log-rank tests, "
        "and fitted by Cox regression.",
    )
    with nullcontext() if asked_for else draft.optional("risk factors"):
        cohort = _cohort_with(results, asked_for)
        sample = behind(cohort)
        data = sample.data
        if asked_for:
            described = covariates = sample.find_columns(asked_for)
            tested = drawn = [name for name in covariates if has_levels(data[name])]
        else:
            tested = _varying(data, _FACTORS)
            drawn = [name for name in tested if name in _USUAL_CURVES]
            described = [*tested, *_usual_groups(data)]
            covariates = _with_deaths_at_every_level(cohort, described, draft)
        references = {
            name: level
            for name, level in _USUAL_GROUP.items()
            if name in described and (data[name] == level).any()
        }

        add_table_one(draft, cohort, described, factors=())
        add_rates(draft, cohort, _AGES_OF_RATES, described, factors=(), references=references)
        _add_curves(draft, cohort, drawn, choices.over(sample.wording))
        if tested:
            draft.add(log_rank(cohort, by=tested), "log-rank", appendix=True)
        reference = {name: level for name, level in references.items() if name in covariates}
        options = {"covariates": covariates, "reference": reference}
        add_model(draft, fit_model(cohort, "cox", options), "cox")
    return draft


def _cohort_with(results: SurveyResults, names: Sequence[str]) -> Cohort:
    cohort = results.get(dhs.child_cohort)
    lacking = tuple(name for name in names if find_optional(behind(cohort).data, name) is None)
    return results.get(dhs.child_cohort, columns=lacking) if lacking else cohort


def _varying(data: pd.DataFrame, names: Sequence[str]) -> list[str]:
    return [name for name in names if name in data and data[name].nunique() > 1]


def _usual_groups(data: pd.DataFrame) -> list[str]:
    """Risk is highest at both ends of age, order and interval, so they enter in DHS's groups."""
    grouped = _varying(data, list(_USUAL_GROUP))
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
            draft.text.append(f"No curves are drawn by {words}, which has too many levels.")
            continue
        table, title = life_table(cohort, _AGES_OF_CURVES, by=name), f"Deaths by {words}"
        draft.add(table, f"child-life-table-by-{number}", "deaths", title=title, table=False)
