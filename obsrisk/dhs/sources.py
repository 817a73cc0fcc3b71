"""A survey file or frame, as blocks of rows."""

import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from obsrisk.core.columns import as_frame, source_notes
from obsrisk.errors import InputError, listed
from obsrisk.files import limits, statistical
from obsrisk.files.reading import existing_file, read_table
from obsrisk.notes import Note

WHICH_FILE = "Use the women's recode (IR) in Stata or SPSS format, named like ZZIR62DT.zip."
_ROWS_PER_BLOCK = 100_000


@dataclass(frozen=True)
class Source:
    name: str
    columns: Sequence[str]
    labels: Mapping[str, Mapping[Any, str]]
    blocks: Callable[[Sequence[str]], Iterator[pd.DataFrame]]
    notes: Sequence[Note] = ()


@contextmanager
def opened(
    source: str | PathLike[str] | pd.DataFrame, options: Mapping[str, Any]
) -> Iterator[Source]:
    """``options`` are those of ``read_table``, for a survey saved as CSV or xlsx."""
    if isinstance(source, pd.DataFrame):
        yield _of_frame(as_frame(source), "The table")
        return
    with ExitStack() as stack:
        path = existing_file(source)
        limits.check_size(path.name, path.stat().st_size, limits.SURVEY_BYTES)
        with path.open("rb") as handle:
            zipped = handle.read(2) == b"PK" or path.suffix.lower() == ".zip"
        if zipped and path.suffix.lower() != ".xlsx":
            path = _unpacked(path, Path(stack.enter_context(tempfile.TemporaryDirectory())))
        if statistical.kind_of(path):
            names, labels = statistical.describe(path)
            yield Source(
                path.name, names, labels, lambda c: statistical.chunks(path, c, len(names))
            )
        else:
            yield _of_frame(read_table(path, **options), path.name)


def _of_frame(frame: pd.DataFrame, name: str) -> Source:
    stored = frame.attrs.get("codes", {})
    labels = {k: {code: label for label, code in v.items()} for k, v in stored.items()}

    def blocks(columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        for start in range(0, len(frame), _ROWS_PER_BLOCK):
            block = frame.iloc[start : start + _ROWS_PER_BLOCK][list(columns)]
            block.attrs = {}
            worded = [c for c in columns if c in stored and block[c].dtype.kind not in "fiu"]
            yield block.assign(**{c: block[c].astype(object).map(stored[c]) for c in worded})

    labels |= frame.attrs.get("labels", {})
    return Source(name, list(frame.columns), labels, blocks, source_notes(frame))


def _unpacked(path: Path, folder: Path) -> Path:
    """The one data file of a zip, under a name that cannot leave the folder."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [m for m in archive.infolist() if "__MACOSX" not in m.filename]
            size = sum(member.file_size for member in members)
            limits.check_size(f"Unpacked, {path.name}", size, limits.SURVEY_BYTES)
            data = [m for m in members if m.filename.lower().endswith((".dta", ".sav"))]
            women = [m for m in data if PurePosixPath(m.filename).name[2:4].upper() == "IR"]
            if len(data := women or data) != 1:
                found = listed(m.filename for m in data or members) or "nothing"
                fault = "several data files" if data else "no Stata (.dta) or SPSS (.sav) data"
                raise InputError(f"{path.name} holds {fault}: {found}. {WHICH_FILE}")
            target = folder / re.sub(r"[^\w.]", "_", PurePosixPath(data[0].filename).name)[-80:]
            with archive.open(data[0]) as packed, target.open("wb") as plain:
                shutil.copyfileobj(packed, plain, 1 << 20)
            return target
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError(
            f"{path.name} is not a whole zip: the download was cut off or damaged. Download it "
            f"again. {WHICH_FILE}"
        ) from None
    except (RuntimeError, OSError) as error:  # a password, an unknown compression, a full disk
        raise InputError(f"{path.name} cannot be unpacked ({error}). Unzip it first.") from None
