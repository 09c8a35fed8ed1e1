"""Rock types that a grade simulation keeps, against those of PGSDomains and against counts made here."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import noted
from orecast import Grid, InputError, Samples, filters, read_result, tools
from orecast.cli import main
from orecast.compute.job import Job
from orecast.report import write_report
from orecast.simulation.blocks import commonest, note_majority
from ores import MODEL, PARTS, ore

ROCKS = "1 spherical(50)"
FINE, BLOCKS = Grid((0, 0), 8, (12, 12)), Grid((0, 0), 24, (4, 4))
SETTINGS = {"domain": "rock", "model": MODEL, "domain_model": ROCKS, "realizations": 4, "keep_rock_types": True}


def simulate(targets=FINE, **options):
    return tools.SGSSimulate(variable="Fe", **SETTINGS | options).run(ore(), targets)


def rich(grid=FINE):
    """From a run of its own, true where each realization is Rich."""
    rocks = tools.PGSDomains(variable="rock", model=ROCKS, realizations=4).run(ore(), grid)
    return rocks.realizations["rock"] == {name: code for code, name in rocks.categories["rock"].items()}["Rich"]


def assert_split(model, inside, area):
    """Both tools must give the tonnes and metal that are counted here in the blocks `inside` Rich."""
    grades = np.asarray(model.realizations["Fe"], float)
    settings = {"variable": "Fe", "cutoffs": [20], "density": 1, "thickness": 1}
    stated = pd.DataFrame(tools.ResourceStatement(units="%", **settings).run(model).tables["by_realization"])
    curve = pd.DataFrame(tools.GradeTonnage(grade_unit="%", **settings).run(model).tables["by_realization"])
    for name, blocks in (("Rich", inside), ("Poor", ~inside)):
        counted = blocks & (grades > 20)
        expected = area * np.c_[counted.sum(axis=1), (grades * counted).sum(axis=1) / 100]
        assert counted.any()
        rows = stated[(stated["domain"] == name) & (stated["class"] == "all")]
        assert_allclose(rows[["tonnes", "Fe_metal_t"]], expected, rtol=1e-6)
        assert_allclose(curve[curve["zone"] == name][["tonnes", "metal"]], expected, rtol=1e-6)


def test_tonnes_are_split_by_the_rock_types_of_each_realization():
    kept, plain = simulate(), simulate(keep_rock_types=False)
    assert list(plain.realizations) == ["Fe"] and not plain.categories
    assert_array_equal(kept.realizations["Fe"], plain.realizations["Fe"])
    assert "rock_mean" not in kept.arrays and np.ptp(rich().sum(axis=1)) > 0
    assert_allclose(kept.arrays["rock_probability_Rich"], rich().mean(axis=0))
    assert_split(tools.Classify(by="spacing").run(kept), rich(), 64)
    assert "zone" not in tools.GradeTonnage().run(plain).tables["by_realization"]
    assert noted(tools.ResourceStatement().run(plain), "no figures by domain", "keep_rock_types")


@pytest.mark.parametrize("way", ["block_grades", "Reblock"])
def test_a_block_counts_in_the_type_that_fills_most_of_it(way):
    if way == "Reblock":
        model = tools.Reblock(cell=BLOCKS.cell).run(simulate())
    else:
        model = simulate(BLOCKS, block_grades=True, discretisation=(3, 3))
    points = rich().reshape(4, 4, 3, 4, 3).sum(axis=(2, 4)).reshape(4, 16)
    assert ((points > 0) & (points < 9)).any() and noted(model, "fills most of it")
    assert_split(model, points > 4, 576)


def test_tied_types_take_turns_and_a_type_that_shrinks_is_named():
    shares = np.tile([[0.0], [0.5], [0.0], [0.5]], 7) * (np.arange(7) < 6)
    chosen = np.array([commonest(shares, np.array([1.0, 2, 3, 9]), number) for number in (0, 1)])
    assert_array_equal(np.sort(chosen, axis=0), [[2] * 6 + [np.nan], [9] * 6 + [np.nan]])
    assert np.count_nonzero(chosen[0] == 2) == 3
    note_majority("rock", ["vein", "host"], np.array([5, 95]), np.array([1, 99]), job := Job())
    assert job.notes[0].level == "caution" and "vein -80%;" in job.notes[0]


def test_rock_types_of_another_run_get_a_warning_and_an_option_with_no_effect_a_caution():
    kept = simulate()
    other = replace(kept, tool=replace(kept.tool, keep_rock_types=False))
    assert "rock-types-unpaired" in [note.code for note in tools.GradeTonnage(zone="rock").run(other).warnings]
    with pytest.raises(InputError, match="'Fe' is a grade"):
        tools.GradeTonnage(zone="Fe").run(kept)
    mapped = simulate(Samples([[1, 1]], {"rock": ["Rich"]}), domain_model="")
    assert list(mapped.realizations) == ["Fe"] and noted(mapped, "keep_rock_types", "unused")


@pytest.mark.slow
@pytest.mark.parametrize("saved", ["-o a.vti", "-o a.csv --save-realizations", "--store a.zarr"])
def test_they_pass_through_files_and_stores(saved, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pd.DataFrame({"X": ore().coords[:, 0], "Y": ore().coords[:, 1], **ore().arrays}).to_csv("s.csv", index=False)
    pd.DataFrame(FINE.coords, columns=["X", "Y"]).assign(DX=8, DY=8).to_csv("b.csv", index=False)
    first = f"sgs-simulate s.csv --variable Fe --domain rock --keep-rock-types --targets b.csv {saved}".split()
    # The second run extends the store.
    for count in ("2", "4") if "store" in saved else ("4",):
        assert main([*first, "--model", MODEL, "--domain-model", ROCKS, "--realizations", count]) == 0
    assert main(f"classify {saved.split()[1]} --by spacing -o c.vti".split()) == 0
    assert main(["grade-tonnage", "c.vti", "--cutoffs", "0", "--output-by-realization", "t.csv"]) == 0
    table = pd.read_csv("t.csv")
    assert_allclose(table[table["zone"] == "Rich"]["tonnes"], 64 * rich().sum(axis=1))
    assert_split(read_result(saved.split()[1]), rich(), 64)


@pytest.mark.slow
def test_they_pass_through_filters_and_formulas():
    blocks = filters.SGSSimulate(variable="Fe", **SETTINGS).apply(ore(), FINE)
    blocks = filters.Reblock(cell=BLOCKS.cell).apply(blocks)
    step = filters.GradeTonnage(cutoffs=[0])
    step.apply(filters.Classify(by="spacing").apply(blocks))
    table, points = pd.DataFrame(step.result.tables["by_realization"]), rich().reshape(4, 4, 3, 4, 3).sum(axis=(2, 4))
    assert_allclose(table[table["zone"] == "Rich"]["tonnes"], 576 * (points > 4).sum(axis=(1, 2)))
    calculated = tools.CalculateModel(formulas="Twice = 2 * Fe").run(simulate())
    table = pd.DataFrame(tools.GradeTonnage(variable="Twice", cutoffs=[0]).run(calculated).tables["by_realization"])
    assert_allclose(table[table["zone"] == "Rich"]["tonnes"], 64 * rich().sum(axis=1))


@pytest.mark.slow
def test_a_composition_of_blocks_keeps_them_and_has_a_report(tmp_path):
    tool = tools.CompositionSimulate(variables=PARTS, block_grades=True, discretisation=(3, 3), **SETTINGS)
    result = tool.run(ore(), BLOCKS)
    assert list(result.realizations) == [*PARTS, "filler", "rock"]
    assert_split(result, rich().reshape(4, 4, 3, 4, 3).sum(axis=(2, 4)).reshape(4, 16) > 4, 576)
    write_report(result, tmp_path / "r.html")
    assert "Most probable rock type" in (tmp_path / "r.html").read_text(encoding="utf-8")
