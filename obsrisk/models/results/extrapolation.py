"""What a model is asked for, set against what its data cover: times, strata and values."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.options import as_times
from obsrisk.core.records.completed_units import YEARS_FROM
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.covariates import Factor
from obsrisk.notes import Assumption, Footnote, Note, caution, warned
from obsrisk.survival.curves.competing import competing_notes
from obsrisk.wording import series_of


def last_time_observed(fit: Fit) -> Array:
    """Each row's last time. A completed unit counts to its end, unless nobody was seen in it."""
    records = fit.records
    _, last_alive = records.observed_period
    return np.ceil(last_alive + records.event / 2) if records.completed else last_alive


def checked_times(fit: Fit, at: Any) -> Array:
    """The times that risks are asked for. An outcome with no times has one, which means nothing."""
    if not fit.scale.is_timed:
        if at is not None:
            raise InputError(
                f"This model has one {fit.scale.quantity}, of its own outcome. Leave out at=."
            )
        return np.zeros(1)
    if at is None:
        raise InputError(f"Say by when, as in at=12 for the risk of death by 12 {fit.unit}s.")
    times = fit.records.onto_own_times(as_times(at, "at").ravel())
    start, end = fit.records.first_entry, last_time_observed(fit).max()
    is_known = (start <= times) & ((times <= end) | fit.family.extrapolates) & np.isfinite(times)
    if not len(times) or not is_known.all():
        raise InputError(
            f"Follow-up runs from {start:g} to {end:g} {fit.unit}s. Give at= times within it."
        )
    if not fit.family.extrapolates:
        fit.records.require_whole(times, "at=")
    return times


def risk_notes(fit: Fit, times: Array, strata: Array | None) -> list[Note]:
    notes: list[Note] = []
    if outer := fit.rows.groups:
        groups = series_of([mention.column(one.name) for one in (outer, outer.inner) if one])
        notes.append(Footnote(f"Estimates are averaged over the groups of {groups}."))
    if not fit.scale.is_timed:
        return notes
    if fit.scale.as_survival:  # and not an incidence
        notes += competing_notes([({}, fit.records)], fit.unit, until=times.max())
    if start := fit.records.first_entry:
        notes.append(Assumption(f"Risks are among those alive at {start:g}, the first entry."))
    last_seen = last_time_observed(fit)
    if times.max() > last_seen.max():
        notes.append(
            caution(
                f"Follow-up ends at {last_seen.max():g} {fit.unit}s, so later risks rest on the "
                "distribution alone.",
                advice="Report them as projections.",
            )
        )
    elif fit.strata is not None and strata is not None:
        end = pd.Series(last_seen).groupby(fit.strata.of_row).max()[np.unique(strata)].min()
        if times.max() > end:
            notes.append(
                caution(
                    f"In one stratum follow-up ends at {end:g} {fit.unit}s, so its later risks "
                    "are too low.",
                    advice="Choose an earlier time, or merge strata.",
                )
            )
    if (fractions := fit.records.observed_fractions) and not fit.family.extrapolates:
        notes += warned(fractions.notes)
        if fractions.deaths_in_years and times.max() > YEARS_FROM:
            said = f"From {YEARS_FROM} months on, each death is spread evenly over its year of age."
            notes.append(Assumption(said))
    return notes


def outside_notes(fit: Fit, values: Values) -> list[Note]:
    """A caution for each number that is asked for beyond the range of the data."""
    notes: list[Note] = []
    for name, asked in values.items():
        low, high = fit.terms.values[name].min(), fit.terms.values[name].max()
        is_factor = isinstance(fit.terms.covariates[name], Factor)
        if not is_factor and ((asked < low) | (asked > high)).any():
            notes.append(
                caution(
                    f"In the data {mention.column(name)} runs from {low:g} to {high:g}, so "
                    "estimates beyond that rest on the model's form alone.",
                    advice="Stay within it.",
                )
            )
    return notes


def impossible_risk_notes(fit: Fit, risk: Array) -> list[Note]:
    if risk.max() <= fit.scale.most:
        return []
    return [
        caution(
            "The model of risk ratios gives some risks above 1.", advice="Fit odds ratios instead."
        )
    ]
