"""The groups whose members share a frailty or a random intercept, and how much they vary."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal, Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.inference.variance import Clusters, summing_matrix

Kind = Literal["gamma", "normal"]

FEWEST_GROUPS = 20
_NO_GAIN = 1e-6  # a likelihood-ratio statistic that is 0 but for rounding
NO_FINITE_VARIANCE = (
    "Within each group nearly all have the outcome together or none do, so there is no end to how "
    "much the groups may differ. Use larger groups, or give them as the design's clusters instead."
)


@dataclass(frozen=True, eq=False)
class SharedGroups:
    """With sampling weights the groups are a design's clusters, and each has a weight W.

    A row's ``relative_weight`` is then W times its own weight within its group.
    """

    name: str
    kind: Kind
    of_row: Array  # numbered from 0
    labels: list[Any]
    deaths: Array  # the events in each
    inner: SharedGroups | None = None  # a second level, each of whose groups is in one of these
    sampling_weight: Array | None = None
    clusters: Clusters | None = None  # with a row for each group, if they are weighted

    @property
    def count(self) -> int:
        return len(self.labels)

    @property
    def levels(self) -> list[SharedGroups]:
        """Each level on its own, from the outer one."""
        return [self] if self.inner is None else [replace(self, inner=None), self.inner]

    @cached_property
    def weight(self) -> Array:
        return np.ones(self.count) if self.sampling_weight is None else self.sampling_weight

    @cached_property
    def first_rows(self) -> Array:
        """The first row of each group."""
        return np.unique(self.of_row, return_index=True)[1]

    @cached_property
    def of_parts(self) -> Self:
        """The same groups, whose members are the inner groups if there are any, and else rows."""
        return self if self.inner is None else self.take(self.inner.first_rows)

    def take(self, rows: Array) -> Self:
        """The groups of rows that are pieces or copies of these."""
        return replace(self, of_row=self.of_row[rows])

    def total(self, values: Array) -> Array:
        """The sum of the rows' values in each group."""
        return self._summing @ values

    @cached_property
    def _summing(self) -> Any:
        return summing_matrix(self.of_row, self.count)

    @cached_property
    def earlier_deaths(self) -> Array:
        """For every death, how many of its group's are counted before it: 0, 1, ... D − 1."""
        deaths = self.deaths.round().astype(int)
        return np.arange(deaths.sum()) - np.repeat(np.cumsum(deaths) - deaths, deaths)


@dataclass(frozen=True, eq=False)
class Variation:
    """What a fit found of one level of groups."""

    groups: SharedGroups
    variance: float
    se: float
    gain: float  # in the log likelihood, over the fit without this level
    ratios: Array  # what each group's hazard or odds is multiplied by
    gain_at: Callable[[float], float]  # the gain at any other variance, which is its profile
    with_other_level: float = 0.0  # the covariance of the two variances

    @classmethod
    def none(cls, groups: SharedGroups, gain_at: Callable[[float], float]) -> Self:
        """At the boundary, where the fit without this level is the best."""
        ratios = np.ones(groups.count)
        return cls(groups, variance=0.0, se=np.nan, gain=0.0, ratios=ratios, gain_at=gain_at)

    @property
    def has_likelihood(self) -> bool:
        """A weighted likelihood gives estimates, but no test and no profile."""
        return self.groups.sampling_weight is None


def first_variance(excess_squares: Array, variances: Array, weight: Any = 1.0) -> float:
    """A start for the groups' variance: Σ excess / Σ V², or 0 if the likelihood falls from 0.

    In the plain fit, a group's observed less expected deaths has the variance V. Its excess is how
    far the square of that difference passes what chance would give.
    """
    excess, spread = (weight * excess_squares).sum(), (weight * variances**2).sum()
    return float(excess / spread) if excess > 0 and excess**2 / (2 * spread) > _NO_GAIN else 0.0
