"""From a ward's sheet, or from DHIS2's counts, to the Word file."""

import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.areas.cases import ring
from tests.cli.running import run, saved
from tests.helpers import same
from tests.reports.reading import paragraphs_of

pytestmark = pytest.mark.usefixtures("quick_figures")
WITH_CI = ["estimate", "lower", "upper"]
NAMES = {"Folder no": "mother", "Para": "parity", "GA": "gestation", "Weight": "grams"}
NAMES |= {"Mode": "caesarean", "Outcome": "born"}


def text_of(result):
    return " ".join((result.stdout + result.stderr).split())


def write_sheet(births):
    """With names, folder numbers, a title, a signature, and a parity that counts this birth."""
    typed = {
        "Folder no": "KT/" + (births["mother"] + 70_000).astype(str),
        "Name": "Zzyzx " + births["mother"].astype(str),
        "Date of delivery": births["date"].dt.strftime("%d/%m/%Y"),
        "Para": births["parity"] + 1,
        "GA": births["gestation"],
        "Weight": births["grams"] / 1000,
        "Mode": births["caesarean"].map({"yes": "C/S", "no": "SVD"}),
        "Outcome": births["skin"].map({"fresh": "FSB", "macerated": "MSB"}).fillna("Alive"),
        "Mother died": births["maternal_death"].mask(births["maternal_death"] == "no"),
    }
    as_they_are = ["fetuses", "presentation", "previous_caesareans", "onset", "cause", "origin"]
    with pd.ExcelWriter("ward.xlsx") as book:
        births[as_they_are].assign(**typed).to_excel(book, startrow=2, index=False)
        book.sheets["Sheet1"]["A1"] = "Labour ward"
        book.sheets["Sheet1"].cell(len(births) + 6, 1, "Compiled by Zzyzx")


def test_an_untidy_sheet_gives_the_tidy_registers_results_and_names_nobody():
    births = ob.simulate.labour_wards(1500, seed=3)
    is_twin = births["mother"].duplicated(keep=False)
    births.loc[is_twin, "grams"] = 2400  # so that their rows are alike, and look like repeats
    write_sheet(births)
    assert "needs a column 'born'" in text_of(run("audit ward.xlsx", status=2))
    run("check ward.xlsx")
    codebook = pd.read_csv("obsrisk-check/codebook.csv", dtype=str)
    codebook.loc[codebook["value"] == "repeated rows", "means"] = "drop"
    is_first = ~codebook["column"].duplicated()
    codebook.loc[is_first, "name"] = codebook["column"].map(NAMES).fillna(codebook["name"])
    codebook.to_csv("codebook.csv", index=False)

    line = "audit ward.xlsx --codebook codebook.csv --out out"
    assert "--blanks zero" in text_of(run(line, status=2))
    assert "--parity-counts-this-birth" in text_of(run(line + " --blanks zero", status=2))
    assert not Path("out").exists()
    printed = text_of(run(line + " --blanks zero --parity-counts-this-birth"))

    wanted = ob.maternity.rates(ob.maternity.counts(births)).table.set_index("indicator")
    found = saved("rates").set_index("indicator")
    same(found[["events", "denominator", *WITH_CI]], wanted.loc[found.index].iloc[:, 1:6])
    same(saved("robson").iloc[:, 1:-1], ob.maternity.robson(births).table.iloc[:, 1:])
    assert "age_at_death_days Perinatal and neonatal mortality" in printed
    assert "might be recognised" in " ".join(paragraphs_of("out/report.docx"))
    written = [file.read_bytes() for file in Path("out").rglob("*.*") if file.suffix != ".docx"]
    written += [zipfile.ZipFile("out/report.docx").read("word/document.xml"), printed.encode()]
    assert not [one for one in written if b"Zzyzx" in one or b"KT/" in one]


def test_kenyas_report(reference):
    file = reference / "maternity" / "counts_kenya.csv"
    assert "MMR 91 or 125" in text_of(run("audit", file, status=2))
    printed = text_of(run("audit --blanks zero --period 2022 --out out", file))
    assert "In 2022, the institutional maternal mortality ratio was 121†" in printed
    assert "For the stillbirth rate, 25 of 47 places are outside" in printed
    assert "abrupt change in the institutional maternal mortality ratio in 2023" in printed
    wanted = pd.read_csv(reference / "maternity" / "trend_expected.csv")
    trends = saved("trends").query("quantity == 'annual_reduction'")[:2]
    same(trends[WITH_CI], wanted[["annual_reduction", "lower", "upper"]], rtol=1e-7)

    tidy = run("audit --blanks missing --change 202004 --csv --out out", file).stdout
    ratios = pd.read_csv(io.StringIO(tidy)).query("indicator == 'MMR'")
    assert ratios["period"].tolist() == ["2019 to 2023", *map(str, range(2019, 2024))]
    assert round(ratios["estimate"].iloc[0]) == 125
    assert "level_ratio" in saved("trends")["quantity"].tolist()


def test_the_demo_finds_its_outlier_and_holds_its_truth():
    result = run("audit --demo --out out")
    assert "Warning" not in result.stderr
    assert saved("stillbirth-places").query("outside_spread")["place"].tolist() == ["Elm Mission"]
    truth = saved("truth")
    assert truth["truth"].between(truth["lower"], truth["upper"]).sum() >= len(truth) - 1
    assert Path("out/figures/stillbirth-smoothed-map.svg").exists()
    assert all("origin" in pd.read_csv(file) for file in Path("out/tables").iterdir())


def write_counts():
    rng, districts = np.random.default_rng(1), np.repeat(list("ABCDE"), 2)
    counts = pd.DataFrame({"district": districts, "facility": ["Hill", "Lake"] * 5})
    counts = counts.assign(live_births=rng.poisson(2000, 10), stillbirths=rng.poisson(40, 10))
    counts.assign(deliveries=2000, caesareans=[2100] + [200] * 9).to_csv("counts.csv", index=False)
    return counts


def test_districts_are_summed_joined_and_mapped():
    counts = write_counts()
    features = [
        {"type": "Feature", "properties": {"name": name}}
        | {"geometry": {"type": "Polygon", "coordinates": [ring(x, 0)]}}
        for x, name in enumerate("ABCD")
    ]
    Path("map.json").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    line = "audit counts.csv --boundaries map.json --out out"
    assert "Only in the estimates: 'E'" in text_of(run(line, status=2))
    Path("regions.csv").write_text("name,region\nE,D\n")
    run(line + " --regions regions.csv")
    sums = counts.replace("E", "D").groupby("district").sum(numeric_only=True)
    same(saved("stillbirth-smoothed")["direct"], 1000 * sums["stillbirths"] / sums.sum(axis=1))


def test_one_impossible_count_costs_only_its_own_comparison():
    write_counts()
    printed = text_of(run("audit counts.csv --out out"))
    assert "Not available: the caesarean rate by place" in printed and "row 2 (2100)" in printed
    assert set(saved("rates-by-place")["indicator"]) == {"stillbirth"}


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("audit", "or else --demo"),
        ("audit counts.csv --threshold 22", "--threshold is for a register"),
        ("audit counts.csv --area district", "--area needs --boundaries"),
        ("audit counts.csv --period 2020", "needs a column 'period'"),
        ("audit counts.csv --by distrct", "Did you mean 'district'"),
        ("audit --demo --by mother", "names people"),
    ],
)
def test_refusals(line, message):
    write_counts()
    assert message in text_of(run(line, status=2))
