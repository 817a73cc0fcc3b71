"""The Ghana thesis's three simple formulas for the protective table in pregnancy.

Each has two parameters, and is fitted as a line in the x and y that ``straighten`` gives.
"""

import numpy as np

from obsrisk.core.arrays import Array


class ExponentialModel:
    """Both alive = intercept × exp(−rate t). Its log is a line in t."""

    name = "exponential"
    state = "both_alive"
    parameter_names = ("intercept", "rate")
    needs_positive_chances = True  # the line is of their logs

    def value(self, t: Array, intercept: float, rate: float) -> Array:
        return intercept * np.exp(-rate * t)

    def slope(self, t: Array, intercept: float, rate: float) -> Array:
        return -rate * self.value(t, intercept, rate)

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        return t, np.log(chance)

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        return np.exp(intercept), -slope


class PowerModel:
    """Neither = alpha t^gamma. Its log is a line in ln t."""

    name = "power"
    state = "neither"
    parameter_names = ("alpha", "gamma")
    needs_positive_chances = True

    def value(self, t: Array, alpha: float, gamma: float) -> Array:
        return alpha * t**gamma

    def slope(self, t: Array, alpha: float, gamma: float) -> Array:
        return alpha * gamma * t ** (gamma - 1)

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        return np.log(t), np.log(chance)

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        return np.exp(intercept), slope


class LogarithmicModel:
    """Mother only = theta + phi ln t, which is itself a line in ln t."""

    name = "logarithmic"
    state = "mother_only"
    parameter_names = ("theta", "phi")
    needs_positive_chances = False

    def value(self, t: Array, theta: float, phi: float) -> Array:
        return theta + phi * np.log(t)

    def slope(self, t: Array, theta: float, phi: float) -> Array:
        return phi / t

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        return np.log(t), chance

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        return intercept, slope


CompositeModel = ExponentialModel | PowerModel | LogarithmicModel
_MODELS: list[CompositeModel] = [ExponentialModel(), PowerModel(), LogarithmicModel()]
MODELS = {model.name: model for model in _MODELS}
