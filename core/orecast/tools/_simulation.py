"""Steps shared by the tools that simulate one variable."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Layer, Maps, Section
from orecast.data.result import Result
from orecast.errors import InputError, quoted
from orecast.spatial.ellipsoid import number_text
from orecast.tools._grades import GradeSimulation, InDomains
from orecast.tools._variable import Sampled, SearchTool, Workings

if TYPE_CHECKING:
    from orecast.simulation.plan import BackTransform, Method, Plan


@dataclass(frozen=True, kw_only=True)
class SimulationTool(GradeSimulation, SearchTool):
    """Its `_prepare` leaves a tuple in `result._workings`, with the `Workings` first."""

    def _sampled(self, result: Result, job: Job) -> Sampled:
        return Sampled(result.samples, self._assays(result, job), (self.variable,))

    def _plan(self, method: Method, back: BackTransform | None, values: np.ndarray, job: Job) -> Plan:
        from orecast.simulation.plan import OneVariable

        if not 1e-15 < values.std() < 1e15:
            raise InputError(
                f"The values of {quoted(self.variable)} are too large or small to simulate; change their unit."
            )
        if np.abs(values).max() > 1e4 * values.std():
            job.note(
                "The values vary little beside their size, and realizations keep 7 digits; subtract a constant first."
            )
        job.choices["Targets simulated"] = f"{len(method.sites.free):,}"
        # Scores that are simulated one at a time must not share their random numbers.
        score = self.variable.removeprefix("score_")
        number = int(score) if score != self.variable and score.isascii() and score.isdigit() else 0
        return OneVariable(self.variable, method, back, values, number)

    def _finish(self, result: Result, job: Job) -> None:
        if not isinstance(result._workings, InDomains):
            note_mismatch(result, result._workings[0], job)


def grade_maps(result: Result, name: str, coords: np.ndarray, values: np.ndarray, cutoffs: int = 3) -> Section:
    arrays, count = result.arrays, len(result.realizations[name])
    layers = [Layer("Realization 1", name, result.realizations[name][0])]
    if count > 1:
        layers.append(Layer(f"Mean of {count:,} realizations", name, arrays[f"{name}_mean"]))
        layers.append(Layer("Spread", f"Standard deviation of {name}", np.sqrt(arrays[f"{name}_variance"]), "spread"))
    for cutoff in map(number_text, getattr(result.tool, "cutoffs", ())[:cutoffs]):
        layers.append(
            Layer(f"Probability above {cutoff}", "Probability", arrays[f"{name}_above_{cutoff}"], "probability")
        )
    text = (
        "A realization is one deposit that fits the samples, and varies as much as they do. The mean is the best "
        "estimate, but smoother than any deposit. The spread shows where the grade is least certain. All are of "
        "sample-sized volumes at the targets' centres; averages over whole blocks vary less."
    )
    return Section("Maps", text, [Maps(layers, coords, values)])


def note_mismatch(result: Result, workings: Workings, job: Job, subject: str = "") -> None:
    """Set the realizations' mean and deviation against the weighted samples', given enough targets to judge."""
    values, name = workings.assays.values, workings.assays.name
    means = result.arrays[f"{name}_mean"]
    means = means[np.isfinite(means)]
    if len(means) < 1000:
        return
    simulated, sampled = means.mean(dtype=np.float64), workings.declustering.mean(values)
    if abs(simulated - sampled) > max(0.05 * abs(sampled), 0.05 * values.std()):
        job.note(
            f"The realizations{subject} average {simulated:.4g} against the weighted samples' {sampled:.4g}; check "
            "that the targets cover the sampled ground, and the declustering."
        )
    spread = np.sqrt(np.nanmean(result.arrays[f"{name}_variance"], dtype=np.float64) + means.var(dtype=np.float64))
    expected = workings.declustering.variance(values) ** 0.5
    if abs(spread - expected) > 0.1 * expected + 1e-6 * abs(sampled):
        job.note(
            f"The realizations' standard deviation{subject} is {spread:.3g} against the weighted samples' "
            f"{expected:.3g}; check the model, and whether a few extreme samples need capping."
        )
