"""Times that differ only by round-off are equal.

16.4 − 15.4 is 0.9999999999999982 in a computer, and should tie with 1. As in R's ``aeqSurv``, the
tolerance is the square root of the machine's precision. Here it is always relative, so that the
unit of time cannot matter.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.notes import Assumption, Note

RELATIVE = float(np.sqrt(np.finfo(float).eps))
_OF_STORING = 8 * float(np.finfo(float).eps)  # relative error that a few operations may leave
_ALL_ONE_TIME = 1e-12  # relative spread under which there is no range to speak of
_MOST_MAGNIFIED = 1e4
_LARGEST_SCALE_OF_A_WHOLE = 1e4  # so that a large number with a fraction is not made whole
_FIRST_FEW = 100


def tolerance(grid: Array, times: Array) -> Array:
    """How near to each point of a rising ``grid`` one of ``times`` must be, to equal it.

    A short time may be the difference of long ones, and have their error. So the tolerance is
    relative to the median, within bounds that keep very short times apart. Times that lie far
    from their origin, such as seconds since 1970, are judged by their range instead.
    """
    size = np.where(np.isfinite(grid), np.abs(grid), 0)
    later = size[size > 0]
    typical = later[len(later) // 2] if len(later) else 0
    scale = np.where(size > 0, np.clip(typical, size, size * _MOST_MAGNIFIED), typical)
    scale = np.minimum(scale, min(_range_if_far(later), _range_if_far(times)))
    return np.maximum(RELATIVE * scale, _OF_STORING * size)


def _range_if_far(times: Array) -> float:
    """The range of times that lie far from their origin. Infinity, for no limit, if they do not."""
    # The first few nearly always show that they do not, which saves a pass over millions.
    if _reach_back_to_half(times.flat[:_FIRST_FEW]) or _reach_back_to_half(times):
        return np.inf
    earliest, latest = times.min(initial=np.inf), times.max(initial=0)
    have_a_range = earliest < latest * (1 - _ALL_ONE_TIME)
    return float(latest - earliest) if have_a_range else np.inf


def _reach_back_to_half(times: Array) -> bool:
    """Whether the earliest is at most half the latest, as ages are and calendar years are not."""
    return bool(times.min(initial=np.inf) <= times.max(initial=0) / 2)


def tie(*columns: Array) -> tuple[list[Array], list[Note]]:
    """The columns with each set of equal times given its smallest value, and a note if any moved.

    Infinite times, which stand for "never", stay as they are.
    """
    distinct = np.unique(np.concatenate(columns))
    distinct = distinct[np.isfinite(distinct)]
    joins_previous = np.diff(distinct) <= tolerance(distinct, distinct)[:-1]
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
    return tied, [Assumption(advice="Times that differ only by round-off were taken as equal.")]


def snap(times: Array, grid: Array) -> Array:
    """Times, with each that equals one of a rising ``grid`` replaced by it."""
    grid = grid[np.isfinite(grid)]
    if not len(grid):
        return times
    nearest = np.searchsorted((grid[:-1] + grid[1:]) / 2, times)
    is_equal = np.abs(times - grid[nearest]) <= tolerance(grid, times)[nearest]
    return np.where(is_equal, grid[nearest], times)


def snap_to_whole(times: Array) -> Array:
    """Times, with each that misses a whole number only by round-off replaced by it."""
    whole = np.round(times)
    scale = np.clip(whole, 1, _LARGEST_SCALE_OF_A_WHOLE)
    allowed = RELATIVE * scale + _OF_STORING * np.abs(whole)
    with np.errstate(invalid="ignore"):  # an open interval ends at infinity
        return np.where(np.abs(times - whole) <= allowed, whole, times)
