"""Cox regression."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Self, cast, get_args

import numpy as np

from obsrisk import mention
from obsrisk.adapters.cox import cox_job
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, sample_to_model
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.options import Names
from obsrisk.core.records.records import Records
from obsrisk.core.records.ties import TiedDeaths
from obsrisk.core.result import Charts, Result
from obsrisk.core.strata import Strata
from obsrisk.errors import InputError, choose, listed
from obsrisk.models.cox import checks
from obsrisk.models.cox.baseline import CoxFit
from obsrisk.models.cox.cautions import convention_notes
from obsrisk.models.cox.frailty import fit_cox_frailty
from obsrisk.models.cox.partial_likelihood import PartialLikelihood
from obsrisk.models.cox.rows import CoxRows, check_size_in_bands
from obsrisk.models.families import COX
from obsrisk.models.fit_family import fit_family, read_times
from obsrisk.models.fitting.firth import FirthFit
from obsrisk.models.fitting.groups import SharedGroups, Variation
from obsrisk.models.fitting.newton import Problem, is_flat, solve
from obsrisk.models.fitting.pooled import checked_rows_notes
from obsrisk.models.fitting.sandwich import covariance_and_penalty
from obsrisk.models.fitting.solution import ModelRows, Solution
from obsrisk.models.frailty.grouping import GroupOptions
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Bands, Pairs, Splines, TermOptions
from obsrisk.models.terms.terms import Terms
from obsrisk.notes import Assumption, Method, Note, carried

Ties = Literal["efron", "breslow"]


@dataclass(frozen=True, eq=False, kw_only=True)
class CoxSolution(Solution):
    cox: CoxFit

    @classmethod
    def without_likelihood(cls, estimates: Estimates, cox: CoxFit) -> Self:
        """For a fit whose likelihood is penalised, or is only a device."""
        return cls(
            estimates=estimates,
            first_term=0,
            log_likelihood=None,
            penalty=len(estimates.names),
            predictor_at=cox.predictor_at,
            is_robust=True,
            cox=cox,
        )


@dataclass(frozen=True, eq=False)
class CoxModel:
    records: Records
    strata: Strata | None
    ties: str
    groups: SharedGroups | None
    _rows: dict[tuple[float, ...], CoxRows] = field(default_factory=dict)  # by their bands

    @classmethod
    def of(cls, ties: str, rows: ModelRows) -> Self:
        return cls(rows.records, rows.strata, ties, rows.groups)

    @property
    def likelihoods(self) -> tuple[str, ...]:
        strata = f", in strata of {listed(sorted(self.strata.labels))}" if self.strata else ""
        return (f"Cox's with {self.ties.capitalize()}'s ties{strata}",)

    def fit(self, terms: Terms, *, alone: bool = False) -> CoxSolution:
        rows = self._rows_of(terms)
        problem = cox_problem(rows, terms)
        job = None
        if len(terms.band_starts) == 1 and terms.names:
            job = cox_job(self.records, terms.in_own_units, rows.strata, self.ties)
        plain, backend = solve(problem, job, alone=alone or self.groups is not None)

        clusters = plain.likelihood.ties.records.clusters
        of_score = clusters.covariance(plain.likelihood.score_residuals()) if clusters else None
        covariance, penalty = covariance_and_penalty(plain.inverse_information, of_score)
        fit = CoxFit(rows, terms, plain.likelihood, covariance)
        log_likelihood = plain.likelihood.log_likelihood
        variations: tuple[Variation, ...] = ()
        if self.groups is not None:
            frailty, variation = fit_cox_frailty(plain, self.groups.take(rows.row))
            variations = (replace(variation, groups=self.groups),)
            log_likelihood, penalty = log_likelihood + variation.gain, penalty + 1
            if frailty is not None:
                covariance = frailty.covariance_of(frailty.gradients_of_beta)
                likelihood, backend = frailty.profile.best.partial, None
                fit = CoxFit(rows, terms, likelihood, covariance, frailty, self.groups)
        coefficients = problem.coefficients(fit.likelihood.beta)
        return CoxSolution(
            estimates=Estimates.normal(terms.names, coefficients, problem.covariance(covariance)),
            first_term=0,
            log_likelihood=log_likelihood,
            penalty=penalty,
            predictor_at=fit.predictor_at,
            backend=backend,
            variations=variations,
            is_robust=clusters is not None,
            cox=fit,
        )

    def _rows_of(self, terms: Terms) -> CoxRows:
        """The rows split at the terms' bands. Crude and adjusted fits share them, to sort once."""
        check_size_in_bands(self.records, terms)
        band_starts = terms.band_starts
        key = tuple(band_starts)
        if key not in self._rows:
            strata = self.strata.of_row if self.strata else None
            efron = self.ties == "efron"
            self._rows[key] = CoxRows.of(self.records, strata, band_starts, efron=efron)
        return self._rows[key]


