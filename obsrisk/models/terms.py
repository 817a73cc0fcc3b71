"""Covariates to the columns of a regression."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers
from obsrisk.core.design import few_clusters_notes
from obsrisk.core.groups import levels_of
from obsrisk.core.options import Names, as_list
from obsrisk.core.records import Records
from obsrisk.core.regression import refuse_collinear
from obsrisk.core.variance import Clusters
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.files.cells import is_number
from obsrisk.files.options import spelling
from obsrisk.models.far_out import drawn_in, find_far_out
from obsrisk.notes import Note, References, caution

SEPARATION = (
    "The term separates those who died from those who did not. Merge its levels or leave it out."
)
_FEWEST_DEATHS_PER_TERM = 10
_NUMERIC_KINDS = "fiubMm"  # dates and durations count, so that they are refused as numbers


class Level(NamedTuple):
    """Unweighted counts at one level of a covariate. A measurement's one level has no name."""

    name: str | None
    people: float
    deaths: float


@dataclass(frozen=True, eq=False)
class Terms:
    """A model's terms. ``x`` holds each one standardised: less its mean, over its deviation.

    Those leave out values that lie far from the rest, which would shrink all the others to nothing.
    """

    x: Array
    mean: Array
    deviation: Array
    names: list[str]
    places: dict[str, list[int]]  # each covariate's columns of x
    references: dict[str, Any]  # each factor's reference level
    far_out: list[str]  # the terms with values far from the rest
    levels: dict[str, list[Level]]  # of each covariate, with the reference first

    def refuse_if_far_out(self) -> None:
        """For a fit that has failed, perhaps only for want of digits."""
        if self.far_out:
            raise InputError(
                f"No maximum could be found, and {listed(self.far_out)} has values far from the "
                "rest. If they are codes for unknown, make them blank. Otherwise take its log, or "
                "group it."
            )

    def in_own_units(self) -> pd.DataFrame:
        return pd.DataFrame(self.x * self.deviation + self.mean, columns=self.names)


def make_terms(
    frame: pd.DataFrame,
    records: Records,
    reference: Mapping[str, Any] | None,
    categorical: Names,
    notes: list[Note],
) -> Terms:
    """A term for each number in the frame, and for each level but one of each factor."""
    if frame.columns.empty:
        raise InputError("Name at least one column with covariates=.")
    if not records.event.any():
        raise InputError("There are no deaths, so nothing can be fitted. Check event_value=.")
    declared = _declared_factors(frame, reference, categorical)

    columns: dict[str, Array] = {}
    places, references, counts = {}, {}, {}
    for name in frame:
        if name in declared or frame[name].dtype.kind not in _NUMERIC_KINDS:
            references[name], new = _indicators(frame[name], records, declared, notes)
        else:
            new = {str(name): _measurement(frame, name, records)}
        if clash := set(new) & set(columns):
            raise InputError(f"Two terms would be called {listed(clash)}. Rename a column.")
        places[name] = list(range(len(columns), len(columns) + len(new)))
        counts[name] = _count_levels(frame[name], new, references, records)
        columns |= new
        if len(columns) > limits.TERMS:
            raise InputError(f"The model passes the limit of {limits.TERMS} terms at {name!r}.")

    is_far_out = {name: find_far_out(name, values, notes) for name, values in columns.items()}
    usual = [values[~is_far_out[name]] for name, values in columns.items()]
    mean = np.array([values.mean() for values in usual])
    deviation = np.array([values.std() for values in usual])
    x = np.empty((len(frame), len(columns)))
    for i, values in enumerate(columns.values()):
        x[:, i] = (values - mean[i]) / deviation[i]
    far_out = [name for name, rows in is_far_out.items() if rows.any()]
    refuse_collinear(drawn_in(x) if far_out else x, list(columns))
    notes += few_clusters_notes(_clusters_of_levels(columns, places, references, records))

    if references:
        levels = "; ".join(f"{name} = {level}" for name, level in references.items())
        notes.append(References(f"References: {levels}."))
    if records.death_count < _FEWEST_DEATHS_PER_TERM * len(columns):
        notes.append(
            caution(
                f"There are under {_FEWEST_DEATHS_PER_TERM} deaths for each term, so the estimates "
                "are unsteady. Use fewer terms."
            )
        )
    return Terms(x, mean, deviation, list(columns), places, references, far_out, counts)


