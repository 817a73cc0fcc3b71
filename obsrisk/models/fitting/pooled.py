"""A model of several imputations. It asks each one's fit for the same estimates, and pools them."""

from __future__ import annotations

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from obsrisk import mention
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.pooling import RubinEstimates
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit, ImputedTerms, Solution
from obsrisk.notes import Footnote, Method, Note

_TOO_FEW = "complete records are too few for these terms"


@dataclass(frozen=True, eq=False, kw_only=True)
class PooledFit(Fit):
    each: Sequence[Fit]
    complete: Fit | None

    @classmethod
    def of(cls, first: Fit, imputed: ImputedTerms) -> PooledFit:
        each = [first.with_terms(terms) for terms in imputed.each]
        complete = _solved(imputed.complete, first) if first.terms.is_imputed else None
        of_data = first.rows, first.terms, first.confidence, first.unit
        return cls(first.family, each[0].model_of, *of_data, each=each, complete=complete)

    @cached_property
    def solution(self) -> Solution:
        """A shape that is at its boundary in any imputation is left out."""
        solutions = [one.solution for one in self.each]
        shared = range(min(len(one.estimates.names) for one in solutions))
        return Solution(
            estimates=self.estimates_of(lambda one: one.solution.estimates.take(shared)),
            first_term=solutions[0].first_term,
            log_likelihood=None,
            penalty=len(shared),
            is_robust=solutions[0].is_robust,
        )

    @property
    def complete_df(self) -> float:
        """Rows less coefficients; for Cox's model, deaths less them; or the design's own."""
        records = self.records
        if records.clusters:
            return records.clusters.degrees_of_freedom()
        size = records.death_count if self.family.is_partial else records.head_count
        return max(size - len(self.each[0].solution.estimates.names), 1)

    def estimates_of(self, estimate: Callable[[Fit], Estimates]) -> Estimates:
        return RubinEstimates.of([estimate(one) for one in self.each], self.complete_df)

    def only(self, variables: Collection[str]) -> PooledFit:
        each = [one.only(variables) for one in self.each]
        return replace(self, terms=each[0].terms, each=each, complete=None)

    def to_check(self) -> Fit:
        """The fit to rows with nothing imputed."""
        if not self.terms.is_imputed:
            return self.each[0]
        if self.complete is None:
            raise InputError(f"This check cannot be pooled over imputations, and the {_TOO_FEW}.")
        return self.complete


def _solved(complete: Fit | None, first: Fit) -> Fit | None:
    """The complete rows' fit, if it has the same terms and a maximum."""
    if complete is None or complete.terms.names != first.terms.names:
        return None
    complete = replace(complete, family=first.family, model_of=first.model_of, alone=True)
    try:
        return complete if complete.solution else None
    except InputError:
        return None


def pooling_notes(fit: PooledFit) -> list[Note]:
    said = []
    if any(fit.terms.covariates[name].levels for name in fit.terms.is_imputed):
        said.append("A level's counts leave out those whose level was imputed.")
    if complete := fit.complete:
        events = fit.nouns.so_many(complete.outcome.event_count)
        said.append(f"The {complete.records.head_count:,.0f} complete records have {events}.")
    elif fit.terms.is_imputed:
        said.append(f"The {_TOO_FEW} to be fitted beside them.")
    for level in zip(*(one.solution.variations for one in fit.each), strict=True):
        mean, groups = np.mean([one.variance for one in level]), level[0].groups
        said.append(
            f"The mean variance between groups of {mention.column(groups.name)} is {mean:.3g}."
        )
    method = Method(
        "Estimates were pooled by Rubin's rules, with Barnard and Rubin's degrees of freedom."
    )
    return [Footnote(" ".join(said)), method] if said else [method]


def checked_rows_notes(fit: Fit) -> list[Note]:
    if not (isinstance(fit, PooledFit) and fit.complete):
        return []
    count = fit.complete.records.head_count
    return [Footnote(f"This is of the {count:,.0f} complete records, with nothing imputed.")]
