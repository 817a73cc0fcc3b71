"""The likelihoods of a yes or no, and of a count, for each row."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import delta_variance
from obsrisk.models.fitting.row_likelihood import RowLikelihood


class Logit(RowLikelihood):
    """The risk is p = 1 / (1 + e^−η), and a row gives y ln p + (1 − y) ln(1 − p)."""

    def __init__(self, y: Array, weight: Array, x: Array, parameters: Array) -> None:
        super().__init__(weight, x, parameters)
        self.y = y

    @staticmethod
    def mean(time: float, location: Array, others: Array) -> Array:
        return special.expit(location)

    @cached_property
    def by_row(self) -> Array:  # type: ignore[override]
        """y η − ln(1 + e^η), in a form that cannot overflow."""
        log_one_plus = np.maximum(self.location, 0) + np.log1p(np.exp(-np.abs(self.location)))
        return self.y * self.location - log_one_plus

    @cached_property
    def risk(self) -> Array:
        return special.expit(self.location)

    def slope(self, a: int) -> Array:
        """y − p."""
        return self.y - self.risk

    def curvature(self, a: int, b: int) -> Array:
        """−p (1 − p)."""
        return -self.risk * special.expit(-self.location)

    def penalty_score(self, inverse_information: Array) -> Array:
        """The slopes of Firth's ½ ln det I: Σ h (½ − p) x, where h is a row's leverage."""
        leverage = -self.weight * self.curvature(0, 0) * delta_variance(self.x, inverse_information)
        return (leverage * (0.5 - self.risk)) @ self.x


class Poisson(RowLikelihood):
    """The mean is μ = exposure × e^η, and a row gives y ln μ − μ, less a constant."""

    def __init__(self, y: Array, exposure: Any, weight: Array, x: Array, parameters: Array) -> None:
        super().__init__(weight, x, parameters)
        self.y = y
        self.expected = exposure * np.exp(self.location)
        self.by_row = y * self.location - self.expected

    @staticmethod
    def mean(time: float, location: Array, others: Array) -> Array:
        return np.exp(location)

    def slope(self, a: int) -> Array:
        """y − μ."""
        return self.y - self.expected

    def curvature(self, a: int, b: int) -> Array:
        """−μ."""
        return -self.expected
