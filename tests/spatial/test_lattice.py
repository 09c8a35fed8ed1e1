import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orecast import Grid
from orecast.spatial.lattice import lattice_of


def ore_body(grid):
    """Some of the blocks, in no order: an ellipsoid that touches every side."""
    steps = np.column_stack(np.unravel_index(np.arange(len(grid)), grid.shape, order="F"))
    kept = np.flatnonzero((((steps + 0.5) / grid.shape * 2 - 1) ** 2).sum(axis=1) < 1.1)
    blocks = np.random.default_rng(0).permutation(kept)
    return blocks, steps[blocks]


@pytest.mark.parametrize("decimals", [2, 12])
@pytest.mark.parametrize("azimuth", [0, 0.2, 12.5, -33.3, 44])
@pytest.mark.parametrize("cell", [(5, 5, 2), (12.5, 5, 0.5), (2, 25)])
def test_size_rotation_and_absent_blocks_follow_from_rounded_centres(cell, azimuth, decimals):
    dims = len(cell)
    grid = Grid((512345.5, 7012345, -120)[:dims], cell, (30, 17, 6)[:dims], azimuth)
    blocks, _ = ore_body(grid)
    found = lattice_of(grid.coords[blocks].round(decimals))
    assert (found.grid.cell, found.grid.shape, found.grid.azimuth) == (grid.cell, grid.shape, azimuth)
    assert_allclose(found.grid.origin, grid.origin, rtol=0, atol=1e-6)
    assert_array_equal(found.blocks, blocks)
    assert_array_equal(np.flatnonzero(found.grid.mask), np.sort(blocks))


@pytest.mark.parametrize("azimuth", [0, 90, 130, -100])
def test_indices_or_sizes_place_even_scattered_blocks(azimuth):
    grid = Grid((1000, 2000, 0), (10, 4, 2), (30, 17, 6), azimuth)
    blocks, steps = ore_body(grid)
    centres = grid.coords[blocks].round(3)
    by_index = lattice_of(centres[:40], indices=steps[:40] * [1, 1, -1] + 1.0)
    assert (by_index.grid.cell, by_index.grid.azimuth) == (grid.cell, azimuth)
    by_size = lattice_of(centres, grid.cell)
    assert (by_size.grid.azimuth - azimuth) % 180 == 0
    for found in (by_index, by_size):
        assert_allclose(found.grid.coords[found.blocks], centres[: len(found.blocks)], rtol=0, atol=2e-3)


def test_deposits_far_apart_share_one_grid():
    near = Grid((0, 0, 0), 5, (4, 4, 2)).coords
    found = lattice_of(np.concatenate([near, near + [2000, 1500, 0]]))
    assert (found.grid.cell, found.grid.shape) == ((5, 5, 5), (404, 304, 2))


def sub_blocked(ratio):
    parents = Grid((0, 0, 0), 30, (4, 4, 2)).coords
    children = Grid((-15, -15, -15), 30 / ratio, ratio).coords
    return np.concatenate([parents[:6], *(parent + children for parent in parents[6:])])


@pytest.mark.parametrize(
    "centres",
    [
        np.random.default_rng(0).integers(0, 60, (200, 3)).astype(float),
        np.random.default_rng(0).random((200, 2)),
        Grid((0, 0), 5, 6).coords + np.random.default_rng(0).normal(0, 0.3, (36, 2)),
        np.concatenate([Grid((0, 0), 5, 6).coords] * 2),
        Grid((0, 0), 5, (6, 1)).coords,
        np.zeros((1, 3)),
        np.full((3, 2), np.nan),
        sub_blocked(2),
        sub_blocked(3),
    ],
)
def test_other_points_are_no_block_model(centres):
    assert lattice_of(centres) is None
