"""Every figure that DHS printed for its model survey, and the three examples of DHS.rates."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.core.handle import behind
from obsrisk.dhs.recode.birth_history import from_dates
from tests.helpers import despite, refused, said, same

BY = {
    "Residence": "residence",
    "Region": "region",
    "Mother's education": "education",
    "Wealth quintile": "wealth",
    "Child's sex": "sex",
    "Mother's age at birth": "mother_age",
    "Birth order": "birth_order",
    "Previous birth interval": "birth_interval",
    "Birth size": "birth_size",
}


@pytest.fixture(scope="module")
def published(reference):
    return pd.read_csv(reference / "dhs/expected/published_tables.csv", dtype={"value": str})


@pytest.fixture(scope="module")
def survey(reference):
    """DHS's tables merge secondary and higher education, as an analyst's own column can."""
    births = ob.read_table(reference / "dhs/ZZBR62DT.zip")
    code = births["v106"].map(births.attrs["codes"]["v106"]).astype(int)
    levels = ["No education", "Primary", "Secondary or higher"]
    return ob.dhs.read(
        births.assign(education=pd.Categorical.from_codes(code.clip(upper=2), levels))
    )


def years_of(text):
    return tuple(map(int, text.split("-")))


def as_printed(value, printed):
    return f"{value:.{len(printed.partition('.')[2])}f}"


def in_appendix_b(model_survey, row):
    by = None if row.group == "Total" else "region" if "Region" in row.group else "residence"
    estimator = ob.dhs.fertility if row.indicator == "TFR" else ob.dhs.child_mortality
    table = estimator(model_survey, years=years_of(row.years), by=by).table
    table = table[table[by] == row.group] if by else table
    return table.set_index("indicator").loc[row.indicator]


def test_appendix_b(model_survey, published):
    rows = published[published["table"].str.startswith("B.")]
    assert len(rows) == 42
    design_effects = []
    for row in rows.itertuples():
        ours = in_appendix_b(model_survey, row)
        count = "n" if row.indicator == "TFR" else "cases"
        assert round(ours["estimate"], 3) == float(row.value), row
        assert round(ours["se"], 3) == row.se, row
        assert round(ours[count]) == row.n, row
        assert round(ours[f"weighted_{count}"]) == row.weighted_n, row
        design_effects.append(ours["deft"] / row.deft)
    # DHS's error for a simple random sample is not known to us. The manual gives this range.
    assert np.percentile(design_effects, [0, 50, 100]).round(2).tolist() == [0.91, 1.02, 1.16]


@despite("marked small", "birth_size is not known", "few clusters")
def test_tables_8_2_and_8_3(survey, published):
    rows = published[published["table"].isin(["8.2", "8.3"])]
    assert len(rows) == 150
    for (name, years), wanted in rows.groupby([rows["group"].str.split(":").str[0], "years"]):
        table = ob.dhs.child_mortality(survey, years=years_of(years), by=BY[name]).table
        number = table["estimate"].map("{:.0f}".format).replace("nan", "na")
        cells = number.mask(table["flag"] == "few cases", "(" + number + ")").mask(
            table["small"], "*"
        )
        assert cells.tolist() == wanted["value"].tolist(), name


def test_the_other_tables(model_survey, published):
    fertility = [ob.dhs.fertility(model_survey, by=by).table for by in ("residence", None)]
    gfr = pd.concat(fertility).query("indicator == 'GFR'")["estimate"]
    maternal = ob.dhs.maternal_mortality(model_survey).table.set_index("indicator")
    ratio = maternal.loc["PRMR"]
    ours = maternal["estimate"].to_dict() | ob.dhs.indicators(model_survey).table.iloc[0].to_dict()
    ours["PRMR lower (2 SE)"] = ratio["estimate"] - 2 * ratio["se"]
    ours["PRMR upper (2 SE)"] = ratio["estimate"] + 2 * ratio["se"]
    ours["deaths (weighted)"] = ratio["weighted_deaths"]
    rows = published[published["table"].isin(["MM.3", "9 and 11"])]
    assert len(rows) == 14
    for row in rows.itertuples():
        assert as_printed(ours[row.indicator], row.value) == row.value, row
    assert gfr.map("{:.0f}".format).tolist() == published.query("table == '5.1'")["value"].tolist()


def test_deaths_exposure_and_maternal_rates_by_age(model_survey, expected):
    counts = expected("adult_counts_own")
    adults = ob.dhs.adult_mortality(model_survey).table.query("indicator == 'death rate'")
    ours = ["deaths", "weighted_deaths", "exposure", "weighted_exposure"]
    for sex, who in (("female", "sister"), ("male", "brother")):
        theirs = [f"{who}_{c}" for c in ("deaths", "deaths_weighted", "years", "years_weighted")]
        same(adults[adults["sex"] == sex][ours], counts[theirs])

    by_age = ob.dhs.maternal_mortality(model_survey, by_age=True).table
    rates = expected("adult_mortality_official_rule_own")
    rates = rates[rates["indicator"].str.startswith("pregnancy_related_rate")]
    same(by_age[["estimate", "se"]], rates[["estimate", "se_jackknife"]])
    same(by_age[ours[:2]][:7], counts.filter(like="pregnancy_related"))
    births = ob.dhs.fertility(model_survey, years=(0, 6)).table[:7]
    same(births[["births", "weighted_births", "n", "weighted_n"]], counts.filter(like="respondent"))


def test_indicators_with_their_counts(model_survey, expected):
    details = ob.dhs.indicators(model_survey, details=True).table.set_index("indicator")
    wanted = expected("indicators_own").query("by == 'total'").set_index("indicator")
    for ours, theirs in (
        ("cpr", "modern_contraception_married"),
        ("antenatal_care", "anc_4plus_5y"),
    ):
        same(details.loc[ours, ["n", "weighted_n"]], wanted.loc[theirs, ["n", "n_weighted"]])
    # R 4.2, survey 4.1: sqrt(deff(svymean(~modern, subset(design, v502 == 1), deff = "replace")))
    same(details.at["cpr", "deft"], 1.654510450224, 1e-9)


def test_results_say_where_and_when(model_survey):
    result = ob.dhs.child_mortality(model_survey, years=(5, 9))
    where = ["country", "fieldwork_start", "fieldwork_end", "first_year", "last_year"]
    assert result.table.loc[0, where].tolist() == ["ZZ", "2015-06", "2015-10", 2005, 2010]
    assert "(2005 to 2010)" in result.title
    assert "ZZ6, with interviews from 2015-06 to 2015-10" in said(ob.dhs.child_cohort(model_survey))


def test_order_twins_and_intervals_follow_from_the_dates(model_survey):
    births = behind(model_survey).tables["births"]
    derived = pd.DataFrame(from_dates(births["woman"].to_numpy(), births["b3"].to_numpy()))
    same(derived["b11"], births["b11"])
    same(derived["b0"] > 0, births["b0"] > 0)
    same(*(b["bord"] - np.maximum(b["b0"] - 1, 0) for b in (derived, births)))


@pytest.mark.parametrize(
    ("file", "indicator", "estimate", "se"),
    [
        ("ADBR70", "U5MR", 71.53458, 10.22159),
        ("AWIR70", "TFR", 4.01071172, 0.14218931),
        ("EMIR70", "TFR", 2.40397146, 0.11233192),
    ],
)
def test_the_examples_of_dhs_rates(reference, file, indicator, estimate, se):
    survey = ob.dhs.read(reference / "dhs" / f"{file}.csv.gz")
    estimator = ob.dhs.fertility if indicator == "TFR" else ob.dhs.child_mortality
    row = estimator(survey).table.set_index("indicator").loc[indicator]
    same(row[["estimate", "se"]], [estimate, se], 1e-6)
    if indicator == "TFR":
        with refused("lacks b7"):
            ob.dhs.child_mortality(survey)
