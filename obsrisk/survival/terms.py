"""Covariates to the columns of a regression, and its coefficients to a table."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core import columns
from obsrisk.core.columns import Array, Names, find
from obsrisk.core.events import spelling
from obsrisk.core.inference import percent, quadratic_test
from obsrisk.core.records import Records
from obsrisk.core.regression import coefficient_table
from obsrisk.errors import InputError, listed, nearest
from obsrisk.files import limits
from obsrisk.files.cells import is_number
from obsrisk.plots.forest import draw_forest

SEPARATION = (
    "The term separates those who died from those who did not, or does not vary among those at "
    "risk together. Merge its levels or leave it out."
)


@dataclass(frozen=True, eq=False)
class Terms:
    """``x`` holds each term less its ``centre``, over its ``scale``."""

    x: Array
    centre: Array
    scale: Array
    names: list[str]
    variables: dict[str, list[int]]
    references: dict[str, Any]

    @classmethod
    def of(
        cls,
        frame: pd.DataFrame,
        records: Records,
        reference: Mapping[str, Any] | None,
        categorical: Names,
        notes: list[str],
    ) -> Terms:
        if frame.columns.empty:
            raise InputError("Name at least one column with covariates=.")
        if not records.event.any():
            raise InputError("There are no deaths, so nothing can be fitted. Check event_value=.")
        if not isinstance(reference, Mapping | None):
            raise InputError("reference must map columns to levels, as in {'region': 'North'}.")
        for name in (*(reference or ()), *columns.as_list(categorical)):
            if columns.find_optional(frame, name) is None:
                raise InputError(
                    f"{name!r} is named as a factor, but is not among the covariates. "
                    + nearest(name, frame.columns)
                )
        chosen = {find(frame, name): level for name, level in (reference or {}).items()}
        factors = {*chosen, *(find(frame, name) for name in columns.as_list(categorical))}
        made: dict[str, Array] = {}
        variables, references = {}, {}
        for name in frame:
            if name in factors or frame[name].dtype.kind not in "fiubMm":
                references[name], new = _factor(
                    frame[name], records, chosen.get(name), name in factors
                )
            else:
                new = {str(name): _measurement(frame, name, records)}
            if clash := set(new) & set(made):
                raise InputError(f"Two terms would be called {listed(clash)}. Rename a column.")
            variables[name] = list(range(len(made), len(made) + len(new)))
            made |= new
            if len(made) > limits.TERMS:
                raise InputError(f"The model passes the limit of {limits.TERMS} terms at {name!r}.")
        x = np.empty((len(frame), len(made)))
        centre, scale = np.array([(v.mean(), v.std()) for v in made.values()]).T
        for i, values in enumerate(made.values()):
            x[:, i] = (values - centre[i]) / scale[i]
        columns.refuse_collinear(x, list(made))
        if references:
            notes.append(f"References: {'; '.join(f'{k} = {v}' for k, v in references.items())}.")
        if records.count[records.event].sum() < 10 * len(made):
            notes.append("There are under 10 deaths for each term, so the estimates are unsteady.")
        return cls(x, centre, scale, list(made), variables, references)

    def in_own_units(self) -> pd.DataFrame:
        return pd.DataFrame(self.x * self.scale + self.centre, columns=self.names)

    def tabulate(
        self, coef: Array, covariance: Array, ratio: str, confidence: float
    ) -> tuple[pd.DataFrame, Any]:
        """The table, with a joint test above each factor's levels, and its forest plot."""
        table = coefficient_table(self.names, coef, covariance, ratio, confidence)
        rows, drawn = [], []
        for name, at in self.variables.items():
            if len(at) > 1:
                wald, df, p_value = quadratic_test(coef[at], covariance[np.ix_(at, at)])
                rows.append({"term": str(name), "wald": wald, "df": df, "p_value": p_value})
            against = f" (against {self.references[name]})" if name in self.references else ""
            for row in table.iloc[at].to_dict("records"):
                rows.append(row)
                drawn.append(row | {"label": row["term"] + against, "estimate": row[ratio]})
        label = f"{ratio.replace('_', ' ').capitalize()} ({percent(confidence)} limits)"
        view = partial(draw_forest, rows=pd.DataFrame(drawn), xlabel=label, ratio=True)
        return pd.DataFrame(rows, columns=table.columns), view


def _measurement(frame: pd.DataFrame, name: str, records: Records) -> Array:
    values = columns.numbers(frame, name, signed=True)
    low, high = values.min(), values.max()
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        raise InputError(f"Covariate {name!r} is constant ({low:g} in every row). Leave it out.")
    if ((values == low) | (values == high)).all():
        _need_deaths(name, (values == high).astype(int), [f"{low:g}", f"{high:g}"], records)
    return values


def _factor(
    column: pd.Series, records: Records, reference: Any, declared: bool
) -> tuple[Any, dict[str, Array]]:
    """The reference level, and an indicator for each other level."""
    name = column.name
    codes, levels = columns.levels_of(column, limits.TERMS)
    words = [level for level in levels if not is_number(level)]
    if column.dtype == object and not declared and len(levels) - len(words) > max(5, len(words)):
        raise InputError(
            f"Covariate {name!r} is text that is mostly numbers ({listed(words or levels, 3)}). "
            "Make it numeric, or name it in categorical= (--categorical)."
        )
    if len(levels) < 2:
        raise InputError(f"Covariate {name!r} is constant ({listed(levels)}). Leave it out.")
    base = 0
    if reference is not None:
        matches = [i for i, level in enumerate(levels) if spelling(level) == spelling(reference)]
        if not matches:
            raise InputError(f"{name!r} has no level {reference!r}. It has {listed(levels, 15)}.")
        base = levels.index(reference) if reference in levels else matches[0]
    _need_deaths(name, codes, levels, records)
    others = {f"{name}: {level}": codes == i for i, level in enumerate(levels) if i != base}
    return levels[base], others


def _need_deaths(name: object, codes: Array, levels: list[Any], records: Records) -> None:
    deaths = np.bincount(codes[records.event], minlength=len(levels))
    if spared := [level for level, count in zip(levels, deaths, strict=True) if not count]:
        raise InputError(
            f"Covariate {name!r} has no deaths at level {listed(spared)}, so its ratio would be 0 "
            "or infinite. Merge that level with another, or leave the covariate out."
        )
