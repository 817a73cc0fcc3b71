"""A curve that the user gave, checked and read in the joint table's unit of time."""

from dataclasses import dataclass

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.curves import AnyCurve, Curve, CurveHandle
from obsrisk.core.handle import behind
from obsrisk.core.units import conversion_factor
from obsrisk.errors import InputError

_ROUNDING_ERROR = 1e-12
_NEAR_KNOT = 1e-10  # relative, and less than the instant by which markov.py steps before a knot


@dataclass(frozen=True, eq=False)
class _ForeignCurve(Curve):
    """A user's own object, of which nothing is known but its survival at one time."""

    given: AnyCurve

    def survival_at(self, times: Array) -> Array:
        return np.asarray([self.given.survival(t) for t in times], dtype=float).reshape(len(times))

    @property
    def has_deaths_at_knots(self) -> bool:
        return True


@dataclass(frozen=True, eq=False)
class ConvertedCurve:
    """Every time in and out is in the table's ``unit``."""

    curve: Curve
    role: str  # "mother", "foetus" or "child"
    unit: str
    to_own_unit: float = 1.0

    @property
    def data_start(self) -> float:
        return self.curve.data_start / self.to_own_unit

    @property
    def data_end(self) -> float:
        return self.curve.data_end / self.to_own_unit

    @property
    def knots(self) -> Array:
        return self.curve.knots / self.to_own_unit

    def survival(self, times: Array) -> Array:
        """Survival at rising times. Before its data it is 1: the caller must not count on that."""
        own_times = self._own_times(times)
        try:
            with np.errstate(all="ignore"):
                values = self.curve.survival_at(own_times)
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.role}= gives no survival at a time: {error}.") from None
        values = np.where(np.isnan(values) & (own_times < self.curve.data_start), 1, values)
        if np.isnan(values).any():
            raise InputError(
                f"The {self.role}'s curve has no value at {times[np.isnan(values)][0]:g} "
                f"{self.unit}s, and is never extended past its data. Ask for times that it "
                "covers, or use a fitted distribution."
            )
        rises = (np.diff(values) > _ROUNDING_ERROR).any()
        if values.min() < 0 or values.max() > 1 + _ROUNDING_ERROR or rises:
            raise InputError(
                f"{self.role}= is not a survival curve: it must stay within 0 and 1 and never rise."
            )
        return np.minimum.accumulate(np.minimum(values, 1))

    def is_known_at(self, time: float) -> bool:
        with np.errstate(all="ignore"):
            return not np.isnan(self.curve.survival_at(self._own_times(np.array([time]))).item())

    def log_covariance(self, times: Array) -> Array | None:
        return self.curve.log_covariance(self._own_times(times))

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        own_start = self._own_times(np.array([start])).item()
        return self.curve.fewest_at_risk(own_start, self._own_times(ends))

    def _own_times(self, times: Array) -> Array:
        """Times in the curve's unit, with rounding error kept from crossing a knot."""
        own = times * self.to_own_unit
        knots = self.curve.knots
        if not len(knots):
            return own
        next_knot = np.minimum(np.searchsorted(knots, own * (1 - _NEAR_KNOT)), len(knots) - 1)
        is_on_knot = np.abs(knots[next_knot] - own) <= _NEAR_KNOT * own
        return np.where(is_on_knot, knots[next_knot], own)


def convert(given: AnyCurve, role: str, unit: str) -> ConvertedCurve:
    if not (callable(getattr(given, "survival", None)) and hasattr(given, "unit")):
        raise InputError(
            f"{role}= is a {type(given).__name__}, which is not a survival curve. "
            "Give a life table, a Kaplan-Meier result, a fit or a distribution: anything "
            "with .unit and .survival(t)."
        )
    curve = behind(given) if isinstance(given, CurveHandle) else _ForeignCurve(given)
    converted = ConvertedCurve(curve, role, unit, conversion_factor(unit, given.unit))
    at_start = converted.survival(np.zeros(1))[0]
    if isinstance(curve, _ForeignCurve) and abs(at_start - 1) > 1e-9:
        raise InputError(f"{role}= is not a survival curve: it does not start at 1.")
    return converted
