"""Captions of maps: where each lies, and what it leaves out."""

from collections.abc import Sequence

from orecast.errors import counted
from orecast.report._numbers import coordinate, east_north, figures
from orecast.report._slices import PLAN, Slice

#: The ends of the section that looks along each axis.
ENDS = {1: ("A", "A\N{PRIME}"), 0: ("B", "B\N{PRIME}")}
AXES = ("Easting", "Northing", "Elevation")


def name(cut: Slice) -> str:
    return "Plan" if cut.normal == PLAN else "Section " + "\N{EN DASH}".join(ENDS[cut.normal])


def title(cut: Slice, stretch: float) -> str:
    """The slice's name and position, and by how much its picture is stretched upwards."""
    parts = [name(cut)]
    if cut.normal != PLAN and cut.frame.azimuth:
        azimuth = (cut.frame.azimuth + 90 * cut.normal) % 360
        parts[0] += f" along azimuth {figures(azimuth, 5)}\N{DEGREE SIGN}"
    elif cut.frame.dims == 3:
        middle, size = cut.corners[0, cut.normal], cut.frame.cell[cut.normal]
        axis = AXES[cut.normal].lower()
        if cut.targets.ndim == 2:
            parts[0] += f" at {axis} {coordinate(middle, size / 10)}"
        else:
            parts[0] += f", {axis} {coordinate(middle - size / 2, size)} to {coordinate(middle + size / 2, size)}"
    if stretch != 1:
        stretched = "vertical exaggeration" if cut.normal != PLAN else "northings stretched"
        parts.append(f"{stretched} \N{MULTIPLICATION SIGN}{figures(stretch, 3)}")
    return ", ".join(parts)


def axis_labels(cut: Slice) -> tuple[str, str]:
    across, up = (AXES[axis] for axis in cut.plane)
    return (f"Distance from {ENDS[cut.normal][0]}" if cut.normal != PLAN and cut.frame.azimuth else across), up


def remarks(cuts: Sequence[Slice], coloured: bool) -> list[str]:
    """How to read the maps, then a line for each slice."""
    on_grid = cuts[0].targets.ndim == 2
    key = ["North is up in plan."]
    if len(cuts) > 1:
        key.append(f"The slices are those richest in {'kept blocks' if on_grid else 'targets'} and samples.")
    key.append("Blocks that are masked or have no value are blank." if on_grid else "Squares are targets with a value.")
    if any(cut.sample_count for cut in cuts):
        key.append("Circles are samples" + (", in the map's colours where it shows their values." if coloured else "."))
    key.append("A pointed end of a colour bar takes in all the values beyond it.")
    return [" ".join(key), *map(_contents, cuts)]


def _contents(cut: Slice) -> str:
    parts = []
    if cut.normal != PLAN and cut.frame.azimuth:
        start, end = (east_north(corner[:2], min(cut.frame.cell[:2])) for corner in cut.corners[:2])
        parts.append(f"from {start} to {end}")
    if cut.targets.ndim == 1 or cut.targets.size < cut.target_count:
        parts.append(_share(cut.targets.size, cut.target_count, "target" if cut.targets.ndim == 1 else "block"))
    within = f" within {figures(cut.reach, 4)} of it" if cut.frame.dims == 3 else ""
    parts.append(_share(len(cut.samples), cut.sample_count, "sample") + within)
    return f"{name(cut)}: {'; '.join(parts)}."


def _share(shown: int, count: int, noun: str) -> str:
    return counted(count, noun) if shown == count else f"thinned to {shown:,} of {counted(count, noun)}"
