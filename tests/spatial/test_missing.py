import numpy as np
import pytest
from numpy.testing import assert_array_equal

from orecast import InputError, Samples
from orecast.compute.job import Job
from orecast.data.missing import numbers, usable_values


def test_text_made_in_python_follows_the_rules_of_files_and_is_counted():
    job, cells = Job(), ["1.5", "<0.01", " > 10", "-", "N/A", "-99", "1E31"]
    values = usable_values(Samples(np.zeros((7, 2)), {"Au": cells}), "Au", "auto", job)
    assert_array_equal(values, [1.5, 0.005, 10] + [np.nan] * 4)
    assert "1 value below a detection limit (<) as half the limit" in job.notes[0]
    assert "1 value above" in job.notes[0]
    assert "4 left out" in job.notes[1]


def test_a_limit_is_refused_where_no_note_can_tell_of_it():
    with pytest.raises(InputError, match="data row 2"):
        numbers(np.array(["1", "<2"], object), "flag")
