"""The one course of every simulation of grades, with or without domains."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.framework.tool import REGISTRY
from orecast.tools._domains import FEWEST, DomainTool, Group, Share, active_targets
from orecast.tools._running import DrivenTool
from orecast.tools._variable import Sampled

if TYPE_CHECKING:
    from orecast.data.categories import Categories
    from orecast.simulation.driver import Footprint
    from orecast.simulation.plan import Method, Plan
    from orecast.spatial.assays import Assays
    from orecast.spatial.search import Search
    from orecast.spatial.sites import Sites
    from orecast.variogram.model import Model

_DOMAINS = "Domains"
_ROCK_SETTINGS = ("domain_rule", "domain_model", "domain_proportions")


def engine_parameter() -> Any:
    return parameter(
        "sequential",
        label="Engine",
        group="Simulation",
        choices=("sequential", "turning-bands"),
        help="How Gaussian fields are drawn. Sequential is quicker for many realizations; turning bands follows the "
        "model more closely at long distances.",
    )


def engine_class(engine: str) -> Any:
    if engine == "sequential":
        from orecast.simulation.sgs import SequentialGaussian

        return SequentialGaussian
    from orecast.simulation.turning_bands import TurningBands

    return TurningBands


@dataclass(frozen=True)
class InDomains:
    """What a run in domains keeps for its report."""

    sampled: Sampled
    shares: Sequence[Share]
    #: Whether every target has the same domain in all realizations.
    fixed: bool


@dataclass(frozen=True, kw_only=True)
class GradeSimulation(DrivenTool, DomainTool):
    """A subclass reads its samples, and prepares a plan for those of the whole deposit or of one domain."""

    cutoffs: tuple[float, ...] = parameter(
        (),
        label="Cut-offs",
        group="Simulation",
        help="For each, <variable>_above_<cut-off> is the share of realizations strictly above it.",
    )
    paths: int = parameter(
        1,
        label="Paths",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        advanced=True,
        help="How many random paths the realizations take in turn. Each costs a search and a solve for every target.",
    )
    domain_use: str = parameter(
        "auto",
        label="Use of domains",
        group=_DOMAINS,
        choices=("auto", "per-realization", "most-probable", "weighted", "none"),
        help="Per-realization puts realization k of the grades in realization k of the simulated rock types. "
        "Most-probable uses one map of them, and weighted mixes the domains' grades by their probabilities. Auto takes "
        "the targets' own domains if they have any, and else per-realization.",
    )
    correct_proportions: bool = parameter(
        False,
        label="Correct the proportions",
        group=_DOMAINS,
        help="For most-probable and weighted: adjust the probabilities until the map has the rock types' proportions.",
    )
    domain_realizations: int = parameter(
        100,
        label="Realizations of the rock types",
        group=_DOMAINS,
        minimum=1,
        maximum=10_000,
        advanced=True,
        help="For most-probable and weighted: how many the probabilities are counted from.",
    )
    domain_rule: str = parameter(
        "", label="Rule of the rock types", group=_DOMAINS, advanced=True, help="As the rule of PGSDomains."
    )
    domain_model: str = parameter(
        "", label="Model of the rock types", group=_DOMAINS, advanced=True, help="As the model of PGSDomains."
    )
    domain_proportions: str = parameter(
        "vertical",
        label="Proportions of the rock types",
        group=_DOMAINS,
        choices=("vertical", "global"),
        advanced=True,
        help="As the proportions of PGSDomains.",
    )

    def _footprint(self) -> Footprint:
        raise NotImplementedError

    def _sampled(self, result: Result, job: Job) -> Sampled:
        raise NotImplementedError

    def _prepare(self, result: Result, sampled: Sampled, job: Job) -> Plan:
        """Also records the model and the workings in `result`."""
        raise NotImplementedError

    def _finish(self, result: Result, job: Job) -> None:
        """Check the realizations, and add what follows from them."""

    def _own_sections(self, result: Result) -> list[Section]:
        """The report of a run without domains."""
        raise NotImplementedError

    def compute(self, result: Result, job: Job) -> None:
        from orecast.simulation.summaries import GradeSummaries

        needs, summaries = self._footprint(), GradeSummaries(self.cutoffs)
        divided = self._in_domains(job) and self.domain_use != "none"
        if not divided:
            self._check_room(result, needs, len(summaries.names), job)
        sampled = self._sampled(result, job)
        if divided:
            types, groups = self._groups(sampled, max(FEWEST, 3 * needs.variables), job)
            # Each domain has its own lists of targets, and its values beside those of the whole.
            more = {"bytes_per_target": needs.bytes_per_target + 20 * len(groups) * needs.variables}
            needs = replace(needs, scratch=needs.scratch + needs.variables + 4, **more)
            self._check_room(result, needs, len(summaries.names), job)
            plan = self._within_domains(result, sampled, types, groups, needs, job.stage(0.0, 0.45))
        else:
            used = ("domain_use", "domain_array") if self.domain else ("domain_array",)
            self._note_idle([each.name for each in self.parameters() if each.group == _DOMAINS], used, job)
            plan = self._prepare(result, sampled, job.stage(0.0, 0.3))
        self._drive(result, plan, needs, summaries, job.stage(0.45 if divided else 0.3, 1.0))
        self._finish(result, job)

    def sections(self, result: Result) -> list[Section]:
        if not isinstance(result._workings, InDomains):
            return self._own_sections(result)
        from orecast.tools._domain_charts import domain_sections

        return domain_sections(result, result._workings)

    def _gaussian_field(
        self, engine: str, assays: Assays, scores: np.ndarray, sites: Sites, model: Model, search: Search, job: Job
    ) -> Method:
        if engine == "sequential":
            self._record_paths(job)
            return engine_class(engine)(assays, scores, sites, model, search, self.paths, job)
        if self.paths > 1:
            job.note("The parameter paths is unused: turning bands has no path.")
        job.choices["Engine"] = "turning bands, conditioned by simple kriging"
        return engine_class(engine)(assays, scores, sites, model, search, job)

    def _record_paths(self, job: Job) -> None:
        job.choices["Paths"] = (
            f"{min(self.paths, self.realizations)}, random and from coarse to fine; simple kriging at each node"
        )
        if self.paths > self.realizations:
            job.note(f"The paths beyond {self.realizations:,} are unused: each realization takes one.")

    def _note_idle(self, names: Sequence[str], used: Sequence[str], job: Job, why: str = "has no domains") -> None:
        for each in self.parameters():
            changed = each.name in names and each.name not in used and getattr(self, each.name) != each.default
            if changed and (each.name, self.domain_use) != ("domain_use", "none"):
                job.note(f"The parameter {each.name} is unused: this run {why}.")
        if self.domain_use == "none" and not self.domain:
            job.choices["Domains"] = "none"

    def _within_domains(
        self, result: Result, sampled: Sampled, types: Categories, groups: Sequence[Group], needs: Footprint, job: Job
    ) -> Plan:
        from orecast.simulation.domains import Constant, DomainPlan, WithinDomains

        use, rocks, shares = self.domain_use, None, None
        counting = ("correct_proportions", "domain_realizations")
        codes = self._mapped(result, types, groups, job) if use == "auto" else None
        if codes is not None:
            self._note_idle((*counting, *_ROCK_SETTINGS), (), job, "takes the targets' own domains")
        else:
            if self.domain_array or self.domain in result.target_arrays:
                job.note(f"The targets' own domains (domain_array) are unused: domain_use is {use}, not auto.")
            rocks = self._rock_types(result, job.stage(0.0, 0.3))
            job.choices["Domains"] = f"{self.domain}, simulated; {'per-realization' if use == 'auto' else use}"
            if idle := [name for code, name in types.names.items() if all(code not in each.codes for each in groups)]:
                job.note(
                    f"Targets are left blank where they are {', '.join(idle)}, which has no assayed sample, and so are "
                    "their summaries; if it is barren, give its rows a grade of 0."
                )
            if use in ("auto", "per-realization"):
                self._note_idle(counting, (), job, "takes the rock types realization by realization")
            else:
                (codes, shares), rocks = self._probabilities(result, rocks, needs, job.stage(0.3, 0.5)), None

        def weights(group: Group) -> np.ndarray | None:
            return None if shares is None else np.sum([shares[code] for code in group.codes], axis=0)

        def reach(group: Group) -> np.ndarray:
            if (found := weights(group)) is not None:
                return found > 0
            return active_targets(result.targets) if codes is None else np.isin(codes, group.codes)

        def prepare(tool: GradeSimulation, part: Result, own: Sampled, job: Job) -> Plan:
            if np.ptp(own.assays.values, axis=0).max() > 1e-14 * np.abs(own.assays.values).max():
                return tool._prepare(part, own, job)
            return Constant(own.names, own.in_own_units()[0], len(part.targets or ()))

        done = self._each_domain(result, sampled, groups, reach, prepare, job.stage(0.5, 1.0))
        domains = [
            DomainPlan(each.group.name, each.group.codes, plan, each.rows, each.places, _at(weights, each))
            for each, plan in done
        ]
        result._workings = InDomains(sampled, [each for each, _ in done], codes is not None and shares is None)
        return WithinDomains(domains, len(result.targets or ()), rocks)

    def _rock_types(self, result: Result, job: Job) -> Any:
        settings = {name.removeprefix("domain_"): getattr(self, name) for name in _ROCK_SETTINGS}
        tool: Any = REGISTRY["PGSDomains"](**{"variable": self.domain, "seed": self.seed, **settings})
        own, part = replace(job, notes=[], choices={}), Result(tool, result.samples, result.targets)
        try:
            rocks = tool.prepare(part, own)
        except InputError as error:
            raise InputError(f"Rock types: {error}") from None
        job.notes.extend(f"Rock types: {note}" for note in own.notes if note not in job.notes)
        job.choices.update({f"{topic}, rock types": text for topic, text in own.choices.items()})
        return rocks

    def _probabilities(
        self, result: Result, rocks: Any, needs: Footprint, job: Job
    ) -> tuple[np.ndarray, dict[int, np.ndarray] | None]:
        """The most probable code of each target, and if grades are to be weighted, each code's probability."""
        from orecast.rocks.correction import corrected
        from orecast.runs.budget import MemoryBudget
        from orecast.simulation.domains import type_shares

        codes = np.array(sorted(rocks.types))
        size = replace(self._size(result, replace(needs, groups=1), 0, job), realizations=self.domain_realizations)
        width = MemoryBudget.given(self.memory).batch_stored(size)
        shares = type_shares(rocks, codes, self.seed, self.domain_realizations, width, job)
        filled = shares.sum(axis=0) > 0
        if self.correct_proportions:
            shares[:, filled] = corrected(shares, rocks.proportions, order=rocks.filled)[:, filled]
            job.choices["Domains"] += ", with corrected proportions"
        likeliest = np.where(filled, codes[shares.argmax(axis=0)], -1)
        name = f"{self.domain}_most_probable" + "_corrected" * self.correct_proportions
        result.arrays[name] = np.where(filled, likeliest, np.nan).astype(np.float32)
        result.categories[name] = dict(rocks.types)
        if self.domain_use == "most-probable":
            return likeliest, None
        job.note(
            "Weighting the domains' grades smooths them where the rock type is uncertain, so spreads and tonnes above "
            "a cut-off are biased; per-realization does not smooth."
        )
        return likeliest, dict(zip(codes.tolist(), shares, strict=True))


def _at(weights: Callable[[Group], np.ndarray | None], share: Share) -> np.ndarray | None:
    found = weights(share.group)
    return None if found is None else found[share.rows]
