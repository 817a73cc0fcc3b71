"""Stata and SPSS files."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import pandas as pd

from obsrisk.errors import InputError, silenced
from obsrisk.notes import Assumption, Note

_CELLS_PER_CHUNK = 20_000_000


def kind_of(path: Path) -> str | None:
    """'stata' or 'spss', from the file's first bytes or else its ending."""
    with path.open("rb") as handle:
        head = handle.read(11)
    if head.startswith((b"$FL2", b"$FL3")):
        return "spss"
    if head == b"<stata_dta>":
        return "stata"
    return {".dta": "stata", ".sav": "spss", ".zsav": "spss"}.get(path.suffix.lower())


@contextmanager
def _readable(path: Path) -> Iterator[None]:
    try:
        with silenced():
            yield
    except MemoryError:
        raise
    except Exception as error:  # both readers raise many kinds of error on a damaged file
        raise InputError(
            f"{path.name} is damaged or cut off ({error}). Download or save it again."
        ) from None


def _read(path: Path, **options: Any) -> tuple[pd.DataFrame, Any]:
    import pyreadstat

    reader: Any = pyreadstat.read_sav if kind_of(path) == "spss" else pyreadstat.read_dta
    with _readable(path):
        return reader(str(path), **options)


def describe(path: Path) -> tuple[list[str], dict[str, dict[Any, str]]]:
    """Column names and value labels, without reading the rows."""
    meta = _read(path, metadataonly=True)[1]
    return meta.column_names, meta.variable_value_labels


def chunks(path: Path, columns: Sequence[str], width: int) -> Iterator[pd.DataFrame]:
    """Some columns as codes, a block of rows at a time. ``width`` counts the file's columns."""
    if kind_of(path) == "spss":
        size, offset = max(1, 2 * _CELLS_PER_CHUNK // len(columns)), 0
        while True:
            block = _read(path, usecols=list(columns), row_offset=offset, row_limit=size)[0]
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


def read_statistical(path: Path, encoding: str | None, notes: list[Note]) -> pd.DataFrame:
    """The whole file. A column whose every value has a label shows its labels."""
    frame, meta = _read(path, encoding=encoding)
    codes: dict[str, dict[str, Any]] = {}
    for name in frame:
        column, labels = frame[name], meta.variable_value_labels.get(name, {})
        present = column.dropna().unique()
        named = [value for value in present if value in labels]
        if named and len(named) == len(present):
            frame[name] = labelled(column, labels)
            codes[name] = dict(zip(frame[name].cat.categories, sorted(present), strict=True))
            continue
        if named:
            meanings = "; ".join(f"{value} = {labels[value]}" for value in sorted(named)[:5])
            notes.append(
                Assumption(
                    f"Column {name!r} was kept as numbers, but some have labels ({meanings}). "
                    "Set any that mean 'missing' to missing."
                )
            )
        if column.dtype == object:
            frame[name] = column.map(lambda v: (v.strip() or None) if isinstance(v, str) else v)
        elif column.dtype.kind == "f" and ((column % 1 == 0) & (column.abs() < 2**53)).all():
            frame[name] = column.astype("int64")
    if codes:
        frame.attrs["codes"] = codes
    return frame
