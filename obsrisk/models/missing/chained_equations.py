"""Imputation by chained equations: each incomplete column in turn is drawn given all the others.

Every draw names a donor, which is a row whose value is taken. So no impossible value can arise.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator
from scipy import linalg, special

from obsrisk.core.arrays import Array, inverse_square_root, ratio
from obsrisk.models.fitting.newton import maximise

ROUNDS = 10
DONORS = 5
_PRIOR_DEVIATION = 2.5  # of a standardised slope
_NO_SPREAD = 1e-9  # of the greatest, in a direction that the predictors do not vary in
_DECIMALS = 10  # so that rows that are alike tie


def linear_draw(x: Array, y: Array, rng: Generator) -> tuple[Array, Array]:
    """The least-squares β̂, and a draw from its posterior: σ² = RSS / χ², β ~ N(β̂, σ² (X′X)⁻¹)."""
    eigenvalues, eigenvectors = np.linalg.eigh(x.T @ x)
    varies = eigenvalues > _NO_SPREAD * eigenvalues.max()
    root_of_inverse = inverse_square_root(eigenvalues[varies], eigenvectors[:, varies])
    inverse = root_of_inverse @ root_of_inverse
    fitted = inverse @ (y @ x)
    residuals = y - x @ fitted
    residual_df = max(len(y) - varies.sum(), 1)
    sigma = np.sqrt(residuals @ residuals / rng.chisquare(residual_df))
    return fitted, fitted + sigma * root_of_inverse @ rng.normal(size=len(fitted))


def matched_donors(of_donors: Array, wanted: Array, rng: Generator) -> Array:
    """For each wanted mean, one of the five donors with the nearest, and any that ties with it."""
    rounded = of_donors.round(_DECIMALS)
    order = np.argsort(rounded, kind="stable")  # so that ties are in one order on every computer
    means = rounded[order]
    around = np.searchsorted(means, wanted)[:, None] + np.arange(-DONORS, DONORS)
    is_donor = (around >= 0) & (around < len(means))
    distance = np.where(is_donor, np.abs(means[around * is_donor] - wanted[:, None]), np.inf)
    rows, rank = np.arange(len(wanted)), rng.integers(min(DONORS, len(means)), size=len(wanted))
    chosen = means[around[rows, np.argsort(distance, axis=1)[rows, rank]]]
    tied = np.searchsorted(means, chosen, "left"), np.searchsorted(means, chosen, "right")
    return order[rng.integers(*tied)]


def level_chances(x: Array, parameters: Array) -> Array:
    """The multinomial logistic model: a column for each level, in proportion to e^(x β)."""
    log_odds = x @ parameters.reshape(-1, x.shape[1]).T
    return special.softmax(np.column_stack([np.zeros(len(x)), log_odds]), axis=1)


class Multinomial:
    """Its log posterior. A normal prior on the slopes keeps them finite under separation."""

    def __init__(self, x: Array, level: Array, parameters: Array) -> None:
        self.x, self.level, self.parameters = x, level, parameters
        self.chances = level_chances(x, parameters)
        is_slope = np.arange(len(parameters)) % x.shape[1] > 0
        self.precision = is_slope / _PRIOR_DEVIATION**2
        of_rows = np.log(self.chances[np.arange(len(x)), level]).sum()
        self.log_likelihood = float(of_rows - self.precision @ parameters**2 / 2)

    def score(self) -> Array:
        """Σ (y − p) x for each level but the first, less the prior's pull."""
        is_level = self.level[:, None] == np.arange(1, self.chances.shape[1])
        residuals = is_level - self.chances[:, 1:]
        return (residuals.T @ self.x).ravel() - self.precision * self.parameters

    def information(self) -> Array:
        """Σ pⱼ (δⱼₖ − pₖ) x x′ for each pair of levels, plus the prior's precision."""
        by_level = [self.x * chance[:, None] for chance in self.chances.T[1:]]
        together = np.hstack(by_level)
        own = linalg.block_diag(*(self.x.T @ one for one in by_level))
        return own - together.T @ together + np.diag(self.precision)


@dataclass(frozen=True, eq=False)
class Variable:
    """A column's values, which for a factor are the places of its levels."""

    values: Array
    is_blank: Array
    is_factor: bool

    def predictors(self) -> Array:
        """Its standardised columns, which mean nothing in the rows that are blank."""
        columns = self.values[:, None]
        if self.is_factor:
            columns = columns == np.arange(1, self.values.max() + 1)
        known = columns[~self.is_blank]
        return ratio(columns - known.mean(axis=0), known.std(axis=0), otherwise=0)


class _Equation:
    """One incomplete variable, and how its blanks are drawn."""

    def __init__(self, variable: Variable, columns: Array) -> None:
        self.variable, self.columns = variable, columns
        self.known, self.blank = (
            np.flatnonzero(~variable.is_blank),
            np.flatnonzero(variable.is_blank),
        )
        self.y = variable.values[self.known]
        self.mode: Array | None = None  # of the last round, from which the next is soon found

    def donors(self, x: Array, rng: Generator) -> Array:
        others = np.delete(x, self.columns, axis=1)
        draw = self._of_levels if self.variable.is_factor else self._of_measurement
        return self.known[draw(others[self.known], others[self.blank], rng)]

    def _of_measurement(self, known: Array, blank: Array, rng: Generator) -> Array:
        """Predictive mean matching: the donors' means are under β̂, and the blanks' under a draw."""
        fitted, drawn = linear_draw(known, ratio(self.y - self.y.mean(), self.y.std(), 0), rng)
        return matched_donors(known @ fitted, blank @ drawn, rng)

    def _of_levels(self, known: Array, blank: Array, rng: Generator) -> Array:
        """β from the normal approximation to its posterior, and then each level by its chance."""
        start = np.zeros(self.y.max() * known.shape[1]) if self.mode is None else self.mode
        posterior = partial(Multinomial, known, self.y)
        best = maximise(posterior, start, ["an imputation"] * len(start), str, negligible_step=0.01)
        self.mode = best.parameters
        noise = np.linalg.cholesky(best.inverse_information) @ rng.normal(size=len(start))
        up_to = np.cumsum(level_chances(blank, self.mode + noise), axis=1)[:, :-1]
        level = (rng.random((len(blank), 1)) > up_to).sum(axis=1)
        _, first_of_each_level = np.unique(self.y, return_index=True)
        return first_of_each_level[level]


class Chain:
    def __init__(self, variables: Sequence[Variable]) -> None:
        blocks = [np.ones((len(variables[0].values), 1)), *(one.predictors() for one in variables)]
        self.x = np.hstack(blocks)
        ends = np.cumsum([block.shape[1] for block in blocks])
        self.equations = [
            _Equation(one, np.arange(start, end))
            for one, start, end in zip(variables, ends, ends[1:], strict=False)
            if one.is_blank.any()
        ]

    def impute(self, rng: Generator) -> list[Array]:
        """The donors of each incomplete variable's blanks. It starts afresh, from any donors."""
        donors = [rng.choice(one.known, len(one.blank)) for one in self.equations]
        for one, own in zip(self.equations, donors, strict=True):
            self._fill(one, own)
        for _ in range(ROUNDS if len(self.equations) > 1 else 1):  # one alone depends on no draw
            for place, one in enumerate(self.equations):
                donors[place] = one.donors(self.x, rng)
                self._fill(one, donors[place])
        return donors

    def _fill(self, equation: _Equation, donors: Array) -> None:
        self.x[np.ix_(equation.blank, equation.columns)] = self.x[np.ix_(donors, equation.columns)]
