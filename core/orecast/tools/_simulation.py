"""Parameters and steps shared by the tools that simulate."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.spatial.ellipsoid import number_text
from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._running import DrivenTool
from orecast.tools._sections import Layer, Maps, Section
from orecast.tools._variable import SearchTool, Workings

if TYPE_CHECKING:
    from orecast.simulation.driver import Footprint
    from orecast.simulation.plan import BackTransform, Method


@dataclass(frozen=True, kw_only=True)
class SimulationTool(DrivenTool, SearchTool):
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

    def _needs(self, result: Result, bytes_per_target: int, job: Job) -> Footprint:
        from orecast.simulation.driver import Footprint
        from orecast.simulation.summaries import GradeSummaries

        needs = Footprint(1, self.paths, bytes_per_target)
        self._check_room(result, needs, len(GradeSummaries(self.cutoffs).names), job)
        return needs

    def _simulate(
        self, result: Result, method: Method, back: BackTransform | None, workings: Workings, job: Job
    ) -> None:
        from orecast.simulation.driver import Footprint
        from orecast.simulation.plan import OneVariable
        from orecast.simulation.summaries import GradeSummaries

        values = workings.assays.values
        if not 1e-15 < values.std() < 1e15:
            raise InputError(
                f"The values of {quoted(self.variable)} are too large or small to simulate; change their unit."
            )
        needs = Footprint(1, self.paths, method.bytes_per_target)
        self._drive(result, OneVariable(self.variable, method, back, values), needs, GradeSummaries(self.cutoffs), job)
        summaries = {name: result.arrays[f"{self.variable}_{name}"] for name in ("mean", "variance")}
        job.choices["Paths"] = (
            f"{min(self.paths, self.realizations)}, random and from coarse to fine; simple kriging at each node"
        )
        if self.paths > self.realizations:
            job.note(f"The paths beyond {self.realizations:,} are unused: each realization takes one.")
        job.choices["Realizations"] += f", at {len(method.sites.free):,} targets"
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
