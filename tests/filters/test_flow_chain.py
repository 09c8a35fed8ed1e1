"""Scores that are simulated one by one and transformed back, down a pipeline."""

import numpy as np
import pytest
import pyvista
from numpy.testing import assert_allclose, assert_array_equal
from vtkmodules.vtkFiltersCore import vtkThreshold

from orecast import Grid, InputError, filters, read_result, tools
from orecast.io.vtk.data import samples_to_vtk
from orecast.io.vtk.grids import grid_to_vtk

PARTS = ("Cu", "Zn")
SETTINGS = {"model": "1 spherical(60)", "transform": "none", "decluster": False, "realizations": 4}


@pytest.fixture
def grid(samples):
    return Grid.around(samples, (25, 25, 10))


@pytest.fixture
def expected(samples, grid):
    scores, model = tools.FlowAnamorphosis(variables=PARTS).run(samples), grid
    for name in ("score_1", "score_2"):
        model = tools.SGSSimulate(variable=name, **SETTINGS).run(scores, model)
    return tools.FlowAnamorphosis(inverse=True).run(scores, model).realizations


def joined(step, *sources):
    for port, source in enumerate(sources):
        if hasattr(source, "GetOutputPort"):
            step.SetInputConnection(port, source.GetOutputPort())
        else:
            step.SetInputDataObject(port, source)
    return step


def chain(samples, grid, forms, **last):
    scores = joined(filters.FlowAnamorphosis(variables=PARTS), samples_to_vtk(samples))
    blocks = pyvista.wrap(grid_to_vtk(grid, as_points=True))
    blocks.cell_data["row"] = np.arange(len(grid))
    first = joined(filters.SGSSimulate(variable="score_1", **SETTINGS, realizations_as=forms[0]), scores, blocks)
    second = filters.SGSSimulate(variable="score_2", **SETTINGS | last, realizations_as=forms[1])
    return scores, first, joined(second, scores, first)


def inverse(samples, targets, **settings):
    """On the raw samples, so that only the targets can bring the transform."""
    step = joined(filters.FlowAnamorphosis(inverse=True, **settings), samples_to_vtk(samples), targets)
    step.Update()
    return step


@pytest.mark.parametrize("forms", [("arrays",) * 2, ("time-steps",) * 2, ("time-steps", "arrays")])
def test_all_realizations_of_all_scores_reach_the_inverse(forms, samples, grid, expected):
    _, first, second = chain(samples, grid, forms)
    back = inverse(samples, second, realizations_as="time-steps")
    assert not back.GetLastError() and back.GetTimestepValues() == [1, 2, 3, 4]
    made = [step.result.realizations for step in (first, second, back)]
    for time in (3, 1):
        back.UpdateTimeStep(time)
        output = pyvista.wrap(back.GetOutputDataObject(0))
        for part in PARTS:
            assert_array_equal(output[f"{part}_realization"], expected[part][time - 1])
    assert all(step.result.realizations is each for step, each in zip((first, second, back), made, strict=True))
    assert not [name for name in output.array_names if name.startswith("score") and "realization" in name]
    curve = joined(filters.GradeTonnage(variable="Zn", cutoffs=[0], density=1), back)
    curve.Update()
    assert_allclose(curve.result.tables["by_realization"]["metal"], 6250 * expected["Zn"].sum(axis=1), rtol=1e-5)


@pytest.mark.parametrize("form", ["arrays", "time-steps"])
def test_a_threshold_before_the_inverse_keeps_each_block_with_its_own_scores(form, samples, grid, expected):
    some = joined(vtkThreshold(), chain(samples, grid, (form, form))[2])
    some.SetInputArrayToProcess(0, 0, 0, 1, "row")
    some.SetLowerThreshold(7)
    output = pyvista.wrap(inverse(samples, some).GetOutputDataObject(0))
    assert_allclose([output[f"Cu_realization_{k}"] for k in (1, 2, 3, 4)], expected["Cu"][:, 7:], rtol=1e-5)


def test_time_steps_do_not_hide_that_a_score_has_fewer_realizations(samples, grid):
    second = chain(samples, grid, ("time-steps",) * 2, realizations=6)[2]
    some = joined(vtkThreshold(), second)
    some.SetInputArrayToProcess(0, 0, 0, 1, "row")
    for targets in (second, some):
        assert "different numbers of realizations" in inverse(samples, targets).GetLastError()


def test_a_saved_step_holds_the_transform_and_the_earlier_scores(samples, grid, expected, tmp_path):
    chain(samples, grid, ("time-steps",) * 2, save_as=tmp_path / "scores.vti")[2].Update()
    assert list(read_result(tmp_path / "scores.vti").realizations) == ["score_1", "score_2"]
    output = filters.FlowAnamorphosis(inverse=True).apply(samples, pyvista.read(tmp_path / "scores.vti"))
    assert_array_equal(output["Cu_realization_4"], expected["Cu"][3])
    forward = filters.FlowAnamorphosis(fitted=tmp_path / "scores.vti").apply(samples)
    scores = tools.FlowAnamorphosis(variables=PARTS).run(samples).sample_arrays
    assert_allclose(forward["score_2"], scores["score_2"], atol=0.02)


def test_scores_of_another_transform_are_not_mixed_in(samples, grid):
    scores = [filters.FlowAnamorphosis(variables=PARTS, sigma0=each).apply(samples) for each in (0.1, 0.3)]
    first = filters.SGSSimulate(variable="score_1", **SETTINGS).apply(scores[0], grid)
    step = filters.SGSSimulate(variable="score_2", **SETTINGS)
    second = step.apply(scores[1], first)
    assert "another fitted transform" in step.GetNotes()
    with pytest.raises(InputError, match="no realizations of score_1"):
        filters.FlowAnamorphosis(inverse=True).apply(samples, second)
    with pytest.raises(InputError, match="no scores to transform"):
        filters.FlowAnamorphosis(inverse=True).apply(scores[0])
