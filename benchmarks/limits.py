"""Each limit of docs/files.md, tried just past it, on Linux.

Usage: python benchmarks/limits.py

Each must be refused by its own limit within 10 s, in a process that may have 3 GB.
"""

import multiprocessing
import resource
import tempfile
import time
import warnings
import zipfile
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from inputs import estimates, monthly_counts, sources, squares
from openpyxl import Workbook
from timing import judge

import obsrisk as ob
from obsrisk.files import limits

MEMORY, SECONDS = 3 * 10**9, 10
RANDOM = np.random.default_rng(1)


def file_of(name, size):
    with open(name, "wb") as file:
        file.truncate(size)  # which takes no room on the disk
    return name


def packed(name, member, size):
    archive = zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED, compresslevel=1)
    with archive, archive.open(member, "w", force_zip64=True) as content:
        for start in range(0, size, 10**8):
            content.write(b"a" * min(10**8, size - start))
    return name


def diagonal_xlsx(cells):
    book = Workbook()
    for place in range(1, int(cells**0.5) + 2):
        book.active.cell(place, place, 1)
    book.save("diagonal.xlsx")
    return "diagonal.xlsx"


def filled_ods(cells):
    names = (
        f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table")
    )
    cell = '<table:table-cell office:value-type="float" office:value="1" '
    cell += 'table:number-columns-repeated="100"/>'
    row = (
        f'<table:table-row table:number-rows-repeated="{cells // 100 + 1}">{cell}</table:table-row>'
    )
    with zipfile.ZipFile("filled.ods", "w") as book:
        book.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        book.writestr("META-INF/manifest.xml", "")
        book.writestr("content.xml", f"<table:table {' '.join(names)}>{row}</table:table>")
    return "filled.ods"


def wide_csv(columns):
    Path("wide.csv").write_text(("1," * (columns - 1) + "1\n") * 100)
    return "wide.csv"


def people(rows, groups=2):
    data = pd.DataFrame({"t": RANDOM.uniform(0, 60, rows), "x": RANDOM.normal(size=rows)})
    data["group"] = np.arange(rows) % groups
    data["died"] = RANDOM.integers(0, 2, rows)
    data["outcome"] = RANDOM.choice(["died", "discharged"], rows)
    return data.assign(apgar=data["x"].mask(data.index % 10 == 0), weight=1 + data["group"] % 3)


def cohort(rows, groups=2, **more):
    return ob.Cohort(people(rows, groups), time="t", **(more or {"event": "died"}))


def panel(clusters, rows):
    place = np.arange(clusters).repeat(rows)
    return pd.DataFrame({"place": place, "x": RANDOM.normal(size=len(place)), "mmr": 300})


