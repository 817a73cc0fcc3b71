"""The comparisons that a reader wants of a covariate, each as a contrast of the coefficients.

A contrast is the difference between the terms of two people who are alike in all else.
"""

from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.groups import Labels
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.blocks import ByAge
from obsrisk.models.terms.covariates import Covariate, Spline
from obsrisk.rounding import interval_text

_QUARTILES = (0.25, 0.5, 0.75)


class Setting(NamedTuple):
    """Where a covariate is compared: at levels of those it interacts with, or in a band of age."""

    labels: Labels
    values: dict[str, float]
    band: tuple[float, float] = (0, np.inf)


def settings_of(fit: Fit, covariate: Covariate) -> Iterator[Setting]:
    terms = fit.terms
    [own] = [block for block in terms.blocks if block.variables == [covariate.name]]
    if isinstance(own, ByAge):
        for band in own.bands:
            yield Setting({"time": interval_text(*band, str(fit.unit)).lower()}, {}, band)
        return
    modifiers = terms.modifiers_of(covariate.name)
    for chosen in product(*(_values_of_modifier(fit, modifier) for modifier in modifiers)):
        pairs = list(zip(modifiers, chosen, strict=True))
        labels = {modifier.name: modifier.label(value) for modifier, value in pairs}
        yield Setting(labels, {modifier.name: value for modifier, value in pairs})


def _values_of_modifier(fit: Fit, modifier: Covariate) -> list[float]:
    """A modifier's levels, or the quartiles of a measurement."""
    if modifier.levels:
        return list(modifier.levels)
    quartiles = weighted_quantiles(fit.terms.values[modifier.name], fit.records.people, _QUARTILES)
    return np.unique(quartiles).tolist()


def usual_values(covariate: Covariate) -> list[float]:
    """A covariate's levels, or a spline's knots and reference. A plain measurement has none."""
    if isinstance(covariate, Spline):
        return np.union1d(covariate.knots, covariate.reference).tolist()
    return list(covariate.levels)


def contrasts(
    fit: Fit,
    covariate: Covariate,
    setting: Setting,
    values: Sequence[float] | Array,
    against: float,
) -> Array:
    """A row for each of the values, which compares it with ``against``."""
    count = len(values) + 1
    alike = {name: one.reference for name, one in fit.terms.covariates.items()} | setting.values
    people = {name: np.full(count, value) for name, value in alike.items()}
    people[covariate.name] = np.append(values, against)
    columns = fit.terms.columns(people, age=setting.band[0])
    return columns[:-1] - columns[-1]


def counts_at(fit: Fit, setting: Setting, level: dict[str, float]) -> tuple[float, float]:
    """The people and deaths at a level, in a setting. A value of a measurement has no count."""
    records, (start, end) = fit.records, setting.band
    is_counted = np.ones(len(records), dtype=bool)
    for name, value in (setting.values | level).items():
        if not fit.terms.covariates[name].levels:
            return np.nan, np.nan
        is_counted &= fit.terms.values[name] == value
    if setting.band != (0, np.inf):
        is_counted &= (records.entry_or_zero < end) & (records.time >= start)
    died = is_counted & records.event & (records.time < end)
    return records.head_count_among(is_counted), float(records.people @ died)
