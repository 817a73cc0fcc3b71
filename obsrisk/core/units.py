"""Time units."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.round_off import snap_to_whole
from obsrisk.errors import choose

DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}


def time_unit(unit: str) -> str:
    return choose("unit", str(unit).strip().lower().removesuffix("s"), DAYS)


def conversion_factor(source: str, target: str) -> float:
    """What turns a time in ``source`` units into ``target`` units."""
    return DAYS[time_unit(source)] / DAYS[time_unit(target)]


def time_label(unit: str) -> str:
    return f"Time ({unit}s)"


def round_breaks(end: float, unit: str, most: int, *, whole: bool = False) -> Array:
    """Round times from 0 to just past ``end``, making at most ``most`` intervals."""
    customary = {"month": (1, 2, 3, 6, 12, 24, 60), "day": (1, 2, 7, 14), "hour": (1, 2, 6, 12, 24)}
    least = max(end / most, 1e-300) if end else 0.9
    steps = [m * 10.0 ** np.floor(np.log10(least)) for m in (1, 2, 5, 10)]
    if least >= 0.5:
        steps = [*customary.get(unit, ()), *steps]
    step = max(next(s for s in steps if s > least), whole)
    whole_steps = int(snap_to_whole(np.array(end / step)))
    return np.array([float(f"{i * step:.12g}") for i in range(whole_steps + 2)])
