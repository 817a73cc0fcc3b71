"""Checking the options of a call."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import InputError, listed
from obsrisk.files import limits

Names = str | Sequence[str] | None

_SAME = 1e-12  # breaks that are this near, relatively, are one break given twice


def as_list(names: Names) -> list[str]:
    """One name, several or none, as a list."""
    if names is None:
        return []
    return [names] if isinstance(names, str | int) else list(names)


def quantity(name: str, value: object, *, positive: bool = False) -> float:
    """An option that must be a finite number, 0 or more (or above 0)."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number) or number < 0 or (positive and number == 0):
        bound = "above 0" if positive else "of 0 or more"
        raise InputError(f"{name} must be a finite number {bound}, not {value!r}.")
    return number


def whole(name: str, value: int, least: int = 1, most: float = np.inf) -> int:
    """An option that must be a whole number."""
    if not isinstance(value, int | np.integer) or not least <= value <= most:
        bounds = f"of {least} or more" if most == np.inf else f"from {least} to {most:,}"
        raise InputError(f"{name} must be a whole number {bounds}, not {value!r}.")
    return int(value)


def as_times(values: Any, name: str = "times") -> Array:
    """Times of any shape as floats that are 0 or more."""
    try:
        times = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, not {values!r}.") from None
    if not (times >= 0).all():
        raise InputError(f"{name} must not be negative or missing: {listed(times[~(times >= 0)])}.")
    return times


def as_breaks(values: Any, name: str = "breaks") -> Array:
    """Two or more rising times, which bound intervals."""
    breaks = as_times(values, name)
    if breaks.ndim != 1 or len(breaks) < 2:
        raise InputError(f"{name} needs at least two times, such as [0, 1, 6, 12, 24].")
    if len(breaks) > limits.INTERVALS + 1:
        raise InputError(
            f"{name} make {len(breaks) - 1:,} intervals, past the limit of {limits.INTERVALS:,}. "
            "Use wider intervals, or kaplan_meier."
        )
    if not (rising := breaks[1:] > breaks[:-1] * (1 + _SAME)).all():
        at = int(np.argmin(rising))
        raise InputError(f"{name} must rise, but {breaks[at + 1]:g} follows {breaks[at]:g}.")
    return breaks
