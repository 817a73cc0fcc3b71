"""The DHS Program's model survey against DHS.rates and R's survey package."""

import numpy as np
import pytest

import obsrisk as ob
from obsrisk.core.handle import behind
from obsrisk.dhs.recode.pregnancies import calendar_spells
from tests.helpers import cautioned, despite, refused, same

CELLS = ["both_alive", "mother_only", "child_only", "neither"]


def cases(table):
    return [(None if by == "total" else by, rows) for by, rows in table.groupby("by")]


def test_child_mortality(model_survey, expected):
    for period, table in expected("child_mortality_dhsrates").groupby("period"):
        for by, wanted in cases(table):
            years = tuple(map(int, period.split("-")))
            found = ob.dhs.child_mortality(model_survey, years=years, by=by).table
            same(found["estimate"], wanted["estimate"], 1e-10)
            same(found["se"], wanted["se_jackknife"], 1e-8)


def test_fertility(model_survey, expected):
    for by, wanted in cases(expected("fertility").query("source == 'DHS.rates'")):
        found = ob.dhs.fertility(model_survey, by=by, births_under_15=False).table
        for name, rows in wanted.groupby("indicator"):
            ours = found[found["indicator"] == name]
            same(ours["estimate"], rows["estimate"], 1e-10)
            if name == "TFR":
                same(ours["se"], rows["se"], 1e-8)
    same(ob.dhs.fertility(model_survey).table["estimate"][8], 163.096, 0, 5e-4)


def test_adult_and_maternal_mortality(model_survey, expected):
    wanted = expected("adult_mortality_official_rule_own").set_index("indicator")
    found = ob.dhs.adult_mortality(model_survey).table.set_index("indicator")
    maternal = ob.dhs.maternal_mortality(model_survey)
    ratios = maternal.table.set_index("indicator")
    for table, ours, theirs in (
        (found, "death rate", "death_rate"),
        (found, "standardised death rate", "death_rate_standardised_to_women"),
        (found, "35q15", "q35_15"),
        (ratios, "PRMR", "pregnancy_related_ratio"),
        (ratios, "PRMRate", "pregnancy_related_rate_standardised"),
        (ratios, "lifetime risk", "lifetime_risk"),
        (ratios, "standardised GFR", "gfr_standardised"),
        (ratios, "TFR", "tfr"),
    ):
        same(table.loc[ours, ["estimate", "se"]], wanted.loc[theirs, ["estimate", "se_jackknife"]])
    assert "MMR" not in ratios.index
    assert any("lacks mm16" in note for note in maternal.notes)


def test_perinatal(model_survey, expected):
    for by, wanted in cases(expected("perinatal_own").query("live_births_from == 'birth history'")):
        found = ob.dhs.perinatal_mortality(model_survey, by=by).table.query(
            "indicator == 'perinatal'"
        )
        same(
            found[["estimate", "se", "n"]],
            wanted[["perinatal_rate", "se_linearised_v023", "pregnancies_7plus"]],
        )


def test_calendar(model_survey, expected):
    spells = calendar_spells(behind(model_survey).calendar)
    spells["weight"] = behind(model_survey).variable("women", "weight")[spells["woman"]]
    kinds = np.array(["ongoing", "miscarriage_or_abortion", "live_birth"])[spells["outcome"]]
    spells["outcome"] = np.where(spells.eval("outcome == 1 and duration >= 7"), "stillbirth", kinds)
    wanted = expected("calendar_outcomes_own").query("window == '0-59 months'")
    wanted = wanted.groupby(["outcome", "months", "truncated"])[["n", "n_weighted"]].sum()
    found = (
        spells.query("ago < 60")
        .groupby(["outcome", "duration", "truncated"])["weight"]
        .agg(["size", "sum"])
    )
    same(found.loc[wanted.index], wanted)
    assert len(ob.dhs.pregnancy_cohort(model_survey)) == (~spells["truncated"]).sum()


