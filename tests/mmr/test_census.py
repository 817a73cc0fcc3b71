import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, equal, of_kind, refused, said, same

WOMEN = ob.simulate.censuses(seed=1)
OPTIONS = {"dates": (2010.5, 2020.5), "deaths_in": "last year", "ages": (15, 55)}
SOUTH_AFRICA = {"dates": ("2001-10-10", "2007-02-15"), "deaths_in": "interval"}


def outside(reference, name):
    return pd.read_csv(reference / "other-sources" / f"{name}.csv")


def estimates(result):
    return result.table.set_index("quantity")["estimate"]


@pytest.mark.parametrize("migration", ["yes", "no"])
def test_south_africa_is_as_ddm_has_it(reference, migration):
    men = outside(reference, "census_south_africa")
    men = men if migration == "yes" else men.drop(columns="net_migrants")
    expected = outside(reference, "census_south_africa_expected").query("migration == @migration")
    wanted = expected.set_index(["method", "ages", "quantity"])["value"].sort_index()
    for first, last in ((15, 55), (5, 80)):
        options = {"ages": (first, last), "extinct_ages": (25, 60), "open_life_expectancy": 4}
        fit = ob.mmr.census(men, **SOUTH_AFRICA, **options)
        found, line = estimates(fit), wanted["ggb sd ratio", f"{first}-{last}"]
        same(
            found[["intercept", "slope", "relative coverage", "completeness"]],
            line[["intercept", "slope", "k1_over_k2", "completeness"]],
            rtol=1e-8,
        )
    for ours, theirs in (("extinct generations", "seg"), ("combined", "seg after ggb 5-80")):
        same(found[f"completeness: {ours}"], wanted[theirs, "25-60", "completeness"], rtol=1e-8)
    points = outside(reference, "census_south_africa_points").query("migration == @migration")
    same(
        fit.by_age.table.dropna()[
            ["age", "death_rate", "entry_less_growth", "extinct_generations"]
        ],
        points[["age", "x", "y", "seg_completeness"]],
        rtol=1e-8,
    )
    assert ("migration is taken as 0" in said(fit)) == (migration == "no")


def test_malawis_p_over_f_is_fertestrs(reference):
    malawi = outside(reference, "pf_malawi")
    fit = ob.mmr.census(malawi)
    same(fit.by_age.table[["implied_parity", "p_over_f"]], malawi[["expected_F", "expected_PF"]])
    same(estimates(fit)["P/F"], malawi["expected_PF"][1:4].mean())


@despite("methods disagree")
@pytest.mark.parametrize("first_over_second", [0.94 / 0.97, 1.04])
def test_the_whole_method_recovers_a_known_truth(first_over_second):
    """The mean of 20 populations, whose chance error is 0.4%. Either census may be the better."""
    found = []
    for seed in range(20):
        women = ob.simulate.censuses(seed=seed)
        women["population_1"] *= first_over_second / (0.94 / 0.97)
        years_left = women.attrs["truth"]["open_life_expectancy"]
        found.append(estimates(ob.mmr.census(women, **OPTIONS, open_life_expectancy=years_left)))
    mean = pd.DataFrame(found).mean()
    print(mean)
    same(mean[["PRMR", "PRMR: combined"]], [450, 450], rtol=0.02)
    same(mean[["completeness: growth balance", "completeness: combined"]], [0.7, 0.7], rtol=0.02)
    same(mean[["relative coverage", "P/F"]], [first_over_second, 1 / 0.85], rtol=0.005)
    same(mean["unadjusted PRMR"], 450 * 0.7 / 0.85, rtol=0.02)


def test_the_ratio_and_its_limits_are_the_counts_scaled():
    fit = ob.mmr.census(WOMEN, **OPTIONS)
    table, columns = fit.table.set_index("quantity"), ["estimate", "se", "lower", "upper"]
    deaths, births = WOMEN[["pregnancy_related_deaths", "births"]].sum()
    counted = ob.mmr.central_rates(deaths, births=births).table[columns].iloc[0]
    same(table.loc["unadjusted PRMR", columns], counted)
    factors = table["estimate"][["completeness: growth balance", "P/F"]].prod()
    same(table.loc["PRMR", columns], counted / factors)
    assert not of_kind(fit, "caution")
    equal(ob.mmr.census(WOMEN[::-1], **OPTIONS).table, fit.table)


def test_a_ratio_that_is_not_adjusted_says_so():
    with cautioned("deaths and births are not adjusted"):
        found = estimates(ob.mmr.census(WOMEN[["age", "births"]], pregnancy_related_deaths=100))
    same(found, [1e7 / WOMEN["births"].sum()] * 2)


def test_deaths_of_the_wrong_period_bring_a_caution():
    with cautioned("completeness is 0.0"):
        ob.mmr.census(WOMEN, **OPTIONS | {"deaths_in": "interval"})
    with cautioned("P/F is 2"):
        ob.mmr.census(WOMEN.assign(births=WOMEN["births"] / 2), **OPTIONS)
    with cautioned("methods disagree"):
        undercounted = WOMEN.assign(population_1=0.93 * WOMEN["population_1"])
        ob.mmr.census(undercounted, **OPTIONS, open_life_expectancy=4)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (WOMEN, {"ages": None}, "Give ages="),
        (WOMEN, {"deaths_in": None}, "Give deaths_in="),
        (WOMEN, {"dates": 2020.5}, "Give dates="),
        (WOMEN, {"dates": (2020, 2010)}, "the earlier first"),
        (WOMEN, {"dates": ("02/10/2010", "02/10/2020")}, "Write dates="),
        (WOMEN, {"ages": (15, 59)}, "first ages of two groups"),
        (WOMEN, {"ages": (15, 20)}, "at least 3"),
        (WOMEN, {"method": "combined"}, "Give open_life_expectancy="),
        (WOMEN, {"open_life_expectancy": 65}, "not at birth"),
        (WOMEN, {"pregnancy_related_deaths": 1e7}, "than births"),
        (WOMEN.drop(index=4), {}, "lacks the groups from 20"),
        (pd.concat([WOMEN, WOMEN]), {}, "repeats an age group"),
        (WOMEN.replace({"age": {"0-4": "1-4"}}), {}, "not a five-year age group"),
        (WOMEN[:-3], {}, "must be open"),
        (WOMEN.assign(population_1=0), {}, "is 0"),
        (WOMEN.assign(deaths=0), {}, "no line"),
        (WOMEN.assign(parity=WOMEN["population_2"]), {}, "is no mean"),
        (WOMEN.assign(fertility_rate=120), {}, "not per 1,000"),
    ],
)
def test_bad_input_is_refused(table, options, message):
    with refused(message):
        ob.mmr.census(table, **OPTIONS | options)
