"""Reading soft samples, from an input of their own or from flagged rows."""

from dataclasses import fields, replace

import numpy as np
from scipy.spatial import cKDTree

from orecast.compute.job import Job
from orecast.data.categories import read_categories
from orecast.data.missing import numbers
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.settings.soft import SoftSettings
from orecast.spatial.soft import SoftAssays, collect_soft
from orecast.steps.samples import CleanSamples


def separate(
    settings: SoftSettings, samples: Samples, soft: Samples | None, job: Job
) -> tuple[Samples, Samples | None]:
    """The hard samples, and the soft ones if they are to be used."""
    if settings.soft_flag:
        if soft is not None:
            raise InputError("Soft data are given both by soft_flag and as a second input; keep one of them.")
        flags = np.nan_to_num(numbers(samples[settings.soft_flag], settings.soft_flag))
        if not np.isin(flags, (0, 1)).all() or flags.all():
            raise InputError(
                f"The soft_flag column {quoted(settings.soft_flag)} does not divide the rows; make it 1 in the soft "
                "rows, and 0 or blank in the hard."
            )
        samples, soft = samples._rows(flags == 0), samples._rows(flags == 1) if flags.any() else None
    if soft is None and settings.soft_use not in ("calibrated", "ignore"):
        raise InputError(f"The soft_use {settings.soft_use} has no soft data to use; give some, or a soft_flag column.")
    local = settings.soft_use in ("experimental", "gaussian")
    if soft is None or settings.soft_use == "ignore":
        job.choices["Soft data"] = "none" if soft is None else "ignored"
        changed = [each for each in fields(SoftSettings) if getattr(settings, each.name) != each.default]
        if names := [each.name for each in changed if soft is None or each.name not in ("soft_use", "soft_flag")]:
            text = f"No soft data are used, so these parameters are unused: {', '.join(names)}."
            job.caution(text, "unused-parameter", names[0])
        return samples, None
    if not local and settings.soft_neighbours != SoftSettings.soft_neighbours:
        job.unused("soft_neighbours", "it applies only to experimental and gaussian")
    return samples, soft


def add_to(
    clean: CleanSamples, settings: SoftSettings, given: Samples, missing: str, domain: str, job: Job
) -> CleanSamples:
    """The hard samples together with the usable ones of the soft samples `given`."""
    extras, hard = (settings.soft_deviation, settings.soft_low, settings.soft_high), clean.assays
    soft = collect_soft(given, settings.soft_variable or hard.name, extras, missing, job)
    has_z, soft_has_z = len(hard.origin) == 3, len(soft.places.origin) == 3
    if has_z != soft_has_z and 3 in (hard.dims, soft.places.dims):
        raise InputError("Only one of the hard and the soft data has elevations; give both a z, or neither.")
    return replace(clean, soft=soft, soft_like=_hard_like(clean, soft, given, domain, job) if domain else None)


def _hard_like(clean: CleanSamples, soft: SoftAssays, given: Samples, domain: str, job: Job) -> np.ndarray:
    """For each soft sample, a hard one of the same domain: that in its own column, or else the nearest one's."""
    hard, rows = clean.assays, np.flatnonzero(given.located)
    types = read_categories(clean.samples[domain], domain, "auto", job.branch())
    logged = np.flatnonzero((hard.rows >= 0) & (types.codes >= 0))
    logged = logged[np.argsort(hard.rows[logged], kind="stable")]
    codes = np.full(len(soft), -1)
    if domain in given:
        codes = types.match(given[domain])[rows[cKDTree(given.coords[rows]).query(soft.world)[1]]]
    like = hard.rows[logged[cKDTree(hard.coords[hard.rows[logged]]).query(hard.local(soft.world))[1]]]
    known, first = np.unique(types.codes[logged], return_index=True)
    own = np.isin(codes, known)
    like[own] = hard.rows[logged[first]][np.searchsorted(known, codes[own])]
    if not own.all():
        count = counted(np.count_nonzero(~own), "soft sample")
        job.caution(f"Given the {domain} of the nearest hard sample: {count}.", "soft-domain-borrowed")
    return like
