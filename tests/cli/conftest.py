import io

import pytest
from matplotlib.figure import Figure
from PIL import Image


@pytest.fixture
def quick_figures(monkeypatch):
    """Draw every figure, but skip the three slow encodings."""

    def export(draw, height):
        ax = Figure().subplots()
        draw(ax)
        assert ax.has_data() or ax.texts
        Image.new("L", (4, 3)).save(png := io.BytesIO(), "png")
        return {"svg": b"<svg/>", "png": png.getvalue()}

    monkeypatch.setattr("obsrisk.plots.export.export", export)
    monkeypatch.setenv("OBSRISK_CORES", "1")
