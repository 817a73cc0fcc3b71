"""Colours, labels and fonts shared by every figure."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any

from obsrisk.errors import silenced, warn

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Okabe and Ito's palette, which colour-blind readers can tell apart. Dashes repeat the message.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
DASHES = ("-", "--", "-.", ":")
GREY = "#555555"
SIZE = (6.8, 4.4)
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


def keep_text_as_typed(ax: Axes) -> None:
    """Switch off mathematical markup in labels, and find fonts for other scripts."""
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter

    texts = [*ax.texts, ax.xaxis.label, ax.yaxis.label, ax.title]
    if box := ax.get_legend():
        texts += box.findobj(Text)
    for axis in (ax.xaxis, ax.yaxis):
        if not isinstance(axis.get_major_formatter(), LogFormatter):
            texts += axis.get_ticklabels()
    for text in texts:
        text.set(parse_math=False, usetex=False)
        if not text.get_text().isascii():
            extra, lacking = _fonts_for(frozenset(text.get_text()) - {"\n"})
            if extra:
                text.set_fontfamily(["DejaVu Sans", *extra])
            if lacking:
                warn(
                    f"No installed font can draw {text.get_text()!r}. It is right in tables and "
                    "SVG figures; for PNG and PDF install a font for its script, such as Noto."
                )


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
