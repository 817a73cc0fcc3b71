"""Covariates to the columns of a regression. Every model takes the same terms."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.core.records.records import Records
from obsrisk.core.regression import refuse_collinear
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.models.terms.blocks import (
    TIMES,
    Block,
    ByAge,
    Values,
    one_sided_notes,
    refuse_empty_cells,
    thin_cell_notes,
)
from obsrisk.models.terms.covariates import Covariate, Factor, Number, Part, Spline
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.notes import Assumption, Footnote, Harm, Note, References, caution
from obsrisk.wording import Wording

_OUTLYING = 100  # times the usual distance from the median
_SAMPLED = 10_000  # rows, to find that distance
_FEWEST_PER_TERM = 10
_OR_FIRTH = " Or use Firth's penalty, with firth=True."


def find_outliers(name: str, values: Array, notes: list[Note]) -> Array:
    """The values that lie far from the rest, if the rest still vary."""
    none = np.zeros(len(values), dtype=bool)
    if values.dtype == bool:
        return none
    some = values[:: 1 + len(values) // _SAMPLED]
    median = np.median(some)
    distances = np.abs(some[some != median] - median)
    if not len(distances):
        return none
    is_outlier = np.abs(values - median) > _OUTLYING * np.quantile(distances, 0.5, method="lower")
    if is_outlier.any():
        notes.append(
            Assumption(
                f"The covariate {mention.column(name)} has {is_outlier.sum():,} values far from "
                f"the rest ({listed(f'{v:.12g}' for v in np.unique(values[is_outlier])[:3])}), "
                "which were taken as measurements.",
                advice="If they are codes for unknown, make them blank.",
            )
        )
    return is_outlier


def rescaled_rows(x: Array) -> Array:
    """Centred columns with the same exact relations, in which no row outweighs the rest."""
    scale = 1 / np.maximum(np.abs(x).max(axis=1), 1)
    return scale[:, None] * (x - np.average(x, axis=0, weights=scale**2))


@dataclass(frozen=True, eq=False)
class Terms:
    """A model's terms. ``x`` holds each one standardised: less its mean, over its deviation.

    Those leave out values that lie far from the rest, which would shrink all the others to nothing.
    A term that changes with age is in ``x`` as it stands at the end of each row.
    """

    blocks: list[Block]
    values: Values  # of the rows that are fitted
    x: Array
    mean: Array
    deviation: Array
    outliers: list[str]  # the terms with values far from the rest
    is_imputed: Mapping[str, Array] = field(default_factory=dict)  # by covariate, if any value is
    remedy: str = ""  # one more, for a fit that has no maximum

    @cached_property
    def names(self) -> list[str]:
        return [name for block in self.blocks for name in block.term_names]

    @cached_property
    def parts(self) -> list[tuple[Part, ...]]:
        return [parts for block in self.blocks for parts in block.parts]

    def words(self, wording: Wording) -> list[str]:
        """Each term's name, for people."""
        return [TIMES.join(part.words(wording) for part in parts) for parts in self.parts]

    def mentioned(self, place: int) -> str:
        """One term, for a note."""
        parts = [
            mention.column(variable) if level is None else mention.group({variable: level})
            for variable, level in self.parts[place]
        ]
        return mention.words(repr(self.names[place]), TIMES.join(parts))

    @cached_property
    def places(self) -> dict[Block, list[int]]:
        """Each block's columns of x."""
        return {one: [self.names.index(name) for name in one.term_names] for one in self.blocks}

    @cached_property
    def covariates(self) -> dict[str, Covariate]:
        return {one.name: one for block in self.blocks for one in block.covariates}

    @cached_property
    def band_starts(self) -> Array:
        """The ages at which any effect may change, from 0."""
        edges = [block.edges[:-1] for block in self.blocks if isinstance(block, ByAge)]
        return np.unique(np.concatenate([[0.0], *edges]))

    def covariate(self, name: str) -> Covariate:
        """The covariate that a user names."""
        try:
            return self.covariates[find(pd.DataFrame(columns=list(self.covariates)), name)]
        except InputError:
            hint = nearest(name, self.covariates)
            raise InputError(f"{name!r} is not among the model's covariates. {hint}") from None

    def places_of(self, variable: str) -> list[int]:
        """Every column that a covariate has a part in."""
        own = (places for block, places in self.places.items() if variable in block.variables)
        return [place for places in own for place in places]

    def modifiers_of(self, variable: str) -> list[Covariate]:
        """The covariates that one interacts with."""
        blocks = [block for block in self.blocks if variable in block.variables]
        return [one for block in blocks for one in block.covariates if one.name != variable]

    def columns(self, values: Values, age: Any = 0.0) -> Array:
        """The terms of any rows, in their own units."""
        columns = [column for block in self.blocks for column in block.columns(values, age)]
        if not columns:
            return np.zeros((len(self.x), 0))
        return np.column_stack(columns).astype(float, copy=False)

    def standardised(self, values: Values, age: Any = 0.0) -> Array:
        x = self.columns(values, age)
        x -= self.mean
        x /= self.deviation
        return x

    def observed(self, name: str) -> Array:
        """A covariate's values, with a blank for each that was imputed."""
        return _observed(self.values, self.is_imputed)[name]

    def with_values(self, values: Values, age: Array) -> Terms:
        """The same terms, in another imputation of the same rows."""
        return replace(self, values=values, x=self.standardised(values, age))

    def only(self, variables: Collection[str]) -> Terms:
        """The terms that need no other covariates than these, on the same rows."""
        blocks = [block for block in self.blocks if set(block.variables) <= set(variables)]
        kept = [place for block in blocks for place in self.places[block]]
        values = {name: self.values[name] for name in variables}
        outliers = [self.names[place] for place in kept if self.names[place] in self.outliers]
        x, mean, deviation = self.x[:, kept], self.mean[kept], self.deviation[kept]
        return Terms(blocks, values, x, mean, deviation, outliers, remedy=self.remedy)

    def require_some(self, purpose: str) -> None:
        if not self.names:
            raise InputError(f"The model has no covariates {purpose}.")

    def refuse_if_outliers(self) -> None:
        """For a fit that has failed, perhaps only for want of digits."""
        if self.outliers:
            raise InputError(
                f"No maximum could be found, and {listed(self.outliers)} has values far from the "
                "rest. If they are codes for unknown, make them blank. Otherwise take its log, or "
                "group it."
            )

    def why_no_maximum(self) -> str:
        self.refuse_if_outliers()
        return (
            "The term separates those who had the outcome from those who did not. Merge its "
            f"levels or leave it out.{self.remedy}"
        )

    def with_term(self, name: str, column: Array) -> Terms:
        """The same terms and one more, which is a number."""
        block = Block((Number(name=name, levels={}, reference=0),))
        return Terms(
            [*self.blocks, block],
            {**self.values, name: column},
            np.column_stack([self.x, (column - column.mean()) / column.std()]),
            np.append(self.mean, column.mean()),
            np.append(self.deviation, column.std()),
            self.outliers,
        )

    def in_own_units(self) -> pd.DataFrame:
        return pd.DataFrame(self.x * self.deviation + self.mean, columns=self.names)

    def to_own_units(self, others: int) -> Array:
        """From an intercept, standardised coefficients and ``others``, to the user's own.

        A coefficient is divided by its term's deviation, and the intercept loses Σ coefficient ×
        mean.
        """
        matrix = np.diag([1, *(1 / self.deviation), *np.ones(others)])
        matrix[0, 1 : 1 + len(self.names)] = -self.mean / self.deviation
        return matrix


