"""The other arrays of a model, on larger blocks."""

import re
from collections.abc import Collection

import numpy as np
from scipy import sparse

from orecast.compute.job import Job
from orecast.data.categories import MOST_CATEGORIES
from orecast.data.grid import KEPT_SHARE
from orecast.data.headers import plain_name
from orecast.data.realizations import ESTIMATE, realization_of
from orecast.data.result import Result
from orecast.errors import counted
from orecast.framework.chaining import named_arrays
from orecast.steps.domain_shares import share_name
from orecast.validation.blocks import majority

# The place, size and content of a small block say nothing of the large one.
_OF_THE_BLOCK = re.compile(
    r"(d|i|n|mid|centre|center|centroid|dim|size|world)?[xyz](c|inc|size|morig|centre|center|dim|world)?|[ijk]|ijk"
    r"|east(ing)?|north(ing)?|elev(ation)?|rl|.*(tonnes|tons|tonnage|volume).*"
)
_FACTOR = re.compile(r".*(dens|thick).*|sg|bd")
_SUMMARY = re.compile(r"(.+)_(estimate|mean|entropy)", re.DOTALL)


def carried_arrays(
    source: Result, done: Collection[str], volumes: sparse.csr_matrix, weights: sparse.csr_matrix, job: Job
) -> dict[str, np.ndarray]:
    """Names and codes by their majority, and amounts by their mean. `done` are those that the tool has seen to.

    `volumes` and `weights` are the shares of each large block by volume, and as the grades are averaged.
    """
    arrays, used = named_arrays(source), np.unique(volumes.indices)
    modelled = tuple(f"{found[1]}_" for found in map(_SUMMARY.fullmatch, arrays) if found)
    carried, coded, averaged, factors = {}, list[str](), list[str](), list[str]()
    for name, values in arrays.items():
        plain = plain_name(name)
        if name in (*done, KEPT_SHARE) or realization_of(name) or _OF_THE_BLOCK.fullmatch(plain):
            continue
        # Variances, percentiles and the diagnostics of kriging do not average.
        if values.dtype != object and name.startswith(modelled) and not name.endswith((ESTIMATE, "_class")):
            continue
        is_factor = values.dtype != object and _FACTOR.fullmatch(plain)
        if not is_factor and not name.endswith(ESTIMATE) and (found := _codes(values[used])):
            places = np.zeros(len(values), np.int64)
            places[used] = found[1]
            chosen = found[0][majority(volumes, places)]
            carried[name] = np.where(np.diff(volumes.indptr) > 0, chosen, "" if values.dtype == object else np.nan)
            # Domains with partial volumes keep their tonnes.
            if not any(each.startswith(share_name(name, "")) for each in done):
                coded.append(name)
        elif values.dtype != object:
            shares = volumes if is_factor else weights
            total = shares @ np.ones(len(values))
            carried[name] = shares @ values / np.where(total > 0, total, np.nan)
            (factors if is_factor else averaged).append(name)
            if name.endswith(ESTIMATE):
                _note_blanked(name, np.isnan(carried[name]) & (shares @ np.isfinite(values) > 0), job)
    if coded:
        text = (
            f"Each block takes the {', '.join(coded)} that fills most of it, so their tonnes differ from the input's."
        )
        job.caution(text, "arrays-by-majority")
    if averaged:
        job.note(f"Averaged as the grades are: {', '.join(averaged)}.", "arrays-averaged")
    if factors:
        job.caution(
            f"The grades are not weighted by {', '.join(factors)}, so metal changes where that varies within a block; "
            "give it as density.",
            "factor-not-weighted",
        )
    return carried


def _note_blanked(name: str, blanked: np.ndarray, job: Job) -> None:
    if count := np.count_nonzero(blanked):
        job.caution(
            f"{name} is blank in {counted(count, 'block')} of which only a part has it, so it loses metal; fill its "
            f"blanks first, or set variable to {name.removesuffix(ESTIMATE)}.",
            "part-blank",
            name,
        )


def _codes(values: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """The distinct values and the place of each, if they are a few names or whole numbers."""
    if values.dtype != object and (np.nan_to_num(values) % 1).any():
        return None
    found, places = np.unique(values.astype(str) if values.dtype == object else values, return_inverse=True)
    return (found.astype(values.dtype), places) if len(found) <= MOST_CATEGORIES else None
