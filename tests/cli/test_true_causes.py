"""A refusal comes before the work, and names what is really wrong."""

import re
from pathlib import Path

import pandas as pd
import pytest

import obsrisk as ob
from tests.cli.running import run
from tests.helpers import equal, refused

ESTIMATES = pd.DataFrame(
    {
        "region": ["North", "South", "East"] * 3,
        "period": [2000] * 3 + [2005] * 3 + [2010] * 3,
        "estimate": [90, 80, 100, 75, 70, 95, 60, 62, 70],
        "se": 6.0,
    }
)
SISTERS = "age,sisters,maternal_deaths\n15-19,1493,4\n20-24,1743,6\n25-29,1771,11\n30-34,1417,11\n"


@pytest.mark.parametrize("name", ["report.docx", "tables/sisterhood.csv"])
def test_an_edited_file_is_refused_before_anything_is_drawn(quick_figures, name):
    Path("sisters.csv").write_text(SISTERS)
    run("mmr sisterhood sisters.csv --tfr 5 --out out")
    Path("out", name).write_bytes(b"edited")
    failed = run("mmr sisterhood sisters.csv --tfr 4 --out out", status=2)
    assert failed.stderr.startswith("Error: out holds files") and name in failed.stderr


def test_an_edited_report_is_refused_before_the_file_is_read(quick_figures):
    Path("sisters.csv").write_text(SISTERS)
    run("mmr sisterhood sisters.csv --tfr 5 --out out")
    Path("out/report.html").write_bytes(b"edited")
    assert "edited since" in run("mmr sisterhood absent.csv --tfr 5 --out out", status=2).stderr


@pytest.mark.parametrize("name", list(ESTIMATES))
def test_an_empty_column_of_estimates_is_called_empty(quick_figures, name):
    table = ESTIMATES.assign(**{name: float("nan")})
    table.to_csv("direct.csv", index=False)
    said = f"Column '{name}' .*is empty"
    assert re.search(said, run("areas direct.csv --per 1000", status=2).stderr)
    for estimator in (
        ob.areas.trend,
        lambda data, per: ob.areas.smooth(data, period="period", per=per),
    ):
        with refused(said):
            estimator(table, per=1000)


def test_rows_that_do_repeat_are_still_called_duplicates():
    with refused("duplicate cell"):
        ob.areas.trend(pd.concat([ESTIMATES] * 2).assign(remarks=None), per=1000)


def test_an_optional_column_may_be_left_empty():
    limits = ESTIMATES.assign(lower=ESTIMATES["estimate"] - 9, upper=ESTIMATES["estimate"] + 10)
    template = ob.areas.trend(limits.assign(se=None, indicator=None), per=1000)
    equal(template.table, ob.areas.trend(limits.drop(columns="se"), per=1000).table)


@pytest.mark.filterwarnings("ignore::obsrisk.ObsriskWarning")
def test_an_empty_age_pattern_is_the_standard_one():
    rates = ob.papers.data("nepal").head(7)
    empty, absent = rates.assign(relative_mmr=None), rates.drop(columns="relative_mmr")
    equal(ob.mmr.sex_ratio(empty).table, ob.mmr.sex_ratio(absent).table)


def test_a_mapping_that_joins_two_estimates_is_named_as_the_cause():
    ESTIMATES.to_csv("direct.csv", index=False)
    Path("names.csv").write_text("name,region\nEast,North\n")
    failed = run("areas direct.csv --per 1000 --regions names.csv", status=2)
    assert "The mapping of regions joins 'North', 'East'" in failed.stderr


def test_a_stray_code_of_country_is_not_taken_for_a_lack_of_clusters():
    women = ob.simulate.survey(500, seed=1)
    women.loc[6, "v000"] = "ZZ 8"
    with refused("part the file into several surveys.*record 7 has not"):
        ob.dhs.read(women)


def test_repeats_beside_an_empty_column_are_called_repeats():
    table = pd.concat([ESTIMATES, ESTIMATES.head(1)], ignore_index=True)
    table.insert(0, "remarks", float("nan"))
    with refused("'remarks' is empty, and some rows are of the same cell.*remove the repeats"):
        ob.areas.smooth(table, period="period", per=1000)
