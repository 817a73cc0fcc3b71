"""Boundaries as other programs leave them."""

import json
from pathlib import Path

import pytest
import shapefile

import obsrisk as ob
from tests.areas.cases import feature, geojson, ring
from tests.cli.running import run
from tests.helpers import refused, said

MALI = ["Ségou", "Ménaka", "Gao"]
AMHARIC = "አማራክልል".encode()  # three bytes to a letter
FILLER = b"z" * 10


def written(names, *, encoding="utf-8", cpg=None, language=0, null=(), clockwise=True):
    """A row of squares, with a second field of ten bytes."""
    for earlier in Path().glob("map.*"):
        earlier.unlink()
    with shapefile.Writer("map", shapeType=shapefile.POLYGON, encoding=encoding) as writer:
        writer.field("NAME_1", "C", 40)
        writer.field("LOCAL", "C", len(FILLER))
        for x, name in enumerate(names):
            corners = [(x, 0), (x, 1), (x + 1, 1), (x + 1, 0), (x, 0)]
            writer.null() if x in null else writer.poly([corners[:: 1 if clockwise else -1]])
            writer.record(name, FILLER.decode())
    Path("map.cpg").unlink(missing_ok=True)  # which some versions of pyshp write
    if cpg:
        Path("map.cpg").write_text(cpg)
    table = Path("map.dbf").read_bytes()
    Path("map.dbf").write_bytes(table[:29] + bytes([language]) + table[30:])
    return "map.shp"


def changed(old, new):
    Path("map.dbf").write_bytes(Path("map.dbf").read_bytes().replace(old, new, 1))
    return "map.shp"


@pytest.mark.parametrize("cpg", ["UTF-8", None])
def test_a_character_cut_short_in_another_field_changes_nothing(cpg):
    written(MALI, cpg=cpg)
    shapes = ob.areas.read_boundaries(changed(FILLER, AMHARIC[:10]))
    assert shapes.names == MALI
    assert "cp1252" not in said(shapes) and "cut short" not in said(shapes)


def test_a_name_cut_short_keeps_its_whole_letters_with_a_note():
    written(["A", "B"])
    shapes = ob.areas.read_boundaries(changed(FILLER, AMHARIC[:10]), name="LOCAL")
    assert shapes.names == ["አማራ", FILLER.decode()]
    assert "has cut short 'አማራ'" in said(shapes)


@pytest.mark.parametrize(
    ("names", "encoding", "language"),
    [
        (MALI, "cp850", 0x02),
        (MALI, "cp437", 0x01),
        (MALI, "utf-8", 0x03),
        (["عدن", "تعز"], "cp1256", 0x7E),
        (["Ош", "Чуй"], "cp866", 0x26),
    ],
)
def test_the_code_page_of_the_dbf_is_used_unless_the_text_is_utf8(names, encoding, language):
    shapes = ob.areas.read_boundaries(written(names, encoding=encoding, language=language))
    assert shapes.names == names
    assert "names no encoding" not in said(shapes)


def test_the_cpg_outranks_the_dbf_and_the_user_outranks_both():
    file = written(MALI, encoding="cp850", cpg="850", language=0x03)
    assert ob.areas.read_boundaries(file).names == MALI
    assert ob.areas.read_boundaries(file, encoding="cp1252").names[0] == "S‚gou"
    with refused("Unknown encoding 'latin-99'"):
        ob.areas.read_boundaries(file, encoding="latin-99")


@pytest.mark.parametrize("names", [MALI, ["Lomé", "Kara"]])
def test_western_names_are_not_taken_for_utf8_that_was_cut(names):
    shapes = ob.areas.read_boundaries(written(names, encoding="cp1252", language=0x57))
    assert shapes.names == names
    assert "read as Western European" in said(shapes)
    with refused("'NAME_1' .* is not whole utf-8 text"):
        ob.areas.read_boundaries(written(names, encoding="cp1252", cpg="UTF-8"))


