"""The CompositionSimulate tool."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.errors import InputError, counted
from orecast.framework.parameters import parameter
from orecast.tools._conditions import conditions_parameter
from orecast.tools._domains import model_lines
from orecast.tools._grades import GradeSimulation, InDomains, engine_class, engine_parameter
from orecast.tools._parts import PartsTool, total_parameter
from orecast.tools._simulation import note_mismatch
from orecast.tools._variable import Sampled, Workings
from orecast.variogram.model import Model

if TYPE_CHECKING:
    from orecast.simulation.driver import Footprint
    from orecast.simulation.plan import Plan
    from orecast.transforms.anamorphosis import Fit
    from orecast.transforms.decluster import Declustering


@dataclass(frozen=True)
class JointWorkings:
    sampled: Sampled
    declustering: Declustering
    fit: Fit
    models: list[Model]

    def of(self, place: int) -> Workings:
        """As if one variable had been simulated. The model gives only the directions."""
        assays = self.sampled.variable(place)
        return Workings(assays, self.declustering, assays.values, self.models[0])


@dataclass(frozen=True, kw_only=True)
class CompositionSimulate(GradeSimulation, PartsTool):
    """Simulate all the parts of an ore together, so that they keep their relations and their total.

    Adds a filler, takes log-ratios, makes them independent normal scores by flow anamorphosis and MAF, fits a model to
    each score, simulates, and transforms back (Talebi et al., 2019). Gives realizations and summaries of every part
    and of the filler. A model that is given is that of the scores: one for all, or one each with | between them.
    """

    label = "Simulation of compositions"
    gives = ("arrays", "realizations", "tables", "model")
    table_names = ("conditions",)

    variables: tuple[str, ...] = parameter(
        kind="columns", label="Parts", group="Data", help="The columns to simulate. A row needs all of them."
    )
    total: float | None = total_parameter("to choose between these")
    anamorphosis: str = parameter(
        "flow",
        label="Anamorphosis",
        group="Transform",
        choices=("flow", "gaussian"),
        help="The flow keeps curved relations and separate populations. Gaussian takes normal scores one by one, "
        "which is quicker but keeps only linear relations between them.",
    )
    engine: str = engine_parameter()
    conditions: str = conditions_parameter(
        "Simulation", "The array meets_conditions is the probability of all at once."
    )

    def _footprint(self) -> Footprint:
        from orecast.simulation.driver import Footprint

        count, sequential = len(self.variables), self.engine == "sequential"
        per_target = engine_class(self.engine).bytes_per_target + 4 * count
        return Footprint(count + 1, self.paths if sequential else 1, per_target)

    def _sampled(self, result: Result, job: Job) -> Sampled:
        from orecast.spatial.assays import joint_values
        from orecast.transforms.closure import closure_for
        from orecast.validation.conditions import parse_conditions

        for line in model_lines(self.model):
            Model.parse(line.rpartition(":")[2] if self.domain else line)  # before the slow steps
        values, closure = joint_values(result.samples, self.variables, self.missing, job), None
        if self.total is None and not self.units.strip() and (values < 0).sum(axis=0).max() > 0.1 * len(values):
            job.note("No total is given and many values are negative, so the variables are not taken as a composition.")
        else:
            closure = closure_for(values, self.variables, self.total, self.units, job)
        sampled = self._parts(result.samples, self.variables, values, closure, job)
        parse_conditions(self.conditions, sampled.names)
        return sampled

    def _prepare(self, result: Result, sampled: Sampled, job: Job) -> Plan:
        from orecast.simulation.joint import Jointly, widening_shares

        assays, flow = sampled.assays, self.anamorphosis == "flow"
        if not flow and (self.sigma0, self.passes, self.widen) != (PartsTool.sigma0, PartsTool.passes, True):
            job.note("The parameters sigma0, passes and widen are unused: they apply only to the flow.")
        sites = self._sites(result, assays, job)
        declustering = self._weights(sampled, job.stage(0.0, 0.05, "Declustering"))
        fit = self._anamorphosis(sampled, declustering.weights, flow, job.stage(0.05, 0.3))
        models = self._models(result, sampled, fit.scores, job.stage(0.3, 0.95, "Fitting the variograms"))
        # Only the most continuous score says how far the samples reach.
        reaches = [max((each.ellipsoid.ranges[0] for each in model.structures), default=0) for model in models]
        jobs = [job if place == np.argmax(reaches) else replace(job, notes=[]) for place in range(len(models))]
        reachable = len(sites.free)
        searches = [self._search(assays, sites, model, each) for model, each in zip(models, jobs, strict=True)]
        if len(sites.free) < reachable:
            job.notes[:] = [note for note in job.notes if "inside the search" not in note]
            job.note(
                f"Left blank: {counted(reachable - len(sites.free), 'target')} with no sample inside the search of "
                "some score; widen the search to fill them."
            )
        if len({str(search) for search in searches}) > 1:
            job.choices["Search"] = f"each score's own; that of the first is {searches[0]}"
        methods = [
            self._gaussian_field(self.engine, assays, np.ascontiguousarray(scores), sites, model, search, job)
            for scores, model, search in zip(fit.scores.T, models, searches, strict=True)
        ]
        result._workings = JointWorkings(sampled, declustering, fit, models)
        shares = widening_shares(assays, sites, job) if flow and self.widen else None
        return Jointly(fit.transform, methods, sampled.in_own_units(), shares)

    def _models(self, result: Result, sampled: Sampled, scores: np.ndarray, job: Job) -> list[Model]:
        lines, count = model_lines(self.model), scores.shape[1]
        if len(lines) not in (0, 1, count):
            raise InputError(f"There are {len(lines)} models for {counted(count, 'score')}; give one, or one for each.")
        models, doubts = [], dict[str, list[str]]()
        for place, column in enumerate(np.ascontiguousarray(scores.T)):
            own = replace(job.stage(place / count, (place + 1) / count), notes=[])
            assays = replace(sampled.assays, name="the score", values=column)
            models.append(self._checked_model(lines[place % len(lines)] if lines else "", assays, column, True, own))
            for note in own.notes:
                doubts.setdefault(note, []).append(str(place + 1))
        for note, numbers in doubts.items():
            job.note(f"Score{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {note}")
        result.model = "\n".join(map(str, models))
        job.choices["Variogram models"] = f"{'given' if lines else 'fitted'}, a line for each score"
        if not lines:
            job.note(f"Fitted a model to each of {counted(count, 'score')}.")
        return models

    def _finish(self, result: Result, job: Job) -> None:
        from orecast.tools._conditions import add_conditions

        add_conditions(result, self.conditions, job)
        if not isinstance(result._workings, InDomains):
            for place, name in enumerate(self.variables):
                note_mismatch(result, result._workings.of(place), job, f" of {name}")

    def _own_sections(self, result: Result) -> list[Section]:
        from orecast.tools._part_charts import composition_sections, score_sections
        from orecast.tools._score_charts import transform_sections

        found = result._workings
        return [
            *composition_sections(result, found.sampled, found.declustering, found.models[0]),
            *transform_sections(found.sampled, found.fit),
            *score_sections(found.sampled, found.fit, found.models),
        ]
