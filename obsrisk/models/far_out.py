"""A covariate's values that lie far from the rest, as a code for unknown does."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.errors import listed
from obsrisk.notes import Assumption, Note

_FAR_OUT = 100  # times the usual distance from the median
_SAMPLED = 10_000  # rows, to find that distance


def find_far_out(name: str, values: Array, notes: list[Note]) -> Array:
    """The values that lie far from the rest, if the rest still vary."""
    none = np.zeros(len(values), dtype=bool)
    if values.dtype == bool:
        return none
    some = values[:: 1 + len(values) // _SAMPLED]
    median = np.median(some)
    distances = np.abs(some[some != median] - median)
    if not len(distances):
        return none
    is_far_out = np.abs(values - median) > _FAR_OUT * np.quantile(distances, 0.5, method="lower")
    if is_far_out.any():
        notes.append(
            Assumption(
                f"Covariate {name!r} has {is_far_out.sum():,} values far from the rest "
                f"({listed(f'{v:.12g}' for v in np.unique(values[is_far_out])[:3])}), which were "
                "taken as measurements. If they are codes for unknown, make them blank."
            )
        )
    return is_far_out


def drawn_in(x: Array) -> Array:
    """Centred columns with the same exact relations, in which no row outweighs the rest."""
    scale = 1 / np.maximum(np.abs(x).max(axis=1), 1)
    return scale[:, None] * (x - np.average(x, axis=0, weights=scale**2))
