"""The Kaplan-Meier curve."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from obsrisk.adapters.calling import is_ordinary
from obsrisk.adapters.kaplan_meier import fit_kaplan_meier, survival_steps
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.curves import CurveResult
from obsrisk.core.groups import Labels, group_key, stack
from obsrisk.core.inference.intervals import check_confidence, percent
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.core.result import Result
from obsrisk.core.units import TimeUnit
from obsrisk.notes import ColumnKey, Method, Note, carried
from obsrisk.survival.curves.cautions import StepRisks, late_entry_notes, whole_unit_notes
from obsrisk.survival.curves.competing import competing_notes
from obsrisk.survival.curves.completed_units import unit_table
from obsrisk.survival.curves.display import Curves, kaplan_meier_presentation
from obsrisk.survival.curves.product_limit import KaplanMeierCurve, RiskTable
from obsrisk.survival.curves.summaries import Summarised, quantiles_result, restricted_mean_result
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class KaplanMeier(CurveResult):
    """A Kaplan-Meier result. As a curve it is NaN before the first record and past the last."""

    _confidence: float

    def quantiles(self, shares: float | Sequence[float] = (0.25, 0.5, 0.75)) -> Result:
        """The times by which given shares have died.

        Parameters
        ----------
        shares : float or sequence of float
            Shares dead, between 0 and 1. The median is 0.5.

        Returns
        -------
        Result
            A row for each group and share, with the columns ``quantile``, ``time``, ``lower`` and
            ``upper``. Each is blank if the curve, or its limit, never falls so far.

        References
        ----------
        Brookmeyer and Crowley's confidence intervals, as from R's ``quantile`` of a ``survfit``.

        Examples
        --------
        >>> data = pd.DataFrame({"months": [1, 3, 4, 8, 9], "died": [1, 1, 1, 0, 0]})
        >>> curve = ob.kaplan_meier(ob.Cohort(data, time="months", event="died"))
        >>> curve.quantiles([0.5, 0.75]).table["time"].tolist()
        [4.0, nan]
        """
        return quantiles_result(self._summarised(), shares)

    def restricted_mean(self, to: float) -> Result:
        """The mean time lived up to a given time, which is the area under the curve.

        Parameters
        ----------
        to : float
            The time, which every group must have been followed to.

        Returns
        -------
        Result
            A row for each group, with the columns ``estimate``, ``se``, ``lower`` and ``upper``.
            With groups it also has each one's ``difference`` from the first, with
            ``difference_se``, ``difference_lower``, ``difference_upper`` and ``p_value``.

        References
        ----------
        R's ``summary`` of a ``survfit``, with ``rmean``.

        Examples
        --------
        >>> data = pd.DataFrame({"months": [1, 3, 8, 9], "died": [1, 1, 0, 0]})
        >>> curve = ob.kaplan_meier(ob.Cohort(data, time="months", event="died"))
        >>> round(curve.restricted_mean(5).table["estimate"].item(), 6)
        3.5
        """
        return restricted_mean_result(self._summarised(), to)

    def _summarised(self) -> Summarised:
        curves = cast(Curves, self._curves)
        notes = [*carried(self.notes), *curves[0][1].risk.records.sampling_units.notes]
        return Summarised(curves, self.unit, self._confidence, notes, self._presentation.wording)


def kaplan_meier(cohort: Cohort, *, by: Names = None, confidence: float = 0.95) -> KaplanMeier:
    """The product-limit curve, with log-log confidence intervals and numbers at risk.

    Parameters
    ----------
    cohort : Cohort
        The records.
    by : str or list of str, optional
        Columns of groups, each with a curve of its own.
    confidence : float
        The confidence level.

    Returns
    -------
    KaplanMeier
        A row for each group and each time at which somebody died or left, with the columns

        - ``time``;
        - ``at_risk``, ``deaths`` and ``censored``, which count people;
        - ``weighted_at_risk`` and ``weighted_deaths``, with sampling weights;
        - ``survival``, ``se``, ``lower``, ``upper``.

        It has the methods ``quantiles`` and ``restricted_mean``. ``backend`` is lifelines'
        fitter, or a dict of them by group, or None with late entry.

    Notes
    -----
    Someone censored at t is at risk at t. Standard errors are Greenwood's, or design-based if the
    cohort has a design. With completed times, a caution says if counting the parts of units would
    move the curve by over half a standard error. Another says so of censoring a competing outcome,
    such as discharge, and gives the cumulative incidence.

    References
    ----------
    Kaplan and Meier's estimate, as in R's ``survival::survfit(conf.type="log-log")``.

    Examples
    --------
    >>> data = pd.DataFrame({"months": [0, 3, 3, 8], "died": [1, 1, 0, 0]})
    >>> curve = ob.kaplan_meier(ob.Cohort(data, time="months", event="died", unit="month"))
    >>> curve.survival([0, 5]).round(3).tolist()
    [0.75, 0.5]
    """
    sample = sample_of(cohort)
    check_confidence(confidence)
    notes = list(sample.notes)
    groups = sample.groups(by, notes)
    has_late_entry = groups[0][1].entry is not None
    times = np.concatenate([records.time for _, records in groups])

    if not has_late_entry and is_ordinary(times, strata=len(groups)):
        curves = [(labels, _by_lifelines(records, confidence)) for labels, records in groups]
    else:
        curves = [(labels, KaplanMeierCurve.of_records(records)) for labels, records in groups]

    tables = [(labels, curve.table(confidence)) for labels, curve in curves]
    notes += competing_notes(groups, sample.unit)
    notes += late_entry_notes([curve.risk for _, curve in curves])
    if sample.records.observed_fractions is not None:
        risks = [
            _both_risks(*curve, table) for curve, (_, table) in zip(curves, tables, strict=True)
        ]
        notes += whole_unit_notes("Kaplan-Meier", risks, sample)
    return _present(
        curves, tables, unit=sample.unit, notes=notes, confidence=confidence, wording=sample.wording
    )


def _both_risks(labels: Labels, curve: KaplanMeierCurve, table: pd.DataFrame) -> StepRisks:
    units = unit_table(curve.risk.records)
    better = units.survival()[units.places(curve.risk.times)]
    return StepRisks(labels, curve.risk, 1 - curve.survival, table["se"].to_numpy(), 1 - better)


def _by_lifelines(records: Records, confidence: float) -> KaplanMeierCurve:
    risk = RiskTable(records)
    fitter = _fit(risk, confidence)
    return KaplanMeierCurve(risk, survival_steps(fitter, risk.times), fitter)


def _fit(risk: RiskTable, confidence: float) -> Any:
    records = risk.records
    deaths = risk.risk_sets.sum_leaving(records.relative_weight * records.event)
    censored = risk.risk_sets.sum_leaving(records.relative_weight * ~records.event)
    return fit_kaplan_meier(risk.times, deaths, censored, confidence)


def _backend(curves: Curves, confidence: float) -> Any:
    """lifelines' fitters, made now for a job that we did alone."""
    fitters = {
        group_key(labels): curve.fitter or _fit(curve.risk, confidence) for labels, curve in curves
    }
    return fitters if len(fitters) > 1 else next(iter(fitters.values()))


