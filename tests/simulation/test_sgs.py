import numpy as np
import pytest
from scipy import stats

from dense import assays_of, covariance, drilled, noted
from orecast import Grid, Samples, tools
from orecast.compute.job import Job
from orecast.simulation.driver import Request, simulate
from orecast.simulation.grades import FromStandardised
from orecast.simulation.path import multiscale_path
from orecast.simulation.plan import OneVariable
from orecast.simulation.sgs import SequentialGaussian
from orecast.simulation.summaries import GradeSummaries
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

FAR = Samples([[-1e5, 0], [-2e5, 0]], {"v": [-1, 1]})
MODEL = "0.1 nugget + 0.9 spherical(90, 50, 8; 30)"


def unconditional(model, grid, **options):
    tool = tools.SGSSimulate(variable="v", model=model, transform="none", **options)
    return tool.run(FAR, grid).realizations["v"].astype(float)


@pytest.mark.parametrize("paths", [1, 3])
@pytest.mark.parametrize("on_grid", [True, False])
def test_mean_and_covariance_are_those_of_simple_kriging(on_grid, paths):
    rng, count = np.random.default_rng(0), 40_000
    coords, values = rng.uniform(0, 40, (9, 2)), rng.normal(10, 2, 9)
    model = "0.5 nugget + 2 spherical(40, 20; 60) + 1.5 exponential(25)"
    targets = Grid((0, 0), (8, 8), (5, 4), azimuth=10) if on_grid else Samples(rng.uniform(0, 40, (20, 2)))
    tool = tools.SGSSimulate(
        variable="v", model=model, transform="none", mean=9, neighbours=99, realizations=count, paths=paths
    )
    draws = tool.run(Samples(coords, {"v": values}), targets).realizations["v"].astype(float)
    between = covariance(model, coords, targets.coords)
    weights = np.linalg.solve(covariance(model, coords, coords), between)
    expected = covariance(model, targets.coords, targets.coords) - weights.T @ between
    spread = np.sqrt(np.diag(expected))
    assert np.abs((draws.mean(axis=0) - 9 - weights.T @ (values - 9)) / spread).max() < 4.5 / np.sqrt(count)
    assert np.abs((np.cov(draws.T) - expected) / np.outer(spread, spread)).max() < 6 / np.sqrt(count)


def test_the_noise_is_normal_and_independent():
    draws = unconditional("1 nugget", Grid((0, 0), 1, (50, 40)), realizations=1000)
    flat = draws.ravel()
    assert stats.kstest(flat, "norm").pvalue > 0.001
    assert stats.binomtest(int(np.sum(np.abs(flat) > 4)), flat.size, 2 * stats.norm.sf(4)).pvalue > 0.001
    for series in (draws, draws.T, draws**2, draws.T**2):
        correlations = np.corrcoef(series)[np.triu_indices(len(series), 1)] * np.sqrt(series.shape[1])
        assert abs(correlations.mean()) < 0.01 and correlations.std() == pytest.approx(1, abs=0.01)
        assert np.abs(correlations).max() < 7.5


def test_seeds_share_no_realization():
    first, second = (unconditional("1 nugget", Grid((0, 0), 1, (50, 40)), seed=seed) for seed in (1, 2))
    assert np.abs(first @ second.T / 2000).max() < 0.12


def test_the_variogram_is_reproduced_along_both_axes():
    model = "0.1 nugget + 0.9 spherical(30, 15; 20)"
    fields = unconditional(model, Grid((0, 0), 1, (120, 120)), realizations=48).reshape(-1, 120, 120)
    for lag in (1, 3, 8, 15, 40):
        east, north = fields[:, :, lag:] - fields[:, :, :-lag], fields[:, lag:] - fields[:, :-lag]
        expected = Model.parse(model).gamma(lag * np.eye(3)[:2])
        np.testing.assert_allclose([np.mean(east**2) / 2, np.mean(north**2) / 2], expected, rtol=0.06)


