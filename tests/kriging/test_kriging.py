import numpy as np
import pytest

from dense import assays_of, kriged, noted, read_table
from orecast import Grid, InputError, Samples, datasets, tools
from orecast.compute.job import Job
from orecast.kriging.estimate import krige
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import SHAPES, Model

WALKER = "22000 nugget + 40000 spherical(30, 25; 166) + 45000 spherical(150, 50; 166)"
DEGREES = {"simple": None, "ordinary": 0, "universal": 1}


def run(coords, values, targets, **options):
    result = tools.Krige(variable="v", **options).run(Samples(coords, {"v": values}), Samples(targets))
    return result.arrays["v_estimate"], result.arrays["v_variance"], result


def linear_trend(coords, values, targets, model):
    assays, model = assays_of(coords, values), Model.parse(model)
    sites = Sites(Samples(targets), assays, Job())
    return krige(assays, sites, model, Search(len(coords), model.anisotropy), Job(), 1, trend_only=True)[0]


@pytest.mark.parametrize("kind", DEGREES)
def test_walker_lake_agrees_with_gstat(test_data, kind):
    gstat, samples = read_table(test_data / "reference" / "walker_kriging.csv"), datasets.walker_lake()
    targets = np.column_stack([gstat["X"], gstat["Y"]])
    estimate, variance, _ = run(
        samples.coords, samples["V"], targets, model=WALKER, kind=kind, mean=278, neighbours=470
    )
    np.testing.assert_allclose(estimate, gstat[f"{kind}_estimate"], rtol=1e-6)
    np.testing.assert_allclose(variance, gstat[f"{kind}_variance"], rtol=1e-6)
    if kind == "universal":
        np.testing.assert_allclose(
            linear_trend(samples.coords, samples["V"], targets, WALKER), gstat["gls_linear_trend"], rtol=1e-6
        )


@pytest.mark.parametrize("neighbours", [30, 8, 9, 10, 11])
@pytest.mark.parametrize("kind", DEGREES)
@pytest.mark.parametrize("shape", SHAPES)
def test_it_equals_a_dense_solve_on_the_nearest(shape, kind, neighbours):
    rng = np.random.default_rng(neighbours)
    coords, values, targets = rng.uniform(0, 100, (30, 3)), rng.normal(size=30), rng.uniform(10, 90, (21, 3))
    model = f"0.1 nugget + 0.5 {shape}(90, 60, 40; 30, -20, 15) + 0.4 exponential(30, 80, 50; 100)"
    search = "1000, 800, 600; 10, 20, 30"
    found = run(coords, values, targets, model=model, kind=kind, mean=0.3, neighbours=neighbours, search=search)
    for target, estimate, variance in zip(targets, *found[:2], strict=True):
        near = np.argsort(Ellipsoid.parse(search).distance(coords - target))[:neighbours]
        assert (estimate, variance) == pytest.approx(
            kriged(model, coords[near], values[near], target, DEGREES[kind], 0.3), abs=1e-8
        )


def test_targets_with_different_numbers_of_neighbours_share_a_batch():
    rng = np.random.default_rng(0)
    coords, values, targets = rng.uniform(0, 100, (60, 2)), rng.normal(size=60), rng.uniform(-20, 120, (200, 2))
    model = "0.1 nugget + 0.9 gaussian(50)"
    estimates, _, _ = run(coords, values, targets, model=model, radius=20)
    for target, estimate in zip(targets, estimates, strict=True):
        near = np.linalg.norm(coords - target, axis=1) <= 20
        expected = kriged(model, coords[near], values[near], target)[0] if near.any() else np.nan
        assert estimate == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_a_target_on_a_sample_takes_its_value_despite_the_nugget():
    grid = Grid((5e5, 7e6), (2.5, 2.5), (6, 5), azimuth=37)
    samples = Samples(grid.coords[[3, 11, 28]], {"v": [1.0, 7.0, 2.0]})
    for targets in (grid, Samples(grid.coords)):
        arrays = tools.Krige(variable="v", model="5 nugget + 2 spherical(9)").run(samples, targets).arrays
        assert arrays["v_estimate"][[3, 11, 28]].tolist() == [1, 7, 2]
        assert np.flatnonzero(arrays["v_variance"] == 0).tolist() == [3, 11, 28]


@pytest.mark.parametrize("azimuth", [0, 60])
def test_a_linear_trend_is_reproduced_under_any_anisotropy(azimuth):
    rng = np.random.default_rng(0)
    coords, targets = rng.uniform(0, 100, (50, 2)), rng.uniform(-20, 120, (40, 2))
    model = f"0.1 nugget + 1 spherical(60, 20; {azimuth})"
    estimate, _, _ = run(coords, 2 * coords[:, 0] + 5, targets, model=model, kind="universal")
    np.testing.assert_allclose(estimate, 2 * targets[:, 0] + 5, atol=1e-8)
    np.testing.assert_allclose(linear_trend(coords, 2 * coords[:, 0] + 5, targets, model), estimate, atol=1e-8)


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("kind", DEGREES)
def test_a_gaussian_model_without_nugget_is_regularised_and_stays_tame(kind, noise):
    coords = np.column_stack([np.arange(50.0), np.zeros(50)])
    values = np.sin(coords[:, 0] / 10) + noise * np.random.default_rng(0).normal(size=50)
    targets = np.r_[coords, coords + (0.5, 0), coords * 1.4 + (-10, 8)]
    estimate, variance, result = run(coords, values, targets, model="1 gaussian(500)", kind=kind)
    np.testing.assert_array_equal(estimate[:50], values)
    assert np.abs(estimate - values.mean()).max() < 1.5 * np.ptp(values) and (variance >= 0).all()
    assert noted(result, "Regularised")


def test_one_hole_fixes_a_trend_along_it_but_not_across():
    coords = np.outer(np.arange(20.0), (0.3, 0.1, -0.9))
    targets, model = [(7.5, 2.5, -22.5), (9, -4, -5)], "1 nugget + 30 spherical(15)"
    estimate, _, result = run(coords, np.arange(20.0), targets, model=model, kind="universal")
    assert estimate == pytest.approx([25, kriged(model, coords, np.arange(20.0), targets[1])[0]])
    assert noted(result, "1 target", "ordinary kriging was used")


def test_absurdly_large_systems_are_refused():
    coords = np.random.default_rng(0).uniform(0, 100, (2500, 2))
    with pytest.raises(InputError, match="at most 2,000 neighbours"):
        run(coords, coords[:, 0], [(1, 1)], model="800 spherical(30)", neighbours=10**6)
