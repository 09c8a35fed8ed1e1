"""What goes wrong only when the tools from composites to a statement run one after another. The data are synthetic."""

import re
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import drilled
from every_tool import drawn
from orecast import Grid, InputError, Samples, read_surface, tools, write_result
from orecast.report import write_report

MODEL = "0.1 nugget + 0.9 spherical(120)"
BLOCKS = Grid((0, 0, -1), (25, 25, 8), (8, 8, 3))


def codes(result):
    return {note.code: note.level for note in result.notes}


def estimated(**arrays):
    return replace(drawn(np.ones((1, len(next(iter(arrays.values()))))), **arrays), realizations={})


def samples_with(**columns):
    made = drilled()
    coords = made.coords * (1, 1, np.sign(made.coords[:, 2].mean()))
    copper = made["v"] + 0.1
    return Samples(coords, {"Cu": copper} | {name: rule(copper, coords) for name, rule in columns.items()}, made.holes)


def kriged(samples, *more, targets=BLOCKS, **settings):
    return tools.Krige(variable="Cu", more_variables=more, model=MODEL, **settings).run(samples, targets)


def test_a_capped_grade_keeps_its_own_warnings_and_not_those_of_other_assays():
    collars = Samples([[20 * k, 7 * (k % 3), 50] for k in range(6)], holes=list("ABCDEF"))
    tops = np.tile(np.arange(8.0), 6)
    assays = {"hole": np.repeat(list("ABCDEF"), 8), "from": tops, "to": tops + 1, "Au": 1 + np.sin(np.arange(48)) / 2}
    assays["Ag"] = np.where((tops == 0) | (tops > 3), assays["Au"], np.nan)
    composites = tools.DrillHoles(length=4).run(collars, intervals=assays)
    for name, warned in (("Au", []), ("Ag", ["Ag"])):
        capped = tools.TopCut(variable=name, caps="1").run(composites)
        result = tools.Krige(variable=f"{name}_capped", model=MODEL).run(capped, Grid((0, 0, 40), 10, (10, 2, 1)))
        assert [note.subject for note in result.warnings if note.code == "metal-left-out"] == warned


@pytest.mark.parametrize("rule", [{"by": "spacing", "hole_distances": (25, 40, 60)}, {"by": "pass"}])
def test_a_calculated_grade_is_classed_as_the_first_grade_in_its_formula(rule):
    samples = samples_with(Ag=lambda copper, at: np.where(at[:, 0] < 90, copper[::-1], np.nan))
    model = kriged(samples, "Ag", radius=40, search_passes=(1, 2, 9), min_holes=(2,))
    model = tools.CalculateModel(formulas="Paid = 0.9 * cu; Eq = Paid + Ag_estimate; AgEq = Ag + Cu").run(model)
    found = {name: tools.Classify(variable=name, barren=0, **rule).run(model) for name in ("Cu", "Ag", "Eq", "AgEq")}
    classes = {name: each.arrays[f"{name}_class"] for name, each in found.items()}
    assert_array_equal(classes["Eq"], classes["Cu"])
    assert_array_equal(classes["AgEq"], classes["Ag"])
    assert (classes["Cu"] != classes["Ag"]).any()
    assert "classed-by-first-grade" in codes(found["Eq"]) and "classed-by-first-grade" not in codes(found["Cu"])


@pytest.mark.parametrize(("grade", "told"), [(2.0, "caution"), (0.0, None)])
def test_blocks_with_a_grade_and_no_pass_are_counted_unless_they_are_barren(grade, told):
    model = estimated(Cu_estimate=[1.0, 1.0, grade], Cu_pass=[1.0, 1.0, np.nan])
    result = tools.Classify(by="pass", smoothing=0).run(model)
    assert result.arrays["Cu_class"].tolist() == [1, 1, 4] and codes(result).get("targets-without-pass") == told
    assert codes(result)["classes-all-one-pass"] == "warning"


def test_reblocking_keeps_the_metal_of_the_classed_grade_and_the_order_of_the_grades():
    grades = {"Cu_estimate": [1.0, 2, 3, 4], "Ni_estimate": [1.0, 1, np.nan, 1], "Eq_estimate": [2.0, np.nan, 4, 5]}
    blocks = tools.Reblock(cell=(2, 1, 1)).run(estimated(**grades, Eq_class=[1.0, np.nan, 2, 2]))
    table = tools.ResourceStatement(units="fraction", density=2).run(blocks).tables["statement"]
    assert table["Eq_metal_t"][-1] == 2 * (2 + 4 + 5) and table["tonnes"][-1] == 6
    assert [note.subject for note in blocks.notes if note.code == "part-blank"] == ["Ni_estimate"]
    unclassed = tools.ResourceStatement(density=2).run(tools.Reblock(cell=(2, 1, 1)).run(estimated(**grades)))
    assert list(unclassed.tables["statement"])[4:7] == ["Cu_grade", "Ni_grade", "Eq_grade"]


