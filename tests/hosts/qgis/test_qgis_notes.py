"""Notes by level in the log, and the warnings and files that pass from layer to layer."""

import pytest

from doubtful import sha256


def uses(record):
    return {(each["name"], each["role"], each["tool"]): each["sha256"] for each in record["inputs"]}


def codes(record):
    return {kind["code"]: kind["level"] for kind in record["note_kinds"]}


@pytest.mark.parametrize(("output", "name"), [("OUTPUT_REALIZATIONS", "r.tif"), ("OUTPUT_POINTS", "r.gpkg")])
def test_a_warning_and_every_file_reach_the_last_table(session, square, layer, tmp_path, output, name):
    boundary = layer([[[(0, 0), (10, 0), (10, 10), (0, 10), (0, 0)]]])
    boundary = boundary.rename(boundary.with_name("pit.geojson"))
    first, table = tmp_path / name, tmp_path / "t.gpkg"
    ran = session.run("probe", **square, CELL_SIZE=2, BOUNDARY=boundary, REMARK="doubt", **{output: first})
    notes = [line for line in ran.log if line[1].startswith(("WARNING", "Caution", "Note"))]
    assert notes[:2] == [["warning", "WARNING: Doubtful."], ["info", "Caution: Assumed."]]
    assert {kind for kind, _ in notes[2:]} == {"debug"} and ["debug", "Note: Plain."] in notes
    ran = session.run("gradetonnage", INPUT=first, OUTPUT=table)
    assert ran.log.count(["warning", "WARNING: From Probe: Doubtful."]) == 1
    assert uses(session.features(table).record) == {
        ("layer.geojson", "samples", "Probe"): sha256(square["INPUT"]),
        ("pit.geojson", "boundary", "Probe"): sha256(boundary),
        (name, "realizations", "GradeTonnage"): sha256(first),
    }


def test_a_template_and_samples_pass_their_warning_on(session, square, tmp_path):
    raster, samples = tmp_path / "a.tif", tmp_path / "s.csv"
    session.run("probe", **square, CELL_SIZE=2, REMARK="doubt", OUTPUT=raster, OUTPUT_SAMPLES=samples)
    session.run("opentable", INPUT=samples, CRS="EPSG:32633", OUTPUT=tmp_path / "s.gpkg")
    for given in (square | {"TEMPLATE": raster}, square | {"INPUT": tmp_path / "s.gpkg", "CELL_SIZE": 2}):
        ran = session.run("probe", **given, OUTPUT=tmp_path / "b.tif")
        assert [text for kind, text in ran.log if kind == "warning"] == ["WARNING: From Probe: Doubtful."]


@pytest.mark.parametrize(
    ("how", "words"),
    [({"select": "Cu > 1"}, "a selection"), ({"change": "edit"}, "unsaved edits"), ({"change": "filter"}, "a filter")],
)
def test_a_layer_that_is_not_just_its_file(session, square, tmp_path, how, words):
    session.run("probe", **square, CELL_SIZE=2, OUTPUT=tmp_path / "a.tif", **how)
    record = session.raster(tmp_path / "a.tif").record
    assert codes(record)["layer-differs-from-file"] == "caution"
    assert list(uses(record)) == [("layer.geojson", f"samples (with {words})", "Probe")]


def test_a_layer_in_memory_names_no_file(session, square, tmp_path):
    page = tmp_path / "a.html"
    session.run("probe", **square, CELL_SIZE=2, OUTPUT=tmp_path / "a.tif", OUTPUT_REPORT=page, change="copy")
    record = session.raster(tmp_path / "a.tif").record
    assert not record["inputs"] and "layer-without-file" in codes(record)
    assert "came from memory" in page.read_text(encoding="utf-8")


def test_a_topography_soft_data_and_a_simulation_are_inputs(session, layer, holes, tmp_path):
    ground, blocks, model, scores = (tmp_path / name for name in ("g.tif", "b.tif", "m.tif", "s.gpkg"))
    session.call("write_raster", ground, [[310.0] * 3] * 3, (511900, 100, 0, 7012200, 0, -100), 32633)
    samples, soft = layer(holes[0], **holes[1]), layer(holes[0] + 1, Cu=holes[1]["Cu"])
    soft = soft.rename(soft.with_name("blast.geojson"))
    session.run("blockmodel", INPUT=samples, CELL="50 50 8", TOPOGRAPHY=ground, OUTPUT=blocks)
    given = {"INPUT": samples, "SOFT": soft, "VARIABLE": "Cu", "REALIZATIONS": 3}
    session.run("dsslocalpdf", **given, MODEL="0.3 spherical(40)", TEMPLATE=blocks, OUTPUT=model)
    session.run("crossvalidate", **given, SIMULATION=model, FOLDS=2, OUTPUT=scores)
    expected = {
        ("g.tif", "topography", "BlockModel"): sha256(ground),
        ("b.tif", "targets", "DSSLocalPDF"): sha256(blocks),
        ("blast.geojson", "soft data", "CrossValidate"): sha256(soft),
        ("m.tif", "simulation", "CrossValidate"): sha256(model),
    }
    assert expected.items() <= uses(session.features(scores).record).items()
