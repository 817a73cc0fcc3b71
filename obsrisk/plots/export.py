"""A drawing to SVG, PDF and PNG bytes that are the same on every run."""

from __future__ import annotations

import io
import re
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from obsrisk.errors import silenced
from obsrisk.plots.style import HEIGHT, WIDTH

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_UNDATED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
    "png": {},
}


def export(draw: Callable[[Axes], object], height: float = HEIGHT) -> dict[str, bytes]:
    """The figure in each format, with text kept as text and the PNG at 300 dpi."""
    from matplotlib import style
    from matplotlib.figure import Figure

    settings = {"svg.hashsalt": "obsrisk", "svg.fonttype": "none", "pdf.fonttype": 42}
    files = {}
    with style.context(["default", settings]):
        figure = Figure(figsize=(WIDTH, height), layout="constrained")
        draw(figure.subplots())
        with silenced():  # missing glyphs are reported when the text is set
            for suffix, metadata in _UNDATED.items():
                figure.savefig(buffer := io.BytesIO(), format=suffix, dpi=300, metadata=metadata)
                figure.set_layout_engine("none")
                files[suffix] = buffer.getvalue()
    files["svg"] = _NOT_IN_XML.sub("\ufffd", files["svg"].decode()).encode()
    return files
