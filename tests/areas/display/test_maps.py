"""What the pixels of a map show."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex, to_rgb

import obsrisk as ob
from obsrisk.plots.export import export
from tests.areas.cases import FIVE, feature, geojson, in_a_row, over_time, ring
from tests.helpers import refused, same

WHITE, GREY = [255, 255, 255], [196, 196, 196]


def colours_at(ax, points):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())[::-1, :, :3]
    x, y = ax.transData.transform(points).round().astype(int).T
    return pixels[y, x].tolist()


def scale_of(ax):
    (bar,) = ax.child_axes
    return bar.get_xlim()


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_each_polygon_has_its_own_areas_colour_whatever_the_order():
    fit = ob.areas.smooth(FIVE[::-1], neighbours=in_a_row("CAEBD"))
    darkness = -np.sum(colours_at(fit.plot(), [(x + 0.5, 0.15) for x in range(5)]), axis=1)
    assert "".join(np.array(list("CAEBD"))[np.argsort(darkness)]) == "AEBDC"  # 40, 47, 55, 62, 80


def test_a_hole_stays_empty_and_what_is_not_estimated_is_grey():
    lake = feature("A", ring(0, 0), ring(0.05, 0.05, 0.3))  # both rings run the same way round
    others = [feature(name, ring(x + 1, 0)) for x, name in enumerate("BCDEF")]
    shapes = ob.areas.read_boundaries(geojson(lake, *others), regions={"F": None})
    ax = ob.areas.smooth(FIVE, neighbours=shapes).plot()
    hole, shore, left_out = colours_at(ax, [(0.2, 0.2), (0.85, 0.15), (5.5, 0.15)])
    assert (hole, left_out) == (WHITE, GREY)
    assert shore not in (WHITE, GREY)
    assert any("Grey: not estimated" in text for text in texts(ax))


def test_only_a_cell_with_no_data_is_hatched():
    fit = ob.areas.smooth(over_time().drop(9), period="period", neighbours=in_a_row())
    (hatched,) = [part for part in fit.plot(period=2005).collections if part.get_hatch()]
    assert [path.get_extents().x0 for path in hatched.get_paths()] == [2]
    assert not any(part.get_hatch() for part in fit.plot(period=2010).collections)


def test_panels_share_a_scale_and_one_period_has_its_own():
    fit = ob.areas.smooth(over_time(), period="period", neighbours=in_a_row(), target=60)
    table = fit.table
    for kind, values in {
        "map": table["estimate"],
        "uncertainty": table["upper"] - table["lower"],
        "target": pd.Series([0, 100]),
    }.items():
        for period in (None, 2000, 2015):
            shared = fit.plot(kind=kind, period=period, shared_scale=True)
            same(scale_of(shared), values.agg(["min", "max"]))
    latest = table.query("period == 2015")["estimate"].agg(["min", "max"])
    same(scale_of(fit.plot(kind="latest")), latest)
    same(scale_of(fit.plot(kind="map", period=2015)), latest)
    same(scale_of(fit.plot()), table["estimate"].agg(["min", "max"]))
    assert {"2000", "2005", "2010", "2015"} <= set(texts(fit.plot()))
    assert {"2015", *"ABCDE"} <= set(texts(fit.plot(kind="latest")))


@pytest.mark.parametrize(("y", "size", "aspect"), [(59.5, 1, 2), (6e6, 1e5, 1)])
def test_degrees_are_drawn_for_their_latitude_and_metres_as_they_are(y, size, aspect):
    same(
        ob.areas.read_boundaries(geojson(feature("A", ring(0, y, size)))).plot().get_aspect(),
        aspect,
    )


@pytest.mark.parametrize("name", ["ethiopia_11", "ghana_10", "nigeria_37", "nepal_14_zones"])
def test_every_name_is_on_the_figure_and_none_hides_another(reference, name):
    shapes = ob.areas.read_boundaries(reference / "small-areas" / f"{name}.geojson")
    ax = shapes.plot()
    ax.figure.canvas.draw()
    assert sorted("".join(t.split()) for t in texts(ax)) == sorted(
        "".join(n.split()) for n in shapes.names
    )
    boxes = [text.get_window_extent().padded(-2) for text in ax.texts]
    assert not any(one.overlaps(other) for one, other in combinations(boxes, 2))
    assert all(ax.figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_direct_estimates_stand_beside_smoothed_ones_in_order():
    fit = ob.areas.smooth(FIVE)
    ax, table = fit.plot(kind="direct"), fit.table.sort_values("estimate", ascending=False)
    assert [label.get_text() for label in ax.get_yticklabels()] == table["area"].tolist()
    same([line.get_xdata() for line in ax.get_lines()], table[["direct", "estimate"]].T)


def test_a_map_is_the_same_on_every_run_and_takes_labels():
    fit = ob.areas.smooth(FIVE, neighbours=in_a_row()).styled(labels={"region: A": "$Alpha$"})
    files = export(fit.plot)
    assert files == export(fit.plot)
    assert b"$Alpha$" in files["svg"]


def test_a_figure_that_cannot_be_drawn_says_what_it_needs():
    with refused("needs boundaries"):
        ob.areas.smooth(FIVE).plot(kind="map")
    with refused("target="):
        ob.areas.smooth(FIVE, neighbours=in_a_row()).plot(kind="target")
    with refused("no level 1990"):
        ob.areas.smooth(over_time(), period="period").plot(period=1990)


def colours_of(ax):
    return [to_hex(colour) for colour in ax.collections[0].get_facecolors()]


def test_any_column_is_mapped_as_it_stands():
    table = {"region": list("EDCBA"), "change": [4, 2, np.nan, -1, -3], "beds": [9, 5, 7, 6, 8]}
    beds = in_a_row().map(table, "beds").styled(labels={"beds": "Beds, $ each"})
    same(scale_of(beds.plot()), [5, 9])
    assert "Beds, $ each" in texts(beds.plot())
    assert beds.table.to_dict("list") == {name: table[name] for name in ("region", "beds")}
    change = in_a_row().map(table, "change").plot()
    same(scale_of(change), [-4, 4])
    blue, _, grey, _, red = map(to_rgb, colours_of(change))
    assert (blue[2] > blue[0], len(set(grey)), red[0] > red[2]) == (True, 1, True)


def test_categories_and_periods_are_mapped_too():
    table = {"region": list("ABCDE"), "zone": ["hill", "plain", "hill", "coast", "plain"]}
    ax = in_a_row().map(table, "zone").plot()
    assert pd.factorize(np.array(colours_of(ax)))[0].tolist() == [0, 1, 0, 2, 1]
    ticks = [tick.get_text() for tick in ax.child_axes[0].get_xticklabels()]
    assert ticks == ["coast", "hill", "plain"]
    panels = in_a_row().map(over_time(), "se", period="period").plot()
    assert {"2000", "2005", "2010", "2015"} <= set(texts(panels))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"region": list("ABCDEA"), "x": 1}, "repeats an area"),
        ({"region": list("ABCDZ"), "x": 1}, "do not match"),
        ({"region": list("ABCDE"), "x": np.nan}, "nothing to map"),
        ({"region": list("ABCDE"), "x": ["1", "2", "3", "4", "five"]}, "is not a number"),
    ],
)
def test_what_cannot_be_mapped_is_refused(table, message):
    with refused(message):
        in_a_row().map(table, "x")
