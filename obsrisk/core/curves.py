"""Survival curves: the public handle, the curve behind it, and a result that holds curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol, Self

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.core.groups import Labels, group_name
from obsrisk.core.handle import Handle
from obsrisk.core.options import as_times
from obsrisk.core.result import Result, presentation_of
from obsrisk.core.round_off import snap
from obsrisk.core.units import TimeUnit
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling


class AnyCurve(Protocol):
    """What a user may give as a curve: anything with ``unit`` and ``survival(t)``."""

    @property
    def unit(self) -> str: ...

    def survival(self, t: Any) -> Any: ...


class Curve:
    """Base of our own curves, which also know their standard errors and where their data lie."""

    def survival_at(self, times: Array) -> Array:
        """Survival at each time, or NaN where it is not known."""
        raise NotImplementedError

    def log_covariance(self, times: Array) -> Array | None:
        """The covariance of log survival at these times, if the curve has standard errors."""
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

    unit: TimeUnit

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


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveResult(Result, CurveHandle):
    """A result that is a survival curve. With groups, choose one with ``group``.

    Attributes
    ----------
    unit : str
        The unit of its times.
    """

    unit: TimeUnit
    _curves: Sequence[tuple[Labels, Curve]]
    _rebuild: Callable[..., Any] | None = None  # makes the same result from some of the curves

    def group(self, *labels: object) -> Self:
        """The result for one group.

        Parameters
        ----------
        *labels
            The group's value of each ``by`` column.

        Returns
        -------
        Result
            Of the same kind, with that group's rows and curve alone.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> round(ob.kaplan_meier(cohort, by="sex").group("girl").survival(11), 2)
        0.95
        """
        wanted = [spelling(label) for label in labels]
        for known, curve in self._curves:
            if self._rebuild and [spelling(label) for label in known.values()] == wanted:
                one = self._rebuild([(known, curve)])
                worded = replace(presentation_of(one), wording=self._presentation.wording)
                return replace(one, _presentation=worded)
        raise InputError(f"There is no group {listed(labels)}. The groups are: {self._names()}.")

    def _names(self) -> str:
        return listed(group_name(labels) for labels, _ in self._curves if labels) or "none"

    def _behind(self) -> Curve:
        if len(self._curves) > 1:
            raise InputError(
                f"This result holds a curve for each of {self._names()}. Choose one with .group()."
            )
        _, curve = self._curves[0]
        return curve
