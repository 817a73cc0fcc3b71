"""How an outcome is spread from the poorest to the richest.

A person's rank r runs from 0 to 1, and ties share one. The outcome y is 0 or 1, with the mean μ.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from obsrisk import mention
from obsrisk.core.arrays import Array, mid_ranks, sum_from_end
from obsrisk.core.cohort.any_outcome import sample_with_outcome
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.columns import find
from obsrisk.core.groups import named_levels
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.records.design import SurveyDesign, as_sampled
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.records.records import Records
from obsrisk.core.records.thin import EVERYBODY, thin_design_notes, thin_notes
from obsrisk.core.result import Charts, Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.death_before import outcome_words, yes_or_no
from obsrisk.models.equity.ranks import read_ranks
from obsrisk.models.fitting.links import Logit
from obsrisk.models.fitting.newton import maximise
from obsrisk.models.terms.terms import with_intercept
from obsrisk.notes import Footnote, Harm, Method, Note, carried, caution
from obsrisk.plots.forest import Forest
from obsrisk.plots.series import Series, SeriesChart, visible_steps
from obsrisk.survival.describing.association import outcome_by_level
from obsrisk.tables.plan import Counts, EstimateColumn, Labelled, Plan, Statistics, Words
from obsrisk.wording import Wording, capitalised, in_a_sentence

_LINEAR = ["mean", "concentration_index", "erreygers", "wagstaff", "slope_index", "relative_index"]
_LOGISTIC = ["slope_index_logistic", "relative_index_logistic"]
_FIFTHS = ["Lowest fifth", "Second fifth", "Middle fifth", "Fourth fifth", "Highest fifth"]
_FEWEST_EVENTS = 20

# Arithmetic


def concentration_index(mean: float, covariance_with_rank: float) -> float:
    """C = 2 cov(y, r) / μ. Below 0, the outcome is commoner among the poor."""
    return 2 * covariance_with_rank / mean


def linear_indices(moments: Array) -> list[float]:
    """From μ, cov(y, r) and var(r). The slope s is that of a line, from rank 0 to rank 1."""
    mean, with_rank, of_rank = moments
    concentration = concentration_index(mean, with_rank)
    erreygers, wagstaff = 4 * mean * concentration, concentration / (1 - mean)
    slope = with_rank / of_rank
    at_top, at_bottom = mean + slope / 2, mean - slope / 2
    relative = at_top / at_bottom if min(at_top, at_bottom) > 0 else np.nan
    return [mean, concentration, erreygers, wagstaff, slope, relative]


def logistic_indices(coefficients: Array) -> list[float]:
    """The difference and the ratio of a logistic curve's risks at ranks 1 and 0."""
    at_bottom, at_top = special.expit(np.cumsum(coefficients))
    return [at_top - at_bottom, at_top / at_bottom]


def influence_on_mean(values: Array, in_rank: Array, ranks: Array, shares: Array) -> Array:
    """Each row's influence on the mean of some values, whose slopes in the rank are ``in_rank``.

    A row adds its own value. It also raises the rank of all above it, and lowers that of the rest.
    """
    _, place = np.unique(ranks, return_inverse=True)
    at_each_rank = np.bincount(place, shares * in_rank)
    of_those_above = (sum_from_end(at_each_rank) - at_each_rank / 2)[place]
    through_ranks = of_those_above - (shares * in_rank) @ ranks
    return shares * (values - shares @ values + through_ranks)


def moments_of(ranks: Array, records: Records) -> Estimates:
    """μ, cov(y, r) and var(r). The mean rank is always a half."""
    y, centred, shares = records.event * 1.0, ranks - 0.5, records.weight / records.weight.sum()
    with_slopes = [(y, np.zeros_like(y)), (y * centred, y), (centred**2, 2 * centred)]
    means = [shares @ values for values, _ in with_slopes]
    influence = np.column_stack([influence_on_mean(*pair, ranks, shares) for pair in with_slopes])
    return Estimates.normal(range(3), means, as_sampled(records).covariance(influence))


def logistic_curve(ranks: Array, records: Records) -> Estimates:
    """The intercept and slope of the outcome's log odds on the rank."""
    shares, names = records.weight / records.weight.sum(), ["Intercept", "rank"]
    likelihood_at = partial(Logit, records.event, records.relative_weight, with_intercept(ranks))
    maximum = maximise(likelihood_at, np.zeros(2), names, str)
    residual = maximum.likelihood.slope(0)
    in_rank = maximum.likelihood.curvature(0, 0) * maximum.parameters[1]  # of that residual
    scores = [(residual, in_rank), (residual * ranks, residual + in_rank * ranks)]
    on_scores = np.column_stack([influence_on_mean(*pair, ranks, shares) for pair in scores])
    influence = records.head_count * on_scores @ maximum.inverse_information
    return Estimates.normal(names, maximum.parameters, as_sampled(records).covariance(influence))


