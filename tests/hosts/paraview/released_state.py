"""Runs inside pvpython, in a release's folder: saves a pipeline as a state, or loads it and checks its numbers."""

import json
import sys
from pathlib import Path

import numpy as np
from panel import load, output, values
from paraview import simple

MODEL = "0.1 nugget + 0.9 spherical(40, 30, 8; 30)"
SHOWN = {"grades": "Cu_mean", "direct": "Cu_mean", "reblocked": "Cu_mean", "tonnes": "metal_p50"}


def build():
    samples = simple.OrecastSamplesReader(registrationName="samples", FileName="synthetic_samples.csv")
    blocks = simple.BlockModel(samples, registrationName="blocks", Cell="10 10 4")
    settings = {"Targets": blocks, "Variable": "Cu", "Model": MODEL, "Realizations": 3, "Seed": 5}
    grades = simple.SGSSimulate(samples, registrationName="grades", Decluster=0, **settings)
    soft = simple.OrecastModelReader(registrationName="soft", FileName="grades.csv")
    collocated = {"Soft": soft, "SoftUse": "collocated", "SoftVariable": "Cu_mean", "Correlation": "0.7"}
    simple.DSSLocalPDF(samples, registrationName="direct", **settings, **collocated)
    reblocked = simple.Reblock(grades, registrationName="reblocked", Cell="20 20 4")
    simple.GradeTonnage(reblocked, registrationName="tonnes", Cutoffs="0 1", Density="2.5")


def outcome():
    return {name: values(output(simple.FindSource(name)), array).tolist() for name, array in SHOWN.items()}


load(sys.argv[1])
if sys.argv[2] == "save":
    build()
    Path("state.json").write_text(json.dumps(outcome()) + "\n")
    simple.SaveState("state.pvsm")
else:
    simple.LoadState("state.pvsm")
    found = outcome()
    for name, expected in json.loads(Path("state.json").read_text()).items():
        np.testing.assert_allclose(found[name], expected, rtol=1e-3, err_msg=name)
