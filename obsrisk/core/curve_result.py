"""A result that is a survival curve, or holds one for each group."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from obsrisk.core.curves import Curve, CurveHandle
from obsrisk.core.groups import Labels, group_name
from obsrisk.core.result import Result, presentation_of
from obsrisk.errors import InputError, listed
from obsrisk.files.options import spelling


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class CurveResult(Result, CurveHandle):
    """A result that is a survival curve. With groups, choose one with ``group``.

    Attributes
    ----------
    unit : str
        The unit of its times.
    """

    unit: str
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
