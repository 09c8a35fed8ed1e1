import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist

from orecast.compute.job import Job
from orecast.validation.conditions import parse_conditions
from orecast.validation.joint_scores import energy_distance, energy_scores, joint_scores, mean_of, share_scores
from orecast.validation.scores import score


def normal(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_in_one_dimension_the_energy_score_is_the_crps():
    drawn, truth = normal(9, 40, 1), normal(40, 1, seed=1)
    crps = score(drawn[..., 0], truth[:, 0], np.arange(40)).crps
    assert_allclose(energy_scores(drawn, truth, Job()), crps, atol=1e-6)


@pytest.mark.parametrize("shift", [0.0, 1.0])
def test_the_energy_distance_of_two_normal_distributions_is_that_of_theory(shift):
    from scipy.stats import foldnorm

    found = energy_distance(normal(4, 1500, 1) + shift, normal(1500, 1, seed=1), np.arange(1500), Job())
    expected = 2 * np.sqrt(2) * (foldnorm.mean(shift / np.sqrt(2)) - foldnorm.mean(0))
    assert abs(found.value - expected) < 3 * found.error + 0.002 and found.error < 0.04


def test_the_energy_distance_and_its_jackknife_agree_with_a_dense_sum():
    drawn, truth, groups = normal(3, 90, 2), normal(90, 2, seed=1) + 0.3, np.arange(90) % 7

    def dense(kept):
        x, y, apart = drawn[:, kept], truth[kept], groups[kept, None] != groups[kept]
        gaps = [2 * cdist(x[k], y) - cdist(x[k], x[(k + 1) % 3]) - cdist(y, y) for k in range(3)]
        return np.mean(gaps, axis=0)[apart].mean()

    found = energy_distance(drawn, truth, groups, Job())
    assert found.value == pytest.approx(dense(groups >= 0))
    assert_allclose(found.without, [dense(groups != group) for group in range(7)])


def test_the_error_of_a_mean_is_reckoned_by_groups():
    values = normal(30)
    expected = values.std(ddof=1) / np.sqrt(30)
    assert mean_of(values.repeat(5), np.arange(30).repeat(5)).error == pytest.approx(expected)


def test_lost_relations_score_worse_though_every_histogram_is_right():
    def related(seed, *shape):
        first = normal(*shape, seed=seed)
        return np.exp(np.stack([first, first**2 / 2, -first], axis=-1))

    truth, right, groups = related(0, 600), related(1, 10, 600), np.arange(600)
    shuffled = np.stack([np.roll(right[..., part], part, axis=0) for part in range(3)], axis=-1)
    good, bad = (joint_scores(each, truth, groups, True, Job())[0] for each in (right, shuffled))
    gap = bad["energy_distance"] - good["energy_distance"]
    assert gap.value > 5 * gap.error and abs(good["energy_distance"].value) < 0.02
    conditions = parse_conditions("a > 1, c > 1", "abc")  # never both, in truth
    assert share_scores(right, truth, groups, "abc", conditions)["share_bias"].value == 0
    assert share_scores(shuffled, truth, groups, "abc", conditions)["share_bias"].value == pytest.approx(0.25, abs=0.02)