def _observed(values: Values, is_imputed: Mapping[str, Array]) -> Values:
    blanked = {name: np.where(rows, np.nan, values[name]) for name, rows in is_imputed.items()}
    return {**values, **blanked}


def with_intercept(x: Array) -> Array:
    return np.column_stack([np.ones(len(x)), x])


def make_terms(
    frame: pd.DataFrame,
    outcome: Outcome,
    options: TermOptions,
    notes: list[Note],
    *,
    may_be_empty: bool = False,
    is_imputed: Mapping[str, Array] | None = None,
    firth: bool | None = None,
) -> Terms:
    """A term for each number, and for each level but one of each factor, and those made of them.

    ``firth`` is whether the fit has Firth's penalty, or None if it could not. A level is judged by
    the rows that are known to have it, and not by those that were imputed.
    """
    records = outcome.records
    if not options.names and not may_be_empty:
        raise InputError("Name at least one column with covariates=.")
    if outcome.nouns.column in options.names:
        raise InputError(
            f"{outcome.nouns.column!r} is the outcome. Leave it out of the covariates."
        )
    if not records.event.any():
        remedy = "" if outcome.nouns.is_count else " Check event_value=."
        raise InputError(f"There are no {outcome.nouns.events}, so nothing can be fitted.{remedy}")
    blocks, values = options.read(frame, records, notes)
    _check_names(blocks)
    observed = _observed(values, is_imputed or {})
    could_be_penalised = firth is not None
    or_firth = _OR_FIRTH if could_be_penalised and not firth else ""
    for block in blocks:
        refuse_empty_cells(block, observed, outcome, or_firth, is_penalised=bool(firth))
    terms = _standardise(blocks, values, records, notes)
    terms = replace(terms, is_imputed=is_imputed or {}, remedy=or_firth)
    refuse_collinear(rescaled_rows(terms.x) if terms.outliers else terms.x, terms.names)

    notes += (one_sided_notes if firth else thin_cell_notes)(blocks, observed, outcome)
    notes += _notes_of(list(terms.covariates.values()))
    if not firth:
        notes += _too_many_terms_notes(len(terms.names), outcome, or_firth)
    return terms


