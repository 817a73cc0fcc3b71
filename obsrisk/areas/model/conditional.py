"""The posterior when the hyperparameters are known, which is exactly normal.

The random terms are integrated out in turn: first each area's departures δ, and then the areas'
levels b. What is left is a small weighted regression, for the coefficients that all areas share.
Only the second step joins the areas, at the cost of one Cholesky factorisation of their number.

In the comments, V holds an area's sampling variances, σ² K is the covariance of its δ, Σ is that of
all the areas' b, and D holds the areas' weights. To whiten some values is to multiply them by a
root of their precision, which leaves them independent, with the variance 1.

Arrays run over areas, then periods, then columns. The outcome y is carried as the last column,
beside those of the regression, since every step does the same to all of them.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from obsrisk.areas.model.terms import AreaModel, Hyperparameters, bym2_covariance
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.inference.intervals import delta_variance


class Normal(NamedTuple):
    """η in each cell, and the coefficients: those of the terms, and then those of the bends."""

    mean: Array
    variance: Array
    coefficients: Array
    covariance: Array


class AreaData:
    """A model's data: y in each cell, with its ``weight``, 1 / v, which is 0 if there is none."""

    def __init__(self, model: AreaModel, y: Array, weight: Array) -> None:
        self.model, self.weight = model, weight
        bends = np.broadcast_to(model.bends, (model.area_count, *model.bends.shape))
        self.design = np.dstack([*(term.values for term in model.terms), bends])
        self.columns = np.dstack([self.design, np.where(weight > 0, y, 0)])

        # Along the eigenvectors of √W K √W, where W = V⁻¹, an area's periods are independent
        # whatever the σ of δ. So this is done once, and serves every σ.
        root_weight = np.sqrt(weight)[:, :, None]
        weighted = root_weight * model.departures * _transposed(root_weight)
        eigenvalues, axes = np.linalg.eigh(weighted)
        self.eigenvalues = np.maximum(eigenvalues, 0)
        self.rotation = _transposed(root_weight * axes)


class Conditional:
    """The model at one value of its hyperparameters."""

    def __init__(self, data: AreaData, hyper: Hyperparameters) -> None:
        self.data, self.hyper = data, hyper

        # With δ integrated out, an area's y have the covariance V + σ² K.
        inflation = 1 + hyper.sigma_interaction**2 * data.eigenvalues
        self.whiten = data.rotation / np.sqrt(inflation)[:, :, None]
        columns = self.whiten @ data.columns
        ones = self.whiten.sum(axis=2, keepdims=True)

        # Each area's columns part into their weighted means and what varies within the area.
        weight_of_area = (ones**2).sum(axis=1)
        means = ratio((ones * columns).sum(axis=1), weight_of_area, otherwise=0)
        within = (columns - ones * means[:, None, :]).reshape(-1, means.shape[1])

        # With b integrated out, the means have the covariance D⁻¹ + Σ. They are whitened too.
        self.root_weight = np.sqrt(weight_of_area)
        self.covariance_of_levels = bym2_covariance(hyper.sigma_area, hyper.phi, data.model.spatial)
        self.cholesky = _cholesky(_plus_identity(self.root_weight, self.covariance_of_levels))
        self.between = _solve(self.cholesky, self.root_weight * means)

        # What is left is least squares. A bend is σ times a standard normal, so that σ may be 0.
        self.scale = np.ones(means.shape[1])
        self.scale[len(data.model.terms) : -1] = hyper.sigma_time
        rows = np.vstack([np.vstack([within, self.between]) * self.scale, _prior_rows(data.model)])
        self.triangle = _triangle_of(rows)

        self.log_likelihood = _log_likelihood(inflation, self.cholesky, self.triangle)

    def posterior(self) -> Normal:
        coefficients, covariance = self._coefficients()
        level_columns, level_variance = self._levels()

        # Given the coefficients, η is what they and b predict, moved towards y by the gain
        # σ² K (V + σ² K)⁻¹. It is linear in the coefficients, with these slopes.
        of_departures = self.hyper.sigma_interaction**2 * self.data.model.departures
        gain = of_departures @ _transposed(self.whiten) @ self.whiten
        unexplained = self.data.columns - level_columns[:, None, :]
        smoothed = level_columns[:, None, :] + gain @ unexplained
        slopes = self.data.design - smoothed[:, :, :-1]
        mean = smoothed[:, :, -1] + slopes @ coefficients

        from_coefficients = delta_variance(slopes, covariance)
        from_levels = (1 - gain.sum(axis=2)) ** 2 * level_variance[:, None]
        from_departures = np.diag(of_departures) - (gain * of_departures).sum(axis=2)
        variance = from_coefficients + from_levels + from_departures
        return Normal(mean, variance, coefficients, covariance)

    def _coefficients(self) -> tuple[Array, Array]:
        """By least squares: R⁻¹ Q′y, with the covariance (R′R)⁻¹."""
        inverse, _ = lapack.dtrtri(self.triangle[:-1, :-1])
        inverse = self.scale[:-1, None] * inverse
        return inverse @ self.triangle[:-1, -1], inverse @ inverse.T

    def _levels(self) -> tuple[Array, Array]:
        """The b that each column would give if it were y, Σ (D⁻¹ + Σ)⁻¹ means, and b's variance."""
        whitened = _solve(self.cholesky, self.root_weight * self.covariance_of_levels)
        explained = np.einsum("ij,ij->j", whitened, whitened)  # the diagonal of Σ (D⁻¹ + Σ)⁻¹ Σ
        variance = np.diag(self.covariance_of_levels) - explained
        return blas.dgemm(1.0, whitened, self.between, trans_a=True), variance


def _log_likelihood(inflation: Array, cholesky: Array, triangle: Array) -> float:
    """−½ (the three steps' log determinants + the residual sum of squares), less a constant."""
    *pivots, residual = np.abs(np.diag(triangle))
    of_departures = np.log(inflation).sum()
    of_levels = 2 * np.log(np.diag(cholesky)).sum()
    of_coefficients = 2 * np.log(pivots).sum()
    return float(-(of_departures + of_levels + of_coefficients + residual**2) / 2)


def _prior_rows(model: AreaModel) -> Array:
    """A normal prior counts as one more observation of its coefficient."""
    bend_count = model.bends.shape[1]
    precision = [term.prior_precision for term in model.terms] + [1] * bend_count
    mean = [term.prior_mean for term in model.terms] + [0] * bend_count
    return np.sqrt(precision)[:, None] * np.column_stack([np.eye(len(mean)), mean])


def _plus_identity(root_weight: Array, covariance: Array) -> Array:
    """I + √D Σ √D, which stands for D⁻¹ + Σ, and is finite for an area with no data."""
    matrix = root_weight * covariance
    matrix *= root_weight.T
    matrix[np.diag_indices_from(matrix)] += 1
    return matrix


# The large steps all call SciPy's LAPACK directly. Its wrappers' checks would cost more than a
# small map's arithmetic, and NumPy's own copy of LAPACK would compete with it for the cores.


def _cholesky(symmetric: Array) -> Array:
    factor, _ = lapack.dpotrf(symmetric.T, lower=True, overwrite_a=True, clean=False)
    return factor


def _solve(lower: Array, right: Array) -> Array:
    return blas.dtrsm(1.0, lower, right, lower=True)


def _triangle_of(rows: Array) -> Array:
    """R of the QR decomposition. Its last corner is the root of the residual sum of squares."""
    packed, *_ = lapack.dgeqrf(rows)
    return np.triu(packed[: rows.shape[1]])


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2)
