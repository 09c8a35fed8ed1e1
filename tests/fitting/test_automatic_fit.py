import numpy as np
import pytest

from dense import assays_of, covariance, drilled, gaussian_field, vertical_holes
from orecast import Samples, tools
from orecast.compute.job import Job
from orecast.fitting.choice import default_search, fit_grades
from orecast.fitting.drilling import Drilling, holes_of
from orecast.fitting.family import LONGEST
from orecast.fitting.fit import FOLDS, fit_variogram
from orecast.fitting.grades import hermite_shares, of_grades, rank_scores
from orecast.fitting.loss import Kriger, Loss
from orecast.fitting.terms import choose_terms
from orecast.spatial.ellipsoid import Ellipsoid, direction
from orecast.variogram.model import Model


def pattern(side=7, spacing=40.0, samples=24, step=3.0):
    return vertical_holes(np.mgrid[:side, :side].reshape(2, -1).T * spacing, np.arange(samples) * step)


def fans():
    ways = [direction(azimuth, dip) for azimuth in (90, 270) for dip in (-35, -60, -80)]
    collars = [(x, y, 0.0) for x in (0, 90) for y in range(0, 200, 50)]
    coords = np.concatenate([collar + np.outer(np.arange(1, 27) * 4.0, way) for collar in collars for way in ways])
    return coords, np.arange(len(coords)) // 26


def fit_of(coords, values, holes=None):
    assays = assays_of(coords, values, holes)
    return fit_variogram(Drilling(assays, Job()), rank_scores(assays.values), Job())


def test_the_terms_are_those_of_dense_simple_kriging():
    coords, holes = pattern(4, samples=10)
    model = Model.parse("0.2 nugget + 0.8 exponential(90, 50, 12; 30, -10)")
    assays = assays_of(coords, gaussian_field(str(model), coords, 0), holes)
    drilling = Drilling(assays, Job())
    between, within, both = terms = choose_terms(drilling, model.anisotropy, 60, Job())
    expected = []
    for each in terms:
        for target, found, count in zip(*each[:3], strict=True):
            near = found[:count]
            own = drilling.holes[near] == drilling.holes[target]
            assert target not in near and (own.any(), own.all()) == (each is not between, each is within)
            right = covariance(str(model), assays.coords[near], assays.coords[[target]])[:, 0]
            weights = np.linalg.solve(covariance(str(model), assays.coords[near], assays.coords[near]), right)
            expected.append([assays.values[target] - weights @ assays.values[near], np.log(1 - weights @ right)])
    assert len(between.targets) > 40 and len(both.targets) > 5
    found = Loss(Kriger(assays.coords, Job()), assays.values, terms).predictions(model)
    np.testing.assert_allclose(found.T, expected, atol=1e-4)


def test_a_fold_is_fitted_without_its_holes():
    coords, holes = pattern(5, samples=12)
    fit = fit_of(coords, gaussian_field("0.1 nugget + 0.9 spherical(120, 120, 12)", coords, 0), holes)
    drilling, others = fit.drilling, fit.drilling.groups % FOLDS != 0
    values = rank_scores(drilling.assays.values)
    losses = [fit.loss.of(each).only(others) for each in (values, np.where(others, values, 99.0))]
    np.testing.assert_array_equal(*(each.predictions(fit.model) for each in losses))


@pytest.mark.parametrize("named", [True, False])
def test_fans_of_holes_show_a_steep_sheet(named):
    coords, holes = fans()
    truth = Model.parse("0.1 nugget + 0.9 spherical(180, 140, 20; 0, 0, 55)")
    model = fit_of(coords, gaussian_field(str(truth), coords, 1), holes if named else None).model
    assert abs(model.anisotropy.axes[2] @ truth.anisotropy.axes[2]) > np.cos(np.radians(10))
    assert model.anisotropy.ranges[1] > 3 * model.anisotropy.ranges[2]


def test_holes_are_found_where_none_are_named_but_not_on_a_grid():
    coords, holes = pattern(4)
    assays = assays_of(coords, np.arange(len(coords)), holes)
    found = holes_of(assays_of(coords, np.arange(len(coords))), Job())
    assert len(set(found)) == len(set(zip(found, assays.holes, strict=True))) == 16
    grid = np.mgrid[:20, :20].reshape(2, -1).T * 5.0
    assert (holes_of(assays_of(grid, np.arange(400)), Job()) == -1).all()


