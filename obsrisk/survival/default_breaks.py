"""The breaks of a life table when the user gives none."""

from collections.abc import Callable, Sequence

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels
from obsrisk.core.part_units import YEARS_FROM
from obsrisk.core.records import Records
from obsrisk.core.round_off import snap
from obsrisk.core.units import cut_roundly, round_breaks
from obsrisk.survival.actuarial_curve import ActuarialCurve
from obsrisk.survival.follow_up_notes import ends_early, starts_late
from obsrisk.survival.interval_bias import interval_bias

Curves = Sequence[tuple[Labels, ActuarialCurve]]
_MOST_AT_FIRST = 15
_MOST_REFINEMENTS = 12


def round_default(records: Records, unit: str) -> Array:
    """Round times that cover the records, and reach little beyond them."""
    last_exit = float(records.time.max())
    breaks = round_breaks(last_exit, unit, _MOST_AT_FIRST, whole=records.completed)
    if records.parts is not None and records.parts.deaths_in_years:
        years = np.arange(YEARS_FROM, last_exit + 13, 12)
        breaks = np.append(breaks[breaks < YEARS_FROM], years)
    breaks = _ending_with(records, last_exit, breaks, unit)
    first_entry = snap(np.array([records.first_entry]), breaks).item()
    place = np.searchsorted(breaks, first_entry, side="right") - 1
    if place < len(breaks) - 1 and starts_late(first_entry, breaks[place], breaks[place + 1]):
        return np.append(first_entry, breaks[place + 1 :])
    return breaks


def _ending_with(records: Records, last_exit: float, breaks: Array, unit: str) -> Array:
    """Without a last interval that has no follow-up, or else with it cut short to what it has."""
    start = breaks[-2]
    last_exit = snap(np.array([last_exit]), breaks).item()
    if last_exit == start and start > records.first_entry:
        at_last = records.time == records.time.max()
        if not records.event[at_last].any():  # a planned end
            return breaks[:-1]
    followed_to = last_exit + 1 if records.completed else last_exit
    while followed_to > start and ends_early(followed_to, start, breaks[-1]):
        cuts = cut_roundly(start, breaks[-1], unit, whole=records.completed)
        end = cuts[cuts > last_exit][0]
        if end == breaks[-1]:
            break
        breaks = np.append(breaks[:-1], end)
    return breaks


def refined(
    breaks: Array, count: Callable[[Array], Curves], records: Records, unit: str
) -> tuple[Array, Curves]:
    """The breaks, with each interval that biases a table cut until none does, and the tables."""
    curves = count(breaks)
    in_years = records.parts is not None and records.parts.deaths_in_years
    for _ in range(_MOST_REFINEMENTS):
        biased = {bias.worst_interval for _, curve in curves if (bias := interval_bias(curve))}
        cuts = [
            cut_roundly(start, end, unit, whole=records.completed)
            for start, end in biased
            if not (in_years and start >= YEARS_FROM)
        ]
        finer = np.unique(np.concatenate([breaks, *cuts]))
        if len(finer) == len(breaks):
            break
        breaks, curves = finer, count(finer)
    return breaks, curves
