"""The report of ``obsrisk reproduce``."""

from collections.abc import Sequence
from dataclasses import replace

from obsrisk.core.result import Exhibit, Result, Section
from obsrisk.files.writing import encode_table
from obsrisk.papers.reproduction import reproduce
from obsrisk.reports.page import Report


def papers_report(names: Sequence[str]) -> Report:
    result = reproduce(*names)
    table, verdicts, sections = result.table, {}, []
    for ledger in result._ledgers:
        verdicts[f"{ledger.title}. What holds"] = ledger.holds
        verdicts[f"{ledger.title}. What does not"] = ledger.faults
        rows = table[(table["paper"] == ledger.paper) & (table["status"] == "differs")]
        errata = Result(
            title="Printed beside recomputed", _table=rows.drop(columns=["paper", "status"])
        )
        for section in (
            *ledger.sections,
            Section("Figures that differ", (), [Exhibit(errata, "errata")]),
        ):
            exhibits = [replace(e, name=f"{ledger.paper}-{e.name}") for e in section.exhibits]
            title = f"{ledger.paper.replace('-', ' ').capitalize()} · {section.title}"
            sections.append(replace(section, title=title, exhibits=exhibits))
    text = "Each printed figure, its recomputed value and its status are in comparison.csv."
    opening = Section(
        "What holds and what does not", [text], [Exhibit(result, "comparison")], verdicts
    )
    files = {"comparison.csv": encode_table(table, ".csv", result.title, ())}
    return Report("The papers, recomputed", [result], [opening, *sections], files=files)
