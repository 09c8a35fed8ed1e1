"""One unit as two contacts of a stack of layers: its top, and under that its thickness."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import ndtr

from orecast.compute.job import Job
from orecast.drillholes.traces import Trace
from orecast.rocks.contact_fit import Contact, fitted_contact, kriged_contact
from orecast.rocks.contacts import ContactModel, Picks
from orecast.rocks.unit_picks import MISSING, Marks, Plane, intercept_marks, side_of_types

CROSSED, CROPS_OUT, OPEN = "crosses the unit", "starts in the unit, at the ground", "starts or stops in the unit"
PINCHED, SHORT, MISSED = "passes through, without the unit", "stops short", "misses the unit"
_FOLDS = 5
# A hole without the unit shows a pinch-out only if it passes the expected top by this many standard deviations.
_PAST = 1.5


@dataclass(frozen=True)
class Unit:
    """The marks and the models of a unit's top and base. `states` says for each hole what it shows."""

    plane: Plane
    spacing: float
    states: list[str]
    tops: Marks
    bases: Marks
    top: ContactModel
    thickness: ContactModel
    #: Other models of the thickness that the holes allow, all equally likely.
    plausible: list[Contact]

    def estimate(self, plan: np.ndarray, job: Job) -> tuple[np.ndarray, np.ndarray, list[Contact]]:
        """The top and the thickness at some places in the plane, and the two contacts with their means."""
        tops, bases = self.tops.picks(job), self.bases.picks(job)
        both = np.r_[plan, bases.places.world]
        top, heights, _ = kriged_contact(tops, self.top, _limits(tops), self.spacing, both, job)
        limits = _limits(bases, heights[len(plan) :])
        base, roots, variances = kriged_contact(bases, self.thickness, limits, self.spacing, plan, job)
        # The square of the expected root is too thin by the root's variance. That part fades out towards a pinch-out.
        roots, variances = np.maximum(roots, 0), np.maximum(variances, 1e-30)
        thickness = roots**2 + variances * (2 * ndtr(roots / np.sqrt(variances)) - 1)
        return heights[: len(plan)], thickness, [top, base]

    def left_out(self, job: Job) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """From the holes of the other folds: the top at each mark of the top; the top and thickness at the base's."""
        at_tops, (above, thickness) = np.full(len(self.tops.low), np.nan), np.full((2, len(self.bases.low)), np.nan)
        for fold, stage in job.over(range(_FOLDS)):
            out, under = self.tops.holes % _FOLDS == fold, self.bases.holes % _FOLDS == fold
            rest = replace(self, tops=self.tops.only(~out), bases=self.bases.only(~under))
            if under.any() and rest.tops.closed.any() and rest.bases.closed.any():
                top, found, _ = rest.estimate(np.r_[self.tops.plan[out], self.bases.plan[under]], stage)
                at_tops[out], above[under], thickness[under] = top[: out.sum()], top[out.sum() :], found[out.sum() :]
        return at_tops, above, thickness


