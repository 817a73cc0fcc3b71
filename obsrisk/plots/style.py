"""Sizes, colours and labels shared by every figure."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes repeat the message.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#555555"
# In inches. No type is under matplotlib's "small", which is 7 points in a column of 89 mm.
WIDTH, HEIGHT = 4.1, 3.1
LINE = 0.16  # of small type
CHARACTERS_ACROSS, _CHARACTERS_UP = 44, 34


def pen(index: int) -> dict[str, Any]:
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": DASHES[index % len(DASHES)]}


def filled(text: str, width: int) -> str:
    """In lines of about this many characters, with "(95% CI)" kept whole."""
    lines = text.replace("% CI)", "%\0CI)").splitlines()
    return "\n".join(textwrap.fill(line, width) for line in lines).replace("%\0CI)", "% CI)")


def label_axes(ax: Axes, xlabel: str, ylabel: str) -> None:
    ax.set(xlabel=filled(xlabel, CHARACTERS_ACROSS), ylabel=filled(ylabel, _CHARACTERS_UP))
    ax.tick_params(labelsize="small")
    ax.spines[["top", "right"]].set_visible(False)
