"""Realizations in a run store."""

import shutil

import pytest

from orecast import read_result, tools

SETTINGS = {"variable": "Fe", "model": "0.1 nugget + 0.9 spherical(50)", "realizations": 4}


@pytest.fixture
def stored(session, deposit, ids, tmp_path):
    """The parameters of a simulation that has filled its store."""
    files = {"STORE": tmp_path / "run.zarr", "OUTPUT": tmp_path / "s.tif"}
    values = {"INPUT": deposit.path, **ids(SETTINGS), **deposit.cells, **files}
    session.dialog("sgssimulate", **values, OUTPUT_REPORT=None)
    return values


def test_a_store_or_the_raster_of_its_run_gives_the_realizations(session, deposit, stored, tmp_path):
    expected = tools.SGSSimulate(**SETTINGS).run(deposit.samples, deposit.grid)
    session.assert_holds(stored["OUTPUT"], expected.arrays, {})
    blocks, curve = tools.Reblock(cell=30).run(expected), tools.GradeTonnage(cutoffs=[30]).run(expected)
    for source in ({"INPUT_STORE": stored["STORE"]}, {"INPUT": stored["OUTPUT"]}):
        session.dialog("reblock", **source, CELL="30", OUTPUT_REALIZATIONS=tmp_path / "b.tif", OUTPUT_REPORT=None)
        session.assert_holds(tmp_path / "b.tif", {}, blocks.realizations)
        assert session.raster(tmp_path / "b.tif").crs == "EPSG:32633"
        session.run("gradetonnage", **source, CUTOFFS="30", OUTPUT=tmp_path / "c.gpkg")
        session.assert_holds(tmp_path / "c.gpkg", curve.tables["grade_tonnage"])


def test_more_realizations_extend_the_store_which_python_reads(session, stored, tmp_path):
    more = {"REALIZATIONS": 6, "OUTPUT": None, "OUTPUT_REALIZATIONS": tmp_path / "r.tif"}
    session.run("sgssimulate", **stored | more)
    session.assert_holds(tmp_path / "r.tif", {}, {"Fe": read_result(stored["STORE"]).realizations["Fe"][:, :]})
    # The first raster still stands for the realizations that it summarises.
    session.run("gradetonnage", INPUT=stored["OUTPUT"], CUTOFFS="30", OUTPUT_BY_REALIZATION=tmp_path / "c.gpkg")
    assert session.columns(tmp_path / "c.gpkg")["realization"] == [1, 2, 3, 4]


def test_a_raster_is_refused_once_it_no_longer_matches_its_store(session, stored, tmp_path):
    session.call("crop_raster", tmp_path / "part.tif", stored["OUTPUT"], (1, 0, 2, 1))
    assert "was cut, moved or filtered" in session.refusal("gradetonnage", INPUT=tmp_path / "part.tif")
    assert "give one of the two" in session.refusal("gradetonnage", INPUT=stored["OUTPUT"], INPUT_STORE=stored["STORE"])
    shutil.rmtree(stored["STORE"])
    assert "which is gone" in session.refusal("gradetonnage", INPUT=stored["OUTPUT"])
    session.run("sgssimulate", **stored | {"SEED": 9, "OUTPUT": None})
    assert "now holds another run" in session.refusal("gradetonnage", INPUT=stored["OUTPUT"])


def test_without_zarr_one_sentence_names_the_set_up_step(session, stored, tmp_path):
    values = stored | {"STORE": tmp_path / "other.zarr", "OUTPUT": tmp_path / "other.tif"}
    for name, given in (("sgssimulate", values), ("gradetonnage", {"INPUT_STORE": stored["STORE"]})):
        (message,) = session.call("run_without", "zarr", name, given)["errors"]
        assert "needs zarr" in message
        assert "set-up step" in message
    assert not list(tmp_path.glob("other*"))
