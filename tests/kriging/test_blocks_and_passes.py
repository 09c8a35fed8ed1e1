"""Block kriging, its diagnostics, passes, high grades and check models, against dense references."""

from itertools import product

import numpy as np
import pytest

from dense import assays_of, covariance, drilled, noted, vertical_holes
from orecast import Grid, InputError, Samples, tools
from orecast.compute.job import Job
from orecast.data.figures import Chart
from orecast.kriging.block import Block
from orecast.kriging.estimate import Extras, krige
from orecast.kriging.lengths import length_errors
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import SHAPES, Model

SMOOTH = "0.6 spherical(90, 50, 8; 30)"
MODEL = f"0.1 nugget + {SMOOTH}"
SHAPE = Ellipsoid.parse("90, 50, 8; 30")
HOLES = drilled()
GRID = Grid((3, 20, 0.3), (31, 27, 7), (5, 5, 3), azimuth=20)
DEGREES = {"simple": None, "ordinary": 0, "universal": 1}
FIGURES = ("estimate", "variance", "slope", "efficiency")


def run(samples=HOLES, targets=GRID, **options):
    return tools.Krige(**{"variable": "v", "model": MODEL} | options).run(samples, targets)


def points_of(grid, block, counts):
    """A block's points, as the centres of a finer grid in its place."""
    corner = grid.coords[block] - np.array(grid.cell) @ grid.axes / 2
    return Grid(corner, np.divide(grid.cell, counts), counts, grid.azimuth).coords


def dense(coords, values, points, degree=0, mean=0.0, smooth=SMOOTH, errors=0.0):
    """FIGURES by their definitions, with a nugget of 0.1. A single point has that nugget too."""
    among = covariance(smooth, coords, coords) + np.diag(np.full(len(coords), 0.1) + errors)
    to_block = covariance(smooth, coords, points).mean(axis=1)
    own = covariance(smooth, points, points).mean() + 0.1 * (len(points) == 1)
    terms, wanted = (np.c_[np.ones(len(x)), x][:, : {None: 0, 0: 1, 1: 4}[degree]] for x in (coords, points))
    left = np.block([[among, terms], [terms.T, np.zeros((terms.shape[1],) * 2)]])
    weights = np.linalg.solve(left, np.r_[to_block, wanted.mean(axis=0)])[: len(coords)]
    variance = own - 2 * weights @ to_block + weights @ among @ weights
    slope = weights @ to_block / (weights @ among @ weights)
    return mean + weights @ (values - mean), variance, slope, 1 - variance / own


def nearest(centre, count=24, size=np.inf):
    distances = SHAPE.distance(HOLES.coords - centre)
    near = np.argsort(distances)[:count]
    return near[distances[near] <= size]


def figures(result, block, names=FIGURES):
    return [result.arrays[f"v_{name}"][block] for name in names]


@pytest.mark.parametrize("counts", [(4, 3), (4, 4, 2), (1, 1, 1)])
@pytest.mark.parametrize("kind", DEGREES)
@pytest.mark.parametrize("shape", SHAPES)
def test_turned_and_masked_blocks_equal_a_dense_solve(shape, kind, counts):
    rng, dims = np.random.default_rng(0), len(counts)
    coords, values = rng.uniform(0, 100, (40, dims)), rng.normal(size=40)
    shape_of_blocks = (4, 3, 1)[:dims]
    grid = Grid((20, 40, 30)[:dims], (15, 10, 25)[:dims], shape_of_blocks, 35, np.arange(12) % 5 > 0)
    smooth = f"0.5 {shape}(90, 60, 40; 30, -20, 15) + 0.4 exponential(30, 80, 50; 100)"
    options = {"kind": kind, "mean": 0.3, "neighbours": 13, "search": "1000", "discretisation": counts}
    result = run(Samples(coords, {"v": values}), grid, model=f"0.1 nugget + {smooth}", **options)
    assert all(np.isfinite(each).tolist() == grid.mask.tolist() for each in result.arrays.values())
    for block in np.flatnonzero(grid.mask):
        distances = np.linalg.norm(coords - grid.coords[block], axis=1)
        near = np.argsort(distances)[:13]
        expected = dense(coords[near], values[near], points_of(grid, block, counts), DEGREES[kind], 0.3, smooth)
        assert figures(result, block) == pytest.approx(expected, abs=1e-6)
        found = figures(result, block, ("pass", "samples", "holes", "distance"))
        assert found == pytest.approx([1, 13, 13, distances[near].mean()])


