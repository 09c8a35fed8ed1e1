"""PGSDomains on layers in a fixed order, and its check on holes left out."""

import sys
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.special import ndtr

from layered import NAMES, drilled, ground, truth
from orecast import Grid, InputError, Samples, read_samples, tools
from orecast.report import write_report
from orecast.steps import rock_fields
from orecast.variogram.model import Model

RULE = "layers(soil, clay, sand, gravel, rock)"
BLOCKS = Grid((0, 0, 50), (20, 20, 1), (20, 20, 70))
holes = cache(drilled)


def run(samples, targets=BLOCKS, **options):
    return tools.PGSDomains(**{"variable": "rock", "realizations": 16, "threads": 1} | options).run(samples, targets)


def codes(result):
    return [note.code for note in result.notes]


def ranks(result, values, layers=NAMES):
    """Layers as their places from the top. Anything else is NaN."""
    found = np.full(np.shape(values), np.nan)
    for code, name in result.categories[result.tool.variable].items():
        found[values == code] = list(layers).index(name) if name in layers else np.nan
    return found


def assert_in_order(result, layers=NAMES):
    name = result.tool.variable
    maps = [result.arrays[f"{name}_most_probable{suffix}"] for suffix in ("", "_corrected")]
    for values in (*maps, *result.realizations[name]):
        down = ranks(result, values, layers).reshape(result.targets.shape, order="F")[..., ::-1]
        assert not (down < np.fmax.accumulate(down, axis=2)).any()


def relogged(samples, rows, names):
    logged = samples["rock"].copy()
    logged[rows] = names
    return Samples(samples.coords, {"rock": logged}, samples.holes)


def cored(**land):
    """Points down to 30 m below the ground, between the holes."""
    plan = np.repeat(np.random.RandomState(0).uniform(20, 380, (100, 2)), 30, axis=0)
    return np.c_[plan, ground(plan, **land) - np.tile(np.arange(30) + 0.5, 100)]


@pytest.fixture(scope="module")
def by_default():
    return run(holes())


def test_the_order_is_found_and_kept(by_default):
    assert by_default.choices["Rule"] == RULE and "layers-found" in codes(by_default)
    assert not [note for note in by_default.notes if note.level == "warning"]
    assert_in_order(by_default)
    table = by_default.tables["proportions"]
    assert np.allclose(table["most_probable_corrected"], table["realized"], atol=0.01)


def test_the_most_probable_layer_changes_only_in_columns_that_would_be_out_of_order(by_default):
    names = by_default.categories["rock"]
    plain = 1 + np.argmax([by_default.arrays[f"rock_probability_{name}"] for name in names.values()], axis=0)
    columns, kept = (
        ranks(by_default, each).reshape(-1, 400) for each in (plain, by_default.arrays["rock_most_probable"])
    )
    assert np.array_equal((columns != kept).any(axis=0), (np.diff(columns, axis=0) > 0).any(axis=0))


@pytest.mark.parametrize("rule", ["", RULE])
def test_the_model_can_be_given_back_and_a_realization_depends_on_its_number_alone(by_default, rule):
    again = run(holes(), model=by_default.model, rule=rule, uncertainty="all", realizations=19, threads=2)
    assert np.array_equal(again.realizations["rock"][:16], by_default.realizations["rock"])
    assert again.model == by_default.model


def test_a_store_is_extended(by_default, tmp_path):
    for count in (3, 5):
        stored = run(
            holes(), model=by_default.model, uncertainty="all", realizations=count, store=str(tmp_path / "run.zarr")
        )
    assert np.array_equal(stored.realizations["rock"][:], by_default.realizations["rock"][:5])


def test_masked_blocks_stay_blank(by_default):
    mask = (BLOCKS.coords[:, 2] < ground(BLOCKS.coords)) & (np.arange(len(BLOCKS)) % 7 > 0)
    result = run(holes(), BLOCKS.with_mask(mask), model=by_default.model)
    assert_in_order(result)
    for values in (*result.arrays.values(), *result.realizations["rock"]):
        assert np.array_equal(np.isfinite(values), mask)


