"""Fields of angles that the samples alone suggest. Each comes with its versions without each group of holes."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.bands import PairsInPlan
from orecast.fitting.drilling import Drilling
from orecast.fitting.horizons import Horizons, across_sheet
from orecast.fitting.sheets import sheet_heights, sheet_model
from orecast.spatial.layering import Lattice, base_across
from orecast.spatial.orientation import Layering
from orecast.trend.pattern import spread_over
from orecast.variogram.model import Model

_SHARES = {
    0.5: "the middles of the holes' samples",
    0.0: "the ends of the holes' samples",
    1.0: "the ends of the holes' samples",
}
_PROBES, _MOST_PICKS = 200, 1500
# In 2D, the widths of the windows that pool the pairs, in spacings.
_WINDOWS = (1.8, 3.2)


@dataclass(frozen=True)
class Inferred:
    """`without` gives the field without a group of holes, or for the group -1, with all."""

    name: str
    without: Callable[[int], Layering]


def probes_of(drilling: Drilling) -> np.ndarray:
    return drilling.coords[spread_over(_PROBES, len(drilling))]


def inferred_fields(drilling: Drilling, scores: np.ndarray, model: Model, job: Job) -> Iterator[Inferred]:
    """The candidates for these normal `scores`, one for each sample of the drilling. `model` is the global one."""
    if drilling.in_holes:
        horizons, groups = Horizons(drilling, scores), np.zeros(drilling.hole_count, int)
        groups[drilling.holes] = drilling.groups
        share = max(_SHARES, key=horizons.agreement)
        yield _sheet(_SHARES[share], drilling, lambda usable: horizons.at_share(share), groups, horizons.runs, job)
        if horizons.departs(share):
            name = "the points where the grades of near holes match"
            yield _sheet(name, drilling, horizons.matched, groups, horizons.runs, job)
    else:
        some = spread_over(_MOST_PICKS, len(drilling))
        yield _sheet("the samples", drilling, lambda usable: drilling.coords[some], drilling.groups[some], None, job)
    if drilling.dims == 2 and model.structures:
        pairs = PairsInPlan(drilling, scores, model, probes_of(drilling), job)
        yield Inferred("parallel bands along the directions of continuity", pairs.bands())
        for width in _WINDOWS:
            name = f"the directions of continuity within about {2 * width * pairs.spacing:.3g}"
            yield Inferred(name, partial(pairs.in_windows, width))


def _sheet(
    name: str,
    drilling: Drilling,
    picks: Callable[[np.ndarray], np.ndarray],
    groups: np.ndarray,
    runs: np.ndarray | None,
    job: Job,
) -> Inferred:
    """A sheet through the `picks`, which may depend on which of them are usable. `groups` has one for each."""
    points, dims = picks(groups >= 0), drilling.dims
    base = base_across(across_sheet(points, runs, dims), dims)
    along = points @ base.T
    spacing = max(
        drilling.spacing, float(np.prod(np.ptp(along[:, : dims - 1], axis=0)) / len(along)) ** (1 / (dims - 1)) / 2
    )
    model = sheet_model(along, spacing, dims, job)

    def without(group: int) -> Layering:
        # A check needs the sheet only at the holes, and may be rougher.
        cell, margin, most = (spacing / 6, 3 * spacing, 30_000) if group < 0 else (spacing / 3, 0.1 * spacing, 5000)
        lattice = Lattice.around(drilling.coords, base, (0, 1)[: dims - 1], cell, margin, most)
        own = picks(groups != group)[groups != group] @ base.T
        return lattice.with_heights(sheet_heights(own, model, lattice, job), probes_of(drilling))

    return Inferred(f"a sheet through {name}", without)
