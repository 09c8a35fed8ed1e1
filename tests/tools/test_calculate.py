"""Calculate and CalculateModel, and what later tools make of their results."""

from dataclasses import replace

import numpy as np
import pytest

from dense import drilled, noted
from every_tool import drawn
from orecast import Grid, InputError, Samples, filters, read_result, read_samples, tools, write_result
from orecast.cli import main
from orecast.compute import memory
from orecast.report import write_report
from orecast.steps import calculated_runs

MODEL = "0.1 nugget + 0.9 spherical(60)"
GRID = Grid((0, 0, 0), 10, (4, 3, 2))
CU, NI = np.random.default_rng(0).lognormal(-1, 0.7, (2, 30, 24)).astype(np.float32)
CUEQ = (CU + 2.2 * NI.astype(float)).astype(np.float32)


def table(**columns):
    count = len(next(iter(columns.values())))
    return Samples(np.c_[np.arange(count), np.zeros(count)], columns, [f"H{row // 2}" for row in range(count)])


def model(targets=GRID):
    """Copper and nickel as if they were simulated together, with a fixed zone and simulated rock types."""
    made = drawn(CU, targets, zone=1.0 + np.arange(24) % 2)
    rocks = (10 * (1 + np.arange(30 * 24) % 7 % 3)).reshape(30, 24).astype(np.float32)
    return replace(
        made,
        tool=tools.CompositionSimulate(variables=["Cu", "Ni"], block_grades=True),
        realizations={"Cu": CU, "Ni": NI, "rock": rocks},
        categories={"zone": {1: "north", 2: "south"}, "rock": {10: "LIM", 20: "SAP", 30: "BR"}},
    )


def codes(result):
    return {note.code for note in result.notes}


def test_blanks_and_codes_stay_blank_and_detection_limits_are_read():
    samples = table(**{"Cu %": [np.nan, np.inf, "NULL", -999, "<0.2", 1], "NI": [1, 1, 1, 1, 0, -99]})
    result = tools.Calculate(formulas="Eq = [cu %] + 2 * ni; F = if(isblank(NI), 0, NI); R = 1 / NI").run(samples)
    np.testing.assert_array_equal(result.targets["Eq"], [np.nan] * 4 + [0.1, np.nan])
    np.testing.assert_array_equal(result.targets["F"], [1, 1, 1, 1, 0, 0])
    assert noted(result, "'R = 1 / NI' has no value for 1 sample") and "detection-limits" in codes(result)


@pytest.mark.parametrize("suffix", ["csv", "vtp", "gslib"])
def test_rock_codes_are_grouped_and_rows_filtered_with_their_holes(suffix, tmp_path):
    samples = table(rock=["LIM", "fer ", "SAP", "", "Não Recuperado", "BR"], v=[1, 2, 3, 4, 5, np.nan])
    formula = "zone = if(rock in ('lim', 'FER', 'LMI'), '=1+1', rock = 'SAP', 'sap', rock)"
    result = tools.Calculate(formulas=formula, keep="v > 0, X != 2").run(samples)
    assert result.targets["zone"].tolist() == ["=1+1", "=1+1", "", "Não Recuperado"]
    assert noted(result, "'LMI' never occurs in rock") and noted(result, "blank there: 1 sample")
    write_result(result, tmp_path / f"s.{suffix}")
    back = read_samples(tmp_path / f"s.{suffix}")
    assert back.holes.tolist() == ["H0", "H0", "H1", "H2"] and back["zone"][3] == "Não Recuperado"
    assert back["zone"][0] == "=1+1" and (suffix != "csv" or "'=1+1" in (tmp_path / "s.csv").read_text("utf-8"))


def test_a_calculated_grade_counts_by_the_shortest_assayed_length_of_its_parts():
    samples = table(a=[1, 1, 4], b=[0, 0, 0], a_length=[2, 2, 2], b_length=[2, 2, 1], length=[2, 2, 2])
    result = tools.Statistics(variables=["c"], decluster=False).run(tools.Calculate(formulas="c = a + b").run(samples))
    assert result.tables["statistics"]["mean"] == pytest.approx([2, 1.6])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, "give formulas"),
        ({"formulas": "r = Cuu"}, "no column 'Cuu'; use one of 'Cu'"),
        ({"formulas": "cu = 2 * Cu"}, "'cu' is taken"),
        ({"formulas": "r = Cu + none"}, "blank everywhere"),
        ({"formulas": "r = 2 * rock"}, "holds the text 'a' in data row 1"),
        ({"keep": "Cu > 9"}, "None of the 2 samples"),
        ({"keep": "Cu > 0,5"}, "point for decimals"),
    ],
)
def test_what_cannot_be_calculated_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        tools.Calculate(**settings).run(table(Cu=[1, 2], none=[np.nan, -999], rock=["a", "b"]))


