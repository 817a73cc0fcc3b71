"""Estimates as data: their values, their covariance and their degrees of freedom."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.inference.intervals import (
    ChiSquare,
    delta_variance,
    normal_p,
    quadratic_test,
    tail,
    z_value,
)

_STEP = 1e-4  # of a central difference, in standard errors


class Transform(NamedTuple):
    """A scale on which an estimate is nearer to normal, and has no bounds."""

    forward: Callable[[Any], Any]
    slope: Callable[[Any], Any]
    back: Callable[[Any], Any]


LINKS = {
    "identity": Transform(np.asarray, np.ones_like, np.asarray),
    "log": Transform(np.log, np.reciprocal, np.exp),
    "logit": Transform(special.logit, lambda p: 1 / (p * (1 - p)), special.expit),
    "log-log": Transform(
        lambda survival: np.log(-np.log(survival)),
        lambda survival: 1 / (survival * np.log(survival)),
        lambda value: np.exp(-np.exp(value)),
    ),
}


@dataclass(frozen=True, eq=False)
class Estimates:
    """Where estimates are many and are never compared, ``covariance`` has only their variances."""

    names: Sequence[Any]
    values: Array
    covariance: Array
    df: Array  # infinite for normal confidence intervals

    @classmethod
    def normal(cls, names: Sequence[Any], values: Any, covariance: Array) -> Self:
        """Estimates from a large sample."""
        return cls(names, np.asarray(values, dtype=float), covariance, np.full(len(names), np.inf))

    @property
    def se(self) -> Array:
        return root(self.covariance if self.covariance.ndim == 1 else np.diag(self.covariance))

    def take(self, places: Sequence[int] | Array) -> Estimates:
        names = [self.names[place] for place in places]
        places = np.asarray(places, dtype=int)
        covariance = self.covariance[np.ix_(places, places)]
        return Estimates(names, self.values[places], covariance, self.df[places])

    def contrast(self, matrix: Array, names: Sequence[Any] | None = None) -> Estimates:
        """The sums C θ, whose covariance is C V C′."""
        covariance = matrix @ self.covariance @ matrix.T
        names = range(len(matrix)) if names is None else names
        return Estimates(names, matrix @ self.values, covariance, self._least_df(matrix))

    def each_of(self, matrix: Array) -> Estimates:
        """Many sums C θ, with only their variances."""
        values, variances = matrix @ self.values, delta_variance(matrix, self.covariance)
        return Estimates(range(len(values)), values, variances, self._least_df(matrix))

    def transformed(self, function: Callable[[Array], Any], names: Sequence[Any]) -> Estimates:
        """A smooth function of the estimates, by the delta method with central differences."""
        sizes = _STEP * np.nan_to_num(self.se)
        with np.errstate(all="ignore"):
            values = np.asarray(function(self.values), dtype=float)
            above = np.array([function(self.values + step) for step in np.diag(sizes)])
            below = np.array([function(self.values - step) for step in np.diag(sizes)])
            slopes = ratio(above - below, 2 * sizes[:, None], otherwise=0).T
            return replace(self.contrast(slopes, names), values=values)

    def on(self, link: str) -> Estimates:
        """The same estimates on another scale, by the delta method."""
        with np.errstate(all="ignore"):
            values, slope = LINKS[link].forward(self.values), LINKS[link].slope(self.values)
            factor = slope**2 if self.covariance.ndim == 1 else np.outer(slope, slope)
            return Estimates(self.names, values, factor * self.covariance, self.df)

    def ci(self, confidence: float, link: str = "identity") -> Array:
        """The lower and upper limits. On the link's scale they are the estimate ∓ t se."""
        scaled = self.on(link)
        margin = t_value(confidence, self.df) * scaled.se
        with np.errstate(all="ignore"):
            ends = LINKS[link].back(np.array([scaled.values - margin, scaled.values + margin]))
        return np.array([ends.min(axis=0), ends.max(axis=0)])

    def p_values(self) -> Array:
        """Each one's two-sided test that it is 0."""
        t = ratio(self.values, self.se)
        return np.where(np.isinf(self.df), normal_p(t), 2 * special.stdtr(self.df, -np.abs(t)))

    def table(self, confidence: float, link: str = "identity") -> pd.DataFrame:
        """The columns ``estimate``, ``se``, ``lower`` and ``upper``, indexed by the names."""
        lower, upper = self.ci(confidence, link)
        columns = {"estimate": self.values, "se": self.se, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=self.names)

    def joint_test(self) -> ChiSquare:
        """Wald's test that all k are 0. With ν degrees of freedom, χ² / k is an F on k and ν."""
        test = quadratic_test(self.values, self.covariance)
        if np.isinf(self.df).all() or not test.df:
            return test
        p_value = special.fdtrc(test.df, self.df.min(), test.statistic / test.df)
        return test._replace(p_value=float(p_value))

    def more_columns(self) -> dict[str, Any]:
        """What else a table should say of each estimate. Pooled ones have something."""
        return {}

    def more_of_the_test(self) -> dict[str, Any]:
        """And what it should say beside their joint test."""
        return {}

    def _least_df(self, gradients: Array) -> Array:
        """A function of several estimates has the fewest degrees of freedom of any of them."""
        return np.where(gradients != 0, self.df, np.inf).min(axis=1, initial=np.inf)


def t_value(confidence: float, df: Array) -> Array:
    """Student's quantile, which is the normal one with infinite degrees of freedom."""
    if np.isinf(df).all():
        return np.full(len(df), z_value(confidence))
    return -special.stdtrit(df, tail(confidence))
