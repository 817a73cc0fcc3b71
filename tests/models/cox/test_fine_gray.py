import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from tests.helpers import cautioned, cohort, despite, of_kind, refused, said, same

TERMS = ["grams", "outborn"]


@pytest.fixture(scope="module")
def babies():
    return ob.simulate.register(900, seed=2, form="tidy")


def of_stays(rows, **options):
    return ob.Cohort(rows, time="days", cause="outcome", **options)


@pytest.mark.parametrize("ties", ["breslow", "efron"])
def test_with_no_censoring_it_is_cox_with_the_discharged_kept_at_risk(babies, ties):
    ended = babies.query("outcome != 'Still admitted'")
    fit = ob.fine_gray(of_stays(ended), TERMS, ties=ties)
    kept = ended.assign(died=ended["outcome"] == "Died")
    kept["days"] = kept["days"].where(kept["died"], 999)
    robust = ob.Cohort(kept, time="days", event="died", design=ob.SurveyDesign())
    cox, factor = ob.cox(robust, TERMS, ties=ties), np.sqrt(1 - 1 / len(kept))
    same(fit.table[["coef", "se"]], cox.table[["coef", "se"]] * [1, factor], rtol=1e-7)
    crude = fit.with_crude().table["crude_coef"]
    same(crude, cox.with_crude().table["crude_coef"], rtol=1e-7)

    new = {"grams": [1200, 3000], "outborn": "No"}
    risks, survival = (one.predict(new, at=[3, 14]).table for one in (fit, cox))
    same(risks[["risk", "se"]], np.c_[1 - survival["survival"], survival["se"] * factor], 1e-6)
    spread = np.exp(1.959964 * risks["se"] / (-risks["risk"] * np.log(risks["risk"])))
    same(
        risks[["lower", "upper"]],
        np.c_[risks["risk"] ** spread, risks["risk"] ** (1 / spread)],
        1e-6,
    )
    columns = ["estimate", "se", "lower", "upper"]
    found, wanted = (one.standardise("outborn", at=14).table[columns] for one in (fit, cox))
    same(found, wanted, rtol=1e-6)


def test_its_risks_are_incidences_and_have_no_caution(babies):
    fit = ob.fine_gray(of_stays(babies), TERMS, cause="Died")
    risks = fit.standardise("outborn", at=28)
    observed = risks.table.set_index("quantity").loc["risk_observed", "estimate"]
    incidence = ob.cumulative_incidence(of_stays(babies), cause="Died", at=[28]).table
    assert observed == pytest.approx(incidence["incidence"].item(), rel=0.03)
    assert not of_kind(risks, "caution") and "cause-specific" not in str(fit)
    assert "Adjusted subdistribution" in " ".join(fit._repr_html_().split())
    assert (
        fit.predict({"grams": 1500, "outborn": "No"}).plot().get_ylabel() == "Cumulative incidence"
    )
    assert fit.aic is None and fit.backend is None


@despite("so many ties")
def test_another_outcome_is_not_called_death(babies):
    fit = ob.fine_gray(of_stays(babies), TERMS, cause=["Discharged", "Referred"])
    assert "Discharged or Referred" in fit.title and "eaths" not in str(fit).partition("\n- ")[0]
    assert fit.table["coef"][0] > 0 > ob.fine_gray(of_stays(babies), TERMS).table["coef"][0]


def test_frequencies_are_rows_written_once(babies):
    rows = babies.assign(n=1 + babies.index % 3)
    counted = of_stays(rows, frequency="n")
    written = of_stays(rows.loc[rows.index.repeat(rows["n"])].reset_index(drop=True))
    same(*(ob.fine_gray(one, TERMS).table.iloc[:, 1:] for one in (counted, written)), rtol=1e-7)
    same(*(ob.gray_test(one, "sex").table.iloc[:, 1:] for one in (counted, written)))


def test_completed_units_count_the_part_that_was_observed():
    """Half of the last unit of those who are censored in it. Everybody else is there throughout."""
    rows = pd.DataFrame(
        [
            (x, t, how, n)
            for x in (0, 1)
            for t, how, n in [(0, 1, 20), (0, 2, 40), (0, 0, 80), (1, 0, 60)]
        ],
        columns=["x", "months", "how", "n"],
    )
    options = {"cause": "how", "frequency": "n", "completed": True, "exact_exit": False}
    fit = ob.fine_gray(ob.Cohort(rows, time="months", **options), "x", cause=1)
    same(fit.predict({"x": 0}, at=1).table["risk"], -np.expm1(-20 / (200 - 80 / 2)))


def test_gray_test_of_a_small_case():
    """The discharged stay in the risk set, so one death of 4 each is no difference at all."""
    causes = ["died", "home", "home", "home"] * 2
    rows = {"days": [5, 1, 1, 1, 5, 9, 9, 9], "how": causes, "arm": [0] * 4 + [1] * 4}
    with cautioned("expects under 5"):
        found = ob.gray_test(ob.Cohort(rows, time="days", cause="how"), "arm")
    same(found.groups[["people", "observed", "expected"]], [[4, 1, 1], [4, 1, 1]])
    same(found.table[["statistic", "df", "p_value"]], [[0, 1, 1]])


def test_with_nothing_competing_it_says_that_it_is_cox(records):
    plain = ob.Cohort(records, time="time", event="died")
    fit = ob.fine_gray(plain, "x")
    same(fit.table["coef"], ob.cox(plain, "x", ties="breslow").table["coef"], 1e-7)
    assert "this is Cox's model" in said(fit)


@pytest.mark.parametrize("method", [ob.fine_gray, ob.gray_test])
def test_refusals(babies, method):
    late = of_stays(babies.assign(entry=babies["days"] // 2), entry="entry", subject="folder")
    with refused("takes no late entry"):
        method(late, "sex")
    with refused("No record ends by cause 'Dead'"):
        method(of_stays(babies), "sex", cause="Dead")
    coded = ob.Cohort(
        {"days": [1, 2, 3], "how": [1, 2, 0], "sex": [0, 1, 1]}, time="days", cause="how"
    )
    with refused("Say which of 1, 2 is studied"):
        method(coded, "sex")
    with refused("no competing outcomes"):
        method(cohort([1, 2], [1, 0], sex=[0, 1]), "sex", cause=1)
