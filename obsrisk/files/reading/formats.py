"""Telling what a file is from its content, and taking a table out of an archive."""

import bz2
import errno
import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from typing import IO, Any

from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.notes import Assumption, Note

_OPENERS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}
TABLES: tuple[str, ...] = (".csv", ".tsv", ".tab", ".xlsx", ".xls", ".ods", ".parquet")
STATISTICAL = ("stata", "spss", "spss portable", "sas", "sas transport")
WORKBOOKS = ("xlsx", "xls", "ods")
PACKED = ("gzip", "bzip2", "xz", "zip")

_HEAD_BYTES = 1024
_SIGNATURES = {
    "stata": rb"<stata_dta>",
    "spss": rb"\$FL[23]",
    "spss portable": rb".{40}ASCII SPSS PORT FILE",
    "sas": rb"\0{12}\xc2\xea\x81\x60",
    "sas transport": rb"HEADER RECORD\*{7}LIB",
    "parquet": rb"PAR1[\x15\x19]",
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
}
# Old Stata files have no signature.
_ENDINGS = {".dta": "stata", ".sav": "spss", ".zsav": "spss", ".por": "spss portable"}

TABLES += (".dta", ".sav", ".zsav", ".por", ".sas7bdat", ".xpt")
_MAY_BE_TABLES = (".txt", ".dat")
_BLOCK = 1 << 20


def unpack_table(path: Path, kind: str, folder: Path, limit: int, notes: list[Note]) -> Path:
    """The one table of a packed file, written into ``folder``."""
    with unpacking(path, kind):
        if kind != "zip":
            with _OPENERS[kind](path) as packed:
                has_own_ending = path.suffix.lower() in TABLES + _MAY_BE_TABLES
                return extract(packed, path.name if has_own_ending else path.stem, folder, limit)
        with zipfile.ZipFile(path) as archive:
            member = _only_table(path, files_of(archive), notes)
            with archive.open(member) as packed:
                return extract(packed, member.filename, folder, limit)


@contextmanager
def unpacking(path: Path, kind: str, hint: str = "") -> Iterator[None]:
    """Turn whatever goes wrong with an archive into a message."""
    try:
        yield
    except (zipfile.BadZipFile, gzip.BadGzipFile, zlib.error, lzma.LZMAError, EOFError):
        raise InputError(
            f"{path.name} is not a whole {kind}: the download was cut off or damaged. Download it "
            f"again. {hint}".strip()
        ) from None
    except (RuntimeError, OSError) as error:  # a password, an unknown compression, a full disk
        is_full = getattr(error, "errno", None) == errno.ENOSPC
        remedy = "Make room in the temporary folder." if is_full else "Unpack it first."
        raise InputError(f"{path.name} cannot be unpacked ({error}). {remedy}") from None


