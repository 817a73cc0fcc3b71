"""The report of ``obsrisk reproduce``."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from obsrisk.core.handle import behind
from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.files.writing import csv_bytes
from obsrisk.papers.ledger import Ledger
from obsrisk.papers.reproduction import reproduce
from obsrisk.reports.report import Report


def papers_report(names: Sequence[str]) -> Report:
    result = reproduce(*names)
    table = result.table
    verdicts, sections = {}, []
    for ledger in behind(result):
        verdicts[f"{ledger.title}. What holds"] = ledger.holds
        verdicts[f"{ledger.title}. What does not"] = ledger.faults
        sections += [_named_for(ledger, s) for s in (*ledger.sections, _errata(ledger, table))]
    opening = Section(
        "What holds and what does not",
        text=["Each printed figure, its recomputed value and its status are in comparison.csv."],
        exhibits=[Exhibit(result, "comparison")],
        lists=verdicts,
    )
    files = {"comparison.csv": csv_bytes(table)}
    return Report("The papers, recomputed", [result], [opening, *sections], files=files)


def _errata(ledger: Ledger, comparison: pd.DataFrame) -> Section:
    differs = (comparison["paper"] == ledger.paper) & (comparison["status"] == "differs")
    table = comparison[differs].drop(columns=["paper", "status"])
    result = Result(title="Printed beside recomputed", _table=table)
    return Section("Figures that differ", exhibits=[Exhibit(result, "errata")])


def _named_for(ledger: Ledger, section: Section) -> Section:
    """The section with its paper's name in its title and in the names of its files."""
    exhibits = [replace(one, name=f"{ledger.paper}-{one.name}") for one in section.exhibits]
    title = f"{ledger.paper.replace('-', ' ').capitalize()} · {section.title}"
    return replace(section, title=title, exhibits=exhibits)
