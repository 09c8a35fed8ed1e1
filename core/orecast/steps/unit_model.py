"""From logged samples to the model of one unit, with notes on how well a top and a base can describe it."""

from collections import Counter
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.categories import Categories, name_key, read_categories
from orecast.data.grid import Grid
from orecast.data.samples import Samples
from orecast.drillholes.traces import Trace, traces_of
from orecast.errors import InputError, counted, near_names, quoted
from orecast.rocks import unit as units
from orecast.rocks.ground import hole_numbers
from orecast.rocks.unit import Unit
from orecast.rocks.unit_picks import STEEP, Plane, attitude, main_run
from orecast.settings.surfaces import MINERALISED, UnitSettings
from orecast.spatial.assays import Assays, collect_locations
from orecast.spatial.meshing import lattice

_LEAST, _FEW = 3, 10


@dataclass(frozen=True)
class UnitModel:
    name: str
    unit: Unit
    traces: list[Trace]
    #: Whether each of the assays is of the unit, and for each hole that has it, its intercept's first and last sample.
    inside: np.ndarray
    runs: dict[int, tuple[int, int]]
    #: The corners of the mesh, as the centres of a grid in the unit's plane.
    nodes: Grid
    reach: float

    def intercept_samples(self) -> tuple[np.ndarray, np.ndarray]:
        """The samples between the top and the base, and the numbers of their holes."""
        points = [self.traces[k].centres[first : last + 1] for k, (first, last) in self.runs.items()]
        return np.concatenate(points), np.repeat(list(self.runs), list(map(len, points)))

    def reached(self, plan: np.ndarray) -> np.ndarray:
        """Whether the unit may be at these places. It never is on the rim of the mesh, so that its solid is closed."""
        steps = (plan - self.nodes.origin) / self.nodes.cell
        within = ((steps > 0.75) & (steps < np.subtract(self.nodes.shape, 0.75))).all(axis=1)
        return within & (cKDTree(self.unit.bases.plan).query(plan)[0] <= self.reach)


def read_holes(samples: Samples, kept: np.ndarray, job: Job) -> tuple[Assays, list[Trace]]:
    """The places of the rows that are `kept`, and their holes."""
    assays = collect_locations(samples, job, kept)
    traces = traces_of(samples, assays, hole_numbers(assays))
    if max(len(each.places) for each in traces) < 2:
        raise InputError(
            "No hole has more than one sample; give samples along drill holes, as DrillHoles makes them, with the "
            "names of their holes."
        )
    if twins := np.count_nonzero(assays.rows >= 0) - len(assays):
        text = f"Merged with another sample at the same place: {counted(twins, 'row')}."
        job.caution(text, "twin-samples")
    return assays, traces


