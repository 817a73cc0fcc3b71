"""How many cores there are to use, and a formula over many values shared among them."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from obsrisk.errors import InputError

_BLOCK = 1 << 15  # values whose intermediate results stay in the processor's cache
_FEWEST_BLOCKS = 4


def usable_cores() -> int:
    """Those that this process may run on, unless OBSRISK_CORES gives another number."""
    if given := os.environ.get("OBSRISK_CORES", "").strip():
        if not (given.isascii() and given.isdigit() and int(given)):
            raise InputError(f"OBSRISK_CORES must be a whole number from 1, and not {given!r}.")
        return int(given)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def for_each(formula: Callable[[np.ndarray], np.ndarray], values: np.ndarray) -> np.ndarray:
    """``formula(values)``, for one that takes each value alone. Very many are done in blocks."""
    if np.ndim(values) != 1 or len(values) < _FEWEST_BLOCKS * _BLOCK:
        return formula(values)
    results, settings = np.empty(len(values)), np.geterr()

    def do_block(start: int) -> None:
        with np.errstate(**settings):  # a new thread does not have its caller's
            results[start : start + _BLOCK] = formula(values[start : start + _BLOCK])

    with ThreadPoolExecutor(usable_cores()) as threads:
        list(threads.map(do_block, range(0, len(values), _BLOCK)))
    return results
