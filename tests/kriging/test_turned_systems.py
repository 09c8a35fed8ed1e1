"""An ellipsoid per target in the search and the solver, against plain references."""

from itertools import product

import numpy as np
import pytest

from dense import covariance, drilled, kriged
from orecast import Grid, Samples, tools
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid, angles_of_each, rotation
from orecast.spatial.layering import Lattice
from orecast.spatial.orientation import GivenAngles
from orecast.spatial.search import Neighbourhood, Search

pytestmark = pytest.mark.slow  # the kernels are compiled a second time
ARRAYS = {"azimuth_array": "a", "dip_array": "d", "third_angle_array": "t"}


def any_angles(count):
    return np.random.default_rng(0).uniform((0, -90, -90), (360, 90, 90), (count, 3)).T


def model_at(angles):
    turn = ", ".join(map(str, angles))
    return f"0.1 nugget + 0.4 exponential(60, 40, 5; {turn}) + 0.5 spherical(150, 60, 12; {turn})"


def nearest(lags, holes, search):
    """The rows of `lags`, which are in units of the ellipsoid, that the search takes."""
    distances, octants, taken = np.linalg.norm(lags, axis=1), (lags >= 0) @ (1, 2, 4), []
    for row in np.argsort(distances):
        if len(taken) == search.neighbours or (search.bounded and distances[row] > 1):
            break
        in_hole, in_octant = (np.sum(each[taken] == each[row]) for each in (holes, octants))
        if not (0 < search.per_hole <= in_hole or 0 < search.per_octant <= in_octant):
            taken.append(row)
    return sorted(taken)


@pytest.mark.parametrize("smooth", [True, False])
@pytest.mark.parametrize("limits", [{}, {"bounded": True}, {"per_hole": 2}, {"per_octant": 2}])
def test_each_target_gets_the_nearest_points_by_its_own_ellipsoid(smooth, limits):
    random, shape = np.random.default_rng(1), Ellipsoid.of([40, 20, 3], [30, 10, 0])
    coords, holes = random.uniform(0, 100, (2000, 3)), random.integers(0, 20, 2000).astype(np.int32)
    targets = np.linspace((10, 20, 30), (60, 70, 50), 200)
    angles = np.linspace((0, -60, 0), (90, 60, 40), 200).T if smooth else any_angles(200)
    search = Search(12, shape, orientation=GivenAngles(angles, targets, shape.axes, targets), **limits)
    near = Neighbourhood(search, coords, Job(1), holes)
    found, counts = near.find(near.matrix @ targets.T, 0, 200)
    for row, target in enumerate(targets):
        lags = (coords - target) @ Ellipsoid.of(shape.ranges, angles[:, row]).matrix.T
        assert sorted(near.order[found[row, : counts[row]]]) == nearest(lags, holes, search)


@pytest.mark.parametrize(("kind", "degree"), [("simple", None), ("ordinary", 0), ("universal", 1)])
def test_points_match_a_dense_solution_under_each_ones_own_model(kind, degree):
    samples, angles = drilled(), any_angles(19)
    places = np.random.default_rng(2).uniform((30, 30, 0), (170, 170, 22), (19, 3))
    mean = {"mean": 1.0} if kind == "simple" else {}
    tool = tools.Krige(
        variable="v", model=model_at((70, -20, 10)), kind=kind, neighbours=70, anisotropy="local", **ARRAYS, **mean
    )
    arrays = tool.run(samples, Samples(places, dict(zip("adt", angles, strict=True)))).arrays
    for row, own in enumerate(angles.T):
        shape = Ellipsoid.of(np.exp(np.log([[60, 40, 5], [150, 60, 12]]).T @ (4 / 9, 5 / 9)), own)
        near = np.argsort(shape.distance(samples.coords - places[row]))[:70]
        expected = kriged(model_at(own), samples.coords[near], samples["v"][near], places[row], degree, 1.0)
        assert (arrays["v_estimate"][row], arrays["v_variance"][row]) == pytest.approx(expected, abs=1e-7)
        assert [arrays[f"v_{name}"][row] for name in ("azimuth", "dip", "third_angle")] == pytest.approx(own, abs=1e-2)


