import io

import matplotlib
from matplotlib import pyplot
from PIL import Image

import obsrisk as ob
from obsrisk.plots.export import export
from tests.helpers import same

TABLE = ob.life_table_from_counts(ob.papers.data("ghana-neonatal"))


def test_figures_are_the_same_on_every_run_and_300_dpi():
    files = export(TABLE.plot)
    assert files == export(TABLE.plot)
    assert [round(dpi) for dpi in Image.open(io.BytesIO(files["png"])).info["dpi"]] == [300, 300]
    assert b"Recovered counts" in files["svg"]


def test_a_plot_uses_the_callers_axes_and_leaves_settings_alone():
    ax = pyplot.subplots()[1]
    before = dict(matplotlib.rcParams)
    assert TABLE.plot(ax, kind="hazard") is ax
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Time (days)", "Hazard (per day)")
    assert list(ax.get_lines()[0].get_ydata()[:-1]) == TABLE.table["hazard"].tolist()
    assert len(ax.collections) == 1  # the confidence band
    assert dict(matplotlib.rcParams) == before


def test_a_figure_is_as_tall_as_its_rows_need(records):
    rows = ob.Cohort(records, time="time", event="died")
    forests = [ob.cox(rows, terms).plot().figure.get_figheight() for terms in ("x", ["x", "g"])]
    curves = [ob.kaplan_meier(rows, by=by).plot().figure.get_figheight() for by in (None, "g")]
    same([forests[1] - forests[0], curves[1] - curves[0]], [2 * 0.3, 2 * 0.17])
    own = pyplot.subplots(figsize=(5, 5))[1]
    assert ob.cox(rows, "x").plot(own).figure.get_figheight() == 5
