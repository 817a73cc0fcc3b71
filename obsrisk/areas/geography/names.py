"""The names of areas, and the user's mapping of them to common regions.

Names stay text, and two are the same only if they are spelt alike. A mapping that we suggest is
only ever printed: "Western North" resembles "Western", and is another place.
"""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from difflib import SequenceMatcher
from os import PathLike
from typing import Any, TypeAlias

import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, refuse
from obsrisk.core.user_table import as_frame
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files.read_table import read_table
from obsrisk.files.reading.source import unknown_cells
from obsrisk.files.writing.tidy import to_csv
from obsrisk.notes import Assumption, Exclusion, Note

_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")  # the marks of other scripts are often vowels
_BETWEEN_NUMBERS = re.compile(r"(?<=\d)[\W_]+(?=\d)")
_KEPT_APART = "\0"
GivenRegions: TypeAlias = Mapping[Any, Any] | pd.DataFrame | str | PathLike[str] | None

UNDECIDED = "?"
_LEAST_LIKENESS, _LIKENESS_IF_SHORT = 0.55, 0.9
_MOST_NAMED = 20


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


@dataclass(frozen=True)
class Regions:
    """By its key, each name of the mapping with its region, which is empty to leave it out."""

    lines: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    def has(self, name: str) -> bool:
        return key_of(name) in self.lines

    def region_of(self, name: str) -> str:
        """A name that is not in the mapping stands for itself."""
        return self.lines[key_of(name)][1] if self.has(name) else name

    def keeps(self, name: str) -> bool:
        """Whether the user has said that this name is a region as it stands."""
        return self.has(name) and key_of(self.region_of(name)) == key_of(name)

    def notes(self, names: Iterable[str], source: str) -> list[Note]:
        """What the mapping did to the names of one source."""
        regions = {name: self.region_of(name) for name in names}
        changed = [f"{name!r} as {to!r}" for name, to in regions.items() if to and to != name]
        notes: list[Note] = []
        if changed:
            more = f", and {len(changed) - _MOST_NAMED} more" if changed[_MOST_NAMED:] else ""
            said = ", ".join(changed[:_MOST_NAMED]) + more
            notes.append(Assumption(advice=f"In {source}, the mapping of regions takes {said}."))
        if left_out := [name for name, to in regions.items() if not to]:
            said = listed(left_out, _MOST_NAMED)
            notes.append(
                Exclusion(f"Left out of {source}{mention.words(', as the mapping asks')}: {said}.")
            )
        return notes

    def with_suggestions(self, suggested: Mapping[str, str]) -> str:
        """The end of an error: the whole mapping as CSV, with these names changed."""
        changes = {key_of(name): (name, region) for name, region in suggested.items()}
        lines = {}
        for key, (name, region) in self.lines.items():
            if key_of(region) in changes:  # the line's own region is among the leftovers
                _, region = changes[key_of(region)]
            lines[key] = (name, region)
        table = pd.DataFrame(list((changes | lines).values()), columns=["name", "region"])
        return (
            "Below is a suggested mapping, made from the spelling alone. Check every line, and "
            f"replace each {UNDECIDED} with a region, or with nothing to leave that name out. "
            "Names with the same region are joined. Save it as a CSV file, and pass it back with "
            f"regions= (--regions).\n\n{to_csv(table)}"
        ).rstrip()


def read_regions(given: GivenRegions) -> Regions:
    """From a dict, or from a table or its file with the columns ``name`` and ``region``."""
    if given is None:
        return Regions()
    if isinstance(given, Mapping | pd.Series):
        pairs = [(text_of(name), text_of(region)) for name, region in given.items()]
    else:
        table = read_table(given) if isinstance(given, str | PathLike) else as_frame(given)
        names, regions = (table[find(table, column)] for column in ("name", "region"))
        decided = names_in(regions, allow_blank=True).mask(unknown_cells(regions), UNDECIDED)
        pairs = list(zip(names_in(names), decided, strict=True))
    if undecided := [name for name, region in pairs if region == UNDECIDED]:
        raise InputError(
            f"The mapping of regions still has {UNDECIDED} for {listed(undecided)}. Give each a "
            "region, or nothing to leave it out."
        )
    lines: dict[str, tuple[str, str]] = {}
    for name, region in pairs:
        _, first = lines.setdefault(key_of(name), (name, region))
        if key_of(first) != key_of(region):
            raise InputError(
                f"The mapping gives {name!r} two regions, {listed([first, region])}. An area "
                "cannot be divided: map the two to one common region instead."
            )
    return Regions(lines)


def likeness(name: str, other: str) -> float:
    """From 0 to 1, by their letters. It is high if either is short for the other."""
    by_letters = SequenceMatcher(None, key_of(name), key_of(other)).ratio()
    if _is_short_for(name, other) or _is_short_for(other, name):
        return max(by_letters, _LIKENESS_IF_SHORT)
    return by_letters


def _is_short_for(name: str, full: str) -> bool:
    """Whether a name abbreviates another, as "Harari" does "Harari People", or SNNP by initials."""
    short = key_of(name)
    initials = "".join(word[0] for word in full.split() if word[0].isupper()).casefold()
    has_its_initials = len(initials) > 2 and short.startswith(initials)
    return len(short) > 3 and (short in key_of(full) or has_its_initials)


def suggestion_for(name: str, candidates: Sequence[str]) -> str:
    scores = {candidate: likeness(name, candidate) for candidate in candidates}
    best = max(scores, key=scores.__getitem__, default=UNDECIDED)
    return best if scores.get(best, 0) >= _LEAST_LIKENESS else UNDECIDED
