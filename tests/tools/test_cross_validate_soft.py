from dataclasses import replace

import numpy as np
import pytest

from orecast import InputError, Samples, tools

SETTINGS = {"variable": "v", "model": "0.01 nugget + 1 spherical(30)", "realizations": 20, "decluster": False}
CHECK = tools.CrossValidate(method="DSSLocalPDF", folds=2, soft_deviation="sd", **SETTINGS)


@pytest.fixture(scope="module")
def data():
    """Unrelated hard values, each with a precise soft one beside it. One more soft row has a code for no value."""
    random = np.random.default_rng(2)
    coords, values = random.uniform(0, 1000, (60, 2)), random.uniform(1, 4, 60)
    soft = Samples(np.r_[coords + 0.1, [[5, 5]]], {"v": np.r_[values, -999], "sd": np.full(61, 0.01)})
    return Samples(coords, {"v": values}), soft


def error(result):
    return result.tables["scores"]["root_mean_square_error"][0]


def test_soft_samples_inform_every_run_and_only_hard_ones_are_left_out(data):
    hard, soft = data
    apart = CHECK.run(hard, soft=soft)
    assert error(apart) < 0.3 * error(CHECK.run(hard))
    columns = {"v": np.r_[soft["v"], hard["v"]], "sd": np.r_[soft["sd"], np.zeros(60)], "soft": np.arange(121) < 61}
    together = replace(CHECK, soft_flag="soft").run(Samples(np.r_[soft.coords, hard.coords], columns))
    errors = together.sample_arrays["v_error"]
    np.testing.assert_array_equal(errors, np.r_[np.full(61, np.nan), apart.sample_arrays["v_error"]])
    assert "-999" in " ".join(together.notes)


def test_a_simulation_brings_its_soft_data_or_a_note_that_it_had_some(data):
    hard, soft = data
    model = tools.DSSLocalPDF(soft_deviation="sd", **SETTINGS).run(hard, Samples([[1, 1]]), soft=soft)
    assert error(tools.CrossValidate(folds=2).run(model)) == error(CHECK.run(hard, soft=soft))
    assert "had soft data" in " ".join(tools.CrossValidate(folds=2).run(hard, replace(model, soft=None)).notes)


def test_what_only_the_other_method_has_is_noted(data):
    notes = " ".join(replace(CHECK, method="SGSSimulate").run(data[0], soft=data[1]).notes)
    assert "soft data are unused" in notes and "soft_deviation is unused" in notes
    assert "trend is unused" in " ".join(replace(CHECK, trend=True).run(data[0]).notes)


def test_some_rows_must_be_hard(data):
    with pytest.raises(InputError, match="every row as soft"):
        replace(CHECK, soft_flag="v").run(data[0])
