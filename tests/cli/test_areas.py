import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.areas.cases import FIVE, feature, geojson, in_a_row, over_time, regional, ring
from tests.cli.running import run
from tests.helpers import same

pytestmark = pytest.mark.usefixtures("quick_figures")


def save_map(names):
    squares = (feature(name, ring(x, 0)) for x, name in enumerate(names))
    Path("map.geojson").write_text(json.dumps(geojson(*squares)))


def printed(result):
    return pd.read_csv(io.StringIO(result.stdout), dtype={"area": str})


def figures(folder="obsrisk-report"):
    return {file.stem for file in Path(folder, "figures").glob("*.svg")}


def test_the_demo_is_marked_and_judged_against_its_truth():
    text = " ".join(run("areas --demo --indicator u5mr").stdout.split())
    assert "As a projection, the chance of meeting the SDG target of 25" in text
    assert {"trend-u5mr", "smoothed-u5mr-map", "smoothed-u5mr-periods-target"} <= figures()
    truth = pd.read_csv("obsrisk-report/tables/truth.csv").set_index("method")
    assert truth.loc["Smoothed", "error"] < 0.75 * truth.loc["Direct", "error"]
    for file in Path("obsrisk-report/tables").iterdir():
        assert set(pd.read_csv(file)["origin"]) == {"Simulated data"}, file.name

    # Its own table of direct estimates gives the same numbers, and is still known to be simulated.
    Path("obsrisk-report/tables/direct.csv").rename("direct.csv")
    again = run("areas direct.csv --indicator U5MR --csv")
    assert "Simulated data" in again.stderr
    assert len(printed(again)) == 60


def test_a_survey_with_boundaries_and_maternal_ratios(reference, model_survey):
    save_map([f"Region {i}" for i in range(1, 5)])
    result = run("areas --boundaries map.geojson --hiv 1.5 --csv", reference / "dhs/ZZIR62DT.zip")
    shapes = ob.areas.read_boundaries("map.geojson")
    direct = ob.dhs.period_mortality(model_survey, by="region")
    wanted = ob.areas.smooth(direct, indicator="NNMR", neighbours=shapes).table
    same(printed(result).query("indicator == 'NNMR'")["estimate"], wanted["estimate"])
    assert "maternal-map" in figures()
    assert "respondent&#39;s region" in Path("obsrisk-report/report.html").read_text(
        encoding="utf-8"
    )


def test_a_table_gives_what_python_gives():
    codes = ["01", "02", "03", "04", "05"]
    table = over_time(codes).assign(x=[1, 4, 2, 8, 5] * 4)
    table.to_csv("direct.csv", index=False)
    save_map(codes)
    found = printed(
        run("areas direct.csv --boundaries map.geojson --covariates x --target 60 --csv")
    )
    fit = ob.areas.smooth(
        table, period="period", neighbours=in_a_row(codes), covariates="x", target=60
    )
    assert found["area"].unique().tolist() == codes
    same(found[["estimate", "above_target"]], fit.table[["estimate", "above_target"]], rtol=1e-5)


def test_one_series_gives_a_trend():
    over_time("A").drop(columns="region").to_csv("direct.csv", index=False)
    assert "the yearly decline was" in run("areas direct.csv --target 25").stdout
    assert figures() == {"trend-1-trend"}


def test_until_is_the_year_of_the_trends_projection_for_surveys_and_for_a_table():
    over_time("A").drop(columns="region").to_csv("direct.csv", index=False)
    for source in ("direct.csv", "--demo --indicator U5MR"):
        shown = run(f"areas {source} --until 2026").stdout
        assert "2026" in shown
        assert "2030" not in shown


