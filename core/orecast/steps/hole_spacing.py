"""How far each block is from the nearest holes, and the distances at which its class changes."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from orecast.compute.job import Job
from orecast.data.headers import Header
from orecast.data.missing import usable_values
from orecast.data.result import Result, targets_of
from orecast.data.sample_record import SAMPLE_PLACES, recorded_places
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.fitting.drilling import Drilling, holes_of
from orecast.spatial.assays import Assays, collect_locations
from orecast.spatial.ellipsoid import rounded
from orecast.spatial.hilbert import CHUNK
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites
from orecast.steps.model_arrays import first_parameters, runs_behind
from orecast.steps.models import model_lines
from orecast.variogram.model import Model

NEAREST = 3


def drilled_places(source: Result, variable: str, given: Samples | None, job: Job) -> Assays | None:
    """The places with an assay of the variable: of the samples that are `given`, or else of the model's own."""
    entries = [each for run in runs_behind(source) for each in run.get(SAMPLE_PLACES, ())]
    own = [each for each in entries if variable in each.get("variables", ())]
    if given is None and (own or (entries and variable not in source.samples)):
        if not own:
            main = first_parameters(source).get("variable")
            own = [each for each in entries if main in each.get("variables", ())] or entries
            other = ", ".join(own[0].get("variables", ()))
            text = f"The model does not record the holes of {variable}, so those with assays of {other} are used."
            job.caution(text, "holes-of-other-variable")
        return collect_locations(recorded_places(own[0]), job.branch())
    samples = source.samples if given is None else given
    if not len(samples):
        return None
    if samples.holes is None and (column := Header(list(samples.arrays), "the holes").hole()):
        samples = Samples(samples.coords, samples.arrays, samples[column])
    if variable not in samples:
        job.caution(f"The holes have no column {variable}, so every row counts, assayed or not.", "holes-all-rows")
        return collect_locations(samples, job)
    values = usable_values(samples, variable, str(first_parameters(source).get("missing", "auto")), job.branch())
    return collect_locations(samples, job.branch(), np.isfinite(values))


def hole_distances(source: Result, places: Assays, used: np.ndarray, job: Job) -> np.ndarray:
    """For each target that is `used`, the mean distance to the nearest sample of each of the three nearest holes."""
    holes = holes_of(places, job)
    count = len(np.unique(holes[holes >= 0])) + np.count_nonzero(holes < 0)
    if count < NEAREST:
        raise InputError(f"There is no spacing with only {counted(count, 'hole')}; give at least {NEAREST}.")
    if places.dims == 3 and (places.holes < 0).all():
        taken = "strings of close samples count as holes" if (holes >= 0).any() else "each sample counts as a hole"
        job.caution(f"The samples name no holes, so {taken}; give them a column of hole names.", "holes-unnamed")
    job.choices["Holes"] = f"{count:,}, with {counted(len(places), 'sample')}"
    sites, rows = Sites(targets_of(source), places, job.branch()), np.flatnonzero(used)
    neighbourhood = Neighbourhood(Search(NEAREST, per_hole=1), places.coords, job, holes)
    rows = rows[sites.curve_order(rows, neighbourhood.matrix, job.quiet())]
    distances = np.full(len(used), np.nan)

    def work(start: int, stop: int) -> None:
        points = neighbourhood.matrix @ sites.local(rows[start:stop]).T
        found, _ = neighbourhood.find(points, 0, stop - start)
        steps = neighbourhood.points[:, found] - points[:, :, None]
        distances[rows[start:stop]] = np.linalg.norm(steps, axis=0).mean(axis=1)

    job.each(work, len(rows), CHUNK)
    return distances


def distance_limits(
    given: Sequence[float], source: Result, variable: str, places: Assays, job: Job
) -> tuple[list[float], str]:
    """The limits of measured, indicated and inferred, and where they come from, if they were not `given`."""
    if given:
        if len(given) not in (2, 3) or any(low > high for low, high in pairwise(given)):
            raise InputError(
                "The hole_distances are not two or three rising numbers; give one for each class, measured first."
            )
        return [*given, np.inf][:3], ""
    spacing, reach = Drilling(places, job.quiet()).spacing, _variogram_range(source, variable)
    origin = f"1, 2 and 4 times the usual distance between holes, {rounded(spacing, 2):g}"
    if reach is not None and reach < 4 * spacing:
        spacing, origin = reach / 4, f"a quarter, a half and all of the variogram's range, {rounded(reach, 2):g}"
    return [rounded(spacing, 2) * factor for factor in (1, 2, 4)], origin


def _variogram_range(source: Result, variable: str) -> float | None:
    """The structures' second ranges, averaged by sill. In a seam or a vein, that is the shorter range within it.

    Of several models, the median. None if the recorded model is of another variable.
    """
    made, ranges = first_parameters(source), []
    lines = model_lines(str(runs_behind(source)[-1].get("model") or ""))
    named = [line for line in lines if line.startswith(f"{variable}:")]
    for line in named or (lines if variable in (made.get("variable"), *(made.get("variables") or ())) else ()):
        with suppress(InputError):
            if parts := Model.parse(line.rpartition(":")[2]).structures:
                seconds = [sorted(each.ellipsoid.ranges)[1] for each in parts]
                ranges.append(np.average(seconds, weights=[each.sill for each in parts]))
    return float(np.median(ranges)) if ranges else None
