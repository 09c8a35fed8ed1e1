"""The tables, the recommendation and the report of a neighbourhood analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.models import model_section
from orecast.spatial.default_grid import size_words
from orecast.steps.findings import Columns, ModelledVariable
from orecast.validation import neighbourhoods as rules
from orecast.validation.neighbourhoods import Trial

_FIGURES = {
    "reached": "Share reached",
    "samples": "Samples used",
    "slope": "Slope",
    "slope_p10": "Slope, P10",
    "efficiency": "Efficiency",
    "negative_weights": "Negative weights",
}


@dataclass(frozen=True)
class Analysis:
    """The trials of the whole deposit or of one domain, and the one that is recommended."""

    variable: ModelledVariable
    spacing: float
    by_samples: Sequence[Trial]
    by_radius: Sequence[Trial]
    by_block: Sequence[Trial]
    chosen: Trial

    @property
    def tables(self) -> dict[str, Columns]:
        trials = {"neighbours": self.by_samples, "radius": self.by_radius, "block_size": self.by_block}
        return {name: _columns(each) for name, each in (trials | {"recommended": [self.chosen]}).items()}

    @property
    def recommendation(self) -> str:
        chosen, search = self.chosen, self.chosen.search
        per_hole = f", at most {search.per_hole:,} per hole" * bool(search.per_hole)
        most = " (the most that were tried)" * (search.neighbours == self.by_samples[-1].search.neighbours)
        radius = f"a search radius of {chosen.radius:g}" if search.bounded else "no limit on the radius"
        efficiency = f", an efficiency of {chosen.efficiency:.2f}" * bool(np.isfinite(chosen.efficiency))
        return (
            f"Use {search.neighbours:,} neighbours{most}{per_hole}, {radius} and blocks of "
            f"{size_words(chosen.cell)}; between the holes that gives on average a slope of "
            f"{round(chosen.slope, 2) + 0.0:.2f}{efficiency} and negative weights of {chosen.negative_weights:.1%}."
        )


def _columns(trials: Sequence[Trial]) -> Columns:
    cells = np.array([(*each.cell, np.nan)[:3] for each in trials])
    return {
        "neighbours": np.array([each.search.neighbours for each in trials]),
        "max_per_hole": np.array([each.search.per_hole for each in trials]),
        "radius": np.array([each.radius for each in trials]),
        **{f"block_{axis}": sizes for axis, sizes in zip("xyz", cells.T, strict=True)},
        **{name: np.array([getattr(each, name) for each in trials]) for name in _FIGURES},
    }


def neighbourhood_sections(analyses: Mapping[str, Analysis], result: Result) -> list[Section]:
    """`analyses` are by domain; the whole deposit has an empty name."""
    return [
        replace(section, title=section.title + f" in {domain}" * bool(domain), text="" if place else section.text)
        for place, (domain, analysis) in enumerate(analyses.items())
        for section in _sections(analysis)
    ]


def _sections(found: Analysis) -> list[Section]:
    chosen = found.chosen
    samples = (
        "The slope of regression and the efficiency should be high, and negative weights few. More samples raise all "
        f"three. Recommended: the fewest samples that come within {rules.SMALL_GAIN:g} of the best efficiency, and of "
        f"the best slope unless theirs is {rules.ENOUGH_SLOPE:g} or more. Negative weights may sum to "
        f"{rules.MOST_NEGATIVE:g} at most."
    )
    radius = (
        "Along the model's major axis, with the recommended number of samples. A short radius looks good because it "
        f"leaves the poorly drilled blocks blank. Recommended: the shortest that reaches {rules.LEAST_REACHED:.0%} of "
        "the test blocks and does nearly as well as no limit."
    )
    blocks = (
        "With the recommended search. Larger blocks are estimated better, but mix ore and waste. Recommended, unless a "
        "size is given: the smallest from a quarter of the spacing to the whole of it that has a slope of "
        f"{rules.GOOD_SLOPE:g} and an efficiency of {rules.GOOD_EFFICIENCY:g}, or else the largest of those."
    )
    return [
        Section(
            "Number of samples",
            samples,
            _items(found.by_samples, "neighbours", "Neighbours", chosen.search.neighbours),
        ),
        Section("Search radius", radius, _items(found.by_radius, "radius", "Search radius", chosen.radius)),
        Section("Block size", blocks, _items(found.by_block, "block_x", "Block width", chosen.cell[0])),
        model_section(found.variable),
    ]


def _items(trials: Sequence[Trial], varied: str, label: str, chosen: float) -> list[Chart | Table]:
    columns = _columns(trials)

    def chart(title: str, y_label: str, names: Sequence[str], top: float) -> Chart:
        lines = [Series(_FIGURES[name], "line", columns[varied], columns[name]) for name in names]
        mark = Series("Recommended", "reference", np.full(2, chosen), np.array([0.0, top]))
        return Chart(title, label, y_label, [*lines, mark], from_zero=True)

    good = ["slope", "efficiency", *["reached"] * (varied == "radius")]
    most = max(np.nan_to_num(columns["negative_weights"]).max(), rules.MOST_NEGATIVE)
    settings = {
        "Neighbours": [f"{each.search.neighbours:,}" for each in trials],
        "Most per hole": [str(each.search.per_hole or "no limit") for each in trials],
        "Radius": [f"{each.radius:g}" if each.search.bounded else "no limit" for each in trials],
        "Block": [size_words(each.cell) for each in trials],
    }
    fixed = {head: values[0] for head, values in settings.items() if len(set(values)) == 1}
    table = {head: values for head, values in settings.items() if head not in fixed}
    figures = {head: columns[name].round(1 if name == "samples" else 3) for name, head in _FIGURES.items()}
    return [
        chart("Slope and efficiency", "Mean of the test blocks", good, 1.0),
        chart("Negative weights", "Sum in a block, on average", ["negative_weights"], most),
        Table("; ".join(f"{head}: {value}" for head, value in fixed.items()), {**table, **figures}),
    ]
