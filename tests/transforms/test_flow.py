import pickle
import tracemalloc

import numpy as np
import pytest
from scipy.special import ndtr, ndtri, softmax

from exact_flow import PHOSPHATE, WINDARLING, exact, ore, skewed_clusters, whitened
from orecast.compute.job import Job
from orecast.errors import Cancelled
from orecast.transforms.flow import Flow

JOB = Job(threads=1)


def apart(these, those):
    return np.linalg.norm(these - those, axis=1)


def normal(*shape, seed=1):
    return np.random.RandomState(seed).normal(size=shape)


@pytest.fixture(scope="module")
def clusters():
    centres, weights = skewed_clusters(2000, 4), np.random.RandomState(2).lognormal(size=2000)
    return centres, weights, Flow(centres, weights)


def test_agrees_with_gmgeostats(test_data):
    table = np.loadtxt(test_data / "reference" / "windarling_flow.csv", delimiter=",", skiprows=1)
    centres, scores = table[:, :5], table[:, 5:]
    flow = Flow(centres, np.ones(len(centres)))
    for gaps in apart(flow.forward(centres, JOB), scores), apart(flow.inverse(scores, JOB), centres):
        assert np.median(gaps) < 1e-3 and gaps.max() < 1e-2


@pytest.mark.parametrize("sigma0", [0.02, 0.1, 0.5, 3])
def test_in_one_dimension_it_is_the_normal_score_of_the_blurred_centres(sigma0):
    centres, weights = skewed_clusters(1500, 1), np.random.RandomState(0).uniform(0.2, 1, 1500)
    points = centres[:300] + sigma0 * normal(300, 1)
    scores = (1 + sigma0) * ndtri(ndtr((points - centres.T) / sigma0) @ weights / weights.sum())[:, None]
    flow = Flow(centres, weights, sigma0)
    assert apart(flow.forward(points, JOB), scores).max() < 0.01
    assert apart(flow.inverse(scores, JOB), points).max() < 0.01


def test_one_centre_gives_a_straight_line():
    centre, points = np.array([[1.0, -2.0, 0.5]]), normal(20, 3)
    flow = Flow(np.repeat(centre, 400, axis=0), np.ones(400))
    assert apart(flow.inverse(points, JOB), centre + points * 0.1 / 1.1).max() < 3e-3


@pytest.mark.parametrize(("count", "axes"), [(3, 2), (17, 3), (2000, 2), (1500, 5), (500, 9), (300, 20)])
def test_agrees_with_the_exact_sum(count, axes):
    centres, weights = skewed_clusters(count, axes), np.random.RandomState(2).lognormal(size=count)
    flow, scores = Flow(centres, weights), 1.1 * normal(50, axes)
    for gaps in (
        apart(flow.inverse(scores, JOB), exact(centres, weights, scores, 1, 0)),
        apart(flow.forward(centres[:25], JOB), exact(centres, weights, centres[:25], 0, 1)),
    ):
        assert np.median(gaps) < 3e-3 and gaps.max() < 0.015
    assert apart(flow.inverse(flow.forward(centres, JOB), JOB), centres).max() < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["normal", "phosphate"])
def test_agrees_with_the_exact_sum_over_thousands_of_centres(kind, request):
    values = normal(5000, 5, seed=0)
    if kind == "phosphate":
        shares, basis = ore(request.getfixturevalue("test_data"), PHOSPHATE[0], "P2O5 CAO FE2O3 SIO2 AL2O3", 100)
        values = np.log(shares[::3]) @ basis.T
    centres, weights, scores = whitened(values)[0], np.ones(len(values)), normal(400, 5)
    gaps = apart(Flow(centres, weights).inverse(scores, JOB), exact(centres, weights, scores, 1, 0))
    assert np.median(gaps) < 1e-3 and np.quantile(gaps, 0.99) < 0.01 and gaps.max() < 0.03


@pytest.mark.parametrize("deposit", [WINDARLING, pytest.param(PHOSPHATE, marks=pytest.mark.slow)])
def test_every_part_of_every_sample_comes_back_through_two_passes(test_data, deposit):
    shares, basis = ore(test_data, *deposit)
    values, passes = np.log(shares) @ basis.T, []
    for _ in range(2):
        centres, undo = whitened(values)
        passes.append((Flow(centres, np.ones(len(centres))), undo))
        values = passes[-1][0].forward(centres, Job())
    for flow, undo in reversed(passes):
        values = undo(flow.inverse(values, Job()))
    assert np.abs(softmax(values @ basis, axis=1) / shares - 1).max() < 0.02


