import numpy as np
import pytest

from orecast.rocks.correction import corrected

SHARES = np.array([0.6, 0.25, 0.1, 0.05])


def test_one_step_is_the_papers_equation():
    chances = np.random.RandomState(0).dirichlet(2 * SHARES, 5000).T
    expected = chances * (SHARES / np.bincount(chances.argmax(axis=0)))[:, None]
    assert np.allclose(corrected(chances, SHARES, 1), expected / expected.sum(axis=0), atol=1e-6)


@pytest.mark.parametrize("realizations", [10, 100])
@pytest.mark.parametrize("blur", [1, 1000])
def test_the_map_has_the_proportions_even_of_types_that_are_nowhere_likeliest(realizations, blur):
    random = np.random.RandomState(0)
    counts = [random.multinomial(realizations, each) for each in random.dirichlet(blur * SHARES, 5000)]
    chances = np.column_stack([np.transpose(counts) / realizations, np.full(4, np.nan)])
    found = corrected(chances, SHARES)
    assert np.isnan(found[:, -1]).all() and np.allclose(found[:, :-1].sum(axis=0), 1)
    assert np.abs(np.bincount(found[:, :-1].argmax(axis=0)) / 5000 - SHARES).max() < 0.01
    assert not found[chances == 0].any()
