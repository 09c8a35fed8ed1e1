import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import Grid, InputError, read_result, read_samples, read_table, read_targets
from orecast.compute.job import Job
from orecast.data.missing import usable_values
from orecast.io.reading import read_soft

POINTS = "Title, with commas\n3\nEasting   feet\nNorthing  feet\nCu (%)\n"


@pytest.mark.parametrize(
    "content",
    [
        POINTS + "1 2 0.5\n3 4 -999\n",
        POINTS + " 1.\t 2  .5000E+00 \r\n\r\n 3.\t 4 -0.999D+03\r\n\x1a",
        POINTS + "1 2\n0.5\n\n3 4\n-999\n",
        POINTS + "1,2,0.5\n3,4,-999\n",
        POINTS + "1, 2, 0.5\n3, 4, -999\n",
        POINTS.replace("3", "3 2 1 1") + "1 2 0.5\n3 4 -999\n",
        POINTS.replace("Title, with commas", "") + "1 2 0.5\n3 4 -999\n",
        "Easting_feet Northing_feet Cu\n1 2 0.5\n3 4 -999\n",
    ],
)
@pytest.mark.parametrize("name", ["a.dat", "a.TXT"])
def test_points(saved, content, name):
    samples = read_samples(saved(content, name))
    assert samples.coords.tolist() == [[1, 2], [3, 4]]
    assert list(samples.arrays.values())[2].tolist() == [0.5, -999]


def test_a_grid_has_its_centres_and_the_last_row_is_the_northernmost(saved):
    northings = np.repeat([2005, 2015, 2025, 2035, 2045], 3)
    path = saved("map\n1 3 5 1 1002.5 2005 0.5 5 10 1 1\nnorthing\n" + "\n".join(map(str, northings)), "a.out")
    grid = read_targets(path)
    assert (grid.origin, grid.cell, grid.shape) == ((1000, 2000), (5, 10), (3, 5))
    assert_array_equal(grid.arrays["northing"], grid.coords[:, 1])
    moved = read_targets(path, grid_definition=(3, 1, 2, 5, 1, 2))
    assert (moved.origin, "replaces" in moved.notes[0]) == ((0, 0), True)
    for points in (read_samples(path), read_soft(path, ["northing"])):
        assert points.coords[:4].tolist() == [[1002.5, 2005], [1007.5, 2005], [1012.5, 2005], [1002.5, 2015]]
        assert_array_equal(points["northing"], points.coords[:, 1])


def test_the_centres_of_a_turned_model_stay_as_they_are_listed(saved):
    centres = [(1002.5 + 5 * j, 1997.5 - 5 * i, 2.5 + 5 * k) for k in range(4) for j in range(3) for i in range(2)]
    rows = "\n".join(" ".join(map(str, centre)) for centre in centres)
    points = read_targets(saved("blocks\n3\nX\nY\nZ\n" + rows, "a.dat"))
    assert_array_equal(points.coords, Grid((1000, 2000, 0), 5, (2, 3, 4), azimuth=90).coords)


def test_further_sets_of_blocks_are_realizations(saved):
    result = read_result(saved("sgsim\n1 2 1 2 5 5 101 10 10 2 2\nCu\n" + "\n".join("12345678"), "a.out"))
    assert result.realizations["Cu"].tolist() == [[1, 2, 3, 4], [5, 6, 7, 8]]
    assert result.targets.coords.tolist() == [[5, 5, 101], [15, 5, 101], [5, 5, 103], [15, 5, 103]]


def test_the_realizations_of_sgems_are_its_columns(saved):
    result = read_result(saved("grid (2x1x1)\n2\nCu__real0\nCu__real1\n1 2\n3 -9966699\n", "a.sgems"))
    assert_array_equal(result.realizations["Cu"], [[1, 3], [2, np.nan]])


def test_blocks_that_were_not_estimated_are_blank_but_real_negative_values_stay(saved):
    grid = read_targets(saved("kt3d\n2 2 1 1 0.5 0.5 0.5 1 1 1\nCu\nresidual\n-999 -9\n0.5 -8\n", "a.out"))
    assert_array_equal(list(grid.arrays.values()), [[np.nan, 0.5], [-9, -8]])
    assert "1 with the missing-value code -999" in grid.notes[0]
    assert "-9, which was kept" in grid.notes[1]


