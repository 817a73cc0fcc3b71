"""Labels that are written from right to left, within a line that runs from left to right.

Left to itself, a program draws the numbers that follow an Arabic name on that name's left, where
they seem to belong to the name before. So each such label is set apart from its line.
"""

import html
import re
from collections.abc import Callable
from typing import NamedTuple

LEFT_TO_RIGHT_MARK = "\u200e"
# Hebrew, Arabic, Syriac, Thaana, N'Ko and their forms, and then Adlam and others.
_LETTER = "\u0590-\u08ff\ufb1d-\ufdcf\ufdf0-\ufdff\ufe70-\ufefc"
_LETTER += "\U00010800-\U00010fff\U0001e800-\U0001efff"
_HAS_ANY = re.compile(f"[{_LETTER}]")
# Text whose first letter is one of those, and which has no small Latin letter, as our words do.
_ALONE = re.compile(rf"[^A-Za-z{_LETTER}]*[{_LETTER}][^a-z]*")
_LABEL = re.compile(
    rf"""(?<=“) [^“”{_LETTER}]* [{_LETTER}] [^“”]* (?=”)            # all that is quoted,
    | (?<=(?<!\w)') [^',;{_LETTER}]* [{_LETTER}] [^']* (?='(?!\w))  # in either way,
    | [{_LETTER}] (?: [^A-Za-z,;:()“”'{_LETTER}]* [{_LETTER}] )*    # or up to a comma or our words
    """,
    re.VERBOSE,
)


class Stretch(NamedTuple):
    text: str
    is_right_to_left: bool = False


def stretches(text: str) -> list[Stretch]:
    """The text in its parts of one direction. One with none of our own words is a single label."""
    if text.isascii() or not _HAS_ANY.search(text):
        return [Stretch(text)]
    if _ALONE.fullmatch(text):
        return [Stretch(text, True)]
    parts, end = [], 0
    for label in _LABEL.finditer(text):
        parts += [Stretch(text[end : label.start()]), Stretch(label[0], True)]
        end = label.end()
    return [part for part in (*parts, Stretch(text[end:])) if part.text]


def marked_stretches(text: str) -> list[Stretch]:
    """The same, with an invisible mark wherever the line goes on after a label."""
    first, *later = stretches(text)
    marked = [
        part if part.is_right_to_left else Stretch(LEFT_TO_RIGHT_MARK + part.text) for part in later
    ]
    return [first, *marked]


def with_marks(text: str) -> str:
    """For plain text, which has no other way to set a label apart."""
    return "".join(part.text for part in marked_stretches(text))


def cell_with_marks(cell: str) -> str:
    """A cell of plain text, so that the cells after it on its line keep their order."""
    if stretches(cell)[-1].is_right_to_left:
        return with_marks(cell) + LEFT_TO_RIGHT_MARK
    return with_marks(cell)


def as_html(text: str, escape: Callable[[str], str] = html.escape) -> str:
    """The text with no markup of its own, and each label in an isolate."""
    return "".join(
        f"<bdi>{escape(part.text)}</bdi>" if part.is_right_to_left else escape(part.text)
        for part in stretches(text)
    )
