"""What follows the paper on its page: the command, every note with its advice, and the files."""

from collections.abc import Sequence

from obsrisk.core.sections import Exhibit
from obsrisk.notes import Kind, Note, of_kind
from obsrisk.reports.document.numbering import Numbering
from obsrisk.reports.document.report import Block, Heading, Paragraph, Points, Report

_HEADINGS: dict[Kind, str] = {
    "caution": "Cautions",
    "exclusion": "Who and what was left out",
    "assumption": "What was assumed",
    "method": "On the methods",
}
_FILES = "Unrounded tables are in tables/, and figures as SVG, PDF and PNG in figures/."


def analyst_blocks(report: Report, numbering: Numbering, call: str) -> list[Block]:
    blocks: list[Block] = [Heading("For the analyst", 1)]
    blocks += [Paragraph(text) for text in (report.understood, *report.advice) if text]
    if call:
        blocks += [Paragraph("This command repeats the analysis:"), Paragraph(call, "call")]
    of_sections = [one for section in report.sections for one in section.text]
    general = [*report.common, *(text for text in of_sections if isinstance(text, Note))]
    shown = [exhibit for exhibit in report.exhibits if exhibit.is_shown]
    return [*blocks, *notes_blocks(general, shown, numbering), *_files(report, numbering)]


def notes_blocks(
    general: Sequence[Note], exhibits: Sequence[Exhibit], numbering: Numbering
) -> list[Block]:
    """Each note whole, with the tables that it is about, unless it is about all."""
    about: dict[Note, list[str]] = {note: [] for note in general}
    for exhibit in exhibits:
        for note in exhibit.result.notes:
            if note not in general:
                about.setdefault(note, []).append(exhibit.name)
    blocks: list[Block] = []
    for kind, heading in _HEADINGS.items():
        items = []
        for note in sorted(of_kind(about, kind), key=lambda note: note.harm):
            if note.is_displayed and (kind != "method" or note.advice):  # the paper has the rest
                cited = numbering.cite(about[note])
                items.append(f"{note} ({cited}.)" if cited else note)
        if items:
            blocks += [Heading(heading, 2), Points(items)]
    return blocks


def _files(report: Report, numbering: Numbering) -> list[Block]:
    """The file of each table, and the cautions of those that the paper leaves out."""
    in_paper = {one.file: numbering.cite([one.name]) for one in report.exhibits if one.is_shown}
    others = [one for one in report.exhibits if one.file not in in_paper]
    blocks: list[Block] = [Heading("The files", 2), Paragraph(_FILES)]
    blocks.append(Paragraph("; ".join(f"{cited}: {file}.csv" for file, cited in in_paper.items())))
    if not others:
        return blocks
    files = ", ".join(dict.fromkeys(f"{one.file}.csv" for one in others))
    blocks.append(Paragraph(f"These are not in the paper: {files}."))
    notes = (note for one in others for note in one.result.notes if note not in report.common)
    items = []
    for note in of_kind(dict.fromkeys(notes), "caution", "exclusion"):
        files = ", ".join(dict.fromkeys(one.file for one in others if note in one.result.notes))
        items.append(f"{files}: {'Caution: ' if note.kind == 'caution' else ''}{note}")
    return [*blocks, Points(items)] if items else blocks
