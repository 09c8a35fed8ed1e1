"""The CrossValidate tool."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.tools._methods import MethodTool

if TYPE_CHECKING:
    from orecast.tools._trial import Trial
    from orecast.validation.joint_scores import Estimate
    from orecast.validation.scores import Scores


@dataclass(frozen=True, kw_only=True)
class CrossValidate(MethodTool):
    """Test a simulation method on samples that it has not seen, and say whether its uncertainty is right.

    Leaves samples out, simulates at their places from the rest, and compares. Gives the accuracy plot, the coverage
    of intervals, CRPS, the errors of the estimates, and a verdict. Several parts also get joint scores. It takes the
    method's own parameters, or the settings that a simulation recorded. Soft samples are never left out.
    """

    label = "Cross-validation"
    gives = ("sample_arrays", "tables")
    table_names = ("accuracy", "scores")
    charted = ("probability", "share_below", "share_inside")

    leave_out: str = parameter(
        "folds",
        label="Leave out",
        group="Validation",
        choices=("folds", "holes", "samples"),
        help="Folds are random sets of holes, or of samples if there are no holes, and each has its own fitted model. "
        "Single holes or samples share one model, fitted to all.",
    )
    folds: int = parameter(
        4,
        label="Folds",
        group="Validation",
        minimum=2,
        maximum=1000,
        needs=("leave_out", "folds"),
        help="Each is left out in turn. More are slower, and leave the drilling closer to its real spacing.",
    )
    patch: float | None = parameter(
        None,
        label="Patch",
        group="Validation",
        unit="length",
        minimum=1e-9,
        maximum=1e15,
        needs=("leave_out", "folds"),
        help="Make the folds of squares of this width in plan, so that close samples such as blast holes leave "
        "together. Leave empty for single holes or samples.",
    )
    known_domains: bool = parameter(
        False,
        label="Domains are known",
        group="Validation",
        help="Tell each run the true domain of the samples left out. That tests the grades alone, and flatters a "
        "model whose domains are uncertain. Otherwise the domains are simulated there.",
    )
    max_runs: int = parameter(
        200,
        label="Most runs",
        group="Validation",
        minimum=2,
        maximum=1_000_000,
        advanced=True,
        help="If there are more single holes or samples than this to leave out, the seed picks this many.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.tools._trial import Trial, scored_samples
        from orecast.validation.folds import plan_runs
        from orecast.validation.scores import score

        method, in_folds = self._method(job), self.leave_out == "folds"
        in_domains = self._in_domains(method, job)
        trial = Trial.of(method, result.samples, result.soft, job)
        sampled, assays = trial.sampled, trial.sampled.assays
        if in_folds and self.max_runs != CrossValidate.max_runs:
            job.note("The parameter max_runs is unused: it applies only to single holes or samples.")
        most = self.folds if in_folds else self.max_runs
        plan = plan_runs(sampled.samples, assays, self.leave_out, most, method.seed, job, self.patch)
        job.choices.update({"Method": method.label, "Left out": plan.text})
        method = self._prepared(method, trial, in_domains, job.stage(0.0, 0.0 if in_folds else 0.1, "Fitting"))
        stage = job.stage(0.0 if in_folds else 0.1, 0.97, "Run")
        drawn, arrays = trial.simulate(trial.alike(method), plan, stage, self.known_domains and in_domains)
        tested = scored_samples(np.isfinite(drawn).all(axis=(0, 2)), plan, job, in_domains)
        drawn, truth = drawn[:, tested], sampled.in_own_units()[tested]
        found, own, joint = dict[str, "Scores"](), dict[str, np.ndarray](), dict[str, "Estimate"]()
        for place, name in enumerate(sampled.variables):
            scores = found[name] = score(drawn[..., place], truth[:, place], plan.groups[tested])
            own |= {f"{name}_error": scores.errors, f"{name}_quantile": (scores.low + scores.high) / 2}
            own |= {f"{name}_crps": scores.crps, f"{name}_run": plan.runs[tested] + 1}
        if len(sampled.names) > 1:
            stage = job.stage(0.97, 1.0, "Scoring")
            joint, own["energy_score"] = trial.jointly(drawn, tested, plan, method.conditions, stage)
        for name, values in own.items():
            arrays[name] = np.full(len(assays), np.nan)
            arrays[name][tested] = values
        for name in dict.fromkeys([next(iter(own)), *arrays]):
            result.sample_arrays[name] = np.full(len(result.samples), np.nan)
            result.sample_arrays[name][~trial.flagged] = assays.per_row(arrays[name])
        result.tables, result._workings = _tables(found, joint), (found, joint)
        _conclude(found, joint, len(drawn), job)

    def _in_domains(self, method: Any, job: Job) -> bool:
        if not method.domain or method.domain_use == "none":
            if self.known_domains:
                job.note("The parameter known_domains is unused: this run has no domains.")
            return False
        if self.known_domains and method.domain_use != "auto":
            raise InputError(
                f"With domain_use {method.domain_use} the domains are simulated; set it to auto, or turn "
                "known_domains off."
            )
        job.choices["Domains of the samples left out"] = "known" if self.known_domains else "simulated"
        job.note(
            f"Each run is told the true {method.domain} of the samples left out, so the scores omit its uncertainty."
            if self.known_domains
            else f"The {method.domain} of the samples left out is simulated; known_domains gives the runs the true one."
        )
        return True

    def _prepared(self, method: Any, trial: Trial, in_domains: bool, job: Job) -> Any:
        """The method for the runs: with its model fitted once, unless each fits its own."""
        if method.model.strip():
            job.choices["Variogram model"] = f"given, and the same in every run: {method.model}"
        elif self.leave_out == "folds":
            job.choices["Variogram model"] = "fitted anew in each fold, without the samples left out"
        elif in_domains or len(trial.sampled.names) > 1:
            # Each run makes its own scores and merges its own domains, which the models of another would not suit.
            job.choices["Variogram model"] = "fitted anew in each run, without the samples left out"
        else:
            whole = trial.run(replace(method, realizations=1), slice(None), Samples(trial.sampled.assays.world), job)
            steering = {each.name: each.default for each in method.parameters() if each.needs == ("model", "")}
            method = replace(method, model=whole.model, **steering)
            job.choices["Variogram model"] = f"fitted once to all samples: {whole.model}"
            job.note(f"Fitted one model to all samples, so it has seen those left out: {whole.model}.")
        return method

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._validation_sections import validation_sections

        return validation_sections(result, *result._workings)


def _tables(found: dict[str, Scores], joint: dict[str, Estimate]) -> dict[str, dict[str, np.ndarray]]:
    from orecast.validation.scores import PROBABILITIES

    rows = [{"samples": len(each.truth), **each.summary(), "verdict": each.verdict()} for each in found.values()]
    accuracy = {
        "probability": np.tile(PROBABILITIES, len(found)),
        "share_below": np.concatenate([each.accuracy() for each in found.values()]),
        "share_inside": np.concatenate([each.coverages() for each in found.values()]),
    }
    if joint:
        together = {"variable": "(all)", "samples": rows[0]["samples"], "verdict": ""}
        for name, each in joint.items():
            together |= {name: each.value, f"{name}_error": each.error}
        rows = [*({"variable": name, **row} for name, row in zip(found, rows, strict=True)), together]
        accuracy = {"variable": np.array(list(found), object).repeat(len(PROBABILITIES)), **accuracy}
    scores = {
        name: np.array([row.get(name, np.nan) for row in rows], object if name in ("variable", "verdict") else None)
        for name in rows[0] | rows[-1]
    }
    return {"accuracy": accuracy, "scores": scores}


def _conclude(found: dict[str, Scores], joint: dict[str, Estimate], realizations: int, job: Job) -> None:
    verdicts = []
    if joint:
        score, distance = (
            f"{joint[name].value:.3g} ± {joint[name].error:.2g}" for name in ("energy_score", "energy_distance")
        )
        verdicts.append(f"The energy score is {score} and the energy distance {distance}; lower is better.")
    for name, scores in found.items():
        lead = f"{name}: " if joint else ""
        deviation = scores.largest_deviation()
        verdicts.append(f"{lead}{scores.verdict().capitalize()}; the accuracy plot is off by at most {deviation:.3f}.")
        if scores.is_biased():
            error = scores.errors.mean()
            verdicts.append(
                f"{lead}The estimates are too {'high' if error > 0 else 'low'} by {abs(error):.3g} on average, which "
                "is more than chance explains; check the declustering, and look for a trend."
            )
    if realizations < 19:
        verdicts.append(
            f"A 90% interval needs at least 19 realizations, so with {realizations} the test is lenient; use more."
        )
    job.notes[:0] = verdicts
