"""The parts of a report, which ``papers`` and ``reports`` both make."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field

from obsrisk.core.result import Result


@dataclass(frozen=True)
class Exhibit:
    """A result as a report shows it: with its table or not, and with which figures.

    The figures among its ``diagnostics`` go to the appendix, even if the rest does not. Its files
    are written even if it is not ``in_paper``.
    """

    result: Result
    name: str  # of its files
    figures: Sequence[str] = ()
    _: KW_ONLY
    table: bool = True
    title: str | None = None
    appendix: bool = False
    in_paper: bool = True
    method: str = ""  # for the methods, if it is in the paper
    suffix: str = ""  # of its files, where another version of it has the plain name
    diagnostics: Sequence[str] = ()
    compare: Mapping[str, str] = field(default_factory=dict)  # a paper's figure, by kind of ours

    @property
    def file(self) -> str:
        return self.name + self.suffix

    @property
    def is_shown(self) -> bool:
        return self.in_paper and (self.table or bool(self.kinds_drawn))

    @property
    def kinds_drawn(self) -> list[str]:
        wanted = (*self.figures, *self.diagnostics)
        return [kind for kind in wanted if kind in self.result.plot_kinds]


@dataclass(frozen=True)
class Section:
    """A heading of a report, its paragraphs and its exhibits."""

    title: str
    text: Sequence[str] = ()
    exhibits: Sequence[Exhibit] = ()
    _: KW_ONLY
    method: str = ""  # opens its paragraph of the methods
    part: str = "Results"  # the larger heading that it stands under

    @property
    def full_title(self) -> str:
        """Its title away from its place, with its part unless that is the usual one."""
        return self.title if self.part == "Results" else f"{self.part} · {self.title}"

    @property
    def shown(self) -> list[Exhibit]:
        return [exhibit for exhibit in self.exhibits if exhibit.is_shown]
