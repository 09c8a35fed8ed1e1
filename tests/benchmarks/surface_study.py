"""How often P10 to P90 holds a synthetic seam's volume, and the errors of surfaces at holes left out of real deposits.

python tests/benchmarks/surface_study.py seams [COUNT]
python tests/benchmarks/surface_study.py deposits     (needs ORECAST_TEST_DATA)
"""

import os
import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))
from orecast import read_samples, read_table, tools
from seams import KINDS, volume_trial


def seams(count=50):
    print("Seams | Inside P10 to P90 | Below | Above | P50 against the truth | Half the range")
    for kind in KINDS:
        truth, low, middle, high = np.array([volume_trial(kind, seed) for seed in range(int(count))]).T
        below, above = np.mean(truth < low), np.mean(truth > high)
        bias, width = middle.sum() / truth.sum() - 1, np.mean((high - low) / 2 / middle)
        print(f"{kind} | {1 - below - above:.0%} | {below:.0%} | {above:.0%} | {bias:+.1%} | {width:.1%}", flush=True)


def composites(folder, collars, intervals, surveys, rocks=None, **settings):
    folder = Path(os.environ["ORECAST_TEST_DATA"], "data", folder)
    files = {"intervals": intervals, "surveys": surveys, "rock_types": rocks}
    tables = {name: read_table(folder / file) for name, file in files.items() if file}
    return tools.DrillHoles(**settings).run(read_samples(folder / collars), **tables).targets


def deposits():
    laterite = composites("laterite", "collar.csv", "assay.csv", "survey.csv", "lithology.csv")
    copper = composites("copper_cobalt", "Collar-1.csv", "Assay-1.csv", "Survey12.csv", "Geology-1.csv")
    babbitt = composites(
        "babbitt", *(f"{each}_BABBITT.csv" for each in ("collar", "assay", "survey")), unassayed="zero"
    )
    babbitt = tools.GradeDomain(variable="CU", cutoff=0.2, min_thickness=50, max_waste=100).run(babbitt)
    print("Unit | Surface | Holes | Mean error | RMS error | Of a plane | Warnings")
    for name, samples, variable, unit in (
        ("Laterite", laterite, "LITH", "LIM"),
        ("Laterite", laterite, "LITH", "SAP"),
        ("Copper and cobalt", copper, "ModelStratigraphy", "RSC"),
        ("Babbitt", babbitt, "CU_domain", "mineralised"),
    ):
        result = tools.UnitSurfaces(variable=variable, unit=unit).run(samples)
        codes = " ".join(note.code for note in result.warnings if note.code.startswith("unit-"))
        for surface, holes, *errors in zip(*result.tables["errors"].values(), strict=True):
            print(f"{name}, {unit}", surface, int(holes), *(f"{each:.1f}" for each in errors), codes, sep=" | ")
    for name, samples in (("Laterite", laterite), ("Copper and cobalt", copper), ("Babbitt", babbitt)):
        notes = tools.GroundSurface().run(samples).notes
        print(name, *(note for note in notes if note.code.startswith(("surface-", "ground-spikes"))))


if __name__ == "__main__":
    {"seams": seams, "deposits": deposits}[sys.argv[1]](*sys.argv[2:])