def test_summaries_and_tonnes_come_from_the_calculated_realizations():
    result = tools.CalculateModel(formulas="CuEq = Cu + 2.2 * Ni; ore = CuEq > 1 and zone = 'north'").run(model())
    np.testing.assert_array_equal(result.realizations["CuEq"], CUEQ)
    np.testing.assert_allclose(result.arrays["CuEq_p90"], np.percentile(CUEQ, 90, axis=0), rtol=1e-6)
    np.testing.assert_allclose(result.arrays["ore_mean"], (CUEQ > 1).mean(axis=0) * (np.arange(24) % 2 == 0), rtol=1e-6)
    tonnes = tools.GradeTonnage(variable="CuEq", cutoffs=[1], density=2).run(result)
    np.testing.assert_allclose(tonnes.tables["by_realization"]["tonnes"], 2000 * (CUEQ > 1).sum(axis=1))
    assert not tonnes.warnings


@pytest.mark.parametrize("suffix", ["", "vti", "csv"])
@pytest.mark.parametrize("block_grades", [False, True])
def test_later_tools_treat_the_result_as_they_did_its_input(block_grades, suffix, tmp_path):
    simulation = tools.SGSSimulate(variable="v", model=MODEL, realizations=3, block_grades=block_grades)
    source = result = simulation.run(drilled(), Grid.around(drilled(), (50, 50, 8)))
    for formula in ("half = v / 2", "same = 2 * half"):
        result = tools.CalculateModel(formulas=formula).run(result)
        if suffix:
            write_result(result, tmp_path / f"m.{suffix}", realizations=True)
            result = read_result(tmp_path / f"m.{suffix}")
    for tool, name, column in (
        (tools.GradeTonnage, "grade_tonnage", "metal_p50"),
        (tools.Classify, "classes", "blocks"),
    ):
        before, after = tool(variable="v").run(source), tool(variable="same").run(result)
        np.testing.assert_allclose(after.tables[name][column], before.tables[name][column], rtol=1e-6)
        doubts = {"not-reblocked", "model-taken-as-exact", "parts-simulated-apart"}
        assert codes(after) & doubts == codes(before) & doubts


@pytest.mark.parametrize("targets", [GRID, Samples(GRID.coords)], ids=["blocks", "points"])
def test_a_filter_takes_blocks_out_of_the_tonnes_and_leaves_the_input_whole(targets):
    source = model(targets)
    result = tools.CalculateModel(keep="zone = 'south' and Z < 10").run(source)
    kept = (np.arange(24) % 2 == 1) & (np.arange(24) < 12)
    metal = tools.GradeTonnage(variable="Cu", cutoffs=[0], density=1).run(result).tables["by_realization"]["metal"]
    np.testing.assert_allclose(metal, 1000 * CU[:, kept].sum(axis=1), rtol=1e-6)
    assert np.isnan(result.arrays["zone"][~kept]).all() and np.isfinite(source.realizations["Cu"]).all()
    rich = tools.CalculateModel(keep="Cu_mean > 0.47").run(source).arrays["Cu_mean"]
    np.testing.assert_array_equal(np.isfinite(rich), CU.mean(axis=0) > 0.47)
    with pytest.raises(InputError, match="'Cu', which differs between realizations"):
        tools.CalculateModel(keep="Cu > 1").run(source)


def test_simulated_rock_types_are_grouped_in_each_realization(tmp_path):
    source = model()
    result = tools.CalculateModel(formulas="ore = if(rock in ('LIM', 'SAP'), 'ore', 'waste')").run(source)
    assert result.categories["ore"] == {1: "ore", 2: "waste"}
    np.testing.assert_array_equal(result.realizations["ore"], 1 + (source.realizations["rock"] == 30))
    np.testing.assert_allclose(result.arrays["ore_probability_waste"], (source.realizations["rock"] == 30).mean(axis=0))
    write_report(result, tmp_path / "r.html")


def test_a_realization_at_a_limit_is_not_beyond_it_and_partial_blanks_are_warned_of():
    result = tools.CalculateModel(formulas="over = Cu > 0.3; r = 1 / Cu").run(drawn([[0.3, 0.0], [0.4, 2.0]]))
    assert result.realizations["over"].tolist() == [[0, 0], [1, 1]]
    assert np.isnan(result.arrays["r_p10"]).tolist() == [False, True]
    assert [note.code for note in result.warnings] == ["blank-in-some-realizations"]


