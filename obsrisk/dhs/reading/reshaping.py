"""A recode's wide rows to a table of women and a long table for each history, a block at a time."""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import refuse
from obsrisk.dhs.reading.sources import SurveyFile
from obsrisk.dhs.recode.phases import WHICH_FILE
from obsrisk.dhs.recode.variables import (
    CALENDAR,
    GROUPING,
    HISTORIES,
    LOSSES,
    MATERNITY,
    REQUIRED,
    WOMEN,
    is_column,
    parse,
)
from obsrisk.errors import InputError

# The file's name for each key and slot: {("b3", 1): "B3$01", ("v005", None): "V005"}.
Columns = Mapping[tuple[str, int | None], Hashable]
PLACES = ("woman", "slot", "record")  # where a row stands, and not what it says
_KEPT_IF_EMPTY = (*PLACES, "b6", "b7", "mm8")  # those of deaths are empty if nobody died
_HISTORY_OF = {"b": "births", "mm": "siblings", "p": "pregnancies"}
_OF_HOUSEHOLD_MEMBERS = ("hv", "ha", "hb", "hc", "hml", "sh")
_CALENDAR_MONTHS = 120


@dataclass
class Reshaped:
    """The ``tables`` are "women", "births", "siblings" and "pregnancies".

    ``items`` are other slots, by the letters that open their names: "m" has maternity care. Each
    row has its ``woman``, its ``slot``, and its ``record`` of the file, counted from 1.
    """

    tables: dict[str, pd.DataFrame]
    kind: str  # "IR" if it has every woman, "BR" or "GR" if only mothers, "MM" if only siblings
    items: dict[str, pd.DataFrame] = field(default_factory=dict)
    calendar: Array | None = None
    labels: dict[str, dict[Any, str]] = field(default_factory=dict)  # each key's value labels
    knows_mothers: bool = True  # else each birth stands as if it had a mother of its own
    worded: set[str] = field(default_factory=set)  # keys that were text, and have our own codes


def has_row_per_event(file: SurveyFile) -> bool:
    """Whether a row is a birth or a pregnancy, and not a woman."""
    return not {("b3", None), ("p32", None)}.isdisjoint(map(parse, file.columns))


def whole_columns(row_per_event: bool) -> set[str]:
    """The variables that are always read, and that have no slots in such a file."""
    if row_per_event:
        return {*WOMEN, "caseid", *HISTORIES["births"], *HISTORIES["pregnancies"], *MATERNITY}
    return set(WOMEN)


def reshape(
    file: SurveyFile, extra: Mapping[str, Hashable | None], progress: Callable[[str], None] | None
) -> Reshaped:
    """Read the usual variables, and the ``extra`` keys: each a column, or else a name of slots."""
    row_per_event = has_row_per_event(file)
    slotted = _slotted_variables(file, [key for key in extra if not is_column(key)], row_per_event)
    used = _columns_to_read(file, slotted, row_per_event)
    used |= {(key, None): column for key, column in extra.items() if is_column(key)}
    in_histories = {code for codes in slotted.values() for code in codes}
    of_women = {key: name for (key, slot), name in used.items() if not slot}
    of_women = {key: name for key, name in of_women.items() if key not in in_histories}

    blocks: dict[str, list[pd.DataFrame]] = {table: [] for table in ("women", *slotted)}
    calendars = []
    rows_read = 0
    for block in file.blocks(list(dict.fromkeys(used.values()))):
        blocks["women"].append(_women(block, of_women, first_woman=rows_read))
        for table, variables in slotted.items():
            markers = variables[:2] if table in HISTORIES else variables
            blocks[table].append(_history(block, used, variables, markers, first_woman=rows_read))
        if (CALENDAR, 1) in used:
            calendars.append(_calendar(block[used[CALENDAR, 1]]))
        rows_read += len(block)
        if progress:
            progress(f"Read {rows_read:,} rows")
    if not rows_read:
        raise InputError(f"{file.name} has no rows. {WHICH_FILE}")

    # Each table's blocks are let go as soon as they are joined.
    tables = {table: pd.concat(blocks.pop(table), ignore_index=True) for table in list(blocks)}
    items = {family: tables.pop(family) for family in slotted if family not in HISTORIES}
    labels = {
        key: dict(file.labels[name]) for (key, _), name in used.items() if name in file.labels
    }
    is_filled = any(part.any() for part in calendars)
    calendar = np.concatenate(calendars) if is_filled else None
    reshaped = Reshaped(tables, "IR", items, calendar, labels)
    if row_per_event:
        reshaped.kind = _births_or_pregnancies(tables)
        reshaped.knows_mothers = _identifies_mothers(tables["women"])
        _gather_mothers(reshaped)
    make_numeric(reshaped)
    return reshaped


