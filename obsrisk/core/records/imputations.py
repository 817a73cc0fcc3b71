"""Several sets of values for the blanks of a table."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import is_blank
from obsrisk.errors import InputError, listed


@dataclass(frozen=True, eq=False)
class Imputations:
    """Every value that is imputed is one that some row has, so each is kept as that row's place."""

    observed: pd.DataFrame  # the columns that have blanks, under an index with no repeats
    donors: Mapping[str, Array]  # by column: a row for each imputation, a column for each blank
    m: int
    used: Collection[str | None]  # every column that the imputation knew of

    def filled(self, number: int) -> pd.DataFrame:
        """Those columns in one imputation, counted from 0."""
        columns = {}
        for name, column in self.observed.items():
            source = np.arange(len(column))
            source[is_blank(column)] = self.donors[name][number]
            columns[name] = column.iloc[source].array
        return pd.DataFrame(columns, index=self.observed.index)

    def refuse_unless_used(self, names: Iterable[str]) -> None:
        if lacked := [name for name in names if name not in self.used]:
            raise InputError(
                f"The imputation did not use {listed(lacked)}, so it would draw their ratios "
                "towards 1. Impute again with every column of the model."
            )


def with_replaced(data: pd.DataFrame, columns: pd.DataFrame) -> pd.DataFrame:
    """Some rows of a table, with these columns of the whole table in place of their own."""
    data = data.copy(deep=False)
    for name, column in columns.items():
        data[name] = column.loc[data.index].array
    return data
