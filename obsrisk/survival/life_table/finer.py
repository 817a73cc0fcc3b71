"""The bias of a life table's intervals, from the same records counted in finer cells.

Half exposure is right if the hazard is level within an interval, and people leave evenly through
it. A finer table needs neither, but where few are left it differs by chance too. So a bias is
found only where the finer table and the trend of the hazard both show it.
"""

from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, ratio, risk_of_hazard, root
from obsrisk.core.records.records import Records
from obsrisk.survival.curves.completed_units import unit_table

_MOST_CELLS_IN_ONE = 16
_CELLS_IN_ALL = 256
_FEWEST_FOR_A_TREND = 5  # deaths in an interval
_PAST_CHANCE = 3  # standard deviations


class FinerCounts(NamedTuple):
    """Counts between ``breaks``, among which are all those of the table."""

    breaks: Array
    deaths: Array
    exposed: Array


class FinerRisks(NamedTuple):
    """The probability of dying in each interval of the table, as its finer cells give it."""

    q: Array  # from its cells
    likely_q: Array  # as the trend has it, as far as the cells allow


def finer_breaks(breaks: Array) -> Array:
    """Each closed interval cut into equal cells: 16, or fewer if the table has many."""
    closed = breaks[np.isfinite(breaks)]
    count = np.clip(_CELLS_IN_ALL // len(breaks), 2, _MOST_CELLS_IN_ONE)
    starts = closed[:-1, None] + np.diff(closed)[:, None] * np.arange(count) / count
    return np.union1d(starts.ravel(), breaks)


def unit_cells(records: Records, breaks: Array) -> FinerCounts:
    """A cell for each completed unit, and an empty one where the table goes past the records."""
    units = unit_table(records)
    inside = (breaks[0] <= units.times) & (units.times < breaks[-1])
    times = units.times[inside]
    cell_breaks = np.union1d(breaks, np.union1d(times, times + 1))
    deaths, exposed = np.zeros((2, len(cell_breaks) - 1))
    cell = np.searchsorted(cell_breaks, times)
    deaths[cell], exposed[cell] = units.deaths[inside], units.exposed[inside]
    return FinerCounts(cell_breaks, deaths, exposed)


def hazard_trend(middle: Array, hazard: Array, is_steady: Array) -> Array:
    """For each interval, the slope of ln hazard on ln time, from its ``steady`` neighbours."""
    if is_steady.sum() < 2:
        return np.zeros(len(middle))
    log_time = np.log(middle[is_steady])
    slopes = np.gradient(np.log(hazard[is_steady]), log_time)
    return np.interp(np.log(middle), log_time, slopes)


def finer_risks(
    breaks: Array, hazard: Array, cells: FinerCounts, effective_people_per_weight: float
) -> FinerRisks:
    """The finer risks of the table's closed intervals, which have these breaks and hazards."""
    count = int(np.searchsorted(cells.breaks, breaks[-1]))
    starts, ends = cells.breaks[:count], cells.breaks[1 : count + 1]
    deaths = effective_people_per_weight * cells.deaths[:count]
    exposed = effective_people_per_weight * cells.exposed[:count]
    interval = np.searchsorted(breaks, starts, side="right") - 1

    def total(by_cell: Array) -> Array:
        return np.bincount(interval, by_cell, len(hazard))

    # The trend gives each cell's share of its interval's hazard, and the deaths give the level.
    middle = (breaks[:-1] + breaks[1:]) / 2
    is_steady = (total(deaths) >= _FEWEST_FOR_A_TREND) & (hazard > 0)
    slope = hazard_trend(middle, hazard, is_steady)
    log_shape = slope[interval] * np.log((starts + ends) / 2 / middle[interval])
    shape = (ends - starts) * np.exp(np.clip(log_shape, -50, 50))
    living = exposed - deaths / 2
    trend_hazard = ratio(total(deaths), total(shape * living), otherwise=0)[interval] * shape
    trend_q = risk_of_hazard(total(trend_hazard))

    # A cell with nobody in it follows the trend.
    with np.errstate(divide="ignore"):
        cell_hazard = -np.log1p(-ratio(deaths, exposed, otherwise=0))
    q = risk_of_hazard(total(np.where(exposed > 0, cell_hazard, trend_hazard)))

    # The two differ by chance as far as a death counts for more in one cell than in another.
    usual_effect = ratio(total(trend_hazard), total(deaths), otherwise=0)[interval]
    extra_effect = ratio(1, living, otherwise=0) - usual_effect
    observed, expected = (total(d * extra_effect**2) for d in (deaths, trend_hazard * living))
    chance = _PAST_CHANCE * (1 - trend_q) * root(np.maximum(observed, expected))
    return FinerRisks(q, np.clip(trend_q, q - chance, q + chance))
