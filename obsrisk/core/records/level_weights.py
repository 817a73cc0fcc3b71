"""A weight for each cluster, and another for each row within it, as a multilevel model needs."""

from typing import NamedTuple

import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.options import quantity
from obsrisk.errors import InputError

CLUSTER_WEIGHT, WITHIN_WEIGHT, VARIATION = "cluster_weight", "within_weight", "weight_variation"
LEVEL_COLUMNS = [CLUSTER_WEIGHT, WITHIN_WEIGHT, VARIATION]


class LevelWeights(NamedTuple):
    """How a cohort's ``LEVEL_COLUMNS`` were made, and how a model is to use them."""

    alpha: float  # the share of the weights' variation f that the clusters are given
    scale: bool  # whether the rows' weights are scaled to a mean of 1 in each cluster
    alpha_of_columns: float

    def of(self, frame: pd.DataFrame) -> tuple[Array, Array]:
        """Each row's W, which is its cluster's, and its own w. W is in proportion to f^α."""
        of_cluster, within, variation = frame[LEVEL_COLUMNS].to_numpy(dtype=float).T
        moved = variation ** (self.alpha - self.alpha_of_columns)
        return of_cluster * moved, within / moved


def checked_alpha(alpha: object) -> float:
    if (value := quantity("alpha", alpha)) > 1:
        raise InputError(
            f"alpha is a share of the weights' variation, from 0 to 1, and not {value:g}."
        )
    return value
