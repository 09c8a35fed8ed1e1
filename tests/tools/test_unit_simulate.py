"""The simulated top and base of a unit, through to tonnes."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from every_tool import drawn
from orecast import Grid, InputError, Samples, tools
from seams import KINDS, Seam, blocks_of, volume_trial

SEAM = tools.UnitSimulate(variable="rock", unit="seam", realizations=8)
MODEL = "0.1 nugget + 0.9 spherical(150)"


def shares(values, targets=None):
    made = drawn(values, targets)
    return replace(made, realizations={"unit_share": made.realizations["Cu"]})


def codes(result):
    return {note.code for note in result.notes}


def test_each_realization_of_the_grades_takes_its_own_shares():
    grades, unit = drawn([[1, 3], [4, 2]]), shares([[0.5, 0.25], [0.125, 0], [1, 1]])
    table = tools.GradeTonnage(cutoffs=[0, 2.5], density=2).run(grades, unit_shares=unit).tables["by_realization"]
    assert table["tonnes"].tolist() == [1.5, 0.25, 0.5, 0.25] and table["metal"].tolist() == [2.5, 1, 1.5, 1]


def test_an_estimate_takes_every_realization_of_the_shares():
    grades = replace(drawn([[0, 0]], Cu_estimate=[1.0, 3.0], Cu_class=[1.0, 2.0]), realizations={})
    unit = shares([[0.5, 0.25], [0.25, 0]])
    result = tools.ResourceStatement(density=2, units="%").run(grades, unit_shares=unit)
    table = result.tables["by_realization"]
    assert table["tonnes"].reshape(-1, 2).max(axis=0).tolist() == [1.5, 0.5]
    assert result.arrays["tonnes"].tolist() == [0.75, 0.25] and "range-of-volume-only" in codes(result)
    tonnage = tools.GradeTonnage(cutoffs=[0], density=2).run(grades, unit_shares=unit).tables["grade_tonnage"]
    assert tonnage["tonnes_p10"] == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("unit", "words"),
    [
        (drawn([[1, 1], [1, 1]]), "output of UnitSimulate"),
        (shares([[1, 1]]), "as many of each"),
        (shares([[1, 1], [1, 1]], Grid((0, 0, 5), 1, (2, 1, 1))), "different blocks"),
    ],
)
def test_shares_that_do_not_go_with_the_grades_are_refused(unit, words):
    with pytest.raises(InputError, match=words):
        tools.GradeTonnage().run(drawn([[1, 3], [4, 2]]), unit_shares=unit)


def test_a_part_of_the_unit_without_grades_is_a_warning():
    result = tools.GradeTonnage().run(drawn([[1, np.nan]]), unit_shares=shares([[0.5, 0.5]]))
    assert "unit-without-grades" in {note.code for note in result.warnings}


def test_shares_that_are_carried_but_not_given_are_a_warning():
    assert "unit-shares-unused" in codes(tools.GradeTonnage().run(drawn([[1, 2]], unit_share_mean=[0.5, 0.5])))


def test_partial_blocks_that_are_cut_again_are_a_warning():
    result = tools.GradeTonnage().run(drawn([[1, 2]], kept_share=[0.5, 0.5]), unit_shares=shares([[0.5, 0.5]]))
    assert "unit-cut-twice" in codes(result)


def test_a_ground_that_cuts_a_little_of_the_unit_is_a_caution():
    def level(kept):
        grades = drawn([[1] * 10], kept_share=[kept] + [1] * 9)
        result = tools.GradeTonnage().run(grades, unit_shares=shares([[0.5] * 10]))
        return {note.code: note.level for note in result.notes}.get("unit-cut-twice")

    assert (level(1), level(0.6)) == (None, "caution")


def test_reblocked_grades_are_not_the_units_own():
    larger = tools.Reblock(cell=(2, 1, 1)).run(drawn([[1, 3]], Grid((0, 0, 0), 1, (2, 1, 1))))
    result = tools.GradeTonnage().run(larger, unit_shares=shares([[0.5]], larger.targets))
    assert "unit-grades-reblocked" in codes(result)


@cache
def drilled():
    return Seam(2, rough=True).drilled(5, slant=20)


@pytest.mark.slow
@pytest.mark.parametrize(("dip", "azimuth"), [(0, 0), (25, 40), (70, 0), (50, 30)])
def test_the_shares_of_a_thin_even_seam_add_up_to_its_volume_on_any_blocks(dip, azimuth):
    seam = Seam(0, dip)
    seam.top, seam.thickness = (lambda plan: 0.0 * plan[..., 0]), (lambda plan: 0.5 + 0.0 * plan[..., 0])
    samples = seam.drilled(4)
    blocks = Grid.around(samples, (40, 40, 15), azimuth, padding=70)
    result = replace(SEAM, reach=40, mesh_size=5).run(samples, blocks)
    # The reach of a gently dipping unit is measured in plan.
    area = 16 * np.pi * 40**2 / (np.cos(np.radians(dip)) if dip < 35 else 1)
    np.testing.assert_allclose(result.tables["by_realization"]["volume"], area * 0.5, rtol=0.02)
    assert result.arrays["unit_share_mean"].max() < 0.05 and not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("uncertainty", ["none", "all"])
def test_the_samples_keep_their_side_of_the_contacts(uncertainty):
    samples = Seam(2, usual=6).drilled(5, slant=20)
    tool = replace(SEAM, mesh_size=4, uncertainty=uncertainty)
    found = tool.run(samples, Samples(samples.coords)).realizations["unit_share"]
    long = samples["to"] - samples["from"] > 1
    assert np.mean(found[:, long] != (samples["rock"][long] == "seam")) == 0


@pytest.mark.slow
def test_a_store_more_realizations_and_threads_change_nothing(tmp_path):
    blocks = blocks_of(Seam())
    first = replace(SEAM, realizations=3, threads=1).run(drilled(), blocks)
    stored = replace(SEAM, store=str(tmp_path / "unit.zarr"), threads=2).run(drilled(), blocks)
    np.testing.assert_array_equal(first.realizations["unit_share"], stored.realizations["unit_share"][:3])


@pytest.mark.slow
def test_a_thin_seam_has_its_own_tonnes_and_grade_and_other_grades_give_a_warning():
    blocks, own = blocks_of(Seam()), tools.Calculate(keep="rock == 'seam'").run(drilled())
    unit, simulation = SEAM.run(drilled(), blocks), tools.SGSSimulate(variable="Au", model=MODEL, realizations=8)
    result = tools.GradeTonnage(cutoffs=[0], density=2.5).run(simulation.run(own, blocks), unit_shares=unit)
    table = result.tables["by_realization"]
    np.testing.assert_allclose(table["tonnes"], 2.5 * unit.tables["by_realization"]["volume"], rtol=1e-6)
    assert table["grade"].mean() == pytest.approx(np.exp(1.045), rel=0.1) and "grades-not-of-unit" not in codes(result)
    assert "grades-not-of-unit" in codes(tools.GradeTonnage().run(simulation.run(drilled(), blocks), unit_shares=unit))


@pytest.mark.slow
def test_blocks_that_cannot_be_cut_get_one_sentence():
    for blocks, words in (
        (Grid((0, 0), 10, 5), "in 2D"),
        (Grid((0, 0, 0), 10, 5), "No target touches"),
        (Grid((0, 0, 0), 1, 1000), "larger blocks"),
    ):
        with pytest.raises(InputError, match=words):
            SEAM.run(drilled(), blocks)


@pytest.mark.slow
def test_p10_to_p90_holds_the_true_volume_about_four_times_in_five():
    truth, low, middle, high = np.array([volume_trial(kind, seed) for kind in KINDS for seed in range(100, 104)]).T
    # Of 16 trials, a sound range holds fewer than 9 once in a hundred. The second check finds one far too wide.
    assert np.count_nonzero((low <= truth) & (truth <= high)) >= 9
    assert 0.3 < np.std((truth - middle) / (high - low) * 2.563) < 1.6
    assert middle.sum() == pytest.approx(truth.sum(), rel=0.03)
