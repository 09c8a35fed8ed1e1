"""The fan of variograms is as wide as the holes leave the model uncertain."""

import numpy as np
import pytest

from dense import assays_of, gaussian_field, vertical_holes
from orecast.compute.job import Job
from orecast.fitting.departure import departures
from orecast.fitting.drilling import Drilling
from orecast.fitting.fan import model_fan
from orecast.variogram.model import Model

EAST, DOWN, SHARES = np.array([1.0, 0, 0]), np.array([0, 0, 1.0]), (np.arange(8) + 0.5) / 8


def holes_in(model, side, spacing, depth=20, seed=0):
    collars = np.random.default_rng(seed).uniform(-0.2, 0.2, (side**2, 2)) + np.argwhere(np.ones((side, side)))
    coords, holes = vertical_holes(collars * spacing, np.arange(depth, dtype=float))
    assays = assays_of(coords, gaussian_field(model, coords, seed), holes)
    return Drilling(assays, Job()), assays.values


def reaches(model, side, spacing, direction):
    drilling, values = holes_in(model, side, spacing)
    return np.array([each.reach(direction) for each in model_fan(drilling, values, Model.parse(model), 8, 1, Job())])


def test_holes_that_cannot_see_the_range_give_short_and_long_ones():
    model = "0.1 nugget + 0.9 spherical(15, 15, 6)"
    across, along = reaches(model, 3, 100, EAST), reaches(model, 3, 100, DOWN)
    assert across.min() < 40 and across.max() > 100
    assert along.max() < 2.5 * along.min()


def test_close_holes_narrow_the_fan():
    model = "0.1 nugget + 0.9 spherical(60, 60, 6)"
    close, far = (np.log(reaches(model, *drilling, EAST)) for drilling in ((8, 15), (3, 100)))
    assert close.std() < 0.6 * far.std()
    assert close.min() < np.log(60) < close.max()


@pytest.mark.parametrize("model", ["0.3 nugget + 1.7 exponential(80, 40, 6; 30, -20, 10)", "2 nugget"])
def test_every_model_keeps_the_sill_and_is_its_own_text(model):
    drilling, values = holes_in(model, 4, 30)
    for each in model_fan(drilling, values, Model.parse(model), 8, 1, Job(), np.exp(values)):
        assert each.sill == pytest.approx(2, rel=1e-4)
        assert each.gamma(10 * EAST) == pytest.approx(Model.parse(str(each)).gamma(10 * EAST))


def test_sharp_edges_are_more_continuous_than_the_scores_and_gaussian_grades_are_not():
    drilling, smooth = holes_in("1 spherical(40, 40, 12)", 6, 50, 40)
    noise, model = (
        np.random.default_rng(1).normal(size=len(smooth)),
        Model.parse("0.4 nugget + 0.6 spherical(40, 40, 12)"),
    )
    lenses = departures(drilling, np.where(smooth > 0.3, 3, 0.2) * np.exp(0.3 * noise), model, SHARES)
    gaussian = departures(drilling, np.exp(0.6**0.5 * smooth + 0.4**0.5 * noise), model, SHARES)
    of_lenses, of_gaussian = (
        [each.of(model).gamma(DOWN) / model.gamma(DOWN) for each in fan] for fan in (lenses, gaussian)
    )
    assert np.median(of_lenses) < 0.7
    assert np.median(of_gaussian) == pytest.approx(1, abs=0.05)
