import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from dense import drilled, gaussian_field, kriged, noted
from orecast import Cancelled, InputError, Samples, tools

MODEL = "0.1 nugget + 0.9 spherical(30)"
QUICK = {"variable": "v", "model": "0.1 nugget + 0.9 spherical(90, 50, 8; 30)", "decluster": False, "realizations": 20}


@pytest.fixture(scope="module")
def field():
    coords = np.random.default_rng(0).uniform(0, 300, (1200, 2))
    return Samples(coords, {"v": gaussian_field(MODEL, coords, 1)})


def gaussian(model=MODEL, **more):
    return tools.CrossValidate(variable="v", model=model, transform="none", mean=0, **more)


def test_the_true_model_is_calibrated_and_half_its_sill_is_too_narrow(field):
    right, halved = gaussian().run(field), gaussian("0.05 nugget + 0.45 spherical(30)").run(field)
    assert right.tables["scores"]["largest_deviation"] < 0.04 and "about right" in right.notes[0]
    assert right.tables["scores"]["coverage_90"] == pytest.approx([0.9], abs=0.025)
    # 1.645 times the root of a half, in standard deviations, holds 75.5%.
    assert halved.tables["scores"]["coverage_90"] == pytest.approx([0.755], abs=0.035)
    assert "too narrow" in halved.notes[0] and halved.tables["scores"]["crps"] > right.tables["scores"]["crps"]


def test_a_single_sample_left_out_has_the_moments_of_kriging_and_draws_of_its_own(field):
    coords, values = field.coords[:20] / 6, field["v"][:20]
    result = gaussian(leave_out="samples", max_runs=8, realizations=4000).run(Samples(coords, {"v": values}))
    arrays, errors = result.sample_arrays, []
    for row in np.flatnonzero(np.isfinite(arrays["v_run"])):
        mean, variance = kriged(MODEL, np.delete(coords, row, 0), np.delete(values, row), coords[row], None)
        assert arrays["v_variance"][row] == pytest.approx(variance, rel=0.1)
        assert arrays["v_error"][row] == pytest.approx(arrays["v_mean"][row] - values[row], abs=1e-6)
        errors.append((arrays["v_mean"][row] - mean) / np.sqrt(variance / 4000))
    assert len(errors) == 8 and np.abs(errors).max() < 4 and np.ptp(errors) > 1
    assert noted(result, "random 8 of 20 samples")


def test_a_fold_is_whole_holes_and_nothing_of_them_reaches_its_run():
    samples, tool = drilled(), tools.CrossValidate(variable="v", folds=2, realizations=5)
    before = tool.run(samples).sample_arrays
    runs = before["v_run"].reshape(25, 12)
    assert (runs == runs[:, :1]).all() and np.bincount(runs[:, 0].astype(int)).tolist() == [0, 13, 12]
    first = before["v_run"] == 1
    changed = Samples(samples.coords, {"v": np.where(first, 50 + samples["v"][::-1], samples["v"])}, samples.holes)
    assert_array_equal(tool.run(changed).sample_arrays["v_mean"][first], before["v_mean"][first])


@pytest.mark.parametrize("leave_out", ["folds", "holes", "samples"])
def test_twins_in_another_hole_leave_with_their_sample(leave_out):
    made = drilled(holes=4)
    rows = np.r_[:48, :6]
    samples = Samples(
        made.coords[rows] + 1e-9 * (np.arange(54) > 47)[:, None], {"v": made["v"][rows]}, np.arange(54) // 12
    )
    result = tools.CrossValidate(**QUICK, leave_out=leave_out).run(samples)
    assert (result.sample_arrays["v_variance"] > 0).all() and noted(result, "twin")
    assert_array_equal(result.sample_arrays["v_error"][:6], result.sample_arrays["v_error"][48:])


@pytest.mark.parametrize("leave_out", ["folds", "holes", "samples"])
def test_row_order_and_unusable_rows_change_nothing(leave_out):
    made, order = drilled(), np.random.default_rng(0).permutation(303)
    coords, holes = np.r_[made.coords, made.coords[:3] + 1], np.r_[made.holes, 0, 0, 77]
    shuffled = Samples(coords[order], {"v": np.r_[made["v"], np.nan, -999, np.inf][order]}, holes[order])
    tool = tools.CrossValidate(**QUICK, leave_out=leave_out, max_runs=5)
    first, second = tool.run(made), tool.run(shuffled)
    np.testing.assert_equal(first.tables, second.tables)
    assert_array_equal(np.r_[first.sample_arrays["v_crps"], [np.nan] * 3][order], second.sample_arrays["v_crps"])
    assert noted(second, "3 left out")


