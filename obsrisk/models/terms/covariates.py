"""The kinds of covariate: a number, a factor or a spline.

Each reads a column as plain ``values`` (a factor's are the places of its levels), and turns those
into the columns of a model.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, weighted_quantiles
from obsrisk.core.columns import find, numbers, refuse
from obsrisk.core.groups import levels_of, place_of_level, usual_reference
from obsrisk.core.records.records import Records
from obsrisk.core.regression import indicator_columns
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.files.reading.cells import is_number
from obsrisk.notes import Note
from obsrisk.wording import Wording

USUAL_KNOTS = 4
_FEWEST_KNOTS, _MOST_KNOTS = 3, 10


def natural_cubic_basis(x: Array, knots: Array) -> list[Array]:
    """x itself, and a curved column for each knot but the last two.

    With (u)₊ the larger of u and 0, and a and b the last two knots, the column of the knot k is
    (x − k)₊³ − (x − a)₊³ (b − k) / (b − a) + (x − b)₊³ (a − k) / (b − a), over the knots' range
    squared.
    """

    def cube_past(knot: float) -> Array:
        return np.maximum(x - knot, 0) ** 3

    *others, a, b = knots
    columns = [x]
    for k in others:
        straightening = (cube_past(b) * (a - k) - cube_past(a) * (b - k)) / (b - a)
        columns.append((cube_past(k) + straightening) / np.ptp(knots) ** 2)
    return columns


def knots_at_quantiles(x: Array, people: Array, count: int) -> Array:
    """Evenly spaced quantiles, from 5% to 95%, or from 10% to 90% for three knots."""
    outer = 0.1 if count == 3 else 0.05
    shares = np.linspace(outer, 1 - outer, count)
    return weighted_quantiles(x, people, shares)


class Part(NamedTuple):
    """A term's name is made of one of these, or of two that are multiplied."""

    variable: str
    level: str | None = None

    def __str__(self) -> str:
        return str(self.variable) if self.level is None else f"{self.variable}: {self.level}"

    def words(self, wording: Wording) -> str:
        if self.level is None:
            return wording.variable(self.variable)
        return wording.named_group({self.variable: self.level})


