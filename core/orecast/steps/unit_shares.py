"""The simulated share of a unit in each block: its volume, and its use in tonnes."""

import math

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.grid import KEPT_SHARE, Grid, Targets
from orecast.data.realizations import Realizations
from orecast.data.result import Result, targets_of
from orecast.data.sample_record import SAMPLE_PLACES, recorded_places
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.settings.surfaces import UNIT, UNIT_SHARE
from orecast.steps.model_arrays import is_estimate, model_arrays, runs_behind
from orecast.steps.realizations import is_reblocked
from orecast.validation.blocks import CHUNK_VALUES
from orecast.validation.tonnage import spread


def _sums(shares: Realizations, count: int, job: Job) -> tuple[np.ndarray, np.ndarray]:
    """Of the first `count` realizations: the sum of each, and the mean of each block."""

    def work(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
        values = np.nan_to_num(shares[:count, start:stop])
        return values.sum(axis=1, dtype=np.float64), values.mean(axis=0, dtype=np.float64)

    totals, means = zip(*job.chunks(work, shares.shape[1], CHUNK_VALUES // count), strict=True)
    return np.sum(totals, axis=0), np.concatenate(means)


def volume_tables(result: Result, estimated: float, job: Job) -> dict[str, dict[str, np.ndarray]]:
    """The unit's volume in the blocks. `estimated` is that of the whole unit, to see whether the blocks hold it."""
    shares, targets = result.realizations[UNIT_SHARE], targets_of(result)
    totals = _sums(shares, len(shares), job)[0]
    if not totals.any():
        raise InputError(
            "No target touches the unit; check that the targets and the samples have the same coordinates."
        )
    volumes = totals * (math.prod(targets.cell) if isinstance(targets, Grid) else np.nan)
    summary = {f"volume_{level}": np.array([each]) for level, each in spread(volumes).items()}
    if isinstance(targets, Grid):
        low, middle, high = (f"{float(f'{each[0]:.3g}'):,.10g}" for each in list(summary.values())[:3])
        job.note(f"The unit's volume in the blocks is {middle}, and from P10 to P90 {low} to {high}.", "unit-volume")
        if (held := volumes.mean() / (estimated or np.inf)) < 0.9:
            text = f"The blocks hold only about {held:.0%} of the unit within its reach, and the rest is not counted"
            job.caution(f"{text}; extend or pad the block model to hold it all.", "targets-miss-unit")
    else:
        text = "The targets are points, so each is in the unit or not, and there is no volume; give blocks for shares."
        job.caution(text, "unit-at-points")
    return {"volume": summary, "by_realization": {"realization": np.arange(len(volumes)) + 1, "volume": volumes}}


class CountedUnit:
    """The `shares` of a unit that go with a model's grades, realization by realization, and their `mean`."""

    def __init__(self, source: Result, unit: Result, variable: str, used: np.ndarray, job: Job) -> None:
        if UNIT_SHARE not in unit.realizations:
            raise InputError(f"The unit has no realizations of {UNIT_SHARE}; give the output of UnitSimulate.")
        if not _same_places(targets_of(source), targets_of(unit)):
            raise InputError("The unit and the grades are on different blocks; run UnitSimulate on the grades' blocks.")
        self.shares, grades = unit.realizations[UNIT_SHARE], source.realizations[variable]
        self.count = len(self.shares) if is_estimate(source, variable) else len(grades)
        if len(self.shares) < self.count:
            raise InputError(
                f"The grades have {counted(self.count, 'realization')} and the unit {len(self.shares):,}; simulate as "
                "many of each."
            )
        self.mean = _sums(self.shares, self.count, job)[1]
        job.choices["Unit"] = (
            f"{unit.choices.get('Unit', 'simulated')}; a block counts by its share, in each realization"
        )
        if is_estimate(source, variable):
            text = "The grades are estimates, so the range is that of the unit's volume alone; simulate them too."
            job.caution(text, "range-of-volume-only")
        if (lost := self.mean[~used].sum() / (self.mean.sum() or 1)) > 0.001:
            (job.warn if lost > 0.02 else job.caution)(
                f"{lost:.1%} of the unit is in blocks without a grade, and is not counted; give both the same mask, "
                "do not mask by the unit's solid, and with walls set outside to mirror.",
                "unit-without-grades",
            )
        if blank := np.count_nonzero(used & np.isnan(self.shares[0])):
            text = f"Left out, as the unit was not simulated there: {counted(blank, 'block')} with a grade."
            job.caution(text, "targets-without-unit")
        kept = model_arrays(source).get(KEPT_SHARE)
        if is_reblocked(source):
            job.caution(
                "Reblock averaged the grades over whole blocks, and not over the unit in them, so the metal changes; "
                "model the grades on the larger blocks.",
                "unit-grades-reblocked",
            )
        if kept is not None:
            held, shares = kept[used] @ self.mean[used], np.minimum(kept[used], self.mean[used]).sum()
            if (short := 1 - held / shares if shares else 0) > 0.01:
                (job.warn if short > 0.05 else job.caution)(
                    f"The blocks are cut by their {KEPT_SHARE} and again by the unit, so tonnes are up to {short:.0%} "
                    "too low if the unit lies in the kept parts; make the blocks without partial volumes.",
                    "unit-cut-twice",
                )
        _check_samples(source, unit, variable, job)


def counted_unit(result: Result, source: Result, variable: str, used: np.ndarray, job: Job) -> CountedUnit | None:
    """The unit that the run of `result` was given, if any."""
    unit = result.inputs.get(UNIT.name)
    if unit is None and f"{UNIT_SHARE}_mean" in model_arrays(source):
        job.warn(
            f"The model has a unit's shares, but whole blocks are counted; give UnitSimulate's output as {UNIT.name}.",
            "unit-shares-unused",
        )
    return unit and CountedUnit(source, unit, variable, used, job.quiet())


def _same_places(first: Targets, second: Targets) -> bool:
    if len(first) != len(second) or first.dims != second.dims:
        return False
    if isinstance(first, Grid) and isinstance(second, Grid):
        rows = np.unique(np.minimum([0, first.shape[0] - 1, first.shape[0], len(first) - 1], len(first) - 1))
        one, other = (each.offsets(rows) + each.origin for each in (first, second))
        return first.shape == second.shape and np.allclose(one, other, 0, 1e-3 * min(first.cell))
    return np.allclose(first.coords, second.coords, 0, 1e-3, equal_nan=True)


def _places(model: Result, variable: str) -> Samples | None:
    entries = [each for run in runs_behind(model) for each in run.get(SAMPLE_PLACES, ())]
    own = [each for each in entries if variable in each.get("variables", ())] or entries
    return recorded_places(own[0]) if own else None


def _step(samples: Samples) -> float:
    """The usual distance between neighbours in one hole."""
    gaps, nearest = cKDTree(samples.coords).query(samples.coords, [2])
    together = np.isfinite(gaps[:, 0])
    if samples.holes is not None:
        together &= samples.holes == samples.holes[np.minimum(nearest[:, 0], len(samples) - 1)]
    return float(np.median(gaps[together])) if together.any() else 0.0


def _check_samples(source: Result, unit: Result, variable: str, job: Job) -> None:
    """The share of a block is given the block's grade, so that grade must be the unit's own."""
    graded, logged = _places(source, variable), _places(unit, UNIT_SHARE)
    cure = "keep only the unit's samples with Calculate, and model the grades from those in every block"
    if graded is None or logged is None or graded.dims != logged.dims:
        job.caution(
            f"The unit is given the grades of its blocks, which must be its own; {cure}.", "unit-grades-unchecked"
        )
        return
    near = max(0.55 * max(_step(graded), _step(logged)), 1e-4 * np.ptp(logged.coords, axis=0).max())
    if (outside := np.mean(cKDTree(logged.coords).query(graded.coords)[0] > near)) > 0.1:
        job.warn(
            f"{outside:.0%} of the samples of {variable} are outside the unit, so its grade is mixed; {cure}.",
            "grades-not-of-unit",
        )
