"""The audit of a million births, and of 10,000 facilities by 60 months, on Linux.

Usage: python benchmarks/audit.py figure_baseline.py

The least that it could cost is pandas' reading of the file, and then as many plain figures.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from timing import best, isolated_command, judge

import obsrisk as ob

baseline = Path(sys.argv[1]).resolve()
CODEBOOK = "column,kind\nmother,id\ndate,date\ngestation,gestation\ngrams,birth weight\n"


def register(share):
    return ob.simulate.labour_wards(round(983_000 * share), seed=1)  # twins make up the million


def counts(share):
    """As DHIS2's wide export has them, with no zeros."""
    rng, facilities = np.random.default_rng(1), round(10_000 * share)
    months = [100 * year + month for year in range(2019, 2024) for month in range(1, 13)]
    place = np.arange(facilities).repeat(len(months))
    births = 1 + rng.poisson(rng.lognormal(3, 1, facilities)[place])
    risk = rng.lognormal(0, 0.3, facilities)[place]
    table = pd.DataFrame({"period": np.tile(months, facilities), "orgunitlevel1": "Country"})
    table["orgunitlevel2"] = [f"District {number}" for number in place // 50]
    table["organisationunitname"] = [f"Facility {number}" for number in place]
    table["deliveries"] = table["live_births"] = births
    chances = {"fresh": 0.008, "macerated": 0.009, "caesareans": 0.12, "maternal_deaths": 0.001}
    for name, chance in (chances | {"neonatal_deaths": 0.01}).items():
        table[name] = pd.Series(rng.binomial(births, chance * risk), dtype="Int64").replace(0, None)
    return table.assign(origin="Simulated data")


def audit(file, flags):
    """The better of two runs' seconds, their peak GB, and the number of figures."""
    words = ["audit", str(file), *flags, "--csv", "--out", str(out := file.with_suffix(""))]
    seconds, peak = min(isolated_command(words) for _ in range(2))
    return seconds, peak, len(list(out.glob("figures/*.svg")))


def measured(name, make, flags, folder):
    whole, tenth = folder / "whole.csv", folder / "tenth.csv"
    make(1).to_csv(whole, index=False)
    make(0.1).to_csv(tenth, index=False)
    (seconds, peak, figures), (of_a_tenth, _, _) = audit(whole, flags), audit(tenth, flags)
    least = best(lambda: pd.read_csv(whole, low_memory=False), 2)
    least += best(lambda: subprocess.run([sys.executable, baseline, str(figures)], check=True), 2)
    print(f"{name}: {seconds:.1f} s with {figures} figures, and at least {least:.1f} s.")
    return [
        (f"{name}, over reading and drawing", seconds / least, 3),
        (f"{name}, GB", peak, 2),
        (f"{name}, over a tenth of the size", seconds / of_a_tenth, 12),
    ]


with tempfile.TemporaryDirectory() as name:
    folder, criteria = Path(name), ["--near-miss-criteria", "simulated"]
    (codebook := folder / "codebook.csv").write_text(CODEBOOK)
    results = measured("register", register, criteria, folder)
    results += measured("with a codebook", register, [*criteria, f"--codebook={codebook}"], folder)
    results += measured("counts", counts, ["--blanks", "zero"], folder)
judge(results)
