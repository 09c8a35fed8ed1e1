"""Finding a pip to run from inside a host, whose `sys.executable` may be any program or none."""

import importlib.util
import os
import shutil
import sys
import sysconfig
from collections.abc import Iterator, Sequence
from pathlib import Path

from orecast.errors import InputError
from orecast.hosts.programs import Cancel, run

# The ParaView zip keeps a pip in this folder beside the core, as ParaView's own downloads have none.
CARRIED = "carried"


def find_pip(cancel: Cancel | None = None) -> str:
    """A Python that can run pip. Any will do, as pip is told which one to choose packages for."""
    for python in dict.fromkeys(_pythons()):
        worked, lines = run(pip_command(python, ["--version"]), cancel=cancel, seconds=60)
        if worked and any(line.startswith("pip ") for line in lines):
            return python
    raise InputError(
        "Orecast found no pip to download packages with; install pip (on Linux, the package python3-pip) "
        "or a Python that has it, then try again."
    )


def pip_command(python: str, arguments: Sequence[str]) -> list[str]:
    # The arguments travel inside the code, because pvpython takes some of pip's options for its own.
    code = (
        f"import sys; sys.path[:] = [entry for entry in sys.path if entry] + {_spare_pips()!a}; "
        f"sys.argv = {['pip', *arguments]!a}; import runpy; runpy.run_module('pip', run_name='__main__')"
    )
    return [python, "-c", code]


def _pythons() -> Iterator[str]:
    """The Pythons to try, the host's own first. Only a program with a Python's name is ever started."""
    names = (f"python3.{sys.version_info.minor}", "python3", "python", "pvpython")
    homes = [Path(sys.prefix), Path(sys.base_prefix), *list(Path(sys.executable or "").parents)[:2]]
    near = [folder for home in homes for folder in (home / "bin", home)]
    suffix = ".exe" if sys.platform == "win32" else ""
    for folder in [*near, *map(Path, os.get_exec_path())]:
        for name in names if folder.is_absolute() else ():
            if found := shutil.which(str(folder / (name + suffix))):
                yield found


def _spare_pips() -> list[str]:
    """Where a Python that has no pip installed may still import one."""
    places = [Path(__file__).parents[2] / CARRIED]
    ensurepip = importlib.util.find_spec("ensurepip")
    if ensurepip and ensurepip.origin:
        # Linux distributions keep the wheel in a folder of their own.
        wheels = sysconfig.get_config_var("WHEEL_PKG_DIR") or Path(ensurepip.origin).with_name("_bundled")
        places += sorted(Path(wheels).glob("pip-*.whl"))[-1:]
    return [str(place) for place in places if place.exists()]
