from importlib.metadata import requires

import numpy as np
import pytest
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.textpath import TextPath
from packaging.requirements import Requirement

import obsrisk as ob
from obsrisk.plots import lettering
from tests.helpers import cautioned

WORD = "\U0010fff0\U0010fff1"  # for private use, so that no font has them


def save_font(file):
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0)), pen.lineTo((0, 500)), pen.lineTo((500, 0)), pen.closePath()
    shape, font = pen.glyph(), FontBuilder(1000, isTTF=True)
    font.setupGlyphOrder([".notdef", "letter"])
    font.setupCharacterMap(dict.fromkeys(map(ord, WORD), "letter"))
    font.setupGlyf(dict.fromkeys([".notdef", "letter"], shape))
    font.setupHorizontalMetrics(dict.fromkeys([".notdef", "letter"], (600, 0)))
    font.setupHorizontalHeader(ascent=800, descent=-200)
    font.setupNameTable({"familyName": "Test Sans", "styleName": "Regular"})
    font.setupOS2(), font.setupPost()
    font.save(file)


@pytest.fixture
def installed(monkeypatch):
    """The system's files of fonts, to which a test may add."""
    files = []
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: files)
    monkeypatch.setattr(font_manager.fontManager, "ttflist", list(font_manager.fontManager.ttflist))
    yield files
    lettering._fonts_for.cache_clear()


def test_a_font_that_is_installed_after_the_warning_is_used(records, installed, tmp_path):
    records["g"] = records["g"].replace("a", WORD)
    curves = ob.kaplan_meier(ob.Cohort(records, time="time", event="died"), by="g")
    with cautioned("No installed font can draw"):
        curves.plot()
    save_font(tmp_path / "test.ttf")
    (tmp_path / "damaged.ttf").write_bytes(b"no font")
    installed += [str(tmp_path / "test.ttf"), str(tmp_path / "damaged.ttf")]
    [label] = [text for text in curves.plot().get_legend().get_texts() if WORD in text.get_text()]
    assert "Test Sans" in label.get_fontfamily()


def test_every_matplotlib_that_is_accepted_joins_arabic_letters():
    [needed] = [one for one in map(Requirement, requires("obsrisk")) if one.name == "matplotlib"]
    assert not needed.specifier.contains("3.10.9")
    word, letter = (TextPath((0, 0), text, size=100).vertices[:, 0] for text in ("ببب", "ب"))
    assert np.ptp(word) < 2 * np.ptp(letter)  # three that stood apart would take thrice the room
