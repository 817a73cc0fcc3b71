"""A layer's features as valid polygons, with one for each region."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from obsrisk.areas.geography.names import key_of
from obsrisk.core.arrays import Array
from obsrisk.errors import InputError, listed, silenced
from obsrisk.files.shapes.layers import Feature, Layer
from obsrisk.notes import Assumption, Exclusion, Note

_WITH_AREA = ("Polygon", "MultiPolygon", "GeometryCollection")
_HALF_A_TURN = 180


def refuse_all_but_polygons(layer: Layer) -> None:
    if not layer.features:
        raise InputError(f"{layer.name} holds no shapes.")
    kinds = {str(one.geometry.get("type")) for one in layer.features if one.geometry}
    if others := kinds - set(_WITH_AREA):
        what = "points" if any("Point" in kind for kind in others) else listed(sorted(others))
        raise InputError(
            f"{layer.name} holds {what}, and not polygons. Give the areas' boundaries, which DHS "
            "keeps apart from its clusters' GPS points."
        )


def polygons_of(layer: Layer, names: Sequence[str], notes: list[Note]) -> Array:
    """Repaired where a border crosses itself, and with their holes. Some may be empty."""
    shapes = np.array(list(map(_shape_of, layer.features, names)), dtype=object)
    is_invalid = ~shapely.is_valid(shapes)
    with silenced():
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid])
    shapes[:] = [_only_polygons(one) for one in shapes]
    if is_invalid.any():
        repaired = listed(np.array(names)[is_invalid].tolist())
        notes.append(Assumption(advice=f"Invalid polygons were repaired: {repaired}."))
    return shapes


def with_a_polygon(
    source: str, shapes: Array, regions: Sequence[str], notes: list[Note]
) -> tuple[Array, list[str]]:
    """The shapes that are not empty, and their regions. Every region must keep one."""
    is_empty = shapely.is_empty(shapes)
    kept = [region for region, lacks in zip(regions, is_empty, strict=True) if not lacks]
    drawn = set(map(key_of, kept))
    if lacking := [region for region in regions if region and key_of(region) not in drawn]:
        raise InputError(
            f"In {source}, {listed(dict.fromkeys(lacking))} has no polygon. Draw it, or leave it "
            "out by mapping it to nothing with regions= (--regions)."
        )
    if is_empty.any():
        numbers = listed(np.flatnonzero(is_empty) + 1)
        notes.append(Exclusion(advice=f"Skipped features of {source} with no polygon: {numbers}."))
    return shapes[~is_empty], kept


def _shape_of(feature: Feature, name: str) -> Any:
    if feature.geometry is None:
        return shapely.Polygon()
    try:
        with silenced():
            found = _in_the_plane(feature.geometry)
        if np.isfinite(shapely.get_coordinates(found)).all():
            return found
        fault = "a coordinate is not a number"
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        RecursionError,
        shapely.errors.ShapelyError,
    ) as error:
        fault = str(error)
    raise InputError(f"The shape of {name!r} is damaged ({fault}). Download or save it again.")


def _in_the_plane(geometry: Mapping[str, Any]) -> Any:
    """A position may have a height, and then a measure, of which shapely takes only the first."""
    if geometry["type"] == "GeometryCollection":
        return shapely.GeometryCollection([*map(_in_the_plane, geometry["geometries"])])
    try:
        return shapely.force_2d(shape(geometry))
    except (ValueError, TypeError):
        return shape({**geometry, "coordinates": _first_two_numbers(geometry["coordinates"])})


def _first_two_numbers(nested: Sequence[Any]) -> Sequence[Any]:
    if len(nested) and isinstance(nested[0], list | tuple):
        return [_first_two_numbers(part) for part in nested]
    return nested[:2]


def _only_polygons(geometry: Any) -> Any:
    """The geometry without the stray lines and points that a repair can leave."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.union_all([part for part in parts if part.geom_type == "Polygon"])


def are_degrees(shapes: Array) -> bool:
    west, south, east, north = shapely.total_bounds(shapes)
    return bool(max(-west, east) <= 2 * _HALF_A_TURN and max(-south, north) <= _HALF_A_TURN / 2)


def across_the_date_line(shapes: Array) -> Array:
    """A country that lies on both sides of longitude 180°, as Fiji does, in one piece."""
    longitudes = shapely.get_coordinates(shapes)[:, 0]
    if np.ptp(longitudes) <= _HALF_A_TURN or np.ptp(longitudes % 360) > _HALF_A_TURN:
        return shapes
    moved = shapely.transform(shapes, lambda xy: np.column_stack([xy[:, 0] % 360, xy[:, 1]]))
    return np.array([_only_polygons(one) for one in shapely.make_valid(moved)], dtype=object)


def dissolved(shapes: Array, regions: Sequence[str]) -> dict[str, Any]:
    """One shape for each region, under its first spelling. A shape with no region is in none."""
    parts: dict[str, tuple[str, list[Any]]] = {}
    for one, region in zip(shapes, regions, strict=True):
        if region:
            parts.setdefault(key_of(region), (region, []))[1].append(one)
    return {
        name: own[0] if len(own) == 1 else shapely.union_all(own) for name, own in parts.values()
    }
