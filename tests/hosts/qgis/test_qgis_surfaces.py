"""Surfaces and domains from the holes give the numbers of the Python tools."""

import numpy as np
import pytest

from orecast import read_surface, tools, write_result
from orecast.spatial.meshing import as_raster
from seams import Seam

pytestmark = pytest.mark.slow


def layer_of(samples, folder):
    samples.crs = "EPSG:32633"
    write_result(tools.Calculate(formulas="one = 1").run(samples), folder / "holes.gpkg")
    return {"INPUT": folder / "holes.gpkg"}


def test_from_grades_to_surfaces_and_tonnes(session, tmp_path):
    samples = Seam().drilled(4)
    holes, files = layer_of(samples, tmp_path), tmp_path.joinpath
    session.run("gradedomain", **holes, VARIABLE="Au", CUTOFF=0.5, MIN_THICKNESS=0, OUTPUT=files("marked.gpkg"))
    marked = {"INPUT": files("marked.gpkg"), "VARIABLE": "Au_domain"}
    session.run("unitsurfaces", **marked, OUTPUT=files("top.tif"), OUTPUT_SOLID_MESH=files("solid.obj"))
    expected = tools.UnitSurfaces(variable="rock").run(samples).surfaces
    np.testing.assert_allclose(read_surface(files("solid.obj")).points, expected["solid"].points, atol=1e-6)
    np.testing.assert_allclose(session.columns(files("top.tif"))["top"], as_raster(expected["top"])[1], atol=1e-4)

    session.dialog("groundsurface", **holes, OUTPUT=files("ground.tif"), OUTPUT_REPORT=None)
    blocks = {"CELL_SIZE": "50 50 10"}
    session.run("blockmodel", **holes, CELL="50 50 10", TOPOGRAPHY=files("ground.tif"), OUTPUT=files("blocks.tif"))
    session.run("unitsimulate", **marked, **blocks, REALIZATIONS=4, OUTPUT_REALIZATIONS=files("unit.tif"))
    session.run("krige", **holes, **blocks, VARIABLE="Au", MODEL="1 spherical(99)", OUTPUT=files("grades.tif"))
    tonnage = {"UNIT_SHARES": files("unit.tif"), "CUTOFFS": "-9", "OUTPUT": files("tonnes.gpkg")}
    session.run("gradetonnage", INPUT=files("grades.tif"), **tonnage)
    shares = [each for name, each in session.columns(files("unit.tif")).items() if "realization" in name]
    assert session.columns(files("tonnes.gpkg"))["tonnes_mean"][0] == pytest.approx(25000 * np.sum(shares) / 4, 1e-5)


def test_a_steep_surface_has_a_mesh_and_no_raster(session, tmp_path):
    holes = layer_of(Seam(dip=80).drilled(4), tmp_path)
    session.run("unitsurfaces", **holes, VARIABLE="rock", OUTPUT=tmp_path / "t.tif", OUTPUT_TOP_MESH=tmp_path / "t.ply")
    assert np.ptp(read_surface(tmp_path / "t.ply").points[:, 2]) > 400 and not (tmp_path / "t.tif").exists()
