import re

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import refused, same
from tests.manual.pages import ROOT, text_of

PLACE = {
    "cpr": 35,
    "facility_delivery": 26,
    "postnatal_care": 17,
    "caesarean": 2,
    "hiv": 1.2,
    "thinness": 22,
}
LOG = 6.464 - 0.013 * 35 - 0.006 * 26 - 0.003 * 17 - 0.027 * 2 + 0.06 * 1.2 + 0.011 * 22


def predicted(*changes, **options):
    return ob.mmr.predict(pd.DataFrame([PLACE | change for change in changes]), **options).table


def test_the_equation_its_cap_and_its_options():
    same(np.log(predicted({}, {"caesarean": 40})["mmr"]), [LOG, LOG - 0.027 * 13])
    same(np.log(predicted({}, hiv_population="general")["mmr"]), LOG + 0.06 * 1.2 * 0.13)
    third = (
        6.519
        - 0.012 * 35
        - 0.007 * 26
        - 0.003 * 17
        - 0.023 * 2
        + 0.059 * 1.2
        + 0.011 * 22
        - 0.009 * 3
    )
    same(np.log(predicted({"short_stature": 3}, model=3)["mmr"]), third)


def test_deaths_shares_and_reductions():
    rows = [
        {"place": place, "year": year, "cpr": cpr, "women": women, "fertility_rate": 100, "mmr": 1}
        for place, year, cpr, women in (
            ("a", 2016, 45, 1e6),
            ("a", 2000, 35, 1e6),
            ("b", 2016, 45, 3e6),
        )
    ]
    table = predicted(*rows, by="place", time="year")
    same(table["deaths"], table["mmr"] * [1, 1, 3])
    same(
        table[["share", "reduction", "mmr_given"]].T,
        [[25, 100, 75], [100 * (1 - np.exp(-0.13)), 0, 0], [1, 1, 1]],
    )


def test_warnings_and_proportions():
    with pytest.warns(ob.ObsriskWarning, match="cpr is outside the paper's range"):
        predicted({"cpr": 95})
    with pytest.warns(ob.ObsriskWarning, match="underestimates"):
        predicted({"hiv": 20})
    with refused("not 0.35"):
        predicted({"cpr": 0.35})
    with refused("look like proportions"):
        predicted({}, {name: value / 100 for name, value in PLACE.items()})


@pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")
@pytest.mark.parametrize("outcome", ["mmr_modelled", "prmr_survey"])
def test_the_error_in_the_manual_is_that_on_the_public_panel(reference, outcome):
    names = {
        "cpr_modern": "cpr",
        "pnc_2days": "postnatal_care",
        "hiv_adults": "hiv",
        "underweight_women": "thinness",
    }
    panel = pd.read_csv(reference / "mmr" / "mmr_panel.csv").rename(columns=names)
    result = ob.mmr.predict(panel.dropna(subset=[outcome, *PLACE]), hiv_population="general")
    over = result.table["mmr"] / result.table[outcome]
    manual = text_of(ROOT / "docs/validation.md")
    assert re.search(rf"{(over - 1).abs().median():.0%} against [^.]*?\({len(over)}\b", manual)
    if outcome == "mmr_modelled":
        assert f"gives {over[result.table[outcome] < 100].median():.1f} times" in manual


def test_a_result_as_input_keeps_its_origin():
    inputs = ob.dhs.indicators(ob.dhs.read(ob.simulate.survey(8000, seed=1)), hiv=1.5)
    result = ob.mmr.predict(inputs)
    assert result.notes[0].startswith("Simulated data")
    assert result.table.equals(ob.mmr.predict(inputs.table).table)
