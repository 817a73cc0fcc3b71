"""Tests of a model's terms: Wald's, the likelihood ratio, and the inflation of variances."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.inference.intervals import chi_square
from obsrisk.core.regression import variance_inflation
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.terms.blocks import Block, ByAge
from obsrisk.models.terms.covariates import Spline
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Footnote, Method, Note
from obsrisk.tables.plan import CHI_SQUARE, Labelled, Plan, Statistics, Words
from obsrisk.wording import Wording, capitalised

_ADDITIVE, _STRAIGHT, _CONSTANT = "no interaction", "a straight line", "the same at every age"
DEPARTURES = {_ADDITIVE: "interaction", _STRAIGHT: "non-linearity", _CONSTANT: "change with age"}

# Arithmetic


def hypotheses(terms: Terms) -> Iterator[tuple[Block, str, Array]]:
    """Each in words, with the contrasts of the coefficients that it says are 0."""
    each = np.eye(len(terms.names))
    for block, places in terms.places.items():
        if block.is_interaction:
            yield block, _ADDITIVE, each[places]
            continue
        everywhere = terms.places_of(block.name)
        yield block, "no effect", each[everywhere]
        if isinstance(spline := block.covariates[0], Spline):
            _straight, *curves = spline.parts
            curved = [place for place in everywhere if set(curves) & set(terms.parts[place])]
            yield block, _STRAIGHT, each[curved]
        if isinstance(block, ByAge):
            by_term_and_band = each[places].reshape(-1, len(block.bands), len(each))
            changes = np.diff(by_term_and_band, axis=1).reshape(-1, len(each))
            yield block, _CONSTANT, changes


def wald_tests(fit: Fit) -> pd.DataFrame:
    """A row for each of the hypotheses."""
    of_terms = fit.of_terms
    rows = []
    for block, hypothesis, contrasts in hypotheses(fit.terms):
        together = of_terms.contrast(contrasts)
        test = together.joint_test()._asdict() | together.more_of_the_test()
        rows.append({"term": block.name, "hypothesis": hypothesis, **test})
    columns = ["term", "hypothesis", "statistic", "df", "p_value"]
    return pd.DataFrame(rows, columns=None if rows else columns)


def is_nested(smaller: Terms, larger: Terms) -> bool:
    """Whether, at every age, each term of one is a constant plus a sum of the other's."""
    if not smaller.names or not larger.names:
        return not smaller.names
    ages = np.union1d(smaller.band_starts, larger.band_starts)

    def at_every_age(terms: Terms) -> Array:
        columns = [terms.standardised(terms.values, age) for age in ages]
        return np.vstack([one - one.mean(axis=0) for one in columns])

    wanted, offered = at_every_age(smaller), with_intercept(at_every_age(larger))
    slopes, *_ = np.linalg.lstsq(offered, wanted)
    return bool(np.abs(offered @ slopes - wanted).max() < 1e-6 * np.abs(wanted).max())


# The results


def wald_tests_result(fit: Fit, notes: Sequence[Note], wording: Wording) -> Result:
    test = "The test" if fit.is_penalised else "Wald's test"
    method = Method(f"{test} of no effect takes a covariate together with its interactions.")
    return Result(
        title="Penalised likelihood-ratio tests" if fit.is_penalised else "Wald tests",
        notes=[*notes, method],
        _table=wald_tests(fit),
        _presentation=Presentation(tabulate=partial(_plan_of_tests, fit), wording=wording),
    )


def vif_result(fit: Fit, notes: Sequence[Note], wording: Wording) -> Result:
    terms = fit.terms
    terms.require_some("to inflate each other")
    table = pd.DataFrame({"term": terms.names})
    table["vif"] = variance_inflation(terms.x, fit.records.people)
    said = (
        "Each is 1 / (1 - R²), from the unweighted regression of the term on all the others. The "
        "terms of one factor, spline or interaction inflate each other, which does no harm."
    )
    return Result(
        title="Variance inflation factors",
        notes=[*notes, Footnote(said)],
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan_of_vif, terms), wording=wording),
    )


