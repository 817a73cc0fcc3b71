"""What every regression shares: the check of its terms, its table and its result."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.result import Result
from obsrisk.errors import InputError, listed

_NOTHING_NEW = np.sqrt(1e-9)  # √(1 − R²), for centred columns


def indicator_columns(codes: Array, levels: Iterable[float]) -> list[Array]:
    """A factor's columns: for each of these levels, 1 in its rows and 0 elsewhere."""
    return [codes == level for level in levels]


def refuse_collinear(
    x: Array, names: Sequence[str], where: str = "", tolerance: float = _NOTHING_NEW
) -> None:
    """Raise if no more than ``tolerance`` of a column's length is unexplained by those before it.

    What is unexplained is the diagonal of R, in the QR decomposition.
    """
    r = np.asarray(np.linalg.qr(x, mode="r"))
    r = ratio(r, np.linalg.norm(r, axis=0), otherwise=0)
    is_collinear = np.abs(np.diag(r)) <= tolerance
    if is_collinear.any():
        i = int(is_collinear.argmax())
        slopes = np.linalg.solve(r[:i, :i], r[:i, i])
        others = [names[j] for j in range(i) if abs(slopes[j]) > 1e-4]
        fault = f"collinear with {listed(others)}"
        if others in ([], ["intercept"]):
            fault = "constant"
        raise InputError(
            f"{names[i]!r} is {fault}{where}, so it adds nothing to the model. Leave it out."
        )


def variance_inflation(x: Array, people: Array | None = None) -> Array:
    """1 / (1 − R²) of each column on the others: the diagonal of their inverse correlation."""
    covariance = np.atleast_2d(np.cov(x.T, aweights=people))
    return np.diag(np.linalg.inv(covariance)) * np.diag(covariance)


def pearson_residuals(y: Array, mean: Array, variance: Array) -> Array:
    """(y − mean) / √variance."""
    return (y - mean) / np.sqrt(variance)


def r_squared(x: Array, y: Array) -> float:
    """R², the squared correlation."""
    return float(np.corrcoef(x, y)[0, 1] ** 2)


def coefficient_table(estimates: Estimates, ratio_name: str, confidence: float) -> pd.DataFrame:
    """Each term's Wald test, (coef / se)², its ratio, and the interval exp(coef ∓ z se)."""
    coef, se = estimates.values, estimates.se
    lower, upper = estimates.ci(confidence)
    with np.errstate(over="ignore"):
        return pd.DataFrame(
            {
                "term": estimates.names,
                "coef": coef,
                "se": se,
                "wald": ratio(coef, se) ** 2,
                "df": 1,
                "p_value": estimates.p_values(),
                ratio_name: np.exp(coef),
                "lower": np.exp(lower),
                "upper": np.exp(upper),
                **estimates.more_columns(),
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
