"""A funnel's limits: those of chance alone, and those that allow for real differences."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from obsrisk.core.arrays import Array

TAILS = np.array([0.001, 0.025, 0.975, 0.999])  # of the 99.8% and the 95% limits
_LOG_ALPHA = (-16.0, 6.0)
_WINSORISED = (0.1, 0.9)


class Spread(NamedTuple):
    """How places really differ: about what rate, and by α or τ²."""

    centre: float
    variance: float


def chance_limits(rate: float, n: Array, *, is_poisson: bool) -> Array:
    """The quantiles of Poisson(θn) or Binomial(n, θ), as counts, with a row for each tail."""
    if is_poisson:
        return stats.poisson.ppf(TAILS[:, None], rate * n)
    return stats.binom.ppf(TAILS[:, None], n.round(), rate)


def dispersion(events: Array, n: Array, rate: float, *, is_poisson: bool) -> float:
    """φ = Σ (y − θn)² / variance, over the places less one. By chance alone it is about 1."""
    variance = rate * n * (1 if is_poisson else 1 - rate)
    return float(((events - rate * n) ** 2 / variance).sum() / (len(n) - 1))


def typical_rate(events: Array, n: Array, alpha: float) -> float:
    """The r that solves Σ (y − rn) / (1 + αrn) = 0."""

    def score(rate: float) -> float:
        return ((events - rate * n) / (1 + alpha * rate * n)).sum()

    return optimize.brentq(score, 0, 2 * (events / n).max(), xtol=1e-300)


def negative_binomial_likelihood(events: Array, mean: Array, alpha: float) -> float:
    """The log likelihood of counts with the variance μ + αμ², but for a constant.

    With k = 1 / α, each adds ln Γ(y + k) − ln Γ(k) + y ln(αμ) − (y + k) ln(1 + αμ). The first two
    terms are 0 if y is, and otherwise ln Γ(y) − ln B(y, k), which keeps its digits as α nears 0.
    """
    size, had_any = 1 / alpha, events[events > 0]
    of_gammas = special.gammaln(had_any) - special.betaln(had_any, size)
    of_means = events * np.log(alpha * mean) - (events + size) * np.log1p(alpha * mean)
    return of_gammas.sum() + of_means.sum()


def negative_binomial_spread(events: Array, n: Array) -> Spread:
    """The maximum likelihood r and α, by a search on log α."""

    def misfit(log_alpha: float) -> float:
        alpha = np.exp(log_alpha)
        return -negative_binomial_likelihood(events, typical_rate(events, n, alpha) * n, alpha)

    grid = np.arange(_LOG_ALPHA[0], _LOG_ALPHA[1] + 1)  # the likelihood may have two peaks
    best = min(grid, key=misfit)
    if best == grid[0]:
        return Spread(events.sum() / n.sum(), 0.0)
    search = optimize.minimize_scalar(misfit, bounds=(best - 1, best + 1), options={"xatol": 1e-9})
    return Spread(typical_rate(events, n, np.exp(search.x)), float(np.exp(search.x)))


def negative_binomial_limits(spread: Spread, n: Array) -> Array:
    """Its quantiles, as counts. With α = 0 they are Poisson's."""
    rate, alpha = spread
    if not alpha:
        return chance_limits(rate, n, is_poisson=True)
    return stats.nbinom.ppf(TAILS[:, None], 1 / alpha, 1 / (1 + alpha * rate * n))


def winsorised_dispersion(events: Array, n: Array, share: float) -> float:
    """The mean square of z = 2√n (asin √(y / n) − asin √θ), once its outer tenths are pulled in."""
    z = 2 * np.sqrt(n) * (np.arcsin(np.sqrt(events / n)) - np.arcsin(np.sqrt(share)))
    return float(np.mean(z.clip(*np.quantile(z, _WINSORISED)) ** 2))


def winsorised_spread(events: Array, n: Array) -> Spread:
    """Spiegelhalter's τ² = (Iφ − I + 1) / (Σw − Σw² / Σw), or 0, for I places with w = 4n."""
    share, weight = events.sum() / n.sum(), 4 * n
    excess = len(n) * winsorised_dispersion(events, n, share) - len(n) + 1
    return Spread(share, max(0.0, excess / (weight.sum() - weight @ weight / weight.sum())))


def winsorised_limits(spread: Spread, n: Array) -> Array:
    """n sin²(asin √θ + z √(1 / 4n + τ²)), with the angle held within 0 to π / 2."""
    margin = special.ndtri(TAILS[:, None]) * np.sqrt(1 / (4 * n) + spread.variance)
    angle = np.arcsin(np.sqrt(spread.centre)) + margin
    return n * np.sin(angle.clip(0, np.pi / 2)) ** 2


def is_outside(events: Array, limits: Array) -> Array:
    """Strictly beyond the 99.8% limits, which keeps each tail at or under its nominal size."""
    return (events < limits[0]) | (events > limits[-1])