def _slotted_variables(
    file: SurveyFile, extra: Sequence[str], row_per_event: bool
) -> dict[str, list[str]]:
    """The variables of each history, and of each family of other slots."""
    slotted = {table: list(codes) for table, codes in HISTORIES.items()}
    if row_per_event:
        slotted["births"] += [*MATERNITY, *(c for c in HISTORIES["pregnancies"] if c in extra)]
        return slotted
    slotted["m"] = list(MATERNITY)
    with_slots = {code for code, slot in map(parse, file.columns) if slot}
    usual = {CALENDAR, *(code for codes in slotted.values() for code in codes)}
    for code in sorted(set(extra) & with_slots - usual):
        letters = re.split(r"\d", code)[0]
        if letters in _OF_HOUSEHOLD_MEMBERS:
            raise InputError(
                f"The slots of {code} are members of the household, and not births. Name one "
                f"column, such as {code}_01."
            )
        slotted.setdefault(_HISTORY_OF.get(letters, letters), [f"{letters}idx"]).append(code)
    return slotted


def _columns_to_read(
    file: SurveyFile, slotted: Mapping[str, Sequence[str]], row_per_event: bool
) -> dict[tuple[str, int | None], Hashable]:
    whole = whole_columns(row_per_event)
    in_slots = set() if row_per_event else {code for codes in slotted.values() for code in codes}
    used = {}
    for name in file.columns:
        code, slot = parse(name)
        is_calendar = (code, slot) == (CALENDAR, 1) and not row_per_event
        if is_calendar or code in (in_slots if slot else whole):
            used[code, slot] = name
    return used


def _women(block: pd.DataFrame, columns: Mapping[str, Hashable], first_woman: int) -> pd.DataFrame:
    women: dict[str, Any] = {"record": first_woman + np.arange(1, len(block) + 1, dtype=np.int32)}
    for key, name in columns.items():
        may_be_text = is_column(key) or key in GROUPING or key == "caseid"
        women[key] = block[name].array if may_be_text else codes_of(block[name])
    remedy = f"Every woman has one. After a merge, keep only the rows of women. {WHICH_FILE}"
    for code in REQUIRED:
        refuse(block[columns[code]], ~(women[code] >= 0), "is missing or negative", remedy)
    return pd.DataFrame(women)


def codes_of(column: pd.Series, dtype: type = float) -> Array:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind != "O":
        return column.to_numpy(dtype)
    values = pd.to_numeric(column.astype(object), errors="coerce")
    remedy = "Give dhs.read the file itself, or read it with convert_categoricals=False."
    refuse(column, values.isna() & column.notna(), "holds labels in place of codes", remedy)
    return values.to_numpy(dtype, na_value=np.nan)


