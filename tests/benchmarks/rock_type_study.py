"""Print how well PGSDomains, with no uncertainty of the model, predicts the rock types in holes that it has not seen.

Needs ORECAST_TEST_DATA. The holes are dealt into five folds, and each is left out in turn.
"""

import csv
import os
from itertools import product
from pathlib import Path

import numpy as np
from measure import row, table
from scipy.ndimage import gaussian_filter1d
from scipy.spatial import cKDTree

from orecast import Grid, Samples, read_samples, tools

DEPOSITS = {"Phosphate": ("phosphate", "LITO"), "Oil sands": ("oilsands", "Facies")}
FOLDS = 5


def split(samples, variable, fold):
    """The samples of most holes, and the logged ones of the others."""
    holes = np.unique(samples.holes)
    out = np.isin(samples.holes, np.random.RandomState(1).permutation(holes)[fold::FOLDS])
    return [
        Samples(samples.coords[rows], {variable: samples[variable][rows]}, samples.holes[rows])
        for rows in (~out, out & (names_of(samples, variable) != ""))
    ]


def names_of(samples, variable):
    return np.array([each if isinstance(each, str) else f"{each:g}".replace("nan", "") for each in samples[variable]])


def brier(probabilities, truth):
    return np.mean(np.sum((probabilities - truth) ** 2, axis=1))


def curve(heights, indicators, smoothing):
    """The vertical proportion curve by elevation, as a function."""
    totals = np.zeros((int(np.ptp(heights)) + 1, indicators.shape[1]))
    np.add.at(totals, (heights - heights.min()).astype(int), indicators)
    totals = gaussian_filter1d(totals, smoothing, axis=0) + 1e-6 * indicators.mean(axis=0)
    totals /= totals.sum(axis=1, keepdims=True)
    return lambda at: totals[np.clip(at - heights.min(), 0, len(totals) - 1).astype(int)]


def kriged(known, residuals, targets, ranges, nugget):
    """Simple kriging from 24 neighbours, with an exponential variogram."""
    known, targets = known / ranges, targets / ranges
    distances, near = cKDTree(known).query(targets, 24)
    between = np.linalg.norm(known[near][:, None] - known[near][:, :, None], axis=-1)
    matrices = (1 - nugget) * np.exp(-3 * between) + nugget * np.eye(24)
    weights = np.linalg.solve(matrices, (1 - nugget) * np.exp(-3 * distances)[..., None])
    return np.sum(weights * residuals[near], axis=1)


def logs(samples, variable, types):
    """The places of the logged samples, and a column of indicators for each type."""
    names = names_of(samples, variable)
    return samples.coords[names != ""], (names[names != "", None] == types).astype(float)


def best_curve(known, unseen, variable, types):
    """The score of the curve whose smoothing is best in hindsight, and that curve."""
    (coords, indicators), (targets, truth) = logs(known, variable, types), logs(unseen, variable, types)
    curves = [curve(coords[:, 2], indicators, smoothing) for smoothing in (2, 4, 8, 16, 32)]
    return min(((brier(each(targets[:, 2]), truth), each) for each in curves), key=lambda each: each[0])


def rivals(known, unseen, variable, types):
    """The scores of the curve and of indicator kriging of its residuals, each at its best in hindsight."""
    (coords, indicators), (targets, truth) = logs(known, variable, types), logs(unseen, variable, types)
    plain, best = best_curve(known, unseen, variable, types)
    prior, residuals, scores = best(targets[:, 2]), indicators - best(coords[:, 2]), []
    for across, ratio in product((200, 500, 1200), (4, 12, 36)):
        found = np.maximum(prior + kriged(coords, residuals, targets, (across, across, across / ratio), 0.2), 0)
        scores.append(brier(found / found.sum(axis=1, keepdims=True), truth))
    return plain, min(scores)


def ours(known, unseen, variable, types, **options):
    result = tools.PGSDomains(variable=variable, uncertainty="none", **options).run(known, Samples(unseen.coords))
    found = [result.arrays.get(f"{variable}_probability_{name}", np.zeros(len(unseen))) for name in types]
    return brier(np.transpose(found), names_of(unseen, variable)[:, None] == types)


