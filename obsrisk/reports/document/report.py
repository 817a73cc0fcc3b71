"""A report: its sections in the making, and the blocks that the page and Word both render."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import wraps
from itertools import groupby
from operator import attrgetter
from typing import Any, Literal, NamedTuple, ParamSpec

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.errors import InputError
from obsrisk.notes import (
    Exclusion,
    Note,
    arranged,
    of_kind,
    stated_cautions,
    warned,
    without_warnings,
)
from obsrisk.plots.style import WIDTH
from obsrisk.tables.layout import Layout
from obsrisk.wording import Wording

Options = ParamSpec("Options")
LEFT_OUT_ADVICE = (
    "The paper leaves out what was not asked for and is seldom printed, or would need a caution of "
    "its own. Those files are listed below, and --full puts them in its appendix."
)


class Heading(NamedTuple):
    text: str
    level: int  # 1 for a part of the report, and 2 within it


class Paragraph(NamedTuple):
    text: str
    kind: Literal["text", "origin", "caution", "call", "gap"] = "text"  # a gap is for the author
    lead: str = ""  # a few words in bold, which open it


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
    width: float = WIDTH  # inches


Block = Heading | Paragraph | Points | Table | Figure


class Finding(NamedTuple):
    """A computed sentence, without its full stop, and the name of the exhibit that shows it."""

    text: str
    exhibit: str = ""
    goes_on: bool = False  # in the paragraph of the finding before it


def in_paragraphs(findings: Sequence[Finding], cite: Callable[[str], str]) -> list[str]:
    """A paragraph for each exhibit's findings, which ends with what ``cite`` calls that exhibit."""
    paragraphs: list[str] = []
    for exhibit, of_exhibit in groupby(findings, attrgetter("exhibit")):
        own = list(of_exhibit)
        text, cited = ". ".join(finding.text for finding in own), cite(exhibit)
        text = f"{text} ({cited})." if cited else f"{text}."
        paragraphs.append(f"{paragraphs.pop()} {text}" if own[0].goes_on else text)
    return paragraphs


@dataclass(frozen=True, kw_only=True)
class Study:
    """What the records tell of how a study was done: the sentences of each part of its methods."""

    design: Sequence[str] = ()
    participants: Sequence[str] = ()
    outcome: Sequence[str]
    has_time_origin: bool = True
    ascertained: str = "deaths were"  # for the author to say how
    variables: Sequence[str] = ()
    missing: Sequence[str]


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
    study: Study | None = None  # if it reports one, with gaps for what only its author knows
    wording: Wording = field(default_factory=Wording)  # the data's own labels
    advice: Sequence[str] = ()  # on the report as a whole

    @property
    def headline(self) -> Result:
        return self.for_programs or self.shown[0]

    @property
    def exhibits(self) -> list[Exhibit]:
        return [*self.lead, *(one for section in self.sections for one in section.exhibits)]

    @property
    def cautions(self) -> list[Note]:
        """Those of every number that the terminal or the paper shows."""
        printed = [*self.common, *(note for result in self.shown for note in result.notes)]
        in_paper = [note for one in self.exhibits if one.is_shown for note in one.result.notes]
        return arranged([*of_kind(printed, "caution"), *stated_cautions(in_paper)])

    @property
    def opening_notes(self) -> list[Note]:
        """What was inferred about the file or left out of it, and any doubt about that."""
        if not self.understood:
            return []
        return of_kind(self.common, "caution", "assumption", "exclusion")


def warning_of_what_it_shows(make: Callable[Options, Report]) -> Callable[Options, Report]:
    """For a report that computes more than it shows. The cautions of the rest stay in its notes."""

    @wraps(make)
    def make_and_warn(*args: Options.args, **options: Options.kwargs) -> Report:
        with without_warnings():
            report = make(*args, **options)
        warned(report.cautions)
        return report

    return make_and_warn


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

    def add_if_sound(
        self, result: Result, name: str, *figures: str, given: Sequence[Note], **options: Any
    ) -> None:
        """Add what nobody asked for. It is left out of the paper if it needs a caution of its own,
        beyond those that its data were ``given``."""
        is_sound = all(note in given for note in stated_cautions(result.notes))
        self.add(result, name, *figures, in_paper=is_sound, **options)

    @contextmanager
    def optional(self, what: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            note = Exclusion(advice=f"Not available: {what}. {error}")
            self.unavailable.append(note)
            self.text.append(note)

    def done(self) -> Section:
        return Section(self.title, self.text, self.exhibits, method=self.method)


def in_full(sections: Sequence[Section]) -> list[Section]:
    """The sections with all that the paper leaves out, which goes to the appendix."""

    def shown(one: Exhibit) -> Exhibit:
        return one if one.in_paper else replace(one, in_paper=True, appendix=True)

    return [replace(one, exhibits=list(map(shown, one.exhibits))) for one in sections]
