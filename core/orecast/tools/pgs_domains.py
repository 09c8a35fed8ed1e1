"""The PGSDomains tool."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import parameter
from orecast.spatial.ellipsoid import number_text
from orecast.tools._running import DrivenTool
from orecast.tools._variable import Searching
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.rocks.curves import Curve
    from orecast.rocks.logs import Logs
    from orecast.rocks.plan import RockTypes
    from orecast.rocks.proportions import Proportions
    from orecast.rocks.rule import Rule
    from orecast.simulation.driver import Footprint
    from orecast.spatial.search import Search
    from orecast.spatial.sites import Sites


@dataclass(frozen=True)
class RockWorkings:
    """What a run keeps for its tables and its report."""

    plan: RockTypes
    weights: np.ndarray
    curve: Curve | None
    contacts: np.ndarray


@dataclass(frozen=True, kw_only=True)
class PGSDomains(DrivenTool, Searching):
    """Simulate equally likely models of the rock types by plurigaussian simulation.

    Gaussian fields are cut into rock types by a rule. From the samples alone it proposes the rule, finds the
    proportions and fits the fields' variograms; each can be given instead. Gives the realizations, the probability of
    each type, the most probable type with and without the proportion correction, and the entropy.
    """

    label = "Plurigaussian simulation of rock types"
    gives = ("arrays", "realizations", "tables", "model")
    table_names = ("proportions", "contacts", "fields")

    variable: str = parameter(
        kind="category", label="Rock type", group="Data", help="The column of the samples with names or codes."
    )
    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Names or codes that mean 'not logged', with commas between them; none; or auto, which takes NA, -9, -99 "
        "and the like.",
    )
    rule: str = parameter(
        "",
        label="Rule",
        group="Domains",
        help="As in 'field1(soil, field2(ore, waste))': each field is cut into slices, from low values to high, and "
        "types touch only where their slices do. Leave empty to propose one from the contacts.",
    )
    fields: int = parameter(
        3,
        label="Most fields",
        group="Domains",
        minimum=1,
        maximum=8,
        advanced=True,
        needs=("rule", ""),
        help="The most Gaussian fields that a proposed rule may use. Each takes as long as one simulation of a grade.",
    )
    proportions: str = parameter(
        "vertical",
        label="Proportions",
        group="Domains",
        choices=("vertical", "global"),
        needs=("local_proportions", ""),
        help="Vertical follows a smoothed curve of the proportions by level; in 2D it is the same as global.",
    )
    datum: str = parameter(
        "auto",
        label="Levels from",
        group="Domains",
        choices=("auto", "elevation", "ground"),
        advanced=True,
        needs=("proportions", "vertical"),
        help="Whether the curve follows elevation, or depth below the tops of the holes. Auto takes the one that "
        "predicts left-out holes better.",
    )
    local_proportions: str = parameter(
        "",
        label="Prefix of local proportions",
        group="Domains",
        advanced=True,
        help="Take the proportions from the targets' arrays: with 'p_', those called p_ore, p_waste and so on.",
    )
    correction_steps: int = parameter(
        0,
        label="Correction steps",
        group="Domains",
        minimum=0,
        maximum=1000,
        advanced=True,
        help="For the corrected map. 1 is the single step of Talebi et al. (2019), which can overshoot; 0 repeats it "
        "with damping until the map has the target proportions.",
    )
    max_per_hole: int = parameter(
        0,
        label="Most per hole",
        group="Search",
        minimum=0,
        maximum=2**31 - 1,
        advanced=True,
        help="The most neighbours from one drill hole. 0 is an eighth of the neighbours but at least 3, and in 2D no "
        "limit.",
    )
    model: str = parameter(
        "",
        label="Variogram models of the fields",
        group="Model",
        help="One for all fields, as in '1 spherical(130, 75, 7; 90)', or one for each, on a line each or with | "
        "between them. Leave empty to fit them.",
    )
    sweeps: int = parameter(
        0,
        label="Gibbs sweeps",
        group="Simulation",
        minimum=0,
        maximum=1_000_000,
        advanced=True,
        help="How often the fields' values at the samples are drawn anew. 0 chooses it: more for smoother fields.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.rocks.correction import corrected
        from orecast.rocks.summaries import TypeSummaries
        from orecast.tools._rock_tables import rock_tables

        workings = self._prepared(result, job.stage(0.0, 0.3), checked=True)
        plan, name = workings.plan, self.variable
        result.model = "\n".join(map(str, plan.models))
        summaries = TypeSummaries(plan.logs.codes, plan.logs.names)
        self._drive(result, plan, _footprint(plan.rule), summaries, job.stage(0.3, 0.97))
        job.stage(0.97, 1.0, "Correcting the proportions")
        chances = np.array([result.arrays[f"{name}_probability_{each}"] for each in plan.logs.names])
        likeliest = corrected(chances, plan.proportions, self.correction_steps, plan.filled).argmax(axis=0)
        codes = np.where(np.isnan(chances[0]), np.nan, plan.logs.codes[likeliest]).astype(np.float32)
        plan.sites.complete(codes, None)
        result.arrays[f"{name}_most_probable_corrected"] = codes
        result.arrays[f"{name}_entropy"] = result.arrays.pop(f"{name}_entropy")
        for suffix in ("", "_most_probable", "_most_probable_corrected"):
            result.categories[name + suffix] = dict(plan.types)
        result.tables.update(rock_tables(workings, result, self.correction_steps, job))
        result._workings = workings

    def prepare(self, result: Result, job: Job) -> RockTypes:
        """The plan for `result.samples` and `result.targets`, for tools that simulate grades within the rock types."""
        return self._prepared(result, job, checked=False).plan

    def _prepared(self, result: Result, job: Job, checked: bool) -> RockWorkings:
        from orecast.rocks.logs import collect_logs, contact_counts, neighbour_pairs
        from orecast.rocks.plan import RockTypes

        given = [Model.parse(text) for text in re.split(r"[\n|]|;(?![^()]*\))", self.model) if text.strip()]
        logs = collect_logs(result.samples, self.variable, self.missing, job)
        job.choices["Logged samples"] = (
            f"{len(logs.types):,} from {len(result.samples):,} rows, in {logs.assays.dims}D, "
            f"of {counted(len(logs.names), 'rock type')}"
        )
        weights = self._weights(logs, job.stage(0.0, 0.05, "Declustering"))
        contacts = contact_counts(logs, neighbour_pairs(logs.assays, job))
        rule = self._rule(logs, contacts, len(given), job.stage(0.05, 0.15, "Finding the rule"))
        if checked:
            self._check_room(result, _footprint(rule), len(logs.names) + 3, job)
        sites = self._sites(result, logs.assays, job)
        curve, local = self._proportions(result, logs, weights, sites, job.stage(0.15, 0.25, "Finding the proportions"))
        models = self._models(given, logs, rule, local, job.stage(0.25, 0.95, "Fitting the fields"))
        plan = RockTypes(logs, sites, rule, local, models, self._searches(logs, sites, models, job), self.sweeps, job)
        if models:
            job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)
        return RockWorkings(plan, weights, curve, contacts)

    def _weights(self, logs: Logs, job: Job) -> np.ndarray:
        if len(logs.names) == 1:
            return np.full(len(logs.types), 1 / len(logs.types))
        # The scan needs a mean to watch, and its notes would speak of that.
        commonest = replace(logs.assays, values=(logs.types == logs.shares().argmax()).astype(np.float64))
        own = replace(job, notes=[], choices={})
        found = self._declustering(commonest, own)
        for note in own.notes:
            if "the mean" not in note:
                job.note(note)
        job.choices["Declustering of the rock types"] = own.choices["Declustering"].partition(";")[0]
        if found.cell and not self.decluster_cell:
            cell = " by ".join(map(number_text, found.cell[: logs.assays.dims]))
            job.note(f"Declustered the rock types with cells of {cell}, chosen from a scan.")
        return found.weights

    def _rule(self, logs: Logs, contacts: np.ndarray, models: int, job: Job) -> Rule:
        from orecast.rocks.proposal import propose_rule
        from orecast.rocks.rule import MOST_FIELDS, Rule, fields_in
        from orecast.rocks.rule_text import parse_rule, rule_text

        if self.rule.strip():
            root = parse_rule(self.rule, logs.names, job)
        else:
            root = propose_rule(contacts, logs.shares(), self.fields, job)
            if models > 1 and len(fields_in(root)) != models:
                root = propose_rule(contacts, logs.shares(), min(models, MOST_FIELDS), job)
            if len(logs.names) > 1:
                job.note(
                    f"Proposed a rule from {counted(contacts.sum() // 2, 'contact')}: {rule_text(root, logs.names)}"
                )
        job.choices["Rule"] = rule_text(root, logs.names)
        return Rule(root, len(logs.names))

    def _proportions(
        self, result: Result, logs: Logs, weights: np.ndarray, sites: Sites, job: Job
    ) -> tuple[Curve | None, Proportions]:
        from orecast.rocks.curves import fit_curve
        from orecast.rocks.proportions import curve_proportions, given_proportions, global_proportions
        from orecast.spatial.assays import collect_locations

        if prefix := self.local_proportions:
            job.choices["Proportions"] = f"from the targets' arrays whose names start with {quoted(prefix)}"
            return None, given_proportions(result.target_arrays, prefix, logs, sites, job)
        if self.proportions == "global" or logs.assays.dims == 2 or len(logs.names) == 1:
            job.choices["Proportions"] = "global"
            if self.proportions == "vertical" and self.datum != "auto":
                job.note("The parameter datum is unused: the proportions cannot vary with level.")
            return None, global_proportions(logs, weights, sites)
        curve = fit_curve(logs, weights, collect_locations(result.samples, Job(job.threads)), self.datum, job)
        level = "depth below the tops of the holes" if curve.ground else "elevation"
        job.choices["Proportions"] = f"a vertical curve by {level}, smoothed over {curve.smoothing:.3g}"
        job.note(f"The proportions follow {job.choices['Proportions']}.")
        return curve, curve_proportions(curve, logs, sites, job)

    def _models(self, given: list[Model], logs: Logs, rule: Rule, local: Proportions, job: Job) -> list[Model]:
        from orecast.rocks.fields import fit_fields

        job.choices["Models of the fields"] = "given" if given else "fitted to the pairs of rock types at each lag"
        if not given:
            return fit_fields(logs, rule, local, job)
        if 1 < len(given) < rule.fields:
            raise InputError(
                f"The rule has {rule.fields} fields but {len(given)} models are given; give one for all, or one each."
            )
        if len(given) > rule.fields:
            job.note(f"Models beyond the first {rule.fields} are unused: the rule has {counted(rule.fields, 'field')}.")
        if len(given) > 1 and not self.rule.strip():
            job.note(
                "The models go to the proposed rule's fields in turn; give the rule too, to choose which cuts what."
            )
        models = (given * rule.fields)[: rule.fields]
        if any(abs(model.sill - 1) > 1e-6 for model in models):
            job.note("A field's total sill must be 1 for the proportions to hold, so the sills were scaled to that.")
        if logs.assays.dims == 2 and any(any(each.ellipsoid.angles[1:]) for m in models for each in m.structures):
            job.note("A model dips but the samples are in 2D, so only its horizontal cut is used.")
        return [model if abs(model.sill - 1) <= 1e-6 else model.scaled(1 / model.sill, 8) for model in models]

    def _searches(self, logs: Logs, sites: Sites, models: list[Model], job: Job) -> list[Search]:
        """The first field's search decides which targets are in reach. The others rank by their own anisotropy."""
        first = self._search(logs.assays, sites, models[0] if models else Model(1.0), job)
        if not self.max_per_hole and logs.assays.dims == 3:
            # Less the vertical curve, a field is so continuous down a hole that one hole would fill the search.
            first = replace(first, per_hole=max(self.neighbours // 8, 3))
            job.choices["Search"] = str(first)
        if first.bounded:
            return [first] * len(models)
        if len(models) > 1:
            job.choices["Search"] += "; each further field ranks by its own anisotropy"
        return [replace(first, ellipsoid=model.anisotropy) for model in models]

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._rock_sections import rock_sections

        return rock_sections(result._workings, result)


def _footprint(rule: Rule) -> Footprint:
    from orecast.simulation.driver import Footprint
    from orecast.simulation.sgs import SequentialGaussian

    # Each field has its own order of the targets. Local proportions and the correction take a few values per type.
    return Footprint(1, 1, SequentialGaussian.bytes_per_target + 60 + 4 * rule.fields + 16 * rule.types, rule.fields)
