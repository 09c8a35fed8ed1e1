import numpy as np
import pytest

from dense import assays_of, covariance, in_3d, noted, vertical_holes
from orecast import InputError, Samples, tools
from orecast.compute.job import Job
from orecast.errors import Cancelled
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.trend.error_curves import ShellLayout, error_curves
from orecast.trend.patches import Patches
from orecast.trend.residual_fit import fit_residual_model
from orecast.variogram.model import Model
from trended import drill_pattern, errors, polynomial_terms, residual_field, scattered, smooth_trend

PLAIN = "0.1 nugget + 0.35 spherical(60, 60, 8)"


def deposit(coords, truth=PLAIN, seed=0):
    return Samples(coords, {"v": smooth_trend(coords) + residual_field(truth, coords, seed)})


def run(samples, **options):
    return tools.ErrorCurveFit(**{"variable": "v", "transform": "none", "nodes": 300} | options).run(samples)


def fitted(samples, **options):
    return Model.parse(run(samples, **options).model)


@pytest.mark.parametrize("degree", [0, 1, 2])
def test_the_likelihood_equals_the_dense_restricted_one(degree):
    coords = drill_pattern(5, 20, 12, 0)
    assays = assays_of(coords, deposit(coords)["v"])
    patches = Patches(assays, assays.values, Ellipsoid.parse("60, 60, 8"), degree, Job())

    def dense(model):
        squares = logs = freedom = 0
        for members in patches.members:
            near = assays.coords[members]
            contrasts = np.linalg.svd(polynomial_terms((near - near[0]) / 30, degree))[0][:, (1, 4, 10)[degree] :]
            matrix, values = contrasts.T @ covariance(model, near, near) @ contrasts, assays.values[members] @ contrasts
            squares, logs = squares + values @ np.linalg.solve(matrix, values), logs + np.linalg.slogdet(matrix)[1]
            freedom += len(values)
        return squares / freedom, (freedom * np.log(squares) + logs) / patches.overlap

    models = ["0.3 nugget + 0.7 spherical(50, 30, 6; 40, -10)", "0.1 nugget + 0.4 exponential(9) + 0.5 cubic(70)"]
    ours, theirs = [patches.likelihood(Model.parse(model)) for model in models], [dense(model) for model in models]
    assert [each.sill for each in ours] == pytest.approx([sill for sill, _ in theirs])
    assert patches.deviance(ours[0]) - patches.deviance(ours[1]) == pytest.approx(theirs[0][1] - theirs[1][1])


@pytest.mark.parametrize(
    ("layout", "truth", "seeds"),
    [
        (lambda seed: scattered(1200, seed), "0.1 nugget + 0.35 spherical(100, 50; 30)", 5),
        (lambda seed: drill_pattern(9, 50, 30, seed), "0.1 nugget + 0.35 spherical(160, 80, 8; 120)", 3),
    ],
    ids=["2D", "3D"],
)
def test_sill_range_and_azimuth_are_found_under_a_trend(layout, truth, seeds):
    found = [errors(fitted(deposit(layout(seed), truth, seed)), truth) for seed in range(seeds)]
    assert (np.median(found, axis=0) <= (0.2, 0.2, 15)).all()


def test_the_dip_of_a_thin_layer_is_found():
    truth = "0.1 nugget + 0.35 spherical(130, 130, 7; 120, -20)"
    normal = fitted(deposit(drill_pattern(8, 40, 40, 0), truth)).anisotropy.axes[2]
    assert abs(normal @ Model.parse(truth).anisotropy.axes[2]) > np.cos(np.radians(4))


@pytest.mark.slow
def test_a_short_and_a_long_structure_are_told_apart():
    truth = "0.02 nugget + 0.3 spherical(12, 12, 3) + 0.4 spherical(120, 120, 12)"
    short, long = fitted(deposit(drill_pattern(12, 40, 40, 0), truth)).structures
    assert short.ellipsoid.ranges[0] < 50 and short.sill == pytest.approx(0.3, abs=0.12)
    assert 60 < long.ellipsoid.ranges[0] < 240  # the trend's bends can take a part of so long a structure


