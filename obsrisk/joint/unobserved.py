"""When linked records cannot give a state, since nobody who could leave it is under observation."""

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.records.bias import MOST_STANDARD_ERRORS
from obsrisk.joint.multi_state import (
    BOTH_ALIVE,
    CHILD_ONLY,
    MOTHER_ONLY,
    NEITHER,
    Spells,
    StateEstimates,
)

_LEADS_TO = {
    BOTH_ALIVE: [BOTH_ALIVE, MOTHER_ONLY, CHILD_ONLY, NEITHER],
    MOTHER_ONLY: [MOTHER_ONLY, NEITHER],
    CHILD_ONLY: [CHILD_ONLY, NEITHER],
}
_ROUNDING_ERROR = 1e-12


def gaps(opens: Array, closes: Array) -> tuple[Array, Array]:
    """The start and end of each stretch that none of these spells covers. The last has no end."""
    order = np.argsort(opens)
    covered_to = np.maximum.accumulate(closes[order])
    next_opens = np.append(opens[order][1:], np.inf)[: len(order)]
    has_gap = next_opens > covered_to
    return covered_to[has_gap], next_opens[has_gap]


def unknown_cells(spells: Spells, estimates: StateEstimates, times: Array) -> Array:
    """By time and state, whether the chance is unknown.

    During a gap in an occupied state, that state is unknown, and so is any that it leads to. When
    others have entered it, they stay unknown if the chance that went unobserved is large enough to
    matter: over half the standard error of the state.
    """
    death_times, chances, _, se = estimates
    unknown = np.zeros(se.shape, dtype=bool)
    unknown[times > spells.closes.max()] = True
    for state, affected in _LEADS_TO.items():
        own = spells.state == state
        for start, end in zip(*gaps(spells.opens[own], spells.closes[own]), strict=True):
            unobserved = chances[np.searchsorted(death_times, start, side="right"), state]
            if unobserved > _ROUNDING_ERROR:
                matters = (times < end) | (unobserved > MOST_STANDARD_ERRORS * se[:, state])
                unknown[np.ix_((times > start) & matters, affected)] = True
    return unknown
