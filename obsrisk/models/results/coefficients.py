"""A regression's coefficients as a tidy table, adjusted or crude."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.regression import coefficient_table
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.covariates import Spline
from obsrisk.models.terms.terms import Terms

Row = dict[str, Any]


def terms_table(fit: Fit, of_terms: Estimates) -> pd.DataFrame:
    """The terms' rows, with Wald's test above the terms of each block that has several."""
    table = coefficient_table(of_terms, fit.ratio_name, fit.confidence)
    of_each_term, rows = table.to_dict("records"), []
    for block, places in fit.terms.places.items():
        if len(places) > 1:
            wald, df, p_value = of_terms.take(places).joint_test()
            rows.append({"term": str(block.name), "wald": wald, "df": df, "p_value": p_value})
        own = [of_each_term[place] for place in places]
        if any(isinstance(covariate, Spline) for covariate in block.covariates):
            own = [_without_ratio(fit, row) for row in own]  # no column of a spline changes alone
        rows += own
    return pd.DataFrame(rows, columns=table.columns)


def model_table(fit: Fit) -> pd.DataFrame:
    """The terms, and then any intercept and shape, which have no ratio."""
    solution = fit.solution
    table = terms_table(fit, solution.of_terms(fit.terms))
    of_others = solution.estimates.take(solution.others(fit.terms))
    others = coefficient_table(of_others, fit.ratio_name, fit.confidence).to_dict("records")
    rows = [*table.to_dict("records"), *(_without_ratio(fit, row) for row in others)]
    return pd.DataFrame(rows, columns=table.columns)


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


def crude_estimates(fit: Fit) -> Estimates:
    """The coefficients, in the adjusted model's order, and their covariance within each model."""
    size = len(fit.terms.names)
    coef, df, covariance = np.zeros(size), np.zeros(size), np.zeros((size, size))
    for variables in linked_covariates(fit.terms):
        terms = fit.terms.only(variables)
        places = [fit.terms.names.index(name) for name in terms.names]
        solution = fit.solution if len(places) == size else fit.model.fit(terms, alone=True)
        own = solution.of_terms(terms)
        coef[places], df[places] = own.values, own.df
        covariance[np.ix_(places, places)] = own.covariance
    return Estimates(fit.terms.names, coef, covariance, df)


def crude_columns(fit: Fit, crude: Estimates) -> pd.DataFrame:
    """The columns of the crude ratios, to stand beside the model's table."""
    table = terms_table(fit, crude)
    return table[["coef", "se", fit.ratio_name, "lower", "upper", "p_value"]].add_prefix("crude_")
