"""A survey's files or frames, each as blocks of rows."""

import tempfile
import zipfile
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from os import PathLike
from pathlib import Path, PurePath, PurePosixPath
from typing import Any, TypeAlias

import pandas as pd

from obsrisk.core.user_table import as_frame, source_notes
from obsrisk.dhs.recode.phases import WHICH_FILE
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.files.labels import codes_of_table
from obsrisk.files.read_table import existing_file, read_table
from obsrisk.files.reading import formats, statistical
from obsrisk.files.reading.options import Options
from obsrisk.files.reading.source import file_rows, recall, remember
from obsrisk.notes import Assumption, Note

_ROWS_PER_BLOCK = 100_000
_MICS_FILES = ("wm", "bh", "mm")  # women, birth histories, siblings
_DATA = (".dta", ".sav")

Given: TypeAlias = str | PathLike[str] | pd.DataFrame | Sequence[Any]


@dataclass(frozen=True)
class SurveyFile:
    name: str
    columns: Sequence[Hashable]
    labels: Mapping[Any, Mapping[Any, str]]
    blocks: Callable[[Sequence[Hashable]], Iterator[pd.DataFrame]]
    notes: Sequence[Note] = ()
    variable_labels: Mapping[Any, str] = field(default_factory=dict)


@contextmanager
def opened(source: Given, options: Mapping[str, Any]) -> Iterator[list[SurveyFile]]:
    """One recode, or the files of a MICS survey.

    ``options`` are those of ``read_table``, for a survey saved as CSV or xlsx.
    """
    if isinstance(source, list | tuple):
        parts = list(source)
    elif isinstance(source, str | PathLike):
        parts = _with_companions(Path(source).expanduser())
    else:
        parts = [source]
    if not parts:
        raise InputError(f"The list of files is empty. {WHICH_FILE}")
    with ExitStack() as stack:
        yield [file for part in parts for file in _open(part, options, stack)]


def _with_companions(path: Path) -> list[Any]:
    """A file. For a folder, or a file that is named as MICS names them, the MICS files there."""
    if path.is_dir():
        if not (files := _mics_files([file for file in path.iterdir() if file.is_file()])):
            raise InputError(f"{path} is a folder, with no bh.sav, wm.sav or mm.sav. {WHICH_FILE}")
        return files
    if not _mics_files([existing_file(path)]):
        return [path]
    beside = [file for file in path.parent.iterdir() if file.suffix.lower() == path.suffix.lower()]
    return _mics_files(beside)


def _mics_files(paths: Sequence[PurePath]) -> list[Any]:
    data = [path for path in paths if path.suffix.lower() in _DATA]
    return sorted(path for path in data if path.stem.lower() in _MICS_FILES)


def _open(source: Any, options: Mapping[str, Any], stack: ExitStack) -> list[SurveyFile]:
    if not isinstance(source, str | PathLike):
        return [_of_frame(as_frame(source), "The table")]
    path = existing_file(source)
    limits.check_size(path.name, path.stat().st_size, limits.SURVEY_BYTES)
    if formats.format_of(path) not in formats.PACKED and path.suffix.lower() != ".zip":
        return [_of_file(path, options)]
    notes: list[Note] = []
    folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    files = [_of_file(file, options) for file in _unpacked(path, folder, notes)]
    return [replace(file, notes=[*notes, *file.notes]) for file in files]


def _of_file(path: Path, options: Mapping[str, Any]) -> SurveyFile:
    if formats.format_of(path) not in ("stata", "spss") or options.get("codebook") is not None:
        return _of_frame(read_table(path, **options), path.name)
    given = Options(**{name: value for name, value in options.items() if name != "codebook"})
    if given.missing is not None:
        raise InputError("missing= does not apply to a recode, which has DHS's own codes.")
    notes: list[Note] = []
    if unused := [option for option in given.given() if option != "encoding"]:
        notes.append(Assumption(advice=f"A recode has no use for the option {listed(unused)}."))
    names, labels, variable_labels = statistical.describe(path, given.encoding)
    blocks = partial(_blocks_of_file, path, len(names), given.encoding)
    return SurveyFile(path.name, names, labels, blocks, notes, variable_labels)


def _blocks_of_file(
    path: Path, width: int, encoding: str | None, columns: Sequence[Any]
) -> Iterator[pd.DataFrame]:
    first_row = 1
    for block in statistical.chunks(path, columns, width, encoding):
        yield _placed(block, pd.RangeIndex(first_row, first_row + len(block)))
        first_row += len(block)


def _placed(block: pd.DataFrame, rows: pd.Index) -> pd.DataFrame:
    """A block that knows its rows of the file, so that an error can name them."""
    block.index = pd.RangeIndex(len(block))
    remember(block, rows, unread={})
    return block


def _of_frame(frame: pd.DataFrame, name: str) -> SurveyFile:
    stored = codes_of_table(frame)
    labels = {k: {code: label for label, code in v.items()} for k, v in stored.items()}

    def blocks(columns: Sequence[Any]) -> Iterator[pd.DataFrame]:
        rows = file_rows(frame[columns[0]])
        for start in range(0, len(frame), _ROWS_PER_BLOCK):
            part = slice(start, start + _ROWS_PER_BLOCK)
            block = frame.iloc[part][list(columns)]
            block.attrs = {}
            worded = [c for c in columns if c in stored and block[c].dtype.kind not in "fiu"]
            block = block.assign(**{c: block[c].astype(object).map(stored[c]) for c in worded})
            yield block if rows is None else _placed(block, pd.Index(rows[part]))

    labels |= frame.attrs.get("labels", {})
    variable_labels = recall(frame, "column_labels", {})
    return SurveyFile(
        name, list(frame.columns), labels, blocks, source_notes(frame), variable_labels
    )


def _unpacked(path: Path, folder: Path, notes: list[Note]) -> list[Path]:
    """The women's recode or MICS's files from a zip, or else the one table of any packed file."""
    kind = formats.format_of(path)
    if kind in formats.PACKED and kind != "zip":
        return [formats.unpack_table(path, kind, folder, limits.SURVEY_BYTES, notes)]
    with formats.unpacking(path, "zip", WHICH_FILE), zipfile.ZipFile(path) as archive:
        members = formats.files_of(archive)
        size = sum(member.file_size for member in members)
        limits.check_size(f"Unpacked, {path.name}", size, limits.SURVEY_BYTES)
        files = []
        for name in _members_to_read(path.name, [member.filename for member in members]):
            with archive.open(name) as stream:
                files.append(formats.extract(stream, name, folder, limits.SURVEY_BYTES))
        return files


def _members_to_read(archive: str, names: list[str]) -> list[str]:
    data = [name for name in names if name.lower().endswith(_DATA)]
    data = data or [name for name in names if name.lower().endswith(formats.TABLES)]
    of_mics = [name for name in data if _mics_files([PurePosixPath(name)])]
    each_once = len({PurePosixPath(name).stem.lower() for name in of_mics}) == len(of_mics)
    if of_mics and each_once:
        return of_mics
    women = [name for name in data if PurePosixPath(name).name[2:4].upper() == "IR"]
    if len(data := women or data) != 1:
        fault = "several data files" if data else "no Stata (.dta) or SPSS (.sav) data"
        found = listed(data or names) or "nothing"
        raise InputError(f"{archive} holds {fault}: {found}. {WHICH_FILE}")
    return data
