"""The parts of a report, which ``papers`` and ``reports`` both make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from obsrisk.core.result import Result


@dataclass(frozen=True)
class Exhibit:
    """A result as a report shows it: with its table or not, and with which figures."""

    result: Result
    name: str  # of its files
    figures: Sequence[str] = ()
    table: bool = True
    title: str | None = None


@dataclass(frozen=True)
class Section:
    """A heading of a report, its paragraphs and its exhibits."""

    title: str
    text: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    lists: Mapping[str, Sequence[str]] = field(default_factory=dict)  # points under headings
