import re
from pathlib import Path

import numpy as np
import pytest

from orecast import InputError, Samples, read_samples
from orecast.report import write_report
from orecast.tools import ContactAnalysis

SHAPES = {
    "step": lambda side: 2.0 * (side > 0),
    "ramp": lambda side: np.tanh(side / 4),
    "gradient": lambda side: 0.2 * side,
    "both": lambda side: 0.5 * side + 1.0 * (side > 0),
    "level": lambda side: 0 * side,
}


def layered(seed=0, holes=80):
    """Samples 1 apart down holes that each have a level of their own."""
    random = np.random.default_rng(seed)
    hole, depth = np.repeat(np.arange(holes), 24), np.tile(np.arange(24) + 0.5, holes)
    side = depth - random.integers(6, 18, holes)[hole]
    noise = random.normal(0, 0.5, holes)[hole] + random.normal(0, 0.5, len(hole))
    arrays = {name: 10 + shape(side) + noise for name, shape in SHAPES.items()}
    return Samples(
        np.column_stack([20.0 * hole, 0 * hole, -depth]), arrays | {"rock": np.where(side > 0, "a", "b")}, hole
    )


def bench(seed=0):
    random = np.random.default_rng(seed)
    coords = np.mgrid[:150, :24].reshape(2, -1).T + random.uniform(-0.3, 0.3, (3600, 2))
    side = coords[:, 1] - 12 - 2 * np.sin(coords[:, 0] / 12)
    arrays = {name: 10 + shape(side) + random.normal(0, 0.5, 3600) for name, shape in SHAPES.items()}
    return Samples(coords, arrays | {"rock": np.where(side > 0, "a", "b")}, np.arange(3600))


def analyse(samples, variables=tuple(SHAPES), **settings):
    return ContactAnalysis(variables=variables, domain="rock", **settings).run(samples)


def column(values, rock, **others):
    depth = np.arange(len(values))
    return Samples(
        np.column_stack([0 * depth, 0 * depth, -2.0 * depth]), {"v": values, "rock": rock, **others}, 0 * depth
    )


@pytest.mark.parametrize("deposit", [layered, bench])
def test_a_step_is_hard_and_a_gradual_change_is_soft(deposit):
    table = analyse(deposit(), first_type="B").tables["contacts"]
    assert list(table["verdict"]) == ["hard", "soft", "soft", "mixed", "soft"]
    assert table["jump"] == pytest.approx([2, 0, 0, 1, 0], abs=0.3)


def test_the_interval_holds_the_true_jump_nineteen_times_in_twenty():
    tables = [analyse(layered(seed, 12), "step").tables["contacts"] for seed in range(200)]
    assert 0.91 <= np.mean([each["jump_low"] < 2 < each["jump_high"] for each in tables]) <= 0.99
    assert not any(each["verdict"] == "soft" for each in tables)


def test_each_sample_counts_for_its_nearest_contact():
    samples = column([1, 2, 3, 4, 5, 6, 7, 8, 9], ["x", "x", "y", "y", "y", "z", "", "x", "y"])
    result = analyse(samples, "v", first_type="x", second_type="y")
    profile = result.tables["profiles"]
    assert list(profile["distance"]) == [-3, -1, 1, 3]
    assert list(profile["mean"]) == [1, 5, 6, 4]
    assert list(profile["count"]) == [1, 2, 2, 1]
    assert profile["deviation"][1:3] == pytest.approx([18**0.5, 18**0.5])
    assert (result.tables["contacts"]["crossings"], result.tables["contacts"]["verdict"]) == (2, "too few")
    with pytest.raises(InputError, match="No contact of 'x' and 'z'"):
        analyse(samples, "v", first_type="x", second_type="z")


def test_from_and_to_place_the_contact_and_a_gap_is_none():
    samples = column([1, 2, 3], ["x", "y", "z"], FROM=[0, 3, 9], TO=[3, 4, 11])
    result = analyse(samples, "v")
    assert list(result.tables["profiles"]["distance"]) == [-1.5, 0.5]
    assert list(result.tables["contacts"]["second"]) == ["y"]


@pytest.mark.parametrize("deposit", [layered, bench])
def test_the_order_of_the_rows_does_not_matter(deposit):
    samples = deposit()
    shuffled = samples._rows(np.random.default_rng(1).permutation(len(samples)))
    first, second = (analyse(each).tables["contacts"] for each in (samples, shuffled))
    assert second["jump_low"] == pytest.approx(first["jump_low"])


def test_dilution_is_a_jump_in_the_grades_but_not_in_their_ratio(tmp_path):
    base = layered()
    kept = np.where(base["rock"] == "a", 0.5, 1.0)
    other = np.random.default_rng(2).lognormal(3, 0.1, len(base))
    samples = Samples(base.coords, {"Fe": kept * base["level"], "Al": kept * other, "rock": base["rock"]}, base.holes)
    result = analyse(samples, "Fe, Al", total=100)
    table = result.tables["contacts"]
    verdict, jump = (dict(zip(table["variable"], table[name], strict=True)) for name in ("verdict", "jump"))
    assert (verdict["Fe"], verdict["ln(Fe/filler)"], verdict["ln(Fe/Al)"]) == ("hard", "hard", "soft")
    assert jump["ln(Fe/filler)"] == pytest.approx(np.log(5 / 85) - np.log(10 / 70), abs=0.04)
    assert jump["clr(Fe)"] + jump["clr(Al)"] + jump["clr(filler)"] == pytest.approx(0, abs=1e-9)
    write_report(result, tmp_path / "report.html")
    assert "ln(Fe/Al): soft" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_variable_that_is_constant_or_absent_at_the_contact():
    base = layered(holes=8)
    arrays = {"same": np.full(len(base), 0.1), "half": np.where(base["rock"] == "a", 1, np.nan), "rock": base["rock"]}
    result = analyse(Samples(base.coords, arrays, base.holes), "same, half")
    assert list(result.tables["contacts"]["verdict"]) == ["soft", "too few"]
    assert len(result.tool.sections(result)) == 3


@pytest.mark.parametrize(
    ("rock", "settings", "message"),
    [
        ("xxxx", {}, "only one type"),
        ("xxyy", {"first_type": "w"}, "no type 'w'"),
        ("xxyy", {"first_type": "x", "second_type": "X"}, "are the same"),
        (["x", "", "y", "y"], {"distances": "down-hole"}, "distances to nearest"),
    ],
)
def test_refusals(rock, settings, message):
    with pytest.raises(InputError, match=message):
        analyse(column([1, 2, 3, 4], list(rock)), "v", **settings)


def test_iron_jumps_where_clay_meets_the_iron_crust(test_data):
    samples = read_samples(test_data / "data" / "phosphate" / "samples.csv")
    tool = ContactAnalysis(variables="FE2O3", domain="LITO", first_type="Argilito", second_type="Canga")
    table = tool.run(samples).tables["contacts"]
    assert table["verdict"] == "hard" and table["jump_low"] > 10


def test_the_example_of_the_manual_prints_what_it_says(capsys):
    page = (Path(__file__).parents[2] / "docs" / "guide" / "domains.md").read_text(encoding="utf-8")
    code = re.search(r"```python\n(.*?)```", page, re.DOTALL)[1]
    exec(code, {})
    assert f"# first: {capsys.readouterr().out.splitlines()[0]}\n" in code
