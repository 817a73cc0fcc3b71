"""Simulated care at birth, in the maternity slots of a phase of DHS."""

import numpy as np
import pandas as pd

from obsrisk.core.arrays import Array
from obsrisk.dhs.recode.phases import Phase

COVERAGE = {"cpr": 30.0, "facility_delivery": 60.0, "postnatal_care": 45.0, "caesarean": 6.0}
COVERAGE |= {"antenatal_care": 65.0, "thinness": 10.0, "short_stature": 3.0, "anaemia": 40.0}
KINDS_OF_CARE = ("facility_delivery", "postnatal_care", "antenatal_care", "caesarean")
_HOME, _FACILITIES = 11, (21, 31, 41)  # m15: public, private and an NGO's
_NURSE, _AFTER_FIVE_HOURS, _NEXT_DAY = 12, 105, 201
_NOT_WEIGHED = 9996


def slots(
    rng: np.random.Generator, history: pd.DataFrame, received: pd.DataFrame, phase: Phase
) -> pd.DataFrame:
    """A row for each slot. ``received`` marks the kinds of care of each birth in the history."""
    asked = history[history["p19"] < phase.months_asked]
    if not phase.slots_are_pregnancies:
        asked = asked[asked["birth"].notna()]
    live = asked[asked["birth"].notna()]
    care = received.iloc[live["birth"].astype(int)].set_axis(live.index)
    is_latest = live["pidxb"] == 1

    table = asked[["woman"]].assign(midx=asked["pidxb"])
    if phase.slots_are_pregnancies:
        table = table.assign(midxp=asked["pidx"], m80=_outcome(asked))
    return table.join([_delivery(rng, care, phase), _before_and_after(care[is_latest])])


def _outcome(pregnancies: pd.DataFrame) -> Array:
    """m80: 1 the latest live birth and 2 an earlier, 3 and 4 stillbirths, 5 other losses."""
    result = pregnancies["p32"].to_numpy()
    is_earlier = pregnancies.duplicated(["woman", "p32"]).to_numpy()
    return np.select([result == 1, result == 2], [1 + is_earlier, 3 + is_earlier], default=5)


def _delivery(rng: np.random.Generator, care: pd.DataFrame, phase: Phase) -> pd.DataFrame:
    """Only those born in a facility are weighed."""
    in_facility, count = care["facility_delivery"], len(care)
    facilities = [code for code in _FACILITIES if code <= phase.last_facility_code]
    grams = rng.normal(3100, 500, count).clip(500).round(-1)
    answers = {
        "m15": np.where(in_facility, rng.choice(facilities, count), _HOME),
        "m17": care["caesarean"].astype(float),
        "m18": 1 + rng.binomial(4, 0.45, count),
        "m19": np.where(in_facility, grams, _NOT_WEIGHED),
    }
    return pd.DataFrame(answers, index=care.index)


def _before_and_after(care: pd.DataFrame) -> pd.DataFrame:
    """Antenatal visits and the mother's checks. The time and provider follow only on a yes."""
    in_facility, checked = care["facility_delivery"], care["postnatal_care"]
    before_discharge, at_home = checked & in_facility, checked & ~in_facility
    answers = {
        "m14": 2 + 3 * care["antenatal_care"],
        "m62": np.where(in_facility, before_discharge, np.nan),
        "m63": np.where(before_discharge, _AFTER_FIVE_HOURS, np.nan),
        "m64": np.where(before_discharge, _NURSE, np.nan),
        "m66": at_home.astype(float),
        "m67": np.where(at_home, _NEXT_DAY, np.nan),
        "m68": np.where(at_home, _NURSE, np.nan),
    }
    return pd.DataFrame(answers, index=care.index)