class PenalisedCoxModel(CoxModel):
    def fit(self, terms: Terms, *, alone: bool = False) -> CoxSolution:
        rows = self._rows_of(terms)
        firth = FirthFit(cox_problem(rows, terms))
        fit = CoxFit(rows, terms, firth.maximum.likelihood, firth.maximum.inverse_information)
        return CoxSolution.without_likelihood(firth.estimates(), fit)


def cox_problem(rows: CoxRows, terms: Terms) -> Problem[PartialLikelihood]:
    x = rows.x(terms)
    return Problem(
        likelihood_at=partial(PartialLikelihood, rows.ties, x),
        start=np.zeros(len(terms.names)),
        to_own_units=np.diag(1 / terms.deviation),
        names=terms.names,
        explain=partial(_why_no_maximum, rows.ties, x, terms),
    )


def _why_no_maximum(ties: TiedDeaths, x: Array, terms: Terms) -> str:
    terms.refuse_if_outliers()
    if is_flat(PartialLikelihood(ties, x, np.zeros(len(terms.names)))):
        return (
            "It does not vary among those at risk together, as when it is the same throughout each "
            "stratum. Leave it out."
        )
    return terms.why_no_maximum()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Cox(RiskModel):
    """A Cox model, with its checks ``proportional_hazards``, ``schoenfeld`` and ``cox_snell``."""

    @property
    def _cox(self) -> CoxFit:
        return cast(CoxSolution, self._checked.solution).cox

    def proportional_hazards(self, *, transform: checks.TimeTransform = "km") -> Result:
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
        self._cox.terms.require_some("to test")
        return checks.proportional_hazards_tests(self._cox, transform, *self._of_checks())

    def schoenfeld(self, term: str | None = None) -> Result:
        """Scaled Schoenfeld residuals, whose trend shows how a coefficient changes with time.

        Parameters
        ----------
        term : str, optional
            A term or a covariate. By default, all.

        Returns
        -------
        Result
            A row for each term and death, with the columns ``term``, ``time`` and ``residual``.
            ``plot`` draws the first term, with a smooth curve that is level if the model holds.

        References
        ----------
        Grambsch and Therneau's residuals, as in R's ``plot`` of a ``cox.zph``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> ob.cox(cohort, ["sex", "multiple"]).schoenfeld("multiple").plot().get_xlabel()
        'Time (months)'
        """
        self._cox.terms.require_some("to have residuals")
        return checks.schoenfeld_result(self._checked, self._cox, term, *self._of_checks())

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
        notes = [*carried(self.notes), *checked_rows_notes(self._ratios.fit)]
        return checks.cox_snell_result(self._cox, self._checked.rows.frame.index, notes)


