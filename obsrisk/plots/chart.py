"""A chart knows what to draw and how tall it is. Drawing one adds what the notes require."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Self

from obsrisk.errors import silenced
from obsrisk.notes import DAGGER, Note, caution, of_kind, origin_label
from obsrisk.plots.style import GREY, HEIGHT, WIDTH, Axes
from obsrisk.wording import Wording

_DPI_ON_SCREEN = 150  # a figure for one column would look small at matplotlib's 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Chart:
    """Base of every figure."""

    caption: str = ""  # what it shows, to follow the result's title in a report
    key: str = ""  # what its marks mean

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
        """Write above the top right corner."""
        style = {"ha": "right", "va": "bottom", "fontsize": "small", "color": GREY}
        ax.annotate(text, (1, 1.01), xycoords="axes fraction", **style)  # type: ignore[arg-type]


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
    if of_kind(notes, "caution"):
        marks.append(f"{DAGGER} Caution: see the notes")
    if text := "\n".join(filter(None, [". ".join(filter(None, marks)), chart.key])):
        chart.mark(ax, text)
    return [
        caution(
            f"No installed font can draw {label!r}. It is right in tables and SVG figures; for "
            "PNG and PDF install a font for its script, such as Noto."
        )
        for label in dict.fromkeys(keep_text_as_typed(ax))
    ]


def keep_text_as_typed(ax: Axes) -> list[str]:
    """Switch off mathematical markup in labels, and find fonts for other scripts.

    Returns the labels that no installed font can draw.
    """
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter

    texts = [*ax.texts, ax.xaxis.label, ax.yaxis.label, ax.title]
    if box := ax.get_legend():
        texts += box.findobj(Text)
    for axis in (ax.xaxis, ax.yaxis):
        if not isinstance(axis.get_major_formatter(), LogFormatter):
            texts += axis.get_ticklabels()
    undrawable = []
    for text in texts:
        text.set(parse_math=False, usetex=False)
        if not text.get_text().isascii():
            extra, lacking = _fonts_for(frozenset(text.get_text()) - {"\n"})
            if extra:
                text.set_fontfamily(["DejaVu Sans", *extra])
            if lacking:
                undrawable.append(text.get_text())
    return undrawable


@cache
def _fonts_for(characters: frozenset[str]) -> tuple[tuple[str, ...], bool]:
    """Installed families that supply what the default font lacks, and whether any is left."""
    from matplotlib import font_manager

    def covered(path: str) -> set[int]:
        try:
            with silenced():
                return set(font_manager.get_font(path).get_charmap())
        except (OSError, RuntimeError):
            return set()

    lacking = set(map(ord, characters)) - covered(font_manager.findfont("DejaVu Sans"))
    families = []
    fonts = {(font.name, font.fname) for font in font_manager.fontManager.ttflist}
    for name, path in sorted(fonts, key=lambda font: ("Sans" not in font[0], font)):
        if lacking and "Last Resort" not in name and (found := lacking & covered(path)):
            families.append(name)
            lacking -= found
    return tuple(families), bool(lacking)
