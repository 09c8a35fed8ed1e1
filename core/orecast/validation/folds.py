"""Which samples each run of a cross-validation leaves out. The input's row order cannot affect it."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, counted
from orecast.spatial.assays import Assays, _hole_codes
from orecast.spatial.samples import Samples


@dataclass(frozen=True)
class Plan:
    #: Per sample, the run from 0 that tests it; -1 if none does.
    runs: np.ndarray
    #: Per sample, its hole, or a code of its own if it has none.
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


def plan_runs(samples: Samples, assays: Assays, leave_out: str, most: int, seed: int, job: Job) -> Plan:
    """`leave_out` is folds, holes or samples, and `most` the number of folds or the cap on the runs."""
    named = assays.holes >= 0
    groups = np.where(named, assays.holes, assays.holes.max() + 1 + np.arange(len(assays)))
    holes = len(np.unique(assays.holes[named]))
    by_hole = leave_out != "samples" and holes > 1
    if leave_out == "holes" and not by_hole:
        raise InputError(
            "The samples name fewer than two holes; name the column of holes, or set leave_out to folds or samples."
        )
    if holes == 1:
        job.note("The samples name only one hole, so they are left out as if they named none.")
    if by_hole and not named.all():
        job.note(f"Left out as holes of their own, as they name none: {counted(np.count_nonzero(~named), 'sample')}.")
    if holes > 1 and leave_out == "samples" and np.bincount(groups).max() > 1:
        job.note(
            "Each sample is foretold from its neighbours in its own hole, so the errors are smaller than those "
            "between holes; leave out folds or holes to test those."
        )
    if holes < 2:
        groups = np.arange(len(assays))
    units, unit_of = np.unique(groups if by_hole else np.arange(len(assays)), return_inverse=True)
    noun, turns = "hole" if by_hole else "sample", np.random.default_rng(seed).permutation(len(units))
    if leave_out == "folds":
        turns, text = turns % most, f"{counted(len(units), noun)} in {min(most, len(units))} random folds"
        if most > len(units):
            job.note(f"The folds beyond {len(units):,} are unused: there are no more {noun}s.")
    else:
        turns, text = np.where(turns < most, turns, -1), f"{counted(min(most, len(units)), noun)}, one at a time"
        if most < len(units):
            job.note(f"Tested a random {most:,} of {counted(len(units), noun)}; raise max_runs to test more.")
    row_runs, used = np.full(len(samples), -1), np.flatnonzero(assays.rows >= 0)
    if by_hole:
        codes = _hole_codes(samples, used)
        known = np.isin(codes, assays.holes[named])
        row_runs[used[known]] = turns[np.searchsorted(units, codes[known])]
    return Plan(turns[unit_of], groups, assays.rows, row_runs, text)
