"""Seeded random files: what is written reads back, and anything else is read or refused in one line."""

import csv
import io

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orecast import InputError, read_result, read_samples, read_table, read_targets
from orecast.io.tables.cells import joined_rows
from orecast.io.tables.numerals import Numerals, spelled

WORDS = ["ore", "Não", "fresh, hard", '6" core', "a;b", "x|y", "two\nlines", "=1+1", "铁矿", "w" * 40, "w" * 41]
PIECES = [*'",;|\t \n\r\0.-+1e<#\x0b\x1a\u2028', "é", "NA", "1e999", "sep=", "\n\n", "9" * 30, "Total", "inf", "X", "m"]


def test_numbers_are_rounded_exactly_as_python_rounds_them(saved):
    random = np.random.default_rng(0)
    values = random.normal(size=12_000) * 10.0 ** random.integers(-8, 19, 12_000)
    cells = [repr(value) for value in values.tolist()]
    cells += [f"{value:.{digits}f}" for value, digits in zip(values, random.integers(0, 22, 12_000), strict=True)]
    # Half way between two floats, and just beside that.
    cells += [f"{2**52 + step}.{tail}" for step in range(50) for tail in ("5", "49", "51", "500")]
    cells += [str(2**53 + step) for step in range(50)] + ["1e400", "4e-400", "-0", "+.5", "5.", "0" * 40 + "1"]
    table = read_table(saved("v\n" + "\n".join(cells)))
    assert_array_equal(table["v"], list(map(float, cells)))


@pytest.mark.parametrize("longest", range(1, 35))
def test_columns_of_every_width_are_read_exactly(longest):
    random = np.random.default_rng(longest)
    cells = ["".join(random.choice(list("0123456789"), size)) for size in random.integers(1, longest + 1, 200)]
    places = random.integers(0, longest, 200)
    cells += [f"{cell[:at]}.{cell[at + 1 :]}" for cell, at in zip(cells, places, strict=True) if at < len(cell) > 1]
    assert_array_equal(Numerals.of(joined_rows([(1, cells)]).cells).values, list(map(float, cells)))


def test_cells_read_in_bulk_as_they_do_one_by_one():
    random = np.random.default_rng(1)
    cells = ["".join(random.choice([*"0011234599.,-+e"], size)) for size in random.integers(1, 9, 5000)]
    cells = [cell for cell in cells if not np.isnan(spelled(cell)[0])] + cells
    found, expected = Numerals.of(joined_rows([(1, cells)]).cells), np.array(list(map(spelled, cells)))
    read = ~np.isnan(found.values)
    assert read[: np.isnan(expected[:, 0]).argmax()].all()
    assert_array_equal(np.column_stack([found.values, found.forms])[read], expected[read, :2])


def test_any_table_reads_back(saved):
    random = np.random.default_rng(2)
    for _ in range(120):
        count, separator, mark = random.integers(1, 40), random.choice([*",;\t|"]), random.choice([*".,"])
        columns = {"X": random.normal(size=count) * 1e4, "Y": random.normal(size=count).round(random.choice([0, 2, 5]))}
        columns["Cu, %"] = np.where(random.random(count) < 0.3, np.nan, random.lognormal(0, 9, count))
        columns["Rock"] = random.choice(WORDS[: random.integers(1, 12)], count).astype(object)
        names = random.permutation(list(columns)).tolist()
        text = io.StringIO()
        style = {"quoting": int(random.integers(2)), "lineterminator": random.choice(["\n", "\r\n"])}
        writer = csv.writer(text, delimiter=separator, **style)
        writer.writerows([["A title"], []][: random.integers(3)] + [names])
        for row in zip(*(columns[name].tolist() for name in names), strict=True):
            writer.writerow(c if isinstance(c, str) else "" if c != c else repr(c).replace(".", mark) for c in row)
        table = read_table(saved(text.getvalue().encode(random.choice(["utf-8", "utf-8-sig", "utf-16"]))))
        assert list(table) == names
        for name in names:
            assert_array_equal(table[name], columns[name])


def test_a_long_table_reads_back_across_its_chunks(saved):
    random, count = np.random.default_rng(3), 280_000
    names, values = [f"S{number}" for number in random.integers(30_000, size=count)], random.integers(999, size=count)
    late = ["1"] * (count - 2) + ["<2", "lost"]
    rows = (f"{name}, {value}.5 ,{cell}" for name, value, cell in zip(names, values, late, strict=True))
    table = read_table(saved("Sample,v,late\n" + "\n".join(rows)))
    assert (list(table["Sample"]), list(table["late"])) == (names, late)
    assert_array_equal(table["v"], values + 0.5)
    assert f"Line {count + 1} " in table.notes[0]


def test_any_gslib_grid_reads_back(saved):
    random = np.random.default_rng(4)
    for _ in range(60):
        shape, first, cell = random.integers(1, 5, 3), random.normal(size=3) * 1e5, random.uniform(1, 9, 3)
        values = random.normal(size=(shape.prod(), random.integers(1, 4)))
        names = [f"grade {number} in ppm" for number in range(values.shape[1])]
        layout = " ".join(map(str, [len(names), *shape, *first, *cell]))
        text = io.StringIO()
        style = {"fmt": random.choice(["%.18e", "%25.17g"]), "delimiter": random.choice([" ", "\t", ","])}
        np.savetxt(text, values, header="\n".join(["title", layout, *names]), comments="", **style)
        grid = read_targets(saved(text.getvalue(), "a.out"))
        assert (grid.shape, list(grid.arrays)) == (tuple(shape), names)
        assert_allclose(grid.coords[[0, -1]], [first, first + (shape - 1) * cell], rtol=1e-12)
        assert_array_equal(list(grid.arrays.values()), values.T)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", 'Title\nBHID,X,Y,Cu,Rock\n,m,m,%,\n001,1.5,2,<0.25,Não\n002,10,20,,"fresh, hard"\n'),
        ("a.txt", "X;Y;v\n1,5;2;3\n4;5;1.234,5\n"),
        ("a.dat", "points\n3\nX\nY\nCu\n1 2 3\n4 5 -999\n"),
        ("a.out", "ti (2x1x1)\n1 2 1 1 .5 .5 .5 1 1 1 2\nv\n1\n2\n3\n4\n"),
    ],
)
def test_anything_else_is_read_or_refused(saved, name, content, trials=150, seed=5):
    random, read = np.random.default_rng(seed), 0
    for trial in range(trials):
        text = list(content)
        for place in random.integers(len(text), size=random.choice([1, 2, 4, 30])):
            text[place : place + random.integers(3)] = [PIECES[random.integers(len(PIECES))]]
        data = "".join(text).encode(random.choice(["utf-8"] * 8 + ["cp1252", "utf-16"]), errors="replace")
        data = data[: random.integers(len(data))] if trial % 10 == 0 else data
        try:
            (read_table, read_samples, read_targets, read_result)[trial % 4](saved(data, name))
            read += 1
        except InputError as error:
            assert "\n" not in str(error)
    assert 0 < read < trials