def _limits(picks: Picks, above: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
    """Those of the top, or given the top, those of the thickness."""
    sky = np.full((len(picks.low), 1), np.inf)
    return picks.limits("elevation", sky, sky) if above is None else picks.limits("thickness", above[:, None], sky)


def hole_spacing(plan: np.ndarray, nth: int) -> float:
    """The typical distance from a place to the `nth` nearest other one; 0 if there is none."""
    plan = np.unique(plan.round(3), axis=0)
    return float(np.float32(np.median(cKDTree(plan).query(plan, [min(nth + 1, len(plan))])[0])))


def intercepts(
    traces: list[Trace], runs: dict[int, tuple[int, int]], plane: Plane, gentle: bool
) -> tuple[list[str], Marks, Marks]:
    """The state of each hole, and the marks of those that have the unit. Only a `gentle` unit ends at the ground."""
    states, marks = [MISSED] * len(traces), []
    margin = 1e-4 * float(np.median([traces[k].bottoms[j] - traces[k].tops[i] for k, (i, j) in runs.items()]))
    for number, run in runs.items():
        trace = traces[number]
        crops_out = not run[0] and _from_the_ground(trace, gentle)
        marks.append(intercept_marks(number, trace, run, plane, crops_out, margin))
        states[number] = OPEN if np.isinf(marks[-1]).any() else CROPS_OUT if crops_out else CROSSED
    return states, Marks.of([top for top, _ in marks]), Marks.of([base for _, base in marks])


def _from_the_ground(trace: Trace, gentle: bool) -> bool:
    return gentle and trace.from_collar and trace.centres[0, 2] >= trace.centres[-1, 2]


def fit_unit(
    traces: list[Trace],
    runs: dict[int, tuple[int, int]],
    types: np.ndarray,
    plane: Plane,
    dip: float,
    gentle: bool,
    job: Job,
) -> Unit:
    """Fit the top to the intercepts, judge the other holes against it, and then fit the thickness."""
    states, tops, bases = intercepts(traces, runs, plane, gentle)
    # Where most holes have a twin, the nearest hole says nothing of the spacing.
    spacing = max(hole_spacing(tops.plan, 1), hole_spacing(tops.plan, 3) / 2)
    picks, kind = tops.picks(job), "dipping" if dip > 5 and not plane.dip else "elevation"
    top, _ = fitted_contact(picks, kind, _limits(picks), spacing, job.stage(0.0, 0.4))

    if barren := [number for number in range(len(traces)) if number not in runs]:
        paths = [plane.local(_path(traces[number])) for number in barren]
        _, heights, variances = kriged_contact(picks, top, _limits(picks), spacing, np.concatenate(paths)[:, :2], job)
        cuts, sides = np.cumsum([len(each) for each in paths])[:-1], side_of_types(traces, runs, types, plane)
        upper, lower = (
            [(k, *plan, low, high) for k, plan, low, high in zip(*each, strict=True)] for each in (tops, bases)
        )
        expected = zip(np.split(heights, cuts), np.split(np.sqrt(np.maximum(variances, 0)), cuts), strict=True)
        for number, path, (height, doubt) in zip(barren, paths, expected, strict=True):
            trace = traces[number]
            states[number], (*plan, level), on_top = _barren(
                path, height, doubt, sides[types[trace.places]], _from_the_ground(trace, gentle)
            )
            if states[number] == PINCHED:
                lower.append((number, *plan, MISSING, np.inf))
            if on_top:
                upper.append((number, *plan, -np.inf if states[number] == SHORT else level, level))
        tops, bases = Marks.of(upper), Marks.of(lower)

    picks, under = tops.picks(job), bases.picks(job)
    above = kriged_contact(picks, top, _limits(picks), spacing, under.places.world, job)[1]
    thickness, plausible = fitted_contact(under, "thickness", _limits(under, above), spacing, job.stage(0.5, 1.0))
    return Unit(plane, spacing, states, tops, bases, top, thickness, plausible)


def _path(trace: Trace) -> np.ndarray:
    """The start of each sample, and the end of the last."""
    return trace.at(np.r_[trace.tops, trace.bottoms[-1]])


def _barren(
    path: np.ndarray, top: np.ndarray, doubt: np.ndarray, sides: np.ndarray, from_ground: bool
) -> tuple[str, np.ndarray, bool]:
    """What a hole without the unit shows, at which point, and whether that point limits the top.

    The rock types decide where they can. Otherwise the hole is compared with the `top` of the other holes.
    """
    over = path[:, 2] - top
    if over[0] < over[-1]:
        path, over, doubt, sides = path[::-1], over[::-1], doubt[::-1], sides[::-1]
    if sides[-1] < 0:
        at = int(np.flatnonzero(np.r_[True, sides >= 0])[-1])
        if (at and sides[at - 1] > 0) or (not at and from_ground):
            return PINCHED, path[at], bool(at)
    if sides[-1] > 0 or (not sides[-1] and over[-1] > -_PAST * doubt[-1]):
        # Far above the top, a hole says nothing of it.
        return SHORT, path[-1], bool(over[0] > 0 and over[-1] < 3 * doubt[-1])
    if over[0] > 0 or from_ground:
        return PINCHED, path[np.argmin(np.abs(over))], False
    return MISSED, path[0], False
