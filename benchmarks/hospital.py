"""Fine and Gray's model and imputation, against R (needs Rscript, cmprsk, mice and nnet).

The simulated register's stays are made continuous, so that no two deaths are tied.
"""

import numpy as np
from timing import best, in_r, judge

import obsrisk as ob

TERMS = ["grams", "weeks", "outborn", "sex"]
INCOMPLETE = ["grams", "apgar", "temperature", "outborn", "delivery"]
CRR = """x <- model.matrix(~ grams + weeks + outborn + sex, d)[, -1]
    job <- function() cmprsk::crr(d$days, d$code, x)"""
MICE = f"""d$hazard <- mice::nelsonaalen(d, days, died)
    d <- d[c({", ".join(map(repr, INCOMPLETE))}, "died", "hazard")]
    job <- function() mice::mice(d, m = 20, maxit = 10, seed = 1, printFlag = FALSE)"""


def babies(count):
    """A tenth are censored at random. Weight, place and mode of birth have blanks too."""
    rng = np.random.default_rng(1)
    rows = ob.simulate.register(count, seed=1, form="tidy")
    code = np.where(rows["outcome"] == "Died", 1, 2) * (rng.random(count) > 0.1)
    delivery = rng.choice(["vaginal", "caesarean", "assisted"], count, p=[0.6, 0.3, 0.1])
    return rows.assign(
        days=rows["days"] + rng.random(count), code=code, died=1 * (code == 1), delivery=delivery
    )


def of_stays(rows):
    return ob.Cohort(rows, time="days", cause="code", event_value=1)


small, large = babies(10_000), babies(100_000)
ours = best(lambda: ob.fine_gray(of_stays(small), TERMS))
crr = in_r(CRR, small)
print(f"Fine-Gray of 10,000 rows: {ours:.3f} s, crr {crr:.1f} s")
fine_gray = best(lambda: ob.fine_gray(of_stays(large), TERMS))
cox = best(lambda: ob.cox(of_stays(large), TERMS))
print(f"Of 100,000 rows: {fine_gray:.2f} s, our Cox fit {cox:.2f} s")

rows, rng = babies(5000), np.random.default_rng(2)
rows = rows.assign(
    **{name: rows[name].mask(rng.random(5000) < 0.05) for name in ("grams", "outborn", "delivery")}
)
cohort = ob.Cohort(rows, time="days", event="died")
imputing = best(lambda: ob.impute(cohort, INCOMPLETE, m=20, seed=1))
mice = in_r(MICE, rows)
print(f"20 imputations of five columns of 5,000 rows: {imputing:.1f} s, mice {mice:.1f} s")
judge(
    [
        ("Fine-Gray, over crr", ours / crr, 1 / 100),
        ("Fine-Gray, over our Cox fit", fine_gray / cox, 4),
        ("imputation, over mice", imputing / mice, 1 / 2),
    ]
)
