"""Conditional logistic regression, for matched cases and controls or for siblings.

Given that d of a set's n members are cases, the chance that they are the ones observed is
exp(Σ η of the cases) / B(n, d), where B(n, d) sums that over every choice of d members.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.adapters.glm import ConditionalJob
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.regression import refuse_collinear
from obsrisk.errors import InputError
from obsrisk.files import limits
from obsrisk.models.fit_family import ReadOutcome
from obsrisk.models.fitting.newton import Problem, solve
from obsrisk.models.fitting.solution import ModelRows, Solution
from obsrisk.models.frailty.grouping import labels_of_groups
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.models.terms.terms import Terms
from obsrisk.notes import Counted, Footnote, LeftOut, Note

# Arithmetic


def sums_over_choices(eta: Array, x: Array, members: Array, cases: int) -> tuple[Array, ...]:
    """For sets with so many cases: ln B, and the mean and covariance of Σ x over the choices.

    ``members`` has the rows of each set, and -1 past its end. The last member is chosen or not, so
    B(n, d) = B(n − 1, d) + e^η B(n − 1, d − 1), and the choices are a mixture of those two kinds.
    """
    sets, size = len(members), x.shape[1]
    log_b = np.full((sets, cases + 1), -np.inf)  # a column for each d
    log_b[:, 0] = 0
    mean = np.zeros((sets, cases + 1, size))
    covariance = np.zeros((sets, cases + 1, size, size))
    for column in members.T:
        own, row = np.flatnonzero(column >= 0), column[column >= 0]
        if_chosen = eta[row, None] + log_b[own, :-1]
        log_b[own, 1:] = np.logaddexp(log_b[own, 1:], if_chosen)
        with np.errstate(invalid="ignore"):  # there is no choice of more members than there are
            chance = np.nan_to_num(np.exp(if_chosen - log_b[own, 1:]))[..., None]
        gap = mean[own, :-1] + x[row, None] - mean[own, 1:]
        between = ((1 - chance) * gap)[..., None] * gap[..., None, :]
        change = covariance[own, :-1] + between - covariance[own, 1:]
        covariance[own, 1:] += chance[..., None] * change
        mean[own, 1:] += chance * gap
    return log_b[:, -1], mean[:, -1], covariance[:, -1]


def members_by_cases(set_of_row: Array, is_case: Array) -> list[tuple[Array, int]]:
    """The sets in batches that have one number of cases and like sizes, as ``members``."""
    rows = pd.DataFrame({"set": set_of_row, "row": np.arange(len(set_of_row))})
    rows["place"] = rows.groupby("set").cumcount()
    cases = np.bincount(set_of_row, is_case).astype(int)[set_of_row]
    size_class = np.ceil(np.log2(np.bincount(set_of_row)))[set_of_row]
    batches = []
    for (count, _), own in rows.groupby([cases, size_class]):
        members = own.pivot(index="set", columns="place", values="row")
        batches.append((members.fillna(-1).to_numpy(dtype=int), count))
    return batches


class ConditionalLikelihood:
    def __init__(
        self, batches: list[tuple[Array, int]], x: Array, is_case: Array, beta: Array
    ) -> None:
        eta = x @ beta
        of_batches = [sums_over_choices(eta, x, *batch) for batch in batches]
        log_b, self.means, self.covariances = map(np.concatenate, zip(*of_batches, strict=True))
        self.of_cases = is_case @ x
        self.log_likelihood = float(is_case @ eta - log_b.sum())

    def score(self) -> Array:
        """The cases' Σ x, less its mean over the choices."""
        return self.of_cases - self.means.sum(axis=0)

    def information(self) -> Array:
        return self.covariances.sum(axis=0)


# The model


