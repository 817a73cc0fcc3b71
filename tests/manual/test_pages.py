"""The manual's examples run, and it names only what exists."""

import re
import shlex
from pathlib import Path

import matplotlib
import pytest

import obsrisk as ob
from tests.cli.running import run
from tests.every_result import every_result
from tests.manual.pages import INDEXES, PAGES, ROOT, blocks, commands, run_python, text_of
from tests.manual.stand_ins import make_files_named_in
from website.names import public_callables

GALLERY = ROOT / "docs/gallery.md"
WITH_PYTHON = [page for page in PAGES if blocks(page, "python") and page != GALLERY]
COMMANDS = [
    pytest.param(page, line, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, line in enumerate(commands(page), start=1)
]


@pytest.mark.parametrize("page", WITH_PYTHON, ids=lambda page: page.stem)
def test_a_pages_python_runs_with_no_caution_and_writes_what_it_names(page):
    assert "ob" in run_python(page)
    for name in re.findall(r'\.save(?:fig)?\("(.*?)"', text_of(page)):
        assert Path(name).stat().st_size > 1000, name


def test_the_readmes_example_prints_its_model(capsys):
    run_python(ROOT / "README.md")
    assert "Cox regression" in capsys.readouterr().out


@pytest.mark.slow
@pytest.mark.parametrize(("page", "line"), COMMANDS)
def test_a_pages_command_runs(page, line, monkeypatch):
    monkeypatch.setenv("OBSRISK_CORES", "1")  # the other cores are running tests
    _, *words = shlex.split(line, comments=True)
    if "simulated-register.xlsx" in words:
        run_python(page)  # which makes it
    if "--codebook" in words:
        run(commands(page)[0].removeprefix("obsrisk"))  # which suggests it
    make_files_named_in(words)
    assert run("", *words).stdout
    if "--out" in words:
        assert Path(words[words.index("--out") + 1], "report.docx").exists()


def test_the_gallery_draws_every_kind_of_figure(monkeypatch):
    def figures_of(result):
        """A kind, and what draws it. A trend's kinds for each indicator are the same figure."""
        charts = result._presentation.charts
        kinds = [kind for kind in charts if kind not in ("nnmr", "imr", "u5mr")]
        return {kind: (kind, type(charts[kind]()).__name__) for kind in kinds}

    drawn, plot = set(), ob.Result.plot

    def recording(result, ax=None, *, kind=None):
        drawn.add(figures_of(result)[kind or result.plot_kinds[0]])
        return plot(result, ax, kind=kind)

    possible = {one for result in every_result().values() for one in figures_of(result).values()}
    monkeypatch.setattr(ob.Result, "plot", recording)
    with matplotlib.rc_context({"figure.max_open_warning": 0}):
        run_python(GALLERY)
    assert len(possible) > 30
    assert possible - drawn == set()


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^- `(ob\..*)`$", text_of(ROOT / "docs/reference.md"), re.M)
    assert set(listed) == set(public_callables())


def test_the_manual_is_short():
    assert sum(len(text_of(page).split()) for page in (*PAGES, *INDEXES)) < 30_000


def test_the_manual_names_only_code_that_exists():
    named = re.findall(r"`(\w+/[\w/]+\.py)(?::(\w+))?`", "".join(map(text_of, PAGES)))
    assert ("survival/life_table/life_table.py", "life_table") in named
    for file, name in named:
        source = text_of(
            ROOT / (file if file.startswith(("tests/", "obsrisk/")) else f"obsrisk/{file}")
        )
        assert re.search(rf"(def|class) {name}\b" if name else ".", source), f"{file}:{name}"


def test_the_readme_leads_to_every_page_and_links_between_pages_resolve():
    for page in (*PAGES, *INDEXES):
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", text_of(page)):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
    for page in PAGES[1:]:
        assert f"](docs/{page.name}) |" in text_of(PAGES[0])
