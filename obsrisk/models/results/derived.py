"""Covariates that a user has made from another, such as the square of age.

To set age for everybody and leave its square behind describes people who cannot exist.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.covariates import Covariate, Factor
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Assumption, Harm, Note, caution

Basis = Callable[[Values], Array]  # the columns of which a derived covariate may be a sum

_EXACT = 1e-5  # of a covariate's deviation; a file may have kept only seven digits
_FIRST_ROWS = 500  # which nearly always show that there is no relation
_FEWEST_VALUES = 4
_MOST_TURNS = 2


class Derivation(NamedTuple):
    basis: Basis
    coefficients: Array

    def of(self, values: Values) -> Array:
        return with_intercept(self.basis(values)) @ self.coefficients


def formulas_from(terms: Terms, source: Covariate) -> dict[str, Derivation]:
    """The numbers that are exactly a power or log of one covariate, or its product with another."""
    first = {name: values[:_FIRST_ROWS] for name, values in terms.values.items()}
    formulas = {}
    for name, covariate in terms.covariates.items():
        if covariate is source or isinstance(covariate, Factor):
            continue
        for basis in _bases(terms, source, covariate):
            if _fitted(basis, first, name) and (formula := _fitted(basis, terms.values, name)):
                formulas[name] = formula
                break
    return formulas


def with_value(
    observed: Values, source: Covariate, value: float, formulas: dict[str, Derivation]
) -> Values:
    """Everybody with one covariate at this value, and those that are made from it to match."""
    values = {**observed, source.name: np.full(len(observed[source.name]), value)}
    for _ in formulas:  # one may be made from another, as sex × age² is
        values |= {name: formula.of(values) for name, formula in formulas.items()}
    return values


def _bases(terms: Terms, source: Covariate, derived: Covariate) -> Iterator[Basis]:
    x = terms.values[source.name]
    if not source.levels:
        count = len(np.unique(x))
        for degree in (2, 3):
            if count > degree + 2:  # fewer values lie on such a curve whatever they are
                yield partial(_powers, source.name, x.mean(), x.std(), degree)
        if count >= _FEWEST_VALUES and x.min() > 0:
            yield from (partial(_changed, source.name, f) for f in (np.log, np.sqrt, np.reciprocal))
    for other in terms.covariates.values():
        if other not in (source, derived):
            yield partial(_products, source, other)


def _powers(name: str, centre: float, scale: float, degree: int, values: Values) -> Array:
    return ((values[name][:, None] - centre) / scale) ** np.arange(1, degree + 1)


def _changed(name: str, function: Callable[[Array], Array], values: Values) -> Array:
    with np.errstate(all="ignore"):
        return function(values[name].astype(float))


def _products(one: Covariate, other: Covariate, values: Values) -> Array:
    first, second = (covariate.columns(values[covariate.name]) for covariate in (one, other))
    return np.column_stack([*first, *second, *(a * b for a in first for b in second)])


def _fitted(basis: Basis, values: Values, name: str) -> Derivation | None:
    """The formula, if least squares leaves nothing of the covariate unexplained."""
    x, y = with_intercept(basis(values)), values[name]
    coefficients = np.linalg.lstsq(x, y)[0]
    is_exact = np.abs(x @ coefficients - y).max() <= _EXACT * (y.std() or abs(y[0]))
    return Derivation(basis, coefficients) if is_exact else None


def follows(x: Array, y: Array) -> bool:
    """Whether each x has one y, which rises or falls with it but for a turn or two."""
    order = np.argsort(x)
    is_tied, steps = np.diff(x[order]) == 0, np.sign(np.diff(y[order]))
    if steps[is_tied].any() or (~is_tied).sum() + 1 < _FEWEST_VALUES:
        return False
    return bool(np.count_nonzero(np.diff(steps[steps != 0])) <= _MOST_TURNS)


def derived_notes(
    terms: Terms, source: Covariate, formulas: dict[str, Derivation], *, are_moved: bool
) -> list[Note]:
    """What moved with a covariate, and a caution for what should have but could not."""
    x = terms.values[source.name]
    left_behind = [] if are_moved else list(formulas)
    for name, covariate in terms.covariates.items():
        if covariate is not source and name not in formulas:
            y = terms.values[name]
            if (not source.levels and follows(x, y)) or (not covariate.levels and follows(y, x)):
                left_behind.append(name)
    notes: list[Note] = []
    if formulas and are_moved:
        said = f"{mention.columns(formulas)} is made from {mention.column(source.name)}"
        notes.append(Assumption(f"{said}, and was set to match it."))
    if left_behind:
        notes.append(
            caution(
                f"{mention.column(source.name)} was changed while {mention.columns(left_behind)} "
                "stayed as it was, though one seems to be made from the other. The comparison is "
                "of people who cannot exist.",
                advice="Fit one of them, with splines= for a curve or interactions= for a product.",
                harm=Harm.MEANING,
            )
        )
    return notes
