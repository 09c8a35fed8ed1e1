"""Notes by level, --strict, and the input files of a chain of commands."""

import json
import sys
from pathlib import Path

import numpy as np
import pytest

from doubtful import registered, sha256
from orecast import read_result
from orecast.cli import main

DOUBTFUL = ["doubtful", "holes.csv", "--variable", "Cu", "--cell", "25"]


@pytest.fixture(autouse=True)
def holes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(3)
    rows = np.column_stack([random.random((60, 3)) * (100, 100, 40), random.lognormal(size=(60, 2))])
    np.savetxt("holes.csv", rows, delimiter=",", header="X,Y,Z,Cu,Zn", comments="")
    with registered():
        yield


def record(name):
    return json.loads(Path(f"{name}.json").read_text(encoding="utf-8"))


def uses(name):
    return {(each["name"], each["role"], each["tool"]): each["sha256"] for each in record(name)["inputs"]}


def test_warnings_come_first_and_the_plain_notes_only_on_request(capsys):
    assert main([*DOUBTFUL, "-o", "a.csv"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert lines[:3] == ["WARNING: Wrong <b>.", "Caution: Assumed.", "Verdict: It will do."]
    folded = len(record("a.csv")["notes"]) - 3
    assert lines[3].startswith(f"{folded} more notes: --verbose") and lines[4] == "Wrote a.csv"
    assert main([*DOUBTFUL, "-o", "a.csv", "--verbose"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert "Note: Plain." in lines and sum(line.startswith("Note: ") for line in lines) == folded


def test_a_warning_is_red_on_a_terminal(capsys, monkeypatch):
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    assert main([*DOUBTFUL, "-o", "a.csv"]) == 0
    assert "\x1b[1;31mWARNING: Wrong <b>." in capsys.readouterr().out


def test_strict_fails_only_on_a_warning_and_writes_everything(capsys):
    assert main([*DOUBTFUL, "--no-warn", "--strict", "-o", "a.csv"]) == 0
    assert main([*DOUBTFUL, "--strict", "-o", "b.csv", "--report", "b.html"]) == 3
    (sentence,) = capsys.readouterr().err.splitlines()
    assert "1 warning" in sentence and "--strict" in sentence
    assert Path("b.csv").read_bytes() == Path("a.csv").read_bytes() and Path("b.html").exists()


@pytest.mark.parametrize("suffix", ["csv", "vti", "gslib"])
def test_a_warning_and_every_file_reach_the_last_table(suffix, capsys):
    Path("ground.obj").write_text("v -900 -900 30\nv 900 -900 30\nv 0 900 30\nf 1 2 3\n")
    first, second = f"a.{suffix}", f"b.{suffix}"
    assert main([*DOUBTFUL, "--topography", "ground.obj", "-o", first]) == 0
    assert main(["reblock", first, "-o", second]) == 0
    capsys.readouterr()
    assert main(["grade-tonnage", second, "-o", "t.csv", "--report", "t.html", "--strict"]) == 3
    assert capsys.readouterr().out.count("WARNING: From Doubtful: Wrong <b>.\n") == 1
    expected = [
        ("holes.csv", "samples", "Doubtful"),
        ("ground.obj", "topography", "BlockModel"),
        (first, "realizations", "Reblock"),
        (second, "realizations", "GradeTonnage"),
    ]
    page = Path("t.html").read_text(encoding="utf-8")
    for use in expected:
        assert uses("t.csv")[use] == sha256(use[0]) and f"<td>{sha256(use[0])}</td>" in page
    assert "Doubtful: Assumed." in page


def test_any_input_of_samples_gets_its_options(capsys):
    Path("checks.csv").write_text("A,B,C,Cu\n10,20,30,0.5\n")
    axes = ["--check-assays-x", "B", "--check-assays-y", "A", "--check-assays-z", "C"]
    assert main([*DOUBTFUL, "--check-assays", "checks.csv", *axes, "-o", "a.csv"]) == 0
    assert (read_result("a.csv").arrays["check"] == 20.5).all()
    assert uses("a.csv")["checks.csv", "check_assays", "Doubtful"] == sha256("checks.csv")
    assert main([*DOUBTFUL, *axes, "-o", "a.csv"]) == 2
    assert "give --check-assays FILE" in capsys.readouterr().err


def test_a_simulation_file_is_an_input():
    given = ["holes.csv", "--variable", "Cu"]
    model = ["--model", "0.2 nugget + 0.8 spherical(40)", "--realizations", "3"]
    assert main(["sgs-simulate", *given, *model, "--cell", "50", "-o", "a.vti"]) == 0
    assert main(["cross-validate", *given, "--simulation", "a.vti", "--folds", "2", "-o", "s.csv"]) == 0
    assert uses("s.csv")["a.vti", "simulation", "CrossValidate"] == sha256("a.vti")


def test_a_fitted_transform_is_an_input():
    assert main(["flow-anamorphosis", "holes.csv", "--variables", "Cu", "Zn", "--output-samples", "f.csv"]) == 0
    assert main(["flow-anamorphosis", "holes.csv", "--fitted", "f.csv", "--output-samples", "g.csv"]) == 0
    assert uses("g.csv")["f.csv", "fitted transform", "FlowAnamorphosis"] == sha256("f.csv")


def test_a_store_and_target_points_pass_on_their_warnings_and_files():
    pytest.importorskip("zarr")
    Path("points.csv").write_text("X,Y,Z\n10,10,10\n20,20,20\n")
    assert main(["doubtful", "holes.csv", "--variable", "Cu", "--targets", "points.csv", "-o", "a.csv"]) == 0
    model = ["--variable", "Zn", "--model", "0.2 nugget + 0.8 spherical(40)", "--realizations", "3"]
    assert main(["sgs-simulate", "holes.csv", *model, "--targets", "a.csv", "--store", "s.zarr", "--strict"]) == 3
    assert main(["grade-tonnage", "s.zarr", "--volume", "1", "-o", "t.csv", "--strict"]) == 3
    assert "From Doubtful: Wrong <b>." in record("t.csv")["notes"]
    assert {("points.csv", "targets", "Doubtful"), ("a.csv", "targets", "SGSSimulate")} <= uses("t.csv").keys()
