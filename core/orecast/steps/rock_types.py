"""Building a model of the rock types from logged samples: as layers where they keep an order, or else from fields."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets
from orecast.data.samples import Samples
from orecast.errors import InputError, counted
from orecast.rocks.contacts import ContactModel
from orecast.rocks.logs import Logs, collect_logs
from orecast.rocks.order import Order, find_order, follow
from orecast.rocks.rule import LAYERS, Cut, Part, layers_in
from orecast.rocks.rule_text import parse_rule, rule_text
from orecast.settings.assays import AssaySettings
from orecast.settings.rock_types import RockTypeSettings
from orecast.settings.search import SearchSettings
from orecast.simulation.driver import Footprint
from orecast.spatial.support import with_lengths
from orecast.steps import declustering
from orecast.steps.rock_fields import RockInputs, RockModel, plurigaussian_model
from orecast.steps.rock_layers import layered_model
from orecast.variogram.model import Model


def prepare(
    settings: RockTypeSettings,
    weighting: AssaySettings,
    searching: SearchSettings,
    samples: Samples,
    targets: Targets,
    job: Job,
    check_memory: Callable[[Footprint, int], None] = lambda needs, types: None,
    by_pairs: bool = False,
) -> RockModel:
    """`check_memory` is called with the needs and the number of types, as soon as the rule is known.

    `by_pairs` fits the fields as release 0.1 did.
    """
    texts = [text for text in re.split(r"[\n|]|;(?![^()]*\))", settings.model) if text.strip()]
    given = [Model.parse(text) for text in texts if ":" not in text]
    surfaces = [ContactModel.parse(text) for text in texts if ":" in text]
    logs = collect_logs(samples, settings.variable, settings.missing, job)
    logs = replace(logs, assays=with_lengths(logs.assays, samples, weighting.lengths, job))
    job.choices["Logged samples"] = (
        f"{len(logs.types):,} from {len(samples):,} rows, in {logs.assays.dims}D, "
        f"of {counted(len(logs.names), 'rock type')}"
    )
    weights = _weights(weighting, logs, job.stage(0.0, 0.05, "Declustering"))
    inputs = RockInputs(settings, searching, samples, targets, logs, weights, given, check_memory, by_pairs)
    root = parse_rule(settings.rule, logs.names, job) if settings.rule.strip() else None
    if (order := _order(inputs, root, surfaces)) is None:
        return plurigaussian_model(inputs, root, job)
    if root is None and not surfaces and order.seldom:
        job.note(
            f"Nearly all holes keep one order, but few have {', '.join(logs.names[each] for each in order.seldom)}, so "
            f"it is not imposed; to impose it, give the rule {rule_text(Cut(LAYERS, order.layers), logs.names)}.",
            "layers-not-imposed",
        )
        return plurigaussian_model(inputs, root, job)
    trial = job.branch()
    layered = layered_model(inputs, root, order, surfaces, trial)
    # Holes that all cross a steep contact the same way show an order too.
    if root is None and layered.skill and layered.skill.worse_than_inverse_distance:
        job.caution(
            f"The holes keep the order {layered.rule}, but as layers the types predict left-out holes worse than "
            "inverse distance does, so the order is not kept; to keep it, give that as the rule.",
            "layers-rejected",
        )
        return plurigaussian_model(inputs, root, job.stage(0.9, 1.0))
    job.add(trial.notes)
    job.choices.update(trial.choices)
    return layered


def _weights(settings: AssaySettings, logs: Logs, job: Job) -> np.ndarray:
    if len(logs.names) == 1:
        return np.full(len(logs.types), 1 / len(logs.types))
    commonest = replace(logs.assays, values=(logs.types == logs.shares().argmax()).astype(np.float64))
    return declustering.weigh_rock_types(settings, commonest, job).weights


def _order(inputs: RockInputs, root: Part | None, surfaces: list[ContactModel]) -> Order | None:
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
