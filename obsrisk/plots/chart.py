"""A chart knows what to draw and how tall it is. Drawing one adds what the notes require."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self
from weakref import WeakKeyDictionary

from obsrisk.notes import DAGGER, Harm, Note, caution, origin_label, stated_cautions
from obsrisk.plots.lettering import keep_text_as_typed
from obsrisk.plots.style import GREY, HEIGHT, LINE, WIDTH, Axes, filled
from obsrisk.wording import Wording

_DPI_ON_SCREEN = 150  # a figure for one column would look small at matplotlib's 100
UNDER_THE_AXIS = 0.48  # inches, to clear its numbers and its label
_MOST_INSIDE, _WIDEST_INSIDE = 3, 26  # entries, and their characters
_CHARACTERS_ACROSS, _OF_A_HANDLE = 56, 7
_LONGEST_LINE = 44


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """Base of every figure."""

    caption: str = ""  # what it shows, to follow the result's title in a report
    key: str = ""  # what its marks mean
    mark_at: ClassVar[tuple[float, str]] = (1, "right")  # a place across the axes, and alignment

    @property
    def height(self) -> float:
        """The chart's height in inches, on a figure of its own."""
        return HEIGHT

    def worded(self, wording: Wording) -> Self:
        """The same chart, with words in place of the names of variables and groups."""
        raise NotImplementedError

    def draw(self, ax: Axes) -> None:
        raise NotImplementedError

    def mark(self, ax: Axes, text: str) -> None:
        """Write above the axes."""
        across, side = self.mark_at
        style: dict[str, Any] = {"ha": side, "va": "bottom", "fontsize": "small", "color": GREY}
        ax.annotate(text, (across, 1.01), xycoords="axes fraction", **style)


class Drawn(NamedTuple):
    """What a result drew on some axes."""

    caption: str
    notes: Sequence[Note]
    wording: Wording


# So that a figure takes its cautions with it into a report.
DRAWN_ON: "WeakKeyDictionary[Axes, list[Drawn]]" = WeakKeyDictionary()


def caption_of(title: str, what_it_shows: str) -> str:
    return f"{title}: {what_it_shows}." if what_it_shows else f"{title}."


def new_axes(chart: Chart) -> Axes:
    """Axes on a new pyplot figure of the chart's size."""
    from matplotlib import pyplot

    dpi = max(_DPI_ON_SCREEN, pyplot.rcParams["figure.dpi"])
    _, ax = pyplot.subplots(figsize=(WIDTH, chart.height), dpi=dpi, layout="constrained")
    return ax


def draw_marked(chart: Chart, notes: Sequence[Note], ax: Axes) -> list[Note]:
    """Draw, marked with the data's origin and with any caution. Returns the figure's own notes."""
    chart.draw(ax)
    marks = [origin_label(notes)]
    if stated_cautions(notes):
        marks.append(f"{DAGGER} Caution: see the notes")
    if text := "\n".join(filter(None, [". ".join(filter(None, marks)), chart.key])):
        chart.mark(ax, text)
    return [
        caution(
            f"No installed font can draw {label!r}.",
            advice=(
                "It is right in tables and SVG figures; for PNG and PDF install a font for its "
                "script, such as Noto, and draw it again."
            ),
            harm=Harm.DISPLAY,
        )
        for label in dict.fromkeys(keep_text_as_typed(ax))
    ]


@dataclass(frozen=True)
class Legend:
    labels: Sequence[str]
    title: str | None = None
    may_be_inside: bool = True

    @property
    def is_inside(self) -> bool:
        longest = max(map(len, [*self.labels, self.title or ""]))
        is_short = len(self.labels) <= _MOST_INSIDE and longest <= _WIDEST_INSIDE
        return not self.labels or (self.may_be_inside and is_short)

    @property
    def columns(self) -> int:
        longest = min(max(map(len, self.labels)), _LONGEST_LINE)
        return max(1, min(len(self.labels), _CHARACTERS_ACROSS // (longest + _OF_A_HANDLE)))

    @property
    def height(self) -> float:
        """What it adds to a figure, in inches."""
        if self.is_inside:
            return 0
        lines = sum(filled(label, _LONGEST_LINE).count("\n") + 1 for label in self.labels)
        return 0.1 + 1.1 * LINE * (math.ceil(lines / self.columns) + bool(self.title))

    def draw(self, ax: Axes, artists: Sequence[Any], depth: float = UNDER_THE_AXIS) -> None:
        """Draw the legend inside the axes, or else ``depth`` under them."""
        from matplotlib.transforms import ScaledTranslation

        if not self.labels:
            return
        place: dict[str, Any] = {}
        if not self.is_inside:
            lowered = ax.transAxes + ScaledTranslation(0, -depth, ax.figure.dpi_scale_trans)
            place = {"loc": "upper center", "bbox_to_anchor": (0.47, 0), "bbox_transform": lowered}
            place |= {"ncols": self.columns, "borderaxespad": 0, "columnspacing": 1}
        box = ax.legend(
            artists,
            ["label"] * len(artists),  # set below: matplotlib hides labels that start with "_"
            title=self.title and filled(self.title, _LONGEST_LINE),
            frameon=False,
            fontsize="small",
            title_fontsize="small",
            labelspacing=0.3,
            **place,
        )
        for text, label in zip(box.get_texts(), self.labels, strict=True):
            text.set_text(filled(label, _LONGEST_LINE))
