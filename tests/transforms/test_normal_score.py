import numpy as np
import pytest
from scipy.special import ndtri

from dense import assays_of, gaussian_field, vertical_holes
from orecast import InputError
from orecast.compute.job import Job
from orecast.simulation.grades import FromNormalScores
from orecast.transforms.normal_score import normal_scores

LINE = np.column_stack([np.arange(400.0), np.zeros(400)])
EVEN = np.full(400, 1 / 400)


def test_a_score_is_that_of_the_middle_of_its_weight():
    found = normal_scores(assays_of(LINE[:3], [5, 1, 2]), np.array([0.2, 0.5, 0.3]), Job())
    np.testing.assert_allclose(found.scores, ndtri([0.9, 0.25, 0.65]))


def test_a_spike_of_zeros_keeps_its_share_and_normal_scores():
    values, job = np.maximum(np.sin(LINE[:, 0] / 20), 0), Job()
    found = normal_scores(assays_of(LINE, values), EVEN, job)
    np.testing.assert_allclose(np.sort(found.scores), ndtri((np.arange(400) + 0.5) / 400))
    np.testing.assert_allclose(found.backward(found.scores), values, atol=1e-12)
    draws = found.backward(ndtri((np.arange(10_000) + 0.5) / 10_000))
    assert np.mean(draws == 0) == pytest.approx(np.mean(values == 0), abs=0.002)
    assert "share the value 0" in job.notes[0]


@pytest.mark.parametrize("nugget", [0.1, 0.5, 1.0])
def test_a_large_spike_neither_adds_a_nugget_nor_invents_continuity(nugget):
    coords, _ = vertical_holes(np.random.default_rng(0).uniform(0, 900, (50, 2)), np.arange(30.0))
    field = gaussian_field(f"{nugget} nugget + {1 - nugget} spherical(60, 60, 10)", coords, 0)
    assays = assays_of(coords, np.maximum(field, np.quantile(field, 0.6)))
    scores = assays.per_row(normal_scores(assays, np.full(1500, 1 / 1500), Job()).scores)
    for lag in (1, 4):
        found, true = (
            np.mean((each[:, lag:] - each[:, :-lag]) ** 2) / 2
            for each in np.reshape([scores, field / field.std()], (2, 50, 30))
        )
        assert found == pytest.approx(true, abs=0.1)


def test_a_far_maximum_is_noted_with_the_metal_that_it_adds():
    job = Job()
    transform = normal_scores(assays_of(LINE, LINE[:, 0] / 399), EVEN, job, maximum=100)
    assert f"from 0.5 to {transform.backward(ndtri((np.arange(10**6) + 0.5) / 10**6)).mean():.4g}" in job.notes[0]


def test_tails_end_at_the_samples_or_at_the_limits_given():
    assays, far = assays_of(LINE, LINE[:, 0] + 10), np.array([-40.0, 40.0])
    assert normal_scores(assays, EVEN, Job()).backward(far).tolist() == [10, 409]
    assert normal_scores(assays, EVEN, Job(), 0, 500).backward(far).tolist() == [0, 500]
    with pytest.raises(InputError, match="from 10 to 409"):
        normal_scores(assays, EVEN, Job(), maximum=100)


def test_the_quick_table_follows_the_exact_inverse():
    rng = np.random.default_rng(0)
    transform = normal_scores(assays_of(LINE, rng.lognormal(0, 1.5, 400)), EVEN, Job(), 0, 1000)
    scores = np.r_[rng.normal(0, 2, 10_000), -50, 50].astype(np.float32)
    grades = scores.copy()
    in_tails = FromNormalScores(transform).apply(grades, np.arange(len(grades)))
    scores = scores.astype(float)
    assert in_tails == np.count_nonzero(np.abs(scores) > transform.scores.max())
    assert (transform.backward(scores - 3e-4) * (1 - 1e-6) <= grades + 1e-9).all()
    assert (grades <= transform.backward(scores + 3e-4) * (1 + 1e-6) + 1e-9).all()