# Presentation


def _present(
    curves: Curves,
    tables: Sequence[tuple[Labels, pd.DataFrame]] | None = None,
    *,
    unit: TimeUnit,
    notes: Sequence[Note],
    confidence: float,
    wording: Wording,
) -> KaplanMeier:
    tables = tables or [(labels, curve.table(confidence)) for labels, curve in curves]
    records = curves[0][1].risk.records
    return KaplanMeier(
        title="Kaplan-Meier survival",
        notes=[*notes, *_conventions(records, unit, confidence)],
        unit=unit,
        _table=stack(tables),
        _presentation=kaplan_meier_presentation(
            curves, [table for _, table in tables], unit, confidence, wording
        ),
        _backend=partial(_backend, curves, confidence) if records.entry is None else None,
        _curves=curves,
        _confidence=confidence,
        _rebuild=partial(_present, unit=unit, notes=notes, confidence=confidence, wording=wording),
    )


def _conventions(records: Records, unit: TimeUnit, confidence: float) -> list[Note]:
    errors = "" if records.has_design else "Standard errors are Greenwood's. "
    notes: list[Note] = [
        ColumnKey(f"Time is in {unit}s."),
        Method(
            "In a Kaplan-Meier curve, someone censored at t is at risk at t. Numbers at risk count "
            "people just before each time, unweighted."
        ),
        Method(
            f"{errors}{percent(confidence)} confidence intervals are log-log, or exact before any "
            "death."
        ),
    ]
    if records.completed:
        notes.append(
            Method("A completed time t gives survival through that unit; the curve steps at t + 1.")
        )
    return notes
