import subprocess
import sys

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_array_equal

from orecast import InputError, read_samples, read_targets

CLEAN = 'BHID,X,Y,Z,Cu,Rock\n001,1000.5,2000,-3,0.25,Não\n002,1010,2010.25,-4,,"fresh, hard"\n'


@pytest.fixture
def saved(tmp_path):
    def save(content, name="holes.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def separated(separator):
    return CLEAN.replace(",", separator).replace(f"fresh{separator}", "fresh,")


SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{f"separator {separator!r}": separated(separator) for separator in (";", "\t", "|", " , ")},
    "declared separator": "sep=;\n" + separated(";"),
    "spaces": separated("  ").replace("-4 ", "-4 NA"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "no last newline": CLEAN.rstrip(),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "decomposed accent": CLEAN.replace("ã", "a\u0303"),
}


@pytest.mark.parametrize("form", SAME)
def test_a_table_reads_the_same_however_it_was_saved(saved, form):
    samples = read_samples(saved(SAME[form]))
    assert_array_equal(samples.coords, [[1000.5, 2000, -3], [1010, 2010.25, -4]])
    assert list(samples.arrays) == ["BHID", "X", "Y", "Z", "Cu", "Rock"]
    assert_array_equal(samples["Cu"], [0.25, np.nan])
    assert list(samples["Rock"]) == ["Não", "fresh, hard"]
    assert list(samples.holes) == ["001", "002"]
    assert all(repr(name) in samples.notes[0] for name in ("X", "Y", "Z", "BHID"))


@pytest.mark.parametrize(
    ("header", "coords"),
    [
        ("rl,NORTHING,easting,v", [3, 2, 1]),
        ("East (m),North (m),Elevation (m),v", [1, 2, 3]),
        ("MID_Y,MID_X,MID_Z,v", [2, 1, 3]),
        ("Y,Easting,Northing,v", [2, 3]),
        ("East,Northing,N,v", None),
        ("Easting,Y,Nothing,v", None),
        ("X,Y,Easting,Northing", None),
        ("Easting,Northing,RL,Elevation", None),
        ("X,Y,BHID,Hole_id", None),
        ("a,b,c,d", None),
    ],
)
def test_columns_are_found_by_name_or_asked_for(saved, header, coords):
    path = saved(header + "\n1,2,3,4\n")
    if coords:
        assert read_samples(path).coords.tolist() == [coords]
    else:
        with pytest.raises(InputError, match=r"\(--(x|z|hole) "):
            read_samples(path)


def test_the_user_names_columns_in_any_case_or_turns_them_off(saved):
    path = saved("X,Y,Z,a,b,BHID,pit\n1,2,3,4,5,h,1E3\n")
    samples = read_samples(path, x="A", y="b", z="", hole="pit")
    assert samples.coords.tolist() == [[4, 5]]
    assert list(samples.holes) == ["1E3"]
    assert "2D" in samples.notes[0]
    assert read_samples(path, hole="").holes is None
    assert read_samples(path, x="Y", y="X").coords.tolist() == [[2, 1, 3]]
    with pytest.raises(InputError, match="'pit'"):
        read_samples(path, hole="pits")
    with pytest.raises(InputError, match="two coordinates"):
        read_samples(path, x="a", y="a")


def test_blanks_are_nan_and_numeric_codes_stay(saved):
    cells = ["", "NA", "NULL", "nan", "inf", "-999", "1e31"]
    samples = read_samples(saved("x,y,v\n" + "".join(f"0,1,{cell}\n" for cell in cells) + ",1,2\n"))
    assert_array_equal(samples["v"], [np.nan] * 4 + [np.inf, -999, 1e31, 2])
    assert list(samples.located) == [True] * 7 + [False]


@pytest.mark.parametrize("cell", ["<0.01", "1_0", "\u0663"])
def test_text_among_numbers_stays_text_and_its_line_is_noted(saved, cell):
    samples = read_samples(saved(f"x,y,v\n0,0,1.5\n\n1,1,{cell}\n"))
    assert list(samples["v"]) == ["1.5", cell]
    assert "Line 4" in samples.notes[1]


def test_codes_keep_their_digits_but_padded_coordinates_are_numbers(saved):
    samples = read_samples(saved("x,y,sample,long\n0512345,7,007,12345678901234567\n"))
    assert samples.coords.tolist() == [[512345, 7]]
    assert (samples["sample"][0], samples["long"][0]) == ("007", "12345678901234567")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,v\n1,2,3\n1,2,3,5\n4,5,6\n", "Line 3 .* 4 cells"),
        ("x,y,v,u\n1,2,3,\n1,2,3,5,\n4,5,6,\n", "Line 3 .* 5 cells"),
        ("x,y,v\n1,2,3\n4,5,6\n7,8", "Line 4 .* 2 cells"),
        ("Assays\nx,y,v\n1,2,3\n", "Line 2 .* title"),
        ("x,y,v\nm,m,%\n1,2,3\n", "Line 2 .* 'm'"),
        ("x;y;v\n1;2;3\n1;2;3,5\n", "Line 3 .* '3,5'.* decimal points"),
        ('x,y,v\n"1,234",2,3\n', "Line 2 .* '1,234'"),
        ("x,y,v,v\n1,2,3,4\n", "Line 1 .* 'v'"),
        ('x,y,v\n1,2,"a\n3,4,b\n', "Line 2 .* quotation"),
        ("id,x,y\na,1,2\nb,3,4\nTotal,4,6\n", "Line 4 .* 'Total'"),
        ("x,y,v\n1,2,a\n1,2,Não\n".encode("cp1252"), "Line 3 .* UTF-8"),
        ("1,2,3\n4,5,6\n", "header first"),
        ("lon,lat,v\n1,2,3\n", "project"),
        ("x,y,v\n", "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04\x00\x00\xff", "not a text file"),
    ],
)
def test_doubt_is_refused_with_its_line(saved, content, words):
    with pytest.raises(InputError, match=words):
        read_samples(saved(content))


