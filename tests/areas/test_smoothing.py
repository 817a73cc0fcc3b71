import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats
from scipy.special import expit, logit

import obsrisk as ob
from obsrisk.areas.model import few_events
from obsrisk.areas.model.mixture import Mixture
from obsrisk.areas.model.terms import SpatialShare, sigma_at, spatial_covariance
from tests.areas.cases import FIVE, country, from_counts, in_a_row, over_time, regional
from tests.helpers import cautioned, despite, equal, refused, said, same

NUMBERS = ["estimate", "lower", "upper"]
COUNTS = pd.DataFrame({"region": list("ABCDEF"), "deaths": [0, 3, 5, 2, 8, 4], "births": 120})

# The arithmetic


def test_independent_areas_against_a_direct_integration():
    """Given σ, an area's logit is normal about (1 − B) y + B × the weighted mean."""
    p = FIVE["estimate"].to_numpy() / 1000
    y, v = logit(p), (FIVE["se"].to_numpy() / 1000 / (p * (1 - p))) ** 2

    def density_and_chance(sigma):
        weight, shrunk = 1 / (v + sigma**2), v / (v + sigma**2)
        mean = np.average(y, weights=weight)
        density = 100**-sigma * np.sqrt(weight.prod() / weight.sum())
        density *= np.exp(-weight @ (y - mean) ** 2 / 2)
        sd = np.sqrt(v * (1 - shrunk) + shrunk**2 / weight.sum())
        return density * np.append(1, stats.norm.sf(logit(0.055), y + shrunk * (mean - y), sd))

    total, *chances = integrate.quad_vec(density_and_chance, 0, 6)[0]
    found = ob.areas.smooth(FIVE, target=55).table["above_target"]
    same(found, np.array(chances) / total, rtol=0, atol=0.002)


def test_the_priors_have_their_stated_chances():
    same(sigma_at(stats.norm.isf(0.01)), 1)
    chain = np.eye(6, k=1) + np.eye(6, k=-1)
    prior = SpatialShare(spatial_covariance(chain))
    same(prior.chance_below(0), 2 / 3)
    same(prior.at(stats.norm.ppf((2 / 3 - prior.least) / (prior.most - prior.least))), 0.5)


def test_a_pair_and_an_island_by_hand():
    adjacency = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0.0]])
    same(spatial_covariance(adjacency), [[1, -1, 0], [-1, 1, 0], [0, 0, 1]])


@given(st.lists(st.tuples(st.floats(-30, 30), st.floats(1e-3, 5)), min_size=1, max_size=6))
def test_a_mixtures_quantiles_invert_its_chances(components):
    means, deviations = np.array(components).T[:, :, None]
    mixture = Mixture(np.full(len(means), 1 / len(means)), means, deviations)
    for share in (0.025, 0.5, 0.975):
        same(mixture.chance_above(mixture.quantile(share)[0]), [1 - share], rtol=1e-8)


# Identities


def test_the_same_data_give_the_same_bits_and_are_left_alone():
    table = over_time()
    first = ob.areas.smooth(table, period="period", neighbours=in_a_row())
    equal(table, over_time())
    equal(first.table, ob.areas.smooth(table, period="period", neighbours=in_a_row()).table)
    equal(pickle.loads(pickle.dumps(first)).table, first.table)


@settings(max_examples=4)
@given(st.randoms(use_true_random=True))
def test_order_units_and_a_covariates_scale_change_nothing(random):
    table = over_time(seed=random.randrange(99)).assign(x=[random.random() for _ in range(20)])
    other = table.sample(frac=1, random_state=random.randrange(99))
    other = other.assign(
        estimate=other["estimate"] / 10, se=other["se"] / 10, x=1e6 * other["x"] + 1e7
    )
    options = {"period": "period", "neighbours": in_a_row(), "covariates": "x"}
    first = ob.areas.smooth(table, **options).table
    second = first[["area", "period"]].merge(ob.areas.smooth(other, per=100, **options).table)
    same(10 * second[NUMBERS], first[NUMBERS], rtol=1e-5)


