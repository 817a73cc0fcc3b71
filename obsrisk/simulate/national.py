"""A country's sources of its maternal mortality ratio, and two of its censuses."""

import numpy as np
import pandas as pd
from scipy import special

from obsrisk.core.arrays import Array
from obsrisk.core.trends.damped import MATERNAL_PACE, shares_of_years
from obsrisk.mmr.measures import PER_100_000
from obsrisk.mmr.national.model import non_sampling_covariance, offsets
from obsrisk.simulate.tables import marked

_YEARS = np.arange(1995, 2031)
_RATIO_IN_1995 = 700
_SOURCES = [  # with the relative standard error of an estimate, or the births of a count
    ("Survey of 2002", "survey", 1995.5, 2002.5, "pregnancy-related", 0.11, np.nan),
    ("Survey of 2009", "survey", 2002.5, 2009.5, "pregnancy-related", 0.12, np.nan),
    ("Census of 2010", "census", 2009.5, 2010.5, "pregnancy-related", 0.04, np.nan),
    ("Survey of 2018", "survey", 2011.5, 2018.5, "maternal", 0.14, np.nan),
    ("First inquiry", "inquiry", 2005, 2007, "maternal", np.nan, 120_000),
    ("Second inquiry", "inquiry", 2022, 2024, "maternal", np.nan, 140_000),
    *(
        ("Register", "registration", t, t + 1, "maternal", np.nan, 65_000)
        for t in range(2012, 2020)
    ),
    *(("Hospitals", "facility", t, t + 1, "maternal", np.nan, 45_000) for t in range(2020, 2024)),
]
_FOUND_IN_FACILITIES = 0.5

_STEP = 0.05  # years of age
_AGES = np.arange(_STEP / 2, 110, _STEP)
_OPEN_AGE = 85
_CENSUSES = (2010.5, 2020.5)
_TRUE_RATIO = 450
_FOUND = {"first census": 0.94, "second census": 0.97, "deaths": 0.7, "births": 0.85}


def sources(*, seed: int) -> pd.DataFrame:
    """A country's surveys, census, inquiries, registration and facility counts of maternal deaths.

    They err as ``mmr.series`` assumes, and the facilities show half of the ratio.

    Parameters
    ----------
    seed : int
        The same seed gives the same data, with the same version of NumPy.

    Returns
    -------
    DataFrame
        The table that ``mmr.series`` takes. ``attrs["truth"]["ratio"]`` has each year's.

    Examples
    --------
    >>> ob.simulate.sources(seed=1)["kind"].unique().tolist()
    ['survey', 'census', 'inquiry', 'registration', 'facility']
    """
    rng = np.random.default_rng(seed)
    columns = ["source", "kind", "start", "end", "definition", "relative_se", "births"]
    table = pd.DataFrame(_SOURCES, columns=columns)
    prior = MATERNAL_PACE.prior(_YEARS)
    truth = np.log(_RATIO_IN_1995) + prior.values + _normal(rng, prior.covariance)
    eta = shares_of_years(table["start"].to_numpy(), table["end"].to_numpy(), _YEARS) @ truth
    eta += offsets(table) + _normal(rng, non_sampling_covariance(table))
    expected = np.exp(eta) * np.where(table["kind"] == "facility", _FOUND_IN_FACILITIES, 1)

    relative_se, births = table.pop("relative_se"), table.pop("births")
    table["estimate"] = (expected * np.exp(relative_se * rng.normal(size=len(table)))).round()
    table["se"] = (relative_se * table["estimate"]).round()
    deaths = rng.poisson(expected * births.fillna(0) / PER_100_000)
    table = table.assign(deaths=np.where(births.notna(), deaths, np.nan), births=births)
    ratios = dict(zip(_YEARS.tolist(), np.exp(truth).tolist(), strict=True))
    return marked(table, "sources", seed, {"ratio": ratios})


def _normal(rng: np.random.Generator, covariance: Array) -> Array:
    """By Cholesky's factor, which is alike on every machine. A value with no variance is 0."""
    varies = np.diag(covariance) > 0
    draws = np.zeros(len(covariance))
    factor = np.linalg.cholesky(covariance[np.ix_(varies, varies)])
    draws[varies] = factor @ rng.normal(size=varies.sum())
    return draws


def censuses(*, seed: int) -> pd.DataFrame:
    """Women at the censuses of mid-2010 and mid-2020, whose deaths and births are under-reported.

    Mortality and fertility by age are steady, and nobody migrates. The first census finds 94% of
    women and the second 97%. In the households that it finds, 70% of the last year's deaths are
    reported, and 85% of its births.

    Parameters
    ----------
    seed : int
        The same seed gives the same data, with the same version of NumPy.

    Returns
    -------
    DataFrame
        The table that ``mmr.census`` takes. ``attrs["truth"]`` holds the ratio, the shares that
        were found, and the life expectancy at 85.

    Examples
    --------
    >>> ob.simulate.censuses(seed=1).attrs["truth"]["PRMR"]
    450
    """
    rng = np.random.default_rng(seed)
    hazard = 0.06 * np.exp(-1.2 * _AGES) + 0.002 + 0.00005 * np.exp(0.095 * _AGES)
    survival = np.exp(-_STEP * (np.cumsum(hazard) - hazard / 2))
    fertility = np.gradient(_parity(_AGES), _AGES)

    def women(year: float) -> Array:
        """By exact age. Each year, 2% more girls are born."""
        return _STEP * 400_000 * np.exp(0.02 * (year - _CENSUSES[1] - _AGES)) * survival

    def by_group(values: Array) -> Array:
        return np.bincount(np.minimum(_AGES, _OPEN_AGE).astype(int) // 5, values)

    first, second = (women(year) for year in _CENSUSES)
    in_last_year, found = women(_CENSUSES[1] - 0.5), _FOUND["second census"]
    births_of_the_living = second * (_parity(_AGES) - _parity(_AGES - 1))
    related = rng.poisson(
        found * _FOUND["deaths"] * by_group(in_last_year * fertility) * _TRUE_RATIO / PER_100_000
    )
    deaths = rng.poisson(found * _FOUND["deaths"] * by_group(in_last_year * hazard))
    starts = np.arange(0, _OPEN_AGE, 5)
    columns = {
        "age": [*(f"{age}-{age + 4}" for age in starts), f"{_OPEN_AGE}+"],
        "population_1": rng.poisson(_FOUND["first census"] * by_group(first)),
        "population_2": rng.poisson(found * by_group(second)),
        "deaths": deaths,
        "pregnancy_related_deaths": related,
        "births": rng.poisson(found * _FOUND["births"] * by_group(births_of_the_living)),
        "parity": (by_group(second * _parity(_AGES)) / by_group(second)).round(3),
    }
    is_open = _AGES > _OPEN_AGE
    years_left = survival[is_open].sum() / (survival * hazard)[is_open].sum()
    truth = {"PRMR": _TRUE_RATIO, **_FOUND, "open_life_expectancy": float(years_left)}
    return marked(pd.DataFrame(columns), "censuses", seed, truth)


def _parity(age: Array) -> Array:
    """The children ever born to a woman of this exact age, who will have 4.5 by 50."""
    return 4.5 * special.betainc(2.3, 3.6, np.clip((age - 15) / 35, 0, 1))