def _history(
    block: pd.DataFrame,
    columns: Columns,
    variables: Sequence[str],
    markers: Sequence[str],
    first_woman: int,
) -> pd.DataFrame:
    """Slots side by side to a row for each slot that has any of the ``markers``."""
    slots = sorted({slot or 0 for code, slot in columns if code in markers})
    in_file = {code for code, _ in columns}

    def by_woman_and_slot(code: str) -> Array:
        values = np.full((len(block), len(slots)), np.nan, dtype=np.float32)
        for i, slot in enumerate(slots):
            if (name := columns.get((code, slot or None))) is not None:
                values[:, i] = codes_of(block[name], np.float32)
        return values

    in_use = np.zeros((len(block), len(slots)), dtype=bool)
    for code in in_file.intersection(markers):
        values = by_woman_and_slot(code)
        in_use |= values > 0 if code == "bidx" else ~np.isnan(values)  # 0 stands for no birth
    row, place = np.nonzero(in_use)
    woman = (row + first_woman).astype(np.int32)
    table = {"woman": woman, "slot": np.array(slots, dtype=np.int8)[place], "record": woman + 1}
    if slots:
        table |= {code: by_woman_and_slot(code)[in_use] for code in variables if code in in_file}
    return pd.DataFrame(table)


def _calendar(column: pd.Series) -> Array:
    """The calendar without its leading blanks, which some files keep and others do not."""
    texts = [t.strip().encode("ascii", "replace") if isinstance(t, str) else b"" for t in column]
    return np.array(texts, dtype=f"S{_CALENDAR_MONTHS}").view(np.uint8).reshape(len(texts), -1)


def _births_or_pregnancies(tables: dict[str, pd.DataFrame]) -> str:
    """A file of births may have the pregnancy history's variables, but it lists no loss."""
    pregnancies = tables["pregnancies"]
    has_losses = "p32" in pregnancies and pregnancies["p32"].isin(LOSSES).any()
    if has_losses or "b3" not in tables["births"]:
        return "GR"
    tables["pregnancies"] = pregnancies[list(PLACES)].head(0).copy()
    return "BR"


def _identifies_mothers(rows: pd.DataFrame) -> bool:
    """By her case id, or by her cluster, her household and her line in it."""
    filled = {key for key in rows if rows[key].notna().any()}
    return "caseid" in filled or {"v001", "v002", "v003"} <= filled


def _gather_mothers(reshaped: Reshaped) -> None:
    """From a row for each birth or pregnancy, one for each mother, to which those then point."""
    tables = reshaped.tables
    rows, births, pregnancies = tables["women"], tables["births"], tables["pregnancies"]
    mother = np.arange(len(rows))
    if reshaped.knows_mothers:
        # Surveys may share ids, so all that is always read of a woman must agree.
        usual = [key for key in rows if key != "record" and not is_column(key)]
        mother = rows.groupby(usual, sort=False, dropna=False, observed=True).ngroup().to_numpy()
    _, first_row = np.unique(mother, return_index=True)
    own = [key for key in rows if is_column(key)]
    mothers = rows.iloc[first_row].drop(columns=["caseid", *own], errors="ignore")
    tables["women"] = mothers.reset_index(drop=True)
    of_rows = rows[own].assign(woman=mother)
    for key in own:
        of_mothers_if_alike(key, of_rows, tables["women"])
        if key in of_rows:
            births[key] = rows[key].array[births["woman"]]
    for history in (births, pregnancies):
        history["woman"] = mother[history["woman"]]


def of_mothers_if_alike(key: str, births: pd.DataFrame, women: pd.DataFrame) -> None:
    """Move a column to the women, unless it differs between some mother's births."""
    distinct = births[["woman", key]].drop_duplicates()
    if distinct["woman"].is_unique:
        women[key] = distinct.set_index("woman")[key]
        del births[key]


def make_numeric(reshaped: Reshaped) -> None:
    """Drop empty variables, and turn text into codes with labels."""
    for table in (*reshaped.tables.values(), *reshaped.items.values()):
        for key in list(table):
            column = table[key]
            if column.isna().all() and key not in _KEPT_IF_EMPTY:
                del table[key]
            elif column.dtype.kind not in "fiub":
                codes, levels = pd.factorize(column, sort=column.dtype == "category")
                table[key] = np.where(codes < 0, np.nan, codes)
                reshaped.labels[key] = dict(enumerate(levels))
                reshaped.worded.add(key)
            elif not isinstance(column.dtype, np.dtype):
                table[key] = codes_of(column)
