"""The usual measures of maternal mortality, from counts."""

from functools import partial

import pandas as pd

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
)
from obsrisk.notes import ColumnKey, Harm, Method, Note, caution
from obsrisk.tables.plan import Plan
from obsrisk.wording import Wording


def central_rates(
    maternal_deaths: float,
    *,
    births: float | None = None,
    women: float | None = None,
    female_deaths: float | None = None,
    tfr: float | None = None,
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
    if "female_deaths" in totals:
        measures["proportion maternal"] = binomial_share(
            deaths, totals["female_deaths"], confidence
        )

    table = pd.DataFrame(list(measures.values()), dtype=float)
    table.insert(0, "indicator", list(measures))
    notes = _notes(deaths, from_tfr=tfr is not None, from_rate="women" in totals, level=confidence)
    return Result(
        title="Maternal mortality",
        notes=notes,
        _table=table,
        _presentation=Presentation(tabulate=partial(_plan, confidence)),
    )


# Presentation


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
