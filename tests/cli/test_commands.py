import errno
import html
import io
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import obsrisk as ob
from tests.cli.running import run
from tests.helpers import same


def headline(line, *more):
    return pd.read_csv(io.StringIO(run(line, *more, "--csv").stdout))


def test_help_loads_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "obsrisk", "--help"]
    done = subprocess.run(command, capture_output=True, encoding="utf-8", check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "reproduce" in done.stdout
    assert "typer" in loaded
    assert not loaded & {"lifelines", "statsmodels", "pandas", "matplotlib"}


def test_reproduce(quick_figures):
    run("reproduce")
    table = pd.read_csv("obsrisk-report/comparison.csv")
    assert list(table) == ["paper", "table", "cell", "printed", "computed", "status", "reason"]
    assert table["paper"].nunique() == 4
    page = Path("obsrisk-report/report.html").read_text(encoding="utf-8")
    first_table = page[page.index("<table") : page.index("</table>")]
    assert page.index("<table") < page.index("<img")
    assert all(place in first_table for place in ("Ghana", "Nepal", "Ethiopia"))
    assert "Compare the" in page
    assert set(
        pd.read_csv("obsrisk-report/tables/ghana-thesis-child-life-table.csv")["origin"]
    ) == {"Recovered counts"}


@pytest.mark.parametrize("design", ["", "--weight weight --cluster v021 --strata v023"])
def test_cohort_on_the_model_survey(reference, expected, quick_figures, design):
    line = f"cohort --time time --event event --by male,multiple --by rural,v106 {design}"
    run(
        line,
        reference / "dhs/expected/cox_children.csv",
        "--covariates",
        "male,v106",
        "--reference",
        "v106=1",
        "--out",
        "out",
    )
    found = pd.read_csv("out/tables/log-rank.csv")["statistic"]
    plain = expected("logrank").drop_duplicates("variable")["chisq"]
    if design:
        assert found[1] < plain.iloc[1] / 2
    else:
        same(found, plain)
    assert pd.read_csv("out/tables/cox.csv")["term"][2] == "v106: 0"
    assert len(pd.read_csv("out/tables/distributions.csv")) == 5


def test_cohort_csv_and_a_failed_run(records, quick_figures):
    records.rename(columns={"g": "../x"}).to_csv("r.csv", sep=";", decimal=",", index=False)
    line = "cohort r.csv --time time --event died --breaks 0,1,2,3,inf --by ../x --out out"
    wanted = ob.life_table(
        ob.Cohort(records, time="time", event="died"), [0, 1, 2, 3, float("inf")], by="g"
    )
    same(headline(line)["survival"], wanted.table["survival"])
    assert sorted(path.name for path in Path().iterdir()) == ["out", "r.csv"]
    before = Path("out/report.html").read_bytes()
    failed = run(line.replace("died", "dide"), status=2)
    assert (failed.stdout, failed.stderr) == (
        "",
        "Error: There is no column 'dide'. Did you mean 'died'?\n",
    )
    assert Path("out/report.html").read_bytes() == before


def test_cohort_from_dates():
    Path("d.csv").write_text("born,died,seen\n01/02/2020,03/02/2020,\n01/02/2020,,11/02/2020\n")
    line = "cohort d.csv --start born --death died --last-seen seen --unit day --breaks 0,5,20"
    assert "--date-order" in run(line, status=2).stderr
    assert headline(line, "--date-order", "dmy")["q"].tolist() == [0.5, 0]


def test_the_terminal_and_the_page_say_how_the_file_was_understood(quick_figures):
    line = "cohort d.csv --time t --event vivant --breaks 0,12 --out out"
    Path("d.csv").write_text("t,vivant\n0.5,non\n12,oui\n9,oui\n")
    assert "--event-value" in run(line, status=2).stderr
    opening = "d.csv was read as 3 records, with 1 death. Death is 'non' in 'vivant'. Times run"
    shown = " ".join(run(line, "--event-value", "non").stdout.split())
    assert shown.index(opening) < shown.index("Life table")
    assert "from 0.5 to 12 months" in shown
    assert run(line, "--event-value", "non", "--csv").stderr.count(opening) == 1
    page = html.unescape(Path("out/report.html").read_text(encoding="utf-8"))
    assert page.index(opening) > page.index(">For the analyst</h2>")


def test_the_flags_of_reading_and_of_dates():
    Path("d.csv").write_text(
        "born,in,seen,status\n"
        "a,2011-13-06,2011-13-06,2012-01-02,dead\n"
        "b,2012-01-01,2012-01-06,2012-01-30,alive\n"
        "c,2012-01-01,2012-01-01,2012-01-30,NSP\n"
    )
    line = (
        "cohort d.csv --start born --entry in --last-seen seen --event status --unit day "
        "--calendar ethiopian --row-names --missing status=NSP --drop-missing --breaks 0,5,20"
    )
    assert headline(line)[["entering", "deaths"]].to_numpy().tolist() == [[1, 1], [1, 0]]


def test_an_unwritable_folder_is_found_before_the_file_is_read():
    Path("taken").write_text("")
    failed = run("cohort absent.csv --time t --event e --out taken/out", status=2)
    assert failed.stderr.startswith(f"Error: Cannot write in {Path('taken/out')}")


@pytest.mark.parametrize(
    ("step", "error", "status", "message"),
    [
        ("pathlib.Path.write_bytes", OSError(errno.ENOSPC, "No space left"), 2, "No space left"),
        ("pandas.read_csv", MemoryError(), 1, "not enough memory"),
    ],
)
def test_a_full_disk_or_memory(records, quick_figures, monkeypatch, step, error, status, message):
    def fail(*arguments, **options):
        raise error

    records.to_csv("r.csv", index=False)
    line = "cohort r.csv --time time --event died --out out"
    run(line)
    before = Path("out/report.html").read_bytes()
    monkeypatch.setattr(step, fail)
    last_line = run(line, "--by", "g", status=status).stderr.splitlines()[-1]
    assert last_line.startswith("Error: ")
    assert message in last_line
    assert Path("out/report.html").read_bytes() == before


def test_survey_demo(quick_figures):
    result = run("survey --demo --hiv 2 --by residence")
    assert "Simulated data" in result.stdout
    assert "Computing risk factors" in result.stderr
    assert "Not available" not in Path("obsrisk-report/report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv("obsrisk-report/tables/three-ratios.csv")) == 4


@pytest.mark.parametrize("name", ["ZZIR62DT", "ZZIR62SV", "ZZBR62DT"])
def test_survey_gives_what_each_file_allows(reference, quick_figures, name):
    table = headline("survey", reference / "dhs" / f"{name}.zip").set_index("indicator")
    same(table.loc["U5MR", ["estimate", "se"]], [150.096, 6.657], 0, 5e-4)
    assert ("TFR" in table.index) == ("IR" in name)


def test_mmr_commands(quick_figures):
    ob.papers.data("nepal").to_excel("nepal.xlsx", index=False)
    assert round(headline("mmr sex-ratio nepal.xlsx --by survey --out a")["estimate"][0]) == 585
    panel = ob.simulate.panel(30, seed=1).assign(caesarean=5)
    panel.to_csv("panel.csv", index=False)
    predicted = run("mmr predict panel.csv --by country --time year --out b")
    assert "Reduction since" in predicted.stdout
    assert "Caution: The paper says that its equation underestimates" in predicted.stdout
    assert "Warning: The results above have a caution" in predicted.stderr
    line = "mmr fit panel.csv --predictors cpr,hiv --cluster country --time year"
    same(
        headline(line)["coef"],
        ob.mmr.fit(panel, predictors=["cpr", "hiv"], cluster="country").table["coef"],
    )
    assert "prediction_upper" in headline(line + " --select --predict panel.csv --out c")
    Path("s.csv").write_text("age,sisters,maternal_deaths\n60+,1000,10\n")
    same(headline("mmr sisterhood s.csv --tfr 1 --out d")["estimate"][0], 1000)


def test_the_survey_headline_counts_births_left_out(quick_figures):
    women = ob.simulate.survey(1000, seed=1)
    women.loc[women["b3_01"].dropna().index[:3], "b3_01"] = None
    women.to_stata("IR.dta", write_index=False)
    assert "Left out: 3 births with no valid date" in run("survey IR.dta --csv").stderr


def test_the_call_in_the_methods_repeats_the_report(records, quick_figures):
    records.to_csv("my ward.csv", index=False)
    line = "cohort 'my ward.csv' --time time --event died --by g --covariates x,g --digits 3"
    run(line, "--label", "g=The ward's wing", "--label", "g: a=East", "--out", "first")
    page = Path("first/report.html").read_text(encoding="utf-8")
    call = html.unescape(re.search('class="call">obsrisk (.*?)</p>', page)[1])
    run(call)
    assert Path("obsrisk-report/report.html").read_text(encoding="utf-8") == page
    assert "The ward's wing" in html.unescape(page)
    assert re.search(r"\d\.\d{3} \(95% CI \d\.\d{3} to", page)
    assert set(pd.read_csv("first/tables/life-table-by-1.csv")["g"]) == {"a", "b", "c"}


def test_a_label_that_names_nothing_is_pointed_out(records):
    records.to_csv("r.csv", index=False)
    line = "cohort r.csv --time time --event died --by stratum --label"
    assert "'stratum'" in run(line, "stratun=Zone").stderr.partition("--label")[2]
    assert "Warning: --label" not in run(line, "stratum=Zone").stderr
    assert "NAME=WORDS" in run(line, "Zone", status=2).stderr


def test_progress_is_a_bar_only_in_a_terminal(records, monkeypatch):
    records.to_csv("r.csv", index=False)
    line = "cohort r.csv --time time --event died"
    assert run(line).stderr.startswith("Computing life tables\n")
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    shown = run(line)
    assert re.search("[━-]{10}", shown.stderr)  # an old console of Windows has only hyphens
    assert "\x1b" not in shown.stdout
