"""Delimited text as people save it."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from orecast import InputError, Result, read_samples, read_table, read_targets, tools, write_result

HEADER, ROWS = "BHID,X,Y,Z,Cu,Rock\n", '001,1000.5,2000,-3,0.25,Não\n002,1010,2010.25,-4,,"fresh, hard"\n'
CLEAN = HEADER + ROWS


def separated(separator):
    return CLEAN.replace(",", separator).replace(f"fresh{separator}", "fresh,")


SAME = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    **{encoding: CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252")},
    **{f"separator {separator!r}": separated(separator) for separator in (";", "\t", "|", " , ")},
    "no quotes": separated(" ; ").replace('"', ""),
    "declared separator": "sep=;\n" + separated(";"),
    "spaces": separated("  ").replace("-4 ", "-4 NA"),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,,,,\n\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "no last newline": CLEAN.rstrip(),
    "typeset minus": CLEAN.replace("-", "\u2212"),
    "decomposed accent": CLEAN.replace("ã", "a\u0303"),
    "decimal commas": separated(";").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1000.5", '"1000,5"').replace("2010.25", '"2010,25"'),
    "thousands commas": CLEAN.replace("1000.5", '"1,000.5"').replace("1010", '"1,010"'),
    "thousands points": separated(";").replace(".", ",").replace("1000", "1.000").replace("1010", "1.010"),
    "thousands spaces": CLEAN.replace("1000", "1\u00a0000").replace("2000", "2 000"),
    "title": "Assays, north pit\nExported,2024\n\n" + CLEAN,
    "padded title": "Assays,,,,,\nRows:,2,Datum:,GDA94,,\n" + CLEAN,
    "commented header": "# made by a script\n# " + CLEAN,
    "units below": HEADER + ",m,m,(m RL),%,\n" + ROWS,
    "units above": ",m,m,m,%,\n" + CLEAN,
    "dashes below": HEADER + "----,-,-,-,--,----\n" + ROWS,
    "groups above": "Hole,Position,,,Assay,Geology\n" + CLEAN,
    "groups that span": "BHID,Position,,,Cu,Rock\n,X,Y,Z,%,\n" + ROWS,
    "names split over two rows": "BHID,Position,,,,Rock\n,X,Y,Z,Cu,\n" + ROWS,
    "joined files": CLEAN.replace("002", HEADER + "002"),
    "footer": CLEAN + "Total,,,,0.25,\n\n2 rows exported\n",
    "kept as text": CLEAN.replace("001", '="001"'),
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
    ("form", "words"),
    [
        ("cp1252", "Line 2 .*cp1252.*'Não'.*--encoding"),
        ("decimal commas", "Line 2 .*'1000,5'.*decimal comma"),
        ("thousands commas", "Line 3 .*'1,010'.*thousands"),
        ("title", "line 4.*'Assays'"),
        ("units below", "Line 2 .*units"),
        ("footer", "Line 4 .*'Total'.*1 more"),
    ],
)
def test_a_reading_that_is_only_likely_is_noted(saved, form, words):
    (note,) = read_table(saved(SAME[form])).notes
    assert re.search(words, note)
    assert not read_table(saved(CLEAN)).notes


def test_a_table_is_a_mapping_that_knows_its_lines(saved):
    table = read_table(saved('Title\n\nHole,Rock,Code\n1,"a\nb",007\n\n2,c,12345678901234567\n'))
    assert {name: list(values) for name, values in table.items()} == {
        "Hole": ["1", "2"],
        "Rock": ["a\nb", "c"],
        "Code": ["007", "12345678901234567"],
    }
    assert list(table.lines) == [4, 7]
    assert read_samples(saved("x,y\n0512345,7\n")).coords.tolist() == [[512345, 7]]


@pytest.mark.parametrize(
    "content",
    [
        "X,Y,2019,2020,2021\n1,2,3,4,5\n6,7,8,9,10\n",
        "Prices\nX,Y,2019,2020,2021\n1,2,3,4,5\n6,7,8,9,10\n",
        "BHID,a,b,c,d\nh1,,,,\nh2,1,2,3,4\n",
        "BHID,a,b,c,d\nh1,NS,NS,NS,NS\nh2,1,2,3,4\n",
        ",a,b,c,d\nh1,NS,NS,NS,NS\nh2,1,2,3,4\n",
        "BHID,a,b,c,d\nTotal,1,2,3,4\nTotal,1,2,3,4\n",
        "BHID,a,b,c,d\nh1,1,2,3,4\nh 2,,,,\n",
        "a,b,c,d,Rock\n1,2,3,4,ore\n,,,,Min\n",
        "Hole,Rock,,,\nh1,ore,a,b,c\nh2,ore,a,b,c\n",
    ],
)
def test_rows_of_data_are_not_taken_for_titles_units_or_totals(saved, content):
    table = read_table(saved(content))
    assert (len(table.lines), len(table)) == (2, 5)


@pytest.mark.parametrize(
    ("content", "words", "options", "values"),
    [
        ("u;v\n1;2\n3;1,234\n", "Line 3 .*'1,234'.*--decimal", {"decimal": "comma"}, [2, 1.234]),
        ('u,v\n1,2\n3,"1,234"\n', "Line 3 .*'1,234'.*--decimal", {"decimal": "."}, [2, 1234]),
        ("u;v\n0,5;2\n3;1.234\n", "Line 3 .*'1.234'.*--decimal", {"decimal": ","}, [2, 1234]),
        ("u;v\n1;0,5\n3;1.234\n", "Line 3 .*'1.234'.*--decimal", {"decimal": "comma"}, [0.5, 1234]),
        ("u;v\n1;0.5\n3;1,234\n", "Line 3 .*'1,234'.*--decimal", {"decimal": "point"}, [0.5, 1234]),
        ("u;v\n1;0.5\n3;1,5\n", "Line 3 .*'1,5'.*'0.5'.*--decimal", {"decimal": "point"}, ["0.5", "1,5"]),
        ("u,v\n1,руда\n".encode("cp1251"), "Line 2 .*--encoding", {"encoding": "cp1251"}, ["руда"]),
        ("u,v\n1,铁矿\n".encode("gbk"), "Line 2 .*--encoding", {"encoding": "gbk"}, ["铁矿"]),
        ("1,2\nu,v\n3,4\n", "Line 1 .*only numbers.*--header-line", {"header_line": 2}, [4]),
        ("u v\n1\t2\n3\t4\n", "Line 2 .*--separator", {"separator": "space"}, [2, 4]),
    ],
)
def test_doubt_is_refused_with_its_line_and_the_option_that_settles_it(saved, content, words, options, values):
    with pytest.raises(InputError, match=words):
        read_table(saved(content))
    assert list(read_table(saved(content), **options)["v"]) == values


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("x,y,v\n1,2,3\n1,2,3,5\n4,5,6\n", "Line 3 .* 4 cells"),
        ("x,y,v\n1,2,3,5\n4,5,6,5\n", "Line 2 .* 4 cells"),
        ("x,y,v,u\n1,2,3,\n1,2,3,5,\n4,5,6,\n", "Line 3 .* 5 cells"),
        ("x,y,v\n1,2,3\n4,5,6\n7,8", "Line 4 .* 2 cells"),
        ("x,y,v\n1,2,3\nabout 4,5,6\n", "Line 3 .* 'about 4'"),
        ("x,y,v\n1,2,3\n<4,5,6\n", "Line 3 .* '<4'"),
        ('x,y,v\n1,2,"a\n3,4,b\n', "Line 2 .* quotation"),
        ("x,y,v\n1,2,é\n".encode() + "1,2,é\n".encode("cp1252"), "Line 3 .* UTF-8"),
        ("1,2,3\n4,5,6\n", "header first"),
        ("X_WGS84,Y_WGS84\n-70.5,-33.1\n", "degrees; project"),
        ("lon,lat,v\n1,2,3\n", "project"),
        ("x,y,v\n", "no rows"),
        ("", "no rows"),
        (b"PK\x03\x04\x00\x00\xff", "not a text file"),
    ],
)
def test_a_faulty_table_is_refused(saved, content, words):
    with pytest.raises(InputError, match=words):
        read_samples(saved(content))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"seperator": ";"}, "'separator'"),
        ({"decimal": "dot"}, "point, comma"),
        ({"encoding": "hex"}, "no encoding"),
        ({"encoding": "ascii"}, "Line 2"),
        ({"header_line": 9}, "Line 9"),
    ],
)
def test_a_wrong_option_is_refused(saved, options, words):
    with pytest.raises(InputError, match=words):
        read_samples(saved(SAME["cp1252"]), **options)


def test_options_meant_for_another_file_of_a_command_do_not_spoil_a_plain_one(saved):
    for content, name in (("X,Não\n1.234,2\n", "a.csv"), ("t\n2\nX\nNão\n1.234 2\n", "a.dat")):
        table = read_table(saved(content, name), decimal="comma", encoding="cp1251", sheet="A")
        assert (table["X"][0], table["Não"][0]) == (1.234, 2)


def test_words_for_no_value_are_blank_and_counted_and_codes_stay_for_the_tools(saved):
    cells = ["", "NA", "n/a", "-", "#DIV/0!", "NS", "inf", "-999", "1E31"]
    path = saved("x,y,v\n" + "".join(f"0,1,{cell}\n" for cell in cells) + ",1,2\n")
    samples = read_samples(path, blanks="is, ns")
    assert_array_equal(samples["v"], [np.nan] * 6 + [np.inf, -999, 1e31, 2])
    assert list(samples.located) == [True] * 9 + [False]
    assert "5 cells with '#DIV/0!', '-', 'NA', 'NS', 'n/a'" in samples.notes[1]
    assert re.search("Line 7 .*'NS'.*as text.*--blanks", read_samples(path).notes[1])


def test_a_tool_that_needs_numbers_names_the_line_of_the_text_and_the_option(saved):
    samples = read_samples(saved("Assays\nx;y;v\n0;0;0,5\n\n1;1;NS\n"))
    with pytest.raises(InputError, match=r"Line 5 .*'NS'.*--blanks"):
        tools.Variogram(variable="v").run(samples)


@pytest.mark.parametrize("cell", ["1_0", "\u0663", "12%", "(4.5)", "1-2", "1e", "1,23,4", "0x10", "<", "<-1"])
def test_other_text_among_numbers_stays_text_and_its_line_is_noted(saved, cell):
    table = read_table(saved(f"u;v\n0;1.5\n\n1;{cell}\n"))
    assert list(table["v"]) == ["1.5", cell]
    assert "Line 4" in table.notes[0]


@pytest.mark.parametrize(("rule", "value"), [(None, 0.005), ("limit", 0.01), ("zero", 0), ("blank", np.nan)])
def test_values_beyond_a_limit_follow_the_rule_and_are_counted(saved, rule, value):
    table = read_table(saved("u;Au\n1;<0,01\n2;0,5\n3;> 10\n4;≤0,01\n"), below_detection=rule)
    assert_array_equal(table["Au"], [value, 0.5, 10, value])
    assert list(table.censored["Au"]) == [-1, 0, 1, -1]
    assert re.search("2 values below.*2 in Au.*1 value above.*1 in Au", table.notes[-1])


def test_a_coordinate_that_looks_like_a_code_is_kept_and_noted(saved):
    samples = read_samples(saved("x,y,z\n0,-9,300\n1,-5,-999\n2,20,310\n"))
    assert samples.coords[1, 2] == -999
    (warning,) = tools.Check().run(samples).warnings
    assert warning.startswith("The z of 1 sample is -999 (the first in line 3)")


@pytest.mark.parametrize("name", ["a.csv", "a.dat"])
def test_rows_without_a_value_give_the_result_of_the_others(saved, name):
    rows = [f"{x} {y} {v}" for x, y, v in np.random.default_rng(0).uniform(1, 50, (96, 3))]
    faulty = rows + [f"{place} 0 {cell}" for place, cell in enumerate(["NaN", "inf", "NULL", "-999"])]
    header = "x y v\n" if name == "a.csv" else "title\n3\nx\ny\nv\n"
    targets, krige = read_targets(saved("x,y\n1,1\n20,30\n")), tools.Krige(variable="v", model="1 spherical(30)")
    clean, result = (krige.run(read_samples(saved(header + "\n".join(each), name)), targets) for each in (rows, faulty))
    assert_array_equal(result.arrays["v_estimate"], clean.arrays["v_estimate"])
    assert any("4 left out" in note for note in result.notes)


def test_markup_and_formulas_stay_plain_text_through_a_saved_table(saved, tmp_path):
    name, rocks = "<script>alert(1)</script>", ["=1+1", "Não Recuperado", "@x;=2", "-a", "'quoted"]
    points = read_targets(saved(f"x,y,{name}\n" + "".join(f'{x},0,"{rock}"\n' for x, rock in enumerate(rocks))))
    assert list(points[name]) == rocks
    write_result(Result(tools.BlockModel(), points, points, {"v": np.ones(5)}), tmp_path / "out.csv")
    assert ",=1+1" not in (tmp_path / "out.csv").read_text("utf-8")
    assert list(read_table(tmp_path / "out.csv")[name]) == rocks


def test_the_real_table_with_two_header_rows_and_detection_limits(test_data):
    samples = read_samples(test_data / "data/as_saved/below_detection_two_row_header.csv")
    assert (len(samples), samples.coords[0].tolist()) == (37, [494835, 2136937])
    assert (samples["Au"][0], samples["Au"][35], samples["B"][0], samples["Y ppm"][0]) == (1.42, 0.005, 5, 1.29)
    assert [name for name, values in samples.arrays.items() if values.dtype == object] == ["Field ID"]
    assert "407 values below" in samples.notes[-1]


@pytest.mark.parametrize(
    ("name", "count", "style"),
    [
        ("as_saved/semicolon_decimal_comma.csv", 2470, {"sep": ";", "decimal": ","}),
        ("as_saved/block_model_ijk.csv", 5572, {}),
        ("babbitt/assay_BABBITT.csv", None, {}),
        ("babbitt/collar_BABBITT.csv", None, {}),
        ("babbitt/survey_BABBITT.csv", None, {}),
        ("phosphate/samples.csv", 16890, {}),
    ],
)
def test_real_tables_agree_with_pandas(test_data, name, count, style):
    frame = pytest.importorskip("pandas").read_csv(test_data / "data" / name, **style)
    table = read_table(test_data / "data" / name)
    assert (list(table), len(table.lines)) == (list(frame), count or len(frame))
    for column, values in table.items():
        if values.dtype == object:
            assert list(values) == list(frame[column].fillna(""))
        else:
            assert_allclose(values, frame[column], rtol=1e-12)


def test_a_bar_in_a_heading_and_in_every_row_is_not_the_separator(tmp_path):
    (file := tmp_path / "blocks.csv").write_text("x,y,rock,share_ox|tr\n0,0,ox|tr,1\n5,0,ox|tr,0.5\n")
    assert read_table(file)["share_ox|tr"].tolist() == [1, 0.5]
