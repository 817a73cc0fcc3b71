"""Which distribution fits: AIC, and a test of observed against expected deaths."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort import Cohort
from obsrisk.core.groups import stack
from obsrisk.core.handle import Handle
from obsrisk.core.options import Names, as_breaks, as_list
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.models.estimation import Estimate, estimate_distribution
from obsrisk.models.families import FAMILIES, GOMPERTZ, PIECEWISE, distribution_name
from obsrisk.models.fit_charts import as_survival_and_deaths, comparison_chart
from obsrisk.models.fits import DistributionFit, observe, present_fit
from obsrisk.models.goodness_of_fit import FEWEST_EXPECTED, goodness_of_fit
from obsrisk.models.observations import (
    Observations,
    TableObservations,
    deaths_at_zero_notes,
    refuse_deaths_at_zero,
)
from obsrisk.notes import Exclusion, Method, Note, caution
from obsrisk.survival.life_table import LifeTable
from obsrisk.tables.columns import Counts, Labelled, PValues, Statistics
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording, capitalised

_COLUMNS = (
    *("distribution", "parameters", "log_likelihood", "aic", "delta_aic"),
    *("statistic", "df", "p_value"),
)
_DEFAULT_INTERVALS = 10


@dataclass(frozen=True, eq=False)
class Candidates:
    """What stands behind a comparison: the fits that were made, and their data."""

    estimates: Sequence[Estimate]
    rows: Observations
    notes: Sequence[Note]  # those that hold for any one of the fits

    def best_fit(self) -> DistributionFit:
        """The fit with the lowest AIC, without fitting it again."""
        best = min(self.estimates, key=lambda estimate: estimate.aic)
        return present_fit(best, self.rows, self.notes, confidence=0.95)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result, Handle[Candidates]):
    """Distributions ranked by AIC, with the ``intervals`` of their tests."""

    _intervals: pd.DataFrame
    _candidates: Candidates

    @property
    def intervals(self) -> pd.DataFrame:
        """Observed and expected deaths in each interval of each test."""
        return self._intervals.copy()

    def _behind(self) -> Candidates:
        return self._candidates


def compare_distributions(
    data: Cohort | LifeTable,
    distributions: Names = None,
    *,
    breaks: Sequence[float] | None = None,
    intervals: Sequence[float] | None = None,
) -> Comparison:
    """Fit several distributions, rank them by AIC, and test each against the data.

    A small p-value rejects a distribution, even if it has the best AIC.

    Parameters
    ----------
    data : Cohort or LifeTable
        The records, or a life table of one group.
    distributions : str or list of str, optional
        Names, as in ``fit_distribution``. By default, all but the Gompertz and the piecewise
        exponential.
    breaks : sequence of float, optional
        Adds a piecewise exponential with these breaks.
    intervals : sequence of float, optional
        The bounds within which the test sets observed against expected deaths. By default a life
        table's own, or ten with about equal deaths.

    Returns
    -------
    Comparison
        A row for each distribution, best first, with the columns ``distribution``,
        ``parameters``, ``log_likelihood``, ``aic``, ``delta_aic``, and the test's ``statistic``,
        ``df`` and ``p_value``. Its ``intervals`` has ``distribution``, ``start``, ``end``,
        ``observed`` and ``expected``. ``backend`` is a dict of lifelines' fits, by distribution.

    References
    ----------
    The test is Dzhaparidze and Nikulin's. Under a design it has Rao and Scott's second-order
    correction, and the AIC is Lumley and Scott's.

    Examples
    --------
    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-maternal"))
    >>> result = ob.compare_distributions(table, ["exponential", "weibull"])
    >>> result.table["distribution"].tolist(), (result.table["p_value"] < 0.001).tolist()
    (['weibull', 'exponential'], [False, True])
    """
    rows, notes = observe(data)
    names = [distribution_name(name) for name in as_list(distributions)] or list(FAMILIES)
    if breaks is not None:
        names.append(PIECEWISE)
    if set(names) - {"exponential", GOMPERTZ, PIECEWISE}:
        refuse_deaths_at_zero(rows)
    notes += deaths_at_zero_notes(rows)
    if intervals is not None:
        rows = rows.on_breaks(as_breaks(intervals, "intervals"))
    edges = _test_intervals(rows, intervals)

    estimates, summaries, counts = [], [], []
    failures: list[Note] = []
    for name in dict.fromkeys(names):
        try:
            estimate = estimate_distribution(rows, name, breaks, data.unit, alone=True)
        except InputError as error:
            if name == PIECEWISE:  # the user's own breaks are at fault
                raise
            summaries.append({"distribution": name})
            failures.append(Exclusion(f"No {name} fit. {error}"))
            continue
        test, deaths = goodness_of_fit(rows, estimate, edges)
        estimates.append(estimate)
        summaries.append(_summary(estimate) | (test._asdict() if test else {}))
        counts.append(({"distribution": name}, deaths))
    if not estimates:
        raise InputError(failures[0])

    table = pd.DataFrame(summaries, columns=_COLUMNS).sort_values("aic", ignore_index=True)
    table["delta_aic"] = table["aic"] - table["aic"].min()
    notes += _rejection(table["p_value"])
    return Comparison(
        title="Comparison of distributions",
        notes=[*notes, *_conventions(rows), *failures],
        _table=table,
        _presentation=Presentation(
            as_survival_and_deaths(partial(comparison_chart, rows, estimates)), _plan
        ),
        _backend=partial(_backends, estimates),
        _intervals=stack(counts),
        _candidates=Candidates(estimates, rows, notes),
    )


def _backends(estimates: Sequence[Estimate]) -> dict[str, Any]:
    return {estimate.name: estimate.backend() for estimate in estimates if estimate.backend}


def _test_intervals(rows: Observations, given: Sequence[float] | None) -> Array:
    start, end = rows.entry.min(), rows.exit.max()
    if given is not None:
        edges = as_breaks(given, "intervals")
        inner = edges[(start < edges) & (edges < end)]
        if rows.grid is not None and not np.isin(inner, rows.grid).all():
            raise InputError(f"intervals must be among the data's own: {listed(rows.grid)}.")
    elif isinstance(rows, TableObservations) and rows.grid is not None:
        inner = rows.grid[1:-1]
    else:
        order = np.argsort(rows.exit)
        deaths_so_far = np.cumsum((rows.weight * rows.died)[order])
        deciles = deaths_so_far[-1] * np.arange(1, _DEFAULT_INTERVALS) / _DEFAULT_INTERVALS
        inner = rows.exit[order][np.searchsorted(deaths_so_far, deciles)]
    return np.unique([start, *inner, end])


# Presentation


def _summary(estimate: Estimate) -> dict[str, Any]:
    return {
        "distribution": estimate.name,
        "parameters": len(estimate.distribution.parameters),
        "log_likelihood": estimate.log_likelihood,
        "aic": estimate.aic,
    }


def _plan(table: pd.DataFrame, wording: Wording) -> Plan:
    names = [wording.text(capitalised(name), name) for name in table["distribution"]]
    columns = [
        Labelled("distribution", "Distribution"),
        Counts("parameters", "Parameters"),
        Statistics("log_likelihood", "Log likelihood"),
        Statistics("aic", "AIC"),
        Statistics("delta_aic", "AIC above the best"),
        Statistics("statistic", "Chi-square of fit"),
        Counts("df", "df"),
        PValues("p_value", "p"),
    ]
    return Plan(table.assign(distribution=names), columns)


def _rejection(p_values: pd.Series) -> list[Note]:
    tested = p_values.dropna()
    if tested.empty or (tested >= 0.05).any():
        return []
    return [
        caution(
            "Every distribution that could be tested is rejected at 5%. Report the observed "
            "survival, and not a fitted curve."
        )
    ]


def _conventions(rows: Observations) -> list[Note]:
    notes: list[Note] = [
        Method(
            "The test of fit sets observed against expected deaths by interval, allowing for the "
            "fitted parameters (Dzhaparidze and Nikulin). Intervals are merged until each "
            f"expects {FEWEST_EXPECTED} deaths; with too few left, there is no test."
        )
    ]
    if rows.has_design:
        notes.append(
            Method(
                "AIC is design-based (Lumley and Scott), and tests have Rao and Scott's correction."
            )
        )
    return notes
