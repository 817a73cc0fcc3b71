"""Pregnancies from the reproductive calendar or the DHS-8 pregnancy history.

Each is a row with its ``woman``, the months ``ago`` that it ended, its ``duration`` in months and
its ``outcome``.
"""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.birth_history import ENOUGH_TO_TELL
from obsrisk.dhs.recode.recode import Recode
from obsrisk.dhs.recode.variables import BORN_ALIVE, CALENDAR, LOSSES
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Exclusion, Note

ONGOING, LOSS, LIVE_BIRTH = range(3)
OUTCOMES = ["ongoing", "loss", "live birth"]
_PREGNANT, _BIRTH, _TERMINATION = ord("P"), ord("B"), ord("T")  # in the calendar
_LONGEST = 12  # months
_MONTHS_COVERED = 60


def calendar_spells(calendar: Array) -> pd.DataFrame:
    """Every pregnancy. It is ``truncated`` if it runs back to the first month, so may be longer."""
    marks = np.ascontiguousarray(calendar.T)  # by months ago, and woman
    # The months of pregnancy that run without a gap from each month back into the past.
    months_pregnant = np.zeros((len(marks) + 1, len(calendar)), dtype=np.int8)
    for month in reversed(range(len(marks))):
        months_pregnant[month] = (marks[month] == _PREGNANT) * (months_pregnant[month + 1] + 1)

    is_last_month = (marks == _BIRTH) | (marks == _TERMINATION)
    is_last_month[0] |= marks[0] == _PREGNANT
    ago, woman = np.nonzero(is_last_month)
    duration = 1 + months_pregnant[ago + 1, woman].astype(int)
    mark = marks[ago, woman]
    calendar_length = np.count_nonzero(calendar, axis=1)
    return pd.DataFrame(
        {
            "woman": woman,
            "ago": ago,
            "duration": duration,
            "outcome": np.select(
                [mark == _TERMINATION, mark == _BIRTH], [LOSS, LIVE_BIRTH], ONGOING
            ),
            "truncated": ago + duration >= calendar_length[woman],
        }
    )


def sources(recode: Recode, needs: tuple[str, ...], notes: list[Note]) -> tuple[Array, Array]:
    """Which women's pregnancies are read from the history, and which from the calendar.

    The history is used in a survey that has it, with the variables that it ``needs``.
    """
    if not recode.programme.has_pregnancies:
        raise InputError(
            f"No calendar or history of pregnancies is read from a {recode.programme.name} survey, "
            "so none of its files can give stillbirths, perinatal mortality or pregnancy loss."
        )
    if recode.kind == "GR":
        _require_whole_history(recode, needs)
    by_history = recode.in_survey_with("pregnancies", "p32") & recode.has(*needs)
    by_calendar = np.zeros(recode.women_count, dtype=bool)
    if recode.calendar is not None:
        has_calendar = recode.calendar.any(axis=1) & (recode.variable("women", "v018") != 0)
        by_calendar = has_calendar & ~by_history
    if 0 < (neither := (~by_history & ~by_calendar).sum()) < recode.women_count:
        notes.append(Exclusion(f"Left out: {neither:,} women who have no calendar."))
    return by_history, by_calendar


def _require_whole_history(recode: Recode, needs: tuple[str, ...]) -> None:
    """A file of pregnancies has no calendar to fall back on, and may hold only the recent ones."""
    recode.require("stillbirths and losses", *needs, kinds=["GR"])
    if not np.isin(recode.variable("pregnancies", "p32"), LOSSES).any():
        raise InputError(
            "Every pregnancy in the file is a live birth (p32), so its losses have been taken out. "
            "Use the whole pregnancies (GR) recode, or the women's (IR)."
        )
    ago = pd.Series(recode.months_ago("pregnancies"))
    of_surveys = ago.groupby(recode.variable("pregnancies", "survey")).agg(["max", "size"])
    oldest = of_surveys.loc[of_surveys["size"] >= ENOUGH_TO_TELL, "max"].min()
    if oldest < _MONTHS_COVERED - 1:
        raise InputError(
            f"The file has only the pregnancies of the last {oldest + 1:.0f} months, and these "
            f"rates need {_MONTHS_COVERED}. Use the pregnancies (GR) or the women's (IR) recode."
        )


