import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from obsrisk.maternity.counted.funnel_limits import winsorised_dispersion
from tests.helpers import cautioned, despite, refused, same

ENDS = ["low_998", "low_95", "high_95", "high_998"]


def wards(stillbirths, births=1000, **more):
    names = [f"Ward {number:02}" for number in range(len(stillbirths))]
    table = pd.DataFrame({"place": names, "stillbirths": stillbirths} | more)
    return table.assign(live_births=births - table["stillbirths"])


def as_counts(table, kind, per):
    return table[[f"{kind}_{end}" for end in ENDS]].mul(table["denominator"] / per, axis=0)


@despite("far from their place's")
@pytest.mark.parametrize(
    ("name", "outcome", "per"),
    [("MMR", "maternal_deaths", 1e5), ("stillbirth", "stillbirths", 1e3)],
)
def test_kenyas_funnels_are_rs(kenya, given, monkeypatch, name, outcome, per):
    options = {"period": 2022, "blanks": "zero"}
    found = ob.maternity.funnel(kenya, name, **options).table
    wanted = (
        given("funnel_expected").query("outcome == @outcome").set_index("area").loc[found["place"]]
    )
    assert len(found) == 47
    same(found[["events", "denominator"]], wanted[["events", "denominator"]])
    for kind, of_r in (("chance", "exact"), ("spread", "nb")):
        limits = wanted[[f"{of_r}_{end}" for end in ENDS]].to_numpy()
        same(as_counts(found, kind, per), limits, rtol=1e-12)
        is_outside = (found["events"] < limits[:, 0]) | (found["events"] > limits[:, 3])
        assert found[f"outside_{kind}"].tolist() == is_outside.tolist()
    same(
        found[["chance_centre", "dispersion"]] / [per, 1], wanted[["pooled", "pearson_dispersion"]]
    )
    same(found[["spread_centre", "spread"]] / [per, 1], wanted[["nb_centre", "nb_alpha"]], 1e-6)
    assert name == "MMR" or found["outside_chance"].sum() == 25

    rounded = stats.norm.cdf([-3.090232, -1.959964, 1.959964, 3.090232])  # as FunnelPlotR has them
    monkeypatch.setattr("obsrisk.maternity.counted.funnel_limits.TAILS", rounded)
    other = ob.maternity.funnel(kenya, name, spread="winsorised", **options).table
    of_theirs = wanted[["funnelplotr_tau2", "funnelplotr_low_998", "funnelplotr_high_998"]]
    same(
        other[["spread", "spread_low_998", "spread_high_998"]] / [1, per, per],
        of_theirs,
        atol=1e-15,
    )
    counts = *found[["events", "denominator"]].to_numpy().T, wanted["pooled"].iloc[0]
    same(winsorised_dispersion(*counts), wanted["funnelplotr_phi"].iloc[0])


def test_a_place_on_the_limit_is_inside_and_places_keep_the_order_of_their_names():
    limit = int(stats.binom.ppf(0.999, 1000, 0.02))
    counts = wards([limit + 1, limit, *[20] * 28])[::-1]
    table = ob.maternity.funnel(counts, "stillbirth", target=20).table
    assert table["place"].is_monotonic_increasing
    assert table["outside_chance"].tolist() == [True] + [False] * 29
    rates = ob.maternity.rates(counts, by="place").table
    same(table[["estimate", "lower", "upper"]], rates[["estimate", "lower", "upper"]])


def test_places_that_are_alike_have_poissons_limits():
    table = ob.maternity.funnel(wards([19, 20, 21] * 10), "stillbirth").table
    assert table["spread"][0] == 0
    same(
        as_counts(table, "spread", 1000).iloc[0],
        stats.poisson.ppf([0.001, 0.025, 0.975, 0.999], 20),
    )


def test_expected_events_give_observed_over_expected():
    counts = wards([10, 30] * 15, model=[10.0, 12.5] * 15)
    table = ob.maternity.funnel(counts, "stillbirth", expected="model").table
    same(
        table.loc[1, ["estimate", "chance_high_998"]], [2.4, stats.poisson.ppf(0.999, 12.5) / 12.5]
    )
    assert table["outside_chance"].tolist() == [False, True] * 15


def test_a_common_event_has_limits_that_stay_under_100_percent():
    counts = {"place": range(30), "deliveries": 200, "caesareans": np.linspace(20, 190, 30).round()}
    result = ob.maternity.funnel(counts, "caesarean")
    assert result.table["spread_high_998"].max() <= 100
    assert any("Spiegelhalter" in note for note in result.notes)


def test_few_places_are_cautioned_and_the_figure_agrees_with_the_table():
    with cautioned("With only 5 places"):
        result = ob.maternity.funnel(
            wards([8, 21, 30, 44, 150], np.arange(1, 6) * 500), "stillbirth"
        )
    table, ax = result.table, result.plot()
    for line, kind in zip(ax.lines, ("chance", "spread"), strict=False):
        drawn = pd.Series(line.get_ydata(), line.get_xdata()).groupby(level=0).max()
        same(drawn[table["denominator"]], table[f"{kind}_high_998"])
    assert "Ward 04" in [text.get_text() for text in ax.texts]
    assert ax.get_xlim()[0] > 300


@pytest.mark.parametrize(
    ("counts", "name", "message"),
    [
        (wards([0, 0, 0]), "stillbirth", "is 0 everywhere"),
        (wards([5]), "stillbirth", "at least two places"),
        (wards([5, 6]), "stillbirths", "Name its denominator="),
    ],
)
def test_refusals(counts, name, message):
    with refused(message):
        ob.maternity.funnel(counts, name)
