import json
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import drilled, noted
from every_tool import drawn
from orecast import Grid, InputError, Samples, tools

nan = np.nan
GRADES = [[0.1, 0.3, 0.5, 2.0], [0.2, 0.3, 0.3, 0.4]]
BLOCKS = Grid((0, 0, 0), (10, 10, 5), (2, 2, 1))


def figures(result, **settings):
    return tools.GradeTonnage(**settings).run(result).tables["by_realization"]


def test_the_figures_worked_out_on_paper():
    result = tools.GradeTonnage(cutoffs=[1, 0.3, 0.3], density=2, grade_unit="%").run(drawn(GRADES, BLOCKS))
    each, summary = result.tables["by_realization"], result.tables["grade_tonnage"]
    assert (each["cutoff"].tolist(), each["realization"].tolist()) == ([0.3, 0.3, 1, 1], [1, 2, 1, 2])
    # The blocks at exactly 0.3 are not above it, though float32's 0.3 is larger than float64's.
    assert_array_equal(each["tonnes"], [2000, 1000, 1000, 0])
    assert_allclose(each["grade"], [1.25, 0.4, 2, nan], rtol=1e-6)
    assert_allclose(each["metal"], [25, 4, 20, 0], rtol=1e-6)
    assert_allclose(
        [summary[f"tonnes_{level}"][0] for level in ("p10", "p50", "p90", "mean")], [1100, 1500, 1900, 1500]
    )
    assert_allclose((summary["grade_p10"][1], summary["metal_mean"][1]), (2, 10))
    assert noted(result, "cut-off 1 up", "no tonnes") and noted(result, "not reblocked")


@pytest.mark.parametrize(("unit", "metal"), [("%", 20), ("g/t", 0.002), ("fraction", 2000), ("unstated", 2000)])
def test_metal_follows_the_unit(unit, metal):
    result = tools.GradeTonnage(cutoffs=[1], density=2, grade_unit=unit).run(drawn(GRADES[:1], BLOCKS))
    assert result.tables["grade_tonnage"]["metal_p50"] == pytest.approx([metal])
    assert noted(result, "tonnes times grade") == (unit == "unstated")
    assert noted(result, "more than pure metal") == (unit == "fraction")


def test_a_density_array_is_given_by_name_or_by_value_and_zones_add_up():
    density, zone = np.array([1.0, 2, 3, 4]), np.array(["b", "", "b", "=1+1"], object)
    source = drawn(GRADES, BLOCKS, rho=density, rock=zone)
    named = figures(source, cutoffs=[0.25], density="rho", zone="rock")
    assert named["zone"][::2].tolist() == ["(all)", "(none)", "=1+1", "b"]
    assert_array_equal(named["tonnes"][::2], [4500, 1000, 2000, 1500])
    result = tools.GradeTonnage(cutoffs=[0.25], density=density.reshape(1, 2, 2), zone=zone).run(source)
    np.testing.assert_equal(result.tables["by_realization"], named)
    record = json.loads(json.dumps(result.provenance))
    assert (record["parameters"]["density"], record["source"]["tool"]) == ("an array of 4 values", "SGSSimulate")


def test_what_is_not_stated_is_noted():
    plan = drawn(GRADES, Grid((0, 0), 10, (2, 2)))
    bare = tools.GradeTonnage(cutoffs=[0]).run(plan)
    assert noted(bare, "No density") and noted(bare, "No thickness")
    assert_array_equal(bare.tables["by_realization"]["tonnes"], 400)
    assert_array_equal(figures(plan, cutoffs=[0], density="2.5", thickness=[1, 1, 2, 4])["tonnes"], 2000)
    assert not noted(tools.GradeTonnage().run(tools.Reblock().run(plan)), "not reblocked")


def test_points_need_a_volume():
    points = drawn(GRADES, Samples([[0, 0], [1, 0], [2, 0], [nan, 0]], {"size": [1, 2, 4, nan]}))
    assert_array_equal(figures(points, cutoffs=[0], volume="size", density=3)["tonnes"], 21)
    with pytest.raises(InputError, match="give the volume"):
        figures(points)


def test_blank_and_masked_blocks_are_never_counted():
    source = drawn([[1, nan, 1, 1], [1, 1, 1, 1]], BLOCKS.with_mask([1, 1, 1, 0]), rho=[1, nan, 1, -99])
    result = tools.GradeTonnage(cutoffs=[-1], density="rho").run(source)
    assert_array_equal(result.tables["by_realization"]["tonnes"], 1000)
    assert noted(result, "Left out", "1 target")


@pytest.mark.parametrize("scale", [1e-6, 1, 3000])
def test_chosen_cutoffs_are_round_and_start_below_every_grade(scale):
    table = figures(drawn([np.linspace(0.33, 1.7, 100) * scale]))
    assert table["tonnes"][0] == 100 and table["tonnes"][-1] < 15 and 10 <= len(table["cutoff"]) <= 27
    assert all(cutoff == float(f"{cutoff:.2g}") for cutoff in table["cutoff"])


@pytest.mark.parametrize(
    "tool", [tools.GradeTonnage(density=2, threads=2), tools.Reblock(cell=(10, 10, 10), threads=2)]
)
def test_the_realizations_are_never_copied(tool):
    source = drawn(np.ones((400, 40_000), np.float32), Grid((0, 0, 0), 1, (40, 40, 25)))
    tool.run(drawn(GRADES, BLOCKS))  # compiling takes memory too
    tracemalloc.start()
    tool.run(source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < source.realizations["Cu"].nbytes / 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"variable": "cu"}, "no realizations of 'cu'; set variable to one of 'Cu'"),
        ({"density": "rh"}, "no array 'rh' for the density; .* 'rho'"),
        ({"density": "rho"}, "blank or negative at 2 targets"),
        ({"density": "rock"}, "holds text"),
        ({"density": [1, 2]}, "for 4 targets"),
        ({"density": 0}, "density cannot be 0"),
        ({"density": "nan"}, "density cannot be nan"),
        ({"zone": 3}, "zone cannot be 3"),
    ],
)
def test_bad_input_gets_one_sentence(settings, words):
    with pytest.raises(InputError, match=words):
        figures(drawn(GRADES, BLOCKS, rho=[2, nan, -99, 2], rock=list("abab")), **settings)


@pytest.mark.parametrize("tool", [tools.GradeTonnage, tools.Reblock])
def test_the_input_must_hold_the_realizations_of_one_named_variable(tool):
    for source in (drilled(), tools.BlockModel(cell=50).run(drilled()), np.ones((2, 2))):
        with pytest.raises(InputError, match="holds no realizations; give a simulation's output"):
            tool().run(source)
    both = drawn(GRADES, BLOCKS)
    both.realizations["Zn"] = both.realizations["Cu"]
    if tool is tools.Reblock:
        assert list(tool().run(both).realizations) == ["Cu", "Zn"]
    else:
        with pytest.raises(InputError, match="several variables; set variable to one of 'Cu', 'Zn'"):
            tool().run(both)
    assert "of Zn" in tool(variable="Zn").run(both).choices["Realizations"]
