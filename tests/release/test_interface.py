"""Programs written for a release keep working: the interface may grow, but loses and changes nothing."""

import subprocess
import sys

import numpy as np
import pytest

from orecast import Cancelled, Samples, read_samples, read_table, read_targets, tools
from release.frozen import HERE, RELEASES, SAMPLES, load
from release.interface import PARTS, breaches, described


@pytest.mark.parametrize("part", PARTS)
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_nothing_is_lost_or_changed(release, part):
    found = list(breaches(load(release, "interface.json")[part], described(part)))
    assert not found, "\n".join(found)


@pytest.mark.parametrize(
    ("old", "grown", "broken"),
    [
        ({"a": 1}, {"a": 1, "b": 2}, {"b": 1}),
        ({"default": 1}, {"default": 1}, {"default": 2}),
        ({"order": [1, 2]}, {"order": [1, 3, 2]}, {"order": [2, 1]}),
        ({"positions": [1, 2]}, {"positions": [1, 2, 3]}, {"positions": [1, 3, 2]}),
        ({"members": [1, 2]}, {"members": [3, 2, 1]}, {"members": [1, 3]}),
        ({"needed": [1]}, {"needed": []}, {"needed": [1, 2]}),
        ({"least": 1}, {"least": 0}, {"least": 2}),
        ({"most": 1}, {}, {"most": 0}),
        ({}, {}, {"most": 9}),
        ({"keywords": {"a": "1"}}, {"keywords": {"**": ""}}, {"keywords": {}}),
    ],
)
def test_the_rules_tell_an_addition_from_a_breach(old, grown, broken):
    assert not list(breaches({"tool": old}, {"tool": grown}))
    assert list(breaches({"tool": old}, {"tool": broken}))


def test_run_takes_its_released_keywords():
    """A signature with **inputs does not show which of them it takes."""
    samples, stages = read_samples(RELEASES[0] / SAMPLES), []
    soft = Samples(samples.coords + 1, {"Cu": samples["Cu"] * 1.2})
    settings = {"variable": "Cu", "model": "0.1 nugget + 0.5 spherical(30)"}
    given = {"samples": samples, "targets": Samples(samples.coords[:3] + 2), "soft": soft}
    direct = tools.DSSLocalPDF(**settings, realizations=2)
    result = direct.run(**given, progress=lambda fraction, stage: stages.append(fraction), cancel=lambda: False)
    np.testing.assert_array_equal(result.soft["Cu"], soft["Cu"])
    assert stages[-1] == 1 and direct.run(**given | {"soft": None}).soft is None
    with pytest.raises(Cancelled):
        direct.run(**given, cancel=lambda: True)
    # A tool that takes no soft data runs without them.
    assert tools.Krige(**settings).run(**given).soft is None


@pytest.mark.parametrize("read", [read_samples, read_targets, read_table])
def test_the_readers_take_their_released_options(read, tmp_path):
    (file := tmp_path / "table.csv").write_bytes("title\nx;y;Teor médio\n0;0;<0,5\n9;1;NS\n".encode("cp1252"))
    options = {"separator": ";", "decimal": "comma", "encoding": "cp1252", "header_line": 2, "blanks": "NS"}
    found = read(file, **options, below_detection="limit", sheet="", grid_definition=())
    np.testing.assert_array_equal(found["Teor médio"], [0.5, np.nan])


def test_a_tool_written_as_the_manual_taught_appears_everywhere(tmp_path):
    # In a process of its own, as a tool stays listed once it is declared.
    command = [sys.executable, HERE / "added_tool.py", RELEASES[0] / SAMPLES, tmp_path / "capped.csv"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    saved = read_samples(tmp_path / "capped.csv")
    np.testing.assert_array_equal(saved["Cu_capped"], saved["Cu"].clip(max=2))
    assert f"Capped {(saved['Cu'] > 2).sum()} samples." in done.stdout + done.stderr