def test_a_share_and_its_complement_mirror_each_other():
    first = ob.areas.smooth(FIVE, per=100).table
    second = ob.areas.smooth(FIVE.assign(estimate=100 - FIVE["estimate"]), per=100).table
    same(100 - second[["estimate", "upper", "lower"]], first[NUMBERS], rtol=1e-6)


def test_two_like_surveys_count_as_one_of_twice_the_size():
    twice = pd.concat([FIVE.assign(survey=1), FIVE.assign(survey=2)])
    once = FIVE.assign(se=FIVE["se"] / np.sqrt(2))
    same(ob.areas.smooth(twice).table[NUMBERS], ob.areas.smooth(once).table[NUMBERS], rtol=1e-6)


def test_an_exact_estimate_stays_where_it_is():
    table = ob.areas.smooth(FIVE.assign(se=[0.001, 7, 9, 8, 5])).table
    same(table.loc[0, NUMBERS], [40, 40 - 0.00196, 40 + 0.00196], rtol=1e-6)


def test_the_chance_above_a_limit_is_its_tail():
    upper = ob.areas.smooth(FIVE, confidence=0.9).table["upper"][2]
    same(ob.areas.smooth(FIVE, target=upper).table["above_target"][2], 0.05, rtol=1e-7)


# Cells with no data


def test_a_blank_row_and_an_absent_one_are_both_predicted():
    table = over_time()
    blank = table.assign(**table[["estimate", "se"]].drop(5))
    fit = ob.areas.smooth(blank, period="period")
    equal(fit.table, ob.areas.smooth(table.drop(5), period="period").table)
    assert fit.table.index[~fit.table["has_data"]].tolist() == [5]
    assert "§ Predicted by the model" in str(fit)


def test_an_area_with_no_data_leans_to_its_neighbours():
    rising = pd.DataFrame({"region": range(20), "estimate": np.geomspace(20, 150, 20), "se": 2.0})
    rising.loc[18, ["estimate", "se"]] = np.nan
    pairs = [(i, i + 1) for i in range(19)]
    alone, helped = (ob.areas.smooth(rising, neighbours=one).table.loc[18] for one in (None, pairs))
    assert alone["estimate"] < 65
    assert 115 < helped["estimate"] < 150


def test_until_adds_periods_that_are_marked_as_projections():
    fit = ob.areas.smooth(regional(), indicator="U5MR", until=2030, neighbours=country().boundaries)
    assert fit.table.query("not has_data")["period"].unique().tolist() == [2020, 2025, 2030]
    assert "2025–2029 and 2030–2034 are projections" in said(fit)
    assert "2030–2034, projected" in [text.get_text() for text in fit.plot().texts]


# Few events


def test_a_zero_is_left_out_with_a_caution_or_counts_with_its_size():
    with cautioned("1 estimate was left out for being 0 or 1.*'A'.*n="):
        without = ob.areas.smooth(from_counts(COUNTS)).table
    table = ob.areas.smooth(from_counts(COUNTS), n="births").table
    assert (without["has_data"][0], table["has_data"][0]) == (False, True)
    assert table["estimate"].idxmin() == 0
    assert (
        abs(table["estimate"].mean() / (1000 * 22 / 720) - 1)
        < 0.05
        < without["estimate"].mean() / (1000 * 22 / 720) - 1.2
    )
    same(
        table.loc[0, ["direct", "direct_lower", "direct_upper"]],
        [0, 0, 1000 * (1 - 0.025 ** (1 / 120))],
    )


def test_a_design_effect_of_two_halves_the_sample():
    halved = from_counts(COUNTS)
    fit = ob.areas.smooth(halved.assign(births=240), n="births")
    assert "design effect of 2.00" in said(fit)
    same(fit.table[NUMBERS], ob.areas.smooth(halved, n="births").table[NUMBERS], rtol=1e-6)


