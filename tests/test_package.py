import inspect
import re
from importlib import metadata
from pathlib import Path

import pytest

import obsrisk as ob

ROOT = Path(__file__).parents[1]


def public_callables():
    modules = (ob, ob.areas, ob.dhs, ob.mmr, ob.papers, ob.simulate)
    public = [getattr(module, name) for module in modules for name in module.__all__]
    return [f for f in public if callable(f) and not f.__module__.endswith("errors")]


def test_every_public_name_is_found():
    assert len(public_callables()) > 45
    assert dir(ob) == ob.__all__
    assert not hasattr(ob, "lifetable")


@pytest.mark.parametrize("function", public_callables(), ids=lambda f: f.__qualname__)
def test_public_docstrings_follow_numpydoc(function):
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(function), flags=re.M)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    assert ">>>" in sections["Examples"]
    if function in (ob.Result, ob.dhs.Survey):  # users do not build these
        assert "Attributes" in sections
        return
    entries = [line.split(" : ")[0] for line in re.findall(r"^\S.*", sections["Parameters"], re.M)]
    documented = {name.strip("* ") for entry in entries for name in entry.split(",")}
    assert documented == set(inspect.signature(function).parameters)
    assert inspect.isclass(function) or "Returns" in sections


def test_the_manual_names_only_code_that_exists():
    manual = "".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))
    named = re.findall(r"`(\w+/\w+\.py)(?::(\w+))?`", manual)
    assert ("survival/life_table.py", "life_table") in named
    for file, name in named:
        source = (ROOT / "obsrisk" / file).read_text(encoding="utf-8")
        assert re.search(rf"(def|class) {name}\b" if name else ".", source), f"{file}:{name}"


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
