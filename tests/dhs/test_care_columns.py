"""A birth's care as columns of the cohort, and its indicators by the birth's traits."""

import numpy as np
import pytest

import obsrisk as ob
from tests.helpers import cautioned, despite, said, same

CARE = ["facility_delivery", "antenatal_care", "caesarean", "postnatal_care"]
pytestmark = despite("has no answer and counts as no")


@pytest.fixture(scope="module")
def children(model_survey):
    return ob.dhs.child_cohort(model_survey)


@pytest.mark.parametrize("name", CARE)
def test_a_columns_share_is_the_indicator_in_all_and_by_a_births_trait(
    model_survey, children, name
):
    def indicator(**options):
        table = ob.dhs.indicators(model_survey, **options).table
        return table[[name, f"{name}_se"]] / 100

    found = ob.inequality(children, "wealth", outcome=name).table
    same(found[["estimate", "se"]][:1], indicator(), 1e-6)
    found = ob.table_one(children, "sex", outcome=name).table
    same(found[["share_dead", "se"]], indicator(by="sex"), 1e-6)


def test_facility_delivery_is_not_called_death(children):
    result = ob.table_one(children, "wealth", outcome="facility_delivery")
    assert result.table["deaths"].sum() == 3270
    assert "Delivery in a facility" in str(result) and "death" not in str(result).lower()


def test_births_that_were_not_asked_about_are_blank_and_counted(children):
    data = children.data
    is_asked = data["antenatal_care"].notna()
    assert data[is_asked]["mother"].is_unique and data["antenatal_visits"][~is_asked].isna().all()
    visits = data["antenatal_visits"].dropna()
    same(data["antenatal_care"][visits.index], np.where(visits >= 4, 1, 0))
    assert visits.max() < 98  # the code for "don't know"
    fit = ob.logistic(children, "residence", outcome="antenatal_care")
    assert f"{(~is_asked).sum():,} were left out, since" in said(fit)


def test_a_question_that_is_often_unanswered_is_cautioned_only_where_it_is_used(children):
    with cautioned("'caesarean' has no answer and counts as no"):
        ob.logistic(children, "residence", outcome="caesarean")
    assert "caesarean" not in said(ob.logistic(children, "sex", outcome="facility_delivery"))
