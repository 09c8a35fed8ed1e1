"""Which samples a fit predicts, and from which others.

Nearly all close pairs of samples lie within one hole, so a fit to all pairs learns the holes and leaves the space
between them to chance. These terms give that space most of the weight.
"""

from typing import NamedTuple

import numpy as np

from orecast.compute.job import Job
from orecast.fitting.drilling import GROUPS, HOLE_WORTH, Drilling
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search

_NEIGHBOURS, _PER_HOLE = 16, 4
# A sample is also predicted from those so many places before it in its hole.
_BEFORE = np.array([1, 2, 3, 5, 9, 17])
# No model is so nearly true that more samples than this should make the fit surer.
_MOST_WORTH = 2500.0
# The terms within holes weigh this share of those between holes, but at least as much as so many samples.
_WITHIN_SHARE, _WITHIN_LEAST = 0.3, 150
# Every second term between holes comes again with samples of its own hole, so many places away, and with this share.
_GAPS, _BOTH_SHARE = np.array([4, 8, 16, 32, 12]), 2.5


class Terms(NamedTuple):
    """Samples to predict. Each has a row of neighbours, the number of these, and its weight in the loss."""

    targets: np.ndarray
    found: np.ndarray
    counts: np.ndarray
    weights: np.ndarray

    def only(self, usable: np.ndarray) -> "Terms":
        """The same without the samples outside a mask, neither as targets nor as neighbours."""
        kept = usable[self.found] & (np.arange(self.found.shape[1]) < self.counts[:, None])
        return self.picked(kept, usable[self.targets] & kept.any(axis=1))

    def picked(self, kept: np.ndarray, rows: np.ndarray) -> "Terms":
        """These `rows`, with the neighbours that are `kept`."""
        found = np.take_along_axis(self.found, np.argsort(~kept, axis=1, kind="stable"), axis=1)
        return Terms(self.targets[rows], found[rows], kept[rows].sum(axis=1, dtype=np.int32), self.weights[rows])


def choose_terms(drilling: Drilling, shape: Ellipsoid, most: int, job: Job) -> list[Terms]:
    """About `most` samples with neighbours in other holes, nearest by `shape`; and some with those of their own."""
    worth = min(float(np.minimum(np.bincount(drilling.holes), HOLE_WORTH).sum()), _MOST_WORTH)
    chances = np.minimum(most * drilling.weights / drilling.weights.sum(), 1.0)
    targets, groups = drilling.some(chances * len(drilling)), drilling.groups
    spread = np.ones(len(drilling), bool)
    if drilling.in_holes:
        # Neighbours that are spread along their holes show a dip, which adjacent ones cannot.
        step, spacing = drilling.gaps(shape, job)
        spread = (drilling.turns + 0.37) % 1 < max(3 * step / spacing, 8 * drilling.hole_count / len(drilling))
    search = Search(_NEIGHBOURS, shape, per_hole=_PER_HOLE * drilling.in_holes)
    # One target in four sees few of the holes, and so tells of the long ranges.
    sparse, seen = np.arange(len(targets)) % 4 == 3, 2 if drilling.in_holes else 1

    def find(group: int, _: int) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        own, after = groups[targets] == group, (groups - group) % GROUPS
        pairs = [(targets[own & ~sparse], after > 0), (targets[own & sparse], (after > 0) & (after <= seen))]
        return [(some, *drilling.nearest(some, among & spread, search, Job(1))) for some, among in pairs]

    parts = [part for pair in job.quiet().chunks(find, GROUPS, 1) for part in pair]
    between, found, counts = map(np.concatenate, zip(*parts, strict=True))
    weights = (drilling.weights / chances)[between]
    terms = [Terms(between, found, counts, weights * (worth / weights.sum()))]
    if drilling.in_holes:
        terms.append(within_holes(drilling, most // 3, max(_WITHIN_SHARE * worth, _WITHIN_LEAST)))
        terms.append(_with_own_hole(drilling, terms[0], _BOTH_SHARE * worth))
    return [each.only(np.ones(len(drilling), bool)) for each in terms]


def _with_own_hole(drilling: Drilling, between: Terms, worth: float) -> Terms:
    """Some of the terms `between` holes, with a few distant samples of the target's own hole as further neighbours.

    They show how far along a hole the errors of predicting it are alike, which decides the spread of large volumes.
    """
    targets, found, counts, weights = (each[::2] for each in between)
    gaps = _GAPS[np.arange(len(targets)) % len(_GAPS), None] * np.array([-2, -1, 1, 2])
    places = np.argsort(drilling.along)[targets, None] + gaps
    own = drilling.along[places.clip(0, len(drilling) - 1)].astype(np.int32)
    usable = (places >= 0) & (places < len(drilling)) & (drilling.holes[own] == drilling.holes[targets, None])
    kept = np.hstack([usable, np.arange(found.shape[1]) < counts[:, None]])
    both = Terms(targets, np.hstack([own, found]), counts, weights * (worth / weights.sum()))
    return both.picked(kept, usable.any(axis=1))


def within_holes(drilling: Drilling, most: int, worth: float) -> Terms:
    targets = drilling.some(most, 0.5)
    places = np.argsort(drilling.along)[targets, None] - _BEFORE
    found = drilling.along[np.maximum(places, 0)].astype(np.int32)
    counts = np.sum((places >= 0) & (drilling.holes[found] == drilling.holes[targets, None]), axis=1, dtype=np.int32)
    return Terms(targets, found, np.asarray(counts), np.full(len(targets), min(worth, len(drilling)) / len(targets)))
