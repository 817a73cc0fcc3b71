"""Times that differ only by round-off are equal.

16.4 − 15.4 is 0.9999999999999982 in a computer, and should tie with 1. As in R's ``aeqSurv``, the
tolerance is the square root of the machine's precision. Here it is always relative, so that the
unit of time cannot matter.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.notes import Assumption, Note

RELATIVE = float(np.sqrt(np.finfo(float).eps))
_OF_STORING = 1e-13  # relative error that a few operations on a large time may leave
_MOST_MAGNIFIED = 1e4


def tolerance(times: Array, origin: float = 0) -> Array:
    """How near to each of some rising times another must be, to equal it.

    A short time may be the difference of long ones, and have their error. So the tolerance is
    relative to the median time since the origin, within bounds that keep very short times apart.
    """
    since = np.where(np.isfinite(times), np.abs(times - origin), 0)
    later = since[since > 0]
    typical = later[len(later) // 2] if len(later) else 0
    scale = np.where(since > 0, np.clip(typical, since, since * _MOST_MAGNIFIED), typical)
    return np.maximum(RELATIVE * scale, _OF_STORING * (since + abs(origin)))


def tie(*columns: Array, origin: float = 0) -> tuple[list[Array], list[Note]]:
    """The columns with each set of equal times given its smallest value, and a note if any moved.

    Infinite times, which stand for "never", stay as they are.
    """
    distinct = np.unique(np.concatenate(columns))
    distinct = distinct[np.isfinite(distinct)]
    joins_previous = np.diff(distinct) <= tolerance(distinct, origin)[:-1]
    if not joins_previous.any():
        return list(columns), []
    smallest = distinct[np.append(True, ~joins_previous)]
    moved = distinct[1:][joins_previous]
    tied = []
    for times in columns:
        rows = np.isin(times, moved)
        times = times.copy()
        times[rows] = smallest[np.searchsorted(smallest, times[rows], side="right") - 1]
        tied.append(times)
    return tied, [Assumption("Times that differ only by round-off were taken as equal.")]


def snap(times: Array, grid: Array) -> Array:
    """Times, with each that equals one of a rising ``grid`` replaced by it."""
    grid = grid[np.isfinite(grid)]
    if not len(grid):
        return times
    nearest = np.searchsorted((grid[:-1] + grid[1:]) / 2, times)
    is_equal = np.abs(times - grid[nearest]) <= tolerance(grid)[nearest]
    return np.where(is_equal, grid[nearest], times)


def snap_to_whole(times: Array) -> Array:
    whole = np.round(times)
    with np.errstate(invalid="ignore"):  # an open interval ends at infinity
        return np.where(np.abs(times - whole) <= RELATIVE * np.maximum(whole, 1), whole, times)