def by_years(areas, periods):
    table = estimates(areas, periods)
    return table.assign(period=2015 + (table["period"] - 2015) // 5)


def mostly_blank(periods):
    table = by_years(1, periods)
    table.loc[: periods - 9, ["estimate", "se"]] = np.nan
    return table


def gee(table):
    return partial(ob.mmr.fit, table, predictors="x", cluster="place")


def breaks(count):
    return np.linspace(0, 60, count + 1)


def matched_sets(work):
    return people(2 * int((work / 2) ** 0.5) + 2).assign(group=0, died=lambda d: d.index % 2)


def in_bands(values):
    """With 60 terms, each row has 30.5 pieces on average."""
    rows = cohort(int(1.01 * values / 60 / 30.5))
    return partial(ob.cox, rows, ["x"], by_age={"x": range(1, 60)})


def many_terms(count):
    data = pd.DataFrame(RANDOM.normal(size=(3000, count))).add_prefix("x")
    return partial(ob.logistic, data.assign(died=data.index % 2), list(data), outcome="died")


def with_a_design(groups):
    return cohort(9000, groups, event="died", design=ob.SurveyDesign(weight="weight"))


# By the name of its limit, a function of that limit which makes the input and gives the job.
CASES = [
    ("TEXT_BYTES", lambda n: partial(ob.read_table, file_of("large.csv", n + 1))),
    ("TEXT_BYTES", lambda n: partial(ob.read_table, packed("large.zip", "a.csv", n + 1))),
    ("WORKBOOK_UNPACKED_BYTES", lambda n: partial(ob.read_table, packed("a.xlsx", "a", n + 1))),
    ("SURVEY_BYTES", lambda n: partial(ob.dhs.read, file_of("large.dta", n + 1))),
    (
        "BOUNDARY_BYTES",
        lambda n: partial(ob.areas.read_boundaries, packed("m.zip", "a.shp", n + 1)),
    ),
    ("COLUMNS", lambda n: partial(ob.read_table, wide_csv(n + 1))),
    ("SHEET_CELLS", lambda n: partial(ob.read_table, diagonal_xlsx(n))),
    ("SHEET_CELLS", lambda n: partial(ob.read_table, filled_ods(n))),
    ("GROUPS", lambda n: partial(ob.kaplan_meier, cohort(9000, n + 1), by="group")),
    ("PLACES", lambda n: partial(ob.maternity.rates, monthly_counts(n + 1, 1), by="place")),
    ("PLACES", lambda n: gee(panel(n + 1, 2))),
    ("ROWS_OF_A_CLUSTER", lambda n: gee(panel(10, n + 1))),
    ("INTERVALS", lambda n: partial(ob.life_table, cohort(9000), breaks(n + 1))),
    (
        "TABLE_ROWS",
        lambda n: partial(ob.life_table, cohort(9000, 500), breaks(n // 500 + 1), by="group"),
    ),
    (
        "TABLE_ROWS",
        lambda n: partial(ob.death_rates, cohort(9000, 500), "group", breaks=breaks(n // 500 + 1)),
    ),
    (
        "TABLE_ROWS",
        lambda n: partial(ob.cox(cohort(900), "x").predict, people(n // 2 + 1), at=[1, 2]),
    ),
    ("TERMS", lambda n: many_terms(n + 1)),
    ("TERMS", lambda n: partial(ob.log_rank, with_a_design(n + 1), "group")),
    ("CELLS_IN_BANDS", in_bands),
    (
        "GRAY_WORK",
        lambda n: partial(
            ob.gray_test, cohort(n // 100**2 + 99, 100, cause="outcome"), "group", cause="died"
        ),
    ),
    (
        "MATCHED_WORK",
        lambda n: partial(ob.logistic, matched_sets(n), "x", outcome="died", matched="group"),
    ),
    (
        "LARGEST_COUNT",
        lambda n: partial(
            ob.count_model, people(900).assign(died=n + 1), "x", outcome="died", exposure=None
        ),
    ),
    ("IMPUTATIONS", lambda n: partial(ob.impute, cohort(900), ["apgar"], m=n + 1)),
    ("IMPUTED_ROWS", lambda n: partial(ob.impute, cohort(n // 100 + 1), ["apgar"], m=100)),
    ("SOURCES", lambda n: partial(ob.mmr.series, sources(n + 1))),
    ("AREAS", lambda n: partial(ob.areas.read_boundaries, squares(n + 1))),
    ("AREAS", lambda n: partial(ob.areas.smooth, estimates(n + 1, 1))),
    (
        "NEARBY_PAIRS",
        lambda n: partial(ob.areas.read_boundaries, squares(int((2 * n) ** 0.5) + 2, 99)),
    ),
    ("PERIODS", lambda n: partial(ob.areas.smooth, by_years(5, n + 1), period="period")),
    ("PERIODS_OF_A_TREND", lambda n: partial(ob.areas.trend, mostly_blank(n + 1))),
    ("CELLS", lambda n: partial(ob.areas.smooth, by_years(n // 30 + 1, 30), period="period")),
]


def time_to_refuse(place, answer):
    name, make = CASES[place]
    limit = getattr(limits, name)
    warnings.simplefilter("ignore")
    job = make(limit)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY, MEMORY))
    start = time.perf_counter()
    try:
        job()
    except ob.InputError as error:
        print(f"{name}: {error}", flush=True)
        if any(
            said in str(error)
            for said in (f"{limit:,}", f"{limit / 1e9:g} GB", f"{limit / 1e6:g} MB")
        ):
            answer.value = time.perf_counter() - start


def seconds_of(place):
    """Infinite if the job ran, crashed or was refused for another reason."""
    processes = multiprocessing.get_context("fork")
    answer = processes.Value("d", np.inf)
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        process = processes.Process(target=time_to_refuse, args=(place, answer))
        process.start()
        process.join(120)
        process.kill()
    return answer.value


assert {name for name, _ in CASES} == set(filter(str.isupper, dir(limits))), "a limit is not tried"
judge([(f"{name}, seconds", seconds_of(place), SECONDS) for place, (name, _) in enumerate(CASES)])
