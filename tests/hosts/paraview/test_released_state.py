"""A state that a release saved loads in a real pvpython, and gives the same numbers."""

import re
import shutil
from pathlib import Path

import pytest

from release.frozen import RELEASES


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_a_released_state_runs_again(paraview, release, tmp_path):
    script, folder = Path(__file__).with_name("released_state.py"), shutil.copytree(release, tmp_path / "release")
    done = paraview.run(script, paraview.plugin, "load", cwd=folder, display=True)
    assert not re.search(r"Traceback|ERR\||WARN\|", done.stdout + done.stderr), done.stdout + done.stderr
