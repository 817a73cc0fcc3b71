"""The reference: a page for each name that ``docs/reference.md`` lists, from its docstring."""

import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

from sphinx.ext.napoleon import Config, NumpyDocstring

import obsrisk as ob
from website.names import public_objects

_LISTED = re.compile(r"^- `([\w.]+)`$", re.M)
_NUMPYDOC: Any = Config(napoleon_use_ivar=True)
_NOT_BUILT_BY_USERS = (ob.Result, ob.dhs.Survey, Exception)


def write_pages(docs: Path) -> list[str]:
    """Write the pages, link each listed name to its own, and give their paths in that order."""
    index = docs / "reference.md"
    text = index.read_text(encoding="utf-8")
    names = _LISTED.findall(text)
    if unmatched := set(names) ^ set(public_objects()):
        raise SystemExit(f"docs/reference.md and the package differ in {sorted(unmatched)}.")
    (docs / "reference").mkdir()
    for name in names:
        (docs / f"{_path(name)}.rst").write_text(_page(name), encoding="utf-8")
    index.write_text(_LISTED.sub(lambda line: _entry(line[1]), text), encoding="utf-8")
    return [_path(name) for name in names]


def _path(name: str) -> str:
    return f"reference/{name.replace('.', '-')}"


def _entry(name: str) -> str:
    summary = _docstring(public_objects()[name]).split("\n\n")[0].replace("\n", " ")
    return f"- [`{name}`]({_path(name)}.rst): {summary}"


def _page(name: str) -> str:
    public = public_objects()[name]
    title = f"{name}\n{'=' * len(name)}\n\n"
    if not inspect.isclass(public):
        return title + _described("function", name + _parameters(public), public)
    is_built = not issubclass(public, _NOT_BUILT_BY_USERS)
    page = title + _described("class", name + (_parameters(public) if is_built else ""), public)
    inherited: list[str] = []
    if parent := _documented_parent(public):
        page += f"   It also has the members of :py:class:`{parent}`.\n\n"
        inherited = dir(public_objects()[parent])
    if issubclass(public, Exception):
        return page
    for member in dir(public):
        is_own = member not in inherited or member in vars(public)
        if is_own and not member.startswith("_"):
            page += textwrap.indent(_member(public, member), "   ")
    return page


def _member(owner: type, name: str) -> str:
    """A method or a property. A plain field is among the attributes of its class's docstring."""
    member = getattr(owner, name)
    if inspect.isfunction(member) or inspect.ismethod(member):
        kind = "classmethod" if inspect.ismethod(member) else "method"
        return _described(kind, name + _parameters(member), member)
    if hasattr(member, "__get__") and member.__doc__:
        return "" if f"\n{name} : " in _docstring(owner) else _described("attribute", name, member)
    return ""


def _described(kind: str, signature: str, documented: Any) -> str:
    body = str(NumpyDocstring(_docstring(documented), _NUMPYDOC))
    return f".. py:{kind}:: {signature}\n\n{textwrap.indent(body, '   ')}\n\n"


def _docstring(documented: Any) -> str:
    return inspect.getdoc(documented) or ""


def _parameters(function: Any) -> str:
    """With their defaults, and without their types, which the docstring gives in plain words."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return str(inspect.Signature(parameters))


def _documented_parent(child: type) -> str | None:
    names = {public: name for name, public in public_objects().items()}
    return next((names[parent] for parent in child.__mro__[1:] if parent in names), None)
