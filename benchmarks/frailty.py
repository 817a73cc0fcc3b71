"""Cox's model with a gamma frailty, on simulated births, against R's coxph (needs Rscript)."""

import subprocess
import tempfile
import warnings

import numpy as np
import pandas as pd
from timing import best, isolated, judge

import obsrisk as ob

ROWS, CLUSTERS, MOTHERS = 100_000, 4_000, 70_000
TERMS = ["male", "multiple", "rural", "primary", "secondary", "age"]
R = f"""library(survival); d <- read.csv(commandArgs(TRUE)[1])
cat(system.time(coxph(Surv(months, died) ~ {" + ".join(TERMS)} + frailty(cluster), d,
  ties = commandArgs(TRUE)[2]))[["elapsed"]])"""
BY_MOTHER = """import obsrisk as ob
cohort = ob.Cohort(ob.read_table({file!r}), time="months", event="died")
ob.cox(cohort, {terms}, frailty="mother")"""


def simulated_births():
    """In whole months, with frailties of variance 0.2 by cluster and 0.5 by mother."""
    rng = np.random.default_rng(1)
    mother = np.append(np.arange(MOTHERS), rng.integers(MOTHERS, size=ROWS - MOTHERS))
    cluster, education = mother % CLUSTERS, rng.choice(3, MOTHERS, p=[0.6, 0.2, 0.2])[mother]
    births = {"male": rng.random(ROWS) < 0.51, "multiple": rng.random(ROWS) < 0.04}
    births |= {"rural": cluster % 3 > 0, "primary": education == 1, "secondary": education == 2}
    births = pd.DataFrame(births).astype(int).assign(age=rng.integers(15, 45, ROWS))
    risk = np.exp(births.to_numpy() @ [0.15, 1.1, 0.2, -0.1, -0.3, 0])
    risk *= rng.gamma(5, 0.2, CLUSTERS)[cluster] * rng.gamma(2, 0.5, MOTHERS)[mother]
    life, seen = (
        (rng.exponential(size=ROWS) / (0.028 * risk)) ** (1 / 0.4),
        rng.uniform(0, 60, ROWS),
    )
    months, died = np.minimum(life, seen).astype(int), (life < seen).astype(int)
    return births.assign(months=months, died=died, mother=mother, cluster=cluster)


def seconds(frailty, ties):
    def fit():
        ob.cox(ob.Cohort(births, time="months", event="died"), TERMS, frailty=frailty, ties=ties)

    return best(fit)


warnings.simplefilter("ignore", ob.ObsriskWarning)  # Breslow's rule shrinks the variance
births, results = simulated_births(), []
with tempfile.NamedTemporaryFile(suffix=".csv") as file:
    births.to_csv(file.name, index=False)
    for ties in ("efron", "breslow"):
        ours, by_mother = seconds("cluster", ties), seconds("mother", ties)
        theirs = float(subprocess.check_output(["Rscript", "-e", R, file.name, ties]))
        print(f"{ties}: {ours:.2f} s, R {theirs:.1f} s; by mother {by_mother:.2f} s")
        results.append((f"by cluster over coxph, {ties}", ours / theirs, 1 / 5))
        results.append((f"by mother over by cluster, {ties}", by_mother / ours, 3))
    _, memory = isolated(BY_MOTHER.format(file=file.name, terms=TERMS))
print(f"{births['died'].mean():.1%} died")
judge([*results, ("GB by mother", memory, 2)])
