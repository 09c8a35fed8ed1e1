"""Report sections that set a result against the declustered samples. Import this where it is used."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.grid import Targets
from orecast.simulation.driver import Request, simulate
from orecast.simulation.plan import Method, OneVariable
from orecast.simulation.summaries import GradeSummaries
from orecast.tools._charts import curve_lags, variogram_chart
from orecast.tools._trend import Split
from orecast.tools._variable import Workings
from orecast.transforms.normal_score import NormalScores
from orecast.transforms.quantiles import weighted_quantiles
from orecast.trend.tails import Tails
from orecast.validation import reproduction
from orecast.validation.swaths import swaths

# The realizations that are drawn again to show the steps of a run under a trend.
_STAGED = 3


def _sample_label(workings: Workings) -> str:
    return "Samples" if workings.declustering.cell is None else "Declustered samples"


def _first(count: int) -> str:
    return "Realization 1" if count == 1 else f"Realizations 1 to {count}"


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


def _distribution_charts(
    workings: Workings, values: np.ndarray, name: str, rows: np.ndarray, shown: str
) -> list[Chart]:
    weights, data = workings.declustering.weights, _sample_label(workings)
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
    workings: Workings, targets: Targets, realizations: np.ndarray, transform: NormalScores | None, stationary: bool
) -> list[Section]:
    """Histograms and variograms. The model is drawn only if it is `stationary`, and so describes all the variation."""
    assays, model = workings.assays, workings.model
    some = reproduction.some_targets(realizations[0])
    if not len(some):
        return []
    rows = np.sort(realizations[: reproduction.SHOWN, some], axis=1)
    shown = _first(len(rows))
    histogram = Section(
        "Histogram reproduction",
        "Realizations should scatter round the declustered samples. A shift to one side means that the targets cover "
        "richer or poorer ground than the weighted samples, or that the model does not suit them.",
        [
            *_distribution_charts(workings, assays.values, assays.name, rows, shown),
            statistics_table(workings, f"{shown}, averaged", rows),
        ],
    )

    def in_grades(gamma: np.ndarray) -> np.ndarray:
        if transform is None:
            return gamma
        backward = transform.backward
        return reproduction.grade_variogram(1 - gamma / model.sill, lambda score: backward(score * model.sill**0.5))

    charts, sill = [], float(in_grades(np.array([model.sill]))[0]) if stationary else None
    for check in reproduction.variogram_checks(assays, workings.declustering.weights, targets, realizations, model):
        curves, lags = [Series(shown, "ensemble", check.distance, check.gamma)], curve_lags(check.samples)
        if stationary:
            expected = in_grades(model.gamma(lags[:, None] * check.samples.direction.axes[0]))
            curves.append(Series("Model", "line", lags, expected))
        charts.append(variogram_chart(check.samples, _sample_label(workings), assays.name, curves, sill))
    text = "Realizations should follow the samples. Both are in the unit of the variable, and hold the trend."
    if stationary:
        text = (
            "Realizations should scatter round the model, and both should follow the samples. All are in the unit of "
            "the variable; a model of normal scores is converted to it. The dashed line is the total sill."
        )
    return [histogram, Section("Variogram reproduction", text, charts)] if charts else [histogram]


def swath_sections(
    workings: Workings, values: np.ndarray, name: str, targets: Targets, rows: np.ndarray, label: str = ""
) -> list[Section]:
    """`rows` on the targets against `values` at the samples. Without a `label`, they are realizations."""
    charts = []
    for swath in swaths(workings.assays, values, workings.declustering.weights, targets, rows):
        model = Series(_first(len(swath.model)), "ensemble", swath.centres, swath.model)
        if label:
            model = Series(label, "line", swath.centres, swath.model[0])
        held = np.isfinite(swath.samples)
        data = Series(_sample_label(workings), "points", swath.centres[held], swath.samples[held])
        charts.append(Chart(f"By {swath.axis.lower()}", swath.axis, f"Mean {name}", [model, data]))
    text = (
        "Means in slices across the deposit. The model should follow the samples' rises and falls. They part where "
        "a slice's targets reach well beyond its samples."
    )
    return [Section("Swath plots", text, charts)] if charts else []


def stage_sections(split: Split, tails: Tails, method: Method, request: Request) -> list[Section]:
    """The validation pairs of Wambeke and Benndorf (2016) other than the grades: each step, at samples and targets."""
    workings, sites, count = split.workings, method.sites, min(request.realizations, _STAGED)
    if not len(sites.free):
        return []
    # The run kept only the grades. The seed gives the same draws again.
    plan = OneVariable("scores", method, None, tails.scores)
    drawn = simulate(plan, Request(count, request.seed), GradeSummaries(), Job())[0]["scores"]
    filled, trend = np.flatnonzero(np.isfinite(drawn[0])), np.full((1, sites.count), np.nan, np.float32)
    trend[0, filled] = split.surface.at(sites.local(filled))
    residuals = np.array(drawn.T, order="C")
    tails.to_residuals(residuals, np.nan_to_num(trend[0]))
    residuals = residuals.T
    stages = {
        "Scores" if workings.scores else "Values": (workings.modelled, residuals + trend),
        "Trend": (split.surface.at_samples, trend),
        "Residuals": (split.residuals, residuals),
        "Corrected residuals": (tails.deviation * tails.scores, tails.deviation * drawn),
    }
    sampled, simulated = zip(*stages.values(), strict=True)
    together, weights = replace(workings.assays, values=np.column_stack(sampled)), workings.declustering.weights
    checks = reproduction.variogram_checks(together, weights, sites.targets, np.concatenate(simulated), workings.model)
    some, start, sections, moments = reproduction.some_targets(drawn[0]), 0, [], []
    for column, (name, (values, rows)) in enumerate(stages.items()):
        shown = "Targets" if name == "Trend" else _first(count)
        charts = _distribution_charts(workings, values, name, rows[:, some], shown)
        for check in checks[:1]:
            curve = Series(shown, "ensemble", check.distance, check.gamma[start : start + len(rows)])
            found = replace(check.samples, gamma=check.samples.gamma[:, [column]])
            charts.append(variogram_chart(found, _sample_label(workings), name.lower(), [curve], None))
        start += len(rows)
        sections.append(Section(f"Pair {column + 2}: {name.lower()}", "", charts))
        at_samples, at_targets = reproduction.statistics(values, weights), rows[:, some].astype(np.float64)
        deviation = at_samples["Standard deviation"]
        moments.append((name, at_samples["Mean"], at_targets.mean(), deviation**2, at_targets.var(axis=1).mean()))
    heads = ("Step", "Mean at samples", "Mean at targets", "Variance at samples", "Variance at targets")
    text = (
        "Each step of the run, at the declustered samples and at the targets. Pair 1 is the grades, above. If these "
        "do not match, the pair that differs shows which step is at fault. The trend is fitted to the samples, so "
        "residuals may vary a little more at the targets."
    )
    table = Table("Means and variances", dict(zip(heads, zip(*moments, strict=True), strict=True)))
    return [Section("The five validation pairs", text, [table]), *sections]
