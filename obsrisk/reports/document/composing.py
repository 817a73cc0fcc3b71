"""A report in the order of a short paper, with its exhibits numbered and its methods to paste."""

import platform
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from importlib import metadata
from itertools import groupby
from operator import attrgetter

from obsrisk.core.sections import Exhibit, Section
from obsrisk.dhs.rates.few_cases import TooFewCases
from obsrisk.notes import DAGGER, Footnote, Kind, Note, of_kind, origin_label, warned
from obsrisk.reports.document.report import Block, Figure, Heading, Paragraph, Points, Report, Table
from obsrisk.reports.document.run import Run
from obsrisk.tables.layout import background, caution_lines
from obsrisk.wording import series_of

_MOST_ROWS = 150
_LIBRARIES = ("NumPy", "pandas", "SciPy", "lifelines", "statsmodels", "Matplotlib")
_FILES = "Unrounded tables are in tables/, and figures as SVG, PDF and PNG in figures/."


class Numbering:
    """Gives numbers in the order that it is asked, and remembers who got which."""

    def __init__(self, run: Run) -> None:
        self.run = run
        self.counts: Counter[str] = Counter()
        self.first_number: dict[str, str] = {}  # by the exhibit's name

    def main_blocks(self, exhibit: Exhibit) -> list[Block]:
        if exhibit.appendix:
            return []
        return self._blocks(exhibit, exhibit.table, exhibit.figures, prefix="")

    def appendix_blocks(self, exhibit: Exhibit) -> list[Block]:
        if exhibit.appendix:
            return self._blocks(exhibit, exhibit.table, exhibit.kinds_drawn, prefix="A")
        return self._blocks(exhibit, False, exhibit.diagnostics, prefix="A")

    def cite(self, names: Sequence[str]) -> str:
        """Such as "Tables 1 and A2; Figure 3"."""
        numbers = [number for name, number in self.first_number.items() if name in names]
        parts = []
        for noun in ("Table", "Figure"):
            if own := [one.removeprefix(f"{noun} ") for one in numbers if one.startswith(noun)]:
                parts.append(f"{noun}{'s' * (len(own) > 1)} {series_of(_with_ranges(own))}")
        return "; ".join(parts)

    def _blocks(
        self, exhibit: Exhibit, has_table: bool, kinds: Sequence[str], prefix: str
    ) -> list[Block]:
        """Cautions stand in full under the first block, and the others point there."""
        result = exhibit.result
        title = self.run.choices.text(exhibit.title or result.title)
        blocks: list[Block] = []
        first = ""
        if has_table:
            first = self._next("Table", prefix, exhibit)
            layout = self.run.presentation(result).layout(result, _MOST_ROWS)
            origin = [f"{label}." for label in [origin_label(result.notes)] if label]
            blocks.append(Table(first, replace(layout, title=title, notes=origin)))
        for kind in kinds:
            if kind not in result.plot_kinds:
                continue
            drawing = self.run.drawing(result, kind)
            if not drawing.files:
                blocks.append(Paragraph(f"{title}. {' '.join(drawing.notes)}"))
                continue
            caption = f"{title}: {drawing.caption}." if drawing.caption else f"{title}."
            if kind in exhibit.compare:
                caption += f" Compare {exhibit.compare[kind]}."
            below = [*_under_a_figure(result.notes, first), *caution_lines(warned(drawing.notes))]
            number = self._next("Figure", prefix, exhibit)
            blocks.append(Figure(number, caption, drawing.files, below))
            first = first or number
        return blocks

    def _next(self, noun: str, prefix: str, exhibit: Exhibit) -> str:
        self.counts[noun + prefix] += 1
        number = f"{noun} {prefix}{self.counts[noun + prefix]}"
        self.first_number.setdefault(exhibit.name, number)
        return number


def _with_ranges(numbers: Sequence[str]) -> list[str]:
    """Three or more in a row become one item, such as "A1 to A4"."""
    runs: list[list[str]] = []
    for number in numbers:
        digits = number.removeprefix("A")
        one_before = number.removesuffix(digits) + str(int(digits) - 1)
        if runs and runs[-1][-1] == one_before:
            runs[-1].append(number)
        else:
            runs.append([number])
    return [item for run in runs for item in ([f"{run[0]} to {run[-1]}"] if len(run) > 2 else run)]


def _under_a_figure(notes: Sequence[Note], given_under: str) -> list[str]:
    if not given_under:
        footnotes = [note for note in notes if isinstance(note, Footnote)]
        return [*caution_lines(notes, marked=True), *footnotes]
    if of_kind(notes, "caution"):
        return [f"{DAGGER} Caution: see under {given_under}."]
    return []


def methods_blocks(report: Report, call: str) -> list[Block]:
    said = set(report.in_method)

    def not_yet_said(notes: Iterable[Note]) -> list[Note]:
        conventions = dict.fromkeys(of_kind(background(list(notes)), "method"))
        new = [note for note in conventions if note.is_displayed and note not in said]
        said.update(new)
        return new

    paragraphs = [[report.method, *not_yet_said(report.common)]]
    for section in report.sections:
        notes = (note for exhibit in section.exhibits for note in exhibit.result.notes)
        paragraphs.append([section.method, *not_yet_said(notes)])
    paragraphs[0] += not_yet_said(note for one in report.lead for note in one.result.notes)

    texts = [" ".join(filter(None, sentences)) for sentences in paragraphs]
    blocks: list[Block] = [Heading("Methods", 1), *(Paragraph(text) for text in texts if text)]
    if call:
        blocks += [Paragraph(f"{_versions()} This call repeats it:"), Paragraph(call, "call")]
    else:
        blocks.append(Paragraph(_versions()))
    return [*blocks, Paragraph(_FILES)]


def _versions() -> str:
    libraries = series_of([f"{name} {metadata.version(name)}" for name in _LIBRARIES])
    ours = f"obsrisk {metadata.version('obsrisk')} on Python {platform.python_version()}"
    return f"The analysis used {ours}, with {libraries}."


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
    """The report's cautions. One line stands for the many like cautions of small groups."""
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
