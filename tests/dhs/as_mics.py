"""A DHS women's recode under MICS's names and codes. No real MICS file was to be had."""

import numpy as np
import pandas as pd


def _long(women, codes):
    slots = []
    for slot in range(1, 21):
        names = {f"{code}_{slot:02}": code for code in codes if f"{code}_{slot:02}" in women}
        if names:
            slots.append(women[list(names)].rename(columns=names).dropna(how="all"))
    return pd.concat(slots).sort_index(kind="stable").astype(float)


def _yes(marks, asked):
    return np.where(asked, np.where(marks, 1, 2), np.nan)


def as_mics(women, mics=6):
    """The tables wm, bh and mm."""
    women = women.reset_index(drop=True)
    names = {"v021": "HH1", "v008": "WDOI", "v011": "WDOB", "v023": "stratum", "v024": "HH7"}
    names |= {"v025": "HH6", "v106": "welevel", "v190": "windex5"}
    shared = women[list(names)].rename(columns=names).astype(float)
    shared = shared.assign(HH2=shared.groupby("HH1").cumcount() + 1.0, LN=1.0)
    shared["wmweight"] = women["v005"] / 1e6
    result = "WM17" if mics == 6 else "WM7"
    absent = pd.DataFrame(
        {"HH1": shared["HH1"][:3], "HH2": [901, 902, 903], "LN": 1, "wmweight": 0}
    )
    wm = pd.concat([shared.assign(**{result: 1}), absent.assign(**{result: 2})], ignore_index=True)

    b = _long(women, ["b3", "b4", "b5", "b6", "b7"])
    bh = shared.loc[b.index].assign(BH3=b["b4"].array, BH4C=b["b3"].array, BH5=2 - b["b5"].array)
    bh = bh.assign(BH9C=b["b7"].array, BH9U=b["b6"].array // 100, BH9N=b["b6"].array % 100)

    s = _long(women, ["mm1", "mm2", "mm4", "mm8", "mm9", "mm16"])
    timing, asked = s["mm9"].to_numpy(), s["mm9"].notna()
    answers = [s["mm1"], s["mm2"].replace(0, 2), s["mm4"], s["mm8"]]
    answers += [_yes(timing == 2, asked), _yes(timing == 3, asked), _yes(timing >= 4, asked)]
    roster = ["MM5", "MM6", "MM7C", "MM8C", "MM10", "MM11", "MM12"]
    if mics == 6:
        roster = ["MM15", "MM16", "MM17C", "MM18C", "MM22", "MM23", "MM24", "MM25", "MM26", "MM27"]
        cause = s.get("mm16", 0 * s["mm8"])
        days = np.select([timing == 6, timing >= 4], [50, 10], np.nan)
        answers += [days, _yes(cause == 1, cause.notna()), _yes(cause == 2, cause.notna())]
    mm = shared.loc[s.index].assign(**dict(zip(roster, map(np.asarray, answers), strict=True)))
    return {"wm": wm, "bh": bh.reset_index(drop=True), "mm": mm.reset_index(drop=True)}
