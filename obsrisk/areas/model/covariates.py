"""A table's covariates as columns of a regression."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, holds_numbers, numbers, refuse
from obsrisk.core.groups import levels_of, usual_reference
from obsrisk.core.options import Names, as_list
from obsrisk.core.regression import indicator_columns, refuse_collinear
from obsrisk.errors import InputError, listed
from obsrisk.files import limits
from obsrisk.notes import Assumption, Note

_NEEDED = "A covariate is needed in every row, even one that is to be predicted."
_NOTHING_NEW = 1e-8  # stricter than for centred columns, since a year is nearly an intercept


def covariate_columns(
    rows: pd.DataFrame, covariates: Names, notes: list[Note], *, has_intercept: bool = True
) -> dict[str, Array]:
    """A number as it stands, and for a factor a column for each level but the first.

    With no intercept, the first factor keeps all its levels.
    """
    columns = {}
    for name in (find(rows, given) for given in as_list(covariates)):
        if holds_numbers(rows[name]):
            columns[str(name)] = numbers(rows, name, signed=True, if_missing=_NEEDED)
            continue
        refuse(rows[name], rows[name].isna(), "is missing", _NEEDED)
        codes, levels = levels_of(rows[name], notes, limits.TERMS)
        if len(levels) == 1:
            raise InputError(f"The covariate {name!r} has only one value. Leave it out.")
        kept = list(range(len(levels)))
        if has_intercept:
            reference = levels[kept.pop(usual_reference(rows[name], levels))]
            said = f"The reference level of {mention.column(name)} is {listed([reference])}."
            notes.append(Assumption(said))
        names = [f"{name}: {levels[code]}" for code in kept]
        columns |= dict(zip(names, np.array(indicator_columns(codes, kept), float), strict=True))
        has_intercept = True  # since a factor with all its levels serves as one
    return columns


def refuse_unless_estimable(observed: Mapping[str, Array], cell_count: int, what: str) -> None:
    """Refuse fixed coefficients that the cells with data cannot tell apart."""
    if cell_count <= len(observed):
        raise InputError(
            f"Only {cell_count} {what} can be used, and the model needs more than its "
            f"{len(observed)} coefficients ({listed(observed)}). Give more data, or fewer terms."
        )
    matrix = np.column_stack(list(observed.values()))
    refuse_collinear(matrix, list(observed), f" in the {what} with data", _NOTHING_NEW)
