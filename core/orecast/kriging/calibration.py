"""Relating soft samples to hard ones, though the two are seldom at the same place.

Soft values are kriged at the hard samples, and at the soft ones with each left out. That prediction carries the bias
but not the error of the sample that it is set against. So the two regressions on it give the bias, and the difference
in scatter gives the error variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.kriging.solver import Solver
from orecast.spatial.assays import Assays
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model

_FEWEST, _MOST = 12, 6000
_TERMS = {"auto": (1, 1), "constant": (1, 0), "growing": (0, 1)}


class Predictor:
    """Simple kriging from samples at `coords`."""

    def __init__(self, coords: np.ndarray, values: np.ndarray, model: Model, tolerance: float, job: Job) -> None:
        self._near = Neighbourhood(Search(24, model.anisotropy), coords, job)
        self._solver, self.mean, self.sill = Solver(model, self._near), float(values.mean()), model.sill
        self._coords, self._values, self._tolerance = coords[self._near.order], values[self._near.order], tolerance

    def at(self, coords: np.ndarray, leave_out: bool = False) -> np.ndarray:
        """The estimates, and the variance that they explain. `leave_out` ignores a sample at the same place."""
        targets = np.einsum("ij,nj->in", self._near.matrix, coords, order="C")
        found, counts = self._near.find(targets, 0, len(coords))
        same = np.abs(self._coords[found] - coords[:, None]).max(axis=2) <= self._tolerance
        solution = self._solver.solve_with(targets, 0, found, counts, 1e9 * same * leave_out)
        weights = np.where(same.any(axis=1, keepdims=True) & (not leave_out), same, solution.weights)
        return np.array(
            [self.mean + np.sum(weights * (self._values[found] - self.mean), axis=1), self.sill - solution.variances]
        )


@dataclass(frozen=True)
class SoftComparison:
    """Hard and soft data. Each has three rows: values, their kriging from soft samples, and the variance explained."""

    predictor: Predictor
    hard: np.ndarray
    soft: np.ndarray
    #: Hard and soft values at the same places, if there are enough of them to calibrate on.
    twins: np.ndarray | None = None


def compare(hard: Assays, coords: np.ndarray, values: np.ndarray, model: Model, job: Job) -> SoftComparison | str:
    """Compare soft samples with the hard ones, in the latter's local coordinates, or return why that fails."""
    if not model.structures:
        return "they show no continuity, so nothing ties them to the hard samples"
    predictor = Predictor(coords, values, model, hard.tolerance, job)
    some = np.random.RandomState(0).permutation(len(values))[:_MOST]
    soft = np.vstack([values[some], predictor.at(coords[some], leave_out=True)])
    parts = job.chunks(lambda start, stop: predictor.at(hard.coords[start:stop], leave_out=True), len(hard), 4096)
    at_hard = np.vstack([hard.values, np.hstack(list(parts))])
    gaps, nearest = cKDTree(coords).query(hard.coords, distance_upper_bound=hard.tolerance)
    twins = np.array([hard.values[np.isfinite(gaps)], values[nearest[np.isfinite(gaps)]]])
    if twins.shape[1] >= 2 * _FEWEST and abs(_significance(twins[0], twins[1])) >= 3:
        return SoftComparison(predictor, at_hard[:, np.isfinite(gaps)], soft, twins)
    near = np.flatnonzero(at_hard[2] >= max(0.5 * np.median(soft[2]), 0.01 * model.sill))
    if len(near) < _FEWEST:
        return f"only {len(near)} hard samples lie near enough to them, and {_FEWEST} are needed"
    near = near[np.random.RandomState(0).permutation(len(near))[:_MOST]]

    def surprises(some: np.ndarray) -> float:
        coords = hard.coords[some]
        around = (Predictor(coords, each, model, hard.tolerance, job).at(coords, True)[0] for each in at_hard[:2, some])
        return _significance(*(at_hard[:2, some] - np.array(list(around))))

    # Two smooth fields often correlate by chance. What each sample adds to its neighbours does not. Down a hole that
    # is finer than other holes can show, so try thinned samples too.
    plain, steps = (
        _significance(*at_hard[:2, near]),
        [step for step in (1, 4, 16) if step == 1 or len(near) > 50 * step],
    )
    needed = 2 if abs(plain) > 0.7 * np.sqrt(len(near)) else 3  # a correlation this high is seldom chance anyway
    if abs(plain) < 3 or all(np.sign(plain) * surprises(near[::step]) < needed for step in steps):
        return "they agree with the hard samples near them no better than chance would"
    return SoftComparison(predictor, at_hard[:, np.sort(near)], soft)


def _significance(first: np.ndarray, second: np.ndarray) -> float:
    """The rank correlation of two arrays, in standard errors."""
    if not (np.ptp(first) and np.ptp(second)):
        return 0.0
    ranks = np.argsort(np.argsort([first, second], kind="stable")) - (len(first) - 1) / 2
    return float(np.sum(ranks[0] * ranks[1]) / np.sum(ranks[0] ** 2) * np.sqrt(len(first) - 1))


