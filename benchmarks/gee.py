"""A fit with its validation against the same fits in bare statsmodels, on 300 simulated rows."""

import statsmodels.api as sm
from timing import best, judge

import obsrisk as ob

TERMS = ["cpr", "facility_delivery", "postnatal_care", "hiv", "thinness"]
panel = ob.simulate.panel(90, seed=1)[:300]


def bare():
    for left_out in [None, *panel["country"].unique()]:
        rows = panel[panel["country"] != left_out]
        family, structure = sm.families.NegativeBinomial(alpha=1), sm.cov_struct.Exchangeable()
        x = sm.add_constant(rows[TERMS])
        sm.GEE(rows["mmr"], x, rows["country"], family=family, cov_struct=structure).fit()


ours = best(lambda: ob.mmr.fit(panel, predictors=TERMS, cluster="country").validate(), 2)
judge([("over bare statsmodels", ours / best(bare, 2), 1.5)])
