"""A posterior as a weighted mixture of normal distributions."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import special

from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import tail

_CLOSE_ENOUGH = 1e-11  # in probability
_MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Mixture:
    """A mixture of normal distributions, with a row for each and a column for each value."""

    weights: Array
    means: Array
    deviations: Array

    @property
    def mean(self) -> Array:
        return self.weights @ self.means

    @property
    def deviation(self) -> Array:
        """From the variance within the components and that between them."""
        return np.sqrt(self.weights @ (self.deviations**2 + (self.means - self.mean) ** 2))

    def shifted(self, by: Array) -> Self:
        return replace(self, means=self.means + by)

    def chance_above(self, value: float) -> Array:
        chance = self.weights @ special.ndtr((self.means - value) / self.deviations)
        return np.minimum(chance, 1)

    def median_and_interval(self, confidence: float) -> tuple[Array, Array, Array]:
        beyond = tail(confidence)
        return self.quantile(0.5), self.quantile(beyond), self.quantile(1 - beyond)

    def quantile(self, share: float) -> Array:
        """By Newton's steps, or by halving wherever a step would leave the known bounds."""
        of_components = self.means + special.ndtri(share) * self.deviations
        low, high = of_components.min(axis=0), of_components.max(axis=0)
        value = self.weights @ of_components
        for _ in range(_MOST_STEPS):
            z = (value - self.means) / self.deviations
            excess = self.weights @ special.ndtr(z) - share
            is_found = np.abs(excess) < _CLOSE_ENOUGH
            if is_found.all():
                break
            low, high = np.where(excess < 0, value, low), np.where(excess > 0, value, high)
            density = self.weights @ (np.exp(-(z**2) / 2) / self.deviations) / np.sqrt(2 * np.pi)
            newton = value - ratio(excess, density)
            step = np.where((low < newton) & (newton < high), newton, (low + high) / 2)
            value = np.where(is_found, value, step)
        return value
