"""Building a plurigaussian model: the rule, the proportions and the Gaussian fields."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets, arrays_of
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.rocks.curves import Curve, fit_curve
from orecast.rocks.fields import fit_fields
from orecast.rocks.logs import Logs, contact_counts, neighbour_pairs
from orecast.rocks.plan import Plurigaussian, RockTypes
from orecast.rocks.proportions import Proportions, curve_proportions, given_proportions, global_proportions
from orecast.rocks.proposal import propose_rule
from orecast.rocks.rule import MOST_FIELDS, Part, Rule, fields_in
from orecast.rocks.rule_text import rule_text
from orecast.rocks.skill import PlanFrom, Skill, measure_skill
from orecast.settings.rock_types import RockTypeSettings
from orecast.settings.search import SearchSettings
from orecast.simulation.driver import Footprint
from orecast.simulation.sgs import SequentialGaussian
from orecast.spatial.assays import collect_locations
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps import search
from orecast.steps.models import note_dips
from orecast.steps.rock_checks import note_skill, note_unknown_ranges
from orecast.variogram.model import Model


@dataclass(frozen=True)
class RockModel:
    """The plan, with what it was built from."""

    plan: RockTypes
    #: As text.
    rule: str
    weights: np.ndarray
    curve: Curve | None
    local: Proportions
    #: How often each two types are neighbours among the samples.
    contacts: np.ndarray
    #: A model in the samples' dimensions, whose anisotropy is typical of the rock types.
    guide: Model
    footprint: Footprint
    #: Only a fitted model is checked.
    skill: Skill | None


@dataclass(frozen=True)
class RockInputs:
    """What both methods start from. `given` holds the fields' models, if the user gave any."""

    settings: RockTypeSettings
    searching: SearchSettings
    samples: Samples
    targets: Targets
    logs: Logs
    weights: np.ndarray
    given: list[Model]
    check_memory: Callable[[Footprint, int], None]
    #: Whether the fields are fitted as release 0.1 fitted them.
    by_pairs: bool


def plurigaussian_model(inputs: RockInputs, root: Part | None, job: Job) -> RockModel:
    settings, logs = inputs.settings, inputs.logs
    contacts = contact_counts(logs, neighbour_pairs(logs.assays, job))
    if root is None:
        root = proposed_rule(inputs, logs, contacts, job.stage(0.05, 0.15, "Finding the rule"))
        if len(logs.names) > 1:
            job.note(
                f"Proposed a rule from {counted(contacts.sum() // 2, 'contact')}: {rule_text(root, logs.names)}",
                "proposed-rule",
            )
    rule = Rule(root, len(logs.names))
    text = job.choices["Rule"] = rule_text(root, logs.names)
    needs = footprint(rule.fields, rule.types)
    inputs.check_memory(needs, rule.types)
    sites = search.place_targets(inputs.searching, inputs.targets, logs.assays, job)
    curve, local = local_proportions(inputs, sites, False, job.stage(0.15, 0.25, "Finding the proportions"))
    models = field_models(inputs, logs, rule, local, job.stage(0.25, 0.8, "Fitting the fields"))
    searches = field_searches(inputs.searching, logs, sites, models, job)
    plan = Plurigaussian(logs, sites, rule, local, models, searches, settings.sweeps, job)
    if models:
        job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)
    skill = None
    if models and not inputs.given:
        note_unknown_ranges([f"field {k + 1}" for k in range(len(models))], models, logs.assays, job)
        skill = checked(inputs, curve, local, partial(part_of, plan, searches), None, job)
    return RockModel(plan, text, inputs.weights, curve, local, contacts, [*models, Model(1.0)][0], needs, skill)


def footprint(fields: int, types: int) -> Footprint:
    # Each field has its own order of the targets. Local proportions and the correction take a few values per type.
    return Footprint(1, 1, SequentialGaussian.bytes_per_target + 60 + 4 * fields + 16 * types, fields)


def proposed_rule(inputs: RockInputs, logs: Logs, contacts: np.ndarray, job: Job) -> Part:
    root, models = propose_rule(contacts, logs.shares(), inputs.settings.fields, job), len(inputs.given)
    if models > 1 and len(fields_in(root)) != models:
        return propose_rule(contacts, logs.shares(), min(models, MOST_FIELDS), job)
    return root


