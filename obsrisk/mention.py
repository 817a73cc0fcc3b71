"""How a note or an error names a column, a group or an option, for whoever is reading it.

The analyst knows a column by its code, and a paper's reader by its label, which may be chosen long
after the note was made. So a sentence holds a mark in that place, until it is shown.
"""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple

_OPEN, _CLOSE = "\ufdd0", "\ufdd1"  # Unicode keeps these two for a program's own use
_MARK = re.compile(f"{_OPEN}(\\[[ -~]*\\]){_CLOSE}")
_OPTION = re.compile(
    r"""(?<!\w)'[^']*'(?!\w)                      # the user's own text, which is passed over
    | (?<![^\s(]) (?<!\w\()                       # or, at the start of a word,
      (?P<keyword>[a-z_]+)=                       # a keyword,
      (?P<value>True|False|'[^'\s]*'|\d+)?        # perhaps with a value,
      (?:\ \((?P<flags>--[^()]*)\)|(?=[\s.,;:)]|$))  # and perhaps with its flag in brackets
    """,
    re.VERBOSE,
)
_FLAGS: ContextVar[Collection[str] | None] = ContextVar("flags", default=None)


class Mention(NamedTuple):
    kind: Literal["column", "group", "values", "words", "option"]
    for_analyst: str
    subject: Any  # what the reader's words are made from; for an option, the command's words

    def __str__(self) -> str:
        return f"{_OPEN}{json.dumps(self)}{_CLOSE}"


def column(name: object, written: str | None = None) -> str:
    """A column, which a paper's reader sees by its label."""
    return str(Mention("column", repr(name) if written is None else written, str(name)))


def columns(names: Iterable[object]) -> str:
    return ", ".join(map(column, names))


def group(labels: Mapping[Any, Any], written: str | None = None) -> str:
    """A group, by its level of each column. With no labels there is nothing to say."""
    levels = {str(name): str(level) for name, level in labels.items()}
    if not levels:
        return ""
    return str(Mention("group", written or ", ".join(levels.values()), levels))


def values(shown: Iterable[object], written: str) -> str:
    """Some values of a column, such as its outcomes."""
    return str(Mention("values", written, list(map(str, shown))))


def words(for_analyst: str, for_reader: str = "") -> str:
    """Words that differ between the two readers, such as a variable's code and its meaning."""
    return str(Mention("words", for_analyst, for_reader))


def option(in_python: str, in_a_command: str) -> str:
    """A remedy that differs between the two interfaces by more than a keyword and its flag."""
    return str(Mention("option", in_python, in_a_command))


def has_marks(text: str) -> bool:
    return _OPEN in text


def spelt_out(text: str, spell: Callable[[Mention, str], str]) -> str:
    """The text with words for each mark. ``spell`` is also given the text before the mark."""
    return _MARK.sub(
        lambda mark: spell(Mention(*json.loads(mark[1])), text[: mark.start()]),
        text,
    )


def for_analyst(text: str) -> str:
    """The text with the codes of its columns."""

    def spell(mention: Mention, _: str) -> str:
        if mention.kind == "option" and _FLAGS.get() is not None:
            return mention.subject
        return for_analyst(mention.for_analyst)

    return spelt_out(text, spell)


def as_advice(text: str) -> str:
    """The text for the analyst, with the options of the interface in use.

    Write an option as its keyword, ``event_value=``. A command shows ``--event-value`` instead. If
    the flag has another name, add it in brackets: ``links= (--neighbours)``.
    """
    return _OPTION.sub(_in_this_interface, for_analyst(text))


def names_an_option(text: str) -> bool:
    return any(match["keyword"] for match in _OPTION.finditer(text))


@contextmanager
def in_a_command(flags: Collection[str]) -> Iterator[None]:
    """Notes and errors that are made meanwhile speak of these flags, and not of keywords."""
    token = _FLAGS.set(flags)
    try:
        yield
    finally:
        _FLAGS.reset(token)


def _in_this_interface(match: re.Match[str]) -> str:
    if not match["keyword"]:
        return match[0]
    keyword = f"{match['keyword']}={match['value'] or ''}"
    offered = _FLAGS.get()
    if offered is None:
        return keyword
    flags = match["flags"] or _flag_of(match["keyword"], match["value"])
    if flags.split()[0] in offered:
        return flags
    return f"{keyword} (in Python)"


def _flag_of(keyword: str, value: str | None) -> str:
    name = keyword.replace("_", "-")
    if value in (None, "True"):
        return f"--{name}"
    if value == "False":
        return f"--no-{name}"
    bare = value.strip("'")
    return f"--{name} {bare if bare.replace('-', '').isalnum() else value}"
