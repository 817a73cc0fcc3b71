"""From an untidy sheet to the Word file."""

from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

import obsrisk as ob
from tests.cli.running import run, saved
from tests.helpers import same
from tests.reports.reading import meant_for_the_analyst, paragraphs_of, tables_of

pytestmark = pytest.mark.usefixtures("quick_figures")
STAYS = "--start date_admitted --last-seen date_left --cause outcome --unit day --drop-missing"


def text_of(result):
    return " ".join(result.stdout.split())


def test_two_commands_with_the_codebook_edited_between_them():
    ob.simulate.register(700, seed=4).to_excel("ward.xlsx", index=False)
    before = Path("ward.xlsx").read_bytes()
    assert "Of 704 rows, 23 have queries" in text_of(run("check ward.xlsx"))
    queries = pd.read_excel("obsrisk-check/queries.xlsx")
    assert list(queries) == ["Row", "Folder no", "Column", "Value", "Problem", "Answer"]
    assert queries["Row"].tolist() == ob.check_register("ward.xlsx").table["row"].tolist()
    codebook = Path("obsrisk-check/codebook.csv")
    edited = codebook.read_text().replace("category,Outborn", "category,Born elsewhere")
    assert ",'14/06/2203,?" in edited
    codebook.write_text(edited + "Temperature,,,,363,36.3\n")

    model = "--by outborn --covariates birth_weight,apgar,temperature,outborn"
    line = f"cohort ward.xlsx --codebook {codebook.as_posix()} {STAYS} {model}"
    result = run(f"{line} --impute --imputations 5 --out out")
    assert "Imputing 5 times" in result.stderr and "Warning" not in result.stderr
    assert Path("ward.xlsx").read_bytes() == before

    rows = ob.read_table("ward.xlsx", codebook=codebook)
    dates = {"start": "date_admitted", "last_seen": "date_left", "unit": "day"}
    cohort = ob.Cohort.from_dates(rows, cause="outcome", drop_missing=True, **dates)
    terms = ["birth_weight", "apgar", "temperature", "outborn"]
    imputed = ob.impute(cohort, terms, m=5, seed=1)
    for name, model in (("cox", ob.cox), ("fine-gray", ob.fine_gray)):
        same(saved(name)["coef"], model(imputed, terms).table["coef"])
    both = saved("hazard-ratios").set_index(["kind", "variable"]).loc["subdistribution", "apgar"]
    same(
        both[["estimate", "lower", "upper"]],
        saved("fine-gray").iloc[1][["hazard_ratio", "lower", "upper"]],
    )
    same(saved("gray-test")["statistic"], ob.gray_test(cohort, "outborn").table["statistic"])

    paper = paragraphs_of("out/report.docx")
    deaths = (cohort.data["outcome"] == "Died").sum()
    assert paper[1].startswith("Simulated data")
    assert paper[3].startswith(f"Of 697 people, {deaths} ({deaths / 697:.1%}) died in the unit")
    assert "imputed 5 times" in paper[paper.index("Missing values") + 1]
    cells = {
        cell for table in tables_of("out/report.docx").values() for row in table for cell in row
    }
    assert {"Born elsewhere", "Complete records only (95% CI)"} <= cells
    assert not meant_for_the_analyst("out/report.docx")
    assert saved("flow")["left_out"].sum() == 7


def test_no_run_replaces_or_removes_a_codebook():
    run("check --demo --out out")
    codebook = Path("out/codebook.csv")
    codebook.write_text(edited := codebook.read_text() + "Temperature,,,,363,36.3\n")
    assert "codebook-2.csv" in text_of(run("check --demo --out out"))
    run(f"cohort out/simulated-register.csv --codebook out/codebook-2.csv {STAYS} --out out")
    assert codebook.read_text() == edited and Path("out/codebook-2.csv").exists()
    assert run("check --demo --csv").stdout.startswith("row,column,value,problem\n")
    assert "or else --demo" in run("check", status=2).stderr
    ob.simulate.register(100, seed=1, form="clean").to_csv("clean.csv", index=False)
    assert "None of the 100 rows has a query" in text_of(run("check clean.csv"))


