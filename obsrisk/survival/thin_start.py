"""Whether late entry leaves too few at risk at the youngest ages, where the hazard is highest.

Those few most often see no death, and the errors then leave that stretch out.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.bias import MOST_ERRORS
from obsrisk.core.records import Records
from obsrisk.notes import Note, caution

THIN = 10  # people at risk
_FEWEST_DEATHS = 20
_PAST_CHANCE = 2  # standard errors
_STEEPEST = 0.1  # a Weibull's shape


def enough_from(records: Records) -> float:
    """When enough people have entered. With too few in all, that is the first entry."""
    order = np.argsort(records.entry_or_zero)
    entered = np.cumsum(records.people[order])
    if entered[-1] < 5 * THIN:
        return records.first_entry
    return float(records.entry_or_zero[order][np.searchsorted(entered, THIN)])


def hazard_left_out(hazard: float, age: float, shape: float, start: float, end: float) -> float:
    """From start to end, how far a Weibull with this hazard at this age passes a level one."""
    falling = hazard * age / shape * ((end / age) ** shape - (start / age) ** shape)
    return falling - hazard * (end - start)


def misses_early_risk(records: Records, start: float, until: float) -> bool:
    """Whether the risk from ``start`` to ``until``, by the trend of later deaths, matters.

    The trend is that between the first quarter of the deaths and the rest.
    """
    if until <= start or records.death_count < _FEWEST_DEATHS:
        return False
    death_times = records.time[records.event]
    quartile = np.quantile(death_times, 0.25, method="lower")
    next_time = death_times[death_times > quartile].min(initial=np.inf)
    bounds = np.array([0, (quartile + next_time) / 2, np.inf])  # so that it parts no tied deaths
    if np.isinf(next_time):
        return False
    bands = [_band(records, *bounds[i : i + 2]) for i in (0, 1)]
    deaths, hazard, age = np.transpose(bands)
    if not (deaths.all() and np.isfinite(hazard).all()):
        return False
    fall = np.log(hazard[0] / hazard[1])
    if fall < _PAST_CHANCE * np.sqrt((1 / deaths).sum()):
        return False
    shape = max(1 - fall / np.log(age[1] / age[0]), _STEEPEST)
    se = hazard[0] * (bounds[1] - start) / np.sqrt(deaths[0])
    return bool(hazard_left_out(hazard[0], age[0], shape, start, until) > MOST_ERRORS * se)


def _band(records: Records, start: float, end: float) -> Array:
    """The deaths between these ages, their hazard, and the mean age of the time at risk."""
    entry, time = np.clip(records.entry_or_zero, start, end), np.clip(records.time, start, end)
    deaths = records.people @ (records.event & (start < records.time) & (records.time <= end))
    time_at_risk = records.people * (time - entry)
    with np.errstate(all="ignore"):
        age = time_at_risk @ (entry + time) / 2 / time_at_risk.sum()
        return np.array([deaths, deaths / time_at_risk.sum(), age])


def thin_start_note(until: float) -> Note:
    return caution(
        f"With delayed entry, under {THIN} people are at risk until {until:g}, so survival at "
        "every later time may be far out, and its limits too narrow. Start follow-up at a later "
        "age for everybody, or fit a distribution."
    )
