import zipfile
from pathlib import Path

import pandas as pd
import pyreadstat
import pytest

import obsrisk as ob
from obsrisk.files import limits
from tests.helpers import despite, refused, same


@pytest.fixture(scope="module")
def recode():
    return ob.simulate.survey(1500, seed=2)


def rates(source, **options):
    survey = ob.dhs.read(source, **options)
    estimators = ob.dhs.child_mortality, ob.dhs.fertility, ob.dhs.perinatal_mortality
    return pd.concat(estimator(survey).table[["estimate", "se"]] for estimator in estimators)


def zipped(name, **members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as archive:
        for member, content in members.items():
            archive.writestr(member, content)
    return name


def test_every_form_agrees(recode, monkeypatch):
    recode = recode.drop(columns=recode.filter(regex=r"^p\d").columns)
    wanted = rates(recode)
    monkeypatch.setattr("obsrisk.files.reading.statistical._CELLS_PER_CHUNK", 40_000)
    monkeypatch.setattr("obsrisk.dhs.reading.sources._ROWS_PER_BLOCK", 400)
    recode.to_stata("s.dta", write_index=False)
    recode.to_csv("s.csv", index=False)
    shouted = recode.rename(columns=lambda name: name.upper().replace("_", "$"))
    pyreadstat.write_sav(shouted, "s.sav")
    archive = zipped("s.zip", **{"../ZZIR81FL.DTA": Path("s.dta").read_bytes(), "x.txt": "notes"})
    stripped = recode.assign(vcal_1=recode["vcal_1"].str.strip())
    spaced = recode.rename(columns=lambda name: name.replace("_", " "))
    for source in (archive, "s.sav", "s.csv", shouted, spaced, stripped, recode.convert_dtypes()):
        same(rates(source), wanted)


def test_errors_give_the_row_of_the_file(recode, monkeypatch):
    monkeypatch.setattr("obsrisk.files.reading.statistical._CELLS_PER_CHUNK", 40_000)
    monkeypatch.setattr("obsrisk.dhs.reading.sources._ROWS_PER_BLOCK", 400)
    faulty = recode.assign(v005=recode["v005"].mask(recode.index == 1200))
    faulty.to_stata("s.dta", write_index=False)
    Path("s.csv").write_text("Simulated\n\n" + faulty.to_csv(index=False))
    for source, where in (
        ("s.dta", "row 1201 of"),
        ("s.csv", "row 1204 of"),
        (faulty, "index 1200"),
    ):
        with refused(f"'v005' is missing.*{where}"):
            ob.dhs.read(source)


@despite("marked small", "few clusters")
def test_repeated_labels_stay_apart_and_any_variable_can_group(recode):
    labels = {"v024": {1: "Coast", 2: "Coast", 3: "Hills", 4: "Plain"}}
    pyreadstat.write_dta(recode.assign(v131=recode["v025"]), "s.dta", variable_value_labels=labels)
    survey = ob.dhs.read("s.dta")
    found = ob.dhs.fertility(survey, by="region").table["region"].unique().tolist()
    assert found == ["Coast (1)", "Coast (2)", "Hills", "Plain"]
    same(*(ob.dhs.fertility(survey, by=by).table["estimate"] for by in ("V131", "residence")))
    with refused("no variable 'v999'"):
        ob.dhs.fertility(survey, by="v999")


def test_a_partial_file_gives_what_it_can(recode):
    survey = ob.dhs.read(recode.filter(regex=r"^(v0(05|08|21)|b[357]_|m15)"))
    same(ob.dhs.child_mortality(survey).table["estimate"], rates(recode)["estimate"][:5])
    assert list(ob.dhs.indicators(survey).table) == ["facility_delivery", "facility_delivery_se"]
    for estimator, lacking in (
        (ob.dhs.fertility, "v011"),
        (ob.dhs.maternal_mortality, "mm9"),
        (ob.dhs.pregnancy_cohort, "vcal"),
    ):
        with refused(f"lacks {lacking}"):
            estimator(survey)


def test_a_childrens_file_gives_a_cohort_but_no_period_rates(recode):
    latest = recode.filter(regex=r"^(v0..|b.*_01)$").rename(columns=lambda c: c.removesuffix("_01"))
    survey = ob.dhs.read(latest.query("v008 - b3 < 60"))
    assert len(ob.dhs.child_cohort(survey)) == (latest["b19"] < 60).sum()
    with refused(r"children's \(KR\).*women's recode \(IR\)"):
        ob.dhs.child_mortality(survey)


def test_wrong_files_say_which_to_use(recode, monkeypatch):
    whole = Path(zipped("whole.zip", **{"a.dta": recode.to_csv()})).read_bytes()
    Path("cut.zip").write_bytes(whole[: len(whole) // 2])
    for source, message in (
        (pd.DataFrame({"HV001": [1], "hv005": [1]}), "household"),
        (pd.DataFrame({"mv001": [1]}), "men's"),
        (pd.DataFrame({"age": [1]}), "not a DHS recode"),
        (zipped("none.zip", **{"ZZIR62FL.DAT": "1"}), "no Stata"),
        ("cut.zip", "cut off"),
    ):
        with refused(rf"{message}.*women's recode \(IR\)"):
            ob.dhs.read(source)
    recode.to_stata("s.dta")
    Path("cut.dta").write_bytes(Path("s.dta").read_bytes()[:300_000])
    with refused("cut off"):
        ob.dhs.read("cut.dta")
    with refused("labels in place of codes"):
        ob.dhs.read(recode.assign(b5_01="yes"))
    monkeypatch.setattr(limits, "SURVEY_BYTES", len(whole) + 1)
    with refused("Unpacked.*limit"):
        ob.dhs.read("whole.zip")
