"""The outside data and R's values of the folder more-methods."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest

# What these methods leave out: optimism, net benefit, and Wagstaff's decomposition.
NOT_OURS = {"net_benefit", "contribution"}


@cache
def read(reference, name):
    if name.startswith("infants"):
        births = read(reference, "births").query("ago >= 12")
        infants = births.assign(died=1 * (births["death_age"] < 12))
        return infants.dropna(subset="facility") if "facility" in name else infants
    return pd.read_csv(reference / "more-methods" / f"{name.partition(',')[0]}.csv")


def rows_of(reference, file, data, model):
    rows = json.loads((reference / "more-methods" / f"{file}.json").read_text())
    rows = [row for row in rows if (row["data"], row["model"]) == (data, model)]
    assert rows
    return [row for row in rows if row["quantity"] not in NOT_OURS]


def agrees(reference, file, data, model, found, tolerance=1e-5, of_limits=1e-5):
    """``found`` has an estimate, and perhaps its error and limits, by quantity and term."""
    for row in rows_of(reference, file, data, model):
        estimate, *more = np.atleast_1d(
            found[row["quantity"], row["term"].replace("(Intercept)", "Intercept")]
        )
        # A pooled estimate's degrees of freedom are made of errors, so match as those do.
        within = {"rel" if row["quantity"] == "df" else "abs": tolerance}
        assert estimate == pytest.approx(row["estimate"], **within), (estimate, row)
        if "se" in row:
            assert more[0] == pytest.approx(row["se"], rel=tolerance), row
        if "lower" in row and more[1:]:
            assert more[1:] == pytest.approx([row["lower"], row["upper"]], abs=of_limits), row


def as_in_r(term):
    return term.replace(": ", "").replace("log(alpha)", "log_alpha")