def local_proportions(inputs: RockInputs, sites: Sites, layered: bool, job: Job) -> tuple[Curve | None, Proportions]:
    """With layers, these serve only the types that keep no order, the check and the report."""
    settings, samples, logs, weights = inputs.settings, inputs.samples, inputs.logs, inputs.weights
    if prefix := settings.local_proportions:
        job.choices["Proportions"] = f"from the targets' arrays whose names start with {quoted(prefix)}"
        return None, given_proportions(arrays_of(sites.targets), prefix, logs, sites, job)
    if settings.proportions == "global" or logs.assays.dims == 2 or len(logs.names) == 1:
        job.choices["Proportions"] = "global"
        if settings.datum != "auto":
            job.unused("datum", "the proportions cannot vary with level")
        return None, global_proportions(logs, weights, sites)
    curve = fit_curve(logs, weights, collect_locations(samples, job.branch()), settings.datum, job)
    level = "depth below the tops of the holes" if curve.ground else "elevation"
    if layered:
        job.choices["Proportions"] = "as the contacts of the layers make them"
    else:
        job.choices["Proportions"] = f"a vertical curve by {level}, smoothed over {curve.smoothing:.3g}"
        job.note(f"The proportions follow {job.choices['Proportions']}.", "proportion-curve")
    return curve, curve_proportions(curve, logs, sites, job, layered)


def field_models(inputs: RockInputs, logs: Logs, rule: Rule, local: Proportions, job: Job) -> list[Model]:
    settings, given = inputs.settings, inputs.given
    pairs = "all pairs of samples" if inputs.by_pairs else "the rock types of neighbouring holes, and down the holes"
    job.choices["Models of the fields"] = "given" if given else f"fitted to {pairs}"
    if not given:
        return fit_fields(logs, rule, local, inputs.by_pairs, job)
    if 1 < len(given) < rule.fields:
        raise InputError(
            f"The rule has {rule.fields} fields but {len(given)} models are given; give one for all, or one each."
        )
    if len(given) > rule.fields:
        text = f"Models beyond the first {rule.fields} are unused: the rule has {counted(rule.fields, 'field')}."
        job.caution(text, "unused-parameter", "model")
    if len(given) > 1 and not settings.rule.strip():
        job.caution(
            "The models go to the proposed rule's fields in turn; give the rule too, to choose which cuts what.",
            "models-without-rule",
        )
    models = (given * rule.fields)[: rule.fields]
    if any(abs(model.sill - 1) > 1e-6 for model in models):
        job.caution(
            "A field's total sill must be 1 for the proportions to hold, so the sills were scaled to that.",
            "sill-rescaled",
        )
    note_dips(models, logs.assays, job)
    return [model if abs(model.sill - 1) <= 1e-6 else model.scaled(1 / model.sill, 8) for model in models]


def field_searches(settings: SearchSettings, logs: Logs, sites: Sites, models: list[Model], job: Job) -> list[Search]:
    """The first field's search decides which targets are in reach. The others rank by their own anisotropy."""
    first = search.choose(settings, logs.assays, sites, models[0] if models else Model(1.0), job)
    if not settings.max_per_hole and logs.assays.dims == 3:
        # Apart from the vertical curve, a field is so continuous down a hole that one hole would fill the search.
        first = replace(first, per_hole=max(settings.neighbours // 8, 3))
        job.choices["Search"] = str(first)
    if first.bounded:
        return [first] * len(models)
    if len(models) > 1:
        job.choices["Search"] += "; each further field ranks by its own anisotropy"
    return [replace(first, ellipsoid=model.anisotropy) for model in models]


def part_of(
    plan: Plurigaussian, searches: list[Search], kept: np.ndarray, sites: Sites, local: Proportions, job: Job
) -> Plurigaussian | None:
    """The same model from the samples that are `kept`, unless that leaves a field with none."""
    logs = plan.logs.only(kept)
    if not (plan.rule.sides[logs.types] >= 0).any(axis=(0, 2)).all():
        return None
    return Plurigaussian(logs, sites, plan.rule, local, plan.models, searches, 0, job)


def checked(
    inputs: RockInputs,
    curve: Curve | None,
    local: Proportions,
    plan_from: PlanFrom,
    more: tuple[np.ndarray, np.ndarray] | None,
    job: Job,
) -> Skill | None:
    stage = job.stage(0.8, 0.9, "Checking on left-out holes")
    skill = measure_skill(inputs.logs, inputs.weights, curve, local, plan_from, more, stage)
    note_skill(skill, inputs.logs.assays, job)
    return skill
