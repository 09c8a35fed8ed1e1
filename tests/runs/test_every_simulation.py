"""Every kind of simulation gives in a store what it gives in memory, however the store was filled."""

import subprocess
import sys

import pytest

import simulations
from orecast import InputError, read_result
from orecast.runs.budget import MemoryBudget
from simulations import CASES, run_case
from stores import assert_same

pytest.importorskip("zarr")
pytestmark = pytest.mark.slow


@pytest.mark.usefixtures("small_slabs")
@pytest.mark.parametrize("name", CASES)
def test_small_batches_and_an_extension_change_nothing(name, store, monkeypatch):
    expected = run_case(name)
    monkeypatch.setattr(MemoryBudget, "batch_stored", lambda *_: 2)
    run_case(name, realizations=2, store=store)
    result = run_case(name, store=store, threads=2)
    assert_same(result, expected)
    assert_same(read_result(store), expected)
    titles = [[section.title for section in each.tool.sections(each)] for each in (result, expected)]
    assert titles[0] == titles[1]


@pytest.fixture(scope="module")
def broken(tmp_path_factory):
    if sys.platform != "linux":
        pytest.skip("the runs are forked")
    folder = tmp_path_factory.mktemp("broken")
    subprocess.run([sys.executable, simulations.__file__, folder], check=True)
    return folder


@pytest.mark.parametrize("name", CASES)
def test_a_kill_ctrl_c_and_a_full_disk_change_nothing(name, broken):
    store = broken / f"{name}.zarr"
    with pytest.raises(InputError, match="unfinished, with 7 of 7"):
        read_result(store)
    result = run_case(name, store=store)
    assert "already held 7" in result.choices["Store"]
    assert_same(result, run_case(name))
    assert_same(read_result(store), result)


@pytest.mark.parametrize(("name", "change"), [("parts", {"conditions": "Zn > 1"}), ("rocks", {"correction_steps": 1})])
def test_what_only_summarises_may_change(name, change, store):
    run_case(name, store=store)
    assert "already held 7" in run_case(name, store=store, **change).choices["Store"]
    assert_same(read_result(store), run_case(name, **change))
