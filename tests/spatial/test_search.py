from collections import Counter

import numpy as np
import pytest

from dense import in_3d, vertical_holes
from orecast.compute.job import Job
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.hilbert import curve_order
from orecast.spatial.search import Neighbourhood, Search, nearest_others

TILTED = Ellipsoid((60, 30, 12), (30, -20, 15))


def clouds(kind, rng):
    if kind == "even":
        return rng.uniform(0, 100, (900, 3))
    if kind == "flat":
        return in_3d(rng.uniform(0, 100, (900, 2)))
    if kind == "clustered":
        return np.r_[rng.normal(50, 0.5, (6000, 3)), rng.uniform(0, 100, (30, 3))]
    return rng.uniform(0, 100, (5, 3))


def plain_search(search, points, holes, target):
    lags = points - target
    distances = np.linalg.norm(lags, axis=1)
    taken, in_hole, in_octant = [], Counter(), Counter()
    for index in np.argsort(distances):
        if len(taken) == search.neighbours or (search.bounded and distances[index] > 1):
            break
        hole, octant = holes[index] if len(holes) else -1, tuple(lags[index] >= 0)
        if (hole >= 0 and in_hole[hole] == search.per_hole) or 0 < search.per_octant == in_octant[octant]:
            continue
        taken.append(index)
        in_hole[hole] += 1
        in_octant[octant] += 1
    return sorted(taken)


def assert_plain(search, coords, targets, holes):
    neighbourhood = Neighbourhood(search, coords, Job(), holes)
    mapped = neighbourhood.matrix @ targets.T
    mapped = mapped[:, curve_order(lambda a, b: mapped[:, a:b].copy(), len(targets), mapped, Job())].copy()
    found, counts = neighbourhood.find(mapped, 0, len(targets))
    points = neighbourhood.points[:, : len(coords)].T
    for row, count, target in zip(found, counts, mapped.T, strict=True):
        assert row[:count].tolist() == plain_search(search, points, neighbourhood.holes, target)


@pytest.mark.parametrize("kind", ["even", "flat", "clustered", "few"])
@pytest.mark.parametrize("search", [Search(1), Search(24, TILTED), Search(24, TILTED, bounded=True), Search(150)])
def test_the_nearest_are_those_of_a_full_sort(kind, search):
    rng = np.random.default_rng(1)
    coords = clouds(kind, rng)
    targets = np.r_[rng.uniform(-30, 130, (100, 3)), rng.uniform(40, 55, (200, 3))]
    assert_plain(search, coords, targets, np.full(len(coords), -1, np.int32))


@pytest.mark.parametrize(("per_hole", "per_octant"), [(3, 0), (0, 2), (2, 3), (1, 1)])
def test_limits_per_hole_and_octant_pass_over_the_surplus(per_hole, per_octant):
    rng = np.random.default_rng(2)
    coords, holes = vertical_holes(rng.uniform(0, 100, (12, 2)), rng.uniform(0, 60, 25))
    holes[:25] = -1
    search = Search(16, TILTED, per_hole=per_hole, per_octant=per_octant)
    assert_plain(search, coords, rng.uniform(-20, 120, (60, 3)), holes.astype(np.int32))


@pytest.mark.parametrize("bounded", [False, True])
def test_the_sweep_keeps_to_the_limit_per_hole_as_the_walk_does(bounded):
    rng = np.random.default_rng(3)
    coords, holes = vertical_holes(rng.integers(0, 20, (12, 2)) * 5.0, np.arange(60.0))
    holes[:60] = -1
    nodes, found = 5.0 * rng.permutation(np.argwhere(np.ones((20, 20, 12)))), []
    # A limit per octant that cannot be reached forces the walk.
    for per_octant in (0, 99):
        near = Neighbourhood(Search(16, TILTED, bounded, 3, per_octant), coords, Job(1), holes.astype(np.int32), 4800)
        near.node_points[:] = near.matrix @ nodes.T
        near.index()
        for points, start in ((near.points, len(coords)), (near.node_points.copy(), 0)):
            rows, counts = near.find(points, start, start + len(nodes))
            found.append(np.where(np.arange(16) < counts[:, None], rows, -1))
    assert np.array_equal(found[:2], found[2:])


def test_a_node_sees_the_samples_and_earlier_nodes_only():
    rng = np.random.default_rng(3)
    search = Search(12)
    neighbourhood = Neighbourhood(search, rng.uniform(0, 1, (5, 3)), Job(), nodes=700)
    neighbourhood.node_points[:] = np.cumsum(rng.normal(0, 0.02, (3, 700)), axis=1)
    neighbourhood.index()
    found, counts = neighbourhood.find(neighbourhood.points, 5, 705)
    points = neighbourhood.points.T
    for node in range(700):
        assert found[node, : counts[node]].tolist() == plain_search(search, points[: 5 + node], [], points[5 + node])


def test_ties_fall_the_same_way_whatever_else_is_asked():
    lattice = in_3d(np.mgrid[:20, :20].reshape(2, -1).T * 0.1)
    neighbourhood = Neighbourhood(Search(7, Ellipsoid((3, 3, 3), (33, 0, 0))), lattice, Job())
    targets = neighbourhood.points[:, :400].copy()
    together, _ = neighbourhood.find(targets, 0, 400)
    np.testing.assert_array_equal(together, [neighbourhood.find(targets, i, i + 1)[0][0] for i in range(400)])


def test_a_point_is_not_its_own_neighbour():
    line = in_3d([[0, 0], [1, 0], [3, 0], [7, 0]])
    assert nearest_others(line, 1, Job())[:, 0].tolist() == [1, 0, 1, 2]
    assert sorted(nearest_others(line, 9, Job(), among=np.array([2]))[0]) == [0, 1, 3]


@pytest.mark.parametrize("dims", [2, 3])
def test_the_curve_steps_from_each_cell_to_a_neighbouring_one(dims):
    cells = in_3d(np.indices((8,) * dims).reshape(dims, -1).T + 0.5).T.copy()
    hull = in_3d([[0] * dims, [8] * dims]).T
    order = curve_order(lambda start, stop: cells[:, start:stop].copy(), 8**dims, hull, Job())
    assert (np.abs(np.diff(cells[:, order])).sum(axis=0) == 1).all()
