"""Run stores whose models were fitted to synthetic samples of unequal length.

Run as a script with a release of Orecast installed, it writes that release's archive beside this file. The archive has
the samples, each store with two realizations, and the five realizations that the release itself gives.
"""

import os
import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from orecast import Grid, __version__, read_samples, tools

RUNS = {
    "sequential": (tools.SGSSimulate, {"variable": "Cu"}),
    "bands": (tools.SGSSimulate, {"variable": "Cu", "engine": "turning-bands"}),
    "trend": (tools.SGSSimulate, {"variable": "Cu", "trend": True}),
    "direct": (tools.DSSLocalPDF, {"variable": "Cu"}),
    "soft": (tools.DSSLocalPDF, {"variable": "Cu", "soft_flag": "blast", "soft_use": "collocated", "correlation": 0.5}),
    "parts": (tools.CompositionSimulate, {"variables": ("Cu", "Zn"), "total": 100, "anamorphosis": "gaussian"}),
    "domains": (tools.SGSSimulate, {"variable": "Cu", "domain": "rock"}),
    "rocks": (tools.PGSDomains, {"variable": "rock"}),
}


def write_samples(file):
    """Twenty vertical holes through two layers."""
    random, lines = np.random.RandomState(0), ["hole,x,y,z,length,Cu,Zn,rock,blast"]
    for hole, (x, y) in enumerate(random.uniform(0, 60, (20, 2))):
        lengths = random.choice([0.5, 1.0, 2.0], 8)
        for length, z in zip(lengths, 10 - np.cumsum(lengths) + lengths / 2, strict=True):
            copper = np.exp(np.sin(x / 12) + np.cos(z / 2) / 2 + random.normal(0, 0.3))
            zinc, rock = copper * np.exp(np.sin(y / 9) + random.normal(0, 0.2)), "oxide" if z > 4 + y / 20 else "fresh"
            lines.append(f"H{hole},{x:.1f},{y:.1f},{z:.2f},{length},{copper:.3f},{zinc:.3f},{rock},{hole % 2}")
    file.write_text("\n".join(lines) + "\n", encoding="utf-8")


if __name__ == "__main__":
    archive = Path(__file__).resolve().with_name(f"fitted_stores_{__version__}")
    with TemporaryDirectory() as folder:
        os.chdir(folder)  # a store records its path
        write_samples(Path("synthetic_samples.csv"))
        given = read_samples("synthetic_samples.csv"), Grid((0, 0, 0), (10, 10, 2.5), (6, 6, 4))
        for name, (tool, settings) in RUNS.items():
            tool(**settings, realizations=2, store=f"{name}.zarr").run(*given)
            np.savez(name, **tool(**settings, realizations=5).run(*given).realizations)
        shutil.make_archive(str(archive), "zip", folder)
        os.chdir(archive.parent)
