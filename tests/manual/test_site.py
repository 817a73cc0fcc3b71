"""The site builds, and works from its files in a real browser."""

import re
import subprocess
import sys
from pathlib import Path

import pytest

from tests.manual.pages import ROOT, text_of
from website.links import broken_links


def build(out):
    command = [sys.executable, "-m", "website", Path(out).resolve()]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True)


def test_each_kind_of_broken_link_is_found(tmp_path):
    sound = ["b.html", "b.html#there", "#here", "https://dhsprogram.com"]
    broken = ["c.html", "b.html#nowhere", "#nowhere", "../outside.html", "file:///b.html"]
    pictures = ["missing.png", "https://example.org/needs-a-network.png"]
    links = [f'<a href="{address}">' for address in sound + broken]
    links += [f'<img src="{address}">' for address in pictures]
    (site := tmp_path / "site").mkdir()
    (site / "a.html").write_text('<p id="here">' + "".join(links))
    (site / "b.html").write_text('<p id="there">')
    (tmp_path / "outside.html").touch()
    assert broken_links(site) == [f"a.html: {address}" for address in broken + pictures]


@pytest.mark.slow
def test_a_folder_that_is_not_a_site_is_left_whole(needs_docs_extra):
    Path("thesis.docx").write_text("mine")
    refused = build(".")
    assert refused.returncode == 1
    assert "is not an earlier site" in refused.stderr
    assert Path("thesis.docx").read_text() == "mine"


@pytest.mark.slow
def test_the_site_has_formulas_a_reference_a_gallery_and_search(needs_docs_extra, browse):
    built = build("site")  # which fails on any warning or broken link
    assert built.returncode == 0, built.stderr
    site = Path("site").resolve()

    survival = text_of(site / "docs/survival.html")
    assert "<msqrt>" in survival
    assert "Survival to its end" in survival  # from its example's output
    for page in site.rglob("*.html"):
        for formula in re.findall(r"<math.*?</math>", text_of(page), re.S):
            assert "\\" not in formula, f"{page.name} has LaTeX that was not understood"
    assert "The rule for deaths at one time" in text_of(site / "docs/reference/ob-cox.html")
    assert "--drop-missing" in text_of(site / "docs/commands.html")
    assert text_of(site / "docs/gallery.html").count("<img") > 50

    search = f"{(site / 'search.html').as_uri()}?q=sisterhood"
    found = browse("--virtual-time-budget=20000", "--dump-dom", search)
    assert 'href="docs/reference/ob-mmr-sisterhood.html' in found
    assert 'href="docs/mmr.html' in found
