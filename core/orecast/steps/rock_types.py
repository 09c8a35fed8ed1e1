"""Building a model of the rock types from logged samples: layers, or a rule, proportions and Gaussian fields."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets, arrays_of
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.rocks.contact_fit import fit_contacts
from orecast.rocks.contacts import ContactModel, contact_picks
from orecast.rocks.curves import Curve, fit_curve
from orecast.rocks.fields import fit_fields
from orecast.rocks.ground import hole_spacing
from orecast.rocks.layers import Layers
from orecast.rocks.logs import Logs, collect_logs, contact_counts, neighbour_pairs
from orecast.rocks.order import Order, find_order, follow
from orecast.rocks.plan import Plurigaussian, RockTypes
from orecast.rocks.proportions import Proportions, curve_proportions, given_proportions, global_proportions
from orecast.rocks.proposal import propose_rule
from orecast.rocks.rule import LAYERS, MOST_FIELDS, Cut, Part, Rule, fields_in, layers_in, substituted
from orecast.rocks.rule_text import parse_rule, rule_text
from orecast.rocks.skill import PlanFrom, Skill, measure_skill
from orecast.settings.assays import AssaySettings
from orecast.settings.rock_types import RockTypeSettings
from orecast.settings.search import SearchSettings
from orecast.simulation.driver import Footprint
from orecast.simulation.sgs import SequentialGaussian
from orecast.spatial.assays import collect_locations
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps import declustering, search
from orecast.steps.models import note_dips
from orecast.steps.rock_checks import note_skill, note_unknown_ranges
from orecast.variogram.model import Model, Structure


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
class _Inputs:
    """What both methods start from. `given` holds the fields' models, if the user gave any."""

    settings: RockTypeSettings
    searching: SearchSettings
    samples: Samples
    targets: Targets
    logs: Logs
    weights: np.ndarray
    given: list[Model]
    check_memory: Callable[[Footprint, int], None]


def prepare(
    settings: RockTypeSettings,
    weighting: AssaySettings,
    searching: SearchSettings,
    samples: Samples,
    targets: Targets,
    job: Job,
    check_memory: Callable[[Footprint, int], None] = lambda needs, types: None,
) -> RockModel:
    """`check_memory` is called with the needs and the number of types, as soon as the rule is known."""
    texts = [text for text in re.split(r"[\n|]|;(?![^()]*\))", settings.model) if text.strip()]
    given = [Model.parse(text) for text in texts if ":" not in text]
    surfaces = [ContactModel.parse(text) for text in texts if ":" in text]
    logs = collect_logs(samples, settings.variable, settings.missing, job)
    job.choices["Logged samples"] = (
        f"{len(logs.types):,} from {len(samples):,} rows, in {logs.assays.dims}D, "
        f"of {counted(len(logs.names), 'rock type')}"
    )
    weights = _weights(weighting, logs, job.stage(0.0, 0.05, "Declustering"))
    inputs = _Inputs(settings, searching, samples, targets, logs, weights, given, check_memory)
    root = parse_rule(settings.rule, logs.names, job) if settings.rule.strip() else None
    if (order := _order(inputs, root, surfaces)) is None:
        return _plurigaussian(inputs, root, job)
    trial = job.branch()
    layered = _layered(inputs, root, order, surfaces, trial)
    # Holes that all cross a steep contact the same way show an order too.
    if root is None and layered.skill and layered.skill.worse_than_inverse_distance:
        job.caution(
            f"The holes keep the order {layered.rule}, but as layers the types predict left-out holes worse than "
            "inverse distance does, so the order is not kept; to keep it, give that as the rule.",
            "layers-rejected",
        )
        return _plurigaussian(inputs, root, job.stage(0.9, 1.0))
    job.add(trial.notes)
    job.choices.update(trial.choices)
    return layered


def _footprint(fields: int, types: int) -> Footprint:
    # Each field has its own order of the targets. Local proportions and the correction take a few values per type.
    return Footprint(1, 1, SequentialGaussian.bytes_per_target + 60 + 4 * fields + 16 * types, fields)


