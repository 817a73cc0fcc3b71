"""The blocks of a model's terms: a covariate, an interaction, or an effect by age."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Any

import numpy as np

from obsrisk.core.arrays import Array
from obsrisk.models.covariates import Covariate, Part
from obsrisk.wording import Wording

Values = Mapping[str, Array]  # each covariate's, for some rows
TIMES = " × "


@dataclass(frozen=True, eq=False)
class Block:
    """Terms that are tested together. With two covariates they are products, an interaction."""

    covariates: tuple[Covariate, ...]

    @property
    def variables(self) -> list[str]:
        return [covariate.name for covariate in self.covariates]

    @property
    def name(self) -> str:
        return TIMES.join(map(str, self.variables)) if self.is_interaction else self.variables[0]

    @property
    def is_interaction(self) -> bool:
        return len(self.covariates) > 1

    @property
    def parts(self) -> list[tuple[Part, ...]]:
        """Those of each term."""
        return list(product(*(covariate.parts for covariate in self.covariates)))

    @property
    def term_names(self) -> list[str]:
        return [TIMES.join(map(str, parts)) for parts in self.parts]

    def words(self, wording: Wording) -> str:
        return TIMES.join(map(wording.variable, self.variables))

    def columns(self, values: Values, age: Any) -> list[Array]:
        """``age`` is one time, or each row's. Only an effect that changes with age needs it."""
        first, *others = (one.columns(values[one.name]) for one in self.covariates)
        return [a * b for a, b in product(first, *others)] if others else first


@dataclass(frozen=True, eq=False)
class ByAge(Block):
    """A covariate with terms of its own in each band [start, end) of age."""

    edges: Array  # from 0 to infinity

    @property
    def bands(self) -> list[tuple[float, float]]:
        return list(pairwise(self.edges.tolist()))

    @property
    def parts(self) -> list[tuple[Part, ...]]:
        bands = [Part(f"[{start:g}, {end:g})") for start, end in self.bands]
        return list(product(self.covariates[0].parts, bands))

    def columns(self, values: Values, age: Any) -> list[Array]:
        """A number is centred. That changes no coefficient, and keeps the bands' risks alike."""
        [covariate] = self.covariates
        at_reference = covariate.columns(np.array(covariate.reference))
        columns = zip(super().columns(values, age), at_reference, strict=True)
        centred = [column - float(centre) for column, centre in columns]
        in_bands = [(start <= age) & (age < end) for start, end in self.bands]
        return [column * in_band for column, in_band in product(centred, in_bands)]
