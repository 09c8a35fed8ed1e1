import numpy as np
import pytest

from dense import gaussian_field, noted, vertical_holes
from orecast import Samples, tools
from orecast.variogram.model import Model


def fit(truth, coords, seed=0, holes=None, **options):
    samples = Samples(coords, {"v": gaussian_field(truth, coords, seed)}, holes)
    return Model.parse(tools.Variogram(variable="v", **options).run(samples).model)


def angle_between(first, second):
    return np.degrees(np.arccos(min(abs(first @ second), 1)))


def assert_recovers(model, truth, dims, degrees=15):
    true = Model.parse(truth)
    assert model.nugget == pytest.approx(true.nugget, abs=0.13)
    assert model.sill == pytest.approx(true.sill, rel=0.3)
    for axis, length in zip(true.anisotropy.axes[:dims], true.anisotropy.ranges, strict=False):
        lags = np.outer([0.25, 0.5, 1], length * axis)
        np.testing.assert_allclose(model.gamma(lags) / model.sill, true.gamma(lags), atol=0.17)
    assert angle_between(model.anisotropy.axes[0], true.anisotropy.axes[0]) < degrees


@pytest.mark.parametrize("azimuth", [0, 60, 135])
def test_it_finds_an_anisotropy_in_plan(azimuth):
    truth = f"0.2 nugget + 0.8 spherical(100, 40; {azimuth})"
    assert_recovers(fit(truth, np.random.default_rng(azimuth).uniform(0, 600, (1200, 2))), truth, 2)


@pytest.mark.slow
def test_lags_of_2_down_the_holes_and_50_across_give_one_model():
    truth = "0.1 nugget + 0.9 spherical(170, 90, 10; 90)"
    coords, holes = vertical_holes(np.mgrid[:10, :10].reshape(2, -1).T * 50.0, np.arange(22) * 2.0)
    assert_recovers(fit(truth, coords, holes=holes), truth, 3)


@pytest.mark.slow
def test_it_finds_all_three_angles():
    truth = "0.1 nugget + 0.9 spherical(160, 70, 25; 30, -20, 25)"
    coords, holes = vertical_holes(np.random.default_rng(0).uniform(0, 400, (70, 2)), np.arange(32) * 5.0)
    model = fit(truth, coords, holes=holes)
    assert_recovers(model, truth, 3, degrees=20)
    assert angle_between(model.anisotropy.axes[2], Model.parse(truth).anisotropy.axes[2]) < 7


def test_it_nests_a_short_and_a_long_structure():
    model = fit(
        "0.05 nugget + 0.45 spherical(20) + 0.5 spherical(160)", np.random.default_rng(0).uniform(0, 600, (1800, 2))
    )
    short, long = (each.ellipsoid.ranges[0] for each in model.structures)
    assert 10 < short < 40 and 90 < long < 400


def test_scores_get_a_sill_of_one_and_the_shape_asked_for():
    coords = np.random.default_rng(0).uniform(0, 300, (400, 2))
    model = fit("1 nugget + 9 exponential(60)", coords, transform="normal-score", shape="gaussian", structures=2)
    assert model.sill == pytest.approx(1, abs=1e-12)
    assert [each.shape for each in model.structures] == ["gaussian"] * 2


@pytest.mark.parametrize("seed", range(10))
def test_white_noise_gets_a_note_that_the_map_will_be_flat(seed):
    rng = np.random.default_rng(seed)
    result = tools.Krige(variable="v").run(Samples(rng.uniform(0, 100, (25, 2)), {"v": rng.normal(size=25)}))
    assert noted(result, "no more alike than chance", "flat")


@pytest.mark.parametrize("step", [(0, 0, 1), (1, 0, 0), (0.6, 0.3, -0.7)])
def test_one_straight_hole_gives_its_own_range_in_every_direction(step):
    model = fit("0.1 nugget + 0.9 spherical(15)", np.outer(np.arange(500), step))
    assert all(8 < model.reach(axis) < 35 for axis in np.eye(3))


def test_short_holes_with_a_short_range_are_not_taken_for_noise():
    coords, holes = vertical_holes(np.mgrid[:8, :8].reshape(2, -1).T * 15.0, np.arange(5) * 2.0)
    assert all(fit("0.05 nugget + 0.95 spherical(40, 40, 5)", coords, seed, holes).nugget < 0.6 for seed in range(4))


def test_a_trend_is_noted():
    rng = np.random.default_rng(0)
    coords = rng.uniform(0, 100, (300, 2))
    result = tools.Variogram(variable="v").run(Samples(coords, {"v": coords[:, 0] + rng.normal(size=300)}))
    assert noted(result, "suggests a trend")
