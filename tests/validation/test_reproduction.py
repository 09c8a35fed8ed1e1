import numpy as np
import pytest

from dense import assays_of
from orecast import Grid, Samples
from orecast.validation import reproduction
from orecast.variogram.model import Model


def test_the_variogram_of_lognormal_grades_is_the_closed_form():
    correlation = np.array([1, 0.9, 0.5, 0])
    np.testing.assert_allclose(
        reproduction.grade_variogram(correlation, np.exp), np.e * (np.e - np.exp(correlation)), atol=1e-5
    )


def test_a_weight_of_two_counts_as_a_repeat():
    weighted = reproduction.statistics(np.array([1.0, 4.0, 9.0]), np.array([2.0, 1.0, 1.0]))
    assert weighted["Mean"] == 3.75 and weighted["Standard deviation"] == pytest.approx(np.std([1, 1, 4, 9]))
    assert (weighted["Minimum"], weighted["Maximum"]) == (1, 9)


def test_histograms_keep_the_tails():
    _, sampled, simulated = reproduction.histograms(
        np.arange(500.0), np.full(500, 0.002), np.array([[-9e9, 9e9, 9e9, 9e9]])
    )
    assert sampled.sum() == pytest.approx(100) and simulated[0, [0, -1]].tolist() == [25, 75]


@pytest.mark.parametrize("as_points", [False, True])
def test_a_slope_shows_in_each_direction_as_its_gradient_says(as_points):
    grid, gradient = Grid((100, 200), (2, 2), (30, 30), azimuth=30), np.array([1.0, 0.0])
    field = grid.coords @ gradient
    assays, targets = assays_of(grid.coords[::7], field[::7]), Samples(grid.coords) if as_points else grid
    model = Model.parse("1 spherical(40, 20; 30)")
    checks = reproduction.variogram_checks(assays, np.ones(len(assays)), targets, field[None], model)
    assert [check.samples.direction.name for check in checks] == ["azimuth 30", "azimuth 120"]
    for check, slope in zip(checks, (0.5, np.sqrt(0.75)), strict=True):
        np.testing.assert_allclose(check.gamma[0], (slope * check.distance) ** 2 / 2, rtol=0.25 if as_points else 1e-9)