@dataclass(frozen=True, eq=False)
class MatchedModel:
    columns: list[str]  # that name the sets
    rows: ModelRows

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return (f"the conditional one within sets of {self.columns[0]!r}",)

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        records = self.rows.records
        each = np.repeat(np.arange(len(records)), records.people.astype(int))  # a row for a person
        sets, is_case = _sets_of(self.rows.frame, self.columns)[each], records.event[each]
        x = self._within_sets(terms, terms.x[each], sets)
        problem = Problem(
            likelihood_at=partial(
                ConditionalLikelihood, members_by_cases(sets, is_case), x, is_case
            ),
            start=np.zeros(len(terms.names)),
            to_own_units=np.diag(1 / terms.deviation),
            names=terms.names,
            explain=terms.why_no_maximum,
        )
        outcome = pd.Series(is_case, dtype=int, name="case")
        job = ConditionalJob(outcome, sets, partial(_own_units, terms, each))
        maximum, backend = solve(problem, job, alone=alone)
        coefficients = problem.coefficients(maximum.parameters)
        covariance = problem.covariance(maximum.inverse_information)
        return Solution(
            estimates=Estimates.normal(terms.names, coefficients, covariance),
            first_term=0,
            log_likelihood=maximum.likelihood.log_likelihood,
            penalty=len(coefficients),
            backend=backend,
        )

    def _within_sets(self, terms: Terms, x: Array, sets: Array) -> Array:
        """The terms less their sets' means, which changes no ratio, and shows what has none."""
        x = x - pd.DataFrame(x).groupby(sets).transform("mean").to_numpy()
        is_constant = np.abs(x).max(axis=0) < 1e-9
        for block, places in terms.places.items():
            if is_constant[places].all():
                raise InputError(
                    f"{block.name!r} is the same throughout each set of {self.columns[0]!r}, as "
                    "what was matched on is, so it can have no ratio. Leave it out: matching has "
                    "already adjusted for it."
                )
        refuse_collinear(np.where(is_constant, 0, x), terms.names, " within the sets")
        return x


def _own_units(terms: Terms, rows: Array) -> pd.DataFrame:
    return terms.in_own_units().iloc[rows].reset_index(drop=True)


def _sets_of(frame: pd.DataFrame, columns: list[str]) -> Array:
    return labels_of_groups(frame[columns]).factorize()[0]


def read_matched(
    read: ReadOutcome, columns: list[str], sample: Sample, names: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, Outcome]:
    """The rows of the sets that have both outcomes. The others say nothing of any ratio."""
    name = columns[0]
    if sample.design is not None:
        raise InputError(
            f"A survey design cannot be used with the matched sets of {name!r}. Leave out "
            f"{mention.option('design=, or use cohort.without_design()', 'its flags')}."
        )
    frame, outcome = read(sample, [*names, *columns], notes)
    records, sets = outcome.records, _sets_of(frame, columns)
    members = np.bincount(sets, records.people)
    cases = np.bincount(sets, records.people * records.event)
    has_both = (cases > 0) & (cases < members)
    if not has_both.any():
        raise InputError(
            f"No set of {name!r} has both a case and a control. Name the column that each case "
            "shares with its controls in matched=."
        )
    if members[has_both] @ cases[has_both] > limits.MATCHED_WORK:
        raise InputError(
            f"The sets of {name!r} are too large to condition on: their members times their cases "
            f"pass the limit of {limits.MATCHED_WORK:,}. Make it a factor among the covariates, "
            "and leave out matched=."
        )
    if left_out := members[~has_both].sum():
        said = (
            f"Left out: {(~has_both).sum():,} sets with one outcome only, which hold "
            f"{left_out:,.0f} records and {outcome.nouns.so_many(cases[~has_both].sum())}."
        )
        reasons = {"in a set with one outcome": left_out}
        notes.append(LeftOut.of(said, Counted(left_out, members.sum(), reasons)))
    notes.append(Footnote(f"Ratios compare people within {has_both.sum():,} matched sets."))
    kept = np.flatnonzero(has_both[sets])
    return frame.iloc[kept], replace(outcome, records=records.take(kept))
