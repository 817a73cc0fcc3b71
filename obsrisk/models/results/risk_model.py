"""The result of every model of risk factors, and what a reader can ask of it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Self, TypeVar

import pandas as pd

from obsrisk.core.handle import Handle, behind
from obsrisk.core.inference.intervals import percent
from obsrisk.core.records.level_weights import checked_alpha
from obsrisk.core.regression import Regression
from obsrisk.core.result import Charts, Presentation, Result, Tabulate
from obsrisk.errors import InputError
from obsrisk.models.families import FINE_GRAY
from obsrisk.models.fitting.pooled import PooledFit, checked_rows_notes, pooling_notes
from obsrisk.models.fitting.sandwich import aic
from obsrisk.models.fitting.solution import Fit
from obsrisk.models.frailty.grouping import LEVEL_WEIGHTS, unscaled_notes, with_level_weights
from obsrisk.models.frailty.normal import quadrature_notes
from obsrisk.models.results.coefficients import crude_fits, model_table, with_columns_of
from obsrisk.models.results.performance import Performance, performance_result
from obsrisk.models.results.prediction import prediction_result
from obsrisk.models.results.ratios import COMPLETE, CRUDE, Ratios, effects_result
from obsrisk.models.results.side_by_side import side_by_side
from obsrisk.models.results.standardisation import standardised_result
from obsrisk.models.results.term_tests import likelihood_ratio_result, vif_result, wald_tests_result
from obsrisk.models.results.variation import (
    group_covariate_notes,
    group_ratios_result,
    large_variance_notes,
    variation_notes,
    variation_result,
)
from obsrisk.notes import ColumnKey, Footnote, Method, Note, carried
from obsrisk.survival.curves.competing import cause_specific_notes
from obsrisk.wording import Wording


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskModel(Regression, Handle[Ratios]):
    """A model of risk factors, as from ``logistic``, ``count_model`` or ``aft``.

    Of imputations, its ratios and risks are pooled, and its checks are of the complete rows.
    """

    _ratios: Ratios

    @property
    def aic(self) -> float | None:
        """Akaike's criterion, or None where there is no ``log_likelihood``."""
        solution = self._unpooled(".aic").solution
        if solution.log_likelihood is None:
            return None
        return aic(solution.log_likelihood, solution.penalty)

    def with_crude(self) -> Self:
        """The same model, with crude ratios beside the adjusted ones.

        Each covariate is fitted alone, to the same rows, with the same design, strata and frailty.
        Covariates that interact stay together.

        Returns
        -------
        RiskModel
            Its table gains ``crude_coef``, ``crude_se``, the crude ratio (such as
            ``crude_hazard_ratio``), ``crude_lower``, ``crude_upper`` and ``crude_p_value``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> "Crude hazard ratio" in str(ob.cox(cohort, ["sex", "multiple"]).with_crude())
        True
        """
        crude = crude_fits(self._ratios.fit)
        ratios = self._ratios.with_others(CRUDE, crude)
        method = Method("A crude ratio is from its covariate alone, on the adjusted model's rows.")
        return replace(
            self._showing(ratios),
            notes=[*self.notes, method],
            _table=with_columns_of(self._table, CRUDE, crude),
        )

    def styled(
        self,
        *,
        labels: Mapping[Any, str] | None = None,
        digits: int | None = None,
        per: Mapping[str, float | str] | None = None,
    ) -> Self:
        """The same model, displayed, saved and drawn with your own words, decimals and units.

        Its ``table`` does not change, and so stays per one unit of each measurement.

        Parameters
        ----------
        labels, digits : optional
            As for any result.
        per : dict, optional
            For a measurement, the amount that its ratio is shown for, in the column's own unit.
            Text such as "100 g" names that unit too, and converts nothing.

        Returns
        -------
        RiskModel
            Of the same kind.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> fit = ob.cox(cohort, ["mother_age"]).styled(per={"mother_age": "5 years"})
        >>> "Mother age, per 5 years" in str(fit)
        True
        """
        shown = self if per is None else self._showing(self._ratios.per(per))
        return Result.styled(shown, labels=labels, digits=digits)

    def _showing(self, ratios: Ratios) -> Self:
        charts = {**self._presentation.charts, **ratios.charts}
        presentation = replace(self._presentation, charts=charts, tabulate=_tabulate(ratios))
        return replace(self, _presentation=presentation, _ratios=ratios)

    def effects(
        self, variable: str | None = None, values: Any = None, *, against: Any = None
    ) -> Result:
        """Ratios within each level of an interaction, in each band of age, or along a spline.

        Parameters
        ----------
        variable : str, optional
            One covariate. By default, all.
        values : list, optional
            Its levels or values to compare. By default its levels, a spline's knots, or one unit.
        against : optional
            The level or value to compare them with. By default its reference, or its median.

        Returns
        -------
        Result
            The columns ``variable``, ``within``, ``level``, ``coef``, ``se``, ``p_value``, the
            ratio, ``lower`` and ``upper``. For a spline, ``plot`` draws its curve.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> fit = ob.cox(cohort, ["multiple"], interactions=[("multiple", "sex")])
        >>> fit.effects("multiple").table.query("level == '1'")["within"].tolist()
        ['sex: girl', 'sex: boy']
        """
        return effects_result(self._ratios.fit, variable, values, against, *self._inheritance())

    def predict(self, data: Any, *, at: float | Sequence[float] | None = None) -> Result:
        """The survival, the risk or the rate of people with given covariates.

        Parameters
        ----------
        data : DataFrame or dict
            A row for each, with every covariate and stratum of the model.
        at : float or sequence of float, optional
            Times. By default, round ones across the follow-up, if the model has times.

        Returns
        -------
        Result
            The rows, once for each time, with the columns ``time``, ``survival``, ``se``,
            ``lower`` and ``upper``. From ``logistic``, ``risk`` stands for the first two, and from
            ``count_model``, ``rate``. With groups, it is the average over them all.

        References
        ----------
        R's ``survfit`` of a ``coxph``, and ``predict`` of a ``glm``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> fit = ob.cox(cohort, ["multiple"])
        >>> fit.predict({"multiple": [0, 1]}, at=12).table["survival"].round(1).tolist()
        [0.9, 0.8]
        """
        return prediction_result(self._ratios.fit, data, at, *self._inheritance())

    def standardise(
        self,
        variable: str,
        *,
        at: float | Sequence[float] | None = None,
        exposed: Any = None,
        unexposed: Any = None,
    ) -> Result:
        """Adjusted risks, their difference and ratio, and the attributable fraction.

        Parameters
        ----------
        variable : str
            The covariate to set for everybody, while the others stay as they were observed.
        at : float or sequence of float, optional
            The time by which death is counted, if the model has times.
        exposed, unexposed : optional
            Its levels or values. By default, every other level is compared with the reference.

        Returns
        -------
        Result
            The columns ``time``, ``level``, ``quantity``, ``estimate``, ``se``, ``lower`` and
            ``upper``. The quantities are "risk_exposed", "risk_unexposed", "risk_observed",
            "risk_difference", "risk_ratio", "log_risk_ratio" and "attributable_fraction". From
            ``count_model``, "rate" stands for "risk". Its notes say what a causal reading assumes.

        References
        ----------
        Regression standardisation, as in Stata's ``margins`` with ``vce(unconditional)``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> risks = ob.cox(cohort, ["sex", "multiple"]).standardise("multiple", at=12)
        >>> risks.table["quantity"].tolist()[:3]
        ['risk_exposed', 'risk_unexposed', 'risk_observed']
        """
        fit = self._ratios.fit
        return standardised_result(fit, variable, at, exposed, unexposed, *self._inheritance())

    def wald_tests(self) -> Result:
        """Tests of each covariate, of each interaction, and of the form of splines and bands.

        Returns
        -------
        Result
            The columns ``term``, ``hypothesis``, ``statistic``, ``df`` and ``p_value``. A
            hypothesis is "no effect", "no interaction", "a straight line" or "the same at every
            age". With a design, the tests are design-based.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> ob.cox(cohort, [], splines={"mother_age": 4}).wald_tests().table["df"].tolist()
        [3, 2]
        """
        return wald_tests_result(self._ratios.fit, *self._inheritance())

    def likelihood_ratio_test(self, other: RiskModel) -> Result:
        """The test of this model against a larger or smaller one, on the same rows.

        Parameters
        ----------
        other : RiskModel
            One must be a simpler case of the other, and neither may have a design.

        Returns
        -------
        Result
            One row, with the columns ``statistic``, ``df`` and ``p_value``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> larger, smaller = ob.cox(cohort, ["sex", "region"]), ob.cox(cohort, ["sex"])
        >>> larger.likelihood_ratio_test(smaller).table["df"].item()
        3
        """
        if not isinstance(other, RiskModel):
            raise InputError(f"Give another fitted model, not a {type(other).__name__}.")
        notes = carried([*self.notes, *other.notes])
        return likelihood_ratio_result(self._ratios.fit, behind(other).fit, notes)

    def vif(self) -> Result:
        """Each term's variance inflation factor, which is 1 if it is unrelated to the others.

        Returns
        -------
        Result
            The columns ``term`` and ``vif``.

        Examples
        --------
        >>> cohort = ob.Cohort(ob.simulate.births(seed=1), time="months", event="died")
        >>> ob.cox(cohort, ["sex", "multiple"]).vif().table["vif"].round(2).tolist()
        [1.0, 1.0]
        """
        notes = [*carried(self.notes), *checked_rows_notes(self._ratios.fit)]
        return vif_result(self._checked, notes, self._presentation.wording)

    def performance(self, new_rows: Any = None) -> Performance:
        """How well a model of a yes or no tells people apart, and how well it fits.

        Parameters
        ----------
        new_rows : Cohort or DataFrame, optional
            Other people, with the covariates and the outcome, on whom to validate the model.

        Returns
        -------
        Performance
            The columns ``quantity``, ``estimate``, ``se``, ``lower`` and ``upper``, and the plots
            "roc" and "calibration". The quantities are

            - "auc" and "brier";
            - "youden_cut", the risk that best parts the outcomes, with its "sensitivity" and
              "specificity";
            - the test of fit's "statistic", "df" and "p_value". It is Hosmer and Lemeshow's or,
              with a design, groups or risk ratios, the link test;
            - on new rows, the "calibration_slope" and "calibration_intercept".

            A count model has instead "dispersion", "zeros_seen" and "zeros_expected", and for the
            negative binomial "alpha", with the test that it is 0.

        References
        ----------
        DeLong's standard error, as in R's ``pROC``.

        Examples
        --------
        >>> births = ob.simulate.births(seed=1)
        >>> fit = ob.logistic(births, ["multiple", "mother_age"], outcome="died")
        >>> fit.performance().plot_kinds
        ('roc', 'calibration')
        """
        return performance_result(self._checked, new_rows, *self._of_checks())

    def by_alpha(self, alphas: Sequence[float] = (0, 0.25, 0.5, 0.75, 1)) -> Result:
        """With ``dhs.level_weights``, the model at several values of α, side by side.

        Parameters
        ----------
        alphas : sequence of float
            Each from 0 to 1.

        Returns
        -------
        Result
            As from ``compare_models``.

        Examples
        --------
        >>> children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
        >>> frame = pd.DataFrame({"stratum": children.data["stratum"].unique()}).assign(
        ...     census_clusters=900, households_per_cluster=120, households_taken=25
        ... )
        >>> weighted = ob.dhs.level_weights(children, frame, households=900_000, interviewed=9000)
        >>> fit = ob.logistic(weighted, ["sex"], outcome="facility_delivery", random="cluster")
        >>> fit.by_alpha([0, 1]).table["model"].unique().tolist()
        ['α = 0', 'α = 1']
        """
        fit = self._unpooled("by_alpha()")
        if fit.rows.level_weights is None:
            raise InputError(
                "This model has no level weights. Give it a cohort from dhs.level_weights."
            )
        fits = {}
        for alpha in map(checked_alpha, alphas):
            refitted = with_level_weights(fit, fit.rows.level_weights._replace(alpha=alpha))
            fits[f"α = {alpha:g}"] = replace(self._ratios, fit=refitted, beside={}).estimated()
        notes, wording = self._inheritance()
        notes = [note for note in notes if note.topic != LEVEL_WEIGHTS]
        return side_by_side(fits, notes, wording, with_change=False)

    @cached_property
    def variation(self) -> Result | None:
        """With ``frailty`` or ``random``, how much the groups differ. Otherwise None.

        Its columns are ``quantity``, ``estimate``, ``se``, ``lower`` and ``upper``. The quantities
        are "variance", its test's "lr_chi2" and "p_value", and

        - for a gamma frailty, "kendalls_tau";
        - for a random intercept, "icc" and "median_odds_ratio" (or that of hazards or rates), and
          the "proportional_change_in_variance" from a model with no covariates.

        With two levels each names its own, as in "variance: mother". With weights there is no test.
        """
        if not self._ratios.fit.rows.groups:
            return None
        return variation_result(self._unpooled(".variation"), *self._inheritance())

    @cached_property
    def group_ratios(self) -> Result | None:
        """With ``frailty`` or ``random``, what each group's hazard or odds is multiplied by.

        Its columns are ``group``, ``people``, ``deaths`` and ``ratio``, after any ``level``.
        """
        if not self._ratios.fit.rows.groups:
            return None
        return group_ratios_result(self._unpooled(".group_ratios"), *self._inheritance())

    def _behind(self) -> Ratios:
        return self._ratios

    def _unpooled(self, member: str) -> Fit:
        if isinstance(self._ratios.fit, PooledFit):
            raise InputError(
                f"{member} cannot be pooled over imputations. For it, fit the complete rows."
            )
        return self._ratios.fit

    @property
    def _checked(self) -> Fit:
        """The fit that a check is of."""
        fit = self._ratios.fit
        return fit.to_check() if isinstance(fit, PooledFit) else fit

    def _of_checks(self) -> tuple[list[Note], Wording]:
        notes, wording = self._inheritance()
        return [*notes, *checked_rows_notes(self._ratios.fit)], wording

    def _inheritance(self) -> tuple[list[Note], Wording]:
        """The notes and the labels that pass to a result built from this one."""
        clusters = self._ratios.fit.records.clusters
        notes = [*carried(self.notes), *(clusters.notes if clusters else ())]
        return notes, self._presentation.wording


