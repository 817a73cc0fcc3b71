"""Why two groups differ: Powers, Yoshioka and Yun's decomposition of a gap in risk.

R(g, β) is group g's mean fitted risk under the coefficients β. The gap between A and B is the sum
of composition, E = R(A, β_A) − R(B, β_A), and effects, C = R(B, β_A) − R(B, β_B).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from itertools import compress
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
from scipy import special

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.cohort.any_outcome import OfTable
from obsrisk.core.cohort.cohort import Cohort
from obsrisk.core.groups import place_of_level
from obsrisk.core.inference.estimates import Estimates
from obsrisk.core.inference.intervals import check_confidence, with_ci
from obsrisk.core.options import Names
from obsrisk.core.records.design import SurveyDesign
from obsrisk.core.records.nouns import Nouns
from obsrisk.core.regression import refuse_collinear
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.models.death_before import outcome_words
from obsrisk.models.equity.two_groups import TwoGroups, read_two_groups
from obsrisk.models.fitting.links import Logit
from obsrisk.models.fitting.newton import maximise
from obsrisk.models.terms.blocks import refuse_empty_cells, thin_cell_notes
from obsrisk.models.terms.covariates import Factor, Part
from obsrisk.models.terms.options import TermOptions
from obsrisk.models.terms.outcomes import BinaryOutcome
from obsrisk.models.terms.terms import Terms, make_terms, with_intercept
from obsrisk.notes import (
    Footnote,
    Harm,
    Method,
    Note,
    References,
    caution,
    warned,
    without_warnings,
)
from obsrisk.plots.forest import Forest
from obsrisk.rounding import estimate_text
from obsrisk.tables.plan import EstimateColumn, Labelled, Plan, Statistics
from obsrisk.wording import Wording

_INTERCEPT = Part("Intercept")
_PARTS = ("composition", "effects")
_STEADY = 2  # standard errors from 0

# Arithmetic


class SplitColumns(NamedTuple):
    """The columns among which the gap is shared, and the way to their coefficients."""

    parts: list[Part]
    x: Array
    from_fitted: Array

    @classmethod
    def of(cls, terms: Terms, *, normalise: bool) -> Self:
        """Normalised, each level has a column, and the intercept takes their mean coefficient."""
        fitted = np.eye(len(terms.names) + 1)
        parts, x, rows = [_INTERCEPT], [np.ones(len(terms.x))], [fitted[0]]
        for block, places in terms.places.items():
            [covariate] = block.covariates
            values, own = terms.values[covariate.name], fitted[np.add(places, 1)]
            if normalise and isinstance(covariate, Factor):
                own = np.vstack([np.zeros(len(fitted)), own])  # with 0 for the reference
                rows[0] = rows[0] + own.mean(axis=0)
                rows += list(own - own.mean(axis=0))
                parts += [Part(covariate.name, label) for label in covariate.levels.values()]
                x += [values == level for level in covariate.levels]
            else:
                rows += list(own)
                parts += covariate.parts
                x += covariate.columns(values)
        return cls(parts, np.column_stack(x).astype(float), np.array(rows) @ terms.to_own_units(0))


class GroupFit(NamedTuple):
    """One group's logistic model. Each influence has a row for every row of both groups."""

    shares: Array  # each row's share of the group's weight, which is 0 in the other group
    beta: Array
    on_beta: Array

    def mean_of(self, values: Array) -> tuple[Array, Array]:
        """The group's means of some columns, and each row's influence on them."""
        means = self.shares @ values
        return means, self.shares[:, None] * (values - means)

    def risk_under(self, other: Self, x: Array) -> tuple[Array, Array]:
        """R(this group, the other's β). A row moves it through the mean, and through that β."""
        risk = special.expit(x @ other.beta)
        mean, of_averaging = self.mean_of(risk[:, None])
        in_beta = (self.shares * risk * (1 - risk)) @ x
        return mean, of_averaging + other.on_beta @ in_beta[:, None]


def ingredients(
    a: GroupFit, b: GroupFit, x: Array, columns: SplitColumns, groups: TwoGroups
) -> Estimates:
    """The three risks, then each group's means of the columns, and then each one's coefficients."""
    risks = [a.risk_under(a, x), b.risk_under(a, x), b.risk_under(b, x)]
    means = [one.mean_of(columns.x) for one in (a, b)]
    betas = [
        (columns.from_fitted @ one.beta, one.on_beta @ columns.from_fitted.T) for one in (a, b)
    ]
    values, influence = zip(*risks, *means, *betas, strict=True)
    joined = np.concatenate(values)
    return Estimates.normal(range(len(joined)), joined, groups.covariance(np.hstack(influence)))


