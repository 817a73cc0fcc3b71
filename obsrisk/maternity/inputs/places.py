"""Places: names that repeat between districts, and a district's row among its facilities'."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find_optional, refuse
from obsrisk.files.codebook.applying import first_like
from obsrisk.files.codebook.codebook import text_of
from obsrisk.files.labels import without_attrs

_IN_DHIS2 = ("organisationunitname", "orgunit", "organisation_unit")
_OF_FACILITIES = ("place", *_IN_DHIS2, "facility", "hospital")
_OF_AREAS = ("district", "area", "county", "province", "region")  # the smallest first
_LEVEL = re.compile(r"orgunitlevel(\d+)", re.IGNORECASE)
_NAMES_A_WHOLE = re.compile(r"\b(total|all|district|county|region|province|national)\b", re.I)
_COUNTED_TWICE = "Its births would count twice. Keep either the district's rows or its facilities'."
_VALUES_BEYOND_CHANCE = 8  # different counts, each of which is the sum of other places'
_NEARLY = 0.1


@dataclass(frozen=True, eq=False)
class Places:
    """Each row's place among the ``names``, which are all different."""

    column: pd.Series  # of the file
    area: str | None  # the column of the next larger unit
    of_row: Array
    names: list[str]
    paths: list[tuple[str, ...]]  # each place's units, from the largest down to itself

    @property
    def labels(self) -> pd.Series:
        of_rows = pd.Categorical.from_codes(self.of_row, self.names)
        return pd.Series(of_rows.reorder_categories(sorted(self.names)), name="place")


def place_columns(data: pd.DataFrame) -> list[Any]:
    """The columns that say where, from the largest unit to the smallest."""
    levels = {int(m[1]): name for name in data if (m := _LEVEL.fullmatch(str(name).strip()))}
    areas = [find_optional(data, name) for name in reversed(_OF_AREAS)]
    larger = [levels[level] for level in sorted(levels)] or areas
    return [name for name in (*larger, find_optional(data, *_OF_FACILITIES)) if name is not None]


def places_in(data: pd.DataFrame, *, if_blank: str = "") -> Places | None:
    """A place is known by its name together with the units above it, and by any id."""
    if not (columns := place_columns(data)):
        return None
    ids = [name for name in [find_optional(data, "organisationunitid")] if name]
    bare = without_attrs(data)[[*columns, *ids]]
    firsts, spelling_of_row = np.unique(first_like(bare), return_inverse=True)
    spellings = [tuple(map(text_of, cells)) for cells in bare.iloc[firsts].to_numpy(dtype=object)]
    place_of_spelling, keys = pd.factorize(pd.Series(spellings))
    of_row, column = place_of_spelling[spelling_of_row], data[columns[-1]]

    has_levels = bool(_LEVEL.fullmatch(str(columns[0]).strip()))
    paths = [_path([one or if_blank for one in key[: len(columns)]], has_levels) for key in keys]
    is_blank = np.array([not path for path in paths])[of_row]
    refuse(column, is_blank, "is missing", "Name the place in every row.")
    names = _told_apart(paths, [key[-1] for key in keys])
    area = next((name for name in columns[-2::-1] if 1 < bare[name].nunique() < len(names)), None)
    return Places(column, area, of_row, names, paths)


def _path(cells: Sequence[str], has_levels: bool) -> tuple[str, ...]:
    """DHIS2 gives a unit's name twice: in its own level, and again as its name."""
    path = tuple(filter(None, cells))
    return path[:-1] if has_levels and path[-2:-1] == path[-1:] else path


def _told_apart(paths: Sequence[tuple[str, ...]], ids: Sequence[str]) -> list[str]:
    """Each place's name and, if others have it too, as much as tells them apart."""
    names = [path[-1] for path in paths]
    with_parent = [f"{path[-1]} ({', '.join(path[-2:-1])})" for path in paths]
    in_full = [f"{path[-1]} ({', '.join(path[:-1])})" for path in paths]
    with_id = [f"{path[-1]} ({own})" for path, own in zip(paths, ids, strict=True)]
    numbered = [f"{path[-1]} [{number}]" for number, path in enumerate(paths, start=1)]
    for longer in (with_parent, in_full, with_id, numbered):
        uses = Counter(names)
        names = [new if uses[old] > 1 else old for old, new in zip(names, longer, strict=True)]
    return [name.removesuffix(" ()") for name in names]


def refuse_totals(places: Places, counts: Array, steps: Array) -> None:
    """Refuse a place that holds others. ``counts`` has a column for each thing that is counted."""
    above = {path[:depth] for path in places.paths for depth in range(1, len(path))}
    is_total = np.array([path in above for path in places.paths])
    is_total |= _totals_its_namesake(places, np.bincount(places.of_row, counts.sum(axis=1)))
    for place in np.flatnonzero(_sums_of_others(_fingerprints(places.of_row, counts, steps))):
        own = counts[places.of_row == place]
        is_beyond_chance = len(np.unique(own[own > 0])) >= _VALUES_BEYOND_CHANCE
        is_total[place] |= is_beyond_chance or bool(_NAMES_A_WHOLE.search(places.names[place]))
    fault = "has the total of other places, such as a district among its facilities,"
    refuse(places.column, is_total[places.of_row], fault, _COUNTED_TWICE)


def _totals_its_namesake(places: Places, sizes: Array) -> Array:
    """Whether each has a district's name, and about as much as that district's other places."""
    own = pd.Series([path[-1] for path in places.paths])
    parent = pd.Series([path[-2] if len(path) > 1 else "" for path in places.paths])
    of_others = pd.Series(sizes)[own != parent].groupby(parent).sum()
    return (np.abs(own.map(of_others) - sizes) < _NEARLY * sizes).to_numpy()


def _fingerprints(place: Array, counts: Array, steps: Array) -> Array:
    """One number for each place, which adds up only if every count of every period does.

    It is a weighted sum of the place's counts. The weights mean nothing: they need only be positive
    and irregular, so that an excess in one count is not made up by a lack in another.
    """
    of_columns = np.sqrt(2 + np.pi * np.arange(counts.shape[1]))
    of_periods = 2 + np.sin(steps)
    return np.bincount(place, counts @ of_columns * of_periods)


def _sums_of_others(values: Array) -> Array:
    """Whether each is the sum of all the rest, or of two or more just before or after it.

    A run of values sums to the difference of two running totals. So from each value's own edge, we
    look for a running total that lies just that value further back, or further on.
    """
    running, filled = np.append(0, values.cumsum()), np.append(0, (values > 0).cumsum())
    round_off, at = 1e-13 * running[-1], np.arange(len(values))
    is_sum = (np.abs(running[-1] - 2 * values) < round_off) & (filled[-1] > 2)
    for start, sign in ((at, -1), (at + 1, 1)):
        wanted = running[start] + sign * values
        end = np.searchsorted(running, wanted - round_off).clip(max=len(values))
        has_several = np.abs(filled[end] - filled[start]) > 1
        is_sum |= has_several & (np.abs(running[end] - wanted) < round_off)
    return is_sum
