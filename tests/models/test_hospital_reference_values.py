"""R's values for competing outcomes, imputation, Firth's penalty and the size of a study.

Each test gives a value for every reference row of its models, to 1e-5 unless it says otherwise.
"""

import json
from dataclasses import replace

import numpy as np
import pytest

import obsrisk as ob
from obsrisk.core.handle import behind
from obsrisk.core.records.imputations import with_replaced
from obsrisk.models.missing.impute import hazard_met
from tests.helpers import SAMPLED, despite, said, same
from tests.models.more_methods import agrees, as_in_r, read, rows_of

pytestmark = despite(
    "Risks are too high", "unsteady", "Too little is known", "one of its", "unlike"
)
TERMS = {
    "unit": ["weight_kg", "male", "outborn"],
    "births": ["male", "multiple", "rural", "education"],
}
GROUPS = {"unit": ["weight_group", "male", "outborn"], "births": ["education", "multiple"]}
TIMES = {"unit": [7, 28, 60, 90, 180], "births": [1, 12, 24, 48]}
INCOMPLETE = ["weight_kg", "apgar", "lowest_ph", "caesarean", "haemorrhage"]


def competing(reference, name, **options):
    data = read(reference, name).dropna(subset=TERMS[name])
    return ob.Cohort(data, time="time", cause="outcome", unit="day", **options)


def of_fit(fit):
    found = {}
    for row in fit.table.to_dict("records"):
        term = as_in_r(row["term"])
        found["coef", term] = row["coef"], row["se"], *np.log([row["lower"], row["upper"]])
        found["p_value", term] = row["p_value"]
        found["df", term], found["fmi", term] = row.get("denominator_df"), row.get("fmi")
    estimates = behind(fit).fit.solution.estimates
    if "Intercept" in estimates.names:  # which has no ratio, and so no limits in the table
        found["coef", "Intercept"] = *found["coef", "Intercept"][:2], *estimates.ci(0.95)[:, 0]
    return found


def of_tests(result):
    columns = ("statistic", "df", "p_value")
    return {
        (q, row["variable"]): row[q] for row in result.table.to_dict("records") for q in columns
    }


@pytest.mark.parametrize("name", TERMS)
def test_incidence_and_its_tests(reference, name):
    cohort, of_death = competing(reference, name), competing(reference, name, event_value=1)
    table = ob.cumulative_incidence(cohort, cause=1, at=TIMES[name]).table
    found = {("risk", f"{row.time:g}"): (row.incidence, row.se) for row in table.itertuples()}
    agrees(reference, "competing", name, "incidence of 1", found)
    steps = ob.kaplan_meier(of_death).table
    last = {time: steps[steps["time"] <= time].iloc[-1] for time in TIMES[name]}
    found = {("risk", str(time)): (1 - row["survival"], row["se"]) for time, row in last.items()}
    agrees(reference, "competing", name, "one less Kaplan-Meier", found)

    for cause in (1, 2):
        found = of_tests(ob.gray_test(cohort, GROUPS[name], cause=cause))
        agrees(reference, "competing", name, f"gray, outcome {cause}", found)
    within = {"unit": "outborn", "births": "rural"}[name]
    found = of_tests(ob.gray_test(of_death, GROUPS[name][0], stratify=within))
    agrees(reference, "competing", name, f"gray, outcome 1, stratified by {within}", found)
    found = of_tests(ob.log_rank(of_death, GROUPS[name]))
    agrees(reference, "competing", name, "log-rank, outcome 1", found)


@pytest.mark.parametrize("cause", [1, 2])
@pytest.mark.parametrize("name", TERMS)
@despite("so many ties")
def test_both_kinds_of_hazard_ratio(reference, name, cause):
    fit = ob.cox(competing(reference, name, event_value=cause), TERMS[name])
    agrees(reference, "competing", name, f"cause-specific, outcome {cause}", of_fit(fit))
    cohort = competing(reference, name)
    fit = ob.fine_gray(cohort, TERMS[name], cause=cause)
    found = of_fit(fit)
    for row in (1, 2):
        risks = fit.predict(cohort.data[TERMS[name]][row - 1 : row], at=TIMES[name]).table
        found |= {(f"risk of row {row}", f"{one.time:g}"): one.risk for one in risks.itertuples()}
    agrees(reference, "competing", name, f"fine-gray, outcome {cause}", found)


@pytest.mark.parametrize("name", TERMS)
def test_fine_gray_with_the_censoring_curve_held_fixed(reference, name):
    cohort = competing(reference, name, design=ob.SurveyDesign())
    found = of_fit(ob.fine_gray(cohort, TERMS[name], cause=1))
    factor = np.sqrt(1 - 1 / len(cohort))  # R's robust errors have no n / (n − 1)
    found = {key: (one[0], one[1] * factor) for key, one in found.items() if key[0] == "coef"}
    agrees(reference, "competing", name, "fine-gray, outcome 1, G held fixed", found)


def test_fine_gray_under_a_design(reference):
    cohort = competing(reference, "births", design=SAMPLED)
    found = of_fit(ob.fine_gray(cohort, TERMS["births"], cause=1))
    agrees(reference, "competing", "births", "fine-gray, outcome 1, design", found)
    wald = ob.fine_gray(cohort, "education", cause=1).table.iloc[0][["wald", "df", "p_value"]]
    same(ob.gray_test(cohort, "education", cause=1).table.iloc[0, 1:], wald)


