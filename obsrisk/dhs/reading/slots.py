"""Giving each birth the items that a women's recode keeps in slots of their own.

Up to DHS-7, maternity slot k is the k-th last birth. In DHS-8 it is the k-th last pregnancy, so
after a miscarriage the last birth's care is in slot 2. Where a file has the index (midx for the m
variables), that names the birth, and is 0 if there was none.
"""

from collections.abc import Collection

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.reading.reshaping import PLACES, Reshaped
from obsrisk.dhs.recode.special_codes import Findings
from obsrisk.dhs.recode.variables import BORN_ALIVE
from obsrisk.notes import Assumption

_SLOTS = 100  # more than any woman has
_NO_BIRTH = 0
_LIVE_IN_M80, _LIVE_IN_P32 = (1, 2), (BORN_ALIVE,)
_NO_INDEX = (
    "In a DHS-8 women's recode the maternity slots are pregnancies, and this file cannot say which "
    "were births. Keep midx_1 to midx_6 in it."
)


def attach_items(
    reshaped: Reshaped, slots_are_pregnancies: Array, asked_for: Collection[str], findings: Findings
) -> None:
    """Give each birth or pregnancy the answers of its maternity slot.

    Variables of the pregnancy history that were ``asked_for`` go to their births too.
    """
    births, pregnancies = reshaped.tables["births"], reshaped.tables["pregnancies"]
    birth_of_pregnancy = _given_or(pregnancies, "pidxb", _rank(pregnancies, "p32", _LIVE_IN_P32))
    if reshaped.kind == "IR":  # in other files, a birth's own row has them
        wanted = [key for key in pregnancies if key in asked_for and key not in PLACES]
        _attach(births, pregnancies, birth_of_pregnancy, wanted)

    for family, items in reshaped.items.items():
        keys = [key for key in items if key not in PLACES]
        slot = items["slot"].to_numpy(float)
        is_pregnancy = slots_are_pregnancies[items["woman"]]
        if family == "m":
            of_pregnancy = _birth_of_maternity_slot(items, pregnancies, birth_of_pregnancy)
            slot = np.where(is_pregnancy, of_pregnancy, slot)
        elif is_pregnancy.any() and f"{family}idx" not in items:
            for key in keys:
                said = f"The slots of {key} were taken to be births. In DHS-8 some are pregnancies."
                findings.note(key, Assumption(advice=said))
        birth = _given_or(items, f"{family}idx", slot)
        if np.isnan(birth).any():
            findings.faults |= dict.fromkeys(keys, _NO_INDEX)
        _attach(births, items, birth, keys)
    reshaped.items.clear()


def _birth_of_maternity_slot(
    items: pd.DataFrame, pregnancies: pd.DataFrame, birth_of_pregnancy: Array
) -> Array:
    """Each slot's birth without midx: by the pregnancy history, or by the live births in m80."""
    pregnancy = _given_or(items, "midxp", items["slot"].to_numpy(float))
    row = _rows_of(pregnancies, items["woman"].to_numpy(), pregnancy)
    by_history = np.append(birth_of_pregnancy, np.nan)[row]
    return np.where(np.isnan(by_history), _rank(items, "m80", _LIVE_IN_M80), by_history)


def _rank(rows: pd.DataFrame, outcome: str, live: tuple[int, ...]) -> Array:
    """1 for each woman's last live birth, 2 for the one before, and 0 for any other outcome."""
    if outcome not in rows:
        return np.full(len(rows), np.nan)
    is_live = rows[outcome].isin(live)
    rank = is_live.groupby(rows["woman"]).cumsum().where(is_live, _NO_BIRTH)
    return rank.where(rows[outcome].notna()).to_numpy(float)


def _given_or(rows: pd.DataFrame, index: str, otherwise: Array) -> Array:
    if index not in rows:
        return otherwise
    return np.where(rows[index].isna(), otherwise, rows[index])


def _rows_of(history: pd.DataFrame, woman: Array, slot: Array) -> Array:
    """The row of a history for each woman and slot, or -1."""
    held = _SLOTS * history["woman"].to_numpy(np.int64) + history["slot"].to_numpy()
    sought = _SLOTS * woman.astype(np.int64) + np.nan_to_num(slot).astype(np.int64)
    return pd.Index(held).get_indexer(sought)


def _attach(births: pd.DataFrame, items: pd.DataFrame, birth: Array, keys: list[str]) -> None:
    if not keys:
        return
    row = _rows_of(births, items["woman"].to_numpy(), birth)
    is_birth = row >= 0
    for key in keys:
        values = np.full(len(births), np.nan, dtype=np.float32)
        values[row[is_birth]] = items[key].to_numpy()[is_birth]
        if not np.isnan(values).all():
            births[key] = values
