"""Levels that are ranges, such as "<1000" and "1000-1499", in the order of their numbers."""

import math
import re
from collections.abc import Sequence
from typing import Any

_NUMBER = re.compile(r"(?:(?<![\w.])-)?(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)(?:\.\d+)?")
_BELOW = re.compile(r"[<≤]|\b(?:under|below|less|fewer|up to|before|younger|lower|inf)\b")
_ABOVE = re.compile(r"[>≥+]|\b(?:over|above|more|after|older|higher)\b")


def place_on_the_line(level: Any) -> tuple[float, int, float] | None:
    """A range's first number, which side of it the range lies on, and its last number."""
    if not isinstance(level, str):
        return None
    text = level.casefold()
    numbers = [float(number.replace(",", "")) for number in _NUMBER.findall(text)]
    if not numbers:
        return None
    if len(numbers) > 1:
        return numbers[0], 0, numbers[1]
    if _ABOVE.search(text) or re.search(r",\s*inf\b", text):
        return numbers[0], 1, math.inf
    return numbers[0], -1 if _BELOW.search(text) else 0, numbers[0]


def order_of_ranges(levels: Sequence[Any]) -> list[int] | None:
    """The levels' places in the order of their numbers, or None unless most have a number.

    Any with no number, such as "Unknown", come last.
    """
    on_the_line = [place_on_the_line(level) for level in levels]
    numbered = sorted((at, place) for place, at in enumerate(on_the_line) if at is not None)
    if len(numbered) < 2 or len(numbered) <= len(levels) / 2:
        return None
    if not _have_one_stem([levels[place] for _, place in numbered]):
        return None
    others = [place for place, at in enumerate(on_the_line) if at is None]
    return [place for _, place in numbered] + others


def _have_one_stem(levels: Sequence[str]) -> bool:
    """Codes such as "A2" and "B1" are not on one line, though "Ward 2" and "Ward 10" are.

    Nor are "6 months" and "2 years". Words such as "Low" before a range in brackets do no harm.
    """
    words = [set(re.findall(r"[^\W\d_]+", _bare(level))) for level in levels]
    return len({frozenset(own) for own in words if own}) <= 1


def _bare(level: str) -> str:
    """A level's range, without the words that any range may have."""
    in_brackets = re.search(r"\(.*\d.*\)", level)
    text = (in_brackets[0] if in_brackets else level).casefold()
    text = _ABOVE.sub(" ", _BELOW.sub(" ", text))
    return re.sub(r"\b(?:to|and|or|than)\b|s\b", " ", text)
