"""Samples, cells and results lie where they should."""

import math

import numpy as np
import pytest

from orecast import Grid, Samples

# UTM zone 33 north and south differ only by a false northing of 10,000 km.
SOUTH, SHIFT = 32733, 10_000_000


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north), (west, south)]


def test_the_sill_is_reached_at_the_range_along_the_dipping_major_axis(session, layer, tmp_path):
    azimuth, dip = math.radians(30), math.radians(-20)
    major = np.array([math.sin(azimuth) * math.cos(dip), math.cos(azimuth) * math.cos(dip), math.sin(dip)])
    session.run(
        "krige",
        INPUT=layer([(0, 0, 0), (900, -900, 50)], Cu=[1.0, -1.0]),
        TARGETS=layer([50 * major, 99 * major, 100 * major, 50 * major * (1, 1, -1)]),
        **{"VARIABLE": "Cu", "MODEL": "1 spherical(100, 50, 10; 30, -20)", "KIND": "simple", "MEAN": 0},
        OUTPUT_POINTS=tmp_path / "p.gpkg",
    )
    # With one sample of 1 in reach, the estimate is the covariance, 1 - 1.5 h + 0.5 h^3.
    found = session.features(tmp_path / "p.gpkg")
    np.testing.assert_allclose(found.columns["Cu_estimate"], [0.3125, 0.0001495, 0, 0], atol=1e-7)
    np.testing.assert_allclose(found.places[2][0], 100 * major)


def test_degrees_are_refused(session, layer, square, tmp_path):
    degrees = layer([(15, 60), (15.1, 60), (15, 60.1)], epsg=4326, Cu=[1, 2, 3])
    assert "reproject" in session.refusal("krige", INPUT=degrees, VARIABLE="Cu")
    session.call("write_raster", tmp_path / "t.tif", [[0]], (15, 1, 0, 60, 0, -1), 4326)
    assert "template raster are degrees" in session.refusal("krige", **square, TEMPLATE=tmp_path / "t.tif")


def test_layers_in_another_projected_system_are_reprojected(session, layer, square, tmp_path):
    krige = {**square, "MODEL": "1 spherical(20)"}
    session.run("krige", **krige, CELL_SIZE=5, OUTPUT=tmp_path / "plain.tif")
    expected = session.raster(tmp_path / "plain.tif").bands["Cu_estimate"]
    session.call("write_raster", tmp_path / "t.tif", [[0, 0], [0, 0]], (0, 5, 0, SHIFT + 10, 0, -5), SOUTH)
    extent, boundary = f"0,10,{SHIFT},{SHIFT + 10} [EPSG:{SOUTH}]", layer([[box(0, SHIFT, 10, SHIFT + 10)]], SOUTH)

    for where, moved, crs in [
        ({"TEMPLATE": tmp_path / "t.tif"}, "samples", SOUTH),
        ({"EXTENT": extent, "CELL_SIZE": 5}, "extent", 32633),
        ({"BOUNDARY": boundary, "CELL_SIZE": 5}, "boundary", 32633),
    ]:
        assert f"Reprojected the {moved}" in session.run("krige", **krige, **where, OUTPUT=tmp_path / "k.tif").notes
        raster = session.raster(tmp_path / "k.tif")
        np.testing.assert_allclose(raster.bands["Cu_estimate"], expected, rtol=1e-6)
        assert raster.crs == f"EPSG:{crs}"

    session.run("krige", **krige, TARGETS=layer([(2.5, SHIFT + 7.5)], SOUTH), OUTPUT_POINTS=tmp_path / "p.gpkg")
    assert session.features(tmp_path / "p.gpkg").columns["Cu_estimate"] == pytest.approx([expected[0, 0]])


def test_a_grid_far_from_the_samples_is_noted(session, square):
    ran = session.run("krige", **square, MODEL="1 spherical(20)", EXTENT="1000000,1000010,0,10", CELL_SIZE=5)
    assert "No sample is near" in ran.notes


def test_the_top_row_is_northmost_and_the_centres_are_exact(session, layer, tmp_path):
    northings = [[7000045.0] * 3, [7000035.0] * 3, [7000025.0] * 3, [7000015.0] * 3, [7000005.0] * 3]
    centres = np.dstack([np.tile([500005.0, 500015.0, 500025.0], (5, 1)), northings])
    source = {"INPUT": layer(centres.reshape(-1, 2), N=np.ravel(northings)), "VARIABLE": "N", "MODEL": "99 cubic(40)"}
    session.call("write_raster", tmp_path / "t.tif", northings, (500000, 10, 0, 7000050, 0, -10), 32633)
    for where in ({"TEMPLATE": tmp_path / "t.tif"}, {"EXTENT": "500000,500030,7000000,7000050", "CELL_SIZE": 10}):
        session.run("krige", **source, **where, OUTPUT=tmp_path / "k.tif")
        raster = session.raster(tmp_path / "k.tif")
        assert raster.bands["N_estimate"].tolist() == northings
        assert raster.centres.tolist() == centres.tolist()


