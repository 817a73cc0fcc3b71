"""A distribution fitted by maximum likelihood, and drawn over the data."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.inference import intervals
from obsrisk.core.result import Charts, Presentation
from obsrisk.core.units import time_label
from obsrisk.errors import InputError
from obsrisk.models.distributions.distributions import SIGNED_PARAMETERS, Distribution, Gompertz
from obsrisk.models.distributions.families import (
    FAMILIES,
    PIECEWISE,
    DistributionName,
    family_named,
)
from obsrisk.models.distributions.maximum_likelihood import Estimate, Fitted, FittedCurve
from obsrisk.models.distributions.observations import (
    Observations,
    RecordObservations,
    TableObservations,
    deaths_at_zero_notes,
    fitting_notes,
    refuse_deaths_at_zero,
)
from obsrisk.notes import Footnote, Method, Note, carried
from obsrisk.plots.series import Series, SeriesChart, as_deaths_per_1000
from obsrisk.survival.curves.competing import competing_notes
from obsrisk.survival.curves.display import survival_series
from obsrisk.survival.curves.product_limit import KaplanMeierCurve
from obsrisk.survival.life_table.life_table import LifeTable, curve_of
from obsrisk.tables.plan import EstimateColumn, Plan, Words
from obsrisk.wording import Wording

_POINTS = 241
_OBSERVED = "Observed (95% CI)"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DistributionFit(Fitted):
    """A distribution, fitted by maximum likelihood.

    Attributes
    ----------
    log_likelihood : float
        At the maximum.
    aic : float
        Akaike's criterion, which is design-based under a design. Lower is better.
    """

    log_likelihood: float
    aic: float


def fit_distribution(
    data: Cohort | LifeTable,
    distribution: DistributionName = "weibull",
    *,
    breaks: Sequence[float] | None = None,
    confidence: float = 0.95,
) -> DistributionFit:
    """Fit a distribution by maximum likelihood, in the Ghana papers' parameters.

    Parameters
    ----------
    data : Cohort or LifeTable
        The records, or a life table of one group. With completed times a death at t lies in
        [t, t + 1), so a death at 0 needs no offset, and the living count for the part of their
        last unit that they were observed. With a design, standard errors are design-based.
    distribution : str
        "exponential", "weibull", "log-logistic", "log-normal", "generalised gamma", "gompertz"
        or "piecewise exponential".
    breaks : sequence of float, optional
        The piecewise exponential's breaks, from 0.
    confidence : float
        The confidence level.

    Returns
    -------
    DistributionFit
        A row for each parameter, with the columns ``parameter``, ``estimate``, ``se``, ``lower``
        and ``upper``. It is also a curve. ``backend`` is lifelines' fit, or None for the last
        three distributions.

    References
    ----------
    R's ``survival::survreg`` with no covariates.

    Examples
    --------
    >>> table = ob.life_table_from_counts(ob.papers.data("ghana-infant"))
    >>> fit = ob.fit_distribution(table, "log-logistic")
    >>> list(fit.parameters), round(fit.survival(12), 2)
    (['shape', 'alpha'], 0.95)
    """
    intervals.check_confidence(confidence)
    family = family_named(distribution)
    if breaks is not None and family is not PIECEWISE:
        raise InputError(f"breaks belong to the {PIECEWISE.name}, not to the {family.name}.")
    rows, notes = observe(data)
    if not family.allows_deaths_at_zero:
        refuse_deaths_at_zero(rows)
    estimate = family.estimate(rows, data.unit, breaks, alone=False)
    return present_fit(estimate, rows, notes + deaths_at_zero_notes(rows), confidence)


def observe(data: Cohort | LifeTable) -> tuple[Observations, list[Note]]:
    """The rows of the likelihood, and the notes that any fit to them starts with."""
    if isinstance(data, LifeTable):
        table = curve_of(data)
        notes = carried(data.notes)
        if table.survey_records is not None:
            notes += table.survey_records.sampling_units.notes
        notes.append(
            Method("Deaths in each closed interval are taken as binomial among the exposed.")
        )
        return TableObservations.of(table), notes
    if not isinstance(data, Cohort):
        raise InputError(f"Give a Cohort or a life table, not a {type(data).__name__}.")
    sample = sample_of(data)
    notes = list(sample.notes)
    [(_, records)] = sample.groups(None, notes)
    notes += competing_notes([({}, records)], sample.unit)
    notes += fitting_notes(sample, records)
    return RecordObservations.of(records, merge_alike=True), notes


# Presentation


def present_fit(
    estimate: Estimate, rows: Observations, notes: Sequence[Note], confidence: float
) -> DistributionFit:
    table = _parameter_table(estimate, confidence)
    curve = FittedCurve(
        estimate.distribution,
        last_time=float(rows.exit.max()),
        uncertainty=estimate.uncertainty,
        first_time=float(rows.entry.min()),
        time_at_risk=estimate.time_at_risk,
    )
    return DistributionFit(
        title=f"{estimate.name.capitalize()} fit",
        notes=[*notes, *_conventions(estimate, table, confidence)],
        unit=estimate.distribution.unit,
        log_likelihood=estimate.log_likelihood,
        aic=estimate.aic,
        _table=table,
        _presentation=Presentation(
            as_survival_and_deaths(partial(fit_chart, rows, estimate, confidence)),
            partial(_plan, confidence),
        ),
        _backend=estimate.backend,
        _curves=[({}, curve)],
    )


def _parameter_table(estimate: Estimate, confidence: float) -> pd.DataFrame:
    """The parameters, with standard errors by the delta method: of the log, for a positive one."""
    names = list(estimate.distribution.parameters)
    values = _values(estimate.distribution)
    signed = np.isin(names, SIGNED_PARAMETERS)

    def on_own_scales(distribution: Distribution) -> Array:
        return np.where(signed, _values(distribution), np.log(_values(distribution)))

    gradient = estimate.uncertainty.gradient(on_own_scales)
    scaled_se = root(intervals.delta_variance(gradient, estimate.uncertainty.covariance))
    se = np.select([signed, values > 0], [scaled_se, values * scaled_se], np.nan)
    symmetric = intervals.normal_ci(values, se, confidence)
    lower, upper = np.where(signed, symmetric, intervals.log_ci(values, se, confidence))
    if estimate.time_at_risk is not None:
        most_rate = ratio(intervals.upper_count_if_none(confidence), estimate.time_at_risk)
        lower, upper = np.where(values > 0, lower, 0), np.where(values > 0, upper, most_rate)
    return pd.DataFrame(
        {"parameter": names, "estimate": values, "se": se, "lower": lower, "upper": upper}
    )


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    heading = intervals.with_ci("Estimate", confidence)
    estimates = EstimateColumn("estimate", heading, ("lower", "upper"), unit="parameter")
    return Plan(table, [Words("parameter", "Parameter"), estimates])


def _values(distribution: Distribution) -> Array:
    return np.array(list(distribution.parameters.values()))


def _conventions(estimate: Estimate, table: pd.DataFrame, confidence: float) -> list[Note]:
    form = FAMILIES[estimate.name].form
    notes: list[Note] = [
        Footnote(
            f"{form}, with time in {estimate.distribution.unit}s. Log likelihood "
            f"{estimate.log_likelihood:,.2f}, AIC {estimate.aic:,.2f}."
        ),
        Method(
            f"{intervals.percent(confidence)} confidence intervals of positive parameters are from "
            "logs."
        ),
    ]
    if estimate.name == PIECEWISE.name and not table["estimate"].all():
        notes.append(
            Method("A piece with no deaths has a rate of 0, and an exact upper confidence limit.")
        )
    if isinstance(fitted := estimate.distribution, Gompertz) and fitted.gamma < 0:
        level = fitted.survival(np.inf)
        notes.append(Footnote(f"gamma is negative, so survival levels off, at {level:.3g}."))
    if "log_alpha" in estimate.distribution.parameters:
        notes.append(
            Method("alpha is past the range of a computer's numbers, so its log is given instead.")
        )
    return notes


def as_survival_and_deaths(chart: Callable[[], SeriesChart]) -> Charts:
    return {"survival": chart, "deaths": partial(_as_deaths, chart)}


def _as_deaths(chart: Callable[[], SeriesChart]) -> SeriesChart:
    return as_deaths_per_1000(chart())


def fit_chart(rows: Observations, estimate: Estimate, confidence: float) -> SeriesChart:
    """One fit, with its confidence interval by the delta method."""
    times = _times(rows)
    survival = estimate.distribution.survival(times)
    gradient = estimate.uncertainty.gradient(lambda distribution: distribution.survival(times))
    se = root(intervals.delta_variance(gradient, estimate.uncertainty.covariance))
    lower, upper = intervals.log_log_ci(survival, se, confidence)
    line = Series(times, survival, lower, upper, estimate.name.capitalize())
    return _over_the_data(rows, [line], estimate.distribution.unit)


def comparison_chart(rows: Observations, estimates: Sequence[Estimate]) -> SeriesChart:
    times = _times(rows)
    lines = [
        Series(times, estimate.distribution.survival(times), label=estimate.name.capitalize())
        for estimate in estimates
    ]
    return _over_the_data(rows, lines, estimates[0].distribution.unit)


def _times(rows: Observations) -> Array:
    """Times across the data, closer together at the start, where curves are steepest."""
    start, end = rows.entry.min(), rows.exit.max()
    return start + (end - start) * np.linspace(0, 1, _POINTS) ** 2


def _over_the_data(rows: Observations, lines: Sequence[Series], unit: str) -> SeriesChart:
    """Where the data start late, both they and the fits are given survival to then."""
    ylabel = "Survival probability"
    if start := rows.entry.min():
        lines = [Series(line.x, line.y / line.y[0], label=line.label) for line in lines]
        ylabel += f", given survival to {start:g}"
    observed = replace(_observed(rows), observed=True)
    return SeriesChart(
        series=[observed, *lines],
        xlabel=time_label(unit),
        ylabel=ylabel,
        caption="fitted and observed survival",
    )


def _observed(rows: Observations) -> Series:
    if isinstance(rows, RecordObservations):
        table = KaplanMeierCurve.of_records(rows.records).table(confidence=0.95)
        return survival_series(_OBSERVED, table, rows.records)
    assert isinstance(rows, TableObservations)
    table = rows.table.table(confidence=0.95).dropna(subset="survival")
    lower, upper = table["survival_lower"], table["survival_upper"]
    return Series(table["end"], table["survival"], lower, upper, _OBSERVED, "points")
