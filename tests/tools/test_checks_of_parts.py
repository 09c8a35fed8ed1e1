"""GradeTonnage, Reblock and CrossValidate with several parts, and with rock types."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import noted
from every_tool import drawn
from orecast import Grid, InputError, read_result, tools, write_result
from orecast.report import write_report
from ores import GRID, MODEL, PARTS, changed, ore, stacked

NAMES = (*PARTS, "filler")
QUICK = {"variables": PARTS, "model": MODEL, "realizations": 6, "decluster": False}
CURVE = {"variable": "Fe", "cutoffs": (30, 50), "conditions": "Si < 8, Al < 5", "density": 3, "thickness": 2}


@pytest.fixture(scope="module")
def model():
    return tools.CompositionSimulate(**QUICK).run(ore(), GRID)


def test_several_cutoffs_at_once_agree_with_a_dense_sum(model):
    table = tools.GradeTonnage(**CURVE, grade_unit="%").run(model).tables["by_realization"]
    iron, silica, alumina, _ = np.moveaxis(stacked(model, NAMES), 2, 0)
    counts = np.vstack([(iron > cutoff) & (silica < 8) & (alumina < 5) for cutoff in (30, 50)])
    assert 0 < counts.mean() < 0.5
    assert_allclose(table["tonnes"], counts.sum(axis=1) * 64 * 6)
    for column, grades in (("grade", iron), ("Si_grade", silica), ("Al_grade", alumina)):
        assert_allclose(table[column], (np.tile(grades, (2, 1)) * counts).sum(axis=1) / counts.sum(axis=1), rtol=1e-6)
    assert_allclose(table["metal"], table["tonnes"] * table["grade"] / 100)
    assert_allclose(sum(table[name] for name in ("grade", "Si_grade", "Al_grade", "filler_grade")), 100, rtol=1e-6)


def test_conditions_alone_give_one_row_that_agrees_with_the_simulation(model, tmp_path):
    text = "Fe > 40, Si < 8"
    result = tools.GradeTonnage(conditions=text).run(model)
    shares = replace(model.tool, conditions=text).run(ore(), GRID).tables["conditions"]["share_mean"]
    assert_allclose(result.tables["grade_tonnage"]["tonnes_mean"], shares[-1] * 64 * len(GRID))
    assert noted(result, "those of Fe")
    write_report(result, tmp_path / "page.html")
    assert "The other parts" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("settings", "words"),
    [({}, "set variable to one of"), ({"conditions": "Cu > 1"}, "not simulated"), ({"conditions": "Fe"}, "write them")],
)
def test_a_doubt_about_the_parts_gets_one_sentence(model, settings, words):
    with pytest.raises(InputError, match=words):
        tools.GradeTonnage(**settings).run(model)


def test_reblocked_parts_are_means_that_still_close(model):
    blocks = tools.Reblock(cell=(32, 32)).run(model)
    values, fine = stacked(blocks, NAMES), stacked(model, NAMES).reshape(6, 13, 13, 4)
    assert_allclose(values.sum(axis=2), 100, rtol=1e-6)
    assert_allclose(values[:, 1], fine[:, :4, 4:8].mean(axis=(1, 2)), rtol=1e-6)
    assert list(tools.Reblock(variable="Si").run(model).realizations) == ["Si"]


@pytest.mark.parametrize("name", ["model.vti", "model.csv", "model.zarr"])
def test_saved_parts_give_the_same_figures(model, tmp_path, name):
    if name.endswith("zarr"):
        replace(model.tool, store=str(tmp_path / name)).run(ore(), GRID)
    else:
        write_result(model, tmp_path / name, realizations=True)
    expected, found = (
        tools.GradeTonnage(**CURVE).run(tools.Reblock().run(each)).tables["by_realization"]
        for each in (model, read_result(tmp_path / name))
    )
    assert list(found) == list(expected)
    for column in expected:
        assert_allclose(found[column], expected[column], rtol=1e-6)


def test_parts_that_were_not_simulated_together_get_a_note_or_a_refusal():
    source = drawn([[1, 2, 3], [3, 2, 1]])
    source.realizations["Zn"] = np.array([[5, np.nan, 1], [1, 1, 1]], np.float32)
    result = tools.GradeTonnage(variable="Cu", cutoffs=(0, 2.5)).run(source)
    assert noted(result, "not all simulated together") and noted(result, "Zn is blank")
    assert_array_equal(result.tables["grade_tonnage"]["Zn_grade_mean"], [np.nan, 1])
    source.realizations["Zn"] = source.realizations["Zn"][1:]
    with pytest.raises(InputError, match="number of realizations"):
        tools.GradeTonnage(conditions="Cu > 1, Zn < 2").run(source)


@pytest.mark.parametrize("tool", [tools.GradeTonnage(), tools.Reblock(), tools.Classify()], ids=lambda each: each.label)
def test_codes_of_rock_types_are_never_averaged(tool):
    source = replace(drawn([[1, 2, 1, 2]], Grid((0, 0), 1, (2, 2))), categories={"Cu": {1: "Oxide", 2: "Fresh"}})
    with pytest.raises(InputError, match="codes of rock types"):
        tool.run(source)


def test_cross_validation_scores_each_part_and_all_together(tmp_path):
    settings = QUICK | {"realizations": 30, "folds": 3, "conditions": "Fe > 40, Si < 8"}
    result = tools.CrossValidate(**settings).run(ore())
    scores, arrays = result.tables["scores"], result.sample_arrays
    assert scores["variable"].tolist() == [*PARTS, "(all)"] and "energy score" in result.notes[0]
    assert scores["coverage_90"][:-1] == pytest.approx(0.9, abs=0.09) and scores["correlation"][0] > 0.8
    assert scores["true_share"][-1] == pytest.approx(np.mean((ore()["Fe"] > 40) & (ore()["Si"] < 8)))
    assert scores["energy_score"][-1] == pytest.approx(arrays["energy_score"].mean())
    assert_allclose(arrays["Si_error"], arrays["Si_mean"] - ore()["Si"], atol=1e-4)
    # Samples that are shuffled in space keep their joint distribution, but cannot be foretold.
    order = np.random.default_rng(0).permutation(len(ore()))
    noise = tools.CrossValidate(**settings).run(changed(ore(), **{name: ore()[name][order] for name in PARTS}))
    assert noise.tables["scores"]["energy_score"][-1] > 1.4 * scores["energy_score"][-1]
    write_report(result, tmp_path / "page.html")
    assert "All the parts together" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_cross_validation_takes_the_settings_of_a_simulation_of_parts(model):
    taken, given = tools.CrossValidate(folds=2).run(model), tools.CrossValidate(**QUICK, folds=2).run(ore())
    assert_array_equal(taken.sample_arrays["energy_score"], given.sample_arrays["energy_score"])


def test_the_rock_types_of_the_samples_left_out_stay_unknown_unless_asked_for():
    rocks = np.random.default_rng(0).random(len(ore())) < 0.5  # no place foretells them
    samples = changed(ore(), rock=np.where(rocks, "Ore", "Waste"), v=10.0 * rocks + ore()["Al"] / 10)
    tool = tools.CrossValidate(variable="v", domain="rock", model=MODEL, folds=2, realizations=10)
    hidden, known = (replace(tool, known_domains=each).run(samples).tables["scores"] for each in (False, True))
    assert hidden["mean_absolute_error"] > 3 and known["mean_absolute_error"] < 0.5


def test_a_patch_leaves_as_a_whole():
    runs = tools.CrossValidate(variable="Al", model=MODEL, patch=25, realizations=2).run(ore()).sample_arrays["Al_run"]
    squares = (ore().coords - ore().coords.min(axis=0)) // 25 @ (1, 10)
    assert all(np.ptp(runs[squares == each]) == 0 for each in np.unique(squares)) and len(set(runs)) == 4
