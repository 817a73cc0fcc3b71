"""What a report computes, and where its notes stand."""

from collections import Counter
from pathlib import Path

import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.core.result import tidy_table_of
from obsrisk.core.sections import Exhibit, Section
from obsrisk.notes import Assumption, Caution
from obsrisk.reports.cohort.report import cohort_report
from obsrisk.reports.document.folder import write_report
from obsrisk.reports.document.numbering import Numbering
from obsrisk.reports.document.report import Report
from obsrisk.reports.document.run import Run
from obsrisk.reports.survey.report import survey_report
from obsrisk.wording import Wording
from tests.helpers import cautioned, cohort, of_kind

pytestmark = pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")


@pytest.fixture
def computed(monkeypatch):
    """How often each result, and each cohort, has been made."""
    counts, tables = Counter(), []
    finish, start = ob.Result.__post_init__, ob.Cohort.__init__

    def counting_results(self):
        finish(self)
        if not any(tidy_table_of(self) is table for table in tables):  # not merely shown anew
            tables.append(tidy_table_of(self))
            counts[self.title, self.table.to_csv()] += 1

    def counting_cohorts(self, data, **options):
        start(self, data, **options)
        counts["Cohort", data.to_csv()] += 1

    monkeypatch.setattr(ob.Result, "__post_init__", counting_results)
    monkeypatch.setattr(ob.Cohort, "__init__", counting_cohorts)
    return counts


def repeated(counts):
    assert len(counts) > 8
    return [title for (title, _), count in counts.items() if count > 1]


def report_of_survey(women, by=()):
    return survey_report(ob.dhs.read(women), "test", by=list(by), hiv=2, run=Run())


@pytest.mark.parametrize("by", [[], ["residence"]])
def test_the_survey_report_computes_each_result_once(computed, by):
    report_of_survey(ob.simulate.survey(3000, seed=1).drop(columns="v024"), by)
    assert repeated(computed) == []


@pytest.mark.parametrize("by", [[], ["g"]])
def test_the_cohort_report_computes_each_result_once(computed, records, by):
    rows = ob.Cohort(records, time="exact", event="died")
    options = {"breaks": None, "test": "log-rank", "options": {"covariates": ["x"]}}
    cohort_report(rows, "test", by=by, model="cox", whole=True, run=Run(), **options)
    assert repeated(computed) == []


def test_the_headline_and_the_ratios_carry_the_cautions_of_their_parts():
    report = report_of_survey(ob.simulate.survey(1500, seed=1), by=["region"])
    results = {one.name: one.result for section in report.sections for one in section.exhibits}
    assert any("Child mortality, 0 to 4" in note for note in of_kind(report.headline, "caution"))
    assert of_kind(results["sex-ratio"], "caution")
    assert set(of_kind(results["sex-ratio"], "caution")) <= set(results["three-ratios"].notes)


def test_a_caution_stands_first_and_under_its_first_table_and_the_next_points_there(records):
    records.attrs["notes"] = (Caution("Doubt this."), Assumption("This was inferred."))
    rows = ob.Cohort(records, time="time", event="died")
    exhibits = [Exhibit(ob.log_rank(rows, by), by) for by in ("g", "stratum")]
    write_report(Report("Test", [], [Section("Tests", (), exhibits)], rows.notes), Path("out"))
    page = Path("out/report.html").read_text(encoding="utf-8")
    paper, for_the_analyst = page.split(">For the analyst</h2>")
    parts = paper.split("<table>")
    assert [part.count("Caution: Doubt this.") for part in parts] == [1, 1, 0]
    assert "See the caution under Table 1." in parts[2]
    assert paper.count("This was inferred.") == for_the_analyst.count("This was inferred.") == 1


def test_a_label_that_no_font_can_draw_is_a_caution_in_the_report():
    unassigned = "\U000e0fff"
    result = ob.life_table(cohort([1, 2], [1, 0], g=[unassigned] * 2), [0, 2], by="g")
    section = Section("Survival", (), [Exhibit(result, "table", ["survival"])])
    with cautioned("No installed font"):
        write_report(Report("Test", [], [section]), Path("out"))
    assert "Caution: No installed font" in Path("out/report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv("out/tables/table.csv")) == 1


def test_tables_in_a_row_are_cited_as_a_range(records):
    tests = ob.log_rank(ob.Cohort(records, time="time", event="died"), "g")
    numbering = Numbering(Run(), Wording())
    for name in "abcdef":
        numbering.main_blocks(Exhibit(tests, name))
    numbering.appendix_blocks(Exhibit(tests, "g", appendix=True))
    assert numbering.cite(list("abcefg")) == "Tables 1 to 3, 5, 6 and A1"