def test_a_variable_that_was_assayed_only_in_rich_samples_gets_a_warning():
    samples = samples_with(
        Soluble=lambda copper, at: np.where(copper > np.median(copper), 0.8 * copper, np.nan),
        Sparse=lambda copper, at: np.where(np.arange(len(copper)) % 3 == 0, 0.8 * copper, np.nan),
        Zone=lambda copper, at: 1.0 + (copper > np.median(copper)),
    )
    result = kriged(samples, "Soluble", "Sparse")
    (note,) = (note for note in result.warnings if note.code == "assayed-selectively")
    assert note.subject == "Soluble" and "too high" in note
    assert result.arrays["Soluble_estimate"].mean() > result.arrays["Cu_estimate"].mean()
    in_domains = kriged(samples, "Soluble", domain="Zone", domain_array=np.arange(len(BLOCKS)) % 2 + 1)
    assert "assayed-selectively" not in codes(in_domains)


def test_kriging_in_domains_names_the_array_that_simulated_rock_types_have():
    with pytest.raises(InputError, match="that is 'Zone_most_probable'"):
        kriged(samples_with(Zone=lambda copper, at: 1.0 + (at[:, 0] > 100)), domain="Zone")


@pytest.mark.parametrize("tool", [tools.ResourceStatement(density=2), tools.GradeTonnage(density=2)])
def test_tonnes_above_the_holes_get_a_caution(tool):
    samples = samples_with()
    assert "targets-above-holes" not in codes(tool.run(kriged(samples)))
    tall = kriged(samples, targets=Grid(BLOCKS.origin, BLOCKS.cell, (8, 8, 4)))
    (note,) = (note for note in tool.run(tall).notes if note.code == "targets-above-holes")
    assert note.level == "caution" and "25%" in note


def test_kriged_collars_serve_as_the_topography(tmp_path):
    collars = Samples([[0, 0], [100, 0], [0, 100], [100, 100]], {"RL": [10.0, 20, 10, 20]})
    ground = tools.Krige(variable="RL", model=MODEL).run(collars, Grid((0, 0), 25, (4, 4)))
    write_result(ground, tmp_path / "ground.tif")
    heights = read_surface(tmp_path / "ground.tif").points[:, 2]
    assert_allclose([heights.min(), heights.max()], np.percentile(ground.arrays["RL_estimate"], [0, 100]), 1e-6)


@pytest.mark.parametrize(("name", "units"), [("Au", "oz/t"), ("Au", "opt"), ("Au_opt", ""), ("Au (oz/t)_capped", "")])
def test_ounces_per_short_ton_give_the_ounces_of_the_same_grade_in_grams_per_tonne(name, units):
    model = estimated(**{f"{name}_estimate": [0.1, 0.3]})
    result = tools.ResourceStatement(units=units, density=2).run(model)
    grams = 2 * 0.4 * 34.2857143
    assert result.tables["statement"][f"{name}_metal_oz"][-1] == pytest.approx(grams / 31.1034768)
    assert "Au grade (oz/t)" in result.tables["rounded"] and "short ton" in result.choices["Metal"]
    curve = tools.GradeTonnage(cutoffs=[0], grade_unit="oz/t", density=2).run(model).tables["grade_tonnage"]
    assert curve["metal_mean"][0] == pytest.approx(grams / 1e6) and not result.warnings


@pytest.mark.slow
def test_the_report_aligns_its_figures_and_has_bold_totals(tmp_path):
    model = estimated(Cu_estimate=[1.0, 2, 3], Cu_class=[1.0, 2, 3])
    write_report(tools.ResourceStatement(units="%", density=2).run(model), tmp_path / "s.html")
    (row,) = re.findall('<tr class="total">(.*?)</tr>', (tmp_path / "s.html").read_text(encoding="utf-8"))
    assert "Measured + Indicated" in row and re.findall('class="number">(.*?)<', row) == ["4", "1.5", "0.06"]
