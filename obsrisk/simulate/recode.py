"""Simulated lives, laid out as a DHS women's recode."""

from typing import Any, Literal

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.core.options import whole
from obsrisk.dhs.recode.phases import phase_of
from obsrisk.dhs.recode.variables import ALL_WOMEN_FACTORS, STANDARD_LABELS
from obsrisk.errors import choose
from obsrisk.simulate import lives, maternity
from obsrisk.simulate.maternity import COVERAGE
from obsrisk.simulate.tables import REGIONS, marked

_FIRST_MONTH, _LAST_INTERVIEW = 1381, 1452  # century month codes
_MATERNITY_SLOTS = 6
_LABELS = STANDARD_LABELS | {
    "v024": dict(enumerate(REGIONS, start=1)),
    "v106": dict(enumerate(["none", "primary", "secondary"])),
    "v190": dict(enumerate(["poorest", "poorer", "middle", "richer", "richest"], start=1)),
}


def survey(
    women: int = 8000,
    *,
    seed: int,
    clusters: int | None = None,
    ever_married: bool = False,
    phase: Literal[8, 7] = 8,
) -> pd.DataFrame:
    """A women's recode for ``dhs.read``, laid out as DHS does.

    Parameters
    ----------
    women : int
        How many are interviewed, from 50.
    seed : int
        The same seed gives the same data, with the same version of NumPy.
    clusters : int, optional
        By default one for every 32 women, and at least 16.
    ever_married : bool
        Leave out most childless women, and fill the all-women factors.
    phase : {8, 7}
        DHS-8 has a pregnancy history, and its maternity slots are the pregnancies of 36 months.
        DHS-7 has none, and its slots are the births of 60 months. The lives are the same in both.

    Returns
    -------
    DataFrame
        DHS's own variables: a birth history, siblings with mm16, a calendar and maternity care.
        ``attrs["truth"]`` holds the true rates. Size and weight at birth have no effect.

    Examples
    --------
    >>> round(ob.simulate.survey(women=200, seed=1).attrs["truth"]["TFR"], 6)
    5.0
    """
    v000 = "ZZ" + choose("phase", phase, "87")
    rng = np.random.default_rng(seed)
    count = max(whole("women", women, 50) // 32, 16) if clusters is None else clusters
    cluster = np.arange(women) * whole("clusters", count, 2) // women
    stratum, interview = cluster % 8, _LAST_INTERVIEW - rng.integers(0, 5, count)[cluster]
    age = lives.ages(rng, women)

    def has(name: str, size: int = women) -> Array:
        return rng.random(size) < COVERAGE[name] / 100

    spells = lives.pregnancies(rng, age)
    ended, ongoing = spells[spells["ended"] >= 0], spells[spells["ended"] < 0]
    births = lives.children(rng, ended, interview)
    months = np.full(women, np.nan)
    months[ongoing["woman"]] = ongoing["began"] + 1
    data: dict[str, Any] = {"v000": v000, "v001": cluster + 1, "v021": cluster + 1}
    data |= {"v023": stratum + 1, "v024": stratum // 2 + 1, "v025": stratum % 2 + 1}
    data |= {"v005": rng.integers(500_000, 1_500_000, count)[cluster], "v008": interview}
    data |= {"v011": interview - age, "v012": age // 12, "v013": age // 60 - 2}
    data |= {"v017": _FIRST_MONTH, "v020": int(ever_married)}
    data |= {"v106": rng.integers(0, 3, women), "v190": rng.integers(1, 6, women)}
    data |= {"v201": np.bincount(births["woman"], minlength=women)}
    data |= {"v213": 1 * (months > 0), "v214": months, "v313": 3 * has("cpr"), "v502": 1}
    data |= {"v445": 2300 - 550 * has("thinness"), "v438": 1580 - 150 * has("short_stature")}
    data |= {"v042": 1, "v455": 0, "v457": 4 - has("anaemia")}
    data |= {"v018": 81 + _FIRST_MONTH - interview - 1, "vcal_1": _calendar(spells, interview)}

    number_births(births)
    received = pd.DataFrame({name: has(name, len(births)) for name in maternity.KINDS_OF_CARE})
    history = _pregnancy_history(ended, births, interview)
    data |= slots(births, women, digits=2)
    if phase_of(v000).slots_are_pregnancies:
        data |= slots(history.drop(columns="birth"), women, digits=2)
    care = maternity.slots(np.random.default_rng([seed, 1]), history, received, phase_of(v000))
    data |= slots(care, women, digits=1, fewest=_MATERNITY_SLOTS)
    data |= slots(lives.siblings(rng, interview - age, interview), women, digits=2)
    factors = {"v020": "awfactt"} | ALL_WOMEN_FACTORS
    frame = pd.DataFrame(data | dict.fromkeys(factors.values(), 100.0), copy=False)
    if ever_married:
        kept = pd.Series(np.isin(np.arange(women), spells["woman"]) | (rng.random(women) < 0.3))
        for group, name in factors.items():
            frame[name] = (100 / kept.groupby([age // 12, frame[group]]).transform("mean")).round()
        frame = frame[kept].reset_index(drop=True)
    frame.attrs["labels"] = _LABELS
    return marked(frame, "survey", seed, lives.truth() | COVERAGE)


def number_births(births: pd.DataFrame) -> None:
    """Add each birth's slot, its order, and the months since the delivery before."""
    of_woman = births.groupby("woman")
    births["bidx"] = of_woman.cumcount() + 1
    births["bord"] = of_woman.cumcount(ascending=False) + 1
    deliveries = births[~births.index.duplicated()]
    births["b11"] = deliveries.groupby("woman")["b3"].diff(-1)


def _pregnancy_history(ended: pd.DataFrame, births: pd.DataFrame, interview: Array) -> pd.DataFrame:
    """Latest first, with a row for each twin. ``birth`` is a live birth's row among the births."""
    rows = ended.join(births[["b6", "bidx"]].assign(birth=np.arange(len(births))))
    rows = rows.reset_index(drop=True)
    duration = rows["began"] - rows["ended"] + 1
    live_birth, stillbirth, miscarriage = 1, 2, 3
    outcome = np.select([rows["live"] == 1, duration >= 7], [live_birth, stillbirth], miscarriage)
    return rows[["woman", "birth"]].assign(
        pidx=rows.groupby("woman").cumcount() + 1,
        pidxb=rows["bidx"].fillna(0),
        p3=interview[rows["woman"]] - rows["ended"],
        p6=rows["b6"],
        p19=rows["ended"],
        p20=duration,
        p32=outcome,
    )


def slots(history: pd.DataFrame, women: int, digits: int, fewest: int = 1) -> dict[str, Array]:
    woman, slot = history["woman"].to_numpy(), history.groupby("woman").cumcount().to_numpy()
    count = max(slot.max(initial=0) + 1, fewest)
    columns: dict[str, Array] = {}
    for name in history.columns.drop("woman"):
        values = np.full((count, women), np.nan, dtype=np.float32)
        values[slot, woman] = history[name]
        columns |= {f"{name}_{i + 1:0{digits}}": row for i, row in enumerate(values)}
    return columns


def _calendar(spells: pd.DataFrame, interview: Array) -> Array:
    """80 characters, latest first, with blanks for the months after the interview."""
    now = 79 - (interview - _FIRST_MONTH)
    marks = np.where(np.arange(80) < now[:, None], np.uint8(ord(" ")), np.uint8(ord("0")))
    woman, began, ended, live = spells.to_numpy().T
    for month in range(9):
        ago, place = began - month, now[woman] + began - month
        mark = np.where(ago > ended, ord("P"), np.where(live, ord("B"), ord("T")))
        shown = (ago >= np.maximum(ended, 0)) & (place < 80)
        marks[woman[shown], place[shown]] = mark[shown]
    return np.array([row.decode() for row in marks.view("S80").ravel()], dtype=object)
