"""A report's findings and headline as plain text, for the terminal."""

from collections.abc import Sequence
from dataclasses import replace

from obsrisk.notes import DAGGER, Caution, Note, arranged, first_of_each_matter, of_kind
from obsrisk.reports.document.report import Report, in_paragraphs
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
        sentences = in_paragraphs(report.findings, lambda name: "")
        parts.append(paragraph_with_notes("Findings", sentences))
    said: set[str] = set(report.opening_notes)
    cautioned = {note.point for note in of_kind(report.opening_notes, "caution")}
    for result in report.shown:
        layout = run.presentation(result).layout(result)
        topics = [note.point for note in of_kind(result.notes, "caution")]
        lines = zip(topics, layout.cautions, strict=True)
        cautions = [line for topic, line in lines if topic not in cautioned]
        if len(cautions) < len(topics):
            mark = f"{DAGGER} " if layout.cautions[0].startswith(DAGGER) else ""
            cautions.append(f"{mark}See the caution above.")
        notes = [note for note in layout.notes if note not in said]
        parts.append(to_text(replace(layout, cautions=cautions, notes=notes)))
        said.update(layout.notes)
        cautioned.update(topics)
    return "\n\n".join(parts)


def warnings_of(report: Report, caught: Sequence[str], *, is_printed: bool) -> list[str]:
    """Each caution once, worst first. If the report ``is_printed``, its own are only counted."""
    results = report.shown if is_printed else [report.headline]
    notes = [*report.opening_notes, *(note for result in results for note in result.notes)]
    in_output = of_kind(arranged(notes), "caution")
    raised = [text if isinstance(text, Note) else Caution(advice=text) for text in caught]
    of_each_topic = first_of_each_matter(arranged(raised if is_printed else [*in_output, *raised]))
    if not is_printed:
        return list(of_each_topic.values())
    printed = {note.subject_matter for note in in_output}
    lines: list[str] = [note for topic, note in of_each_topic.items() if topic not in printed]
    if count := len(of_each_topic) - len(lines):
        cautions = "a caution. Read it" if count == 1 else f"{count} cautions. Read them"
        lines.insert(0, f"The results above have {cautions} before you use the numbers.")
    return lines
