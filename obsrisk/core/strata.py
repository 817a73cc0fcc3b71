"""Groups within which people are compared, each with a baseline hazard of its own."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.columns import find
from obsrisk.errors import InputError, listed
from obsrisk.files.vocabulary import spelling


@dataclass(frozen=True, eq=False)
class Strata:
    of_row: Array  # numbered from 0
    labels: pd.DataFrame  # a row for each stratum

    @classmethod
    def of(cls, frame: pd.DataFrame, names: list[str]) -> Self:
        of_row = frame.groupby(names, observed=True, sort=False).ngroup().to_numpy()
        _, first_rows = np.unique(of_row, return_index=True)
        return cls(of_row, frame[names].iloc[first_rows])

    @property
    def count(self) -> int:
        return len(self.labels)

    def read(self, data: pd.DataFrame) -> Array:
        """The stratum of each of some new rows."""
        known = list(self.labels.itertuples(index=False, name=None))
        places = {tuple(map(spelling, key)): place for place, key in enumerate(known)}
        places |= {key: place for place, key in enumerate(known)}
        strata = []
        columns = data[[find(data, name) for name in self.labels]]
        for key in columns.itertuples(index=False, name=None):
            place = places.get(key, places.get(tuple(map(spelling, key))))
            if place is None:
                raise InputError(
                    f"The model has no stratum {listed(key)} of {listed(self.labels)}, so it has "
                    "no baseline hazard there. Use a stratum that it was fitted to."
                )
            strata.append(place)
        return np.array(strata)