def test_grades_that_were_simulated_apart_or_unequally_often_are_not_combined_silently():
    calculate, source = tools.CalculateModel(formulas="r = Cu + Ni"), drawn(CU)
    assert "parts-simulated-apart" in codes(calculate.run(replace(source, realizations={"Cu": CU, "Ni": NI})))
    samples, settings = drilled(), {"model": MODEL, "realizations": 2}
    samples = Samples(samples.coords, {"Cu": samples["v"], "Ni": samples["v"][::-1]})
    copper = tools.SGSSimulate(variable="Cu", **settings).run(samples, GRID)
    nickel = tools.SGSSimulate(variable="Ni", **settings).run(samples, copper)
    both = calculate.run(nickel)
    np.testing.assert_allclose(both.realizations["r"], copper.realizations["Cu"] + nickel.realizations["Ni"], rtol=1e-6)
    assert "parts-simulated-apart" in codes(both)
    with pytest.raises(InputError, match="simulate as many of each"):
        calculate.run(replace(source, realizations={"Cu": CU, "Ni": NI[:5]}))


@pytest.mark.parametrize("suffix", ["vti", "csv"])
def test_a_kriged_variable_stands_for_its_estimate(suffix, tmp_path):
    kriged = tools.Krige(variable="v", model=MODEL).run(drilled(), Grid.around(drilled(), (50, 50, 8)))
    write_result(kriged, tmp_path / f"k.{suffix}")
    formulas = ["--formulas", "w = 2 * v + 1", "square = v ^ 2", "side = if(X < 100, 'west', 'east')"]
    assert main(["calculate-model", str(tmp_path / f"k.{suffix}"), *formulas, "-o", str(tmp_path / "c.csv")]) == 0
    result = read_result(tmp_path / "c.csv")
    np.testing.assert_allclose(result.arrays["w_estimate"], 2 * kriged.arrays["v_estimate"] + 1, rtol=1e-6)
    assert kriged.arrays.keys() < result.arrays.keys() and result.categories["side"] == {1: "west", 2: "east"}
    assert [note.subject for note in result.notes if note.code == "formula-on-estimates"] == ["square"]


def test_a_store_is_calculated_into_another_in_batches_where_memory_is_short(tmp_path, monkeypatch):
    first, second = tmp_path / "first.zarr", tmp_path / "second.zarr"
    tools.CalculateModel(formulas="top = max(Cu, Ni)", store=first).run(model())
    settings = {"formulas": "CuEq = Cu + 2.2 * Ni; r = sqrt(Cu - 0.1)", "keep": "Z < 10"}
    expected = tools.CalculateModel(**settings).run(read_result(first))
    monkeypatch.setattr(calculated_runs, "_BATCH_VALUES", 1000)
    with monkeypatch.context() as short, pytest.raises(InputError, match="set store to a new folder"):
        short.setattr(memory, "available_bytes", lambda: 10_000)
        tools.CalculateModel(**settings).run(read_result(first))
    tools.CalculateModel(**settings, store=second).run(read_result(first))
    stored = read_result(second)
    np.testing.assert_array_equal(stored.realizations["CuEq"][:], np.where(np.arange(24) < 12, CUEQ, np.nan))
    np.testing.assert_equal((stored.arrays, stored.categories), (expected.arrays, expected.categories))
    assert stored.notes == expected.notes
    assert tools.Classify(variable="CuEq").run(stored).tables["classes"]["blocks"][:3].sum() == 12
    for other, source in ((first, read_result(first)), (second, model())):
        with pytest.raises(InputError, match="made from other inputs"):
            tools.CalculateModel(**settings, store=other).run(source)


def test_filters_chain_from_samples_to_tonnes():
    samples = filters.Calculate(formulas="zone = if(X < 100, 'west', 'east')", keep="Z > 2").apply(drilled())
    capped = filters.TopCut(variable="v", domain="zone", caps="west=1").apply(samples)
    assert capped["v_capped"][capped["zone"] == "west"].max() == 1 < capped["v_capped"].max()
    simulate = filters.SGSSimulate(
        variable="v_capped", model=MODEL, realizations=3, block_grades=True, cell=(50, 50, 8)
    )
    blocks = filters.CalculateModel(formulas="w = 2 * v_capped", keep="X < 100").apply(simulate.apply(capped))
    tonnes = filters.GradeTonnage(variable="w", cutoffs=[-1], density=1)
    tonnes.apply(blocks)
    west = simulate.result.realizations["v_capped"][:, simulate.result.targets.coords[:, 0] < 100]
    np.testing.assert_allclose(
        tonnes.result.tables["by_realization"]["metal"], 40_000 * np.nansum(west, axis=1), rtol=1e-5
    )
    assert "not-reblocked" not in codes(tonnes.result)
