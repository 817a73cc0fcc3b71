"""A report in the order of a paper. It has the notes' statements, and none of their advice."""

from collections.abc import Sequence

from obsrisk.core.sections import Section
from obsrisk.notes import (
    DAGGER,
    Note,
    arranged,
    first_of_each_matter,
    of_kind,
    stated_cautions,
    statements,
)
from obsrisk.reports.document.methods import CLOSING, INTRODUCTION, methods_blocks
from obsrisk.reports.document.numbering import Numbering, cited
from obsrisk.reports.document.report import (
    Block,
    Figure,
    Heading,
    Paragraph,
    Report,
    Table,
    in_paragraphs,
)
from obsrisk.reports.document.run import Run
from obsrisk.wording import Wording

_MOST_CAUTIONS = 3  # beside the findings, where more would hide the worst


def compose(report: Report, run: Run) -> tuple[list[Block], Numbering]:
    """The exhibits come first here, since everything else cites their numbers."""
    numbering = Numbering(run, run.choices.over(report.wording), said=report.common)
    lead = [block for exhibit in report.lead for block in numbering.main_blocks(exhibit)]
    results = _results(report, numbering)
    appendix = _appendix(report.sections, numbering)
    origins = statements(of_kind(report.common, "origin"), numbering.wording)
    blocks = [
        *(Paragraph(origin, "origin") for origin in origins),
        *_findings(report, numbering, lead),
        *(INTRODUCTION if report.study else ()),
        *methods_blocks(report, numbering),
        *results,
        *(CLOSING if report.study else ()),
        *appendix,
    ]
    return blocks, numbering


def _findings(report: Report, numbering: Numbering, lead: Sequence[Block]) -> list[Block]:
    paragraphs = in_paragraphs(report.findings, lambda name: numbering.cite([name]))
    cautions = [Paragraph(line, "caution") for line in _cautions(report, numbering)]
    if not (paragraphs or lead or cautions):
        return []
    return [Heading("Findings", 1), *map(Paragraph, paragraphs), *cautions, *lead]


def _cautions(report: Report, numbering: Numbering) -> list[str]:
    """The worst cautions of the findings, and a line that points to any others."""
    shown = [exhibit for exhibit in report.exhibits if exhibit.is_shown]
    quoted = {finding.exhibit for finding in report.findings}
    notes = [note for one in shown if one.name in quoted for note in one.result.notes]
    of_each_topic = first_of_each_matter(stated_cautions(arranged([*report.common, *notes])))
    worst = list(of_each_topic)[:_MOST_CAUTIONS]

    lines = []
    for topic in worst:
        note = of_each_topic[topic]
        under = [one for one in shown if topic in _topics(one.result.notes)]
        wording = numbering.wording_of(under[0]) if under else numbering.wording
        where = "" if note in report.common else numbering.cite([one.name for one in under])
        lines.append(f"{DAGGER} Caution: {note.stated(wording)}" + (where and f" ({where}.)"))
    with_others = [one.name for one in shown if _topics(one.result.notes) - set(worst)]
    if where := numbering.cite(with_others):
        lines.append(f"{'Other' if lines else 'Some'} estimates need care: see under {where}.")
    return lines


def _topics(notes: Sequence[Note]) -> set[object]:
    return {note.subject_matter for note in stated_cautions(notes)}


def _paragraphs(section: Section, wording: Wording) -> list[Paragraph]:
    said = (text.stated(wording) if isinstance(text, Note) else text for text in section.text)
    return [Paragraph(text) for text in said if text]


def _results(report: Report, numbering: Numbering) -> list[Block]:
    blocks: list[Block] = []
    part = ""
    for section in report.sections:
        own = [block for one in section.exhibits for block in numbering.main_blocks(one)]
        if not own:
            continue
        if section.part != part:
            blocks.append(Heading(part := section.part, 1))
        blocks += [Heading(section.title, 2), *_paragraphs(section, numbering.wording)]
        numbers = [block.number for block in own if isinstance(block, Table | Figure)]
        if report.study and numbers:  # a journal wants each one cited in the text
            parts = cited(numbers).split("; ")
            link = " and " if len(numbers) == len(parts) else ", and "
            blocks.append(Paragraph(f"See {link.join(parts)}."))
        blocks += own
    return blocks


def _appendix(sections: Sequence[Section], numbering: Numbering) -> list[Block]:
    blocks: list[Block] = []
    for section in sections:
        own = [block for one in section.exhibits for block in numbering.appendix_blocks(one)]
        own.sort(key=lambda block: isinstance(block, Figure))  # together, they share rows
        if own:
            is_all_here = all(exhibit.appendix for exhibit in section.shown)
            text = _paragraphs(section, numbering.wording) if is_all_here else ()
            blocks += [Heading(section.full_title, 2), *text, *own]
    return [Heading("Appendix", 1), *blocks] if blocks else []
