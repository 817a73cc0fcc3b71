"""A regression's coefficients as a tidy table, adjusted or crude."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import quadratic_test
from obsrisk.core.regression import coefficient_table
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.covariates import Spline
from obsrisk.models.terms.terms import Terms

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
    """The terms' rows, with Wald's test above the terms of each block that has several."""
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


def linked_covariates(terms: Terms) -> list[set[str]]:
    """Each covariate alone, but for those that interactions tie together."""
    sets: list[set[str]] = []
    for block in terms.blocks:
        touched = [one for one in sets if one & set(block.variables)]
        sets = [one for one in sets if one not in touched]
        sets.append(set(block.variables).union(*touched))
    return sets


def crude_estimates(fit: Fit) -> tuple[Array, Array]:
    """The coefficients, in the adjusted model's order, and their covariance within each model."""
    size = len(fit.terms.names)
    coef, covariance = np.zeros(size), np.zeros((size, size))
    for variables in linked_covariates(fit.terms):
        terms = fit.terms.only(variables)
        places = [fit.terms.names.index(name) for name in terms.names]
        solution = fit.solution if len(places) == size else fit.model.fit(terms, alone=True)
        coef[places], covariance[np.ix_(places, places)] = solution.of_terms(terms)
    return coef, covariance


def crude_columns(fit: Fit, coef: Array, covariance: Array) -> pd.DataFrame:
    """The columns of the crude ratios, to stand beside the model's table."""
    table = terms_table(fit, coef, covariance)
    return table[["coef", "se", fit.ratio_name, "lower", "upper", "p_value"]].add_prefix("crude_")