def test_a_start_sets_the_shape_and_the_curves_method_improves_on_it():
    samples = deposit(scattered(800, 0, side=400))
    assays, start = assays_of(samples.coords, samples["v"]), Model.parse("0.5 nugget + 0.5 cubic(100)")
    layout = ShellLayout(nodes=300, outermost=Ellipsoid.of([120]))
    before = error_curves(assays, assays.values, start, 1, Job(), layout).relative_deviation
    for method in ("guided", "curves"):
        model = fit_residual_model(assays, assays.values, 1, Job(), method, start, layout)
        assert [each.shape for each in model.structures] == ["cubic"] and Model.parse(str(model)) == model
        assert error_curves(assays, assays.values, model, 1, Job(), layout).relative_deviation < before / 3


def test_without_a_trend_the_residual_is_the_whole_field():
    coords, truth = scattered(1000, 0), "0.2 nugget + 0.8 spherical(60)"
    sill, major, _ = errors(fitted(Samples(coords, {"v": residual_field(truth, coords, 0)})), truth)
    assert sill < 0.2 and major < 0.2


@pytest.mark.parametrize("trend", [0, 1])
def test_white_noise_is_all_nugget(trend):
    coords = drill_pattern(6, 50, 20, 0)
    noise = np.random.default_rng(0).normal(0, 0.5, len(coords))
    result = run(Samples(coords, {"v": trend * smooth_trend(coords) + noise}))
    assert Model.parse(result.model).nugget == pytest.approx(0.25, rel=0.15) and noted(result, "all nugget")


def test_one_hole_gives_the_range_down_it_and_says_that_the_others_are_unknown():
    result = run(deposit(vertical_holes([[0, 0]], np.arange(1000.0))[0]))
    assert Model.parse(result.model).reach(np.eye(3)[2]) == pytest.approx(8, rel=0.4)
    assert noted(result, "azimuth", "poorly known") and not noted(result, "vertical", "poorly known")


def test_an_uneven_bench_gives_the_model_of_a_level_one():
    level = deposit(scattered(600, 0))
    uneven = in_3d(level.coords) + np.random.default_rng(5).normal(100, 0.2, (600, 1)) * [0, 0, 1]
    first, second = fitted(level), fitted(Samples(uneven, level.arrays))
    assert (second.nugget, second.sill) == pytest.approx((first.nugget, first.sill), abs=0.06)


def test_too_few_samples_and_no_residual_are_refused():
    with pytest.raises(InputError, match=r"12 samples.*give at least"):
        run(deposit(scattered(12, 0)))
    coords = scattered(200, 0)
    with pytest.raises(InputError, match="all trend"):
        run(Samples(coords, {"v": coords[:, 0]}))


def test_order_unit_origin_and_threads_change_nothing():
    samples = deposit(drill_pattern(5, 30, 16, 0).round(2))
    order = np.random.default_rng(0).permutation(len(samples))
    moved = Samples(samples.coords[order] + [512_345.678, 7_654_321.123, -1234.5], {"v": 34.2857 * samples["v"][order]})
    first, second = run(samples, threads=1, nodes=1200), run(moved, threads=3, nodes=1200)
    assert Model.parse(second.model).scaled(34.2857**-2, 5) == Model.parse(first.model).scaled(1, 5)
    curves = [each.tables["error_curves"]["empirical"] for each in (first, second)]
    np.testing.assert_allclose(curves[1] / 34.2857, curves[0], atol=1e-6)


def test_the_fit_can_be_cancelled():
    assays, polls = assays_of(scattered(300, 0), deposit(scattered(300, 0))["v"]), iter(range(10**6))
    with pytest.raises(Cancelled):
        fit_residual_model(assays, assays.values, 1, Job(cancel=lambda: next(polls) > 100))
