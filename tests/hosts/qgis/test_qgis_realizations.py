"""Tools that read a simulation's raster."""

import numpy as np
import pytest

from orecast import Samples, tools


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


@pytest.mark.parametrize("output", ["OUTPUT_REALIZATIONS", "OUTPUT_POINTS"])
def test_a_model_carries_the_templates_density_through_to_the_curve(session, square, output, tmp_path):
    density = [[2, 2, 3], [2.5, -1, 4]]
    session.call("write_raster", tmp_path / "t.tif", density, (0, 4, 0, 10, 0, -5), 32633)
    simulate = {**square, "MODEL": "1 spherical(20)", "REALIZATIONS": 2, "TEMPLATE": tmp_path / "t.tif"}
    curve = {"DENSITY": "band_1", "THICKNESS": "2", "CUTOFFS": "0", "OUTPUT_BY_REALIZATION": tmp_path / "c.gpkg"}
    session.run("sgssimulate", **simulate, OUTPUT_REALIZATIONS=tmp_path / "r.tif")
    steps = {
        "sgssimulate": simulate,
        "reblock": {"INPUT": ["sgssimulate", output], "CELL": "10 10", "DENSITY": "band_1"},
        "gradetonnage": {"INPUT": ["reblock", output], **curve},
    }
    session.call("run_model", steps)
    bands, found = session.raster(tmp_path / "r.tif").bands, session.features(tmp_path / "c.gpkg")
    assert found.columns["tonnes"] == pytest.approx([40 * 13.5] * 2)
    assert found.columns["metal"] == pytest.approx(
        [40 * np.nansum(bands[f"Cu_realization_{k}"] * density) for k in (1, 2)]
    )
    assert not any("not reblocked" in note for note in found.record["notes"])


def test_target_points_keep_their_fields_and_need_a_volume(session, layer, square, tmp_path):
    targets, points = layer([(1, 2), (7, 3)], Size=[10, 30], Rock=["=1+1", "ore"]), tmp_path / "p.gpkg"
    session.run("sgssimulate", **square, MODEL="1 spherical(20)", REALIZATIONS=2, TARGETS=targets, OUTPUT_POINTS=points)
    assert "give the volume" in session.refusal("gradetonnage", INPUT=points)
    session.run("gradetonnage", INPUT=points, VOLUME="Size", ZONE="Rock", CUTOFFS="0", OUTPUT=tmp_path / "c.gpkg")
    table = session.features(tmp_path / "c.gpkg")
    assert (table.columns["zone"], table.columns["tonnes_p50"]) == (["(all)", "=1+1", "ore"], [40, 10, 30])
    assert table.record["source"]["tool"] == "SGSSimulate"


def test_a_model_passes_the_residuals_model_through_the_trend_to_a_simulation(session, layer, holes, tmp_path):
    source, model = {"INPUT": layer(holes[0], **holes[1]), "VARIABLE": "Cu"}, "0.2 nugget + 0.5 spherical(60, 40, 10)"
    split = {"MODEL": ["errorcurvefit", "OUTPUT_MODEL"], "CELL_SIZE": "25", "OUTPUT_SAMPLES": tmp_path / "s.gpkg"}
    simulate = {"MODEL": ["trenddecompose", "OUTPUT_MODEL"], "TEMPLATE": ["trenddecompose", "OUTPUT"], "TREND": True}
    steps = {
        "errorcurvefit": {**source, "MODEL": model, "METHOD": "manual", "NODES": 50, "SHELLS": 3},
        "trenddecompose": {**source, **split},
        "sgssimulate": {**source, **simulate, "REALIZATIONS": 2, "OUTPUT": tmp_path / "m.tif"},
    }
    session.call("run_model", steps)
    assert session.raster(tmp_path / "m.tif").record["parameters"]["model"] == model
    expected = tools.TrendDecompose(variable="Cu", model=model).run(Samples(*holes)).sample_arrays["Cu_residual"]
    np.testing.assert_allclose(session.features(tmp_path / "s.gpkg").columns["Cu_residual"], expected, atol=1e-5)
    labelled = f"{model} # of Cu, transform normal-score with a trend"
    assert "with a trend" in session.refusal("sgssimulate", **source, MODEL=labelled)
