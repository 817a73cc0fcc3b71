"""Colours, labels and legends shared by every figure."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes repeat the message.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#555555"
WIDTH, HEIGHT = 6.8, 4.4  # inches
CAPTION: dict[str, Any] = {"ha": "right", "va": "bottom", "fontsize": "x-small", "color": GREY}


def pen(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def label_axes(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)


def legend(
    ax: Axes, entries: Sequence[tuple[Any, str]], title: str | None = None, *, beside: bool = False
) -> None:
    """A legend of (artist, label) pairs; a long one stands beside the axes."""
    place: dict[str, Any] = {}
    if beside or len(entries) > 6:
        place = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
    box = ax.legend(
        [artist for artist, _ in entries],
        ["label"] * len(entries),  # set below: matplotlib hides labels that start with "_"
        title=title,
        frameon=False,
        fontsize="small",
        title_fontsize="small",
        **place,
    )
    for text, (_, label) in zip(box.get_texts(), entries, strict=True):
        text.set_text(textwrap.fill(label, 48))
