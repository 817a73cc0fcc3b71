"""The reports of a hospital register and of DHS's model survey, as a journal would read them."""

import html
import os
import re
from pathlib import Path

import pandas as pd
import pytest

import obsrisk as ob
from tests.cli.running import run
from tests.helpers import despite, same
from tests.reports.reading import meant_for_the_analyst, paragraphs_of, tables_of, write_register

COVARIATES = ["sex", "bwt_g", "outborn", "sepsis", "delivery_mode"]
ASKED = f"--missing NR --drop-missing --by bw_group,sex --covariates {','.join(COVARIATES)}"
DATED = "--start adm_date --last-seen exit_date --cause outcome --unit day"
UNDECLARED = "--time stay_days --event died"  # so discharge passes for censoring


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("papers")
    write_register(folder / "register.xlsx").to_pickle(folder / "rows.pickle")
    return folder


def report(folder, name, line, file):
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(os.environ, "OBSRISK_CORES", "1")
        done = run(line, file, "--out", folder / name)
    (folder / name / "terminal.txt").write_text(done.stdout + done.stderr, encoding="utf-8")
    return folder / name


@pytest.fixture(scope="module")
def register(folder):
    return report(folder, "register", f"cohort {DATED} {ASKED}", folder / "register.xlsx")


@pytest.fixture(scope="module")
def undeclared(folder):
    return report(folder, "undeclared", f"cohort {UNDECLARED} {ASKED}", folder / "register.xlsx")


@pytest.fixture(scope="module")
def survey(folder, reference):
    return report(folder, "survey", "survey", reference / "dhs" / "ZZIR62DT.zip")


@pytest.fixture(params=["register", "undeclared", "survey"])
def paper(request):
    return request.getfixturevalue(request.param) / "report.docx"


def cohort_of(folder):
    rows = ob.read_table(folder / "register.xlsx", missing=["NR"])
    dates = {"start": "adm_date", "last_seen": "exit_date", "cause": "outcome"}
    return ob.Cohort.from_dates(rows, **dates, unit="day", drop_missing=True)


def test_the_paper_has_no_option_flag_or_code(paper):
    assert len(tables_of(paper)) > 4
    assert meant_for_the_analyst(paper) == []


def test_a_paper_does_not_warn_against_itself(register, survey):
    for folder in (register, survey):
        assert not [text for text in paragraphs_of(folder / "report.docx") if "aution" in text]
        assert "Warning" not in (folder / "terminal.txt").read_text(encoding="utf-8")


def test_the_caution_that_matters_stands_alone_and_goes_with_its_numbers(undeclared):
    paragraphs = paragraphs_of(undeclared / "report.docx")
    cautions = [text for text in paragraphs if "Caution:" in text]
    assert ["as on discharge" in text for text in cautions] == [True, True]
    assert paragraphs.index(cautions[0]) < paragraphs.index("Introduction")
    assert "†" in next(text for text in paragraphs if text.startswith("Of every 1,000"))
    marked = [rows for rows in tables_of(undeclared / "report.docx").values() if "†" in str(rows)]
    assert paragraphs.count("† See the caution under Table 2.") >= len(marked) - 1 == 2

    terminal = (undeclared / "terminal.txt").read_text(encoding="utf-8")
    assert max(map(len, terminal.split("Wrote ")[0].splitlines())) <= 100
    assert " ".join(terminal.split()).count("Many survivors leave early") == 1
    assert "--cause" in terminal
    assert "cause=" not in terminal


def test_it_opens_with_n_of_n_and_its_flow_adds_up(folder, register):
    rows = pd.read_pickle(folder / "rows.pickle")
    followed = rows[rows["exit_date"] != ""]
    modelled = followed[(followed["sex"] != "") & (followed["bwt_g"] != "NR")]
    deaths = followed["died"].sum()
    _title, _heading, first, *_ = paragraphs_of(register / "report.docx")
    assert first.startswith(f"Of 890 people, {deaths} ({deaths / 890:.1%}) died")
    assert "10 of the 900 records" in first

    flow = pd.read_csv(register / "tables" / "flow.csv")
    assert flow["count"].tolist() == [900, 890, len(modelled)]
    assert flow["left_out"].tolist() == [0, 10, 26]
    assert flow["deaths"].tolist()[1:] == [deaths, modelled["died"].sum()]
    drawn = (register / "figures" / "flow-diagram.svg").read_text(encoding="utf-8")
    for line in ("missing sex: 6", "missing bwt (g): 25", "some for several reasons"):
        assert line in drawn


