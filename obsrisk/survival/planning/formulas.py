"""How many people a comparison of two groups needs.

Each formula takes z_α (two-sided), z_β, the ratio to be detected, the risk p₀ in the unexposed and
the share π who are exposed. It gives the people in both groups together.
"""

from typing import NamedTuple

import numpy as np
from scipy import integrate


class Groups(NamedTuple):
    """For a case-control study, the "risk" is that of exposure, and the "exposed" are the cases."""

    risk: float  # p₀
    risk_if_exposed: float  # p₁
    exposed: float  # π
    ratio: float

    @property
    def mean_risk(self) -> float:
        """p̄ = (1 − π) p₀ + π p₁."""
        return (1 - self.exposed) * self.risk + self.exposed * self.risk_if_exposed

    @property
    def balance(self) -> float:
        """π (1 − π), which is greatest when the groups are equal."""
        return self.exposed * (1 - self.exposed)

    @property
    def difference(self) -> float:
        return abs(self.risk_if_exposed - self.risk)


def risk_at_hazard_ratio(risk: float, ratio: float) -> float:
    """p₁ = 1 − (1 − p₀)^θ."""
    return 1 - (1 - risk) ** ratio


def risk_at_odds_ratio(risk: float, ratio: float) -> float:
    """p₁ = OR p₀ / (1 + p₀ (OR − 1))."""
    return ratio * risk / (1 + risk * (ratio - 1))


def risk_at_risk_ratio(risk: float, ratio: float) -> float:
    return ratio * risk


def schoenfeld(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """Deaths = (z_α + z_β)² / (π (1 − π) ln² θ)."""
    deaths = (z_alpha + z_beta) ** 2 / (groups.balance * np.log(groups.ratio) ** 2)
    return deaths / groups.mean_risk


def freedman(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """Deaths = (z_α + z_β)² (1 + kθ)² / (k (1 − θ)²), with k = π / (1 − π)."""
    k, theta = groups.exposed / (1 - groups.exposed), groups.ratio
    deaths = (z_alpha + z_beta) ** 2 * (1 + k * theta) ** 2 / (k * (1 - theta) ** 2)
    return deaths / groups.mean_risk


def log_rank_moments(groups: Groups) -> tuple[float, float, float]:
    """For one person, the log-rank score's mean E, and its variances V₀ (as tested) and V₁ (true).

    They are integrals over the unexposed's cumulative hazard H, at which the groups' shares still
    at risk are y₀ = (1 − π) e^−H and y₁ = π e^−θH.
    """
    theta = groups.ratio

    def integrands(hazard: float) -> np.ndarray:
        y0, y1 = (1 - groups.exposed) * np.exp(-hazard), groups.exposed * np.exp(-theta * hazard)
        if not y0 + y1:
            return np.zeros(3)
        share = y1 / (y0 + y1)  # of those at risk, the exposed
        of_mean = y0 * share * (theta - 1)
        as_tested = share * (1 - share) * (y0 + theta * y1)
        true = share**2 * y0 + (1 - share) ** 2 * theta * y1
        return np.array([of_mean, as_tested, true])

    end = -np.log1p(-groups.risk) if groups.risk < 1 else np.inf
    (mean, as_tested, true), _ = integrate.quad_vec(integrands, 0, end)
    return mean, as_tested, true


def expected_score(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """People = (z_α √V₀ + z_β √V₁)² / E²."""
    mean, as_tested, true = log_rank_moments(groups)
    return (z_alpha * np.sqrt(as_tested) + z_beta * np.sqrt(true)) ** 2 / mean**2


def kelsey(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """People = (z_α + z_β)² p̄ (1 − p̄) / (π (1 − π) Δ²)."""
    pooled = groups.mean_risk * (1 - groups.mean_risk)
    return (z_alpha + z_beta) ** 2 * pooled / (groups.balance * groups.difference**2)


def fleiss(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """The same, but z_β multiplies the deviation that the two risks really give."""
    p0, p1, exposed, _ = groups
    pooled = groups.mean_risk * (1 - groups.mean_risk)
    true = (1 - exposed) * p1 * (1 - p1) + exposed * p0 * (1 - p0)
    margin = z_alpha * np.sqrt(pooled) + z_beta * np.sqrt(true)
    return margin**2 / (groups.balance * groups.difference**2)


def fleiss_corrected(z_alpha: float, z_beta: float, groups: Groups) -> float:
    """With the correction for continuity: (√n + √(n + 2 / (π (1 − π) Δ)))² / 4."""
    people = fleiss(z_alpha, z_beta, groups)
    return (np.sqrt(people) + np.sqrt(people + 2 / (groups.balance * groups.difference))) ** 2 / 4


def one_share(z_alpha: float, share: float, margin: float) -> float:
    """People = z² p (1 − p) / margin²."""
    return z_alpha**2 * share * (1 - share) / margin**2
