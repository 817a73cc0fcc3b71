"""Reading clean CSV files of a million simulated rows, against pandas.read_csv."""

import tempfile

import numpy as np
import pandas as pd
from timing import best, isolated, judge

import obsrisk as ob

ROWS = 1_000_000
IMPORTS = "import pandas, obsrisk; obsrisk.read_table; "

births = ob.simulate.births(ROWS, seed=1, completed=False)
rng = np.random.default_rng(1)
born = pd.Timestamp("2015-01-01") + pd.to_timedelta(rng.integers(0, 1800, ROWS), "D")
left = born + pd.to_timedelta(np.round(births["months"] * 30), "D")
register = pd.DataFrame(
    {
        "id": [f"B{number:07}" for number in range(ROWS)],
        "born": born,
        "died": left.where(births["died"] == 1),
        "seen": left,
        "sex": births["sex"],
        "grams": np.where(rng.random(ROWS) < 0.1, np.nan, rng.integers(900, 4500, ROWS)),
    }
)
tables = {
    "numbers and labels": births,
    "ids, dates and blanks": register,
    "small integers": births[["died", "multiple", "mother_age", "cluster"]],
}

results = []
_, imports_alone = isolated(IMPORTS)
with tempfile.TemporaryDirectory() as folder:
    for kind, table in tables.items():
        table.to_csv(file := f"{folder}/table.csv", index=False)
        ours = best(lambda file=file: ob.read_table(file), 5)
        theirs = best(lambda file=file: pd.read_csv(file), 5)
        _, our_peak = isolated(f"{IMPORTS}obsrisk.read_table({file!r})")
        _, their_peak = isolated(f"{IMPORTS}pandas.read_csv({file!r})")
        memory = (our_peak - imports_alone) / (their_peak - imports_alone)
        print(f"{kind}: {ours:.2f} s, and pandas {theirs:.2f} s")
        results += [(f"time, {kind}", ours / theirs, 2), (f"memory, {kind}", memory, 2)]
judge(results)