def totals(of_ingredients: Array) -> list[float]:
    """The two risks, their gap, its two parts, and composition's share of it."""
    risk_a, risk_b_as_a, risk_b = of_ingredients[:3]
    gap, composition, effects = risk_a - risk_b, risk_a - risk_b_as_a, risk_b_as_a - risk_b
    return [risk_a, risk_b, gap, composition, effects, composition / gap]


def proportions(of_ingredients: Array) -> Array:
    """What shares out E and C among the columns: (x̄_A − x̄_B) β_A, and x̄_B (β_A − β_B)."""
    mean_a, mean_b, beta_a, beta_b = of_ingredients[3:].reshape(4, -1)
    return np.array([(mean_a - mean_b) * beta_a, mean_b * (beta_a - beta_b)])


def contributions(of_ingredients: Array) -> Array:
    """Each column's part of composition, and then of effects."""
    weights = proportions(of_ingredients)
    parts = np.array(totals(of_ingredients)[3:5])
    return (parts[:, None] * weights / weights.sum(axis=1, keepdims=True)).ravel()


# The public function


def decompose(
    data: Cohort | pd.DataFrame | Mapping[Any, Cohort],
    covariates: Names,
    *,
    by: str | None = None,
    outcome: str | None = None,
    before: float | None = None,
    age_at_end: str | None = None,
    against: Any = None,
    normalise: bool = True,
    separate_samples: bool | None = None,
    reference: Mapping[str, Any] | None = None,
    categorical: Names = None,
    event_value: Any = None,
    design: SurveyDesign | None = None,
    frequency: str | None = None,
    drop_missing: bool = False,
    confidence: float = 0.95,
) -> Result:
    """How much of the gap between two groups, or two surveys, lies in who they are made of.

    Parameters
    ----------
    data : Cohort, DataFrame or dict
        The records. Or two surveys' cohorts by their names, each with its own design.
    covariates : str or list of str
        Columns. Text and categories are factors, and each group needs all of their levels.
    by : str, optional
        The column of the two groups.
    outcome, before, age_at_end : optional
        The outcome, as in ``logistic``.
    against : optional
        Group B, which the other, A, is compared with. By default, that with the lower risk.
    normalise : bool
        Give every level of a factor a part, so that none depends on the reference level. False is
        the default of Stata's ``mvdcmp``.
    separate_samples : bool, optional
        Whether the groups of ``by`` have clusters and strata of their own, even if they are
        numbered alike. By default they do if its name speaks of surveys.
    reference, categorical, event_value, design, frequency, drop_missing, confidence : optional
        As in ``logistic``.

    Returns
    -------
    Result
        The columns ``quantity``, ``term``, ``estimate``, ``se``, ``lower`` and ``upper``. With a
        blank term, the quantities are "gap", its parts "composition" and "effects", and
        "composition_share". Each part also has a row for each term, and for each factor as a whole.
        The two rows of "mean" are those of A and B.

    References
    ----------
    Powers, Yoshioka and Yun (2011), The Stata Journal 11(4): 556-576. Our standard errors also
    allow for the covariates' being sampled, and for groups that share clusters.

    Examples
    --------
    >>> made_up = pd.DataFrame({"urban": [1] * 4 + [0] * 4, "schooled": [1, 1, 0, 0] * 2})
    >>> made_up = made_up.assign(facility=[1, 0] * 4, n=[540, 60, 240, 160, 140, 60, 320, 480])
    >>> parts = ob.decompose(made_up, ["schooled"], by="urban", outcome="facility", frequency="n")
    >>> parts.table[2:5].set_index("quantity")["estimate"].round(2).to_dict()
    {'gap': 0.32, 'composition': 0.12, 'effects': 0.2}
    """
    check_confidence(confidence)
    notes: list[Note] = []
    of_outcome = {
        "outcome": outcome,
        "event_value": event_value,
        "before": before,
        "age_at_end": age_at_end,
    }
    of_table = OfTable(design=design, frequency=frequency, drop_missing=drop_missing)
    groups = read_two_groups(data, covariates, by, separate_samples, of_outcome, of_table, notes)
    sample = groups.sample
    options = TermOptions.of(sample, covariates, reference, categorical)
    if groups.name in options.names:
        raise InputError(f"{groups.name!r} names the two groups. Leave it out of the covariates.")
    terms = make_terms(groups.frame, BinaryOutcome(groups.records, True, {}), options, notes)
    x, columns = with_intercept(terms.x), SplitColumns.of(terms, normalise=normalise)
    fits = [_fit_group(groups, at, terms, notes) for at in (0, 1)]

    first_risk, second_risk = (one.shares @ groups.records.event for one in fits)
    b = 1 if first_risk >= second_risk else 0  # the place of group B, which has the lower risk
    if against is not None:
        b = place_of_level(groups.name, groups.labels, against)
    a = 1 - b
    found = ingredients(fits[a], fits[b], x, columns, groups)
    swapped = totals(ingredients(fits[b], fits[a], x, columns, groups).values)
    labels = [str(groups.labels[at]) for at in (a, b)]
    table = _table(found, columns.parts, labels, confidence)

    display = _DecompositionDisplay(groups.name, labels, columns.parts, sample.nouns, confidence)
    notes = [note for note in notes if not (normalise and isinstance(note, References))]
    notes += [*_unsteady_notes(found, table), *display.conventions(swapped, normalise=normalise)]
    return Result(
        title=f"Decomposition of the gap in {outcome_words(sample, before)}",
        notes=notes,
        _table=table,
        _presentation=Presentation(
            {"parts": partial(display.forest, table)}, display.plan, sample.wording
        ),
    )