def test_the_flow_of_a_survey_adds_up(survey, model_survey):
    flow = pd.read_csv(survey / "tables" / "flow.csv")
    recent = ob.dhs.child_cohort(model_survey).data
    assert flow["count"].tolist() == [8348, 23666, len(recent)]
    assert flow.iloc[-1].tolist()[2:] == [recent["died"].sum(), 23666 - len(recent)]


def test_the_methods_name_what_is_known_and_mark_what_is_not(register, undeclared):
    text = " ".join(paragraphs_of(register / "report.docx"))
    assert "The outcome was death, recorded as “Died”." in text
    assert "in days from the adm date, until death or the exit date" in text
    assert "covariates were sex, bwt (g) as a continuous term, outborn, sepsis and delivery" in text
    assert "complete-case analysis" in text
    assert text.count("[For the author:") == 5
    assert "the origin of time" not in text
    assert "the origin of time" in " ".join(paragraphs_of(undeclared / "report.docx"))


def test_each_interval_of_a_finding_is_in_the_table_that_it_cites(paper):
    paragraphs, tables = paragraphs_of(paper), tables_of(paper)
    findings = " ".join(paragraphs[: paragraphs.index("Introduction")])
    checked = 0
    for claim, number in re.findall(r"(.*?)\((Table A?\d+)\)", findings):
        cells = " ".join(cell for row in tables[number] for cell in row)
        for p_value in re.findall(r"p = (\S*\d)", claim):
            assert p_value in cells
        for ends in re.findall(r"95% CI (\S+) to (\S+?)\)", claim):
            checked += 1
            if "({} to {})".format(*ends) not in cells:  # per 1,000, of a risk or of survival
                risks = [float(end) / 1000 for end in ends]
                shown = [
                    (float(a), float(b)) for a, b in re.findall(r"\((0\.\d+) to (\S+?)\)", cells)
                ]
                wanted = [risks, [1 - risks[1], 1 - risks[0]]]
                assert any(pair == pytest.approx(one, abs=6e-4) for pair in shown for one in wanted)
    assert checked > 5


def test_a_small_level_is_merged_and_its_plain_file_stays(folder, register):
    text = " ".join(paragraphs_of(register / "report.docx"))
    assert re.search(r"“SVD” \(\d+ of \d+ died\) and “Vacuum” \(\d of 12 died\) were merged", text)
    cohort = cohort_of(folder)
    merged = cohort.data.replace(
        {"delivery_mode": dict.fromkeys(["SVD", "Vacuum"], "SVD or Vacuum")}
    )
    merged = ob.Cohort(merged, time="days from adm_date", cause="outcome", drop_missing=True)
    with pytest.warns(ob.ObsriskWarning, match="Vacuum"):
        fits = {"cox": ob.cox(cohort, COVARIATES), "cox-merged": ob.cox(merged, COVARIATES)}
    for name, fit in fits.items():
        saved = pd.read_csv(register / "tables" / f"{name}.csv")
        assert saved["term"].tolist() == fit.table["term"].tolist()
        same(saved[["coef", "se"]], fit.table[["coef", "se"]], 1e-6)


