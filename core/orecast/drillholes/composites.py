"""Length-weighted compositing. Depths are encoded by `desurvey.marks`, so that all holes are done at once."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.memory import require_memory
from orecast.data.categories import UNLOGGED
from orecast.drillholes.desurvey import TICKS, hole_of
from orecast.drillholes.tables import SLIVER, Intervals
from orecast.errors import counted


@dataclass(frozen=True)
class Spans:
    """Lengths of hole that are in order and do not overlap, each of one rock type."""

    tops: np.ndarray
    bottoms: np.ndarray
    rock: np.ndarray

    @property
    def ticks(self) -> np.ndarray:
        return self.bottoms - self.tops

    def __getitem__(self, rows: np.ndarray) -> "Spans":
        return Spans(self.tops[rows], self.bottoms[rows], self.rock[rows])

    def holding(self, places: np.ndarray) -> np.ndarray:
        """The span that each place is in, or -1."""
        found = np.searchsorted(self.tops, places, side="right") - 1
        return np.where(places < self.bottoms[found], found, -1)

    def joined(self, gap: float, within: "Spans | None" = None) -> "Spans":
        """Merge adjacent spans of one hole and rock type, across gaps under `gap` that lie in one span of `within`."""
        group = hole_of(self.tops) if within is None else within.holding(self.tops)
        breaks = (np.diff(group) != 0) | (np.diff(self.rock) != 0) | (self.tops[1:] - self.bottoms[:-1] >= gap)
        first, last = np.r_[True, breaks], np.r_[breaks, True]
        return Spans(self.tops[first], self.bottoms[last], self.rock[first])


def _numbered(counts: np.ndarray, what: str, cure: str) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, each member's group and its place there."""
    require_memory(200.0 * counts.sum(dtype=float), counted(int(counts.sum(dtype=float)), what), cure)
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def _covered(edges: np.ndarray, intervals: Intervals) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of a row of the table and a piece that it covers. Piece k lies between edges k and k + 1."""
    first, last = np.searchsorted(edges, intervals.tops), np.searchsorted(edges, intervals.bottoms)
    interval, step = _numbered(last - first, "piece", "correct the intervals that overlap, or use longer composites")
    return interval, first[interval] + step


def _edges(*places: np.ndarray) -> np.ndarray:
    ordered = np.sort(np.concatenate(places), kind="stable")
    return ordered[np.diff(ordered, prepend=-1) > 0]


def lay_out(
    assays: Intervals,
    assayed: np.ndarray,
    logs: Intervals | None,
    codes: np.ndarray,
    length: float,
    remnants: str,
    domains: Spans | None = None,
) -> tuple[Spans, np.ndarray]:
    """The composites, and the length in ticks against which the assayed share of each is judged.

    `assayed` and `codes` have a value for each of `assays` and of `logs`. A `length` of 0 keeps the intervals.
    No composite crosses an end of the `domains`, which cover the holes.
    """
    edges = _edges(*(end for each in (assays, logs, domains) if each for end in (each.tops, each.bottoms)))
    rock, listed, known = np.full(len(edges) - 1, UNLOGGED), *np.zeros((2, len(edges) - 1), bool)
    interval, piece = _covered(edges, assays)
    listed[piece], known[piece[assayed[interval]]] = True, True
    if logs is not None:
        interval, piece = _covered(edges, logs)
        logged, last = codes[interval] != UNLOGGED, np.full(len(rock), -1)
        np.maximum.at(last, piece[logged], interval[logged])
        rock = np.where(last < 0, UNLOGGED, codes[last])
        known |= last >= 0
    pieces = Spans(edges[:-1], edges[1:], rock)
    whole = pieces.ticks > SLIVER
    if not length or not (known & whole).any():
        return pieces[known & whole], pieces.ticks[known & whole]
    size = max(round(length * TICKS), 1)
    # Slivers at the ends of rows of one rock type must not part them.
    units = pieces[(listed | known) & whole].joined(np.inf, domains)
    stretches = pieces[known & whole].joined(size, units)
    composites, stretch = _cut(stretches, size, remnants)
    # A lone short assay is judged against a full composite, or against its rock unit if that is thinner.
    room = np.minimum(units.ticks[units.holding(composites.tops)], size)
    judged = np.where(stretches.ticks[stretch] < size, room, composites.ticks)
    kept = 2 * composites.ticks >= size if remnants == "drop" else np.ones(len(stretch), bool)
    return composites[kept], judged[kept]


def _cut(stretches: Spans, size: int, remnants: str) -> tuple[Spans, np.ndarray]:
    full, rest = np.divmod(stretches.ticks, size)
    counts = np.maximum(full + (rest > SLIVER if remnants in ("keep", "drop") else 2 * rest >= size), 1)
    stretch, step = _numbered(counts, "composite", "use a greater length")
    each = (stretches.ticks // counts)[stretch] if remnants == "spread" else size
    tops = stretches.tops[stretch] + step * each
    bottoms = np.where(step == counts[stretch] - 1, stretches.bottoms[stretch], tops + each)
    return Spans(tops, bottoms, stretches.rock[stretch]), stretch


class CompositeWeights:
    """How much of each assay interval lies in each composite. Where assays overlap, they share the length."""

    def __init__(self, assays: Intervals, composites: Spans) -> None:
        edges = _edges(assays.tops, assays.bottoms, composites.tops, composites.bottoms)
        self._interval, self._piece = _covered(edges, assays)
        self._lengths = np.diff(edges)[self._piece] / TICKS
        self._composite, self._sizes = composites.holding(edges[self._piece]), (len(assays.rows), len(composites.tops))

    def _shares(self, given: np.ndarray) -> np.ndarray:
        counts = given[self._interval]
        return self._lengths * counts / np.maximum(np.bincount(self._piece, counts), 1)[self._piece]

    def totals(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each composite's metal (grade times length) and assayed length, and the length that each assay stands for."""
        shares = self._shares(~np.isnan(values))
        metal, assayed = (
            np.bincount(self._composite + 1, each, self._sizes[1] + 1)[1:]
            for each in (shares * np.nan_to_num(values)[self._interval], shares)
        )
        return metal, assayed, np.bincount(self._interval, shares, self._sizes[0])


def usual_length(lengths: np.ndarray) -> float:
    """The length in which most of the core was sampled; if none stands out, the median to two figures."""
    distinct, place = np.unique(lengths.round(2), return_inverse=True)
    counts = np.bincount(place)
    common = counts >= max(0.2 * len(lengths), 2)
    return float(distinct[np.argmax(common * counts * distinct)] * common.any()) or float(f"{np.median(lengths):.2g}")
