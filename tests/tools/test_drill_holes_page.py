import csv
import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from orecast import read_result, read_samples, read_table
from orecast.cli import main
from orecast.tools import DrillHoles

PAGE = (Path(__file__).parents[2] / "docs" / "guide" / "drill-holes.md").read_text(encoding="utf-8")


def example(language):
    return re.search(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)[1]


def copper_metal(folder, cap=np.inf):
    with (folder / "assay_BABBITT.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["CU"]]
    return sum(min(float(row["CU"]), cap) * (float(row["TO"]) - float(row["FROM"])) for row in rows)


def test_the_python_example_prints_what_it_says(capsys):
    exec(example("python"), {})
    assert f"# {capsys.readouterr().out}" in example("python")


def test_babbitt_with_defaults(test_data):
    folder = test_data / "data" / "babbitt"
    surveys, assays = (read_table(folder / f"{name}_BABBITT.csv") for name in ("survey", "assay"))
    result = DrillHoles().run(read_samples(folder / "collar_BABBITT.csv"), surveys=surveys, intervals=assays)
    made = result.targets
    assert np.median(made["length"]) == 10 and {"CU", "NI", "S", "FE"} < made.arrays.keys()
    kept = 100 * np.nansum(made["CU"] * made["CU_length"]) / copper_metal(folder)
    assert kept > 99.9 and 100 - kept == pytest.approx(result.tables["metal"]["metal_left_out_percent"][0], abs=1e-5)
    # This hole has one survey: 60 degrees down towards 327.
    own = made.holes == "B1-001"
    depth, azimuth = (made["from"] + made["to"])[own, None] / 2, np.radians(327)
    expected = (2294148.2, 420495.9, 1620.9) + depth * (np.sin(azimuth) / 2, np.cos(azimuth) / 2, -(3**0.5) / 2)
    assert own.any() and made.coords[own] == pytest.approx(expected, abs=1e-5)


@pytest.mark.slow
def test_three_commands_take_the_babbitt_tables_to_a_grade_tonnage_curve(test_data, tmp_path, monkeypatch):
    shutil.copytree(test_data / "data" / "babbitt", tmp_path, dirs_exist_ok=True, copy_function=shutil.copyfile)
    tmp_path.chmod(0o700)
    monkeypatch.chdir(tmp_path)
    commands = [shlex.split(line) for line in example("sh").replace("\\\n", "").splitlines()]
    assert [main(command[1:]) for command in commands] == [0, 0, 0]

    composites, curve = read_samples("composites.csv"), read_table("curve.csv")
    assert np.sum(composites["CU"] * composites["length"]) == pytest.approx(copper_metal(tmp_path, 5))
    grades = read_result("copper.vti").realizations["CU"]
    assert np.nanmean(grades) == pytest.approx(composites["CU"].mean(), rel=0.2)
    blocks = [np.count_nonzero(grades > cutoff) / len(grades) for cutoff in curve["cutoff"].astype(np.float32)]
    tonnes = 200 * 200 * 40 * 0.3048**3 * 2.9 * np.array(blocks)
    assert curve["tonnes_mean"] == pytest.approx(tonnes, rel=0.005)
    assert (curve["grade_p10"] > curve["cutoff"]).all() and (curve["tonnes_p10"] < curve["tonnes_p90"]).all()
    # The figures that the page quotes.
    assert (curve["tonnes_p50"][1], curve["grade_p50"][1]) == pytest.approx((1.8e9, 0.54), rel=0.08)
