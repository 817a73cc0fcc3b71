"""What every regression shares: the check of its terms, its table and its result."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import normal_limits, normal_p, standard_errors
from obsrisk.core.result import Result
from obsrisk.errors import InputError, listed


def refuse_collinear(x: Array, names: Sequence[str]) -> None:
    """Raise if a centred column has an R² of 1 on those before it."""
    products = x.T @ x
    correlation = products / np.sqrt(np.outer(np.diag(products), np.diag(products)))
    for i in range(1, len(names)):
        slopes = np.linalg.solve(correlation[:i, :i], correlation[:i, i])
        r_squared = slopes @ correlation[:i, i]
        if 1 - r_squared < 1e-9:
            others = [names[j] for j in range(i) if abs(slopes[j]) > 1e-4]
            raise InputError(
                f"{names[i]!r} is collinear with {listed(others)}: it says nothing that they do "
                "not. Leave one of them out."
            )


def r_squared(x: Array, y: Array) -> float:
    """R², the squared correlation."""
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def coefficient_table(
    names: list[str], coef: Array, covariance: Array, ratio_name: str, confidence: float
) -> pd.DataFrame:
    """Each term's Wald test, (coef / se)², and its ratio with limits, exp(coef ∓ z se)."""
    se = standard_errors(covariance)
    z = ratio(coef, se)
    lower, upper = normal_limits(coef, se, confidence)
    with np.errstate(over="ignore"):
        return pd.DataFrame(
            {
                "term": names,
                "coef": coef,
                "se": se,
                "wald": z**2,
                "df": 1,
                "p_value": normal_p(z),
                ratio_name: np.exp(coef),
                "lower": np.exp(lower),
                "upper": np.exp(upper),
            }
        )


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Regression(Result):
    """A regression, with a row for each term.

    Attributes
    ----------
    log_likelihood : float or None
        At the maximum, or None for a model that has no likelihood.
    """

    log_likelihood: float | None = None
    _covariance: pd.DataFrame

    @property
    def covariance(self) -> pd.DataFrame:
        """The covariance of the coefficients, design-based if there is a design."""
        return self._covariance.copy()