def test_no_step_jumps_over_the_brief_pull_of_a_wild_sample():
    centres, weights = np.concatenate([normal(3000, 2), [[50, 0], [0, -35]]]), np.ones(3002)
    flow, points = Flow(centres, weights), centres[np.argsort((centres * (1, -1)).max(axis=1))[-25:]]
    scores = exact(centres, weights, points, 0, 1)
    assert apart(flow.forward(points, JOB), scores).max() < 0.005
    assert apart(flow.inverse(scores, JOB), points).max() < 0.01


def test_a_lone_sample_between_two_crowds_comes_back():
    """Its share of the scores is a sliver, so the inverse magnifies errors hundreds of times."""
    centres = np.concatenate([0.05 * normal(3000, 1) + np.repeat([[-1], [1]], (1200, 1800), axis=0), [[0.1]]])
    flow = Flow(centres, np.ones(len(centres)))
    assert apart(flow.inverse(flow.forward(centres[-1:], JOB), JOB), centres[-1:]) < 0.01


def test_a_weight_counts_as_copies():
    centres, weights, scores = skewed_clusters(200, 3), np.arange(200) % 4, normal(200, 3)
    copied = np.repeat(centres, weights, axis=0)
    ours, theirs = Flow(centres, weights * 1e-9), Flow(copied, np.ones(len(copied)))
    assert apart(ours.inverse(scores, JOB), theirs.inverse(scores, JOB)).max() < 0.01


@pytest.mark.parametrize("way", ["forward", "inverse"])
def test_a_point_depends_on_nothing_but_itself(clusters, way):
    centres, weights, flow = clusters
    points = normal(1500, 4).astype(np.float32)
    points[5], points[9] = 1e30, np.nan
    whole, rows = getattr(flow, way)(points, Job(threads=3)), np.random.RandomState(0).permutation(1500)[:400]
    order = np.random.RandomState(0).permutation(len(centres))
    for same in flow, pickle.loads(pickle.dumps(flow)), Flow(centres[order], weights[order]):
        np.testing.assert_array_equal(getattr(same, way)(np.asfortranarray(points[rows], float), JOB), whole[rows])
    for row in range(12):
        np.testing.assert_array_equal(getattr(flow, way)(points[row : row + 1], JOB)[0], whole[row])
    assert np.isnan(whole[9]).all() and np.isfinite(np.delete(whole, 9, axis=0)).all()


def test_rounding_in_the_centres_changes_little(clusters):
    centres, weights, flow = clusters
    other, scores = Flow(centres + 1e-12 * normal(*centres.shape), weights), normal(1000, 4)
    assert apart(flow.inverse(scores, JOB), other.inverse(scores, JOB)).max() < 0.02


@pytest.mark.parametrize("distance", [10, 100, 1e4, 1e8, 1e20, 1e100])
def test_far_points_move_as_if_the_nearest_centre_were_alone(clusters, distance):
    centres, _, flow = clusters
    points, bound = distance * normal(20, 4), np.linalg.norm(centres, axis=1).max()
    slack = 1.01 * bound + 1e-3 * np.linalg.norm(points, axis=1)
    assert (apart(flow.inverse(points, JOB), points / 11) < slack).all()
    assert (apart(flow.forward(points, JOB) / 11, points) < slack).all()


def test_memory_does_not_grow_with_points_times_centres(clusters):
    points = normal(5000, 4)
    clusters[2].inverse(points[:1], JOB)
    tracemalloc.start()
    clusters[2].inverse(points, JOB)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4 * points.nbytes


def test_progress_cancelling_and_odd_shapes(clusters):
    flow, seen = clusters[2], []
    with pytest.raises(Cancelled):
        flow.inverse(normal(50_000, 4), Job(1, lambda share, _: seen.append(share), lambda: len(seen) > 1))
    assert 0 < seen[0] < seen[1] < 0.1
    assert flow.inverse(np.empty((0, 4)), JOB).shape == (0, 4)
    with pytest.raises(ValueError, match="column"):
        flow.inverse(normal(3, 5), JOB)
