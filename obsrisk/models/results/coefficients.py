"""A regression's coefficients as a tidy table, adjusted or crude."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.regression import coefficient_table
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.covariates import Spline
from obsrisk.models.terms.terms import Terms

Row = dict[str, Any]


def terms_table(fit: Fit) -> pd.DataFrame:
    """The terms' rows, with Wald's test above the terms of each block that has several."""
    of_terms = fit.of_terms
    table = coefficient_table(of_terms, fit.ratio_name, fit.confidence)
    of_each_term, rows = table.to_dict("records"), []
    for block, places in fit.terms.places.items():
        if len(places) > 1:
            together = of_terms.take(places)
            wald, df, p_value = together.joint_test()
            test = {"wald": wald, "df": df, "p_value": p_value, **together.more_of_the_test()}
            rows.append({"term": str(block.name), **test})
        own = [of_each_term[place] for place in places]
        if any(isinstance(covariate, Spline) for covariate in block.covariates):
            own = [_without_ratio(fit, row) for row in own]  # no column of a spline changes alone
        rows += own
    return pd.DataFrame(rows, columns=table.columns)


def model_table(fit: Fit) -> pd.DataFrame:
    """The terms, and then any intercept and shape, which have no ratio."""
    solution = fit.solution
    table = terms_table(fit)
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


def crude_fits(fit: Fit) -> list[Fit]:
    """Each covariate's own model, on the same rows."""
    linked = linked_covariates(fit.terms)
    return [fit.only(variables) for variables in linked] if len(linked) > 1 else [fit]


def with_columns_of(table: pd.DataFrame, prefix: str, others: Sequence[Fit]) -> pd.DataFrame:
    """A model's table, beside the ratios of other fits that have its terms among them."""
    beside = pd.concat([terms_table(fit) for fit in others]).set_index("term")
    names = ["coef", "se", others[0].ratio_name, "lower", "upper", "p_value"]
    return table.assign(**{prefix + name: table["term"].map(beside[name]) for name in names})
