"""Parameters and steps shared by the tools that simulate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.spatial.ellipsoid import number_text
from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._sections import Layer, Maps, Section
from orecast.tools._variable import SearchTool, Workings

if TYPE_CHECKING:
    from orecast.simulation.driver import BackTransform, Method, Request


@dataclass(frozen=True, kw_only=True)
class SimulationTool(SearchTool):
    gives: ClassVar[tuple[str, ...]] = ("arrays", "realizations", "model")

    realizations: int = parameter(
        100,
        label="Realizations",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        help="How many equally likely models to draw. Asking for more leaves the earlier ones as they were.",
    )
    seed: int = parameter(
        1,
        label="Seed",
        group="Simulation",
        minimum=0,
        maximum=2**63 - 1,
        help="The same seed gives the same realizations.",
    )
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

    def _request(self) -> Request:
        from orecast.simulation.driver import Request

        return Request(self.realizations, self.seed, tuple(dict.fromkeys(self.cutoffs)))

    def _simulate(self, result: Result, method: Method, back: BackTransform, workings: Workings, job: Job) -> None:
        from orecast.simulation.driver import simulate

        values = workings.assays.values
        if not 1e-15 < values.std() < 1e15:
            raise InputError(
                f"The values of {quoted(self.variable)} are too large or small to simulate; change their unit."
            )
        realizations, summaries = simulate(method, back, values, self._request(), job)
        result.realizations[self.variable] = realizations
        result.arrays.update({f"{self.variable}_{name}": array for name, array in summaries.items()})
        job.choices["Paths"] = (
            f"{min(self.paths, self.realizations)}, random and from coarse to fine; simple kriging at each node"
        )
        if self.paths > self.realizations:
            job.note(f"The paths beyond {self.realizations:,} are unused: each realization takes one.")
        job.choices["Realizations"] = (
            f"{self.realizations:,} from seed {self.seed}, at {len(method.sites.free):,} targets"
        )
        if np.abs(values).max() > 1e4 * values.std():
            job.note(
                "The values vary little beside their size, and realizations keep 7 digits; subtract a constant first."
            )
        _note_mismatch(summaries, workings, job)

    def _maps(self, result: Result, workings: Workings) -> Section:
        name, arrays = self.variable, result.arrays
        layers = [Layer("Realization 1", name, result.realizations[name][0])]
        if self.realizations > 1:
            layers.append(Layer(f"Mean of {self.realizations:,} realizations", name, arrays[f"{name}_mean"]))
            layers.append(
                Layer("Spread", f"Standard deviation of {name}", np.sqrt(arrays[f"{name}_variance"]), "spread")
            )
        for cutoff in map(number_text, self.cutoffs[:3]):
            layers.append(
                Layer(f"Probability above {cutoff}", "Probability", arrays[f"{name}_above_{cutoff}"], "probability")
            )
        text = (
            "A realization is one deposit that fits the samples, and varies as much as they do. The mean is the best "
            "estimate, but smoother than any deposit. The spread shows where the grade is least certain. All are of "
            "sample-sized volumes at the targets' centres; averages over whole blocks vary less."
        )
        return Section("Maps", text, [Maps(layers, workings.assays.world, workings.assays.values)])


def _note_mismatch(summaries: dict[str, np.ndarray], workings: Workings, job: Job) -> None:
    """Set the realizations' mean and deviation against the weighted samples', given enough targets to judge."""
    values, means = workings.assays.values, summaries["mean"][np.isfinite(summaries["mean"])]
    if len(means) < 1000:
        return
    simulated, sampled = means.mean(dtype=np.float64), workings.declustering.mean(values)
    if abs(simulated - sampled) > max(0.05 * abs(sampled), 0.05 * values.std()):
        job.note(
            f"The realizations average {simulated:.4g} against the weighted samples' {sampled:.4g}; check that the "
            "targets cover the sampled ground, and the declustering."
        )
    spread = np.sqrt(np.nanmean(summaries["variance"], dtype=np.float64) + means.var(dtype=np.float64))
    expected = workings.declustering.variance(values) ** 0.5
    if abs(spread / expected - 1) > 0.1:
        job.note(
            f"The realizations' standard deviation is {spread:.3g} against the weighted samples' "
            f"{expected:.3g}; check the model, and whether a few extreme samples need capping."
        )
