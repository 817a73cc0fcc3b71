"""The national series: the reference's values, its sources, its cautions and its refusals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.helpers import cautioned, despite, equal, of_kind, read, refused, said, same

WITH_CI = ["estimate", "lower", "upper"]
WORLDS_PACE = despite("mostly the world's")
SURVEYS = pd.DataFrame(
    {
        "kind": "survey",
        "start": [1998, 2004, 2011],
        "end": [2005, 2011, 2018],
        "definition": "pregnancy-related",
        "estimate": [600, 480, 350],
        "se": [60, 50, 45],
    }
)


def counted(kind, years, deaths, births=100_000):
    columns = {"kind": kind, "year": years, "definition": "maternal"}
    return pd.DataFrame(columns | {"deaths": deaths, "births": births})


def outside(reference, name, country):
    table = pd.read_csv(reference / "national-series" / f"{name}.csv")
    return table[table["iso3"] == country]


@despite("mostly the world's", "show no change", "years past the last")
@pytest.mark.parametrize("country", ["BGD", "KIR", "PNG", "ZAF", "ZMB"])
def test_the_fitted_values_are_the_references(reference, country):
    sources = outside(reference, "sources", country)
    fit = ob.mmr.series(sources, target=70, since=1985, between=(2000, 2019))
    columns = ["year", *WITH_CI, "log_sd"]
    same(fit.table[columns], outside(reference, "fitted_series", country)[columns], rtol=1e-5)
    scores = outside(reference, "fitted_sources", country).sort_values(["start", "end", "kind"])
    same(fit.sources.table["z"], scores["z"], rtol=1e-5)
    same(fit.sources.table[["start", "end"]], scores[["start", "end"]], rtol=1e-6)

    found = fit.decline.table[[*WITH_CI, "own_share"]].iloc[0].tolist()
    for target in (70, 140):
        found += [ob.mmr.series(sources, target).projection.table["meets_target"].item()]
    wanted = outside(reference, "fitted_summary", country).iloc[0, 1:]
    same(found, [np.nan] * 6 if country == "PNG" else wanted, rtol=1e-5)


def test_one_source_by_hand():
    """Its own year has its value, less the others' share, and all of its errors."""
    source = {"kind": "Census", "year": 2020, "definition": "Pregnancy related", "estimate": 400}
    with cautioned("span under 5 years"):
        fit = ob.mmr.series(source)
    by_year = fit.table.set_index("year")
    deviation = np.sqrt(0.12**2 + 0.22**2 + 0.38**2 + 0.53**2)
    same(by_year.loc[2020, WITH_CI], 350 * np.exp(stats.norm.ppf([0.5, 0.025, 0.975]) * deviation))
    same(by_year.loc[2030, "estimate"], 350 * np.exp(-0.033 * 10))
    assert by_year.index[~by_year["extrapolated"]].tolist() == [2020]
    assert fit.decline.table["estimate"].isna().all()
    assert "world's SDG target of 70" in fit.projection.title
    assert "one of 12%" in said(fit)
    same(fit.projection.table["reduction_needed"], [100 * np.log(350 / 70) / 10])


def test_order_blank_rows_and_a_longer_grid_change_nothing():
    sources = ob.simulate.sources(seed=2)
    wanted = ob.mmr.series(sources)
    untidy = sources.sample(frac=1, random_state=1).reindex([*range(17, -1, -1), 98, 99])
    untidy.loc[99, ["kind", "start"]] = "survey", 1950
    found = ob.mmr.series(untidy, since=1970, until=2035)
    same(found.table.query("1995 <= year <= 2030"), wanted.table)
    same(found.decline.table, wanted.decline.table)
    assert "Left out, with no estimate and no deaths: 2 rows" in said(found)


