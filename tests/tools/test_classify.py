import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm

from every_tool import drawn
from orecast import Grid, InputError, Samples, tools


def test_errors_against_a_reference_are_shares_of_the_mean_and_limits_are_inclusive():
    source = drawn([[1] * 6, [3] * 6], truth=[2, 2.6, 1.39, 1, 3.1, np.nan])
    result = tools.Classify(reference="truth").run(source)
    assert_allclose(result.arrays["Cu_relative_error"], [0, 0.3, 0.305, 0.5, 0.55, np.nan], rtol=1e-6)
    assert_array_equal(result.arrays["Cu_class"], [1, 1, 2, 2, 3, np.nan])
    assert result.categories == {"Cu_class": {1: "measured", 2: "indicated", 3: "inferred"}}
    assert_allclose(result.tables["classes"]["share"], [0.4, 0.4, 0.2, 1])
    assert_allclose(result.tables["classes"]["median_error"], [0.15, 0.4025, 0.55, 0.305])
    for words in ("reference is blank", "not reblocked", "competent person"):
        assert words in " ".join(result.notes)


@pytest.mark.parametrize("confidence", [0.9, 0.6])
def test_the_error_of_normal_realizations_is_their_central_interval(confidence):
    spreads = np.array([0.1, 0.25, 0.4])
    values = 5 * (1 + np.outer(norm.ppf((np.arange(2000) + 0.5) / 2000), spreads))
    result = tools.Classify(confidence=confidence).run(drawn(values))
    assert_allclose(result.arrays["Cu_relative_error"], norm.ppf(0.5 + confidence / 2) * spreads, rtol=3e-3)
    assert_array_equal(result.arrays["Cu_class"], [1, 2, 3] if confidence == 0.9 else [1, 1, 2])


def test_a_mean_that_is_not_above_zero_is_inferred_unless_it_is_exact():
    source = drawn([[0, 0, -1, 1], [0, 0, -1, np.nan]], Samples(np.eye(4, 3)))
    result = tools.Classify(reference=[0, 1, 1, 1]).run(source)
    assert_array_equal(result.arrays["Cu_class"], [1, 3, 3, np.nan])
    assert_array_equal(result.arrays["Cu_relative_error"], [0, np.nan, np.nan, np.nan])


def test_a_reference_is_reblocked_as_the_grades_are_and_a_part_block_counts_by_its_share():
    grid = Grid((0, 0), 1, (6, 1), mask=[1, 1, 1, 0, 1, 1])
    source = drawn([[2] * 6], grid, truth=[1, 3, 9, -99, 1, np.nan], mass=[3, 1, 1, 1, 1, 1])
    blocks = tools.Reblock(cell=(2, 1), density="mass", reference="truth").run(source)
    assert_array_equal(blocks.arrays["truth"], [1.5, 9, np.nan])
    result = tools.Classify(reference="truth").run(blocks)
    assert_allclose(result.tables["classes"]["share"], [2 / 3, 0, 1 / 3, 1])
    assert "not reblocked" not in " ".join(result.notes)


@pytest.mark.parametrize(
    ("tool", "words"),
    [
        (tools.Classify(), "no spread"),
        (tools.Classify(measured=0.6), "above that for indicated"),
        (tools.Classify(reference=[1, -999]), "negative"),
        (tools.Classify(reference=[np.nan, np.nan]), "blank wherever"),
        (tools.Reblock(reference="Cu_mean"), "rename it"),
    ],
)
def test_refusals(tool, words):
    with pytest.raises(InputError, match=words):
        tool.run(drawn([[1, 2]], Cu_mean=[1, 2]))
