"""Soft boundaries, against dense kriging from the samples that a count on paper says are lent."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtr, ndtri

from dense import gaussian_field, kriged, noted, vertical_holes
from orecast import Grid, InputError, Samples, read_result, tools
from orecast.cli import main
from orecast.steps.boundary_text import among, pair_text, parse
from orecast.transforms.normal_score import NormalScores
from ores import GRID, PARTS, changed, ore

MODEL = "0.1 nugget + 0.9 spherical(60, 60, 12)"
COORDS, HOLES = vertical_holes([[0, 0], [30, 5], [10, 35], [40, 40]], -np.arange(12) - 0.5)
#: The depth below the contact, which is at another level in each hole.
BELOW = -COORDS[:, 2] - np.array([5, 6, 7, 6])[HOLES]
GRADES = 5 + gaussian_field(MODEL, COORDS, 1) + 0.2 * BELOW
SAMPLES = Samples(COORDS, {"Cu": GRADES, "rock": np.where(BELOW > 0, "Fresh", "Oxide")}, HOLES)
TARGETS = Samples([[2, 1, -5.2], [28, 7, -5.8]], {"rock": ["Fresh", "Oxide"]})
EXACT = {"variable": "Cu", "domain": "rock", "model": MODEL, "neighbours": 60, "decluster": False}
NAMES = {1: "Clay, red", 2: "Sand and silt", 3: "=1+1"}


def informing(into_fresh, into_oxide):
    """For each of the targets, its domain's own samples, and those with the ones that are lent."""
    return (BELOW > 0, -into_fresh < BELOW), (BELOW < 0, into_oxide > BELOW)


@pytest.mark.parametrize("kind", ["ordinary", "simple"])
@pytest.mark.parametrize(
    ("text", "distances"),
    [("", (0, 0)), ("2", (2, 2)), ("oxide into FRESH=3", (3, 0)), ("1, Fresh into Oxide=4", (1, 4))],
)
def test_kriging_is_that_of_the_own_and_the_lent_samples_about_the_own_mean(text, distances, kind):
    found = tools.Krige(soft_boundaries=text, kind=kind, **EXACT).run(SAMPLES, TARGETS).arrays
    for place, (own, used) in enumerate(informing(*distances)):
        degree = 0 if kind == "ordinary" else None
        expected = kriged(MODEL, COORDS[used], GRADES[used], TARGETS.coords[place], degree, GRADES[own].mean())
        assert_allclose([found["Cu_estimate"][place], found["Cu_variance"][place]], expected, rtol=1e-6)
        assert found["Cu_samples"][place] == used.sum()


@pytest.mark.parametrize("engine", ["sequential", pytest.param("turning-bands", marks=pytest.mark.slow)])
def test_a_simulation_is_conditioned_on_the_lent_grades_through_the_domains_own_transform(engine):
    # One lent grade is far above any in the oxide.
    grades = np.where((HOLES == 1) & (BELOW == 0.5), 50, GRADES)
    tool = tools.SGSSimulate(soft_boundaries="2", realizations=4000, engine=engine, **EXACT)
    drawn = tool.run(changed(SAMPLES, Cu=grades), TARGETS).realizations["Cu"]
    for place, (own, used) in enumerate(informing(2, 2)):
        table = np.sort(grades[own]), (np.arange(own.sum()) + 0.5) / own.sum()
        mean, variance = kriged(
            MODEL, COORDS[used], ndtri(np.interp(grades[used], *table)), TARGETS.coords[place], None
        )
        for level in (0.25, 0.5, 0.75):
            expected = np.interp(ndtr(mean + ndtri(level) * variance**0.5), *table[::-1])
            assert np.mean(drawn[:, place] < expected) == pytest.approx(level, abs=0.025)
        assert drawn[:, place].max() <= np.float32(grades[own].max())