_OF_FIRTH = Method(
    "The likelihood has Firth's penalty, and its profile gives confidence intervals and p-values."
)
R = TypeVar("R", bound=RiskModel)


def present_model(
    kind: type[R],
    fit: Fit,
    notes: Sequence[Note],
    wording: Wording,
    *,
    title: str | None = None,
    charts: Charts | None = None,
) -> R:
    """A fitted model as a result of this ``kind``, with any ``charts`` beyond its ratios'."""
    if fit.imputed:
        fit = PooledFit.of(fit, fit.imputed)
    solution, ratios, table = fit.solution, Ratios.of(fit), model_table(fit)
    if isinstance(fit, PooledFit) and fit.complete:
        ratios = ratios.with_others(COMPLETE, [fit.complete])
        table = with_columns_of(table, COMPLETE, [fit.complete])
    names = solution.estimates.names
    return kind(
        title=(title or fit.family.title) + _with_groups(fit) + _how_fitted(fit),
        notes=[*notes, *_conventions(fit)],
        log_likelihood=solution.log_likelihood,
        _table=table,
        _presentation=Presentation(ratios.charts | (charts or {}), _tabulate(ratios), wording),
        _backend=solution.backend,
        _covariance=pd.DataFrame(solution.estimates.covariance, index=names, columns=names),
        _ratios=ratios,
    )


