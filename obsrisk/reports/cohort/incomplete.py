"""A report's missing covariates: imputing them if that was asked, and showing them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed
from obsrisk.core.columns import is_blank
from obsrisk.core.handle import behind
from obsrisk.core.options import as_list
from obsrisk.core.records.left_out import UnlikeTheRest
from obsrisk.core.result import Result
from obsrisk.core.sections import Section
from obsrisk.models.missing.impute import impute
from obsrisk.models.missing.missing import missing
from obsrisk.notes import Footnote, Note
from obsrisk.reports.cohort.merging import covariates_in
from obsrisk.reports.document.report import Draft
from obsrisk.reports.document.run import Progress

_AS_RECORDED = Footnote(
    "Nothing here is imputed. Those who lack a value differ in their outcome from the rest, so "
    "for associations see the model."
)


class Imputing(NamedTuple):
    """What was asked of the imputations."""

    auxiliary: Sequence[str]
    m: int | None
    seed: int
    progress: Progress

    def of(self, cohort: Cohort, options: Mapping[str, Any]) -> Imputed:
        """For the model that has these options."""
        others = [*as_list(options.get("stratify")), *as_list(options.get("exposure"))]
        factors = [*options.get("categorical", ()), *options.get("reference", ())]
        splines = behind(cohort).find_columns(list(options.get("splines", ())))
        return impute(
            cohort,
            covariates_in(behind(cohort), options),
            auxiliary=[*others, *self.auxiliary],
            categorical=[one for one in behind(cohort).find_columns(factors) if one not in splines],
            m=self.m,
            seed=self.seed,
            outcome=options.get("outcome"),
            progress=lambda done, m: self.progress(f"Imputing {m} times", done, m),
        )


def as_recorded(table: Result, given: Sequence[Note]) -> Result:
    """Beside a model that imputes, Table 1 needs only to say that it does not."""
    kept = [note for note in table.notes if note in given or not isinstance(note, UnlikeTheRest)]
    return table if len(kept) == len(table.notes) else replace(table, notes=[*kept, _AS_RECORDED])


def missing_sections(
    cohort: Cohort, options: Mapping[str, Any], imputed: Imputed | None
) -> list[Section]:
    """For the appendix, if the model's covariates have blanks that are not by design."""
    sample = behind(cohort)
    names = covariates_in(sample, options)
    if sample.not_asked or not any(is_blank(sample.data[name]).any() for name in names):
        return []
    draft = Draft("Missing values")
    with draft.optional("the missing values"):
        found = missing(cohort, names)
        draft.add(found, "missing", title="Missing covariates", appendix=True)
        draft.add(found, "missing", "patterns", table=False, in_paper=False)
        if found.comparison is not None:
            draft.add(found.comparison, "missing-comparison", appendix=True)
    if imputed is not None:
        draft.add(imputed, "imputed", appendix=True)
    return [draft.done()]
