import numpy as np
import pandas as pd
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, equal, refused, said, same


def test_every_week_of_us_births_is_rs(given):
    counts, wanted = given("weeks_us_conceived_2009"), given("weeks_expected")
    table = ob.maternity.stillbirth_risk(counts, by="sex").table
    found = wanted[["sex", "week"]].merge(table)
    columns = wanted.columns[1:-1]
    same(found[columns], wanted[columns], rtol=1e-11)
    same(found["at_risk"], counts["source_at_risk"])
    boys = found.query("sex == 'male'")
    exact = stats.binomtest(int(boys["stillbirths"].sum()), 2_056_647).proportion_ci()
    same(boys[["cumulative_lower", "cumulative_upper"]].iloc[-1], 1000 * np.array(exact), 1e-7)
    assert boys["cumulative"].iloc[-1] < wanted["one_minus_kaplan_meier"][24] / 3


def test_the_printed_tables_of_1997(given):
    printed = given("weeks_us_1997_printed")
    result = ob.maternity.stillbirth_risk(printed, by="mother", last=42)
    found = printed[["mother", "week"]].merge(result.table)
    same(found["at_risk"], printed["printed_at_risk"])
    same(found[["per_birth", "neonatal_per_birth"]], printed.iloc[:, 5:7], rtol=0, atol=0.05)
    same(found[["risk", "neonatal"]], printed.iloc[:, 8:], rtol=0, atol=0.005)
    assert "opposite orders" in said(result)
    ax = result.plot()
    assert (len(ax.lines), ax.get_yscale(), ax.lines[0].get_xdata()[-1]) == (4, "log", 41)
    typed = printed.astype({"week": str}).replace({"week": {"42": "42+"}})
    equal(ob.maternity.stillbirth_risk(typed, by="mother").table, result.table)


BIRTHS = pd.DataFrame(
    [
        ("27+6", "dead", None),
        ("28+0", "dead", None),
        ("30+6", "alive", 2),
        ("31", "alive", 9),
        ("31", "dead", None),
        ("33", "alive", None),
        (None, "dead", None),
        (None, "alive", None),
    ],
    columns=["gestation", "born", "age_at_death_days"],
)


def test_a_small_register_by_hand():
    result = ob.maternity.stillbirth_risk(BIRTHS)
    table = result.table.set_index("week")
    assert table["at_risk"].to_dict() == {28: 5, 29: 4, 30: 4, 31: 3, 32: 1, 33: 1}
    of_week_31 = {"perinatal": (1, 3), "neonatal": (1, 3), "neonatal_per_birth": (1, 1)}
    for name, counts in (of_week_31 | {"per_birth": (1, 2), "cumulative": (2, 5)}).items():
        wanted = [counts[0] / counts[1], *stats.binomtest(*counts).proportion_ci()]
        same(table.loc[31, [name, f"{name}_lower", f"{name}_upper"]] / 1000, wanted, 1e-7)
    assert table.loc[30, ["perinatal", "prospective"]].tolist() == [250, 250]
    assert "with no gestation are in no risk set: 1 dead and 1 alive" in said(result)


def test_an_open_row_keeps_the_risk_sets_before_it():
    table = ob.maternity.stillbirth_risk(BIRTHS, last=31).table
    assert table[["at_risk", "is_open"]].to_numpy().tolist() == [[5, 0], [4, 0], [4, 0], [3, 1]]


def test_stillbirths_that_lack_a_gestation_are_cautioned():
    births = {"born": ["dead"] * 6 + ["alive"] * 4, "weeks": [None] * 3 + [*range(34, 41)]}
    with cautioned("missing for 50% of the dead and 0% of the living"):
        ob.maternity.stillbirth_risk(births)


def test_bands_of_weeks_are_refused():
    with refused("is not one week in 1 row"):
        ob.maternity.stillbirth_risk({"week": ["28-31", "32"], "stillbirths": 1, "live_births": 9})