@dataclass(frozen=True, eq=False, kw_only=True)
class Covariate:
    name: str
    levels: dict[float, str]  # their names by value, the reference first; a measurement has none
    reference: float  # for a measurement, a typical value

    @property
    def parts(self) -> list[Part]:
        """The part that each of the covariate's columns stands for."""
        raise NotImplementedError

    def columns(self, values: Array) -> list[Array]:
        raise NotImplementedError

    def value_of(self, level: Any) -> float:
        """The value of a level, or of a number, that a user names."""
        raise NotImplementedError

    def read(self, data: pd.DataFrame) -> Array:
        """The values of new rows."""
        return numbers(data, self.name, signed=True)

    def label(self, value: float) -> str:
        return self.levels.get(value, f"{value:.12g}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Number(Covariate):
    """One term. With two values that are 1 apart, it is shown as a factor."""

    @property
    def parts(self) -> list[Part]:
        return [Part(self.name)]

    def columns(self, values: Array) -> list[Array]:
        return [values]

    def value_of(self, level: Any) -> float:
        by_name = {name: value for value, name in self.levels.items()}
        return by_name[level] if level in by_name else _as_number(self.name, level)


@dataclass(frozen=True, eq=False, kw_only=True)
class Spline(Number):
    knots: Array

    @property
    def parts(self) -> list[Part]:
        return [Part(self.name, f"spline {i}") for i in range(1, len(self.knots))]

    def columns(self, values: Array) -> list[Array]:
        return natural_cubic_basis(values, self.knots)


@dataclass(frozen=True, eq=False, kw_only=True)
class Factor(Covariate):
    """An indicator for each level but the reference."""

    categories: list[Any]  # as the data has them, in the order of their values

    @property
    def parts(self) -> list[Part]:
        return [Part(self.name, level) for level in list(self.levels.values())[1:]]

    def columns(self, values: Array) -> list[Array]:
        return indicator_columns(values, list(self.levels)[1:])

    def value_of(self, level: Any) -> float:
        return place_of_level(self.name, self.categories, level)

    def read(self, data: pd.DataFrame) -> Array:
        column = data[find(data, self.name)]
        refuse(column, column.isna(), "is missing", "Fill them in or remove those rows.")
        places, found = pd.factorize(column)
        try:
            return np.array([self.value_of(level) for level in found])[places]
        except InputError as error:
            remedy = "Use one of those, or fit the model to data that has the new level."
            raise InputError(f"{error} {remedy}") from None


def read_number(frame: pd.DataFrame, name: str) -> tuple[Covariate, Array]:
    values = _varying(frame, name)
    low, high = values.min(), values.max()
    if high - low == 1 and ((values == low) | (values == high)).all():
        names = ("no", "yes") if frame[name].dtype.kind == "b" else (f"{low:.12g}", f"{high:.12g}")
        return Number(name=name, levels={low: names[0], high: names[1]}, reference=low), values
    return Number(name=name, levels={}, reference=float(np.median(values))), values


def read_spline(
    frame: pd.DataFrame, name: str, knots: int | Sequence[float], reference: Any, records: Records
) -> tuple[Covariate, Array]:
    """A spline with these ``knots``, or so many. The ``reference`` is by default the median."""
    values = _varying(frame, name)
    remedy = (
        f"Give {_FEWEST_KNOTS} to {_MOST_KNOTS} rising knots within its range, or their number."
    )
    if isinstance(knots, Integral) and _FEWEST_KNOTS <= int(knots) <= _MOST_KNOTS:
        places = knots_at_quantiles(values, records.people, int(knots))
        remedy = "It has too few different values for so many. Use fewer, or make it a factor."
    else:
        places = np.array([_as_number(name, knot) for knot in np.atleast_1d(knots).tolist()])
    is_inside = (values.min() <= places) & (places <= values.max())
    rise_inside = is_inside.all() and (np.diff(places) > 0).all()
    if not (_FEWEST_KNOTS <= len(places) <= _MOST_KNOTS and rise_inside):
        raise InputError(
            f"The spline of {name!r}, which runs from {values.min():g} to {values.max():g}, cannot "
            f"have the knots {listed(places.tolist())}. {remedy}"
        )
    if reference is None:
        reference = weighted_quantiles(values, records.people, 0.5)
    spline = Spline(name=name, levels={}, reference=_as_number(name, reference), knots=places)
    return spline, values


def refuse_if_mostly_numbers(column: pd.Series, categories: list[Any]) -> None:
    """One cell such as "about 25" would otherwise make a factor of a measurement."""
    words = [level for level in categories if not is_number(level)]
    if column.dtype == object and len(categories) - len(words) > max(5, len(words)):
        raise InputError(
            f"Covariate {column.name!r} is text that is mostly numbers "
            f"({listed(words or categories, 3)}). Make it numeric, or name it in categorical= "
            "(--categorical)."
        )


def read_factor(
    column: pd.Series, reference: Any, notes: list[Note], *, is_declared: bool
) -> tuple[Covariate, Array]:
    """The ``reference`` is by default the first category, or the first by the alphabet."""
    name = column.name
    values, categories = levels_of(column, notes, most=limits.TERMS)
    if not is_declared:
        refuse_if_mostly_numbers(column, categories)
    if len(categories) < 2:
        raise InputError(f"Covariate {name!r} is constant ({listed(categories)}). Leave it out.")
    if reference is None:
        base = usual_reference(column, categories)
    else:
        base = place_of_level(name, categories, reference)
    others = [place for place in range(len(categories)) if place != base]
    levels: dict[float, str] = {place: str(categories[place]) for place in (base, *others)}
    return Factor(name=name, levels=levels, reference=base, categories=categories), values


def _varying(frame: pd.DataFrame, name: str) -> Array:
    values = numbers(frame, name, signed=True)
    low, high = values.min(), values.max()
    if high - low <= 1e-12 * max(abs(low), abs(high)):
        raise InputError(f"Covariate {name!r} is constant ({low:g} in every row). Leave it out.")
    return values


def _as_number(name: str, value: Any) -> float:
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = np.nan
    if not np.isfinite(number):
        raise InputError(f"{name!r} is a number, and cannot be {value!r}.")
    return number
