"""What stands behind a user's boundaries: a polygon for each name, and who borders on whom."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely

from obsrisk.areas.geography.names import (
    UNDECIDED,
    Regions,
    by_key,
    key_of,
    places_among,
    suggestion_for,
)
from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.core.user_table import as_frame
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.notes import Note, caution
from obsrisk.plots.maps import Outlines

Pairs = list[tuple[int, int]]  # places among the areas, with the lesser first

_GAP = 1e-5  # ε, as a share of the map's diagonal: files leave slivers between their polygons
_WIDER_GAP = 0.005  # as a share of the root of an area
_SHORTEST_BORDER = 10  # times ε. Areas that meet at a point have about 2 ε.
_PLAIN_HEADERS = (["a", "b"], ["0", "1"])  # which areas might be called too
_MOST_NAMED = 40


def shared_borders(shapes: Array) -> Pairs:
    """The pairs in which over 10 ε of one's boundary lies within ε of the other."""
    west, south, east, north = shapely.total_bounds(shapes)
    gap = _GAP * np.hypot(east - west, north - south)
    _refuse_heaps(shapes)
    near = _pairs_within(shapes, gap)
    return [(i, j) for i, j in near if _share_a_border(shapes[i], shapes[j], gap)]


def _refuse_heaps(shapes: Array) -> None:
    """Areas that lie side by side each come near to a few. If they overlap, all may meet all."""
    first, second = shapely.STRtree(shapes).query(shapes)
    if (pairs := int((first < second).sum())) > limits.NEARBY_PAIRS:
        raise InputError(
            f"The areas lie on top of one another: {pairs:,} pairs of them may touch, past the "
            f"limit of {limits.NEARBY_PAIRS:,}. Give the boundaries of one level and one year."
        )


def borders_across_gaps(shapes: Array, shared: Pairs) -> Pairs:
    """The further pairs that share a border when ε is 1 / 200 of the smaller one's width.

    Polygons that were drawn or simplified one at a time do not quite meet.
    """
    gaps, known = _WIDER_GAP * np.sqrt(shapely.area(shapes)), set(shared)
    near = [pair for pair in _pairs_within(shapes, gaps) if pair not in known]
    return [(i, j) for i, j in near if _share_a_border(shapes[i], shapes[j], min(gaps[i], gaps[j]))]


def _pairs_within(shapes: Array, distance: Any) -> Pairs:
    first, second = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=distance)
    return sorted((int(i), int(j)) for i, j in zip(first, second, strict=True) if i < j)


def _share_a_border(one: Any, other: Any, gap: float) -> bool:
    shortest = _SHORTEST_BORDER * gap
    if one.boundary.intersection(other.boundary).length > shortest:
        return True  # as it most often is, with no need of a costly buffer
    return max(_length_near(one, other, gap), _length_near(other, one, gap)) > shortest


def _length_near(one: Any, other: Any, gap: float) -> float:
    """How much of one's boundary lies within the gap of the other."""
    part_in_reach = other.intersection(one.envelope.buffer(gap, join_style="mitre"))
    return float(one.boundary.intersection(part_in_reach.buffer(gap, quad_segs=2)).length)


def read_pairs(given: Any, areas: Sequence[str]) -> Pairs:
    """From a table of two columns of names, or from a list of pairs. Their order does not count."""
    if isinstance(given, list | tuple):
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in given):
            raise InputError("Give neighbours as pairs of names, as in [('North', 'East')].")
        given = {"a": [pair[0] for pair in given], "b": [pair[1] for pair in given]}
        if not given["a"]:
            return []
    table = as_frame(given)
    if {"a", "b"} <= set(table.columns):
        table = table[["a", "b"]]
    if table.shape[1] != 2:
        raise InputError(
            f"A table of neighbours has two columns of names, and not {listed(table.columns)}. "
            "Among others, call them a and b."
        )
    header = [key_of(str(column)) for column in table]
    if set(header) <= set(map(key_of, areas)) and header not in _PLAIN_HEADERS:
        raise InputError(
            f"The neighbours' first pair, {listed(table.columns)}, was read as their header. Put "
            "a line above it, such as a,b."
        )
    sides = [places_among(column, areas, "neighbours") for _, column in table.items()]
    refuse(table.iloc[:, 0], sides[0] == sides[1], "pairs an area with itself", "Remove the row.")
    return sorted({(min(pair), max(pair)) for pair in np.transpose(sides).tolist()})


def adjacency_of(pairs: Pairs, area_count: int) -> Array:
    """1 where two areas are neighbours, and otherwise 0."""
    adjacency = np.zeros((area_count, area_count))
    for first, second in pairs:
        adjacency[first, second] = adjacency[second, first] = 1
    return adjacency


@dataclass(frozen=True, eq=False)
class Atlas:
    names: Sequence[str]
    adjacency: Array
    outlines: Outlines  # of the named areas in turn, and then of any that were left out
    regions: Regions  # the mapping that it was read with

    def places_of(self, areas: Sequence[str], notes: list[Note]) -> Array:
        """Where each of a table's areas stands among the polygons. Every one must be there."""
        place_of = {key_of(name): place for place, name in enumerate(self.names)}
        of_table = by_key(areas, "the table")
        without_shape = [area for key, area in of_table.items() if key not in place_of]
        without_row = [name for name in self.names if key_of(name) not in of_table]
        if without_shape:
            raise self._unmatched(without_shape, without_row)
        if without_row:
            notes.append(
                caution(
                    f"The boundaries have areas that the table lacks: {listed(without_row)}. They "
                    "are grey, and outside any model.",
                    advice=(
                        "If one was split from an area of the table, the map is wrong: join them "
                        "with regions= (--regions). Otherwise give each a row with no estimate, to "
                        "predict it, or map it to nothing."
                    ),
                )
            )
        return np.array([place_of[key] for key in of_table])

    def _unmatched(self, without_shape: list[str], without_row: list[str]) -> InputError:
        suggested = {name: suggestion_for(name, without_shape) for name in without_row}
        if UNDECIDED not in suggested.values():  # so no polygon is left that could be theirs
            unclaimed = [area for area in without_shape if area not in suggested.values()]
            suggested |= dict.fromkeys(unclaimed, UNDECIDED)
        return InputError(
            "The areas of the estimates and of the boundaries do not match. Only in the "
            f"estimates: {listed(without_shape, _MOST_NAMED)}. Only in the boundaries: "
            f"{listed(without_row, _MOST_NAMED) or 'none'}. Where borders have changed, even a "
            "name that matches may be another shape: join regions until both sides have the same, "
            f"and do so before they are estimated. {self.regions.with_suggestions(suggested)}"
        )