def _fit_group(groups: TwoGroups, at: int, terms: Terms, notes: list[Note]) -> GroupFit:
    rows = np.flatnonzero(groups.of_row == at)
    records, x = groups.records.take(rows), with_intercept(terms.x[rows])
    label = str(groups.labels[at])
    outcome = BinaryOutcome(records, of_odds=True, read_with={})
    values = {name: own[rows] for name, own in terms.values.items()}
    try:
        for block in terms.blocks:
            refuse_empty_cells(block, values, outcome)
        refuse_collinear(x, ["intercept", *terms.names])
        likelihood_at = partial(Logit, records.event, records.relative_weight, x)
        names = ["Intercept", *terms.names]
        maximum = maximise(likelihood_at, np.zeros(len(names)), names, terms.why_no_maximum)
    except InputError as error:
        raise InputError(f"In group {label!r} of {groups.name!r}: {error}") from None
    with without_warnings():
        thin = thin_cell_notes(terms.blocks, values, outcome)
    notes += warned(note.said_of(f"Among {mention.group({groups.name: label})}") for note in thin)

    shares, on_beta = np.zeros(len(terms.x)), np.zeros((len(terms.x), len(names)))
    shares[rows] = records.weight / records.weight.sum()
    on_beta[rows] = maximum.likelihood.weighted_scores() @ maximum.inverse_information
    return GroupFit(shares, maximum.parameters, on_beta)


def _table(
    found: Estimates, parts: list[Part], labels: list[str], confidence: float
) -> pd.DataFrame:
    keys = [("mean", label) for label in labels]
    keys += [(quantity, "") for quantity in ("gap", *_PARTS, "composition_share")]
    of_totals = found.transformed(totals, range(len(keys)))
    tables = [of_totals.take([0, 1]).table(confidence, "logit"), of_totals.table(confidence)[2:]]

    of_columns = found.transformed(contributions, range(2 * len(parts)))
    for quantity, places in zip(_PARTS, np.split(np.arange(2 * len(parts)), 2), strict=True):
        rows = dict(_rows_and_their_columns(parts))
        if quantity == "composition":
            del rows[_INTERCEPT]  # which is 1 in both groups
        keys += [(quantity, str(part)) for part in rows]
        tables.append(
            of_columns.take(places).contrast(np.array([*rows.values()])).table(confidence)
        )
    table = pd.concat(tables, ignore_index=True)
    return pd.DataFrame(keys, columns=["quantity", "term"]).join(table)


def _rows_and_their_columns(parts: list[Part]) -> Iterator[tuple[Part, Array]]:
    """Each variable as a whole, and then any levels of it, with the columns that it sums."""
    for variable in dict.fromkeys(part.variable for part in parts):
        yield Part(variable), np.array([part.variable == variable for part in parts], dtype=float)
        for part in parts:
            if part.variable == variable and part.level is not None:
                yield part, np.array([other == part for other in parts], dtype=float)


def _unsteady_notes(found: Estimates, table: pd.DataFrame) -> list[Note]:
    """Both percentages and the terms' parts are ratios, whose divisors may be near 0."""
    notes: list[Note] = []
    gap = table[table["quantity"] == "gap"].iloc[0]
    if gap["lower"] <= 0 <= gap["upper"]:
        notes.append(
            caution(
                "The gap's confidence interval includes 0, so percentages of it mean nothing.",
                advice="Report the parts as differences only.",
                harm=Harm.MEANING,
            )
        )
    sums = found.transformed(lambda values: proportions(values).sum(axis=1), _PARTS)
    is_near_zero = np.abs(sums.values) < _STEADY * sums.se
    if unsteady := list(compress(_PARTS, is_near_zero)):
        notes.append(
            caution(
                f"The terms' parts of {' and of '.join(unsteady)} are shared out by a sum that is "
                "within two standard errors of 0, so they are unsteady.",
                advice="Report the totals, and not the terms.",
                harm=Harm.INTERVAL,
            )
        )
    return notes


