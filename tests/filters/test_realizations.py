"""Filters that take the realizations, or the settings, of a simulation upstream."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.vtkFiltersCore import vtkArrayCalculator, vtkThreshold

from orecast import Grid, InputError, filters, read_result, tools
from orecast.io.vtk.data import samples_to_vtk
from orecast.io.vtk.grids import grid_to_vtk

BOTH_WAYS = pytest.mark.parametrize("form", ["arrays", "time-steps"])


def simulation(samples, form, **more):
    """Realization k is k in each of 4 x 3 x 2 blocks of 1,000 cubic metres, whose density is 2 or 3."""
    blocks = pyvista.wrap(grid_to_vtk(Grid((512000, 7012000, 300), 10, (4, 3, 2), azimuth=30)))
    blocks.cell_data["rho"] = np.repeat([2.0, 3.0], 12)
    step = filters.Probe(variable="Cu", realizations_as=form, **more)
    step.SetInputDataObject(0, samples_to_vtk(samples))
    step.SetInputDataObject(1, blocks)
    return step


def after(upstream, step):
    step.SetInputConnection(upstream.GetOutputPort())
    return step


def metal(step):
    step.Update()
    assert not step.GetLastError()
    return pyvista.wrap(step.GetOutputDataObject(1))["metal"]


def threshold(upstream, name, lowest):
    step = after(upstream, vtkThreshold())
    step.SetInputArrayToProcess(0, 0, 0, 1, name)
    step.SetLowerThreshold(lowest)
    return step


def calculated(upstream, name, source):
    step = after(upstream, vtkArrayCalculator())
    step.SetAttributeTypeToCellData()
    step.AddScalarArrayName(source)
    step.SetFunction(f"2 * {source}")
    step.SetResultArrayName(name)
    return step


@BOTH_WAYS
def test_all_realizations_pass_down_a_chain_with_no_second_simulation(form, probe, samples):
    first = simulation(samples, form)
    blocks = after(first, filters.Reblock(cell=20, density="rho", realizations_as=form))
    curve = after(blocks, filters.GradeTonnage(cutoffs=[0], density="rho"))
    assert_allclose(metal(curve), [60_000, 120_000, 180_000])
    made = curve.result.tables, blocks.result.realizations
    if form == "time-steps":
        curve.UpdateTimeStep(3)
        assert blocks.GetTimestepValues() == [1, 2, 3]
        assert_array_equal(pyvista.wrap(blocks.GetOutputDataObject(0))["Cu_realization"], 3)
    assert curve.result.tables is made[0] and blocks.result.realizations is made[1]
    assert len(probe.runs) == 1 and "not reblocked" not in curve.GetNotes()
    first.SetRealizations(2)
    assert_allclose(metal(curve), [60_000, 120_000])


@BOTH_WAYS
def test_filters_in_between_are_honoured(form, probe, samples):
    first = simulation(samples, form)
    dense = calculated(threshold(first, "rho", 2.5), "twice", "rho")
    curve = after(dense, filters.GradeTonnage(cutoffs=[0], density="twice"))
    assert_allclose(metal(curve), [72_000, 144_000, 216_000])
    assert len(probe.runs) == 1


def test_what_changes_with_the_time_step_is_refused(probe, samples):
    first = simulation(samples, "time-steps")
    low = threshold(first, "Cu_realization", 0.5)
    low.SetUpperThreshold(1.5)
    for between, settings, words in (
        (low, {}, "cells change with the time step"),
        (calculated(first, "twice", "Cu_realization"), {"density": "twice"}, "no array 'twice'"),
    ):
        curve = after(between, filters.GradeTonnage(**settings))
        curve.Update()
        assert words in curve.GetLastError()
    one_step = pyvista.wrap(first.GetOutputDataObject(0)).copy(deep=True)
    with pytest.raises(InputError, match="only the realization of one time step"):
        filters.Reblock().apply(one_step)
    with pytest.raises(InputError, match="holds no realizations"):
        filters.GradeTonnage().apply(samples)


def test_a_saved_output_keeps_the_targets_arrays(probe, samples, tmp_path):
    simulation(samples, "time-steps", save_as=tmp_path / "model.vts").Update()
    for source in (pyvista.read(tmp_path / "model.vts"), read_result(tmp_path / "model.vts")):
        table = filters.GradeTonnage(cutoffs=[0], density="rho").apply(source)
        assert_allclose(table["metal_p50"], 120_000)


def test_cross_validation_takes_the_settings_of_a_simulation_on_its_second_port(samples):
    settings = {"variable": "Cu", "model": "1 spherical(60)", "realizations": 5, "neighbours": 6, "decluster": False}
    first, check = filters.SGSSimulate(**settings, cell=50, realizations_as="time-steps"), filters.CrossValidate()
    for step in (first, check):
        step.SetInputDataObject(0, samples_to_vtk(samples))
    check.SetInputConnection(1, first.GetOutputPort())
    check.Update()
    expected = tools.CrossValidate(**settings).run(samples).sample_arrays["Cu_error"]
    assert_array_equal(pyvista.wrap(check.GetOutputDataObject(0))["Cu_error"], expected)
