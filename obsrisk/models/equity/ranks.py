"""Reading the column by which people are ranked, which must have an order."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import holds_numbers, is_blank, numbers
from obsrisk.core.groups import levels_of, place_of_level
from obsrisk.core.ranges import order_of_ranges, place_on_the_line
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import word_of
from obsrisk.notes import Note

_MOST_LEVELS = 20  # a number with more is a score, such as an index of wealth
# Such as "0-4", "<100" or "Q1". The number in "Region 1" only names it.
_IS_A_RANGE = re.compile(r"\d\D+\d|[<>≤≥+]|^(q|quintile?|quartile|decile|tertile)? ?\d+$")
_LADDERS = (
    ("poorest", "poorer", "middle", "richer", "richest"),
    ("poorest", "second", "middle", "fourth", "richest"),
    ("lowest", "second", "middle", "fourth", "highest"),
    ("poorest", "poor", "middle", "rich", "richest"),
    ("low", "middle", "medium", "high"),
    ("none", "no education", "primary", "secondary", "higher", "tertiary"),
)


def read_ranks(
    column: pd.Series, order: Sequence[Any] | None, notes: list[Note]
) -> tuple[Array, list[Any]]:
    """Numbers that rise with the rank, and the levels from the lowest. A score has no levels."""
    if order is None and holds_numbers(column) and column.nunique() > _MOST_LEVELS:
        return numbers(column.to_frame(), column.name, signed=True), []
    codes, levels = levels_of(column, notes)
    if len(levels) < 2:
        raise InputError(f"Column {column.name!r} has one level, so it ranks nobody above another.")
    places = _known_order(column, levels) if order is None else _given_order(column, levels, order)
    if places is None:
        raise InputError(
            f"The levels of {column.name!r} have no known order: {listed(levels)}. List them from "
            "the poorest, or lowest, with order=."
        )
    return np.argsort(places)[codes], [levels[place] for place in places]


def in_order_of_rank(column: pd.Series, order: Sequence[Any] | None) -> pd.Series:
    """Words as ordered categories, so that a table runs from the poorest and not from "Middle"."""
    if holds_numbers(column):
        return column
    is_known = ~is_blank(column)
    ranks, levels = read_ranks(column[is_known], order, [])
    codes = np.full(len(column), -1)
    codes[is_known] = ranks
    ranked = pd.Categorical.from_codes(codes, pd.Index(levels, dtype=object), ordered=True)
    return pd.Series(ranked, index=column.index, name=column.name)


def _known_order(column: pd.Series, levels: list[Any]) -> list[int] | None:
    """That of numbers, of the usual words, of ordered categories, or of ranges."""
    as_they_stand = list(range(len(levels)))
    if holds_numbers(column):
        return as_they_stand
    words = [word_of(level) for level in levels]
    for ladder in _LADDERS:
        if set(words) <= set(ladder):
            return np.argsort([ladder.index(word) for word in words]).tolist()
    if isinstance(column.dtype, pd.CategoricalDtype) and column.dtype.ordered:
        return as_they_stand
    if all(isinstance(level, int | float) for level in levels):
        return np.argsort(levels).tolist()
    is_ranges = all(map(place_on_the_line, levels)) and any(map(_IS_A_RANGE.search, words))
    return order_of_ranges(levels) if is_ranges else None


def _given_order(column: pd.Series, levels: list[Any], order: Sequence[Any]) -> list[int]:
    places = [place_of_level(column.name, levels, level) for level in order]
    if sorted(places) != list(range(len(levels))):
        raise InputError(
            f"order= must name each level of {column.name!r} once: {listed(levels, 15)}. Make "
            "blank any level that has no place in it, such as one for unknown."
        )
    return places
