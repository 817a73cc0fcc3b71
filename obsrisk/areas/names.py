"""The names of areas. They stay text, and two are the same only if they are spelt alike."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.errors import InputError, listed, nearest

_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")  # the marks of other scripts are often vowels
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_KEPT_APART = "\0"


def key_of(name: str) -> str:
    """A name without its case, accents, spaces and punctuation. Yet 1.1 is not 11."""
    plain = _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", name.casefold()))
    plain = _BETWEEN_NUMBERS.sub(_KEPT_APART, plain)
    kept = (c for c in plain if c == _KEPT_APART or unicodedata.category(c)[0] in "LMN")
    return "".join(kept) or name


def text_of(value: Any) -> str:
    """A name as text, or nothing if it is missing. A code that was stored as 7.0 is "7"."""
    if isinstance(value, list | dict) or pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def names_in(column: pd.Series, *, allow_blank: bool = False) -> pd.Series:
    """A column of names, as text."""
    if column.dtype.kind == "f":
        refuse(
            column,
            column.notna() & (column % 1 != 0),
            "has decimals for names, of which 1.1 and 1.10 cannot be told apart,",
            "Give the names as text, with a letter in them.",
        )
    names = column.astype(object).map(text_of)
    refuse(column, (names == "") & (not allow_blank), "is missing", "Name the area in every row.")
    return names


def by_key(names: Iterable[str], source: str) -> dict[str, str]:
    """Each name of one source under its key. Two spellings of a key may be one area, or two."""
    known: dict[str, str] = {}
    for name in names:
        if (other := known.setdefault(key_of(name), name)) != name:
            raise InputError(
                f"In {source}, {listed([other, name])} differ only in case, accents, spaces or "
                "punctuation. Give them one spelling if they are one area, or else unlike names."
            )
    return known


def places_among(column: pd.Series, areas: Sequence[str], table: str) -> Array:
    """Where each name of a user's column stands among the areas."""
    names = names_in(column)
    places = names.map(key_of).map({key_of(area): place for place, area in enumerate(areas)})
    if places.hasnans:
        hint = nearest(names[places.isna()].iloc[0], areas)
        refuse(column, places.isna(), f"of the {table} names an unknown area", hint)
    return places.to_numpy(int)
