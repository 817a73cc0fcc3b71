"""A report's headline as plain text, for the terminal."""

from dataclasses import replace

from obsrisk.core.result import presentation_of
from obsrisk.reports.report import Report
from obsrisk.tables.layout import note_lines
from obsrisk.tables.text import paragraph_with_notes, to_text


def report_text(report: Report) -> str:
    """How the file was understood, and then each table with the notes that are its own."""
    opening = report.opening_notes
    parts = []
    if report.understood:
        parts.append(paragraph_with_notes(report.understood, note_lines(opening)))
    for result in report.shown:
        own = [note for note in result.notes if note.kind == "caution" or note not in opening]
        layout = presentation_of(result).layout(result)
        parts.append(to_text(replace(layout, note_lines=note_lines(own))))
    return "\n\n".join(parts)