def test_direct_simulation_has_the_kriged_mean_of_the_lent_grades_held_to_the_domains_range():
    grades = np.where((HOLES == 1) & (BELOW == 0.5), 50, GRADES)
    tool = tools.DSSLocalPDF(soft_boundaries="2", realizations=4000, **EXACT)
    drawn, (own, used) = tool.run(changed(SAMPLES, Cu=grades), TARGETS).realizations["Cu"], informing(2, 2)[1]
    held = grades[used].clip(grades[own].min(), grades[own].max())
    expected = kriged(MODEL, COORDS[used], held, TARGETS.coords[1], None, grades[own].mean())[0]
    assert drawn[:, 1].mean() == pytest.approx(expected, abs=0.04)


def test_other_grades_take_the_scores_between_the_samples_and_none_beyond_them():
    levels = np.array([0, 0.125, 0.375, 0.625, 0.875, 1])
    transform = NormalScores(ndtri(levels[1:-1]), levels, np.array([0, 1, 1, 2, 4, 9.0]))
    assert_allclose(ndtr(transform.forward(np.array([-5, 1, 1.5, 3, 70]))), [0.125, 0.25, 0.5, 0.75, 0.875])


def test_samples_do_not_reach_through_a_third_type_and_unassayed_logs_count():
    rock = np.where(BELOW > 2, "Fresh", np.where(BELOW > 0, "Dyke", "Oxide"))
    samples = changed(SAMPLES, rock=rock, Cu=np.where(rock == "Dyke", np.nan, GRADES))
    result = tools.Krige(soft_boundaries="2", **EXACT).run(samples, TARGETS)
    assert noted(result, "all boundaries are hard")
    result = tools.Krige(soft_boundaries="Oxide into Fresh=3", **EXACT).run(samples, TARGETS)
    assert result.choices["Soft boundaries"] == "Oxide into Fresh within 3, 4 samples"


def test_unlike_grades_and_a_run_without_domains_get_cautions():
    result = tools.Krige(soft_boundaries="2", **EXACT).run(changed(SAMPLES, Cu=GRADES + 20 * (BELOW > 0)), TARGETS)
    assert noted(result, "Fresh into Oxide, 100%", "looks hard")
    for tool in (tools.Krige, tools.SGSSimulate):
        assert noted(tool(soft_boundaries="2", **EXACT | {"domain": ""}).run(SAMPLES, TARGETS), "soft_boundaries")


def test_the_text_reads_back_whatever_the_names():
    text = f"{pair_text(NAMES[1], NAMES[2], (0.25, 3))}, {pair_text(NAMES[2], NAMES[3], (1e-7, 1e-7))}"
    assert parse(text, NAMES) == {(1, 2): 0.25, (2, 1): 3, (2, 3): 1e-7, (3, 2): 1e-7}
    assert parse(among(f"7\n{text}", NAMES, [NAMES[1], NAMES[3]]), NAMES) == {(1, 3): 7, (3, 1): 7}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("Oxid and Fresh=2", "'Oxid', which is no domain.*'Oxide'"),
        ("Oxide and Fresh=2,5", "cannot be read from '5'"),
        ("2,5", "cannot be read"),
        ("-2", "cannot be read"),
        ("Oxide and Fresh=nan", "cannot be read"),
        ("Oxide=2", "no pair"),
        ("Oxide into oxide=2", "with itself"),
    ],
)
def test_bad_text_is_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        tools.Krige(soft_boundaries=text, **EXACT).run(SAMPLES, TARGETS)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("tool", "options"),
    [
        (tools.SGSSimulate, {}),
        (tools.SGSSimulate, {"trend": True}),
        (tools.SGSSimulate, {"transform": "none", "engine": "turning-bands"}),
        (tools.DSSLocalPDF, {}),
        (tools.CompositionSimulate, {"variables": PARTS[:2], "uncertainty": "histogram"}),
    ],
)
def test_lent_samples_are_followed_and_change_no_fitted_model(tool, options):
    """The grades do not change at this contact, and each target lies beside a sample that is lent."""
    west = ore()["rock"] == "Rich"
    coords, arrays = ore().coords[west], {name: ore()[name][west] for name in PARTS}
    samples = Samples(coords, arrays | {"rock": np.where(coords[:, 1] < 50, "south", "north")})
    lent = coords[:, 1] < 50
    targets = Samples(coords[lent] + 0.01, {"rock": np.full(lent.sum(), "north")})
    settings = {"domain": "rock", "realizations": 16} | (
        options if "variables" in options else options | {"variable": "Fe"}
    )
    hard, soft = (tool(soft_boundaries=text, **settings).run(samples, targets) for text in ("", "60"))
    errors = [np.abs(each.arrays["Fe_mean"] - arrays["Fe"][lent]).mean() for each in (hard, soft)]
    assert soft.model == hard.model and errors[1] < 0.7 * errors[0]
    assert "Samples across soft boundaries" in soft.describe(soft)[0].items[0].columns