@WORLDS_PACE
def test_what_is_only_drawn_changes_nothing():
    others = {
        "kind": ["facility", "Predictor", "sex-ratio"],
        "year": [2022, 1990, 2006],
        "definition": ["maternal", None, "maternal"],
        "estimate": [90, 900, -50],
        "lower": [np.nan, np.nan, -600],
        "upper": [np.nan, np.nan, 500],
    }
    plain, fit = ob.mmr.series(SURVEYS), ob.mmr.series([SURVEYS, others])
    same(fit.table, plain.table)
    drawn = fit.sources.table.query("not fitted").set_index("kind")
    same(drawn.loc["sex ratio", ["lower", "upper"]], [0, 500])
    last = fit.table.set_index("year").loc[2022]
    same(drawn.loc["facility", "z"], np.log(90 / last["estimate"]) / last["log_sd"])
    assert sum("Drawn and not fitted" in note for note in fit.notes) == 3


@WORLDS_PACE
def test_an_inquiry_sets_aside_the_registration_that_it_covers():
    inquiry = counted("RAMOS", [2012], 150).assign(start=2012, end=2014).drop(columns="year")
    years = np.arange(2008, 2018)
    fit = ob.mmr.series([counted("registration", years, 90), inquiry])
    without = ob.mmr.series(
        [counted("registration", np.setdiff1d(years, [2012, 2013]), 90), inquiry]
    )
    same(fit.table, without.table)
    assert "Registration in 2012, 2013 is set aside" in said(fit)


@WORLDS_PACE
def test_a_countrys_target_is_a_third_of_its_2010_ratio_or_140():
    fit = ob.mmr.series(SURVEYS)
    in_2010 = fit.table.set_index("year")["estimate"][2010]
    same(fit.projection.table["target"], [in_2010 / 3])
    assert f"the country's own target of {in_2010 / 3:.0f} is about" in said(fit)
    assert ob.mmr.series(SURVEYS.assign(estimate=900)).projection.table["target"].item() == 140
    assert "the target of 200" in said(ob.mmr.series(SURVEYS, target=200))


def test_each_caution_stays_with_its_own_numbers():
    with cautioned("mostly the world's 3.2%"):
        fit = ob.mmr.series(SURVEYS)
    assert [len(of_kind(one, "caution")) for one in (fit.decline, fit.projection)] == [1, 0]
    assert "predicts the next no better" in said(fit)
    assert all("not the UN's" in said(one) for one in (fit, fit.decline, fit.projection))

    deaths = np.full(15, 200)
    assert not of_kind(ob.mmr.series(counted("inquiry", range(2005, 2020), deaths)), "caution")
    with cautioned("over 15 years past the last source"):
        ob.mmr.series(counted("inquiry", range(1995, 2010), deaths))
    deaths[7] = 500
    with cautioned(r"disagree with Inquiry \(2012\), by over 3"):
        assert (
            ob.mmr.series(counted("inquiry", range(2005, 2020), deaths))
            .sources.table["fitted"]
            .all()
        )


@WORLDS_PACE
def test_counts_that_are_not_their_estimates_bring_a_caution():
    with cautioned("counts do not give its own estimate.*1 row"):
        fit = ob.mmr.series(SURVEYS.assign(deaths=[600, 480, 300], births=100_000))
    same(fit.sources.table["estimate"], [600, 480, 300])


@WORLDS_PACE
def test_a_country_is_one_however_it_is_spelt():
    own = SURVEYS.assign(country=["Côte d'Ivoire", "COTE D'IVOIRE ", None])
    both = pd.concat([own, SURVEYS.assign(country="Mali", estimate=900)])
    for fit in (ob.mmr.series(own), ob.mmr.series(both, country="cote d’ivoire")):
        same(fit.table, ob.mmr.series(SURVEYS).table)
        assert fit.title.endswith("Côte d'Ivoire")
    assert "Of 6 rows, the 3 of" in said(fit)


@WORLDS_PACE
def test_two_tables_cannot_name_two_countries():
    early, late = SURVEYS.iloc[:2].assign(country="Mali"), SURVEYS.iloc[2:]
    for of_mali in (late, late.assign(country="MALI"), late.assign(iso3="MLI")):
        same(ob.mmr.series([early, of_mali]).table, ob.mmr.series(SURVEYS).table)
    with refused("several countries.*Mali.*Niger"):
        ob.mmr.series([early, late.assign(country_name="Niger")])
    with refused("several countries.*MLI.*NER"):
        ob.mmr.series([early.assign(iso3="MLI"), late.assign(iso3="NER")])


