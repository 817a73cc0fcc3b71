"""Places for the names on a map, where none hides another. All lengths are in inches."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.ops import polylabel

from obsrisk.plots.style import filled

POINTS = 7.5  # the least that can be read at the width of a column
_CHARACTER, _LINE = 0.058, 0.125
_LINE_WIDTH = 12  # characters
_LEAST_AT_HOME = 0.7  # the share of a name that lies on no other area, if it needs no pointer
_DISTANCES = np.arange(0.1, 1.6, 0.08)
_DIRECTIONS = np.linspace(0, 2 * np.pi, 24, endpoint=False)
_COST_OF_COVERING = 0.7  # a name wholly on other areas is as bad as a pointer this much longer
_COST_OF_CROSSING = 3.0  # so a pointer crosses a name or another pointer only as a last resort
_DOT = 0.035  # the room kept clear about the place that a pointer marks


class Label(NamedTuple):
    text: str
    centre: np.ndarray
    pointer: np.ndarray | None = None  # its two ends, if the name does not fit in its area


def place_labels(
    names: Sequence[str], shapes: np.ndarray, edges: tuple[float, float, float, float]
) -> list[Label | None]:
    """A name stands in its area if it can, and otherwise nearby. With no room it has None."""
    texts = [filled(name, max(_LINE_WIDTH, *map(len, name.split() or [""]))) for name in names]
    anchors = np.array([_middle_of(shape) for shape in shapes[: len(names)]])
    dots = _boxes(anchors, np.full(2, 2 * _DOT))
    land, paper = shapely.union_all(shapes).simplify(_DOT / 2), shapely.box(*edges)
    largest_first = np.argsort(-shapely.area(shapes[: len(names)]), kind="stable")

    labels: list[Label | None] = [None] * len(names)
    taken: list[Any] = []
    for i in largest_first:
        box = _boxes(anchors[i], _size_of(texts[i]))
        on_others = box.intersection(land).area - box.intersection(shapes[i]).area
        hides_its_area = box.intersection(shapes[i]).area > _LEAST_AT_HOME * shapes[i].area
        is_at_home = on_others < (1 - _LEAST_AT_HOME) * box.area and not hides_its_area
        is_clear = not shapely.intersects(box, [*taken, *np.delete(dots, i)]).any()
        if is_at_home and is_clear and paper.contains(box):
            labels[i] = Label(texts[i], anchors[i])
            taken.append(box)
    for i in largest_first[::-1]:
        if labels[i] is None:
            labels[i] = _with_pointer(texts[i], anchors[i], dots, taken, land, paper)
    return labels


def _with_pointer(
    text: str, anchor: np.ndarray, dots: np.ndarray, taken: list[Any], land: Any, paper: Any
) -> Label | None:
    """The best of the places around the anchor, which is then ``taken``."""
    size = _size_of(text)
    outwards = np.column_stack([np.cos(_DIRECTIONS), np.sin(_DIRECTIONS)])
    centres = anchor + ((_DISTANCES[:, None, None] + size / 2) * outwards).reshape(-1, 2)
    boxes = _boxes(centres, size)
    pointers = shapely.shortest_line(shapely.Point(anchor), boxes)

    in_the_way = shapely.GeometryCollection(taken)
    is_free = shapely.contains(paper, boxes) & ~shapely.intersects(shapely.union_all(dots), boxes)
    is_free &= ~shapely.intersects(in_the_way, boxes)
    if not is_free.any():
        return None
    centres, boxes, pointers = centres[is_free], boxes[is_free], pointers[is_free]
    covering = shapely.area(shapely.intersection(boxes, land)) / size.prod()
    crossing = shapely.intersects(in_the_way, pointers)
    cost = shapely.length(pointers) + _COST_OF_COVERING * covering + _COST_OF_CROSSING * crossing
    best = np.argmin(cost)
    taken += [boxes[best], pointers[best]]
    return Label(text, centres[best], shapely.get_coordinates(pointers[best]))


def _middle_of(shape: Any) -> np.ndarray:
    """The point of its largest part that is furthest from any border."""
    largest = max(shapely.get_parts(shape), key=lambda part: part.area)
    tolerance = np.sqrt(largest.area) / 30
    return shapely.get_coordinates(polylabel(largest, tolerance))[0]


def _size_of(text: str) -> np.ndarray:
    lines = text.split("\n")
    return np.array([_CHARACTER * (max(map(len, lines)) + 0.7), _LINE * len(lines)])


def _boxes(centres: np.ndarray, size: np.ndarray) -> Any:
    return shapely.box(*(centres - size / 2).T, *(centres + size / 2).T)
