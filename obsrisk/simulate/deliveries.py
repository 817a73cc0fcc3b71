"""The registers of a country's labour wards, with a known truth."""

import numpy as np
import pandas as pd
from numpy.random import Generator

from obsrisk.core.arrays import Array
from obsrisk.core.options import whole
from obsrisk.maternity.inputs.icd_mm import GROUPS
from obsrisk.notes import Simulated
from obsrisk.register.doubts import rough_weight
from obsrisk.simulate.regions import REGIONS
from obsrisk.simulate.tables import marked

_KINDS = {"Hospital": 3.0, "Mission": 1.2, "Health Centre": 0.7}  # and their relative sizes
_OPENS, _DAYS_OPEN = pd.Timestamp("2022-01-01"), 1095
_ODD_ONE, _ITS_RATIO = "Elm Mission", 3  # of stillbirths
_NORTH_TO_SOUTH = (1.35, 0.7)  # the districts' relative risks of stillbirth
_ONSETS = np.array(["spontaneous", "induced", "caesarean before labour"])
_SHARES_OF_CAUSES = [0.07, 0.22, 0.32, 0.1, 0.05, 0.02, 0.17, 0.05]


def labour_wards(n: int = 60_000, *, seed: int) -> pd.DataFrame:
    """Three years of births in 36 facilities of 12 districts, with a row for each baby.

    No rate changes over time. Districts differ in stillbirth and in planned caesareans, and Elm
    Mission has three times its district's risk of stillbirth.

    Parameters
    ----------
    n : int
        The number of women.
    seed : int
        The same seed gives the same data, with the same version of NumPy.

    Returns
    -------
    DataFrame
        Every column that ``obsrisk audit`` can use, and ``origin``, which keeps it marked as
        simulated in any file. ``attrs["truth"]`` has the ``rates`` that these women's risks imply,
        by indicator, and the name of the ``outlier``.

    Examples
    --------
    >>> births = ob.simulate.labour_wards(2000, seed=1)
    >>> births["mother"].nunique(), births.attrs["truth"]["outlier"]
    (2000, 'Elm Mission')
    """
    rng = np.random.default_rng(seed)
    women = _women(rng, whole("n", n, least=100))
    of_caesarean, of_death = _chance_of_caesarean(women), 0.0012 + 0.002 * (women["weeks"] < 37)
    died, is_severe = rng.random(n) < of_death, rng.random(n) < 6 * of_death
    women["caesarean"] = _yes_or_no(rng.random(n) < of_caesarean)
    women["near_miss"], women["maternal_death"] = _yes_or_no(is_severe & ~died), _yes_or_no(died)
    has_complication = died | is_severe | (rng.random(n) < 0.05)
    women["complication"] = _yes_or_no(has_complication)
    women["cause"] = pd.Series(rng.choice(GROUPS[:-1], n, p=_SHARES_OF_CAUSES)).where(died)

    babies = women.loc[women.index.repeat(women["fetuses"])].reset_index(drop=True)
    weeks, count = babies.pop("weeks").to_numpy(), len(babies)
    of_stillbirth = (babies.pop("relative_risk") * _falling_with(weeks, 0.008, 0.2)).to_numpy()
    of_newborn = _falling_with(weeks, 0.004, 0.5)
    is_dead, dies = rng.random(count) < of_stillbirth, rng.random(count) < of_newborn
    days_over = rng.integers(0, 7, n)[babies["mother"] - 1]
    babies["gestation"] = [f"{week}+{days}" for week, days in zip(weeks, days_over, strict=True)]
    grams = rough_weight(weeks) * np.exp(rng.normal(0.08, 0.12, count).clip(-0.45, 0.45))
    babies["grams"] = grams.round(-1).astype(int)
    babies["born"] = np.where(is_dead, "dead", "alive")
    babies["skin"] = pd.Series(rng.choice(["fresh", "macerated"], count)).where(is_dead)
    age = np.floor(28 * rng.beta(0.4, 2.5, count))
    babies["age_at_death_days"] = np.where(dies & ~is_dead, age, np.nan)

    alive = 1 - of_stillbirth
    rates = {
        "MMR": 100_000 * of_death.sum() / alive.sum(),
        "stillbirth": 1000 * of_stillbirth[weeks >= 28].mean(),
        "NNMR": 1000 * alive @ of_newborn / alive.sum(),
        "caesarean": 100 * of_caesarean.mean(),
        "preterm": 100 * alive @ (weeks < 37) / alive.sum(),
    }
    truth = {"rates": {name: float(rate) for name, rate in rates.items()}, "outlier": _ODD_ONE}
    return marked(babies.assign(origin=Simulated.label), "labour_wards", seed, truth)


def _women(rng: Generator, n: int) -> pd.DataFrame:
    districts = np.repeat(REGIONS, len(_KINDS))
    names = np.array([f"{district} {kind}" for district in REGIONS for kind in _KINDS])
    sizes = np.tile(list(_KINDS.values()), len(REGIONS)) * rng.lognormal(0, 0.3, len(names))
    risks = np.geomspace(*_NORTH_TO_SOUTH, len(REGIONS)).repeat(len(_KINDS))
    place = rng.choice(len(names), n, p=sizes / sizes.sum())

    fetuses, parity = 1 + (rng.random(n) < 0.018), rng.geometric(0.38, n).clip(max=12) - 1
    previous = rng.binomial(parity.clip(max=3), 0.09)
    is_early = rng.random(n) < 0.07 + 0.4 * (fetuses > 1)
    at_term = 37 + rng.choice(7, n, p=[0.09, 0.19, 0.29, 0.27, 0.12, 0.03, 0.01])
    planning = rng.uniform(0.01, 0.08, len(REGIONS)).repeat(len(_KINDS))[place]
    is_planned = rng.random(n) < planning + 0.3 * (previous > 0)
    lies = rng.choice(["cephalic", "breech", "transverse"], n, p=[0.962, 0.034, 0.004])
    women = {
        "district": districts[place],
        "place": names[place],
        "date": _OPENS + pd.to_timedelta(np.sort(rng.integers(0, _DAYS_OPEN + 1, n)), unit="D"),
        "mother": np.arange(1, n + 1),
        "parity": parity,
        "previous_caesareans": previous,
        "fetuses": fetuses,
        "presentation": lies,
        "onset": _ONSETS[np.where(is_planned, 2, rng.random(n) < 0.12)],
        "weeks": np.where(is_early, 37 - rng.geometric(0.3, n).clip(max=13), at_term),
        "relative_risk": (risks * np.where(names == _ODD_ONE, _ITS_RATIO, 1))[place],
    }
    return pd.DataFrame(women)


def _chance_of_caesarean(women: pd.DataFrame) -> Array:
    """By the first of these that holds."""
    chances = [
        ((women["onset"] == _ONSETS[2]) | (women["presentation"] == "transverse"), 1.0),
        ((women["presentation"] == "breech") | (women["previous_caesareans"] > 0), 0.55),
        (women["fetuses"] > 1, 0.4),
        (women["onset"] == "induced", 0.18),
        (women["parity"] == 0, 0.1),
    ]
    return np.select([holds for holds, _ in chances], [chance for _, chance in chances], 0.03)


def _falling_with(weeks: Array, at_term: float, most: float) -> Array:
    """A risk per birth, which is higher for each week before the 38th."""
    return np.minimum(at_term * 1.5 ** np.maximum(38 - weeks, 0), most)


def _yes_or_no(is_so: Array) -> Array:
    return np.where(is_so, "yes", "no")
