"""Fitting the contacts' models by maximum likelihood. Each hole gives one pick, so all is learnt between the holes.

A pick is an interval, and an open one where the layer is missing or the hole stops short. So the fit goes round: it
draws values in the intervals, and then takes the model under which those are likeliest (stochastic EM).
"""

from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_matrix
from scipy.spatial import cKDTree
from scipy.special import ndtr, ndtri

from orecast.compute.job import Job
from orecast.compute.lanes import NARROW
from orecast.kriging.solver import Solver
from orecast.rocks.contacts import ContactModel, Picks, base_of, drift
from orecast.rocks.gibbs import Gibbs, whitening
from orecast.spatial.ellipsoid import Ellipsoid, rounded
from orecast.spatial.search import Neighbourhood, Search
from orecast.variogram.model import Model, Structure

_ROUNDS, _SWEEPS, _SCATTERINGS = 6, 20, 100
# The shares of the sill that are tried for what changes within one hole spacing. It takes the place of a nugget, so
# that a contact meets its picks without a jump.
_SHORT_SHARES = (0.0003, 0.003, 0.03, 0.15, 0.35, 0.6, 0.9)
# What a parameter must add to the logarithm of the likelihood.
_PRICE = 2.0
_FEW = 10
_MOST_PICKS = 600
_PLAUSIBLE = 6


@dataclass(frozen=True)
class Contact:
    """A contact's model, and the coefficients of the `drift` of its field."""

    model: ContactModel
    mean: np.ndarray


class _Fit(NamedTuple):
    likelihood: float
    kind: str
    #: Of unit sill.
    shape: Model
    sill: float
    mean: np.ndarray


def fit_contacts(picks: list[Picks], given: list[ContactModel], spacing: float, job: Job) -> list[Contact]:
    """The ground if a contact follows it, and then the contacts from the top down.

    The means depend on the models' texts alone, so a fitted model can be given back.
    """
    everywhere = np.concatenate([each.places.world for each in picks])
    ends = np.cumsum([0] + [len(each.low) for each in picks])
    above, ground = np.full((2, len(everywhere)), np.inf)
    contacts: list[Contact] = []
    for number, stage in job.over(range(len(picks) - len(given) if given else 0, len(picks))):
        own, rows = picks[number], slice(ends[number], ends[number + 1])
        limits = partial(own.limits, above=above[rows, None], ground=ground[rows, None])
        if given:
            model = given[len(contacts)]
        else:
            some = _spread_out(own, spacing, _MOST_PICKS)
            kinds = ["elevation", "depth"] if number else ["ground"]
            # A thickness can be measured only where the holes show the contact above too.
            if number > 1 and picks[number - 1].crossings >= 0.8 * own.crossings:
                kinds.append("thickness")
            fits = [_Field(own, some, kind, limits(kind), spacing, stage).fit() for kind in kinds]
            # Layers that follow one another are the rule, so a base that does not must earn its place.
            model = max(fits, key=lambda each: each[0] + _PRICE * (each[1].kind == "thickness"))[1]
        field = _Field(own, _spread_out(own, spacing, len(own.low)), model.kind, limits(model.kind), spacing, stage)
        mean, kriged, _ = field.kriged(model.model, everywhere)
        contacts.append(Contact(model, mean))
        if number:
            above = base_of(model.kind, kriged, above, ground)
        else:
            ground = kriged
    followed = any(each.model.kind == "depth" for each in contacts)
    return [each for each in contacts if followed or each.model.kind != "ground"]


def fitted_contact(
    picks: Picks, kind: str, limits: tuple[np.ndarray, np.ndarray], spacing: float, job: Job
) -> tuple[ContactModel, list[Contact]]:
    """The likeliest model of a contact whose kind is known, and some that stand for all that the picks allow.

    An elevation may still come out as dipping.
    """
    field = _Field(picks, _spread_out(picks, spacing, _MOST_PICKS), kind, limits, spacing, job)
    model = field.fit()[1]
    return model, field.plausible(model.kind)


def kriged_contact(
    picks: Picks, model: ContactModel, limits: tuple[np.ndarray, np.ndarray], spacing: float, plan: np.ndarray, job: Job
) -> tuple[Contact, np.ndarray, np.ndarray]:
    """The contact, and its field's expected value and variance at some places. Every pick is honoured."""
    field = _Field(picks, np.arange(len(picks.low)), model.kind, limits, spacing, job)
    mean, values, variances = field.kriged(model.model, plan)
    return Contact(model, mean), values, variances


