"""Small things that many tests need."""

from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob

SAMPLED = ob.SurveyDesign(weight="weight", cluster="cluster", strata="stratum")


def same(found, wanted, rtol=1e-9, atol=1e-12, name=""):
    found, wanted = np.asarray(found, dtype=float), np.asarray(wanted, dtype=float)
    np.testing.assert_allclose(found, wanted, rtol=rtol, atol=atol, err_msg=name)


def cohort(times, events, **more):
    """A cohort from lists; any further list is a column, named in the option of its name."""
    lists = {name: more.pop(name) for name in list(more) if isinstance(more[name], list)}
    roles = {name: name for name in lists if name in ("entry", "frequency", "subject", "cause")}
    data = pd.DataFrame({"t": times, "e": events} | lists)
    return ob.Cohort(data, time="t", event="e", **roles, **more)


def read(text, encoding="utf-8", **options):
    Path("table.csv").write_bytes(text.encode(encoding))
    return ob.read_table("table.csv", **options)


def equal(found, wanted):
    pd.testing.assert_frame_equal(found, wanted, check_dtype=False, check_exact=True)


def said(source):
    """The notes of a frame, a cohort or a result, as one text."""
    return " ".join(source.attrs["notes"] if isinstance(source, pd.DataFrame) else source.notes)


def refused(message):
    return pytest.raises(ob.InputError, match=message)


def cautioned(message):
    return pytest.warns(ob.ObsriskWarning, match=message)


def despite(*messages):
    """Mark a test whose small data bring cautions that are not its point."""
    rules = [f"ignore:.*{message}:obsrisk.ObsriskWarning" for message in messages]
    return pytest.mark.filterwarnings(*rules)


def of_kind(result, kind):
    return [note for note in result.notes if note.kind == kind]


def coefficients(fit):
    return fit.table.dropna(subset="coef")


def our_solver_alone():
    """A context with no first fit by a library. The maximum is the same, and found far sooner."""
    return patch("obsrisk.adapters.calling.MOST_ROWS", 0)


def holds(table):
    """For each row, whether its confidence interval contains the true value."""
    return table["truth"].between(table["lower"], table["upper"])


def covers(hits, low=0.93, high=0.97):
    share = np.mean(hits)
    print(f"coverage {share:.1%} of {len(hits):,}")  # shown by pytest -rP
    assert low <= share <= high
