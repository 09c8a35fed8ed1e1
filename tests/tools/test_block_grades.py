"""The grades of whole blocks in one step."""

import numpy as np
import pytest

from dense import covariance, drilled
from orecast import Grid, InputError, Samples, read_result, tools, write_result

MODEL = "0.1 nugget + 0.9 spherical(90, 50, 8; 30)"
BLOCKS = Grid((0, 0, 0), (40, 40, 4), (5, 4, 5), azimuth=10)
POINTS = Grid((0, 0, 0), (10, 10, 2), (20, 16, 10), azimuth=10)


def with_more(samples):
    more = {
        "w": np.random.default_rng(0).lognormal(size=len(samples)),
        "rock": np.where(samples.coords[:, 0] < 90, "a", "b"),
    }
    return Samples(samples.coords, samples.arrays | more | {"v": samples["v"] + 0.1}, samples.holes)


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize(
    ("tool", "options"),
    [
        (tools.SGSSimulate, {"variable": "v"}),
        (tools.SGSSimulate, {"variable": "v", "engine": "turning-bands", "model": MODEL}),
        (tools.SGSSimulate, {"variable": "v", "domain": "rock", "model": MODEL, "domain_model": "1 spherical(80)"}),
        (tools.DSSLocalPDF, {"variable": "v", "model": MODEL}),
        (tools.CompositionSimulate, {"variables": ("v", "w"), "total": 100, "model": MODEL, "passes": 1}),
    ],
)
def test_they_are_the_points_reblocked_and_have_a_report(tool, options):
    samples = with_more(drilled())
    direct = tool(realizations=9, block_grades=True, **options).run(samples, BLOCKS)
    reblocked = tools.Reblock(cell=BLOCKS.cell).run(tool(realizations=9, **options).run(samples, POINTS))
    assert direct.choices["Block grades"] == "the mean of 4 by 4 by 2 points in each block"
    np.testing.assert_allclose(direct.realizations["v"], reblocked.realizations["v"], rtol=1e-5)
    np.testing.assert_allclose(direct.arrays["v_p90"], reblocked.arrays["v_p90"], rtol=1e-5)
    assert "Uncertainty of the model" in [each.title for each in direct.tool.sections(direct)]


def test_their_variance_is_that_of_theory():
    samples = Samples(np.array([[-1e4, 0], [-2e4, 0], [-3e4, 9.0]]), {"v": np.array([-1.0, 0, 1])})
    model, blocks = "0.2 nugget + 0.8 spherical(30)", Grid((0, 0), 20, (20, 20))
    tool = tools.SGSSimulate(variable="v", model=model, transform="none", mean=0, block_grades=True, realizations=40)
    within = Grid((0, 0), 4, (5, 5)).coords
    assert tool.run(samples, blocks).realizations["v"].var() == pytest.approx(
        covariance(model, within, within).mean(), rel=0.06
    )


def test_masked_blocks_stay_blank_and_the_targets_domains_are_used():
    samples, mask = with_more(drilled()), np.arange(len(BLOCKS)) % 3 > 0
    samples = Samples(
        samples.coords, samples.arrays | {"v": np.where(samples["rock"] == "a", 100, 0) + samples["v"]}, samples.holes
    )
    rocks = np.where(np.arange(len(BLOCKS)) % 2, "a", "b").astype(object)
    tool = tools.SGSSimulate(
        variable="v", model=MODEL, domain="rock", domain_array=rocks, block_grades=True, realizations=3
    )
    means = tool.run(samples, BLOCKS.with_mask(mask)).arrays["v_mean"]
    np.testing.assert_array_equal(np.isfinite(means), mask)
    np.testing.assert_array_equal(means[mask] > 50, rocks[mask] == "a")


@pytest.mark.parametrize("block_grades", [True, False])
def test_only_sample_sized_grades_get_a_warning_also_from_a_file(block_grades, tmp_path):
    made = tools.SGSSimulate(variable="v", model=MODEL, block_grades=block_grades, realizations=4).run(
        drilled(), BLOCKS
    )
    write_result(made, tmp_path / "model.vts", realizations=True)
    for source in (made, read_result(tmp_path / "model.vts")):
        for tool in (tools.GradeTonnage(), tools.Classify()):
            assert ("not-reblocked" in codes(tool.run(source))) != block_grades


@pytest.mark.parametrize(
    ("targets", "counts", "cure"),
    [
        (Samples(np.zeros((1, 3))), (), "give a block model"),
        (BLOCKS, (4, 4), "each axis"),
        (BLOCKS, (2, 2, 1.5), "whole"),
    ],
)
def test_bad_input_names_the_cure(targets, counts, cure):
    with pytest.raises(InputError, match=cure):
        tools.SGSSimulate(variable="v", model=MODEL, block_grades=True, discretisation=counts).run(drilled(), targets)


@pytest.mark.parametrize("uncertainty", ["auto", "all"])
def test_tonnes_say_when_a_given_model_was_taken_as_exact(uncertainty):
    tool = tools.SGSSimulate(variable="v", model=MODEL, block_grades=True, realizations=2, uncertainty=uncertainty)
    assert ("model-taken-as-exact" in codes(tools.GradeTonnage().run(tool.run(drilled(), BLOCKS)))) == (
        uncertainty == "auto"
    )


def test_too_few_points_get_a_warning():
    tool = tools.SGSSimulate(variable="v", model=MODEL, block_grades=True, discretisation=(1, 1, 2), realizations=2)
    assert "blocks-too-few-points" in codes(tool.run(drilled(), BLOCKS))


def test_blocks_that_span_much_of_the_range_are_sent_to_turning_bands():
    def told(model=MODEL, **options):
        tool = tools.SGSSimulate(variable="v", model=model, block_grades=True, realizations=2, **options)
        return "blocks-wide-for-sequential" in codes(tool.run(drilled(), BLOCKS))

    assert told() and not told(engine="turning-bands") and not told("1 spherical(300, 200, 8)")


def test_auto_takes_turning_bands_only_for_a_fitted_model_and_many_targets(tmp_path):
    def drawn(targets, **options):
        tool = tools.SGSSimulate(variable="v", realizations=2, uncertainty="none", **options)
        return tool.run(drilled(), targets).realizations["v"][:]

    few = Samples(POINTS.coords[::400])
    np.testing.assert_array_equal(drawn(POINTS), drawn(POINTS, engine="turning-bands"))
    np.testing.assert_array_equal(drawn(few), drawn(few, engine="sequential"))
    np.testing.assert_array_equal(drawn(POINTS, model=MODEL), drawn(POINTS, model=MODEL, engine="sequential"))
    drawn(POINTS, engine="sequential", store=str(tmp_path / "run.zarr"))
    with pytest.raises(InputError, match="engine"):
        drawn(POINTS, store=str(tmp_path / "run.zarr"))
