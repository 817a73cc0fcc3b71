"""The report of ``obsrisk mmr series``."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from obsrisk import dhs, mmr, simulate
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import WITH_CI
from obsrisk.files.read_table import read_table
from obsrisk.mmr.national.display import NationalSeries, rough_chance
from obsrisk.mmr.national.kinds import KINDS
from obsrisk.notes import DAGGER, carried, without_warnings
from obsrisk.reports.areas.inputs import read_surveys
from obsrisk.reports.document.opening import table_understood
from obsrisk.reports.document.report import Draft, Finding, Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.sentences import has_caution, size_of_change, stated
from obsrisk.wording import Wording, series_of

_UNIT = "per 100,000 live births"


class GivenSources(NamedTuple):
    sources: list[Any]
    understood: str


def sources_in(
    files: Sequence[Path], surveys: Sequence[Path], reading: Mapping[str, Any], run: Run
) -> GivenSources:
    """With no file, those of a simulated country."""
    if not files and not surveys:
        table = simulate.sources(seed=1)
        return GivenSources([table], f"{len(table)} sources of one country were simulated.")
    sources: list[Any] = [read_table(file, **reading) for file in files]
    said = [table_understood(table, file.name) for table, file in zip(sources, files, strict=True)]
    if surveys:
        read = read_surveys(surveys, {}, run)
        with without_warnings():  # the series gives their cautions
            for survey, file in zip(read.surveys, surveys, strict=True):
                sources.append({"result": dhs.maternal_mortality(survey), "source": file.stem})
        said.append(read.understood)
    return GivenSources(sources, " ".join(said))


def series_report(given: GivenSources, run: Run, **options: Any) -> Report:
    fit = mmr.series(given.sources, **options)
    draft = Draft("The national ratio")
    draft.add(fit, "series", "series", table=False)
    if fit.decline.table["estimate"].notna().all():
        draft.add(fit.decline, "decline")
    draft.add(fit.projection, "projection")
    draft.add(fit.sources, "sources")
    draft.add(fit, "series", appendix=True)
    return Report(
        fit.title,
        [fit],
        [draft.done()],
        common=[note for note in carried(fit.sources.notes) if note in fit.notes],
        understood=given.understood,
        findings=_findings(fit, run.wording(fit)),
    )


def _findings(fit: NationalSeries, wording: Wording) -> list[Finding]:
    parts = behind(fit)
    fitted = parts.sources[parts.sources["fitted"]]
    counts = fitted["kind"].value_counts()
    kinds = series_of([f"{kind} ({counts[kind]})" for kind in KINDS if kind in counts])
    findings = [Finding(f"The series rests on these sources: {kinds}", "sources")]

    is_doubted = any(note.kind == "caution" and note in fit.notes for note in fit.sources.notes)
    if len(known := parts.by_year[~parts.by_year["extrapolated"]]):
        level = stated(known[WITH_CI].iloc[-1], 0, wording, unit=_UNIT, doubted=is_doubted)
        text = (
            f"In {known['year'].iloc[-1]}, the latest of its years with a source, the maternal "
            f"mortality ratio was {level}. This is not the UN's estimate"
        )
        findings.insert(0, Finding(text, "series"))

    decline, projection = fit.decline.table.dropna(), fit.projection.table.iloc[0]
    if len(decline):
        is_rise, size = size_of_change(decline[WITH_CI].iloc[0])
        pace = stated(size, 1, wording, unit="percent a year", doubted=has_caution(fit.decline))
        text = (
            f"From {parts.decline['first']} to {parts.decline['last']} the ratio "
            f"{'rose' if is_rise else 'fell'} by {pace}. The country's own sources decide "
            f"{max(parts.decline['own_share'], 0):.0%} of that, and the world's pace the rest"
        )
        findings.append(Finding(text, "decline"))

    if not parts.by_year["extrapolated"].iloc[-1]:
        return findings
    is_doubted = has_caution(fit.projection)
    level = stated(projection[WITH_CI], 0, wording, doubted=is_doubted)
    text = f"If the world's pace resumes, the ratio in {parts.projection['year']} is {level}"
    if chance := rough_chance(projection["meets_target"]):
        text += (
            f". The chance of meeting {parts.target.words} is then {chance}{DAGGER * is_doubted}, "
            "and such chances have been optimistic"
        )
    return [*findings, Finding(text, "projection")]
