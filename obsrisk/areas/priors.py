"""SUMMER's priors, which penalise complexity: they favour no variation, and no spatial pattern.

Each is written as its quantile at a standard normal score. In those scores every prior is N(0, 1).
"""

import numpy as np
from scipy import optimize, special

from obsrisk.core.arrays import Array

_RATE_OF_SIGMA = np.log(100)  # so σ is over 1 with a chance of 1 in 100
_WIDEST_LOGIT = 12.0  # of φ


def sigma_at(score: float) -> float:
    """σ is exponential: −ln(1 − Φ(score)) / rate."""
    return float(-special.log_ndtr(-score) / _RATE_OF_SIGMA)


def distance_from_independence(phi: float, eigenvalues: Array) -> float:
    """d(φ) = √Σ [φ (γ − 1) − ln(1 + φ (γ − 1))], over the eigenvalues γ of the spatial model."""
    excess = phi * (eigenvalues - 1)
    return float(np.sqrt((excess - np.log1p(excess)).sum()))


class SpatialShare:
    """The prior of φ, whose distribution function is 1 − 3^(−d(φ) / d(0.5)).

    So φ is under a half with a chance of 2 in 3.
    """

    def __init__(self, spatial: Array) -> None:
        self.eigenvalues = np.maximum(np.linalg.eigvalsh(spatial), 0)
        self.distance_at_half = distance_from_independence(0.5, self.eigenvalues)
        self.least = self.chance_below(-_WIDEST_LOGIT)
        self.most = self.chance_below(_WIDEST_LOGIT)

    def chance_below(self, logit: float) -> float:
        distance = distance_from_independence(special.expit(logit), self.eigenvalues)
        return 1 - 3 ** (-distance / self.distance_at_half)

    def at(self, score: float) -> float:
        chance = min(self.least + (self.most - self.least) * special.ndtr(score), self.most)
        logit = optimize.brentq(
            lambda logit: self.chance_below(logit) - chance, -_WIDEST_LOGIT, _WIDEST_LOGIT
        )
        return float(special.expit(logit))