def test_blocks_match_a_dense_solution_with_their_own_variances():
    samples, grid, angles = drilled(holes=6), Grid((40, 60, 2), (30, 20, 6), (3, 2, 2), azimuth=25), any_angles(12)
    given = dict(zip(ARRAYS, angles, strict=True))
    tool = tools.Krige(
        variable="v", model=model_at((0, 0, 0)), neighbours=72, discretisation=(3, 2, 2), anisotropy="local", **given
    )
    arrays = tool.run(samples, grid).arrays
    offsets = np.array(list(product((-10, 0, 10), (-5, 5), (-1.5, 1.5)))) @ grid.axes
    for row, own in enumerate(angles.T):
        model, points = model_at(own), grid.coords[row] + offsets
        inner, right = covariance(model, samples.coords, samples.coords), covariance(model, samples.coords, points)
        right, variance = right.mean(axis=1), covariance(model, points, points).mean() - 0.1 / 12
        *weights, multiplier = np.linalg.solve(
            np.pad(inner, (0, 1), constant_values=1) - np.diag([0] * 72 + [1]), [*right, 1]
        )
        error = variance - right @ weights - multiplier
        expected = (samples["v"] @ weights, error, right @ weights / (inner @ weights @ weights), 1 - error / variance)
        found = [arrays[f"v_{name}"][row] for name in ("estimate", "variance", "slope", "efficiency")]
        assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


@pytest.mark.parametrize(
    "more",
    [
        {"search_passes": (0.3, 1), "min_samples": (4,), "high_grade": (1.5,), "high_grade_radius": 20},
        {"radius": 40, "max_per_octant": 3, "check_models": True},
    ],
)
def test_equal_angles_everywhere_give_the_global_result(more):
    samples, angles = drilled(), (70, -20, 10)
    grid = Grid.around(samples, (23, 23, 5))
    given = {name: np.full(len(grid), each) for name, each in zip(ARRAYS, angles, strict=True)}
    plain = tools.Krige(variable="v", model=model_at(angles), **more).run(samples, grid)
    local = tools.Krige(variable="v", model=model_at((5, 0, 0)), anisotropy="local", **given, **more).run(samples, grid)
    assert 0 < np.isnan(plain.arrays["v_estimate"]).mean() < 0.9
    for name, values in plain.arrays.items():
        assert local.arrays[name] == pytest.approx(values, nan_ok=True, rel=1e-5, abs=1e-7), name


def test_a_bent_ellipsoid_follows_its_sheet_and_is_a_rotation_close_to_its_centre():
    lattice = Lattice.around(np.array([[0, 0, 0], [200, 200, 0]]), np.eye(3), (0, 1), 1.0, 0.0, 50_000)
    sheet = lattice.with_heights(30 * np.sin(lattice.nodes[:, 0] / 40), np.zeros((1, 3)))
    x = np.array([50.0, 110.0])
    on_sheet = np.c_[x, x, 30 * np.sin(x / 40)]
    assert np.ptp(sheet.flat(on_sheet)[:, 2]) < 1e-6

    place, lag = on_sheet[1:] + 0.5, np.array([0.02, -0.01, 0.03])
    turn, normal = sheet.turns(place)[0], np.array([-0.75 * np.cos(110.5 / 40), 0, 1])
    assert turn @ turn.T == pytest.approx(np.eye(3)) and turn[2] == pytest.approx(normal / np.hypot(*normal[::2]), 1e-3)
    bent = sheet.maps(sheet.flat(place))[0] @ (sheet.flat(place + lag) - sheet.flat(place))[0]
    assert bent == pytest.approx(turn @ lag, abs=1e-4)


def test_the_angles_of_axes_give_those_axes_back():
    axes = np.array([rotation(*each) for each in (*any_angles(50).T, (40, -90, 25), (0, 90, 0), (10, 0, 170))])
    again = np.array([rotation(*each) for each in angles_of_each(axes[:, 0].T, axes[:, 1].T).T])
    assert np.abs(np.einsum("nij,nij->ni", axes, again)) == pytest.approx(1, abs=1e-6)
