"""Central rates and the sisterhood method."""

import pandas as pd
from scipy import stats

import obsrisk as ob
from tests.helpers import refused, same


def test_central_rates_and_their_exact_limits():
    table = ob.mmr.central_rates(20, births=5000, women=40_000, female_deaths=100, tfr=5).table
    same(table["estimate"], [400, 0.5, 1 - 0.996**5, 0.2])
    same(
        [stats.poisson.sf(19, table.lower[0] / 20), stats.poisson.cdf(20, table.upper[0] / 20)],
        0.025,
    )
    same(table.loc[3, ["lower", "upper"]], stats.binomtest(20, 100).proportion_ci(), 1e-8)
    assert ob.mmr.central_rates(0, births=1000).table["lower"][0] == 0
    with refused("more than births"):
        ob.mmr.central_rates(20, births=5)


def test_the_nigerian_table(reference):
    printed = pd.read_csv(reference / "mmr" / "sisterhood_nigeria_2011_printed.csv")
    table = ob.mmr.sisterhood(printed[["age", "sisters", "maternal_deaths"]][::-1], tfr=7).table
    same(table["sister_units"][2:], printed["sister_units"], 0, 0.7)
    same(table["estimate"][2:], printed["lifetime_risk"], 0, 0.005)
    risk = printed["maternal_deaths"].sum() / (printed["sisters"] @ printed["factor"])
    same(table["estimate"][:2], [1e5 * (1 - (1 - risk) ** (1 / 7)), risk])


def test_inflating_the_young():
    data = pd.DataFrame(
        {
            "age": ["15-19", "60+"],
            "respondents": [100, 50],
            "sisters": [100, 150],
            "maternal_deaths": [1, 5],
        }
    )
    same(ob.mmr.sisterhood(data, tfr=5, inflate_young=True).table["sister_units"][2:], [32.1, 150])
    with refused("births per woman"):
        ob.mmr.sisterhood(data, tfr=150)
    with refused("more than the sisters"):
        ob.mmr.sisterhood(data.assign(maternal_deaths=120), tfr=5)