def test_skewed_grades_with_zeros_keep_their_histogram():
    samples = drilled(holes=60)
    tool = tools.SGSSimulate(variable="v", model=MODEL, decluster=False)
    draws = tool.run(samples, Grid((1000, 0, 0), (40, 40, 4), (20, 20, 10))).realizations["v"]
    assert draws.min() == 0 and draws.max() <= np.float32(samples["v"].max())
    for cutoff in (0, 0.505, 1.005, 3.005):
        assert np.mean(draws > cutoff) == pytest.approx(np.mean(samples["v"] > cutoff), abs=0.01)


def test_samples_are_honoured_and_repeated_targets_agree():
    samples = drilled()
    targets = Samples(np.r_[samples.coords, [[5, 5, 5], [5, 5, 5], [np.nan, 0, 0]]])
    result = tools.SGSSimulate(variable="v", model=MODEL, realizations=20, cutoffs=[samples["v"][0]]).run(
        samples, targets
    )
    draws = result.realizations["v"]
    assert (draws[:, :-3] == samples["v"].astype(np.float32)).all()
    assert not result.arrays["v_variance"][:-3].any()
    assert result.arrays[f"v_above_{samples['v'][0]:g}"][0] == 0
    assert (draws[:, -3] == draws[:, -2]).all() and draws[:, -2].std() > 0
    assert np.isnan(draws[:, -1]).all() and noted(result, "1 target", "coordinates")


@pytest.mark.parametrize("count", [1, 2, 37])
def test_summaries_are_numpys_and_masked_blocks_blank(count):
    samples = drilled()
    grid = Grid.around(samples, (20, 20, 4), azimuth=15)
    grid = grid.with_mask(np.arange(len(grid)) % 3 > 0)
    result = tools.SGSSimulate(variable="v", model=MODEL, realizations=count, cutoffs=(0, 0.5)).run(samples, grid)
    draws = result.realizations["v"].astype(float)
    expected = {"mean": draws.mean(axis=0), "variance": draws.var(axis=0)}
    expected |= {f"p{level}": np.percentile(draws, level, axis=0) for level in (10, 50, 90)}
    expected |= {f"above_{cutoff}": np.where(grid.mask, np.mean(draws > cutoff, axis=0), np.nan) for cutoff in (0, 0.5)}
    assert list(result.arrays) == [f"v_{name}" for name in expected]
    assert (np.isnan(draws) == ~grid.mask).all()
    for name, values in expected.items():
        np.testing.assert_allclose(result.arrays[f"v_{name}"], values, rtol=1e-6, atol=1e-9)


@pytest.mark.parametrize("paths", [1, 3])
def test_batches_do_not_change_the_realizations(paths):
    assays = assays_of([[0, 0], [9, 3], [2, 8]], [-1, 0, 1])
    sites = Sites(Grid((0, 0), 1, (12, 11)), assays, Job())
    method = SequentialGaussian(assays, assays.values, sites, Model.parse("1 spherical(8)"), Search(12), paths, Job())
    back = FromStandardised(0, 1, never_negative=False)
    plan = OneVariable("v", method, back, assays.values)
    whole, parts = (simulate(plan, Request(40, 5, batch=size), GradeSummaries(), Job())[0]["v"] for size in (0, 7))
    np.testing.assert_array_equal(whole, parts)


@pytest.mark.parametrize("count", [0, 1, 2, 7, 1000, 1024])
def test_the_path_visits_each_node_once_and_spreads_the_early_ones(count):
    path = multiscale_path(np.arange(count, dtype=np.int32), 3)
    assert sorted(path) == list(range(count))
    if count == 1024:
        assert sorted(path[:16] // 64) == list(range(16))


def test_a_gaussian_model_without_nugget_keeps_its_variance():
    assert unconditional("1 gaussian(20)", Grid((0, 0), 1, (100, 100))).var() == pytest.approx(1, abs=0.12)
