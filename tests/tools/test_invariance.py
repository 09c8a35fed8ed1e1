"""With every choice left to the tool, results depend on the deposit and the seed alone."""

import numpy as np
import pytest

from dense import drilled
from orecast import Grid, Samples, datasets, tools

TOOLS = [
    tools.SGSSimulate(variable="v", realizations=5, trend=True),
    tools.SGSSimulate(variable="v", realizations=5),
    tools.Krige(variable="v"),
]


def walker():
    samples = datasets.walker_lake()
    return Samples(samples.coords, {"v": samples["V"]}), Grid((0, 0), (5, 5), (52, 60))


def holes():
    samples = drilled()
    return samples, Grid.around(samples, (10, 10, 2), azimuth=20)


def outcome(tool, samples, targets):
    result = tool.run(samples, targets)
    return result.realizations["v"] if result.realizations else result.arrays["v_estimate"]


@pytest.fixture(scope="module", params=[(tool, case) for tool in TOOLS for case in (walker, holes)])
def base(request):
    tool, case = request.param
    return tool, *case(), outcome(tool, *case())


def test_row_order(base):
    tool, samples, grid, expected = base
    order = np.random.default_rng(0).permutation(len(samples))
    shuffled = Samples(
        samples.coords[order], {"v": samples["v"][order]}, None if samples.holes is None else samples.holes[order]
    )
    np.testing.assert_array_equal(outcome(tool, shuffled, grid), expected)


@pytest.mark.slow
def test_order_of_the_targets(base):
    tool, samples, grid, _ = base
    order = np.random.default_rng(0).permutation(len(grid))
    first, second = (outcome(tool, samples, Samples(coords)) for coords in (grid.coords, grid.coords[order]))
    np.testing.assert_array_equal(first[..., order], second)


@pytest.mark.parametrize("factor", [1e-6, 34.2857])
@pytest.mark.slow
def test_unit(base, factor):
    tool, samples, grid, expected = base
    converted = Samples(samples.coords, {"v": samples["v"] * factor}, samples.holes)
    np.testing.assert_allclose(outcome(tool, converted, grid) / factor, expected, atol=1e-6 * expected.max())


def test_origin(base):
    tool, samples, grid, expected = base
    shift = np.array([512_345.678, 7_654_321.123, -1234.5])[: grid.dims]
    moved = Grid(grid.origin + shift, grid.cell, grid.shape, grid.azimuth)
    found = outcome(tool, Samples(samples.coords + shift, samples.arrays, samples.holes), moved)
    np.testing.assert_allclose(found, expected, atol=1e-5 * expected.max())


@pytest.mark.parametrize("tool", [tools.SGSSimulate, tools.Krige])
@pytest.mark.slow
def test_threads(tool):
    samples = drilled()
    grid = Grid.around(samples, (4, 4, 1))
    one, three = (outcome(tool(variable="v", threads=threads), samples, grid) for threads in (1, 3))
    np.testing.assert_array_equal(one, three)


@pytest.mark.parametrize("paths", [1, 2])
def test_number_of_realizations(paths):
    samples, grid = holes()
    options = {"variable": "v", "model": "1 spherical(80, 40, 8)", "paths": paths}
    many = outcome(tools.SGSSimulate(realizations=150, **options), samples, grid)
    for count in (1, 3, 16, 33):
        np.testing.assert_array_equal(
            outcome(tools.SGSSimulate(realizations=count, **options), samples, grid), many[:count]
        )


def test_kriging_a_block_does_not_depend_on_the_other_targets():
    samples, grid = walker()
    tool, keep = tools.Krige(variable="v", model="1e4 nugget + 8e4 spherical(40)"), np.arange(len(grid)) % 7 == 0
    whole = outcome(tool, samples, grid)[keep]
    np.testing.assert_allclose(outcome(tool, samples, grid.with_mask(keep))[keep], whole, atol=1e-9)
    np.testing.assert_allclose(outcome(tool, samples, Samples(grid.coords[keep])), whole, atol=1e-9)
