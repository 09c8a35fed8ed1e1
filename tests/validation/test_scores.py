import numpy as np
import pytest
from scipy.stats import norm

from orecast.validation.scores import score


def draws(count, spread=1.0, size=20_000):
    random = np.random.default_rng(count)
    return random.normal(0, spread, (count, size)), random.normal(size=size)


@pytest.mark.parametrize("count", [2, 10, 100])
def test_the_right_distribution_is_calibrated_with_any_number_of_realizations(count):
    scores = score(*draws(count))
    assert scores.coverage(0.9) == pytest.approx(0.9, abs=0.007)
    assert scores.largest_deviation() < 0.012
    assert scores.crps.mean() == pytest.approx(1 / np.sqrt(np.pi), rel=0.02)
    assert scores.verdict() == "the 90% intervals hold 90%: about right" and not scores.is_biased()


@pytest.mark.parametrize("truth", [-3, 2, 2.5])
def test_crps_is_the_closed_form_of_a_gaussian(truth):
    z = (truth - 2) / 1.5
    expected = 1.5 * (z * (2 * norm.cdf(z) - 1) + 2 * norm.pdf(z) - 1 / np.sqrt(np.pi))
    found = score(2 + draws(5, 1.5)[0], np.full(20_000, truth)).crps.mean()
    assert found == pytest.approx(expected, rel=0.015)


@pytest.mark.parametrize(("spread", "words"), [(0.5**0.5, "too narrow"), (1.5, "too wide")])
def test_a_wrong_spread_gives_the_coverage_of_theory(spread, words):
    scores = score(*draws(300, spread, 8000))
    assert scores.coverage(0.9) == pytest.approx(2 * norm.cdf(norm.ppf(0.95) * spread) - 1, abs=0.012)
    assert scores.verdict().endswith(words)


def test_a_spike_of_ties_is_no_bias_but_a_shift_is():
    realizations, truth = draws(50)
    assert score(np.maximum(realizations, 0.3).astype(np.float32), np.maximum(truth, 0.3)).largest_deviation() < 0.012
    shifted = score(realizations + 0.5, truth)
    assert shifted.largest_deviation() == pytest.approx(2 * norm.cdf(0.25) - 1, abs=0.015) and shifted.is_biased()


def test_chance_is_seldom_called_a_fault_even_when_a_holes_samples_err_together():
    random, holes, faults = np.random.default_rng(0), np.repeat(np.arange(40), 10), 0
    for _ in range(200):
        values = 0.8 * random.normal(size=(41, 40))[:, holes] + 0.6 * random.normal(size=(41, 400))
        faults += score(values[1:], values[0], holes).verdict().endswith(("narrow", "wide"))
    assert faults <= 20
    assert "too few" in score(*draws(100, size=8)).verdict()