def model_unit(settings: UnitSettings, samples: Samples, job: Job) -> UnitModel:
    if samples.dims < 3:
        raise InputError("The samples have no z, so no top or base can be found; give samples along drill holes.")
    logs = read_categories(samples[settings.variable], settings.variable, "auto", job)
    assays, traces = read_holes(samples, logs.codes >= 0, job)
    codes = np.full(len(assays), np.iinfo(np.int64).max)
    np.minimum.at(codes, assays.rows[assays.rows >= 0], logs.codes[assays.rows >= 0])
    if strays := [each.name for each in traces if assays.strays[each.places].any()]:
        traces = [each for each in traces if not assays.strays[each.places].any()]
        text = f"Left out, as far from all the others: {_holes(strays)}."
        job.caution(text, "far-holes-left-out")
    chosen = _chosen(settings, logs, codes, traces, job)
    name, inside = " and ".join(logs.names[code] for code in chosen), np.isin(codes, chosen)
    runs = {
        k: main_run(each.lengths, inside[each.places]) for k, each in enumerate(traces) if inside[each.places].any()
    }
    if len(runs) < _LEAST:
        raise InputError(f"The unit {quoted(name)} is in only {counted(len(runs), 'hole')}; surfaces need {_LEAST}.")
    job.choices["Unit"] = f"{name}, of {settings.variable}"

    plane, dip = _plane(settings, traces, runs, np.floor(assays.origin), job)
    _, tops, bases = units.intercepts(traces, runs, plane, dip < STEEP)
    for contact, marks, side in (("top", tops, "below"), ("base", bases, "above")):
        if len(np.unique(marks.plan[marks.closed].round(3), axis=0)) < _LEAST:
            raise InputError(
                f"Fewer than {_LEAST} holes cross the {contact} of the unit {quoted(name)}; give the samples on both "
                f"sides of it, or for its other contact choose the units {side} it."
            )
    types = np.unique(codes, return_inverse=True)[1]
    unit = units.fit_unit(traces, runs, types, plane, dip, dip < STEEP, job.stage(0.1, 1.0, "Fitting the contacts"))

    reach = settings.reach or float(f"{max(units.hole_spacing(unit.bases.plan, 4), unit.spacing):.2g}")
    places = plane.local(np.concatenate([each.centres for each in traces]))[:, :2]
    margin, tested = min(reach, 2 * float(np.ptp(places, axis=0).max())), unit.bases.plan
    low = np.minimum(places.min(axis=0) - unit.spacing / 2, tested.min(axis=0) - margin)
    high = np.maximum(places.max(axis=0) + unit.spacing / 2, tested.max(axis=0) + margin)
    model = UnitModel(name, unit, traces, inside, runs, lattice(low, high, settings.mesh_size, unit.spacing), reach)
    job.choices["Reach"] = f"{reach:g} from the nearest hole that tests the unit"
    job.choices["Mesh size"] = f"{model.nodes.cell[0]:g}"
    job.choices["Model of the top"], job.choices["Model of the thickness"] = str(unit.top), str(unit.thickness)
    if settings.reach is None:
        text = f"The unit ends {reach:g} from the nearest hole, which is the hole spacing; its volume depends on that"
        job.caution(f"{text}, so set reach to what the geology allows.", "default-reach")
    if model.nodes.cell[0] > min(reach, unit.spacing):
        text = (
            f"The mesh size of {model.nodes.cell[0]:g} is above the reach or the hole spacing, so the volume is rough"
        )
        job.warn(f"{text}; give a smaller mesh_size.", "mesh-too-coarse")
    _note_holes(model, job)
    _note_misfit(model, job)
    return model


def _chosen(settings: UnitSettings, logs: Categories, codes: np.ndarray, traces: list[Trace], job: Job) -> list[int]:
    known = {name_key(name): code for code, name in logs.names.items()}
    text = settings.unit.strip() or MINERALISED * (MINERALISED in known)
    if not text:
        passed = Counter[int]()
        for own in (codes[each.places] for each in traces):
            passed.update(set(own.tolist()) - {own[0], own[-1]})
        code = max(logs.names, key=lambda each: passed[each])
        text = f"No unit is given, so {logs.names[code]} is taken, which the most holes pass through."
        job.caution(text, "default-unit")
        return [code]
    names = [text] if name_key(text) in known else [each.strip() for each in text.split(",") if each.strip()]
    if wrong := [each for each in names or [text] if name_key(each) not in known]:
        raise InputError(
            f"The column {quoted(settings.variable)} has no unit {quoted(wrong[0])}; use one of "
            f"{near_names(wrong[0], logs.names.values())}."
        )
    return list(dict.fromkeys(known[name_key(each)] for each in names))


def _plane(
    settings: UnitSettings, traces: list[Trace], runs: dict[int, tuple[int, int]], origin: np.ndarray, job: Job
) -> tuple[Plane, float]:
    """The plane in which the unit is modelled, and the unit's dip."""
    given = tuple(settings.orientation)
    if given and given != (0,) and (len(given) != 2 or given[0] > 90):
        raise InputError("The orientation is not a dip of 0 to 90 and a dip direction; give both, as in 70, 120.")
    dip, direction = (*given, 0.0)[:2] if given else attitude(traces, runs)
    plane = Plane(origin, dip, direction) if dip >= STEEP or given else Plane(origin)
    job.choices["Orientation"] = f"dips {dip:g} towards {direction:g}, " + ("as given" if given else "from the holes")
    job.choices["Thickness measured"] = "across that plane" if plane.dip else "vertically"
    return plane, dip


