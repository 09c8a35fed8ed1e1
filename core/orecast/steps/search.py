"""Placing the targets among the samples, and choosing the neighbour search."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets
from orecast.errors import InputError, counted
from orecast.fitting.choice import Purpose, default_search
from orecast.fitting.drilling import Drilling
from orecast.settings.search import SearchSettings
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.orientation import Orientation
from orecast.spatial.reach import drop_unreachable, note_far_targets
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model


def place_targets(settings: SearchSettings, targets: Targets, assays: Assays, job: Job) -> Sites:
    """The targets in the samples' frame. Settings that cannot work are refused here, before the slow steps."""
    if settings.search.strip() and settings.radius is not None:
        raise InputError("Both a radius and a search ellipsoid are given; keep one of them.")
    require_holes(settings.max_per_hole, assays)
    return Sites(targets, assays, job)


def require_holes(max_per_hole: int, assays: Assays) -> None:
    if max_per_hole and (assays.holes < 0).all():
        raise InputError(
            "The samples name no holes, so max_per_hole cannot apply; name the hole column, or set it to 0."
        )


@dataclass(frozen=True)
class SearchRule:
    """The search that goes with any model. With a `fitted` one, it reaches several holes by default."""

    settings: SearchSettings
    drilling: Drilling
    fitted: bool
    purpose: Purpose = "estimate"
    orientation: Orientation | None = None
    #: With soft boundaries, the `drilling` together with the samples that other domains lend.
    with_lent: Drilling | None = None

    def informed_by(self, with_lent: Assays | None, job: Job) -> "SearchRule":
        return self if with_lent is None else replace(self, with_lent=Drilling(with_lent, job))

    @property
    def searched(self) -> Drilling:
        """The samples that the search finds. Models are fitted to the `drilling` alone."""
        return self.drilling if self.with_lent is None else self.with_lent

    def for_model(self, model: Model) -> Search:
        asked = _as_asked(self.settings, model)
        if self.orientation:
            # The radii of a search lie along the model's local axes.
            shape = Ellipsoid(asked.ellipsoid.ranges, model.anisotropy.angles)
            asked = replace(asked, ellipsoid=shape, orientation=self.orientation)
        if not self.fitted:
            return asked
        neighbours = None if asked.neighbours == SearchSettings.neighbours else asked.neighbours
        usual = default_search(self.drilling, model, self.purpose, neighbours)
        return replace(asked, neighbours=usual.neighbours, per_hole=asked.per_hole or usual.per_hole)

    @property
    def assays(self) -> Assays:
        """The assays to search. For a fitted model, strings of samples count as holes even if they have no names."""
        assays = self.searched.assays
        return replace(assays, holes=self.searched.search_holes) if self.fitted else assays

    def choose(self, sites: Sites, model: Model, job: Job) -> Search:
        return choose(self.settings, self.searched.assays, sites, model, job, self.for_model(model))


def rule_for(
    settings: SearchSettings, assays: Assays, fitted: bool, job: Job, purpose: Purpose = "estimate"
) -> SearchRule:
    return SearchRule(settings, Drilling(assays, job), fitted, purpose)


def _as_asked(settings: SearchSettings, model: Model) -> Search:
    ellipsoid = Ellipsoid.parse(settings.search) if settings.search.strip() else model.anisotropy
    if settings.radius is not None:
        ellipsoid = ellipsoid.scaled(settings.radius / ellipsoid.ranges[0])
    bounded = settings.radius is not None or bool(settings.search.strip())
    return Search(settings.neighbours, ellipsoid, bounded, settings.max_per_hole, settings.max_per_octant)


def choose(
    settings: SearchSettings, assays: Assays, sites: Sites, model: Model, job: Job, search: Search | None = None
) -> Search:
    """Record the `search`, by default the settings' own, and take the targets it cannot reach out of `sites`."""
    search = search or _as_asked(settings, model)
    job.choices["Search"] = str(search)
    longest_hole = int(np.bincount(assays.holes[assays.holes >= 0]).max(initial=0))
    for name, most in (
        ("max_per_hole", min(search.neighbours, longest_hole)),
        ("max_per_octant", search.neighbours),
    ):
        if 0 < most <= getattr(settings, name):
            job.unused(name, "no search can exceed it")
    drop_unreachable(assays, sites, search, job)
    note_far_targets(assays, sites, [each.ellipsoid for each in model.structures], job, search.orientation)
    return search


def choose_for_scores(rule: SearchRule, sites: Sites, models: Sequence[Model], job: Job) -> list[Search]:
    """A search for each score's model. A target is left blank unless every search reaches it."""
    reachable, branches = len(sites.free), [job.branch() for _ in models]
    searches = [rule.choose(sites, model, own) for model, own in zip(models, branches, strict=True)]
    # The most continuous score says how far the samples reach.
    reaches = [max((each.ellipsoid.ranges[0] for each in model.structures), default=0) for model in models]
    job.add(note for note in branches[int(np.argmax(reaches))].notes if note.code != "targets-out-of-search")
    if len(sites.free) < reachable:
        job.caution(
            f"Left blank: {counted(reachable - len(sites.free), 'target')} with no sample inside the search of "
            "some score; widen the search to fill them.",
            "targets-out-of-search",
        )
    differ = len(set(map(str, searches))) > 1
    job.choices["Search"] = f"each score's own; that of the first is {searches[0]}" if differ else str(searches[0])
    return searches
