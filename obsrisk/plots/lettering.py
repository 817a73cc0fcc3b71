"""A figure's labels as they were typed, in fonts that have their scripts."""

from contextlib import suppress
from functools import cache
from typing import Any

from obsrisk.errors import silenced
from obsrisk.plots.style import Axes


def keep_text_as_typed(ax: Axes) -> list[str]:
    """Switch off mathematical markup in labels, and find fonts for other scripts.

    Returns the labels that no installed font can draw.
    """
    texts = _texts_of(ax)
    for text in texts:
        text.set(parse_math=False, usetex=False)
    undrawable = _give_fonts(texts)
    if undrawable and _add_fonts_installed_since():
        _fonts_for.cache_clear()
        return _give_fonts(texts)
    return undrawable


def _texts_of(ax: Axes) -> list[Any]:
    from matplotlib.text import Text
    from matplotlib.ticker import LogFormatter

    texts = [*ax.texts, ax.xaxis.label, ax.yaxis.label, ax.title]
    if box := ax.get_legend():
        texts += box.findobj(Text)
    for axis in (ax.xaxis, ax.yaxis):
        if not isinstance(axis.get_major_formatter(), LogFormatter):
            texts += axis.get_ticklabels()
    return texts


def _give_fonts(texts: list[Any]) -> list[str]:
    undrawable = []
    for text in texts:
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

    lacking = set(map(ord, characters)) - _characters_of(font_manager.findfont("DejaVu Sans"))
    families = []
    fonts = {(font.name, font.fname) for font in font_manager.fontManager.ttflist}
    for name, path in sorted(fonts, key=lambda font: ("Sans" not in font[0], font)):
        if lacking and "Last Resort" not in name and (found := lacking & _characters_of(path)):
            families.append(name)
            lacking -= found
    return tuple(families), bool(lacking)


def _characters_of(font: str) -> set[int]:
    from matplotlib import font_manager

    try:
        with silenced():
            return set(font_manager.get_font(font).get_charmap())
    except (OSError, RuntimeError):
        return set()


def _add_fonts_installed_since() -> bool:
    """matplotlib lists the fonts once, on its first run, and keeps that list. Were there others?"""
    from matplotlib import font_manager

    listed = font_manager.fontManager.ttflist
    count = len(listed)
    for path in sorted(set(font_manager.findSystemFonts()) - {font.fname for font in listed}):
        with suppress(OSError, RuntimeError), silenced():  # one that matplotlib cannot use
            font_manager.fontManager.addfont(path)
    return len(listed) > count
