"""A layer's features as valid polygons, with one for each region."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from obsrisk.areas.geography.names import Regions, key_of, text_of
from obsrisk.core.arrays import Array
from obsrisk.errors import InputError, listed, nearest, silenced
from obsrisk.files.shapes import Feature, Layer
from obsrisk.notes import Assumption, Note

# Those of DHS, GADM and geoBoundaries, and then the plainest.
_USUAL_FIELDS = ("dhsregen", "regname", "name_1", "shapename", "name", "region")
_WITH_AREA = ("Polygon", "MultiPolygon", "GeometryCollection")
_HALF_A_TURN = 180

# Names


def names_of(layer: Layer, field: str | None, regions: Regions, notes: list[Note]) -> list[str]:
    """Each feature's name. Two may share one only if the mapping has it, and so joins them."""
    fields = dict.fromkeys(name for feature in layer.features for name in feature.fields)
    values = {f: [text_of(one.fields.get(f)) for one in layer.features] for f in fields}
    unique = [f for f, names in values.items() if len(set(names) - {""}) == len(names)]
    others = f"name= (--name). These have a name for each shape: {listed(unique, 15) or 'none'}."
    chosen = _usual_field(values) if field is None else _named_field(field, list(fields))
    if chosen is None:
        raise InputError(f"Say which field of {layer.name} holds the names, with {others}")
    if field is None:
        notes.append(
            Assumption(
                advice=(
                    f"The boundaries' names are from the field {chosen!r}. Choose another with "
                    "name= (--name)."
                )
            )
        )
    names = values[chosen]
    if "" in names:
        raise InputError(
            f"Shape {names.index('') + 1} of {layer.name} has no {chosen!r}. Fill it in, or "
            f"choose another field with {others}"
        )
    counts = Counter(map(key_of, names))
    if repeated := [name for name in names if counts[key_of(name)] > 1 and not regions.has(name)]:
        raise InputError(
            f"In {layer.name}, several shapes have the {chosen!r} "
            f"{listed(dict.fromkeys(repeated))}. If they are parts of one area, map that name to "
            f"itself with regions= (--regions). If not, choose another field with {others}"
        )
    return names


def _usual_field(values: dict[str, list[str]]) -> str | None:
    filled = {
        field.casefold(): field
        for field, names in values.items()
        if {name.casefold() for name in names} - {"", "null"}
    }
    if len(filled) == 1:
        return next(iter(filled.values()))
    return next((filled[field] for field in _USUAL_FIELDS if field in filled), None)


def _named_field(wanted: str, fields: list[str]) -> str:
    found = [field for field in fields if field == wanted]
    found = found or [field for field in fields if field.casefold() == str(wanted).casefold()]
    if not found:
        raise InputError(f"The boundaries have no field {wanted!r}. {nearest(wanted, fields)}")
    return found[0]


# Shapes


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
    """Repaired where a border crosses itself, and with their holes."""
    shapes = np.array(list(map(_shape_of, layer.features, names)), dtype=object)
    is_invalid = ~shapely.is_valid(shapes)
    with silenced():
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid])
    shapes[:] = [_only_polygons(one) for one in shapes]
    if (is_empty := shapely.is_empty(shapes)).any():
        raise InputError(
            f"In {layer.name}, {listed(np.array(names)[is_empty].tolist())} has no polygon. Draw "
            "it, or take it out of the file."
        )
    if is_invalid.any():
        repaired = listed(np.array(names)[is_invalid].tolist())
        notes.append(Assumption(advice=f"Invalid polygons were repaired: {repaired}."))
    return shapes


def _shape_of(feature: Feature, name: str) -> Any:
    try:
        with silenced():
            found = shape(feature.geometry) if feature.geometry else shapely.Polygon()
        if np.isfinite(shapely.get_coordinates(found)).all():
            return shapely.force_2d(found)
        fault = "a coordinate is not a number"
    except (
        ValueError,
        TypeError,
        LookupError,
        AttributeError,
        shapely.errors.ShapelyError,
    ) as error:
        fault = str(error)
    raise InputError(f"The shape of {name!r} is damaged ({fault}). Download or save it again.")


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