def cox(
    cohort: Cohort | Imputed,
    covariates: Names,
    *,
    ties: Ties | None = None,
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    stratify: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    by_age: Bands = None,
    frailty: str | None = None,
    firth: bool = False,
    confidence: float = 0.95,
) -> Cox:
    """Cox's proportional-hazards model.

    Parameters
    ----------
    cohort : Cohort or Imputed
        The records. With a design, standard errors are design-based. For covariates that change
        over time, give it start-stop rows with ``entry`` and ``subject``. If a subject has several
        events, standard errors are robust.
    covariates : str or list of str
        Columns. Text and categories are factors. With ``frailty`` there may be none.
    ties : {"efron", "breslow"}, optional
        The rule for deaths at one time: Efron's, as in R, or Breslow's, as in SPSS and Stata. By
        default it is Efron's or, with ``firth``, Breslow's.
    reference : dict, optional
        A factor's reference level, by column. By default, the first level.
    categorical : str or list of str, optional
        Numeric covariates that are factors. So are those named in ``reference``.
    stratify : str or list of str, optional
        Columns whose groups each have a baseline hazard of their own.
    interactions : list of (str, str), optional
        Pairs of columns, each of whose effects may differ by the other.
    splines : dict, optional
        By column, the knots of a natural cubic spline, or their number. Its ratios are against
        its ``reference``, or else its median.
    by_age : dict, optional
        By column, the times at which its effect may change, as in ``{"multiple": [1, 12]}``.
    frailty : str, optional
        The column of groups, such as mothers or clusters, whose members share a gamma frailty.
        It takes no sampling weights.
    firth : bool
        Use Firth's penalty, for few deaths or a level with none. Confidence intervals and p-values
        are then from the penalised likelihood's profile. It takes no design and no frailty.
    confidence : float
        The confidence level.

    Returns
    -------
    Cox
        A row for each term, with the columns ``term``, ``coef``, ``se``, ``wald``, ``df``,
        ``p_value``, ``hazard_ratio``, ``lower`` and ``upper``. Terms that belong together, as a
        factor's do, also have a row for their joint Wald test. It has the methods ``with_crude``,
        ``effects``, ``predict`` and ``standardise``, and with a frailty ``variation``.
        ``backend`` is lifelines' fit, or None with Breslow's ties, frequencies, late entry,
        ``by_age``, a frailty or ``firth``.

    References
    ----------
    R's ``survival::coxph`` and, with a design, ``survey::svycoxph``. The frailty is that of
    Stata's ``stcox, shared()``.

    Examples
    --------
    >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died", unit="month")
    >>> fit = ob.cox(cohort, covariates=["sex", "multiple"], reference={"sex": "girl"})
    >>> fit.table["term"].tolist()
    ['sex: boy', 'multiple']
    """
    sample = sample_to_model(cohort)
    ties = choose("ties", ties or ("breslow" if firth else "efron"), get_args(Ties))
    options = TermOptions.of(
        sample, covariates, reference, categorical, interactions, splines, by_age
    )
    return fit_cox(
        sample, options, stratify, ties=ties, frailty=frailty, firth=firth, confidence=confidence
    )


def fit_cox(
    sample: Sample,
    options: TermOptions,
    stratify: Names,
    *,
    ties: Ties = "efron",
    frailty: str | None = None,
    firth: bool | None = None,
    confidence: float,
) -> Cox:
    """The model, for ``cox`` and for methods built on it, which leave ``firth`` at None."""
    notes = list(sample.notes)
    stratifiers = sample.find_strata(stratify, notes)
    if both := set(options.names) & set(stratifiers):
        raise InputError(f"{listed(both)} cannot be both a covariate and a stratum. Choose one.")
    fit = fit_family(
        COX,
        sample,
        options,
        notes,
        read_outcome=partial(read_times, joined=False),  # each row has a residual of its own
        model_of=partial((PenalisedCoxModel if firth else CoxModel).of, ties),
        grouping=GroupOptions.of(sample, "gamma", frailty, notes, options.names + stratifiers),
        stratifiers=stratifiers,
        firth=firth,
        confidence=confidence,
    )
    solution = cast(CoxSolution, fit.solution)
    notes += convention_notes(solution.cox, solution.variations, sample)
    charts: Charts = {"cox-snell": partial(checks.cox_snell_chart, solution.cox)}
    if fit.terms.names:
        charts["schoenfeld"] = partial(checks.schoenfeld_chart, fit, solution.cox, 0)
    notes += _conventions(cast(CoxModel, fit.model))
    return present_model(Cox, fit, notes, sample.wording, charts={} if fit.imputed else charts)


# Presentation


def _conventions(model: CoxModel) -> list[Note]:
    records = model.records
    notes: list[Note] = []
    if strata := model.strata:
        names = mention.columns(strata.labels)
        notes.append(Method(f"Each of {strata.count:,} groups of {names} has its own baseline."))
    is_plain = not (records.has_design or isinstance(model, PenalisedCoxModel))
    errors = " Standard errors come from the information matrix." if is_plain else ""
    if model.groups:
        errors = (
            " Standard errors come from the whole information matrix, with the variance held fixed."
        )
    notes.append(Method(f"Ties follow {model.ties.capitalize()}'s rule.{errors}"))
    if model.groups and records.has_late_entry:
        notes.append(
            Assumption(
                "Late entrants are taken to be as frail as anybody of their group, and the groups "
                "that entered to be a fair sample. That holds only if few die before entry."
            )
        )
    return notes
