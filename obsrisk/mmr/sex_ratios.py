"""The sex-ratio method: maternal deaths as the excess of women's deaths that follows fertility.

In each age group, f is the fertility rate, n the women, and w the risk of a birth relative to that
of other ages. ω is the risk of a birth where w is 1.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from obsrisk import mention
from obsrisk.adapters.least_squares import LeastSquares, fit_least_squares
from obsrisk.core.arrays import Array
from obsrisk.core.columns import find, find_optional, numbers, refuse, without_empty
from obsrisk.core.groups import Labels, group_key, group_name, grouping_columns, split, stack
from obsrisk.core.indicators import indicators_down
from obsrisk.core.inference.intervals import WITH_CI, check_confidence, percent, with_ci
from obsrisk.core.options import Names
from obsrisk.core.result import Presentation, Result, already_fitted
from obsrisk.core.user_table import as_frame, source_notes, source_wording
from obsrisk.errors import InputError, choose, listed
from obsrisk.files.bundled import bundled
from obsrisk.mmr.ages import REPRODUCTIVE_AGES, age_label, age_starts
from obsrisk.mmr.measures import PER_100_000
from obsrisk.notes import (
    SUBJECTS,
    ColumnKey,
    Footnote,
    Method,
    Note,
    arranged,
    caution,
    warned,
    without_warnings,
)
from obsrisk.plots.series import Series, SeriesChart
from obsrisk.tables.plan import EstimateColumn, Plan, group_headings
from obsrisk.wording import Wording

SexRatioModel = Literal["constant", "linear", "switching"]
_EQUATIONS = {
    "constant": "R = K + omega Z",
    "linear": "R = a + b x + omega Z",
    "switching": "R = a + b x + c x [from age 25] + omega Z",
}

_OTHER_CAUSES = (
    "The sex-ratio method takes any excess of women's deaths that follows fertility to be "
    "maternal. Its ratio can double where HIV kills young women, and falls where injuries kill "
    "young men, and its interval allows for neither."
)

# Arithmetic


def death_rate_ratio(female_death_rate: Array, male_death_rate: Array) -> Array:
    """R = the female death rate / the male death rate."""
    return female_death_rate / male_death_rate


def fertility_term(pattern: Array, fertility: Array, male_death_rate: Array) -> Array:
    """Z = w f / the male death rate. Its coefficient is ω."""
    return pattern * fertility / male_death_rate


def regressors(model: str, z: Array) -> pd.DataFrame:
    """A constant and Z. The linear model adds x = 1 to 7, and the switching one x from age 25."""
    x = np.arange(1.0, len(z) + 1)
    terms: dict[str, Any] = {"const": 1.0}
    if model in ("linear", "switching"):
        terms["x"] = x
    if model == "switching":
        terms["x from 25"] = np.where(x > 2, x, 0)
    return pd.DataFrame(terms | {"Z": z})


def mortality_ratio(omega: Array, pattern: Array, fertility: Array, women: Array) -> Array:
    """MMR = 100,000 ω Σ w f n / Σ f n."""
    return PER_100_000 * omega * np.average(pattern, weights=fertility * women)


def mortality_rate(omega: Array, pattern: Array, fertility: Array, women: Array) -> Array:
    """The rate per 1,000 women, with f per 1,000: ω Σ w f n / Σ n."""
    return omega * np.average(pattern * fertility, weights=women)


def age_specific_ratios(omega: Array, pattern: Array) -> Array:
    """100,000 ω w, with a row for each age group."""
    return PER_100_000 * np.outer(pattern, omega)


# The public function


class _Population(NamedTuple):
    labels: Labels
    sex_ratio: Array
    fit: LeastSquares
    table: pd.DataFrame


def sex_ratio(
    data: pd.DataFrame,
    *,
    model: SexRatioModel = "constant",
    by: Names = None,
    confidence: float = 0.95,
) -> Result:
    """The maternal mortality ratio from the death rates of each sex, and fertility.

    Parameters
    ----------
    data : DataFrame
        A row for each of the seven age groups from 15-19 to 45-49, with the columns ``age``,
        ``women``, and ``male_death_rate``, ``female_death_rate`` and ``fertility_rate`` per
        1,000. A ``relative_mmr`` column replaces the standard age pattern.
    model : {"constant", "linear", "switching"}
        How the sex ratio of other deaths varies with age.
    by : str or list of str, optional
        Columns of populations.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        Rows for MMR and ASMMR (by age) per 100,000 births and MMRate per 1,000 women, with the
        columns ``indicator``, ``age``, ``estimate``, ``se``, ``lower``, ``upper`` and
        ``includes_zero``. The constant model also has the linear one's ``linear_estimate``,
        ``linear_lower`` and ``linear_upper``. ``backend`` is statsmodels' fit, or a dict of them
        by population. There is always a caution, since other causes of death can bias the method.

    References
    ----------
    The Nepal paper, whose inputs are ``papers.data("nepal")``. It gives no confidence intervals.

    Examples
    --------
    Both of Nepal's intervals include zero.

    >>> import warnings
    >>> with warnings.catch_warnings(action="ignore", category=ob.ObsriskWarning):
    ...     table = ob.mmr.sex_ratio(ob.papers.data("nepal"), by="survey").table
    >>> table.query("indicator == 'MMR'")[["survey", "estimate", "lower", "upper"]].round()
       survey  estimate  lower   upper
    0    1996     585.0 -223.0  1392.0
    9    2006     351.0 -636.0  1337.0
    """
    data = as_frame(data)
    model = choose("model", model, get_args(SexRatioModel))
    check_confidence(confidence)
    notes = source_notes(data)
    data = without_empty(data, "relative_mmr")
    names = grouping_columns(data, by)
    populations = [
        _with_linear(labels, _in_order_of_age(data.iloc[rows], labels), model, confidence)
        for labels, rows in split(data, names, notes)
    ]

    plan = partial(_plan, populations, confidence)
    notes.append(caution(_OTHER_CAUSES, advice="Report it only beside another method's."))
    with without_warnings():  # until the groups' cautions have been merged
        findings = [note for population in populations for note in _findings(population)]
    notes += warned(arranged(findings))
    notes += _conventions(model, bool(find_optional(data, "relative_mmr")), confidence)
    fits = {group_key(population.labels): population.fit.backend for population in populations}
    return Result(
        title=f"Sex-ratio method, {model} model",
        notes=notes,
        _table=stack((population.labels, population.table) for population in populations),
        _presentation=Presentation(
            {"ratios": partial(_chart, populations)}, plan, source_wording(data)
        ),
        _backend=already_fitted(fits if names else fits[()]),
    )


def _in_order_of_age(rows: pd.DataFrame, labels: Labels) -> pd.DataFrame:
    starts = age_starts(rows, oldest=45)
    present = [age_label(start) for start in starts]
    if lacking := [age for age in REPRODUCTIVE_AGES if age not in present]:
        raise InputError(
            f"{group_name(labels) or 'The data'} lacks the age group {listed(lacking)}. The method "
            "needs all seven, from 15-19 to 45-49."
        )
    return rows.iloc[np.argsort(starts)]


def _read_rates(rows: pd.DataFrame) -> tuple[Array, Array, Array]:
    male = numbers(rows, "male_death_rate")
    female = numbers(rows, "female_death_rate")
    fertility = numbers(rows, "fertility_rate")
    remedy = "The method divides by it. Pool more years so that every group has deaths."
    refuse(rows[find(rows, "male_death_rate")], male == 0, "is zero", remedy)
    _check_unit("male_death_rate", np.median(male), low=0.1, high=45)
    _check_unit("female_death_rate", np.median(female), low=0.1, high=45)
    _check_unit("fertility_rate", fertility.max(), low=10, high=600)
    if not 1 / 8 < np.median(male) / np.median(female) < 8:
        raise InputError("The two death rates seem to differ in unit. Give both per 1,000 a year.")
    return male, female, fertility


def _check_unit(name: str, typical: float, *, low: float, high: float) -> None:
    if not low <= typical <= high:
        raise InputError(
            f"Column {name!r} seems to be in the wrong unit: {typical:g} is outside {low:g} to "
            f"{high:g}. Give every rate per 1,000 a year."
        )


def _read_pattern(rows: pd.DataFrame) -> Array:
    """The data's own age pattern w, or else the Nepal paper's standard one."""
    if not find_optional(rows, "relative_mmr"):
        rows = bundled("nepal_inputs").head(len(REPRODUCTIVE_AGES))
    return numbers(rows, "relative_mmr")


def _with_linear(labels: Labels, rows: pd.DataFrame, model: str, confidence: float) -> _Population:
    """The constant model has the linear one beside it, to show how much rests on that choice."""
    population = _estimate(labels, rows, model, confidence)
    if model != "constant":
        return population
    try:
        linear = _estimate(labels, rows, "linear", confidence).table[WITH_CI]
    except InputError:  # Z is itself a straight line in age
        linear = pd.DataFrame(np.nan, index=population.table.index, columns=WITH_CI)
    return population._replace(table=population.table.join(linear.add_prefix("linear_")))


def _estimate(labels: Labels, rows: pd.DataFrame, model: str, confidence: float) -> _Population:
    male, female, fertility = _read_rates(rows)
    women = numbers(rows, "women")
    pattern = _read_pattern(rows)
    x = regressors(model, fertility_term(pattern, fertility, male))
    if np.linalg.matrix_rank(x) < x.shape[1] or not fertility @ women:
        raise InputError("There are no births, or Z does not vary apart from the other terms.")
    y = death_rate_ratio(female, male)
    fit = fit_least_squares(y, x, confidence)

    # Every measure is ω times a constant, and so are its standard error and confidence limits.
    omega = fit.terms.loc["Z"]
    values = np.vstack(
        [
            mortality_ratio(omega.to_numpy(), pattern, fertility, women),
            mortality_rate(omega.to_numpy(), pattern, fertility, women),
            age_specific_ratios(omega.to_numpy(), pattern),
        ]
    )
    table = pd.DataFrame(values, columns=omega.index)
    table.insert(0, "indicator", ["MMR", "MMRate", *["ASMMR"] * len(REPRODUCTIVE_AGES)])
    table.insert(1, "age", ["15-49", "15-49", *REPRODUCTIVE_AGES])
    if omega["estimate"] < 0:
        table["estimate"] = np.nan
    table["includes_zero"] = omega["lower"] <= 0 <= omega["upper"]
    return _Population(labels, y, fit, table)


# Presentation


def _prefix(population: _Population) -> str:
    return f"{group_name(population.labels)}: " if population.labels else ""


def _findings(population: _Population) -> list[Note]:
    groups = [mention.group(population.labels)] if population.labels else []
    who, of_groups = (f"{groups[0]}: ", f" for {SUBJECTS}") if groups else ("", "")
    omega = population.fit.terms.at["Z", "estimate"]
    notes: list[Note] = [
        Footnote(f"{who}omega = {omega:.3g}, R² = {population.fit.r_squared:.2f}.")
    ]
    if omega < 0:
        notes.append(
            caution(
                f"{who}omega is negative, so the sex-ratio method gives no ratio and its estimates "
                "are blank."
            )
        )
    if population.table["includes_zero"].iloc[0]:
        notes.append(
            caution(
                f"The sex-ratio method's interval includes zero{of_groups}, so these data do not "
                "show a ratio.",
                about=groups,
                advice="Report the interval, not the estimate.",
            )
        )
    return notes


def _conventions(model: str, has_own_pattern: bool, confidence: float) -> list[Note]:
    pattern = (
        mention.words("the data's relative_mmr", "from the data")
        if has_own_pattern
        else "the standard"
    )
    return [
        Method(
            f"The sex-ratio method fits {_EQUATIONS[model]} by least squares, where R is the "
            "female over the male death rate and Z = w × fertility / male death rate. The age "
            f"pattern w is {pattern}."
        ),
        ColumnKey("MMR and ASMMR are per 100,000 live births, and MMRate per 1,000 women."),
        Method(
            f"{percent(confidence)} confidence intervals are by Student's t from the scatter of "
            "seven points."
        ),
    ]


def _plan(
    populations: Sequence[_Population],
    confidence: float,
    table: pd.DataFrame,
    wording: Wording,
) -> Plan:
    own = pd.concat([population.table for population in populations], ignore_index=True)
    rows, columns = indicators_down(own, confidence, wording)
    under = group_headings(table, list(populations[0].labels), wording)
    if "linear_estimate" not in rows:
        return Plan(rows, columns, under=under, doubted=True)
    heading, ci = with_ci("Linear model", confidence), ("linear_lower", "linear_upper")
    rows["linear_instead"] = np.where(rows["linear_estimate"].isna(), "no ratio", "")
    linear = EstimateColumn(
        "linear_estimate", heading, ci, decimals="decimals", unit="alike", instead="linear_instead"
    )
    said = [
        "Ratios are per 100,000 live births, and the rate is per 1,000 women a year.",
        "The linear model lets the sex ratio of other deaths change with age.",
    ]
    *without_unit, _ = columns
    return Plan(rows, [*without_unit, linear], under=under, doubted=True, footnotes=said)


def _chart(populations: Sequence[_Population]) -> SeriesChart:
    x = np.arange(len(REPRODUCTIVE_AGES))
    series = []
    for colour, population in enumerate(populations):
        who = _prefix(population)
        series += [
            Series(x, population.sex_ratio, label=f"{who}observed", shape="points", colour=colour),
            Series(x, population.fit.fitted, label=f"{who}fitted", colour=colour),
        ]
    return SeriesChart(
        series=series,
        xlabel="Age (years)",
        ylabel="Female over male death rate",
        xticks=REPRODUCTIVE_AGES,
        caption="the sex ratio of death rates by age, observed and fitted",
    )
