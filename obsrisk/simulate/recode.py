"""Simulated lives, laid out as a DHS women's recode."""

from typing import Any

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.variables import ALL_WOMEN_FACTORS, STANDARD_LABELS
from obsrisk.simulate import lives
from obsrisk.simulate.tables import REGIONS, marked, whole

_FIRST_MONTH, _LAST_INTERVIEW = 1381, 1452  # century month codes
_COVERAGE = {"cpr": 30.0, "facility_delivery": 60.0, "postnatal_care": 45.0, "caesarean": 6.0}
_COVERAGE |= {"antenatal_care": 65.0, "thinness": 10.0, "short_stature": 3.0, "anaemia": 40.0}
_LABELS = STANDARD_LABELS | {
    "v024": dict(enumerate(REGIONS, start=1)),
    "v106": dict(enumerate(["none", "primary", "secondary"])),
    "v190": dict(enumerate(["poorest", "poorer", "middle", "richer", "richest"], start=1)),
}


def survey(
    women: int = 8000, *, seed: int, clusters: int | None = None, ever_married: bool = False
) -> pd.DataFrame:
    """A women's recode for ``dhs.read``, with the newer variables of DHS-7 and DHS-8.

    Parameters
    ----------
    women : int
        How many are interviewed, from 50.
    seed : int
        The same seed gives the same data.
    clusters : int, optional
        By default one for every 32 women, and at least 16.
    ever_married : bool
        Leave out most childless women, and fill the all-women factors.

    Returns
    -------
    DataFrame
        DHS's own variables: a birth history, siblings with mm16, a calendar, a pregnancy history
        and maternity care. ``attrs["truth"]`` holds the true rates.

    Examples
    --------
    >>> round(ob.simulate.survey(women=200, seed=1).attrs["truth"]["TFR"], 6)
    5.0
    """
    rng = np.random.default_rng(seed)
    count = max(whole("women", women, 50) // 32, 16) if clusters is None else clusters
    cluster = np.arange(women) * whole("clusters", count, 2) // women
    stratum, interview = cluster % 8, _LAST_INTERVIEW - rng.integers(0, 5, count)[cluster]
    age = 180 + (420 * rng.triangular(0, 0, 1.6, 3 * women + 100)).astype(int)
    age = age[age < 600][:women]

    def has(name: str, size: int = women) -> Array:
        return rng.random(size) < _COVERAGE[name] / 100

    spells = lives.pregnancies(rng, age)
    ended, ongoing = spells[spells["ended"] >= 0], spells[spells["ended"] < 0]
    births = lives.children(rng, ended, interview)
    months = np.full(women, np.nan)
    months[ongoing["woman"]] = ongoing["began"] + 1
    data: dict[str, Any] = {"v001": cluster + 1, "v021": cluster + 1, "v023": stratum + 1}
    data |= {"v024": stratum // 2 + 1, "v025": stratum % 2 + 1, "v020": int(ever_married)}
    data |= {"v005": rng.integers(500_000, 1_500_000, count)[cluster], "v008": interview}
    data |= {"v011": interview - age, "v013": age // 60 - 2, "v017": _FIRST_MONTH}
    data |= {"v106": rng.integers(0, 3, women), "v190": rng.integers(1, 6, women)}
    data |= {"v213": 1 * (months > 0), "v214": months, "v313": 3 * has("cpr"), "v502": 1}
    data |= {"v445": 2300 - 550 * has("thinness"), "v438": 1580 - 150 * has("short_stature")}
    data |= {"v042": 1, "v455": 0, "v457": 4 - has("anaemia")}
    data |= {"v018": 81 + _FIRST_MONTH - interview - 1, "vcal_1": _calendar(spells, interview)}

    size, order = len(births), births.groupby("woman")
    births["bidx"], births["bord"] = order.cumcount() + 1, order.cumcount(ascending=False) + 1
    facility, checked = has("facility_delivery", size), has("postnatal_care", size)
    care = births[["woman"]].assign(m14=2 + 3 * has("antenatal_care", size), m15=11 + 10 * facility)
    care = care.assign(m17=has("caesarean", size), m62=checked & facility, m66=checked & ~facility)
    care = care.assign(m63=105, m64=12, m67=201, m68=12)
    history = ended.join(births[["b6"]])
    duration = history["began"] - history["ended"] + 1
    history = history.assign(
        p3=interview[history["woman"]] - history["ended"], p19=history["ended"]
    )
    history = history.assign(
        p20=duration, p32=np.where(history["live"], 1, 3 - (duration >= 7)), p6=history["b6"]
    )
    data |= _slots(births, women, 2) | _slots(care[births["b19"].to_numpy() < 60], women, 1)
    data |= _slots(history[["woman", "p3", "p6", "p19", "p20", "p32"]], women, 2)
    data |= _slots(lives.siblings(rng, interview - age, interview), women, 2)
    factors = {"v020": "awfactt"} | ALL_WOMEN_FACTORS
    frame = pd.DataFrame(data | dict.fromkeys(factors.values(), 100.0), copy=False)
    if ever_married:
        kept = pd.Series(np.isin(np.arange(women), spells["woman"]) | (rng.random(women) < 0.3))
        for group, name in factors.items():
            frame[name] = (100 / kept.groupby([age // 12, frame[group]]).transform("mean")).round()
        frame = frame[kept].reset_index(drop=True)
    frame.attrs["labels"] = _LABELS
    return marked(frame, "survey", seed, lives.truth() | _COVERAGE)


def _slots(history: pd.DataFrame, women: int, digits: int) -> dict[str, Array]:
    woman, slot = history["woman"].to_numpy(), history.groupby("woman").cumcount().to_numpy()
    columns: dict[str, Array] = {}
    for name in history.columns.drop("woman"):
        values = np.full((slot.max(initial=0) + 1, women), np.nan, dtype=np.float32)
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