def conceptions(recode: Recode, notes: list[Note]) -> pd.DataFrame:
    """Pregnancies chosen by when they began, so that long ones are not over-represented."""
    by_history, by_calendar = sources(recode, ("p3", "p20", "p32"), notes)
    needed = [] if by_history.any() else [CALENDAR]
    recode.require("pregnancies", *needed, kinds=("IR", "GR"))
    if recode.kind == "GR" and recode.women_count == len(recode.tables["pregnancies"]):
        raise InputError(
            "The file does not say which rows are one woman's, so twins would count as two "
            "pregnancies. Keep caseid in it, or v001, v002 and v003."
        )
    notes.append(
        Assumption(
            "A loss is a miscarriage, abortion or stillbirth. Early losses and early pregnancies "
            "are under-reported, and women who died are not interviewed."
        )
    )
    parts = []
    if by_history.any():
        parts.append(_from_history(recode, by_history, notes))
    if recode.calendar is not None and (by_calendar.any() or not parts):
        parts.append(_from_calendar(recode.calendar, by_calendar, notes))
    return pd.concat([part.astype(int) for part in parts], ignore_index=True)


def _from_calendar(calendar: Array, women: Array, notes: list[Note]) -> pd.DataFrame:
    """For the ``women`` that are marked."""
    spells = calendar_spells(calendar)
    spells = spells[women[spells["woman"]]]
    notes.append(
        Exclusion(
            "Pregnancies are those that began within the calendar. Left out, whatever their "
            f"outcome: {spells['truncated'].sum():,} already under way in its first month."
        )
    )
    return spells[~spells["truncated"]].drop(columns="truncated")


def _from_history(recode: Recode, women: Array, notes: list[Note]) -> pd.DataFrame:
    spells = pd.concat([_ended(recode).astype(float), _ongoing(recode).astype(float)])
    spells = spells[women[spells["woman"].astype(int)]]
    valid = spells.notna().all(axis=1)
    surely_older = spells["ago"] >= _MONTHS_COVERED
    if unknown := (~valid & ~surely_older).sum():
        losses = (~valid & ~surely_older & (spells["outcome"] == LOSS)).sum()
        notes.append(
            Exclusion(
                f"Left out: {unknown:,} pregnancies of unknown date, duration or outcome, of which "
                f"{losses:,} were lost."
            )
        )
    # Without the ongoing ones, recent conceptions would be seen only if they ended early.
    # A file of pregnancies lacks those of women who are pregnant for the first time.
    latest = 0 if recode.kind == "IR" and recode.has("v213", "v214") else _LONGEST - 1
    notes.append(
        Assumption(f"Pregnancies are those of the history that began {latest} to 59 months ago.")
    )
    in_period = began_ago(spells).between(latest, _MONTHS_COVERED - 1)
    return spells[valid & in_period]


def began_ago(spells: pd.DataFrame) -> pd.Series:
    """Months from each pregnancy's first month to the interview."""
    return spells["ago"] + spells["duration"] - 1


def _ended(recode: Recode) -> pd.DataFrame:
    woman, duration, result = recode.variables("pregnancies", "woman", "p20", "p32")
    is_loss = np.isin(result, LOSSES)
    spells = pd.DataFrame(
        {
            "woman": woman,
            "ago": recode.months_ago("pregnancies"),
            "duration": np.maximum(duration, 1),
            "outcome": np.select([result == BORN_ALIVE, is_loss], [LIVE_BIRTH, LOSS], np.nan),
        }
    )
    # Twins are one pregnancy, which is a live birth if either was born alive.
    by_outcome = spells.sort_values("outcome", kind="stable")
    return by_outcome.drop_duplicates(["woman", "ago"], keep="last")


def _ongoing(recode: Recode) -> pd.DataFrame:
    pregnant, months = recode.variables("women", "v213", "v214")
    women = np.flatnonzero(pregnant == 1)
    duration = np.maximum(months[women], 1)
    return pd.DataFrame({"woman": women, "ago": 0, "duration": duration, "outcome": ONGOING})
