"""The usual measures of maternal mortality, from counts."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.columns import Array, quantity
from obsrisk.core.inference import percent, tail
from obsrisk.core.result import Result
from obsrisk.errors import InputError, warn

COLUMNS = ["indicator", "estimate", "se", "lower", "upper"]


def poisson(count: Any, confidence: float) -> Array:
    """A count, its error and its exact (Garwood) limits."""
    lower = np.nan_to_num(special.gammaincinv(count, tail(confidence)))
    upper = special.gammainccinv(count + 1, tail(confidence))
    return np.array([count, np.sqrt(count), lower, upper])


def binomial(count: Any, of: Any, confidence: float) -> Array:
    """A share, its error and its exact (Clopper-Pearson) limits."""
    share, beyond = count / of, tail(confidence)
    lower = np.where(count > 0, special.betaincinv(count, of - count + 1, beyond), 0)
    upper = np.where(count < of, special.betaincinv(count + 1, of - count, 1 - beyond), 1)
    return np.array([share, np.sqrt(share * (1 - share) / of), lower, upper])


def compounded(risk: Array, times: float) -> Array:
    """1 - (1 - risk)^times, for an estimate, its error and its limits."""
    result = 1 - (1 - np.minimum(risk, 1)) ** times
    with np.errstate(all="ignore"):
        result[1] = risk[1] * times * (1 - risk[0]) ** (times - 1)
    return result


def fertility_rate(tfr: float) -> float:
    if not 0.5 <= quantity("tfr", tfr) <= 12:
        raise InputError(f"tfr is births per woman, such as 5.2, and cannot be {tfr}.")
    return float(tfr)


def central_rates(
    maternal_deaths: float,
    *,
    births: float | None = None,
    women: float | None = None,
    female_deaths: float | None = None,
    tfr: float | None = None,
    confidence: float = 0.95,
) -> Result:
    """Every measure that the counts allow, with exact limits.

    ``women`` is woman-years, and ``female_deaths`` is all deaths of women, at ages 15 to 49.
    Lifetime risk is 1 - (1 - MMR / 100,000)^tfr or, with no ``tfr``, 35 years of the rate.

    >>> ob.mmr.central_rates(20, births=5000).table.round()
      indicator  estimate    se  lower  upper
    0       MMR     400.0  89.0  244.0  618.0
    """
    deaths = quantity("maternal_deaths", maternal_deaths)
    given = {"births": births, "women": women, "female_deaths": female_deaths}
    totals = {k: quantity(k, v, positive=True) for k, v in given.items() if v is not None}
    if not totals or (tfr is not None and births is None):
        raise InputError("Give births=, women= or female_deaths=; tfr= goes with births=.")
    if short := [name for name, total in totals.items() if total < deaths]:
        raise InputError(f"maternal_deaths is more than {short[0]}. Check the counts.")
    count, rows = poisson(deaths, confidence), {}
    notes = [
        "MMR is per 100,000 live births and MMRate per 1,000 woman-years; the others are "
        f"proportions. Limits are exact {percent(confidence)}, for counts of independent deaths."
    ]
    if deaths % 1:
        notes.append(warn("The deaths are not a whole number. If weighted, the limits are wrong."))
    if "births" in totals:
        rows["MMR"] = 1e5 * count / totals["births"]
    if "women" in totals:
        rows["MMRate"] = 1e3 * count / totals["women"]
    if tfr is not None:
        rows["lifetime risk"] = compounded(rows["MMR"] / 1e5, fertility_rate(tfr))
        notes.append("Lifetime risk is 1 - (1 - MMR / 100,000)^TFR, with the TFR taken as exact.")
    elif "women" in totals:
        rows["lifetime risk"] = compounded(rows["MMRate"] / 1e3, 35)
        notes.append("Lifetime risk is 1 - (1 - MMRate / 1,000)^35, for ages 15 to 49.")
    if "female_deaths" in totals:
        rows["proportion maternal"] = binomial(deaths, totals["female_deaths"], confidence)
    table = pd.DataFrame([(name, *values) for name, values in rows.items()], columns=COLUMNS)
    return Result(title="Maternal mortality", notes=notes, _table=table)
