"""A report, and its sections in the making."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from obsrisk.core.columns import source_notes
from obsrisk.core.result import Result
from obsrisk.core.sections import Exhibit, Section
from obsrisk.errors import InputError
from obsrisk.notes import Exclusion, Note, of_kind
from obsrisk.reports.opening import table_understood

Progress = Callable[[str], None]


@dataclass(frozen=True)
class Report:
    title: str
    shown: Sequence[Result]  # what the terminal prints, headline first
    sections: Sequence[Section]
    common: Sequence[Note] = ()  # notes that stand once, and not under every table
    files: Mapping[str, bytes] = field(default_factory=dict)  # beside the page
    understood: str = ""  # how the user's file was read, if there is one
    for_programs: Result | None = None  # the headline for --csv, if it is not the first shown

    @property
    def headline(self) -> Result:
        return self.for_programs or self.shown[0]

    @property
    def opening_notes(self) -> list[Note]:
        """What was inferred about the file or left out of it, and any doubt about that."""
        if not self.understood:
            return []
        return of_kind(self.common, "caution", "assumption", "exclusion")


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


def single_result_report(result: Result, name: str, data: pd.DataFrame, file: str) -> Report:
    section = Section("Result", exhibits=[Exhibit(result, name, result.plot_kinds)])
    common = [*of_kind(result.notes, "origin"), *source_notes(data)]
    understood = table_understood(data, file)
    return Report(result.title, [result], [section], common=common, understood=understood)
