"""Runs inside pvpython, in a scratch folder: surfaces and domains from the holes."""

import sys
from pathlib import Path

import numpy as np
from panel import load, output, run_checks, values
from paraview import simple
from vtkmodules.util.numpy_support import vtk_to_numpy

load(sys.argv[1])
simple.Delete(simple.OrecastSetUp())  # the first proxy makes the package importable

from orecast import read_samples, tools  # noqa: E402


def check_surfaces_from_the_holes_are_meshes_that_cut_blocks():
    hole, step = np.divmod(np.arange(128), 8)
    coords = np.c_[hole % 4 * 30.0, hole // 4 * 30.0, hole % 3 - 2.0 * step] + (512000.25, 7012000.25, 300)
    rows = np.c_[coords, (step > 1) & (step < 4 + hole % 2), hole]
    np.savetxt("rows.csv", rows, "%.17g", ",", header="X,Y,Z,Cu,BHID", comments="")
    samples = simple.OrecastSamplesReader(FileName=str(Path("rows.csv").resolve()))
    marked = simple.GradeDomain(samples, Variable="Cu")
    marked.UpdatePipeline()
    unit, ground = simple.UnitSurfaces(marked, Variable="Cu_domain"), simple.GroundSurface(samples)
    source = tools.GradeDomain(variable="Cu").run(read_samples("rows.csv"))
    expected = tools.UnitSurfaces(variable="Cu_domain").run(source).surfaces
    for port, surface in enumerate(expected.values()):
        assert output(unit, port).GetNumberOfPolys() == len(surface.triangles)
        np.testing.assert_array_equal(vtk_to_numpy(output(unit, port).GetPoints().GetData()), surface.points)
    blocks = simple.BlockModel(samples, Cell="10 10 1", Solid=unit, Topography=ground)
    kept = tools.BlockModel(cell=(10, 10, 1)).run(source, solid=expected["solid"])
    np.testing.assert_array_equal(values(output(blocks), "distance"), kept.arrays["distance"])
    assert simple.Show(unit).Representation == "Surface"

    blocks = simple.BlockModel(samples, Cell="15 15 5")
    shares = simple.UnitSimulate(marked, Targets=blocks, Variable="Cu_domain", Realizations=4)
    grades = simple.Krige(samples, Targets=blocks, Variable="Cu", Model="1 spherical(60)")
    tonnage = simple.GradeTonnage(grades, UnitShares=shares, Cutoffs="-9")
    np.testing.assert_allclose(values(output(tonnage), "tonnes_p90"), values(output(shares, 1), "volume_p90"), 1e-6)


run_checks(dict(globals()))
