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
