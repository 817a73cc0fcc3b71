"""What every model of risk factors gives once it is fitted, whatever its likelihood."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.strata import Strata
from obsrisk.models.fitting.groups import Variation
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.terms import Terms


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with its terms, and what its results need to know of the data."""

    model: Model
    terms: Terms
    index: pd.Index  # the data's labels of the rows in use
    ratio_name: str  # such as "hazard_ratio"
    confidence: float
    nouns: Nouns
    unit: str | None  # None if the outcome is yes or no, with no times
    strata: Strata | None = None
    extrapolates: bool = False  # whether it gives risks past the end of follow-up

    @cached_property
    def solution(self) -> Solution:
        return self.model.fit(self.terms)

    @property
    def records(self) -> Records:
        return self.model.records

    @property
    def ratio_words(self) -> str:
        words = self.ratio_name.replace("_", " ")
        if self.ratio_name == "hazard_ratio" and self.records.named_competing:
            return f"cause-specific {words}"
        return words


class Predictions(NamedTuple):
    risk: Array  # of each row
    gradient: Array  # a row for each, and a column for each of the predictor's parameters


class RiskPredictor(Protocol):
    """A fit's risks of death by one time."""

    def predict(self, values: Values, strata: Array | None) -> Predictions: ...

    def covariance(self) -> Array:
        """The covariance of the predictor's parameters."""

    def influence(self) -> Array:
        """Each fitted row's weighted influence on them, where no groups share a frailty."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Coefficients in the user's units. The terms' stand together, from ``first_term``."""

    names: list[str]
    coef: Array
    covariance: Array
    first_term: int
    log_likelihood: float | None  # None where the likelihood is only a device
    penalty: float  # of the AIC
    predictor_at: Callable[[float], RiskPredictor]
    backend: Callable[[], Any] | None = None
    variation: Variation | None = None

    def of_terms(self, terms: Terms) -> tuple[Array, Array]:
        """The terms' coefficients and their covariance."""
        own = self.first_term + np.arange(len(terms.names))
        return self.coef[own], self.covariance[np.ix_(own, own)]

    def others(self, terms: Terms) -> list[int]:
        """The places of any intercept and shape."""
        return [
            *range(self.first_term),
            *range(self.first_term + len(terms.names), len(self.names)),
        ]


class Model(Protocol):
    """Rows and a likelihood, which can be fitted with any terms."""

    @property
    def records(self) -> Records: ...

    @property
    def likelihoods(self) -> tuple[str, ...]:
        """The model's likelihood in words, and then any that is a special case of it."""

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        """Fit these terms. ``alone`` is as in ``solve``."""