def test_a_deleted_record_takes_its_own_shape_with_it():
    written(["A", "B", "C", "D"])
    shapes = ob.areas.read_boundaries(changed(b" B ", b"*B "))
    assert shapes.names == ["A", "C", "D"]
    assert shapes.neighbours.to_numpy().tolist() == [["C", "D"]]
    assert "marks as deleted: 1" in said(shapes)


@pytest.mark.parametrize(
    ("name", "regions"), [("", None), ("A", None), ("Abroad", {"Abroad": None}), ("X", {"X": "B"})]
)
def test_a_feature_with_no_shape_is_skipped_if_no_area_needs_it(name, regions):
    features = [feature("A", ring(0, 0)), feature("B", ring(1, 0))]
    as_json = geojson(*features, {"type": "Feature", "properties": {"name": name}})
    for source in (written(["A", "B", name], null=[2]), as_json):
        shapes = ob.areas.read_boundaries(source, regions=regions)
        assert shapes.neighbours.to_numpy().tolist() == [["A", "B"]]
        assert "with no polygon: 3." in said(shapes)


def test_an_area_with_no_shape_is_refused_with_the_remedy():
    with refused("'C' has no polygon.*mapping it to nothing"):
        ob.areas.read_boundaries(written(["A", "B", "C"], null=[2]))


@pytest.mark.parametrize(
    "more", [[[9]] * 5, [[9, 1]] * 5, [[9, None]] * 5, [[], [9], [], [9, 1], []]]
)
def test_heights_and_measures_are_passed_over(more):
    raised = [[*point, *extra] for point, extra in zip(ring(1, 0), more, strict=True)]
    shapes = ob.areas.read_boundaries(geojson(feature("A", ring(0, 0)), feature("B", raised)))
    assert shapes.neighbours.to_numpy().tolist() == [["A", "B"]]


def test_rings_that_run_the_wrong_way_are_read_with_no_message(caplog):
    file = written(["A", "B"], clockwise=False)
    assert len(ob.areas.read_boundaries(file).neighbours) == 1
    assert not caplog.records
    with shapefile.Reader(file) as reader:
        assert reader.shape(0).__geo_interface__ and caplog.records  # pyshp is as it was


@pytest.mark.parametrize("ending", ["shp", "dbf"])
@pytest.mark.parametrize("kept", [0, 20, -30])
def test_a_file_that_is_cut_off_is_not_blamed_on_its_encoding(ending, kept):
    written(MALI)
    file = Path(f"map.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    with refused("Download or save it again") as error:
        ob.areas.read_boundaries("map.shp")
    assert "encoding" not in str(error.value)


@pytest.fixture
def namesakes():
    layer = geojson(*(feature("", ring(x, 0)) for x in range(4)))
    for x, one in enumerate(layer["features"]):
        one["properties"] = {
            "NAME_1": ["Amhara", "Afar"][x // 2],
            "NAME_2": ["East", "West"][x % 2],
        }
    return layer


@pytest.mark.parametrize("name", [["NAME_2", "NAME_1"], "name_2, name_1"])
def test_a_name_may_be_made_of_two_fields(namesakes, name):
    names = ob.areas.read_boundaries(namesakes, name=name).names
    assert names == ["East, Amhara", "West, Amhara", "East, Afar", "West, Afar"]
    with refused("Or give it several, such as 'NAME_2', 'NAME_1'"):
        ob.areas.read_boundaries(namesakes, name="NAME_2")


@pytest.mark.parametrize("flags", ["--name NAME_2,NAME_1", "--name NAME_2 --name NAME_1"])
def test_a_command_joins_two_fields_and_matches_them_without_the_comma(
    namesakes, flags, monkeypatch
):
    monkeypatch.setenv("OBSRISK_CORES", "1")
    Path("map.json").write_text(json.dumps(namesakes))
    rows = ["East Amhara,1", "West (Amhara),2", "East/Afar,3", "West - Afar,4"]
    Path("t.csv").write_text("\n".join(["region,midwives", *rows]))
    done = run(f"areas t.csv --boundaries map.json --map midwives --csv {flags}")
    assert "Warning" not in done.stderr and len(done.stdout.splitlines()) == 5
