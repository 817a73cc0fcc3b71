"""A Latin cut of matplotlib's font, which makes a PDF quicker to write.

Journals want TrueType fonts embedded, and to embed one matplotlib reads all its 6,000 glyphs anew
for each figure. The cut is made once, and kept in matplotlib's own cache folder.
"""

from __future__ import annotations

import io
import os
import tempfile
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING
from zlib import crc32

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHARACTERS = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"†‡−–‘’“”\n"])


def use_small_fonts(figure: Figure) -> None:
    """For each text that needs no other characters. It looks the same."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    for text in figure.findobj(Text):
        if text.get_text() and _CHARACTERS.issuperset(text.get_text()):
            whole = text.get_fontproperties()
            small = whole.copy()  # matplotlib's caches hold the other
            small.set_file(_cut(str(font_manager.findfont(whole))))
            text.set_fontproperties(small)


@cache
def _cut(whole: str) -> str:
    """The path of a font's cut or, if that cannot be kept, of the whole font."""
    import fontTools
    import matplotlib

    made_of = Path(whole).read_bytes() + "".join([fontTools.version, *sorted(_CHARACTERS)]).encode()
    path = Path(matplotlib.get_cachedir()) / f"obsrisk-{crc32(made_of):08x}.ttf"
    try:
        if not path.is_file():
            with tempfile.TemporaryDirectory(dir=path.parent) as folder:
                (new := Path(folder) / "font").write_bytes(_subset(whole))
                os.replace(new, path)
    except OSError:  # or another process has just made it, and has it open
        return str(path) if path.is_file() else whole
    return str(path)


def _subset(whole: str) -> bytes:
    from fontTools import subset

    options = subset.Options(legacy_kern=True, name_IDs=["*"], notdef_outline=True)
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    with subset.load_font(whole, options) as font:
        cutter = subset.Subsetter(options)
        cutter.populate(text="".join(_CHARACTERS))
        cutter.subset(font)
        font.save(buffer := io.BytesIO())
    return buffer.getvalue()
