"""Simulated files for each command. A ``size`` of 1 is that of a usual job."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import obsrisk as ob

AGES = [f"{age}-{age + 4}" for age in range(15, 50, 5)]


def saved(table, name):
    table.to_csv(name, index=False)
    return name


def squares(count, side=1):
    """A GeoJSON map of areas in rows of ten."""

    def square(number):
        y, x = divmod(number, 10)
        ring = [[x, y], [x + side, y], [x + side, y + side], [x, y + side], [x, y]]
        polygon = {"type": "Polygon", "coordinates": [(np.array(ring) / 100).tolist()]}
        return {"type": "Feature", "properties": {"name": f"Area {number}"}, "geometry": polygon}

    return {"type": "FeatureCollection", "features": list(map(square, range(count)))}


def estimates(areas, periods=6):
    rng, years = np.random.default_rng(1), 2015 - 5 * np.arange(periods)[::-1]
    cells = pd.MultiIndex.from_product([[f"Area {i}" for i in range(areas)], years])
    table = cells.to_frame(index=False, name=["region", "period"])
    truth = 0.06 * np.exp(rng.normal(0, 0.2, (areas, 1)) + np.linspace(0.3, -0.3, periods))
    p = rng.binomial(2000, truth.ravel()) / 2000
    return table.assign(
        indicator="U5MR", estimate=1000 * p, se=(1000 * np.sqrt(p * (1 - p) / 2000)).round(2)
    )


def sources(count):
    rng = np.random.default_rng(1)
    start = np.sort(rng.integers(1990, 2020, count))
    ratio = (700 * np.exp(-0.03 * (start - 1990) + rng.normal(0, 0.15, count))).round(2)
    table = pd.DataFrame({"source": [f"Survey {i}" for i in range(count)], "kind": "survey"})
    return table.assign(start=start, end=start + 3, definition="maternal", estimate=ratio, se=60)


def monthly_counts(places, months=60):
    rng = np.random.default_rng(1)
    periods = [f"{2019 + month // 12}{month % 12 + 1:02}" for month in range(months)]
    cells = pd.MultiIndex.from_product([[f"Clinic {i}" for i in range(places)], periods])
    table = cells.to_frame(index=False, name=["place", "period"])
    births = rng.poisson(150, len(table))
    deaths = {"stillbirths": 0.02, "maternal_deaths": 0.002, "neonatal_deaths": 0.015}
    return table.assign(
        live_births=births, **{k: rng.binomial(births, p) for k, p in deaths.items()}
    )


def in_groups(table, count):
    return pd.concat(table.assign(place=f"Place {i}") for i in range(count))


def commands(size):
    """Writes the files in the working folder, and gives the words of each command."""

    def times(usual):
        return max(round(usual * size), 1)

    births = saved(ob.simulate.births(times(20_000), seed=1, clusters=times(400)), "births.csv")
    register = saved(ob.simulate.register(times(5000), seed=1), "register.csv")
    stays = saved(ob.simulate.register(times(3000), seed=1, form="tidy"), "stays.csv")
    wards = saved(ob.simulate.labour_wards(times(30_000), seed=1), "wards.csv")
    counts = saved(monthly_counts(times(200)), "counts.csv")
    women = saved(ob.simulate.survey(times(8000), seed=1), "women.csv")
    direct = saved(estimates(times(30)), "direct.csv")
    Path("map.json").write_text(json.dumps(squares(times(30))))
    panel = ob.simulate.panel(times(60), seed=1)
    places = saved(panel.drop(columns="mmr").assign(caesarean=5), "places.csv")
    nepal = ob.papers.data("nepal").query("survey == survey.min()")
    sisters = pd.DataFrame({"age": AGES, "sisters": 1500, "maternal_deaths": range(4, 18, 2)})
    rates = saved(in_groups(nepal, times(10)), "rates.csv")
    sisters = saved(in_groups(sisters, times(10)), "sisters.csv")
    by_time = "--time months --event died --unit month --completed"
    lines = {
        "check": f"check {register}",
        "cohort": f"cohort {births} {by_time} --by sex --covariates sex,multiple,region "
        "--weight weight --cluster cluster",
        "cohort, imputed stays": f"cohort {stays} --time days --cause outcome --by outborn "
        "--covariates outborn,apgar,sex --impute --imputations 20",
        "cohort, an outcome": f"cohort {births} --outcome died --covariates sex,multiple "
        "--random cluster",
        "audit, a register": f"audit {wards} --near-miss-criteria simulated",
        "audit, counts": f"audit {counts}",
        "survey": f"survey {women}",
        "areas, estimates": f"areas {direct} --boundaries map.json",
        "areas, a survey": f"areas {women}",
        "mmr series": f"mmr series {saved(sources(times(20)), 'sources.csv')}",
        "mmr sex-ratio": f"mmr sex-ratio {rates} --by place",
        "mmr predict": f"mmr predict {places} --by country --time year",
        "mmr sisterhood": f"mmr sisterhood {sisters} --tfr 5 --by place",
        "mmr fit": f"mmr fit {saved(panel, 'panel.csv')} --predictors cpr,hiv --cluster country "
        f"--predict {places}",
    }
    return {name: line.split() for name, line in lines.items()}
