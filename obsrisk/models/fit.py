"""What stands behind a fitted model of risk factors."""

from __future__ import annotations

from dataclasses import dataclass

import pandas as pd

from obsrisk.core.records import Records
from obsrisk.core.sample import Nouns, Sample
from obsrisk.core.strata import Strata
from obsrisk.models.solution import Model, Solution
from obsrisk.models.terms import Terms


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    model: Model
    terms: Terms
    solution: Solution
    index: pd.Index  # the data's labels of the rows in use
    ratio_name: str  # such as "hazard_ratio"
    confidence: float
    nouns: Nouns
    unit: str | None  # None if the outcome is yes or no, with no times
    strata: Strata | None
    extrapolates: bool  # whether it gives risks past the end of follow-up

    @classmethod
    def of(
        cls,
        model: Model,
        terms: Terms,
        sample: Sample,
        index: pd.Index,
        ratio_name: str,
        confidence: float,
        *,
        has_times: bool = True,
        strata: Strata | None = None,
        extrapolates: bool = False,
    ) -> Fit:
        """Fit the model with these terms."""
        return cls(
            model=model,
            terms=terms,
            solution=model.fit(terms),
            index=index,
            ratio_name=ratio_name,
            confidence=confidence,
            nouns=sample.nouns,
            unit=sample.unit if has_times else None,
            strata=strata,
            extrapolates=extrapolates,
        )

    @property
    def records(self) -> Records:
        return self.model.records

    @property
    def ratio_words(self) -> str:
        return self.ratio_name.replace("_", " ")
