"""The usual measures of maternal mortality, from counts."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.indicators import indicators_down
from obsrisk.core.inference.intervals import percent
from obsrisk.core.options import quantity
from obsrisk.core.result import Presentation, Result
from obsrisk.errors import InputError
from obsrisk.mmr.measures import (
    PER_100_000,
    REPRODUCTIVE_YEARS,
    EstimateWithCI,
    binomial_share,
    checked_tfr,
    compounded,
    poisson_count,
    risk_from_age_15,
)
from obsrisk.notes import ColumnKey, Footnote, Harm, Method, Note, caution
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording


def central_rates(
    maternal_deaths: float | Sequence[float],
    *,
    births: float | None = None,
    women: float | Sequence[float] | None = None,
    female_deaths: float | None = None,
    tfr: float | None = None,
    years_lived: float | Sequence[float] | None = None,
    confidence: float = 0.95,
) -> Result:
    """Every measure of maternal mortality that the counts allow, with exact confidence intervals.

    Parameters
    ----------
    maternal_deaths : float
        The count of maternal deaths.
    births : float, optional
        Live births, for the ratio per 100,000 (MMR).
    women : float, optional
        Woman-years at ages 15 to 49, for the rate per 1,000 (MMRate).
    female_deaths : float, optional
        All deaths of women at those ages, for the proportion maternal.
    tfr : float, optional
        The total fertility rate. Lifetime risk is 1 - (1 - MMR / 100,000)^tfr or, without it, 35
        years of the rate.
    years_lived : float, optional
        For the UN's lifetime risk, the years that a girl of 15 can expect to live before 50:
        (T15 - T50) / l15. For that risk by age, give it, the deaths and the women as lists.
    confidence : float
        The confidence level.

    Returns
    -------
    Result
        A row for each measure, with the columns ``indicator``, ``estimate``, ``se``, ``lower``
        and ``upper``.

    References
    ----------
    Confidence intervals are Garwood's for a Poisson count, and Clopper and Pearson's for the
    proportion.

    Examples
    --------
    >>> ob.mmr.central_rates(20, births=5000).table.round()
      indicator  estimate    se  lower  upper
    0       MMR     400.0  89.0  244.0  618.0
    """
    from_15 = None
    if years_lived is not None:
        by_age = _by_age(maternal_deaths=maternal_deaths, women=women, years_lived=years_lived)
        deaths_by_age, women_by_age, years_by_age = by_age
        from_15 = risk_from_age_15(deaths_by_age, women_by_age, years_by_age, confidence)
        maternal_deaths, women = deaths_by_age.sum(), women_by_age.sum()
    deaths = quantity("maternal_deaths", maternal_deaths)
    given = {"births": births, "women": women, "female_deaths": female_deaths}
    totals = {
        name: quantity(name, total, positive=True)
        for name, total in given.items()
        if total is not None
    }
    if not totals or (tfr is not None and births is None):
        raise InputError("Give births=, women= or female_deaths=; tfr= goes with births=.")
    for name, total in totals.items():
        if total < deaths:
            raise InputError(f"maternal_deaths is more than {name}. Check the counts.")

    count = poisson_count(deaths, confidence)
    measures: dict[str, EstimateWithCI] = {}
    if "births" in totals:
        per_birth = count.times(1 / totals["births"])
        measures["MMR"] = per_birth.times(PER_100_000)
    if "women" in totals:
        per_year = count.times(1 / totals["women"])
        measures["MMRate"] = per_year.times(1000)
    if tfr is not None:
        measures["lifetime risk"] = compounded(per_birth, checked_tfr(tfr))
    elif "women" in totals:
        measures["lifetime risk"] = compounded(per_year, REPRODUCTIVE_YEARS)
    if from_15 is not None:
        measures["lifetime risk from 15"] = from_15
    if "female_deaths" in totals:
        measures["proportion maternal"] = binomial_share(
            deaths, totals["female_deaths"], confidence
        )

    table = pd.DataFrame(list(measures.values()), dtype=float)
    table.insert(0, "indicator", list(measures))
    notes = _notes(deaths, from_tfr=tfr is not None, from_rate="women" in totals, level=confidence)
    if "lifetime risk" in measures:
        notes.append(_NOT_THE_UNS if from_15 is None else _as_the_un_gives_it(from_15))
    return Result(
        title="Maternal mortality",
        notes=notes,
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan, confidence)),
    )


def _by_age(**given: Any) -> Array:
    """The deaths, the women and the years lived (down), for one age group or several (across)."""
    if given["women"] is None or len({np.size(values) for values in given.values()}) > 1:
        raise InputError("years_lived= needs women=, and as many values as it and the deaths have.")
    counts = np.array(
        [
            [quantity(name, one, positive=name != "maternal_deaths") for one in np.ravel(values)]
            for name, values in given.items()
        ]
    )
    if (years := counts[-1].sum()) > REPRODUCTIVE_YEARS:
        raise InputError(
            f"years_lived is from 15 to 50, so it cannot be over {REPRODUCTIVE_YEARS}: {years:g}."
        )
    return counts


# Presentation

_NOT_THE_UNS = Method(
    "That lifetime risk is not the UN's. It ignores other deaths, so it tends to run high.",
    advice="For the UN's, give women= and years_lived=.",
)


def _as_the_un_gives_it(risk: EstimateWithCI) -> Note:
    one_in = f" It is 1 in {1 / risk.estimate:,.0f}." if risk.estimate else ""
    return Footnote(
        "The UN's lifetime risk is the death rate times the years that a girl of 15 can expect to "
        f"live before 50.{one_in} The other ignores other deaths, so it tends to run high."
    )


def _plan(confidence: float, table: pd.DataFrame, wording: Wording) -> Plan:
    return Plan(*indicators_down(table, confidence, wording))


def _notes(deaths: float, *, from_tfr: bool, from_rate: bool, level: float) -> list[Note]:
    notes: list[Note] = [
        ColumnKey(
            "MMR is per 100,000 live births and MMRate per 1,000 woman-years; the others are "
            "proportions."
        ),
        Method(f"{percent(level)} confidence intervals are exact, for independent deaths."),
    ]
    if deaths % 1:
        notes.append(
            caution(
                "The deaths are not a whole number. If weighted, the confidence intervals are "
                "wrong.",
                harm=Harm.INTERVAL,
            )
        )
    if from_tfr:
        notes.append(
            Method("Lifetime risk is 1 - (1 - MMR / 100,000)^TFR, with the TFR taken as exact.")
        )
    elif from_rate:
        notes.append(Method("Lifetime risk is 1 - (1 - MMRate / 1,000)^35, for ages 15 to 49."))
    return notes
