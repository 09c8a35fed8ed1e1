"""Soft data as a layer, a raster or a flag, and the manual's Walker Lake study."""

import numpy as np
import pytest

from orecast import Samples, datasets, tools
from orecast.studies.walker_lake import MODEL


def test_the_walker_lake_study(session, tmp_path):
    hard, soft, truth, model, blocks, classes, table = (
        tmp_path / name for name in ("h.gpkg", "s.gpkg", "t.tif", "m.tif", "b.tif", "c.tif", "c.gpkg")
    )
    loaded = session.run("walkerlakestudy", OUTPUT=hard, OUTPUT_SOFT=soft, OUTPUT_REFERENCE=truth, load=True)
    assert sorted(layer["rows"] or 0 for layer in loaded.layers.values()) == [0, 195, 2925]
    session.run(
        "dsslocalpdf", INPUT=hard, SOFT=soft, VARIABLE="V", MODEL=MODEL, TEMPLATE=truth, OUTPUT_REALIZATIONS=model
    )
    session.run("reblock", INPUT=model, CELL="5 5", REFERENCE="truth", OUTPUT_REALIZATIONS=blocks)
    done = session.run("classify", INPUT=blocks, REFERENCE="truth", OUTPUT=classes, OUTPUT_CLASSES=table, load=True)

    assert "paletted" in [layer["renderer"] for layer in done.layers.values()]
    averages = datasets.walker_lake_study()[2].arrays["truth"].reshape(60, 5, 52, 5).mean(axis=(1, 3))
    np.testing.assert_allclose(session.raster(blocks).bands["truth"][::-1], averages, rtol=1e-6)
    figures = session.features(table).columns
    assert figures["median_error"][-1] <= 0.2 and figures["share"][0] >= 0.68
    assert figures["mean"][-1] == pytest.approx(averages.mean(), rel=0.05)
    assert np.mean(session.raster(classes).bands["V_class"] == 1) == pytest.approx(figures["share"][0])


def test_a_raster_in_another_system_a_layer_and_a_flag_give_the_same(session, layer, tmp_path):
    random = np.random.default_rng(1)
    places, grades = random.uniform(0, 40, (12, 2)) + (500000, 100), random.uniform(1, 9, 12)
    rows = np.array([[2.0, 3, -1], [7, 5, 4]])
    centres = np.array([(500005 + 10 * column, 125 - 10 * row) for row in range(2) for column in range(3)])[
        rows.ravel() > 0
    ]
    values, targets = rows[rows > 0], centres + 1
    settings = {"variable": "Cu", "model": "5 spherical(30)", "realizations": 3, "soft_use": "gaussian"}
    expected = tools.DSSLocalPDF(**settings).run(
        Samples(places, {"Cu": grades}), Samples(targets), soft=Samples(centres, {"Cu": values})
    )
    # The southern zone differs only by its false northing.
    session.call("write_raster", tmp_path / "s.tif", rows.tolist(), (500000, 10, 0, 10000130, 0, -10), 32733)
    hard = layer(places, Cu=grades)
    both = layer([*places, *centres], Cu=[*grades, *values], blast=[0] * 12 + [1] * 5, other=[*grades, *values])
    for given in (
        {"INPUT": hard, "SOFT": tmp_path / "s.tif", "SOFT_VARIABLE": "band_1"},
        {"INPUT": hard, "SOFT": layer(centres + (0, 10**7), 32733, Cu=values)},
        {"INPUT": both, "SOFT_FLAG": "blast", "SOFT_VARIABLE": "other"},
    ):
        given |= {name.upper(): value for name, value in settings.items()}
        session.run("dsslocalpdf", **given, TARGETS=layer(targets), OUTPUT_POINTS=tmp_path / "p.gpkg")
        found = session.features(tmp_path / "p.gpkg").columns["Cu_mean"]
        np.testing.assert_allclose(found, expected.arrays["Cu_mean"], rtol=1e-3)
