"""What the package offers, under the names that the reference gives it."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import obsrisk as ob

_MODULES = (ob, ob.areas, ob.dhs, ob.maternity, ob.mmr, ob.papers, ob.simulate)


def public_callables() -> dict[str, Any]:
    """The functions and classes, by names such as "ob.dhs.read"."""
    found = {}
    for module in _MODULES:
        for name in module.__all__:
            if callable(public := getattr(module, name)):
                found[f"{module.__name__.replace('obsrisk', 'ob')}.{name}"] = public
    return found


@cache
def public_objects() -> dict[str, Any]:
    """Those, and the kinds of result that they return, by names such as "Cox"."""
    callables = public_callables()  # first, since it imports every kind of result
    return callables | {kind.__name__: kind for kind in _subclasses(ob.Result)}


def _subclasses(parent: type) -> Iterator[type]:
    children: list[type] = parent.__subclasses__()
    for child in children:
        yield child
        yield from _subclasses(child)