def _order(inputs: _Inputs, root: Part | None, surfaces: list[ContactModel]) -> Order | None:
    """The layers that the rule names, or else those that the logs show, unless the settings ask for something else."""
    settings, logs = inputs.settings, inputs.logs
    free = settings.proportions == "vertical" and settings.datum == "auto" and not settings.local_proportions
    if root is not None:
        order = follow(logs, layers_in(root)) if layers_in(root) else None
    else:
        order = find_order(logs) if surfaces or (free and not inputs.given) else None
    if order is None:
        if surfaces:
            raise InputError(
                "The model is one of layers, but neither the rule nor the logs give their order; give a rule as in "
                "'layers(soil, oxide, fresh)', or another model."
            )
        return None
    if logs.assays.dims == 2 or not order.crossing:
        raise InputError(
            "No hole passes down from one of the rule's layers into a later one; list the layers from the top down, "
            "and name the hole column."
        )
    kinds = [each.kind for each in surfaces]
    bases = kinds[kinds[:1] == ["ground"] :]
    if (surfaces or inputs.given) and len(bases) != len(order.layers) - 1:
        raise InputError(
            f"The {len(order.layers)} layers need {counted(len(order.layers) - 1, 'model')}, one for each contact, as "
            "in 'elevation: 9 spherical(200) | thickness: 0.5 spherical(90)'; give those, or leave the model empty."
        )
    if "ground" in bases or ("depth" in bases and bases == kinds):
        raise InputError("A depth needs a model of the ground; give that once, first, as in 'ground: 30 cubic(400)'.")
    if bases[:1] == ["thickness"]:
        raise InputError("The top layer has no contact above it; give its base as an elevation or a depth.")
    return order


def _plurigaussian(inputs: _Inputs, root: Part | None, job: Job) -> RockModel:
    settings, logs = inputs.settings, inputs.logs
    contacts = contact_counts(logs, neighbour_pairs(logs.assays, job))
    if root is None:
        root = _proposed_rule(inputs, logs, contacts, job.stage(0.05, 0.15, "Finding the rule"))
        if len(logs.names) > 1:
            job.note(
                f"Proposed a rule from {counted(contacts.sum() // 2, 'contact')}: {rule_text(root, logs.names)}",
                "proposed-rule",
            )
    rule = Rule(root, len(logs.names))
    text = job.choices["Rule"] = rule_text(root, logs.names)
    needs = _footprint(rule.fields, rule.types)
    inputs.check_memory(needs, rule.types)
    sites = search.place_targets(inputs.searching, inputs.targets, logs.assays, job)
    curve, local = _proportions(inputs, sites, False, job.stage(0.15, 0.25, "Finding the proportions"))
    models = _models(settings, inputs.given, logs, rule, local, job.stage(0.25, 0.8, "Fitting the fields"))
    searches = _searches(inputs.searching, logs, sites, models, job)
    plan = Plurigaussian(logs, sites, rule, local, models, searches, settings.sweeps, job)
    if models:
        job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)
    skill = None
    if models and not inputs.given:
        note_unknown_ranges([f"field {k + 1}" for k in range(len(models))], models, logs.assays, job)
        skill = _skill(inputs, curve, local, partial(_part_of, plan, searches), job)
    return RockModel(plan, text, inputs.weights, curve, local, contacts, [*models, Model(1.0)][0], needs, skill)


