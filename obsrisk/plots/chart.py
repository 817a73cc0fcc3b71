"""A chart knows what to draw and how tall it is. Drawing one adds what the notes require."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from obsrisk.notes import Note, caution, of_kind, origin_label
from obsrisk.plots.style import CAPTION, HEIGHT, WIDTH
from obsrisk.plots.text import keep_text_as_typed

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Chart:
    """Base of every figure."""

    @property
    def height(self) -> float:
        """In inches, on a figure of its own."""
        return HEIGHT

    def draw(self, ax: Axes) -> None:
        raise NotImplementedError


def new_axes(chart: Chart) -> Axes:
    """Axes on a new pyplot figure of the chart's size."""
    from matplotlib import pyplot

    _, ax = pyplot.subplots(figsize=(WIDTH, chart.height), layout="constrained")
    return ax


def draw_marked(chart: Chart, notes: Sequence[Note], ax: Axes) -> list[Note]:
    """Draw, marked with the data's origin and with any caution. Returns the figure's own notes."""
    chart.draw(ax)
    marks = [origin_label(notes)]
    if of_kind(notes, "caution"):
        marks.append("Caution: see the notes")
    if caption := ". ".join(filter(None, marks)):
        ax.annotate(caption, (1, 1.01), xycoords="axes fraction", **CAPTION)
    return [
        caution(
            f"No installed font can draw {label!r}. It is right in tables and SVG figures; for "
            "PNG and PDF install a font for its script, such as Noto."
        )
        for label in dict.fromkeys(keep_text_as_typed(ax))
    ]
