"""Which of a column's levels seem to be other spellings of one."""

import re
from collections.abc import Mapping

from obsrisk.core.groups import as_it_looks
from obsrisk.files.vocabulary import DEAD, NO, YES

_RARE = 0.2  # beside the level that it may be a slip for
_SHORTEST_WORD = 4  # letters, under which one letter makes another word, as in "Ward A"
_SYNONYMS = (YES, NO - {"f"}, DEAD - {"event"})


def is_one_slip_from(text: str, other: str) -> bool:
    """Whether one letter of one word was added, lost or changed, or two were swapped."""
    differing = [(a, b) for a, b in zip(text.split(), other.split(), strict=False) if a != b]
    if len(differing) != 1 or len(text.split()) != len(other.split()):
        return False
    [(a, b)] = differing
    if max(len(a), len(b)) < _SHORTEST_WORD or not (a + b).isalpha():
        return False
    while a and b and a[0] == b[0]:
        a, b = a[1:], b[1:]
    while a and b and a[-1] == b[-1]:
        a, b = a[:-1], b[:-1]
    return max(len(a), len(b)) == 1 or (len(a) == 2 and a == b[::-1])


def _bare(level: str) -> str:
    """Without the spaces and hyphens between its letters. The minus of "O-" stays."""
    return re.sub(r"(?<=[^\W\d])[ ./_-]+(?=[^\W\d])", "", as_it_looks(level))


def _is_spelling_of(level: str, usual: str, counts: Mapping[str, int]) -> bool:
    word, other = as_it_looks(level), as_it_looks(usual)
    if _bare(level) == _bare(usual) or any({word, other} <= words for words in _SYNONYMS):
        return True
    return counts[level] <= max(1, _RARE * counts[usual]) < counts[usual] and is_one_slip_from(
        word, other
    )


def other_spellings(counts: Mapping[str, int]) -> dict[str, str]:
    """Each doubtful level, with the usual one that it seems to stand for."""
    usual: list[str] = []
    found = {}
    # An initial comes last, since it stands for a word however common it is.
    for level in sorted(counts, key=lambda one: (len(_bare(one)) == 1, -counts[one], one)):
        like = [one for one in usual if _is_spelling_of(level, one, counts)]
        if not like and _bare(level).isalpha() and len(_bare(level)) == 1:
            words = [one for one in usual if len(_bare(one)) >= _SHORTEST_WORD]
            like = [one for one in words if _bare(one).startswith(_bare(level))]
        if len(like) == 1:
            found[level] = like[0]
        else:
            usual.append(level)
    return found
