"""The panels, marks and Cox model of a survey's report."""

import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.reports.document.run import Run
from obsrisk.reports.document.terminal import report_text
from obsrisk.reports.survey.report import survey_report
from tests.dhs.as_mics import as_mics
from tests.helpers import same

pytestmark = pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")


def reported(source, *by):
    report = survey_report(ob.dhs.read(source), "test", by=list(by), hiv=2, run=Run())
    return report, {one.name: one.result for part in report.sections for one in part.exhibits}


@pytest.fixture(scope="module")
def women():
    women = ob.simulate.survey(6000, seed=1)
    return women.assign(
        country=pd.cut(women.index % 100, [-1, 1, 6, 99], labels=["few", "some", "most"])
    )


@pytest.fixture(scope="module")
def with_panels(women):
    return reported(women, "residence", "country", "sex")


def test_each_variable_is_a_panel_over_ten_years(women, with_panels):
    _, results = with_panels
    table = results["child-mortality-by"].table
    for name in ("residence", "country", "sex"):
        wanted = ob.dhs.child_mortality(women, years=(0, 9), by=name).table
        same(table.loc[table[name] != "all", "estimate"], wanted["estimate"])
    assert len(table) == 5 * (2 + 3 + 2)


def test_the_csv_keeps_its_rows_and_columns(women, with_panels):
    table = with_panels[0].headline.table
    released = ["indicator", "years_before", "estimate", "se", "lower", "upper", "unit"]
    assert list(table)[:10] == ["residence", "country", "sex", *released]
    crossed = ob.dhs.child_mortality(women, by=["residence", "country", "sex"]).table
    groups = table.query("sex != 'all'")
    same(groups["estimate"], crossed["estimate"])
    assert groups["small"].tolist() == crossed["small"].tolist()
    assert len(table) - len(groups) == 9


def test_a_variable_of_births_costs_no_other_result(with_panels):
    report, results = with_panels
    assert "Not available" not in " ".join(text for part in report.sections for text in part.text)
    assert results["fertility-by"].table.columns[:3].tolist() == [
        "residence",
        "country",
        "indicator",
    ]
    assert len(results["predicted"].table) == 2 + 3
    assert len(results["three-ratios"].table) == 4


def test_small_groups_are_marked_in_the_terminal_and_the_figure(with_panels):
    report, results = with_panels
    lines = [line.split() for line in report_text(report).splitlines()]
    assert ["Few", *"*****"] in lines
    assert any(line[:1] == ["Some"] and line[1].endswith("‡") for line in lines)
    drawn = [text.get_text() for text in results["child-mortality-by"].plot().texts]
    assert "Few (too few cases)" in drawn
    assert "Some (few cases)" in drawn


def test_the_tables_of_a_final_report_come_unasked(women):
    _, results = reported(women)
    of_births = ["sex", "mother_age", "birth_order", "birth_interval", "multiple"]
    assert list(results["child-mortality-by-birth"].table)[:5] == of_births
    assert results["child-mortality-by-size"].table["estimate"].count() == 2 * 3
    assert len(results["maternal-mortality-by-age"].table) == 2 * 8
    assert results["sampling-errors"].table.notna().all(axis=None)


def test_cox_takes_age_order_and_interval_in_groups_and_keeps_first_births(women, with_panels):
    fit = with_panels[1]["cox"]
    terms = set(fit.table["term"])
    assert {
        "mother_age_group: under 20",
        "birth_order_group: 1",
        "birth_spacing: 48+ months",
    } <= terms
    assert not {"mother_age", "birth_order", "mother_age_group: 20-29"} & terms
    assert len(fit.cox_snell().table) == len(ob.dhs.child_cohort(women))


@pytest.mark.parametrize(
    ("files", "tables"),
    [
        (["wm", "bh", "mm"], {"child-mortality", "fertility", "maternal-mortality", "cox"}),
        (["bh"], {"child-mortality", "child-mortality-by-birth", "cox"}),
        (["mm"], {"adult-mortality", "maternal-mortality-by-age"}),
    ],
)
def test_a_mics_report_has_what_its_files_allow(women, files, tables):
    mics = as_mics(women)
    report, results = reported([mics[name] for name in files], "residence")
    assert tables <= set(results)
    assert "as a MICS survey" in report_text(report)


def test_a_column_of_single_years_does_not_replace_dhs_groups(women):
    _, results = reported(women.assign(mother_age=women["v012"]))
    groups = results["child-mortality-by-birth"].table["mother_age_group"].unique()
    assert groups.tolist() == ["all", "under 20", "20-29", "30-39", "40-49"]
