"""A paper's methods, and the gaps for what STROBE asks of a study and no file can tell."""

import platform
from collections.abc import Iterable, Sequence
from importlib import metadata

from obsrisk.core.sections import Exhibit
from obsrisk.notes import Note, of_kind
from obsrisk.reports.document.numbering import Numbering
from obsrisk.reports.document.report import Block, Heading, Paragraph, Report, Study
from obsrisk.tables.layout import background
from obsrisk.wording import Wording, series_of

_LIBRARIES = ("NumPy", "pandas", "SciPy", "lifelines", "statsmodels", "Matplotlib")


def gap(what: str) -> Paragraph:
    return Paragraph(f"[For the author: {what}.]", "gap")


INTRODUCTION = [
    Heading("Introduction", 1),
    gap("the background, the objectives and any hypotheses"),
]
CLOSING = [
    Heading("Discussion", 1),
    gap(
        "the key results against the objectives; the limitations, with the likely direction and "
        "size of any bias; what the results mean beside other evidence; and to whom they apply"
    ),
    Heading("Declarations", 1),
    gap("ethical approval and consent, the funders and their role, and any competing interests"),
]


class Sentences:
    """Makes paragraphs in which no statement is given a second time."""

    def __init__(self, wording: Wording, said: Iterable[Note] = ()) -> None:
        self.wording = wording
        self.said = {note.stated(wording) for note in said}

    def paragraph(self, *texts: str, lead: str = "") -> list[Paragraph]:
        """Of some notes and other sentences, in the reader's words. It may come to nothing."""
        new = []
        for text in texts:
            if isinstance(text, Note):
                sentence = text.stated(self.wording) if text.is_displayed else ""
            else:
                sentence = self.wording.for_reader(text)
            if sentence and sentence not in self.said:
                self.said.add(sentence)
                new.append(sentence)
        text = " ".join(new)
        if lead and not lead.endswith("?"):
            lead += "."
        return [Paragraph(text, lead=lead)] if text else []


def methods_of(exhibits: Iterable[Exhibit]) -> list[str]:
    """How each was made, and what it takes for granted."""
    texts: list[str] = []
    for exhibit in exhibits:
        notes = background(exhibit.result.notes)
        texts += [exhibit.method, *of_kind(notes, "origin", "assumption", "method")]
    return texts


def methods_blocks(report: Report, numbering: Numbering) -> list[Block]:
    wording = numbering.wording
    for exhibit in report.exhibits:
        wording = wording.over(numbering.wording_of(exhibit))
    sentences = Sentences(wording, said=[*report.in_method, *of_kind(report.common, "origin")])
    blocks: list[Block] = [Heading("Methods", 1)]
    if report.study:
        blocks += _of_the_study(report.study, report.common, sentences)
        blocks.append(Heading("Statistical methods", 2))
    else:
        blocks += sentences.paragraph(*of_kind(report.common, "exclusion"))
    of_data = of_kind(background(report.common), "assumption", "method")
    blocks += sentences.paragraph(report.method, *of_data)
    for section in report.sections:
        if section.shown:
            lead = section.full_title
            blocks += sentences.paragraph(section.method, *methods_of(section.shown), lead=lead)
    return [*blocks, *sentences.paragraph(*methods_of(report.lead), versions())]


def _of_the_study(study: Study, common: Sequence[Note], sentences: Sentences) -> list[Block]:
    of_outcome = f"how {study.ascertained} ascertained"
    if not study.has_time_origin:
        of_outcome = f"the origin of time, such as birth or admission, and {of_outcome}"
    return [
        Heading("Design, setting and participants", 2),
        *sentences.paragraph(*study.design),
        gap("the design, place and dates of the study, who was eligible, and why it has this size"),
        *sentences.paragraph(*of_kind(common, "exclusion"), *study.participants),
        Heading("Outcome and variables", 2),
        *sentences.paragraph(*study.outcome),
        *sentences.paragraph(*study.variables),
        gap(f"{of_outcome}; how each variable was measured; and what was done to limit bias"),
        Heading("Missing values", 2),
        *sentences.paragraph(*study.missing),
    ]


def versions() -> str:
    libraries = series_of([f"{name} {metadata.version(name)}" for name in _LIBRARIES])
    ours = f"obsrisk {metadata.version('obsrisk')} on Python {platform.python_version()}"
    return f"The analysis used {ours}, with {libraries}."
