"""The report of ``obsrisk survey --outcome``: the determinants of one outcome of recent births."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from obsrisk import mention
from obsrisk.core.cohort.any_outcome import sample_with_outcome
from obsrisk.core.cohort.cohort import Cohort, cohort_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.dhs.reading.read import recode_of
from obsrisk.dhs.recode.survey import Survey
from obsrisk.errors import InputError
from obsrisk.models.death_before import with_death_before
from obsrisk.notes import Assumption, Note
from obsrisk.reports.cohort.study import Count
from obsrisk.reports.document.opening import survey_understood
from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.outcome.analysis import OutcomeAnalysis
from obsrisk.reports.outcome.report import DataSource, outcome_report
from obsrisk.reports.survey.results import SurveyResults
from obsrisk.reports.survey.risk_factors import cohort_with, usual_references, varying
from obsrisk.reports.survey.study import design_sentences

_USUAL = ("mother_age_group", "birth_order_group", "education", "wealth", "residence", "region")


def determinants_report(
    survey: Survey,
    name: str,
    *,
    outcome: str,
    event_value: Any,
    before: float | None,
    covariates: Sequence[str],
    community: Sequence[str],
    by: Sequence[str],
    per: Mapping[str, str],
    run: Run,
    **flags: bool,
) -> Report:
    children = cohort_with(SurveyResults(survey), [outcome, *covariates, *community, *by])
    sample = _with_outcome(children, outcome, event_value, before)
    community = sample.find_columns(community)
    individual = sample.find_columns(covariates) or varying(sample.data, _USUAL)
    individual = [one for one in individual if one not in (*community, sample.event)]
    if community and not individual:
        raise InputError("Name the individual covariates too, with --covariates.")
    options: dict[str, Any] = {"covariates": [*individual, *community]}
    options["reference"] = usual_references(sample.data, options["covariates"])
    if community:
        options["random"] = sample.cluster
        sample = replace(sample, notes=(*sample.notes, *_within_cluster_notes(sample, community)))

    recode = recode_of(survey)
    analysis = OutcomeAnalysis(
        cohort=cohort_of(sample),
        by=by,
        model="logistic",
        options=options,
        community=community,
        rank="wealth" if varying(sample.data, ["wealth"]) and sample.event != "wealth" else None,
        per=per,
        wording=run.choices.over(sample.wording),
    )
    source = DataSource(
        understood=survey_understood(recode, name),
        design=[*design_sentences(recode), "The records are the births of the last five years."],
        counts=[Count(recode.women_count, "women interviewed")],
        records="births of the last five years",
        setting="and its determinants in a household survey",
    )
    return outcome_report(analysis, source, run, whole=True, **flags)


def _with_outcome(children: Cohort, outcome: str, event_value: Any, before: float | None) -> Sample:
    sample = sample_with_outcome(
        children, outcome, event_value, design=None, frequency=None, drop_missing=False
    )
    if sample.has_times:
        return with_death_before(sample, before)
    if before is not None:
        raise InputError("--before is for --outcome died.")
    return sample


def _within_cluster_notes(sample: Sample, community: Sequence[str]) -> list[Note]:
    values = sample.data.groupby(sample.cluster, observed=True)[list(community)].nunique()
    if not (of_people := values.columns[(values > 1).any()].tolist()):
        return []
    return [
        Assumption(
            f"Among the community's covariates, {mention.columns(of_people)} varies within "
            "clusters. Each birth has its own value, and not its cluster's mean.",
            advice="To keep it out of the community's model, move it to --covariates.",
        )
    ]
