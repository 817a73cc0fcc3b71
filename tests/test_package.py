import inspect
import re
from importlib import metadata

import pytest

import obsrisk as ob
from website import names


def public_callables():
    return [f for f in names.public_callables().values() if not f.__module__.endswith("errors")]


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


def test_the_version_is_the_installed_one():
    assert ob.__version__ == metadata.version("obsrisk")