def _holes(names: list[str]) -> str:
    return f"{counted(len(names), 'hole')} ({', '.join(map(quoted, names[:4]))}{', ...' * (len(names) > 4)})"


def _note_holes(model: UnitModel, job: Job) -> None:
    unit, counts = model.unit, Counter(model.unit.states)
    job.choices["Holes"] = "; ".join(f"{state}: {count:,}" for state, count in counts.most_common())

    def holes(*states: str) -> str:
        return _holes([each.name for each, state in zip(model.traces, unit.states, strict=True) if state in states])

    if counts[units.PINCHED]:
        text = f"The unit pinches out at {holes(units.PINCHED)} without it; its top and base meet there."
        job.note(text, "unit-pinches-out")
    if counts[units.CROPS_OUT]:
        text = f"The top of the unit is put at the collar of {holes(units.CROPS_OUT)}, as they start in it."
        job.note(text, "unit-crops-out")
    if counts[units.SHORT] + counts[units.MISSED]:
        text = (
            f"Taken to miss the unit or to stop short of it, and not as pinch-outs: {holes(units.SHORT, units.MISSED)}."
        )
        job.note(text, "holes-miss-unit")
    if counts[units.OPEN]:
        tell = job.warn if counts[units.OPEN] > len(model.runs) / 2 else job.caution
        tell(
            f"Of {len(model.runs):,} holes with the unit, it goes on past the log of {holes(units.OPEN)}. It is taken "
            "to be thicker than logged there; if only the unit was sampled, give the rock beside it too.",
            "unit-left-open",
        )
    crossed, usual = counts[units.CROSSED] + counts[units.CROPS_OUT], _usual_thickness(model)
    if crossed < _FEW:
        text = f"Only {counted(crossed, 'hole')} can place both the top and the base, so they are poorly known."
        job.caution(text, "contact-few-holes", model.name)
    wide = [each.holes[each.closed & (each.high - each.low > usual / 2)] for each in (unit.tops, unit.bases)]
    if names := [model.traces[each].name for each in np.union1d(*wide)]:
        (job.warn if len(names) > len(model.runs) / 4 else job.caution)(
            f"A contact lies in a long gap of the log in {_holes(names)}, and the unit may fill part of that gap; log "
            "the gaps, or composite with unassayed set to zero.",
            "contacts-in-gaps",
        )


def _usual_thickness(model: UnitModel) -> float:
    return float(np.median([model.traces[k].bottoms[j] - model.traces[k].tops[i] for k, (i, j) in model.runs.items()]))


def _note_misfit(model: UnitModel, job: Job) -> None:
    """Say how much of the unit is outside the holes' main intercepts, and how much other rock is in them."""
    held = other = outside = 0.0
    names = []
    for number, (first, last) in model.runs.items():
        trace = model.traces[number]
        inside, within = model.inside[trace.places], np.zeros(len(trace.places), bool)
        within[first : last + 1] = True
        held += trace.lengths[inside & within].sum()
        other += trace.lengths[~inside & within].sum()
        outside += trace.lengths[inside & ~within].sum()
        names += [trace.name] * bool((inside != within).any())
    if names:
        lost, mixed = outside / (held + outside), other / (held + other)
        (job.warn if max(lost, mixed) > 0.1 else job.caution)(
            f"The unit is logged more than once in {_holes(names)}. The surfaces follow the main intercept, so "
            f"{lost:.1%} of the unit's length is outside them, and {mixed:.1%} of the length between them is other "
            "rock; for a folded, faulted or split unit, name each part apart or use PGSDomains.",
            "unit-repeated",
        )
