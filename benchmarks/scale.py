"""Every command that reads a file, at ten times the usual size, on Linux.

Usage: python benchmarks/scale.py

Each writes its whole report, on one core.
"""

import os
import tempfile
from contextlib import chdir

from inputs import commands
from timing import isolated_command, judge

os.environ["OBSRISK_CORES"] = "1"


def measured(size):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        lines = commands(size)
        return {name: isolated_command([*words, "--out", name]) for name, words in lines.items()}


usual, tenfold, results = measured(1), measured(10), []
for name, (seconds, peak) in tenfold.items():
    print(f"{name}: {usual[name][0]:.1f} s, and then {seconds:.1f} s in {peak:.2f} GB.")
    results.append((f"{name}, time", seconds / usual[name][0], 13))
    results.append((f"{name}, memory", peak / usual[name][1], 13))
judge(results)
