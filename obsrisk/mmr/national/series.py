"""One yearly maternal mortality ratio from a country's sources."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import check_confidence
from obsrisk.core.options import quantity, whole
from obsrisk.core.trends import targets
from obsrisk.core.trends.damped import (
    EARLIEST_YEAR,
    LATEST_YEAR,
    MATERNAL_PACE,
    own_share,
    percent_decline,
    years_spanning,
)
from obsrisk.core.trends.targets import BASELINE_YEAR, SDG_YEAR, Target
from obsrisk.errors import InputError
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.national.display import NationalSeries, SeriesParts, present_series
from obsrisk.mmr.national.kinds import KINDS, PREGNANCY_RELATED
from obsrisk.mmr.national.model import (
    FAR_OUT,
    MATERNAL_SHARE,
    PANDEMIC_YEARS,
    FittedYears,
    fit_series,
)
from obsrisk.mmr.national.sources import Sources, names_of, read_sources
from obsrisk.mmr.national.un_series import read_un_series
from obsrisk.notes import (
    SUBJECTS,
    Assumption,
    Exclusion,
    Footnote,
    Harm,
    Method,
    Note,
    caution,
    of_kind,
)

_USUAL_FIRST_YEAR = 2000
_SHORTEST_SPAN, _FURTHEST_AHEAD = 5, 15  # years
_OF_A_DECLINE = ("first", "last", "estimate", "lower", "upper", "own_share")
_METHOD = Method(
    "The sources were joined by a normal model of the log ratio. Its yearly change drifts about "
    f"the world's fall of {MATERNAL_PACE.percent_a_year:.1f}%, and each source observes its mean "
    "over a period, with sampling error, an error of its own and a drifting bias of its kind. Its "
    "constants come from 92 countries. It reconciles sources, and predicts the next no better "
    "than the last one does."
)
_OF_THE_LEVEL = Assumption(
    "The series is not the UN's estimate: it ignores HIV, crises and covariates. Its level assumes "
    "that surveys are unbiased. The few countries that have other sources too suggest that surveys "
    "are 57% high, in which case 95% intervals would hold the truth 78% of the time."
)

# Arithmetic


def mean_fall(years: Array, first: int, last: int) -> Array:
    """The weights of a = (x(first) − x(last)) / years between."""
    return ((years == first).astype(float) - (years == last)) / (last - first)


def chance_below(target: float, mean: float, deviation: float) -> float:
    """Φ((ln target − mean) / deviation), for a normal log ratio."""
    return float(special.ndtr((np.log(target) - mean) / deviation))


# The public function


def series(
    sources: Any,
    target: float | None = None,
    *,
    country: str | None = None,
    since: int | None = None,
    until: int = SDG_YEAR,
    between: Sequence[int] | None = None,
    un: Any = None,
    interval_confidence: float = 0.95,
    confidence: float = 0.95,
) -> NationalSeries:
    """One yearly maternal mortality ratio for a country, from sources that disagree.

    It reconciles them, and its intervals are calibrated. But it predicts no better than the last
    value, its rate of decline is mostly the world's, and it is not the UN's estimate.

    Parameters
    ----------
    sources : DataFrame, Result or list
        A row for each source. Its ``kind`` is survey, census, registration, inquiry or
        surveillance; or facility, predictor or sex ratio, which are only drawn. ``start`` and
        ``end`` are decimal years, so 2015 is 2015 to 2016. Its ``definition`` is maternal or
        pregnancy-related. It has ``deaths`` and ``births``, or an ``estimate`` per 100,000 with any
        ``se``, or ``lower`` and ``upper``. A list may hold tables and our own results. One that
        lacks a kind or dates goes in a dict, with them, under the key "result".
    target : float, optional
        By default the country's own, if the sources give a ratio for 2010, or else the world's 70.
    country : str, optional
        Which to take, if a column ``country`` or ``iso3`` has several.
    since, until : int
        The first and last year. By default, from 2000 or an earlier source's start.
    between : (int, int), optional
        The years of the decline. By default those of the first and last source's middles.
    un : DataFrame, optional
        The UN's series, to be drawn beside: the World Bank's download of SH.STA.MMRT, or ``year``
        and ``estimate`` with any ``lower`` and ``upper``.
    interval_confidence : float
        The level of the sources' own ``lower`` and ``upper``.
    confidence : float
        The level of the credible intervals.

    Returns
    -------
    NationalSeries
        A row for each ``year``, with the ``estimate``, ``lower`` and ``upper``, the deviation
        ``log_sd``, whether it is ``extrapolated`` beyond the sources, and any ``un``. See also its
        ``sources``, ``decline`` and ``projection``.

    Examples
    --------
    >>> fit = ob.mmr.series(ob.simulate.sources(seed=1))
    >>> fit.table.columns[:4].tolist(), int(fit.table["year"].max())
    (['year', 'estimate', 'lower', 'upper'], 2030)
    """
    check_confidence(confidence)
    check_confidence(interval_confidence)
    read = read_sources(sources, country, confidence, interval_confidence)
    start, end = read.fitted["start"].to_numpy(), read.fitted["end"].to_numpy()
    middles = (start + end) / 2
    since = min(_USUAL_FIRST_YEAR, int(start.min())) if since is None else _year("since", since)
    until = _year("until", until)
    if until < since:
        raise InputError(f"The series cannot run from {since} to {until}. Check since= and until=.")
    first, last = _between(between) or (int(middles.min()), int(middles.max()))

    everyones = read.table["start"].to_numpy(), read.table["end"].to_numpy()
    years = years_spanning(*everyones, since, until, first, last, BASELINE_YEAR)
    fit = fit_series(read.table, years)
    by_year = _by_year(fit.years, confidence).assign(
        extrapolated=(years + 1 <= start.min()) | (years >= end.max())
    )
    chosen = _target(target, by_year, start.min(), end.max())
    shows_change = np.ptp(middles) >= _SHORTEST_SPAN
    decline = _decline(fit, years, first, last, confidence) if shows_change else {}
    of_the_uns: list[Note] = []
    parts = SeriesParts(
        country=next(iter(read.countries), ""),
        by_year=by_year.loc[since:until].reset_index(),
        sources=read.table.assign(series=np.exp(fit.over_periods), z=fit.scores),
        decline=dict.fromkeys(_OF_A_DECLINE, np.nan) | {"first": first, "last": last} | decline,
        projection=_projection(by_year, until, chosen, shows_change),
        target=chosen,
        un=None if un is None else read_un_series(un, read.countries, of_the_uns),
        confidence=confidence,
    )
    of_level = [*read.notes, *_outlier_cautions(parts.sources), *_conventions(parts.sources)]
    of_change = [] if shows_change else [caution(_SHOWS_NO_CHANGE, harm=Harm.MEANING)]
    return present_series(
        parts,
        of_level=of_level,
        of_decline=of_change or _own_share_cautions(parts.decline["own_share"]),
        of_projection=[*of_change, *_far_cautions(until, end.max())],
        of_the_drawn=read.of_the_drawn,
        of_the_uns=of_the_uns,
        doubted_sources=_doubted_sources(parts.sources, read),
    )


def _year(name: str, given: Any) -> int:
    year = whole(name, given)
    if not EARLIEST_YEAR <= year <= LATEST_YEAR:
        raise InputError(f"{name} must be a year, such as 2010, and not {year}.")
    return year


def _between(given: Any) -> tuple[int, int] | None:
    if given is None:
        return None
    years = [_year("between", year) for year in np.ravel(given)]
    if len(years) != 2 or years[0] >= years[1]:
        raise InputError("between= takes two years, the earlier first, such as 2000 and 2019.")
    return years[0], years[1]


def _by_year(logs: Estimates, confidence: float) -> pd.DataFrame:
    with np.errstate(over="ignore"):
        lower, upper = np.exp(logs.ci(confidence))
    columns = {"estimate": np.exp(logs.values), "lower": lower, "upper": upper, "log_sd": logs.se}
    return pd.DataFrame(columns, index=pd.Index(logs.names, name="year"))


def _target(given: float | None, by_year: pd.DataFrame, start: float, end: float) -> Target:
    if given is not None:
        value = quantity("target", given, positive=True)
        if value >= PER_100_000:
            raise InputError("target is per 100,000 live births, so it must be under that.")
        is_the_worlds = value == targets.WORLDS_RATIO.value
        return targets.WORLDS_RATIO if is_the_worlds else targets.given_target(value)
    if targets.reach_the_baseline(start, end):
        return targets.countrys_ratio(by_year["estimate"][BASELINE_YEAR])
    return targets.WORLDS_RATIO


def _decline(
    fit: FittedYears, years: Array, first: int, last: int, confidence: float
) -> dict[str, float]:
    weights = mean_fall(years, first, last)
    fall = fit.years.contrast(weights[None])
    lower, upper = percent_decline(fall.ci(confidence)).ravel()
    return {
        "estimate": percent_decline(fall.values).item(),
        "lower": lower,
        "upper": upper,
        "own_share": own_share(weights, fit.prior, fit.years),
    }


def _projection(
    by_year: pd.DataFrame, year: int, target: Target, shows_change: bool
) -> dict[str, float]:
    """The reduction that is needed is from the last year with a source."""
    estimate, lower, upper, deviation, _ = by_year.loc[year]
    latest = by_year.index[~by_year["extrapolated"]].max()
    chance = needed = np.nan
    if shows_change:
        chance = chance_below(target.value, np.log(estimate), deviation)
    if year > latest:
        needed = targets.annual_reduction(by_year["estimate"][latest], target.value, year - latest)
    return {
        "year": year,
        "estimate": estimate,
        "lower": lower,
        "upper": upper,
        "target": target.value,
        "meets_target": chance,
        "reduction_needed": needed,
    }


# Notes

_SHOWS_NO_CHANGE = (
    f"The sources' middles span under {_SHORTEST_SPAN} years, so they show no change over time. "
    "The series' slope is the world's, and no decline or chance of meeting a target is given."
)


def _own_share_cautions(share: float) -> list[Note]:
    if share >= 0.5:
        return []
    return [
        caution(
            f"The rate of decline is mostly the world's {MATERNAL_PACE.percent_a_year:.1f}% a "
            f"year: the country's own share in it is {max(share, 0):.0%}. In such countries, "
            "typically, a true stall reads as 2.4%, and a true 7% as 4.3%.",
            advice="Do not report it as the country's progress.",
        )
    ]


def _far_cautions(until: int, last_end: float) -> list[Note]:
    if until - last_end <= _FURTHEST_AHEAD:
        return []
    return [
        caution(
            f"The projection to {until} runs over {_FURTHEST_AHEAD} years past the last source.",
            advice="Add a later source, or end sooner with until=.",
        )
    ]


def _is_outlier(sources: pd.DataFrame) -> Array:
    return (sources["fitted"] & (sources["z"].abs() > FAR_OUT)).to_numpy()


def _doubted_sources(sources: pd.DataFrame, read: Sources) -> Array:
    """Those that a caution is about. One from the reading names no row, so it is about all."""
    if of_kind(read.notes, "caution"):
        return np.ones(len(sources), dtype=bool)
    if read.of_the_drawn:
        return _is_outlier(sources) | ~sources["fitted"].to_numpy()
    return _is_outlier(sources)


def _outlier_cautions(sources: pd.DataFrame) -> list[Note]:
    far = sources[_is_outlier(sources)]
    if far.empty:
        return []
    return [
        caution(
            f"The other sources disagree with {SUBJECTS}, by over {FAR_OUT} standard deviations. "
            "Nothing was left out for that.",
            about=names_of(far),
            advice="Check the figures, the period and the definition.",
        )
    ]


def _conventions(sources: pd.DataFrame) -> list[Note]:
    fitted = sources[sources["fitted"]]
    notes: list[Note] = [_OF_THE_LEVEL]
    if (fitted["definition"] == PREGNANCY_RELATED).any():
        notes.append(Assumption(f"Of pregnancy-related deaths, {MATERNAL_SHARE:.1%} are maternal."))
    if (fitted["kind"] == "registration").any():
        found = np.exp(-KINDS["registration"].shortfall)
        notes.append(
            Assumption(
                f"Registration is expected to show {found:.0%} of the true ratio, as it does in "
                "other countries.",
                advice="If its deaths were checked against other records, its kind is inquiry.",
            )
        )
    reasons = (KINDS[kind].why_not_fitted for kind in sources["kind"].unique())
    notes += [Exclusion(f"Drawn and not fitted: {why}.") for why in reasons if why]
    years = " and ".join(map(str, PANDEMIC_YEARS))
    notes.append(Footnote(f"The series excludes any shock of the pandemic in {years}."))
    return [*notes, _METHOD]