@pytest.mark.parametrize(
    "geotransform",
    [(0, 2, 0, 10, 0, -3), (0, 2, 0, 0, 0, 3), (9, -2, 0, 10, 0, -3), (0, 4, 6, 10, 3, -8), (0, 4, -6, 10, 3, 8)],
    ids=["north up", "south up", "mirrored", "turned", "turned and south up"],
)
def test_a_template_keeps_its_cells_and_its_blanks(session, square, geotransform, tmp_path):
    session.call("write_raster", tmp_path / "t.tif", [[-1, 0, 0], [0, 0, 0]], geotransform, 32633)
    session.run("probe", **square, TEMPLATE=tmp_path / "t.tif", OUTPUT=tmp_path / "p.tif")
    raster = session.raster(tmp_path / "p.tif")
    filled = np.isfinite(raster.bands["east"])
    cells = [(1, column + 0.5, row + 0.5) for row in range(2) for column in range(3)][1:]
    expected = np.array(cells) @ np.reshape(geotransform, (2, 3)).T
    assert sorted(raster.centres[filled].round(9).tolist()) == sorted(expected.tolist())
    np.testing.assert_allclose(np.dstack(list(raster.bands.values())[:2])[filled], raster.centres[filled], atol=1e-9)


def test_turned_blocks_have_the_centres_worked_out_on_paper(session, layer, tmp_path):
    source = layer([(1001, 1999, 1), (1012, 1992, 18)], Cu=[1, 2])
    blocks = {"ORIGIN": "1000 2000 0", "CELL": "5", "SHAPE": "2 3 4", "AZIMUTH": 90}
    session.run("blockmodel", INPUT=source, **blocks, OUTPUT=tmp_path / "b.tif", OUTPUT_POINTS=tmp_path / "b.csv")
    outputs = {"OUTPUT": tmp_path / "p.tif", "OUTPUT_POINTS": tmp_path / "p.gpkg"}
    session.run("probe", INPUT=source, VARIABLE="Cu", TEMPLATE=tmp_path / "b.tif", **outputs)

    # The y axis points east, and the x axis south.
    levels = (2.5, 7.5, 12.5, 17.5)
    centres = [[x, y, z] for z in levels for x in (1002.5, 1007.5, 1012.5) for y in (1997.5, 1992.5)]
    assert [place for (place,) in session.features(tmp_path / "p.gpkg").places] == centres
    assert np.loadtxt(tmp_path / "b.csv", delimiter=",", skiprows=1)[:, :3].tolist() == centres
    raster = session.raster(tmp_path / "p.tif")
    assert list(raster.bands) == [f"{name} z={z}" for name in ("east", "north", "up", "distance") for z in levels]
    assert [np.unique(raster.bands[f"up z={z}"]).item() for z in levels] == list(levels)
    plan = [centre[:2] for centre in centres[:6]]
    assert raster.centres[::-1].reshape(-1, 2).tolist() == plan
    shown = [session.call("identify", tmp_path / "p.tif", band, plan) for band in (1, 5)]
    assert np.transpose(shown).tolist() == plan


def test_a_cropped_result_is_a_template_of_its_own_cells(session, square, tmp_path):
    session.run("probe", **square, CELL_SIZE=2, OUTPUT=tmp_path / "whole.tif")
    session.call("crop_raster", tmp_path / "part.tif", tmp_path / "whole.tif", (1, 0, 2, 1))
    session.run("probe", **square, TEMPLATE=tmp_path / "part.tif", OUTPUT=tmp_path / "p.tif")
    assert session.raster(tmp_path / "p.tif").centres.tolist() == [[[3, 9], [5, 9]]]


def test_a_boundary_of_two_squares_with_a_hole_keeps_196_cells(session, layer, square, tmp_path):
    boundary = layer([[box(0, 0, 10, 10), box(4, 4, 6, 6)], [box(20, 0, 30, 10)]])
    ran = session.run("probe", **square, BOUNDARY=boundary, CELL_SIZE=1, OUTPUT=tmp_path / "p.tif")
    filled = np.isfinite(session.raster(tmp_path / "p.tif").bands["east"])
    assert (filled.shape, filled.sum()) == ((10, 30), 196)
    assert not filled[4:6, 4:6].any()
    assert "196 of 300 cells" in ran.notes
    assert "No cell's centre" in session.refusal("probe", **square, BOUNDARY=boundary, EXTENT="11,19,0,10", CELL_SIZE=1)


