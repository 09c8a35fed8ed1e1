"""Which samples each run of a cross-validation leaves out. The input's row order cannot affect it."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.spatial.assays import Assays, _hole_codes
from orecast.spatial.ellipsoid import rounded


@dataclass(frozen=True)
class Folds:
    #: Per sample, the run from 0 that tests it; -1 if none does.
    runs: np.ndarray
    #: Per sample, its patch or its hole, or a code of its own if it has neither.
    groups: np.ndarray
    #: Per input row, its sample and the run that leaves out its own hole; -1 for none.
    rows: np.ndarray
    row_runs: np.ndarray
    #: What is left out, in words.
    text: str

    @property
    def count(self) -> int:
        return int(self.runs.max()) + 1

    def kept_rows(self, run: int) -> np.ndarray:
        """The input rows that a run may use: not the samples that it leaves out, nor their twins in other holes."""
        leaving = self.runs == run
        leaving[self.rows[self.row_runs == run]] = True
        return np.flatnonzero((self.rows >= 0) & ~leaving[self.rows])


def _patches(assays: Assays, holes: np.ndarray, width: float) -> np.ndarray:
    """Per sample, the square in plan that holds the middle of its hole."""
    codes = np.unique(holes, return_inverse=True)[1]
    middles = np.column_stack([np.bincount(codes, axis) / np.bincount(codes) for axis in assays.coords.T[:2]])
    squares, patches = np.unique(np.floor(np.round(middles / width, 9)), axis=0, return_inverse=True)
    if len(squares) < 2:
        raise InputError(f"One patch of {width:g} holds all the samples; give a smaller patch, or none.")
    return patches.ravel()[codes]


def patch_for(assays: Assays, job: Job) -> float | None:
    """The width of a square that holds about 16 samples in plan, or None if the samples are few or lie along holes."""
    sizes = np.bincount(np.unique(assays.holes[assays.holes >= 0], return_inverse=True)[1])
    if np.count_nonzero(sizes) > 1 and np.median(sizes) > 1:
        return None
    plan = np.unique(assays.coords * (1, 1, 0), axis=0)
    if len(plan) < 64:
        return None
    reach = np.median(cKDTree(plan).query(plan, [16], workers=job.workers)[0])
    return rounded(float(np.sqrt(np.pi) * reach), 2)


def plan_runs(
    samples: Samples, assays: Assays, leave_out: str, most: int, seed: int, job: Job, patch: float | None = None
) -> Folds:
    """Choose the samples to leave out. `most` is the number of folds, or for holes and samples the cap on the runs.

    `leave_out` is folds, holes or samples. With a `patch`, folds are made of squares of that width.
    """
    named = assays.holes >= 0
    groups = np.where(named, assays.holes, assays.holes.max() + 1 + np.arange(len(assays)))
    holes = len(np.unique(assays.holes[named]))
    by_hole = leave_out != "samples" and holes > 1
    if leave_out == "holes" and not by_hole:
        raise InputError(
            "The samples name fewer than two holes; name the column of holes, or set leave_out to folds or samples."
        )
    if holes == 1:
        job.caution("The samples name only one hole, so they are left out as if they named none.", "one-hole")
    if by_hole and not named.all():
        job.caution(
            f"Left out as holes of their own, as they name none: {counted(np.count_nonzero(~named), 'sample')}.",
            "samples-without-hole",
        )
    if holes > 1 and leave_out == "samples" and np.bincount(groups).max() > 1:
        job.caution(
            "Each sample is foretold from its neighbours in its own hole, so the errors are smaller than those "
            "between holes; leave out folds or holes to test those.",
            "neighbours-in-own-hole",
        )
    if holes < 2:
        groups = np.arange(len(assays))
    noun, leaving = ("hole", groups) if by_hole else ("sample", np.arange(len(assays)))
    if patch and leave_out == "folds":
        noun, groups = "square", _patches(assays, groups, patch)
        leaving = groups
    units, unit_of = np.unique(leaving, return_inverse=True)
    turns = np.random.default_rng(seed).permutation(len(units))
    if leave_out == "folds":
        width = f" of {patch:g}" if patch else ""
        turns, text = turns % most, f"{counted(len(units), noun)}{width} in {min(most, len(units))} random folds"
        if most > len(units):
            job.note(f"The folds beyond {len(units):,} are unused: there are no more {noun}s.", "fewer-folds")
    else:
        turns, text = np.where(turns < most, turns, -1), f"{counted(min(most, len(units)), noun)}, one at a time"
        if most < len(units):
            job.note(
                f"Tested a random {most:,} of {counted(len(units), noun)}; raise max_runs to test more.",
                "random-subset-tested",
            )
    row_runs, used = np.full(len(samples), -1), np.flatnonzero(assays.rows >= 0)
    if by_hole:
        codes = _hole_codes(samples, used)
        known = np.isin(codes, assays.holes[named])
        of_hole = np.full(assays.holes.max() + 1, -1)
        of_hole[assays.holes[named]] = turns[unit_of[named]]
        row_runs[used[known]] = of_hole[codes[known]]
    return Folds(turns[unit_of], groups, assays.rows, row_runs, text)
