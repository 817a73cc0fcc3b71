"""The groups of births by which DHS's reports give child mortality."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array


def age_at_birth(born: Array, mother_born: Array) -> Array:
    """The mother's age in completed years."""
    return (born - mother_born) // 12


def order_of_delivery(birth_order: Array, rank_among_twins: Array) -> Array:
    """A later twin takes the first's order: bord − b0 + 1."""
    return np.where(rank_among_twins > 1, birth_order - rank_among_twins + 1, birth_order)


@dataclass(frozen=True)
class Grouping:
    """A ``measure`` of some variables, cut into groups that each start at their value."""

    needs: tuple[str, ...]
    starts: Mapping[str, float]
    measure: Callable[..., Array] = np.asarray

    def groups(self, *variables: Array) -> pd.Series:
        bounds = [*self.starts.values(), np.inf]
        cut = pd.cut(self.measure(*variables), bounds, right=False, labels=list(self.starts))
        return pd.Series(cut).cat.as_unordered().cat.remove_unused_categories()


# In a cohort the plain names hold numbers, and these hold the groups. by= takes either.
GROUPED_AS = {name: f"{name}_group" for name in ("mother_age", "birth_order", "birth_interval")}
BIRTH_GROUPS = {
    "mother_age": Grouping(
        ("b3", "v011"),
        {"under 20": 0, "20-29": 20, "30-39": 30, "40-49": 40, "50+": 50},
        age_at_birth,
    ),
    "birth_order": Grouping(
        ("bord", "b0"), {"1": 1, "2-3": 2, "4-6": 4, "7+": 7}, order_of_delivery
    ),
    "birth_interval": Grouping(
        ("b11",),
        {"under 24 months": 0, "24-35 months": 24, "36-47 months": 36, "48+ months": 48},
    ),
    "multiple": Grouping(("b0",), {"single": 0, "multiple": 1}),
    # m18 runs from very large to very small, and the reports put the small first.
    "birth_size": Grouping(
        ("m18",), {"small or very small": -5, "average or larger": -3}, np.negative
    ),
}
