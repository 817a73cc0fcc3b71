"""Reading a file and the cohort report, at ten times the usual size."""

import tempfile

from timing import best, isolated, judge

import obsrisk as ob

OPTIONS = "--time months --event died --by sex --covariates sex,multiple --weight weight"
results = []
with tempfile.TemporaryDirectory() as folder:
    reads, reports = [], []
    for n in (100_000, 1_000_000):
        ob.simulate.births(n, seed=1, completed=False).to_csv(
            file := f"{folder}/{n}.csv", sep=";", decimal=","
        )
        reads.append(best(lambda file=file: ob.read_table(file), 2))
        line = ["cohort", file, *OPTIONS.split(), "--out", f"{folder}/report"]
        reports.append(isolated(f"from obsrisk.cli import app; app({line}, standalone_mode=False)"))
print(
    f"A million rows: read in {reads[1]:.0f} s; report in {reports[1][0]:.0f} s and "
    f"{reports[1][1]:.1f} GB."
)
judge(
    [
        ("reading time at ten times the rows", reads[1] / reads[0], 13),
        ("report time at ten times the rows", reports[1][0] / reports[0][0], 13),
        ("report memory at ten times the rows", reports[1][1] / reports[0][1], 10),
    ]
)
