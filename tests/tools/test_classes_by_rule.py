"""Classes by spacing, pass and production, against distances and windows worked out one by one."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import drilled
from every_tool import drawn
from orecast import Grid, InputError, Result, Samples, read_result, tools, write_result

MODEL = "0.1 nugget + 0.9 spherical(120)"


def codes(result):
    return {note.code: note.level for note in result.notes}


def estimated(grades, grid=None, **arrays):
    arrays = {name: np.asarray(each, float) for name, each in {"Cu_estimate": grades, **arrays}.items()}
    grid = grid or Grid((0, 0), 1, (len(grades), 1))
    return Result(tools.Krige(variable="Cu"), Samples(np.empty((0, 2))), grid, arrays)


@pytest.fixture(scope="module")
def kriged():
    """One hole has no assay, so it must not count."""
    made = drilled()
    grades = np.where(made.holes == made.holes[0], np.nan, made["v"] + 1)
    samples = Samples(made.coords + (512000, 7012000, 0), {"Cu": grades, "BHID": made.holes}, made.holes)
    return tools.Krige(variable="Cu", model=MODEL).run(samples, Grid.around(samples, (20, 20, 10), 30, 40))


def three_nearest(kriged):
    samples, centres = kriged.samples, kriged.targets.coords
    holes = np.unique(samples.holes[np.isfinite(samples["Cu"])])
    gaps = [np.linalg.norm(centres[:, None] - samples.coords[samples.holes == each], axis=2).min(1) for each in holes]
    return np.sort(gaps, axis=0)[:3].mean(axis=0)


def test_spacing_is_the_mean_distance_to_the_three_nearest_assayed_holes(kriged):
    result = tools.Classify(by="spacing", hole_distances=(25, 40, 60), smoothing=0).run(kriged)
    distances = three_nearest(kriged)
    assert_allclose(result.arrays["Cu_hole_distance"], distances, atol=0.002)
    clear = np.abs(distances[:, None] - (25, 40, 60)).min(axis=1) > 0.002
    assert_array_equal(result.arrays["Cu_class"][clear], np.digitize(distances, (25, 40, 60))[clear] + 1)
    assert set(result.arrays["Cu_class"]) == {1, 2, 3, 4} and not result.warnings
    assert_array_equal(result.target_arrays["Cu_estimate"], kriged.arrays["Cu_estimate"])


@pytest.mark.parametrize("suffix", ["csv", "vts", "gslib", "gpkg"])
def test_a_saved_model_is_classed_as_it_is_in_memory(kriged, suffix, tmp_path):
    write_result(kriged, path := tmp_path / f"model.{suffix}")
    expected, found = (tools.Classify(by="spacing").run(each) for each in (kriged, read_result(path)))
    assert_array_equal(found.arrays["Cu_class"], expected.arrays["Cu_class"])
    assert codes(found)["default-hole-distances"] == "caution"


def test_a_model_that_records_no_samples_takes_them_as_an_input(kriged):
    bare = replace(kriged, samples=Samples(np.empty((0, 3))), _sample_places=[])
    with pytest.raises(InputError, match="give them as the input holes"):
        tools.Classify().run(bare)
    found = tools.Classify().run(bare, holes=Samples(kriged.samples.coords, kriged.samples.arrays))
    assert_allclose(found.arrays["Cu_hole_distance"], three_nearest(kriged), rtol=1e-6)
    with pytest.raises(InputError, match="damaged"):
        tools.Classify().run(replace(bare, _sample_places=[{"variables": ["Cu"], "origin": [0, 0], "steps": "AA"}]))


def test_the_record_of_the_samples_does_not_depend_on_their_order(kriged):
    samples = kriged.samples._rows(np.random.default_rng(0).permutation(len(kriged.samples)))
    again = kriged.tool.run(samples, Samples(samples.coords[:1]))
    assert again.provenance["sample_places"] == kriged.provenance["sample_places"]


@pytest.mark.parametrize(("reach", "limits"), [(40, "10, 20 and 40"), (4000, "times the usual distance")])
def test_default_distances_follow_the_variogram_unless_the_holes_are_closer(reach, limits):
    places = np.indices((6, 6)).reshape(2, -1).T * 20.0
    samples = Samples(places, {"Cu": 1 + places[:, 0] / 100})
    model = tools.Krige(variable="Cu", model=f"1 spherical({reach})").run(samples, Grid((0, 0), 10, (10, 10)))
    assert limits in " ".join(tools.Classify().run(model).notes)


def test_passes_give_classes_and_a_single_pass_is_warned_of():
    model = estimated([1, 1, 1, 1, np.nan, 1], Cu_pass=[1, 2, 3, 4, 0, np.nan])
    for passes, expected in (((1, 2, 3), [1, 2, 3, 4, np.nan, 4]), ((0, 1, 4), [2, 3, 3, 3, np.nan, 4])):
        result = tools.Classify(by="pass", last_passes=passes, smoothing=0).run(model)
        assert_array_equal(result.arrays["Cu_class"], expected)
    assert codes(tools.Classify(by="pass").run(estimated([1, 1], Cu_pass=[1, 1])))["classes-all-one-pass"] == "warning"


def test_a_saved_kriging_of_two_variables_is_classed_by_the_passes_and_the_variogram_of_either(tmp_path):
    places = np.indices((4, 4)).reshape(2, -1).T * 20.0
    samples = Samples(places, {"Cu": 1 + places[:, 0] / 100, "Ni": 1 + places[:, 1] / 100})
    models = "Cu: 1 spherical(60) | Ni: 1 spherical(40)"
    tool = tools.Krige(variable="Cu", more_variables=["Ni"], model=models, search_passes=(0.25, 0.5, 1))
    write_result(tool.run(samples, Grid((0, 0), 10, (12, 6))), tmp_path / "model.csv")
    model = read_result(tmp_path / "model.csv")
    nearest = np.linalg.norm(model.targets.coords[:, None] - places, axis=2).min(axis=1)
    classes = tools.Classify(by="pass", variable="Ni", smoothing=0).run(model).arrays["Ni_class"]
    assert_array_equal(classes, np.where(nearest > 40, np.nan, np.digitize(nearest, (10, 20)) + 1))
    result = tools.Classify(variable="Ni").run(model)
    assert "10, 20 and 40" in " ".join(result.notes) and "holes-of-other-variable" not in codes(result)


def test_islands_go_and_straight_boundaries_stay():
    clean = np.repeat([[1, 1, 1, 1, 2, 2, 2, 2, 3, 3, 3]], 7, axis=0)
    passes = clean.copy()
    passes[3, 1], passes[2, 6], passes[5, 10] = 3, 1, 1
    model = estimated(np.ones(77), Grid((0, 0), 1, (11, 7)), Cu_pass=passes.ravel())
    assert_array_equal(tools.Classify(by="pass").run(model).arrays["Cu_class"], clean.ravel())


def test_production_errors_are_those_of_windows_of_that_many_tonnes():
    random = np.random.default_rng(4)
    values, density = random.lognormal(0, np.linspace(0.1, 1.6, 144), (60, 144)), random.uniform(2, 3, 144)
    mask = np.arange(144) % 17 > 0
    source = drawn(values, Grid((0, 0), 10, (12, 12), mask=mask), mass=density)
    # A quarter is 3 by 3 blocks, and a year 6 by 6, whose outer blocks count by half.
    production = 36 * 100 * 5 * density[mask].mean()
    tool = tools.Classify(by="production", production=production, density="mass", thickness=5, smoothing=0)
    result, steps, errors = tool.run(source), np.indices((12, 12)).reshape(2, -1).T, []
    for width, name in ((3, "Cu_quarter_error"), (6, "Cu_year_error")):
        weights = np.clip(width / 2 + 0.5 - np.abs(steps[:, None] - steps), 0, 1).prod(axis=2) * density * mask
        grades = values @ weights.T
        errors.append(np.sort(np.abs(grades / grades.mean(axis=0) - 1), axis=0)[53])
        assert_allclose(result.arrays[name][mask], errors[-1][mask], rtol=1e-4)
    expected = np.select([~mask, errors[0] <= 0.15, errors[1] <= 0.15], [np.nan, 1, 2], 3)
    assert_array_equal(result.arrays["Cu_class"], expected)
    assert {1, 2, 3} <= set(expected)


def test_a_window_keeps_its_tonnes_at_a_given_height():
    source = drawn(np.ones((2, 4000)), Grid((0, 0, 0), (10, 10, 5), (20, 20, 10)))
    result = tools.Classify(by="production", production=4 * 50 * 500 * 2, density=2, window_height=10).run(source)
    assert result.choices["Window of a quarter"].startswith("50 by 50 by 10;")


def test_barren_ground_is_never_measured_but_by_the_released_rule_which_warns():
    values = np.c_[np.zeros((50, 10)), np.random.default_rng(1).normal(1, 0.01, (50, 10))]
    source = drawn(values, Cu_pass=np.r_[np.ones(19), 2])
    for settings in ({"by": "production", "production": 8, "density": 1}, {"by": "pass"}, {"barren": 0}):
        classes = tools.Classify(**settings).run(source).arrays["Cu_class"]
        assert_array_equal(classes[:18], [4] * 10 + [1] * 8)
    released = tools.Classify().run(source)
    assert_array_equal(released.arrays["Cu_class"], 1)
    assert codes(released)["barren-measured"] == "warning"


def test_production_leaves_ground_far_from_the_holes_unclassified():
    holes = Samples([[0, 0, 0], [1, 0, 0], [2, 1, 0]], {"Cu": [1, 1, 1]})
    tool = tools.Classify(by="production", production=8, density=1, hole_distances=(1, 2, 10), smoothing=0)
    assert_array_equal(tool.run(drawn(np.ones((2, 20))), holes=holes).arrays["Cu_class"], [1] * 11 + [4] * 9)


def test_a_second_rule_leaves_nothing_of_the_first(kriged):
    model = replace(kriged, arrays=kriged.arrays | {"Cu_pass": np.full(len(kriged.targets), 2.0)})
    again = tools.Classify(by="pass").run(tools.Classify().run(model))
    assert not {"Cu_class", "Cu_hole_distance"} & again.target_arrays.keys()


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"by": "pass"}, "no array 'Cu_pass'"),
        ({"by": "pass", "last_passes": (2, 1, 3)}, "three rising whole numbers"),
        ({"by": "production"}, "An estimate has no spread"),
        ({"by": "error"}, "An estimate has no spread"),
        ({"hole_distances": (50, 20)}, "rising numbers"),
        ({"variable": "Cv"}, "no estimates of 'Cv'; set variable to one of 'Cu'"),
    ],
)
def test_refusals(kriged, settings, words):
    arrays = {"Cu_estimate": kriged.arrays["Cu_estimate"]}
    with pytest.raises(InputError, match=words):
        tools.Classify(**settings).run(replace(kriged, arrays=arrays))


def test_a_production_in_tonnes_needs_a_density():
    with pytest.raises(InputError, match="need the density"):
        tools.Classify(by="production", production=1e6).run(drawn(np.ones((2, 4))))