def test_a_boundary_cuts_every_level_of_turned_blocks(session, layer, tmp_path):
    source = layer([(0, 0, 0), (40, 30, 4)], Cu=[1, 2])
    session.run("blockmodel", INPUT=source, CELL="3 3 2", AZIMUTH=25, OUTPUT=tmp_path / "b.tif")
    where = {"TEMPLATE": tmp_path / "b.tif", "BOUNDARY": layer([[box(5, 5, 30, 12)]])}
    session.run("probe", INPUT=source, VARIABLE="Cu", **where, OUTPUT_POINTS=tmp_path / "p.gpkg")
    centres = Grid.around(Samples([(0, 0, 0), (40, 30, 4)]), (3, 3, 2), 25).coords
    inside = ((centres[:, :2] > (5, 5)) & (centres[:, :2] < (30, 12))).all(axis=1)
    np.testing.assert_allclose(np.squeeze(session.features(tmp_path / "p.gpkg").places), centres[inside])


def test_elevations_come_from_z_or_a_field_and_can_be_ignored(session, layer, tmp_path):
    source = {"INPUT": layer([(0, 0, 100), (10, 10, 110)], Cu=[1, 2], RL=[50, 55], Flat=[7, 7]), "VARIABLE": "Cu"}
    session.call("write_raster", tmp_path / "t.tif", [[0]], (0, 10, 0, 10, 0, -10), 32633)
    for settings, levels, note in [
        ({}, [" z=102.5", " z=107.5"], "in 3D, with elevations from their Z"),
        ({"Z_FIELD": "RL"}, [" z=52.5"], "elevations from 'RL'"),
        ({"Z_FIELD": "Flat"}, [""], "do not vary"),
        ({"USE_Z": False, "ELEVATION": "3"}, [""], "ELEVATION is unused"),
        ({"ELEVATION": "104", "CELL_SIZE": "5 5"}, [" z=104"], "in 3D"),
        ({"ELEVATION": "90 100", "TEMPLATE": tmp_path / "t.tif"}, [" z=92.5", " z=97.5"], "repeated on 2 levels"),
    ]:
        assert note in session.run("probe", **source, **{"CELL_SIZE": 5, **settings}, OUTPUT=tmp_path / "p.tif").notes
        bands = session.raster(tmp_path / "p.tif").bands
        assert [title.removeprefix("east") for title in bands if title.startswith("east")] == levels


def test_multipoints_nulls_and_missing_geometries_are_noted(session, layer, square, tmp_path):
    untidy = layer([(0, 0), [(10, 0), (0, 10)], (10, 10), None, (5, 5)], Cu=[1.0, 5.0, 4.0, 9.0, None])
    tidy = layer([(0, 0), (10, 0), (0, 10), (10, 10)], Cu=[1.0, 5.0, 5.0, 4.0])
    targets = layer([(2, 3), None], Name=["a", None], Day=["2020-02-03", None], cu_estimate=[7, 8], fid=[1, 2])
    krige = {"VARIABLE": "Cu", "MODEL": "4 spherical(20)", "TARGETS": targets}
    session.run("krige", INPUT=tidy, **krige, OUTPUT_POINTS=tmp_path / "tidy.gpkg")
    notes = session.run("krige", INPUT=untidy, **krige, OUTPUT_POINTS=tmp_path / "untidy.gpkg").notes
    found = session.features(tmp_path / "untidy.gpkg").columns
    assert found == session.features(tmp_path / "tidy.gpkg").columns
    assert (found["Name"], found["Day"], found["cu_estimate_input"]) == (["a", None], ["2020-02-03", None], [7, 8])
    assert [value is None for value in found["Cu_estimate"]] == [False, True]
    assert "1 multipoint" in notes
    assert "1 blank, 1 without coordinates" in notes


def test_target_points_give_points_where_the_dialog_offers_a_raster(session, layer, square, tmp_path):
    targets = {**square, "TARGETS": layer([(1, 2), (3, 4)])}
    assert session.run("probe", **targets, OUTPUT="TEMPORARY_OUTPUT", load=True).layers["east at points"]["rows"] == 2
    assert "OUTPUT_POINTS" in session.refusal("probe", **targets, OUTPUT=tmp_path / "p.tif")


def test_samples_count_by_the_lengths_in_their_fields(session, layer, tmp_path):
    samples = layer([(0, 0), (10, 0), (0, 10), (10, 10)], Cu=[9.0, 1.0, 1.0, 1.0], length=[0.5, 2.0, 2.0, 2.0])
    session.run("krige", INPUT=samples, VARIABLE="Cu", MODEL="12 nugget", CELL_SIZE=4, OUTPUT=tmp_path / "k.tif")
    assert np.median(session.columns(tmp_path / "k.tif")["Cu_estimate"]) == pytest.approx(10.5 / 6.5, rel=1e-4)
