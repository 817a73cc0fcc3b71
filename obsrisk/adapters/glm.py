"""statsmodels' models of a yes or no, of a count, and of matched sets.

Only the coefficients are taken, since its standard errors know nothing of strata.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import LibraryFit, is_ordinary, statsmodels_contained
from obsrisk.core.arrays import Array

_MOST_STEPS = 25
_FAILURES = (ValueError, np.linalg.LinAlgError, RecursionError)
# ConditionalLogit loops in Python over the sets, and recurses over each one's members.
_MOST_MATCHED_ROWS, _LARGEST_SET = 1_000, 20


@dataclass(frozen=True, eq=False)
class GlmJob:
    """Its negative binomial ignores weights, and so is offered only for rows that have none."""

    distribution: Literal["binomial", "poisson", "negative binomial"]
    outcome: pd.Series
    weight: Array
    covariates: Callable[[], pd.DataFrame]  # made only if statsmodels is called
    exposure: Array | None = None

    @property
    def is_ordinary(self) -> bool:
        return is_ordinary(times=np.zeros(len(self.outcome)))

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        x = self.covariates()
        x.insert(0, "Intercept", 1.0, allow_duplicates=True)
        with statsmodels_contained():
            try:
                if self.distribution == "negative binomial":
                    return self._negative_binomial(x, start)
                return self._glm(x, start)
            except _FAILURES:
                return None

    def _glm(self, x: pd.DataFrame, start: Array | None) -> LibraryFit | None:
        from statsmodels.genmod import families
        from statsmodels.genmod.generalized_linear_model import GLM

        family = families.Poisson() if self.distribution == "poisson" else families.Binomial()
        model = GLM(self.outcome, x, family, freq_weights=self.weight, exposure=self.exposure)
        fit = model.fit(start_params=start, maxiter=_MOST_STEPS)
        return _if_finite(fit, fit.params.to_numpy()) if fit.converged else None

    def _negative_binomial(self, x: pd.DataFrame, start: Array | None) -> LibraryFit | None:
        """Its last parameter is α, and ours is the root of that."""
        from statsmodels.discrete.discrete_model import NegativeBinomial

        if np.ptp(self.weight) > 0 or not np.isclose(self.weight[0], 1):
            return None
        start = None if start is None else np.append(start[:-1], start[-1] ** 2)
        model = NegativeBinomial(self.outcome, x, exposure=self.exposure)
        fit = model.fit(start_params=start, method="newton", maxiter=_MOST_STEPS, disp=False)
        *coefficients, alpha = fit.params
        return _if_finite(fit, np.append(coefficients, np.sqrt(alpha)))


@dataclass(frozen=True, eq=False)
class ConditionalJob:
    outcome: pd.Series
    sets: Array
    covariates: Callable[[], pd.DataFrame]

    @property
    def is_ordinary(self) -> bool:
        is_small = len(self.sets) <= _MOST_MATCHED_ROWS
        return is_small and np.bincount(self.sets).max() <= _LARGEST_SET

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        with statsmodels_contained():
            from statsmodels.discrete.conditional_models import ConditionalLogit

            try:
                model = ConditionalLogit(self.outcome, self.covariates(), groups=self.sets)
                fit = model.fit(start_params=start, method="newton", maxiter=_MOST_STEPS)
            except _FAILURES:
                return None
        return _if_finite(fit, np.asarray(fit.params))


def _if_finite(fitter: Any, coefficients: Array) -> LibraryFit | None:
    return LibraryFit(fitter, coefficients) if np.isfinite(coefficients).all() else None
