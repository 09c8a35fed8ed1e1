import numpy as np
import pytest

from orecast import Grid, InputError, Samples


@pytest.mark.parametrize("origin", [(0, 0), (512_345.6, 7_012_345.7)])
def test_an_extent_of_three_cells_gives_three_cells(origin):
    corners = np.array([origin, np.add(origin, 0.3)])
    assert Grid.around(Samples(corners), (0.1, 0.1)).shape == (3, 3)
    assert Grid.from_extent(*corners, 0.1).shape == (3, 3)


def test_a_quarter_turn_puts_y_east_and_x_south():
    centres = Grid((1000, 2000, 0), (5, 5, 5), (2, 3, 4), azimuth=90).coords
    expected = [(1002.5 + 5 * j, 1997.5 - 5 * i, 2.5 + 5 * k) for k in range(4) for j in range(3) for i in range(2)]
    np.testing.assert_array_equal(centres, expected)


@pytest.mark.parametrize("azimuth", [0, 30, 200])
def test_a_grid_round_samples_holds_them_with_no_cell_to_spare(azimuth):
    coords = np.random.default_rng(0).uniform(-50, 80, (40, 3))
    grid = Grid.around(Samples(coords), (7, 5, 3), azimuth)
    steps = (coords - grid.origin) @ grid.axes.T / grid.cell
    np.testing.assert_allclose(steps.min(axis=0), 0, atol=1e-9)
    np.testing.assert_array_equal(np.ceil(steps.max(axis=0)), grid.shape)


def test_one_bench_gets_its_centres_at_its_own_elevation():
    bench = Samples([[0, 0, 40], [10, 10, 40]])
    assert set(Grid.around(bench, (5, 5, 2)).coords[:, 2]) == {40}
    assert Grid.around(bench, (5, 5)).dims == 2


def test_a_mask_may_be_flat_or_have_a_row_per_y():
    mask = np.array([[1, 0, 0], [1, 1, 0]], bool)
    assert Grid((0, 0), 1, (3, 2), mask=mask).mask.tolist() == [True, False, False, True, True, False]


@pytest.mark.parametrize(
    "wrong",
    [
        {"cell": (1, 0)},
        {"cell": (1, 1, 1)},
        {"cell": "big"},
        {"shape": (2.5, 2)},
        {"shape": (0, 2)},
        {"origin": (np.nan, 0)},
        {"origin": 0},
        {"azimuth": np.inf},
        {"mask": np.ones((3, 2), bool)},
        {"mask": np.arange(6)},
    ],
)
def test_a_bad_grid_is_refused(wrong):
    with pytest.raises(InputError, match="; give"):
        Grid(**{"origin": (0, 0), "cell": (1, 1), "shape": (3, 2), **wrong})


@pytest.mark.parametrize(
    "arguments",
    [([1, 2, 3],), ([[0, 0], [1]],), ([["a", "b"]],), ([[0, 0]], {"v": [1, 2]}), ([[0, 0]], {}, ["a", "b"])],
)
def test_bad_samples_are_refused(arguments):
    with pytest.raises(InputError, match="; give"):
        Samples(*arguments)


def test_samples_copy_their_input_and_read_masked_values_as_blank():
    coords, values = np.zeros((2, 2)), np.ma.array([1.0, 2.0], mask=[False, True])
    samples = Samples(coords, {"v": values})
    coords += 1
    assert not samples.coords.any()
    np.testing.assert_array_equal(samples["v"], [1, np.nan])
