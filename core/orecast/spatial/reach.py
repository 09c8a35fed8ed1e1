"""How far targets lie from the samples."""

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.hilbert import CHUNK
from orecast.spatial.orientation import Orientation
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites


def sample_distance(
    assays: Assays,
    sites: Sites,
    targets: np.ndarray,
    ellipsoid: Ellipsoid,
    job: Job,
    orientation: Orientation | None = None,
) -> np.ndarray:
    """For each of `targets`, the distance to the nearest sample, where the ellipsoid's surface is at 1."""
    search = Search(1, ellipsoid, orientation=orientation)
    neighbourhood = Neighbourhood(search, assays.coords, job)
    order = sites.curve_order(targets, search.matrix, job.quiet(), search.flat)
    distances = np.empty(len(targets))

    def work(start: int, stop: int) -> None:
        points = neighbourhood.matrix @ search.flat(sites.local(targets[order[start:stop]])).T
        found, _ = neighbourhood.find(points, 0, stop - start)
        distances[order[start:stop]] = np.linalg.norm(neighbourhood.offsets(points, found)[:, :, 0], axis=0)

    job.each(work, len(targets), CHUNK)
    return distances


def within(distances: np.ndarray) -> np.ndarray:
    """True for distances inside the ellipsoid or on it, with the same tolerance as the search."""
    return distances <= 1 + 5e-10


def drop_unreachable(assays: Assays, sites: Sites, search: Search, job: Job) -> None:
    """Take the targets with no sample inside a bounded search out of `sites.free`, so that they stay blank."""
    if search.bounded:
        reached = within(sample_distance(assays, sites, sites.free, search.ellipsoid, job.quiet(), search.orientation))
        sites.free = sites.free[reached]
        if not reached.all():
            job.caution(
                f"Left blank: {counted(np.count_nonzero(~reached), 'target')} of {sites.active:,} with no sample "
                "inside the search; widen the search to fill them.",
                "targets-out-of-search",
            )


def note_far_targets(
    assays: Assays, sites: Sites, ranges: list[Ellipsoid], job: Job, orientation: Orientation | None = None
) -> None:
    """Tell the user how many targets are far from every sample, judging by up to 2,000 of them."""
    probes = sites.free
    if len(probes) > 2000:
        probes = probes[np.random.RandomState(0).randint(len(probes), size=2000, dtype=np.int64)]
    if not len(probes):
        return
    gap = sample_distance(assays, sites, probes, Ellipsoid(), job.quiet()).min()
    if gap > 2 * np.linalg.norm(assays.extent) and not len(sites.on_samples[0]):
        job.warn(
            f"No sample is near the targets (the nearest is about {gap:,.0f} away); check that both use the same "
            "coordinate system and unit.",
            "targets-elsewhere",
        )
    elif ranges:
        distances = [sample_distance(assays, sites, probes, each, job.quiet(), orientation) for each in ranges]
        far = np.mean(np.min(distances, axis=0) > 1)
        if far >= 0.01:
            share = far * len(sites.free) / sites.active
            tell = job.warn if share >= 0.5 else job.caution
            tell(
                f"About {share:.0%} of the targets lie beyond the model's range from "
                "every sample, so the samples say little about them; mask them, or read them as extrapolation.",
                "targets-beyond-range",
            )