def test_any_bytes_give_samples_or_an_input_error(saved):
    random, pieces, read = np.random.default_rng(1), [*'",;\t \n\r\0.-1e', "é", "NA"], 0
    for _ in range(500):
        text = list(CLEAN)
        for place in random.integers(len(text), size=2):
            text[place] = pieces[random.integers(len(pieces))]
        try:
            read += len(read_samples(saved("".join(text)))) > 0
        except InputError as error:
            assert "\n" not in str(error)
    assert 0 < read < 500


@pytest.mark.parametrize("read", [read_samples, read_targets])
def test_unreadable_paths_are_refused(tmp_path, saved, read):
    for path, words in ((tmp_path / "no.csv", "no file"), (tmp_path, "folder"), (saved("", "a.xyz"), r"\.csv")):
        with pytest.raises(InputError, match=words):
            read(path)


@pytest.mark.parametrize("suffix", [".vtp", ".vtk"])
def test_points_saved_by_another_program_are_read_and_damaged_ones_refused(tmp_path, capfd, suffix):
    points, path = np.random.default_rng(0).random((500, 3)), tmp_path / f"points{suffix}"
    cloud = pv.PolyData(points)
    cloud["Cu"] = points[:, 0] * 2
    cloud.save(path)
    samples = read_samples(path)
    assert_array_equal(samples.coords, points)
    assert_array_equal(samples["Cu"], points[:, 0] * 2)
    with pytest.raises(InputError, match="own coordinates"):
        read_samples(path, x="Cu")
    whole = path.read_bytes()
    for damaged in (whole[:-2000], whole[:3000] + whole[-3000:], b"x,y\n1,2\n"):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            read_samples(path)
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize(
    ("name", "count", "first", "hole"),
    [
        ("windarling/windarling.csv", 1600, [-213.36, 84.49], "1"),
        ("phosphate/samples.csv", 16890, [678.4034, 1906.186, 410.8728], "DH-0001"),
    ],
)
def test_real_files(test_data, name, count, first, hole):
    samples = read_samples(test_data / "data" / name)
    assert (len(samples), samples.coords[0].tolist(), samples.holes[0]) == (count, first, hole)


def test_reading_a_table_needs_only_numpy(saved):
    heavy = "{'vtkmodules', 'scipy', 'numba', 'matplotlib', 'rich', 'pandas'}"
    code = f"import sys, orecast; orecast.read_samples(sys.argv[1]); print({heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code, saved(CLEAN)], text=True).strip() == "set()"
