"""What every model of risk factors gives once it is fitted, whatever its likelihood."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Protocol

import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.records.level_weights import LevelWeights
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.strata import Strata
from obsrisk.errors import InputError
from obsrisk.models.families import FINE_GRAY, Family, Scale
from obsrisk.models.fitting.firth import Profiled
from obsrisk.models.fitting.groups import SharedGroups, Variation
from obsrisk.models.terms.blocks import Values
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.models.terms.terms import Terms


class ModelRows(NamedTuple):
    """The rows that a model is fitted to."""

    frame: pd.DataFrame  # with the columns that it uses
    outcome: Outcome  # whose records are weighed as its likelihood weighs them
    sampled: Records  # the same records, with the design as it was given
    groups: SharedGroups | None
    strata: Strata | None
    level_weights: LevelWeights | None

    @property
    def records(self) -> Records:
        return self.outcome.records


@dataclass(frozen=True, eq=False)
class Fit:
    """A model with its terms, and what its results need to know of the data."""

    family: Family
    model_of: Callable[[ModelRows], Model]
    rows: ModelRows
    terms: Terms
    confidence: float
    unit: str  # of any times
    alone: bool = False  # as in ``solve``
    imputed: ImputedTerms | None = None  # if ``terms`` are those of the first of some imputations

    @cached_property
    def model(self) -> Model:
        return self.model_of(self.rows)

    @cached_property
    def solution(self) -> Solution:
        return self.model.fit(self.terms, alone=self.alone)

    def with_terms(self, terms: Terms) -> Fit:
        """The same model of the same rows, which are not prepared a second time."""
        model_of = partial(_prepared, self.model)
        return replace(self, model_of=model_of, terms=terms, alone=True, imputed=None)

    def only(self, variables: Collection[str]) -> Fit:
        """The fit of some of the covariates."""
        return self.with_terms(self.terms.only(variables))

    def estimates_of(self, estimate: Callable[[Fit], Estimates]) -> Estimates:
        """Whatever is estimated from the fit. A fit to imputations pools it over them."""
        return estimate(self)

    @property
    def of_terms(self) -> Estimates:
        return self.solution.of_terms(self.terms)

    @property
    def is_penalised(self) -> bool:
        return isinstance(self.solution.estimates, Profiled)

    @property
    def outcome(self) -> Outcome:
        return self.rows.outcome

    @property
    def records(self) -> Records:
        return self.rows.records

    @property
    def nouns(self) -> Nouns:
        return self.outcome.nouns

    @property
    def strata(self) -> Strata | None:
        return self.rows.strata

    @property
    def scale(self) -> Scale:
        """What the model predicts, for a caller that needs it to predict something."""
        if self.family.predicts is None:
            raise InputError(
                "A model of matched sets has no intercept, so it gives ratios and no risks. For "
                "risks, fit one without matched=."
            )
        return self.family.predicts

    @property
    def ratio_name(self) -> str:
        """Such as "hazard_ratio"."""
        return self.family.ratio

    @property
    def ratio_words(self) -> str:
        words = self.ratio_name.replace("_", " ")
        if self.family is FINE_GRAY:
            return f"subdistribution {words}"
        if self.ratio_name == "hazard_ratio" and self.records.named_competing:
            return f"cause-specific {words}"
        return words


def _prepared(model: Model, _: ModelRows) -> Model:
    return model


class ImputedTerms(NamedTuple):
    each: Sequence[Terms]  # which differ only in their values
    complete: Fit | None  # of the rows with nothing imputed, if they can bear the same terms


class Predictions(NamedTuple):
    risk: Array  # or the rate, of each row
    gradient: Array  # a row for each, and a column for each of the predictor's parameters


class RiskPredictor(Protocol):
    """A fit's risks of death by one time, or its risks or rates of another outcome."""

    def predict(self, values: Values, strata: Array | None) -> Predictions: ...

    def covariance(self) -> Array:
        """The covariance of the predictor's parameters."""

    def influence(self) -> Array:
        """Each fitted row's weighted influence on them, where no groups share a frailty."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Coefficients in the user's units. The terms' stand together, from ``first_term``."""

    estimates: Estimates
    first_term: int
    log_likelihood: float | None  # None where the likelihood is only a device
    penalty: float  # of the AIC
    predictor_at: Callable[[float], RiskPredictor] | None = None
    backend: Callable[[], Any] | None = None
    variations: tuple[Variation, ...] = ()  # for each level of groups, from the outer one
    is_robust: bool = False  # its standard errors are not those of its likelihood

    def of_terms(self, terms: Terms) -> Estimates:
        return self.estimates.take(range(self.first_term, self.first_term + len(terms.names)))

    def others(self, terms: Terms) -> list[int]:
        """The places of any intercept and shape."""
        after_terms = range(self.first_term + len(terms.names), len(self.estimates.names))
        return [*range(self.first_term), *after_terms]

    def predictor(self, time: float) -> RiskPredictor:
        assert self.predictor_at is not None  # since ``Fit.scale`` has been asked for
        return self.predictor_at(time)


class Model(Protocol):
    """Rows and a likelihood, which can be fitted with any terms."""

    @property
    def likelihoods(self) -> tuple[str, ...]:
        """The model's likelihood in words, and then any that is a special case of it."""

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        """Fit these terms. ``alone`` is as in ``solve``."""
