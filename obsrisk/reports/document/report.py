"""A report: its sections in the making, and the blocks that the page and Word both render."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Note, of_kind
from obsrisk.tables.layout import Layout


class Heading(NamedTuple):
    text: str
    level: int  # 1 for a part of the report, and 2 within it


class Paragraph(NamedTuple):
    text: str
    kind: Literal["text", "origin", "caution", "call"] = "text"


class Points(NamedTuple):
    items: Sequence[str]


class Table(NamedTuple):
    number: str  # such as "Table A2"
    layout: Layout


class Figure(NamedTuple):
    number: str
    caption: str
    files: Mapping[str, bytes]  # by their ending
    below: Sequence[str] = ()


Block = Heading | Paragraph | Points | Table | Figure


class Finding(NamedTuple):
    """A computed sentence, without its full stop, and the name of the exhibit that shows it."""

    text: str
    exhibit: str = ""


@dataclass(frozen=True)
class Report:
    title: str
    shown: Sequence[Result]  # what the terminal prints, headline first
    sections: Sequence[Section]
    common: Sequence[Note] = ()  # the notes of the data, which hold for every result
    files: Mapping[str, bytes] = field(default_factory=dict)  # beside the page
    understood: str = ""  # how the user's file was read, if there is one
    for_programs: Result | None = None  # the headline for --csv, if it is not the first shown
    findings: Sequence[Finding] = ()
    lead: Sequence[Exhibit] = ()  # what stands with the findings, before the data
    method: str = ""  # opens the methods
    in_method: Sequence[Note] = ()  # the conventions that those words have already given

    @property
    def headline(self) -> Result:
        return self.for_programs or self.shown[0]

    @property
    def exhibits(self) -> list[Exhibit]:
        return [*self.lead, *(one for section in self.sections for one in section.exhibits)]

    @property
    def opening_notes(self) -> list[Note]:
        """What was inferred about the file or left out of it, and any doubt about that."""
        if not self.understood:
            return []
        return of_kind(self.common, "caution", "assumption", "exclusion")


class Draft:
    """A section in the making, which says why any part of it could not be computed."""

    def __init__(self, title: str, *text: str, method: str = "") -> None:
        self.title = title
        self.text = list(text)
        self.method = method
        self.exhibits: list[Exhibit] = []
        self.unavailable: list[Note] = []

    def add(self, result: Result, name: str, *figures: str, **options: Any) -> None:
        self.exhibits.append(Exhibit(result, name, figures, **options))

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            note = Exclusion(f"Not available: {what}. {error}")
            self.unavailable.append(note)
            self.text.append(note)

    def done(self) -> Section:
        method = self.method if self.exhibits else ""
        return Section(self.title, self.text, self.exhibits, method=method)
