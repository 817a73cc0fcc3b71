"""The trend of a rate over calendar periods: its yearly decline, and where it would lead.

The trend is the model without its departures δ: the line and its bends. Places in time are counted
in periods, from 0 at the middle of the first.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from obsrisk.areas.display.smoothed import WITH_CI
from obsrisk.areas.display.trend import OneTrend, Trend, present_trends
from obsrisk.areas.model.direct import Direct, DirectTable
from obsrisk.areas.model.fitting import SURVEY_BIAS, AreaFit, fit_cells
from obsrisk.areas.model.grid import grid_of
from obsrisk.areas.model.integration import Posterior
from obsrisk.areas.model.inverse_variance import disagreement_notes
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.scales import Link
from obsrisk.areas.model.terms import AreaModel, line_terms
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.core.groups import Labels, group_name, split
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import Names, quantity
from obsrisk.core.result import Result
from obsrisk.errors import InputError
from obsrisk.notes import Assumption, Exclusion, Method, Note, caution

SDG_YEAR = 2030
_FEWEST_PERIODS = 3
_EARLIEST_YEAR = 1800  # periods before it are not years
_FURTHEST_TESTED = 20  # years ahead
_POINTS_DRAWN = 12
_METHOD = Method(
    "A trend is fitted on the logit scale, by a Bayesian model with a line that may bend (a random "
    "walk of order 2) and independent departures from it. Its priors are those of R's SUMMER. The "
    "yearly decline is 100 ln(first rate / last rate) / years."
)


def trend_at(model: AreaModel, places: Array) -> Array:
    """The weights of the coefficients, for a trend that is straight between and after periods."""
    of_periods = np.column_stack([*(term.values[0] for term in model.terms), model.bends])
    before = np.minimum(places.astype(int), len(of_periods) - 2)
    step = of_periods[before + 1] - of_periods[before]
    return of_periods[before] + (places - before)[:, None] * step


def covariance_of_periods(posterior: Posterior, first: int, last: int) -> Array:
    """The covariance of η in two periods, for each component. They share only the trend.

    A period with the weight w leans on the trend by the share 1 / (1 + σ² w).
    """
    of_first, of_last = trend_at(posterior.model, np.array([first, last]))
    of_trend = of_first @ posterior.normals.covariance @ of_last
    sigma = posterior.of_hyperparameter("sigma_interaction")
    leaning = 1 / (1 + np.outer(sigma**2, posterior.data.weight[0, [first, last]]))
    return of_trend * leaning.prod(axis=1)


def yearly_decline(
    posterior: Posterior, first: int, last: int, years: float, link: Link
) -> Mixture:
    """100 ln(first rate / last rate) / years, by the delta method within each component."""
    rates = link.to_rate(posterior.normals.mean[:, 0, [first, last]])
    variances = posterior.normals.variance[:, 0, [first, last]]
    slopes_of_logs = link.trial_variance(rates) / rates
    log_ratio = np.log(rates[:, 0] / rates[:, 1])
    variance = (slopes_of_logs**2 * variances).sum(axis=1)
    variance -= 2 * slopes_of_logs.prod(axis=1) * covariance_of_periods(posterior, first, last)
    per_year = 100 / years
    return Mixture(
        posterior.weights, per_year * log_ratio[:, None], per_year * np.sqrt(variance)[:, None]
    )


def projected(posterior: Posterior, places: Array) -> Mixture:
    """The trend goes on at its latest pace, and a period may depart from it as the others have."""
    trend = posterior.of_coefficients(trend_at(posterior.model, places))
    of_departure = posterior.of_hyperparameter("sigma_interaction")[:, None]
    return Mixture(trend.weights, trend.means, np.hypot(trend.deviations, of_departure))


def trend(
    table: pd.DataFrame | Result,
    *,
    period: str = "period",
    by: Names = None,
    per: float | None = None,
    n: str | None = None,
    target: float | None = None,
    indicator: str | None = None,
    until: int = SDG_YEAR,
    length: float | None = None,
    confidence: float = 0.95,
) -> Trend:
    """A smooth trend through surveys' estimates, its yearly decline, and its projection.

    Parameters
    ----------
    table : DataFrame or Result
        As from ``dhs.period_mortality``: the columns ``period``, ``estimate`` and ``se``, and
        perhaps ``survey`` and ``indicator``. A row without an estimate is predicted.
    period : str
        The column of each period's first year. Three or more, equally spaced, must have data.
    by : str or list of str, optional
        The columns of groups, found by default as in ``areas.pool``. Each group and indicator is
        fitted alone. To let regions borrow from each other, use ``areas.smooth``.
    per : float, optional
        The estimates' unit. By default that of the indicator, if it is one of ours, or 1,000.
    n : str, optional
        The column of sample sizes, for the refit for few events.
    target : float, optional
        In the estimates' unit. By default the SDG target, for U5MR, NNMR and MMR.
    indicator : str, optional
        Fit only this one.
    until : int
        Project the trend as far as this year.
    length : float, optional
        The years in a period. By default, all those until the next.
    confidence : float
        The confidence level.

    Returns
    -------
    Trend
        A row for each group, indicator and ``period``, with the columns of ``areas.smooth``. Its
        ``decline`` is the average percentage a year, from the ``first`` period with data to the
        ``last``. Its ``projection`` has the rate in that ``year``, and the chance that it
        ``meets_target``, if the trend goes on at its latest pace.

    Examples
    --------
    >>> table = {"period": [2000, 2005, 2010, 2015], "estimate": [100, 78, 61, 47], "se": 3}
    >>> trend = ob.areas.trend(table, target=25)
    >>> round(trend.decline.table["estimate"].item())
    5
    >>> round(trend.projection.table["estimate"].item())
    24
    """
    check_confidence(confidence)
    year = int(quantity("until", until))
    length = None if length is None else quantity("length", length, positive=True)
    given = DirectTable(table, per, n)
    notes, period = given.notes, find(given.data, period)
    groups, each = given.groups(by, but=[period]), given.each(indicator)
    if target is not None and len(each) > 1:
        raise InputError("One target cannot serve several indicators. Choose one with indicator=.")

    trends: list[OneTrend] = []
    refusals: list[Note] = []
    for direct in each:
        fits = []
        for labels, rows in split(direct.rows, groups, notes):
            own = direct.take(rows)
            if fault := _too_little_data(own, period):
                name = ", ".join(filter(None, [group_name(labels), direct.measure.indicator]))
                refusals.append(Exclusion(f"No trend{f' for {name}' if name else ''}: {fault}"))
                continue
            grid = grid_of(own, None, period, notes)
            fits.append(fit_cells(own, grid, line_terms(1, grid.periods), None, notes))
            one = _one_trend(
                labels, own, fits[-1], direct.measure.target(target), length, confidence
            )
            trends.append(_with_projection(one, fits[-1], year, confidence, notes))
        q, df = sum(fit.pooled.q.sum() for fit in fits), sum(fit.pooled.df for fit in fits)
        notes += disagreement_notes(q, df, direct.measure.in_a_sentence)
    if not trends:
        raise InputError(refusals[0])
    if length is None and not given.known.period_ends:
        notes.append(
            Assumption(
                "Each period was taken to run from its year to the next's.",
                advice="Say otherwise with length=.",
            )
        )
    notes += [*refusals, _METHOD, SURVEY_BIAS]
    return present_trends(trends, year, confidence, notes, given.wording)


def _too_little_data(direct: Direct, period: str) -> str:
    is_informative = (direct.p > 0) & (direct.p < 1) & (direct.se > 0)
    count = direct.rows[period][is_informative].nunique()
    if count >= _FEWEST_PERIODS:
        return ""
    return f"it needs {_FEWEST_PERIODS} periods with events and a standard error, and has {count}."


def _one_trend(
    labels: Labels,
    direct: Direct,
    fit: AreaFit,
    target: float | None,
    length: float | None,
    confidence: float,
) -> OneTrend:
    periods = fit.grid.periods
    middles = periods + (length or periods[1] - periods[0]) / 2
    first, last = np.flatnonzero(fit.has_data)[[0, -1]]
    years = periods[last] - periods[first]
    decline = yearly_decline(fit.posterior, first, last, years, fit.measure.link)
    by_survey = pd.DataFrame(
        {
            "survey": np.array(direct.surveys, dtype=object)[direct.survey],
            "middle": middles[fit.grid.cell_of_row],
            "estimate": fit.measure.per * direct.p,
        }
    )
    return OneTrend(
        labels=labels,
        measure=fit.measure,
        target=target,
        table=fit.table(fit.posterior.cells, target, confidence),
        period_labels=fit.grid.period_labels,
        periods_in_words=fit.grid.periods_in_words,
        middles=middles,
        by_survey=by_survey,
        span=(first, last),
        decline=np.concatenate(decline.median_and_interval(confidence)),
    )


def _with_projection(
    one: OneTrend, fit: AreaFit, year: int, confidence: float, notes: list[Note]
) -> OneTrend:
    middles, measure = one.middles, one.measure
    since, until = middles[one.span[1]], year + 0.5
    if middles[0] < _EARLIEST_YEAR or until <= since:
        why = f"the data reach {year}" if until <= since else "the periods are not years"
        notes.append(Exclusion(f"There is no projection, since {why}."))
        return one
    if until - since > _FURTHEST_TESTED:
        notes.append(
            caution(
                f"The projection to {year} runs over {_FURTHEST_TESTED} years past the data.",
                advice="Add a later survey, or project to an earlier year.",
            )
        )
    step = middles[1] - middles[0]
    years = np.unique(np.linspace(min(since + step, until), until, _POINTS_DRAWN))
    path = projected(fit.posterior, (years - middles[0]) / step)
    rates = measure.per * measure.link.to_rate(np.transpose(path.median_and_interval(confidence)))
    chance = np.nan
    if one.target is not None:
        chance = 1 - path.chance_above(measure.on_scale(one.target))[-1]
    by_year = pd.DataFrame(rates, index=years, columns=WITH_CI)
    return replace(one, path=by_year, meets_target=chance)
