import subprocess
import sys

import numpy as np
import pytest

from dense import drilled, noted
from every_tool import naming, run_any
from orecast import Cancelled, Grid, InputError, Samples, tools
from orecast.variogram.model import Model

MODEL = "0.2 nugget + 0.8 spherical(50)"
SQUARE = Grid((0, 0), (2, 2), (5, 5))
both = pytest.mark.parametrize("tool", [tools.Krige, tools.SGSSimulate])
modelling = pytest.mark.parametrize("tool", [tools.Krige, tools.SGSSimulate, tools.Variogram])


def assert_same(first, second):
    assert first.model == second.model
    np.testing.assert_equal((first.arrays, first.tables), (second.arrays, second.tables))


@both
@pytest.mark.parametrize("gap", [0, 1e-9])
@pytest.mark.parametrize("model", ["", MODEL])
def test_twins_are_merged_to_their_mean(tool, gap, model):
    twins = Samples([[0, 0], [gap, 0], [10, 0], [0, 10]], {"v": [1, 3, 5, 2]})
    result = tool(variable="v", model=model).run(twins, SQUARE)
    assert noted(result, "twin", "merged", "mean")
    assert all(np.isfinite(array).all() for array in result.arrays.values())
    assert_same(
        result, tool(variable="v", model=model).run(Samples([[0, 0], [10, 0], [0, 10]], {"v": [2, 5, 2]}), SQUARE)
    )


@modelling
@pytest.mark.parametrize("null", [None, "NULL"])
def test_blanks_infinities_and_codes_are_left_out(tool, null):
    rng = np.random.default_rng(0)
    coords = rng.uniform(0, 10, (100, 2))
    values = (np.sin(coords[:, 0]) + rng.normal(0, 0.3, 100)).tolist()
    result = tool(variable="v").run(Samples(coords, {"v": [np.nan, np.inf, null, -999, *values[4:]]}), SQUARE)
    assert noted(result, "4 left out")
    assert_same(result, tool(variable="v").run(Samples(coords[4:], {"v": values[4:]}), SQUARE))


@pytest.mark.parametrize(
    ("values", "missing", "words", "used"),
    [
        ([1, 2, 3, -9], "auto", "code -9", 3),
        ([1, 2, 3, np.float32(-999.9)], "auto", "code -999.9", 3),
        ([1, 2, 3, 1e31], "auto", "beyond 1e30", 3),
        ([-4, 2, 3, -9], "auto", "kept as a real value", 4),
        ([-1, -1, 3, 4], "auto", "negative values", 4),
        ([-1, -1, 3, 4], "-1", "2 left out", 2),
        ([1, 2, 3, -99], "none", "", 4),
    ],
)
def test_no_negative_value_is_dropped_or_kept_in_doubt_without_a_note(values, missing, words, used):
    result = tools.Krige(variable="v", missing=missing).run(
        Samples([[0, 0], [9, 0], [0, 9], [7, 7]], {"v": values}), SQUARE
    )
    assert noted(result, words) and result.choices["Samples used"].startswith(f"{used} from 4")


@modelling
@pytest.mark.parametrize(
    ("values", "variable", "words"),
    [
        ([2, 2, 2], "Cu_pct", "are equal"),
        ([np.nan, -999, np.inf], "Cu_pct", "no valid value"),
        ([np.nan, 1, np.nan], "Cu_pct", "Only one location"),
        ([1, 2, 3], "cu_pc", "use one of 'Cu_pct'.$"),
        (["1", "lost", "3"], "Cu_pct", "'lost' in data row 2"),
    ],
)
def test_an_unusable_variable_gets_one_sentence(tool, values, variable, words):
    samples = Samples([[0, 0], [9, 0], [0, 9]], {"Cu_pct": values, "Density": [1, 2, 3]})
    with pytest.raises(InputError, match=words) as refusal:
        tool(variable=variable).run(samples, SQUARE)
    assert ". " not in str(refusal.value) and "; " in str(refusal.value)


def test_a_billion_blocks_are_refused_before_any_work():
    stages = []
    with pytest.raises(InputError, match=r"need about 4\d\d\.\d GB .* larger blocks"):
        tools.SGSSimulate(variable="v").run(
            drilled(), Grid((0, 0, 0), 1, (1000,) * 3), progress=lambda *at: stages.append(at)
        )
    assert not stages