def test_the_stays_of_a_small_ward():
    days = [1, 2, 3, 4] * 5 + list(range(1, 81))
    ward = pd.DataFrame({"days": days, "how": ["died"] * 20 + ["discharged"] * 80})
    ward.to_csv("ward.csv", index=False)
    said = text_of(run("cohort ward.csv --time days --cause how --out out"))
    assert "Of 100 people, 20 (20.0%) died in the unit, a risk of 20.0% (95% CI" in said
    assert "The median stay was 30.5 days (quartiles 5.5 and 55.5)" in said
    table = saved("stays")
    assert table["outcome"].tolist() == ["died", "discharged", "(all)"]
    same(
        table[["n", "share", "median_stay", "q1", "q3"]][:2],
        [[20, 0.2, 2.5, 1.5, 3.5], [80, 0.8, 40.5, 20.5, 60.5]],
    )
    power = 2.718281828 ** (stats.norm.ppf(0.975) * 0.04 / (0.2 * 1.609437912))
    same(
        table[["incidence", "se", "lower", "upper"]][:1],
        [[0.2, 0.04, 0.2**power, 0.2 ** (1 / power)]],
        1e-6,
    )


def test_late_entry_says_so_and_gives_the_rest():
    line = "--start date_of_birth --entry date_admitted --last-seen date_left --cause outcome"
    said = text_of(run(f"cohort --demo {line} --by sex --covariates outborn --out out"))
    assert "Fine and Gray's model and Gray's test take no late entry" in said
    assert "died in the unit" in said and "cause-specific hazard ratio was" in said
    assert not Path("out/tables/fine-gray.csv").exists()
    assert "take no late entry" in " ".join(paragraphs_of("out/report.docx"))
    of_admissions = saved("stays")
    run("cohort --demo --covariates outborn --out out")
    same(of_admissions["median_stay"], saved("stays")["median_stay"])


def test_the_penalty_and_imputations_for_an_outcome_with_no_times():
    babies = ob.simulate.register(300, seed=1, form="tidy")
    babies["died"] = 1 * (babies["outcome"] == "Died")
    babies["ward"] = [
        "C" if at % 10 == 0 and not died else "AB"[at % 2] for at, died in enumerate(babies["died"])
    ]
    babies.to_csv("ward.csv", index=False)
    line = "cohort ward.csv --outcome died --covariates ward,grams"
    assert "--firth" in run(f"{line} --keep-levels", status=2).stderr
    assert "with Firth's penalty" in text_of(run(f"{line} --firth --out out"))
    assert "ward: C" in saved("logistic")["term"].tolist()
    run("cohort ward.csv --outcome died --covariates apgar,grams --impute --seed 2 --out out")
    imputed = ob.impute(babies, ["apgar", "grams"], outcome="died", seed=2)
    same(saved("logistic")["coef"], ob.logistic(imputed, ["apgar", "grams"]).table["coef"])
    assert "no effect without --impute" in run("cohort ward.csv --outcome died --seed 3").stderr


def test_other_commands_take_a_codebook():
    sisters = {"Age group": ["40-44"], "Sisters at risk": [1000], "Dead": [20]}
    pd.DataFrame(sisters).to_csv("sisters.csv", index=False)
    names = {"column": list(sisters), "name": ["age", "sisters", "maternal_deaths"]}
    pd.DataFrame(names).to_csv("names.csv", index=False)
    assert "MMR" in run("mmr sisterhood sisters.csv --tfr 5 --codebook names.csv --csv").stdout
    women = ob.simulate.survey(1500, seed=1)
    women.rename(columns={"v005": "weight"}).to_csv("women.csv", index=False)
    pd.DataFrame({"column": ["weight"], "name": "v005"}).to_csv("names.csv", index=False)
    found = ob.dhs.fertility(ob.dhs.read("women.csv", codebook="names.csv"))
    same(found.table["estimate"], ob.dhs.fertility(ob.dhs.read(women)).table["estimate"])
