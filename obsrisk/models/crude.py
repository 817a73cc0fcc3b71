"""Crude ratios: each covariate alone, on the rows of the adjusted model."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.models.fit import Fit
from obsrisk.models.term_tables import terms_table
from obsrisk.models.terms import Terms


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
    """To stand beside the model's table."""
    table = terms_table(fit, coef, covariance)
    return table[["coef", "se", fit.ratio_name, "lower", "upper", "p_value"]].add_prefix("crude_")
