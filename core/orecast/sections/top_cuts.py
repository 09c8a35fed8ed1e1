"""The report on caps: what each does, and what others would."""

import math
from collections.abc import Sequence

import numpy as np

from orecast.data.figures import Chart, Scale, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.statistics import MOST_DOMAINS, WEIGHTED, largest, probability_curve, probability_plot, top_table
from orecast.steps.capping import Capping
from orecast.steps.populations import Population
from orecast.steps.statistics import top_assays

_HEADS = {
    "domain": "Domain", "samples": "Samples", "maximum": "Maximum", "cap": "Cap", "samples_capped": "Samples capped",
    "mean": "Mean", "mean_capped": "Mean, capped", "cv": "CV", "cv_capped": "CV, capped",
    "metal_lost_percent": "Metal lost, %",
}  # fmt: skip
_APPLIED, _SUGGESTED, _CURVE = "#c8433b", "#6f7782", "#0072b2"


def top_cut_sections(cappings: Sequence[Capping], found: Sequence[Population], result: Result) -> list[Section]:
    whole, table = found[0], result.tables["caps"]
    text = (
        f"Means, CVs and metal are {WEIGHTED[whole.weighting]}. A good cap lies where the log-probability plot breaks "
        "up, and lowers the CV much for little metal. A suggestion knows nothing of the geology: high grades that lie "
        "together may be a domain of their own, and one that stands alone may be a mistake in the database."
    )
    drawn = [each.domain for each in largest([each.population for each in cappings])]
    if len(drawn) < len(cappings):
        text += f" The {MOST_DOMAINS} domains with most samples are plotted."
    reasons = {"Domain": "domain", "Suggested cap": "suggested_cap", "Reason": "reason"}
    tables = [
        Table("", {head: table[key] for key, head in _HEADS.items()}),
        Table("Suggestions", {head: table[key][: len(cappings)] for head, key in reasons.items()}),
        top_table(top_assays(result.samples, [whole]), whole.variable, found),
    ]
    plots = [_plots(each, each.population is whole) for each in cappings if each.population.domain in drawn]
    return [Section(f"Top cuts of {whole.variable}", text, tables), *plots]


def _plots(capping: Capping, alone: bool) -> Section:
    population, curves = capping.population, capping.curves()
    name, caps = population.variable, curves["cap"]
    marks = [("Suggested", capping.suggested.cap, _SUGGESTED)] * (capping.suggested.cap != capping.cap)
    marks = [each for each in (("Cap", capping.cap, _APPLIED), *marks) if each[1] < math.inf]

    def marked(series: Series, low: float, high: float) -> list[Series]:
        ends = np.array([low, high])
        return [
            series,
            *(Series(f"{what} {cap:g}", "reference", np.full(2, cap), ends, colour=c) for what, cap, c in marks),
        ]

    curve = probability_curve(population, "Samples")
    charts = [probability_plot(name, population, marked(curve, curve.y.min(), curve.y.max()))]
    for key, title, label in (
        ("metal_lost_percent", "Metal lost", "Metal lost, %"),
        ("mean", "Mean", f"Mean of {name}, capped"),
        ("cv", "CV", "CV, capped"),
    ):
        line = Series("", "line", caps, curves[key], colour=_CURVE)
        series = marked(line, np.fmin.reduce(curves[key]), np.fmax.reduce(curves[key]))
        scale: Scale = "log" if 0 < 8 * caps[0] < caps[-1] else "linear"
        charts.append(Chart(f"{title} against the cap", f"Cap on {name}", label, series, x_scale=scale))
    return Section("Choosing the cap" if alone else f"{name} in {population.domain}", capping.suggested.reason, charts)