# Presentation


@dataclass(frozen=True, eq=False)
class _DecompositionDisplay:
    by: str
    labels: list[str]  # of A and of B
    parts: list[Part]
    nouns: Nouns
    confidence: float

    def conventions(self, swapped: list[float], *, normalise: bool) -> list[Note]:
        a, b = (mention.group({self.by: label}) for label in self.labels)
        composition, effects = -self.nouns.per * np.array(swapped[3:5])
        levels = "are measured from their factor's mean" if normalise else "depend on the reference"
        return [
            Footnote(
                f"The gap is {a} less {b}. Composition is the part that would close if both had "
                "the same covariates, with the first's coefficients, and effects are the rest. "
                f"With the groups' roles swapped, they are {composition:,.1f} and {effects:,.1f}. "
                "This is accounting, and shows no cause."
            ),
            Method(
                "The decomposition is Powers, Yoshioka and Yun's, from a logistic model in each "
                f"group. Levels {levels}. Standard errors are by linearisation, through both "
                "models and both groups' means."
            ),
        ]

    def _by_term(self, table: pd.DataFrame) -> pd.DataFrame:
        """A row for the total and for each term, with both parts across, scaled for people."""
        scaled = table.assign(**self.nouns.per * table[["estimate", "lower", "upper"]])
        gap = scaled.loc[table["quantity"] == "gap", "estimate"].item()
        scaled["percent"] = 100 * scaled["estimate"] / (gap or np.nan)
        shown = [part for part, _ in _rows_and_their_columns(self.parts)]
        shown = [*shown[1:], _INTERCEPT]
        across = [
            scaled[table["quantity"] == name].set_index("term").add_prefix(f"{name} ")
            for name in _PARTS
        ]
        rows = pd.concat(across, axis=1).loc[["", *map(str, shown)]]
        return rows.assign(part=[None, *shown]).reset_index(drop=True)

    def plan(self, table: pd.DataFrame, wording: Wording) -> Plan:
        rows = self._by_term(table)
        rows["label"] = [self._label(part, wording) for part in rows["part"]]
        roles: Any = ["indented" if part and part.level else "heading" for part in rows["part"]]
        columns: list[Any] = [Labelled("label", self.nouns.factor)]
        for name in _PARTS:
            heading = with_ci(f"{name.capitalize()}, {self.nouns.unit_of_a_gap}", self.confidence)
            ci = (f"{name} lower", f"{name} upper")
            columns.append(EstimateColumn(f"{name} estimate", heading, ci, decimals=1))
            columns.append(Statistics(f"{name} percent", "Share of the gap (%)"))
        return Plan(rows, columns, roles=roles, footnotes=[self._gap(table, wording)])

    def _label(self, part: Part | None, wording: Wording) -> str:
        if part is None:
            return wording.text("Total")
        return wording.variable(part.variable) if part.level is None else wording.level(*part)

    def _gap(self, table: pd.DataFrame, wording: Wording) -> str:
        decimals = 1 if wording.digits is None else wording.digits
        numbers = self.nouns.per * table[["estimate", "lower", "upper"]].to_numpy()[:3]
        a, b, gap = (estimate_text(value, low, high, decimals) for value, low, high in numbers)
        first, second = (wording.level(self.by, label) for label in self.labels)
        return (
            f"{wording.text(self.nouns.risk_heading)}: {a} for “{first}” and {b} for “{second}”, a "
            f"gap of {gap}."
        )

    def forest(self, table: pd.DataFrame) -> Forest:
        wholes = self._by_term(table)
        wholes = wholes[[part is None or part.level is None for part in wholes["part"]]]
        labels = [mention.column(part.variable) if part else "Total" for part in wholes["part"]]
        panels = []
        for name in _PARTS:
            own = wholes.filter(like=f"{name} ").rename(columns=lambda column: column.split()[1])
            panels.append(
                own.assign(label=labels, variable=name.capitalize()).dropna(subset="estimate")
            )
        heading = with_ci(f"Part of the gap, {self.nouns.unit_of_a_gap}", self.confidence)
        return Forest(
            pd.concat(panels, ignore_index=True), heading, caption="each variable's parts"
        )
