"""A chart as SVG, PDF and PNG bytes, which are the same on every run and in every process."""

from __future__ import annotations

import io
import os
import secrets
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple
from zlib import crc32

from obsrisk.errors import InputError, silenced
from obsrisk.notes import Exclusion, Note, without_warnings
from obsrisk.plots.chart import Chart, draw_marked
from obsrisk.plots.style import HEIGHT, WIDTH, Axes
from obsrisk.wording import fit_for_xml

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}
ENDINGS = tuple(_OPTIONS)
_CHARACTERS = frozenset([*map(chr, [*range(32, 127), *range(160, 256)]), *"†‡−–‘’“”\n"])


class Drawing(NamedTuple):
    files: dict[str, bytes]  # by their ending; none if it could not be drawn
    notes: list[Note]  # its cautions have not yet been given as warnings
    caption: str = ""


def draw(chart: Chart, notes: Sequence[Note]) -> Drawing:
    own: list[Note] = []
    try:
        with without_warnings():
            files = export(lambda ax: own.extend(draw_marked(chart, notes, ax)), chart.height)
    except InputError as error:
        return no_figure(error)
    return Drawing(files, own, chart.caption)


def no_figure(error: InputError) -> Drawing:
    return Drawing({}, [Exclusion("No figure.", advice=str(error))])


def export(draw: Callable[[Axes], object], height: float = HEIGHT) -> dict[str, bytes]:
    """The figure in each format, with text kept as text and the PNG at 300 dpi."""
    from matplotlib import style
    from matplotlib.figure import Figure
    from matplotlib.layout_engine import ConstrainedLayoutEngine

    settings = {"svg.hashsalt": "obsrisk", "svg.fonttype": "none", "pdf.fonttype": 42}
    files = {}
    with style.context(["default", settings]):
        figure = Figure(figsize=(WIDTH, height), dpi=300)
        draw(figure.subplots())
        with silenced():  # missing glyphs are reported when the text is set
            # A figure that keeps its layout engine is drawn twice for each file.
            ConstrainedLayoutEngine().execute(figure)
            for suffix, options in _OPTIONS.items():
                if suffix == "pdf":
                    use_small_fonts(figure)
                figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=300, **options)
                files[suffix] = buffer.getvalue()
    files["svg"] = fit_for_xml(files["svg"].decode()).encode()
    return files


def load_matplotlib() -> None:
    """Import what a first figure would, while there is nothing else to do."""
    import fontTools.subset  # noqa: F401
    import pandas  # noqa: F401
    from matplotlib import figure, style  # noqa: F401
    from matplotlib.backends import backend_agg, backend_pdf, backend_svg  # noqa: F401


def use_small_fonts(figure: Figure) -> None:
    """Use a Latin cut of the font for each text that needs no other characters. It looks the same.

    To embed a TrueType font, as journals want, matplotlib reads all its glyphs anew for each PDF.
    The cut is made once, and kept in matplotlib's own cache folder.
    """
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
            new = path.with_suffix(f".{secrets.token_hex(4)}")  # so that no process reads a part
            try:
                new.write_bytes(_subset(whole))
                os.replace(new, path)
            finally:
                new.unlink(missing_ok=True)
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
