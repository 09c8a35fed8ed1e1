"""Report sections that several tools share. Import this where it is used: it loads the numerics."""

from collections.abc import Callable, Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.spatial.ellipsoid import rounded
from orecast.spatial.grid import Targets
from orecast.tools._sections import Chart, Section, Series, Table
from orecast.tools._variable import Workings
from orecast.validation import reproduction
from orecast.variogram.directions import principal_directions
from orecast.variogram.experimental import Experimental, experimental_variograms
from orecast.variogram.model import Model


def _variogram_chart(found: Experimental, label: str, name: str, curves: list[Series], sill: float) -> Chart:
    ends = np.array([0.0, found.direction.bounds[-1]])
    series = [*curves, Series(f"Total sill {rounded(sill, 4):,g}", "reference", ends, np.array([sill, sill]))]
    series.append(Series(label, "points", found.distance, found.gamma[:, 0], found.pairs))
    title = found.direction.name
    return Chart(title[:1].upper() + title[1:], "Distance", f"Variogram of {name}", series, from_zero=True)


def _lags(found: Experimental) -> np.ndarray:
    return np.linspace(1e-6, 1, 200) * found.direction.bounds[-1]


def model_section(workings: Workings, variograms: Sequence[Experimental] | None = None) -> Section:
    """The model against the samples' variograms; by default, along its own axes."""
    assays, model = workings.assays, workings.model
    if variograms is None:
        directions = principal_directions(assays, model)
        variograms = experimental_variograms(assays.coords, workings.modelled, directions, Job(), budget=2e7)
    charts, name = [], "the normal scores" if workings.scores else assays.name
    for found in variograms:
        lags, axis = _lags(found), found.direction.axis_for(model)
        curves = [] if axis is None else [Series("Model", "line", lags, model.gamma(lags[:, None] * axis))]
        charts.append(_variogram_chart(found, "Samples", name, curves, model.sill))
    text = (
        "The model should follow the samples at short distances, which matter most. Larger dots rest on more pairs. "
        "The dashed line is the total sill: the nugget plus each structure's own share."
    )
    return Section("Variogram model", text, [*charts, _structure_table(model)])


def _structure_table(model: Model) -> Table:
    rows: list[tuple[object, ...]] = [("nugget", model.nugget, f"{model.nugget / model.sill:.0%}", "", "")]
    for each in model.structures:
        ranges, _, angles = str(each.ellipsoid).partition("; ")
        rows.append((each.shape, each.sill, f"{each.sill / model.sill:.0%}", ranges, angles or "0"))
    rows.append(("total sill", model.sill, "100%", "", ""))
    heads = ("Part", "Own sill", "Share of the total sill", "Ranges (major first)", "Azimuth, dip, third angle")
    return Table("Parts of the model", dict(zip(heads, zip(*rows, strict=True), strict=True)))


def declustering_sections(workings: Workings) -> list[Section]:
    found, values = workings.declustering, workings.assays.values
    if found.cell is None or found.scanned_cells is None or found.scanned_means is None:
        return []
    series = [
        Series("Declustered mean", "line", found.scanned_cells, found.scanned_means),
        Series("Plain mean", "reference", found.scanned_cells[[0, -1]], np.full(2, values.mean())),
        Series("Cell chosen", "points", np.array(found.cell[:1]), np.array([found.mean(values)])),
    ]
    text = (
        "Samples in densely drilled ground share one cell's weight. The scan stops a little above the spacing of the "
        "sparsely drilled ground, and takes the cell that moves the mean most."
    )
    return [
        Section(
            "Declustering", text, [Chart("Scan of cell sizes", "Cell width", f"Mean {workings.assays.name}", series)]
        )
    ]


def statistics_table(workings: Workings, title: str, rows: np.ndarray) -> Table:
    """The samples' statistics beside the average of those of `rows`."""
    values, found = workings.assays.values, workings.declustering
    groups = {"Samples": [reproduction.statistics(values)]}
    if found.cell is not None:
        groups["Declustered samples"] = [reproduction.statistics(values, found.weights)]
    groups[title] = [reproduction.statistics(row.astype(np.float64)) for row in rows]
    names = list(groups["Samples"][0])
    columns = {head: np.mean([list(each.values()) for each in group], axis=0) for head, group in groups.items()}
    return Table(f"Statistics of {workings.assays.name}", {"": names, **columns})


def reproduction_sections(
    workings: Workings, targets: Targets, realizations: np.ndarray, backward: Callable[[np.ndarray], np.ndarray] | None
) -> list[Section]:
    """Realizations against the declustered samples. `backward` takes normal scores to grades, if they were used."""
    assays, weights, model = workings.assays, workings.declustering.weights, workings.model
    some = reproduction.some_targets(realizations[0])
    if not len(some):
        return []
    rows = np.sort(realizations[: reproduction.SHOWN].T[some].T, axis=1)
    data = "Samples" if workings.declustering.cell is None else "Declustered samples"
    shown = "Realization" if len(rows) == 1 else f"Realizations 1 to {len(rows)}"

    edges, sampled, simulated = reproduction.histograms(assays, weights, rows)
    bars = [Series(data, "bars", edges, sampled), Series(f"{shown}, averaged", "steps", edges, simulated.mean(axis=0))]
    levels = np.linspace(0.01, 0.99, 99)
    quantiles = reproduction.weighted_quantiles(assays.values, weights, levels)
    lines = [
        Series(shown, "ensemble", quantiles, np.quantile(rows, levels, axis=1).T),
        Series("Perfect match", "reference", quantiles[[0, -1]], quantiles[[0, -1]]),
    ]
    histogram = Section(
        "Histogram reproduction",
        "Realizations should scatter round the declustered samples. A shift to one side means that the targets cover "
        "richer or poorer ground than the weighted samples, or that the model does not suit them.",
        [
            Chart("Histogram", f"{assays.name} (the end bins hold the tails)", "Share (%)", bars, from_zero=True),
            Chart("Q-Q plot, P1 to P99", f"{data}, {assays.name}", f"Realizations, {assays.name}", lines, square=True),
            statistics_table(workings, f"{shown}, averaged", rows),
        ],
    )

    def in_grades(gamma: np.ndarray) -> np.ndarray:
        if backward is None:
            return gamma
        return reproduction.grade_variogram(1 - gamma / model.sill, lambda score: backward(score * model.sill**0.5))

    charts, sill = [], float(in_grades(np.array([model.sill]))[0])
    for check in reproduction.variogram_checks(assays, weights, targets, realizations, model):
        lags = _lags(check.samples)
        expected = in_grades(model.gamma(lags[:, None] * check.samples.direction.axes[0]))
        curves = [Series(shown, "ensemble", check.distance, check.gamma), Series("Model", "line", lags, expected)]
        charts.append(_variogram_chart(check.samples, data, assays.name, curves, sill))
    text = (
        "Realizations should scatter round the model, and both should follow the samples. All are in the unit of the "
        "variable; a model of normal scores is converted to it. The dashed line is the total sill."
    )
    return [histogram, Section("Variogram reproduction", text, charts)] if charts else [histogram]