@despite("mostly the world's", "sex-ratio method", "own estimate", "disagree")
def test_one_caution_does_not_take_anothers_mark_from_the_sources():
    def marked(*sources):
        """The lines of the table that have a dagger, by their first word."""
        lines = str(ob.mmr.series([SURVEYS, *sources]).sources).splitlines()
        return [line.split()[0] for line in lines if "†" in line and not line.startswith("-")]

    nepal = ob.mmr.sex_ratio(ob.papers.data("nepal").query("survey == 1996"))
    drawn = {"result": nepal, "year": 1993}
    far_out = counted("inquiry", [2019], 3)
    unlike_its_counts = counted("inquiry", [2019], 300).assign(estimate=400)
    assert marked(drawn) == ["1993"]
    assert marked(drawn, far_out) == ["2011–2017", "2019", "1993"]
    # A caution from the reading names no row, so the heading is marked for all.
    assert marked(drawn, unlike_its_counts) == ["Period"]
    assert marked(far_out.assign(estimate=400)) == ["Period"]


@WORLDS_PACE
def test_limits_stand_for_a_standard_error():
    margin = 1.6448536269514722 * SURVEYS["se"]
    limits = {"lower": SURVEYS["estimate"] - margin, "upper": SURVEYS["estimate"] + margin}
    fit = ob.mmr.series(SURVEYS.drop(columns="se").assign(**limits), interval_confidence=0.9)
    same(fit.table, ob.mmr.series(SURVEYS).table)


@despite("mostly the world's", "sex-ratio method", "The method takes", "show no change")
def test_our_own_results_are_sources_as_they_are():
    survey = ob.dhs.maternal_mortality(ob.dhs.read(ob.simulate.survey(seed=1)))
    options = {"dates": (2010.5, 2020.5), "deaths_in": "last year", "ages": (15, 55)}
    census = ob.mmr.census(ob.simulate.censuses(seed=1), **options)
    lists = ob.mmr.capture_recapture(first=86, second=120, both=55, births=40_000)
    wards = ob.maternity.rates(
        {"period": [2021, 2022], "live_births": 20_000, "maternal_deaths": [30, 24]}, every="year"
    )
    care = {"cpr": 35, "facility_delivery": 26, "postnatal_care": 17, "caesarean": 2, "hiv": 1.2}
    predicted = ob.mmr.predict(care | {"thinness": 22, "year": 2016})
    nepal = ob.mmr.sex_ratio(ob.papers.data("nepal").query("survey == 1996"))
    placed = [{"result": lists, "kind": "inquiry", "year": 2008}, {"result": nepal, "year": 1993}]
    fit = ob.mmr.series([survey, census, wards, predicted, *placed])

    table = fit.sources.table.drop_duplicates("kind").set_index("kind")
    assert table["fitted"][["survey", "census", "inquiry"]].all()
    assert not table["fitted"][["facility", "predictor", "sex ratio"]].any()
    maternal = survey.table.query("indicator == 'MMR'").iloc[0]
    # Interviews ran from August to December 2020, and asked about the seven years before.
    same(
        table.loc["survey", ["start", "end", "estimate", "se"]], [2013.75, 2020.75, *maternal[1:3]]
    )
    same(
        table.loc["census", ["start", "end", "estimate"]], [2019.5, 2020.5, census.table.iloc[0, 1]]
    )
    assert table["definition"][["survey", "census"]].tolist() == ["maternal", "pregnancy-related"]
    same(table.loc["facility", ["start", "estimate"]], [2021, 150])
    assert of_kind(fit, "origin")
    assert nepal.title in said(fit.sources)
    assert nepal.title not in said(fit)

    survey.save("survey.csv")
    same(ob.mmr.series(ob.read_table("survey.csv")).table, ob.mmr.series(survey).table)
    with refused("does not say its kind or period"):
        ob.mmr.series(lists)
    with refused("has no maternal"):
        ob.mmr.series(census.by_age)