def _layered(inputs: _Inputs, root: Part | None, order: Order, given: list[ContactModel], job: Job) -> RockModel:
    settings, logs, stack = inputs.settings, inputs.logs, Cut(LAYERS, order.layers)
    # The types that keep no order are cut from Gaussian fields, with all the layers as one more type.
    merged, places = logs.merged(order.layers)
    pairs = neighbour_pairs(logs.assays, job)
    parts: list[Part] = [
        stack if new == places[order.layers[0]] else int(np.argmax(places == new)) for new in range(len(merged.names))
    ]
    if root is None:
        outer = _proposed_rule(inputs, merged, contact_counts(merged, pairs), job.stage(0.05, 0.1, "Finding the rule"))
    else:
        outer = substituted(root, {old: new for new, old in enumerate(parts)})
    rule = Rule(outer, len(merged.names))
    text = job.choices["Rule"] = rule_text(substituted(outer, dict(enumerate(parts))), logs.names)
    _note_order(inputs, order, root is None, job)
    needs = _footprint(rule.fields + 5, len(logs.names))
    inputs.check_memory(needs, len(logs.names))
    sites = search.place_targets(inputs.searching, inputs.targets, logs.assays, job)
    curve, local = _proportions(inputs, sites, True, job.stage(0.1, 0.2, "Finding the proportions"))

    extent = float(np.hypot(*logs.assays.extent[:2]))
    spacing = hole_spacing(logs.assays) or max(extent, logs.assays.extent[2]) / 10
    picks = contact_picks(logs.assays, order, job)
    contacts = fit_contacts(picks, given, spacing, job.stage(0.2, 0.5, "Fitting the contacts"))
    bases = [f"the base of {logs.names[each]}" for each in order.layers[:-1]]
    bases = ["the ground", *bases][-len(contacts) :]
    job.choices["Models of the contacts"] = "given" if given else "fitted to the holes' picks by maximum likelihood"
    for base, contact, own in zip(bases, contacts, picks[-len(contacts) :], strict=True):
        if not given:
            job.note(f"Fitted a model to {base}: {contact.model}.", "contact-model-fitted", base)
        if (count := np.count_nonzero(np.isfinite(own.high - own.low))) < 10:
            job.caution(
                f"Only {counted(count, 'hole')} can place {base}, so it is poorly known.", "contact-few-holes", base
            )
    reach = max(spacing, *(each.ellipsoid.ranges[0] for contact in contacts for each in contact.model.model.structures))

    plan_search, others, searches = _plan_search(inputs, sites, reach, job), None, []
    models: list[Model] = []
    if rule.fields:
        shares = local.merged(places)
        models = _models(settings, inputs.given, merged, rule, shares, job.stage(0.5, 0.8, "Fitting the fields"))
        searches = _searches(inputs.searching, merged, sites, models, job.branch())
        others = Plurigaussian(merged, sites, rule, shares, models, searches, settings.sweeps, job)
    elif inputs.given:
        job.caution(
            "Models that name no kind of contact are unused: all types are layers.", "unused-parameter", "model"
        )
    plan = Layers(logs, sites, order, picks, contacts, plan_search, settings.sweeps, others, job)
    job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)

    def plan_from(kept: np.ndarray, sites: Sites, local: Proportions, job: Job) -> Layers | None:
        some, rest = logs.only(kept), others and _part_of(others, searches, kept, sites, local.merged(places), job)
        if not np.isin(order.layers, logs.types[order.kept[kept[order.kept]]]).all() or (others and not rest):
            return None
        own = follow(some, order.layers)
        return Layers(some, sites, own, contact_picks(some.assays, own, job), contacts, plan_search, 0, rest, job)

    skill = None
    if not given:
        names = bases + [f"field {k + 1}" for k in range(len(models))]
        note_unknown_ranges(names, [each.model.model for each in contacts] + models, logs.assays, job)
        skill = _skill(inputs, curve, local, plan_from, job)
    guide = Model(0.0, (Structure("spherical", 1.0, Ellipsoid.of([reach, reach, logs.assays.extent[2] / 2])),))
    return RockModel(plan, text, inputs.weights, curve, local, contact_counts(logs, pairs), guide, needs, skill)


