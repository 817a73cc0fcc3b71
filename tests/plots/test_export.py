import io

import matplotlib
import numpy as np
from matplotlib import pyplot
from matplotlib.text import Text
from PIL import Image

import obsrisk as ob
from obsrisk.plots.export import _cut, export
from obsrisk.plots.style import LINE, WIDTH
from tests.every_result import every_result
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
    same(forests[1] - forests[0], 4 * 1.25 * LINE)  # a heading and three levels, with their gaps
    legend = 0.1 + 2 * 1.1 * LINE  # under the axes: its title, and one row of groups
    same(curves[1] - curves[0], 2 * LINE + legend)  # and two more rows of numbers at risk
    own = pyplot.subplots(figsize=(5, 5))[1]
    assert ob.cox(rows, "x").plot(own).figure.get_figheight() == 5


def test_all_type_can_be_read_at_the_width_of_a_column():
    """Journals ask for 6 points or more in a column of 3.3 inches (84 mm)."""
    drawn = 0
    for name, result in every_result().items():
        for kind in result.plot_kinds:
            figure = result.plot(kind=kind).figure
            sizes = [text.get_fontsize() for text in figure.findobj(Text) if text.get_text()]
            assert figure.get_figwidth() == WIDTH
            assert min(sizes) * 3.3 / WIDTH >= 6, (name, kind)
            pyplot.close(figure)
            drawn += 1
    assert drawn > 40


def test_survival_can_be_drawn_as_deaths_per_1000():
    ax = TABLE.plot(kind="deaths")
    assert "per 1,000" in ax.get_ylabel()
    same(ax.get_lines()[0].get_ydata(), [0, *1000 * (1 - TABLE.table["survival"])])


def test_rates_by_age_are_a_line_for_each_group():
    result = every_result()["adult mortality"]
    lines = result.plot().get_lines()
    for line, (_, rows) in zip(lines, result.table.groupby("sex", sort=False), strict=True):
        same(line.get_ydata(), rows["estimate"][:7])


def test_a_long_curve_is_thinned_with_no_change_that_shows():
    births = ob.simulate.births(200_000, seed=1, completed=False)
    curve = ob.kaplan_meier(ob.Cohort(births, time="months", event="died"))
    x, y = curve.plot().get_lines()[0].get_data()
    table = curve.table
    drawn = y[np.searchsorted(x, table["time"], side="right") - 1]
    assert len(x) < len(table) / 20
    assert np.abs(drawn - table["survival"]).max() < np.ptp(y) / 900  # a pixel of the PNG


def test_a_pdf_embeds_truetype_whether_or_not_the_small_font_can_be_kept(monkeypatch, tmp_path):
    with_cut = export(TABLE.plot)
    monkeypatch.setattr(matplotlib, "get_cachedir", lambda: str(tmp_path / "absent"))
    _cut.cache_clear()
    without = export(TABLE.plot)
    _cut.cache_clear()
    assert all(b"/FontFile2" in files["pdf"] for files in (with_cut, without))
    assert with_cut["png"] == without["png"]