@WORLDS_PACE
def test_the_uns_series_is_only_drawn_beside():
    """The layout is that of the World Bank's download, and the figures are made up."""
    un = read(
        '"Data Source","World Development Indicators",\n\n"Last Updated Date","2026-07-01",\n\n'
        '"Country Name","Country Code","Indicator Name","Indicator Code","2009","2010","2011",\n'
        '"Northland","NOR","Maternal mortality ratio","SH.STA.MMRT","","410","390",\n'
        '"Southland","SOU","Maternal mortality ratio","SH.STA.MMRT","9","8","7",\n'
    )
    fit = ob.mmr.series(SURVEYS, un=un, country="northland")
    equal(fit.table.drop(columns="un"), ob.mmr.series(SURVEYS).table)
    assert fit.table.set_index("year")["un"].dropna().to_dict() == {2010: 410, 2011: 390}
    assert all(f"The UN's series: {note}" in said(fit) for note in un.attrs["notes"])
    assert un.attrs["notes"]
    long = {"year": [2010, 2011], "ratio": [410, 390]}
    equal(ob.mmr.series(SURVEYS, un=long).table, fit.table)
    equal(ob.mmr.series(SURVEYS.assign(iso3="NOR"), un=un).table, fit.table)
    with refused("several countries"):
        ob.mmr.series(SURVEYS, un=un)
    with refused("no country 'Nordland'.*Northland"):
        ob.mmr.series(SURVEYS, un=un, country="Nordland")


def test_the_figure_has_a_bar_across_each_sources_period():
    fit = ob.mmr.series(ob.simulate.sources(seed=1))
    ax = fit.plot()
    lines = [one for many in ax.collections[1:] for one in many.get_segments()]
    bars = sorted((x0, x1, y0) for (x0, y0), (x1, y1) in lines if y0 == y1)
    same(bars, sorted(fit.sources.table[["start", "end", "estimate"]].itertuples(index=False)))
    assert ax.get_legend().get_texts()[-1].get_text() == "Facilities, not fitted"


@pytest.mark.parametrize(
    ("sources", "options", "message"),
    [
        (SURVEYS.assign(kind="guess"), {}, "'kind' is unknown.*'survey'"),
        (SURVEYS.assign(definition="all"), {}, "'definition' is unknown"),
        (SURVEYS.assign(definition=None), {}, "'definition' is missing"),
        (SURVEYS.drop(columns="definition"), {}, "no column 'definition'"),
        (SURVEYS.assign(end=SURVEYS["start"]), {}, "not after the start"),
        (SURVEYS.assign(start=98), {}, "is not a year"),
        (SURVEYS.assign(start=pd.Timestamp(0)), {}, "holds dates"),
        (pd.concat([SURVEYS, SURVEYS[:1]]), {}, "duplicate row of"),
        ([SURVEYS, SURVEYS.assign(definition="maternal")], {}, "keep the maternal"),
        (counted("inquiry", [2010], -1), {}, "is negative"),
        (counted("inquiry", [2010], 20, births=19), {}, "more than the births"),
        (counted("inquiry", [2010], 20, births=np.nan), {}, "no births"),
        (counted("inquiry", [2010, 2011], [4, 5]), {}, "9 deaths in all"),
        (SURVEYS.assign(se=0), {}, "se of 0"),
        (SURVEYS.assign(se=-1), {}, "is negative"),
        (SURVEYS.assign(estimate=0), {}, "not above 0"),
        (SURVEYS.assign(estimate=0.004), {}, "per 100,000"),
        (SURVEYS.assign(estimate=np.nan), {}, "is missing"),
        (SURVEYS.assign(estimate=np.nan, se=np.nan), {}, "No source can be fitted"),
        (SURVEYS.assign(kind="facility"), {}, "No source can be fitted"),
        ([], {}, "No source can be fitted"),
        (SURVEYS.assign(country=list("AAB")), {}, "several countries"),
        (counted("inquiry", 2010, range(1001)), {}, "limit of 1,000"),
        (SURVEYS, {"target": 0}, "above 0"),
        (SURVEYS, {"until": 1990}, "cannot run from"),
        (SURVEYS, {"until": 20300}, "must be a year"),
        (SURVEYS, {"between": (2015, 2000)}, "the earlier first"),
    ],
)
def test_bad_input_is_refused(sources, options, message):
    with refused(message):
        ob.mmr.series(sources, **options)