@pytest.mark.parametrize(
    ("drilling", "land", "level_beds", "limit"),
    [
        ({"ragged": True, "lean": 0.5}, {}, False, 0.07),
        ({}, {}, True, 0.05),
        pytest.param({}, {"relief": 0}, False, 0.05, marks=pytest.mark.slow),
        pytest.param({}, {"dip": 0.3}, False, 0.09, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_samples_are_honoured_and_the_ground_between_them_is_predicted(drilling, land, level_beds, limit):
    samples, points = drilled(**drilling, **land, level_beds=level_beds), cored(**land)
    # Beside the samples, only the surfaces can honour them.
    result = run(samples, Samples(np.r_[points, samples.coords + (0.002, 0, 0)]), realizations=32)
    assert result.choices["Rule"] == RULE
    between, beside = np.split(ranks(result, result.realizations["rock"]), [len(points)], axis=1)
    assert np.mean(NAMES[beside.astype(int)] != samples["rock"]) < 0.01
    shares, true = (
        np.mean(between[..., None] == np.arange(5), axis=0),
        np.eye(5)[truth(points, level_beds, **land)],
    )
    assert np.mean(np.sum((shares - true) ** 2, axis=1)) < limit
    assert np.allclose(shares.mean(axis=0), true.mean(axis=0), atol=0.015)


def test_the_probability_beside_a_hole_is_that_of_theory():
    # Contacts at 10 and 14 in holes beyond each other's range, so that the mean is 12.
    coords = np.array([(x, 0, z + step) for x, z in ((0, 10), (1000, 14)) for step in (0.01, -0.01)])
    samples = Samples(coords, {"rock": ["top", "base"] * 2}, ["A", "A", "B", "B"])
    levels = np.arange(7.0, 15)
    targets = Samples(np.c_[np.full(8, 50), np.zeros(8), levels])
    result = run(samples, targets, rule="layers(top, base)", model="elevation: 4 spherical(100)", realizations=4000)
    correlation = 1 - 1.5 * 0.5 + 0.5 * 0.5**3
    expected = ndtr((levels - (12 - 2 * correlation)) / np.sqrt(4 * (1 - correlation**2)))
    assert np.allclose(result.arrays["rock_probability_top"], expected, atol=0.025)


@pytest.mark.parametrize("stop", ["in the bedrock", "at 16 m"])
def test_where_holes_stop_does_not_bias_the_thickness(stop):
    random, depths = np.random.RandomState(0), np.arange(60) + 0.5
    bases = 4 + random.normal(3, 0.8, 225) ** 2
    hole, depth = np.repeat(np.arange(225), 60), np.tile(depths, 225)
    names = np.array(["cover", "ore", "bedrock"], object)[(depth > 4) + (depth > bases[hole]).astype(int)]
    rows = depth < (bases[hole] + 3 if stop == "in the bedrock" else 16)
    coords = np.c_[hole % 15 * 50, hole // 15 * 50, -depth]
    result = run(Samples(coords[rows], {"rock": names[rows]}, hole[rows]), Grid((0, 0, -60), (35, 35, 1), (20, 20, 60)))
    assert 60 * result.arrays["rock_probability_ore"].mean() == pytest.approx(np.mean(bases - 4), rel=0.05)
    assert "no-skill" not in codes(result)


@pytest.mark.slow
def test_a_patchy_top_layer_stays_in_its_patch():
    samples = holes()
    bare = samples.coords[:, 0] > 100
    result = run(relogged(samples, bare & (samples["rock"] == "soil"), "clay"))
    assert result.choices["Rule"] == RULE
    soil, (east, _, up) = result.arrays["rock_probability_soil"], BLOCKS.coords.T
    near_ground = np.abs(up - ground(BLOCKS.coords)) < 2
    assert soil[near_ground & (east > 150)].mean() < 0.03 and soil[near_ground & (east < 70)].mean() > 0.8


@pytest.mark.slow
def test_logging_errors_are_noted_and_honoured_at_their_own_place():
    random = np.random.RandomState(0)
    rows = random.choice(len(holes()), 25, False)
    samples = relogged(holes(), rows, random.choice(NAMES, 25))
    result = run(samples, Samples(samples.coords))
    assert result.choices["Rule"] == RULE and "samples-out-of-order" in codes(result)
    for values in (result.arrays["rock_most_probable"], *result.realizations["rock"]):
        assert np.array_equal(NAMES[ranks(result, values).astype(int)], samples["rock"])


@pytest.mark.slow
def test_a_rare_type_with_no_order_cuts_across_the_layers(tmp_path):
    coords = holes().coords
    samples = relogged(holes(), np.abs(coords[:, 0] - 200 + 3 * (coords[:, 2] - 85)) < 10, "dyke")
    result = run(samples, realizations=4)
    assert result.choices["Rule"] in (f"field1({RULE}, dyke)", f"field1(dyke, {RULE})")
    assert 0.01 < result.arrays["rock_probability_dyke"].mean() < 0.1
    assert_in_order(result)
    again = run(samples, model=result.model, rule=result.choices["Rule"], uncertainty="all", realizations=2)
    assert np.array_equal(again.realizations["rock"], result.realizations["rock"][:2])
    write_report(result, tmp_path / "report.html")
    assert "across the layers" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    "options",
    [{"proportions": "curve"}, {"model": "1 spherical(90, 90, 9)"}, {"rule": "field1(soil, clay, sand, gravel, rock)"}],
)
def test_layers_can_be_turned_off(options):
    result = run(holes(16), Samples(cored()[:30]), **options)
    assert "Layers" not in result.choices and "proportion-curve" in codes(result)


@pytest.mark.slow
def test_a_steep_contact_that_all_holes_cross_one_way_is_not_made_a_layer():
    hole, along = np.repeat(np.arange(40), 60), np.tile(np.arange(60) + 0.5, 40)
    coords = np.c_[0.7 * along - np.random.RandomState(0).uniform(2, 40, 40)[hole], hole * 5.0, -0.7 * along]
    samples = Samples(coords, {"rock": np.where(coords[:, 0] < 0, "west", "east")}, hole)
    targets = np.array([(x, 100, z) for x in (-8, 8) for z in (-15, -25)])
    result = run(samples, Samples(targets))
    assert "layers-rejected" in codes(result)
    assert np.allclose(result.arrays["rock_probability_west"], [1, 1, 0, 0], atol=0.2)


def test_grades_are_simulated_within_the_layers(by_default):
    samples = holes()
    grades = 10.0 * (samples["rock"][:, None] == NAMES).argmax(axis=1) + np.random.RandomState(0).rand(len(samples))
    samples = Samples(samples.coords, {"rock": samples["rock"], "Cu": grades}, samples.holes)
    options = {"variable": "Cu", "domain": "rock", "model": "1 spherical(50)", "domain_model": by_default.model}
    options["uncertainty"] = "histogram"
    each = tools.SGSSimulate(**options, realizations=2).run(samples, BLOCKS)
    assert np.array_equal(each.realizations["Cu"] // 10, ranks(by_default, by_default.realizations["rock"][:2]))
    options |= {"domain_use": "most-probable", "domain_realizations": 16}
    one = tools.SGSSimulate(**options, realizations=1).run(samples, BLOCKS)
    assert np.array_equal(one.arrays["rock_most_probable"], by_default.arrays["rock_most_probable"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"rule": "layers(soil, field1(clay, sand), gravel, rock)"}, "one list of layers"),
        ({"rule": "field1(layers(soil, clay), layers(sand, gravel, rock))"}, "one list of layers"),
        ({"rule": "layers(rock, gravel, sand, clay, soil)"}, "from the top down"),
        ({"rule": RULE, "model": "1 spherical(50)"}, "need 4 models"),
        ({"model": "height: 1 spherical(50)"}, "cannot start with 'height'"),
        ({"model": "|".join(["depth: 1 spherical(50)"] * 4)}, "needs a model of the ground"),
        ({"model": "|".join(["thickness: 1 spherical(50)"] * 4)}, "no contact above it"),
        ({"model": "elevation: 1 spherical(50)", "rule": "field1(soil, clay, sand, gravel, rock)"}, "their order"),
    ],
)
def test_bad_rules_and_models_of_layers_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        run(holes(16), **options)


def test_contacts_may_be_all_nugget():
    assert_in_order(run(holes(16), model=";".join(["elevation: 4 nugget"] * 4)))


def test_the_report_shows_the_layers_and_the_check(by_default):
    sections = {each.title: each for each in by_default.tool.sections(by_default)}
    assert list(sections["Layers"].items[0].columns["Layer"]) == list(NAMES)
    model, proportions, inverse_distance = sections["Check on holes left out"].items[0].columns["Brier score"]
    assert model < 0.5 * proportions and model < inverse_distance
    assert f"{model:.3f}" in by_default.choices["Check of the rock types"]


def test_noise_scores_as_theory_says_and_gets_no_warning():
    random = np.random.RandomState(0)
    samples = Samples(random.uniform(0, 100, (1000, 2)), {"rock": np.where(random.rand(1000) < 0.5, "a", "b")})
    result = run(samples, Grid((0, 0), 10, (10, 10)))
    scores = {each.title: each for each in result.tool.sections(result)}["Check on holes left out"].items[0]
    assert np.allclose(scores.columns["Brier score"][:2], 0.5, atol=0.025) and "no-skill" not in codes(result)


def test_a_model_that_is_worse_than_the_proportions_gets_a_warning(monkeypatch):
    monkeypatch.setattr(rock_fields, "fit_fields", lambda *_: [Model.parse("1 spherical(200)")])
    # Each sample has a twin of the other type, which a continuous field cannot foresee.
    places = np.random.RandomState(0).uniform(0, 100, (100, 2))
    samples = Samples(np.r_[places, places + 0.5], {"rock": np.repeat(["a", "b"], 100)})
    notes = {note.code: note.level for note in run(samples, Grid((0, 0), 10, (10, 10))).notes}
    assert notes["no-skill"] == "warning" and notes["range-unknown"] == "info"


@pytest.mark.slow
def test_the_laterite_keeps_its_order_and_its_thickness(test_data, monkeypatch):
    monkeypatch.setattr(sys, "path", [str(Path(__file__).parents[1] / "benchmarks"), *sys.path])
    import rock_type_study as study

    samples = study.laterite()
    result = tools.PGSDomains(variable="LITH", realizations=32).run(samples)
    assert_in_order(result, ["LIM", "SAP", "BR"])
    assert not [note for note in result.notes if note.level == "warning" and not note.step]
    height = result.targets.cell[2] * result.targets.shape[2]
    logged = samples["length"][samples["LITH"] == "SAP"].sum() / 124
    assert height * result.arrays["LITH_probability_SAP"].mean() == pytest.approx(logged, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "variable"),
    [("phosphate/samples", "LITO"), ("oilsands/samples", "Facies"), ("windarling/windarling", "Lithotype")],
)
def test_other_deposits_get_no_layers_and_have_skill(test_data, file, variable):
    samples = read_samples(test_data / "data" / f"{file}.csv")
    result = run(samples, Samples(samples.coords[:9]), variable=variable)
    assert "Layers" not in result.choices and "no-skill" not in codes(result)