def test_a_block_is_the_mean_of_its_points_under_any_trend():
    assays, model, counts = assays_of(HOLES.coords, HOLES["v"]), Model.parse(MODEL), (2, 3, 2)
    grid = Grid((3, 20, 0.3), (31, 27, 7), (2, 2, 1), azimuth=20)

    def estimates(targets, block):
        sites, search = Sites(targets, assays, Job()), Search(len(assays))
        return krige(
            assays, sites, model, search, Job(), 0, lambda at: at[:, 2] ** 2 / 50, extras=Extras(block)
        ).estimate

    points = Samples(np.concatenate([points_of(grid, block, counts) for block in range(4)]))
    blocks = estimates(grid, Block(np.diag(grid.cell) @ grid.axes, counts))
    np.testing.assert_allclose(blocks, estimates(points, None).reshape(4, -1).mean(axis=1), atol=1e-9)


def test_samples_of_unequal_length_enter_a_block_with_their_errors():
    lengths = np.random.default_rng(0).choice([0.5, 2.0, 2.0], len(HOLES))
    samples = Samples(HOLES.coords, {"v": HOLES["v"], "length": lengths}, HOLES.holes)
    result = run(samples, discretisation=(3, 3, 2), lengths="length")
    assays = result.tool.clean(samples, Job()).assays
    errors = 0.7 * length_errors(assays, Model.parse(MODEL), Job())[assays.rows]
    assert errors.max() > 0.1
    for block in range(0, len(GRID), 9):
        near, points = nearest(GRID.coords[block]), points_of(GRID, block, (3, 3, 2))
        expected = dense(HOLES.coords[near], HOLES["v"][near], points, errors=errors[near])
        assert figures(result, block) == pytest.approx(expected, abs=1e-6)


def test_a_sample_at_the_centre_fixes_a_point_but_not_a_block():
    samples, grid = Samples([[5, 5], [20, 5], [5, 30]], {"v": [1, 5, 2]}), Grid((0, 0), 10, (1, 1))
    assert figures(run(samples, grid), 0, (*FIGURES, "samples")) == [1, 0, 1, 1, 3]
    expected = dense(samples.coords, samples["v"], points_of(grid, 0, (3, 3)))
    assert figures(run(samples, grid, discretisation=(3, 3)), 0) == pytest.approx(expected, abs=1e-6)


def test_blocks_in_the_samples_plane_have_one_level_of_points():
    samples = Samples([[1, 5], [20, 5], [5, 30]], {"v": [1, 5, 2]})
    expected = run(samples, Grid((0, 0), 10, (2, 2)), discretisation=(4, 4)).arrays
    for grid in (Grid((0, 0), 10, (2, 2)), Grid((0, 0, 7), 10, (2, 2, 1))):
        result = run(samples, grid, discretisation=(4, 4, 2))
        np.testing.assert_equal(result.arrays, expected)
        assert noted(result, "one level")


def test_blocks_under_a_gaussian_model_with_no_nugget_stay_tame():
    along = np.arange(50.0)
    samples = Samples(np.c_[along, 0 * along], {"v": np.sin(along / 8)})
    result = run(samples, Grid((0, -1), 2, (24, 1)), model="0.5 gaussian(500)", discretisation=(3, 3))
    assert noted(result, "Regularised") and np.abs(result.arrays["v_estimate"]).max() < 1.5
    assert all(np.isfinite(each).all() for each in result.arrays.values())


def test_a_pure_nugget_gives_the_mean_with_no_slope():
    result = run(model="0.7 nugget", discretisation=(2, 2, 2), neighbours=len(HOLES))
    expected = [HOLES["v"].mean(), 0.7 / len(HOLES), 0, np.nan]
    assert figures(result, 7) == pytest.approx(expected, abs=1e-9, nan_ok=True)


def test_each_block_takes_the_first_pass_with_enough_samples_and_holes():
    passes = [(0.4, 8, 2), (0.6, 8, 2), (0.6, 4, 1)]
    sizes, samples, holes = zip(*passes, strict=True)
    result = run(discretisation=(2, 2, 2), search_passes=sizes, min_samples=samples, min_holes=holes)
    for block, centre in enumerate(GRID.coords):
        for number, (size, fewest, fewest_holes) in enumerate(passes, 1):
            near = nearest(centre, size=size)
            if len(near) >= fewest and len(set(HOLES.holes[near])) >= fewest_holes:
                expected = dense(HOLES.coords[near], HOLES["v"][near], points_of(GRID, block, (2, 2, 2)))
                expected += (number, len(near), len(set(HOLES.holes[near])))
                break
        else:
            expected = [np.nan] * 7
        found = figures(result, block, (*FIGURES, "pass", "samples", "holes"))
        assert found == pytest.approx(expected, abs=1e-6, nan_ok=True)
    assert set(np.nan_to_num(result.arrays["v_pass"])) == {0, 1, 2, 3}
    counts = [int(note.split()[2]) for note in result.notes if note.startswith("Left blank")]
    assert sum(counts) == np.isnan(result.arrays["v_estimate"]).sum() and noted(result, "too few samples")


