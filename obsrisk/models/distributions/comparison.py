"""Which distribution fits: AIC, and a test of observed against expected deaths."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import linalg

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.groups import stack
from obsrisk.core.handle import Handle
from obsrisk.core.inference.intervals import ChiSquare, chi_square
from obsrisk.core.options import as_breaks, as_list
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, listed
from obsrisk.models.distributions.distributions import Distribution, formula_of
from obsrisk.models.distributions.families import (
    LOCATION_SCALE,
    PIECEWISE,
    DistributionName,
    family_named,
)
from obsrisk.models.distributions.fit_distribution import (
    DistributionFit,
    as_survival_and_deaths,
    comparison_chart,
    observe,
    present_fit,
)
from obsrisk.models.distributions.maximum_likelihood import Estimate
from obsrisk.models.distributions.observations import (
    Observations,
    TableObservations,
    deaths_at_zero_notes,
    refuse_deaths_at_zero,
)
from obsrisk.notes import Exclusion, Method, Note, caution
from obsrisk.survival.life_table.life_table import LifeTable
from obsrisk.tables.plan import Counts, Labelled, Plan, PValues, Statistics
from obsrisk.wording import Wording, capitalised

FEWEST_EXPECTED = 5
_COLUMNS = (
    *("distribution", "parameters", "log_likelihood", "aic", "delta_aic"),
    *("statistic", "df", "p_value"),
)
_DEFAULT_INTERVALS = 10


def expected_deaths(
    rows: Observations, distribution: Distribution, edges: Array, *, variance: bool = False
) -> Iterator[Array]:
    """Interval by interval, each row's expected deaths, or the ``variance`` of observed less them.

    With exact times both are the hazard that it meets there. With deaths known only on a grid they
    are Σ q and Σ q (1 − q) over the steps that it starts, with q the chance of dying in a step.
    A row that enters or leaves within a step has q less the chance of dying in the rest of it.
    """
    formula = formula_of(distribution)

    def accumulated(times: Array) -> Array:
        if not times.any():  # no hazard has been met by time 0
            return np.zeros(len(times))
        if rows.grid is None:
            return -formula.log_survival(times)
        q = -np.expm1(np.diff(formula.log_survival(rows.grid)))
        if variance:
            return np.interp(times, rows.grid, np.append(0, np.cumsum(q * (1 - q))))
        steps_begun = np.searchsorted(rows.grid, times)
        step_end = rows.grid[steps_begun]
        in_the_rest = -np.expm1(formula.log_survival(step_end) - formula.log_survival(times))
        return np.append(0, np.cumsum(q))[steps_begun] - np.where(step_end > times, in_the_rest, 0)

    with np.errstate(all="ignore"):
        at_edges = accumulated(edges)
        at_entry = rows.mean_of("entry", accumulated)
        at_exit = np.maximum(accumulated(rows.exit), at_entry)
    met_by_edge = (np.clip(at_edge, at_entry, at_exit) for at_edge in at_edges)
    return (by_end - by_start for by_start, by_end in pairwise(met_by_edge))


def _totals(rows: Observations, by_interval: Iterable[Array]) -> Array:
    return np.array([rows.weight @ values for values in by_interval])


def merge_intervals(edges: Array, expected: Array) -> Array:
    """Wider intervals that each expect enough deaths. What is left over joins the last."""
    starts = [edges[0]]
    so_far = 0.0
    for end, deaths in zip(edges[1:], expected, strict=True):
        so_far += deaths
        if so_far >= FEWEST_EXPECTED:
            starts.append(end)
            so_far = 0.0
    if len(starts) > 1:
        starts.pop()  # it opens the remainder, which is too small or empty
    return np.append(starts, edges[-1])


def free_contrasts(gradient: Array, sd: Array) -> Array:
    """Contrasts of observed less expected deaths that no change of the parameters could absorb.

    They are independent, with variance 1. ``gradient`` is that of the expected deaths, and ``sd``
    the standard deviation of each interval's observed less expected.
    """
    standardised = gradient / sd[:, None]
    return linalg.null_space(standardised.T, rcond=1e-9) / sd[:, None]


def dzhaparidze_nikulin(departures: Array, contrasts: Array) -> ChiSquare:
    """The sum of the squared free contrasts, on intervals less parameters degrees of freedom."""
    return chi_square(((departures @ contrasts) ** 2).sum(), contrasts.shape[1])


def rao_scott(statistic: float, design_effects: Array) -> ChiSquare:
    """The second-order correction: X² Σδ / Σδ², on (Σδ)² / Σδ² degrees of freedom."""
    factor = design_effects.sum() / (design_effects @ design_effects)
    return chi_square(statistic * factor, design_effects.sum() * factor)


def goodness_of_fit(
    rows: Observations, estimate: Estimate, edges: Array
) -> tuple[ChiSquare | None, pd.DataFrame]:
    """The test, unless there are too few intervals, and the deaths in each interval."""
    fitted = estimate.distribution
    edges = merge_intervals(edges, _totals(rows, expected_deaths(rows, fitted, edges)))
    has_died_by_end = rows.upper <= edges[1:, None]
    observed = np.diff(has_died_by_end, axis=0, prepend=False)
    expected = np.array(list(expected_deaths(rows, fitted, edges)))
    counts = pd.DataFrame(
        {
            "start": edges[:-1],
            "end": edges[1:],
            "observed": _totals(rows, observed),
            "expected": _totals(rows, expected),
        }
    )

    # With exact times, the variance of the deaths is their expected number.
    variances = expected if rows.exact else expected_deaths(rows, fitted, edges, variance=True)
    sd = np.sqrt(_totals(rows, variances))
    if not (sd > 0).all():  # the fit says that everybody in an interval dies
        return None, counts
    gradient = estimate.uncertainty.gradient(
        lambda distribution: _totals(rows, expected_deaths(rows, distribution, edges))
    )
    contrasts = free_contrasts(gradient, sd)
    if not contrasts.size:
        return None, counts
    departures = (observed - expected).T
    test = dzhaparidze_nikulin(rows.weight @ departures, contrasts)
    if rows.has_design:
        covariance = rows.design_covariance(departures @ contrasts)
        if np.isnan(covariance).any():  # one cluster
            return None, counts
        test = rao_scott(test.statistic, design_effects=np.linalg.eigvalsh(covariance))
    return test, counts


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
    _inner: Candidates

    @property
    def intervals(self) -> pd.DataFrame:
        """Observed and expected deaths in each interval of each test."""
        return self._intervals.copy()


def compare_distributions(
    data: Cohort | LifeTable,
    distributions: DistributionName | Sequence[DistributionName] | None = None,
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
    families = [family_named(name) for name in as_list(distributions) or LOCATION_SCALE]
    if breaks is not None:
        families.append(PIECEWISE)
    if not all(family.allows_deaths_at_zero for family in families):
        refuse_deaths_at_zero(rows)
    notes += deaths_at_zero_notes(rows)
    if intervals is not None:
        rows = rows.on_breaks(as_breaks(intervals, "intervals"))
    edges = _test_intervals(rows, intervals)

    estimates, summaries, counts = [], [], []
    failures: list[Note] = []
    for name, family in {family.name: family for family in families}.items():
        try:
            estimate = family.estimate(rows, data.unit, breaks, alone=True)
        except InputError as error:
            if family is PIECEWISE:  # the user's own breaks are at fault
                raise
            summaries.append({"distribution": name})
            failures.append(Exclusion(f"No {name} fit.", advice=str(error)))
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
        _inner=Candidates(estimates, rows, notes),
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
            "Every distribution that could be tested is rejected at 5%.",
            advice="Report the observed survival, and not a fitted curve.",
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
