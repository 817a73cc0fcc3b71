"""The covariance of a likelihood's maximum, and its AIC, with a survey design or without."""

import numpy as np

from obsrisk.core.arrays import Array


def sandwich(inverse_information: Array, score_covariance: Array) -> Array:
    """The design-based covariance of a likelihood's maximum: I⁻¹ Var(score) I⁻¹."""
    return inverse_information @ score_covariance @ inverse_information


def design_penalty(inverse_information: Array, design_covariance: Array) -> float:
    """Lumley and Scott's penalty under a design: the trace of information × design covariance."""
    return float(np.trace(np.linalg.solve(inverse_information, design_covariance)))


def aic(log_likelihood: float, penalty: float) -> float:
    """Akaike's criterion: 2 (penalty − log likelihood). The usual penalty counts the parameters."""
    return float(2 * (penalty - log_likelihood))


def bic(log_likelihood: float, parameters: float, size: float) -> float:
    """Schwarz's criterion: parameters × ln size − 2 log likelihood."""
    return float(parameters * np.log(size) - 2 * log_likelihood)


def covariance_and_penalty(
    inverse_information: Array, score_covariance: Array | None
) -> tuple[Array, float]:
    """The model's own covariance and AIC penalty or, given Var(score), the design-based ones."""
    if score_covariance is None:
        return inverse_information, float(len(inverse_information))
    covariance = sandwich(inverse_information, score_covariance)
    return covariance, design_penalty(inverse_information, covariance)
