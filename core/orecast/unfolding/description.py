"""What a run says about its frame: the choice that it records, its notes, and its section of the report."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.unfolding.frame import THINNEST, Frame
from orecast.unfolding.heights import heights_at

_DISTORTED = 0.15
_MOST_DOTS = 3000


def describe_frame(frame: Frame, walls: Sequence[str]) -> str:
    dip, azimuth = frame.direction.dip, frame.direction.azimuth
    if dip > 90:
        dip, azimuth = 180 - dip, (azimuth + 180) % 360
    across = f"at right angles to a plane that dips {dip:g}° towards {azimuth:03g}°" if dip else "vertically"
    if frame.thickness:
        return f"in proportion between the walls, measured {across}; z runs from 0 to {frame.thickness:.3g}"
    return f"by the distance from the {walls[0]}, measured {across}"


def note_frame(frame: Frame, job: Job) -> None:
    job.note("Unfolded the samples, so the model's ranges and the search are along and across the sheet.", "unfolded")
    if frame.swapped:
        job.caution("The footwall lies above the hanging wall, so each was taken as the other.", "walls-swapped")
    if frame.crossed:
        (job.warn if frame.crossed > 0.1 else job.caution)(
            f"The walls cross over {frame.crossed:.1%} of their area, where the sheet is taken to pinch out; correct "
            "the surfaces if it does not.",
            "walls-cross",
        )
    elif frame.pinched:
        job.caution(
            f"The sheet pinches out over {frame.pinched:.1%} of its area, where it is unfolded as if it had "
            f"{THINNEST:.0%} of its mean thickness.",
            "sheet-pinches-out",
        )
    if frame.overhang:
        job.caution(
            f"A wall overhangs itself over {frame.overhang:.1%} of its area, where the middle of the overhang is used.",
            "wall-overhangs",
        )
    if frame.length_error > _DISTORTED:
        job.caution(
            f"The sheet is too domed or too rough to lie flat, so lengths along it are typically "
            f"{frame.length_error:.0%} wrong; smooth the surfaces, or model its parts alone.",
            "sheet-distorted",
        )


def frame_section(frame: Frame, method: str, world: np.ndarray, unfolded: np.ndarray) -> Section:
    """The figures of the frame, and a section through the samples before and after."""
    facts = {
        "Method": method,
        "Area of the sheet over that of its outline": f"{frame.stretch:.3f}",
        "Typical error of a length along the sheet": f"{frame.length_error:.1%}",
    }
    if frame.thickness:
        facts["Area that pinches out"] = f"{frame.pinched:.1%}"
    text = (
        "The model, the search, the variograms and the swath plots are in unfolded coordinates: x and y are lengths "
        "along the sheet, and z is across it. Maps and outputs are in the world's. The section is the more folded of "
        "two through the middle of the samples, and shows the fifth of them that lie nearest to it."
    )
    table = Table("", {"": list(facts), "Value": list(facts.values())})
    return Section("Unfolding", text, [*_before_and_after(frame, world, unfolded), table])


def _before_and_after(frame: Frame, world: np.ndarray, unfolded: np.ndarray) -> list[Chart]:
    turned, relief = frame.direction.turned(world - frame.centre), frame.lattice.nodes[:, :, 2]
    axis = int(relief.std(axis=1).mean() > relief.std(axis=0).mean())
    middle = np.quantile(turned[:, 1 - axis], 0.5, method="nearest")
    gaps = np.abs(turned[:, 1 - axis] - middle)
    near = np.flatnonzero(gaps <= np.quantile(gaps, 0.2))
    near = near[:: len(near) // _MOST_DOTS + 1]
    line = np.full((3, 300), middle)
    line[axis] = np.linspace(np.quantile(turned[:, axis], 0.001), np.quantile(turned[:, axis], 0.999), line.shape[1])
    # A flat sheet is drawn in the world's own coordinates.
    shift = np.zeros(3) if frame.direction.dip else frame.centre
    before = [Series("Samples", "cloud", *(turned[near] + shift).T[[axis, 2]])]
    after = [Series("Samples", "cloud", *unfolded[near].T[[axis, 2]])]
    for name, wall in zip(("Footwall", "Hanging wall") if frame.thickness else ("Surface",), frame.walls, strict=False):
        line[2] = heights_at(wall, line[0], line[1])[0]
        trace = line.T[np.isfinite(line[2])]
        before.append(Series(name, "line", *(trace + shift).T[[axis, 2]]))
        after.append(Series(name, "line", *frame.unfold(trace @ frame.direction.axes + frame.centre).T[[axis, 2]]))
    labels = ("Easting", "Northing")[axis], "Elevation"
    if frame.direction.dip:
        labels = "Along the sheet's mean plane", "Across it"
    return [Chart("Before", *labels, before), Chart("After", f"Unfolded {'xy'[axis]}", "Unfolded z", after)]
