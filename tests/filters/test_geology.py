"""Drill holes, wireframes, rock types and stores in a pipeline."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal

from every_tool import ROCK, furnished
from orecast import Grid, InputError, Samples, filters, read_samples, tools
from orecast.io.vtk.data import samples_from_vtk, samples_to_vtk
from orecast.io.vtk.grids import grid_to_vtk
from orecast.io.vtk.tables import table_to_vtk

MODEL = "1 spherical(60)"
COLLARS = {"BHID": ["A", "B"], "X": [512000.0, 512050.0], "Y": [7012000.0] * 2, "Z": [100.0] * 2}
SURVEYS = {"BHID": ["A", "A", "B"], "AT": [0.0, 20.0, 0.0], "AZ": [90.0, 90.0, 0.0], "DIP": [-90.0, -30.0, -90.0]}
ASSAYS = {"BHID": ["A", "A", "B"], "FROM": [0.0, 10.0, 0.0], "TO": [10.0, 20.0, 10.0], "Cu": [1.0, 3.0, 5.0]}


def drill_holes(**settings):
    step = filters.DrillHoles(length=10, **settings)
    for name, table in (("samples", COLLARS), ("intervals", ASSAYS), ("surveys", SURVEYS)):
        step.SetInputDataObject(step.input_names().index(name), table_to_vtk(table))
    step.Update()
    assert not step.GetLastError() and "replaces" not in step.GetNotes()
    return step


def test_composites_are_lines_whose_samples_lie_on_the_arc_and_not_on_its_chords(tmp_path):
    lines = pyvista.wrap(drill_holes(save_as=tmp_path / "holes.vtp").GetOutputDataObject(0))
    # Hole A turns by 60 degrees in 20 m.
    radius, turned = 60 / np.pi, np.radians([0, 15, 30, 30, 45, 60])
    arc = np.c_[512000 + radius * (1 - np.cos(turned)), np.full(6, 7012000), 100 - radius * np.sin(turned)]
    assert lines.n_lines == 3
    assert_allclose(lines.points[:6], arc, rtol=0, atol=1e-6)
    for samples in (samples_from_vtk(lines), read_samples(tmp_path / "holes.vtp")):
        assert_allclose(samples.coords[:2], arc[1::3], rtol=0, atol=1e-6)
        assert (samples["Cu"].tolist(), samples.holes.tolist()) == ([1, 3, 5], ["A", "A", "B"])
    assert_allclose(samples_from_vtk(lines.threshold(2, scalars="Cu")).coords[0], arc[4], rtol=0, atol=1e-6)
    assert_allclose(filters.Krige(variable="Cu", model=MODEL).apply(lines, lines)["Cu_estimate"], [1, 3, 5])


def test_only_a_change_in_a_table_composites_again_and_a_missing_one_is_named():
    step = drill_holes()
    first = step.result.arrays
    step.SetInputDataObject(1, table_to_vtk(ASSAYS))
    step.Update()
    assert step.result.arrays is first
    step.SetInputDataObject(1, table_to_vtk(ASSAYS | {"Cu": [2.0, 3.0, 5.0]}))
    step.Update()
    assert step.result.arrays["Cu"].tolist() == [2, 3, 5]
    step.RemoveAllInputConnections(1)
    step.Update()
    assert "intervals is missing" in step.GetLastError()


def test_a_box_keeps_the_blocks_whose_centres_it_holds(samples):
    box = pyvista.Box((512010, 512030, 7012000, 7012040, 300, 310))
    blocks = {"origin": (512000, 7012000, 300), "cell": 10, "shape": (5, 5, 2)}
    for solid in (box, box.delaunay_3d()):
        assert np.isfinite(filters.BlockModel(**blocks).apply(samples, solid=solid)["distance"]).sum() == 2 * 4
    with pytest.raises(InputError, match="no triangles"):
        filters.BlockModel(**blocks).apply(samples, solid=pyvista.Line())


def test_simulated_rock_types_are_domains_by_name_whatever_their_codes(samples):
    samples, grid = furnished(samples), Grid.around(samples, (25, 25, 10))
    step = filters.PGSDomains(variable=ROCK, model=MODEL, realizations=3)
    rocks, array = step.apply(samples, grid), f"{ROCK}_most_probable"
    # Without the first type, these samples would number the others differently.
    fewer = samples._rows(samples[ROCK] != "Argila")
    settings = {"variable": "Cu", "model": MODEL, "domain": ROCK, "domain_array": array}
    estimate = filters.Krige(**settings).apply(fewer, rocks)["Cu_estimate"]
    names = np.array([step.result.categories[array][code] for code in rocks[array]], object)
    assert set(names) == {"Argila", "Minério", "Waste"}
    expected = tools.Krige(**settings | {"domain_array": names}).run(fewer, grid).arrays["Cu_estimate"]
    assert_array_equal(estimate, expected)
    assert_array_equal(np.isnan(estimate), names == "Argila")


def test_a_change_in_the_blocks_domains_runs_the_tool_again(samples):
    samples = Samples(samples.coords, {"Cu": samples["Cu"], "zone": samples["Cu"] > 2})
    blocks = pyvista.wrap(grid_to_vtk(Grid.around(samples, 50)))
    blocks.cell_data["zone"] = np.zeros(blocks.n_cells)
    step = filters.Krige(variable="Cu", model=MODEL, domain="zone")
    low = step.apply(samples, blocks)["Cu_estimate"].copy()
    blocks["zone"][:] = 1
    assert low.mean() < 2 < step.apply(samples, blocks)["Cu_estimate"].mean()


@pytest.mark.parametrize("form", ["arrays", "time-steps"])
def test_realizations_stay_in_their_store_and_reach_the_next_filter(form, samples, tmp_path):
    settings, grid = {"variable": "Cu", "model": MODEL, "realizations": 3}, Grid.around(samples, 25)
    expected = tools.SGSSimulate(**settings).run(samples, grid).realizations["Cu"]
    step = filters.SGSSimulate(
        **settings, store=tmp_path / "run.zarr", realizations_as=form, save_as=tmp_path / "m.vti"
    )
    step.SetInputDataObject(0, samples_to_vtk(samples))
    step.SetInputDataObject(1, grid_to_vtk(grid))
    curve = filters.GradeTonnage(cutoffs=[0], density=1)
    curve.SetInputConnection(step.GetOutputPort())
    curve.UpdateTimeStep(2)
    assert_allclose(curve.result.tables["by_realization"]["metal"], 25**3 * expected.sum(axis=1), rtol=1e-5)
    output = pyvista.wrap(step.GetOutputDataObject(0))
    assert "Cu_realization_1" not in output.array_names + pyvista.read(tmp_path / "m.vti").array_names
    if form == "time-steps":
        assert_array_equal(output["Cu_realization"], expected[1])