@pytest.mark.slow
def test_a_trend_with_depth_is_taken_off_the_lent_samples_too():
    random = np.random.default_rng(0)
    coords, holes = vertical_holes(random.uniform(0, 300, (36, 2)), -np.arange(12.0))
    grades = 10 + 2 * np.sin(coords[:, 2] / 2) + random.normal(0, 0.5, 36)[holes] + random.normal(0, 0.05, len(holes))
    coords[:, 2] += 6 * np.sin(coords[:, 1] / 60) + 6 * np.cos(coords[:, 0] / 70)
    lent = holes == 0
    samples = Samples(coords, {"Cu": grades, "rock": np.where(lent, "a", "b")}, holes)
    tool = tools.SGSSimulate(variable="Cu", domain="rock", soft_boundaries="a into b=500", realizations=16)
    result = tool.run(samples, Samples(coords[lent] + 0.01, {"rock": np.full(12, "b")}))
    assert "Trend, b" in result.choices
    assert_allclose(result.arrays["Cu_mean"], grades[lent], atol=0.3)


@pytest.mark.slow
def test_simulated_domains_keep_their_places_and_the_order_of_the_rows_changes_nothing():
    settings = {"variable": "Si", "domain": "rock", "model": MODEL, "domain_model": "1 spherical(50)"}
    settings |= {"realizations": 3, "keep_rock_types": True}
    hard, soft = (tools.SGSSimulate(soft_boundaries=text, **settings).run(ore(), GRID) for text in ("", "10"))
    assert_array_equal(hard.realizations["rock"], soft.realizations["rock"])
    assert np.isfinite(soft.realizations["Si"]).all() and (hard.realizations["Si"] != soft.realizations["Si"]).any()
    turned = Samples(ore().coords[::-1], {name: values[::-1] for name, values in ore().arrays.items()})
    again = tools.SGSSimulate(soft_boundaries="10", **settings).run(turned, GRID)
    assert_array_equal(again.realizations["Si"], soft.realizations["Si"])


def banded(sharp):
    """Synthetic blast holes across bands of two types. The grade rises by 2, at once or gradually."""
    random = np.random.default_rng(0)
    coords = random.uniform(0, 400, (1500, 2))
    side = np.sin((coords[:, 0] + 20 * np.sin(coords[:, 1] / 25)) / 19)
    waves, phases = random.normal(size=(2, 200)) / 12, random.uniform(0, 2 * np.pi, 200)
    field = 0.1 * np.cos(coords @ waves + phases).sum(axis=1) + random.normal(0, 0.3, 1500)
    grades = 6 + (np.sign(side) if sharp else side) + field
    return Samples(coords, {"Cu": grades, "rock": np.where(side > 0, "rich", "poor")})


def proposal(samples, variables=("Cu",)):
    return tools.ContactAnalysis(variables=variables, domain="rock").run(samples).choices["Soft boundaries"]