@pytest.mark.parametrize(("top", "first"), [("ti (2x1x2)\n1", 0), ("2 1 2\n1", 0), ("sgsim\n1 2 1 2", 0.5)])
def test_a_grid_without_a_place_gets_a_noted_one_or_the_users(saved, top, first):
    path = saved(top + "\nv\n1\n2\n3\n4\n", "a.sgems")
    grid = read_targets(path)
    assert (grid.shape, grid.coords[0].tolist()) == ((2, 1, 2), [first] * 3)
    assert "--grid-definition" in grid.notes[0]
    placed = read_targets(path, grid_definition="2 105 10 1 210 20 2 301 2")
    assert (placed.origin, placed.cell, placed.notes) == ((100, 200, 300), (10, 20, 2), ())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (POINTS + "1 2 3\n4 5\n", "Line 7 .* 2 values .* 3 columns"),
        (POINTS + "1 2\n3\n4\n5 6\n", "Line 8 .* over 2 lines"),
        (POINTS + "1 2\n3\n4 5\n", "Line 8 .* over 2 lines"),
        (POINTS + "1 2\n3 4\n5 6\n", "Line 6 .* 2 values"),
        (POINTS, "no rows"),
        ("t\n1\nv\n1\n2\n", "--grid-definition"),
        ("t\n1 3 1 1 0 0 0 1 1 1\nv\n1\n2\n", "2 rows.*3 x 1 blocks"),
        ("t\n1 2 1 1 0 0 0 1 1 1 2\nv\n1\n2\n", "2 rows.*2 x 1 blocks, times 2"),
        ("t\n1 999999 999999 99999 0 0 0 1 1 1\nv\n1\n2\n", "2 rows"),
        ("t\n1 2 1 1 0 0 0 0 1 1\nv\n1\n2\n", "cell size"),
    ],
)
def test_a_faulty_file_is_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        read_targets(saved(content, "a.dat"))


def test_markup_and_formulas_are_plain_text(saved):
    table = read_table(saved("t\n2\n<script>alert(1)</script>\nNão Recuperado\n1 =1+1\n", "a.dat"))
    assert {name: list(table[name]) for name in table} == {"<script>alert(1)</script>": [1], "Não Recuperado": ["=1+1"]}


@pytest.mark.parametrize(
    ("name", "count", "dims", "column", "missing"),
    [
        ("as_saved/gslib_points_cluster.dat", 140, 2, "Declustering Weight", 0),
        ("as_saved/geoeas_walker_1E31.dat", 470, 2, "U variable, concentration in ppm", 195),
        ("oilsands/oilsands.dat", 5808, 3, "Facies Code", 1132),
    ],
)
def test_real_points(test_data, name, count, dims, column, missing):
    samples = read_samples(test_data / "data" / name)
    rows = np.loadtxt(test_data / "data" / name, skiprows=2 + len(samples.arrays))
    assert samples.coords.shape == (count, dims)
    assert_array_equal(np.array(list(samples.arrays.values()), float).T, rows)
    assert np.isnan(usable_values(samples, column, "auto", Job())).sum() == missing


@pytest.mark.parametrize(
    ("name", "shape", "first"),
    [
        ("gslib_grid_kt3d.out", (50, 50), 0.5),
        ("gslib_grid_3d_header.out", (40, 40, 40), 0.5),
        ("sgems_grid.sgems", (260, 300), 0),
    ],
)
def test_real_grids(test_data, name, shape, first):
    grid = read_targets(test_data / "data/as_saved" / name)
    rows = np.loadtxt(test_data / "data/as_saved" / name, skiprows=2 + len(grid.arrays), ndmin=2)
    assert (grid.shape, set(grid.cell), set(grid.coords[0])) == (shape, {1}, {first})
    assert_array_equal(list(grid.arrays.values()), np.where(rows == -999, np.nan, rows).T)
