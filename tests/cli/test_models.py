"""The commands' models of risk factors, and the paper that their reports make."""

import re
from pathlib import Path

import docx
import pytest

import obsrisk as ob
from tests.cli.running import run, saved
from tests.helpers import despite, same
from tests.tables.readers import word_rows

COHORT = "cohort rows.csv --time exact --event died"


@pytest.fixture
def people(records):
    records["planned"] = records["exact"].mask(records["died"] == 1, 16)
    records.to_csv("rows.csv", index=False)
    return ob.Cohort(records, time="exact", event="died")


@pytest.mark.parametrize(
    ("name", "flags", "model", "options"),
    [
        (
            "cox",
            "--by-age x=2,5 --frailty psu",
            ob.cox,
            {"by_age": {"x": [2, 5]}, "frailty": "psu"},
        ),
        ("cox", "--spline x=-1,0,1", ob.cox, {"splines": {"x": [-1, 0, 1]}}),
        (
            "gompertz",
            "--interaction x:w --reference g=b",
            ob.parametric_hazards,
            {"distribution": "gompertz", "interactions": [("x", "w")], "reference": {"g": "b"}},
        ),
        (
            "logistic",
            "--before 6 --age-at-end planned --frailty psu",
            ob.logistic,
            {"before": 6, "age_at_end": "planned", "random": "psu"},
        ),
        (
            "risk-ratio",
            "--before 6 --age-at-end planned --spline x",
            ob.logistic,
            {"before": 6, "age_at_end": "planned", "measure": "risk ratio", "splines": "x"},
        ),
    ],
)
def test_each_model_is_the_librarys(people, quick_figures, name, flags, model, options):
    done = run(f"{COHORT} --covariates x,g --model {name} {flags} --out out")
    fit = model(people, ["x", "g"], **options).with_crude()
    columns = ["coef", "se", "crude_coef", "crude_p_value"]
    same(saved(name)[columns], fit.table[columns], 1e-7)
    assert fit.title in done.stdout and "Crude" in done.stdout
    assert Path(f"out/tables/{name}-variation.csv").exists() == ("--frailty" in flags)


def test_the_cohort_report_opens_with_table_one_and_rates(people, quick_figures):
    run(f"{COHORT} --by stratum --covariates x,g --reference g=c --out out")
    same(
        saved("table-one")["p_value"], ob.table_one(people, ["stratum", "x", "g"]).table["p_value"]
    )
    by_g = saved("death-rates-by").query("variable == 'g'")
    same(by_g["rate_ratio"], ob.death_rates(people, "g", reference="c").table["rate_ratio"])
    assert saved("death-rates")["deaths"].sum() == people.data["died"].sum()
    first = word_rows(docx.Document("out/report.docx").tables[0])
    assert first[0][0] == "Characteristic" and "Mean (SD)" in first[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--stratify g", "--stratify can only be used with --covariates"),
        ("--covariates x --model probit", "Unknown --model"),
        ("--covariates x --model weibull --stratify g", "--stratify belongs to --model cox"),
        ("--covariates x --before 6", "--before belongs to --model logistic"),
        ("--covariates x --model logistic", "--before 12"),
        ("--covariates x --model logistic --before 6", "--age-at-end"),
        ("--covariates x --interaction x", "COLUMN:COLUMN"),
        ("--covariates x --by-age x", "COLUMN=AGES"),
        ("--covariates x --spline x=a,b,c", "'x' is a number, and cannot be 'a'"),
        ("--covariates x --frailty psu --weight w", "three sound ways.*--random.*no --weight"),
    ],
)
def test_bad_flags_name_the_remedy(people, flags, message):
    assert re.search(message, run(f"{COHORT} {flags}", status=2).stderr)


@despite("")
def test_one_command_gives_the_paper_in_word(reference, model_survey, quick_figures):
    names = ["sex", "multiple", "mother_age", "v106"]
    run(
        f"survey --covariates {','.join(names)} --full --keep-levels --out out",
        reference / "dhs" / "ZZIR62DT.zip",
    )
    fit = ob.cox(ob.dhs.child_cohort(model_survey, columns="v106"), names).with_crude()
    same(saved("cox")[["crude_coef", "coef", "se"]], fit.table[["crude_coef", "coef", "se"]], 1e-7)

    document = docx.Document("out/report.docx")
    rows = [row for table in document.tables for row in word_rows(table)]
    twins = [" | ".join(row) for row in rows if row[0].strip() == "Multiple" and "248" in row]
    ratios = fit.table.set_index("term").loc["multiple"]
    assert any("31.6 (23.4 to 41.1)" in row for row in twins)  # R's share dead, with its limits
    assert any(
        f"{ratios.crude_hazard_ratio:.2f} (" in row and f"{ratios.hazard_ratio:.2f} (" in row
        for row in twins
    )
    assert any("Deaths by type of birth" in paragraph.text for paragraph in document.paragraphs)


def test_a_surveys_unknown_covariate_stops_the_run():
    assert "nothing" in run("survey --demo --covariates sex,nothing --out out", status=2).stderr
    assert not Path("out/report.html").exists()
