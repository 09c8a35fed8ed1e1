"""Building a plurigaussian model from logged samples: the rule, the proportions and the Gaussian fields."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.grid import Targets, arrays_of
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.rocks.curves import Curve, fit_curve
from orecast.rocks.fields import fit_fields
from orecast.rocks.logs import Logs, collect_logs, contact_counts, neighbour_pairs
from orecast.rocks.plan import RockTypes
from orecast.rocks.proportions import Proportions, curve_proportions, given_proportions, global_proportions
from orecast.rocks.proposal import propose_rule
from orecast.rocks.rule import MOST_FIELDS, Rule, fields_in
from orecast.rocks.rule_text import parse_rule, rule_text
from orecast.settings.assays import AssaySettings
from orecast.settings.rock_types import RockTypeSettings
from orecast.settings.search import SearchSettings
from orecast.simulation.driver import Footprint
from orecast.simulation.sgs import SequentialGaussian
from orecast.spatial.assays import collect_locations
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps import declustering, search
from orecast.steps.models import note_dips
from orecast.variogram.model import Model


@dataclass(frozen=True)
class RockModel:
    """The plan, with what it was built from: the samples' weights, the proportion curve and the counts of contacts."""

    plan: RockTypes
    weights: np.ndarray
    curve: Curve | None
    contacts: np.ndarray


def prepare(
    settings: RockTypeSettings,
    weighting: AssaySettings,
    searching: SearchSettings,
    samples: Samples,
    targets: Targets,
    job: Job,
    check_memory: Callable[[Rule], None] | None = None,
) -> RockModel:
    """`check_memory` is called as soon as the rule, and so the number of fields, is known."""
    given = [Model.parse(text) for text in re.split(r"[\n|]|;(?![^()]*\))", settings.model) if text.strip()]
    logs = collect_logs(samples, settings.variable, settings.missing, job)
    job.choices["Logged samples"] = (
        f"{len(logs.types):,} from {len(samples):,} rows, in {logs.assays.dims}D, "
        f"of {counted(len(logs.names), 'rock type')}"
    )
    weights = _weights(weighting, logs, job.stage(0.0, 0.05, "Declustering"))
    contacts = contact_counts(logs, neighbour_pairs(logs.assays, job))
    rule = _rule(settings, logs, contacts, len(given), job.stage(0.05, 0.15, "Finding the rule"))
    if check_memory:
        check_memory(rule)
    sites = search.place_targets(searching, targets, logs.assays, job)
    curve, local = _proportions(
        settings, samples, logs, weights, sites, job.stage(0.15, 0.25, "Finding the proportions")
    )
    models = _models(settings, given, logs, rule, local, job.stage(0.25, 0.95, "Fitting the fields"))
    plan = RockTypes(
        logs, sites, rule, local, models, _searches(searching, logs, sites, models, job), settings.sweeps, job
    )
    if models:
        job.choices["Gibbs sweeps"] = ", ".join(f"{count:,}" for count in plan.sweeps)
    return RockModel(plan, weights, curve, contacts)


def footprint(rule: Rule) -> Footprint:
    # Each field has its own order of the targets. Local proportions and the correction take a few values per type.
    return Footprint(1, 1, SequentialGaussian.bytes_per_target + 60 + 4 * rule.fields + 16 * rule.types, rule.fields)


def _weights(settings: AssaySettings, logs: Logs, job: Job) -> np.ndarray:
    if len(logs.names) == 1:
        return np.full(len(logs.types), 1 / len(logs.types))
    commonest = replace(logs.assays, values=(logs.types == logs.shares().argmax()).astype(np.float64))
    return declustering.weigh_rock_types(settings, commonest, job).weights


def _rule(settings: RockTypeSettings, logs: Logs, contacts: np.ndarray, models: int, job: Job) -> Rule:
    if settings.rule.strip():
        root = parse_rule(settings.rule, logs.names, job)
    else:
        root = propose_rule(contacts, logs.shares(), settings.fields, job)
        if models > 1 and len(fields_in(root)) != models:
            root = propose_rule(contacts, logs.shares(), min(models, MOST_FIELDS), job)
        if len(logs.names) > 1:
            job.note(
                f"Proposed a rule from {counted(contacts.sum() // 2, 'contact')}: {rule_text(root, logs.names)}",
                "proposed-rule",
            )
    job.choices["Rule"] = rule_text(root, logs.names)
    return Rule(root, len(logs.names))


def _proportions(
    settings: RockTypeSettings, samples: Samples, logs: Logs, weights: np.ndarray, sites: Sites, job: Job
) -> tuple[Curve | None, Proportions]:
    if prefix := settings.local_proportions:
        job.choices["Proportions"] = f"from the targets' arrays whose names start with {quoted(prefix)}"
        return None, given_proportions(arrays_of(sites.targets), prefix, logs, sites, job)
    if settings.proportions == "global" or logs.assays.dims == 2 or len(logs.names) == 1:
        job.choices["Proportions"] = "global"
        if settings.proportions == "vertical" and settings.datum != "auto":
            job.unused("datum", "the proportions cannot vary with level")
        return None, global_proportions(logs, weights, sites)
    curve = fit_curve(logs, weights, collect_locations(samples, job.branch()), settings.datum, job)
    level = "depth below the tops of the holes" if curve.ground else "elevation"
    job.choices["Proportions"] = f"a vertical curve by {level}, smoothed over {curve.smoothing:.3g}"
    job.note(f"The proportions follow {job.choices['Proportions']}.", "proportion-curve")
    return curve, curve_proportions(curve, logs, sites, job)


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
