"""A report, and its sections in the making."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Note, of_kind

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Report:
    title: str
    shown: Sequence[Result]  # what the terminal prints, headline first
    sections: Sequence[Section]
    common: Sequence[Note] = ()  # notes that stand once, and not under every table
    files: Mapping[str, bytes] = field(default_factory=dict)  # beside the page


class Draft:
    """A section in the making, which says why any part of it could not be computed."""

    def __init__(self, title: str, *text: str) -> None:
        self.title = title
        self.text = list(text)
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
        return Section(self.title, self.text, self.exhibits)


def single_result_report(result: Result, name: str) -> Report:
    section = Section("Result", exhibits=[Exhibit(result, name, result.plot_kinds)])
    return Report(result.title, [result], [section], common=of_kind(result.notes, "origin"))
