"""Print what soft boundaries gain in holes that are left out. The real deposits need ORECAST_TEST_DATA.

The holes are dealt into four folds. Each fold's proposal and models are made without it, and the rock types of its
samples are known.
"""

import os
from pathlib import Path

import numpy as np
from measure import row, table

from orecast import Samples, read_samples, read_table, tools

FOLDS = 4


def layered(sharp, seed=0, holes=100):
    """Vertical holes through a dipping contact. The grade rises by 2 across it, at once or over some 20 m."""
    random = np.random.default_rng(seed)
    collars, depths = random.uniform(0, 150, (holes, 2)), np.arange(1, 40, 2.0)
    coords = np.column_stack([collars.repeat(len(depths), axis=0), -np.tile(depths, holes)])
    side = -coords[:, 2] - 12 - 0.1 * coords[:, 0]
    waves, phases = random.normal(size=(3, 200)) / [[20], [20], [8]], random.uniform(0, 2 * np.pi, 200)
    field = 0.1 * np.cos(coords @ waves + phases).sum(axis=1) + random.normal(0, 0.5, len(coords))
    grade = 6 + (np.sign(side) if sharp else np.tanh(side / 10)) + field
    return Samples(coords, {"Cu": grade, "rock": np.where(side > 0, "lower", "upper")}, np.arange(holes).repeat(20))


def bench(sharp, seed=0, holes=1500):
    """Blast holes across winding bands of two types, 60 m wide. The grade rises by 2, at once or over some 40 m."""
    random = np.random.default_rng(seed)
    coords = random.uniform(0, 400, (holes, 2))
    side = 19 * np.sin((coords[:, 0] + 20 * np.sin(coords[:, 1] / 25)) / 19)
    waves, phases = random.normal(size=(2, 200)) / 12, random.uniform(0, 2 * np.pi, 200)
    field = 0.1 * np.cos(coords @ waves + phases).sum(axis=1) + random.normal(0, 0.3, holes)
    grade = 6 + (np.sign(side) if sharp else side / 19) + field
    return Samples(coords, {"Cu": grade, "rock": np.where(side > 0, "rich", "poor")}, np.arange(holes))


def composites(deposit, collars, surveys, assays, logs, **settings):
    folder = Path(os.environ["ORECAST_TEST_DATA"], "data", deposit)
    files = {"surveys": surveys, "intervals": assays, "rock_types": logs}
    tables = {name: read_table(folder / file) for name, file in files.items()}
    return tools.DrillHoles(**settings).run(read_samples(folder / collars), **tables).targets


def laterite():
    # One assay reads 184% nickel, and the next 4.61%.
    files = "collar.csv", "survey.csv", "assay.csv", "lithology.csv"
    return composites("laterite", *files, length=1, caps="NI=4.61", rock_column="LITH")


def copper_cobalt():
    files = "Collar-1.csv", "Survey12.csv", "Assay-1.csv", "Geology-1.csv"
    return composites("copper_cobalt", *files, length=2, rock_column="ModelStratigraphy")


def compare(title, samples, variable, domain, everywhere):
    """Kriging's squared errors with the proposal, and with one distance for all contacts, against hard boundaries."""
    usable = np.isfinite(samples[variable]) & (samples[domain] != "")
    holes = np.unique(samples.holes, return_inverse=True)[1]
    folds = np.random.RandomState(1).permutation(holes.max() + 1)[holes] % FOLDS
    errors, proposals = np.full((3, len(samples)), np.nan), []
    for fold in range(FOLDS):
        kept, out = folds != fold, (folds == fold) & usable
        known = Samples(samples.coords[kept], {name: each[kept] for name, each in samples.arrays.items()}, holes[kept])
        targets = Samples(samples.coords[out], {domain: samples[domain][out]})
        analysis = tools.ContactAnalysis(variables=[variable], domain=domain, pairs=50).run(known)
        proposals.append(analysis.choices["Soft boundaries"])
        for own, text in zip(errors, ("", proposals[-1], everywhere), strict=True):
            tool = tools.Krige(variable=variable, domain=domain, soft_boundaries=text, diagnostics=False)
            own[out] = tool.run(known, targets).arrays[f"{variable}_estimate"] - samples[variable][out]
    scored = np.isfinite(errors).all(axis=0)
    by_hole = np.array([np.bincount(holes[scored], each[scored] ** 2) for each in errors])
    drawn = by_hole[:, np.random.RandomState(0).randint(by_hole.shape[1], size=(1000, by_hole.shape[1]))].sum(axis=2)
    cells = []
    for place in (1, 2):
        low, high = np.quantile(np.sqrt(drawn[place] / drawn[0]) - 1, (0.05, 0.95))
        cells.append(f"{np.sqrt(by_hole[place].sum() / by_hole[0].sum()) - 1:+.1%} ({low:+.1%} to {high:+.1%})")
    soft = [each for each in proposals[0].split(", ") if not each.endswith("=0")]
    shown = ", ".join(soft) if len(soft) < 5 else f"{len(soft)} entries above 0"
    row(title, f"{np.sqrt(by_hole[0].sum() / scored.sum()):.3g}", *cells, everywhere, shown or "All hard")


if __name__ == "__main__":
    heads = (
        "Error, hard",
        "Change with the proposal",
        "Change with one distance",
        "That distance",
        "First fold's proposal",
    )
    table("Deposit", *heads)
    for name, deposit, distance in (("bench", bench, "10"), ("layers", layered, "6")):
        for contact in ("gradual", "sharp"):
            compare(f"Synthetic {name}, {contact}", deposit(contact == "sharp"), "Cu", "rock", distance)
    if "ORECAST_TEST_DATA" in os.environ:
        compare("Laterite, Ni", laterite(), "NI", "LITH", "3")
        compare("Copper and cobalt, Cu", copper_cobalt(), "TCu", "ModelStratigraphy", "6")