def test_with_few_events_surveys_count_by_their_sizes():
    other = COUNTS.assign(deaths=[2, 0, 1, 3, 2, 0], births=60)
    both = pd.concat(
        [from_counts(COUNTS).assign(survey="a"), from_counts(other).assign(survey="b")]
    )
    summed = from_counts(COUNTS.assign(deaths=COUNTS["deaths"] + other["deaths"], births=180))
    found, wanted = (ob.areas.smooth(table, n="births").table for table in (both, summed))
    same(found[["direct", *NUMBERS]], wanted[["direct", *NUMBERS]], rtol=1e-6)


def test_with_many_events_sizes_change_nothing():
    equal(ob.areas.smooth(FIVE.assign(n=1000), n="n").table, ob.areas.smooth(FIVE).table)


def test_a_refit_that_does_not_settle_says_so(monkeypatch):
    monkeypatch.setattr(few_events, "MOST_PASSES", 1)
    with cautioned("had not settled"):
        ob.areas.smooth(from_counts(COUNTS), n="births")


# Benchmarking


def test_benchmarked_areas_average_to_the_nation_and_all_move_alike():
    fit = ob.areas.smooth(over_time(), period="period", target=60)
    births, national = (
        dict(zip("abcde", [5, 1, 1, 2, 1], strict=True)),
        {2000: 90, 2005: 75, 2010: 66, 2015: 50},
    )
    moved = fit.benchmark(national, births)
    before, after = fit.table, moved.table
    same(
        np.array([0.5, 0.1, 0.1, 0.2, 0.1]) @ after["estimate"].to_numpy().reshape(5, 4),
        list(national.values()),
    )
    shifted = 1000 * expit(logit(before[NUMBERS] / 1000).add(after["shift"], axis=0))
    same(after[NUMBERS], shifted)
    assert ((after["above_target"] - before["above_target"]) * after["shift"] >= 0).all()
    assert ((after["above_target"] > 0.5) == (after["estimate"] > 60)).all()
    assert "treated as exact" in said(moved)
    equal(moved.benchmark(national, births).table, after)


def test_a_trend_and_a_table_of_shares_serve_as_the_benchmark():
    fit = ob.areas.smooth(regional(), indicator="U5MR")
    nation = ob.areas.trend(ob.dhs.period_mortality(country().surveys))
    shares = regional().table.query("survey == 'ZZ7 2019' and indicator == 'U5MR'")
    shares = shares.rename(columns={"weighted_n": "share"})[["region", "period", "share"]]
    rows = fit.benchmark(nation, shares).table.merge(shares).query("period == 2005")
    wanted = nation.table.query("period == 2005 and indicator == 'U5MR'")["estimate"].item()
    same(np.average(rows["estimate"], weights=rows["share"]), wanted)


def test_what_a_benchmark_refuses_or_doubts():
    fit, equally = ob.areas.smooth(over_time(), period="period"), dict.fromkeys("ABCDE", 1)
    for national, shares, message in [
        ({2000: 90}, None, "never taken to be equal"),
        ({2000: 90}, dict.fromkeys("ABCD", 1), "none for 'E, 2000'"),
        ({2000: 90}, equally | {"F": 1}, "of the shares names an unknown area"),
        ({2000: 90}, equally | {"A": -1}, "is negative"),
        (90, equally, "for each period"),
        ({1990: 90}, equally, "no figure for any"),
        ({2000: 1200}, equally, "impossible"),
    ]:
        with refused(message):
            fit.benchmark(national, shares)
    with cautioned("no national figure for '2005', '2010', '2015'"):
        assert fit.benchmark({2000: 85}, equally).table["shift"].count() == 5
    with cautioned("Check its unit"):
        ob.areas.smooth(FIVE).benchmark(0.055, equally)


# Input


def test_names_stay_text_and_the_table_merges_with_the_users():
    table = FIVE.rename(columns={"region": "code"}).assign(code=["01", "1", "1.1", "11", "NA"])
    fit = ob.areas.smooth(table, area="code")
    assert fit.table["area"].tolist() == fit.table["code"].tolist() == table["code"].tolist()


