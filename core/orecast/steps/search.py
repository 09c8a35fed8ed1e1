"""Placing the targets among the samples, and choosing the neighbour search."""

from collections.abc import Sequence

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets
from orecast.errors import InputError, counted
from orecast.settings.search import SearchSettings
from orecast.spatial.assays import Assays
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.reach import drop_unreachable, note_far_targets
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.variogram.model import Model


def place_targets(settings: SearchSettings, targets: Targets, assays: Assays, job: Job) -> Sites:
    """The targets in the samples' frame. Settings that cannot work are refused here, before the slow steps."""
    if settings.search.strip() and settings.radius is not None:
        raise InputError("Both a radius and a search ellipsoid are given; keep one of them.")
    if settings.max_per_hole and (assays.holes < 0).all():
        raise InputError(
            "The samples name no holes, so max_per_hole cannot apply; name the hole column, or set it to 0."
        )
    return Sites(targets, assays, job)


def choose(settings: SearchSettings, assays: Assays, sites: Sites, model: Model, job: Job) -> Search:
    """The search, which follows the model's anisotropy. Targets that it cannot reach are taken out of `sites`."""
    ellipsoid = Ellipsoid.parse(settings.search) if settings.search.strip() else model.anisotropy
    if settings.radius is not None:
        ellipsoid = ellipsoid.scaled(settings.radius / ellipsoid.ranges[0])
    bounded = settings.radius is not None or bool(settings.search.strip())
    search = Search(settings.neighbours, ellipsoid, bounded, settings.max_per_hole, settings.max_per_octant)
    job.choices["Search"] = str(search)
    longest_hole = int(np.bincount(assays.holes[assays.holes >= 0]).max(initial=0))
    for name, most in (
        ("max_per_hole", min(settings.neighbours, longest_hole)),
        ("max_per_octant", settings.neighbours),
    ):
        if 0 < most <= getattr(settings, name):
            job.unused(name, "no search can exceed it")
    drop_unreachable(assays, sites, search, job)
    note_far_targets(assays, sites, [each.ellipsoid for each in model.structures], job)
    return search


def choose_for_scores(
    settings: SearchSettings, assays: Assays, sites: Sites, models: Sequence[Model], job: Job
) -> list[Search]:
    """A search for each score's model. A target is left blank unless every search reaches it."""
    reachable, branches = len(sites.free), [job.branch() for _ in models]
    searches = [choose(settings, assays, sites, model, own) for model, own in zip(models, branches, strict=True)]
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
