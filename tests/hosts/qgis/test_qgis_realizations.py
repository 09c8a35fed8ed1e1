"""Tools that read a simulation's raster."""

import numpy as np
import pytest


@pytest.fixture
def simulated(session, layer, holes, tmp_path):
    """Two realizations on 5 by 5 by 3 blocks of 20 by 20 by 6, with the values by realization, z, row and column."""
    source = {"INPUT": layer(holes[0], **holes[1]), "VARIABLE": "Cu", "MODEL": "1 spherical(60, 40, 10)"}
    blocks = {"EXTENT": "512000,512100,7012000,7012100", "CELL_SIZE": "20 20 6"}
    session.run("sgssimulate", **source, **blocks, REALIZATIONS=2, SEED=5, OUTPUT_REALIZATIONS=tmp_path / "r.tif")
    return source, np.reshape(list(session.raster(tmp_path / "r.tif").bands.values()), (2, 3, 5, 5))


def tonnes_and_metal(session, raster):
    table = raster.with_suffix(".gpkg")
    session.run("gradetonnage", INPUT=raster, DENSITY="2.5", CUTOFFS="0", OUTPUT_BY_REALIZATION=table)
    columns = session.features(table).columns
    return np.array([columns["tonnes"], columns["metal"]])


def test_reblocking_keeps_tonnes_and_metal_though_blocks_overhang(session, simulated, tmp_path):
    expected = 6000 * np.array([[75, 75], simulated[1].sum(axis=(1, 2, 3))])
    session.run("reblock", INPUT=tmp_path / "r.tif", CELL="40 40 12", OUTPUT_REALIZATIONS=tmp_path / "b.tif")
    blocks = session.raster(tmp_path / "b.tif")
    assert blocks.bands["Cu_realization_2 z=306"][-1, 0] == pytest.approx(simulated[1][1, :2, -2:, :2].mean())
    assert blocks.crs == "EPSG:32633"
    for name in ("r.tif", "b.tif"):
        np.testing.assert_allclose(tonnes_and_metal(session, tmp_path / name), expected, rtol=1e-5)


def test_a_cropped_raster_keeps_its_levels(session, simulated, tmp_path):
    session.call("crop_raster", tmp_path / "part.tif", tmp_path / "r.tif", (1, 0, 2, 1))
    expected = 6000 * np.array([[6, 6], simulated[1][:, :, :1, 1:3].sum(axis=(1, 2, 3))])
    np.testing.assert_allclose(tonnes_and_metal(session, tmp_path / "part.tif"), expected, rtol=1e-5)


def test_a_raster_of_summaries_is_refused(session, square, tmp_path):
    session.run("probe", **square, CELL_SIZE=5, OUTPUT=tmp_path / "p.tif")
    assert "holds no realizations" in session.refusal("gradetonnage", INPUT=tmp_path / "p.tif")


def test_cross_validation_takes_the_settings_of_a_simulation(session, simulated, tmp_path):
    session.run("crossvalidate", INPUT=simulated[0]["INPUT"], SIMULATION=tmp_path / "r.tif", OUTPUT=tmp_path / "a.gpkg")
    used = session.features(tmp_path / "a.gpkg").record["parameters"]
    assert (used["variable"], used["seed"], used["model"]) == ("Cu", 5, simulated[0]["MODEL"])
