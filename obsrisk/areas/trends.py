"""The trend of a rate over calendar periods: its yearly decline, and where it would lead."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from obsrisk.areas.display.trend import OneTrend, Trend, present_trends
from obsrisk.areas.model.along_trend import on_the_trend, places_of, yearly_decline
from obsrisk.areas.model.clashes import clash_cautions
from obsrisk.areas.model.direct import Direct, DirectTable
from obsrisk.areas.model.fitting import SURVEY_BIAS, AreaFit, fit_cells, rates_of
from obsrisk.areas.model.grid import AreaPeriods, grid_of, is_a_total, periods_in, usual_length
from obsrisk.areas.model.inverse_variance import disagreement_notes
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.scales import per_of
from obsrisk.areas.model.terms import line_terms
from obsrisk.areas.projection import STRAIGHT, Damping, Projection, damped_trend, damping_for
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, is_empty_column
from obsrisk.core.groups import Labels, group_name, split
from obsrisk.core.inference.intervals import WITH_CI, check_confidence
from obsrisk.core.options import Names, quantity
from obsrisk.core.result import Result
from obsrisk.core.trends.damped import EARLIEST_YEAR, LATEST_YEAR
from obsrisk.core.trends.targets import (
    BASELINE_YEAR,
    SDG_YEAR,
    WHOSE_TARGET,
    Target,
    countrys_ratio,
    reach_the_baseline,
)
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.notes import (
    Assumption,
    Exclusion,
    Method,
    Note,
    arranged,
    caution,
    warned,
    without_warnings,
)
from obsrisk.rounding import duration_text

_FEWEST_PERIODS = 3
_FURTHEST_TESTED = 20  # years ahead
_PREDICTED_AHEAD = 5  # years past the last period with data
_OF_REGIONS = ("region", "area", "district", "province")
_METHOD = Method(
    "A trend is fitted on the logit scale, by a Bayesian model with a line that may bend (a random "
    "walk of order 2) and independent departures from it. Its priors are those of R's SUMMER. The "
    "yearly decline is 100 ln(first rate / last rate) / years."
)
_OWN_MODEL = Method(
    "The projection is from a model of its own, which allows for each survey's bias. So it need "
    "not start just where the trend ends."
)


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
    projection: Projection | None = None,
    interval_confidence: float = 0.95,
    confidence: float = 0.95,
) -> Trend:
    """A smooth trend through surveys' estimates, its yearly decline, and its projection.

    Parameters
    ----------
    table : DataFrame or Result
        As from ``dhs.period_mortality``: the columns ``period``, ``estimate`` and ``se`` (or
        ``lower`` and ``upper``), and perhaps ``survey`` and ``indicator``. A row without an
        estimate is predicted, and changes nothing else.
    period : str
        The column of each period's first year. Three or more must have data.
    by : str or list of str, optional
        The columns of groups, found by default as in ``areas.pool``. Each group and indicator is
        fitted alone. To let regions borrow from each other, use ``areas.smooth``.
    per : float, optional
        The estimates' unit. By default that of the indicator, if it is one of ours, or 1,000.
    n : str, optional
        The column of sample sizes, for the refit for few events.
    target : float, optional
        In the estimates' unit. By default the SDG target, for U5MR and NNMR. For a nation's MMR it
        is the country's own if the data give a ratio for 2010, and otherwise the world's 70.
    indicator : str, optional
        Fit only this one.
    until : int
        Project the trend as far as this year.
    length : float, optional
        The years in a period. By default the shortest gap between periods with data, if every gap
        is a multiple of it, and otherwise 1.
    projection : {"damped", "linear"}, optional
        Whether the slope drifts back to the world's, or the trend goes on at its latest pace. By
        default the mortality of children and mothers is damped, and so is an unnamed rate, unless
        it is in percent or mostly over 40%.
    interval_confidence : float
        The level of the table's own ``lower`` and ``upper``.
    confidence : float
        The confidence level.

    Returns
    -------
    Trend
        A row for each group, indicator and ``period``, with the columns of ``areas.smooth``. Its
        ``decline`` is the average percentage a year, from the ``first`` period with data to the
        ``last``. Its ``projection`` has the rate in that ``year``, and the chance that it
        ``meets_target``.

    Examples
    --------
    >>> table = {"period": [2000, 2005, 2010, 2015], "estimate": [100, 78, 61, 47], "se": 3}
    >>> trend = ob.areas.trend(table, target=25)
    >>> round(trend.decline.table["estimate"].item())
    5
    >>> round(trend.projection.table["estimate"].item())
    32
    """
    check_confidence(confidence)
    year = int(quantity("until", until))
    if year > LATEST_YEAR:
        raise InputError(f"until must be a year, such as 2030, and not {year}.")
    length = None if length is None else quantity("length", length, positive=True)
    given = DirectTable(table, per, n, interval_confidence)
    notes, period = given.notes, find(given.data, period)
    if is_empty_column(given.data[period]):
        raise InputError(
            f"Column {period!r} is empty. Give each period's first year, such as 2010."
        )
    groups, each = given.groups(by, but=[period]), given.each(indicator)
    if target is not None and len(each) > 1:
        raise InputError("One target cannot serve several indicators. Choose one with indicator=.")

    trends: list[OneTrend] = []
    refusals: list[Note] = []
    clashes: list[Note] = []
    for direct in each:
        fits = []
        for labels, rows in split(direct.rows, groups, notes):
            own = direct.take(rows)
            if fault := _too_little_data(own, period):
                name = ", ".join(filter(None, [group_name(labels), direct.measure.indicator]))
                refusals.append(Exclusion(f"No trend{f' for {name}' if name else ''}: {fault}"))
                continue
            fitted = _fit(own, period, length, projection, notes)
            fits.append(fitted.fit)
            clashes += clash_cautions(fitted.direct, fitted.fit, labels)
            one = _one_trend(labels, fitted, _target(fitted, target, notes), confidence)
            trends.append(_with_projection(one, fitted, year, confidence, notes))
        q, df = sum(fit.pooled.q.sum() for fit in fits), sum(fit.pooled.df for fit in fits)
        notes += disagreement_notes(q, df, direct.measure.in_a_sentence)
    if not trends:
        raise InputError(refusals[0])
    notes += [*warned(arranged(clashes)), *refusals, _METHOD, SURVEY_BIAS]
    return present_trends(trends, year, confidence, notes, given.wording)


def _too_little_data(direct: Direct, period: str) -> str:
    is_informative = (direct.p > 0) & (direct.p < 1) & (direct.se > 0)
    count = direct.rows[period][is_informative].nunique()
    if count >= _FEWEST_PERIODS:
        return ""
    return f"it needs {_FEWEST_PERIODS} periods with events and a standard error, and has {count}."


class _Fitted(NamedTuple):
    """One series. Only its rows with an estimate are in ``direct`` and the ``fit``."""

    direct: Direct
    fit: AreaFit
    every_period: AreaPeriods  # with those of the blank rows
    damping: Damping | None

    @property
    def is_regional(self) -> bool:
        name = find_optional(self.direct.rows, *_OF_REGIONS)
        return name is not None and not self.direct.rows[name].map(is_a_total).all()

    @property
    def are_years(self) -> bool:
        return bool(EARLIEST_YEAR <= self.fit.grid.periods[0] <= LATEST_YEAR)

    def on_the_trend(self, times: Array) -> Mixture:
        return on_the_trend(self.fit.posterior, places_of(times, self.fit.grid.middles))

    def projected(self, start: Array, end: Array) -> Mixture:
        if self.damping is None or not self.are_years:
            return self.on_the_trend((start + end) / 2)
        return damped_trend(self.direct, self.fit, self.damping, start, end, self.is_regional)


def _fit(
    own: Direct, period: str, length: float | None, projection: str | None, notes: list[Note]
) -> _Fitted:
    """Blank rows hold no information, so they have no part in the fit."""
    direct = own.take(np.flatnonzero(~np.isnan(own.p)))
    grid = grid_of(direct, None, period, notes, may_be_uneven=True)
    _, periods = periods_in(own.rows, period)
    if length is not None:
        grid = replace(grid, length=length)
    else:
        grid = replace(grid, length=None if grid.period_ends else usual_length(grid.periods))
        notes += _length_notes(grid)
    fit = fit_cells(direct, grid, line_terms(1, grid.middles), None, notes)
    return _Fitted(direct, fit, replace(grid, periods=periods), damping_for(direct, projection))


def _length_notes(grid: AreaPeriods) -> list[Note]:
    if grid.length is None:
        return []
    said = f"Each period was taken to run for {duration_text(grid.length, 'year')} from its first."
    return [Assumption(said, advice="Say otherwise with length=.")]


def _target(fitted: _Fitted, given: float | None, notes: list[Note]) -> Target | None:
    """A nation's maternal ratio has its own target, if the data give a ratio for 2010."""
    measure, grid = fitted.fit.measure, fitted.fit.grid
    if (value := measure.target(given)) is None:
        return None
    if given is None and measure.indicator == "MMR":
        notes.append(WHOSE_TARGET)
        is_national = not fitted.is_regional and measure.per == per_of("MMR")
        if is_national and reach_the_baseline(grid.periods[0], grid.ends[-1]):
            in_2010 = fitted.on_the_trend(np.array([BASELINE_YEAR + 0.5])).quantile(0.5)
            return countrys_ratio(measure.per * measure.link.to_rate(in_2010).item())
    return Target(value, measure.target_words(value))