def concentration_curve(ranks: Array, records: Records) -> tuple[Array, Array]:
    """From the poorest up, the cumulative shares of the people and of the outcome."""
    _, place = np.unique(ranks, return_inverse=True)
    totals = (np.bincount(place, records.weight * counted) for counted in (1, records.event))
    people, events = (np.append(0, np.cumsum(total) / total.sum()) for total in totals)
    return people, events


# The public function


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Inequality(Result):
    """The indices of ``inequality``.

    Attributes
    ----------
    groups : Result
        The outcome at each level of the rank, or in each fifth of a score. Its columns are
        ``level``, the unweighted ``n`` and ``events``, the level's ``share`` of the people and
        mean ``rank``, and the outcome's ``estimate``, ``se``, ``lower`` and ``upper``.
    """

    groups: Result


def inequality(
    data: Cohort | pd.DataFrame,
    rank: str = "wealth",
    *,
    outcome: str | None = None,
    before: float | None = None,
    age_at_end: str | None = None,
    order: Sequence[Any] | None = None,
    event_value: Any = None,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Inequality:
    """The gap between rich and poor in a yes-or-no outcome.

    Parameters
    ----------
    data : Cohort or DataFrame
        The records. Ranks are among the rows analysed, and standard errors allow for that.
    rank : str
        The column that ranks people, from the poorest: numbers, ordered categories, or the usual
        words for wealth or education.
    outcome, before, age_at_end : optional
        The outcome, as in ``logistic``.
    order : list, optional
        The levels of ``rank`` from the poorest, if their order is not known.
    event_value, design, frequency, drop_missing, confidence : optional
        As in ``logistic``.

    Returns
    -------
    Inequality
        The columns ``quantity``, ``estimate``, ``se``, ``lower`` and ``upper``. The quantities are

        - "mean", the share with the outcome;
        - "concentration_index", and its corrections for a yes or no, "erreygers" and "wagstaff";
        - "slope_index" and "relative_index": the difference and ratio of the richest to the poorest
          person, on a straight line;
        - "slope_index_logistic" and "relative_index_logistic": the same on a logistic curve.

        Its plots are the "concentration" curve, and the outcome in the "groups".

    References
    ----------
    O'Donnell and others (2008), Analyzing Health Equity Using Household Survey Data.

    Examples
    --------
    >>> children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    >>> gap = ob.inequality(children, "wealth", outcome="facility_delivery")
    >>> gap.table["quantity"].tolist()[:3], len(gap.groups.table)
    (['mean', 'concentration_index', 'erreygers'], 5)
    """
    sample = sample_with_outcome(
        data, outcome, event_value, design=design, frequency=frequency, drop_missing=drop_missing
    )
    check_confidence(confidence)
    notes, name = list(sample.notes), find(sample.data, rank)
    frame, records = yes_or_no(sample, [name], notes, before=before, age_at_end=age_at_end)
    values, levels = read_ranks(frame[name], order, notes)
    ranks = mid_ranks(values, records.weight)
    notes += _few_events_notes(records)

    indices = [moments_of(ranks, records).transformed(linear_indices, _LINEAR)]
    with suppress(InputError):  # the rank parts the outcomes wholly
        indices.append(logistic_curve(ranks, records).transformed(logistic_indices, _LOGISTIC))
    table = pd.concat(_with_limits(one, confidence) for one in indices)
    table = table.reindex([*_LINEAR, *_LOGISTIC]).rename_axis("quantity").reset_index()

    of_groups = carried(notes)
    groups = _groups(name, values, levels, ranks, records, confidence, of_groups)
    display = _InequalityDisplay(name, levels, sample.nouns, confidence)
    what = f"{outcome_words(sample, before)}, by {in_a_sentence(sample.wording.variable(name))}"
    of_levels: Charts = {"groups": partial(display.forest, groups)}
    return Inequality(
        title=f"Inequality in {what}",
        notes=[*notes, *display.conventions(table)],
        groups=Result(
            title=capitalised(what),
            notes=of_groups,
            _table=groups,
            _presentation=Presentation(of_levels, display.plan_of_groups, sample.wording),
        ),
        _table=table,
        _presentation=Presentation(
            {"concentration": partial(display.curve, ranks, records), **of_levels},
            display.plan,
            sample.wording,
        ),
    )


def _with_limits(indices: Estimates, confidence: float) -> pd.DataFrame:
    """A share's confidence interval is from its logit, and a ratio's from its log."""
    links = {"mean": "logit", "relative_index": "log", "relative_index_logistic": "log"}
    each = enumerate(indices.names)
    return pd.concat(
        indices.take([at]).table(confidence, links.get(name, "identity")) for at, name in each
    )


def _few_events_notes(records: Records) -> list[Note]:
    notes = thin_notes(records, [EVERYBODY], [])
    fewest = min(records.death_count, records.head_count - records.death_count)
    if fewest < _FEWEST_EVENTS:
        nouns = records.nouns
        so_many = nouns.so_many if fewest == records.death_count else nouns.so_many_others
        notes.append(
            caution(
                f"With only {so_many(fewest)}, the indices' confidence intervals are too narrow.",
                advice="Report the counts at each level beside them.",
                harm=Harm.INTERVAL,
            )
        )
    return notes


def _groups(
    name: str,
    values: Array,
    levels: list[Any],
    ranks: Array,
    records: Records,
    confidence: float,
    notes: list[Note],
) -> pd.DataFrame:
    level = values
    if not levels:
        fifths, level = np.unique((5 * ranks).astype(int), return_inverse=True)
        levels = [_FIFTHS[fifth] for fifth in fifths]
    notes += thin_design_notes(records, named_levels(name, level, levels))
    table = outcome_by_level(level, records, confidence).rename(columns={"deaths": "events"})
    weights = np.bincount(level, records.weight)
    table.insert(0, "level", list(map(str, levels)))
    table.insert(3, "share", weights / weights.sum())
    table.insert(4, "rank", np.bincount(level, records.weight * ranks) / weights)
    return table


# Presentation


@dataclass(frozen=True, eq=False)
class _InequalityDisplay:
    rank: str
    levels: list[Any]
    nouns: Nouns
    confidence: float

    def conventions(self, table: pd.DataFrame) -> list[Note]:
        ends = f"the lowest to the highest {mention.column(self.rank)}"
        if self.levels:
            lowest, highest = (mention.group({self.rank: self.levels[at]}) for at in (0, -1))
            ends = f"{lowest} to {highest}"
        index = table.set_index("quantity").loc["concentration_index"]
        found = "The data neither show nor rule out that either end has more."
        if index["lower"] > 0 or index["upper"] < 0:
            end = "higher" if index["lower"] > 0 else "lower"
            found = f"Here the {end} ranks have more."
        said = (
            f"Ranks run from {ends}. An index below 0, or a relative one below 1, means more "
            f"{self.nouns.events} at the lower ranks. {found}"
        )
        if table["estimate"].isna().any():
            said += " An index is blank where its line or curve leaves the possible risks."
        return [
            Footnote(said),
            Method(
                "A person's rank is the midpoint of their group's weighted share of those "
                "analysed. The slope and relative indices compare the top rank with the bottom, on "
                "a line or a logistic curve that is fitted to the ranks. Standard errors are by "
                "linearisation, and allow for the ranks' being estimated."
            ),
        ]

    def plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        per, gap = self.nouns.per, self.nouns.unit_of_a_gap
        shown = {
            "mean": (self.nouns.risk_heading, 1, per),
            "concentration_index": ("Concentration index", 3, 1),
            "erreygers": ("Erreygers's index", 3, 1),
            "wagstaff": ("Wagstaff's index", 3, 1),
            "slope_index": (f"Slope index, linear ({gap})", 1, per),
            "relative_index": ("Relative index, linear", 2, 1),
            "slope_index_logistic": (f"Slope index, logistic ({gap})", 1, per),
            "relative_index_logistic": ("Relative index, logistic", 2, 1),
        }
        words, decimals, factors = zip(*(shown[name] for name in table["quantity"]), strict=True)
        rows = table.assign(words=words, decimals=decimals)
        rows[["estimate", "lower", "upper"]] *= np.array(factors)[:, None]
        heading, ci = with_ci("Estimate", self.confidence), ("lower", "upper")
        estimates = EstimateColumn("estimate", heading, ci, decimals="decimals", unit="quantity")
        return Plan(rows, [Words("words", "Measure"), estimates])

    def _scaled(self, groups: pd.DataFrame) -> pd.DataFrame:
        return groups.assign(**self.nouns.per * groups[["estimate", "lower", "upper"]])

    def plan_of_groups(self, groups: pd.DataFrame, wording: Wording) -> Plan:
        labels = [wording.level(self.rank, level) for level in groups["level"]]
        rows = self._scaled(groups).assign(label=labels, share=100 * groups["share"])
        heading = with_ci(self.nouns.risk_heading, self.confidence)
        columns = [
            Labelled("label", wording.variable(self.rank)),
            Counts("n", self.nouns.people),
            Statistics("share", "Share (%)"),
            Counts("events", self.nouns.heading),
            EstimateColumn("estimate", heading, ("lower", "upper"), decimals=1),
        ]
        return Plan(rows, columns)

    def forest(self, groups: pd.DataFrame) -> Forest:
        labels = [{self.rank: level} for level in groups["level"]]
        rows = self._scaled(groups).assign(label=labels, variable=self.rank)
        heading = with_ci(self.nouns.risk_heading, self.confidence)
        return Forest(rows, heading, caption="each group, from the lowest rank")

    def curve(self, ranks: Array, records: Records) -> SeriesChart:
        people, events = concentration_curve(ranks, records)
        seen = visible_steps(people, events)
        return SeriesChart(
            series=[Series(100 * people[seen], 100 * events[seen], shape="joined")],
            xlabel=(
                f"Cumulative % of {self.nouns.people.lower()}, ranked by "
                f"{mention.column(self.rank)}"
            ),
            ylabel=f"Cumulative % of {self.nouns.events}",
            from_zero="xy",
            diagonal=True,
            caption=(
                "the concentration curve, which is above the diagonal if the lower ranks have more"
            ),
        )
