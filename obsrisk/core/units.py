"""Time units."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Literal, get_args

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.round_off import snap, snap_to_whole
from obsrisk.errors import choose
from obsrisk.files.vocabulary import UNITS, words_of_name
from obsrisk.notes import Assumption, Harm, Note, caution

TimeUnit = Literal["hour", "day", "week", "month", "year"]
DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
_CUSTOMARY = {"month": (1, 2, 3, 6, 12, 24, 60), "day": (1, 2, 7, 14), "hour": (1, 2, 6, 12, 24)}


def time_unit(unit: str) -> TimeUnit:
    return choose("unit", str(unit).strip().lower().removesuffix("s"), get_args(TimeUnit))


def unit_in_name(name: object) -> str | None:
    """The one unit that a column's name gives. "died by 28 days" and "per week" give none."""
    words = ["", *words_of_name(name).split()]
    units = {
        UNITS[word]
        for before, word in pairwise(words)
        if word in UNITS and not (before.isdigit() or before == "per")
    }
    return units.pop() if len(units) == 1 else None


def read_unit(given: str | None, columns: Iterable[str], notes: list[Note]) -> TimeUnit:
    """The unit that was given, or else the one in the names of these columns, or else months."""
    named = {column: unit for column in columns if (unit := unit_in_name(column))}
    unit = time_unit(given or next(iter(named.values()), "month"))
    if given is None and (not named or unit != "month"):
        why = f"as the name {next(iter(named))!r} says" if named else "since no unit was given"
        notes.append(
            Assumption(
                advice=f"Times were taken as {unit}s, {why}. Give another with unit= (--unit)."
            )
        )
    for column, own in named.items():
        if own != unit:
            written = f"Column {column!r}"
            notes.append(
                caution(
                    f"{mention.column(column, written)} was read in {unit}s, though its name says "
                    f"{own}s.",
                    advice="Give the right unit= (--unit), or convert or rename the column.",
                    harm=Harm.MEANING,
                )
            )
    return unit


def conversion_factor(source: str, target: str) -> float:
    """What turns a time in ``source`` units into ``target`` units."""
    return DAYS[time_unit(source)] / DAYS[time_unit(target)]


def time_label(unit: str) -> str:
    return f"Time ({unit}s)"


def round_breaks(end: float, unit: str, most: int, *, whole: bool = False) -> Array:
    """Round times from 0 to just past ``end``, making at most ``most`` intervals."""
    least = max(end / most, 1e-300) if end else 0.9
    steps = [m * 10.0 ** np.floor(np.log10(least)) for m in (1, 2, 5, 10)]
    if least >= 0.5:
        steps = [*_CUSTOMARY.get(unit, ()), *steps]
    step = max(next(s for s in steps if s > least), whole)
    whole_steps = int(snap_to_whole(np.array(end / step)))
    return np.array([float(f"{i * step:.12g}") for i in range(whole_steps + 2)])


def cut_roundly(start: float, end: float, unit: str, *, whole: bool = False) -> Array:
    """An interval's bounds, and the round times that cut it into a few equal parts."""
    width = end - start
    power = 10.0 ** np.floor(np.log10(width / 2))
    steps = np.array([*_CUSTOMARY.get(unit, ()), power, 2 * power, 5 * power])
    parts = snap_to_whole(width / steps)
    fits = (parts > 1) & (parts % 1 == 0)
    step = max(steps[fits].max() if fits.any() else power, whole)
    multiples = np.arange(np.floor(start / step), np.ceil(end / step) + 1)
    cuts = snap(np.array([float(f"{i * step:.12g}") for i in multiples]), np.array([start, end]))
    return np.union1d(cuts[(start < cuts) & (cuts < end)], [start, end])
