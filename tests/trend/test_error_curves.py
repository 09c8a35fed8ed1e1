import numpy as np
import pytest

from dense import assays_of, covariance, noted
from orecast import InputError, Samples, tools
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.trend.error_curves import ShellLayout, error_curves, trend_pattern
from orecast.trend.hints import hints
from orecast.trend.shells import Shells, random_nodes
from orecast.variogram.model import Model
from trended import drill_pattern, polynomial_terms, residual_field, scattered, smooth_trend

TRUTH = "0.1 nugget + 0.35 spherical(60)"


@pytest.fixture(scope="module")
def field():
    coords = scattered(4000, 0, side=900)
    return assays_of(coords, smooth_trend(coords) + residual_field(TRUTH, coords, 0))


def curves_of(assays, model, values=None, degree=1, **layout):
    values = assays.values if values is None else values
    return error_curves(assays, values, Model.parse(model), degree, Job(), ShellLayout(**layout))


@pytest.mark.parametrize("degree", [0, 1, 2])
@pytest.mark.parametrize("coords", [scattered(500, 0, side=200), drill_pattern(8, 20, 30, 0)], ids=["2D", "3D"])
def test_signals_equal_the_dense_equations(coords, degree):
    model, outermost = "0.2 nugget + 0.5 exponential(70, 40, 12; 30)", Ellipsoid.parse("80, 50, 12; 30")
    assays = assays_of(coords, np.random.default_rng(0).normal(size=len(coords)))
    nodes = random_nodes(assays, outermost, 8, Job())
    shells = Shells(assays, nodes, outermost, 4, degree, Job())
    signals, variances = shells.signals(assays.values, Model.parse(model))
    assert np.isfinite(signals).sum() > 12
    for system in np.flatnonzero(np.isfinite(signals)):
        node, members = nodes[shells.node[system]], shells.members[system, : shells.sizes[system]]
        near = assays.coords[members]
        assert len(set(members)) == len(members)
        assert (np.floor(4 * outermost.distance(near - node)) == shells.shell[system]).all()
        inverse, to_node = np.linalg.inv(covariance(model, near, near)), covariance(model, near, node[None])[:, 0]
        terms = polynomial_terms((near - node)[:, : assays.dims] / 50, degree)
        # Two holes lie in one plane, and then the terms are not independent.
        fit = np.linalg.pinv(terms.T @ inverse @ terms, rcond=1e-13) @ terms.T @ inverse
        weights = (inverse - inverse @ terms @ fit) @ to_node
        assert signals[system] == pytest.approx(weights @ assays.values[members], abs=1e-6)
        assert variances[system] == pytest.approx(weights @ to_node, abs=1e-6)


def test_the_true_model_matches_and_its_range_sets_the_search(field):
    curves = curves_of(field, "0.1 nugget + 0.35 spherical(60)", outermost=Ellipsoid.of([100]))
    assert curves.relative_deviation < 0.08 and curves.closed
    assert curves.search == Ellipsoid.of([70])  # the shell from 60 to 70 is the first past the range
    assert curves.theoretical[curves.radius > 60].max() < 1e-6
    assert set(hints(curves, Model.parse(TRUTH)).values()) == {"It matches."}


def test_a_polynomial_of_the_local_degree_leaves_the_curves_alone(field):
    x, y, _ = field.coords.T / 100
    plain, bent = (curves_of(field, TRUTH, values, 2) for values in (field.values, field.values + x * y - 3 * y * y))
    np.testing.assert_allclose(bent.empirical, plain.empirical, atol=1e-6)


@pytest.mark.parametrize(
    ("model", "part", "advice"),
    [
        ("0.2 nugget + 0.7 spherical(60)", "Tail", "lower the total sill to about 0.4"),
        ("0.05 nugget + 0.175 spherical(60)", "Tail", "raise the total sill to about 0.4"),
        ("0.1 nugget + 0.35 spherical(120)", "Tail", "shorten the ranges"),
        ("0.1 nugget + 0.35 spherical(30)", "Tail", "lengthen the ranges"),
        ("0.45 spherical(60)", "Height of the peak", "raise the nugget"),
        ("0.35 nugget + 0.1 spherical(60)", "Height of the peak", "lower the nugget"),
    ],
)
def test_hints_point_towards_the_truth(field, model, part, advice):
    assert advice in hints(curves_of(field, model), Model.parse(model))[part]


def test_the_search_spans_several_holes_however_short_the_range():
    assays = assays_of(drill_pattern(8, 50, 40, 0))
    across, _, down = trend_pattern(assays, 1, Job()).ranges
    assert 75 < across < 150 and 4 < down < 8
    assert curves_of(assays, "1 spherical(5)").search.ranges[0] > 75


def test_the_manual_method_draws_the_model_as_given(field):
    samples = Samples(field.world, {"v": field.values})
    result = tools.ErrorCurveFit(variable="v", model=TRUTH, method="manual", transform="none").run(samples)
    assert result.model == TRUTH and noted(result, "search ellipsoid", "largest deviation")
    np.testing.assert_array_equal(result.tables["error_curves"]["empirical"], curves_of(field, TRUTH).empirical)
    assert result.tool.model_subject() != tools.Krige(variable="v").model_subject()
    wrong = tools.ErrorCurveFit(variable="v", model="4 spherical(60)", method="manual", transform="none").run(samples)
    assert noted(wrong, "may not suit")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "manual"}, "no model"),
        ({"method": "manual", "model": TRUTH, "search": "2"}, "No shell holds enough"),
        ({"model": "1 nugget"}, "pure nugget"),
        ({"method": "curves", "model": "1 spherical(1e9)"}, "far past"),
    ],
)
def test_refusals(field, options, words):
    with pytest.raises(InputError, match=words):
        tools.ErrorCurveFit(variable="v", **options).run(Samples(field.world, {"v": field.values}))
