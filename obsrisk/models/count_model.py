"""Poisson and negative binomial regression of counts, with an exposure."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, Self, cast

import numpy as np
import pandas as pd
from scipy import special

from obsrisk import mention
from obsrisk.adapters.glm import GlmJob
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.any_outcome import sample_with_no_outcome
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.cohort.imputed import Imputed, as_cohort
from obsrisk.core.cohort.sample import Sample
from obsrisk.core.columns import find, numbers, refuse
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.options import Names
from obsrisk.core.records.design import FEW_CLUSTERS, SurveyDesign, as_sampled
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.round_off import snap_to_whole
from obsrisk.errors import InputError, choose
from obsrisk.files import limits
from obsrisk.models.families import FAMILIES
from obsrisk.models.fit_family import fit_family
from obsrisk.models.fitting.groups import first_variance
from obsrisk.models.fitting.links import Poisson
from obsrisk.models.fitting.row_likelihood import RowLikelihood
from obsrisk.models.fitting.solution import Fit, ModelRows, Solution
from obsrisk.models.frailty.grouping import GroupOptions
from obsrisk.models.linear_predictor import fit_linear_predictor
from obsrisk.models.results.performance import count_checks
from obsrisk.models.results.risk_model import RiskModel, present_model
from obsrisk.models.terms.options import Pairs, Splines, TermOptions
from obsrisk.models.terms.outcomes import CountOutcome
from obsrisk.models.terms.terms import Terms, with_intercept
from obsrisk.notes import Assumption, Counted, Footnote, Harm, LeftOut, Method, Note, caution

_NOT_SAID: Any = object()
_NO_ALPHA = 1e-10
_OVERDISPERSED = 1.5  # Pearson's X² / df, at which standard errors are 18% too small
_SMALL = 1e-4  # of αμ, below which a series takes the place of a difference
_ALPHA_IS_0 = (
    "The counts vary no more than Poisson's, so the negative binomial's α is 0 and this is the "
    "Poisson model."
)
_FITTED_EXACTLY = (
    "Some count is fitted exactly, as is a level's only row, so there are no robust standard errors"
)

# Arithmetic


def log_remainder(z: Array) -> tuple[Array, Array]:
    """g(z) = [ln(1 + z) − z / (1 + z)] / z², and its slope."""
    is_small = z < _SMALL
    g = np.where(is_small, 1 / 2 - 2 * z / 3 + 3 * z**2 / 4, (np.log1p(z) - z / (1 + z)) / z**2)
    return g, np.where(is_small, -2 / 3 + 3 * z / 2, ((1 + z) ** -2 - 2 * g) / z)


def leverages(x: Array) -> Array:
    """The diagonal of X (X′X)⁻¹ X′, which is that of Q Q′ if X = Q R.

    A row whose leverage is 1 is always fitted exactly, and so has no residual.
    """
    orthonormal, _ = np.linalg.qr(x)
    return (orthonormal**2).sum(axis=1)


class NegativeBinomial(RowLikelihood):
    """The variance is μ + αμ². A row gives Σ ln(1 + jα) + y ln μ − (y + 1 / α) ln(1 + αμ).

    The sum is over j < y, and Poisson's constant is left out. The last parameter is s = √α, in
    which a fit whose α is 0 has an ordinary maximum.
    """

    def __init__(
        self, y: Array, exposure: Array, weight: Array, x: Array, parameters: Array
    ) -> None:
        super().__init__(weight, x, parameters)
        self.y, self.s = y, self.others[0]
        self.alpha = max(self.s**2, 1e-30)
        self.mu = exposure * np.exp(self.location)
        self.inflation = 1 + self.alpha * self.mu  # of the variance
        self.j = np.arange(y.max())
        of_mean = y * self.location - (y + 1 / self.alpha) * np.log1p(self.alpha * self.mu)
        self.by_row = self._sum_below_y(np.log1p(self.j * self.alpha)) + of_mean

    def slope(self, a: int) -> Array:
        if a == 0:
            return (self.y - self.mu) / self.inflation
        in_alpha, _ = self._derivatives_in_alpha()
        return 2 * self.s * in_alpha

    def curvature(self, a: int, b: int) -> Array:
        if a == b == 0:
            return -self.mu * (1 + self.alpha * self.y) / self.inflation**2
        if a != b:
            return -2 * self.s * self.mu * (self.y - self.mu) / self.inflation**2
        first, second = self._derivatives_in_alpha()
        return 2 * first + 4 * self.alpha * second

    def _derivatives_in_alpha(self) -> tuple[Array, Array]:
        g, slope_of_g = log_remainder(self.alpha * self.mu)
        of_j, of_mu = self.j / (1 + self.j * self.alpha), self.mu / self.inflation
        first = self._sum_below_y(of_j) - self.y * of_mu + self.mu**2 * g
        second = -self._sum_below_y(of_j**2) + self.y * of_mu**2 + self.mu**3 * slope_of_g
        return first, second

    def _sum_below_y(self, of_j: Array) -> Array:
        return np.append(0, np.cumsum(of_j))[self.y]


@dataclass(frozen=True, eq=False)
class CountModel:
    is_poisson: bool
    robust: bool
    rows: ModelRows

    @property
    def likelihoods(self) -> tuple[str, ...]:
        return ("Poisson's" if self.is_poisson else "the negative binomial's",)

    @property
    def outcome(self) -> CountOutcome:
        return cast(CountOutcome, self.rows.outcome)

    def as_poisson(self) -> Self:
        return replace(self, is_poisson=True)

    def fit(self, terms: Terms, *, alone: bool = False) -> Solution:
        """The negative binomial is Poisson's fit wherever its α would be 0."""
        outcome, weight = self.outcome, self.rows.records.relative_weight
        intercept = np.log((weight @ outcome.counts) / (weight @ outcome.exposure))
        if self.is_poisson:
            return self._fit(terms, [intercept], alone=alone)
        poisson = CountModel(True, False, self.rows._replace(groups=None)).fit(terms, alone=True)
        mu = outcome.exposure * poisson.predictor(0).predict(terms.values, None).risk
        if alpha := first_variance((outcome.counts - mu) ** 2 - outcome.counts, mu, weight):
            solution = self._fit(terms, [intercept, min(np.sqrt(alpha), 1)], alone=alone)
            if solution.estimates.values[-1] ** 2 > _NO_ALPHA:
                return replace(solution, estimates=_with_log_alpha(solution.estimates))
        return self._fit(terms, [intercept], alone=alone)

    def _fit(self, terms: Terms, start: list[float], *, alone: bool) -> Solution:
        outcome, records, is_poisson = self.outcome, self.rows.records, len(start) == 1
        counts, exposure, weight = outcome.counts, outcome.exposure, records.relative_weight
        is_robust = records.has_design or self.robust
        job = GlmJob(
            "poisson" if is_poisson else "negative binomial",
            pd.Series(counts, name=outcome.nouns.column),
            weight,
            terms.in_own_units,
            exposure,
        )
        solution = fit_linear_predictor(
            terms,
            partial(Poisson if is_poisson else NegativeBinomial, counts, exposure, weight),
            Poisson.mean,
            start=start,
            shape_names=[] if is_poisson else ["log(alpha)"],
            job=job,
            clusters=as_sampled(records) if is_robust else None,
            groups=self.rows.groups,
            alone=alone,
        )
        if not records.has_design and self.rows.groups is None:
            solution = replace(solution, penalty=len(solution.estimates.names))
        if solution.log_likelihood is None:
            return solution
        constant = weight @ (counts * np.log(exposure) - special.gammaln(counts + 1))
        return replace(solution, log_likelihood=solution.log_likelihood + constant)