def test_single_holes_share_the_model_of_all():
    result = tools.CrossValidate(variable="v", leave_out="holes", max_runs=2, realizations=5).run(drilled())
    model = tools.SGSSimulate(variable="v", realizations=1).run(drilled(), Samples([[0, 0, 0]])).model
    assert noted(result, "one model", model) and not noted(result, "Fitted a model") and noted(result, "lenient")


def test_a_simulation_lends_its_settings_and_given_ones_win():
    made = tools.SGSSimulate(**QUICK, neighbours=7, seed=4).run(drilled(), Samples([[0, 0, 0]]))
    expected = tools.CrossValidate(**QUICK, neighbours=7, seed=9).run(drilled())
    tool = tools.CrossValidate(seed=9)
    for result in (tool.run(made), tool.run(drilled(), made)):
        assert result.tool == expected.tool and noted(result, "SGSSimulate run", "neighbours=7")
        np.testing.assert_equal(result.tables, expected.tables)
    with pytest.raises(InputError, match="settings are for 'v'"):
        replace(tool, variable="w").run(made)
    with pytest.raises(InputError, match="records no simulation"):
        tool.run(tools.BlockModel(cell=50).run(drilled()))


def test_a_method_in_a_new_file_needs_no_code_here(tmp_path):
    (tmp_path / "zero_simulate.py").write_text("""
from dataclasses import dataclass
import numpy as np
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.assays import variable_parameter
from orecast.settings.simulation import GradeSettings, RunSettings
from orecast.steps.samples import clean_variable

@dataclass(frozen=True, kw_only=True)
class Flat(GradeSettings, RunSettings, Tool):
    label = "Flat"
    takes_targets = True
    variable: str = variable_parameter()
    missing: str = parameter("auto", label="Missing", help="", group="Data")
    level: float = parameter(0.0, label="Level", help="", group="Simulation")

    def clean(self, samples, job):
        return clean_variable(samples, self.variable, self.missing, job)

    def compute(self, result, job):
        result.realizations[self.variable] = np.full((self.realizations, len(result.targets)), self.level, "f4")
""")
    script = f"""
import pkgutil
listed = pkgutil.iter_modules
pkgutil.iter_modules = lambda path: listed(path.append({str(tmp_path)!r}) or path)
from orecast import Samples, tools
tool = tools.CrossValidate(variable="v", method="Flat", level=5, trend=True)
result = tool.run(Samples([[0, 0], [1, 0], [0, 1]], {{"v": [1, 2, 4]}}))
print(result.sample_arrays["v_crps"].tolist(), result.notes)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert printed.startswith("[4.0, 3.0, 1.0]") and "trend is unused" in printed


def test_samples_out_of_reach_are_counted_and_not_scored():
    samples = Samples([[0, 0], [5, 0], [0, 5], [5, 5], [100, 100]], {"v": [1, 5, 2, 3, 4]})
    result = tools.CrossValidate(variable="v", model=MODEL, radius=20, leave_out="samples").run(samples)
    assert np.isnan(result.sample_arrays["v_error"]).tolist() == [False] * 4 + [True]
    assert noted(result, "Not scored", "1 sample") and result.tables["scores"]["samples"] == 4


@pytest.mark.parametrize(
    ("settings", "values", "words"),
    [
        ({}, [1, 2, 3], "No variable is given"),
        ({"variable": "w"}, [1, 2, 3], "use one of 'v'"),
        ({"variable": "v"}, [2, 2, 2], "are equal"),
        ({"variable": "v", "model": MODEL}, [2, 2, 3], r"Without the samples of run \d, all values"),
        ({"variable": "v", "leave_out": "holes"}, [1, 2, 3], "fewer than two holes"),
    ],
)
def test_bad_input_gets_one_sentence(settings, values, words):
    with pytest.raises(InputError, match=words) as refusal:
        tools.CrossValidate(**settings).run(Samples([[0, 0], [9, 0], [0, 9]], {"v": values}))
    assert ". " not in str(refusal.value) and "; " in str(refusal.value)


def test_cancelling_stops_the_run_where_it_is():
    seen = [0.0]
    with pytest.raises(Cancelled):
        tools.CrossValidate(**QUICK).run(
            drilled(), progress=lambda at, _: seen.append(at), cancel=lambda: seen[-1] > 0.6
        )
    assert seen[-1] < 0.8 and (np.diff(seen) > -1e-9).all()
