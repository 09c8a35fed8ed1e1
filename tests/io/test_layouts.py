"""Ordinary layouts of other programs' tables, and columns that a run does not use."""

import pytest
from numpy.testing import assert_array_equal

from orecast import InputError, Samples, read_samples, read_table, read_targets, tools

COORDS = [[1002, 2003, 101], [1027, 2004, 104]]


def written(folder, text, name="table.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


@pytest.mark.parametrize(
    "header", ["ESTE_X,NORTE_Y,COTA_Z", "East_X,North_Y,Elev_Z", "X_East (m),Y_North (m),Z_RL (m)", "Est,Nord,Altitude"]
)
def test_axes_that_are_named_twice(tmp_path, header):
    assert_array_equal(read_samples(written(tmp_path, f"{header}\n1002,2003,101\n1027,2004,104\n")).coords, COORDS)


def test_a_geoeas_file_named_eas(tmp_path):
    path = written(tmp_path, "Title\n3\nX\nY\nZ\n1002 2003 101\n1027 2004 104\n", "samples.eas")
    assert_array_equal(read_samples(path).coords, COORDS)


@pytest.mark.parametrize(
    ("names", "first", "second"),
    [("tag;tag", "c;c", "c;c"), ("tag;tag", "c;d", "e;f"), ("a;b", "1,5;x", "2.5;y"), ("Hole;Hole_ID", "A;1", "B;2")],
)
def test_unused_columns_never_stop_a_run(tmp_path, names, first, second):
    samples = read_samples(written(tmp_path, f"{names};X;Y;Z;Cu\n{first};1002;2003;101;1\n{second};1027;2004;104;2\n"))
    assert tools.Check(variables="Cu").run(samples).tables["variables"]["mean"].tolist() == [1.5]


def test_neither_of_two_different_columns_of_one_name_is_taken_by_chance(tmp_path):
    samples = read_samples(written(tmp_path, "X,Y,Au,Au\n1,2,3,4\n5,6,7,8\n"))
    assert samples["Au (column 4)"].tolist() == [4, 8]
    with pytest.raises(InputError, match=r"Au \(column 3\)"):
        tools.Krige(variable="Au").run(samples)


@pytest.mark.parametrize("name", ["N° Sample", "Ticket"])
def test_sample_numbers_that_are_partly_text(tmp_path, name):
    assays = read_table(written(tmp_path, f"Hole,From,To,{name},Au\nA,0,2,QX-1,0.4\nA,2,4,70311,1.5\nA,4,6,70312,1\n"))
    result = tools.DrillHoles().run(Samples([[0, 0, 0]], holes=["A"]), intervals=assays)
    assert result.arrays["Au"].tolist() == [0.4, 1.5, 1] and name not in result.arrays and not result.warnings


@pytest.mark.parametrize(
    ("heading", "names"),
    [
        ("HOLE DEPTH (m) AZI DIP\n- m deg deg", ["HOLE", "DEPTH (m)", "AZI", "DIP"]),
        ("HOLE  DEPTH (m)  AZI (grid north)  DIP\n      m  deg  deg", ["HOLE", "DEPTH (m)", "AZI (grid north)", "DIP"]),
        ("Survey report\nHOLE ID  DEPTH m  AZI  DIP\n---- ---- ---- ----", ["HOLE ID", "DEPTH m", "AZI", "DIP"]),
    ],
)
def test_spaces_in_the_header_and_the_heading_again_in_mid_file(tmp_path, heading, names):
    table = read_table(written(tmp_path, f"{heading}\nA 0 45 -60\nA 50 46 -61\n{heading}\nB 0 90 -55\n", "survey.txt"))
    assert list(table) == names and table[names[1]].tolist() == [0, 50, 0] and table["DIP"].tolist() == [-60, -61, -55]
    assert "remarks-passed-over" in {note.code for note in table.notes}


def test_rows_of_descriptions_under_the_header(tmp_path):
    lines = [
        "centroid_x,centroid_y,centroid_z,dim_x,dim_y,dim_z,dens,zone",
        "Variable descriptions:,,,,,,bulk density,weathering",
        "Variable types:,,,,,,float,name",
        "Variable defaults:,,,,,,2.5,none",
        *(f"{x},{y},{z},10,10,5,2.7,ox" for z in (102.5, 107.5) for y in (2005, 2015) for x in (1005, 1015, 1025)),
    ]
    grid = read_targets(written(tmp_path, "\n".join(lines)))
    assert (grid.shape, grid.cell, grid.origin) == ((3, 2, 2), (10, 10, 5), (1000, 2000, 100))
    assert set(grid.arrays["dens"]) == {2.7}


def test_a_column_in_doubt_is_refused_where_it_is_used(tmp_path):
    samples = read_samples(written(tmp_path, "X;Y;Cu;Zn\n1,5;2;0,5;1.234\n7,5;9;0,7;950\n3;4;0,2;87\n"))
    for given in ({"variable": "Zn"}, {"variable": "Cu", "more_variables": ["Zn"]}):
        with pytest.raises(InputError, match=r"Line 2 .*'1.234'.*--decimal"):
            tools.Krige(**given, model="1 spherical(9)").run(samples)
