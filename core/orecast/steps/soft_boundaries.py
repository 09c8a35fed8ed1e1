"""Soft boundaries: which samples of other domains inform each domain."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import UNLOGGED, Categories, read_categories
from orecast.data.samples import Samples
from orecast.errors import counted
from orecast.spatial.reach import within
from orecast.steps import boundary_text
from orecast.steps.domains import Domain, sample_codes
from orecast.steps.samples import CleanSamples
from orecast.validation.contacts import distances_to_type

# With more than this share of the lent grades outside a domain's own range, the two sides are not one population.
_OUTSIDE, _FEWEST_OUTSIDE = 0.25, 3


def soften(text: str, clean: CleanSamples, types: Categories, domains: Sequence[Domain], job: Job) -> list[Domain]:
    """The domains, each with the samples that its neighbours lend it under the soft boundaries of this `text`."""
    if not text.strip():
        return list(domains)
    limits, assays, values = boundary_text.parse(text, types.names), clean.assays, clean.in_own_units()
    # Rows with no assay show where the contacts are too.
    logged = (types.codes != UNLOGGED) & clean.samples.located
    places, logs, codes = assays.local(clean.samples.coords[logged]), types.codes[logged], sample_codes(assays, types)
    softened, told = [], []
    for domain in domains:
        lent, own = np.zeros(len(assays), bool), values[domain.members]
        # A domain whose samples are all equal has no model to weigh other samples by.
        for informed in domain.codes if np.ptp(own, axis=0).any() else ():
            lenders = {code: limits.get((code, informed), 0) for code in types.names if code not in domain.codes}
            asked = np.flatnonzero(np.isin(codes, [code for code, limit in lenders.items() if limit]))
            distances = distances_to_type(assays.coords[asked], places, logs, informed)
            for code, limit in lenders.items():
                if limit and len(near := asked[(codes[asked] == code) & within(distances / limit)]):
                    lent[near] = True
                    pair = f"{types.names[code]} into {types.names[informed]}"
                    told.append(f"{pair} within {limit:g}, {counted(len(near), 'sample')}")
                    _note_outside(pair, values[near, : len(clean.variables)], own[:, : len(clean.variables)], job)
        softened.append(replace(domain, lent=lent) if lent.any() else domain)
    job.choices["Soft boundaries"] = "; ".join(told) or "none, so all are hard"
    if told:
        job.note(f"Samples inform other domains across soft boundaries: {'; '.join(told)}.", "soft-boundaries")
    elif any(limits.values()):
        job.caution(
            "No sample is within the soft_boundaries of another domain that has a model, so all boundaries are hard; "
            "give longer distances, in the unit of the coordinates.",
            "soft-boundaries-empty",
        )
    return softened


def _note_outside(pair: str, lent: np.ndarray, own: np.ndarray, job: Job) -> None:
    outside = ((lent < own.min(axis=0)) | (lent > own.max(axis=0))).sum(axis=0).max()
    if (share := outside / len(lent)) > _OUTSIDE and outside >= _FEWEST_OUTSIDE:
        job.caution(
            f"At the soft boundary {pair}, {share:.0%} of the samples that cross it are outside the range of the "
            "domain's own grades, so the contact looks hard; check it with ContactAnalysis.",
            "soft-boundary-looks-hard",
            pair,
        )


def for_fewer_samples(text: str, column: str, every: Samples, fewer: Samples) -> str:
    """The soft boundaries for a run on some of the samples, which may lack a rock type that the text names."""
    names, present = (read_categories(each[column], column, "auto", Job()).names for each in (every, fewer))
    return text if len(present) == len(names) else boundary_text.among(text, names, list(present.values()))
