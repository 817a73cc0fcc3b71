"""statsmodels' logistic and Poisson models of a yes-or-no outcome.

Only the coefficients are taken, since its standard errors know nothing of strata.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import LibraryFit, is_ordinary, statsmodels_contained
from obsrisk.core.arrays import Array

_MOST_STEPS = 25


@dataclass(frozen=True, eq=False)
class BinaryJob:
    died: Array
    weight: Array
    covariates: Callable[[], pd.DataFrame]  # made only if statsmodels is called
    poisson: bool

    @property
    def is_ordinary(self) -> bool:
        return is_ordinary(times=np.zeros(len(self.died)))

    def fit(self, start: Array | None = None) -> LibraryFit | None:
        x = self.covariates()
        x.insert(0, "Intercept", 1.0, allow_duplicates=True)
        died = pd.Series(self.died, dtype=float, name="died")
        with statsmodels_contained():
            from statsmodels.genmod import families
            from statsmodels.genmod.generalized_linear_model import GLM

            family = families.Poisson() if self.poisson else families.Binomial()
            try:
                model = GLM(died, x, family=family, freq_weights=self.weight)
                fit = model.fit(start_params=start, maxiter=_MOST_STEPS)
            except (ValueError, np.linalg.LinAlgError):
                return None
        has_estimates = fit.converged and np.isfinite(fit.params).all()
        return LibraryFit(fit, fit.params.to_numpy()) if has_estimates else None
