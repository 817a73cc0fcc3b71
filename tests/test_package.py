import re
from importlib import metadata
from pathlib import Path

import obsrisk as ob

ROOT = Path(__file__).parents[1]


def test_every_public_function_has_an_example():
    modules = (ob, ob.dhs, ob.mmr, ob.papers, ob.simulate)
    public = [getattr(module, name) for module in modules for name in module.__all__]
    functions = [f for f in public if callable(f) and not f.__module__.endswith("errors")]
    assert len(functions) > 45
    assert [f.__name__ for f in functions if ">>>" not in f.__doc__] == []


def test_the_version_is_the_installed_one():
    assert ob.__version__ == metadata.version("obsrisk")


def test_the_examples_in_the_manual_run(capsys):
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md")):
        for code in re.findall(r"```python\n(.*?)```", page.read_text(encoding="utf-8"), re.S):
            exec(code, {})
    assert "Cox regression" in capsys.readouterr().out
    assert Path("hazard.pdf").exists()


def test_links_between_pages_resolve():
    for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"), ROOT / "data/README.md"):
        for link in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text(encoding="utf-8")):
            assert (page.parent / link).exists(), f"{page.name}: {link}"
