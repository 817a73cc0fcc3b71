"""What a model needs of imputations: one set of terms for them all, and that they suit it."""

from collections.abc import Mapping, Sequence

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import is_blank
from obsrisk.core.records.imputations import Imputations
from obsrisk.errors import InputError, listed
from obsrisk.models.fitting.solution import Fit, ModelRows
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.terms import Terms
from obsrisk.notes import Note, caution
from obsrisk.wording import series_of


def imputed_rows(
    imputations: Imputations, sample: Sample, rows: ModelRows, covariates: Sequence[str]
) -> dict[str, Array]:
    """For each covariate that had blanks, the rows that had them. Nothing else may have had any."""
    outcome = list(filter(None, [rows.outcome.nouns.column, sample.event]))
    imputations.refuse_unless_used(outcome)
    others = [name for name in (*outcome, *rows.frame) if name not in covariates]
    if filled := [name for name in dict.fromkeys(others) if name in imputations.observed]:
        raise InputError(
            f"{listed(filled)} was imputed, and only a covariate may be. Leave out the rows that "
            "lack it, and impute again."
        )
    observed = imputations.observed.loc[rows.frame.index]
    return {name: is_blank(observed[name]) for name in covariates if name in observed}


def terms_of_each(imputations: Imputations, first: Fit) -> list[Terms]:
    """The first imputation's levels, references and knots, with each one's own values."""
    terms, each = first.terms, []
    for number in range(imputations.m):
        filled = imputations.filled(number).loc[first.rows.frame.index]
        own = {name: terms.covariates[name].read(filled) for name in terms.is_imputed}
        each.append(terms.with_values({**terms.values, **own}, first.records.time))
    return each


def ignored_terms_notes(
    options: TermOptions, rows: ModelRows, is_imputed: Mapping[str, Array]
) -> list[Note]:
    """A caution if the model has a form that the imputation knew nothing of."""
    in_pairs = [name for pair in options.interactions for name in pair]
    forms = {"interaction": in_pairs, "spline": options.splines, "bands of age": options.by_age}
    ignored = [
        f"the {form} of {mention.column(name)}"
        for form, names in forms.items()
        for name in is_imputed
        if name in names
    ]
    if rows.groups and is_imputed:
        ignored.append(f"the groups of {mention.column(rows.groups.name)}")
    if not ignored:
        return []
    return [
        caution(
            f"The imputation ignores {series_of(ignored)}, which the model may then understate.",
            advice="Compare it with the complete records.",
        )
    ]