def test_passes_are_multiples_of_a_given_radius():
    np.testing.assert_equal(run(radius=20, search_passes=[2]).arrays, run(radius=40).arrays)


def test_a_search_that_one_hole_fills_is_told_the_cure():
    options = {"model": "0.7 spherical(90)", "neighbours": 6, "min_holes": 2}
    assert noted(run(**options), "lower max_per_hole")
    assert (run(**options, max_per_hole=3).arrays["v_holes"] >= 2).all()


def test_strings_of_samples_count_as_holes_where_none_is_named():
    coords, holes = vertical_holes(list(product(range(0, 200, 40), repeat=2)), np.arange(12) * 2.0)
    result, named = (run(Samples(coords, HOLES.arrays, each), min_holes=2) for each in (None, holes))
    np.testing.assert_array_equal(result.arrays["v_holes"], named.arrays["v_holes"])
    assert noted(result, "name no holes")


def test_a_high_grade_counts_in_full_only_within_its_radius():
    options = {"discretisation": (2, 2, 1), "search_passes": (0.5, 3), "min_samples": (10, 1)}
    result, plain = run(high_grade=1.0, high_grade_radius=30, **options), run(**options)
    for block, centre in enumerate(GRID.coords):
        near = nearest(centre, size=0.5 if result.arrays["v_pass"][block] == 1 else 3)
        inside = SHAPE.distance(HOLES.coords[near] - centre) <= 30 / 90
        values = np.where(inside, HOLES["v"][near], HOLES["v"][near].clip(max=1))
        expected = dense(HOLES.coords[near], values, points_of(GRID, block, (2, 2, 1)))
        assert figures(result, block) == pytest.approx(expected, abs=1e-6)
    before, after = (each.arrays["v_estimate"].mean() for each in (plain, result))
    assert after < 0.95 * before and noted(result, f"from {before:.4g} to {after:.4g}")
    assert noted(run(high_grade=99, high_grade_radius=30), "high_grade is unused")


def test_the_check_models_are_the_nearest_sample_and_inverse_distance_squared():
    targets = Samples(np.r_[GRID.coords, HOLES.coords[[17]]])
    result = run(targets=targets, check_models=True, diagnostics=False, radius=40)
    assert list(result.arrays) == ["v_estimate", "v_variance", "v_nearest", "v_inverse_distance"]
    for block, centre in enumerate(GRID.coords):
        near, expected = nearest(centre, size=40 / 90), [np.nan, np.nan]
        if len(near):
            weights = SHAPE.distance(HOLES.coords[near] - centre) ** -2
            expected = [HOLES["v"][near[0]], np.average(HOLES["v"][near], weights=weights)]
        assert figures(result, block, ("nearest", "inverse_distance")) == pytest.approx(expected, nan_ok=True)
    assert figures(result, -1, ("nearest", "inverse_distance")) == pytest.approx([HOLES["v"][17]] * 2)


@pytest.mark.parametrize("blocks", [True, False])
def test_each_domain_is_kriged_and_checked_from_its_own_samples(blocks):
    samples = Samples(
        HOLES.coords, {"v": HOLES["v"], "rock": np.where(HOLES.coords[:, 2] < 9, "low", "top")}, HOLES.holes
    )
    rocks, targets = np.where(GRID.coords[:, 2] < 9, "low", "top"), GRID if blocks else Samples(GRID.coords)
    options = {
        "discretisation": (2, 2, 2) * blocks,
        "search_passes": (0.5, 2),
        "min_holes": (2, 1),
        "check_models": True,
    }
    result = run(samples, targets, domain="rock", domain_array=rocks, **options)
    sections = {each.title: each for each in result.tool.sections(result)}
    for rock in ("low", "top"):
        own, inside = samples["rock"] == rock, rocks == rock
        alone = run(Samples(HOLES.coords[own], {"v": HOLES["v"][own]}, HOLES.holes[own]), targets, **options)
        for name, values in alone.arrays.items():
            np.testing.assert_allclose(result.arrays[name][inside], values[inside], atol=1e-6)
        assert all(isinstance(each, Chart) for each in sections[f"Swath plots in {rock}"].items)
    levels = result.arrays["v_nearest"].reshape(3, -1).mean(axis=1)
    by_elevation = {each.label: each.y for each in sections["Swath plots"].items[2].series}
    np.testing.assert_allclose(by_elevation["Nearest neighbour"], levels, rtol=1e-6)
    means = sections["Check models"].items[0].columns["Inverse distance"]
    assert means[0] == pytest.approx(result.arrays["v_inverse_distance"].mean())


