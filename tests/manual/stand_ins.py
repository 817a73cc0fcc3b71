"""Simulated files under the names that the manual's commands give to a reader's own."""

import shutil
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyreadstat
import shapefile

import obsrisk as ob
from tests.areas.cases import over_time, ring

REGIONS = ["East", "North", "South", "West"]


def _births(name):
    births = ob.simulate.births(4000, seed=1)
    births.assign(mother=births.index // 2).to_csv(name, index=False)


def _register(name):
    births = ob.simulate.births(2000, seed=1, completed=False)
    born = pd.Timestamp("2015-03-04")
    left = (born + pd.to_timedelta(births["months"] * 30, unit="D")).dt.strftime("%d/%m/%Y")
    dates = {"born": "04/03/2015", "died": left.where(births["died"] == 1), "seen": left}
    pd.DataFrame(dates).to_excel(name, index=False)


def _deliveries():
    rng = np.random.default_rng(1)
    village, wealth = rng.integers(60, size=1500), rng.integers(1, 6, 1500)
    log_odds = rng.normal(size=60)[village] + 0.3 * (wealth - 3)
    columns = {"village": village, "wealth": wealth, "parity": rng.integers(5, size=1500)}
    return columns | {"skilled_birth": 1 * (rng.logistic(size=1500) < log_odds)}


def _wards():
    stillbirths = np.random.default_rng(1).negative_binomial(3, 0.4, 80)
    return {"kind": ["clinic", "hospital"] * 40, "births": 200, "stillbirths": stillbirths}


def _dhis2(name):
    counts = ob.maternity.counts(ob.simulate.labour_wards(seed=1)).table
    counts = counts[["place", "period", "live_births", "stillbirths", "maternal_deaths"]]
    counts.mask(counts == 0).to_csv(name, index=False)


def _survey(name, seed=1, phase=8):
    women = ob.simulate.survey(6000, seed=seed, phase=phase)
    pyreadstat.write_dta(women, "women.dta", variable_value_labels=women.attrs["labels"])
    with zipfile.ZipFile(name, "w") as archive:
        archive.write("women.dta")


def _boundaries(name):
    with shapefile.Writer("shapes/regions") as writer:
        writer.field("DHSREGEN", "C")
        for x, region in enumerate(REGIONS):
            writer.shape({"type": "Polygon", "coordinates": [ring(x, 0)]})
            writer.record(region)
    shutil.make_archive(Path(name).stem, "zip", "shapes")


def _coverage(name):
    places = ob.simulate.panel(seed=1).head(8).rename(columns={"country": "region"})
    places.drop(columns="mmr").assign(caesarean=5).to_excel(name, index=False)


def _csv(make):
    return lambda name: pd.DataFrame(make()).to_csv(name, index=False)


MAKERS = {
    "births.csv": _births,
    "register.xlsx": _register,
    "deliveries.csv": _csv(_deliveries),
    "dhis2.csv": _dhis2,
    "wards.csv": _csv(_wards),
    "ZZIR62DT.zip": _survey,
    "earlier.zip": lambda name: _survey(name, seed=2, phase=7),
    "later.zip": _survey,
    "regions.zip": _boundaries,
    "regions.xlsx": _coverage,
    "names.csv": _csv(lambda: {"name": ["West"], "region": ["Western"]}),
    "direct.csv": _csv(over_time),
    "sources.csv": _csv(lambda: ob.simulate.sources(seed=1)),
    "midwives.csv": _csv(lambda: {"region": REGIONS, "midwives": [12, 30, 18, 25]}),
    "rates.csv": _csv(lambda: ob.papers.data("nepal")),
    "panel.csv": _csv(lambda: ob.simulate.panel(seed=1)),
    "new.csv": _csv(lambda: {"cpr": [30], "hiv": [2]}),
    "sisters.csv": _csv(lambda: {"age": ["40-44"], "sisters": [1000], "maternal_deaths": [20]}),
}


def make_files_named_in(words):
    for name in MAKERS.keys() & set(words):
        MAKERS[name](name)
