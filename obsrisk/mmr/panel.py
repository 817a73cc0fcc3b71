"""A checked panel of countries and years."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.adapters.gee import GeeFit, GeeJob
from obsrisk.core.arrays import Array, ratio
from obsrisk.core.columns import find, numbers, refuse
from obsrisk.core.groups import levels_of
from obsrisk.core.inference.intervals import difference_se, normal_p, standard_errors
from obsrisk.core.inference.variance import Clusters
from obsrisk.core.options import Names, as_list, quantity
from obsrisk.core.records.bias import MOST_STANDARD_ERRORS
from obsrisk.core.records.design import FEW_CLUSTERS
from obsrisk.core.records.left_out import BY_CHANCE, complete_rows
from obsrisk.core.records.thin import EVERYBODY, few_clusters_notes
from obsrisk.core.regression import refuse_collinear
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError, choose, listed
from obsrisk.files import limits
from obsrisk.notes import Assumption, Harm, Method, Note, caution
from obsrisk.wording import Wording

INTERCEPT = "Intercept"
_FEWEST_COMPARED = 5  # rows
VarianceFamily = Literal["negative binomial", "poisson", "gamma", "tweedie"]
WorkingCorrelation = Literal["independence", "exchangeable", "unstructured"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Panel:
    """A GEE's arrays and options, with the user's names for them."""

    job: GeeJob
    outcome: str
    time: str | None
    cluster_names: list[Any]
    notes: tuple[Note, ...]
    wording: Wording

    @property
    def predictors(self) -> list[str]:
        return list(self.job.x.columns[1:])

    def using(self, predictors: list[str]) -> Self:
        """The panel with fewer predictors."""
        return replace(self, job=replace(self.job, x=self.job.x[[INTERCEPT, *predictors]]))

    def fit(self, without: Array | None = None, start: Array | None = None) -> GeeFit:
        """The GEE, perhaps ``without`` the rows of some clusters."""
        fit = self.job.fit(without, start)
        if fit is None:
            raise InputError(
                f"The fit with {self.job.correlation} correlation does not converge to a valid "
                "answer. Use fewer predictors, or correlation='independence'."
            )
        return fit

    def method_note(self) -> Note:
        job = self.job
        details = {
            "negative binomial": f" (alpha {job.alpha:g})",
            "tweedie": f" (power {job.power:g})",
        }
        return Method(
            f"GEE with {job.family}{details.get(job.family, '')} variance, a log link and "
            f"{job.correlation} correlation: {len(job.y):,} rows in {len(self.cluster_names):,} "
            "clusters. Standard errors are robust, with no small-sample correction."
        )


def read_panel(
    data: pd.DataFrame,
    *,
    outcome: str,
    predictors: Names,
    cluster: str,
    time: str | None,
    family: str,
    correlation: str,
    alpha: float,
    power: float,
    drop_missing: bool,
) -> Panel:
    data = as_frame(data)
    notes = source_notes(data)
    family = "negative binomial" if family == "nb" else family
    family = choose("family", family, get_args(VarianceFamily))
    correlation = choose("correlation", correlation, get_args(WorkingCorrelation))
    names = list(dict.fromkeys(find(data, name) for name in as_list(predictors)))
    cluster = find(data, cluster)
    time = None if time is None else find(data, time)
    outcome = find(data, outcome)
    if not 0 < len(names) <= limits.TERMS or {outcome, INTERCEPT} & set(names):
        raise InputError(f"Name 1 to {limits.TERMS} predictors, without the outcome.")
    if not 1 <= quantity("power", power) <= 3:
        raise InputError(f"The Tweedie power must be from 1 to 3, not {power}.")
    alpha = quantity("alpha", alpha, positive=True)

    kept = complete_rows(data, [cluster, *as_list(time), outcome, *names], drop_missing, notes)
    notes += _unlike_the_rest_notes(data, outcome, cluster, kept)
    data = data[kept]
    y = numbers(data, outcome)
    refuse(data[outcome], y == 0, "is zero", "A ratio must be above 0; is 0 a missing value?")
    clusters, cluster_names = levels_of(data[cluster], notes, most=limits.PLACES)
    _check_cluster_sizes(clusters, cluster_names)
    x = _read_predictors(data, names, len(cluster_names))
    waves = np.zeros(len(y), dtype=int)
    if correlation == "unstructured":
        waves = _read_waves(data, cluster, time, notes)

    if correlation != "independence" and len(cluster_names) == len(y):
        correlation = "independence"
        notes.append(
            Assumption("Each cluster has one row, so there is no correlation to estimate.")
        )
    if len(cluster_names) < FEW_CLUSTERS:
        notes.append(
            caution(
                f"With under {FEW_CLUSTERS} clusters, robust standard errors are too small.",
                advice="Add countries, or rely on the validation.",
                harm=Harm.INTERVAL,
            )
        )
    else:
        units = replace(Clusters.independent(clusters), are_named=True)
        notes += few_clusters_notes(units, np.ones(len(y)), [EVERYBODY])
    job = GeeJob(
        y=y,
        x=x,
        clusters=clusters,
        waves=waves,
        family=family,
        correlation=correlation,
        alpha=alpha,
        power=power,
    )
    return Panel(
        job=job,
        outcome=outcome,
        time=time,
        cluster_names=cluster_names,
        notes=tuple(notes),
        wording=source_wording(data),
    )


def _check_cluster_sizes(clusters: Array, names: list[Any]) -> None:
    """A GEE's work grows with the square of a cluster's rows."""
    sizes = np.bincount(clusters)
    if sizes.max() > limits.ROWS_OF_A_CLUSTER:
        raise InputError(
            f"The cluster {listed([names[sizes.argmax()]])} has {sizes.max():,} rows, past the "
            f"limit of {limits.ROWS_OF_A_CLUSTER:,}. Give one row for each place and survey."
        )


def _unlike_the_rest_notes(
    data: pd.DataFrame, outcome: str, cluster: str, kept: Array
) -> list[Note]:
    """A caution if dropping rows moves the mean log of the outcome, and not by chance."""
    values = pd.to_numeric(data[outcome].astype(object), errors="coerce").to_numpy(dtype=float)
    is_known = values > 0
    dropped = ~kept[is_known]
    if dropped.sum() < _FEWEST_COMPARED or dropped.all():
        return []
    logs = np.log(values[is_known])
    clusters = Clusters.independent(pd.factorize(data[cluster], use_na_sentinel=False)[0][is_known])
    shares = np.column_stack([np.ones(len(logs)) / len(logs), ~dropped / (~dropped).sum()])
    means = logs @ shares
    covariance = clusters.covariance(shares * (logs[:, None] - means))
    shift, se = abs(means[1] - means[0]), standard_errors(covariance)[1]
    p_value = normal_p(ratio(shift, difference_se(covariance, reference=0)[1]))
    if not (shift > MOST_STANDARD_ERRORS * se and p_value < BY_CHANCE):
        return []
    of_all, of_kept = np.exp(means)
    return [
        caution(
            "The rows that were dropped are unlike the rest: leaving them out moves the geometric "
            f"mean of {mention.column(outcome)} from {of_all:.3g} to {of_kept:.3g}. The model "
            "describes only places like those with every predictor."
        )
    ]


def _read_predictors(data: pd.DataFrame, names: list[str], cluster_count: int) -> pd.DataFrame:
    x = pd.DataFrame({name: numbers(data, name, signed=True) for name in names})
    for name in names:
        if x[name].nunique() == 1:
            raise InputError(f"Predictor {name!r} is constant. Leave it out.")
    if cluster_count < len(names) + 3:
        raise InputError(
            f"{cluster_count} clusters are too few for {len(names)} predictors. Use fewer "
            "predictors or more countries."
        )
    refuse_collinear((x - x.mean()).to_numpy(), names)
    x.insert(0, INTERCEPT, 1.0)
    return x


def _read_waves(data: pd.DataFrame, cluster: str, time: str | None, notes: list[Note]) -> Array:
    """The distinct times, numbered from 0."""
    if time is None:
        raise InputError("An unstructured correlation needs the column of years as time=.")
    waves, _ = levels_of(data[time], notes, most=limits.TERMS)
    remedy = "An unstructured correlation needs one row for each cluster and time."
    refuse(data[time], data.duplicated([cluster, time]), "repeats in a cluster", remedy)
    return waves
