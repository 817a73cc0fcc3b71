"""Stata, SPSS and SAS files."""

import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk.errors import InputError, silenced
from obsrisk.files.formats import format_of
from obsrisk.notes import Assumption, Note

_CELLS_PER_CHUNK = 20_000_000
_READERS = {
    "stata": "read_dta",
    "spss": "read_sav",
    "spss portable": "read_por",
    "sas": "read_sas7bdat",
    "sas transport": "read_xport",
}


class _WrongEncoding(InputError):
    """The file is sound, but its text is not in the encoding that it states."""


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with silenced():
            yield
    except MemoryError:
        raise
    except Exception as error:  # both readers raise many kinds of error on a damaged file
        if isinstance(error, UnicodeError) or re.search("encoding|character set", str(error)):
            raise _WrongEncoding(
                f"The text in {path.name} cannot be decoded ({error}). Name its code page with "
                "encoding= (--encoding), such as 'cp1252'."
            ) from None
        raise InputError(
            f"{path.name} is damaged or cut off ({error}). Download or save it again."
        ) from None


def _read(path: Path, **options: Any) -> tuple[pd.DataFrame, Any]:
    """Dates stay numbers, since pyreadstat knows only some of their formats."""
    import pyreadstat

    reader = getattr(pyreadstat, _READERS[format_of(path)])
    with _readable(path):
        return reader(str(path), disable_datetime_conversion=True, **options)


def read_whole(path: Path, encoding: str | None, notes: list[Note]) -> tuple[pd.DataFrame, Any]:
    """Every column as it is stored, with the codes for missing values, and its description."""
    kind = format_of(path)
    if kind == "spss portable":
        return _read(path)
    options = {} if kind == "sas transport" else {"user_missing": True}
    try:
        return _read(path, encoding=encoding, **options)
    except _WrongEncoding:
        if encoding:
            raise
    whole = _read(path, encoding="cp1252", **options)
    notes.append(
        Assumption(
            "The file's text is not in the encoding that it states, and was read as cp1252. If "
            "labels look wrong, name its code page with encoding= (--encoding)."
        )
    )
    return whole


def describe(
    path: Path, encoding: str | None
) -> tuple[list[str], dict[str, dict[Any, str]], dict[str, str]]:
    """Column names, value labels and variable labels, without reading the rows."""
    meta = _read(path, metadataonly=True, encoding=encoding)[1]
    return meta.column_names, meta.variable_value_labels, meta.column_names_to_labels


def chunks(
    path: Path, columns: Sequence[str], width: int, encoding: str | None
) -> Iterator[pd.DataFrame]:
    """Some columns as codes, a block of rows at a time. ``width`` counts the file's columns."""
    if format_of(path) == "spss":
        size, offset = max(1, 2 * _CELLS_PER_CHUNK // len(columns)), 0
        while True:
            rows = {"row_offset": offset, "row_limit": size}
            block = _read(path, usecols=list(columns), encoding=encoding, **rows)[0]
            if len(block):
                yield block
            if len(block) < size:
                return
            offset += size
    # pandas reads Stata files several times faster than pyreadstat.
    with pd.read_stata(
        path,
        columns=list(columns),
        convert_categoricals=False,
        convert_dates=False,
        chunksize=max(1, 5 * _CELLS_PER_CHUNK // width),
    ) as reader:
        while True:
            with _readable(path):
                block = next(reader, None)
            if block is None:
                return
            yield block


def labelled(codes: pd.Series, labels: Mapping[Any, str]) -> pd.Series:
    """Codes as categories in code order. Codes that share a label stay apart."""
    values = sorted(codes.dropna().unique())
    names = [str(labels.get(v, v if isinstance(v, str) else f"{v:.15g}")).strip() for v in values]
    repeats = Counter(names)
    names = [
        f"{name} ({value if isinstance(value, str) else int(value)})" if repeats[name] > 1 else name
        for name, value in zip(names, values, strict=True)
    ]
    positions = pd.Index(values).get_indexer(codes)
    return pd.Series(pd.Categorical.from_codes(positions, names), index=codes.index)
