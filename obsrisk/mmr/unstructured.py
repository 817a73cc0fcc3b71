"""An unstructured working correlation that holds on unbalanced panels.

statsmodels' own divides each cell by its pairs less the parameters, which fails on sparse cells.
"""

from typing import Any

import numpy as np
from statsmodels.genmod.cov_struct import CovStruct

from obsrisk.core.columns import Array, ratio

_LEAST_EIGENVALUE = 0.05


class SparseUnstructured(CovStruct):
    """Each cell mixes its own correlation with the pooled one, by its share of the clusters.

    On a balanced panel every share is 1, and this is the standard estimate.
    """

    def initialize(self, model: Any) -> None:
        super().initialize(model)
        self.waves = [np.ravel(times).astype(int) for times in model.time_li]
        self.dep_params = np.eye(max(wave.max() for wave in self.waves) + 1)
        self.seen = np.zeros((len(self.waves), len(self.dep_params)))
        for row, wave in enumerate(self.waves):
            self.seen[row, wave] = 1

    def update(self, params: Array) -> None:
        model, residuals = self.model, np.zeros_like(self.seen)
        for row, (mean, _) in enumerate(model.cached_means):
            spread = np.sqrt(model.family.variance(mean))
            residuals[row, self.waves[row]] = (model.endog_li[row] - mean) / spread
        products, squares = residuals.T @ residuals, (residuals**2).T @ self.seen
        sizes, apart = np.sqrt(squares * squares.T), ~np.eye(len(products), dtype=bool)
        pooled = np.clip(ratio(products[apart].sum(), sizes[apart].sum(), 0), 0, 0.9)
        target, share = np.where(apart, pooled, 1), self.seen.T @ self.seen / len(self.seen)
        matrix = target + share * (ratio(products, sizes, 0) - target) * apart
        least, floor = np.linalg.eigvalsh(matrix)[0], 1e-6 if self.seen.all() else _LEAST_EIGENVALUE
        if least < floor:  # the target's least eigenvalue is 1 - pooled, so this mix reaches it
            matrix += (target - matrix) * (floor - least) / (1 - pooled - least)
        self.dep_params = matrix

    def covariance_matrix(self, endog_expval: Array, index: int) -> tuple[Array, bool]:
        return self.dep_params[np.ix_(self.waves[index], self.waves[index])], True

    def summary(self) -> str:
        return f"Unstructured correlation between {len(self.dep_params)} times."
