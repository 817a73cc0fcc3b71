"""A fast path beside ``interval_counts``, for records with no weights and no late entry.

It gives the same counts for millions of rows in about the time of a histogram.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.survival.interval_counts import IntervalCounts

_BLOCK = 1 << 16  # rows that stay in the processor's cache


def count_unweighted(time: Array, died: Array, breaks: Array) -> IntervalCounts:
    """One sort of each block puts the withdrawn first and the dead after them."""
    edges = np.append(breaks, np.inf)
    edge_keys = _sort_keys(np.tile(edges, 2), np.repeat([False, True], len(edges)))
    before = np.zeros(len(edge_keys))
    for start in range(0, len(time), _BLOCK):
        block = slice(start, start + _BLOCK)
        keys = _sort_keys(time[block], died[block])
        keys.sort()
        before += np.searchsorted(keys, edge_keys)
    withdrawn_before, all_before = np.split(before, 2)
    dead_before = all_before - withdrawn_before[-1]  # the last edge is infinite
    return IntervalCounts(
        entering=(len(time) - withdrawn_before - dead_before)[:-2],
        deaths=np.diff(dead_before[:-1]),
        withdrawn=np.diff(withdrawn_before[:-1]),
        late_entries=np.zeros(len(breaks) - 1),
    )


def merge_cells(counts: IntervalCounts, firsts: Array) -> IntervalCounts:
    """The same counts in wider intervals, each of which starts at one of the cells ``firsts``."""
    deaths, withdrawn, late = (np.add.reduceat(count, firsts) for count in counts[1:4])
    return IntervalCounts(counts.entering[firsts], deaths, withdrawn, late)


def _sort_keys(time: Array, died: Array) -> Array:
    """Floats of 0 or more sort as their bits do, which leaves the sign bit to mark the dead."""
    bits = np.abs(time).view(np.uint64)
    return bits | np.left_shift(died, 63, dtype=np.uint64)