def test_notes_say_what_credible_intervals_cannot_show():
    notes = said(ob.areas.smooth(FIVE))
    for words in ("not for a survey's bias", "few areas says little", "taken to be per 1,000"):
        assert words in notes
    with cautioned("'Total' was taken as one more area"):
        ob.areas.smooth(FIVE.replace("E", "Total"))


def test_our_own_results_bring_their_unit_periods_sizes_and_target():
    fit = ob.areas.smooth(regional(), indicator="nnmr")
    told = ob.areas.smooth(
        regional().table.query("indicator == 'NNMR'"), period="period", per=1000, n="n", target=12
    )
    equal(fit.table, told.table)
    assert fit.notes[0].kind == "origin"


@despite("under 25 cases", "too few")
def test_a_surveys_percentages_can_be_smoothed():
    survey = ob.dhs.read(ob.simulate.survey(4000, seed=1))
    details = ob.dhs.indicators(survey, by="region", details=True)
    fit = ob.areas.smooth(details, indicator="facility_delivery")
    assert "Delivery in a facility (percent)" in str(fit)
    assert fit.table["estimate"].between(*fit.table["direct"].agg(["min", "max"])).all()


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.concat([FIVE, FIVE[:1]]), {}, "duplicate cell"),
        (over_time(), {}, "duplicate cell.*period="),
        (FIVE.drop(columns="se"), {}, "needs a column 'se'"),
        (FIVE.assign(se=-1), {}, "is negative"),
        (FIVE.assign(estimate=[np.nan, 1, 2, 3, 4]), {}, "missing beside an se"),
        (FIVE, {"per": 1}, "is above 1"),
        (FIVE.assign(estimate=0.3, se=0.1), {}, "per=1 or per=1000"),
        (FIVE.assign(estimate=0, se=0), {}, "no events"),
        (FIVE.assign(estimate=np.nan, se=np.nan), {}, "No row has an estimate"),
        (
            pd.concat([over_time()[::4], over_time()[["region", "period"]][1:2]]),
            {"period": "period"},
            "Only one period",
        ),
        (FIVE[:1], {}, "Only 1 cells"),
        (FIVE, {"area": None}, "Name the column"),
        (FIVE.assign(region=[*"ABCD", None]), {}, "Name the area"),
        (FIVE.assign(region=[*"ABCD", "a"]), {}, "'A', 'a' differ only"),
        (FIVE.assign(region=[1.1, 1.2, 2, 3, 4]), {}, "decimals for names"),
        (FIVE.assign(x=2), {"covariates": "x"}, "'x' is constant"),
        (FIVE.assign(x=range(5), y=range(1, 11, 2)), {"covariates": ["x", "y"]}, "'y'.*collinear"),
        (FIVE.assign(x=[1, 2, 3, 4, None]), {"covariates": "x"}, "'x' is missing"),
        (FIVE.assign(x=list("vwxyz")), {"covariates": "x"}, "more than its 5 coefficients"),
        (over_time().assign(x=range(20))[1:], {"period": "period", "covariates": "x"}, "'A, 2000'"),
        (over_time(periods=(2000, 2005, 2015)), {"period": "period"}, "equally spaced"),
        (
            over_time().astype({"period": str}).replace("2000", "00-04"),
            {"period": "period"},
            "first year",
        ),
        (FIVE.assign(n=[0, 1, 1, 1, 1]), {"n": "n"}, "is missing or 0"),
        (FIVE.assign(indicator=list("aabbb")), {}, "several indicators"),
        (FIVE.assign(indicator="TFR"), {}, "not a risk or a share"),
        (FIVE, {"target": 1000}, "under 1000"),
        (FIVE, {"until": 2030}, "three periods"),
        (FIVE, {"neighbours": [("A", "Z")]}, "unknown area"),
        (FIVE, {"neighbours": [("A", "A")]}, "with itself"),
        (FIVE, {"neighbours": FIVE}, "two columns"),
        (FIVE, {"neighbours": pd.DataFrame({"C": ["A"], "D": ["B"]})}, "read as their header"),
        (FIVE, {"neighbours": "map.zip"}, "read_boundaries"),
        (pd.DataFrame({"region": range(2001), "estimate": 5, "se": 1}), {}, "limit of 2,000"),
        (over_time(periods=range(61)), {"period": "period"}, "limit of 60"),
        (over_time(range(600), range(51)), {"period": "period"}, "limit of 30,000"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with refused(message):
        ob.areas.smooth(table, **options)


# The classical form


def test_fay_herriot_by_hand():
    """With equal errors, A is the estimates' variance less v: 100 − 25. So B is a quarter."""
    table = pd.DataFrame({"region": list("ABCD"), "estimate": [10, 20, 30, None]})
    fit = ob.areas.fay_herriot(table.assign(se=[5, 5, 5, None]))
    same(fit.variance, 75)
    same(fit.table["estimate"], [12.5, 20, 27.5, 20])
    observed = 25 * 0.75 + 0.25**2 * 100 / 3 + 4 * 0.25**2 / (100 * 3 / 100**2)
    same(fit.table["mse"], [*[observed] * 3, 75 + 100 / 3])


def test_fay_herriot_chooses_an_indicator_as_smooth_does_and_keeps_the_notes():
    direct = ob.dhs.period_mortality(country().surveys[0], breaks=[1995, 2005], by="region")
    fit = ob.areas.fay_herriot(direct, indicator="U5MR")
    equal(fit.table, ob.areas.fay_herriot(direct.table.query("indicator == 'U5MR'")).table)
    assert "Simulated data" in said(fit)
    with refused("several indicators.*indicator="):
        ob.areas.fay_herriot(direct)


def test_fay_herriot_warns_of_no_variance_and_refuses_bad_rows():
    with cautioned("estimated as 0"):
        fit = ob.areas.fay_herriot(FIVE.assign(se=50))
    same(fit.table["estimate"], [FIVE["estimate"].mean()] * 5)
    with refused("duplicate area"):
        ob.areas.fay_herriot(over_time())
    with refused("missing or 0"):
        ob.areas.fay_herriot(FIVE.assign(se=0))
    with refused("needs covariates"):
        ob.areas.fay_herriot(FIVE, intercept=False)


def test_counts_are_smoothed_as_their_own_estimates_would_be():
    events, births = np.array([0, 3, 9, 4, 15, 6]), np.array([300, 450, 800, 250, 900, 700])
    counts = pd.DataFrame({"region": list("ABCDEF"), "dead": events, "born": births})
    found = ob.areas.smooth(counts, events="dead", denominator="born").table
    share = events / births
    direct = counts.assign(estimate=1000 * share, se=1000 * np.sqrt(share * (1 - share) / births))
    columns = ["direct", "estimate", "se", "lower", "upper"]
    same(found[columns], ob.areas.smooth(direct, n="born").table[columns], rtol=1e-6)
    with refused("is more than its denominator in 6 rows"):
        ob.areas.smooth(counts, events="born", denominator="dead")


@pytest.mark.parametrize("indicator", ["MMR", "NNMR"])
def test_a_maternitys_rates_keep_their_exact_intervals_and_have_no_sdg_target(indicator):
    deaths = [0, 3, 9, 4, 15, 6]
    counts = {"place": list("ABCDEF"), "maternal_deaths": deaths, "neonatal_deaths": deaths}
    rates = ob.maternity.rates(counts | {"live_births": 2000}, by="place")
    found = ob.areas.smooth(rates, area="place", indicator=indicator).table
    wanted = rates.table.query("indicator == @indicator")[["estimate", "lower", "upper"]]
    same(found[["direct", "direct_lower", "direct_upper"]], wanted)
    assert "above_target" not in found
    assert np.ptp(found["estimate"]) < np.ptp(found["direct"])
