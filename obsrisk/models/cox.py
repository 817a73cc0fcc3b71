"""Cox regression."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.adapters.cox import cox_job
from obsrisk.core.arrays import Array
from obsrisk.core.cohort import Cohort, sample_of
from obsrisk.core.handle import Handle
from obsrisk.core.inference import check_confidence, percent, standard_errors
from obsrisk.core.options import Names
from obsrisk.core.records import Records
from obsrisk.core.regression import Regression
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.core.ties import TiedDeaths
from obsrisk.core.variance import sandwich
from obsrisk.errors import InputError, choose, listed
from obsrisk.models.cox_bias import convention_notes
from obsrisk.models.cox_checks import cox_snell_chart, cox_snell_result, proportional_hazards_tests
from obsrisk.models.newton import Maximum, is_flat
from obsrisk.models.partial_likelihood import PartialLikelihood
from obsrisk.models.solver import Problem, solve
from obsrisk.models.term_tables import Ratios, terms_table
from obsrisk.models.terms import SEPARATION, Terms, make_terms
from obsrisk.notes import ColumnKey, Footnote, Method, Note, carried


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cox(Regression, Handle[Ratios]):
    """A Cox model, with its checks ``proportional_hazards`` and ``cox_snell``."""

    _likelihood: PartialLikelihood
    _terms: Terms
    _index: pd.Index  # the data's labels of the rows in use
    _ratios: Ratios

    def _behind(self) -> Ratios:
        return self._ratios

    def proportional_hazards(self, *, transform: str = "km") -> Result:
        """Score tests that each effect is constant over time.

        Parameters
        ----------
        transform : {"km", "identity", "log"}
            The scale of time on which a trend is sought. "km" is 1 - Kaplan-Meier survival.

        Returns
        -------
        Result
            A row for each covariate and one for all, "GLOBAL", with the columns ``term``,
            ``statistic``, ``df`` and ``p_value``.

        References
        ----------
        R's ``survival::cox.zph``. With a design our tests are design-based, and its are not.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> ob.cox(cohort, ["sex", "multiple"]).proportional_hazards().table["term"].tolist()
        ['sex', 'multiple', 'GLOBAL']
        """
        notes = [*carried(self.notes), *self._likelihood.ties.records.sampling_units.notes]
        wording = self._presentation.wording
        return proportional_hazards_tests(self._likelihood, self._terms, transform, notes, wording)

    def cox_snell(self) -> Result:
        """Each row's fitted cumulative hazard, and the plot that checks the model with them.

        Returns
        -------
        Result
            The columns ``row``, which is its label in the data, ``residual`` and ``event``.

        References
        ----------
        The event less the martingale residual of R's ``survival::coxph``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> table = ob.cox(cohort, ["sex"]).cox_snell().table
        >>> bool(round(table["residual"].sum()) == table["event"].sum())
        True
        """
        return cox_snell_result(self._likelihood, self._index, carried(self.notes))


def cox(
    cohort: Cohort,
    covariates: Names,
    *,
    ties: str = "efron",
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    stratify: Names = None,
    confidence: float = 0.95,
) -> Cox:
    """Cox's proportional-hazards model.

    Parameters
    ----------
    cohort : Cohort
        The records. With a design, errors are design-based. For covariates that change over
        time, give it start-stop rows with ``entry`` and ``subject``. If a subject has several
        events, errors are robust.
    covariates : str or list of str
        Columns. Text and categories are factors.
    ties : {"efron", "breslow"}
        The rule for deaths at one time: Efron's, as in R, or Breslow's, as in SPSS and Stata.
    reference : dict, optional
        A factor's reference level, by column. By default, the first level.
    categorical : str or list of str, optional
        Numeric covariates that are factors. So are those named in ``reference``.
    stratify : str or list of str, optional
        Columns whose groups each have a baseline hazard of their own.
    confidence : float
        The level of the limits.

    Returns
    -------
    Cox
        A row for each term, with the columns ``term``, ``coef``, ``se``, ``wald``, ``df``,
        ``p_value``, ``hazard_ratio``, ``lower`` and ``upper``. A factor of three or more levels
        also has a row for its joint Wald test. ``backend`` is lifelines' fit, or None with
        Breslow's ties, frequencies or late entry.

    References
    ----------
    R's ``survival::coxph`` and, with a design, ``survey::svycoxph``.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", unit="month")
    >>> fit = ob.cox(cohort, covariates=["sex", "multiple"], reference={"sex": "girl"})
    >>> fit.table["term"].tolist()
    ['sex: boy', 'multiple']
    """
    sample = sample_of(cohort)
    check_confidence(confidence)
    notes = list(sample.notes)
    ties = choose("ties", ties, ("efron", "breslow"))
    names = sample.find_columns(covariates)
    stratifiers = sample.find_columns(stratify)
    if both := set(names) & set(stratifiers):
        raise InputError(f"{listed(both)} cannot be both a covariate and a stratum. Choose one.")
    # The rows are not joined, since each has a residual of its own.
    frame, records, _ = sample.select(names + stratifiers, notes, joined=False)
    terms = make_terms(frame[names], records, reference, categorical, notes)
    strata = _number_strata(frame, stratifiers, notes)

    tied_deaths = TiedDeaths(records, strata, efron=ties == "efron")
    problem = Problem(
        likelihood_at=partial(PartialLikelihood, tied_deaths, terms.x),
        start=np.zeros(len(terms.names)),
        to_own_units=np.diag(1 / terms.deviation),
        names=terms.names,
        explain=partial(_why_no_maximum, tied_deaths, terms),
    )
    maximum, backend = solve(problem, cox_job(records, terms.in_own_units, strata, ties))
    coef = problem.coefficients(maximum.parameters)
    of_standardised = _covariance(maximum, records)
    covariance = problem.covariance(of_standardised)
    se = standard_errors(of_standardised)
    notes += convention_notes(maximum, se, terms, strata, sample, efron=ties == "efron")

    table = terms_table(terms, coef, covariance, "hazard_ratio", confidence)
    ratios = Ratios.of(table, terms, "hazard_ratio", confidence, sample.nouns)
    charts: Charts = {
        "forest": ratios.forest,
        "cox-snell": partial(cox_snell_chart, maximum.likelihood),
    }
    return Cox(
        title="Cox regression",
        notes=[*notes, *_conventions(records, ties, confidence)],
        log_likelihood=maximum.likelihood.log_likelihood,
        _table=table,
        _presentation=Presentation(charts, ratios.plan, sample.wording),
        _backend=backend,
        _covariance=pd.DataFrame(covariance, index=terms.names, columns=terms.names),
        _likelihood=maximum.likelihood,
        _terms=terms,
        _index=frame.index,
        _ratios=ratios,
    )


def _number_strata(frame: pd.DataFrame, names: list[str], notes: list[Note]) -> Array | None:
    if not names:
        return None
    strata = frame.groupby(names, observed=True, sort=False).ngroup().to_numpy()
    notes.append(
        Method(f"Each of {strata.max() + 1:,} groups of {listed(names)} has its own baseline.")
    )
    return strata


def _why_no_maximum(ties: TiedDeaths, terms: Terms) -> str:
    terms.refuse_if_far_out()
    if is_flat(PartialLikelihood(ties, terms.x, np.zeros(len(terms.names)))):
        return (
            "It does not vary among those at risk together, as when it is the same throughout each "
            "stratum. Leave it out."
        )
    return SEPARATION


def _covariance(maximum: Maximum[PartialLikelihood], records: Records) -> Array:
    """The inverse information or, with a design, the sandwich of the score residuals."""
    if not records.has_design:
        return maximum.inverse_information
    of_score = records.sampling_units.covariance(maximum.likelihood.score_residuals())
    return sandwich(maximum.inverse_information, of_score)


# Presentation


def _conventions(records: Records, ties: str, confidence: float) -> list[Note]:
    errors = "" if records.has_design else " Errors come from the information matrix."
    return [
        Footnote(f"{records.head_count:,.0f} records, {records.death_count:,.0f} deaths."),
        Method(f"Ties follow {ties.capitalize()}'s rule.{errors}"),
        ColumnKey(f"Limits are {percent(confidence)}, for the hazard ratio."),
    ]
