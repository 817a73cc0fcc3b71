"""Uneven years, blank rows, clashes, targets and the damped projection."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit

import obsrisk as ob
from tests.areas.cases import from_counts, outside, over_time, per_1000
from tests.helpers import cautioned, despite, equal, refused, said, same

RATES = pd.DataFrame({"period": [2000, 2005, 2010, 2015], "estimate": [120, 94, 73, 57], "se": 4})
ZAMBIA = pd.DataFrame(  # the census's standard error is made up
    {
        "period": [1998, 2004, 2010, 2011, 2018],
        "estimate": [729, 591, 789, 398, 183],
        "se": [73, 72, 15, 38.5, 7],
        "survey": ["DHS 2001", "DHS 2007", "Census", "DHS 2013", "Facilities"],
        "indicator": "MMR",
    }
)


def logit_sd(table):
    return (logit(table["upper"] / 1000) - logit(table["lower"] / 1000)) / 2 / stats.norm.ppf(0.975)


@despite("disagree", "The projection to")
@pytest.mark.parametrize("country", ["Ethiopia", "Ghana", "Malawi"])
def test_the_damped_projection_is_the_references(reference, country):
    rows = per_1000(outside(reference, "li2019_direct"))
    rows = rows[(rows["country"] == country) & (rows["region"] == "All")]
    wanted = pd.read_csv(reference / "national-series/fitted_under_five.csv")
    wanted = wanted[wanted["country"] == country].set_index("year")
    for year in (2018, 2024, 2030):
        found = ob.areas.trend(rows, until=year, target=25).projection.table
        mean, deviation = wanted.loc[year, ["logit", "logit_sd"]]
        same(logit(found["estimate"] / 1000), [mean], rtol=1e-5)
        same(logit_sd(found), [deviation], rtol=1e-5)
        same(found["meets_target"], [stats.norm.cdf(logit(0.025), mean, deviation)], rtol=1e-4)


@pytest.mark.parametrize("projection", ["damped", "linear"])
@pytest.mark.parametrize("length", [None, 1])
def test_blank_rows_change_nothing(projection, length):
    known = RATES.assign(survey=list("aabb"), indicator="U5MR")
    yearly = known.set_index("period").reindex(range(1995, 2031)).reset_index()
    yearly.loc[len(yearly)] = np.nan
    plain, padded = (
        ob.areas.trend(one, length=length, projection=projection) for one in (known, yearly)
    )
    equal(padded.projection.table, plain.projection.table)
    equal(padded.decline.table, plain.decline.table)
    equal(padded.table.query("has_data").reset_index(drop=True), plain.table)
    assert padded.table["period"].tolist() == list(range(1995, 2031))
    assert padded.table["estimate"][:26].is_monotonic_decreasing


def test_a_blank_row_far_ahead_is_the_projection():
    trend = ob.areas.trend(pd.concat([RATES, pd.DataFrame({"period": [2030]})]), length=1)
    columns = ["estimate", "lower", "upper"]
    same(trend.table[columns].iloc[-1], trend.projection.table[columns].iloc[0])


def test_uneven_years_on_a_straight_line_give_that_line():
    years = np.array([1992, 1999, 2001, 2010, 2014])
    logits = -2 - 0.04 * (years - 1992)
    rows = per_1000(pd.DataFrame({"period": years, "logit": logits, "logit_variance": 1e-6}))
    trend = ob.areas.trend(rows, projection="linear")
    same(trend.table["estimate"], rows["estimate"], rtol=1e-4)
    decline = 100 * np.log(expit(logits[0]) / expit(logits[-1])) / 22
    same(trend.decline.table["estimate"], [decline], rtol=1e-4)
    same(trend.projection.table["estimate"], [1000 * expit(-2 - 0.04 * 38)], rtol=1e-4)
    assert "run for 1 year" in said(trend)


def test_nearly_even_years_give_nearly_the_even_fit():
    rows = over_time("A", periods=range(1990, 2020, 5))
    nudged = rows.assign(period=rows["period"] + [0, 0, 0.01, 0, 0, 0])
    even, uneven = (ob.areas.trend(one, length=5).table for one in (rows, nudged))
    same(uneven[["estimate", "lower", "upper"]], even[["estimate", "lower", "upper"]], rtol=1e-3)


def test_sources_that_clash_in_neighbouring_years_are_named():
    with cautioned("clash in neighbouring years: 2010 against 2011\\."):
        projection = ob.areas.trend(ZAMBIA).projection
    assert "clash" in said(projection)
    assert projection.table["upper"].item() / projection.table["lower"].item() < 8
    assert "clash" not in said(ob.areas.trend(ZAMBIA.drop(index=2)))
    assert "clash" not in said(ob.areas.trend(ZAMBIA.assign(survey="one")))


def test_a_country_has_its_own_target_and_a_region_the_worlds():
    ratios = RATES.assign(period=[2004, 2007, 2010, 2013], indicator="MMR", se=0.2)
    own = ob.areas.trend(ratios, length=1)
    same(own.projection.table["target"], [73 / 3], rtol=0.01)
    assert "the country's own target of 24" in said(own)
    high = ratios.assign(estimate=10 * ratios["estimate"])
    assert ob.areas.trend(high).projection.table["target"].item() == 140
    for table in (ratios.assign(region="North"), ratios.assign(period=ratios["period"] + 12)):
        worlds = ob.areas.trend(table)
        assert worlds.projection.table["target"].item() == 70
        assert "The world's SDG target of 70" in str(worlds.projection)


def test_only_mortality_is_taken_to_fall():
    table = RATES.assign(estimate=[20, 31, 44, 58], indicator="cpr")
    unnamed = table.drop(columns="indicator")
    for rising in (ob.areas.trend(table), ob.areas.trend(unnamed, per=100)):
        assert rising.projection.table["estimate"].item() > 58
    assert "taken to be of child mortality" in said(ob.areas.trend(unnamed))
    with refused("Unknown projection"):
        ob.areas.trend(unnamed, projection="flat")


def test_a_region_is_projected_with_a_wider_interval():
    nation, region = (
        ob.areas.trend(RATES.assign(region=name)).projection.table for name in ("All", "North")
    )
    same(region["estimate"], nation["estimate"])
    same(logit_sd(region), np.hypot(logit_sd(nation), 0.2))


def test_with_few_events_a_zero_lowers_the_projection():
    counts = pd.DataFrame({"period": range(2010, 2020), "births": 200})
    rows = from_counts(counts.assign(deaths=[3, 0, 2, 0, 4, 1, 0, 2, 0, 0]))
    with_zeros = ob.areas.trend(rows, n="births", until=2020).projection.table
    without = ob.areas.trend(rows.query("deaths > 0"), n="births", until=2020).projection.table
    assert with_zeros["upper"].item() < without["upper"].item()
    assert 3 < with_zeros["estimate"].item() < 6  # 12 deaths in 2,000 births, some years before


# Areas


def test_until_leaves_the_smoothed_periods_as_they_were():
    plain = ob.areas.smooth(over_time(), period="period", target=40).table
    longer = ob.areas.smooth(over_time(), period="period", target=40, until=2060).table
    same(longer.query("has_data").select_dtypes("number"), plain.select_dtypes("number"))
    assert longer.query("not has_data")["direct"].isna().all()
    far = logit(longer.pivot(index="area", columns="period", values="estimate") / 1000)
    same(far[2060] - far[2055], [-0.028 * 5] * 5, rtol=1e-3)


def test_projections_go_on_from_the_benchmarked_rates():
    national = {2000: 80, 2005: 70, 2010: 60, 2015: 52}
    fit = ob.areas.smooth(over_time(), period="period", until=2025)
    table = fit.benchmark(national, dict.fromkeys("ABCDE", 1)).table
    shifts = logit(table["estimate"] / 1000) - logit(fit.table["estimate"] / 1000)
    same(shifts, table["shift"])
    assert table.query("period >= 2015")["shift"].nunique() == 1


def test_the_linear_projection_of_areas_is_the_models_own():
    rows = over_time()
    blanks = pd.DataFrame({"region": "A", "period": [2020, 2025, 2030]})
    wanted = ob.areas.smooth(pd.concat([rows, blanks]), period="period").table
    equal(ob.areas.smooth(rows, period="period", until=2030, projection="linear").table, wanted)
    with refused("goes with until="):
        ob.areas.smooth(rows, period="period", projection="damped")


@pytest.mark.parametrize("areas", ["AB", "ABCDEFGHI"])
def test_each_areas_projection_is_dashed_and_has_a_band(areas):
    smoothed = ob.areas.smooth(over_time(areas), period="period", until=2030)
    for ax in (smoothed.plot(kind="trend"), ob.areas.trend(over_time(areas)).plot()):
        dashed = [line for line in ax.lines if line.get_linestyle() == "--"]
        assert len(dashed) == len(areas)
        assert all(line.get_xdata()[0] >= 2015 for line in dashed)
        ends = [band.get_paths()[0].vertices[:, 0].max() for band in ax.collections]
        assert sum(end >= 2030 for end in ends) == len(areas)
    [line] = [one for one in smoothed.plot(area="B").lines if one.get_linestyle() == "--"]
    same(line.get_ydata(), smoothed.table.query("area == 'B' and period >= 2015")["estimate"])


# Intervals in place of standard errors


@pytest.mark.parametrize("level", [0.95, 0.9])
@pytest.mark.parametrize("scale", ["logit", "plain", "cut off"])
def test_limits_stand_for_a_standard_error(scale, level):
    rows, z = over_time(), stats.norm.ppf((1 + level) / 2)
    if scale == "cut off":
        rows.loc[0, "se"] = rows["estimate"][0]
    p, se = rows["estimate"] / 1000, rows["se"] / 1000
    lower, upper = np.maximum(p - z * se, 0), p + z * se
    if scale == "logit":
        lower, upper = (expit(logit(p) + sign * z * se / (p * (1 - p))) for sign in (-1, 1))
    given = rows.drop(columns="se").assign(lower=1000 * lower, upper=1000 * upper)
    found = ob.areas.smooth(given, period="period", interval_confidence=level)
    columns = ["direct_lower", "direct_upper", "estimate", "lower", "upper"]
    same(found.table[columns], ob.areas.smooth(rows, period="period").table[columns], rtol=1e-6)
    assert f"taken as those of {level:.0%}" in said(found)


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({"lower": 100, "upper": 200}, "is above the estimate"),
        ({"lower": 0.01, "upper": 0.2}, "is below the estimate"),
        ({"lower": np.nan, "upper": 200}, "Give both limits"),
    ],
)
def test_bad_limits_are_refused(limits, message):
    with refused(message):
        ob.areas.trend(RATES.drop(columns="se").assign(**limits))
