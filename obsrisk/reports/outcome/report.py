"""The report of ``--outcome``, for a user's own records or for a survey's births."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from obsrisk import mention
from obsrisk.core.sections import Section
from obsrisk.errors import InputError
from obsrisk.notes import Note
from obsrisk.reports.cohort.merging import beside_the_unmerged, with_small_levels_merged
from obsrisk.reports.cohort.report import labelling_advice
from obsrisk.reports.cohort.study import (
    Count,
    cohort_counts,
    covariate_sentences,
    flow_exhibit,
    missing_sentence,
    people_of,
)
from obsrisk.reports.document.report import Draft, Report, Study, in_full, warning_of_what_it_shows
from obsrisk.reports.document.run import Run
from obsrisk.reports.outcome.analysis import OutcomeAnalysis
from obsrisk.reports.outcome.findings import outcome_findings
from obsrisk.wording import series_of


class DataSource(NamedTuple):
    """What the paper says of where its records came from."""

    understood: str
    design: Sequence[str] = ()  # sentences of the methods
    counts: Sequence[Count] = ()  # the boxes of the diagram that come before the records
    records: str = "records"
    setting: str = ""  # ends the title, in place of the number of records


@warning_of_what_it_shows
def outcome_report(
    given: OutcomeAnalysis,
    source: DataSource,
    run: Run,
    *,
    whole: bool,
    keep_levels: bool = False,
    full: bool = False,
) -> Report:
    """Only a ``whole`` report has sections."""
    run.progress("Computing tables and models", 0, 2)
    analysis, merges = given, list[Note]()
    if given.sample.has_outcome and not keep_levels:
        cohort, options, merges = with_small_levels_merged(
            given.cohort, given.by, given.options, given.wording
        )
        analysis = replace(given, cohort=cohort, options=options, as_given=given.cohort)
    sample = analysis.sample
    size = f"{sample.records.head_count:,.0f} {people_of(sample, given.wording)}"
    setting = source.setting or (f"among {size}" if sample.has_outcome else "")
    report = Report(
        analysis.in_words(f"{analysis.nouns.outcome} {setting}"),
        analysis.shown,
        [],
        [*sample.notes, *merges],
        understood=source.understood,
        for_programs=analysis.four_models or analysis.fit or analysis.characteristics,
        findings=outcome_findings(analysis),
        wording=sample.wording,
    )
    if not whole:
        return report

    run.progress("Computing checks", 1, 2)
    sections = _sections(analysis, source)
    sections = in_full(sections) if full else sections
    if merges:
        try:
            unmerged = _sections(given, source)
        except InputError:  # a level with no events has no ratio until it is merged
            unmerged = _sections(replace(given, options={}), source)
        sections = beside_the_unmerged(sections, unmerged)
    notes = [note for section in sections for one in section.shown for note in one.result.notes]
    study = _study(analysis, source, merges, [*sample.notes, *notes])
    named = [*analysis.by, *filter(None, [analysis.nouns.column])]
    advice = labelling_advice(sample, named, analysis.fit, analysis.wording)
    return replace(report, sections=sections, study=study, advice=advice)


def _sections(analysis: OutcomeAnalysis, source: DataSource) -> list[Section]:
    sample, who = analysis.sample, Draft("Who was studied")
    counts = cohort_counts(sample, analysis.fit, "", analysis.wording, source.records)
    who.exhibits.append(flow_exhibit([*source.counts, *counts], sample.notes, sample.wording))
    return list(analysis.sections(who))


def _study(
    analysis: OutcomeAnalysis, source: DataSource, merges: Sequence[Note], notes: Sequence[Note]
) -> Study:
    nouns, options = analysis.nouns, analysis.options
    outcome = f"The outcome was {nouns.outcome}."
    if nouns.is_count:
        exposure = options["exposure"] and analysis.sample.find_columns(options["exposure"])[0]
        out_of = f"out of {mention.column(exposure)}" if exposure else "with no exposure"
        outcome = f"The outcome was the count of {nouns.outcome}, {out_of}."
    variables = covariate_sentences(analysis.fit)
    if analysis.community:
        community = series_of([mention.column(name) for name in analysis.community])
        variables.append(f"Those of the community were {community}.")
    meanings = analysis.sample.column_notes.get(nouns.column or "", ())
    return Study(
        design=source.design,
        outcome=[outcome, *meanings],
        ascertained="the outcome was",
        variables=[*variables, *merges],
        missing=[missing_sentence(notes)],
    )
