"""The report on the samples' statistics: tables, histograms, log-probability, box and scatter plots."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from orecast.data.figures import Box, BoxPlot, Chart, Scale, Section, Series, Table
from orecast.data.result import Result
from orecast.errors import counted
from orecast.steps.populations import ALL, Population
from orecast.steps.statistics import Columns, paired
from orecast.validation.statistics import correlations, cumulative, summary

MOST_DOMAINS = 12
_MOST_PAIRS, _MOST_DOTS, _BINS = 15, 50_000, 30
_INK = "#1f2933"
WEIGHTED = {"raw": "raw", "length": "by length", "declustered": "declustered"}
_HEADS = {
    "domain": "Domain", "weighting": "Weighting", "samples": "Samples", "mean": "Mean", "standard_deviation": "SD",
    "cv": "CV", "minimum": "Minimum", "p25": "P25", "median": "Median", "p75": "P75", "p99": "P99",
    "maximum": "Maximum",
}  # fmt: skip
_TOP_HEADS = {
    "value": "Value", "metal_percent": "Metal by length, %", "hole": "Hole", "from": "From", "to": "To", "x": "X",
    "y": "Y", "z": "Z", "data_row": "Data row",
}  # fmt: skip


def statistics_sections(found: Sequence[Sequence[Population]], result: Result) -> list[Section]:
    """`found` has the populations of each variable."""
    text = (
        "Raw counts every sample once, length counts each by its length, and declustered also gives less weight to "
        "densely drilled ground. The plots use the last of these. A bend or a gap in the log-probability plot may "
        "mark a second population or outliers. A CV above 1.5 often calls for tighter domains or a cap."
    )
    sections = [_of_variable(each, result, "" if place else text) for place, each in enumerate(found)]
    return [*sections, _scatter_plots(found, result.tables["correlations"])] if found[1:] else sections


def largest(domains: Sequence[Population]) -> list[Population]:
    """Those that get a plot of their own, in their order."""
    names = [each.domain for each in sorted(domains, key=lambda each: -len(each.rows))[:MOST_DOMAINS]]
    return [each for each in domains if each.domain in names]


def _of_variable(found: Sequence[Population], result: Result, text: str) -> Section:
    whole, domains, table = found[0], largest(found[1:]), result.tables["statistics"]
    name, weighted = whole.variable, WEIGHTED[whole.weighting]
    if len(domains) < len(found) - 1:
        text += f" The {MOST_DOMAINS} domains with most samples have a histogram and a curve."
    rows = table["variable"] == name
    shown: dict[str, np.ndarray] = {
        head: table[key][rows] for key, head in _HEADS.items() if domains or key != "domain"
    }
    # A domain's name and count stand once, beside its first row.
    for head in {"Domain", "Samples"} & shown.keys():
        shown[head] = np.where(shown["Weighting"] == "raw", shown[head].astype(object), "")
    curves = [probability_curve(each, each.domain if domains else "") for each in domains or [whole]]
    boxes = [_box(each) for each in (*found[1:], whole)]
    box_plot = BoxPlot(f"Box plot of {name}, {weighted}", name, boxes, scale_for(whole.values))
    histograms = [_histogram(each, bool(domains)) for each in (whole, *domains)]
    items: list[Chart | BoxPlot | Table] = [
        Table("", shown),
        box_plot if domains else histograms.pop(),
        probability_plot(f"{name}, {weighted}", whole, curves),
        top_table(result.tables["top_assays"], name, found),
        *histograms,
    ]
    return Section(f"Statistics of {name}", text.strip(), items)


def scale_for(values: np.ndarray) -> Scale:
    """Logarithmic where a linear scale would crowd most of the values at one end."""
    positive = values[values > 0]
    return "log" if len(positive) > 1 and values.min() >= 0 and positive.max() > 12 * np.median(positive) else "linear"


def _box(population: Population) -> Box:
    found = summary(population.values, population.weights)
    levels = np.array([found[name] for name in ("minimum", "p25", "median", "p75", "maximum")])
    return Box(population.domain, levels, found["mean"], population.colour or "#9cc7e0")


def probability_curve(population: Population, label: str) -> Series:
    values, percentages = cumulative(population.values, population.weights)
    # Every point of both tails, and enough of the rest to make a line.
    places = np.arange(len(values))
    shown = (places < 100) | (places >= len(values) - 300) | (places % (len(values) // 1000 + 1) == 0)
    return Series(label, "dots", values[shown], percentages[shown], colour=population.colour)


def probability_plot(subject: str, population: Population, series: Sequence[Series]) -> Chart:
    logarithmic = np.mean(population.values < 0) < 0.1 and population.values.max() > 0
    return Chart(
        f"{'Log-probability' if logarithmic else 'Probability'} plot of {subject}",
        population.variable,
        "Cumulative probability, %",
        series,
        x_scale="log" if logarithmic else "linear",
        y_scale="probability",
    )


def _histogram(population: Population, by_domain: bool) -> Chart:
    values, scale = population.values, scale_for(population.values)
    edges = _edges(values, scale)
    series: list[Series] = []
    for weighting in dict.fromkeys(("raw", population.weighting)):
        weights = population.weightings[weighting]
        found, shares = summary(values, weights), np.histogram(values, edges, weights=100 * weights / weights.sum())[0]
        label = f"{WEIGHTED[weighting].capitalize()}: mean {found['mean']:.4g}"
        label += f", CV {found['cv']:.2f}" * bool(np.isfinite(found["cv"]))
        series.append(
            Series(label, "steps" if series else "bars", edges, shares, colour=_INK if series else population.colour)
        )
    subject = population.domain if population.colour else "All domains" if by_domain else population.variable
    label = population.variable
    if scale == "log" and (zeros := np.count_nonzero(values == 0)):
        label += f" ({counted(zeros, 'zero')} not drawn)"
    return Chart(f"{subject}: {counted(len(values), 'sample')}", label, "Frequency, %", series, x_scale=scale)


def _edges(values: np.ndarray, scale: Scale) -> np.ndarray:
    if scale == "log":
        return np.geomspace(values[values > 0].min(), values.max(), _BINS + 1)
    steps = np.diff(np.unique(values.astype(np.float32))).astype(np.float64)
    if not len(steps):
        return values[0] + (abs(values[0]) or 1.0) * np.array([-0.05, 0.05])
    # Each bin spans a whole number of the steps that the assays are rounded to, or the bars would look like a comb.
    bins = np.clip(round(2 * len(values) ** 0.5), 5, _BINS)
    width = steps.min() * np.ceil(np.ptp(values) / steps.min() / bins)
    return values.min() - steps.min() / 2 + width * np.arange((np.ptp(values) + steps.min() / 2) // width + 2)


def top_table(table: Columns, variable: str, found: Sequence[Population]) -> Table:
    """The highest samples of the whole deposit, with the domain of each."""
    rows = (table["variable"] == variable) & (table["domain"] == ALL)
    shown = {head: table[key][rows] for key, head in _TOP_HEADS.items() if key in table}
    if found[1:]:
        domains = [next(each.domain for each in found[1:] if row - 1 in each.rows) for row in shown["Data row"]]
        shown = {"Domain": np.array(domains, object)} | shown
    return Table(f"The highest samples of {variable}", shown)


def _scatter_plots(found: Sequence[Sequence[Population]], table: Columns) -> Section:
    pairs = list(combinations(found, 2))
    text = (
        "Every sample counts the same here. Pearson's correlation is swayed by a few high grades, and Spearman's, "
        "which is that of the ranks, is not. A logarithmic axis leaves out zeros."
    )
    if len(pairs) > _MOST_PAIRS:
        text += f" The first {_MOST_PAIRS} of {len(pairs)} pairs are drawn."
    charts = [_scatter_plot(first, second) for first, second in pairs[:_MOST_PAIRS]]
    return Section("Scatter plots", text, [*charts, Table("Correlations", {key.title(): table[key] for key in table})])


def _scatter_plot(first: Sequence[Population], second: Sequence[Population]) -> Chart:
    x, y = paired(first[0], second[0])
    others, step = {each.domain: each for each in second}, len(x) // _MOST_DOTS + 1
    drawn = first[1:] if 1 < len(first) <= MOST_DOMAINS + 1 else first[:1]
    series = []
    for each in (each for each in drawn if each.domain in others):
        across, up = paired(each, others[each.domain])
        series.append(Series(each.domain * bool(each.colour), "cloud", across[::step], up[::step], colour=each.colour))
    title, pearson = f"{second[0].variable} against {first[0].variable}", correlations(x, y)[0]
    title += f": r = {pearson:.2f}" * bool(np.isfinite(pearson)) + f" (1 in {step} drawn)" * (step > 1)
    return Chart(title, first[0].variable, second[0].variable, series, x_scale=scale_for(x), y_scale=scale_for(y))
