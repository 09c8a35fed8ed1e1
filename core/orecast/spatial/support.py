"""Samples of unequal length: giving assays their lengths, and the line that each sample lies along."""

from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.lengths import sample_lengths
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.spatial.assays import Assays
from orecast.spatial.search import nearest_others, typical_spacing

# Lengths that differ by less than this share are the same.
_EQUAL = 0.01


def with_lengths(assays: Assays, samples: Samples, column: str, job: Job) -> Assays:
    """The assays with their lengths, if the samples have any and they differ. `column` is a name, auto or none."""
    if (found := sample_lengths(samples, assays.name, column)) is None:
        return assays
    (values, source), rows, named = found, np.flatnonzero(assays.rows >= 0), column in samples
    lengths = values[rows]
    usable = (lengths > 0) & (lengths < 1e30)
    if named and not usable.any():
        raise InputError(f"No sample has a length above zero in {source}; name another column, or set lengths to none.")
    if not usable.any() or np.ptp(lengths[usable]) <= _EQUAL * lengths[usable].max():
        return assays
    usual = float(np.median(lengths[usable]))
    if not named and (doubt := _doubt(assays, usual, job)):
        text = f"The samples are not weighted by {source}, as {doubt}; to weigh them, name a column in lengths."
        job.caution(text, "lengths-doubtful", assays.name)
        return assays
    if not usable.all():
        text = f"Given the usual length of {usual:g}, for want of one: {counted(np.count_nonzero(~usable), 'sample')}."
        job.caution(text, "lengths-missing", assays.name)
    lengths = np.where(usable, lengths, usual)
    # Sorted, so that the order of twins changes no digit.
    order = np.lexsort((lengths, assays.rows[rows]))
    merged = np.bincount(assays.rows[rows][order], lengths[order]) / np.bincount(assays.rows[rows])
    job.choices["Sample lengths"] = f"from {source}, {merged.min():.3g} to {merged.max():.3g}"
    job.note(
        f"The samples are {merged.min():.3g} to {merged.max():.3g} long, by {source}, and count by their length.",
        "weighted-by-length",
        assays.name,
    )
    return replace(assays, lengths=np.round(merged, 6).clip(1e-6))


def _doubt(assays: Assays, usual: float, job: Job) -> str:
    """Why a column that is called like a length may be something else."""
    holes = assays.holes[assays.holes >= 0]
    if assays.dims == 2 and len(holes) and len(np.unique(holes)) > 0.9 * len(holes):
        return "each hole has one sample, so this may be a thickness"
    if assays.dims == 3 and len(assays) > 2 and usual > 5 * typical_spacing(assays.coords, job):
        return "they would overlap, so this may be the length of the hole"
    return ""


def median_length(lengths: np.ndarray) -> float:
    """Half of the sampled length is in samples that are no longer than this."""
    ordered = np.sort(lengths)
    return float(ordered[np.searchsorted(np.cumsum(ordered), 0.5 * ordered.sum())])


def directions(assays: Assays, job: Job) -> np.ndarray:
    """A unit vector along the hole at each sample: towards a sample that adjoins it, or else vertical."""
    assert assays.lengths is not None  # nosec: for the type checker
    if len(assays) < 2:
        return np.array([[0.0, 0.0, 1.0]])
    nearest = nearest_others(assays.coords, 1, job)[:, 0]
    steps = assays.coords[nearest] - assays.coords
    gaps = np.linalg.norm(steps, axis=1)
    same = assays.holes == assays.holes[nearest]
    along = same & ((assays.holes >= 0) | (gaps <= assays.lengths + assays.lengths[nearest]))
    return np.where(along[:, None], steps / gaps[:, None], (0.0, 0.0, 1.0))
