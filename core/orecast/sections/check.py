"""The report of Check."""

import numpy as np

from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.result import Result
from orecast.sections.drill_holes import fault_section
from orecast.steps.checking import Checked

_MOST_POINTS, _MOST_TRACES = 20_000, 2000
_HEADS = {
    "variable": "Variable",
    "unit": "Unit",
    "values": "Values",
    "blank": "Blank",
    "minimum": "Lowest",
    "median": "Median",
    "mean": "Mean",
    "maximum": "Highest",
    "cv": "CV",
    "top_metal_percent": "Metal in the highest, %",
}


def check_sections(checked: Checked, result: Result) -> list[Section]:
    sections = [_places(checked)]
    if len(checked.variables["variable"]):
        text = (
            "The values as the other tools read them: codes are blank, and those below detection are half their "
            "limit. The mean and the coefficient of variation (CV) are weighted by length, and not declustered."
        )
        table = Table("", {head: checked.variables[name] for name, head in _HEADS.items()})
        sections.append(Section("Variables", text, [table]))
    if len(checked.traces):
        sections.append(fault_section(checked.faults, with_rows=False))
    return sections


def _places(checked: Checked) -> Section:
    near, far = checked.points[~checked.far], checked.points[checked.far]
    near = near[:: len(near) // _MOST_POINTS + 1]
    traces = checked.traces[:: len(checked.traces) // _MOST_TRACES + 1]
    # A blank point lifts the pen between two holes.
    lines = np.concatenate([traces, np.full((len(traces), 1, 3), np.nan)], axis=1).reshape(-1, 3)

    def view(up: int) -> list[Series]:
        points = Series(checked.noun, "cloud" if len(near) > 2000 else "points", near[:, 0], near[:, up])
        return [Series("Holes", "ensemble", lines[:, 0], lines[:, up]), points]

    charts = [Chart("Plan" + ", without the far ones" * bool(len(far)), "East", "North", view(1))]
    if near.shape[1] == 3:
        charts.append(Chart("Looking north", "East", "Elevation", view(2)))
    if len(far):
        up = (
            2
            if near.shape[1] == 3 and np.ptp(checked.points[:, 2]) > np.ptp(checked.points[:, :2], axis=0).max()
            else 1
        )
        series = [view(up)[1], Series("Far from the rest", "points", far[:, 0], far[:, up], colour="#d55e00")]
        charts.append(Chart("With the far ones", "East", ("North", "Elevation")[up - 1], series))
    text = "Compare the plan with your own map of the drilling. The axes are not at one scale."
    return Section(
        checked.noun, text + " Holes from the surface should hang below their collars." * bool(len(traces)), charts
    )
