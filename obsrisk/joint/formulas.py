"""The formulas of the four states.

M is the mother's survival from conception. L is the child's, given a living mother: F(t) for the
foetus up to delivery at D, and F(D) C(t − D) after it.
"""

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array


def four_states(mother: Array, child: Array, child_only: Array) -> Array:
    """Along a new last axis: both alive M L, mother only M (1 − L), child only, and the rest."""
    both_alive = mother * child
    mother_only = mother * (1 - child)
    neither = np.maximum(1 - mother - child_only, 0)
    return np.stack([both_alive, mother_only, child_only, neither], axis=-1)


def child_only_if_independent(mother_at_delivery: Array, mother: Array, child: Array) -> Array:
    """(M(D) − M) L after delivery. Before it this is 0, as the child cannot outlive the mother."""
    return np.maximum(mother_at_delivery - mother, 0) * child


def orphaned_within_step(mother_hazard: Array, child_hazard: Array, hazard_ratio: float) -> Array:
    """The chance that a step of time, begun with both alive, ends with only the child alive.

    With the step's hazards a and b, and r b for an orphan, it is

        a (e^−rb − e^−(a + b)) / (a + b − rb).

    The form used stays exact when that denominator is near 0.
    """
    together = mother_hazard + child_hazard
    alone = hazard_ratio * child_hazard
    lesser = np.minimum(together, alone)
    return mother_hazard * np.exp(-lesser) * special.exprel(-np.abs(together - alone))
