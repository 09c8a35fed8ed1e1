"""Print what unfolding gains on real deposits, with holes left out of both the kriging and the surfaces.

The tables are in data/ under ORECAST_TEST_DATA. Errors are root mean squares, in standard deviations of the grades.
"""

import os
from pathlib import Path

import numpy as np
from measure import row, table

from orecast import Samples, read_samples, read_table, tools

FOLDS = 4


def drilled(name, files, **settings):
    collars, *others = (Path(os.environ["ORECAST_TEST_DATA"], "data", name, each) for each in files.split())
    tables = dict(zip(("intervals", "surveys", "rock_types"), map(read_table, others), strict=False))
    return tools.DrillHoles(**settings).run(read_samples(collars), **tables).targets


def unit_walls(samples, column, unit):
    made = tools.UnitSurfaces(variable=column, unit=unit).run(samples).surfaces
    return {"footwall": made["base"], "hanging_wall": made["top"]}


def ground(samples, *_):
    return {"hanging_wall": tools.GroundSurface().run(samples).surfaces["ground"]}


def deposits():
    """Each one's name, composites, grade, column of units and unit, and what makes its walls."""
    laterite = drilled("laterite", "collar.csv assay.csv survey.csv lithology.csv")
    # One assay of 184% nickel is a slip.
    laterite = laterite._rows(~(laterite["NI"] > 10))
    yield "Laterite, Ni", laterite, "NI", "LITH", "SAP", unit_walls
    yield "Laterite, Ni, from the ground", laterite, "NI", "LITH", "LIM", ground
    copper = drilled("copper_cobalt", "Collar-1.csv Assay-1.csv Survey12.csv Geology-1.csv", length=2)
    yield "Copper and cobalt, Cu", copper, "TCu", "ModelStratigraphy", "RSC", unit_walls
    babbitt = drilled("babbitt", "collar_BABBITT.csv assay_BABBITT.csv survey_BABBITT.csv", length=20)
    marked = tools.GradeDomain(variable="CU", cutoff=0.2, min_thickness=50, max_waste=100).run(babbitt)
    yield "Babbitt, Cu", marked.targets, "CU", "CU_domain", "mineralised", unit_walls


def study(samples, grade, column, unit, make_walls):
    """For all samples and for the unit's own: the holes, both errors, and the gain with its standard error."""
    holes = np.unique(samples.holes, return_inverse=True)[1]
    folds = (np.random.RandomState(0).permutation(holes.max() + 1) % FOLDS)[holes]
    assayed, tool = np.isfinite(samples[grade]), tools.Krige(variable=grade, diagnostics=False)
    scopes = {"all": assayed, f"in {unit}": assayed & (samples[column] == unit)}
    misses = {name: np.zeros((2, len(samples))) for name in scopes}
    for fold in range(FOLDS):
        made = make_walls(samples._rows(folds != fold), column, unit)
        for name, rows in scopes.items():
            known, tested = samples._rows(rows & (folds != fold)), rows & (folds == fold)
            for place, walls in enumerate(({}, made)):
                estimate = tool.run(known, Samples(samples.coords[tested]), **walls).arrays[f"{grade}_estimate"]
                misses[name][place, tested] = estimate - samples[grade][tested]
    for name, rows in scopes.items():
        by_hole = np.array([np.bincount(holes, each**2)[np.unique(holes[rows])] for each in misses[name]])
        errors = np.sqrt(by_hole.sum(axis=1) / rows.sum()) / samples[grade][rows].std()
        again = by_hole[:, np.random.RandomState(0).randint(by_hole.shape[1], size=(500, by_hole.shape[1]))].sum(axis=2)
        gain = f"{1 - errors[1] / errors[0]:+.1%} ± {np.sqrt(again[1] / again[0]).std():.1%}"
        yield name, str(by_hole.shape[1]), *(f"{each:.3f}" for each in errors), gain


if __name__ == "__main__":
    table("Deposit", "Samples", "Holes", "Not unfolded", "Unfolded", "Gain")
    for title, *deposit in deposits():
        for cells in study(*deposit):
            row(title, *cells)