def files_of(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """An archive's members, without folders and what macOS adds."""
    return [
        member
        for member in archive.infolist()
        if not member.is_dir()
        and "__MACOSX" not in member.filename
        and not PurePosixPath(member.filename).name.startswith(".")
    ]


def extract(packed: IO[bytes], name: str, folder: Path, limit: int) -> Path:
    """Copy a stream under a name that cannot leave the folder, and stop at the limit."""
    target = folder / (re.sub(r"[^\w.]", "_", PurePosixPath(name).name)[-80:].lstrip(".") or "_")
    size = 0
    with target.open("wb") as plain:
        while block := packed.read(_BLOCK):
            size += len(block)
            limits.check_size(f"Unpacked, {target.name}", size, limit)
            plain.write(block)
    return target


def _only_table(path: Path, members: list[zipfile.ZipInfo], notes: list[Note]) -> zipfile.ZipInfo:
    def ending_in(endings: tuple[str, ...]) -> list[zipfile.ZipInfo]:
        return [member for member in members if member.filename.lower().endswith(endings)]

    tables = ending_in(TABLES) or ending_in(_MAY_BE_TABLES) or members
    if len(tables) != 1:
        found = listed(member.filename for member in tables) or "nothing"
        raise InputError(f"{path.name} must hold one table, but holds {found}. Unpack it first.")
    if others := [member.filename for member in members if member is not tables[0]]:
        notes.append(
            Assumption(
                advice=f"Read {tables[0].filename!r} from the zip, and not {listed(others)}."
            )
        )
    return tables[0]


_ENDINGS |= {".sas7bdat": "sas", ".xpt": "sas transport", ".parquet": "parquet"}

_SAVE = "Save the table as CSV or xlsx."
_FROM_R = "In R, save the table with write.csv or haven::write_dta."
_UNPACK = "Unpack it first."
_TEXT_START = rb"(\xef\xbb\xbf)?\s*"
_REFUSED = [
    (rb"%PDF-", "a PDF document", _SAVE),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|RIFF....WEBP", "a picture", _SAVE),
    (rb"RD[ABX][23]\n|[AXB]\n\0\0\0[\x02\x03]", "an R data file (rds or RData)", _FROM_R),
    (rb"ARROW1\0|FEA1", "an Arrow or Feather file", "Read it with pandas.read_feather."),
    (rb"SQLite format 3\0", "an SQLite database", "Read it with pandas.read_sql."),
    (rb"....Standard (Jet|ACE) DB", "an Access database", _SAVE),
    (rb"\x89HDF\r\n", "an HDF5 file", _SAVE),
    (rb"MATLAB \d", "a MATLAB file", _SAVE),
    (rb"\x80[\x02-\x05]", "a Python pickle", _SAVE),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "Save it from SAS as sas7bdat or XPORT."),
    (rb"7z\xbc\xaf", "a 7z archive", _UNPACK),
    (rb"Rar!\x1a", "a RAR archive", _UNPACK),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard archive", _UNPACK),
    (rb".{257}ustar[\0 ]", "a tar archive", _UNPACK),
    (rb"\{\\rtf", "an RTF document", _SAVE),
    (_TEXT_START + rb"(?i:<!doctype html|<html|<table|<meta|<head)", "an HTML page", _SAVE),
    (_TEXT_START + rb"<(\?xml|\w+>\s*<|\w+ xmlns)", "an XML file", _SAVE),
    (_TEXT_START + rb'(\[\s*)?\{\s*"|\[\s*\[', "a JSON file", "Read it with pandas.read_json."),
]
_REFUSED_ENDINGS = {
    ".dbf": "a dBase table",
    ".rec": "an Epi Info or EpiData file",
    ".doc": "a Word document",
    ".ppt": "a PowerPoint presentation",
    ".sas7bcat": "a SAS catalogue of formats",
    ".fst": "an R fst file",
    ".orc": "an ORC file",
    ".avro": "an Avro file",
    ".npy": "a NumPy array",
}
_REFUSED_MEMBERS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "xl/workbook.bin": "a binary workbook (xlsb)",
    "Index/Document.iwa": "an Apple Numbers or Pages document",
}


def format_of(path: Path) -> str:
    """One of the formats that we read, or "text". Anything else that is known is refused."""
    with path.open("rb") as handle:
        head = handle.read(_HEAD_BYTES)
    ending = path.suffix.lower()
    found = next((name for name, mark in _SIGNATURES.items() if _opens_with(mark, head)), None)
    if found == "zip":
        return _kind_of_zip(path)
    if ending in _REFUSED_ENDINGS and (found in ("xls", "sas") or not _is_delimited(head)):
        raise _refusal(path, _REFUSED_ENDINGS[ending], _SAVE)
    if found:
        return found
    for mark, what, remedy in _REFUSED:
        if _opens_with(mark, head):
            raise _refusal(path, what, remedy)
    return _ENDINGS.get(ending, "text")


def _opens_with(mark: bytes, head: bytes) -> bool:
    return bool(re.match(mark, head, re.DOTALL))


def _is_delimited(head: bytes) -> bool:
    return b"\0" not in head and bool(re.match(rb"[^\n]*[,;\t]", head))


def _kind_of_zip(path: Path) -> str:
    """Workbooks and documents are zip archives too."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = set(archive.namelist())
            kind = archive.open("mimetype").read(100) if "mimetype" in members else b""
    except (zipfile.BadZipFile, RuntimeError, NotImplementedError):
        return {".xlsx": "xlsx", ".xlsm": "xlsx", ".ods": "ods"}.get(path.suffix.lower(), "zip")
    for member, what in _REFUSED_MEMBERS.items():
        if member in members:
            raise _refusal(path, what, _SAVE)
    if b"opendocument.spreadsheet" in kind:
        return "ods"
    if b"opendocument" in kind:
        raise _refusal(path, "an OpenDocument text or presentation", _SAVE)
    is_workbook = "[Content_Types].xml" in members or path.suffix.lower() == ".xlsx"
    return "xlsx" if is_workbook else "zip"


def _refusal(path: Path, what: str, remedy: str) -> InputError:
    return InputError(f"{path.name} is {what}, which obsrisk does not read. {remedy}")
