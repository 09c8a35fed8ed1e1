"""Dividing the samples and the targets into domains, for every tool that estimates or simulates."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Grid, Targets
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, near_names, quoted
from orecast.framework.parameters import ArrayValue, PerTarget, parameter
from orecast.tools._variable import Sampled, Searching

if TYPE_CHECKING:
    from orecast.data.categories import Categories

T = TypeVar("T")
#: Fewer samples than this give neither a histogram nor a variogram.
FEWEST = 10
# A type with no assays may borrow grades up to this share of the logged rows. More could be tonnes of unassayed waste.
_RARE = 0.02


@dataclass(frozen=True)
class Group:
    """Rock types that are modelled together, the main one first, and which of the assays are theirs."""

    name: str
    codes: tuple[int, ...]
    members: np.ndarray


@dataclass(frozen=True)
class Share:
    """A group's targets: the whole's `rows`, which lie at `places` among the targets of its own `result`."""

    group: Group
    rows: np.ndarray
    places: np.ndarray
    result: Result


@dataclass(frozen=True, kw_only=True)
class DomainTool(Searching):
    domain: str = parameter(
        "",
        kind="category",
        label="Domain",
        group="Domains",
        help="A column of rock types or domains. Each is modelled from its own samples alone, with hard boundaries.",
    )
    domain_array: PerTarget = parameter(
        "",
        kind="array",
        label="Domains of the targets",
        group="Domains",
        help="The targets' array with the same names or codes. Leave empty for the one called like the domain.",
    )

    def _in_domains(self, job: Job) -> bool:
        if not self.domain and self.domain_array:
            job.note("The parameter domain_array is unused: no domain column of the samples is given.")
        return bool(self.domain)

    def _groups(self, sampled: Sampled, fewest: int, job: Job) -> tuple[Categories, list[Group]]:
        """A type with fewer than `fewest` samples joins the one whose grades are most like its own."""
        from scipy.spatial import cKDTree
        from scipy.stats import rankdata

        from orecast.data.categories import read_categories

        types, assays = read_categories(sampled.samples[self.domain], self.domain, "auto", job), sampled.assays
        logged, codes = (assays.rows >= 0) & (types.codes >= 0), np.full(len(assays), np.iinfo(np.int64).max)
        np.minimum.at(codes, assays.rows[logged], types.codes[logged])
        if unlogged := np.count_nonzero(codes == np.iinfo(np.int64).max):
            job.note(f"Left out of every domain, for want of a {self.domain}: {counted(unlogged, 'sample')}.")
        sizes = {code: np.count_nonzero(codes == code) for code in types.names}
        large = {code: [code] for code in types.names if sizes[code] >= fewest}
        if not large:
            raise InputError(
                f"No {self.domain} has the {fewest} assayed samples that a domain needs; merge some of "
                f"{near_names('', types.names.values())}, or leave domain empty."
            )
        ranks = rankdata(assays.values.reshape(len(assays), -1), axis=0)
        typical = {code: ranks[codes == code].mean(axis=0) for code in types.names if sizes[code]}
        for code in sorted(typical.keys() - large.keys()):
            like = min(large, key=lambda other: np.abs(typical[other] - typical[code]).sum())
            large[like].append(code)
            job.note(
                f"{quoted(types.names[code])} has {counted(sizes[code], 'sample')}, too few for a model of its own, "
                f"and was merged with {quoted(types.names[like])}, whose grades are most like its own."
            )
        owners = {code: main for main, each in large.items() for code in each}
        for code in sorted(types.names.keys() - typical.keys()):
            rows = (types.codes == code) & sampled.samples.located
            # Lost core, say. Left blank, it would blank the summaries wherever one realization has it.
            if 0 < rows.sum() <= _RARE * np.count_nonzero(types.codes >= 0):
                known = np.isin(codes, list(owners))
                near = cKDTree(assays.coords[known]).query(assays.local(sampled.samples.coords[rows]))[1]
                like = Counter(owners[each] for each in np.sort(codes[known][near]).tolist()).most_common(1)[0][0]
                large[like].append(code)
                job.note(
                    f"{quoted(types.names[code])} is rare and has no assayed sample, so it takes the grades of "
                    f"{quoted(types.names[like])}, which most often lies beside it; if it is barren, give its rows "
                    "zeros."
                )
        return types, [Group(types.names[main], tuple(each), np.isin(codes, each)) for main, each in large.items()]

    def _mapped(self, result: Result, types: Categories, groups: Sequence[Group], job: Job) -> np.ndarray | None:
        """The code of each target, if the targets have domains of their own."""
        given, arrays, count = self.domain_array or self.domain, result.target_arrays, len(result.targets or ())
        if isinstance(given, ArrayValue):
            column = given.array.ravel()
            if len(column) != count:
                raise InputError(f"The domain_array has {len(column):,} values for {count:,} targets; give one each.")
        elif given in arrays:
            column = arrays[str(given)]
        elif self.domain_array:
            cure = f"use one of {near_names(str(given), arrays)}" if arrays else "use targets that have it"
            raise InputError(f"The targets have no array {quoted(given)} for domain_array; {cure}.")
        else:
            return None
        codes, active = types.match(column), active_targets(result.targets)
        blank = active & ~np.isin(codes, [code for group in groups for code in group.codes])
        if blank.any():
            found = near_names("", dict.fromkeys(map(str, column[blank][:100_000])))
            if np.array_equal(blank, active):
                raise InputError(
                    f"The targets' domains ({found}) are none of the samples' ({near_names('', types.names.values())});"
                    " give both the same names or codes."
                )
            job.note(f"Left blank, as their domain has no samples ({found}): {counted(blank.sum(), 'target')}.")
        job.choices["Domains"] = f"{self.domain}, as on the targets"
        job.note(f"The targets' domains are those of {given if isinstance(given, str) else 'the array given'}.")
        return np.where(active & ~blank, codes, -1)

    def _each_domain(
        self,
        result: Result,
        sampled: Sampled,
        groups: Sequence[Group],
        reach: Callable[[Group], np.ndarray],
        work: Callable[[Any, Result, Sampled, Job], T],
        job: Job,
    ) -> list[tuple[Share, T]]:
        """Do `work(tool, result, sampled, job)` for each group on the targets that it can `reach`."""
        from orecast.simulation.domains import note_by_domain

        done, lines, notes = [], [], {}
        given, ends = _models_by_domain(self.model, groups), np.cumsum([0] + [each.members.sum() for each in groups])
        for group, start, stop in zip(groups, ends[:-1] / ends[-1], ends[1:] / ends[-1], strict=True):
            rows = np.flatnonzero(reach(group)).astype(np.int32)
            if not len(rows):
                job.note(f"No target is in {group.name}, so its {group.members.sum():,} samples are unused.")
                continue
            tool, own = replace(self, model=given[group.name]), replace(job.stage(start, stop), notes=[], choices={})
            targets, places = _only(result.targets, rows)
            part = Result(tool, result.samples, targets)
            try:
                done.append((Share(group, rows, places, part), work(tool, part, sampled.only(group.members), own)))
            except InputError as error:
                raise InputError(f"In {quoted(group.name)}: {error}") from None
            notes[group.name] = own.notes
            job.choices.update({f"{topic}, {group.name}": text for topic, text in own.choices.items()})
            lines += [f"{group.name}: {line}" for line in part.model.splitlines()]
            for name, table in part.tables.items():
                table = {"domain": np.full(len(next(iter(table.values()))), group.name, object), **table}
                before = result.tables.get(name)
                result.tables[name] = {key: np.r_[before[key], table[key]] for key in table} if before else table
        if not done:
            raise InputError(f"No target is in a domain that has samples; check the {self.domain} of both.")
        note_by_domain(notes, job)
        result.model = "\n".join(lines)
        return done


def active_targets(targets: Targets | None) -> np.ndarray:
    assert targets is not None  # nosec: for the type checker
    kept = targets.mask if isinstance(targets, Grid) else targets.located
    return np.ones(len(targets), bool) if kept is None else kept


def _only(targets: Targets | None, rows: np.ndarray) -> tuple[Targets, np.ndarray]:
    assert targets is not None  # nosec: for the type checker
    if isinstance(targets, Samples):
        return Samples(targets.coords[rows]), np.arange(len(rows), dtype=np.int32)
    mask = np.zeros(len(targets), bool)
    mask[rows] = True
    return Grid(targets.origin, targets.cell, targets.shape, targets.azimuth, mask), rows


def model_lines(text: str) -> list[str]:
    """Several models have a line each, or a bar between them. One model may run on after a plus sign."""
    lines = [line.strip() for line in text.replace("|", "\n").splitlines() if line.strip()]
    return "\n".join(lines).replace("+\n", "+ ").replace("\n+", " +").splitlines()


def _models_by_domain(text: str, groups: Sequence[Group]) -> dict[str, str]:
    """Lines such as 'Saprolite: <model>' are for that domain, and those without a name for all the others."""
    from orecast.data.categories import name_key

    lines: dict[object, list[str]] = {}
    known = {name_key(group.name) for group in groups}
    for line in model_lines(text):
        name, named, model = line.rpartition(":")
        if named and name_key(name) not in known:
            raise InputError(
                f"The model names {quoted(name)}, which is no domain with a model of its own; use one of "
                f"{near_names(name, (group.name for group in groups))}."
            )
        lines.setdefault(name_key(name) if named else None, []).append(model.strip())
    return {group.name: "\n".join(lines.get(name_key(group.name), lines.get(None, []))) for group in groups}
