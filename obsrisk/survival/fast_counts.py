"""A fast path beside ``interval_counts``, for records with no weights and no late entry.

It gives the same counts for millions of rows in about the time of a histogram.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.survival.interval_counts import IntervalCounts

_BLOCK = 1 << 16  # rows that stay in the processor's cache
_FEW_BREAKS = 12  # up to here, a pass for each break is quicker than a sort


def count_unweighted(time: Array, died: Array, breaks: Array) -> IntervalCounts:
    edges = np.append(breaks, np.inf)
    count_before = _count_by_comparing if len(breaks) <= _FEW_BREAKS else _count_by_sorting
    before = np.zeros((2, len(edges)))
    for start in range(0, len(time), _BLOCK):
        block = slice(start, start + _BLOCK)
        before += count_before(time[block], died[block], edges)
    withdrawn_before, dead_before = before[:, :-1]
    return IntervalCounts(
        entering=(len(time) - withdrawn_before - dead_before)[:-1],
        deaths=np.diff(dead_before),
        withdrawn=np.diff(withdrawn_before),
        late_entries=np.zeros(len(breaks) - 1),
    )


def _count_by_comparing(time: Array, died: Array, edges: Array) -> Array:
    """How many were withdrawn, and how many died, before each edge."""
    counts = np.empty((2, len(edges)))
    for i, edge in enumerate(edges):
        is_before = time < edge
        deaths = np.count_nonzero(is_before & died)
        counts[:, i] = np.count_nonzero(is_before) - deaths, deaths
    return counts


def _count_by_sorting(time: Array, died: Array, edges: Array) -> Array:
    """The same counts from one sort, which puts the withdrawn first and the dead after them."""
    keys = _sort_keys(time, died)
    keys.sort()
    withdrawn = np.searchsorted(keys, _sort_keys(edges, np.array(False)))
    all_withdrawn = withdrawn[-1]  # the last edge is infinite
    dead = np.searchsorted(keys, _sort_keys(edges, np.array(True))) - all_withdrawn
    return np.array([withdrawn, dead])


def _sort_keys(time: Array, died: Array) -> Array:
    """Floats of 0 or more sort as their bits do, which leaves the sign bit to mark the dead."""
    bits = np.abs(time).view(np.uint64)
    return bits | np.left_shift(died, 63, dtype=np.uint64)
