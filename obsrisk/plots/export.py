"""A drawing to SVG, PDF and PNG bytes that are the same on every run."""

from __future__ import annotations

import io
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from obsrisk.errors import silenced
from obsrisk.plots.style import SIZE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_UNDATED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "png": {},
}


def export(draw: Callable[[Axes], object]) -> dict[str, bytes]:
    """The figure in each format, with text kept as text and the PNG at 300 dpi."""
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = {"svg.hashsalt": "obsrisk", "svg.fonttype": "none", "pdf.fonttype": 42}
    files = {}
    with style.context(["default", settings]):
        figure = Figure(figsize=SIZE, layout="constrained")
        ax = figure.subplots()
        draw(ax)
        at_risk = {text.get_position()[1] for text in ax.texts if text.get_gid() == "at-risk"}
        figure.set_figheight(SIZE[1] + 0.17 * len(at_risk))
        if ax.get_gid() == "forest":
            figure.set_figheight(1 + 0.3 * len(ax.get_yticks()))
        with silenced(UserWarning):  # missing glyphs are reported when the text is set
            for suffix, metadata in _UNDATED.items():
                figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=300, metadata=metadata)
                figure.set_layout_engine("none")
                files[suffix] = buffer.getvalue()
    return files
