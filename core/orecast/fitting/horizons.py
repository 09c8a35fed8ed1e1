"""Picking a point of one horizon in each hole: from where its samples lie, or by matching grades between holes."""

from typing import NamedTuple

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft
from scipy.spatial import cKDTree

from orecast.compute.jit import kernel
from orecast.fitting.drilling import Drilling

_MOST_BINS, _PARTNERS = 200, 8
# The correlation that two holes are taken to have where they match. A higher one would let weak matches slide apart.
_MATCH = 0.45
# Before the grades are seen, the slope of the layers between two holes is uncertain by this much.
_SLOPE = 0.7
# Horizons that part by no more than so many bins from one hole to the next are the same.
_APART = 1.5


def across_sheet(points: np.ndarray, runs: np.ndarray | None, dims: int) -> np.ndarray:
    """The direction in which points spread least, of those that holes with these unit `runs` cross."""
    axes = np.pad(np.linalg.eigh(np.cov(points[:, :dims].T))[1].T, ((0, 0), (0, 3 - dims)))
    return axes[0 if runs is None else np.argmax(np.abs(runs @ axes.T).mean(axis=0) > 0.3)]


class Matches(NamedTuple):
    """For each pair of near holes, both ways round, the log-likelihood of each shift between them."""

    #: Where each hole's pairs start, and the other hole of each pair.
    starts: np.ndarray
    others: np.ndarray
    #: The middle column is for horizons that lie equally far from the starts of both holes.
    curves: np.ndarray


