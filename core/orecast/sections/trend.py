"""Report sections on the error curves, and on each step of a simulation under a trend."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.sections.models import residual_model_section, variogram_chart
from orecast.sections.reproduction import distribution_charts, realizations_label, sample_label
from orecast.simulation.driver import Request, simulate
from orecast.simulation.plan import Method, OneVariable
from orecast.simulation.summaries import GradeSummaries
from orecast.steps.trend import TrendSplit
from orecast.trend.error_curves import ErrorCurves
from orecast.trend.hints import hints
from orecast.trend.tails import TailCorrection
from orecast.validation import reproduction
from orecast.variogram.model import Model

# The realizations that are drawn again to show the steps of a run under a trend.
_STAGED = 3


def trend_sections(split: TrendSplit) -> list[Section]:
    curves = [] if split.curves is None else [error_curve_section(split.curves, split.variable.model)]
    return [*curves, residual_model_section(split.variable)]


def error_curve_section(curves: ErrorCurves, model: Model) -> Section:
    series = [
        Series("Theoretical (model)", "line", curves.radius, curves.theoretical),
        Series("Empirical (samples)", "points", curves.radius, curves.empirical),
    ]
    title = f"Largest deviation {curves.largest_deviation:.3g}, summed {curves.summed_deviation:.3g}"
    chart = Chart(title, "Radius of the shell, along its major axis", "Root mean square signal", series, from_zero=True)
    advice = hints(curves, model)
    text = (
        "The signal is universal kriging less the local trend, from the samples in one shell round a node. The "
        "empirical curve is its size over many nodes, and the theoretical curve is the size that the model expects. "
        f"With a good model they match; here they differ by {curves.relative_deviation:.0%}. Where both reach zero, "
        f"samples say nothing more of the residual; that gives the search ellipsoid, ({curves.search})."
    )
    table = Table(
        "Hints for adjusting the model", {"Part": list(advice), "The theoretical curve": list(advice.values())}
    )
    return Section("Error curves", text, [chart, table])


def stage_sections(split: TrendSplit, tails: TailCorrection, method: Method, request: Request) -> list[Section]:
    """The validation pairs of Wambeke and Benndorf (2016) other than the grades: each step, at samples and targets."""
    variable, sites, count = split.variable, method.sites, min(request.realizations, _STAGED)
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
        "Scores" if variable.scores else "Values": (variable.values, residuals + trend),
        "Trend": (split.surface.at_samples, trend),
        "Residuals": (split.residuals, residuals),
        "Corrected residuals": (tails.deviation * tails.scores, tails.deviation * drawn),
    }
    sampled, simulated = zip(*stages.values(), strict=True)
    together, weights = replace(variable.assays, values=np.column_stack(sampled)), variable.declustering.weights
    checks = reproduction.variogram_checks(together, weights, sites.targets, np.concatenate(simulated), variable.model)
    some, start, sections, moments = reproduction.some_targets(drawn[0]), 0, [], []
    for column, (name, (values, rows)) in enumerate(stages.items()):
        shown = "Targets" if name == "Trend" else realizations_label(count)
        charts = distribution_charts(variable, values, name, rows[:, some], shown)
        for check in checks[:1]:
            curve = Series(shown, "ensemble", check.distance, check.gamma[start : start + len(rows)])
            found = replace(check.samples, gamma=check.samples.gamma[:, [column]])
            charts.append(variogram_chart(found, sample_label(variable), name.lower(), [curve], None))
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
