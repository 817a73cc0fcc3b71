import numpy as np
import pandas as pd
from lifelines.statistics import multivariate_logrank_test

import obsrisk as ob
from tests.helpers import cohort, covers, despite, refused, same


def test_model_survey_equals_survdiff(expected):
    wanted = expected("logrank")
    rows = ob.Cohort(expected("cox_children"), time="time", event="event")
    result = ob.log_rank(rows, by=list(wanted["variable"].unique()))
    same(
        result.table.iloc[:, 1:], wanted.drop_duplicates("variable")[["chisq", "df", "p"]], 1e-9, 0
    )
    same(result.groups.iloc[:, 2:], wanted[["n", "observed", "expected"]])


def test_equals_r_with_and_without_a_design(r, records, design):
    for case, given, scale in (
        ("log_rank", None, 1),
        *(("log_rank_design", design, s) for s in (1, 1e6)),
    ):
        rows = ob.Cohort(
            records.assign(w=records.w * scale), time="time", event="died", design=given
        )
        same(ob.log_rank(rows, "g").table["statistic"], r[case])


def test_gehan_equals_lifelines(records):
    wanted = multivariate_logrank_test(records.time, records.g, records.died, weightings="wilcoxon")
    found = ob.log_rank(ob.Cohort(records, time="time", event="died"), "g", method="gehan-wilcoxon")
    same(found.table["statistic"], wanted.test_statistic)


@despite("under 5 deaths")
def test_the_papers_form():
    rows = cohort([1, 2, 3, 4], [1, 1, 1, 0], g=list("aabb"))
    a = 2 / 4 + 1 / 3  # expected in group a, which has 2 of the 3 deaths
    wanted = (2 - a) ** 2 / a + (2 - a) ** 2 / (3 - a)
    same(ob.log_rank(rows, "g", method="approximate").table["statistic"], wanted)


def test_a_true_null_between_clusters_is_kept():
    rng, cluster, kept = np.random.default_rng(3), np.arange(2000) // 10, []
    for _ in range(400):
        life = rng.exponential(np.exp(rng.normal(2, 0.7, 200))[cluster]) // 1
        data = pd.DataFrame(
            {"t": np.minimum(life, 6), "e": life < 6, "c": cluster, "g": cluster % 2}
        )
        rows = ob.Cohort(data, time="t", event="e", design=ob.SurveyDesign(cluster="c"))
        kept.append(ob.log_rank(rows, "g").table["p_value"][0] > 0.05)
    covers(kept)


def test_nothing_to_compare():
    with refused("one group"):
        ob.log_rank(cohort([1, 2], [1, 0], g=[1, 1]), "g")
    with refused("no deaths"):
        ob.log_rank(cohort([1, 2], [0, 0], g=[1, 2]), "g")


def test_gehan_under_a_design_equals_its_definition(records, design):
    rows = records.drop_duplicates("exact")
    x, w = pd.get_dummies(rows.g).to_numpy(float)[:, 1:], rows.w.to_numpy()
    residuals = np.zeros_like(x)
    for i in np.flatnonzero(rows.died):
        at_risk = w * (rows.exact >= rows.exact.iloc[i]).to_numpy()
        departure = x - np.average(x, axis=0, weights=at_risk)
        observed_less_expected = w[i] * ((np.arange(len(w)) == i) - at_risk / at_risk.sum())
        residuals += at_risk.sum() * observed_less_expected[:, None] * departure
    totals = pd.DataFrame(residuals).groupby([rows.stratum.to_numpy(), rows.psu.to_numpy()]).sum()
    covariance = sum(len(part) * part.cov() for _, part in totals.groupby(level=0))
    score = residuals.sum(axis=0)

    sample = ob.Cohort(rows, time="exact", event="died", design=design)
    found = ob.log_rank(sample, "g", method="gehan-wilcoxon").table["statistic"]
    same(found, score @ np.linalg.solve(covariance, score))
