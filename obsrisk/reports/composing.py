"""A report in the order of a short paper: findings, data, results, appendix and methods."""

from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter

from obsrisk.core.sections import Section
from obsrisk.dhs.few_cases import TooFewCases
from obsrisk.notes import DAGGER, Kind, Note, of_kind
from obsrisk.reports.blocks import Block, Figure, Heading, Paragraph, Points
from obsrisk.reports.methods import methods_blocks
from obsrisk.reports.numbering import Numbering
from obsrisk.reports.report import Report
from obsrisk.reports.run import Run


def compose(report: Report, run: Run) -> list[Block]:
    """The exhibits come first here, since everything else cites their numbers."""
    numbering = Numbering(run)
    lead = [block for exhibit in report.lead for block in numbering.main_blocks(exhibit)]
    results = _results(report.sections, numbering)
    appendix = _appendix(report.sections, numbering)
    return [
        *(Paragraph(note, "origin") for note in of_kind(report.common, "origin")),
        *_findings(report, numbering, lead),
        *_data(report, numbering),
        *results,
        *appendix,
        *methods_blocks(report, run.call),
    ]


def _findings(report: Report, numbering: Numbering, lead: Sequence[Block]) -> list[Block]:
    sentences = []
    for exhibit, findings in groupby(report.findings, attrgetter("exhibit")):
        text, cited = ". ".join(finding.text for finding in findings), numbering.cite([exhibit])
        sentences.append(Paragraph(f"{text} ({cited})." if cited else f"{text}."))
    cautions = [Paragraph(line, "caution") for line in _cautions(report, numbering)]
    if not (sentences or lead or cautions):
        return []
    return [Heading("Findings", 1), *sentences, *lead, *cautions]


def _cautions(report: Report, numbering: Numbering) -> list[str]:
    """Those of small groups are many and alike, so one line stands for them."""
    of_small_groups = [
        (exhibit.name, note)
        for exhibit in report.exhibits
        for note in exhibit.result.notes
        if isinstance(note, TooFewCases)
    ]
    others = _each_once(report, numbering, "caution", but=[note for _, note in of_small_groups])
    lines = [f"{DAGGER} Caution: {line}" for line in others]
    if cited := numbering.cite([name for name, _ in of_small_groups]):
        lines.append(f"Caution: Some estimates rest on too few cases to report. ({cited}.)")
    return lines


def _data(report: Report, numbering: Numbering) -> list[Block]:
    blocks: list[Block] = [Heading("Data", 1)]
    origins = _each_once(report, numbering, "origin", but=report.common)
    blocks += [Paragraph(text) for text in (report.understood, *origins) if text]
    in_sections = [text for section in report.sections for text in section.text]
    blocks.append(Heading("Who and what was left out", 2))
    if left_out := _each_once(report, numbering, "exclusion", but=in_sections):
        blocks.append(Points(left_out))
    else:
        blocks.append(Paragraph("No record was left out."))
    if assumed := _each_once(report, numbering, "assumption"):
        blocks += [Heading("What was assumed", 2), Points(assumed)]
    return blocks


def _each_once(
    report: Report, numbering: Numbering, kind: Kind, but: Sequence[str] = ()
) -> list[str]:
    """The notes of one kind, each with the tables that it is about, unless it is about all."""
    about: dict[Note, list[str]] = {note: [] for note in of_kind(report.common, kind)}
    for exhibit in report.exhibits:
        for note in of_kind(exhibit.result.notes, kind):
            if note not in report.common:
                about.setdefault(note, []).append(exhibit.name)
    cited = {note: numbering.cite(names) for note, names in about.items()}
    return [
        f"{note} ({cited[note]}.)" if cited[note] else note
        for note in about
        if note.is_displayed and note not in but
    ]


def _results(sections: Sequence[Section], numbering: Numbering) -> list[Block]:
    blocks: list[Block] = []
    part = ""
    for section in sections:
        if _is_all_in_the_appendix(section):
            continue
        if section.part != part:
            blocks.append(Heading(part := section.part, 1))
        blocks += [Heading(section.title, 2), *map(Paragraph, section.text)]
        blocks += [block for one in section.exhibits for block in numbering.main_blocks(one)]
    return blocks


def _appendix(sections: Sequence[Section], numbering: Numbering) -> list[Block]:
    blocks: list[Block] = []
    for section in sections:
        own = [block for one in section.exhibits for block in numbering.appendix_blocks(one)]
        own.sort(key=lambda block: isinstance(block, Figure))  # together, they share rows
        if own:
            text = section.text if _is_all_in_the_appendix(section) else ()
            title = (
                section.title if section.part == "Results" else f"{section.part} · {section.title}"
            )
            blocks += [Heading(title, 2), *map(Paragraph, text), *own]
    return [Heading("Appendix", 1), *blocks] if blocks else []


def _is_all_in_the_appendix(section: Section) -> bool:
    shown = [exhibit for exhibit in section.exhibits if exhibit.table or exhibit.kinds_drawn]
    return bool(shown) and all(exhibit.appendix for exhibit in shown)
