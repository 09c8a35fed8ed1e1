"""What the tools say of a model's skill on holes that are left out. All the data are synthetic."""

from functools import cache

import numpy as np
import pytest

from dense import gaussian_field, kriged, vertical_holes
from orecast import Samples, tools

TRUE = "0.05 nugget + 0.95 spherical(200, 200, 10)"
FALSE_DIP = "0.05 nugget + 0.95 spherical(400, 400, 10; 0, 30, 0)"


@cache
def holes(model=TRUE):
    coords, names = vertical_holes(np.random.default_rng(0).uniform(0, 250, (60, 2)), np.arange(16) * 2.0)
    return Samples(coords, {"v": 5 + gaussian_field(model, coords, 0)}, names)


@pytest.mark.parametrize("tool", [tools.Krige, tools.SGSSimulate, tools.DSSLocalPDF])
@pytest.mark.parametrize(("model", "warnings"), [(TRUE, []), ("", []), (FALSE_DIP, ["no-skill"])])
def test_only_a_bad_model_gets_a_warning(tool, model, warnings):
    result = tool(variable="v", model=model).run(holes(), Samples([[100, 100, 9]]))
    assert [note.code for note in result.warnings] == warnings


def test_kriging_and_the_baselines_are_scored_as_by_hand():
    rows = slice(96)  # six holes, so that every search takes all the others
    coords, values, names = holes().coords[rows], holes()["v"][rows], holes().holes[rows]
    tool = tools.CrossValidate(method="Krige", variable="v", model=TRUE, neighbours=96, leave_out="holes")
    result, estimates = tool.run(Samples(coords, {"v": values}, names)), []
    for place, name in zip(coords, names, strict=True):
        others = names != name
        weights = 1 / np.sum((coords[others] - place) ** 2, axis=1)
        by_kriging = kriged(TRUE, coords[others], values[others], place)[0]
        estimates.append([by_kriging, values[others].mean(), np.average(values[others], weights=weights)])
    errors, scores = np.transpose(estimates) - values, result.tables["scores"]
    np.testing.assert_allclose(result.sample_arrays["v_error"], errors[0], atol=1e-5)
    found = [scores[name][0] for name in ("root_mean_square_error", "error_of_mean", "error_of_inverse_distance")]
    np.testing.assert_allclose(found, np.sqrt(np.mean(errors**2, axis=1)), rtol=1e-5)
    by_hole = errors[0].reshape(6, 16).mean(axis=1)
    assert (scores["holes"][0], scores["hole_error"][0]) == pytest.approx((6, np.sqrt(np.mean(by_hole**2))), rel=1e-4)


def verdict(samples, model):
    result = tools.CrossValidate(variable="v", model=model).run(samples)
    return result.notes[0], result.tables["scores"]["coverage_90"][0]


def test_the_true_model_is_about_right():
    note, _ = verdict(holes(), TRUE)
    assert "about right" in note and note.level == "info"


def test_a_model_that_suits_single_samples_but_not_whole_holes_is_not_about_right():
    # The nugget stands for what the samples of one hole really share.
    samples = holes("0.05 nugget + 0.45 spherical(5, 5, 200) + 0.5 spherical(200, 200, 10)")
    note, coverage = verdict(samples, "0.5 nugget + 0.5 spherical(200, 200, 10)")
    assert coverage == pytest.approx(0.9, abs=0.04)
    assert "whole holes" in note and "about right" not in note and note.level == "warning"


def test_honest_intervals_without_skill_are_not_about_right():
    note, coverage = verdict(holes(), "0.05 nugget + 0.95 spherical(1, 1, 10)")
    assert coverage == pytest.approx(0.9, abs=0.04)
    assert "no skill" in note and "about right" not in note and note.level == "warning"