def _spread_out(picks: Picks, spacing: float, most: int) -> np.ndarray:
    """The direct picks without twins, which would decide the fit. Of too many, some patches."""
    rows = np.flatnonzero(picks.direct if picks.direct.any() else ~picks.direct)
    pairs = cKDTree(picks.places.coords[rows]).query_pairs(spacing / 10, output_type="ndarray")
    rows = np.delete(rows, pairs[:, 1])
    if len(rows) <= most:
        return rows
    plan = picks.places.coords[rows]
    gaps = cKDTree(plan[np.random.RandomState(0).permutation(len(rows))[: most // 20]]).query(plan)[0]
    return rows[np.sort(np.argsort(gaps, kind="stable")[:most])]


class _Field:
    """One kind of field at some picks, with the values that were last drawn there, a column for each chain."""

    def __init__(
        self, picks: Picks, rows: np.ndarray, kind: str, limits: tuple[np.ndarray, np.ndarray], spacing: float, job: Job
    ) -> None:
        self.kind, self.spacing, self.job = kind, spacing, job.quiet()
        self.coords = np.pad(picks.places.world[rows], ((0, 0), (0, 1)))
        self.low, self.high = (each[rows, 0] for each in limits)
        self.closed = np.isfinite(self.low) & np.isfinite(self.high)
        ends = np.column_stack([self.low, self.high])
        known = np.isfinite(ends)
        start = np.where(known, ends, 0).sum(axis=1) / np.maximum(known.sum(axis=1), 1)
        start[~known.any(axis=1)] = start[known.any(axis=1)].mean() if known.any() else 0.0
        self.values = start[:, None]
        widths = (self.high - self.low)[self.closed]
        # A contact that is level in every hole is still known only to within a sample.
        self.least = max(float(np.median(widths)) ** 2 / 50 if len(widths) else 0.0, 1e-6 * np.var(start), 1e-8)
        if kind in ("depth", "thickness"):
            self.values = _scattered(self.low, self.high, start, self.least)
        self._whitened: dict[Model, tuple[np.ndarray, csc_matrix, float]] = {}

    @property
    def _extent(self) -> float:
        return max(float(np.hypot(*np.ptp(self.coords[:, :2], axis=0))), 2 * self.spacing)

    def _options(self) -> list[tuple[float, str, float]]:
        ranges = np.geomspace(1.5 * self.spacing, 2 * self._extent, 7)
        return list(product(_SHORT_SHARES, ("spherical", "cubic"), ranges))

    def fit(self) -> tuple[float, ContactModel]:
        """The model, and the logarithm of the probability that it gives each pick from the others."""
        options = self._options()
        if np.count_nonzero(self.closed) < _FEW:
            options = [(0.15, "spherical", min(4 * self.spacing, self._extent))]
        plain = [self._shape(*each) for each in options]
        for step in range(_ROUNDS):
            best = self._best(plain)
            if step >= _ROUNDS - 2 and np.count_nonzero(self.closed) >= 3 * _FEW:
                share, shape, length = options[plain.index(best.shape)]
                turns = product((1.5, 2.2), range(0, 180, 30))
                turned = self._best([self._shape(share, shape, length, *each) for each in turns])
                best = turned if turned.likelihood > best.likelihood + 2 * _PRICE else best
            self._draw(best, step)
        return self._score(best), ContactModel(best.kind, best.shape.scaled(best.sill, 3))

    def plausible(self, kind: str) -> list[Contact]:
        """After `fit`: models at even steps of their summed likelihood, from the smoothest to the roughest.

        The likeliest alone is often too smooth, as the holes show little of what changes between them.
        """
        plain = [self._shape(*each) for each in self._options()]
        fits = [self._likelihood(kind, shape) for shape in dict.fromkeys([*plain, *self._whitened])]
        fits.sort(key=lambda each: each.sill * float(each.shape.gamma(np.array([[self.spacing / 3, 0, 0]]))[0]))
        scores = np.array([round(each.likelihood, 3) - 2 * _PRICE * (each.shape not in plain) for each in fits])
        sums = np.cumsum(np.exp(scores - scores.max()))
        chosen = [fits[each] for each in np.searchsorted(sums, (np.arange(_PLAUSIBLE) + 0.5) / _PLAUSIBLE * sums[-1])]
        return [Contact(ContactModel(kind, each.shape.scaled(each.sill, 3)), each.mean) for each in chosen]

    def kriged(self, model: Model, plan: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The coefficients of the mean under this model, and the expected field and its variance at some places."""
        shape = model.scaled(1 / model.sill)
        for step in range(_ROUNDS):
            fit = self._likelihood(self.kind, shape)._replace(sill=model.sill)
            self._draw(fit, step)
        near = Neighbourhood(Search(24, model.anisotropy), self.coords, self.job)
        residuals = (self.values.mean(axis=1) - _mean(fit, self.coords))[near.order]
        solution = Solver(shape, near).solve(near.matrix @ np.pad(plan, ((0, 0), (0, 1))).T, 0, len(plan))
        expected = _mean(fit, plan) + np.sum(solution.weights * residuals[solution.found], axis=1)
        return fit.mean, expected, model.sill * solution.variances

    def _shape(self, share: float, shape: str, length: float, stretch: float = 1.0, azimuth: float = 0.0) -> Model:
        def ellipsoid(length: float) -> Ellipsoid:
            ranges = [rounded(length * stretch, 3), rounded(max(length / stretch, self.spacing), 3)]
            return Ellipsoid.of(ranges, [azimuth])

        short = Structure("spherical", share, Ellipsoid.of([rounded(self.spacing, 3)]))
        return Model(0.0, (short, Structure(shape, 1 - share, ellipsoid(length))))

    def _best(self, shapes: list[Model]) -> _Fit:
        kinds = [self.kind] + ["dipping"] * int(self.kind == "elevation" and np.count_nonzero(self.closed) >= _FEW)
        fits = [self._likelihood(kind, shape) for kind in kinds for shape in shapes]
        return max(fits, key=lambda each: round(each.likelihood - 2 * _PRICE * (each.kind == "dipping"), 3))

    def _whitening(self, shape: Model) -> tuple[np.ndarray, csc_matrix, float]:
        if shape not in self._whitened:
            order, matrix = whitening(self.coords, shape, self.job)
            self._whitened[shape] = order, matrix, float(np.log(matrix.diagonal()).sum())
        return self._whitened[shape]

    def _likelihood(self, kind: str, shape: Model) -> _Fit:
        """With the best mean and sill for this shape."""
        order, matrix, determinant = self._whitening(shape)
        centre = drift(kind, self.coords).mean(axis=0) * (np.arange(3 if kind == "dipping" else 1) > 0)
        terms, values = matrix @ (drift(kind, self.coords) - centre)[order], matrix @ self.values[order]
        gram, moments = np.einsum("ni,nj->ij", terms, terms), np.einsum("ni,n->i", terms, values.mean(axis=1))
        if kind == "dipping":
            # One line of holes says nothing of the dip across it.
            gram[1:, 1:] += 1e-3 * np.trace(gram[1:, 1:]) * np.eye(2)
        mean = np.linalg.lstsq(gram, moments, rcond=1e-14)[0]
        squares = np.mean((values - np.einsum("ni,i->n", terms, mean)[:, None]) ** 2)
        sill = max(float(squares) * len(order) / max(len(order) - len(mean), 1), self.least)
        mean[0] -= np.sum(mean * centre)
        return _Fit(determinant - len(order) * (np.log(sill) + squares / sill) / 2, kind, shape, sill, mean)

    def _draw(self, fit: _Fit, step: int) -> None:
        mean, deviation = _mean(fit, self.coords)[:, None], fit.sill**0.5
        intervals = (np.column_stack([self.low, self.high]) - mean) / deviation
        gibbs = Gibbs(self.coords, intervals, fit.shape, _SWEEPS, self.job)
        start = (self.values - mean) / deviation
        drawn = gibbs.draw(step, np.arange(NARROW), self.job, (intervals[:, :1], intervals[:, 1:], start))
        self.values = mean + deviation * drawn

    def _score(self, fit: _Fit) -> float:
        order, matrix, _ = self._whitening(fit.shape)
        precision = np.asarray(matrix.multiply(matrix).sum(axis=0)).T
        residuals = (self.values - _mean(fit, self.coords)[:, None])[order]
        expected = self.values[order] - matrix.T @ (matrix @ residuals) / precision
        low, high = (
            ndtr((end[order, None] - expected) * np.sqrt(precision / fit.sill)) for end in (self.low, self.high)
        )
        return round(float(np.log((high - low).mean(axis=1) + 1e-4).sum()), 3)


def _scattered(low: np.ndarray, high: np.ndarray, start: np.ndarray, least: float) -> np.ndarray:
    """Values in the intervals, from the normal distribution that suits them best if they are independent.

    Where most intervals are open, the rounds of the fit would take too long to get there.
    """
    values, random = np.tile(start[:, None], NARROW), np.random.RandomState(0)
    for _ in range(_SCATTERINGS):
        mean, deviation = values.mean(), max(values.var(), least) ** 0.5
        below, above = (ndtr(np.clip((end[:, None] - mean) / deviation, -6, 6)) for end in (low, high))
        drawn = mean + deviation * ndtri(below + (above - below) * random.random_sample(values.shape))
        values = np.clip(drawn, low[:, None], high[:, None])
    return values


def _mean(fit: _Fit, plan: np.ndarray) -> np.ndarray:
    return np.einsum("ni,i->n", drift(fit.kind, plan), fit.mean)
