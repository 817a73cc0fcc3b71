"""A drawing to SVG, PDF and PNG bytes that are the same on every run."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from obsrisk.errors import silenced
from obsrisk.plots.small_fonts import use_small_fonts
from obsrisk.plots.style import HEIGHT, WIDTH
from obsrisk.wording import fit_for_xml

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_OPTIONS: dict[str, dict[str, Any]] = {
    "svg": {"metadata": {"Date": None}},
    "png": {"pil_kwargs": {"compress_level": 3}},
    "pdf": {"metadata": {"CreationDate": None}},
}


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