def _with_log_alpha(estimates: Estimates) -> Estimates:
    """From s, whose square is α. The slope of ln α in s is 2 / s."""
    *coefficients, s = estimates.values
    scaled = estimates.contrast(np.diag([*np.ones(len(coefficients)), 2 / s]), estimates.names)
    return replace(scaled, values=np.append(coefficients, np.log(s**2)))


# The public function


def count_model(
    data: Cohort | pd.DataFrame | Imputed,
    covariates: Names,
    *,
    outcome: str,
    exposure: str | None = _NOT_SAID,
    distribution: Literal["poisson", "negative binomial"] = "poisson",
    robust: bool | None = None,
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    interactions: Pairs = None,
    splines: Splines = None,
    random: Names = None,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> RiskModel:
    """Rate ratios of a count, such as a ward's deaths among its births, or a woman's visits.

    Parameters
    ----------
    data : Cohort, DataFrame or Imputed
        The records. With a design, standard errors are design-based.
    covariates : str or list of str
        Columns. Text and categories are factors. With ``random`` there may be none.
    outcome : str
        The column of counts.
    exposure : str or None
        The column of what each count is out of, such as births or years. It must be given. Give
        None if every row had the same.
    distribution : {"poisson", "negative binomial"}
        The negative binomial's variance is μ + αμ². If α is 0, the result is Poisson's.
    robust : bool, optional
        Whether standard errors allow for any variance. By default Poisson's do, and the negative
        binomial's do not. False reproduces a paper that used Poisson's own. A table with one
        row for a level gets Poisson's own, and a note.
    reference, categorical, interactions, splines, random : optional
        As in ``logistic``.
    design, frequency, drop_missing : optional
        For a DataFrame, as in ``Cohort``.
    confidence : float
        The confidence level.

    Returns
    -------
    RiskModel
        A row for each term, then "Intercept" and any "log(alpha)", with the columns ``term``,
        ``coef``, ``se``, ``wald``, ``df``, ``p_value``, ``rate_ratio``, ``lower`` and ``upper``.
        Its ``predict`` and ``standardise`` give rates for one unit of exposure, and its
        ``performance`` checks the distribution. ``backend`` is statsmodels' fit, or None with
        ``random`` or for a weighted negative binomial.

    References
    ----------
    R's ``glm``, ``MASS::glm.nb``, ``survey::svyglm`` and ``lme4::glmer(nAGQ=25)``.

    Examples
    --------
    >>> births = ob.simulate.births(seed=1)
    >>> by_cluster = births.groupby(["cluster", "multiple"])["died"].agg(dead="sum", born="size")
    >>> fit = ob.count_model(by_cluster.reset_index(), "multiple", outcome="dead", exposure="born")
    >>> fit.table["term"].tolist()
    ['multiple', 'Intercept']
    """
    sample = sample_with_no_outcome(
        as_cohort(data), design=design, frequency=frequency, drop_missing=drop_missing
    )
    family = FAMILIES[choose("distribution", distribution, ("poisson", "negative-binomial"))]
    if exposure is _NOT_SAID:
        raise InputError(
            f"Say what each count of {outcome!r} is out of, such as births or years, with "
            "exposure=. A larger row has more events, and ratios would otherwise show only that. "
            f"If every row had the same, give {mention.option('exposure=None', '--exposure none')}."
        )
    notes = list(sample.notes)
    options = TermOptions.of(sample, covariates, reference, categorical, interactions, splines)
    grouping = GroupOptions.of(sample, "normal", random, notes, options.names)
    if robust and grouping:
        raise InputError("With random=, the model gives the standard errors. Leave out robust=.")
    if robust is False and sample.design:
        raise InputError("A survey design has its own standard errors. Leave out robust=.")
    is_poisson = family.name == "poisson"
    fit = fit_family(
        family,
        sample,
        options,
        notes,
        read_outcome=partial(_read_counts, outcome, exposure),
        model_of=partial(CountModel, is_poisson, is_poisson if robust is None else robust),
        grouping=grouping,
        confidence=confidence,
    )
    if not is_poisson and "log(alpha)" not in fit.solution.estimates.names:
        fit = _as_poisson(fit, robust=bool(robust))
        notes.append(Assumption(_ALPHA_IS_0))
    if _lacks_residuals_for_robust_errors(fit):
        if robust:
            raise InputError(f"{_FITTED_EXACTLY}. Leave out robust=, or give finer rows.")
        fit = _as_poisson(fit, robust=False)
        notes.append(Assumption(f"{_FITTED_EXACTLY}. Poisson's own take events as independent."))
    notes += _conventions(fit)
    if fit.solution.is_robust or not is_poisson:
        notes += _too_few_counts(fit)
    return present_model(RiskModel, fit, notes, sample.wording)


def _as_poisson(fit: Fit, *, robust: bool) -> Fit:
    return replace(fit, family=FAMILIES["poisson"], model_of=partial(CountModel, True, robust))


def _lacks_residuals_for_robust_errors(fit: Fit) -> bool:
    """As in a table with one row for each level, whose robust errors would be 0."""
    if fit.records.has_design or fit.rows.groups or not cast(CountModel, fit.model).robust:
        return False
    return bool(np.isclose(leverages(with_intercept(fit.terms.x)), 1).any())


def _read_counts(
    outcome: str, exposure: str | None, sample: Sample, names: list[str], notes: list[Note]
) -> tuple[pd.DataFrame, CountOutcome]:
    outcome = find(sample.data, outcome)
    exposure = None if exposure is None else find(sample.data, exposure)
    own = [outcome] if exposure is None else [outcome, exposure]
    frame, records, _ = sample.select([*names, *own], notes, tied=False)
    counts = snap_to_whole(numbers(frame, outcome))
    remedy = "Give the events as whole numbers, and what they are out of as exposure=."
    refuse(frame[outcome], counts % 1 != 0, "has a fraction", remedy)
    remedy = f"A count may be at most {limits.LARGEST_COUNT:,}. Make codes for unknown blank."
    refuse(frame[outcome], counts > limits.LARGEST_COUNT, "is too large", remedy)

    exposures = np.ones(len(frame)) if exposure is None else numbers(frame, exposure)
    if (is_empty := exposures == 0).any():
        remedy = f"Events need an exposure. Correct it, or the count in {outcome!r}."
        refuse(frame[exposure], is_empty & (counts > 0), "is 0 beside an event", remedy)
        count = records.people @ is_empty
        said = f"Left out: {count:,.0f} records with no exposure and no events."
        notes.append(LeftOut.of(said, Counted(count, records.head_count, {"no exposure": count})))
    kept = np.flatnonzero(~is_empty)
    people = "Records" if sample.nouns.people == Nouns().people else sample.nouns.people
    nouns = Nouns(people, column=outcome, is_count=True)
    records = replace(records, event=counts > 0, nouns=nouns).take(kept)
    read = CountOutcome(records, counts[kept].astype(int), exposures[kept], exposure)
    return frame.iloc[kept], read


# Presentation


def _conventions(fit: Fit) -> list[Note]:
    records, solution, checks = fit.records, fit.solution, count_checks(fit)
    notes: list[Note] = []
    if np.isfinite(checks.dispersion) and not fit.imputed:  # it needs more counts than terms
        notes.append(
            Footnote(
                f"Pearson's X² / df is {checks.dispersion:.2f}. {checks.zeros_seen:,.0f} counts "
                f"are 0, and the model expects {checks.zeros_expected:,.0f}."
            )
        )
    if not records.has_design:
        source = "are robust" if solution.is_robust else "come from the information matrix"
        notes.append(Method(f"Standard errors {source}."))
    is_poisson = fit.family.name == "poisson"
    if is_poisson and not solution.is_robust and checks.dispersion > _OVERDISPERSED:
        notes.append(
            caution(
                "The counts vary more than Poisson's do, so confidence intervals are too narrow.",
                advice="Use distribution='negative binomial' (--model negative-binomial).",
                harm=Harm.INTERVAL,
            )
        )
    return notes


def _too_few_counts(fit: Fit) -> list[Note]:
    """For a fit that estimates the counts' variance, by α or from its residuals."""
    counts = fit.records.head_count
    if fit.records.has_design or counts - len(fit.solution.estimates.names) >= FEW_CLUSTERS:
        return []
    return [
        caution(
            f"With only {counts:,.0f} counts, their variance is poorly known, and confidence "
            "intervals are too narrow.",
            advice="Use finer rows, such as months in place of years.",
            harm=Harm.INTERVAL,
        )
    ]
