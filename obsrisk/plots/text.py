"""Labels drawn as they were typed, in any script."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

from obsrisk.errors import silenced

if TYPE_CHECKING:
    from matplotlib.axes import Axes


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
