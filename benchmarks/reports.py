"""The commands' reports against plain figures, and the cohort report against the first release.

Usage, in a clone: python benchmarks/reports.py figure_baseline.py ZZIR62DT.zip

The baseline script draws N plain figures in three formats, on one core.
"""

import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

from timing import best, judge

import obsrisk as ob

FIRST_RELEASE = "f24a1ed"
COHORT = "--time months --event died --by sex --covariates sex,multiple --weight weight"
baseline, survey = (Path(name).resolve() for name in sys.argv[1:])


def seconds(*words, folder, repeats):
    command = [sys.executable, *map(str, words)]
    return best(
        lambda: subprocess.run(command, cwd=folder, capture_output=True, check=True), repeats
    )


def over_baseline(*words, folder):
    """A figure that stands twice in a report counts once."""
    ours = seconds("-m", "obsrisk", *words, "--out", words[0], folder=folder, repeats=3)
    figures = len({file.read_bytes() for file in folder.glob(f"{words[0]}/figures/*.svg")})
    theirs = seconds(baseline, figures, folder=folder, repeats=3)
    print(f"{words[0]}: {figures} figures in {ours:.1f} s, and the baseline in {theirs:.1f} s.")
    return f"{words[0]} over the baseline", ours / theirs, 1


def over_first_release(folder):
    """``python -m`` takes the package from its working folder, if it is there."""
    archive, earlier = folder / "earlier.tar", folder / "earlier"
    clone = Path(__file__).parents[1]
    subprocess.run(["git", "archive", "-o", archive, FIRST_RELEASE], cwd=clone, check=True)
    with tarfile.open(archive) as files:
        files.extractall(earlier)
    ob.simulate.births(1_000_000, seed=1, completed=False).to_csv(file := folder / "births.csv")
    line = ["-m", "obsrisk", "cohort", file, *COHORT.split(), "--out", "cohort"]
    now, then = (seconds(*line, folder=where, repeats=1) for where in (folder, earlier))
    print(f"cohort: a million untied rows in {now:.0f} s, and {then:.0f} s at {FIRST_RELEASE}.")
    return f"cohort over {FIRST_RELEASE}", now / then, 1 / 5


with tempfile.TemporaryDirectory() as name:
    results = [
        over_baseline("survey", survey, folder=Path(name)),
        over_baseline("reproduce", folder=Path(name)),
        over_first_release(Path(name)),
    ]
judge(results)
