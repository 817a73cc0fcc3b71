"""Tests of equal cumulative incidence. Under a design they are those of Fine and Gray's model."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort, sample_of
from obsrisk.core.inference.intervals import ChiSquare, quadratic_test
from obsrisk.core.options import Names, as_list
from obsrisk.core.records.records import Records
from obsrisk.errors import InputError
from obsrisk.models.cox.fine_gray import FineGrayModel
from obsrisk.models.cox.subdistribution import SubdistributionRows
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.outcomes import Outcome
from obsrisk.models.terms.terms import make_terms
from obsrisk.notes import Method, Note, without_warnings
from obsrisk.survival.curves.incidence import with_one_outcome
from obsrisk.survival.gray_score import gray_score
from obsrisk.survival.log_rank import LogRank, compare_groups


def gray_test(cohort: Cohort, by: Names, *, cause: Any = None, stratify: Names = None) -> LogRank:
    """Test whether groups differ in who ends in one outcome, such as death, when others compete.

    Parameters
    ----------
    cohort : Cohort
        Records with competing outcomes, as for ``fine_gray``. With a design, the test is Wald's
        test of that model.
    by : str or list of str
        Columns of groups. Each is tested alone.
    cause : optional
        The outcome, by its value or its code. By default it is the cohort's event.
    stratify : str or list of str, optional
        Columns within whose groups people are compared. It takes no design.

    Returns
    -------
    LogRank
        A row for each column, with ``variable``, ``statistic``, ``df`` and ``p_value``. Its
        ``groups`` has ``variable``, ``group``, ``people``, ``observed`` and ``expected``.

    References
    ----------
    Gray's test, as in R's ``cmprsk::cuminc``.

    Examples
    --------
    >>> babies = ob.simulate.register(seed=1, form="tidy")
    >>> cohort = ob.Cohort(babies, time="days", cause="outcome")
    >>> ob.gray_test(cohort, "outborn", cause="Died").table["df"].item()
    1
    """
    sample = with_one_outcome(sample_of(cohort), cause, "Gray's test")
    method = "Gray's test compares cumulative incidences, with the other outcomes competing."
    if sample.records.has_design:
        method = "Cumulative incidences are compared by Wald's test of Fine and Gray's model."
        if as_list(stratify):
            raise InputError(
                "With a design, Gray's test takes no strata. Give them to fine_gray as covariates."
            )
    title = f"Tests of equal incidence of {sample.wording.mid_sentence(sample.nouns.outcome)}"
    return compare_groups(sample, by, stratify, _test, title, [Method(method)])


def _test(
    column: pd.Series, records: Records, group: Array, strata: Array | None, notes: list[Note]
) -> tuple[ChiSquare, Array]:
    """The test, and each group's expected outcomes."""
    expected, score = gray_score(replace(records, frequency=records.weight), group, strata)
    if not records.has_design:
        return quadratic_test(*score), expected
    as_factor = TermOptions([column.name], {column.name: None}, [], {}, {})
    with without_warnings():  # the groups have cautions of their own
        terms = make_terms(column.to_frame(), Outcome(records), as_factor, [])
    model = FineGrayModel(SubdistributionRows.of(records, None, np.zeros(1), efron=False))
    return model.fit(terms).estimates.joint_test(), expected