def laterite():
    """The composites of a nickel laterite, whose 124 holes are vertical."""

    def columns(name):
        with Path(os.environ["ORECAST_TEST_DATA"], "data", "laterite", name).open(encoding="utf-8-sig") as file:
            return np.array(list(csv.reader(file, delimiter=";"))[1:], object).T

    def intervals(name, variable, kind):
        holes, tops, bases, values = columns(name)
        return {"hole": holes, "from": tops.astype(float), "to": bases.astype(float), variable: values.astype(kind)}

    holes, north, east, up = columns("collar.csv")
    collars = Samples(np.column_stack([east, north, up]).astype(float), holes=holes)
    tables = {
        "intervals": intervals("assay.csv", "NI", float),
        "rock_types": intervals("lithology.csv", "LITH", object),
    }
    return tools.DrillHoles().run(collars, **tables).targets


def deepened(samples, depth=35):
    """The laterite's holes, with those that end in bedrock going on in it, a sample each metre."""
    coords, names, holes = [samples.coords], list(samples["LITH"]), list(samples.holes)
    for hole in np.unique(samples.holes):
        rows = np.flatnonzero(samples.holes == hole)
        last = rows[np.argmin(samples.coords[rows, 2])]
        steps = np.arange(1, depth - np.ptp(samples.coords[rows, 2]) if samples["LITH"][last] == "BR" else 0)
        coords.append(samples.coords[last] - np.outer(steps, (0, 0, 1)))
        names, holes = names + ["BR"] * len(steps), holes + [hole] * len(steps)
    return Samples(np.concatenate(coords), {"LITH": np.array(names, object)}, np.array(holes, object))


def out_of_order(result, codes, layers):
    """The share of a grid's columns in which a layer lies above one that should be above it."""
    ranks = np.full(len(codes), np.nan)
    for code, name in result.categories[result.tool.variable].items():
        ranks[codes == code] = layers.index(name) if name in layers else np.nan
    down = ranks.reshape(result.targets.shape, order="F")[..., ::-1]
    return np.mean((down < np.fmax.accumulate(down, axis=2)).any(axis=2))


def compare_layers():
    samples, types, layers = laterite(), np.array(["BR", "LIM", "SAP"]), ["LIM", "SAP", "BR"]
    heads = "Columns out of order: most probable", "Realization 1", "Saprolite (m)"
    table("Laterite", *heads, "Brier score: as drilled", "Holes continued to 35 m")
    row("The holes", "0%", "", f"{samples['length'][samples['LITH'] == 'SAP'].sum() / 124:.1f}", "", "")
    for name, proportions in (("Layers, the default", "vertical"), ('`proportions="curve"`', "curve")):
        grid = Grid.around(samples, (5, 5, 2))
        result = tools.PGSDomains(variable="LITH", proportions=proportions, uncertainty="none").run(samples, grid)
        maps = result.arrays["LITH_most_probable"], result.realizations["LITH"][0]
        thickness, scores = result.arrays["LITH_probability_SAP"].mean() * 2 * grid.shape[2], []
        for tested in (samples, deepened(samples)):
            folds = [(split(samples, "LITH", fold)[0], split(tested, "LITH", fold)[1]) for fold in range(FOLDS)]
            found = [ours(*each, "LITH", types, proportions=proportions) for each in folds]
            scores.append(f"{np.average(found, weights=[len(each[1]) for each in folds]):.3f}")
        row(name, *(f"{out_of_order(result, each, layers):.0%}" for each in maps), f"{thickness:.1f}", *scores)


def deposits():
    for name, (folder, variable) in DEPOSITS.items():
        samples = read_samples(Path(os.environ["ORECAST_TEST_DATA"], "data", folder, "samples.csv"))
        yield name, samples, variable, np.array(sorted(set(names_of(samples, variable)) - {""}))
    yield "Laterite", laterite(), "LITH", np.array(["BR", "LIM", "SAP"])


if __name__ == "__main__":
    heads = "Vertical curve", "Indicator kriging of its residuals", "PGSDomains", "Folds in which it beats the curve"
    table("Deposit", *heads)
    for name, samples, variable, types in deposits():
        folds = [(*split(samples, variable, fold), variable, types) for fold in range(FOLDS)]
        scores = np.array([(*rivals(*each), ours(*each)) for each in folds])
        plain, *others = np.average(scores, axis=0, weights=[len(each[1]) for each in folds])
        wins = f"{np.sum(scores[:, 2] < scores[:, 0])} of {FOLDS}"
        row(name, f"{plain:.3f}", *(f"{each:.3f} ({each / plain - 1:+.0%})" for each in others), wins)
    compare_layers()