@pytest.mark.skipif(sys.platform != "linux", reason="reads the peak memory as Linux gives it")
@pytest.mark.slow
def test_120000_samples_need_less_than_a_gigabyte():
    script = """
import numpy as np
from orecast import Grid, Samples, tools
rng = np.random.default_rng(0)
coords = rng.uniform(0, 2000, (120_000, 2))
samples = Samples(coords, {"v": np.sin(coords / 40).sum(axis=1) + rng.normal(0, 0.3, 120_000)})
model = tools.Variogram(variable="v").run(samples).model
grid = Grid.around(samples, (10, 10))
estimate = tools.Krige(variable="v", model=model).run(samples, grid).arrays["v_estimate"]
print(np.std(estimate - np.sin(grid.coords / 40).sum(axis=1)))
print(open("/proc/self/status").read().split("VmHWM:")[1].split()[0])
"""
    error, peak = map(float, subprocess.check_output([sys.executable, "-c", script]).split())
    assert error < 0.15 and peak < 1e6


@both
def test_a_target_out_of_reach_is_blank_and_counted(tool):
    samples = Samples([[0, 0], [10, 0], [0, 10]], {"v": [1, 5, 2]})
    result = tool(variable="v", model=MODEL, radius=20).run(samples, Samples([[1, 1], [100, 100]]))
    assert all(np.isnan(array).tolist() == [False, True] for array in result.arrays.values())
    assert noted(result, "1 target of 2", "no sample")


@both
def test_targets_in_another_coordinate_system_are_noted(tool):
    result = tool(variable="v", model=MODEL).run(drilled(), Grid((1e6, 0, 0), 10, (3, 3, 3)))
    assert noted(result, "No sample is near")


@both
def test_2d_and_3d_mix_only_where_one_side_is_flat(tool):
    rng = np.random.default_rng(0)
    plan, values = rng.uniform(0, 10, (30, 2)), {"v": rng.random(30)}
    bench, run = np.column_stack([plan, np.full(30, 40.0)]), tool(variable="v", model=MODEL).run
    expected = run(Samples(plan, values), SQUARE)
    assert_same(run(Samples(bench, values), SQUARE), expected)
    assert_same(run(Samples(plan, values), Grid((0, 0, 7), 2, (5, 5, 1))), expected)
    assert_same(run(Samples(bench, values), Grid((0, 0, 39), 2, (5, 5, 1))), expected)
    with pytest.raises(InputError, match="samples are in 3D"):
        run(drilled(), SQUARE)
    with pytest.raises(InputError, match="samples have no z"):
        run(Samples(plan, values), Grid((0, 0, 0), 2, (5, 5, 2)))


def test_a_model_of_grades_is_not_used_on_scores_as_it_stands():
    result = tools.SGSSimulate(variable="v", model="200 nugget + 800 spherical(50)", realizations=2).run(drilled())
    assert result.model == MODEL and noted(result, "scaled to sum to 1")


@pytest.mark.parametrize("wrong", [[17], list(range(24))])
def test_mistyped_collars_are_noted_and_stretch_no_automatic_choice(wrong):
    samples, tool = drilled(), tools.Variogram(variable="v", transform="normal-score")
    coords = samples.coords + (5e5, 7e6, 0)
    clean = tool.run(Samples(np.delete(coords, wrong, axis=0), {"v": np.delete(samples["v"], wrong)}))
    coords[wrong, :2] = 0
    result = tool.run(Samples(coords, samples.arrays))
    assert noted(result, "Far from all the others", f"row {wrong[0] + 1}")
    found, expected = (Model.parse(each.model).anisotropy.ranges for each in (result, clean))
    np.testing.assert_allclose(found, expected, rtol=0.5)


@modelling
@pytest.mark.parametrize("share", [0.1, 0.6])
def test_cancelling_stops_the_run_where_it_is(tool, share):
    seen = [0.0]
    with pytest.raises(Cancelled):
        grid = Grid.around(drilled(), (2, 2, 1))
        tool(variable="v").run(drilled(), grid, progress=lambda at, _: seen.append(at), cancel=lambda: seen[-1] > share)
    assert share < seen[-1] < share + 0.2 and (np.diff(seen) > -1e-9).all()


@pytest.mark.parametrize("tool", tools.all_tools())
def test_read_only_arrays_are_fine_and_stay_as_they_were(tool):
    made = drilled()
    arrays = [made.coords.copy(), made["v"].copy(), made.holes.copy(), np.arange(60) > 5]
    before = [array.copy() for array in arrays]
    for array in arrays:
        array.flags.writeable = False
    grid = Grid((0, 0, 0), (40, 50, 8), (5, 4, 3), mask=arrays[3])
    result = run_any(tool(**naming(tool, "v")), Samples(arrays[0], {"v": arrays[1]}, arrays[2]), grid)
    on_the_way_back = ("arrays", "realizations") if tool is tools.FlowAnamorphosis else ()
    assert all(getattr(result, part) for part in tool.gives if part not in on_the_way_back)
    np.testing.assert_equal(arrays, before)
