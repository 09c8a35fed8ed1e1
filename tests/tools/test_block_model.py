import numpy as np
import pytest
from scipy.spatial.distance import cdist

from dense import drilled, noted
from orecast import InputError, Samples, tools


@pytest.mark.parametrize("limit", [(15,), (30, 3)])
def test_blocks_beyond_the_distance_are_masked(limit):
    samples = drilled()
    result = tools.BlockModel(cell=(10, 10, 3), azimuth=25, padding=12, max_distance=limit).run(samples)
    grid, radii = result.targets, (limit[0], limit[0], limit[-1])
    keep = cdist(grid.coords / radii, samples.coords / radii).min(axis=1) <= 1
    np.testing.assert_array_equal(grid.mask, keep)
    np.testing.assert_allclose(
        result.arrays["distance"], np.where(keep, cdist(grid.coords, samples.coords).min(axis=1), np.nan)
    )
    assert noted(result, f"Masked {np.count_nonzero(~keep):,} of")


@pytest.mark.parametrize("scale", [1e-3, 1, 1e3])
def test_without_a_cell_size_it_chooses_one_and_says_so(scale):
    result = tools.BlockModel().run(Samples(drilled().coords * scale))
    assert all(15 <= count <= 150 for count in result.targets.shape) and noted(result, "Chose blocks of")


def test_an_existing_model_can_be_matched():
    grid = tools.BlockModel(origin=(-5, -6, -7), cell=(10, 20, 2), shape=(3, 4, 5), azimuth=10).run(drilled()).targets
    assert (grid.origin, grid.cell, grid.shape, grid.azimuth) == ((-5, -6, -7), (10, 20, 2), (3, 4, 5), 10)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"cell": (5, 5)}, "3 numbers"), ({"cell": 1e-3}, "GB"), ({"cell": 50, "max_distance": 0.01}, "Every block")],
)
def test_an_impossible_model_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        tools.BlockModel(**options).run(drilled())
