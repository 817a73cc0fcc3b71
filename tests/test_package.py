import doctest
import inspect
import re
from collections import Counter
from importlib import metadata
from pathlib import Path
from typing import Literal, get_args, get_origin

import pandas as pd
import pytest

import obsrisk as ob
from tests.every_result import every_result
from tests.helpers import despite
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


def test_no_two_classes_share_a_name():
    sources = [file.read_text("utf-8") for file in Path(ob.__file__).parent.rglob("*.py")]
    counts = Counter(re.findall(r"^class (\w+)", "\n".join(sources), re.M))
    assert counts["Cohort"] == 1
    assert [name for name, count in counts.items() if count > 1] == []


def test_every_kind_of_result_can_be_imported():
    kinds = {type(result) for result in every_result().values()}
    assert len(kinds) > 20
    assert [kind for kind in kinds if getattr(ob.results, kind.__name__, None) is not kind] == []


def literal_choices(annotation):
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return {choice for part in get_args(annotation) for choice in literal_choices(part)}


@pytest.mark.parametrize("function", public_callables(), ids=lambda f: f.__qualname__)
def test_the_choices_of_a_docstring_are_those_of_its_literal(function):
    parameters = inspect.signature(function, eval_str=True).parameters
    documented = inspect.getdoc(function).partition("\nAttributes\n")[0]
    for name, listed in re.findall(r'^(\w+) : \{("[^}]*)\}', documented, re.M):
        wanted = set(re.findall(r'"(.*?)"', listed))
        assert literal_choices(parameters[name].annotation) == wanted, name


FUNCTIONS = {name: f for name, f in names.public_callables().items() if inspect.isfunction(f)}


@despite("")
@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_is_annotated_with_what_its_example_returns(name, monkeypatch):
    function, returned = FUNCTIONS[name], set()

    def recording(*arguments, **options):
        result = function(*arguments, **options)
        returned.add(type(result))
        return result

    monkeypatch.setattr(name.replace("ob.", "obsrisk.", 1), recording)
    scope = {"ob": ob, "pd": pd}
    for example in doctest.DocTestParser().get_examples(function.__doc__):
        exec(example.source, scope)
    assert returned == {inspect.signature(function, eval_str=True).return_annotation}