def likelihood_ratio_result(one: Fit, other: Fit, notes: Sequence[Note]) -> Result:
    smaller, larger = sorted([one, other], key=lambda fit: len(fit.solution.estimates.names))
    _refuse_if_not_comparable(smaller, larger)
    df = len(larger.solution.estimates.names) - len(smaller.solution.estimates.names)
    assert (
        larger.solution.log_likelihood is not None and smaller.solution.log_likelihood is not None
    )
    statistic = 2 * max(larger.solution.log_likelihood - smaller.solution.log_likelihood, 0)
    return Result(
        title="Likelihood-ratio test",
        notes=[*notes, Footnote("A small p-value favours the larger model.")],
        _table=pd.DataFrame([chi_square(statistic, df)._asdict()]),
        _presentation=Presentation(tabulate=_plan_of_one_test),
    )


def _refuse_if_not_comparable(smaller: Fit, larger: Fit) -> None:
    solutions = smaller.solution, larger.solution
    if any(one.is_robust or one.log_likelihood is None for one in solutions):
        raise InputError(
            "The likelihood-ratio test is not valid with a survey design, robust standard errors, "
            "imputations or Firth's penalty. Use the larger model's wald_tests()."
        )
    if smaller.model.likelihoods[0] not in larger.model.likelihoods:
        raise InputError(
            f"The likelihoods cannot be compared: one is {smaller.model.likelihoods[0]}, and the "
            f"other is {larger.model.likelihoods[0]}. Fit both in the same way."
        )
    if grouping_of(smaller) != grouping_of(larger):
        raise InputError(
            "The models have different groups, so the statistic is no plain chi-square. The test "
            "of a frailty or a random intercept is in .variation."
        )
    if not have_the_same_rows(smaller, larger):
        raise InputError(
            f"The models were fitted to different records ({len(smaller.records):,} and "
            f"{len(larger.records):,} rows), as when a covariate is missing for some. Fit both to "
            "the same rows, with cohort.subset()."
        )
    is_smaller = len(smaller.solution.estimates.names) < len(larger.solution.estimates.names)
    if not is_smaller or not is_nested(smaller.terms, larger.terms):
        raise InputError(
            "Neither model is a simpler case of the other. Compare their .aic instead."
        )


def grouping_of(fit: Fit) -> list[tuple[str, str]]:
    """The column and the kind of each level of groups."""
    return [(one.groups.name, one.groups.kind) for one in fit.solution.variations]


def have_the_same_rows(a: Fit, b: Fit) -> bool:
    """Whether they are of the same people, with the same outcomes."""

    def parts(fit: Fit) -> list[Any]:
        records, outcome = fit.records, fit.outcome
        of_times = [records.time, records.entry_or_zero, records.completed]
        return [*of_times, records.people, outcome.events]

    alike = map(np.array_equal, parts(a), parts(b))
    return a.rows.frame.index.equals(b.rows.frame.index) and all(alike)


# Presentation


def _plan_of_tests(fit: Fit, table: pd.DataFrame, wording: Wording) -> Plan:
    words = {block.name: block.words(wording) for block in fit.terms.blocks}
    rows = table.assign(
        term=table["term"].map(words), hypothesis=table["hypothesis"].map(capitalised)
    )
    columns = [Labelled("term", fit.nouns.factor), Words("hypothesis", "Hypothesis"), *CHI_SQUARE]
    of_pooling = ["Over imputations, p is that of an F, which is the chi-square over its df."]
    return Plan(rows, columns, footnotes=of_pooling if "denominator_df" in table else [])


def _plan_of_vif(terms: Terms, table: pd.DataFrame, wording: Wording) -> Plan:
    rows = table.assign(term=terms.words(wording))
    return Plan(rows, [Labelled("term", "Term"), Statistics("vif", "VIF", decimals=2)])


def _plan_of_one_test(table: pd.DataFrame, wording: Wording) -> Plan:
    return Plan(table, CHI_SQUARE)
