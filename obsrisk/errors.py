"""Errors and warnings."""

import inspect
import threading
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches
from pathlib import Path
from typing import TypeVar

from obsrisk.mention import as_advice

Choice = TypeVar("Choice", bound=str)
_PACKAGE = Path(__file__).parent
# Python has one list of warning filters for all threads, so they take turns with it.
_FILTERS_IN_USE = threading.RLock()
_SILENCED = ContextVar("silenced", default=False)


class ObsriskError(Exception):
    """Base of every error that obsrisk raises on purpose."""


class InputError(ObsriskError, ValueError):
    """The data or an option cannot be used. The message names the cause and the remedy."""

    def __init__(self, message: object = "", *more: object) -> None:
        super().__init__(as_advice(message) if isinstance(message, str) else message, *more)


class ObsriskWarning(UserWarning):
    """A result was computed, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Warn at the user's own line. Use ``notes.caution``, so that the result says it too."""
    level = 1
    frame = inspect.currentframe()
    while frame is not None and Path(frame.f_code.co_filename).is_relative_to(_PACKAGE):
        level += 1
        frame = frame.f_back
    with _FILTERS_IN_USE:
        warnings.warn(message, ObsriskWarning, stacklevel=level)


class _MatchesWhileSilenced(type):
    def __subclasscheck__(cls, category: type) -> bool:
        return _SILENCED.get()


class _SilencedWarning(Warning, metaclass=_MatchesWhileSilenced):
    """A filter's category that matches any warning, but only in the thread that is silenced."""


@contextmanager
def silenced() -> Iterator[None]:
    """Hide this thread's warnings from a call whose outcome the caller checks itself.

    Afterwards the filters of warnings are as they were, whatever the call did to them.
    """
    token = _SILENCED.set(True)
    try:
        with _FILTERS_IN_USE, warnings.catch_warnings():
            warnings.simplefilter("ignore", _SilencedWarning)
            yield
    finally:
        _SILENCED.reset(token)


def listed(values: Iterable[object], most: int = 8) -> str:
    """The first few values, quoted for a message."""
    shown = [repr(str(v)) if isinstance(v, str) else str(v) for v in values]
    return ", ".join(shown[:most]) + (", ..." if len(shown) > most else "")


def nearest(name: object, known: Iterable[object]) -> str:
    """A sentence that suggests the nearest known name, or else lists them."""
    names = {str(k).casefold(): k for k in known}
    close = get_close_matches(str(name).casefold(), names, n=1)
    if close:
        return f"Did you mean {listed([names[close[0]]])}?"
    return f"Choose from {listed(names.values(), 15)}."


def choose(option: str, value: object, allowed: Iterable[Choice]) -> Choice:
    """The allowed spelling of an option's value, whatever its case and punctuation."""

    def key(text: object) -> str:
        return "".join(filter(str.isalnum, str(text).casefold())).replace("ized", "ised")

    choices = {key(name): name for name in allowed}
    if key(value) not in choices:
        raise InputError(f"Unknown {option} {value!r}. Choose from {listed(choices.values(), 15)}.")
    return choices[key(value)]
