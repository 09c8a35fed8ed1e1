"""Nothing is half written or lost, and users' text stays text."""

import csv
import json

import pytest

SCRIPT = "<script>alert(1)</script>"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.mark.parametrize("stage", ["Reading the layers", "Simulating", "Saving", "Drawing the report"])
def test_cancelling_leaves_every_old_file_whole(session, square, stage, tmp_path):
    names = {"OUTPUT": "s.tif", "OUTPUT_REALIZATIONS": "r.tif", "OUTPUT_POINTS": "p.gpkg", "OUTPUT_REPORT": "r.html"}
    outputs = {key: tmp_path / name for key, name in names.items()}
    for path in list(outputs.values())[::2]:
        path.write_text("old")
    before = contents(tmp_path)
    ran = session.attempt(
        "sgssimulate", **square, **outputs, MODEL="1 spherical(20)", CELL_SIZE=1, cancel_at=stage, load=True
    )
    assert ran.errors == ["The run was cancelled, and no file was changed."]
    assert ran.stages[-1] == stage
    assert contents(tmp_path) == before
    assert not ran.layers


@pytest.mark.parametrize(
    ("key", "name"), [("OUTPUT_REALIZATIONS", "r.tif"), ("OUTPUT_POINTS", "p.gpkg"), ("OUTPUT_POINTS", "p.csv")]
)
def test_a_full_disk_leaves_every_old_file_whole(session, square, key, name, tmp_path):
    outputs = {"OUTPUT": tmp_path / "fits.tif", key: tmp_path / name}
    for path in outputs.values():
        path.write_text("old")
    before = contents(tmp_path)
    message = session.refusal("probe", **square, **outputs, CELL_SIZE=0.2, REALIZATIONS=40, room=200_000)
    assert f"{name}' cannot be written" in message
    assert contents(tmp_path) == before


def test_a_replaced_raster_loses_the_old_overviews_and_statistics(session, square, tmp_path):
    for name in ("p.tif", "p.tif.ovr", "p.tif.aux.xml"):
        (tmp_path / name).write_text("old")
    session.run("probe", **square, CELL_SIZE=5, OUTPUT=tmp_path / "p.tif")
    assert list(contents(tmp_path)) == ["p.tif"]
    assert session.raster(tmp_path / "p.tif").bands["north"].tolist() == [[7.5, 7.5], [2.5, 2.5]]


def test_outputs_that_would_lose_something_are_refused_before_the_run(session, square, tmp_path):
    for path, name in (("own.gpkg", "a"), ("two.gpkg", "a"), ("two.gpkg", "b")):
        session.call("add_layer", tmp_path / path, square["INPUT"], name)
    before = contents(tmp_path)
    for outputs, words in [
        ({"INPUT": tmp_path / "own.gpkg", "OUTPUT_POINTS": tmp_path / "own.gpkg"}, "both INPUT and OUTPUT_POINTS"),
        ({"OUTPUT": tmp_path / "a.tif", "OUTPUT_REALIZATIONS": tmp_path / "a.tif"}, "both OUTPUT and OUTPUT_REAL"),
        ({"OUTPUT_POINTS": tmp_path / "two.gpkg"}, "several layers"),
        ({"OUTPUT_POINTS": tmp_path / "a.shp"}, "end the name with .gpkg or .csv"),
        ({"OUTPUT": tmp_path / "nowhere" / "a.tif"}, "folder does not exist"),
        ({"OUTPUT_REALIZATIONS": tmp_path / "a.tif", "REALIZATIONS": 70_000}, "a GeoTIFF holds 65,535"),
    ]:
        assert words in session.refusal("probe", **{**square, **outputs}, CELL_SIZE=5)
    assert contents(tmp_path) == before


def test_a_layer_can_be_added_to_a_geopackage(session, square, tmp_path):
    session.call("add_layer", tmp_path / "mine.gpkg", square["INPUT"], "assays")
    address = f"ogr:dbname='{tmp_path / 'mine.gpkg'}' table=\"blocks\" (geom)"
    ran = session.run("probe", **square, CELL_SIZE=5, OUTPUT_POINTS=address, load=True)
    assert [each["rows"] for each in ran.layers.values()] == [4]
    session.run("probe", INPUT=f"{tmp_path / 'mine.gpkg'}|layername=assays", VARIABLE="Cu", CELL_SIZE=5)


def test_points_with_more_realizations_than_a_geopackage_holds_keep_their_summaries(session, square, tmp_path):
    ran = session.run("probe", **square, CELL_SIZE=5, REALIZATIONS=2000, OUTPUT_POINTS=tmp_path / "p.gpkg")
    assert "lack the realizations" in ran.notes
    assert list(session.features(tmp_path / "p.gpkg").columns) == ["fid", "east", "north"]


def test_names_and_texts_stay_text(session, layer, tmp_path):
    rocks = ["=1+1", "Não Recuperado", "ore"]
    points = layer([(0, 0), (10, 0), (0, 10)], Rock=rocks, **{SCRIPT: [1.0, 5.0, 2.0]})
    krige = {"INPUT": points, "VARIABLE": SCRIPT, "MODEL": "3 spherical(20)"}
    session.run("krige", **krige, CELL_SIZE=5, OUTPUT=tmp_path / "k.tif", OUTPUT_REPORT=tmp_path / "k.html")
    session.run("krige", **krige, TARGETS=points, OUTPUT_POINTS=tmp_path / "k.csv")
    ran = session.run("krige", **krige, TARGETS=points, OUTPUT_POINTS=tmp_path / "k.gpkg", load=True)

    assert list(session.raster(tmp_path / "k.tif").bands)[:2] == [f"{SCRIPT}_estimate", f"{SCRIPT}_variance"]
    assert SCRIPT not in (tmp_path / "k.html").read_text(encoding="utf-8")
    with (tmp_path / "k.csv").open(encoding="utf-8-sig") as file:
        assert [row["Rock"] for row in csv.DictReader(file)] == ["'=1+1", *rocks[1:]]
    assert json.loads((tmp_path / "k.csv.json").read_text())["parameters"]["variable"] == SCRIPT
    columns = session.features(tmp_path / "k.gpkg").columns
    assert (columns["Rock"], columns[f"{SCRIPT}_estimate"]) == (rocks, [1, 5, 2])
    assert [each["renderer"] for each in ran.layers.values()] == ["graduatedSymbol"]
