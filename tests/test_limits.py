"""Work grows in step with its input, or is refused first. ``benchmarks/limits.py`` times it."""

import numpy as np
import pandas as pd
import pytest

import obsrisk as ob
from obsrisk.adapters.gee import GeeJob
from obsrisk.files import limits
from obsrisk.mmr import validation
from obsrisk.register import guessing
from tests.areas.cases import feature, geojson, ring
from tests.helpers import cohort, refused, said, same


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(1) or function(*given))
    return calls


def panel(clusters, rows=2):
    rng, place = np.random.default_rng(1), np.arange(clusters).repeat(rows)
    noise = rng.normal(0, 0.3, clusters)[place] + rng.normal(0, 0.2, len(place))
    cpr = rng.uniform(5, 60, len(place))
    return pd.DataFrame({"place": place, "cpr": cpr, "mmr": np.exp(6.5 - 0.02 * cpr + noise)})


def test_many_clusters_are_left_out_in_groups_with_nearly_the_same_limits(monkeypatch):
    def validated():
        return ob.mmr.fit(panel(120), predictors="cpr", cluster="place").validate()

    assert [len(set(validation.folds_of(count))) for count in (200, 201, 5000)] == [200, 50, 50]
    monkeypatch.setattr(validation, "_MOST_LEFT_OUT_SINGLY", 119)
    fits = calls_of(monkeypatch, GeeJob, "fit")
    in_groups = validated()
    assert len(fits) == 1 + 50
    assert "120 clusters were left out in 50 groups" in said(in_groups)
    monkeypatch.setattr(validation, "_MOST_LEFT_OUT_SINGLY", 120)
    singly = validated()
    assert len(fits) == 51 + 1 + 120
    same(in_groups.table["value"].tail(2), singly.table["value"].tail(2), rtol=0.01)


def test_a_cluster_of_a_panel_may_not_be_huge():
    with refused("cluster 0 has 2,001 rows, past the limit of 2,000"):
        ob.mmr.fit(panel(5, 2001), predictors="cpr", cluster="place")


@pytest.mark.parametrize("entry", [None, "entry"])
def test_rows_in_bands_of_age_are_counted_before_they_are_made(records, monkeypatch, entry):
    records["entry"] = np.floor(records["time"] * 0.6)
    people = ob.Cohort(records, time="time", event="died", entry=entry)
    pieces = len(ob.cox(people, ["x"], by_age={"x": [2, 5]})._cox.rows.row)
    monkeypatch.setattr(limits, "CELLS_IN_BANDS", 3 * pieces - 1)
    with refused(f"In 3 bands of age, the {len(records):,} rows become {pieces:,}. With 3 terms"):
        ob.cox(people, ["x"], by_age={"x": [2, 5]})
    monkeypatch.setattr(limits, "CELLS_IN_BANDS", 1)
    assert len(ob.cox(people, ["x"]).table) == 1


@pytest.mark.parametrize("table", [ob.death_rates, ob.life_table])
def test_a_table_of_groups_by_intervals_has_a_limit(table):
    rows = cohort(list(range(1, 501)), [1] * 500, g=list(range(500)))
    with refused("500 groups by 401 intervals pass the limit of 200,000 rows"):
        table(rows, by="g", breaks=np.linspace(0, 500, 402))


def test_grays_test_of_many_groups_needs_few_times():
    data = pd.DataFrame({"t": np.arange(1, 2002), "g": np.arange(2001) % 500, "outcome": "died"})
    data.loc[::3, "outcome"] = "discharged"
    with refused("500 groups at 2,001 different times passes the limit"):
        ob.gray_test(ob.Cohort(data, time="t", cause="outcome"), "g", cause="died")


def test_imputations_of_many_rows_have_a_limit(records, monkeypatch):
    records.loc[::9, "x"] = np.nan
    monkeypatch.setattr(limits, "IMPUTED_ROWS", 5 * len(records) - 1)
    with refused(f"5 imputations of {len(records):,} rows pass the limit"):
        ob.impute(ob.Cohort(records, time="time", event="died"), ["x", "g"], m=5)


def test_a_heap_of_polygons_is_refused():
    heap = geojson(*(feature(f"Area {i}", ring(i / 1000, 0)) for i in range(633)))
    with refused("lie on top of one another: 200,028 pairs"):
        ob.areas.read_boundaries(heap)


def test_a_column_of_dates_is_compared_only_with_those_near_it(monkeypatch):
    days = pd.date_range("2020-01-01", periods=20)
    dates = {
        f"visit {i}": (days + pd.Timedelta(30 * i, "D")).strftime("%Y-%m-%d") for i in range(60)
    }
    comparisons = calls_of(monkeypatch, guessing, "_comes_before")
    book = ob.check_register(pd.DataFrame(dates)).codebook.set_index("column")
    assert len(comparisons) <= 60 * 21
    assert "after visit_58" in book.loc["visit 59", "means"]
