"""Coverage and width of prediction limits for countries outside both fit and calibration.

Usage: python benchmarks/prediction.py mmr_panel.csv
"""

import sys
import warnings

import pandas as pd

import obsrisk as ob

TERMS = ["cpr_modern", "skilled_birth", "hiv_adults", "underweight_women", "anaemia_pregnant"]
warnings.simplefilter("ignore", ob.ObsriskWarning)
for outcome in ("mmr_modelled", "prmr_survey"):
    rows = pd.read_csv(sys.argv[1]).dropna(subset=[outcome, *TERMS])
    fold, options = pd.factorize(rows["iso3"])[0] % 10, {"predictors": TERMS, "cluster": "iso3"}
    table = pd.concat(
        ob.mmr.fit(rows[fold != k], outcome=outcome, **options).predict(rows[fold == k]).table
        for k in range(10)
    )
    for prefix in ("prediction_", ""):
        lower, upper = table[f"{prefix}lower"], table[f"{prefix}upper"]
        print(
            f"{outcome}, {prefix}lower to {prefix}upper: "
            f"{table[outcome].between(lower, upper).mean():.1%} "
            f"of {len(table)}; x{(lower / table.mmr).median():.2f} to "
            f"x{(upper / table.mmr).median():.2f}"
        )
