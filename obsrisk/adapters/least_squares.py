"""statsmodels' ordinary least squares."""

from typing import Any, NamedTuple

import pandas as pd

from obsrisk.adapters.calling import statsmodels_contained
from obsrisk.core.arrays import Array


class LeastSquares(NamedTuple):
    backend: Any
    terms: pd.DataFrame  # by term: estimate, se, and lower and upper by Student's t
    fitted: Array
    r_squared: float


def fit_least_squares(y: Array, x: pd.DataFrame, confidence: float) -> LeastSquares:
    with statsmodels_contained():
        from statsmodels.regression.linear_model import OLS

        fit = OLS(y, x).fit()
        ci = fit.conf_int(alpha=1 - confidence)
        terms = {"estimate": fit.params, "se": fit.bse, "lower": ci[0], "upper": ci[1]}
        return LeastSquares(fit, pd.DataFrame(terms), fit.fittedvalues.to_numpy(), fit.rsquared)
