"""Every list takes spaces and commas."""

import json
import shlex
from pathlib import Path

import pytest

from orecast import read_samples, tools
from orecast.cli import _parser, main
from orecast.cli.arguments import given


@pytest.fixture(autouse=True)
def tables(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("collars.csv").write_text("BHID,X,Y,Z\nA,0,0,100\nB,50,30,100\n")
    rows = "A,0,2,1,2,3,4\nA,2,4,9,-7,3,4\nB,0,2,-8,2,3,4\nB,2,4,1,6,3,4\n"
    Path("assays.csv").write_text(f'BHID,FROM,TO,CU,NI,"S, total",Au ppm\n{rows}')


def composites(words):
    assert main(["drill-holes", *shlex.split(words), "--intervals", "assays.csv", "-o", "c.csv"]) == 0
    return read_samples("c.csv")


@pytest.mark.parametrize(
    ("words", "names"),
    [
        ("collars.csv --variables CU NI", {"CU", "NI"}),
        ("collars.csv --variables CU,NI", {"CU", "NI"}),
        ("collars.csv --variables CU, NI", {"CU", "NI"}),
        ("collars.csv --variables 'CU;NI'", {"CU", "NI"}),
        ("--variables CU collars.csv", {"CU"}),
        ("--variables CU NI collars.csv --caps CU=3 NI=2.5", {"CU", "NI"}),
        ("--variables 'Au ppm' collars.csv", {"Au ppm"}),
        ("collars.csv --variables 'S, total;'", {"S, total"}),
        ("collars.csv --variables 'S, total' 'Au ppm'", {"S, total", "Au ppm"}),
    ],
)
def test_the_variables_of_drill_holes(words, names):
    assert composites(f"{words} --missing=-7,-8").arrays.keys() & {"CU", "NI", "S, total", "Au ppm"} == names


def test_caps_and_missing_codes_as_words():
    spaced = composites("collars.csv --caps CU=3 NI=2.5 --missing -7 -8")
    assert sorted(each for each in spaced["CU"] if each == each) == [1, 1, 3]
    assert sorted(each for each in spaced["NI"] if each == each) == [2, 2, 2.5]


def parsed(tool, words):
    options = _parser().parse_args([tool.command(), *shlex.split(words)])
    assert options._input == Path("collars.csv")
    return tool(**given(options, tool.parameters()))


@pytest.mark.parametrize("words", ["-1 2.5 -3e2", "-1,2.5,-3e2", "-1, 2.5, -3e2", "'-1;2.5;-3e2'", "'-1 2.5 -3e2'"])
def test_numbers(words):
    for line in (f"collars.csv --cutoffs {words}", f"--cutoffs {words} collars.csv"):
        assert parsed(tools.GradeTonnage, line).cutoffs == (-1, 2.5, -300)


def test_columns_units_and_conditions():
    tool = parsed(
        tools.CompositionSimulate, "--variables Fe, 'S,t' --units % ppm --conditions 'Fe>6' 'S,t<4' collars.csv"
    )
    assert (tool.variables, tool.units, tool.conditions) == (("Fe", "S,t"), "%, ppm", "Fe>6, S,t<4")


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("collars.csv --cell 0,5 1,5", "decimal marks"),
        ("collars.csv --cell '2,5;2,5'", "decimal marks"),
        ("collars.csv --cell 1,x", "'x' is not a number"),
        ("--cell 1 2.5", "required: SAMPLES"),
        ("--cell 1 colars.csv", "no file"),
    ],
)
def test_refusals(words, said, capsys):
    assert main(["block-model", *shlex.split(words), "-o", "b.csv"]) == 2
    assert said in capsys.readouterr().err


def test_what_may_be_a_decimal_comma_gets_a_caution():
    for cell, expected in (("12,5", ["caution"]), ("12,5,5", [])):
        assert main(["block-model", "collars.csv", "--z", "" if expected else "Z", "--cell", cell, "-o", "b.csv"]) == 0
        kinds = json.loads(Path("b.csv.json").read_text())["note_kinds"]
        assert [kind["level"] for kind in kinds if kind["code"] == "comma-in-numbers"] == expected