def test_unmatched_names_leave_an_earlier_report_whole_and_the_mapping_mends_them():
    FIVE.assign(region=["Afar", "Oromia", "C", "D", "All"]).to_csv("direct.csv", index=False)
    save_map(["Affar", "Oromiya", "C", "D"])
    run("areas direct.csv")
    before = Path("obsrisk-report/report.html").read_bytes()
    mapping = run("areas direct.csv --boundaries map.geojson", status=2).stderr.split("\n\n")[1]
    assert Path("obsrisk-report/report.html").read_bytes() == before
    Path("mapping.csv").write_text(mapping.replace("All,?", "All,"))
    found = printed(run("areas direct.csv --boundaries map.geojson --regions mapping.csv --csv"))
    assert found["area"].tolist() == ["Afar", "Oromia", "C", "D"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "or else --demo"),
        ("direct.csv --demo", "or else --demo"),
        ("direct.csv direct.csv", "Give one table"),
        ("direct.csv --hiv 1", "--hiv is for surveys"),
        ("direct.csv --layer a", "--layer needs --boundaries"),
        ("direct.csv --area district", "no column 'district'"),
        ("direct.csv --boundaries absent.zip", "There is no file"),
        ("districts.csv", "Name the column of areas with --area"),
        ("other.csv", "needs the columns estimate and se"),
        ("--demo --hiv 200", "--hiv is a percentage"),
        ("--demo --per 100", "--per is for a table"),
        ("--demo --breaks soon", "Write --breaks as years"),
        ("--demo --target 20", "One target cannot serve 2 indicators"),
        ("--demo --indicator TFR", "no level 'TFR'"),
    ],
)
def test_bad_input_gets_a_short_message(line, message):
    FIVE.to_csv("direct.csv", index=False)
    over_time().rename(columns={"region": "district"}).to_csv("districts.csv", index=False)
    Path("other.csv").write_text("region,rate\nA,1\n")
    assert message in run(f"areas {line}", status=2).stderr


def test_the_command_benchmarks_a_table():
    births = {"A": 100, "B": 200, "C": 300, "D": 250, "E": 150}
    rows = over_time()
    rows.assign(births=rows["region"].map(births)).to_csv("direct.csv", index=False)
    pd.DataFrame(births.items(), columns=["area", "share"]).to_csv("shares.csv", index=False)
    national = {2000: 80, 2005: 70, 2010: 60, 2015: 52}
    pd.DataFrame(national.items(), columns=["period", "estimate"]).to_csv("un.csv", index=False)
    typed = ",".join(f"{period}={rate}" for period, rate in national.items())
    for flags in (f"--benchmark {typed} --shares births", "--benchmark un.csv --shares shares.csv"):
        table = printed(run(f"areas direct.csv {flags} --csv"))
        means = (table["estimate"] * table["area"].map(births) / 1000).groupby(table["period"])
        same(means.sum(), list(national.values()))
    for flags, message in {
        "--benchmark 2015=52": "with --shares",
        "--shares births": "needs --benchmark",
        "--benchmark high": "Write --benchmark",
        "--benchmark 52 --shares births": "for each period",
    }.items():
        assert message in " ".join(run(f"areas direct.csv {flags}", status=2).stderr.split())


def test_surveys_are_benchmarked_by_their_weighted_births():
    pd.DataFrame({"period": range(1995, 2020, 5), "estimate": [95, 75, 60, 45, 35]}).to_csv(
        "un.csv"
    )
    table = printed(run("areas --demo --indicator U5MR --benchmark un.csv --csv"))
    latest = table.query("period == 2015").merge(
        regional().table.query("indicator == 'U5MR'")[["region", "period", "weighted_n"]]
    )
    same(np.average(latest["estimate"], weights=latest["weighted_n"]), 35)
    assert "one indicator" in run("areas --demo --benchmark un.csv", status=2).stderr


def test_the_command_maps_columns_as_they_are():
    FIVE[["region"]].assign(beds=[5, 3, 9, 4, 7], zone=list("xxyyx")).to_csv("t.csv", index=False)
    save_map(list("ABCDE"))
    run("areas t.csv --boundaries map.geojson --map beds,zone")
    assert {"map-1-map", "map-2-map"} <= figures()
    assert pd.read_csv("obsrisk-report/tables/map-1.csv")["beds"].tolist() == [5, 3, 9, 4, 7]
    assert "needs --boundaries" in run("areas t.csv --map beds", status=2).stderr
    both = run("areas t.csv --boundaries map.geojson --map beds --until 2030", status=2)
    assert "fits no model" in both.stderr


def test_the_command_takes_limits_and_the_linear_projection():
    rows = over_time("A")
    limits = {"lower": rows["estimate"] - 1.645 * rows["se"]}
    given = rows.drop(columns="se").assign(**limits, upper=rows["estimate"] + 1.645 * rows["se"])
    given.to_csv("direct.csv", index=False)
    run("areas direct.csv --interval-confidence 0.9 --projection linear")
    found = pd.read_csv("obsrisk-report/tables/trend-1-projection.csv")
    wanted = ob.areas.trend(rows, projection="linear").projection.table
    same(found[["estimate", "lower", "upper"]], wanted[["estimate", "lower", "upper"]], rtol=1e-3)
