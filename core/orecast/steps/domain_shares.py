"""Blocks that several domains share: their tonnes by domain, and the grade that the smaller parts have."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import distinct_cells, name_key
from orecast.data.grid import KEPT_SHARE
from orecast.data.realizations import Realizations
from orecast.data.result import Result
from orecast.errors import quoted
from orecast.steps.model_arrays import model_arrays
from orecast.steps.realizations import amounts, is_reblocked, zone_names

if TYPE_CHECKING:
    from orecast.validation.tonnage import Sums

_SHARE = "_share_"
# A warning is due if a domain's metal may be wrong by this share, and a caution from a fifth of it.
_MATTERS = 0.05
_REALIZATIONS_READ = 5


def share_name(column: str, domain: str) -> str:
    """The array that holds the share of each whole block that lies in a domain."""
    return f"{column}{_SHARE}{domain}"


def share_arrays(arrays: Mapping[str, np.ndarray], column: str) -> dict[str, str]:
    """The names of the arrays of shares that go with a column of domains, by domain."""
    start = share_name(column, "")
    return {
        name.removeprefix(start): name for name in arrays if name.startswith(start) and arrays[name].dtype != object
    }


def _shared_columns(source: Result) -> list[str]:
    arrays = model_arrays(source)
    columns = dict.fromkeys(name.partition(_SHARE)[0] for name in arrays if _SHARE in name)
    return [name for name in columns if name in arrays and KEPT_SHARE in arrays and share_arrays(arrays, name)]


def _fractions(source: Result, column: str, used: np.ndarray) -> tuple[list[str], np.ndarray]:
    """The domains, and a row for each with its share of the kept part of each block."""
    names = share_arrays(model_arrays(source), column)
    shares = np.array([amounts(source, name, name, used) for name in names.values()])
    return list(names), shares / np.maximum(shares.sum(axis=0), 1e-300)


@dataclass(frozen=True)
class Split:
    """The zones of the blocks. Without `fractions`, each block lies wholly in the zone that `codes` gives it."""

    names: list[str]
    codes: np.ndarray
    #: For each zone, its share of each block's tonnes.
    fractions: np.ndarray | None = None

    def added(self, add: Callable[[np.ndarray, np.ndarray, Job], "Sums"], tonnes: np.ndarray, job: Job) -> "Sums":
        """The total of `add(tonnes, codes, job)`: of every block's largest part, then its second, and so on."""
        if self.fractions is None:
            return add(tonnes, self.codes, job)
        left, blocks, found = self.fractions.copy(), np.arange(len(tonnes)), []
        for _, stage in job.over(range(np.count_nonzero(left, axis=0).max())):
            codes = left.argmax(axis=0)
            found.append(add(tonnes * left[codes, blocks], codes, stage))
            left[codes, blocks] = 0
        contents, blank = (
            {name: np.sum([getattr(each, part)[name] for each in found], axis=0) for name in found[0].contents}
            for part in ("contents", "blank")
        )
        return replace(found[0], tonnes=np.sum([each.tonnes for each in found], axis=0), contents=contents, blank=blank)

    def tonnes_by_zone(self, tonnes: np.ndarray) -> dict[str, np.ndarray]:
        """Arrays for the planner's model, if blocks are shared."""
        if self.fractions is None:
            return {}
        return {f"tonnes_{name}": tonnes * each for name, each in zip(self.names, self.fractions, strict=True)}


def split_blocks(
    source: Result, column: object, names: list[str], codes: np.ndarray, used: np.ndarray, job: Job
) -> Split:
    """The zones of the array `column`, with each block shared among them if the model has their partial volumes."""
    if not isinstance(column, str) or column not in _shared_columns(source):
        return Split(names, codes)
    domains, fractions = _fractions(source, column, used)
    if _owners(source, column, domains, fractions, used) is None:
        job.caution(
            f"The array {column} was changed after its partial volumes were made, so each block counts wholly in one "
            "domain; flag the blocks again with the domains that you want.",
            "partial-volumes-stale",
        )
        return Split(names, codes)
    job.choices["Partial volumes"] = (
        f"each block's tonnes are shared among the domains of {column} by volume; all its parts have the block's grade "
        "and density"
    )
    present = np.flatnonzero(fractions.any(axis=1))
    if len(present) > 1 and is_reblocked(source):
        job.caution(
            "Reblock averaged the grades across the domains, so each domain has its own tonnes but a diluted grade; "
            "for its own grade, keep that domain alone when the blocks are flagged.",
            "domains-diluted",
        )
    return Split([domains[row] for row in present], codes, fractions[present])


def _owners(
    source: Result, column: str, domains: list[str], fractions: np.ndarray, used: np.ndarray
) -> np.ndarray | None:
    """The row of `fractions` that each used block is flagged as; None if some block has no part in its own domain."""
    cells, places = distinct_cells(model_arrays(source)[column][used])
    rows, coded = {name_key(name): row for row, name in enumerate(domains)}, zone_names(source, column)
    owners = np.array([rows.get(name_key(coded.get(cell, cell)), -1) for cell in cells])[places]  # type: ignore[call-overload]
    return owners if (owners >= 0).all() and fractions[owners, np.flatnonzero(used)].all() else None


def note_minor_parts(source: Result, variable: str, grades: Realizations, tonnes: np.ndarray, job: Job) -> None:
    """Say where it matters that a block's smaller parts have the grade of its largest."""
    used = tonnes > 0
    for column in _shared_columns(source):
        domains, fractions = _fractions(source, column, used)
        owners = _owners(source, column, domains, fractions, used)
        if owners is None or len(domains) == 1:
            continue
        values = np.asarray(grades[:_REALIZATIONS_READ, :], np.float64)[:, used].mean(axis=0)
        for row, name in enumerate(domains):
            own, weights = owners == row, (tonnes * fractions[row])[used]
            if not (minor := weights[~own].sum()):
                continue
            text = (
                f"{100 * minor / weights.sum():.3g}% of the tonnes of {name} lie in blocks of other domains, and have "
                f"the {variable} of those"
            )
            cure = f"flag the blocks with keep set to {quoted(name)} and model it on its own, or use smaller blocks"
            if not own.any():
                job.warn(f"{text}, so its grade and metal are not its own; {cure}.", "minor-parts-grade", name)
                continue
            # What the metal would be if the smaller parts had the mean grade of the domain's own blocks.
            likely = weights.sum() * np.average(values[own], weights=weights[own])
            gain = weights @ values - likely
            error = gain / max(abs(likely), abs(likely + gain), 1e-300)
            if abs(error) >= _MATTERS / 5:
                # Waste that gains a little of the ore's metal is no cause for alarm.
                matters = abs(error) >= _MATTERS and (error < 0 or gain >= _MATTERS * (tonnes[used] @ values))
                effect = f"about {100 * abs(error):.2g}% of its metal is {'missing' if error < 0 else 'not its own'}"
                (job.warn if matters else job.caution)(f"{text}, so {effect}; {cure}.", "minor-parts-grade", name)


def reblocked_shares(
    source: Result, used: np.ndarray, add_up: Callable[[np.ndarray], np.ndarray]
) -> dict[str, np.ndarray]:
    """The arrays of shares for larger blocks. `add_up` sums values times the kept share, as shares of those blocks."""
    found = {}
    for column in _shared_columns(source):
        for name, fractions in zip(*_fractions(source, column, used), strict=True):
            found[share_name(column, name)] = add_up(fractions).astype(np.float32)
    return found
