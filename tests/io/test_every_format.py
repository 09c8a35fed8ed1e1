"""Awkward inputs, in each format that can hold them."""

import pickle
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from orecast import InputError, Samples, read_result, read_samples, read_surface, read_table, read_targets, tools
from orecast.io.reading import TABLE_SUFFIXES
from wireframes import box

TABLES = [".csv", ".txt", ".dat", ".xlsx"]


def written(path, **columns):
    """By programs that are not ours."""
    frame = pd.DataFrame(columns)
    if path.suffix == ".csv":
        frame.to_csv(path, index=False, sep=";", decimal=",", encoding="utf-16")
    elif path.suffix == ".txt":
        frame.to_csv(path, index=False, sep="\t")
    elif path.suffix == ".dat":
        rows = frame.to_csv(index=False, header=False, sep=" ", na_rep="NaN")
        path.write_text("\n".join(["title", str(len(columns)), *columns, rows]))
    elif path.suffix == ".xlsx":
        frame.to_excel(path, index=False)
    elif path.suffix in (".gpkg", ".shp"):
        from pyogrio.raw import write

        shapes = np.array([b"\1\1\0\0\0" + each.tobytes() for each in frame[["x", "y"]].to_numpy()], object)
        write(path, shapes, [columns["v"]], ["v"], geometry_type="Point", crs="EPSG:32633")
    else:
        points = pv.PolyData(np.c_[frame[["x", "y"]], np.zeros(len(frame))])
        points.point_data["v"] = columns["v"]
        points.save(path)
    return path


@pytest.mark.parametrize("suffix", [*TABLES, ".gpkg", ".shp", ".vtp", ".vtk"])
def test_blank_infinite_and_coded_values_leave_the_result_of_the_others(tmp_path, suffix):
    x, y, v = np.random.default_rng(0).uniform(1, 50, (3, 100)).round(2)
    v[:4] = np.nan, np.inf, np.nan, -999
    targets, krige = Samples([[1, 1], [20, 30]]), tools.Krige(variable="v", model="1 spherical(30)")
    result = krige.run(read_samples(written(tmp_path / f"a{suffix}", x=x, y=y, v=v)), targets)
    clean = krige.run(Samples(np.c_[x, y][4:], {"v": v[4:]}), targets)
    assert_allclose(result.arrays["v_estimate"], clean.arrays["v_estimate"], rtol=1e-12)
    assert any("4 left out" in note for note in result.notes)


@pytest.mark.parametrize("suffix", TABLES)
def test_one_survey_places_a_hole_and_blank_angles_are_named(tmp_path, suffix):
    holes = ["A", "B"]
    collars = written(tmp_path / f"c{suffix}", hole=holes, x=[0, 50], y=[0, 0], z=[100, 100])
    surveys = written(tmp_path / f"s{suffix}", hole=holes, depth=[0, 0], azimuth=[90, np.nan], dip=[-60, np.nan])
    assays = written(tmp_path / f"a{suffix}", hole=holes, top=[9.5, 9.5], bottom=[10.5, 10.5], Cu=[1.5, 2])
    result = tools.DrillHoles().run(read_samples(collars), surveys=read_table(surveys), intervals=read_table(assays))
    assert_allclose(result.targets.coords, [[5, 0, 91.340]], atol=5e-4)
    assert any("'B'" in note for note in result.notes)


@pytest.mark.parametrize("suffix", TABLES)
def test_a_turned_model_is_read_with_its_centres(tmp_path, suffix):
    z, across, along = (np.indices((4, 3, 2)).reshape(3, -1) + 0.5) * 5
    centres, sizes = np.c_[1000 + across, 2000 - along, z], dict.fromkeys(("DX", "DY", "DZ"), 5)
    path = written(tmp_path / f"a{suffix}", **dict(zip("XYZ", centres.T, strict=True)), v=centres[:, 1], **sizes)
    grid = read_targets(path)
    assert_allclose(grid.coords[grid.rows], centres, rtol=0, atol=1e-9)
    assert_allclose(grid.arrays["v"], grid.coords[:, 1], rtol=0, atol=1e-9)


@pytest.mark.parametrize("suffix", [".stl", ".obj", ".ply", ".vtu"])
def test_two_boxes_with_a_cavity_hold_196_cells(tmp_path, suffix):
    parts = box((0, 0, -2), (10, 10, 2)), box((20, 0, -2), (30, 10, 2)), box((4, 4, -1), (6, 6, 1))
    faces = np.concatenate([parts[0].triangles, parts[1].triangles + 8, parts[2].triangles[:, ::-1] + 16])
    points, path = np.concatenate([each.points for each in parts]), tmp_path / f"ore{suffix}"
    meshio.write_points_cells(path, points, [("triangle", faces.astype(np.int32))])
    blocks = tools.BlockModel(origin=(0, 0), cell=1, shape=(30, 10)).run(Samples([[0, 0]]), solid=read_surface(path))
    x, y = blocks.targets.coords.T
    assert_array_equal(blocks.targets.mask, (np.abs(x - 15) > 5) & (np.maximum(np.abs(x - 5), np.abs(y - 5)) > 1))
    assert blocks.targets.mask.sum() == 196


def test_no_reader_opens_a_pickle_under_any_name(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "opened",)

    others = (".pkl", ".pickle", ".npy", ".vtp", ".vtk", ".vti", ".stl", ".obj", ".ply", ".msh", ".gpkg", ".tif")
    for suffix in (*TABLE_SUFFIXES, *others):
        (path := tmp_path / f"a{suffix}").write_bytes(pickle.dumps(Marker()))
        for read in (read_table, read_samples, read_targets, read_result, read_surface):
            with pytest.raises(InputError):
                read(path)
    assert not (tmp_path / "opened").exists()
