"""What a filter takes over from the filters before it."""

import json

import numpy as np
import pytest
import pyvista

from orecast import Grid, Samples, filters, tools

MODEL = "0.1 nugget + 0.9 spherical(60, 40, 10)"


@pytest.fixture
def grid(samples):
    return Grid.around(samples, 25)


def model_and_notes(step, samples, targets):
    step.apply(samples, targets)
    return step.GetModelUsed(), step.GetNotes()


def test_a_model_travels_with_the_samples_past_a_fit_of_another_variable(samples, grid):
    fit = filters.Variogram(variable="Cu")
    fitted = filters.Variogram(variable="Zn", model="1 nugget").apply(fit.apply(samples))
    krige = filters.Krige(variable="Cu")
    output = krige.apply(fitted, grid)
    expected = tools.Krige(variable="Cu", model=fit.GetModelUsed()).run(samples, grid)
    np.testing.assert_array_equal(output["Cu_estimate"], expected.arrays["Cu_estimate"])
    assert f"The model from Variogram upstream, {fit.GetModelUsed()}, is used." in krige.GetNotes()
    record = json.loads(output.field_data["orecast_provenance"][0])
    assert [step["parameters"]["variable"] for step in record["earlier"]] == ["Zn", "Cu"]


def test_a_model_travels_with_the_targets_unless_the_samples_are_others(samples, grid):
    kriged = filters.Krige(variable="Cu", model=MODEL).apply(samples, grid)
    reversed_rows = Samples(samples.coords[::-1], {"Cu": samples["Cu"][::-1]})
    assert model_and_notes(filters.Krige(variable="Cu"), reversed_rows, kriged)[0] == MODEL
    in_ppm = Samples(samples.coords, {"Cu": samples["Cu"] * 1e4})
    model, notes = model_and_notes(filters.Krige(variable="Cu"), in_ppm, kriged)
    assert model != MODEL
    assert "not used: it is for other samples" in notes


def test_a_model_that_comes_with_fewer_samples_is_used_with_a_warning(samples, grid):
    fit = filters.Variogram(variable="Cu", model=MODEL)
    fewer = fit.apply(samples).threshold(1.5, scalars="Cu")
    model, notes = model_and_notes(filters.Krige(variable="Cu"), fewer, grid)
    assert model == fit.GetModelUsed()
    assert "the samples have changed" in notes


def test_a_model_of_another_variable_or_transform_is_not_used_nor_is_a_given_one_replaced(samples, grid):
    fitted = filters.Variogram(variable="Cu", transform="none", model=MODEL).apply(samples)
    model, notes = model_and_notes(filters.SGSSimulate(variable="Cu", realizations=1), fitted, grid)
    assert model != MODEL
    assert "for the transform none, not normal-score" in notes
    for values in ({"variable": "Zn"}, {"variable": "Cu", "model": "1 cubic(30)"}):
        model, notes = model_and_notes(filters.Krige(**values), fitted, grid)
        assert model != MODEL
        assert "upstream" not in notes


def test_steering_the_fit_asks_for_a_new_one(samples):
    given = filters.Variogram(variable="Cu", model=MODEL).apply(samples)
    assert "exponential" in model_and_notes(filters.Variogram(variable="Cu", shape="exponential"), given, None)[0]


def test_a_new_simulation_removes_all_of_the_old_one_and_nothing_else(samples, grid):
    old = filters.SGSSimulate(variable="Cu", model=MODEL, realizations=12, cutoffs=[2]).apply(samples, grid)
    old = filters.SGSSimulate(variable="Zn", model=MODEL, realizations=3).apply(samples, old)
    step = filters.SGSSimulate(variable="Cu", model=MODEL, realizations=2)
    new = step.apply(samples, old)
    gone = set(old.cell_data) - set(new.cell_data)
    assert gone == {"Cu_above_2", *(f"Cu_realization_{k}" for k in range(3, 13))}
    assert "earlier SGSSimulate run" in step.GetNotes()


def test_a_residuals_model_travels_through_the_trend_to_a_simulation_under_it(samples, grid):
    fitted = filters.ErrorCurveFit(variable="Cu", model=MODEL, method="manual", nodes=50, shells=3).apply(samples)
    split = filters.TrendDecompose(variable="Cu")
    split.SetInputDataObject(0, fitted)
    trend = split.apply(fitted, grid)
    split.Update()
    expected = tools.TrendDecompose(variable="Cu", model=MODEL).run(samples, grid).sample_arrays["Cu_residual"]
    np.testing.assert_array_equal(pyvista.wrap(split.GetOutputDataObject(1))["Cu_residual"], expected)
    model, notes = model_and_notes(filters.SGSSimulate(variable="Cu", trend=True, realizations=2), samples, trend)
    assert model == MODEL and "from TrendDecompose upstream" in notes
    assert "is not used" in model_and_notes(filters.SGSSimulate(variable="Cu", realizations=2), samples, trend)[1]
    check = filters.CrossValidate(variable="Cu", trend=True, realizations=2, folds=2)
    check.apply(fitted)
    assert check.result.tool.model == MODEL


def test_kriging_is_cross_validated_by_name_or_from_its_output(samples, grid):
    settings = {"variable": "Cu", "model": MODEL}
    expected = tools.CrossValidate(method="Krige", **settings).run(samples).sample_arrays["Cu_estimate"]
    named, chained = filters.CrossValidate(method="Krige", **settings), filters.CrossValidate()
    named.apply(samples)
    chained.apply(samples, filters.Krige(**settings).apply(samples, grid))
    for check in (named, chained):
        np.testing.assert_array_equal(check.result.sample_arrays["Cu_estimate"], expected)
