"""Rubin's rules: from the estimates of m imputations to one.

Ū is the mean covariance within an imputation, and B the covariance between them.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import ChiSquare, quadratic_test


def barnard_rubin_df(share_added: Array, m: int, complete_df: float) -> Array:
    """ν, where 1 / ν = λ² / (m − 1) + 1 / ν_obs and ν_obs = ν₀ (1 − λ)(ν₀ + 1) / (ν₀ + 3)."""
    observed_df = complete_df * (1 - share_added) * (complete_df + 1) / (complete_df + 3)
    return 1 / (share_added**2 / (m - 1) + ratio(1, observed_df, otherwise=np.inf))


def missing_information(share_added: Array, df: Array) -> Array:
    """The fraction of missing information: λ + (1 − λ) × 2 / (ν + 3)."""
    return share_added + (1 - share_added) * 2 / (df + 3)


def joint_denominator_df(increase: float, k: float, m: int) -> float:
    """Li, Raghunathan and Rubin's, for k estimates whose variance has risen by the share r."""
    t, inverse = k * (m - 1), float(ratio(1, increase, otherwise=np.inf))
    if t > 4:
        return 4 + (t - 4) * (1 + (1 - 2 / t) * inverse) ** 2
    return t * (1 + 1 / k) * (1 + inverse) ** 2 / 2


@dataclass(frozen=True, eq=False)
class RubinEstimates(Estimates):
    """It keeps each imputation's estimates, so that any contrast of them is pooled afresh."""

    each: Sequence[Estimates]
    complete_df: float  # ν₀, had no value been missing
    share_added: Array  # λ = (1 + 1/m) B / T

    @classmethod
    def of(cls, each: Sequence[Estimates], complete_df: float) -> Self:
        """The mean of the estimates, whose covariance is T = Ū + (1 + 1/m) B."""
        m, values = len(each), np.array([one.values for one in each])
        within = np.mean([one.covariance for one in each], axis=0)
        deviations = values - values.mean(axis=0)
        products = deviations.T @ deviations if within.ndim == 2 else (deviations**2).sum(axis=0)
        added = (1 + 1 / m) * products / (m - 1)
        total = within + added
        share = ratio(added, total, otherwise=0)
        share = np.diag(share) if share.ndim == 2 else share
        df = barnard_rubin_df(share, m, complete_df)
        return cls(each[0].names, values.mean(axis=0), total, df, each, complete_df, share)

    def more_columns(self) -> dict[str, Any]:
        return {"denominator_df": self.df, "fmi": missing_information(self.share_added, self.df)}

    def more_of_the_test(self) -> dict[str, Any]:
        return {"denominator_df": self.denominator_df()}

    def take(self, places: Sequence[int] | Array) -> Self:
        return self.of([one.take(places) for one in self.each], self.complete_df)

    def contrast(self, matrix: Array, names: Sequence[Any] | None = None) -> Self:
        return self.of([one.contrast(matrix, names) for one in self.each], self.complete_df)

    def each_of(self, matrix: Array) -> Self:
        return self.of([one.each_of(matrix) for one in self.each], self.complete_df)

    def joint_test(self) -> ChiSquare:
        """For several estimates the statistic is k F, where F = Q̄′ Ū⁻¹ Q̄ / (k (1 + r))."""
        test, increase = self._within_test()
        if test.df <= 1:
            return super().joint_test()
        statistic = test.statistic / (1 + increase)
        if not increase:
            return test
        p_value = special.fdtrc(test.df, self.denominator_df(), statistic / test.df)
        return ChiSquare(statistic, test.df, float(p_value))

    def denominator_df(self) -> float:
        """That of the joint test's F."""
        test, increase = self._within_test()
        if test.df <= 1:
            return float(self.df.min())
        return joint_denominator_df(increase, test.df, len(self.each))

    def _within_test(self) -> tuple[ChiSquare, float]:
        """Q̄′ Ū⁻¹ Q̄, and the mean increase in variance, r = (1 + 1/m) tr(B Ū⁻¹) / k."""
        m, within = len(self.each), np.mean([one.covariance for one in self.each], axis=0)
        test = quadratic_test(self.values, within)
        apart = [quadratic_test(one.values - self.values, within).statistic for one in self.each]
        return test, float(ratio((1 + 1 / m) * sum(apart) / (m - 1), test.df))
