"""A likelihood that is a sum over rows, each of which meets the terms only in its location, x β."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array

_STEP = 2e-4  # of the central differences

OfRows = Callable[[Array, Array], Array]  # from the rows' locations, and the other parameters


class RowLikelihood:
    """The parameters are β and then any others, such as a shape.

    A subclass gives ``by_row`` and its derivatives in the location (0) and the others (1 on).
    """

    by_row: Array

    def __init__(self, weight: Array, x: Array, parameters: Array) -> None:
        self.weight = weight
        self.x = x
        beta, self.others = np.split(parameters, [x.shape[1]])
        self.location = x @ beta

    @property
    def log_likelihood(self) -> float:
        return float(self.weight @ self.by_row)

    def slope(self, a: int) -> Array:
        raise NotImplementedError

    def curvature(self, a: int, b: int) -> Array:
        raise NotImplementedError

    def row_scores(self) -> Array:
        of_others = [self.slope(a) for a in range(1, 1 + len(self.others))]
        return np.column_stack([self.x * self.slope(0)[:, None], *of_others])

    def weighted_scores(self) -> Array:
        with np.errstate(all="ignore"):  # as while maximising: the formulas meet 0 and infinity
            return self.row_scores() * self.weight[:, None]

    def score(self) -> Array:
        return self.weight @ self.row_scores()

    def in_intercept(self) -> tuple[Array, Array]:
        """Each row's weighted slope and information in its location."""
        return self.weight * self.slope(0), -self.weight * self.curvature(0, 0)

    def derivatives(self, factor: Any = 1.0) -> tuple[Array, Array]:
        return self.weighted_scores(), self.information(factor)

    def information(self, factor: Any = 1.0) -> Array:
        """The observed information, with each row's part multiplied by its ``factor``."""
        size, weight = 1 + len(self.others), self.weight * factor
        # What multiplies each derivative: x for the location, and 1 for the others.
        multipliers = [self.x] + [np.ones((len(self.x), 1))] * (size - 1)
        blocks: list[list[Any]] = [[None] * size for _ in range(size)]
        for a in range(size):
            for b in range(a + 1):
                weighted = weight * self.curvature(a, b)
                blocks[a][b] = -(multipliers[a].T * weighted) @ multipliers[b]
                blocks[b][a] = blocks[a][b].T
        return np.block(blocks)


LikelihoodAt = Callable[[Array, Array], RowLikelihood]  # from x and the parameters


class ByDifferences(RowLikelihood):
    """Derivatives by central differences, in two or three directions however many the terms."""

    def __init__(self, of_rows: OfRows, weight: Array, x: Array, parameters: Array) -> None:
        super().__init__(weight, x, parameters)
        self.of_rows = of_rows
        self.step_sizes = np.full(1 + len(self.others), _STEP)
        self.by_row = of_rows(self.location, self.others)

    def slope(self, a: int) -> Array:
        """(ℓ₊ − ℓ₋) / 2h."""
        up, down = self._neighbours
        return (up[a] - down[a]) / (2 * self.step_sizes[a])

    def curvature(self, a: int, b: int) -> Array:
        return self._second_difference(a, b) / (self.step_sizes[a] * self.step_sizes[b])

    def _second_difference(self, a: int, b: int) -> Array:
        """ℓ₊ + ℓ₋ − 2ℓ along one parameter. For two, half of what moving both adds to that."""
        if a == b:
            up, down = self._neighbours
            return up[a] + down[a] - 2 * self.by_row
        step = np.diag(self.step_sizes)[[a, b]].sum(axis=0)
        along_both = self._shifted(step) + self._shifted(-step) - 2 * self.by_row
        return (along_both - self._second_difference(a, a) - self._second_difference(b, b)) / 2

    @cached_property
    def _neighbours(self) -> tuple[list[Array], list[Array]]:
        """The rows' values a step up, and a step down, in each direction."""
        steps = np.diag(self.step_sizes)
        return [self._shifted(step) for step in steps], [self._shifted(-step) for step in steps]

    def _shifted(self, shift: Array) -> Array:
        return self.of_rows(self.location + shift[0], self.others + shift[1:])
