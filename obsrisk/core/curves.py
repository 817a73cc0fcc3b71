"""Curves: anything with ``unit`` and ``survival(t)``."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from obsrisk.core.columns import Array, as_times
from obsrisk.core.units import factor
from obsrisk.errors import InputError


class Curve(Protocol):
    @property
    def unit(self) -> str: ...

    def survival(self, t: Any) -> Any: ...


class KnownCurve:
    """Base of obsrisk's own curves, which also know their errors and where their data end."""

    unit: str

    def survival(self, t: Any) -> Any:
        """The chance of surviving to ``t``, a time or times in the curve's unit."""
        times = as_times(t)
        with np.errstate(all="ignore"):
            values = self._survival(times.ravel()).reshape(times.shape)
        return float(values) if times.ndim == 0 else values

    def _survival(self, times: Array) -> Array:
        raise NotImplementedError

    def _log_covariance(self, times: Array) -> Array | None:
        """The covariance of log survival at these times, if the curve has errors."""
        return None

    def _data_end(self) -> float:
        return np.inf

    def _knots(self) -> Array:
        """The times at which the curve jumps or bends."""
        return np.empty(0)


@dataclass(frozen=True)
class Converted:
    """Any curve, checked and read in a chosen unit."""

    curve: Curve
    role: str
    unit: str

    def __post_init__(self) -> None:
        if not (callable(getattr(self.curve, "survival", None)) and hasattr(self.curve, "unit")):
            raise InputError(
                f"{self.role}= is a {type(self.curve).__name__}, which is not a survival curve. "
                "Give a life table, a Kaplan-Meier result, a fit or a distribution: anything "
                "with .unit and .survival(t)."
            )
        if abs(self.survival(np.zeros(1))[0] - 1) > 1e-9 and not self.known:
            raise InputError(f"{self.role}= is not a survival curve: it does not start at 1.")

    @property
    def known(self) -> KnownCurve | None:
        return self.curve if isinstance(self.curve, KnownCurve) else None

    @property
    def end(self) -> float:
        end = self.known._data_end() if self.known else np.inf
        return end / factor(self.unit, self.curve.unit)

    @property
    def knots(self) -> Array:
        knots = self.known._knots() if self.known else np.empty(0)
        return knots / factor(self.unit, self.curve.unit)

    def _own(self, times: Array) -> Array:
        """Times in the curve's unit, with rounding error kept from crossing a knot."""
        own = times * factor(self.unit, self.curve.unit)
        knots = self.known._knots() if self.known else np.empty(0)
        if len(knots):
            near = knots[np.minimum(np.searchsorted(knots, own * (1 - 1e-11)), len(knots) - 1)]
            own = np.where(np.abs(near - own) <= 1e-11 * own, near, own)
        return own

    def survival(self, times: Array) -> Array:
        """Survival at rising times."""
        own = self._own(times)
        try:
            raw = self.curve.survival(own) if self.known else [self.curve.survival(t) for t in own]
            values = np.asarray(raw, dtype=float).reshape(len(times))
        except InputError:
            raise
        except (TypeError, ValueError) as error:
            raise InputError(f"{self.role}= gives no survival at a time: {error}.") from None
        if np.isnan(values).any():
            raise InputError(
                f"The {self.role}'s curve has no value at {times[np.isnan(values)][0]:g} "
                f"{self.unit}s, and is never extended past its data. Ask for times that it "
                "covers, or use a fitted distribution."
            )
        if values.min() < 0 or values.max() > 1 + 1e-12 or (np.diff(values) > 1e-12).any():
            raise InputError(
                f"{self.role}= is not a survival curve: it must stay within 0 and 1 and never rise."
            )
        return np.minimum.accumulate(np.minimum(values, 1))

    def log_covariance(self, times: Array) -> Array | None:
        return self.known._log_covariance(self._own(times)) if self.known else None
