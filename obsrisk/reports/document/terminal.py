"""A report's findings and headline as plain text, for the terminal."""

from dataclasses import replace

from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.tables.layout import note_lines
from obsrisk.tables.text import paragraph_with_notes, to_text


def report_text(report: Report, run: Run | None = None) -> str:
    """How the file was understood, the findings, and each table with the notes not yet given."""
    run = run or Run()
    parts = []
    if report.understood:
        parts.append(paragraph_with_notes(report.understood, note_lines(report.opening_notes)))
    if report.findings:
        sentences = [f"{finding.text}." for finding in report.findings]
        parts.append(paragraph_with_notes("Findings", sentences))
    said: set[str] = set(report.opening_notes)
    for result in report.shown:
        layout = run.presentation(result).layout(result)
        parts.append(to_text(replace(layout, notes=[n for n in layout.notes if n not in said])))
        said.update(layout.notes)
    return "\n\n".join(parts)
