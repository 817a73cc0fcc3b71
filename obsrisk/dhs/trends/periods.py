"""Calendar periods, and which of them each survey can speak for."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from obsrisk.areas.model.grid import period_text
from obsrisk.core.options import as_breaks, quantity
from obsrisk.dhs.recode.fieldwork import january_of, year_of
from obsrisk.dhs.trends.surveys import OneSurvey
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.notes import Assumption, Exclusion, Note, caution
from obsrisk.wording import series_of

LONGEST_RECALL = 25  # years; before that a survey has only the births of mothers under 25
_USUAL_YEARS, _USUAL_RECALL = 5, 15
_FEWEST_USUAL = 4  # periods; three say little of a trend

Periods = list[tuple[int, int]]  # the first year of each, and the year after its last


def periods_of(breaks: Any, surveys: Sequence[OneSurvey], notes: list[Note]) -> Periods:
    if breaks is None:
        years = [year_of(survey.fieldwork.last) + 1 for survey in surveys]
        span = max(years) - min(years) + _USUAL_RECALL
        count = max(math.ceil(span / _USUAL_YEARS), _FEWEST_USUAL)
        breaks = [max(years) - _USUAL_YEARS * back for back in range(count, -1, -1)]
        notes.append(
            Assumption(
                f"Periods are of {_USUAL_YEARS} years, from {breaks[0]} to {breaks[-1] - 1}.",
                advice="Give others with breaks= (--breaks).",
            )
        )
    if np.ndim(breaks) != 1 or len(breaks) < 2:
        raise InputError("breaks needs two years or more, such as [2005, 2010, 2015].")
    bounds = as_breaks(breaks)
    if not (np.isfinite(bounds).all() and (bounds % 1 == 0).all() and bounds[0] >= 1900):
        raise InputError(f"breaks are calendar years, as [2005, 2010, 2015], not {listed(breaks)}.")
    if len(bounds) > limits.PERIODS + 1:
        raise InputError(f"breaks make more than the limit of {limits.PERIODS} periods.")
    return list(pairwise(bounds.astype(int).tolist()))


def periods_reached(
    survey: OneSurvey, periods: Periods, recall: int | None, notes: list[Note]
) -> Periods:
    year = year_of(survey.fieldwork.last)
    begun = [(first, end) for first, end in periods if first <= year]
    longest = np.inf if recall is None else quantity("recall", recall, positive=True)
    if too_early := [period for period in begun if year - period[0] > longest]:
        notes.append(
            Exclusion(
                f"Left out of {survey.name}, for beginning over {longest:g} years before it: "
                f"{_named(too_early)}."
            )
        )
    if not begun:
        notes.append(Exclusion(f"Left out: {survey.name}, which is earlier than every period."))
    return begun[len(too_early) :]


def _named(periods: Periods) -> str:
    return series_of([period_text(first, {first: end}) for first, end in periods])


def coverage_notes(surveys: Sequence[OneSurvey], reached: Mapping[str, Periods]) -> list[Note]:
    """On periods that lie long before a survey, or that run on after it."""
    notes: list[Note] = []
    seen: dict[tuple[int, int], float] = {}
    for survey in surveys:
        last, own = survey.fieldwork.last, reached[survey.name]
        if early := [period for period in own if year_of(last) - period[0] > LONGEST_RECALL]:
            notes.append(
                caution(
                    f"For {_named(early)}, {survey.name} has only the births of young mothers, "
                    f"recalled over {LONGEST_RECALL} years, so those rates are likely too high.",
                    advice=f"Leave them out with recall={LONGEST_RECALL}.",
                )
            )
        for first, end in own:
            share = (last + 1 - january_of(first)) / (12 * (end - first))
            seen[first, end] = max(seen.get((first, end), 0), share)
    if barely := [period for period, share in seen.items() if share < 0.5]:
        notes.append(
            caution(
                f"No survey saw half of {_named(barely)}, so its rates describe only its start.",
                advice="Choose breaks that end with the latest survey.",
            )
        )
    return notes
