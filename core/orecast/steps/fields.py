"""Setting up the random fields that a simulation draws."""

from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, quoted
from orecast.simulation.driver import Footprint
from orecast.simulation.plan import BackTransform, Method, OneVariable, Plan
from orecast.simulation.sgs import SequentialGaussian
from orecast.simulation.turning_bands import TurningBands
from orecast.spatial.assays import Assays
from orecast.spatial.search import Search
from orecast.spatial.sites import Sites
from orecast.steps.findings import ModelledVariable
from orecast.steps.models import CheckedModel
from orecast.steps.search import SearchRule
from orecast.variogram.model import Model


@dataclass(frozen=True)
class Field:
    """Values at the samples that are near standard normal, and their `model`. The search follows the model `shape`."""

    scores: np.ndarray
    model: Model
    shape: Model
    #: What the values were divided by.
    deviation: float = 1.0


def standardised(variable: ModelledVariable, mean: float) -> Field:
    """The field of a variable's values less their mean. Single precision is safe only for values near 1."""
    deviation = 1.0 if variable.scores and not variable.residual else variable.model.sill**0.5
    return Field((variable.values - mean) / deviation, variable.model.scaled(deviation**-2), variable.model, deviation)


@dataclass(frozen=True)
class Engine:
    """How Gaussian fields are drawn: `name` is sequential or turning-bands."""

    name: str
    paths: int
    realizations: int

    def footprint(self, variables: int = 1, more_bytes: int = 0) -> Footprint:
        """The memory that a plan on this engine needs, with so many `more_bytes` for each target."""
        if self.name == "sequential":
            return Footprint(variables, self.paths, SequentialGaussian.bytes_per_target + more_bytes)
        return Footprint(variables, 1, TurningBands.bytes_per_target + more_bytes)

    def method(
        self, field: Field, found: CheckedModel, rule: SearchRule, sites: Sites, search: Search, job: Job
    ) -> Method:
        """The method that draws the field. `found` is the model that it comes from."""
        assays, scores, model = rule.assays, field.scores, field.model
        if self.name == "sequential":
            record_paths(self.paths, self.realizations, job)
            method = SequentialGaussian(assays, scores, sites, model, search, self.paths, job)
            if found.choice and found.choice.spread:
                method.spreads = found.choice.spread.factors(sites, job)
                job.choices["Local spread"] = (
                    "wider where the nearest holes are erratic, and narrower where they are calm"
                )
            return method
        if self.paths > 1:
            job.unused("paths", "turning bands has no path")
        job.choices["Engine"] = "turning bands, conditioned by simple kriging"
        return TurningBands(assays, scores, sites, model, search, job)


def record_paths(paths: int, realizations: int, job: Job) -> None:
    job.choices["Paths"] = f"{min(paths, realizations)}, random and from coarse to fine; simple kriging at each node"
    if paths > realizations:
        text = f"The paths beyond {realizations:,} are unused: each realization takes one."
        job.caution(text, "unused-parameter", "paths")


def plan_of(assays: Assays, method: Method, back: BackTransform | None, job: Job) -> Plan:
    """The plan that draws one variable by `method`, and brings it `back` to its own unit."""
    name, values = assays.name, assays.values
    if not 1e-15 < values.std() < 1e15:
        raise InputError(f"The values of {quoted(name)} are too large or small to simulate; change their unit.")
    if np.abs(values).max() > 1e4 * values.std():
        job.caution(
            "The values vary little beside their size, and realizations keep 7 digits; subtract a constant first.",
            "few-digits",
        )
    job.choices["Targets simulated"] = f"{len(method.sites.free):,}"
    # Scores that are simulated one at a time must not share their random numbers.
    score = name.removeprefix("score_")
    number = int(score) if score != name and score.isascii() and score.isdigit() else 0
    return OneVariable(name, method, back, values, number)