def test_what_nobody_asked_for_is_only_a_file_and_the_analyst_is_told(register):
    assert not re.search(
        "Weibull|Kaplan-Meier curve|Life table", " ".join(paragraphs_of(register / "report.docx"))
    )
    page = html.unescape((register / "report.html").read_text(encoding="utf-8"))
    paper, advice = page.split(">For the analyst</h2>")
    for name in ("distributions", "hazard-plot-weibull", "kaplan-meier", "life-table", "cox-vif"):
        assert (register / "tables" / f"{name}.csv").exists()
        assert f"{name}.csv" in advice
    for words in ("obsrisk cohort", "--header-row", "--keep-levels", "Caution: Risks are too high"):
        assert words in advice
        assert words not in paper
    assert "header_row=" not in page


def test_the_tables_read_as_a_journals(register):
    tables = tables_of(register / "report.docx")
    first = [row[0] for row in tables["Table 1"]]
    assert first[1:6] == ["Bw group", "<1000", "1000-1499", "1500-2499", ">=2500"]
    assert first[first.index("Sepsis") :][1:3] == ["No", "Yes"]
    row, beside_fine_gray, _ = [
        row for rows in tables.values() for row in rows if row[0] == "Bwt, per 100 g"
    ]
    assert row[4] == beside_fine_gray[1]
    fit = pd.read_csv(register / "tables" / "cox-merged.csv").set_index("term").loc["bwt_g"]
    assert row[4] == "{:.2f} ({:.2f} to {:.2f})".format(
        *fit[["hazard_ratio", "lower", "upper"]] ** 100
    )


@despite("")
def test_a_survey_gives_child_mortality_as_a_chapter_does(survey, model_survey):
    saved = pd.read_csv(survey / "tables" / "child-mortality-by.csv")
    for name in ("residence", "region", "wealth"):
        wanted = ob.dhs.child_mortality(model_survey, by=name, years=(0, 9)).table
        same(saved.loc[saved[name] != "all", ["estimate", "se"]], wanted[["estimate", "se"]])
    apart = ob.dhs.child_mortality(model_survey, by="education", years=(0, 9)).table
    deaths = apart.query("indicator == 'U5MR'")["deaths"].tolist()
    merged = saved.query("indicator == 'U5MR' and education != 'all'")
    assert merged["education"].tolist()[-1] == "Secondary or Higher"
    assert merged["deaths"].tolist() == [*deaths[:2], sum(deaths[2:])]
    assert "“Secondary” and “Higher” were merged" in " ".join(paragraphs_of(survey / "report.docx"))


@despite("")
@pytest.mark.parametrize("source", ["register", "survey"])
def test_a_saved_table_one_has_at_most_five_footnotes(source, folder, request):
    if source == "register":
        table = ob.table_one(cohort_of(folder), ["bw_group", *COVARIATES])
    else:
        cohort = ob.dhs.child_cohort(request.getfixturevalue("model_survey"))
        names = ["sex", "multiple", "residence", "region", "education", "wealth", "religion"]
        table = ob.table_one(cohort, [*names, "birth_size", "birth_interval", "mother_age"])
    table.save("table.docx")
    footnotes = paragraphs_of("table.docx", "Table Note")
    assert 3 <= len(footnotes) <= 5, footnotes
    assert "Caution" in footnotes[0]
    assert meant_for_the_analyst("table.docx") == []
    for ending in ("md", "tex", "html"):
        table.save(f"table.{ending}")
        assert not re.search(
            "Merge small|header_row|bw.?_group", Path(f"table.{ending}").read_text("utf-8")
        )
    assert "Merge small" in " ".join(str(table).split())


def test_a_model_of_early_deaths_says_which_deaths_it_counts(monkeypatch):
    monkeypatch.setenv("OBSRISK_CORES", "1")
    days = [2] * 40 + [9] * 20 + [28] * 340
    rows = pd.DataFrame({"days": days, "died": [day < 28 for day in days], "twin": [0, 1] * 200})
    rows.to_csv("r.csv", index=False)
    model = "--covariates twin --model logistic --before 7"
    run(f"cohort r.csv --time days --event died {model} --out out")
    assert "The model's outcome was death before 7 days." in " ".join(
        paragraphs_of("out/report.docx")
    )
    assert "40 died before 7 days" in Path("out/figures/flow-diagram.svg").read_text("utf-8")
