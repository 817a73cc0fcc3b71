"""A survey file or frame, as blocks of rows."""

import tempfile
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from obsrisk.core.columns import as_frame, source_notes
from obsrisk.errors import InputError, listed
from obsrisk.files import formats, limits, packed, statistical
from obsrisk.files.options import Options
from obsrisk.files.reading import existing_file, read_table
from obsrisk.files.source import file_rows, remember
from obsrisk.notes import Assumption, Note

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
    if not isinstance(source, str | PathLike):
        yield _of_frame(as_frame(source), "The table")
        return
    with ExitStack() as stack:
        path = existing_file(source)
        limits.check_size(path.name, path.stat().st_size, limits.SURVEY_BYTES)
        notes: list[Note] = []
        if formats.format_of(path) in formats.PACKED or path.suffix.lower() == ".zip":
            path = _unpacked(path, Path(stack.enter_context(tempfile.TemporaryDirectory())), notes)
        if formats.format_of(path) not in ("stata", "spss"):
            yield _of_frame(read_table(path, **options), path.name)
            return
        given = Options(**options)
        if given.missing is not None:
            raise InputError("missing= does not apply to a recode, which has DHS's own codes.")
        if unused := given.given():
            notes.append(Assumption(f"A recode has no use for the option {listed(unused)}."))
        names, labels = statistical.describe(path)
        yield Source(path.name, names, labels, partial(_blocks_of_file, path, len(names)), notes)


def _blocks_of_file(path: Path, width: int, columns: Sequence[str]) -> Iterator[pd.DataFrame]:
    first_row = 1
    for block in statistical.chunks(path, columns, width):
        yield _placed(block, pd.RangeIndex(first_row, first_row + len(block)))
        first_row += len(block)


def _placed(block: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """A block that knows its rows of the file, so that an error can name them."""
    block.index = pd.RangeIndex(len(block))
    remember(block, rows, unread={})
    return block


def _of_frame(frame: pd.DataFrame, name: str) -> Source:
    stored = frame.attrs.get("codes", {})
    labels = {k: {code: label for label, code in v.items()} for k, v in stored.items()}

    def blocks(columns: Sequence[str]) -> Iterator[pd.DataFrame]:
        rows = file_rows(frame[columns[0]])
        for start in range(0, len(frame), _ROWS_PER_BLOCK):
            part = slice(start, start + _ROWS_PER_BLOCK)
            block = frame.iloc[part][list(columns)]
            block.attrs = {}
            worded = [c for c in columns if c in stored and block[c].dtype.kind not in "fiu"]
            block = block.assign(**{c: block[c].astype(object).map(stored[c]) for c in worded})
            yield block if rows is None else _placed(block, pd.Index(rows[part]))

    labels |= frame.attrs.get("labels", {})
    return Source(name, list(frame.columns), labels, blocks, source_notes(frame))


def _unpacked(path: Path, folder: Path, notes: list[Note]) -> Path:
    """The women's recode of a zip as DHS gives it, or else the one table of any packed file."""
    kind = formats.format_of(path)
    if kind in formats.PACKED and kind != "zip":
        return packed.unpack_table(path, kind, folder, limits.SURVEY_BYTES, notes)
    with packed.unpacking(path, "zip", WHICH_FILE), zipfile.ZipFile(path) as archive:
        members = packed.files_of(archive)
        size = sum(member.file_size for member in members)
        limits.check_size(f"Unpacked, {path.name}", size, limits.SURVEY_BYTES)
        data = [m for m in members if m.filename.lower().endswith((".dta", ".sav"))]
        data = data or [m for m in members if m.filename.lower().endswith(packed.TABLES)]
        women = [m for m in data if PurePosixPath(m.filename).name[2:4].upper() == "IR"]
        if len(data := women or data) != 1:
            found = listed(m.filename for m in data or members) or "nothing"
            fault = "several data files" if data else "no Stata (.dta) or SPSS (.sav) data"
            raise InputError(f"{path.name} holds {fault}: {found}. {WHICH_FILE}")
        with archive.open(data[0]) as stream:
            return packed.extract(stream, data[0].filename, folder, limits.SURVEY_BYTES)
