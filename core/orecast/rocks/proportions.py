"""The proportions of the rock types at the samples and at the targets: global, from a curve, or as given."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.data.categories import name_key
from orecast.errors import InputError, counted, near_names, quoted
from orecast.rocks.curves import Curve
from orecast.rocks.logs import Logs
from orecast.spatial.search import Neighbourhood, Search
from orecast.spatial.sites import Sites

# The least that a sample's own type gets where it is given none. Less would need an extreme value of a field.
_FLOOR = 0.01


@dataclass(frozen=True)
class Proportions:
    """Rows of proportions with a column per type, and the row of each sample and of each target."""

    table: np.ndarray
    at_samples: np.ndarray
    at_targets: np.ndarray

    def mean(self, targets: np.ndarray) -> np.ndarray:
        uses = np.bincount(self.at_targets[targets], minlength=len(self.table))
        return np.einsum("r,rk->k", uses / max(len(targets), 1), self.table)

    def merged(self, places: np.ndarray) -> "Proportions":
        """The same for fewer types, where `places` holds the new place of each old type."""
        sums = [self.table[:, places == each].sum(axis=1) for each in range(places.max() + 1)]
        return Proportions(np.column_stack(sums), self.at_samples, self.at_targets)


def distinct_targets(sites: Sites) -> np.ndarray:
    """The targets that get a value, without those that repeat another."""
    return np.r_[sites.free, sites.on_samples[0]].astype(np.int64)


def global_proportions(logs: Logs, weights: np.ndarray, sites: Sites) -> Proportions:
    return Proportions(logs.shares(weights)[None], np.zeros(len(logs.types), np.int32), np.zeros(sites.count, np.int32))


def curve_proportions(curve: Curve, logs: Logs, sites: Sites, job: Job, layered: bool = False) -> Proportions:
    targets, rows = distinct_targets(sites), np.zeros(sites.count, np.int32)
    heights = curve.heights_at(sites.local(targets), job)
    rows[targets] = curve.levels(heights)
    sites.complete(rows, None)
    slack = 0.02 * np.ptp(curve.heights)
    beyond = {"above": heights > curve.heights[-1] + slack, "below": heights < curve.heights[0] - slack}
    if curve.ground:
        beyond["above"] = heights > slack
    for side, outside in beyond.items():
        if outside.mean() >= 0.01:
            limit = "the tops of the holes" if curve.ground and side == "above" else "every logged sample"
            tell = job.warn if outside.mean() >= 0.5 else job.caution
            fate = "the layer at that end of the order" if layered else "the proportions of that end of the curve"
            tell(
                f"{outside.mean():.0%} of the targets lie {side} {limit}, and take {fate}; mask them if they are not "
                "rock, or they will count in the proportions.",
                "targets-beyond-curve",
                side,
            )
    return Proportions(curve.proportions, curve.levels(curve.heights_at(logs.assays.coords, job)), rows)


def given_proportions(arrays: Mapping[str, np.ndarray], prefix: str, logs: Logs, sites: Sites, job: Job) -> Proportions:
    """From the targets' arrays named `prefix` and a type. Each sample takes those of the nearest target."""
    targets = distinct_targets(sites)
    table = np.column_stack([_array_of(name, arrays, prefix)[targets] for name in logs.names])
    totals = table.sum(axis=1)
    if len(bad := np.flatnonzero(~((table >= 0).all(axis=1) & (totals > 0) & np.isfinite(totals)))):
        raise InputError(
            f"The local proportions are blank, negative or all zero at {counted(len(bad), 'target')} (the first is "
            f"number {targets[bad].min() + 1:,}); give proportions there, or mask those targets."
        )
    if min(np.abs(totals / whole - 1).max() for whole in (1, 100)) > 0.02:
        job.caution(
            f"The local proportions sum to between {totals.min():.3g} and {totals.max():.3g}, so were scaled to 1.",
            "targets-proportions-scaled",
        )
    table /= totals[:, None]
    near = Neighbourhood(Search(1), sites.local(targets), job)
    sampled = table[near.order[near.find(near.matrix @ logs.assays.coords.T, 0, len(logs.types))[0][:, 0]]]
    denied = np.flatnonzero(sampled[np.arange(len(sampled)), logs.types] < 1e-6)
    if len(denied):
        sampled[denied, logs.types[denied]] = _FLOOR
        job.caution(
            f"At {counted(len(denied), 'sample')} the nearest target gives the logged type no proportion; the samples "
            "are honoured, but that type will not appear round them.",
            "targets-lack-logged-type",
        )
    rows = np.zeros(sites.count, np.int32)
    rows[targets] = np.arange(len(targets))
    sites.complete(rows, None)
    table = np.concatenate([table, sampled / sampled.sum(axis=1, keepdims=True)])
    return Proportions(table, len(targets) + np.arange(len(sampled)), rows)


def _array_of(name: str, arrays: Mapping[str, np.ndarray], prefix: str) -> np.ndarray:
    found = [key for key in arrays if key.startswith(prefix) and name_key(key[len(prefix) :]) == name_key(name)]
    key = prefix + name if prefix + name in arrays or not found else found[0]
    if key not in arrays:
        held = f"they have {near_names(key, arrays)}" if arrays else "they have none"
        raise InputError(f"The targets have no array {quoted(key)} ({held}); give one for each rock type.")
    if arrays[key].dtype.kind not in "biuf":
        raise InputError(f"The targets' array {quoted(key)} holds text; give proportions as numbers.")
    return np.asarray(arrays[key], np.float64)