def _count_levels(
    column: pd.Series, terms: Mapping[str, Array], references: Mapping[str, Any], records: Records
) -> list[Level]:
    """A number with two values that are 1 apart is counted as a factor."""
    rows_of: dict[str | None, Array] = {None: np.ones(len(column), dtype=bool)}
    values = next(iter(terms.values()))
    low, high = values.min(), values.max()
    if column.name in references:
        rows_of = {str(references[column.name]): ~np.any(list(terms.values()), axis=0)}
        rows_of |= {term.removeprefix(f"{column.name}: "): rows for term, rows in terms.items()}
    elif high - low == 1 and ((values == low) | (values == high)).all():
        names = ("no", "yes") if column.dtype.kind == "b" else (f"{low:.12g}", f"{high:.12g}")
        rows_of = {names[0]: values == low, names[1]: values == high}

    deaths = records.people * records.event
    return [
        Level(name, records.head_count_among(rows), deaths @ rows) for name, rows in rows_of.items()
    ]


def _clusters_of_levels(
    columns: Mapping[str, Array],
    places: Mapping[str, list[int]],
    references: Mapping[str, Any],
    records: Records,
) -> Iterator[tuple[str, Clusters]]:
    """The clusters of all the rows, and of each level of a factor or of a two-valued number."""
    if records.clusters is None or not records.clusters.are_named:
        return
    yield "", records.clusters
    terms = list(columns.items())
    for name, own in places.items():
        first = terms[own[0]][1]
        if name in references:
            levels = dict(terms[place] for place in own)
            levels[f"{name}: {references[name]}"] = ~np.any(list(levels.values()), axis=0)
        elif np.isin(first, ends := (first.min(), first.max())).all():
            levels = {f"{name}: {value:g}": first == value for value in ends}
        else:
            continue
        for level, rows in levels.items():
            yield level, records.clusters.take(rows)


def _declared_factors(
    frame: pd.DataFrame, reference: Mapping[str, Any] | None, categorical: Names
) -> dict[str, Any]:
    """The columns that the user named as factors, each with its reference level or None."""
    if not isinstance(reference, Mapping | None):
        raise InputError("reference must map columns to levels, as in {'region': 'North'}.")
    named = dict.fromkeys(as_list(categorical)) | dict(reference or {})
    for name in named:
        if find_optional(frame, name) is None:
            raise InputError(
                f"{name!r} is named as a factor, but is not among the covariates. "
                + nearest(name, frame.columns)
            )
    return {find(frame, name): level for name, level in named.items()}


def _measurement(frame: pd.DataFrame, name: str, records: Records) -> Array:
    values = numbers(frame, name, signed=True)
    low, high = values.min(), values.max()
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        raise InputError(f"Covariate {name!r} is constant ({low:g} in every row). Leave it out.")
    has_two_values = ((values == low) | (values == high)).all()
    if has_two_values:
        _need_deaths(name, (values == high).astype(int), [f"{low:g}", f"{high:g}"], records)
    return values


def _indicators(
    column: pd.Series, records: Records, declared: Mapping[str, Any], notes: list[Note]
) -> tuple[Any, dict[str, Array]]:
    """A factor's reference level, and an indicator for each other level."""
    name = column.name
    codes, levels = levels_of(column, notes, most=limits.TERMS)
    words = [level for level in levels if not is_number(level)]
    mostly_numbers = len(levels) - len(words) > max(5, len(words))
    if column.dtype == object and name not in declared and mostly_numbers:
        raise InputError(
            f"Covariate {name!r} is text that is mostly numbers ({listed(words or levels, 3)}). "
            "Make it numeric, or name it in categorical= (--categorical)."
        )
    if len(levels) < 2:
        raise InputError(f"Covariate {name!r} is constant ({listed(levels)}). Leave it out.")
    base = _reference_place(name, levels, declared.get(name))
    _need_deaths(name, codes, levels, records)
    others = {f"{name}: {level}": codes == i for i, level in enumerate(levels) if i != base}
    return levels[base], others


def _reference_place(name: str, levels: list[Any], reference: Any) -> int:
    """The first level, unless another is asked for, exactly or in another spelling."""
    if reference is None:
        return 0
    if reference in levels:
        return levels.index(reference)
    for i, level in enumerate(levels):
        if spelling(level) == spelling(reference):
            return i
    raise InputError(f"{name!r} has no level {reference!r}. It has {listed(levels, 15)}.")


def _need_deaths(name: object, codes: Array, levels: list[Any], records: Records) -> None:
    deaths = np.bincount(codes[records.event], minlength=len(levels))
    if deathless := [level for level, count in zip(levels, deaths, strict=True) if not count]:
        raise InputError(
            f"Covariate {name!r} has no deaths at level {listed(deathless)}, so its ratio would be "
            "0 or infinite. Merge that level with another, or leave the covariate out."
        )
