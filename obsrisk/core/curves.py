"""Survival curves: the public handle, and what the package knows of the curve behind it."""

from typing import Any, Protocol

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.handle import Handle
from obsrisk.core.options import as_times
from obsrisk.core.round_off import snap


class AnyCurve(Protocol):
    """What a user may give as a curve: anything with ``unit`` and ``survival(t)``."""

    @property
    def unit(self) -> str: ...

    def survival(self, t: Any) -> Any: ...


class Curve:
    """Base of the package's own curves, which also know their errors and where their data lie."""

    def survival_at(self, times: Array) -> Array:
        """Survival at each time, or NaN where it is not known."""
        raise NotImplementedError

    def log_covariance(self, times: Array) -> Array | None:
        """The covariance of log survival at these times, if the curve has errors."""
        return None

    def fewest_at_risk(self, start: float, ends: Array) -> Array:
        """The fewest people observed between these times, on whom a finding of no deaths rests."""
        return np.full(len(ends), np.inf)

    @property
    def data_start(self) -> float:
        """The first time of which the data say anything."""
        return 0.0

    @property
    def data_end(self) -> float:
        """The last time of which the data say anything."""
        return np.inf

    @property
    def has_deaths_at_knots(self) -> bool:
        """Whether a jump is of deaths at that very time, and not of those since the last."""
        return False

    @property
    def knots(self) -> Array:
        """The times at which the curve jumps or bends."""
        return np.empty(0)


class CurveHandle(Handle[Curve]):
    """Base of the public curves: life tables, Kaplan-Meier results, fits and distributions."""

    unit: str

    def survival(self, t: Any) -> Any:
        """The chance of surviving to a time.

        Parameters
        ----------
        t : float or array_like
            A time or times, in the curve's ``unit``.

        Returns
        -------
        float or ndarray
            Survival, in the shape of ``t``. It is NaN before the first record and after the last,
            except for a distribution.

        Examples
        --------
        >>> ob.Exponential(rate=0.02).survival([0, 9]).round(4).tolist()
        [1.0, 0.8353]
        """
        times, curve = as_times(t), self._behind()
        with np.errstate(all="ignore"):
            values = curve.survival_at(snap(times.ravel(), curve.knots)).reshape(times.shape)
        return float(values) if times.ndim == 0 else values
