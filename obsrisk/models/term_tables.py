"""A regression's coefficients as a tidy table."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference import quadratic_test
from obsrisk.core.regression import coefficient_table
from obsrisk.models.covariates import Spline
from obsrisk.models.fit import Fit


def terms_table(fit: Fit, coef: Array, covariance: Array) -> pd.DataFrame:
    """The terms, with a joint Wald test above those of a block that has several."""
    terms = fit.terms
    table = coefficient_table(terms.names, coef, covariance, fit.ratio_name, fit.confidence)
    rows = []
    for block, places in terms.places.items():
        if len(places) > 1:
            wald, df, p_value = quadratic_test(coef[places], covariance[np.ix_(places, places)])
            rows.append({"term": str(block.name), "wald": wald, "df": df, "p_value": p_value})
        own = table.iloc[places]
        if any(isinstance(covariate, Spline) for covariate in block.covariates):
            own = _without_ratios(fit, own)  # one column of a spline cannot change alone
        rows += own.to_dict("records")
    return pd.DataFrame(rows, columns=table.columns)


def other_parameters(fit: Fit) -> pd.DataFrame:
    """Any intercept and shape, which have no ratio."""
    solution = fit.solution
    whole = coefficient_table(
        solution.names, solution.coef, solution.covariance, fit.ratio_name, fit.confidence
    )
    of_terms = solution.first_term + np.arange(len(fit.terms.names))
    return _without_ratios(fit, whole.drop(index=of_terms))


def model_table(fit: Fit) -> pd.DataFrame:
    """The terms, and then the other parameters."""
    of_terms, others = terms_table(fit, *fit.solution.of_terms(fit.terms)), other_parameters(fit)
    rows = [*of_terms.to_dict("records"), *others.to_dict("records")]
    return pd.DataFrame(rows, columns=of_terms.columns)


def _without_ratios(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    return table.drop(columns=[fit.ratio_name, "lower", "upper"])
