"""DHS rates against reading the file, and the whole report at the size of India's survey.

Usage: python benchmarks/survey.py ZZIR62FL.DTA
"""

import sys
import tempfile

import pandas as pd
from timing import best, isolated, judge

import obsrisk as ob

survey = ob.dhs.read(sys.argv[1])
rates = best(lambda: [ob.dhs.child_mortality(survey, years=(y, y + 4)) for y in (0, 5, 10)])
reading = best(lambda: pd.read_stata(sys.argv[1], convert_categoricals=False))
runs = []
with tempfile.TemporaryDirectory() as folder:
    for women, clusters in ((70_000, 3_000), (700_000, 30_000)):
        file = f"{folder}/simulated.dta"
        isolated(
            f"import obsrisk as ob; ob.simulate.survey({women}, clusters={clusters}, seed=1)"
            f".to_stata({file!r}, write_index=False)"
        )
        line = ["survey", file, "--hiv", "1", "--by", "region", "--out", f"{folder}/report"]
        runs.append(isolated(f"from obsrisk.cli import app; app({line}, standalone_mode=False)"))
print(f"The report at 700,000 women took {runs[1][0]:.0f} s.")
judge(
    [
        ("15 rates with errors over read_stata", rates / reading, 0.5),
        ("GB for the report at 700,000 women", runs[1][1], 4),
        ("time at ten times the women", runs[1][0] / runs[0][0], 10),
    ]
)