def _note_order(inputs: _Inputs, order: Order, found: bool, job: Job) -> None:
    logs = inputs.logs
    names = ", ".join(logs.names[each] for each in order.layers)
    holes, broken = order.holes.max() + 1, len(np.unique(order.holes[order.breaks]))
    job.choices["Layers"] = f"{names}, from the top down; {holes - broken:,} of {holes:,} holes keep that order"
    if found:
        job.note(
            f"{holes - broken:,} of {holes:,} holes have the layers {names} in that order from the top down, so their "
            "contacts are simulated as surfaces, which keeps the order; set the proportions to curve if the types can "
            "lie in any order.",
            "layers-found",
        )
    if len(order.breaks):
        row = np.flatnonzero(np.isin(logs.assays.rows, order.breaks))[0] + 1
        tell = job.warn if len(order.breaks) > 0.1 * len(logs.types) else job.caution
        tell(
            f"Out of the layers' order: {counted(len(order.breaks), 'sample')} in {counted(broken, 'hole')} (the first "
            f"is in data row {row}). Each is honoured at its own place only; check the logs and the order.",
            "samples-out-of-order",
        )


def _plan_search(inputs: _Inputs, sites: Sites, reach: float, job: Job) -> Search:
    """The search of the contacts. A radius or an ellipsoid only decides which targets are left blank."""
    searching, assays = inputs.searching, inputs.logs.assays
    model = Model(0.0, (Structure("spherical", 1.0, Ellipsoid.of([max(reach, 3 * assays.extent[2])])),))
    chosen = search.choose(searching, assays, sites, model, job)
    in_plan = Search(searching.neighbours, per_octant=searching.max_per_octant)
    job.choices["Search"] = f"in plan, {in_plan}" + "; targets outside the given search are blank" * chosen.bounded
    return in_plan


def _part_of(
    plan: Plurigaussian, searches: list[Search], kept: np.ndarray, sites: Sites, local: Proportions, job: Job
) -> Plurigaussian | None:
    """The same model from the samples that are `kept`, unless that leaves a field with none."""
    logs = plan.logs.only(kept)
    if not (plan.rule.sides[logs.types] >= 0).any(axis=(0, 2)).all():
        return None
    return Plurigaussian(logs, sites, plan.rule, local, plan.models, searches, 0, job)


def _skill(inputs: _Inputs, curve: Curve | None, local: Proportions, plan_from: PlanFrom, job: Job) -> Skill | None:
    stage = job.stage(0.8, 0.9, "Checking on left-out holes")
    skill = measure_skill(inputs.logs, inputs.weights, curve, local, plan_from, stage)
    note_skill(skill, inputs.logs.assays, job)
    return skill


def _weights(settings: AssaySettings, logs: Logs, job: Job) -> np.ndarray:
    if len(logs.names) == 1:
        return np.full(len(logs.types), 1 / len(logs.types))
    commonest = replace(logs.assays, values=(logs.types == logs.shares().argmax()).astype(np.float64))
    return declustering.weigh_rock_types(settings, commonest, job).weights


def _proposed_rule(inputs: _Inputs, logs: Logs, contacts: np.ndarray, job: Job) -> Part:
    root, models = propose_rule(contacts, logs.shares(), inputs.settings.fields, job), len(inputs.given)
    if models > 1 and len(fields_in(root)) != models:
        return propose_rule(contacts, logs.shares(), min(models, MOST_FIELDS), job)
    return root


def _proportions(inputs: _Inputs, sites: Sites, layered: bool, job: Job) -> tuple[Curve | None, Proportions]:
    """With layers, these serve only the types that keep no order, the check and the report."""
    settings, samples, logs, weights = inputs.settings, inputs.samples, inputs.logs, inputs.weights
    if prefix := settings.local_proportions:
        job.choices["Proportions"] = f"from the targets' arrays whose names start with {quoted(prefix)}"
        return None, given_proportions(arrays_of(sites.targets), prefix, logs, sites, job)
    if settings.proportions == "global" or logs.assays.dims == 2 or len(logs.names) == 1:
        job.choices["Proportions"] = "global"
        if settings.proportions != "global" and settings.datum != "auto":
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


def _models(
    settings: RockTypeSettings, given: list[Model], logs: Logs, rule: Rule, local: Proportions, job: Job
) -> list[Model]:
    job.choices["Models of the fields"] = "given" if given else "fitted to the pairs of rock types at each lag"
    if not given:
        return fit_fields(logs, rule, local, job)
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


def _searches(settings: SearchSettings, logs: Logs, sites: Sites, models: list[Model], job: Job) -> list[Search]:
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
