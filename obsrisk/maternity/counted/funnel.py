"""Comparing places in a funnel plot, without ranking them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError, choose
from obsrisk.maternity.counted import funnel_limits as formulas
from obsrisk.maternity.counted.summing import OF_FACILITIES, Sums, data_notes
from obsrisk.maternity.inputs.cells import Blanks
from obsrisk.maternity.inputs.count_table import count_table
from obsrisk.maternity.inputs.indicators import Rate
from obsrisk.maternity.small_cells import Denominators, People, explaining_small_cells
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
from obsrisk.tables.plan import EstimateColumn, Levels, Plan, Words
from obsrisk.wording import Wording, capitalised, in_a_sentence

SpreadRule = Literal["negative binomial", "winsorised"]
Limits = Callable[[Array], Array]  # from denominators to counts, with a row for each tail

FEW_PLACES = 30
_COMMON = 0.1  # a share, from which the negative binomial does not suit
_MOST_SHOWN, _MOST_NAMED = 60, 6
_ENDS = ("low_998", "low_95", "high_95", "high_998")
_KINDS = {"chance": "Chance alone", "spread": "With real differences"}
_SPREADS = {
    "negative binomial": (formulas.negative_binomial_spread, formulas.negative_binomial_limits),
    "winsorised": (formulas.winsorised_spread, formulas.winsorised_limits),
}


def funnel(
    counts: Any,
    indicator: str,
    *,
    by: str = "place",
    period: str | int | None = None,
    target: float | None = None,
    expected: str | None = None,
    spread: SpreadRule | None = None,
    denominator: str | None = None,
    per: float = 1000,
    blanks: Blanks | None = None,
    confidence: float = 0.95,
) -> Result:
    """Each place's rate against its size, with two kinds of limits.

    Those of chance hold if all places are alike, which is rare. The wider ones allow for places to
    differ as much as these do. Places are in the order of their names, and never ranked.

    Parameters
    ----------
    counts : DataFrame or Result
        As for ``maternity.rates``.
    indicator : str
        One of its indicators, or a column of counts with a ``denominator`` or ``expected``.
    by : str
        The column of the places to compare.
    period : str, optional
        Use only the rows of this period, such as "2023". By default all are summed.
    target : float, optional
        The centre of the chance limits, in the indicator's unit. By default the pooled rate.
    expected : str, optional
        A column of the events that a model expects. Estimates are then observed over expected.
    spread : {"negative binomial", "winsorised"}, optional
        The rule for the wider limits. By default the first, but for a share of over 10% the
        second, which is Spiegelhalter's as R's FunnelPlotR has it.
    denominator : str, optional
        The column that a column of counts is divided by.
    per : float
        The unit of that rate.
    blanks : {"zero", "missing"}, optional
        What a blank count of events means.
    confidence : float
        The level of each place's own confidence interval.

    Returns
    -------
    Result
        A row for each ``place``, with ``events``, ``denominator``, ``estimate``, ``lower``,
        ``upper`` and ``completeness``. ``outside_chance`` and ``outside_spread`` are at 99.8%.
        Limits are in the estimate's unit, in columns such as ``chance_low_998`` and
        ``spread_high_95``. Every row has the two centres, ``chance_centre`` and ``spread_centre``,
        the ``dispersion``, and the ``spread`` as α or τ².

    References
    ----------
    Spiegelhalter (2005); Seaton and Manktelow (2012).

    Examples
    --------
    >>> wards = {"place": range(30), "live_births": 1000, "stillbirths": [20] * 29 + [60]}
    >>> ob.maternity.funnel(wards, "stillbirth").table.query("outside_spread")["place"].tolist()
    ['29']
    """
    check_confidence(confidence)
    table = count_table(counts, blanks)
    rate = table.rate_of(indicator, expected or denominator, 1 if expected else per)
    if expected:
        rate, target = rate._replace(unit="observed over expected"), target or 1
    if not rate.denominator:
        raise InputError(f"{indicator!r} is a count. Name its denominator= or expected=.")
    sums = Sums(table, by, None, table.rows_of(period))
    notes = data_notes(table, [rate], sums.rows)
    places = sums.of(rate, confidence)
    places.insert(0, "place", sums.keys.iloc[:, 0])
    places = _with_a_denominator(places, notes)

    events, n = places["events"].to_numpy(), places["denominator"].to_numpy()
    pooled = events.sum() / n.sum()
    if not pooled or (pooled == 1 and not rate.is_poisson):
        raise InputError(f"{rate.words} is {rate.per * pooled:g} everywhere, which has no funnel.")
    centre = pooled if target is None else _checked_target(target, rate)
    rule = _rule_of(spread, rate, pooled)
    fit, limits_about = _SPREADS[rule]
    fitted = fit(events, n)
    limits: dict[str, Limits] = {
        "chance": partial(formulas.chance_limits, centre, is_poisson=rate.is_poisson),
        "spread": partial(limits_about, fitted),
    }

    of_each = {kind: at(n) for kind, at in limits.items()}
    for kind, own in of_each.items():
        places[f"outside_{kind}"] = formulas.is_outside(events, own)
    for kind, own in of_each.items():
        places[[f"{kind}_{end}" for end in _ENDS]] = (rate.per * own / n).T
    places["chance_centre"], places["spread_centre"] = rate.per * centre, rate.per * fitted.centre
    places["dispersion"] = formulas.dispersion(events, n, pooled, is_poisson=rate.is_poisson)
    places["spread"] = fitted.variance

    is_doubted = places.pop("is_doubted").to_numpy()
    notes += warned(arranged([*sums.notes, *_few_places(len(places))]))
    notes += _method_notes(places, rate, rule, has_target=target is not None)
    has_general = len(places) < FEW_PLACES or not is_doubted.any()
    doubted = None if has_general else is_doubted
    display = _FunnelDisplay(places, sums.by[0], rate, limits, doubted, confidence)
    kinds = {"funnel": list(limits), "chance": ["chance"], "spread": ["spread"]}
    charts = {name: partial(display.chart, own) for name, own in kinds.items()}
    title = f"{rate.words} by {in_a_sentence(table.wording.usual_label(sums.by[0]))}"
    return Result(
        title=", ".join(filter(None, [title, sums.when])),
        notes=notes,
        _table=places,
        _presentation=Presentation(charts, display.plan, table.wording),
    )


def _with_a_denominator(places: pd.DataFrame, notes: list[Note]) -> pd.DataFrame:
    has_one = (places["denominator"].round() > 0) & places["estimate"].notna()
    if lacking := places["place"][~has_one].astype(str).tolist():
        notes.append(Exclusion(f"Left out, with no usable denominator: {SUBJECTS}.", about=lacking))
    if has_one.sum() < 2:
        raise InputError("A funnel needs at least two places. Name their column with by=.")
    return places[has_one].reset_index(drop=True)


def _checked_target(target: float, rate: Rate) -> float:
    share = quantity("target", target, positive=True) / rate.per
    if share >= 1 and not rate.is_poisson:
        raise InputError(f"target is in the indicator's unit, so it must be under {rate.per:g}.")
    return share


def _rule_of(spread: str | None, rate: Rate, pooled: float) -> str:
    if spread is None:
        return "winsorised" if pooled > _COMMON and not rate.is_poisson else "negative binomial"
    rule = choose("spread", spread, get_args(SpreadRule))
    if rule == "winsorised" and pooled >= 1 - _COMMON and rate.is_poisson:
        raise InputError("spread='winsorised' is for shares, which these rates are not.")
    return rule


# Presentation


def _few_places(count: int) -> list[Note]:
    if count >= FEW_PLACES:
        return []
    said = (
        f"With only {count} places, one that is far out widens the limits for real differences, "
        "and may hide within them. Read the limits of chance too."
    )
    return [Caution(said, topic="few places", harm=Harm.INTERVAL)]


def _method_notes(places: pd.DataFrame, rate: Rate, rule: str, *, has_target: bool) -> list[Note]:
    of_spread = (
        "Limits for real differences are from a negative binomial distribution that was fitted to "
        "the places (our own rule)."
    )
    if rule == "winsorised":
        of_spread = (
            f"For {rate.in_a_sentence} the wider limits have Spiegelhalter's additive variance, "
            "from winsorised scores on the arcsine scale."
        )
    return [
        Footnote(
            f"The variance between places is {places['dispersion'].iloc[0]:,.1f} times chance's. "
            "To be outside is a reason to look at the data and the referrals, and is no verdict "
            "on care."
        ),
        OF_FACILITIES,
        Method(
            "In funnel plots the limits of chance are exact quantiles about the "
            f"{'target' if has_target else 'pooled rate'}, and a place is outside only if it is "
            "strictly beyond them."
        ),
        Method(of_spread),
    ]


def side_of(places: pd.DataFrame, kind: str) -> Array:
    """Each place as "above", "below" or "within" one kind of 99.8% limits."""
    side = np.where(places["estimate"] > places[f"{kind}_centre"], "above", "below")
    return np.where(places[f"outside_{kind}"], side, "within")


@dataclass(frozen=True, eq=False)
class _FunnelDisplay:
    places: pd.DataFrame
    variable: str
    rate: Rate
    limits: dict[str, Limits]
    is_doubted: Array | None
    confidence: float

    def plan(self, places: pd.DataFrame, wording: Wording) -> Plan:
        """Of very many places, only those outside the wider limits."""
        rows = places.assign(
            **{kind: list(map(capitalised, side_of(places, kind))) for kind in _KINDS}
        )
        is_shown, footnotes = np.ones(len(rows), dtype=bool), []
        if len(rows) > _MOST_SHOWN:
            is_shown = rows["outside_spread"].to_numpy()
            said = (
                f"Shown: the {is_shown.sum():,} of {len(rows):,} places outside the wider limits."
            )
            footnotes.append(said)
        heading = with_ci(capitalised(self.rate.unit), self.confidence)
        columns = [
            Levels("place", wording.usual_label(self.variable)),
            People("events", "Events"),
            Denominators("denominator", self.rate.of_whom),
            EstimateColumn("estimate", heading, ("lower", "upper"), decimals=self.rate.decimals),
            *(Words(kind, f"{words} (99.8%)") for kind, words in _KINDS.items()),
        ]
        doubted = None if self.is_doubted is None else self.is_doubted[is_shown]
        plan = Plan(rows[is_shown], columns, doubted=doubted, footnotes=footnotes)
        return explaining_small_cells(plan)

    def chart(self, kinds: Sequence[str]) -> SeriesChart:
        """Limits pass through every place's own size, so that the figure agrees with the table."""
        places, n = self.places, self.places["denominator"].to_numpy()
        sizes = np.geomspace(0.9 * n.min(), 1.1 * n.max(), 200)
        sizes = np.union1d(n, sizes if self.rate.is_poisson else np.ceil(sizes))
        series = []
        for kind in kinds:
            lines = self.rate.per * self.limits[kind](sizes) / sizes
            levels = {"99.8%": lines[[0, 3]]}
            if len(kinds) == 1:
                levels["95%"] = lines[[1, 2]]
            for level, (low, high) in levels.items():
                label = f"{_KINDS[kind]}, {level}"
                x, y = np.r_[sizes, np.nan, sizes], np.r_[low, np.nan, high]
                series.append(Series(x, y, label=label))

        is_named = places[f"outside_{kinds[-1]}"]
        if len(places) < FEW_PLACES:
            is_named = places[f"outside_{kinds[0]}"] | is_named
        marks = places["place"].astype(str).where(is_named & (is_named.sum() <= _MOST_NAMED), "")
        series.append(Series(n, places["estimate"], shape="points", observed=True, marks=marks))
        at_the_largest = places[f"{kinds[-1]}_high_998"].iloc[n.argmax()]
        return SeriesChart(
            series=series,
            xlabel=f"{self.rate.of_whom} (log scale)",
            ylabel=self.rate.label,
            log_across=True,
            from_zero="y",
            level=places[f"{kinds[0]}_centre"].iloc[0],
            ceiling=1.25 * max(places["estimate"].max(), at_the_largest),
            key="Level line: the limits' centre",
            legend_below=True,
            caption="funnel plot, with a point for each place",
        )
