import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
import pyvista as pv
from numpy.testing import assert_allclose, assert_array_equal

from orecast import Grid, __version__, datasets, read_samples, read_targets, tools
from orecast.cli import main
from orecast.cli.arguments import flag
from orecast.cli.reference import reference_page
from orecast.data.grid import FilledGrid

MODEL = "0.1 nugget + 0.9 spherical(40)"
SIMULATE = ["sgs-simulate", "holes.csv", "--variable", "Cu", "--model", MODEL, "--realizations", "3"]
KRIGE = ["krige", "holes.csv", "--variable", "Cu", "--model", MODEL]


def save(name, rows, header="X,Y,Cu"):
    Path(name).write_text(header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture(autouse=True)
def rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(3)
    rows = np.column_stack([random.random((96, 2)) * 100, random.lognormal(size=96)]).tolist()
    save("holes.csv", rows)
    save("points.csv", [(10, 20, "A"), (55.5, 60, "B")], "X,Y,Name")
    return rows


def test_a_command_gives_the_numbers_of_its_tool_and_says_what_it_did(capsys):
    assert main([*SIMULATE, "--seed", "5", "--cell", "10", "20", "-o", "a.vti", "--report", "a.html"]) == 0
    samples = read_samples("holes.csv")
    grid = tools.BlockModel(cell=(10, 20)).run(samples).targets
    result = tools.SGSSimulate(variable="Cu", model=MODEL, realizations=3, seed=5).run(samples, grid)
    saved = pv.read("a.vti")
    assert_array_equal(saved["Cu_mean"], result.arrays["Cu_mean"])
    assert_array_equal(saved["Cu_realization_3"], result.realizations["Cu"][2])
    assert "<html" in Path("a.html").read_text(encoding="utf-8")
    lines = capsys.readouterr().out.splitlines()
    # The grades are noise, which this model predicts worse than their mean does.
    assert lines[:2] == [f"WARNING: {result.warnings[0]}", f"Model: {result.model}"]
    assert lines[-2:] == ["Wrote a.vti", "Wrote a.html"]


def test_realizations_are_saved_in_csv_too_unless_turned_off():
    for flags, saved in (([], True), (["--no-save-realizations"], False)):
        assert main([*SIMULATE, "--cell", "25", "-o", "a.csv", *flags]) == 0
        assert ("Cu_realization_3" in read_samples("a.csv")) == saved


def test_the_block_models_notes_and_choices_reach_the_result():
    assert main([*KRIGE, "--cell", "5", "--azimuth", "30", "--max-distance", "6", "-o", "a.csv"]) == 0
    blocks = tools.BlockModel(cell=5, azimuth=30, max_distance=6).run(read_samples("holes.csv"))
    record = json.loads(Path("a.csv.json").read_text())
    assert blocks.choices and blocks.choices.items() <= record["choices"].items()
    assert [record["notes"].count(note) for note in blocks.notes] == [1] * len(blocks.notes)
    assert_array_equal(read_samples("a.csv").coords, blocks.targets.coords[blocks.targets.mask])


def test_a_saved_block_model_serves_as_targets():
    blocks = ["--cell", "5", "--azimuth", "30", "--max-distance", "6"]
    assert main(["block-model", "holes.csv", *blocks, "-o", "blocks.vts"]) == 0
    assert main([*KRIGE, "--targets", "blocks.vts", "-o", "a.csv"]) == 0
    assert main([*KRIGE, *blocks, "-o", "b.csv"]) == 0
    kept, made = read_samples("a.csv").arrays, read_samples("b.csv").arrays
    assert (kept.pop("distance") <= 6).all()
    np.testing.assert_equal(kept, made)


def test_kriging_at_a_sample_gives_its_value_beside_the_points_own_columns(rows):
    save("points.csv", [(*rows[4][:2], "007")], "a,b,Name")
    assert main([*KRIGE, "--targets", "points.csv", "--target-x", "a", "--target-y", "b", "-o", "a.csv"]) == 0
    saved = read_samples("a.csv")
    assert saved["Name"][0] == "007"
    assert_allclose(saved["Cu_estimate"], rows[4][2])


def test_a_tool_without_targets_saves_its_main_table():
    assert main(["variogram", "holes.csv", "--variable", "Cu", "-o", "a.csv"]) == 0
    table = tools.Variogram(variable="Cu").run(read_samples("holes.csv")).tables[tools.Variogram.table_names[0]]
    header, *lines = Path("a.csv").read_text(encoding="utf-8-sig").splitlines()
    assert header.split(",") == list(table)
    assert len(lines) == len(next(iter(table.values())))


def test_four_missing_values_give_the_result_of_the_others(rows, capsys):
    command = [*KRIGE, "--targets", "points.csv", "-o"]
    assert main([*command, "clean.csv"]) == 0
    save("holes.csv", rows + [(11 + i, 21, cell) for i, cell in enumerate(("NaN", "inf", "NULL", -999))])
    assert main([*command, "dirty.csv", "--verbose"]) == 0
    assert Path("dirty.csv").read_text() == Path("clean.csv").read_text()
    assert any("4" in line and "left out" in line for line in capsys.readouterr().out.splitlines())


def refusal(arguments, capsys):
    before = files()
    assert main(arguments) == 2
    (sentence,) = capsys.readouterr().err.splitlines()
    assert sentence.endswith(".") and ";" in sentence
    assert files() == before
    return sentence


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "COMMAND"),
        (["krig"], "krige"),
        (["krige", "holes.csv", "-o", "a.vti"], "--variable"),
        (["krige", "holes.csv", "--variable", "cuu", "-o", "a.vti"], "'Cu'"),
        (["krige", "lost.csv", "--variable", "Cu", "-o", "a.vti"], "'lost.csv'"),
        ([*KRIGE, "--azim", "3", "-o", "a.vts"], "orecast krige --help"),
        ([*KRIGE, "--cell", "2,5", "2,5", "-o", "a.vti"], "may be decimal marks"),
        ([*KRIGE, "--cell", "5", "--cell", "6", "-o", "a.vti"], "twice"),
        ([*KRIGE, "--cell", "5", "--targets", "points.csv", "-o", "a.csv"], "only one"),
        ([*KRIGE, "--target-x", "X", "-o", "a.csv"], "--targets"),
        (KRIGE, "-o FILE"),
        ([*KRIGE, "-o", "holes.csv"], "is an input"),
        ([*KRIGE, "--targets", "points.csv", "-o", "./points.csv"], "is an input"),
        ([*KRIGE, "--report", "holes.csv"], "is an input"),
        ([*SIMULATE, "--seed", "1.5", "-o", "a.vti"], "whole number"),
        (["variogram", "holes.csv", "--variable", "Cu", "-o", "a.vti"], ".csv"),
        (["demo", "-o", "holes.csv"], "folder"),
    ],
)
def test_bad_input_gets_one_sentence(arguments, words, capsys):
    assert words in refusal(arguments, capsys)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--azimuth", "30", "-o", "a.vti"], ".vts"),
        (["--targets", "points.csv", "-o", "a.vti"], ".vtp"),
        (["-o", "a.xlsx"], ".csv"),
        (["-o", "lost/a.vti"], "folder"),
        (["-o", "a.vti", "--report", "lost/a.html"], "folder"),
        (["-o", "a.vti", "--report", "a.vti"], ".html"),
    ],
)
def test_outputs_are_checked_before_the_run(arguments, words, capsys, monkeypatch):
    monkeypatch.setattr(tools.Krige, "compute", lambda *_: pytest.fail("The run began."))
    assert words in refusal([*KRIGE, *arguments], capsys)


