"""Pregnancies from the reproductive calendar or the DHS-8 pregnancy history."""

import numpy as np
import pandas as pd

from obsrisk.core.columns import Array
from obsrisk.dhs.survey import Survey
from obsrisk.dhs.variables import CALENDAR

ONGOING, LOSS, LIVE_BIRTH = range(3)
_LONGEST = 12  # months; anything longer is a special code


def calendar_spells(calendar: Array) -> pd.DataFrame:
    """Each pregnancy's woman, months since it ended, duration and outcome.

    It is ``truncated`` if it runs back to the calendar's first month, and so may be longer.
    """
    months = np.ascontiguousarray(calendar.T)
    run = np.zeros((len(months) + 1, len(calendar)), dtype=np.int8)
    for i in range(len(months) - 1, -1, -1):
        run[i] = (months[i] == ord("P")) * (run[i + 1] + 1)
    ends = (months == ord("B")) | (months == ord("T"))
    ends[0] |= months[0] == ord("P")
    ago, woman = np.nonzero(ends)
    duration, mark = 1 + run[ago + 1, woman].astype(int), months[ago, woman]
    outcome = np.select([mark == ord("T"), mark == ord("B")], [LOSS, LIVE_BIRTH], ONGOING)
    truncated = ago + duration >= np.count_nonzero(calendar, axis=1)[woman]
    spells = {"woman": woman, "ago": ago, "duration": duration, "outcome": outcome}
    return pd.DataFrame(spells | {"truncated": truncated})


def has_history(survey: Survey) -> bool:
    return survey._has("p3", "p20", "p32")


def history_months_ago(survey: Survey) -> Array:
    interview, ended, exact = survey._values("pregnancies", "v008", "p3", "p19")
    return np.where(np.isnan(exact), interview - ended, exact)


def conceptions(survey: Survey, notes: list[str]) -> pd.DataFrame:
    """Pregnancies chosen by when they began, so that long ones are not over-represented."""
    survey._need("pregnancies", *(() if has_history(survey) else (CALENDAR,)))
    notes.append(
        "A loss is a miscarriage, abortion or stillbirth. Early losses and early pregnancies are "
        "under-reported, and women who died are not interviewed."
    )
    if survey._calendar is not None and not has_history(survey):
        spells = calendar_spells(survey._calendar)
        notes.append(
            f"Pregnancies are those that began within the calendar. Left out, whatever their "
            f"outcome: {spells['truncated'].sum():,} already under way in its first month."
        )
        return spells[~spells["truncated"]].reset_index(drop=True)
    woman, duration, result = survey._values("pregnancies", "woman", "p20", "p32")
    outcome = np.select([result == 1, np.isin(result, (2, 3, 4))], [LIVE_BIRTH, LOSS], np.nan)
    ended = {"woman": woman, "ago": history_months_ago(survey), "duration": np.maximum(duration, 1)}
    spells = pd.DataFrame(ended | {"outcome": outcome}).sort_values("outcome", kind="stable")
    spells = spells.drop_duplicates(["woman", "ago"], keep="last")  # twins are one pregnancy
    pregnant, months = survey._values("women", "v213", "v214")
    now = np.flatnonzero(pregnant == 1)
    ongoing = {"woman": now, "ago": 0, "duration": np.maximum(months[now], 1), "outcome": ONGOING}
    spells = pd.concat([spells, pd.DataFrame(ongoing)])
    valid = spells.notna().all(axis=1) & (spells["duration"] <= _LONGEST)
    if unknown := (~valid & ~(spells["ago"] >= 60)).sum():
        notes.append(f"Left out: {unknown:,} pregnancies of unknown date, duration or outcome.")
    # Without the ongoing ones, recent conceptions would be seen only if they ended early.
    latest = 1 if survey._has("v213", "v214") else _LONGEST
    notes.append(f"Pregnancies are those of the history that began {latest - 1} to 59 months ago.")
    began = spells["ago"] + spells["duration"]
    return spells[valid & began.between(latest, 60)].astype(int).reset_index(drop=True)