def _too_many_terms_notes(count: int, outcome: Outcome, or_firth: str) -> list[Note]:
    remedy = "Use fewer terms." if count > 1 else "Report the counts beside them."
    return [
        caution(
            f"There are under {_FEWEST_PER_TERM} {events} for each term, so the estimates are "
            "unsteady.",
            advice=remedy + or_firth,
            harm=Harm.INTERVAL,
        )
        for events, so_many in outcome.effective_events().items()
        if so_many < _FEWEST_PER_TERM * count
    ]


def _check_names(blocks: Sequence[Block]) -> None:
    names: set[str] = set()
    for block in blocks:
        if clash := names & set(block.term_names):
            raise InputError(f"Two terms would be called {listed(clash)}. Rename a column.")
        names.update(block.term_names)
        if len(names) > limits.TERMS:
            raise InputError(
                f"The model passes the limit of {limits.TERMS} terms at {block.name!r}."
            )


def _standardise(blocks: list[Block], values: Values, records: Records, notes: list[Note]) -> Terms:
    is_outlier = {name: find_outliers(name, own, notes) for name, own in values.items()}
    columns, outliers = [], []
    for block in blocks:
        is_usual = ~np.logical_or.reduce([is_outlier[name] for name in block.variables])
        if not is_usual.all():
            outliers += block.term_names
        for name, column in zip(block.term_names, block.columns(values, records.time), strict=True):
            columns.append((name, column, is_usual))

    x = np.empty((len(records), len(columns)))
    mean, deviation = np.empty((2, len(columns)))
    for place, (name, column, is_usual) in enumerate(columns):
        mean[place], deviation[place] = column[is_usual].mean(), _deviation(name, column[is_usual])
        x[:, place] = (column - mean[place]) / deviation[place]
    return Terms(blocks, values, x, mean, deviation, outliers)


def _deviation(name: str, column: Array) -> float:
    if column.min() == column.max():
        raise InputError(f"The term {name!r} is the same in every row. Leave it out.")
    return float(column.std())


def _notes_of(covariates: Sequence[Covariate]) -> list[Note]:
    notes: list[Note] = []
    if factors := [one for one in covariates if isinstance(one, Factor)]:
        levels = "; ".join(f"{one.name} = {one.label(one.reference)}" for one in factors)
        notes.append(References(f"References: {levels}."))
    for one in covariates:
        if isinstance(one, Spline):
            knots = ", ".join(f"{knot:g}" for knot in one.knots)
            notes.append(
                Footnote(
                    f"{mention.column(one.name)} is a natural cubic spline, with knots {knots}."
                )
            )
    return notes
