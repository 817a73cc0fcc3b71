"""Whether those who were left out could have moved an estimate by more than its error."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.groups import Labels, group_name
from obsrisk.core.variance import Clusters, linearised_ratio
from obsrisk.notes import Caution, Note, caution

_BEYOND_CHANCE = 2  # standard deviations

# Arithmetic


def largest_shift(weight: Array, kept: Array, dead: Array, unknown: Array) -> float:
    """The share by which a death rate could change if nobody had been left out.

    Those left out are taken to have died when others did. Any of ``unknown`` survival are taken
    to be all alive, and then all dead.
    """
    if not weight[~kept].any():
        return 0.0
    deaths = weight[kept & dead].sum()
    fewest = weight[dead].sum()
    most = weight[dead | unknown].sum()
    more_people = ratio(weight.sum(), weight[kept].sum())
    factors = ratio([fewest, most], deaths, otherwise=np.inf if most else 1) / more_people
    return float(np.abs(np.nan_to_num(factors, nan=np.inf, posinf=np.inf) - 1).max())


# Notes


def shift_notes(
    tables: Sequence[tuple[Labels, pd.DataFrame]], shifts: Sequence[float], who: str
) -> list[Note]:
    """A caution if any group's relative shift is more than the error of one of its estimates."""
    for (labels, table), shift in zip(tables, shifts, strict=True):
        is_moved = (
            table["estimate"].notna()
            if np.isinf(shift)
            else shift * table["estimate"] > table["se"]
        )
        if is_moved.any():
            what = table["indicator"][is_moved].iloc[0]
            return [_could_move(who, f"{what} in {group_name(labels)}" if labels else what, shift)]
    return []


def shift_of_count_notes(shift: float, deaths: float, who: str) -> list[Note]:
    """The same for a risk whose relative error is taken as that of its count of deaths, 1 / √d."""
    if shift <= 1 / np.sqrt(max(deaths, 1)):
        return []
    return [_could_move(who, "the risk of death", shift)]


def _could_move(who: str, what: str, shift: float) -> Note:
    by = "any amount" if np.isinf(shift) else f"up to {shift:.0%}"
    return caution(
        f"The {who} could move {what} by {by}, which is more than its standard error. Complete "
        "those records, or report their number beside it."
    )


def unlike_the_rest_notes(
    name: str, known: Array, event: Array, weight: Array, clusters: Clusters
) -> list[Note]:
    """A caution, not yet warned, if the rows that have a variable differ in risk from all rows.

    They must differ by more than the error, and by more than chance.
    """
    if known.all() or not known.any():
        return []
    people = weight[:, None] * np.column_stack([known, np.ones(len(known))])
    (risk, risk_of_all), (se, _) = linearised_ratio(event[:, None] * people, people, clusters)
    by_chance = se * np.sqrt(1 - known.mean())  # the deviation of the gap, if blanks are random
    if not abs(risk - risk_of_all) > max(se, _BEYOND_CHANCE * by_chance):
        return []
    return [
        Caution(
            f"{name} is not known for {(~known).sum():,} of {len(known):,} records, and they are "
            f"unlike the rest: leaving them out moves the crude risk from {1000 * risk_of_all:.0f} "
            f"to {1000 * risk:.0f} per 1,000, which is more than its standard error. Say that "
            "results describe only those for whom it is known."
        )
    ]
