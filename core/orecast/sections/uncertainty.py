"""The report section on the uncertainty of the model."""

from collections.abc import Mapping

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.models import axis_variograms, curve_lags
from orecast.settings.simulation import SOURCES, UNCERTAINTY
from orecast.steps.findings import Findings
from orecast.transforms.quantiles import weighted_quantiles

_HISTOGRAMS = 30


def uncertainty_text(result: Result) -> str:
    """Sentences on what the realizations behind a result vary in, and on what they leave out."""
    if UNCERTAINTY not in result.choices:
        return "The range takes the samples, their histogram and the variogram as exact."
    said = (result.choices[topic] for topic in (UNCERTAINTY, SOURCES) if topic in result.choices)
    return " ".join(f"{text[0].upper()}{text[1:]}." for text in said)


def uncertainty_section(found: Mapping[str, Findings], shares: Mapping[str, float], result: Result) -> Section:
    """`found` has the findings to draw, by the name of their domain, which is empty without domains."""
    items: list[Chart | Table] = []
    for domain, each in found.items():
        where = f" in {domain}" * bool(domain)
        items += [*_variograms(each, where), *_histograms(each, where, result.tool.seed)]
    if shares:
        sources = [f"{name[0].upper()}{name[1:]}" for name in shares]
        columns: dict[str, list] = {
            "Source": sources,
            "Share of the variance (%)": [round(100 * each) for each in shares.values()],
        }
        items.append(Table("Sources of the range of metal", columns))
    rough = " The shares are rough, as they come from these realizations alone." * bool(shares)
    return Section("Uncertainty of the model", uncertainty_text(result) + rough, items)


def _variograms(found: Findings, where: str) -> list[Chart]:
    if found.fan is None or len(found.fan.models) < 2:
        return []
    variable, models, charts = found.variables[0], found.fan.models, []
    for seen in axis_variograms(variable, 5e6):
        direction, lags = seen.direction, curve_lags(seen)
        curves = np.array([each.gamma(lags[:, None] * direction.axes[0]) / each.sill for each in models])
        middle = variable.model.gamma(lags[:, None] * direction.axes[0]) / variable.model.sill
        series = [
            Series(f"The {len(models)} models used", "ensemble", lags, curves),
            Series("The central model", "line", lags, middle),
            Series("Samples", "points", seen.distance, seen.gamma[:, 0] / variable.model.sill, seen.pairs),
        ]
        charts.append(
            Chart(f"Variograms{where}, {direction.name}", "Distance", "Share of the total sill", series, True)
        )
    return charts


def _histograms(found: Findings, where: str, seed: int) -> list[Chart]:
    if found.fan is None or found.fan.bootstrap is None:
        return []
    assays, bootstrap, levels = found.variables[0].assays, found.fan.bootstrap, np.linspace(0.01, 0.99, 99)
    order = np.argsort(assays.values, kind="stable")
    drawn = [
        weighted_quantiles(assays.values, bootstrap.draw(seed, number, order)[0], levels)
        for number in range(_HISTOGRAMS)
    ]
    series = [
        Series(f"{_HISTOGRAMS} reweightings of the holes", "ensemble", 100 * levels, np.array(drawn)),
        Series(
            "Declustered samples", "line", 100 * levels, weighted_quantiles(assays.values, bootstrap.weights, levels)
        ),
    ]
    return [Chart(f"Histograms{where}", "Percentile", assays.name, series)]
