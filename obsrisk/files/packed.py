"""Taking a table out of a zip, gzip, bzip2 or xz file."""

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
    """Its members, without folders and what macOS adds."""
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
            Assumption(f"Read {tables[0].filename!r} from the zip, and not {listed(others)}.")
        )
    return tables[0]