@pytest.mark.slow
def test_the_proposal_helps_at_a_gradual_contact_and_is_hard_at_a_sharp_one():
    def error(samples, text):
        settings = {"variable": "Cu", "domain": "rock", "model": "0.1 nugget + 1.3 cubic(45)", "soft_boundaries": text}
        return np.std(tools.CrossValidate(method="Krige", **settings).run(samples).sample_arrays["Cu_error"])

    gradual, sharp = banded(False), banded(True)
    assert error(gradual, proposal(gradual)) < 0.96 * error(gradual, "")
    assert proposal(sharp) == "poor and rich=0" and error(sharp, "10") > 1.1 * error(sharp, "")


def test_the_proposal_reaches_as_far_as_the_grades_stay_within_half_a_deviation():
    """Each hole has a level of its own, so a side has the deviation 1.03: a slope of 0.1 allows the classes to 4.5."""
    coords, holes = vertical_holes(np.c_[np.arange(40) * 20.0, np.zeros(40)], -np.arange(16) - 0.5)
    below, levels = -coords[:, 2] - 8, 10.0 + (-1) ** holes
    grades = {"ramp": levels + 0.1 * below, "bent": levels + 0.3 * np.maximum(below, 0), "step": levels + (below > 0)}
    samples = Samples(coords, grades | {"rock": np.where(below > 0, "b", "a")}, holes)
    assert [proposal(samples, [name]) for name in grades] == ["a and b=5", "a into b=8, b into a=2", "a and b=0"]
    assert proposal(samples, ["ramp", "bent"]) == "a into b=5, b into a=2"


def test_cross_validation_goes_on_where_a_run_lacks_a_type_that_is_named():
    samples = changed(SAMPLES, rock=np.where((HOLES == 0) & (BELOW > 6), "Dyke", SAMPLES["rock"]))
    tool = tools.CrossValidate(method="Krige", leave_out="holes", soft_boundaries="2, Dyke and Oxide=0", **EXACT)
    errors, used = tool.run(samples).sample_arrays["Cu_error"], (HOLES > 0) & (BELOW < 2)
    assert abs(errors[0]) == pytest.approx(
        abs(kriged(MODEL, COORDS[used], GRADES[used], COORDS[0])[0] - GRADES[0]), 1e-4
    )


@pytest.mark.slow
def test_the_command_line_gives_the_proposal_straight_back(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples, grid = banded(False), Grid((0, 0), 40, (10, 10))
    pd.DataFrame({"X": samples.coords[:, 0], "Y": samples.coords[:, 1], **samples.arrays}).to_csv("s.csv", index=False)
    pd.DataFrame(grid.coords, columns=["X", "Y"]).assign(rock="rich").to_csv("b.csv", index=False)
    assert (
        main(
            ["contact-analysis", "s.csv", "--variables", "Cu", "--domain", "rock", "-o", "c.csv", "--report", "c.html"]
        )
        == 0
    )
    text = pd.read_csv("c.csv")["soft_boundaries"].item()
    assert text == proposal(samples) and text in (tmp_path / "c.html").read_text(encoding="utf-8")
    krige = [
        "krige",
        "s.csv",
        "--variable",
        "Cu",
        "--domain",
        "rock",
        "--targets",
        "b.csv",
        "-o",
        "k.vti",
        "--report",
        "k.html",
    ]
    assert main([*krige, "--model", MODEL, "--soft-boundaries", "0", text]) == 0
    tool = tools.Krige(variable="Cu", domain="rock", model=MODEL, soft_boundaries=text)
    expected = tool.run(samples, Samples(grid.coords, {"rock": np.full(100, "rich")}))
    assert_allclose(read_result("k.vti").arrays["Cu_estimate"], expected.arrays["Cu_estimate"])
    assert "poor into rich within" in (tmp_path / "k.html").read_text(encoding="utf-8")