def two_grades():
    second = np.where(np.arange(len(HOLES)) % 7, 10 * HOLES["v"][::-1], np.nan)
    rocks = np.where(HOLES.coords[:, 2] < 9, "low", "top")
    return Samples(HOLES.coords, {"v": HOLES["v"], "Ni|ppm": second, "rock": rocks}, HOLES.holes)


@pytest.mark.parametrize(
    "domains", [{}, {"domain": "rock", "domain_array": np.where(GRID.coords[:, 2] < 9, "low", "top")}]
)
def test_several_variables_equal_a_run_each_and_their_models_read_back(domains):
    samples, other = two_grades(), "20 nugget + 50 exponential(70, 70, 9)"
    options = {"discretisation": (2, 2, 1), "high_grade_radius": 30, **domains}
    both = {"more_variables": ["Ni|ppm"], "high_grade": (1, 15), **options}
    result = run(samples, model=f"{MODEL} | Ni ppm: {other}", **both)
    first, second = (
        run(samples, high_grade=1, **options),
        run(samples, variable="Ni|ppm", model=other, high_grade=15, **options),
    )
    np.testing.assert_equal(result.arrays, first.arrays | second.arrays)
    np.testing.assert_equal(run(samples, model=result.model, **both).arrays, result.arrays)
    assert noted(result, "Ni|ppm: ", "43 left out")


def test_targets_that_get_only_some_variables_are_counted():
    options = {"more_variables": ["Ni|ppm"], "model": f"v: {MODEL} | 70 spherical(20)", "search_passes": [1]}
    result = run(two_grades(), **options)
    gaps = np.isnan(result.arrays["v_estimate"]) != np.isnan(result.arrays["Ni|ppm_estimate"])
    assert noted(result, f"blank for others: {gaps.sum()} targets")
    assert not noted(run(two_grades(), search="90", **options), "blank for others")


def test_cross_validation_takes_one_variable_of_a_block_model_with_its_passes():
    samples, other = two_grades(), "20 nugget + 50 exponential(70, 70, 9)"
    passes = {"search_passes": (0.5, 3), "min_holes": (2, 1)}
    made = run(samples, more_variables=["Ni|ppm"], model=f"v: {MODEL} | {other}", discretisation=(2, 2, 1), **passes)
    for asked, variable, model in (("", "v", MODEL), ("Ni|ppm", "Ni|ppm", other)):
        result = tools.CrossValidate(variable=asked, folds=2).run(samples, made)
        expected = tools.CrossValidate(method="Krige", variable=variable, model=model, folds=2, **passes).run(samples)
        np.testing.assert_equal(result.sample_arrays, expected.sample_arrays)
        assert noted(result, "Only v is tested") == (not asked)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"discretisation": (4, 4)}, "each axis"),
        ({"discretisation": (4, 4, 1.5)}, "whole number"),
        ({"discretisation": (50, 50, 50)}, "give fewer"),
        ({"discretisation": (4, 4, 2), "targets": HOLES}, "no volume"),
        ({"search_passes": (2, 1)}, "get smaller"),
        ({"search_passes": (50, 100)}, "from 0.01 to 20"),
        ({"search_passes": (1, 2), "min_holes": (3, 2, 1)}, "each of the 2 passes"),
        ({"search_passes": (1, 2), "model": "1 nugget"}, "give a search radius"),
        ({"min_samples": 30}, "raise neighbours"),
        ({"high_grade": 2}, "give both"),
        ({"high_grade": (2, 3), "high_grade_radius": 5}, "2 values for 1 variable"),
        ({"more_variables": ["Ni|pm"]}, r"use one of 'Ni\|ppm'"),
        ({"more_variables": ["Ni|ppm"], "model": f"Co: {MODEL}"}, "not a variable"),
        ({"more_variables": ["Ni|ppm"], "kind": "simple", "mean": 1}, "One mean"),
        ({"discretisation": (4, 4, 2), "targets": Grid((0, 0, 0), 1, (3000,) * 3)}, "larger blocks"),
    ],
)
def test_what_cannot_work_gets_one_sentence(options, words):
    with pytest.raises(InputError, match=words) as refusal:
        run(two_grades(), **options)
    assert ". " not in str(refusal.value) and "; " in str(refusal.value)


def test_threads_and_a_utm_origin_change_nothing():
    options = {"discretisation": (2, 2, 2), "search_passes": (0.5, 2), "min_holes": 2, "check_models": True}
    results = []
    for threads, origin in product((1, 2), (np.zeros(3), np.array([5e5, 7e6, 0]))):
        samples = Samples(HOLES.coords + origin, HOLES.arrays, HOLES.holes)
        results.append(run(samples, Grid(origin, (7, 7, 2.2), (30, 30, 10)), threads=threads, **options).arrays)
    for other in results[1:]:
        np.testing.assert_equal(other, results[0])