class Horizons:
    """The holes as lines across the layers, with their normal `scores` in bins along that direction."""

    def __init__(self, drilling: Drilling, scores: np.ndarray) -> None:
        holes, count = drilling.holes, drilling.hole_count
        firsts = np.searchsorted(holes[drilling.along], np.arange(count))
        ends = drilling.coords[drilling.along[[firsts, np.append(firsts[1:], len(holes)) - 1]]]
        lengths = np.linalg.norm(ends[1] - ends[0], axis=1)
        runs = (ends[1] - ends[0]) / np.maximum(lengths, 1e-9 * drilling.step)[:, None]
        #: The unit direction of each hole that has one.
        self.runs, self._middles = runs[lengths > 0], ends.mean(axis=0)
        across = across_sheet(self._middles, self.runs, drilling.dims)
        self._across, cosines = across * np.sign(across[np.argmax(np.abs(across))]), np.abs(runs @ across)
        self._lines = np.where(cosines[:, None] > 0.2, runs, self._across)
        self._low, high = np.sort(ends @ self._across, axis=0)
        self._width = max(
            drilling.step * float(np.median(cosines[lengths > 0]).clip(0.3)),
            np.quantile(high - self._low, 0.98) / _MOST_BINS,
        )
        self._sizes = (high - self._low) / self._width
        places = (drilling.coords @ self._across - self._low[holes]) / self._width
        self._matches = self._match(*self._profiles(holes, places, scores))

    def _profiles(self, holes: np.ndarray, places: np.ndarray, scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A row of mean scores for each hole, and how well each bin is sampled, from 0 to 1."""
        bins = min(int(self._sizes.max() + 1e-6), _MOST_BINS) + 2
        places = np.round(places, 6)
        inside = (places >= 0) & (places < bins - 1)
        cells, beyond = (holes * bins + places.astype(np.int64))[inside], places[inside] % 1
        sums, weights = (
            np.bincount(
                np.r_[cells, cells + 1], np.r_[(1 - beyond) * each, beyond * each], len(self._low) * bins
            ).reshape(-1, bins)
            for each in (scores[inside], 1.0)
        )
        return sums / np.maximum(weights, 1e-9), np.minimum(weights / np.median(weights[weights > 0]), 1.0)

    def _match(self, values: np.ndarray, known: np.ndarray) -> Matches:
        count, bins = values.shape
        plan = self._middles - np.outer(self._middles @ self._across, self._across)
        near = cKDTree(np.round(plan, 6)).query(plan, min(_PARTNERS + 1, count))[1]
        pairs = np.column_stack([np.repeat(np.arange(count), near.shape[1]), near.ravel()])
        pairs = np.unique(np.vstack([pairs, pairs[:, ::-1]]), axis=0)
        own, other = pairs[pairs[:, 0] != pairs[:, 1]].T
        size, shifts = next_fast_len(2 * bins + 1, real=True), np.arange(-bins, bins + 1)
        ones, plain, squares = (rfft(known * values**power, size) for power in range(3))
        # The logarithm of a bivariate normal density over that of two independent ones, summed over the overlap.
        alone = -(_MATCH**2) / 2 * squares - np.log(1 - _MATCH**2) * (1 - _MATCH**2) / 4 * ones
        spectra = (
            _MATCH * plain[own] * plain[other].conj()
            + alone[own] * ones[other].conj()
            + ones[own] * alone[other].conj()
        )
        # Bins that follow each other are alike, so they count for fewer.
        both = known[:, 1:] * known[:, :-1]
        alike = float(np.clip(1 - np.sum(both * np.diff(values) ** 2) / (2 * both.sum() + 1e-9), 0.0, 0.9))
        curves = irfft(spectra, size)[:, shifts] * (1 - alike**2) / (1 + alike**2) / (1 - _MATCH**2)
        rises = shifts * self._width + (self._low[own] - self._low[other])[:, None]
        doubts = _SLOPE * np.linalg.norm(plan[own] - plan[other], axis=1) + 2 * self._width
        curves = np.round(curves - (rises / doubts[:, None]) ** 2 / 2, 6)
        return Matches(
            np.searchsorted(own, np.arange(count + 1)), np.ascontiguousarray(other), np.ascontiguousarray(curves)
        )

    def at_share(self, share: float) -> np.ndarray:
        """The points at this share of the way across each hole's samples."""
        return self._points(share * self._sizes)

    def agreement(self, share: float) -> float:
        """How well the grades of near holes match when those points are on one horizon."""
        starts, others, curves = self._matches
        offsets, middle = share * self._sizes, curves.shape[1] // 2
        shifts = np.repeat(offsets, np.diff(starts)) - offsets[others]
        return float(curves[np.arange(len(others)), np.rint(shifts).astype(int).clip(-middle, middle) + middle].sum())

    def departs(self, share: float) -> bool:
        """Whether the grades match along another horizon than that at this share, between many near holes."""
        starts, others, _ = self._matches
        away = self._aligned(np.ones(len(self._sizes), bool)) - share * self._sizes
        return bool(np.quantile(np.abs(np.repeat(away, np.diff(starts)) - away[others]), 0.6) > _APART)

    def matched(self, usable: np.ndarray) -> np.ndarray:
        """The points at which the grades of the `usable` holes match best. The other holes play no part."""
        offsets = self._aligned(usable)
        return self._points(offsets - np.mean((offsets - self._sizes / 2)[usable]))

    def _aligned(self, usable: np.ndarray) -> np.ndarray:
        return _align(self._matches, usable, np.rint(self._sizes / 2).astype(np.int64))

    def _points(self, offsets: np.ndarray) -> np.ndarray:
        away = (offsets - self._sizes / 2) * self._width / (self._lines @ self._across)
        return self._middles + away[:, None] * self._lines


@kernel
def _best_offset(matches: Matches, hole: int, offsets: np.ndarray, placed: np.ndarray) -> tuple[int, float]:
    """The hole's likeliest offset given its placed partners, and its lead over any clearly other one; -1 with none."""
    width, first = matches.curves.shape[1], 0
    total, seen = np.zeros(width), False
    for pair in range(matches.starts[hole], matches.starts[hole + 1]):
        other = matches.others[pair]
        if placed[other]:
            if not seen:
                first, seen = offsets[other], True
            for i in range(width):
                total[i] += matches.curves[pair, min(max(i + first - offsets[other], 0), width - 1)]
    if not seen:
        return offsets[hole], -1.0
    best, rival = np.argmax(total), total.min()
    for i in range(width):
        if abs(i - best) > 3:
            rival = max(rival, total[i])
    return first + best - width // 2, total[best] - rival


@kernel
def _align(matches: Matches, usable: np.ndarray, middles: np.ndarray) -> np.ndarray:
    """Place the holes one by one, the surest first, so that a false match spreads as little as it can. Then polish."""
    count, width = len(usable), matches.curves.shape[1]
    offsets, placed, leads = middles.copy(), np.zeros(count, np.bool_), np.full(count, -1.0)
    for hole in range(count):
        # Until a hole has a placed partner, its lead is below zero, and says how good a start it would be.
        strength = 0.0
        for pair in range(matches.starts[hole], matches.starts[hole + 1]):
            for i in range(width if usable[matches.others[pair]] else 0):
                strength = max(strength, matches.curves[pair, i])
        leads[hole] = -1 / (1 + strength) if usable[hole] else -np.inf
    for _ in range(usable.sum()):
        hole = int(np.argmax(leads))
        placed[hole], leads[hole] = True, -np.inf
        for other in matches.others[matches.starts[hole] : matches.starts[hole + 1]]:
            if usable[other] and not placed[other]:
                offsets[other], leads[other] = _best_offset(matches, other, offsets, placed)
    for _ in range(3):
        for hole in range(count):
            if placed[hole]:
                offsets[hole] = _best_offset(matches, hole, offsets, placed)[0]
    return offsets
