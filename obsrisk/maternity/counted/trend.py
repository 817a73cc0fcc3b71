"""The trend of a rate over periods, and its interruption by a change."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.groups import group_name, stack
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names, as_list
from obsrisk.core.result import Presentation, Result, already_fitted
from obsrisk.errors import InputError, choose
from obsrisk.maternity.counted.over_time import over_time, run_chart, with_gaps
from obsrisk.maternity.counted.series_fit import SeriesFit, SeriesModel, fit_series, quantities_of
from obsrisk.maternity.counted.summing import Sums, data_notes
from obsrisk.maternity.inputs.cells import Blanks
from obsrisk.maternity.inputs.count_table import count_table
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.maternity.inputs.periods import Every, RowPeriods
from obsrisk.notes import (
    SUBJECTS,
    Caution,
    Exclusion,
    Footnote,
    Harm,
    Method,
    Note,
    arranged,
    warned,
)
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, PValues, Words, group_headings
from obsrisk.wording import Wording, series_of

Errors = Literal["serial", "quasi-Poisson"]

_FEWEST_ON_A_SIDE, _FEWEST_EVENTS = 12, 10
_YEARS_FOR_SEASONS = 2
_HIGH_CORRELATION = 0.5
_BEYOND_CHANCE = 2.6  # standard errors, which are 1 / √T for a lag-one correlation


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TimeSeries(Result):
    """The result of ``maternity.trend``, with its ``fitted`` series."""

    _fitted: pd.DataFrame

    @property
    def fitted(self) -> pd.DataFrame:
        """Each ``period``'s sums and rate, its ``fitted`` events, and those ``expected`` with no
        change."""
        return self._fitted.copy()


def trend(
    counts: Any,
    indicator: str,
    *,
    every: Every | None = None,
    change: str | int | None = None,
    slope: bool = True,
    seasons: bool | None = None,
    leave_out: Names = None,
    errors: Errors | None = None,
    by: Names = None,
    denominator: str | None = None,
    per: float = 1000,
    blanks: Blanks | None = None,
    confidence: float = 0.95,
) -> TimeSeries:
    """A rate's annual reduction or, with ``change``, an interrupted time series.

    Places are summed, and each period's events are fitted by Poisson regression, with the log of
    their denominator as offset. Confidence intervals allow for more variation than Poisson's.

    Parameters
    ----------
    counts : DataFrame or Result
        As for ``maternity.rates``.
    indicator : str
        One of its indicators, such as "MMR" or "stillbirth". Or else any column of counts, which
        is modelled as it is, or over a ``denominator``.
    every : {"week", "month", "quarter", "half-year", "year"}, optional
        The periods to fit. By default the table's own.
    change : str, optional
        The first period after a change, such as "202004".
    slope : bool
        Whether the slope may change then, as well as the level.
    seasons : bool, optional
        Whether to fit the seasons. By default only for months with a ``change``.
    leave_out : str or list of str, optional
        Periods to leave out, such as those of a transition or a strike.
    errors : {"serial", "quasi-Poisson"}, optional
        Whether confidence intervals allow for each period's likeness to the last. By default they
        do with a ``change``. Most papers use quasi-Poisson.
    by : str or list of str, optional
        Columns of groups, each of which is fitted alone.
    denominator : str, optional
        The column that a column of counts is divided by.
    per : float
        The unit of that rate.
    blanks : {"zero", "missing"}, optional
        What a blank count of events means.
    confidence : float
        The confidence level.

    Returns
    -------
    TimeSeries
        A row for each ``quantity``, with ``estimate``, ``lower``, ``upper``, ``p_value``, and the
        model's ``coef`` and ``se``. They are the ``annual_reduction`` in percent, before any
        change; the ``level_ratio``, and the ``slope_ratio`` for each period; the events
        ``observed`` after it, and those ``expected`` without it; the ``dispersion``; and the
        ``serial_correlation``. It plots the "trend", the "run" chart and the "counts".

    References
    ----------
    Lopez Bernal, Cummins and Gasparrini (2017), International Journal of Epidemiology.

    Examples
    --------
    >>> years = {"period": [2020, 2021, 2022, 2023], "maternal_deaths": [120, 104, 95, 80]}
    >>> fit = ob.maternity.trend(years | {"live_births": 50_000}, "MMR")
    >>> fit.table.iloc[:1, :4].round(1)
               quantity  estimate  lower  upper
    0  annual_reduction      13.0   -6.4   32.4
    """
    check_confidence(confidence)
    table = count_table(counts, blanks)
    rate, own = table.rate_of(indicator, denominator, per), table.needed_periods()
    periods, rows = own.every(every), table.rows_of(None)
    model = _model_of(periods, change, slope, seasons, errors)
    for code in as_list(leave_out):
        rows &= ~own.are_in(code, "leave_out")
    if not rows.any():
        raise InputError("leave_out= leaves no periods.")
    sums = Sums(table, by, every or own.span.every, rows)
    notes = data_notes(table, [rate], rows)
    if leave_out:
        notes.append(Exclusion(f"Left out: {series_of(list(map(str, as_list(leave_out))))}."))

    series = sums.of(rate, confidence, expects_a_jump=change is not None)
    series = series.assign(step=sums.steps, period=sums.periods(), series=sums.series)
    fits = _fit_each(sums, series[_usable(sums, rate, series, notes)], model, notes)
    of_fits = [note for fit in fits for note in _cautions(fit, model, rate)]
    notes += warned(arranged([*sums.notes, *of_fits]))
    notes += _method_notes(rate, model)

    charts = {"trend": partial(_fit_chart, fits, model, rate, rate.label, as_counts=False)}
    charts["run"] = partial(
        run_chart, [(fit.labels, fit.periods) for fit in fits], model.span, rate.label
    )
    charts["counts"] = partial(_fit_chart, fits, model, rate, "Events", as_counts=True)
    title = f"Trend in {rate.in_a_sentence}, {sums.when}"
    if model.change is not None:
        title += f", with a change in {model.span.words(model.change)}"
    shown = ["period", "events", "denominator", "estimate", "lower", "upper", "fitted", "expected"]
    return TimeSeries(
        title=title,
        notes=notes,
        _table=stack((fit.labels, quantities_of(fit, model, confidence)) for fit in fits),
        _presentation=Presentation(
            charts, partial(_plan, sums.by, model, confidence), table.wording
        ),
        _backend=None if sums.by else already_fitted(fits[0].backend),
        _fitted=stack((fit.labels, fit.periods[shown]) for fit in fits),
    )


def _model_of(
    periods: RowPeriods, change: object, slope: bool, seasons: bool | None, errors: str | None
) -> SeriesModel:
    span, is_interrupted = periods.span, change is not None
    if seasons is None:
        seasons = is_interrupted and span.months == 1
    if seasons and span.months > 3:
        raise InputError(f"seasons=True needs weeks, months or quarters, and not {span.name}s.")
    pairs = 0  # of a sine and a cosine
    if seasons:
        pairs = 1 if span.months == 3 else 2  # four quarters cannot show a second
    is_serial = is_interrupted
    if errors is not None:
        is_serial = choose("errors", errors, get_args(Errors)) == "serial"
    step = periods.step_starting(change, "change") if is_interrupted else None
    return SeriesModel(span, step, bool(slope), pairs, is_serial)


def _usable(sums: Sums, rate: Rate, series: pd.DataFrame, notes: list[Note]) -> Array:
    """The periods that have a denominator. A bare count must also be of a whole period."""
    is_usable = series["estimate"].notna().to_numpy()
    if not rate.denominator:
        is_usable &= ~sums.is_part_period
    if lacking := list(dict.fromkeys(sums.periods(in_words=True)[~is_usable])):
        said = "no usable denominator" if rate.denominator else "only part of their counts"
        notes.append(Exclusion(f"Periods with {said} were left out: {SUBJECTS}.", about=lacking))
    return is_usable


def _fit_each(
    sums: Sums, series: pd.DataFrame, model: SeriesModel, notes: list[Note]
) -> list[SeriesFit]:
    """Among several groups, one that cannot be fitted is left out."""
    fits, failures = [], []
    for _, periods in series.groupby("series"):
        labels = {name: sums.keys.at[periods.index[0], name] for name in sums.by}
        try:
            fits.append(fit_series(labels, periods.reset_index(drop=True), model))
        except InputError as error:
            failures.append(error)
            said = f"No trend could be fitted for {SUBJECTS}."
            notes.append(Exclusion(said, advice=str(error), about=[group_name(labels)]))
    if not fits:
        raise failures[0] if failures else InputError("No period has a denominator.")
    return fits


# Presentation


def _cautions(fit: SeriesFit, model: SeriesModel, rate: Rate) -> list[Note]:
    """Not yet warned."""
    sides, name = model.sides(fit.periods["step"].to_numpy()), model.span.name
    is_interrupted, count = model.change is not None, len(fit.periods)
    where = " on one side of the change" if is_interrupted else ""
    doubts = []
    if min(fit.periods["events"][side].sum() for side in sides) < _FEWEST_EVENTS:
        doubts.append((f"has under {_FEWEST_EVENTS} events{where}", ""))
    if is_interrupted and min(side.sum() for side in sides) < _FEWEST_ON_A_SIDE:
        doubts.append((f"has under {_FEWEST_ON_A_SIDE} {name}s{where}", ""))
    if model.seasonal_pairs and sides[0].sum() < _YEARS_FOR_SEASONS * int(model.span.per_year):
        before = " before the change" if is_interrupted else ""
        said = f"has under {_YEARS_FOR_SEASONS} years{before} in which to learn its seasons"
        doubts.append((said, "Compare it with seasons=False."))
    follows = f"has {name}s that are much like the one before"
    if fit.rho > _HIGH_CORRELATION and count >= _FEWEST_ON_A_SIDE:
        doubts.append((follows, "Look in the run chart for a bend or a step that the model lacks."))
    elif not model.is_serial and fit.lag_one * np.sqrt(count) > _BEYOND_CHANCE:
        doubts.append((follows, "Give errors='serial', or longer periods with every=."))
    whose = " in ".join(filter(None, [rate.in_a_sentence, group_name(fit.labels)]))
    return [
        Caution(
            f"For {SUBJECTS}, the series {doubt}, so its confidence intervals may be too narrow.",
            advice=advice,
            about=[whose],
            harm=Harm.INTERVAL,
        )
        for doubt, advice in doubts
    ]


def _method_notes(rate: Rate, model: SeriesModel) -> list[Note]:
    terms = ["time"]
    if model.change is not None:
        terms += ["a change of level", *(["a change of slope"] if model.has_slope_change else [])]
    if model.seasonal_pairs:
        terms.append("sines and cosines for the seasons")
    offset = ", with the log of the denominator as offset" if rate.denominator else ""
    errors = "quasi-Poisson, and never less than Poisson's"
    if model.is_serial:
        errors = "allowed for extra variation and for first-order serial correlation (our own rule)"
    return [
        Method(
            f"Events in each {model.span.name} were fitted by Poisson regression on "
            f"{series_of(terms)}{offset}. Standard errors {'' if model.is_serial else 'were '}"
            f"{errors}, with Student's t."
        ),
        Footnote(
            "A negative reduction is a rise. A change in reporting looks like a change in risk."
        ),
    ]


def _plan(
    by: Sequence[str], model: SeriesModel, confidence: float, table: pd.DataFrame, wording: Wording
) -> Plan:
    before = "" if model.change is None else " before the change"
    words = {  # and their decimals
        "annual_reduction": (f"Annual reduction{before} (%)", 1),
        "level_ratio": ("Change of level (rate ratio)", 2),
        "slope_ratio": (f"Change of slope (rate ratio a {model.span.name})", 3),
        "observed": ("Events after the change", 0),
        "expected": ("Events expected without it", 0),
        "dispersion": ("Variance, over that of chance", 1),
        "serial_correlation": ("Serial correlation", 2),
    }
    rows = table.join(pd.DataFrame(words, ["words", "decimals"]).T, on="quantity")
    heading, ci = with_ci("Estimate", confidence), ("lower", "upper")
    estimate = EstimateColumn("estimate", heading, ci, decimals="decimals", unit="quantity")
    columns = [Words("words", "Quantity"), estimate, PValues("p_value", "p")]
    return Plan(rows, columns, under=group_headings(rows, by, wording))


def _fit_chart(
    fits: Sequence[SeriesFit], model: SeriesModel, rate: Rate, label: str, *, as_counts: bool
) -> SeriesChart:
    """What was observed, the fit, and what would have followed with no change."""
    series = []
    for place, fit in enumerate(fits):
        rows = with_gaps(fit.periods)
        scale = 1 if as_counts else rate.per / rows["denominator"]
        seen, fitted, expected = (rows[name] * scale for name in ("events", "fitted", "expected"))
        name = fit.labels or "Observed"
        is_alone = len(fits) == 1
        series.append(
            Series(rows.index, seen, label=name, shape="points", observed=is_alone, colour=place)
        )
        for side in model.sides(rows.index.to_numpy()):
            name = "Fitted" if is_alone and side[0] else ""
            series.append(Series(rows.index[side], fitted[side], label=name, colour=place))
        if is_alone and model.change is not None:
            after = expected.loc[model.change :]
            series.append(Series(after.index, after, label="Expected with no change", colour=1))
    what = f"each {model.span.name}, and the fit"
    if model.change is None:
        return over_time(series, model.span, label, caption=what)
    return over_time(series, model.span, label, caption=what, moment=model.change - 0.5)
