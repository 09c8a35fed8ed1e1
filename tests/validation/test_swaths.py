import numpy as np

from dense import assays_of
from orecast import Grid
from orecast.validation.swaths import swaths


def test_slices_hold_weighted_sample_means_and_block_means():
    grid = Grid((100, 200), (10, 10), (3, 2))
    assays = assays_of([[101, 201], [104, 215], [128, 203], [500, 203]], [1, 4, 7, 99])
    blocks = np.array([[1, 2, 3, 5, 6, np.nan]])
    east, north = swaths(assays, assays.values, np.array([2.0, 1, 1, 0]), grid, blocks)
    np.testing.assert_allclose(
        [east.centres, east.samples, east.model[0]], [[105, 115, 125], [2, np.nan, 7], [3, 4, 3]]
    )
    np.testing.assert_allclose([north.centres, north.samples, north.model[0]], [[205, 215], [3, 4], [2, 5.5]])
