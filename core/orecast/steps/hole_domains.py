"""The stretches of drill holes that lie in each domain of the wireframes."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.surface import Surface
from orecast.drillholes.composites import Spans
from orecast.drillholes.desurvey import HOLE_SPAN, TICKS, hole_of
from orecast.errors import counted
from orecast.settings.wireframes import COLUMN, OUTSIDE, WireframeSettings
from orecast.spatial.piercing import crossings
from orecast.steps.domain_rules import DomainRules, read_rules
from orecast.steps.drill_holes import Database
from orecast.steps.flagging import check_reach

# A hole is followed in chords of this length, or in longer ones if there would be too many.
_CHORD, _MOST_CHORDS = 2 * TICKS, 2_000_000
# Wireframes are drawn through the ends of intervals, and miss them by rounding.
_SNAP = TICKS // 20


@dataclass(frozen=True)
class HoleDomains:
    """The `spans` cover the holes, and have the code of a domain as their rock type."""

    spans: Spans
    names: list[str]

    def of(self, composites: Spans) -> np.ndarray:
        return np.array(["", *self.names], object)[self.spans.rock[self.spans.holding(composites.tops)]]


def domains_along_holes(
    settings: WireframeSettings, result: Result, database: Database, job: Job
) -> HoleDomains | None:
    """None if the run has no wireframes."""
    wireframes: Mapping[str, Surface] | None = result.inputs.get("wireframes")
    if wireframes is None:
        for name, default in (("domains", ""), ("outside", OUTSIDE), ("flag_column", COLUMN)):
            if getattr(settings, name) != default:
                job.unused(name, "no wireframes are given")
        return None
    rules = read_rules(settings, wireframes, job.quiet())
    assays, logs = database.assays, database.logs
    ends = np.unique(np.concatenate([assays.tops, assays.bottoms, logs.tops, logs.bottoms]))
    last = ends[np.diff(hole_of(ends), append=-1) != 0]
    first = hole_of(last) * HOLE_SPAN
    contacts = _snapped(_contacts(rules, database, first, last, job.stage(0.0, 0.7)), np.union1d(first, ends))
    edges = np.unique(np.concatenate([first, last, contacts]))
    pieces = Spans(edges[:-1], edges[1:], np.zeros(len(edges) - 1))[np.diff(hole_of(edges)) == 0]
    states = rules.states_at(database.paths.at(pieces.tops + pieces.ticks // 2), job.stage(0.7, 1.0))
    check_reach(rules, wireframes, states, result.samples, job)
    rules.note_surfaces(states, pieces.ticks, "the holes' length", "samples", job)
    spans = Spans(pieces.tops, pieces.bottoms, rules.codes(states)).joined(np.inf)
    job.note(
        f"The holes pass from one domain to another {counted(len(spans.tops) - len(first), 'time')}. No composite "
        f"crosses such a contact, and each has its domain in {settings.flag_column}.",
        "composites-break-at-wireframes",
    )
    return HoleDomains(spans, rules.names)


def _contacts(rules: DomainRules, database: Database, first: np.ndarray, last: np.ndarray, job: Job) -> np.ndarray:
    """The marks at which the holes meet any wireframe."""
    step = max(_CHORD, int((last - first).sum()) // _MOST_CHORDS)
    tops = np.concatenate(
        [np.arange(top, bottom, step, dtype=np.int64) for top, bottom in zip(first, last, strict=True)]
    )
    lengths = np.minimum(step, last[np.searchsorted(last, tops)] - tops)
    starts, ends, found = database.paths.at(tops), database.paths.at(tops + lengths), []
    for solid, stage in job.over(list(rules.spaces.values())):
        chords, along = crossings(solid, starts, ends, stage)
        found.append(tops[chords] + np.rint(along * lengths[chords]).astype(np.int64))
    return np.concatenate(found)


def _snapped(contacts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Move each contact to the end of an interval that is very near, and make one of those that all but coincide."""
    after = np.searchsorted(ends, contacts).clip(1, len(ends) - 1)
    nearest = ends[after - (contacts - ends[after - 1] < ends[after] - contacts)]
    moved = np.unique(np.where(np.abs(nearest - contacts) <= _SNAP, nearest, contacts))
    return moved[np.diff(moved, prepend=-TICKS) > _SNAP // 10]
