"""Trying searches and block sizes on test blocks between the holes, and the rules that pick one of each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.fitting.drilling import Drilling
from orecast.kriging.block import Block
from orecast.kriging.estimate import Extras, krige
from orecast.kriging.weighted import QUALITY
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model

TEST_BLOCKS = 1000
#: A gain in the mean slope or efficiency below this is not worth more samples or a wider search.
SMALL_GAIN = 0.02
#: The slope rises with every further sample, and the estimates get smoother. This one is high enough.
ENOUGH_SLOPE = 0.9
#: The most that negative weights may sum to, on average.
MOST_NEGATIVE = 0.1
#: The share of the test blocks that a search must reach.
LEAST_REACHED = 0.99
#: What a block size should reach on average.
GOOD_SLOPE, GOOD_EFFICIENCY = 0.8, 0.5
_HOLES_AROUND = 6


@dataclass(frozen=True)
class Trial:
    """One search and block size. The figures are means over the test blocks that were `reached`, which is a share."""

    search: Search
    cell: tuple[float, ...]
    reached: float
    slope: float
    slope_p10: float
    efficiency: float
    negative_weights: float
    samples: float

    @property
    def radius(self) -> float:
        """Along the major axis; NaN for no limit."""
        return self.search.ellipsoid.ranges[0] if self.search.bounded else np.nan

    @property
    def is_good(self) -> bool:
        return self.slope >= GOOD_SLOPE and self.efficiency >= GOOD_EFFICIENCY

    def is_near(self, best: "Trial") -> bool:
        enough = self.slope >= min(best.slope - SMALL_GAIN, ENOUGH_SLOPE)
        # A pure nugget has no efficiency.
        return enough and not best.efficiency - self.efficiency > SMALL_GAIN


def between_holes(drilling: Drilling, weights: np.ndarray, job: Job) -> tuple[Sites, float]:
    """Centres of test blocks, and the spacing: the median of the mean distance from a hole to its three nearest others.

    Each centre lies in a triangle of a sample and two of the holes around it. The samples are drawn by their
    declustering `weights`, and the triangles by their area, so that the centres cover the drilled ground evenly.
    """
    random, coords, weights = np.random.RandomState(0), drilling.coords, weights[drilling.kept]
    own = np.sort(random.choice(len(coords), TEST_BLOCKS, p=weights / weights.sum()))
    near = Neighbourhood(Search(_HOLES_AROUND + 1, per_hole=1), coords, job, drilling.holes)
    found = near.order[near.find(near.matrix @ coords[own].T, 0, len(own))[0]]
    steps = coords[found[found != own[:, None]].reshape(len(own), -1)] - coords[own, None]
    spacing = float(np.median(np.sort(np.linalg.norm(steps, axis=2))[:, :3].mean(axis=1)))

    first, second = np.triu_indices(steps.shape[1])
    # Holes on one line make triangles with no area, and then any will do.
    areas = np.cumsum(np.linalg.norm(np.cross(steps[:, first], steps[:, second]), axis=2) + 1e-9 * spacing**2, axis=1)
    pair, rows = np.argmax(areas >= random.rand(len(own), 1) * areas[:, -1:], axis=1), np.arange(len(own))
    low, high = np.sort(random.rand(len(own), 2)).T[..., None]
    centres = coords[own] + low * steps[rows, first[pair]] + (high - low) * steps[rows, second[pair]]
    assays = drilling.assays
    return Sites(Samples(centres[:, : len(assays.origin)] + assays.origin), assays, job), spacing


def try_search(
    assays: Assays, sites: Sites, model: Model, search: Search, cell: tuple[float, ...], block: Block, job: Job
) -> Trial:
    """Krige the test blocks by ordinary kriging."""
    quality = krige(assays, sites, model, search, job.branch(), 0, extras=Extras(block, quality=len(QUALITY))).quality
    reached = np.isfinite(quality[QUALITY.index("pass")])
    if not reached.any():
        return Trial(search, cell, 0.0, *[np.nan] * 5)
    found = dict(zip(QUALITY, quality[:, reached].astype(float), strict=True))
    means = {name: float(found[name].mean()) for name in ("slope", "efficiency", "negative_weights", "samples")}
    return Trial(search, cell, float(reached.mean()), slope_p10=float(np.quantile(found["slope"], 0.1)), **means)


def fewest_samples(trials: Sequence[Trial]) -> Trial:
    """The first that is nearly as good as the best, among those without too much negative weight."""
    allowed = [each for each in trials if each.negative_weights <= MOST_NEGATIVE] or trials[:1]
    best = max(allowed, key=lambda each: each.slope)
    return next(each for each in allowed if each.is_near(best))


def shortest_radius(trials: Sequence[Trial], unlimited: Trial) -> Trial:
    """The first that reaches nearly all test blocks, and is nearly as good as a search with no limit."""
    return next((each for each in trials if each.reached >= LEAST_REACHED and each.is_near(unlimited)), unlimited)


def smallest_block(trials: Sequence[Trial], spacing: float) -> Trial:
    """The first good one from a quarter of the spacing to the whole of it, or else the largest of those."""
    # The sizes are rounded, so the limits have some slack.
    usual = [each for each in trials if 0.2 <= each.cell[0] / spacing <= 1.3]
    usual = usual or [min(trials, key=lambda each: abs(np.log(2 * each.cell[0] / spacing)))]
    return next((each for each in usual if each.is_good), usual[-1])
