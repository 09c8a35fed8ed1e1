"""Freeze this version as a release: `PYTHONPATH=tests python -m release.freeze`, with ParaView and QGIS installed.

It makes a folder named by the version, with the interface and with outputs of synthetic data. The tests then hold every
later version to it. Never change such a folder, or make it again.
"""

import json
import os
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hosts.harness import User, program_of
from orecast import Grid, Samples, __version__, read_samples, tools, write_result
from orecast.hosts import paraview as paraview_host
from orecast.hosts import qgis as qgis_host
from release.frozen import HERE, SAMPLES, plain
from release.interface import PARTS, described

MODEL = "0.1 nugget + 0.9 spherical(40, 30, 8; 30)"
CORNER, CRS = np.array([512000, 7012000, 300]), "EPSG:32633"
ROCKS = {"variable": "rock", "model": "1 spherical(40, 30, 8)", "realizations": 3}
HOSTS = HERE.parent / "hosts"


def _text(value, indent=""):
    """JSON with a line for each innermost mapping or list."""
    if not isinstance(value, dict) or not any(isinstance(each, dict) for each in value.values()):
        return json.dumps(value, ensure_ascii=False)
    lines = [f"{indent} {json.dumps(key)}: {_text(each, indent + ' ')}" for key, each in value.items()]
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def save(file, value):
    file.write_text(_text(value) + "\n", encoding="utf-8")


def write_samples(file):
    """Twelve vertical holes of four samples, with two related grades and three rock types."""
    random, lines = np.random.RandomState(0), ["hole,x,y,z,Cu,Zn,rock"]
    for hole, (x, y) in enumerate(random.uniform(0, (40, 40), (12, 2))):
        for z in (1, 3, 5, 7):
            copper = np.exp(np.sin(x / 10) + random.normal(0, 0.3))
            rock = ("fresh", "mixed", "óxido")[np.digitize(z + y / 10 + random.normal(), (5.3, 7.8))]
            place = ",".join(f"{each:.1f}" for each in CORNER + (x, y, z))
            lines.append(f"H{hole},{place},{copper:.3f},{copper * random.lognormal(0, 0.3):.3f},{rock}")
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


def results(samples):
    """Each result, with the suffixes to save it under."""
    grid = Grid(CORNER, (10, 10, 4), (4, 4, 2), mask=np.arange(32) != 5)
    turned = Grid(CORNER, (10, 10, 4), (3, 4, 2), azimuth=30, mask=np.arange(24) != 5)
    simulation = tools.SGSSimulate(variable="Cu", model=MODEL, realizations=3, seed=5, cutoffs=(1.5,))
    grades = simulation.run(samples, grid)
    yield "grades", grades, "vti vts vtu csv gslib tif gpkg shp"
    yield "reblocked", tools.Reblock(cell=(20, 20, 4)).run(grades), "vti csv"
    yield (
        "points",
        simulation.run(samples, Samples(samples.coords[:6] + 1, {"density": [2.5] * 6})),
        "vtp vtu csv gslib",
    )
    yield "rocks", tools.PGSDomains(**ROCKS).run(samples, turned), "vts csv gslib tif"
    kriging = tools.Krige(variable="Cu", model="0.1 nugget + 0.5 exponential(30)")
    yield (
        "kriged",
        kriging.run(Samples(samples.coords[::4, :2], {"Cu": samples["Cu"][::4]}), Grid(CORNER[:2], 10, (4, 3))),
        "vti",
    )
    collars = Samples(samples.coords[3:12:4] + (0, 0, 1), holes=samples.holes[3:12:4], crs=CRS)
    tops = np.tile([6.0, 4, 2, 0], 3)
    assays = {"hole": samples.holes[:12], "from": tops, "to": tops + 2, "Cu": samples["Cu"][:12]}
    composites = tools.DrillHoles(length=4).run(collars, intervals=assays | {"rock": samples["rock"][:12]})
    yield "composites", composites, "vtp csv"


def write_outputs(folder):
    read = read_samples(folder / SAMPLES)
    samples, expected = Samples(read.coords, read.arrays, read.holes, crs=CRS), {}
    for name, result, suffixes in results(samples):
        expected[name] = {"files": [f"{name}.{suffix}" for suffix in suffixes.split()], **plain(result)}
        for file in expected[name]["files"]:
            write_result(result, folder / file, realizations=True)
    save(folder / "outputs.json", expected)
    scores = tools.FlowAnamorphosis(variables=("Cu", "Zn"), total=100).run(samples)
    for suffix in ("vtp", "csv"):
        write_result(scores, folder / f"scores.{suffix}", part="samples")
    # A store records its path, which must not be this machine's.
    os.chdir(folder)
    tools.PGSDomains(**ROCKS, store="rocks.zarr").run(read, Grid(CORNER, (10, 10, 4), (4, 4, 2)))


def write_paraview_state(user, folder):
    paraview = user.install_paraview(program_of(paraview_host))
    paraview.run(HOSTS / "paraview" / "released_state.py", paraview.plugin, "save", cwd=folder, display=True)


def add_qgis_parameters(user):
    """Add to those of the earlier releases."""
    qgis, file = user.install_qgis(program_of(qgis_host)), HOSTS / "qgis" / "released_parameters.json"
    command = [qgis.python, HOSTS / "qgis" / "session.py", qgis.plugin.parent]
    reply = subprocess.check_output(command, input='["describe", [], {}]\n', env=qgis.env, text=True)
    released = json.loads(file.read_text())
    for name, algorithm in json.loads(reply)["value"].items():
        kinds = released.setdefault(name.removeprefix("orecast:"), {})
        for parameter, kind in algorithm["types"].items():
            kinds[kind] = " ".join(dict.fromkeys([*kinds.get(kind, "").split(), parameter]))
    file.write_text(json.dumps(dict(sorted(released.items())), indent=1) + "\n")


if __name__ == "__main__":
    (folder := HERE / __version__).mkdir()
    save(folder / "interface.json", {part: described(part) for part in PARTS})
    write_samples(folder / SAMPLES)
    write_outputs(folder)
    with TemporaryDirectory() as scratch:
        user = User(Path(scratch, "user"), Path(scratch, "kernels"))
        write_paraview_state(user, folder)
        add_qgis_parameters(user)
