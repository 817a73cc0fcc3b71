"""Pregnancies, children and siblings with known rates, month by month."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array, risk_of_hazard

_FERTILITY = np.array([0.10, 0.22, 0.23, 0.20, 0.15, 0.08, 0.02])  # a year, 15-19 to 45-49
_ENDS = np.array([0.005, 0.03, 0.04, 0.02, 0.01, 0.005, 0.004, 0.004, 0.004])  # lost, by month
_LIVE, _TWINS = 1 - _ENDS.sum(), 0.02
_CHILD_DAYS = np.array([0, 1, 7, 30.4375, 365.25, 1826.25])
_CHILD_HAZARD = np.array([0, 0.008, 0.018, 0.024, 0.05, 0.08])  # cumulative, for a single girl
_BOY, _TWIN = 1.15, 3.0
_ADULT_HAZARD, _RATIO, _ACCIDENTAL = 0.003, 0.007, 0.1
_TIMING = {2: 0.3, 3: 0.35, 5: 0.3, 6: 0.05}
_BY_MONTH_OF_AGE = np.concatenate([np.zeros(180), _FERTILITY.repeat(60) / 12, np.zeros(300)])


def truth() -> dict[str, float]:
    twins = 2 * _TWINS / (1 + _TWINS)
    shares, risks = np.outer([0.5, 0.5], [1 - twins, twins]), np.outer([1, _BOY], [1, _TWIN])
    dead = [1000 * (shares * risk_of_hazard(risks * total)).sum() for total in _CHILD_HAZARD]
    still, live = _ENDS[6:].sum(), _LIVE * (1 + _TWINS)
    known = {"TFR": 5 * _FERTILITY.sum(), "NNMR": dead[3], "IMR": dead[4], "U5MR": dead[5]}
    known |= {"perinatal": (1000 * still + live * dead[2]) / (still + live), "loss": 1 - _LIVE}
    known |= {"PRMR": 1e5 * _RATIO, "MMR": 1e5 * _RATIO * (1 - _ACCIDENTAL) * (1 - _TIMING[6])}
    return {name: float(value) for name, value in known.items()}


def ages(rng: np.random.Generator, women: int) -> Array:
    """Women's ages in months, from 15 to 49 years, and with more of the young."""
    age = 180 + (420 * rng.triangular(0, 0, 1.6, 3 * women + 100)).astype(int)
    return age[age < 600][:women]


def pregnancies(rng: np.random.Generator, age: Array) -> pd.DataFrame:
    """Each pregnancy's woman, first and last months before the interview, and outcome."""
    wanted = _BY_MONTH_OF_AGE[8:608] / (_LIVE * (1 + _TWINS))
    # Only those not pregnant can conceive, so their chance is raised to keep the rate exact.
    busy = np.convolve(wanted, np.append(0, 1 - np.cumsum(_ENDS[:-1])))[: len(wanted)]
    free, found = np.zeros(len(age), dtype=int), []
    for month, chance in enumerate(wanted / (1 - busy)):
        who = rng.choice(len(age), rng.binomial(len(age), chance), replace=False, shuffle=False)
        who = who[(free[who] <= month) & (age[who] >= month)]
        fate = rng.choice(10, len(who), p=np.append(_ENDS, _LIVE))
        duration = np.minimum(fate + 1, 9)
        free[who] = month + duration
        found.append(np.column_stack([who, age[who] - month, age[who] - free[who] + 1, fate == 9]))
    table = pd.DataFrame(np.vstack(found), columns=["woman", "began", "ended", "live"])
    return table.sort_values(["woman", "ended"], ignore_index=True)


def children(rng: np.random.Generator, ended: pd.DataFrame, interview: Array) -> pd.DataFrame:
    """The birth history, latest first, indexed by pregnancy."""
    born = ended[ended["live"] == 1]
    born = born.loc[born.index.repeat(1 + (rng.random(len(born)) < _TWINS))]
    woman, ago, size = born["woman"].to_numpy(), born["ended"].to_numpy(), len(born)
    twin = born.index.duplicated(keep=False) * (1 + born.index.duplicated(keep="last"))
    boy = rng.random(size) < 0.5
    hazard = rng.exponential(size=size) / (np.where(boy, _BOY, 1) * np.where(twin, _TWIN, 1))
    days = np.interp(hazard, _CHILD_HAZARD, _CHILD_DAYS, right=1e6)
    months = days / _CHILD_DAYS[3]
    dead = months < ago + rng.random(size) - rng.random(size)
    reported = np.select(
        [months < 1, months < 24], [100 + np.minimum(days, 29), 200 + months], 300 + months / 12
    )
    history = {"woman": woman, "b0": twin, "b3": interview[woman] - ago, "b4": 2 - boy, "b5": ~dead}
    history["b6"] = np.where(dead, np.floor(reported), np.nan)
    history["b7"] = np.where(dead, np.where(months < 24, months // 1, months // 12 * 12), np.nan)
    return pd.DataFrame(history | {"b19": ago}, index=born.index)


def siblings(rng: np.random.Generator, born: Array, interview: Array) -> pd.DataFrame:
    woman = np.arange(len(born)).repeat(rng.binomial(9, 0.55, len(born)))
    size = len(woman)
    sister, birth = rng.random(size) < 0.5, born[woman] + rng.integers(-144, 145, size)
    other = np.full(len(_BY_MONTH_OF_AGE), _ADULT_HAZARD / 12)
    maternal, draw = _RATIO * _BY_MONTH_OF_AGE, rng.exponential(size=size)
    ages = [np.searchsorted(np.cumsum(hazard), draw) for hazard in (other + maternal, other)]
    age = np.where(sister, *ages)
    dead = birth + age < interview[woman]
    share = np.append(maternal / (other + maternal), 0)[age]
    timing = np.where(
        rng.random(size) < share, rng.choice(list(_TIMING), size, p=list(_TIMING.values())), 1
    )
    history = {"woman": woman, "mm1": 1 + sister, "mm2": ~dead, "mm4": birth}
    history["mm8"] = np.where(dead, birth + age, np.nan)
    history["mm9"] = np.where(dead & sister, timing, np.nan)
    history["mm16"] = np.where(dead, 2 * (rng.random(size) < _ACCIDENTAL), np.nan)
    return pd.DataFrame(history)
