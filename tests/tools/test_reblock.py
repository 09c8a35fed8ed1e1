import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from dense import noted
from every_tool import drawn
from orecast import Cancelled, Grid, InputError, Samples, tools


def test_whole_multiples_are_plain_means_and_are_summarised_afterwards():
    values = np.random.default_rng(0).lognormal(size=(21, 4, 6, 8)).astype(np.float32)
    fine = Grid((1000, 2000, 0), (5, 5, 1), (8, 6, 4), azimuth=30)
    result = tools.Reblock(cell=(20, 15, 2), cutoffs=[1.5]).run(drawn(values.reshape(21, -1), fine))
    means = values.reshape(21, 2, 2, 2, 3, 2, 4).mean(axis=(2, 4, 6), dtype=float).reshape(21, -1)
    assert_allclose(result.realizations["Cu"], means, rtol=1e-6)
    assert_allclose(result.arrays["Cu_variance"], means.var(axis=0), rtol=1e-4)
    assert_allclose(result.arrays["Cu_p90"], np.quantile(means, 0.9, axis=0), rtol=1e-6)
    assert_allclose(result.arrays["Cu_above_1.5"], (means > 1.5).mean(axis=0), rtol=1e-6)
    centres = fine.coords.reshape(2, 2, 2, 3, 2, 4, 3).mean(axis=(1, 3, 5)).reshape(-1, 3)
    assert_allclose(result.targets.coords, centres, rtol=0, atol=1e-9)
    assert not result.notes and (result.arrays["kept_share"] == 1).all()


def test_cut_masked_and_outside_parts_weigh_as_worked_out_on_paper():
    # Blocks of 1.5 over cells 1, 2, (masked), 8, 16, (masked), (masked).
    fine = Grid((0, 0), 1, (7, 1), mask=[1, 1, 0, 1, 1, 0, 0])
    result = tools.Reblock(cell=(1.5, 2)).run(drawn([[1, 2, 99, 8, 16, np.nan, 99]], fine))
    assert_allclose(result.realizations["Cu"], [[4 / 3, 2, 32 / 3, 16, np.nan]], rtol=1e-6)
    assert_allclose(result.arrays["kept_share"], [1 / 2, 1 / 6, 1 / 2, 1 / 6, np.nan], rtol=1e-6)
    assert result.targets.mask.tolist() == [True, True, True, True, False]
    assert noted(result, "Partly masked", "4 blocks") and noted(result, "too few")


def test_three_cells_of_a_tenth_make_one_whole_block_at_a_utm_origin():
    result = tools.Reblock(cell=0.3).run(drawn([np.arange(9)], Grid((512345.6, 7654321.1), 0.1, (3, 3))))
    assert (result.realizations["Cu"].tolist(), result.arrays["kept_share"].tolist()) == ([[4]], [1])


@pytest.mark.parametrize("cells", [[(10, 10, 4)], [(7, 13, 2.5)], [(7, 13, 2.5), (20, 20, 6)], [(900, 900, 900)]])
def test_tonnes_and_metal_are_conserved_through_any_chain(cells, monkeypatch):
    monkeypatch.setattr("orecast.validation.blocks.CHUNK_VALUES", 200)
    random = np.random.default_rng(1)
    fine = Grid((0, 0, 0), (5, 5, 1), (9, 7, 5), 20, random.random(315) > 0.3)
    values, density = random.lognormal(size=(4, 315)), random.uniform(2, 4, 315)
    result = drawn(values, fine, rho=density)
    for cell in cells:
        result = tools.Reblock(cell=cell, density="rho").run(result)
    table = tools.GradeTonnage(cutoffs=[0], density="rho").run(result).tables["by_realization"]
    assert_allclose(table["tonnes"], 25 * density @ fine.mask, rtol=1e-6)
    assert_allclose(table["metal"], 25 * values @ (density * fine.mask), rtol=1e-6)


@pytest.mark.parametrize("zone", [[7, 7, 2, 2, 2, 7], ["ore", "ore", "=1+1", "=1+1", "=1+1", "ore"]])
def test_a_block_takes_the_zone_that_fills_most_of_it(zone):
    result = tools.Reblock(cell=(3, 1, 1), zone=zone).run(drawn([np.arange(6)]))
    assert_array_equal(result.arrays["zone"], [zone[0], zone[2]])


@pytest.mark.parametrize(
    ("settings", "targets", "words"),
    [
        ({"cell": 0.5}, None, "smaller than the input's, 1 by 1 by 1"),
        ({"cell": (2, 2)}, None, "give 3 numbers"),
        ({"cell": -2}, None, "above zero"),
        ({"density": [0, 0]}, None, "zero everywhere"),
        ({}, Samples([[0, 0], [1, 1]]), "at points"),
    ],
)
def test_what_cannot_be_reblocked_gets_one_sentence(settings, targets, words):
    with pytest.raises(InputError, match=words):
        tools.Reblock(**settings).run(drawn([[1, 2]], targets))


@pytest.mark.parametrize("tool", [tools.Reblock, tools.GradeTonnage])
def test_a_run_can_be_cancelled(tool):
    seen = [0.0]
    with pytest.raises(Cancelled):
        tool().run(drawn([[1, 2]]), progress=lambda at, _: seen.append(at), cancel=lambda: seen[-1] > 0.1)
