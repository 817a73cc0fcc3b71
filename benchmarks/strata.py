"""A Cox model with a stratum for each of 6,742 mothers, on simulated rows (needs Rscript)."""

import subprocess
import tempfile

import numpy as np
from timing import best, judge

import obsrisk as ob

R = """suppressMessages(library(survival)); d <- read.csv(commandArgs(TRUE)[1])
cat(system.time(coxph(Surv(months, died) ~ sex + multiple + strata(mother), d))[["elapsed"]])"""

births = ob.simulate.births(23_000, seed=1)
births["mother"] = np.arange(len(births)) * 6742 // len(births)


def seconds(ties):
    cohort = ob.Cohort(births, time="months", event="died")
    return best(lambda: ob.cox(cohort, ["sex", "multiple"], stratify="mother", ties=ties))


with tempfile.NamedTemporaryFile(suffix=".csv") as file:
    births.to_csv(file.name)
    coxph = float(subprocess.check_output(["Rscript", "-e", R, file.name]))
efron = seconds("efron")
print(f"Efron's ties took {efron:.2f} s, and coxph {coxph:.2f} s.")
judge([("over coxph", efron / coxph, 1), ("over Breslow's ties", efron / seconds("breslow"), 2)])
