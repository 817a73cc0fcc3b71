"""The report of ``obsrisk reproduce``."""

from collections.abc import Sequence
from dataclasses import replace

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files.writing.tidy import csv_bytes
from obsrisk.notes import of_kind
from obsrisk.papers.ledger import Ledger, verdicts_of
from obsrisk.papers.reproduction import chosen_papers, reproduction_of
from obsrisk.reports.document.report import Finding, Report
from obsrisk.reports.document.run import Run

_METHOD = (
    "Each figure that a paper printed was recomputed from the paper's own tables, where they allow "
    "it."
)


def papers_report(names: Sequence[str], run: Run) -> Report:
    papers = chosen_papers(names)
    ledgers, sections = [], []
    for done, (name, reproduce) in enumerate(papers.items()):
        run.progress(f"Computing {name}", done, len(papers))
        ledgers.append(ledger := reproduce())
        for section in (*ledger.sections, _errata(ledger)):
            sections.append(_named_for(ledger, section))
            run.ready(sections[-1].exhibits)
    result = reproduction_of(ledgers)
    verdicts = verdicts_of(ledgers)
    conventions = of_kind(result.notes, "method", "origin")
    counts = Exhibit(replace(result, notes=conventions), "comparison", appendix=True)
    return Report(
        "The papers, recomputed",
        [verdicts, result],
        [*sections, Section("All the printed figures", exhibits=[counts])],
        files={"comparison.csv": csv_bytes(result.table)},
        for_programs=result,
        findings=[_finding(result)],
        lead=[Exhibit(verdicts, "verdicts")],
        method=_METHOD,
        advice=["comparison.csv has every printed figure, its recomputed value and its status."],
    )


def _finding(result: Result) -> Finding:
    count = result.table["status"].value_counts()
    agree, differ = count.get("reproduced", 0) + count.get("close", 0), count.get("differs", 0)
    text = (
        f"Of {count.sum():,} printed figures, {agree:,} agree with ours, {differ:,} differ, and "
        f"{count.get('not checkable', 0):,} cannot be checked. Sound arithmetic does not make a "
        "sound conclusion, so each claim has its own verdict"
    )
    return Finding(text, "verdicts")


def _errata(ledger: Ledger) -> Section:
    exhibit = Exhibit(ledger.differences(), "errata", appendix=True)
    return Section("Figures that differ", exhibits=[exhibit])


def _named_for(ledger: Ledger, section: Section) -> Section:
    """The section under its paper's title, and with its paper's name in the names of its files."""
    exhibits = [replace(one, name=f"{ledger.paper}-{one.name}") for one in section.exhibits]
    return replace(section, part=ledger.title, exhibits=exhibits)
