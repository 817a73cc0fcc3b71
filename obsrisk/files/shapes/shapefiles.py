"""A shapefile's records and shapes, through pyshp, and the encoding of its text."""

import codecs
import io
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from typing import Any

from obsrisk.errors import InputError, silenced
from obsrisk.files.reading.text import unknown_encoding
from obsrisk.notes import Assumption, Exclusion, Note

Record = Mapping[str, Any]

UNREADABLE = "\ufffd"  # stands for bytes that are no character of the encoding
_NO_SHAPE = 0  # a shapefile's type for a record without one
_PLACE_OF_LANGUAGE = 29  # in a .dbf
# Each code page, with the numbers that stand for it there. 0x57 is whichever its maker's PC had.
_LANGUAGES = {
    "cp437": (0x01, 0x09, 0x0B, 0x0D, 0x0F, 0x11, 0x15, 0x18, 0x19, 0x1B),
    "cp850": (0x02, 0x0A, 0x0E, 0x10, 0x12, 0x14, 0x16, 0x1A, 0x1D, 0x25, 0x37),
    "cp852": (0x1F, 0x22, 0x23, 0x40, 0x64),
    "cp737": (0x6A,),
    "cp857": (0x6B,),
    "cp860": (0x24,),
    "cp861": (0x67,),
    "cp863": (0x1C,),
    "cp865": (0x08, 0x17, 0x66),
    "cp866": (0x26, 0x65),
    "cp874": (0x50, 0x7C),
    "cp932": (0x13, 0x7B),
    "cp936": (0x4D, 0x7A),
    "cp949": (0x4E, 0x79),
    "cp950": (0x4F, 0x78),
    "cp1250": (0xC8,),
    "cp1251": (0xC9,),
    "cp1252": (0x03, 0x58, 0x59),
    "cp1253": (0xCB,),
    "cp1254": (0xCA,),
    "cp1255": (0x7D,),
    "cp1256": (0x7E,),
    "mac_roman": (0x04,),
}


def read_shapefile(
    name: str, parts: Mapping[str, bytes], encoding: str, notes: list[Note]
) -> list[tuple[Record, Record | None]]:
    """Each record with its geometry, as in GeoJSON. ``parts`` are the files, by their endings."""
    records = _records(name, parts["dbf"], encoding)
    shapes = {ending: parts[ending] for ending in ("shp", "shx") if parts.get(ending)}
    with _reader(name, "shp", shapes) as reader:
        geometries = [_geometry_of(shape) for shape in reader.iterShapes()]
    if len(records) != len(geometries):
        raise InputError(
            f"{name} has {len(geometries):,} shapes but {len(records):,} records, so they cannot "
            "be paired. Download or save it again."
        )
    if deleted := records.count(None):
        notes.append(Exclusion(advice=f"Skipped what {name} marks as deleted: {deleted:,} shapes."))
    pairs = zip(records, geometries, strict=True)
    return [(record, geometry) for record, geometry in pairs if record is not None]


def _records(name: str, table: bytes, encoding: str) -> list[Record | None]:
    """A deleted record keeps its place, and is None."""
    with _reader(name, "dbf", {"dbf": table}, encoding) as reader:
        records = [reader.record(place) for place in range(len(reader))]
        return [None if record is None else record.as_dict() for record in records]


def _geometry_of(shape: Any) -> Record | None:
    return None if shape.shapeType == _NO_SHAPE or not shape.points else shape.__geo_interface__


@contextmanager
def _reader(
    name: str, ending: str, parts: Mapping[str, bytes], encoding: str = "utf-8"
) -> Iterator[Any]:
    """pyshp's reader, without its messages: rings that run the wrong way are read all the same."""
    import shapefile

    def unsaid(message: logging.LogRecord) -> bool:
        return False

    streams: dict[str, Any] = {part: io.BytesIO(raw) for part, raw in parts.items()}
    log = logging.getLogger(shapefile.__name__)
    log.addFilter(unsaid)
    try:
        with silenced():
            yield shapefile.Reader(**streams, encoding=encoding, encodingErrors="replace")
    except MemoryError:
        raise
    except Exception:  # pyshp raises many kinds on a damaged file
        raise InputError(
            f"{name} cannot be read as a shapefile: its .{ending} is cut off or damaged. Download "
            "or save it again."
        ) from None
    finally:
        log.removeFilter(unsaid)


# The encoding


def encoding_of(name: str, parts: Mapping[str, bytes], given: str | None, notes: list[Note]) -> str:
    """The user's, the .cpg's, UTF-8 if that fits, the .dbf's own, or else a guess."""
    if given:
        return _known(given)
    if named := _named_in_cpg(parts.get("cpg", b"")):
        return named
    if _is_utf8(name, parts["dbf"]):  # which many programs write under a wrong language
        return "utf-8"
    for code_page, numbers in _LANGUAGES.items():
        if parts["dbf"][_PLACE_OF_LANGUAGE] in numbers:
            return code_page
    notes.append(
        Assumption(
            advice=(
                f"{name} names no encoding and is not UTF-8, so it was read as Western European "
                "(cp1252). If names look wrong, give another with encoding=."
            )
        )
    )
    return "cp1252"


def _known(encoding: str) -> str:
    try:
        b"a".decode(encoding, errors="replace")
    except (LookupError, ValueError):
        raise unknown_encoding(encoding) from None
    return encoding


def _named_in_cpg(content: bytes) -> str | None:
    """A .cpg file says "UTF-8", "1252", "ANSI 1251" or "88591"."""
    text = content.decode("ascii", errors="ignore").strip()
    number = re.sub(r"^(ANSI|OEM)\s*", "", text, flags=re.IGNORECASE)
    iso = re.sub(r"^8859[-_]?", "iso8859-", number)
    for name in (f"cp{number}", iso):
        with suppress(LookupError, ValueError):
            return codecs.lookup(name).name
    return None


def _is_utf8(name: str, table: bytes) -> bool:
    records = filter(None, _records(name, table, "utf-8"))
    texts = [text for record in records for text in record.values() if isinstance(text, str)]
    return fit_their_encoding(texts)


def fit_their_encoding(texts: Sequence[str]) -> bool:
    """Whether all could be read, but for last characters that a field's width cut short.

    A Western word that ends in an accent looks like that too, so some character must be whole.
    """
    whole = "".join(text.removesuffix(UNREADABLE) for text in texts)
    is_cut = any(text.endswith(UNREADABLE) for text in texts)
    return UNREADABLE not in whole and not (is_cut and whole.isascii())
