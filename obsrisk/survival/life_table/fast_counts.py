"""A fast path beside ``interval_counts``, for records with no weights and no late entry.

It gives the same counts for millions of rows in about the time of a histogram.
"""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.survival.life_table.counts import IntervalCounts

_BLOCK = 1 << 16  # rows that stay in the processor's cache
_MOST_COMPARED = 8  # up to here, a pass for each edge is quicker than a sort in full precision


def count_unweighted(time: Array, died: Array, breaks: Array) -> IntervalCounts:
    """Times sort twice as fast in single precision, which places all but those next to an edge."""
    before = np.zeros((2, len(breaks)))
    has_ties = False
    for start in range(0, len(time), _BLOCK):
        block = time[start : start + _BLOCK], died[start : start + _BLOCK]
        if not has_ties:
            counts, in_doubt = _count_by_sorting(*block, breaks, np.float32)
            has_ties = in_doubt.sum() > _MOST_COMPARED
        if has_ties:
            counts, _ = _count_by_sorting(*block, breaks, np.float64)
        else:
            counts[:, in_doubt] = _count_by_comparing(*block, breaks[in_doubt])
        before += counts
    withdrawn_before, dead_before = before
    return IntervalCounts(
        entering=(len(time) - withdrawn_before - dead_before)[:-1],
        deaths=np.diff(dead_before),
        withdrawn=np.diff(withdrawn_before),
        late_entries=np.zeros(len(breaks) - 1),
    )


def merge_cells(counts: IntervalCounts, firsts: Array) -> IntervalCounts:
    """The same counts in wider intervals, each of which starts at one of the cells ``firsts``."""
    deaths, withdrawn, late = (np.add.reduceat(count, firsts) for count in counts[1:4])
    return IntervalCounts(counts.entering[firsts], deaths, withdrawn, late)


def _count_by_comparing(time: Array, died: Array, edges: Array) -> Array:
    """How many were withdrawn, and how many died, before each edge."""
    counts = np.empty((2, len(edges)))
    for i, edge in enumerate(edges):
        is_before = time < edge
        deaths = np.count_nonzero(is_before & died)
        counts[:, i] = np.count_nonzero(is_before) - deaths, deaths
    return counts


def _count_by_sorting(
    time: Array, died: Array, edges: Array, precision: type
) -> tuple[Array, Array]:
    """The same counts from one sort, and the edges that some time equals in this precision."""
    keys = _sort_keys(time, died, precision)
    keys.sort()  # the withdrawn first, and the dead after them
    edge_keys = _sort_keys(edges, np.array([[False], [True]]), precision)
    counts = np.searchsorted(keys, edge_keys)
    is_equalled = keys[np.minimum(counts, len(keys) - 1)] == edge_keys
    counts[1] -= len(time) - np.count_nonzero(died)
    return counts, is_equalled.any(axis=0)


def _sort_keys(time: Array, died: Array, precision: type) -> Array:
    """Floats of 0 or more sort as their bits do, which leaves the sign bit to mark the dead."""
    with np.errstate(over="ignore"):
        rounded = np.abs(time.astype(precision, copy=False))
    bits = rounded.view(f"u{rounded.itemsize}")
    return bits | np.left_shift(died, 8 * rounded.itemsize - 1, dtype=bits.dtype)