@pytest.mark.parametrize("value", [2.5, "NULL"])
def test_a_variable_with_nothing_to_simulate_gets_one_sentence(rows, value, capsys):
    save("holes.csv", [(x, y, value) for x, y, _ in rows])
    assert "Cu" in refusal(["sgs-simulate", "holes.csv", "--variable", "Cu", "-o", "a.vti"], capsys)


def test_a_billion_blocks_are_refused_with_their_size(rows, capsys):
    save("holes.csv", [(x, y, x, value) for x, y, value in rows], "X,Y,Z,Cu")
    blocks = ["--origin", "-1e1", "0", "0", "--cell", "1", "--shape", "1000", "1000", "1000"]
    assert " GB " in refusal(["sgs-simulate", "holes.csv", "--variable", "Cu", *blocks, "-o", "a.vti"], capsys)


def test_users_text_cannot_steer_the_terminal(rows, capsys):
    save("holes.csv", [(*row, 1) for row in rows], "X,Y,Cu,[/red]\x1b[2J")
    assert main([*KRIGE, "--hole", "[/red]\x1b[2J", "--cell", "25", "--verbose", "-o", "[bold]a\u202e.vti"]) == 0
    printed = capsys.readouterr().out
    assert "[/red]" in printed and "[bold]" in printed
    assert not {"\x1b", "\u202e"} & set(printed)


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
@pytest.mark.parametrize("stage", ["running", "writing"])
def test_ctrl_c_leaves_the_old_file_whole(stage):
    Path("a.csv").write_text("old")
    before = files()
    command = [sys.executable, "-m", "orecast", *SIMULATE[:-1], "100", "--cell", "0.5", "-o", "a.csv"]
    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        env={**os.environ, "FORCE_COLOR": "1", "TERM": "xterm"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while b"%" not in shown and process.poll() is None:
            shown += process.stderr.read1()
        while stage == "writing" and process.poll() is None and not any(Path().glob(".orecast-*.csv")):
            time.sleep(0.01)
        process.send_signal(signal.SIGINT)
        shown += process.stderr.read()
    assert process.returncode == 130
    assert b"Traceback" not in shown
    assert files() == before


@pytest.mark.parametrize("tool", tools.all_tools())
def test_every_parameter_is_an_option(tool, capsys):
    with pytest.raises(SystemExit):
        main([tool.command(), "--help"])
    words = capsys.readouterr().out.replace(",", " ").split()
    assert {flag(parameter.name) for parameter in tool.parameters()} <= set(words)


def test_a_tool_with_arrays_on_targets_and_samples_saves_both():
    arguments = ["trend-decompose", "holes.csv", "--variable", "Cu", "--model", MODEL, "--targets", "points.csv"]
    assert main([*arguments, "-o", "trend.csv", "--output-samples", "split.vtp"]) == 0
    tool = tools.TrendDecompose(variable="Cu", model=MODEL)
    expected = tool.run(read_samples("holes.csv"), read_targets("points.csv"))
    assert_array_equal(read_samples("trend.csv")["Cu_trend"], expected.arrays["Cu_trend"])
    assert_array_equal(read_samples("split.vtp")["Cu_residual"], expected.sample_arrays["Cu_residual"])


def test_soft_data_come_from_a_table_or_a_grid_and_are_never_overwritten(rows, capsys):
    command = [
        "dss-local-pdf",
        *SIMULATE[1:],
        "--targets",
        "points.csv",
        "--soft-use",
        "gaussian",
        "--soft-variable",
        "W",
    ]
    image = pv.ImageData(dimensions=(5, 5, 1), spacing=(25, 25, 1))
    image.point_data["a"] = image.point_data["b"] = np.zeros(25)
    image.cell_data["W"] = np.arange(16) / 4
    image.save("soft.vti")
    save("soft.csv", np.c_[image.cell_centers().points[:, :2], image["W"]], "a,b,W")
    tool = tools.DSSLocalPDF(variable="Cu", model=MODEL, realizations=3, soft_use="gaussian", soft_variable="W")
    expected = tool.run(
        read_samples("holes.csv"), read_targets("points.csv"), soft=read_samples("soft.csv", x="a", y="b")
    )
    for soft in (["soft.vti"], ["soft.csv", "--soft-x", "a", "--soft-y", "b"]):
        assert main([*command, "--soft", *soft, "-o", "a.csv"]) == 0
        assert_allclose(read_samples("a.csv")["Cu_mean"], expected.arrays["Cu_mean"], rtol=1e-6)
    for wrong, words in (
        (["--soft", "soft.csv", "-o", "a.csv"], "--soft-x and --soft-y"),
        (["--soft-x", "a", "-o", "a.csv"], "give --soft FILE"),
        (["--soft", "soft.csv", "-o", "soft.csv"], "is an input"),
    ):
        assert main([*command, *wrong]) == 2
        assert words in capsys.readouterr().err
    assert main(["cross-validate", "holes.csv", "--simulation", "a.csv", "--soft", "soft.vti", "--folds", "2"]) == 0


def test_a_reference_on_the_targets_reaches_the_classes():
    image = pv.ImageData(dimensions=(5, 5, 1), spacing=(25, 25, 1))
    image.cell_data["truth"] = np.arange(16.0)
    image.save("truth.vti")
    assert main([*SIMULATE, "--targets", "truth.vti", "-o", "a.vti"]) == 0
    assert main(["reblock", "a.vti", "--reference", "truth", "-o", "b.vti"]) == 0
    assert main(["classify", "b.vti", "--reference", "truth", "-o", "c.csv"]) == 0
    errors = np.abs(1 - np.array([2.5, 4.5, 10.5, 12.5]) / pv.read("b.vti")["Cu_mean"])
    assert_allclose(read_samples("c.csv")["Cu_relative_error"], errors, rtol=1e-4)
    assert json.loads(Path("c.csv.json").read_text())["categories"]["Cu_class"]["1"] == "measured"


def test_the_study_reports_the_figures_of_its_blocks(monkeypatch):
    hard, soft, grid = datasets.walker_lake_study()
    plans = {name: values.reshape(300, 260)[:40, :50] for name, values in grid.arrays.items()}
    corner = FilledGrid(Grid(grid.origin, 1, (50, 40)), {name: plan.ravel() for name, plan in plans.items()})
    monkeypatch.setattr(datasets, "walker_lake_study", lambda: (hard, soft._rows(soft.coords[:, 1] < 60), corner))
    assert main(["demo", "-o", "out", "--study", "walker-lake"]) == 0
    blocks, page = pv.read("out/study_blocks.vti"), Path("out/study.html").read_text(encoding="utf-8")
    figures = np.genfromtxt("out/study_figures.csv", None, delimiter=",", names=True, encoding="utf-8-sig")
    truths = {"block": plans["truth"].reshape(8, 5, 10, 5).mean(axis=(1, 3)), "node": plans["truth"][::5, ::5]}
    assert len(figures) == 5
    for row in figures:
        for kind, truth in truths.items():
            errors = np.abs(1 - truth.ravel() / blocks[f"{row['soft_use']}_mean"])
            assert_allclose(
                (row[f"{kind}_error"], row[f"{kind}_measured"]), (np.median(errors), np.mean(errors <= 0.3)), rtol=1e-4
            )
            assert f">{np.median(errors):.2f}<" in page
    assert ">0.61<" in page and "Soft samples" in page
    assert_array_equal(read_targets("out/study_truth.vti").arrays["truth"], corner.arrays["truth"])
    assert_array_equal(read_samples("out/study_hard.csv")["V"], hard["V"])


def test_version(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    assert capsys.readouterr().out == f"orecast {__version__}\n"


def test_the_reference_page_is_current():
    page = Path(__file__).parents[2] / "docs" / "reference" / "tools.md"
    assert page.read_text(encoding="utf-8") == reference_page(), (
        "run: python -m orecast.cli.reference docs/reference/tools.md"
    )


@pytest.mark.slow
def test_the_demo_simulates_both_deposits_within_the_range_of_their_samples(capsys):
    assert main(["demo", "-o", "out/new"]) == 0
    printed = capsys.readouterr().out
    for name, variable, dims in (("oil_sands", "Bitumen", 3), ("walker_lake", "V", 2)):
        stem = Path("out/new", name)
        grid, values = read_targets(stem.with_suffix(".vti")), read_samples(stem.with_suffix(".csv"))[variable]
        assert (grid.dims, grid.mask is not None) == (dims, dims == 3)
        last = pv.read(stem.with_suffix(".vti"))[f"{variable}_realization_100"]
        assert_array_equal(np.isfinite(last), True if grid.mask is None else grid.mask)
        assert np.nanmin(values) < np.nanmean(last) < np.nanmax(values)
        assert stem.with_suffix(".html").stat().st_size > 0
        assert stem.with_suffix(".html").resolve().as_uri() in printed
