"""How much groups differ, in the measures that papers report."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize, special

from obsrisk import mention
from obsrisk.core.arrays import Array, ratio, root
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import chi_square, log_ci, with_ci, z_value
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.fitting.groups import FEWEST_GROUPS, SharedGroups, Variation
from obsrisk.models.fitting.solution import Fit
from obsrisk.notes import Footnote, Harm, Method, Note, caution
from obsrisk.rounding import p_phrase, p_value_text
from obsrisk.tables.plan import Counts, EstimateColumn, Levels, Plan, Words
from obsrisk.wording import Wording

_STEP = 1e-6
_PRECISION = 1e-6  # of a profile's limits
_LARGEST_NORMAL_VARIANCE = 16
_WELL_KNOWN = 1 / 3  # a standard error, as a share of the variance
_VARIANCES_TRIED = (0.06, 0.25, 1, 4, 16, 64)
_FEWEST_SPARE_GROUPS = 30  # beyond the terms that describe groups
_MOSTLY_BETWEEN = 0.8  # the share of a term's variance
_COLUMNS = ["quantity", "estimate", "se", "lower", "upper"]
VARIATION_WORDS = {
    "variance": "Variance",
    "kendalls_tau": "Kendall's tau within a group",
    "icc": "Intraclass correlation",
    "median_odds_ratio": "Median odds ratio",
    "median_hazard_ratio": "Median hazard ratio",
    "median_rate_ratio": "Median rate ratio",
    "proportional_change_in_variance": "Share of the variance that the covariates explain",
    "lr_chi2": "Likelihood-ratio statistic for no variance",
    "p_value": "Its p-value",
}

# Arithmetic


def kendalls_tau(theta: Any) -> Any:
    """The rank correlation of two lives that share a gamma frailty: θ / (θ + 2)."""
    return 1 - 2 / (theta + 2)  # in this form, an infinite limit gives 1


def intraclass_correlation(within: float, variance: Any) -> Any:
    """σ² / (σ² + the variance within a group), which on the scale of the logit is π² / 3."""
    return 1 - within / (variance + within)  # in this form, an infinite limit gives 1


def nested_correlations(within: float, variances: Array) -> Array:
    """Of two people in one outer group, σ²₁ / T, and in one inner group, (σ²₁ + σ²₂) / T."""
    total = variances.sum() + within
    return np.cumsum(variances) / total


def median_ratio(variance: Any) -> Any:
    """The median ratio of the higher to the lower of two groups: exp(√(2 σ²) Φ⁻¹(0.75))."""
    with np.errstate(over="ignore"):
        return np.exp(np.sqrt(2 * variance) * special.ndtri(0.75))


def proportional_change(variance: float, with_no_covariates: float) -> float:
    """1 − σ² / the empty model's σ², which may be negative."""
    return 1 - variance / with_no_covariates if with_no_covariates else np.nan


def boundary_p_value(gain: float) -> float:
    """Half that of a chi-square on 1 degree of freedom, since a variance cannot be negative."""
    return chi_square(2 * max(gain, 0), 1).p_value / 2


def profile_ci(variation: Variation, confidence: float) -> tuple[float, float]:
    """The variances at which the profile log likelihood is z² / 2 below its maximum.

    The lower limit is 0 if that is not ruled out, and the upper infinite if none that can be
    fitted is.
    """
    z = z_value(confidence)
    best, *tried = np.sqrt([variation.variance, *_VARIANCES_TRIED])

    @cache
    def beyond_the_limit(sigma: float) -> float:
        """The root of the likelihood-ratio statistic, less z. It is nearly a line in σ."""
        if sigma == best:
            return -z
        gain = variation.gain_at(sigma**2) if sigma else 0
        return float(root(2 * (variation.gain - gain))) - z

    def crossing(start: float, end: float) -> float:
        return float(optimize.brentq(beyond_the_limit, start, end, rtol=_PRECISION) ** 2)

    lower = crossing(0, best) if beyond_the_limit(0) > 0 else 0.0
    with suppress(InputError):
        for inside, beyond in pairwise([best, *(one for one in tried if one > best)]):
            if beyond_the_limit(beyond) > 0:
                return lower, crossing(inside, beyond)
    return lower, np.inf


def variance_ci(variation: Variation, confidence: float) -> Array:
    """From the variance's log. Where the data say little of it, that lower limit is too high.

    So the profile then takes its place, unless weights have left the model without a likelihood.
    """
    is_well_known = variation.variance > 0 and variation.se < _WELL_KNOWN * variation.variance
    if variation.has_likelihood and not is_well_known:
        with suppress(InputError):  # a fit at a lesser variance has no maximum
            return np.array(profile_ci(variation, confidence))
    return np.array(log_ci(np.float64(variation.variance), variation.se, confidence))