def _with_groups(fit: Fit) -> str:
    """The end of a title."""
    groups = fit.rows.groups
    if groups is None:
        return ""
    if groups.kind == "gamma":
        return " with shared frailty"
    return ", with random intercepts at two levels" if groups.inner else ", with a random intercept"


def _how_fitted(fit: Fit) -> str:
    if isinstance(fit, PooledFit):
        return f", pooled over {len(fit.each)} imputations"
    return ", with Firth's penalty" if fit.is_penalised else ""


def _tabulate(ratios: Ratios) -> Tabulate:
    solution = ratios.fit.solution
    others = solution.estimates.take(solution.others(ratios.fit.terms))
    parts = [
        f"{name} {value:.4g} (SE {se:.3g})"
        for name, value, se in zip(others.names, others.values, others.se, strict=True)
    ]
    return partial(ratios.plan, footnotes=[f"{'; '.join(parts)}."] if parts else [])


def _conventions(fit: Fit) -> list[Note]:
    records, variations = fit.records, fit.solution.variations
    events = fit.nouns.so_many(fit.outcome.event_count)
    return [
        *quadrature_notes(fit.rows.groups),
        *large_variance_notes(variations),
        *unscaled_notes(fit.each[0] if isinstance(fit, PooledFit) else fit),
        *group_covariate_notes(fit),
        *([] if fit.family is FINE_GRAY else cause_specific_notes(records)),
        *([_OF_FIRTH] if fit.is_penalised else []),
        Footnote(f"{records.head_count:,.0f} records, {events}."),
        *(pooling_notes(fit) if isinstance(fit, PooledFit) else []),
        *variation_notes(variations),
        ColumnKey(f"{percent(fit.confidence)} confidence intervals are for the {fit.ratio_words}."),
    ]
