import io
from pathlib import Path

import pandas as pd
import pytest

import obsrisk as ob
from tests.cli.running import run, saved
from tests.helpers import despite, same

pytestmark = pytest.mark.usefixtures("quick_figures")


def words(text):
    return " ".join(text.split())


def test_the_demo_needs_no_file_and_is_marked():
    shown = words(run("mmr series --demo --out out").stdout)
    assert "This is not the UN's estimate" in shown
    assert "the country's own target of 140 is then about 10%" in shown
    wanted = ob.mmr.series(ob.simulate.sources(seed=1))
    same(saved("series")["estimate"], wanted.table["estimate"])
    for name in ("series", "sources", "decline", "projection"):
        assert set(saved(name)["origin"]) == {"Simulated data"}
    assert Path("out/report.docx").exists()


@despite("mostly the world's")
def test_an_untidy_table_with_the_uns_series():
    Path("sources.csv").write_text(
        "Sources of the ratio\n\nCountry;Source;Kind;Start;End;Definition;MMR;SE\n"
        "Northland;DHS 2005;Survey;1998,5;2005,5;Pregnancy-related;600;60\n"
        "Northland;=DHS 2018;survey ;2011,5;2018,5;maternal;350;\n;;;;;;;\n"
        "Southland;Census;census;2010;2011;pregnancy-related;90;\n"
    )
    Path("un.csv").write_text("country,year,estimate\nNorthland,2010,400\nSouthland,2010,70\n")
    assert "--country" in run("mmr series sources.csv", status=2).stderr
    flags = "--country Northland --un un.csv --between 2000,2015 --until 2025 --out out --csv"
    table = pd.read_csv(io.StringIO(run(f"mmr series sources.csv {flags}").stdout))
    typed = {"kind": "survey", "start": [1998.5, 2011.5], "end": [2005.5, 2018.5], "se": [60, 42]}
    typed |= {"definition": ["pregnancy-related", "maternal"], "estimate": [600, 350]}
    same(table["upper"], ob.mmr.series(typed, until=2025).table["upper"])
    assert table["un"].dropna().tolist() == [400]
    same(saved("decline")[["first", "last"]], [[2000, 2015]])
    assert "†" in words(Path("out/report.html").read_text(encoding="utf-8"))


def test_a_survey_alone_gives_no_decline(reference):
    shown = words(run("mmr series --out out --survey", reference / "dhs" / "ZZIR62DT.zip").stdout)
    assert "show no change over time" in shown
    assert "The chance of meeting" not in shown
    assert not Path("out/tables/decline.csv").exists()
    same(saved("sources").eval("end - start"), [7])


@pytest.mark.parametrize("line", ["", "--demo a.csv", "--demo --between 2000-2015"])
def test_what_to_give_is_said(line):
    assert words(run(f"mmr series {line}", status=2).stderr).count("--") >= 1
