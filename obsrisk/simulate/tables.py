"""Births, linked mothers and children, and a panel of countries."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from obsrisk import mention
from obsrisk.core.arrays import Array
from obsrisk.core.options import quantity, whole
from obsrisk.notes import Simulated

REGIONS = ["East", "North", "South", "West"]


def marked(frame: pd.DataFrame, maker: str, seed: int, truth: dict[str, Any]) -> pd.DataFrame:
    made_by = mention.words(f" (obsrisk.simulate.{maker}, seed {seed})")
    note = f"Simulated data{made_by}. It describes no real people."
    frame.attrs |= {"notes": (Simulated(note),), "truth": truth}
    return frame


def _unit_exponentials(rng: np.random.Generator, cluster: Array, correlation: float) -> Array:
    """Alike within a cluster, yet each exactly exponential, so that the truth stays exact."""
    shared = np.sqrt(correlation) * rng.normal(size=cluster.max() + 1)[cluster]
    return -special.log_ndtr(shared + np.sqrt(1 - correlation) * rng.normal(size=len(cluster)))


def births(
    n: int = 7650, *, seed: int, clusters: int | None = None, completed: bool = True
) -> pd.DataFrame:
    """Five years of births from a clustered survey, with mortality like the Ghana thesis's.

    Hazards are Weibull and proportional. Region and the mother's age have no effect.

    Parameters
    ----------
    n : int
        The number of births.
    seed : int
        The same seed gives the same data, with the same version of NumPy.
    clusters : int, optional
        By default one for every 25 births, and at least 16.
    completed : bool
        Give completed months, and not exact ones.

    Returns
    -------
    DataFrame
        The columns ``months``, ``died``, ``sex``, ``multiple``, ``residence``, ``region``,
        ``mother_age``, ``weight``, ``cluster`` and ``stratum``. ``attrs["truth"]`` holds the
        hazard ratios and the Weibull's parameters.

    Examples
    --------
    >>> ob.simulate.births(100, seed=1).attrs["truth"]["hazard_ratios"]
    {'sex: boy': 1.2, 'multiple': 3.0, 'residence: rural': 1.4}
    """
    rng = np.random.default_rng(seed)
    count = whole("clusters", max(whole("n", n) // 25, 16) if clusters is None else clusters)
    cluster = np.arange(n) * count // n
    stratum = cluster % 8
    effects = {"sex: boy": 1.2, "multiple": 3.0, "residence: rural": 1.4}
    boy, multiple, rural = rng.random(n) < 0.51, rng.random(n) < 0.04, stratum % 2 == 1
    risk = np.exp(np.log(list(effects.values())) @ [boy, multiple, rural])
    shape, rate = 0.3, 2e-6
    death = (_unit_exponentials(rng, cluster, 0.05) / risk) ** (1 / shape) / rate
    age = rng.uniform(0, 60, n)
    months = np.minimum(death, age)
    frame = {
        "months": months.astype(int) if completed else months,
        "died": (death < age).astype(int),
        "sex": pd.Categorical.from_codes(boy.astype(int), ["girl", "boy"]),
        "multiple": multiple.astype(int),
        "residence": pd.Categorical.from_codes(rural.astype(int), ["urban", "rural"]),
        "region": pd.Categorical.from_codes(stratum // 2, REGIONS),
        "mother_age": (15 + 34 * rng.beta(2, 3.5, n)).astype(int),
        "weight": rng.uniform(0.5, 1.5, count)[cluster].round(4),
        "cluster": cluster + 1,
        "stratum": stratum + 1,
    }
    truth = {"hazard_ratios": effects, "shape": shape, "rate": rate}
    return marked(pd.DataFrame(frame), "births", seed, truth)


def pairs(n: int = 20_000, *, seed: int, hazard_ratio: float = 4.0) -> pd.DataFrame:
    """Pregnancies followed for up to 69 months, with constant hazards and delivery at 9.

    Parameters
    ----------
    n : int
        The number of pregnancies.
    seed : int
        The same seed gives the same data, with the same version of NumPy.
    hazard_ratio : float
        What multiplies a child's hazard once its mother has died.

    Returns
    -------
    DataFrame
        The columns ``delivery``, ``mother_months``, ``mother_died``, ``child_months`` and
        ``child_died``. ``attrs["truth"]`` holds the hazards and the ratio.

    Examples
    --------
    >>> ob.simulate.pairs(100, seed=1).attrs["truth"]["hazard_ratio"]
    4.0
    """
    rng, ratio = np.random.default_rng(seed), quantity("hazard_ratio", hazard_ratio, positive=True)
    rates = {"mother": 0.0008, "foetus": 0.015, "child": 0.003}
    mother, loss, child = (rng.exponential(1 / rate, whole("n", n)) for rate in rates.values())
    born, seen = np.minimum(mother, loss) > 9, np.minimum(rng.uniform(0, 120, n), 69)
    child += 9
    child = np.where(child > mother, mother + (child - mother) / ratio, child)
    child = np.where(born, child, np.minimum(mother, loss))
    frame = {"delivery": np.where(born & (seen > 9), 9, np.nan)}
    for who, death in (("mother", mother), ("child", child)):
        frame |= {f"{who}_months": np.minimum(death, seen), f"{who}_died": 1 * (death < seen)}
    return marked(pd.DataFrame(frame), "pairs", seed, rates | {"hazard_ratio": ratio})


def panel(countries: int = 60, *, seed: int) -> pd.DataFrame:
    """One to six surveys of each imaginary country, with a ratio that follows a known equation.

    Parameters
    ----------
    countries : int
        The number of countries.
    seed : int
        The same seed gives the same data, with the same version of NumPy.

    Returns
    -------
    DataFrame
        The columns ``country``, ``year``, ``cpr``, ``facility_delivery``, ``postnatal_care``,
        ``hiv``, ``thinness``, ``anaemia`` and ``mmr``. ``attrs["truth"]`` holds the coefficients.

    Examples
    --------
    >>> ob.simulate.panel(seed=1).attrs["truth"]["anaemia"]
    0.0
    """
    rng = np.random.default_rng(seed)
    surveyed = rng.random((whole("countries", countries), 6)) < 0.6
    surveyed[np.arange(countries), rng.integers(0, 6, countries)] = True
    country, wave = np.nonzero(surveyed)
    progress = rng.normal(size=countries)[country] + 0.2 * (wave - 2.5)
    # Each predictor's effect on the log ratio, and its level and trend on the logit scale.
    predictors = {
        "cpr": (-0.012, -0.8, 0.5),
        "facility_delivery": (-0.008, 0.2, 0.7),
        "postnatal_care": (-0.004, -0.5, 0.5),
        "hiv": (0.05, -3.4, 0.0),
        "thinness": (0.015, -2.0, -0.3),
        "anaemia": (0.0, -0.2, -0.3),
    }
    frame = pd.DataFrame(
        {"country": [f"Country {c + 1}" for c in country], "year": 1995 + 5 * wave}
    )
    for name, (_, level, trend) in predictors.items():
        own = rng.normal(0, 0.6, countries)[country] + rng.normal(0, 0.3, len(frame))
        frame[name] = (100 * special.expit(level + trend * progress + own)).round(1)
    truth = {name: effect for name, (effect, _, _) in predictors.items()}
    noise = rng.gamma(14, 1 / 14, countries)[country] * rng.gamma(25, 1 / 25, len(frame))
    frame["mmr"] = (np.exp(6.4 + frame[list(truth)] @ pd.Series(truth)) * noise).round()
    return marked(frame, "panel", seed, {"Intercept": 6.4} | truth)
