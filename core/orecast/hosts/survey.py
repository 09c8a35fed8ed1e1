"""Finding a host's programs, and asking each what its Python has."""

import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path

from orecast.errors import quoted
from orecast.hosts import probe
from orecast.hosts.dependencies import HostPython, release
from orecast.hosts.programs import run

OLDEST_PYTHON = "3.10"
OLDEST_NUMPY = "1.24"

# Given a scratch folder and the probe's source, returns the arguments and variables that make a host run it.
Launch = Callable[[Path, bytes], tuple[list[str], dict[str, str]]]


@dataclass(frozen=True)
class HostFindings:
    """What one program answered. It has `packages`, or else an `obstacle`: a cause and its cure."""

    program: Path
    version: str = ""
    python: str = ""
    packages: HostPython | None = None
    obstacle: str = ""


def find_programs(names: Iterable[str], patterns: Iterable[str]) -> list[Path]:
    """The first of `names` on the PATH, and whatever matches `patterns` where programs are usually put."""
    found = [Path(path) for name in names if (path := shutil.which(name))][:1]
    places = {
        "win32": [os.environ.get("PROGRAMFILES", "C:/Program Files"), os.environ.get("SYSTEMDRIVE", "C:") + "/"],
        "darwin": ["/Applications", f"{Path.home()}/Applications"],
    }.get(sys.platform, ["/opt", str(Path.home())])
    for pattern in patterns:
        found += [path for place in places for path in sorted(Path(place).glob(pattern))]
    return list({path.resolve(): path for path in found}.values())


def desktop_environment(program: Path) -> dict[str, str]:
    """The variables that a host has when started from the desktop, and not from our virtual environment."""
    environment = {name: value for name, value in os.environ.items() if name not in ("PYTHONPATH", "VIRTUAL_ENV")}
    # An embedded Python takes its packages from the first `python3` on the PATH.
    environment["PATH"] = os.pathsep.join([str(program.parent), environment.get("PATH", os.defpath)])
    return environment


def survey(program: Path, launch: Launch, oldest: str) -> HostFindings:
    with tempfile.TemporaryDirectory(prefix="orecast-", ignore_cleanup_errors=True) as scratch:
        answer = Path(scratch) / "answer.json"
        arguments, variables = launch(Path(scratch), Path(probe.__file__).read_bytes())
        variables |= {probe.ANSWER: str(answer), probe.CORE: str(Path(__file__).parents[1])}
        _, lines = run([program, *arguments], desktop_environment(program) | variables, seconds=180)
        if not answer.exists():
            said = quoted(lines[-1] if lines else "nothing", limit=160)
            return HostFindings(
                program, obstacle=f"it did not run Python (it said {said}); install it with Python support"
            )
        found = json.loads(answer.read_text(encoding="utf-8"))
    packages = HostPython(**found["packages"]) if "packages" in found else None
    obstacle = _obstacle(found, packages, oldest)
    return HostFindings(program, found["version"], found["python"], None if obstacle else packages, obstacle)


def _obstacle(found: dict[str, str], packages: HostPython | None, oldest: str) -> str:
    parts = [("it", found["version"], oldest), ("its Python", found["python"], OLDEST_PYTHON)]
    for part, version, least in [*parts, *([("its numpy", packages.numpy, OLDEST_NUMPY)] if packages else [])]:
        if release(version) < release(least):
            return f"{part} is too old ({version}, not {least} or later); install a newer release"
    if "error" in found:
        return f"Orecast does not import in it ({quoted(found['error'], limit=160)}); repair it or install it again"
    if not packages:
        return "it crashed on importing scipy, numba or matplotlib; remove its own copy of the one at fault"
    return ""