def _by_period(fitted: _Fitted, target: float | None, confidence: float) -> pd.DataFrame:
    """A blank period is predicted by a second fit or, well past the data, by the projection."""
    direct, fit, grid, damping = fitted
    tables = [fit.table(fit.cells, target, confidence)]
    is_later = grid.periods > fit.grid.periods[-1] + _PREDICTED_AHEAD
    is_later &= damping is not None and fitted.are_years
    if len(periods := grid.periods[~is_later]) > len(fit.grid.periods):
        if len(periods) > limits.PERIODS_OF_A_TREND:
            raise InputError(
                f"{len(periods):,} periods are past the limit of {limits.PERIODS_OF_A_TREND}. "
                "Leave out the blank rows."
            )
        cell_of_row = np.searchsorted(periods, fit.grid.periods[fit.grid.cell_of_row])
        with_blanks = replace(grid, periods=periods, cell_of_row=cell_of_row)
        with without_warnings():  # the first fit has given them
            second = fit_cells(direct, with_blanks, line_terms(1, with_blanks.middles), None, [])
        table = second.table(second.cells, target, confidence)
        tables.append(table[~np.isin(periods, fit.grid.periods)])
    if is_later.any():
        cells = fitted.projected(grid.periods[is_later], grid.ends[is_later])
        rates = rates_of(cells, fit.measure, target, confidence)
        tables.append(pd.DataFrame({"period": grid.periods[is_later], **rates, "has_data": False}))
    return pd.concat(tables).sort_values("period", ignore_index=True)


