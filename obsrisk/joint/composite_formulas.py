"""The Ghana thesis's three simple formulas for the protective table in pregnancy."""

import numpy as np

from obsrisk.core.arrays import Array


class CompositeModel:
    """A formula in time for one state, with two parameters, which is fitted as a straight line."""

    name: str
    state: str
    parameter_names: tuple[str, str]
    needs_positive_chances = True  # the line is of their logs

    def value(self, t: Array, first: float, second: float) -> Array:
        raise NotImplementedError

    def slope(self, t: Array, first: float, second: float) -> Array:
        raise NotImplementedError

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        """The x and y in which the formula is a line."""
        raise NotImplementedError

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        """The formula's parameters, from that line's."""
        raise NotImplementedError


class ExponentialModel(CompositeModel):
    """Both alive = intercept × exp(−rate t). Its log is a line in t."""

    name = "exponential"
    state = "both_alive"
    parameter_names = ("intercept", "rate")

    def value(self, t: Array, intercept: float, rate: float) -> Array:
        return intercept * np.exp(-rate * t)

    def slope(self, t: Array, intercept: float, rate: float) -> Array:
        return -rate * self.value(t, intercept, rate)

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        return t, np.log(chance)

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        return np.exp(intercept), -slope


class PowerModel(CompositeModel):
    """Neither = alpha t^gamma. Its log is a line in ln t."""

    name = "power"
    state = "neither"
    parameter_names = ("alpha", "gamma")

    def value(self, t: Array, alpha: float, gamma: float) -> Array:
        return alpha * t**gamma

    def slope(self, t: Array, alpha: float, gamma: float) -> Array:
        return alpha * gamma * t ** (gamma - 1)

    def straighten(self, t: Array, chance: Array) -> tuple[Array, Array]:
        return np.log(t), np.log(chance)

    def parameters(self, intercept: float, slope: float) -> tuple[float, float]:
        return np.exp(intercept), slope


class LogarithmicModel(CompositeModel):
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


MODELS = {model.name: model for model in (ExponentialModel(), PowerModel(), LogarithmicModel())}
