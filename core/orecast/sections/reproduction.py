"""Report sections that compare a result with the declustered samples."""

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.grid import Targets
from orecast.data.realizations import Realizations
from orecast.sections.models import curve_lags, variogram_chart
from orecast.steps.findings import ModelledVariable
from orecast.transforms.normal_score import NormalScores
from orecast.transforms.quantiles import weighted_quantiles
from orecast.validation import reproduction
from orecast.validation.swaths import swaths


def sample_label(variable: ModelledVariable) -> str:
    return "Samples" if variable.declustering.cell is None else "Declustered samples"


def realizations_label(count: int) -> str:
    return "Realization 1" if count == 1 else f"Realizations 1 to {count}"


def statistics_table(variable: ModelledVariable, title: str, rows: np.ndarray) -> Table:
    """The samples' statistics beside the average of those of `rows`."""
    values, found = variable.assays.values, variable.declustering
    groups = {
        "Samples": [reproduction.statistics(values, *[variable.assays.shares] * (variable.assays.lengths is not None))]
    }
    if found.cell is not None:
        groups["Declustered samples"] = [reproduction.statistics(values, found.weights)]
    groups[title] = [reproduction.statistics(row.astype(np.float64)) for row in rows]
    names = list(groups["Samples"][0])
    columns = {head: np.mean([list(each.values()) for each in group], axis=0) for head, group in groups.items()}
    return Table(f"Statistics of {variable.assays.name}", {"": names, **columns})


def distribution_charts(
    variable: ModelledVariable, values: np.ndarray, name: str, rows: np.ndarray, shown: str
) -> list[Chart]:
    weights, data = variable.declustering.weights, sample_label(variable)
    edges, sampled, simulated = reproduction.histograms(values, weights, rows)
    bars = [Series(data, "bars", edges, sampled), Series(shown, "steps", edges, simulated.mean(axis=0))]
    levels = np.linspace(0.01, 0.99, 99)
    quantiles = weighted_quantiles(values, weights, levels)
    lines = [
        Series(shown, "ensemble", quantiles, np.quantile(rows, levels, axis=1).T),
        Series("Perfect match", "reference", quantiles[[0, -1]], quantiles[[0, -1]]),
    ]
    return [
        Chart("Histogram", f"{name} (the end bins hold the tails)", "Share (%)", bars, from_zero=True),
        Chart("Q-Q plot, P1 to P99", f"{data}, {name}", f"Targets, {name}", lines, square=True),
    ]


def reproduction_sections(
    variable: ModelledVariable,
    targets: Targets,
    realizations: Realizations,
    transform: NormalScores | None,
    stationary: bool,
) -> list[Section]:
    """Histograms and variograms. The model is drawn only if it is `stationary`, and so describes all the variation."""
    assays, model = variable.assays, variable.model
    some = reproduction.some_targets(realizations[0])
    if not len(some):
        return []
    rows = np.sort(realizations[: reproduction.SHOWN, some], axis=1)
    shown = realizations_label(len(rows))
    histogram = Section(
        "Histogram reproduction",
        "Realizations should scatter round the declustered samples. A shift to one side means that the targets cover "
        "richer or poorer ground than the weighted samples, or that the model does not suit them.",
        [
            *distribution_charts(variable, assays.values, assays.name, rows, shown),
            statistics_table(variable, f"{shown}, averaged", rows),
        ],
    )

    def in_grades(gamma: np.ndarray) -> np.ndarray:
        if transform is None:
            return gamma
        backward = transform.backward
        return reproduction.grade_variogram(1 - gamma / model.sill, lambda score: backward(score * model.sill**0.5))

    charts, sill = [], float(in_grades(np.array([model.sill]))[0]) if stationary else None
    for check in reproduction.variogram_checks(assays, variable.declustering.weights, targets, realizations, model):
        curves, lags = [Series(shown, "ensemble", check.distance, check.gamma)], curve_lags(check.samples)
        if stationary:
            expected = in_grades(model.gamma(lags[:, None] * check.samples.direction.axes[0]))
            curves.append(Series("Model", "line", lags, expected))
        charts.append(variogram_chart(check.samples, sample_label(variable), assays.name, curves, sill))
    text = "Realizations should follow the samples. Both are in the unit of the variable, and hold the trend."
    if stationary:
        text = (
            "Realizations should scatter round the model, and both should follow the samples. All are in the unit of "
            "the variable; a model of normal scores is converted to it. The dashed line is the total sill."
        )
    return [histogram, Section("Variogram reproduction", text, charts)] if charts else [histogram]


def swath_sections(
    variable: ModelledVariable, values: np.ndarray, name: str, targets: Targets, rows: Realizations, *labels: str
) -> list[Section]:
    """`rows` on the targets against `values` at the samples. Without `labels`, they are realizations."""
    charts = []
    for swath in swaths(variable.assays, values, variable.declustering.weights, targets, rows):
        lines = [Series(label, "line", swath.centres, row) for label, row in zip(labels, swath.model, strict=False)]
        lines = lines or [Series(realizations_label(len(swath.model)), "ensemble", swath.centres, swath.model)]
        held = np.isfinite(swath.samples)
        data = Series(sample_label(variable), "points", swath.centres[held], swath.samples[held])
        charts.append(Chart(f"By {swath.axis.lower()}", swath.axis, f"Mean {name}", [*lines, data]))
    text = (
        "Means in slices across the deposit. The model should follow the samples' rises and falls. They part where "
        "a slice's targets reach well beyond its samples."
    )
    return [Section("Swath plots", text, charts)] if charts else []