def share_between_groups(x: Array, people: Array, groups: SharedGroups) -> Array:
    """The share of each column's variance that lies between groups, and not within them."""
    centred = x - np.average(x, axis=0, weights=people)
    group_totals = groups.total(people[:, None] * centred)
    group_sizes = groups.total(people)[:, None]
    squares_between = ratio(group_totals**2, group_sizes, otherwise=0).sum(axis=0)
    squares_in_all = people @ centred**2
    return squares_between / squares_in_all


def _delta_se(measure: Callable[[Any], Any], variation: Variation) -> float:
    """A measure's standard error, the variance's times the measure's slope. There is none at 0."""
    if not variation.variance:
        return np.nan
    above, below = measure(variation.variance * np.array([1 + _STEP, 1 - _STEP]))
    return variation.se * (above - below) / (2 * _STEP * variation.variance)


def _measures(fit: Fit, variation: Variation) -> dict[str, Callable[[Any], Any]]:
    """The measures rise with the variance, so their confidence limits are its own, transformed."""
    if variation.groups.kind == "gamma":
        return {"variance": np.asarray, "kendalls_tau": kendalls_tau}
    within = fit.family.latent_variance
    of_icc = {} if within is None else {"icc": partial(intraclass_correlation, within)}
    return {"variance": np.asarray, **of_icc, f"median_{fit.ratio_name}": median_ratio}


def measures_of_variation(fit: Fit) -> list[pd.DataFrame]:
    """For each level of groups, a table of its variance and of the measures made from that."""
    variations, tables = fit.solution.variations, []
    for variation in variations:
        variance, ci = np.float64(variation.variance), variance_ci(variation, fit.confidence)
        rows = [
            (name, float(measure(variance)), _delta_se(measure, variation), *measure(ci))
            for name, measure in _measures(fit, variation).items()
        ]
        tables.append(pd.DataFrame(rows, columns=_COLUMNS).set_index("quantity"))
    if len(variations) > 1 and (within := fit.family.latent_variance):
        correlations = _variances(variations).transformed(
            partial(nested_correlations, within), range(len(tables))
        )
        of_levels = correlations.table(fit.confidence, "logit").replace({"se": {0: np.nan}})
        for place, table in enumerate(tables):
            table.loc["icc"] = of_levels.loc[place]
    return [table.reset_index() for table in tables]


def _variances(variations: Sequence[Variation]) -> Estimates:
    """The two levels' variances together. One that is at 0 is taken as known."""
    outer, inner = variations
    covariance = np.diag(np.nan_to_num([outer.se, inner.se]) ** 2)
    if outer.variance and inner.variance:
        covariance[0, 1] = covariance[1, 0] = outer.with_other_level
    return Estimates.normal(["outer", "inner"], [outer.variance, inner.variance], covariance)


# The results


def variation_result(fit: Fit, notes: Sequence[Note], wording: Wording) -> Result:
    variations = fit.solution.variations
    has_change = variations[0].groups.kind == "normal" and fit.terms.names
    empty = fit.model.fit(fit.terms.only([]), alone=True).variations if has_change else ()
    rows = []
    for place, measures in enumerate(measures_of_variation(fit)):
        variation, own = variations[place], list(measures.itertuples(index=False))
        if empty:
            change = proportional_change(variation.variance, empty[place].variance)
            own.append(("proportional_change_in_variance", change))
        if variation.has_likelihood:
            own += [("lr_chi2", 2 * variation.gain), ("p_value", boundary_p_value(variation.gain))]
        level = f": {variation.groups.name}" if len(variations) > 1 else ""
        rows += [(quantity + level, *numbers) for quantity, *numbers in own]
    return Result(
        title="Variation between groups",
        notes=[*notes, *variation_notes(variations)],
        _table=pd.DataFrame(rows, columns=_COLUMNS),
        _presentation=Presentation(tabulate=partial(_plan, fit.confidence), wording=wording),
    )


