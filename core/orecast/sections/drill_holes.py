"""The report of DrillHoles."""

from collections import Counter

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.drillholes.faults import RULES
from orecast.drillholes.grades import LengthWeightedGrades

_MOST_CHARTS = 9
_MOST_HOLES = 2000
_LISTED = 15


def hole_sections(
    compared: dict[str, tuple[LengthWeightedGrades, LengthWeightedGrades]], result: Result
) -> list[Section]:
    """`compared` has the assays and the composites of each variable."""
    assert isinstance(result.targets, Samples) and result.segments is not None
    sections = [_traces(result.samples, result.targets, result.segments), fault_section(result.tables["faults"])]
    metal = result.tables["metal"]
    caps = dict(zip(metal["variable"], metal["cap"], strict=True))
    # Capped variables come first, as only so many are drawn.
    drawn = [name for name, both in compared.items() if all(len(each.values) for each in both)]
    drawn.sort(key=lambda name: bool(np.isnan(caps[name])))
    if drawn := drawn[:_MOST_CHARTS]:
        sections.append(_metal(metal, [_histogram(name, *compared[name]) for name in drawn]))
        text = (
            "The share of the metal that each cap would remove, for caps within the highest 5% of the assayed length. "
            "Where the line is long and low, a few outliers hold that metal."
        )
        sections.append(Section("Capping", text, [_capping(name, compared[name][0], caps[name]) for name in drawn]))
    lengths = result.targets["length"]
    counts, edges = np.histogram(lengths, np.linspace(0, 1.025 * lengths.max(), 31))
    chart = Chart("Lengths of the composites", "Length", "Composites", [Series("Composites", "bars", edges, counts)])
    text = "Other tools weigh composites by their length. Short ones come from thin beds and the ends of assayed runs."
    return [*sections, Section("Lengths", text, [chart])]


def _traces(collars: Samples, composites: Samples, segments: np.ndarray) -> Section:
    holes, top, bottom = composites["hole"], composites["from"], composites["to"]
    hole = np.cumsum(np.r_[True, holes[1:] != holes[:-1]])
    shown = hole % -(-hole[-1] // _MOST_HOLES) == 0
    # A blank third point lifts the pen after each unbroken run.
    ends = np.r_[(hole[1:] != hole[:-1]) | (top[1:] != bottom[:-1]), True]
    points = np.concatenate([segments, np.full((len(segments), 1, 3), np.nan)], axis=1)
    points = points[np.column_stack([shown, shown & ends, shown & ends])]
    charts, places = [], collars.coords[collars.located]
    for title, across, up in (("Plan", 0, 1), ("Looking north", 0, 2), ("Looking west", 1, 2)):
        series = [
            Series("Composited", "ensemble", points[:, across], points[:, up], colour="#d55e00"),
            Series("Collars", "cloud" if len(places) > 100 else "points", places[:, across], places[:, up]),
        ]
        names = ("East", "North", "Elevation")
        charts.append(Chart(title, names[across], names[up], series))
    text = (
        "Holes from the surface should hang below their collars. If they stand above, the dips count the other way. "
        "The axes are not at one scale."
    )
    return Section("Holes", text + ("" if shown.all() else " Only some holes are drawn."), charts)


def fault_section(faults: dict[str, np.ndarray], with_rows: bool = True) -> Section:
    if not len(faults["fault"]):
        text = "No gap, overlap, repeated collar, orphan hole, reversed interval or bad survey was found."
        return Section("Faults in the tables", text, [])
    counts = Counter(zip(faults["fault"], faults["table"], strict=True))
    summary = {
        "Fault": [fault for fault, _ in counts],
        "Table": [table for _, table in counts],
        "Rows": list(counts.values()),
        "The row has": [RULES[fault][0] for fault, _ in counts],
        "What was done": [RULES[fault][1] for fault, _ in counts],
    }
    if not with_rows:
        return Section("Faults in the tables", "The table 'faults' lists every row.", [Table("", summary)])
    rows = np.concatenate(
        [np.flatnonzero((faults["fault"] == fault) & (faults["table"] == table))[:_LISTED] for fault, table in counts]
    )
    shown: dict[str, np.ndarray | list] = {
        name.title(): faults[name][rows] for name in ("fault", "table", "hole", "row")
    }
    for head, name in (("Line of the file", "line"), ("From", "from"), ("To", "to")):
        if np.isfinite(faults[name][rows]).any():
            shown[head] = ["" if np.isnan(each) else f"{each:.10g}" for each in faults[name][rows]]
    text = f"Rows count from 1 below the header. Up to {_LISTED} of each fault are listed; the table 'faults' has all."
    return Section("Faults in the tables", text, [Table("Faults", summary), Table("Rows", shown)])


def _metal(metal: dict[str, np.ndarray], charts: list[Chart]) -> Section:
    heads = {
        "variable": "Variable",
        "assays": "Assays",
        "assay_mean": "Mean",
        "assay_cv": "CV",
        "cap": "Cap",
        "assays_capped": "Capped",
        "metal_capped_percent": "Metal capped, %",
        "metal_left_out_percent": "Metal left out, %",
        "composites": "Composites",
        "composite_mean": "Their mean",
        "composite_cv": "Their CV",
    }
    unused = () if np.isfinite(metal["cap"]).any() else ("cap", "assays_capped", "metal_capped_percent")
    table = Table("Assays and composites", {head: metal[name] for name, head in heads.items() if name not in unused})
    text = (
        "Means and coefficients of variation (CV) are weighted by length, and not declustered. Compositing should "
        "keep the mean and lower the CV, unless unassayed lengths count as zero. Metal is grade times length; what is "
        "left out lay in composites that were too short or too little assayed. The last bar of each chart holds all "
        "higher grades."
    )
    return Section("Grades and metal", text, [table, *charts])


def _histogram(name: str, assays: LengthWeightedGrades, composites: LengthWeightedGrades) -> Chart:
    low, high = min(assays.values.min(), composites.values.min()), np.quantile(assays.values, 0.99)
    edges = np.linspace(low, high if high > low else low + 1, 26)
    before, after = (
        np.histogram(np.minimum(each.values, edges[-1]), edges, weights=100 * each.lengths / each.lengths.sum())[0]
        for each in (assays, composites)
    )
    series = [Series("Assays", "bars", edges, before), Series("Composites", "steps", edges, after)]
    return Chart(name, name, "Share of the length, %", series)


def _capping(name: str, assays: LengthWeightedGrades, cap: float) -> Chart:
    order = np.argsort(assays.values)
    start = assays.values[order[np.searchsorted(np.cumsum(assays.lengths[order]), 0.95 * assays.lengths.sum())]]
    start, top = np.fmin(start, cap), assays.values.max()
    caps, scale = start + (top - start) * np.linspace(0, 1, 60) ** 3, 100 / (assays.metal or np.nan)
    series = [Series("Metal removed", "line", caps, scale * np.array([assays.above(each) for each in caps]))]
    if np.isfinite(cap):
        series.append(Series("Cap", "points", np.array([cap]), np.array([scale * assays.above(cap)])))
    return Chart(name, f"Cap on {name}", "Metal removed, %", series, from_zero=True)
