import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import coefficients, cohort, despite, refused, same

TIES = pytest.mark.parametrize("ties", ["efron", "breslow"])
DESIGNS = {
    "coxph": (None, 1),
    "coxph cluster=v021": (ob.SurveyDesign(cluster="v021"), 217 / 216),
    "svycoxph strata=v023": (ob.SurveyDesign("weight", "v021", "v023"), 1),
    "svycoxph strata=v022": (ob.SurveyDesign("weight", "v021", "v022"), 1),
}


def agrees(fit, wanted):
    same(coefficients(fit)[["coef", "se"]].T, [wanted["coef"], wanted["se"]], 1e-7)


@TIES
@pytest.mark.parametrize("model", DESIGNS)
@despite("edu_higher")
def test_the_eight_reference_fits(expected, model, ties):
    wanted = expected("cox_coefficients").query("model == @model and ties == @ties")
    design, factor = DESIGNS[model]
    data = expected("cox_children")
    table = ob.cox(
        ob.Cohort(data, time="time", event="event", design=design), list(wanted["term"]), ties=ties
    ).table
    same(table["coef"], wanted["coef"], 1e-6)
    same(table["se"], wanted["se"] * np.sqrt(factor), 1e-6)


@despite("few clusters", "under 10 deaths", "Too little is known")
def test_small_tied_sandwich():
    rows = cohort(
        [1, 1, 1, 1, 2, 2, 2, 3],
        [1, 1, 1, 0, 1, 1, 0, 1],
        x=[1, 1, 0, 0, 1, 0, 1, 0],
        design=ob.SurveyDesign(),
    )
    row = ob.cox(rows, "x").table.iloc[0]
    same([row.coef, row.se * np.sqrt(7 / 8)], [0.469878, 0.803487], 0, 5e-7)


@TIES
def test_fit_checks_and_residuals_equal_r(r, records, ties):
    fit = ob.cox(ob.Cohort(records, time="time", event="died"), ["x", "g"], ties=ties)
    agrees(fit, wanted := r[f"cox_{ties}"])
    same(fit.proportional_hazards().table["statistic"], wanted["zph"], 1e-6)
    same(fit.cox_snell().table["residual"], wanted["cox_snell"], 1e-6)


@TIES
def test_delayed_entry_strata_and_design_equal_r(r, records, design, ties):
    late = {"time": "stop", "event": "died", "entry": "entry"}
    fit = ob.cox(ob.Cohort(records, **late), ["x", "g"], ties=ties, stratify="stratum")
    agrees(fit, wanted := r[f"cox_entry_strata_{ties}"])
    same(fit.proportional_hazards().table["statistic"], wanted["zph"], 1e-6)
    for data in (records, records.sample(frac=1, random_state=1).eval("w = w * 1e6")):
        fit = ob.cox(ob.Cohort(data, **late, design=design), ["x", "g"], ties=ties)
        agrees(fit, r[f"cox_entry_design_{ties}"])


@pytest.mark.parametrize("completed", [False, True])
def test_splitting_into_start_stop_rows_changes_nothing(records, completed):
    records["id"], long = records.index, records.time > 3
    rows = pd.concat(
        [records[long].assign(entry=0, time=3, died=0), records.assign(entry=3 * long)]
    )
    options = {
        "time": "time",
        "event": "died",
        "design": ob.SurveyDesign(weight="w"),
        "completed": completed,
    }
    split = ob.cox(ob.Cohort(rows, entry="entry", subject="id", **options), "x")
    same(
        split.table.iloc[:, 1:], ob.cox(ob.Cohort(records, **options), "x").table.iloc[:, 1:], 1e-7
    )


def test_frequencies_equal_repeated_rows(records):
    records["n"] = records.index % 3
    counted = ob.cox(ob.Cohort(records, time="time", event="died", frequency="n"), "x")
    repeated = ob.cox(
        ob.Cohort(records.loc[records.index.repeat(records.n)], time="time", event="died"), "x"
    )
    same(counted.table.iloc[:, 1:], repeated.table.iloc[:, 1:], 1e-7)
    same(repeated.backend.params_, repeated.table["coef"], 1e-5)


def test_a_factors_joint_test_does_not_depend_on_its_reference(records):
    rows = ob.Cohort(records, time="time", event="died")
    first, other = ob.cox(rows, "g").table, ob.cox(rows, "g", reference={"g": "b"}).table
    assert other["term"].tolist() == ["g", "g: a", "g: c"]
    same([other.wald[0], other.df[0], other.coef[1]], [first.wald[0], 2, -first.coef[1]], 1e-7)


@pytest.mark.parametrize("fit", [ob.cox, ob.aft])
@pytest.mark.parametrize(
    ("z", "message"),
    [
        (lambda d: 1, "'z' is constant"),
        (lambda d: 2 * d.x + 1, "'z' is collinear with 'x'"),
        (
            lambda d: np.where((d.died == 0) & (d.psu == 1), "rare", "usual"),
            "no deaths at level 'rare'",
        ),
        (lambda d: (1 - d.died) * d.psu, "no finite estimate of .*'z'"),
        (lambda d: d.x.astype(str).mask(d.psu == 1, "unknown"), "'z'"),
        (lambda d: d.w.mask(d.psu == 1), "'z' is missing"),
    ],
)
def test_bad_covariates_are_named(records, fit, z, message):
    with refused(message):
        fit(ob.Cohort(records.assign(z=z), time="exact", event="died"), ["x", "z"])


def test_no_deaths_and_a_term_that_the_strata_absorb(records):
    with refused("no deaths"):
        ob.cox(ob.Cohort(records.assign(died=0), time="time", event="died"), "x")
    with refused("'stratum'"):
        ob.cox(ob.Cohort(records, time="time", event="died"), ["x", "stratum"], stratify="psu")


def test_a_factor_must_be_a_covariate(records):
    with refused("'g' is named as a factor, but is not among the covariates"):
        ob.cox(ob.Cohort(records, time="time", event="died"), "x", categorical="g")
