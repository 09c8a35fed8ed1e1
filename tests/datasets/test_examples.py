import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import datasets, read_samples


def test_walker_lake_has_the_published_statistics():
    samples = datasets.walker_lake()
    assert samples.coords.shape == (470, 2)
    assert np.isnan(samples["U"]).sum() == 195
    # Isaaks and Srivastava give means of about 436 and 604 ppm.
    assert (samples["V"].mean(), np.nanmean(samples["U"])) == pytest.approx((436, 604), abs=1.5)


def test_oil_sands_has_its_holes_and_no_missing_value_code():
    samples = datasets.oil_sands()
    assert samples.coords.shape == (5808, 3)
    assert len(set(samples.holes)) == 280
    assert min(np.nanmin(samples[name]) for name in ("Bitumen", "Fines", "Chlorides", "Facies")) == 0


@pytest.mark.parametrize(
    ("example", "name"),
    [(datasets.oil_sands, "oilsands/samples.csv"), (datasets.walker_lake, "walker_lake/walker_sample.csv")],
)
def test_the_examples_equal_separately_made_copies(test_data, example, name):
    ours, theirs = example(), read_samples(test_data / "data" / name)
    assert list(ours.arrays) == list(theirs.arrays)
    for column, values in theirs.arrays.items():
        assert_array_equal(ours[column], values)


def test_the_walker_lake_study_has_the_published_layout_and_statistics():
    hard, soft, grid = datasets.walker_lake_study()
    plan, nodes = grid.arrays["truth"].reshape(300, 260), grid.arrays["paper_truth"]
    assert (len(hard), len(soft)) == (195, 2925)
    assert (plan.mean(), nodes.std(), nodes.max()) == pytest.approx((2.78, 2.49, 15.68), abs=0.01)

    def truth_at(samples):
        return plan[tuple(samples.coords.T[::-1].astype(int) - 1)]

    assert_array_equal(hard["V"], truth_at(hard))
    rich = truth_at(soft) > 0
    assert set(np.round(soft["V"][rich] / truth_at(soft)[rich], 9)) == {1.125, 1.375}
    assert (datasets.walker_lake_study(2)[1]["V"] != soft["V"]).any()
    # A few of the 470 published samples differ from the exhaustive set.
    samples = datasets.walker_lake()
    assert np.mean(np.abs(100 * truth_at(samples) - samples["V"]) < 0.1) > 0.97
