"""The features of a GeoJSON file or a shapefile, as plain mappings."""

import codecs
import json
import zipfile
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.files.reading import formats
from obsrisk.files.reading.text import decode
from obsrisk.files.shapes.shapefiles import encoding_of, read_shapefile
from obsrisk.notes import Note

_WANTED = "Give GeoJSON, or a zip that holds a shapefile's .shp and .dbf."
_LAYERS = (".shp", ".geojson", ".json")
_ZIP = b"PK"
_PARTS_OF_A_SHAPEFILE = ("shp", "shx", "dbf", "cpg", "prj")


class Feature(NamedTuple):
    fields: Mapping[str, Any]
    geometry: Mapping[str, Any] | None  # as in GeoJSON


class Layer(NamedTuple):
    name: str
    features: Sequence[Feature]
    is_projected: bool = False  # if the file says so
    encoding: str | None = None  # of a shapefile, in whose fields some bytes may be unreadable


class _Files(NamedTuple):
    """The files of a zip or a folder."""

    sizes: Mapping[str, int]
    read: Callable[[str], bytes]

    def beside(self, layer: str, ending: str) -> bytes | None:
        wanted = str(PurePosixPath(layer).with_suffix(ending)).casefold()
        name = next((name for name in self.sizes if name.casefold() == wanted), None)
        if name is None:
            return None
        _check_size(name, self.sizes[name])
        return self.read(name)


def read_layer(path: Path, layer: str | None, encoding: str | None, notes: list[Note]) -> Layer:
    _check_size(path.name, path.stat().st_size)
    with path.open("rb") as handle:
        is_zip = handle.read(len(_ZIP)) == _ZIP or path.suffix.lower() == ".zip"
    if is_zip:
        return _from_zip(path, layer, encoding, notes)
    if layer is not None:
        raise InputError(f"{path.name} is not a zip, so it has no layer to choose.")
    if path.suffix.lower() != ".shp":
        return _from_geojson(path.name, path.read_bytes(), encoding, notes)
    sizes = {file.name: file.stat().st_size for file in path.parent.iterdir() if file.is_file()}
    files = _Files(sizes, lambda name: (path.parent / name).read_bytes())
    return _from_shapefile(path.name, files, encoding, notes)


def _check_size(what: str, size: int) -> None:
    if size > limits.BOUNDARY_BYTES:
        raise InputError(
            f"{what} is {size / 1e6:,.0f} MB unpacked, past the limit of "
            f"{limits.BOUNDARY_BYTES / 1e6:,.0f} MB. Use simplified boundaries, of one country."
        )


def _from_zip(path: Path, layer: str | None, encoding: str | None, notes: list[Note]) -> Layer:
    with formats.unpacking(path, "zip"), zipfile.ZipFile(path) as archive:
        sizes = {member.filename: member.file_size for member in formats.files_of(archive)}
        name = _chosen_layer(path.name, list(sizes), layer)
        of_layer = [size for other, size in sizes.items() if _stem(other) == _stem(name)]
        _check_size(name, sum(of_layer))

        def read(member: str) -> bytes:
            with archive.open(member) as stream:
                return stream.read(sizes[member])  # and no more, whatever the zip really holds

        if name.lower().endswith(".shp"):
            return _from_shapefile(name, _Files(sizes, read), encoding, notes)
        return _from_geojson(name, read(name), encoding, notes)


def _stem(name: str) -> str:
    return PurePosixPath(name).stem.casefold()


def _chosen_layer(archive: str, members: list[str], wanted: str | None) -> str:
    """Shapefiles come first, since a JSON file beside one is most often about it."""
    kinds = [[name for name in members if name.lower().endswith(ending)] for ending in _LAYERS]
    layers = next(filter(None, kinds), [])
    if not layers:
        raise InputError(
            f"{archive} holds no shapes, only {listed(members) or 'nothing'}. {_WANTED}"
        )
    if wanted is not None:
        named = [
            name
            for kind in kinds
            for name in kind
            if wanted.casefold() in (name.casefold(), PurePosixPath(name).name.casefold())
        ]
        named = named or [name for name in layers if wanted.casefold() == _stem(name)]
        if not named:
            raise InputError(f"{archive} has no layer {wanted!r}. {nearest(wanted, layers)}")
        layers = named
    if len(layers) > 1:
        raise InputError(
            f"{archive} holds several layers: {listed(layers)}. Choose one with layer= (--layer)."
        )
    return layers[0]


# GeoJSON


def _from_geojson(name: str, raw: bytes, encoding: str | None, notes: list[Note]) -> Layer:
    is_text = b"\0" not in raw[:1000] or raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if not is_text or not (text := decode(raw, encoding, notes)).lstrip().startswith("{"):
        raise InputError(f"{name} is neither GeoJSON nor a zip. {_WANTED}")
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not whole GeoJSON ({error}). Download it again.") from None
    return layer_of(name, content)


def layer_of(name: str, content: Mapping[str, Any]) -> Layer:
    """From GeoJSON that has been parsed."""
    if content.get("type") == "Topology":
        raise InputError(f"{name} is TopoJSON, which obsrisk does not read. {_WANTED}")
    features = [content] if content.get("type") == "Feature" else content.get("features")
    if not isinstance(features, list | tuple) or not all(map(_is_a_feature, features)):
        raise InputError(f"{name} holds no GeoJSON features, with names and shapes. {_WANTED}")
    found = [Feature(one.get("properties") or {}, _geometry_of(one)) for one in features]
    return Layer(name, found)


def _geometry_of(feature: Mapping[str, Any]) -> Mapping[str, Any] | None:
    """A feature with no shape may have a null, or a geometry with no positions."""
    geometry = feature.get("geometry") or {}
    parts = geometry.get("coordinates", geometry.get("geometries"))
    is_empty = isinstance(parts, list | tuple) and len(parts) == 0
    return None if is_empty or not geometry else geometry


def _is_a_feature(one: object) -> bool:
    if not isinstance(one, Mapping) or not ("geometry" in one or one.get("type") == "Feature"):
        return False
    return all(isinstance(one.get(part), Mapping | None) for part in ("geometry", "properties"))


# Shapefiles


def _from_shapefile(name: str, files: _Files, encoding: str | None, notes: list[Note]) -> Layer:
    found = {ending: files.beside(name, f".{ending}") for ending in _PARTS_OF_A_SHAPEFILE}
    if found["dbf"] is None:
        raise InputError(f"{name} has no .dbf beside it, which holds the names. {_WANTED}")
    parts = {ending: raw for ending, raw in found.items() if raw is not None}
    encoding = encoding_of(name, parts, encoding, notes)
    features = [Feature(*pair) for pair in read_shapefile(name, parts, encoding, notes)]
    is_projected = parts.get("prj", b"").lstrip().upper().startswith(b"PROJ")
    return Layer(name, features, is_projected, encoding)
