"""A result that is a survival curve, or holds one for each group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

from obsrisk.core.columns import Array, group_name
from obsrisk.core.curves import KnownCurve
from obsrisk.core.events import spelling
from obsrisk.core.result import Result
from obsrisk.errors import InputError, listed


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveResult(Result, KnownCurve):
    """A result with ``unit`` and ``survival(t)``. With groups, choose one with ``group``."""

    unit: str
    _curves: Sequence[tuple[dict[str, Any], Any]]
    _rebuild: Callable[..., Any] | None = None

    def group(self, *labels: object) -> Self:
        """The result for one group, named by its value of each ``by`` column."""
        for known, curve in self._curves:
            if self._rebuild and [*map(spelling, known.values())] == [*map(spelling, labels)]:
                return self._rebuild([(known, curve)])
        raise InputError(f"There is no group {listed(labels)}. The groups are: {self._names()}.")

    def _names(self) -> str:
        return listed(group_name(labels) for labels, _ in self._curves if labels) or "none"

    @property
    def _curve(self) -> Any:
        if len(self._curves) > 1:
            raise InputError(
                f"This result holds a curve for each of {self._names()}. Choose one with .group()."
            )
        return self._curves[0][1]

    def _survival(self, times: Array) -> Array:
        return self._curve._survival(times)

    def _log_covariance(self, times: Array) -> Array | None:
        return self._curve._log_covariance(times)

    def _data_end(self) -> float:
        return self._curve._data_end()

    def _knots(self) -> Array:
        return self._curve._knots()
