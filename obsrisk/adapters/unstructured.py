"""An unstructured working correlation that holds on unbalanced panels.

statsmodels' own divides each cell by its pairs less the parameters, which fails on sparse cells.
"""

from typing import Any

import numpy as np
from statsmodels.genmod.cov_struct import CovStruct

from obsrisk.core.arrays import Array, ratio

_LEAST_EIGENVALUE = 0.05
_LEAST_EIGENVALUE_IF_BALANCED = 1e-6
_MOST_POOLED = 0.9


def unstructured_correlation(residuals: Array, observed: Array) -> Array:
    """Each cell is pooled + share × (own − pooled), with share that of clusters seen at both times.

    The arguments have a row for each cluster and a column for each wave: Pearson residuals, and
    1 where there is one. On a balanced panel every share is 1, and this is the standard estimate.
    """
    products = residuals.T @ residuals
    squares = (residuals**2).T @ observed
    norms = np.sqrt(squares * squares.T)
    off_diagonal = ~np.eye(len(products), dtype=bool)

    own = ratio(products, norms, 0)
    pooled = ratio(products[off_diagonal].sum(), norms[off_diagonal].sum(), 0)
    exchangeable = np.where(off_diagonal, np.clip(pooled, 0, _MOST_POOLED), 1)
    share = observed.T @ observed / len(observed)
    mixed = exchangeable + share * (own - exchangeable) * off_diagonal

    floor = _LEAST_EIGENVALUE_IF_BALANCED if observed.all() else _LEAST_EIGENVALUE
    return shrink_to_definite(mixed, exchangeable, floor)


def shrink_to_definite(matrix: Array, target: Array, floor: float) -> Array:
    """Move a matrix towards the target, far enough that no eigenvalue is under the floor."""
    least = np.linalg.eigvalsh(matrix)[0]
    if not least < floor:
        return matrix
    least_of_target = np.linalg.eigvalsh(target)[0]
    return matrix + (target - matrix) * (floor - least) / (least_of_target - least)


class SparseUnstructured(CovStruct):
    """``unstructured_correlation`` in the form that statsmodels' GEE calls."""

    def initialize(self, model: Any) -> None:
        super().initialize(model)
        self.waves = [np.ravel(times).astype(int) for times in model.time_li]
        self.dep_params = np.eye(max(waves.max() for waves in self.waves) + 1)
        self.observed = np.zeros((len(self.waves), len(self.dep_params)))
        for cluster, waves in enumerate(self.waves):
            self.observed[cluster, waves] = 1

    def update(self, params: Array) -> None:
        residuals = np.zeros_like(self.observed)
        for cluster, (mean, _) in enumerate(self.model.cached_means):
            sd = np.sqrt(self.model.family.variance(mean))
            residuals[cluster, self.waves[cluster]] = (self.model.endog_li[cluster] - mean) / sd
        self.dep_params = unstructured_correlation(residuals, self.observed)

    def covariance_matrix(self, endog_expval: Array, index: int) -> tuple[Array, bool]:
        return self.dep_params[np.ix_(self.waves[index], self.waves[index])], True

    def summary(self) -> str:
        return f"Unstructured correlation between {len(self.dep_params)} times."
