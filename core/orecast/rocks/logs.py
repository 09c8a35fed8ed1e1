"""The logged samples: one rock type at each place, and which types touch."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import Categories, read_categories
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, near_names, quoted
from orecast.rocks.rule import MOST_TYPES
from orecast.spatial.assays import Assays, collect_locations
from orecast.spatial.search import nearest_others
from orecast.spatial.support import median_length
from orecast.variogram.model import Model

_FEW = 10
_CONTINUOUS = 0.5


@dataclass(frozen=True)
class Logs:
    """`types` holds each sample's place in `codes` and `names`, which are in the order of the codes."""

    assays: Assays
    types: np.ndarray
    codes: np.ndarray
    names: tuple[str, ...]
    categories: Categories

    def shares(self, weights: np.ndarray | None = None) -> np.ndarray:
        totals = np.bincount(self.types, weights, len(self.names))
        return totals / totals.sum()

    def only(self, kept: np.ndarray) -> "Logs":
        """The samples that are `kept`, with the same origin and the same list of types."""
        assays = self.assays
        some = replace(assays.only(kept), coords=assays.coords[kept], origin=assays.origin, dims=assays.dims)
        return replace(self, assays=some, types=self.types[kept])

    def merged(self, types: Sequence[int]) -> tuple["Logs", np.ndarray]:
        """The logs with these types all taken as the first of them, and each old type's new place."""
        places = np.arange(len(self.names))
        places[list(types)] = types[0]
        left, places = np.unique(places, return_inverse=True)
        codes, own = self.codes[left], places[self.types]
        assays = replace(self.assays, values=codes[own].astype(np.float64))
        return Logs(assays, own, codes, tuple(self.names[each] for each in left), self.categories), places


def collect_logs(samples: Samples, variable: str, missing: str, job: Job) -> Logs:
    """Twins take the type that most of them have; in a tie, the one with the lowest code."""
    categories = read_categories(samples[variable], variable, missing, job)
    assays = collect_locations(samples, job, categories.codes >= 0)
    rows = np.flatnonzero(assays.rows >= 0)
    present, logged = np.unique(categories.codes[rows], return_inverse=True)
    if len(present) > MOST_TYPES:
        raise InputError(
            f"The column {quoted(variable)} has {len(present):,} rock types; merge similar ones until {MOST_TYPES} or "
            "fewer are left, or choose another column."
        )
    votes = np.zeros((len(assays), len(present)), np.int32)
    np.add.at(votes, (assays.rows[rows], logged), 1)
    winners = votes.argmax(axis=1)
    if len(rows) > len(assays):
        outvoted = rows[logged != winners[assays.rows[rows]]]
        fate = "they agree on the type"
        if len(outvoted):
            fate = (
                f"{len(outvoted):,} of another type (the first is in data row {outvoted[0] + 1}) gave way to the "
                "commonest there, or in a tie to the first by name or code"
            )
        twins = votes.sum(axis=1)[votes.sum(axis=1) > 1]
        job.caution(
            f"{twins.sum():,} twin samples of {variable} share {counted(len(twins), 'location')}; {fate}.",
            "twin-samples",
            variable,
        )
    kept, types = np.unique(winners, return_inverse=True)
    codes = present[kept]
    names = tuple(categories.names[code] for code in codes.tolist())
    if lost := [name for name in categories.names.values() if name not in names]:
        job.caution(
            f"Not simulated, as no sample of theirs has a place of its own: {near_names('', lost)}.",
            "rock-types-not-simulated",
            variable,
        )
    counts = np.bincount(types).tolist()
    if len(names) == 1:
        job.caution(
            f"Every sample of {variable} is {quoted(names[0])}, so every target is too.", "one-rock-type", variable
        )
    elif rare := [f"{quoted(name)} ({count})" for name, count in zip(names, counts, strict=True) if count < _FEW]:
        job.caution(
            f"Rock types with few samples: {', '.join(rare)}. Their samples are honoured, but their proportions and "
            "shapes are poorly known; merge each with a similar type if it does not matter.",
            "rare-rock-types",
            variable,
        )
    return Logs(replace(assays, name=variable, values=codes[types].astype(np.float64)), types, codes, names, categories)


def neighbour_pairs(assays: Assays, job: Job) -> np.ndarray:
    """Two rows: the samples that are next to each other, as down a hole, with none between and no long gap."""
    if len(assays) < 2:
        return np.empty((2, 0), np.int64)
    others = nearest_others(assays.coords, 6, job).astype(np.int64)
    steps = assays.coords[others] - assays.coords[:, None]
    lengths = np.linalg.norm(steps, axis=2)
    adjacent = lengths <= 5.001 * np.median(lengths.min(axis=1))
    for third in range(others.shape[1]):
        detour = np.maximum(lengths[:, third, None], np.linalg.norm(steps - steps[:, third, None], axis=2))
        adjacent &= detour >= lengths * (1 - 1e-6)
    heads, tails = np.nonzero(adjacent)[0], others[adjacent]
    return np.array(
        np.divmod(np.unique(np.minimum(heads, tails) * len(assays) + np.maximum(heads, tails)), len(assays))
    )


def with_contacts_placed(logs: Logs, models: Sequence[Model], job: Job) -> tuple[Logs, np.ndarray]:
    """The samples and some further points within them, and for each point the sample that it lies in.

    Where the `models` are continuous between two points, a simulated contact falls about midway. Beside a much shorter
    sample, that is inside the longer one, and thin veins would swell. So the longer gets a point as near the contact.
    """
    assays, own = logs.assays, np.arange(len(logs.types))
    if assays.lengths is None or not models:
        return logs, own
    pairs = neighbour_pairs(assays, job)
    long, short = np.hstack([pairs, pairs[::-1]])
    steps, lengths = assays.coords[short] - assays.coords[long], assays.lengths
    gaps = np.linalg.norm(steps, axis=1)
    adjoin = (gaps < 0.55 * (lengths[long] + lengths[short])) & (assays.holes[long] == assays.holes[short])
    kept = adjoin & (logs.types[long] != logs.types[short]) & (lengths[long] > 1.3 * lengths[short])
    kept &= np.min([model.gamma(steps) for model in models], axis=0) < _CONTINUOUS
    long, short = long[kept], short[kept]
    # A little off the mirror image, which could be the centre of a block.
    shares = (lengths[long] - 0.987 * lengths[short]) / (lengths[long] + lengths[short])
    parents = np.r_[own, long]
    # These points already stand for the right lengths, so the search need not weigh them down as well.
    weighed = lengths[parents]
    weighed[short] = weighed[len(own) :] = median_length(lengths)
    points = replace(
        assays,
        coords=np.r_[assays.coords, assays.coords[long] + shares[:, None] * steps[kept]],
        values=assays.values[parents],
        holes=assays.holes[parents],
        lengths=weighed,
    )
    return replace(logs, assays=points, types=logs.types[parents]), parents


def contact_counts(logs: Logs, pairs: np.ndarray) -> np.ndarray:
    """How often each two types are neighbours, as a symmetric matrix with an empty diagonal."""
    counts = np.zeros((len(logs.names),) * 2, np.int64)
    np.add.at(counts, tuple(logs.types[pairs]), 1)
    np.fill_diagonal(counts, 0)
    return counts + counts.T
