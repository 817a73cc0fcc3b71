"""What was asked of an outcome with no times, and its results, each computed once."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.core.cohort.cohort import Cohort, cohort_of
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find_optional
from obsrisk.core.handle import behind
from obsrisk.core.inference.intervals import with_ci
from obsrisk.core.options import as_list
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.thin import EVERYBODY, thin_design_notes
from obsrisk.core.result import Presentation, Result
from obsrisk.core.sections import Section
from obsrisk.errors import InputError
from obsrisk.models.compare_models import compare_models
from obsrisk.models.equity.inequality import Inequality, inequality
from obsrisk.models.terms.covariates import Factor
from obsrisk.notes import Footnote
from obsrisk.reports.cohort.characteristics import scores_among
from obsrisk.reports.cohort.incomplete import as_recorded, missing_sections
from obsrisk.reports.cohort.risk_factors import Modelled, add_model, fit_model
from obsrisk.reports.document.report import Draft
from obsrisk.survival.describing.association import outcome_by_level
from obsrisk.survival.describing.table_one import table_one
from obsrisk.tables.plan import Counts, EstimateColumn, Plan
from obsrisk.wording import Wording

_CONFIDENCE = 0.95
_OF_FOUR_MODELS = (
    "Four logistic models had a random intercept for each cluster: one with no covariates, one "
    "with the individual covariates, one with the community's, and one with both. All are of the "
    "same records."
)
_OF_MATCHED_SETS = Footnote("These tests do not allow for the matching. The model's do.")


@dataclass(frozen=True, eq=False, kw_only=True)
class OutcomeAnalysis(Modelled):
    """The ``cohort`` has a yes-or-no outcome, or else none, and then the model reads its counts."""

    by: Sequence[str]
    community: Sequence[str] = ()  # those of its covariates that describe the cluster
    rank: str | None = None
    order: Sequence[str] | None = None
    as_given: Cohort | None = None  # before any levels were merged

    @property
    def sample(self) -> Sample:
        return behind(self.cohort)

    @property
    def nouns(self) -> Nouns:
        return behind(self.fit).fit.nouns if self.fit else self.sample.nouns

    @property
    def is_matched(self) -> bool:
        """Then the share who are cases was chosen by the study, and estimates nothing."""
        return "matched" in self.options

    def with_clusters(self, cohort: Cohort) -> Sample:
        """Groups that share an intercept are clusters for every other table too."""
        sample, groups = behind(cohort), as_list(self.options.get("random"))
        return sample.clustered_by(groups[0]) if groups and sample.design is None else sample

    def in_words(self, text: str) -> str:
        """A title, with the labels of the columns that it mentions."""
        return self.wording.for_reader(text)

    @cached_property
    def overall(self) -> Result | None:
        """The share with the outcome."""
        if self.is_matched or not self.sample.has_outcome:
            return None
        sample = self.with_clusters(self.cohort)
        notes = list(sample.notes)
        _, records, _ = sample.select([], notes, tied=False)
        table = outcome_by_level(np.zeros(len(records), dtype=int), records, _CONFIDENCE)
        return Result(
            title=self.in_words(self.sample.nouns.outcome),
            notes=[*notes, *thin_design_notes(records, [EVERYBODY])],
            _table=table.rename(columns={"deaths": "events"}),
            _presentation=Presentation(
                tabulate=partial(_plan, self.sample.nouns), wording=self.sample.wording
            ),
        )

    @cached_property
    def four_models(self) -> Result | None:
        """The empty, individual, community and full models, on the full model's rows."""
        if not self.community or self.fit is None:
            return None
        everything, notes = self.options["covariates"], list(self.sample.notes)
        complete = cohort_of(self.sample.complete_in(everything, notes))
        individual = [name for name in everything if name not in self.community]
        sets = {"Empty": [], "Individual": individual, "Community": self.community}
        models = {}
        for title, covariates in sets.items():
            options = dict(self.options, covariates=covariates)
            options["reference"] = _among(self.options.get("reference", {}), covariates)
            per = _among(self.per, covariates)
            models[title] = fit_model(complete, self.model, options, per, self.wording, crude=False)
        return compare_models(models | {"Full": self.fit})

    @cached_property
    def characteristics(self) -> Result | None:
        covariates = behind(self.fit).fit.terms.covariates if self.fit else {}
        groups = self.sample.find_columns(self.by)
        factors = [name for name, one in covariates.items() if isinstance(one, Factor)]
        counts = [self.options.get(name) for name in ("outcome", "exposure")]
        if not (variables := [*groups, *covariates, *filter(None, counts)]):
            return None
        categorical, median = [*groups, *factors], list(filter(None, counts))
        median += scores_among(self.sample.data, variables, categorical)
        sample = self.with_clusters(self.cohort)
        if self.is_matched:
            sample = replace(sample, notes=(*sample.notes, _OF_MATCHED_SETS))
        table = table_one(
            cohort_of(sample),
            variables,
            categorical=categorical,
            median=median,
            percent="column" if self.is_matched else None,
        )
        return as_recorded(table, sample.notes) if self.imputed else table

    @cached_property
    def gap(self) -> Inequality | None:
        if self.rank is None:
            return None
        if not self.sample.has_outcome:
            raise InputError("--rank is for an outcome that is yes or no, and not for a count.")
        if self.is_matched:
            raise InputError("Matched sets do not show how common an outcome is. Leave out --rank.")
        sample = self.with_clusters(self.as_given or self.cohort)
        return inequality(cohort_of(sample), self.rank, order=self.order)

    @property
    def shown(self) -> list[Result]:
        results = (self.overall, self.characteristics, self.four_models or self.fit, self.gap)
        return [result for result in results if result is not None]

    def sections(self, who: Draft) -> Iterator[Section]:
        """``who`` has the diagram of the records that were studied."""
        outcome = self.nouns.outcome
        if self.overall:
            who.add(self.overall, "overall", in_paper=self.characteristics is None)
        if self.characteristics:
            title = self.in_words(f"Characteristics and {outcome}") if self.overall else None
            who.add(self.characteristics, "table-one", title=title)
        yield who.done()

        draft = Draft(self.in_words(f"Factors associated with {outcome}"))
        if self.four_models:
            title = self.in_words(f"Multilevel models of {outcome}")
            draft.add(self.four_models, "models", title=title, method=_OF_FOUR_MODELS)
        if self.fit:
            is_main = self.four_models is None
            add_model(draft, self.fit, self.model, self.wording, is_main=is_main)
            yield draft.done()
            yield from missing_sections(self.cohort, self.options, self.imputed)
        if self.gap and self.rank:
            yield self._inequality(self.gap, f"{outcome}, by {mention.column(self.rank)}")

    def _inequality(self, gap: Inequality, what: str) -> Section:
        draft = Draft("Inequality")
        title = self.in_words(f"Inequality in {what}")
        method = "Inequality was measured by concentration indices, and slope and relative indices."
        draft.add(gap.groups, "inequality-groups", "groups", title=self.in_words(what), table=False)
        draft.add(gap, "inequality", "concentration", title=title, method=method)
        return draft.done()


def _among(by_column: Mapping[str, Any], columns: Sequence[str]) -> dict[str, Any]:
    known = pd.DataFrame(columns=list(columns))
    return {name: value for name, value in by_column.items() if find_optional(known, name)}


def _plan(nouns: Nouns, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(**nouns.per * table[["estimate", "lower", "upper"]])
    heading = with_ci(nouns.risk_heading, _CONFIDENCE)
    share = EstimateColumn("estimate", heading, ("lower", "upper"), decimals=1)
    return Plan(rows, [Counts("n", nouns.people), Counts("events", nouns.heading), share])
