"""Building a model of layers in a fixed order, with any types that keep no order cut across them."""

import numpy as np

from orecast.compute.job import Job
from orecast.errors import counted
from orecast.rocks.contact_fit import fit_contacts
from orecast.rocks.contacts import ContactModel, contact_picks
from orecast.rocks.ground import hole_spacing
from orecast.rocks.layers import Layers
from orecast.rocks.logs import contact_counts, neighbour_pairs
from orecast.rocks.order import Order, continued, follow
from orecast.rocks.plan import Plurigaussian
from orecast.rocks.proportions import Proportions
from orecast.rocks.rule import LAYERS, Cut, Part, Rule, substituted
from orecast.rocks.rule_text import rule_text
from orecast.spatial.ellipsoid import Ellipsoid
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps import search
from orecast.steps.rock_checks import note_unknown_ranges
from orecast.steps.rock_fields import (
    RockInputs,
    RockModel,
    checked,
    field_models,
    field_searches,
    footprint,
    local_proportions,
    part_of,
    proposed_rule,
)
from orecast.variogram.model import Model, Structure


def layered_model(
    inputs: RockInputs, root: Part | None, order: Order, given: list[ContactModel], job: Job
) -> RockModel:
    settings, logs, stack = inputs.settings, inputs.logs, Cut(LAYERS, order.layers)
    # The types that keep no order are cut from Gaussian fields, with all the layers as one more type.
    merged, places = logs.merged(order.layers)
    pairs = neighbour_pairs(logs.assays, job)
    parts: list[Part] = [
        stack if new == places[order.layers[0]] else int(np.argmax(places == new)) for new in range(len(merged.names))
    ]
    if root is None:
        outer = proposed_rule(inputs, merged, contact_counts(merged, pairs), job.stage(0.05, 0.1, "Finding the rule"))
    else:
        outer = substituted(root, {old: new for new, old in enumerate(parts)})
    rule = Rule(outer, len(merged.names))
    text = job.choices["Rule"] = rule_text(substituted(outer, dict(enumerate(parts))), logs.names)
    _note_order(inputs, order, root is None, job)
    needs = footprint(rule.fields + 5, len(logs.names))
    inputs.check_memory(needs, len(logs.names))
    sites = search.place_targets(inputs.searching, inputs.targets, logs.assays, job)
    curve, local = local_proportions(inputs, sites, True, job.stage(0.1, 0.2, "Finding the proportions"))

    # Where most holes have a twin, the nearest hole says nothing of the spacing.
    extent = float(np.hypot(*logs.assays.extent[:2]))
    spacing = (
        max(hole_spacing(logs.assays), hole_spacing(logs.assays, 3) / 2) or max(extent, logs.assays.extent[2]) / 10
    )
    picks = contact_picks(logs.assays, order, job)
    contacts = fit_contacts(picks, given, spacing, job.stage(0.2, 0.5, "Fitting the contacts"))
    bases = [f"the base of {logs.names[each]}" for each in order.layers[:-1]]
    bases = ["the ground", *bases][-len(contacts) :]
    job.choices["Models of the contacts"] = "given" if given else "fitted to the holes' picks by maximum likelihood"
    for base, contact, own in zip(bases, contacts, picks[-len(contacts) :], strict=True):
        if not given:
            job.note(f"Fitted the model '{contact.model}' to {base}.", "contact-model-fitted", base)
        if own.crossings < 10:
            job.caution(
                f"Only {counted(own.crossings, 'hole')} can place {base}, so it is poorly known.",
                "contact-few-holes",
                base,
            )
    reach = max([spacing, *(each.ellipsoid.ranges[0] for own in contacts for each in own.model.model.structures)])

    plan_search, others, searches = _plan_search(inputs, sites, reach, job), None, []
    models: list[Model] = []
    if rule.fields:
        shares = local.merged(places)
        models = field_models(inputs, merged, rule, shares, job.stage(0.5, 0.8, "Fitting the fields"))
        searches = field_searches(inputs.searching, merged, sites, models, job.branch())
        others = Plurigaussian(merged, sites, rule, shares, models, searches, settings.sweeps, job)
    elif inputs.searching.max_per_hole:
        job.unused("max_per_hole", "each hole gives a contact one point")
    if inputs.given and not rule.fields:
        job.caution(
            "Models that name no kind of contact are unused: all types are layers.", "unused-parameter", "model"
        )
    plan = Layers(logs, sites, order, picks, contacts, plan_search, settings.sweeps, others, job)
    job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)

    def plan_from(kept: np.ndarray, sites: Sites, local: Proportions, job: Job) -> Layers | None:
        some, rest = logs.only(kept), others and part_of(others, searches, kept, sites, local.merged(places), job)
        if not np.isin(order.layers, logs.types[order.kept[kept[order.kept]]]).all() or (others and not rest):
            return None
        own = follow(some, order.layers)
        return Layers(some, sites, own, contact_picks(some.assays, own, job), contacts, plan_search, 0, rest, job)

    skill = None
    if not given:
        names = bases + [f"field {k + 1}" for k in range(len(models))]
        note_unknown_ranges(names, [each.model.model for each in contacts] + models, logs.assays, job)
        skill = checked(inputs, curve, local, plan_from, continued(logs, order), job)
    guide = Model(0.0, (Structure("spherical", 1.0, Ellipsoid.of([reach, reach, logs.assays.extent[2] / 2])),))
    return RockModel(plan, text, inputs.weights, curve, local, contact_counts(logs, pairs), guide, needs, skill)


def _note_order(inputs: RockInputs, order: Order, found: bool, job: Job) -> None:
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


def _plan_search(inputs: RockInputs, sites: Sites, reach: float, job: Job) -> Search:
    """The search of the contacts. A radius or an ellipsoid only decides which targets are left blank."""
    searching, assays = inputs.searching, inputs.logs.assays
    model = Model(0.0, (Structure("spherical", 1.0, Ellipsoid.of([max(reach, 3 * assays.extent[2])])),))
    chosen = search.choose(searching, assays, sites, model, job)
    in_plan = Search(searching.neighbours, per_octant=searching.max_per_octant)
    job.choices["Search"] = f"in plan, {in_plan}" + "; targets outside the given search are blank" * chosen.bounded
    return in_plan
