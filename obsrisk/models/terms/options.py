"""What a user asked of a model's terms, checked, and read into blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find, find_optional, holds_numbers
from obsrisk.core.options import Names, as_breaks, as_list, as_times
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError, nearest
from obsrisk.models.terms.blocks import Block, ByAge
from obsrisk.models.terms.covariates import (
    USUAL_KNOTS,
    Covariate,
    Spline,
    read_factor,
    read_number,
    read_spline,
)
from obsrisk.notes import Note

Pairs = Sequence[Sequence[str]] | None
Splines = Mapping[str, int | Sequence[float]] | Names
Bands = Mapping[str, Sequence[float]] | None

_NOT_PAIRS = "interactions must be pairs of different columns, as in [('sex', 'residence')]."


@dataclass(frozen=True, eq=False)
class TermOptions:
    """Every column is in the data's own spelling."""

    names: list[str]  # with those that only an interaction, a spline or bands of age named
    references: dict[str, Any]  # None for a column that was only said to be a factor
    interactions: list[list[str]]
    splines: dict[str, Any]
    by_age: dict[str, Array]

    @classmethod
    def of(
        cls,
        sample: Sample,
        covariates: Names,
        reference: Mapping[str, Any] | None,
        categorical: Names,
        interactions: Pairs = None,
        splines: Splines = None,
        by_age: Bands = None,
    ) -> Self:
        pairs = _pairs(sample, interactions)
        if not isinstance(splines, Mapping):
            splines = dict.fromkeys(as_list(splines), USUAL_KNOTS)
        knots = {find(sample.data, name): given for name, given in splines.items()}
        bands = _bands(sample, by_age)
        in_pairs = [name for pair in pairs for name in pair]
        names = sample.find_columns([*as_list(covariates), *in_pairs, *knots, *bands])
        for name in bands:
            if name in in_pairs or name in knots:
                raise InputError(
                    f"{name!r} cannot change with age and also have an interaction or a spline. "
                    "Choose one."
                )
        for name in knots:
            if name in sample.find_columns(categorical):
                raise InputError(f"{name!r} cannot be both a factor and a spline. Choose one.")
        return cls(names, _references(names, reference, categorical), pairs, knots, bands)

    def with_knots_of(
        self, frame: pd.DataFrame, records: Records, is_imputed: Mapping[str, Array]
    ) -> Self:
        """With each spline's knots and reference fixed, from the values that were observed."""
        knots, references = dict(self.splines), dict(self.references)
        for name in self.splines:
            known = np.flatnonzero(~is_imputed.get(name, np.zeros(len(frame), dtype=bool)))
            spline, _ = self._covariate(frame.iloc[known], name, records.take(known), [])
            knots[name], references[name] = cast(Spline, spline).knots, spline.reference
        return replace(self, splines=knots, references=references)

    def read(
        self, frame: pd.DataFrame, records: Records, notes: list[Note]
    ) -> tuple[list[Block], dict[str, Array]]:
        """The blocks, with interactions last, and the values of each covariate."""
        covariates, values = {}, {}
        for name in self.names:
            covariates[name], values[name] = self._covariate(frame, name, records, notes)
        blocks = [self._block(covariate, records) for covariate in covariates.values()]
        blocks += [Block((covariates[a], covariates[b])) for a, b in self.interactions]
        return blocks, values

    def _block(self, covariate: Covariate, records: Records) -> Block:
        if covariate.name in self.by_age:
            return ByAge((covariate,), records.onto_own_times(self.by_age[covariate.name]))
        return Block((covariate,))

    def _covariate(
        self, frame: pd.DataFrame, name: str, records: Records, notes: list[Note]
    ) -> tuple[Covariate, Array]:
        reference, is_declared = self.references.get(name), name in self.references
        if name in self.splines:
            return read_spline(frame, name, self.splines[name], reference, records)
        if is_declared or not holds_numbers(frame[name]):
            return read_factor(frame[name], reference, notes, is_declared=is_declared)
        return read_number(frame, name)


def _pairs(sample: Sample, interactions: Pairs) -> list[list[str]]:
    if isinstance(interactions, str) or not isinstance(interactions, Sequence | None):
        raise InputError(_NOT_PAIRS)
    pairs: list[list[str]] = []
    for given in interactions or []:
        pair = sample.find_columns(given) if isinstance(given, list | tuple) else []
        if len(pair) != 2:
            raise InputError(_NOT_PAIRS)
        if pair not in pairs and pair[::-1] not in pairs:
            pairs.append(pair)
    return pairs


def _bands(sample: Sample, by_age: Bands) -> dict[str, Array]:
    """Each column's edges, from 0 to infinity."""
    if not isinstance(by_age, Mapping | None):
        raise InputError("by_age must map columns to ages, as in {'multiple': [1, 12]}.")
    bands = {}
    for name, given in (by_age or {}).items():
        what = f"The ages of {name!r}"
        ages = as_times(given, what).ravel()
        ages = ages[(ages > 0) & np.isfinite(ages)]
        if not len(ages):
            raise InputError(f"{what} need at least one above 0, at which its effect may change.")
        sample.records.require_whole(ages, f"the ages of {name!r}")
        bands[find(sample.data, name)] = as_breaks([0, *ages, np.inf], what)
    return bands


def _references(
    names: list[str], reference: Mapping[str, Any] | None, categorical: Names
) -> dict[str, Any]:
    if not isinstance(reference, Mapping | None):
        raise InputError("reference must map columns to levels, as in {'region': 'North'}.")
    named = dict.fromkeys(as_list(categorical)) | dict(reference or {})
    covariates = pd.DataFrame(columns=names)
    for name in named:
        if find_optional(covariates, name) is None:
            raise InputError(
                f"{name!r} is named as a factor, but is not among the covariates. "
                + nearest(name, names)
            )
    return {find(covariates, name): level for name, level in named.items()}