@dataclass(frozen=True)
class Calibration:
    """soft = offset + factor * (grade + error), where the error's variance is constant + growth * grade ** 2."""

    factor: float
    offset: float
    constant: float
    growth: float
    #: The standard error of the grade that the soft samples' mean stands for.
    doubt: float

    def corrected(self, values: np.ndarray) -> np.ndarray:
        return (values - self.offset) / self.factor

    def weigh(self, found: SoftComparison, coords: np.ndarray, values: np.ndarray, job: Job) -> np.ndarray:
        """The corrected values, and each one's error variance as a constant and a factor of its squared grade."""
        # A large error is skewed in ways that a Gaussian likelihood would turn into bias. Size it by the neighbours.
        own, around = self.growth / (1 + (self.growth / 0.05) ** 2), np.zeros(len(values))
        if self.growth:
            parts = job.chunks(lambda start, stop: found.predictor.at(coords[start:stop], True)[0], len(values), 4096)
            around = self.corrected(np.concatenate(list(parts))) ** 2 + np.var(
                found.hard[0] - self.corrected(found.hard[1])
            )
        return np.array(
            [self.corrected(values), self.constant + (self.growth - own) * around, np.full(len(values), own)]
        )


def _line(pairs: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The intercept and slope of values on their prediction, and the residuals."""
    values, predicted = pairs[0], pairs[1] - pairs[1].mean()
    slope = float(np.sum(predicted * values) / np.sum(predicted**2))
    return values.mean() - slope * pairs[1].mean(), slope, values - values.mean() - slope * predicted


def _from_twins(grades: np.ndarray, values: np.ndarray, error: str) -> Calibration:
    offset, factor, misses = _line(np.array([values, grades]))
    squares, size = (misses / factor) ** 2, np.mean(grades**2)
    constant, growth = nnls(np.column_stack([np.ones(len(grades)), grades**2 / size]) * _TERMS[error], squares)[0]
    doubt = float(np.sqrt(squares.mean() / len(squares)))
    return Calibration(factor, float(offset), float(max(constant, 1e-3 * grades.var())), float(growth / size), doubt)


def calibrate(found: SoftComparison, error: str) -> Calibration:
    """`error` is constant, growing, or auto for whichever mix fits."""
    if found.twins is not None:
        return _from_twins(found.twins[0], found.twins[1], error)
    hard, soft = found.hard, found.soft
    (start, slope, misses), (soft_start, soft_slope, soft_misses) = _line(hard), _line(soft)
    factor = soft_slope / slope
    offset = soft_start - factor * start
    # Samples follow each other down a hole and err together, so they count for fewer.
    alike = float(np.clip(np.sum(misses[1:] * misses[:-1]) / (np.sum(misses**2) or 1.0), 0.0, 0.98))
    fewer = np.sqrt((1 + alike) / (1 - alike))
    # How far the hard line could be off where the soft values are zero.
    centred = hard[1] - hard[1].mean()
    leverage = 1 / len(centred) + centred * (-soft_start / soft_slope - hard[1].mean()) / np.sum(centred**2)
    # The two slopes are comparable only as far as hard and soft samples have equally good neighbours.
    unlike = 0.3 * abs(1 - np.median(hard[2]) / np.median(soft[2])) * hard[0].mean()
    chance = fewer * np.sqrt(np.sum((leverage * misses) ** 2))
    if min(hard[0].min(), soft[0].min()) >= 0 and abs(offset / factor) < 2 * np.hypot(chance, unlike):
        # An offset that is only noise would spoil the low grades.
        offset, factor = 0.0, (soft_start + soft_slope * hard[1].mean()) / hard[0].mean()

    edges = np.quantile(hard[1], np.linspace(0, 1, int(np.clip(hard.shape[1] // 25, 1, 5)) + 1))[1:-1]
    soft_squares = (soft_misses**2 + soft[2] - np.median(hard[2])) / factor**2
    rows = []
    for each in range(len(edges) + 1):
        mine, theirs = np.searchsorted(edges, hard[1]) == each, np.searchsorted(edges, soft[1]) == each
        if mine.sum() > 1 and theirs.sum() > 1:
            squares = misses[mine] ** 2
            noise = np.sqrt(
                (squares.var() + squares.mean() ** 2) / mine.sum() + soft_squares[theirs].var() / theirs.sum()
            )
            rows.append(
                np.array([1.0, np.mean(hard[0, mine] ** 2), soft_squares[theirs].mean() - squares.mean()]) / noise
            )
    table = np.array(rows or [[1.0, 0.0, np.mean(soft_squares)]])
    terms = table[:, :2] * _TERMS[error]
    sizes = np.maximum(np.linalg.norm(terms, axis=0), 1e-300)
    constant, growth = nnls(terms / sizes, table[:, 2])[0] / sizes
    # An error too small to measure is not zero: take half of what could have been missed.
    if error == "constant" or not terms[:, 1].any():
        constant = max(constant, 0.5 / np.linalg.norm(table[:, 0]))
    elif constant * sizes[0] + growth * sizes[1] < 0.5:
        growth = 0.5 / sizes[1]
    constant = max(constant, 1e-3 * hard[0].var())
    return Calibration(
        float(factor), float(offset), float(constant), float(growth), float(fewer * misses.std() / len(misses) ** 0.5)
    )


class Secondary:
    """A secondary variable for cokriging: the soft values kriged and standardised, with their correlation to grade."""

    def __init__(self, predictor: Predictor, predicted: np.ndarray, explained: float, correlation: float) -> None:
        self._predictor, self._deviation, self._explained = predictor, float(predicted.std()) or 1.0, explained
        self.correlation = float(np.clip(correlation, -0.99, 0.99))

    def at(self, coords: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standardised value and its correlation, which falls with distance from the soft samples."""
        estimate, explained = self._predictor.at(coords)
        fade = (
            np.sqrt(np.clip(explained / self._explained, 1e-12, 1.0)) if self._explained > 0 else np.ones(len(coords))
        )
        return (estimate - self._predictor.mean) / self._deviation / fade, self.correlation * fade
