"""A recode's wide rows to a table of women and a long table for each history, a block at a time."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.dhs.sources import WHICH_FILE, Source
from obsrisk.dhs.variables import CALENDAR, GROUPING, HISTORIES, REQUIRED, WOMEN
from obsrisk.errors import InputError

# The file's name for each variable and slot: {("b3", 1): "B3$01", ("v005", None): "V005"}.
Columns = Mapping[tuple[str, int | None], str]
_KEPT_IF_EMPTY = ("woman", "b6", "b7", "mm8")  # those of deaths are empty if nobody died
_CALENDAR_MONTHS = 120


class Reshaped(NamedTuple):
    tables: dict[str, pd.DataFrame]
    calendar: Array | None
    labels: dict[str, dict[Any, str]]  # each variable's value labels


def reshape(
    file: Source,
    columns: Columns,
    extra: Sequence[str],
    row_per_birth: bool,
    progress: Callable[[str], None] | None,
) -> Reshaped:
    """Read the usual variables, and the ``extra`` ones."""
    used = _columns_to_read(columns, extra, row_per_birth)
    extra_of_births = {code for code, slot in used if code in extra and _is_of_births(code, slot)}
    histories = HISTORIES | {"births": (*HISTORIES["births"], *sorted(extra_of_births))}
    of_women = {
        code: name
        for (code, slot), name in used.items()
        if not slot and code not in histories["births"]
    }
    may_be_text = GROUPING | (set(extra) - WOMEN) | {"caseid"}

    blocks: dict[str, list[pd.DataFrame]] = {table: [] for table in ("women", *histories)}
    calendars = []
    rows_read = 0
    for block in file.blocks(list(used.values())):
        women = {
            code: block[name].array if code in may_be_text else _codes(block[name])
            for code, name in of_women.items()
        }
        for code in REQUIRED:
            remedy = f"Every woman has one. {WHICH_FILE}"
            refuse(block[of_women[code]], ~(women[code] >= 0), "is missing or negative", remedy)
        blocks["women"].append(pd.DataFrame(women))
        for table, variables in histories.items():
            available = {} if row_per_birth and table != "births" else used
            blocks[table].append(_history(block, available, variables, first_woman=rows_read))
        if (CALENDAR, 1) in used and not row_per_birth:
            calendars.append(_calendar(block[used[CALENDAR, 1]]))
        rows_read += len(block)
        if progress:
            progress(f"Read {rows_read:,} rows")
    if not rows_read:
        raise InputError(f"{file.name} has no rows. {WHICH_FILE}")

    # Each table's blocks are let go as soon as they are joined.
    tables = {table: pd.concat(blocks.pop(table), ignore_index=True) for table in list(blocks)}
    if row_per_birth:
        tables["women"] = _mothers(tables["women"], tables["births"])
    labels = {
        code: dict(file.labels[name]) for (code, _), name in used.items() if name in file.labels
    }
    for frame in tables.values():
        _make_numeric(frame, labels)
    is_filled = any(part.any() for part in calendars)
    return Reshaped(tables, np.concatenate(calendars) if is_filled else None, labels)


def _columns_to_read(columns: Columns, extra: Sequence[str], row_per_birth: bool) -> Columns:
    wanted = {*WOMEN, *extra, *(code for codes in HISTORIES.values() for code in codes)}
    if row_per_birth:
        wanted |= {"caseid", "v002", "v003"}  # to tell the mothers apart
    return {
        (code, slot): name
        for (code, slot), name in columns.items()
        if code in wanted or (code, slot) == (CALENDAR, 1)
    }


def _is_of_births(code: str, slot: int | None) -> bool:
    """Birth history (b) and maternity (m) variables are, and any with slots but siblings' (mm)."""
    return not code.startswith("mm") and (bool(slot) or code.startswith(("b", "m")))


def _codes(column: pd.Series, dtype: type = float) -> Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy(dtype)
    values = pd.to_numeric(column.astype(object), errors="coerce")
    remedy = "Give dhs.read the file itself, or read it with convert_categoricals=False."
    refuse(column, values.isna() & column.notna(), "holds labels in place of codes", remedy)
    return values.to_numpy(dtype, na_value=np.nan)


def _history(
    block: pd.DataFrame, columns: Columns, variables: Sequence[str], first_woman: int
) -> pd.DataFrame:
    """Slots side by side to a row for each slot that has one of the first two variables."""
    slots = sorted({slot or 0 for code, slot in columns if code in variables[:2]})

    def by_woman_and_slot(code: str) -> Array:
        values = np.full((len(block), len(slots)), np.nan, dtype=np.float32)
        for i, slot in enumerate(slots):
            if (name := columns.get((code, slot or None))) is not None:
                values[:, i] = _codes(block[name], np.float32)
        return values

    in_use = ~np.isnan(by_woman_and_slot(variables[0])) | ~np.isnan(by_woman_and_slot(variables[1]))
    woman, _ = np.nonzero(in_use)
    table = {"woman": (woman + first_woman).astype(np.int32)}
    if slots:
        in_file = {code for code, _ in columns}
        table |= {code: by_woman_and_slot(code)[in_use] for code in variables if code in in_file}
    return pd.DataFrame(table)


def _calendar(column: pd.Series) -> Array:
    """Without its leading blanks, so that it reads alike whether or not a file kept them."""
    texts = [t.strip().encode("ascii", "replace") if isinstance(t, str) else b"" for t in column]
    return np.array(texts, dtype=f"S{_CALENDAR_MONTHS}").view(np.uint8).reshape(len(texts), -1)


def _mothers(rows: pd.DataFrame, births: pd.DataFrame) -> pd.DataFrame:
    """From a row for each birth, one for each mother, to which her births then point."""
    if "caseid" in rows or {"v001", "v002", "v003"} <= set(rows):
        # Other columns may differ between a mother's births, and then keep her rows apart.
        alike = rows.groupby(list(rows), sort=False, dropna=False, observed=True)
        mother = alike.ngroup().to_numpy()
        births["woman"] = mother[births["woman"]]
        _, first_row = np.unique(mother, return_index=True)
        rows = rows.iloc[first_row]
    return rows.drop(columns="caseid", errors="ignore").reset_index(drop=True)


def _make_numeric(table: pd.DataFrame, labels: dict[str, dict[Any, str]]) -> None:
    """Drop empty variables, and turn text into codes with labels."""
    for code in list(table):
        column = table[code]
        if column.isna().all() and code not in _KEPT_IF_EMPTY:
            del table[code]
        elif column.dtype.kind not in "fiub":
            codes, levels = pd.factorize(column, sort=column.dtype == "category")
            table[code] = np.where(codes < 0, np.nan, codes)
            labels[code] = dict(enumerate(levels))
        elif not isinstance(column.dtype, np.dtype):
            table[code] = _codes(column)
