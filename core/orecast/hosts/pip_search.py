"""Finding a pip to run from inside a host, whose `sys.executable` may be any program or none."""

import importlib.util
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path

from orecast.errors import InputError
from orecast.hosts.programs import Cancel, run

# The ParaView zip keeps a pip in this folder beside the core, as ParaView's own downloads have none.
CARRIED = "carried"


def find_pip(cancel: Cancel | None = None, trusted: str | None = None) -> list[str]:
    """A command that runs pip. Any Python will do, as pip is told which one to choose packages for."""
    for python in dict.fromkeys([*([trusted] if trusted else []), *_pythons()]):
        for pip in _pips():
            worked, lines = run([python, *pip, "--version"], cancel=cancel, seconds=60)
            if worked and any(line.startswith("pip ") for line in lines):
                return [python, *pip]
    raise InputError(
        "Orecast found no pip to download packages with; install pip (on Linux, the package python3-pip) "
        "or a Python that has it, then try again."
    )


def _pythons() -> Iterator[str]:
    """The host's own Python first. Only a program with a Python's name is ever started."""
    names = (f"python3.{sys.version_info.minor}", "python3", "python", "pvpython")
    homes = [Path(sys.prefix), Path(sys.base_prefix), *list(Path(sys.executable or "").parents)[:2]]
    near = [folder / name for home in homes if home.is_absolute() for folder in (home / "bin", home) for name in names]
    suffix = ".exe" if sys.platform == "win32" else ""
    for candidate in [*map(str, near), *names]:
        if found := shutil.which(candidate + suffix):
            yield found


def _pips() -> Iterator[list[str]]:
    yield ["-m", "pip"]
    carried = Path(__file__).parents[2] / CARRIED / "pip"
    if carried.is_dir():
        yield [str(carried / "__pip-runner__.py")]
    ensurepip = importlib.util.find_spec("ensurepip")
    if ensurepip and ensurepip.origin:
        for wheel in Path(ensurepip.origin).parent.glob("_bundled/pip-*.whl"):
            yield [str(wheel / "pip")]
