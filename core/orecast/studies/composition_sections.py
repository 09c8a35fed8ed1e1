"""The report of the comparison. `drawn` has, per method, realizations by left-out samples by parts."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.compositions import DOTS, ternary
from orecast.steps.samples import CleanSamples
from orecast.transforms.compositions import centred
from orecast.validation.reproduction import histograms
from orecast.variogram.directions import LAGS, down_the_holes, lag_bounds
from orecast.variogram.experimental import Direction, experimental_variograms

Drawn = Mapping[str, np.ndarray]
_TRUE = "Left-out samples"
# One for each method. A method and its corrected form share a hue.
_COLOURS = ("#d55e00", "#009e73", "#56b4e9", "#0072b2", "#f0c33c", "#a87900", "#cc79a7")
_BLACK = "#1f2933"
_FIGURES = (
    "The energy distance is from all the simulated compositions to all the true ones, and the energy score is the "
    "error at each sample; lower is better. A difference of less than two of its standard errors may be chance. The "
    "spread is the realizations' standard deviation over the true one, and should be 1. The share bias is the "
    "simulated less the true percentage of samples that meet all the conditions."
)


def comparison_sections(
    figures: Mapping[str, Sequence[str]],
    words: Mapping[str, str],
    left_out: CleanSamples,
    drawn: Drawn,
    notes: list[str],
    result: Result,
) -> list[Section]:
    truth = left_out.in_own_units()
    parts = [place for place in range(len(left_out.variables)) if np.ptp(truth[:, place]) > 0][:3]
    methods = Table("The methods", {"Method": list(drawn), "Simulates": [words[name] for name in drawn]})
    text = "Each line is the mean over a method's realizations, and should follow the samples that were left out."
    sections = [
        Section("Figures", _FIGURES, [Table("", figures), methods]),
        Section("Histograms", text, [_histogram(left_out, drawn, part) for part in parts]),
        Section("Variograms", text, _variograms(left_out, drawn, parts)),
        Section("Grade and tonnage", text, _grade_tonnage(left_out, drawn, parts)),
        *_ternaries(left_out, drawn),
        *([_two_cutoffs(left_out, drawn, *parts[:2])] if len(parts) > 1 else []),
    ]
    return sections + [Section("Notes of the runs", "", [Table("", {"Note": notes})])] * bool(notes)


def _against(
    x: np.ndarray, measure: Callable[[np.ndarray], np.ndarray], truth: np.ndarray, drawn: Drawn
) -> list[Series]:
    """`measure` takes a row per realization."""
    return _series(x, {name: measure(rows) for name, rows in drawn.items()}, measure(truth[None]))


def _series(x: np.ndarray, curves: Drawn, truth: np.ndarray) -> list[Series]:
    lines = [Series(name, "line", x, curves[name], colour=each) for name, each in zip(curves, _COLOURS, strict=False)]
    return [*lines, Series(_TRUE, "points", x, truth, colour=_BLACK)]


def _of(drawn: Drawn, part: int) -> Drawn:
    return {name: each[..., part] for name, each in drawn.items()}


def _histogram(left_out: CleanSamples, drawn: Drawn, part: int) -> Chart:
    truth, name = left_out.in_own_units()[:, part], left_out.names[part]
    weights = np.ones(len(truth))
    edges = histograms(truth, weights, truth[None])[0]
    series = _against(
        (edges[1:] + edges[:-1]) / 2,
        lambda rows: histograms(truth, weights, rows)[2].mean(axis=0),
        truth,
        _of(drawn, part),
    )
    return Chart(name, name, "Samples (%)", series, from_zero=True)


def _variograms(left_out: CleanSamples, drawn: Drawn, parts: list[int]) -> list[Chart]:
    assays, job = left_out.assays, Job()
    direction = down_the_holes(assays, None, LAGS, job) or Direction(
        "in all directions", lag_bounds(np.ptp(assays.coords, axis=0).max() / 4), np.eye(3)
    )
    charts = []
    for part in parts:
        rows = [left_out.in_own_units()[None, :, part], *(each[:5] for each in _of(drawn, part).values())]
        (found,) = experimental_variograms(assays.coords, np.vstack(rows).T, [direction], job, assays.holes, budget=2e7)
        means = [each.mean(axis=1) for each in np.split(found.gamma[:, 1:], len(drawn), axis=1)]
        series = _series(found.distance, dict(zip(drawn, means, strict=True)), found.gamma[:, 0])
        charts.append(
            Chart(f"{left_out.names[part]}, {direction.name}", "Distance", "Variogram", series, from_zero=True)
        )
    return charts


def _grade_tonnage(left_out: CleanSamples, drawn: Drawn, parts: list[int]) -> list[Chart]:
    pairs = [_curves(left_out.names[part], left_out.in_own_units()[:, part], _of(drawn, part)) for part in parts]
    return [chart for row in zip(*pairs, strict=True) for chart in row]


def _curves(name: str, truth: np.ndarray, drawn: Drawn) -> tuple[Chart, Chart]:
    cutoffs = np.linspace(np.quantile(truth, 0.02), np.quantile(truth, 0.97), 12)

    def tonnage(rows: np.ndarray) -> np.ndarray:
        return np.array([100 * np.mean(rows > cutoff) for cutoff in cutoffs])

    def grade(rows: np.ndarray) -> np.ndarray:
        return np.array([above.mean() if len(above := rows[rows > cutoff]) else np.nan for cutoff in cutoffs])

    return (
        Chart(f"Share above a cut-off of {name}", "Cut-off", "Samples (%)", _against(cutoffs, tonnage, truth, drawn)),
        Chart(f"{name} above a cut-off", "Cut-off", f"Mean {name}", _against(cutoffs, grade, truth, drawn)),
    )


def _ternaries(left_out: CleanSamples, drawn: Drawn) -> list[Section]:
    if not left_out.closure:
        return []
    truth, some = left_out.in_own_units(), slice(None, None, len(left_out.assays) // DOTS + 1)
    clouds = {_TRUE: truth, **{f"{name}, realization 1": each[0] for name, each in drawn.items()}}
    centre, names = np.exp(centred(truth).mean(axis=0)), list(left_out.names[:3])
    charts = [ternary(title, names, (rows / centre)[some, :3]) for title, rows in clouds.items()]
    text = "Each should fill the same ground as the samples. Each part is divided by its geometric mean."
    return [Section("Ternary diagrams", text, charts)]


def _two_cutoffs(left_out: CleanSamples, drawn: Drawn, first: int, second: int) -> Section:
    truth, names = left_out.in_own_units(), left_out.names
    down, across = (
        np.unique([float(f"{each:.3g}") for each in np.quantile(truth[:, part], (0.1, 0.3, 0.5, 0.7, 0.9))])
        for part in (first, second)
    )

    def shares(rows: np.ndarray) -> np.ndarray:
        return np.array([[np.mean((rows[..., first] > a) & (rows[..., second] > b)) for b in across] for a in down])

    biases = {name: 100 * (shares(each) - shares(truth.astype(np.float32))) for name, each in drawn.items()}
    largest, tables = max(np.abs(list(biases.values())).max(), 1.0), []
    for name, bias in biases.items():
        columns = {f"{names[second]} > {b:g}": [f"{each:+.1f}" for each in bias[:, k]] for k, b in enumerate(across)}
        tables.append(Table(name, {"": [f"{names[first]} > {a:g}" for a in down], **columns}, np.abs(bias) / largest))
    text = "The simulated less the true percentage of samples above both cut-offs. Darker cells are further off."
    return Section("Two cut-offs at once", text, tables)