def test_firths_penalty(reference):
    terms = ["weight_kg", "ventilated", "pneumothorax", "twin"]
    late = read(reference, "unit").query("year >= 86.5").dropna(subset=terms)
    fit = ob.logistic(late, terms, outcome="died", firth=True)
    agrees(reference, "firth", "unit from 86.5", "logistic", of_fit(fit), of_limits=1e-4)
    cohort = ob.Cohort(late, time="time", event="died", unit="day")
    found = of_fit(ob.cox(cohort, terms, firth=True))
    agrees(reference, "firth", "unit from 86.5", "cox, breslow", found, of_limits=1e-4)
    terms = ["lwt", "race", "smoke", "ht"]
    fit = ob.logistic(read(reference, "birthwt"), terms, outcome="low", firth=True)
    agrees(reference, "firth", "birthwt", "logistic", of_fit(fit), of_limits=1e-4)


def unit_cohort(reference, **options):
    return ob.Cohort(read(reference, "unit"), time="time", event="died", unit="day", **options)


def with_stored(imputed, reference):
    """The same blanks, with the five sets of values that R drew."""
    sample, stored = behind(imputed), read(reference, "unit_imputations")
    donors = {}
    for name, column in sample.imputations.observed.items():
        own = stored[stored["column"] == name]
        row_with = {value: row for row, value in column.dropna().items()}
        values = own["value"].astype(column.dtype)
        donors[name] = values.map(row_with).to_numpy(dtype=int).reshape(5, -1)
    imputations = replace(sample.imputations, donors=donors, m=5)
    data = with_replaced(sample.data, imputations.filled(0))
    return replace(imputed, _sample=replace(sample, data=data, imputations=imputations))


def of_pooled(fit):
    pooled = behind(fit).fit
    estimates = pooled.solution.estimates
    between = np.std([one.values for one in estimates.each], axis=0, ddof=1)
    found = {("between_sd", as_in_r(n)): sd for n, sd in zip(estimates.names, between, strict=True)}
    return of_fit(fit) | found | {("complete_df", ""): pooled.complete_df}


def test_what_is_missing_and_the_hazard_that_predicts_it(reference):
    cohort = unit_cohort(reference)
    counts = ob.missing(cohort, INCOMPLETE).table
    found = {("rows", row.variable.strip("()")): row.missing for row in counts.itertuples()}
    agrees(reference, "imputation", "unit", "missing", found)
    records = behind(cohort).records
    hazards = enumerate(hazard_met(records, records.event), start=1)
    found = {("hazard", f"row {row}"): hazard for row, hazard in hazards}
    agrees(reference, "imputation", "unit", "nelson-aalen", found)


def test_stored_imputations_pool_to_the_values_of_mice(reference):
    imputed = with_stored(ob.impute(unit_cohort(reference), INCOMPLETE, m=2), reference)
    fit = ob.cox(imputed, INCOMPLETE)
    joint = fit.table.set_index("term").loc["haemorrhage"]
    of_joint = {"f": joint["wald"] / 2, "df1": joint["df"], "df2": joint["denominator_df"]}
    found = of_pooled(fit) | {(name, "haemorrhage"): value for name, value in of_joint.items()}
    agrees(reference, "imputation", "unit", "cox, 5 stored imputations", found)

    beside = fit.table.dropna(subset="coef").set_index("term")[["complete_coef", "complete_se"]]
    found = {("coef", as_in_r(term)): row.to_numpy() for term, row in beside.iterrows()}
    agrees(reference, "imputation", "unit", "cox, complete rows", found)
    assert "Cox regression, pooled over 5" in str(fit) and "Rubin's rules" in said(fit)

    imputed = ob.impute(read(reference, "unit"), INCOMPLETE, outcome="died", m=2)
    found = of_pooled(ob.logistic(with_stored(imputed, reference), INCOMPLETE))
    agrees(reference, "imputation", "unit", "logistic, 5 stored imputations", found)


def test_our_own_draws_come_near_to_those_of_mice(reference):
    fit = ob.cox(ob.impute(unit_cohort(reference), INCOMPLETE, m=200, seed=1), INCOMPLETE)
    found = of_fit(fit)
    rows = rows_of(reference, "imputation", "unit", "cox, 200 imputations (random)")
    rows = [row for row in rows if row["quantity"] == "coef"]
    assert len(rows) == 6
    for row in rows:
        coef, se, *_ = found["coef", row["term"]]
        assert coef == pytest.approx(row["estimate"], abs=0.15 * row["se"]), row
        assert se == pytest.approx(row["se"], rel=0.05), row


def test_every_size_of_a_study(reference):
    rows = json.loads((reference / "more-methods" / "study_size.json").read_text())
    assert len(rows) == 41
    for row in rows:
        given = {name: float(v) for name, v in (one.split("=") for one in row["data"].split())}
        names = {"ratio": "hazard_ratio", "deff": "design_effect", "p": "risk", "p0": "risk"}
        given = {names.get(name, name): value for name, value in given.items()}
        if "k" in given:
            given["risk_ratio"] = given.pop("p1") / given["risk"]
            given["exposed"] = 1 / (1 + given.pop("k"))
        found = ob.study_size(**given).table.set_index("method").loc[row["model"]]
        found["n1"] = found["people"] * given.get("exposed", np.nan)
        assert found[row["quantity"]] == pytest.approx(row["estimate"], rel=1e-5), row