def test_the_model_depends_on_neither_order_nor_origin_nor_names_nor_threads():
    coords, holes = pattern(12, samples=24)
    values = np.sin(coords[:, 0] / 70 + coords[:, 2] / 9) + np.random.default_rng(0).normal(0, 0.4, len(coords))
    order = np.random.default_rng(1).permutation(len(coords))
    moved = assays_of(coords[order] + (512345.678, 7123456.789, 321.1), values[order], 1000 - holes[order])
    first, second = (
        fit_grades(assays, job) for assays, job in ((assays_of(coords, values, holes), Job(1)), (moved, Job(3)))
    )
    assert first == second == Model.parse(str(first))


def test_one_extreme_assay_changes_the_sill_but_not_the_shape():
    samples = drilled()
    grades = np.exp(samples["v"])
    spiked = np.where(grades == grades.max(), 1000 * grades, grades)
    first, second = (
        Model.parse(tools.Variogram(variable="v").run(Samples(samples.coords, {"v": each}, samples.holes)).model)
        for each in (grades, spiked)
    )
    assert (first.sill, second.sill) == pytest.approx((grades.var(), spiked.var()), rel=1e-4)
    assert first.scaled(1 / first.sill, 3) == second.scaled(1 / second.sill, 3)


def test_a_model_of_scores_converts_as_a_lognormal_does():
    grades = np.exp(0.8 * rank_scores(np.arange(20000.0)))
    scores = Model.parse("0.2 nugget + 0.4 exponential(30) + 0.4 spherical(200)")
    lags = np.outer([1e-3, 5, 15, 40, 100, 250], [1.0, 0, 0])
    expected = 1 - np.expm1(0.64 * (1 - scores.gamma(lags))) / np.expm1(0.64)
    np.testing.assert_allclose(of_grades(scores, hermite_shares(grades), 3).gamma(lags), expected, atol=0.025)


def test_the_range_across_one_hole_is_unknown_and_that_along_it_is_not():
    coords = np.outer(np.arange(600), [0, 0, 1.0])
    unknown = fit_of(coords, gaussian_field("0.1 nugget + 0.9 spherical(15)", coords, 0)).unknown_ranges()
    assert len(unknown) == 2 and "vertical" not in [each.direction for each in unknown]


def test_flat_layers_get_a_bounded_range_that_is_flagged():
    coords, holes = pattern()
    values = np.sin(coords[:, 2] / 5) + np.random.default_rng(0).normal(0, 0.2, len(coords))
    fit = fit_of(coords, values, holes)
    assert fit.model.reach(np.eye(3)[0]) <= 1.01 * LONGEST * fit.drilling.diameter
    assert sum(each.too_long for each in fit.unknown_ranges()) == 2


@pytest.mark.parametrize("purpose", ["estimate", "conditioning", "sequence"])
def test_the_default_search_reaches_several_holes_even_along_a_pencil(purpose):
    coords, holes = pattern(samples=60)
    drilling = Drilling(assays_of(coords, np.arange(len(coords)), holes), Job())
    search = default_search(drilling, Model.parse("1 spherical(10, 10, 500)"), purpose)
    found, _ = drilling.nearest(drilling.some(20), np.ones(len(coords), bool), search, Job())
    assert search.ellipsoid == Ellipsoid.of([10, 10, 500])
    assert min(len(set(row)) for row in drilling.holes[found]) >= 3


@pytest.mark.parametrize(("count", "length"), [(1, 2), (2, 1), (3, 1), (2, 2), (2, 40), (3, 15), (9, 2), (40, 1)])
def test_very_few_holes_or_samples_give_a_model(count, length):
    coords, holes = vertical_holes(np.random.default_rng(0).uniform(0, 99, (count, 2)), np.arange(length) * 2.0)
    assays = assays_of(coords, gaussian_field("0.05 nugget + 0.95 spherical(90, 90, 30)", coords, 0), holes)
    model = fit_grades(assays, Job())
    assert model.sill == pytest.approx(1) and model.structures