def test_indicators(model_survey, expected):
    names = {"modern_contraception_married": "cpr", "facility_delivery_5y": "facility_delivery"}
    names |= {"caesarean_5y": "caesarean", "postnatal_check_2days_2y": "postnatal_care"}
    names |= {
        "anc_4plus_5y": "antenatal_care",
        "bmi_under_18_5": "thinness",
        "height_under_145": "short_stature",
    }
    for by, wanted in cases(expected("indicators_own")):
        found = ob.dhs.indicators(model_survey, by=by).table
        for theirs, ours in names.items():
            rows = wanted[wanted["indicator"] == theirs]
            same(found[[ours, f"{ours}_se"]] / 100, rows[["estimate", "se_linearised_v023"]])


@despite("education. Higher")
def test_the_child_cohort_gives_the_reference_cox_fit(model_survey, expected):
    wanted = expected("cox_coefficients").query(
        "model == 'svycoxph strata=v023' and ties == 'efron'"
    )
    terms = ["sex", "multiple", "residence", "education"]
    fit = ob.cox(ob.dhs.child_cohort(model_survey), terms, reference={"sex": "female"})
    same(fit.table[["coef", "se"]].dropna(), wanted[["coef", "se"]], 1e-6)


def test_the_protective_table_gives_back_the_surveys_rates(model_survey):
    result = ob.dhs.protective_table(model_survey)
    table = result.table.set_index("time")
    born, dead = table.at[9, "both_alive"], table.loc[11, ["child_only", "neither"]].sum()
    same(1e5 * dead / born, ob.dhs.maternal_mortality(model_survey).table["estimate"][0])
    alive = table.loc[69, ["both_alive", "child_only"]].sum()
    same(1000 * (1 - alive / born), ob.dhs.child_mortality(model_survey).table["estimate"][4])
    changed = ob.scenario(result, mother=0.5, start=9, end=10).table
    same(changed["baseline"], 1000 * table[CELLS].to_numpy().ravel(), 1e-9, 1e-9)


def test_after_month_11_mothers_die_at_the_surveys_rate_from_other_causes(model_survey):
    result = ob.dhs.protective_table(model_survey, times=[11, 23, 69])
    mothers = result.table["both_alive"] + result.table["mother_only"]
    adults = ob.dhs.adult_mortality(model_survey).table.query("sex == 'female'")
    all_causes = adults.set_index("indicator").at["standardised death rate", "estimate"]
    maternal = ob.dhs.maternal_mortality(model_survey).table.set_index("indicator")
    rate = (all_causes - maternal.at["PRMRate", "estimate"]) / 1000
    same(mothers[1:] / mothers[0], np.exp(-rate * np.array([12, 58]) / 12))
    same(result.maternal_risk, 1 - mothers[0])


def test_heaping(model_survey):
    row = ob.dhs.data_quality(model_survey).table.iloc[0]
    assert row["flag"]
    assert all(f"({count})" in row["detail"] for count in (480, 73, 55))


@pytest.mark.parametrize("name", ["ZZIR62SV", "ZZBR62DT"])
@despite("advises against")
def test_spss_and_births_files_agree(reference, model_survey, name):
    other = ob.dhs.read(reference / "dhs" / f"{name}.zip")
    estimators = [ob.dhs.child_mortality]
    if other.kind == "IR":
        estimators += [ob.dhs.fertility, ob.dhs.maternal_mortality, ob.dhs.perinatal_mortality]
    else:
        with refused("no childless women.*IR"):
            ob.dhs.fertility(other)
    for estimator in estimators:
        same(
            *(estimator(s, by="residence").table[["estimate", "se"]] for s in (other, model_survey))
        )


def test_a_year_that_cannot_be_cut_is_not_told_to_be(model_survey):
    rows = ob.dhs.child_cohort(model_survey)
    with cautioned("risk from 48 to 60 months .* cannot be cut"):
        ob.life_table(rows, [0, 1, 3, 6, 12, 24, 36, 48, 60])


def test_birth_weight_without_its_special_codes(model_survey):
    with cautioned("m19 is not known for .* unlike the rest"):
        fit = ob.cox(ob.dhs.child_cohort(model_survey, columns="m19"), ["m19"])
    assert round(fit.table["p_value"].item(), 2) == 0.47