def _one_trend(
    labels: Labels, fitted: _Fitted, target: Target | None, confidence: float
) -> OneTrend:
    direct, fit, grid, _ = fitted
    first, last = np.flatnonzero(fit.has_data)[[0, -1]]
    years = fit.grid.middles[last] - fit.grid.middles[first]
    decline = yearly_decline(fit.posterior, first, last, years, fit.measure.link)
    by_survey = pd.DataFrame(
        {
            "survey": np.array(direct.surveys, dtype=object)[direct.survey],
            "middle": fit.grid.middles[fit.grid.cell_of_row],
            "estimate": fit.measure.per * direct.p,
        }
    )
    table = _by_period(fitted, None if target is None else target.value, confidence)
    with_data = np.flatnonzero(table["has_data"])
    return OneTrend(
        labels=labels,
        measure=fit.measure,
        target=target,
        table=table,
        period_labels=grid.period_labels,
        periods_in_words=grid.periods_in_words,
        middles=grid.middles,
        by_survey=by_survey,
        span=(with_data[0], with_data[-1]),
        decline=np.concatenate(decline.median_and_interval(confidence)),
    )


def _with_projection(
    one: OneTrend, fitted: _Fitted, year: int, confidence: float, notes: list[Note]
) -> OneTrend:
    measure, since, until = one.measure, one.middles[one.span[1]], year + 0.5
    if not fitted.are_years or until <= since:
        why = f"the data reach {year}" if fitted.are_years else "the periods are not years"
        notes.append(Exclusion(f"There is no projection, since {why}."))
        return one
    if until - since > _FURTHEST_TESTED:
        notes.append(
            caution(
                f"The projection to {year} runs over {_FURTHEST_TESTED} years past the data.",
                advice="Add a later survey, or project to an earlier year.",
            )
        )
    years = np.arange(int(since), year + 1)
    path = fitted.projected(years, years + 1)
    rates = pd.DataFrame(rates_of(path, measure, None, confidence), index=years + 0.5)
    chance = np.nan
    if one.target is not None:
        chance = 1 - path.chance_above(measure.on_scale(one.target.value))[-1]
    said: list[Note] = [STRAIGHT]
    if fitted.damping is not None:
        said = [*fitted.damping.notes(measure, fitted.is_regional), _OWN_MODEL]
    return replace(one, path=rates[WITH_CI], meets_target=chance, of_projection=said)