def group_ratios_result(fit: Fit, notes: Sequence[Note], wording: Wording) -> Result:
    records, variations, tables = fit.records, fit.solution.variations, []
    for variation in variations:
        groups = variation.groups
        of_level = {"level": groups.name} if len(variations) > 1 else {}
        columns = {
            "group": groups.labels,
            "people": groups.total(records.people * records.is_last),
            "deaths": groups.deaths,
            "ratio": variation.ratios,
        }
        tables.append(pd.DataFrame(of_level | columns))
    said = Footnote("Each ratio is drawn towards 1, the more so the less its group's records say.")
    return Result(
        title=f"Each group's {fit.ratio_words}",
        notes=[*notes, said],
        _table=pd.concat(tables, ignore_index=True),
        _presentation=Presentation(tabulate=partial(_plan_of_groups, fit), wording=wording),
    )


# Presentation


def variation_notes(variations: Sequence[Variation]) -> list[Note]:
    """What was found of each level, and how."""
    notes: list[Note] = []
    for variation in variations:
        groups = variation.groups
        what = "gamma frailty" if groups.kind == "gamma" else "normal random intercept"
        test = f"; {p_phrase(boundary_p_value(variation.gain))}" * variation.has_likelihood
        found = f"has the variance {variation.variance:.3g} (SE {variation.se:.2g}{test})."
        if not variation.variance:
            fit = "the plain fit" if len(variations) == 1 else "the fit without them"
            found = (
                f"has a variance of 0, its boundary, so this is {fit}. That does not show the "
                "groups to be alike."
            )
        elif variation is variations[-1]:
            found += " Ratios compare people of one group."
        of_groups = f"{groups.count:,} groups of {mention.column(groups.name)}"
        notes.append(Footnote(f"The {what} of {of_groups} {found}"))
    return [*notes, *variance_methods(variations)]


def variance_methods(variations: Sequence[Variation]) -> list[Note]:
    if not variations:
        return []
    if not variations[0].has_likelihood:
        return [
            Method(
                "The confidence interval of a variance between groups comes from its log, with a "
                "design-based standard error. A weighted likelihood gives no test of it."
            )
        ]
    return [
        Method(
            "A variance between groups is tested by the likelihood ratio, with the p-value halved. "
            "Its confidence interval comes from its log or, if it is under three standard errors "
            "from 0, from its profile likelihood."
        )
    ]


def group_covariate_notes(fit: Fit) -> list[Note]:
    """A caution for the covariates of the groups themselves, if those are few.

    Such a ratio rests on as many observations as there are groups, and its normal confidence
    interval takes their variance as known.
    """
    groups, terms = fit.rows.groups, fit.terms
    if groups is None or groups.count < FEWEST_GROUPS:  # which has its own caution
        return []
    of_groups = share_between_groups(terms.x, fit.records.people, groups) > _MOSTLY_BETWEEN
    if not of_groups.any() or groups.count - 1 - of_groups.sum() >= _FEWEST_SPARE_GROUPS:
        return []
    names = [block.name for block, places in terms.places.items() if of_groups[places].any()]
    return [
        caution(
            f"The {groups.count} groups of {mention.column(groups.name)} are too few for what "
            f"describes a whole group ({mention.columns(names)}), whose confidence intervals and "
            "p-values are too optimistic.",
            advice="Report the number of groups beside them.",
            harm=Harm.INTERVAL,
        )
    ]


def large_variance_notes(variations: Sequence[Variation]) -> list[Note]:
    return [
        caution(
            f"The groups of {mention.column(variation.groups.name)} differ so much that the "
            "quadrature is rough.",
            advice="Use larger groups, or give them as the design's clusters instead.",
        )
        for variation in variations
        if variation.groups.kind == "normal" and variation.variance > _LARGEST_NORMAL_VARIANCE
    ]


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    quantity, _, level = zip(*(name.partition(": ") for name in table["quantity"]), strict=True)
    rows = table.assign(quantity=quantity)
    rows["instead"] = rows["estimate"].where(rows["quantity"] == "p_value").map(p_value_text)
    rows["quantity"] = rows["quantity"].map(VARIATION_WORDS)
    heading, ci = with_ci("Estimate", confidence), ("lower", "upper")
    estimates = EstimateColumn(
        "estimate", heading, ci, decimals=2, unit="quantity", instead="instead"
    )
    under = [name and wording.variable(name) for name in level]
    return Plan(rows, [Words("quantity", "Measure"), estimates], under=under)


def _plan_of_groups(fit: Fit, table: pd.DataFrame, wording: Wording) -> Plan:
    columns = [
        Levels("group", "Group"),
        Counts("people", fit.nouns.people),
        Counts("deaths", fit.nouns.heading),
        EstimateColumn("ratio", fit.ratio_words.capitalize(), decimals=2),
    ]
    under = list(map(wording.variable, table.get("level", ())))
    return Plan(table, columns, under=under)
