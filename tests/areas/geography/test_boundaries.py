import io
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import shapefile

import obsrisk as ob
from obsrisk.areas.geography.names import key_of, suggestion_for
from obsrisk.files import limits
from tests.areas.cases import FIVE, feature, geojson, in_a_row, outside, ring
from tests.helpers import cautioned, equal, refused, said

ETHIOPIA = Path(__file__).parents[3] / "data" / "ethiopia_11.geojson"
MAPS = ["ethiopia_11", "ghana_10", "nigeria_37", "nepal_14_zones", "nepal_7_provinces"]


def pairs(table):
    return set(map(frozenset, table[["a", "b"]].to_numpy()))


def shapefile_parts(features, stem="sdr_subnational_boundaries", encoding="utf-8"):
    parts = {ending: io.BytesIO() for ending in ("shp", "shx", "dbf")}
    with shapefile.Writer(**parts, encoding=encoding) as writer:
        writer.field("REGCODE", "N")
        writer.field("DHSREGEN", "C", 80)
        for code, one in enumerate(features):
            writer.shape(one["geometry"])
            writer.record(code, one["properties"]["name"])
    return {f"shps/{stem}.{ending}": part.getvalue() for ending, part in parts.items()}


def zipped(members):
    with zipfile.ZipFile("map.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return "map.zip"


def suggested(error):
    """The mapping that ends an error's message."""
    Path("mapping.csv").write_text(str(error.value).split("\n\n")[1], encoding="utf-8")
    return dict(pd.read_csv("mapping.csv", keep_default_na=False).to_numpy())


# Neighbours


@pytest.mark.parametrize("name", MAPS)
def test_neighbours_are_spdeps_from_either_format(reference, name):
    file = reference / "small-areas" / f"{name}.geojson"
    wanted = pairs(outside(reference, "neighbours").query("map == @name"))
    as_shapefile = zipped(shapefile_parts(json.loads(file.read_text())["features"]))
    for source in (file, as_shapefile):
        assert pairs(ob.areas.read_boundaries(source).neighbours) == wanted


def test_a_point_is_no_border_but_a_sliver_or_an_enclave_is():
    shapes = ob.areas.read_boundaries(
        geojson(
            feature("A", ring(0, 0)),
            feature("corner", ring(1, 1)),
            feature("sliver", ring(-1.00001, 0)),
            feature("within", ring(0.4, 0.4, 0.1)),
            feature("strait", ring(0, -1.001)),
        )
    )
    assert pairs(shapes.neighbours) == {frozenset(["A", "sliver"]), frozenset(["A", "within"])}
    assert shapes.islands == ["corner", "strait"]


def test_links_join_an_island():
    squares = geojson(feature("A", ring(0, 0)), feature("B", ring(5, 0)))
    assert "Islands: 'A', 'B'" in said(ob.areas.read_boundaries(squares))
    assert ob.areas.read_boundaries(squares, links=[("b", "a")]).islands == []


def test_a_country_across_the_date_line_is_in_one_piece():
    shapes = ob.areas.read_boundaries(
        geojson(feature("A", ring(179, -17)), feature("B", ring(-180, -17)))
    )
    assert shapes.islands == []
    assert np.ptp(shapes.plot().get_xlim()) < 3


def test_a_border_that_crosses_itself_is_repaired_and_noted():
    bow = feature("bow", [[0, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
    shapes = ob.areas.read_boundaries(geojson(bow, feature("B", ring(1, 0))))
    assert "repaired: 'bow'" in said(shapes)
    assert shapes.islands == []


# Files


@pytest.mark.parametrize(
    ("name", "encoding", "cpg"),
    [
        ("Ségou", "utf-8", None),
        ("Ségou", "cp1252", None),
        ("Ségou", "latin1", "88591"),
        ("Баткен", "cp1251", "ANSI 1251"),
        ("አማራ", "utf-8", "UTF-8\r\n"),
    ],
)
def test_a_shapefiles_names_in_its_own_encoding(name, encoding, cpg):
    members = shapefile_parts([feature(name, ring(0, 0))], "map", encoding)
    shapes = ob.areas.read_boundaries(zipped(members | ({"shps/map.CPG": cpg} if cpg else {})))
    assert shapes.names == [name]
    assert ("Western European" in said(shapes)) == (encoding == "cp1252")


def test_several_layers_are_asked_about():
    first, second = ([feature(name, ring(0, 0))] for name in "AB")
    file = zipped(shapefile_parts(first) | shapefile_parts(second, "sdr_subnational_boundaries2"))
    with refused("several layers.*layer="):
        ob.areas.read_boundaries(file)
    assert ob.areas.read_boundaries(file, layer="sdr_subnational_boundaries2").names == ["B"]
    with refused("no layer 'x'"):
        ob.areas.read_boundaries(file, layer="x")


def test_an_unzipped_shapefile_and_zipped_geojson():
    squares = [feature("A", ring(0, 0)), feature("B", ring(1, 0))]
    for name, content in shapefile_parts(squares, "map").items():
        Path(Path(name).name).write_bytes(content)
    from_zip = ob.areas.read_boundaries(zipped({"map.geojson": json.dumps(geojson(*squares))}))
    equal(ob.areas.read_boundaries("map.shp").table, from_zip.table)


@pytest.mark.parametrize("field", ["REGNAME", "NAME_1", "shapeName"])
def test_the_usual_fields_of_names_are_found(field):
    square = feature("007", ring(0, 0), field=field)
    square["properties"] = {"ISO": "GH", "DHSREGEN": "NULL"} | square["properties"]
    assert ob.areas.read_boundaries(geojson(square)).names == ["007"]


def test_the_unpacked_size_is_limited(monkeypatch):
    monkeypatch.setattr(limits, "BOUNDARY_BYTES", 2 * 10**6)
    with refused("3 MB unpacked, past the limit of 2 MB"):
        ob.areas.read_boundaries(zipped({"map.geojson": " " * 3 * 10**6}))


SQUARE = feature("A", ring(0, 0))
POINT = SQUARE | {"geometry": {"type": "Point", "coordinates": [1, 2]}}
PARTS = shapefile_parts([SQUARE], "map")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ({"readme.txt": "no map"}, "holds no shapes, only 'readme.txt'"),
        (shapefile_parts([POINT]), "holds points, and not polygons"),
        ({"shps/map.shp": PARTS["shps/map.shp"]}, "no .dbf"),
        (PARTS | {"shps/map.shp": PARTS["shps/map.shp"][:120]}, "cannot be read as a shapefile"),
        (b"PK\x03\x04 cut off", "not a whole zip"),
        (b"region,estimate\nA,1\n", "neither GeoJSON nor a zip"),
        (b"", "neither GeoJSON nor a zip"),
        (b'{"type": "FeatureCollection", "feat', "not whole GeoJSON"),
        (b'{"type": "Topology"}', "TopoJSON"),
        (b'{"features": [1]}', "no GeoJSON features"),
        ([], "holds no shapes"),
        ([POINT], "holds points"),
        ([SQUARE | {"geometry": None}], "'A' has no polygon"),
        ([feature("A", [[0, 0], [1, 1]])], "'A' is damaged"),
        ([feature("A", ring(np.nan, 0))], "'A' is damaged"),
        ([SQUARE, feature(None, ring(1, 0))], "Shape 2 .* has no 'name'"),
        ([SQUARE, feature("a", ring(1, 0))], "several shapes have the 'name' 'A', 'a'"),
        ([SQUARE | {"properties": {"x": "A", "y": "B"}}], "Say which field.*'x', 'y'"),
        ([feature(i, ring(i, 0)) for i in range(2001)], "past the limit of 2,000"),
    ],
)
def test_bad_files_are_refused(content, message):
    if isinstance(content, list):
        content = json.dumps(geojson(*content)).encode()
    if isinstance(content, bytes):
        Path("map").write_bytes(content)
    with refused(message):
        ob.areas.read_boundaries("map" if isinstance(content, bytes) else zipped(content))


# Names


def test_names_match_whatever_their_case_accents_spaces_and_punctuation():
    assert key_of("Brong-Ahafo") == key_of(" brong ahafo") and key_of("SÉGOU") == key_of("Segou")
    assert key_of("1.1") != key_of("11") and key_of("01") != key_of("1")
    assert key_of("बारा") != key_of("बीरा")  # these differ in a vowel, which is no accent


def test_no_real_label_is_matched_to_a_wrong_polygon(reference):
    first_right = []
    for row in outside(reference, "names").fillna("").itertuples():
        names = ob.areas.read_boundaries(reference / "small-areas" / f"{row.map}.geojson").names
        matched = [name for name in names if key_of(name) == key_of(row.label)]
        assert matched in ([], [row.expected])
        if row.expected in names and not matched:
            first_right.append(suggestion_for(row.label, names) == row.expected)
    assert first_right == [True] * 14


def test_a_suggested_mapping_is_only_printed_and_can_be_passed_back():
    names = ["tigray", "affar", "amhara", "oromia", "somali", "benishangul", "snnpr", "gambela"]
    names += ["harari", "addis abeba", "dire dawa"]
    table = pd.DataFrame({"region": names, "estimate": np.linspace(40, 90, 11), "se": 8})
    with refused("Only in the estimates: 'affar'.*Only in the boundaries: 'Afar'") as error:
        ob.areas.smooth(table, neighbours=ob.areas.read_boundaries(ETHIOPIA))
    assert suggested(error)["Southern Nations, Nationalities and Peoples"] == "snnpr"
    fit = ob.areas.smooth(
        table, neighbours=ob.areas.read_boundaries(ETHIOPIA, regions="mapping.csv")
    )
    assert fit.table["area"].tolist() == names
    assert "takes 'Afar' as 'affar'" in said(fit)


def test_zones_are_not_provinces_though_four_names_match(reference):
    zones, provinces = (
        ob.areas.read_boundaries(reference / "small-areas" / f"{name}.geojson") for name in MAPS[3:]
    )
    table = pd.DataFrame({"region": provinces.names, "estimate": 40, "se": 5})
    with refused("even a name that matches may be another shape") as error:
        ob.areas.smooth(table, neighbours=zones)
    assert "?" in suggested(error).values()
    with refused(r"still has \?"):
        in_a_row(regions="mapping.csv")


def test_a_second_suggestion_keeps_the_first_mapping():
    shapes = in_a_row(["A", "B", "C", "north", "x"], regions={"north": "Nord", "x": "E"})
    with refused("do not match") as error:
        ob.areas.smooth(FIVE.replace("D", "Norde"), neighbours=shapes)
    assert suggested(error).items() >= {"north": "Norde", "x": "E"}.items()


def test_polygons_of_one_region_are_dissolved():
    shapes = in_a_row(regions={"B": "Middle", "C": "middle", "E": None})
    assert pairs(shapes.neighbours) == {frozenset(["A", "Middle"]), frozenset(["Middle", "D"])}
    with refused("cannot be divided"):
        in_a_row(regions=pd.DataFrame({"name": ["A", "a"], "region": ["X", "Y"]}))


def test_a_polygon_with_no_row_needs_the_users_word():
    with cautioned("the table lacks: 'F'"):
        doubted = ob.areas.smooth(FIVE, neighbours=in_a_row("ABCDEF"))
    sure = ob.areas.smooth(FIVE, neighbours=in_a_row("ABCDEF", regions={"F": None}))
    equal(doubted.table, sure.table)
