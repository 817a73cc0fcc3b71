"""The commands on an outcome with no times, from a file to the paper in Word."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

import obsrisk as ob
from tests.cli.running import run, saved
from tests.helpers import despite, same
from tests.reports.reading import meant_for_the_analyst, paragraphs_of, tables_of

FIFTHS = ["Poorest", "Poorer", "Middle", "Richer", "Richest"]
COHORT, PAPER = "cohort rows.csv", "out/report.docx"


@pytest.fixture
def rows():
    rng = np.random.default_rng(30)
    village, wealth = np.arange(800) // 20, rng.integers(0, 5, 800)
    of_village = rng.normal(0, 0.8, 40)[village]
    rows = pd.DataFrame({"village": village, "wealth": np.array(FIFTHS)[wealth]}).assign(
        family=np.arange(800) // 4,
        age=rng.integers(15, 45, 800),
        skilled_birth=1 * (rng.random(800) < special.expit(0.4 * wealth - 1 + of_village)),
        months=rng.integers(3, 10, 800),
        visits=lambda rows: rng.poisson(rows["months"] * np.exp(of_village) / 2),
    )
    rows.to_csv("rows.csv", index=False)
    return rows


def text_of_the_paper():
    cells = [cell for table in tables_of(PAPER).values() for row in table for cell in row]
    return " ".join([*paragraphs_of(PAPER), *cells])


@pytest.mark.parametrize(
    ("flags", "name", "options"),
    [
        ("", "logistic", {}),
        ("--model risk-ratio", "risk-ratio", {"measure": "risk ratio"}),
        ("--random village", "logistic", {"random": "village"}),
        ("--matched family", "logistic", {"matched": "family"}),
    ],
)
def test_a_yes_or_no_gives_the_librarys_model(rows, quick_figures, flags, name, options):
    run(f"{COHORT} --outcome skilled_birth --covariates age,wealth {flags} --out out")
    wanted = ob.logistic(rows, ["age", "wealth"], outcome="skilled_birth", **options).table
    same(saved(name)[["coef", "se"]].dropna(), wanted[["coef", "se"]].dropna(), 1e-7)
    assert not meant_for_the_analyst(PAPER)
    assert not {"death", "deaths", "died"} & set(text_of_the_paper().lower().split())


@pytest.mark.parametrize(
    ("flags", "name", "options"),
    [
        ("--exposure months", "poisson", {}),
        ("--exposure months --random village", "poisson", {"random": "village"}),
        (
            "--exposure none --model negative-binomial",
            "negative-binomial",
            {"exposure": None, "distribution": "negative binomial"},
        ),
    ],
)
def test_counts_give_the_librarys_model(rows, quick_figures, flags, name, options):
    run(f"{COHORT} --outcome visits --covariates wealth {flags} --out out")
    wanted = ob.count_model(rows, "wealth", outcome="visits", **{"exposure": "months"} | options)
    same(saved(name)[["coef", "se"]], wanted.table[["coef", "se"]], 1e-7)
    assert not meant_for_the_analyst(PAPER) and "death" not in text_of_the_paper().lower()


def test_random_groups_are_the_clusters_of_every_table_which_runs_from_the_poorest(
    rows, quick_figures
):
    flags = "--covariates wealth --random village --rank wealth --out out"
    run(f"{COHORT} --outcome skilled_birth {flags}")
    options = {"outcome": "skilled_birth", "design": ob.SurveyDesign(cluster="village")}
    wanted = ob.inequality(rows, "wealth", **options)
    same(saved("inequality")[["estimate", "se"]], wanted.table[["estimate", "se"]], 1e-7)
    same(saved("overall")["se"], wanted.table["se"][:1], 1e-6)
    same(saved("table-one")["se"], wanted.groups.table["se"], 1e-7)
    assert saved("table-one")["level"].tolist() == FIFTHS
    assert saved("logistic")["term"][1] == "wealth: Poorer"


def test_a_matched_study_gives_no_share_of_cases(rows):
    shown = run(f"{COHORT} --outcome skilled_birth --covariates wealth --matched family").stdout
    assert "matched controls" in shown and "Percentages are of each column" in shown
    assert "Skilled birth, %" not in shown


@pytest.mark.parametrize("flags", ["--frailty psu", "--model weibull --random psu"])
@despite("")
def test_groups_alone_give_the_empty_model(records, quick_figures, flags):
    records.to_csv("rows.csv", index=False)
    run(f"{COHORT} --time exact --event died {flags} --out out")
    assert "The model had no covariates." in text_of_the_paper()
    assert "Variance" in text_of_the_paper()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--outcome visits", "For a count, use --model poisson"),
        ("--outcome visits --model poisson --covariates age", "--exposure none"),
        ("--outcome skilled_birth --time months", "leave out --time"),
        ("--outcome skilled_birth --model cox --covariates age", "--model cox needs times"),
        ("--outcome skilled_birth --covariates age --matched family --rank wealth", "--rank"),
        ("--outcome skilled_birth --rank wealth --order Poorest,Middle", "--order must name each"),
        ("--outcome skilled_birth --covariates age --random family,village", "larger groups first"),
        ("--time months --event skilled_birth --model poisson", "is for counts"),
    ],
)
def test_a_refusal_names_the_flag(rows, flags, message):
    assert message in run(f"{COHORT} {flags}", status=2).stderr


def test_one_command_writes_the_determinants_paper(reference, model_survey, quick_figures):
    flags = "--covariates birth_order_group,wealth --community residence,region --out out"
    run(f"survey --outcome facility_delivery {flags}", reference / "dhs" / "ZZIR62DT.zip")
    tables, children = tables_of(PAPER), ob.dhs.child_cohort(model_survey)
    assert "Delivery in a facility" in tables["Table 1"][0]
    assert tables["Table 2"][0][1:] == ["Empty", "Individual", "Community", "Full"]
    assert "Concentration index" in [row[0] for row in tables["Table 3"]]
    assert not meant_for_the_analyst(PAPER) and "death" not in text_of_the_paper().lower()

    variances = saved("models").query("quantity == 'variance'")
    individual, community = ["birth_order_group", "wealth"], ["residence", "region"]
    for row, terms in enumerate([[], individual, community, individual + community]):
        fit = ob.logistic(children, terms, outcome="facility_delivery", random="cluster")
        same(
            variances.iloc[row][["estimate", "se"]],
            fit.variation.table.loc[0, ["estimate", "se"]],
            1e-6,
        )
    wanted = ob.inequality(children, "wealth", outcome="facility_delivery").table
    same(saved("inequality")[["estimate", "se"]], wanted[["estimate", "se"]], 1e-7)


def test_a_surveys_deaths_need_an_age_and_are_per_thousand(quick_figures):
    line = "survey --demo --outcome died --covariates sex --community residence --out out"
    assert "--before" in run(line, status=2).stderr
    run(f"{line} --before 12")
    children = ob.dhs.child_cohort(ob.dhs.read(ob.simulate.survey(seed=1)))
    same(
        saved("inequality")["estimate"], ob.inequality(children, before=12).table["estimate"], 1e-7
    )
    assert "per 1,000" in text_of_the_paper() and not meant_for_the_analyst(PAPER)


def test_a_stray_word_in_a_measurement_is_refused_before_any_levels_are_merged(rows):
    rows.assign(age=["about 25", *rows["age"][1:]]).to_csv("rows.csv", index=False)
    done = run(f"{COHORT} --outcome skilled_birth --covariates age", status=2)
    assert "mostly numbers ('about 25')" in done.stderr
