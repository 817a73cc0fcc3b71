"""Design-based Cox against lifelines' robust fit and R's svycoxph (needs Rscript)."""

import subprocess
import tempfile
import warnings

import pandas as pd
from lifelines import CoxPHFitter
from timing import best, isolated, judge

import obsrisk as ob

TERMS = ["sex", "multiple", "residence", "region", "mother_age"]
R = """suppressMessages(library(survey)); d <- read.csv(commandArgs(TRUE)[1])
design <- svydesign(~cluster, strata = ~stratum, weights = ~weight, data = d)
cat(system.time(svycoxph(Surv(months, died) ~ sex + multiple + residence + region + mother_age,
  design, method = commandArgs(TRUE)[2]))[["elapsed"]])"""
MILLION = f"""import obsrisk as ob
design = ob.SurveyDesign("weight", "cluster", "stratum")
births = ob.simulate.births(1_000_000, seed=1)
ob.cox(ob.Cohort(births, time="months", event="died", design=design), {TERMS})"""

births, design = (
    ob.simulate.births(100_000, seed=1),
    ob.SurveyDesign("weight", "cluster", "stratum"),
)
results, ours = [], {}
with tempfile.NamedTemporaryFile(suffix=".csv") as file:
    births.to_csv(file.name)
    for ties in ("efron", "breslow"):
        ours[ties] = best(
            lambda ties=ties: ob.cox(
                ob.Cohort(births, time="months", event="died", design=design), TERMS, ties=ties
            )
        )
        theirs = float(subprocess.check_output(["Rscript", "-e", R, file.name, ties]))
        results.append((f"over svycoxph, {ties}", ours[ties] / theirs, 1))
dummies = pd.get_dummies(births.drop(columns="stratum"), drop_first=True, dtype=float)
options = {"weights_col": "weight", "cluster_col": "cluster", "robust": True}
with warnings.catch_warnings(action="ignore"):
    robust = best(lambda: CoxPHFitter().fit(dummies, "months", "died", **options), 1)
results.append(("over lifelines' robust fit", ours["efron"] / robust, 1 / 20))
judge([*results, ("GB at a million rows", isolated(MILLION)[1], 2)])
