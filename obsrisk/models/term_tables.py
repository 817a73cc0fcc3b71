"""A regression's coefficients as a tidy table."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference import quadratic_test
from obsrisk.core.regression import coefficient_table
from obsrisk.models.covariates import Spline
from obsrisk.models.fit import Fit

Row = dict[str, Any]


def terms_table(fit: Fit, coef: Array, covariance: Array) -> pd.DataFrame:
    """From the terms' own coefficients."""
    table = coefficient_table(fit.terms.names, coef, covariance, fit.ratio_name, fit.confidence)
    rows = _with_joint_tests(fit, table.to_dict("records"), coef, covariance)
    return pd.DataFrame(rows, columns=table.columns)


def model_table(fit: Fit) -> pd.DataFrame:
    """The terms, and then any intercept and shape, which have no ratio."""
    solution = fit.solution
    table = coefficient_table(
        solution.names, solution.coef, solution.covariance, fit.ratio_name, fit.confidence
    )
    rows = table.to_dict("records")
    of_terms = _with_joint_tests(fit, rows[solution.first_term :], *solution.of_terms(fit.terms))
    others = [_without_ratio(fit, rows[place]) for place in solution.others(fit.terms)]
    return pd.DataFrame([*of_terms, *others], columns=table.columns)


def _with_joint_tests(fit: Fit, of_terms: list[Row], coef: Array, covariance: Array) -> list[Row]:
    """With Wald's test above the terms of each block that has several."""
    rows = []
    for block, places in fit.terms.places.items():
        if len(places) > 1:
            wald, df, p_value = quadratic_test(coef[places], covariance[np.ix_(places, places)])
            rows.append({"term": str(block.name), "wald": wald, "df": df, "p_value": p_value})
        own = [of_terms[place] for place in places]
        if any(isinstance(covariate, Spline) for covariate in block.covariates):
            own = [_without_ratio(fit, row) for row in own]  # no column of a spline changes alone
        rows += own
    return rows


def _without_ratio(fit: Fit, row: Row) -> Row:
    return row | dict.fromkeys([fit.ratio_name, "lower", "upper"], np.nan)
