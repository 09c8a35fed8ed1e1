"""The CrossValidate tool."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import Note
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.chaining import DEPTH_TREND
from orecast.framework.inputs import SOFT, UNFOLDING
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.anisotropy import GUIDE
from orecast.steps import methods

if TYPE_CHECKING:
    from collections.abc import Sequence

    from orecast.steps.holding_out import HoldOut
    from orecast.steps.scoring import Assessment
    from orecast.tools.composition_simulate import CompositionSimulate
    from orecast.tools.dss_local_pdf import DSSLocalPDF
    from orecast.tools.krige import Krige
    from orecast.tools.sgs_simulate import SGSSimulate
    from orecast.validation.joint_scores import JackknifeEstimate

    @dataclass(frozen=True, kw_only=True)
    class MethodSettings(SGSSimulate, DSSLocalPDF, CompositionSimulate, Krige):  # type: ignore[misc]
        """Shows editors the keywords that are gathered when the program runs."""

        variable: str = ""
        variables: Sequence[str] = ()

else:
    MethodSettings = methods.settings_of_all()


@dataclass(frozen=True, kw_only=True)
class CrossValidate(MethodSettings, Tool):  # type: ignore[misc]
    """Test a simulation or kriging on samples that it has not seen, and say whether it can be trusted.

    Leaves samples out, simulates at their places from the rest, and compares. Gives the accuracy plot, the coverage
    of intervals, the continuous ranked probability score (CRPS), the errors of the estimates against those of the
    mean and of inverse distance, the scores of whole holes, and a verdict. Several parts also get joint scores. It
    takes the method's own parameters, or the settings that a run recorded. Soft samples are never left out.

    Returns
    -------
    Result
        The tables `accuracy` and `scores`; the samples' arrays <variable>_error, _quantile, _crps and _run; and the
        verdict, as the first of the notes.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> result = tools.CrossValidate(variable="V", realizations=50).run(datasets.walker_lake())
    >>> result.notes[0].code, bool(0.8 < result.tables["scores"]["coverage_90"][0] < 0.97)
    ('verdict', True)
    """

    label = "Cross-validation"
    takes_simulation = True
    unfolds = True
    inputs = (SOFT, GUIDE)  # type: ignore[assignment]
    gives = ("sample_arrays", "tables")  # type: ignore[assignment]
    table_names = ("accuracy", "scores")  # type: ignore[assignment]
    charted = ("probability", "share_below", "share_inside")

    method: str = parameter(
        methods.DEFAULT,
        label="Method",
        group="Validation",
        choices=tuple(methods.testable()),
        help="The tool to run. Its own parameters apply as they do there. Parts without a variable "
        "choose the one that simulates them.",
    )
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

    def with_settings_of(self, simulation: Result) -> tuple[Tool, list[Note]]:
        settings, notes = methods.recorded_settings(simulation, self.method, self._given())
        return replace(self, **settings), notes

    def model_subject(self) -> tuple[str, str] | None:
        given = self._given()
        return methods.build(self.method, given, Job()).model_subject() if methods.subject(given) else None

    def _given(self) -> dict[str, Any]:
        """The methods' parameters that are not at their defaults."""
        return {
            each.name: value for each in fields(MethodSettings) if (value := getattr(self, each.name)) != each.default
        }

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.cross_validation import validation_sections
        from orecast.steps import scoring
        from orecast.steps.holding_out import HoldOut, scored_samples, simulates
        from orecast.validation.baselines import baselines
        from orecast.validation.folds import plan_runs
        from orecast.validation.scores import score

        method, in_folds = methods.build(self.method, self._given(), job), self.leave_out == "folds"
        in_domains = self._in_domains(method, job)
        hold_out = HoldOut.of(method, result.samples, result.inputs.get(SOFT.name), job, result.inputs.get(GUIDE.name))
        clean, assays = hold_out.clean, hold_out.clean.assays
        if in_folds and self.max_runs != CrossValidate.max_runs:
            job.unused("max_runs", "it applies only to single holes or samples")
        most = self.folds if in_folds else self.max_runs
        folds = plan_runs(clean.samples, assays, self.leave_out, most, self.seed, job, self.patch)
        job.choices.update({"Method": method.label, "Left out": folds.text})
        if UNFOLDING in job.choices:
            text = "Every run has the same walls; if the holes left out helped to make them, scores are too good."
            job.caution(text, "walls-known")
        method = self._with_model(method, hold_out, in_domains, job.stage(0.0, 0.0 if in_folds else 0.1, "Fitting"))
        stage = job.stage(0.0 if in_folds else 0.1, 0.97, "Run")
        drawn, arrays = hold_out.simulate(
            hold_out.for_the_runs(method), folds, stage, (self.known_domains or not simulates(method)) and in_domains
        )
        tested = scored_samples(np.isfinite(drawn).all(axis=(0, 2)), folds, job, in_domains)
        drawn, truth = drawn[:, tested], clean.in_own_units()[tested]
        found, own, joint = dict[str, "Assessment"](), dict[str, np.ndarray](), dict[str, "JackknifeEstimate"]()
        by_mean, by_distance = baselines(assays, clean.in_own_units(), folds, job)
        for place, name in enumerate(clean.variables):
            scores = score(drawn[..., place], truth[:, place], folds.groups[tested], assays.shares[tested])
            simpler = by_mean[tested, place], by_distance[tested, place]
            found[name] = scoring.assess(
                drawn[..., place], scores, simpler, self.leave_out != "samples", simulates(method)
            )
            own |= {f"{name}_error": scores.errors, f"{name}_quantile": (scores.low + scores.high) / 2}
            own |= {f"{name}_crps": scores.crps, f"{name}_run": folds.runs[tested] + 1}
        if len(clean.names) > 1:
            stage = job.stage(0.97, 1.0, "Scoring")
            joint, own["energy_score"] = hold_out.joint_measures(drawn, tested, folds, method.conditions, stage)
        for name, values in own.items():
            arrays[name] = np.full(len(assays), np.nan)
            arrays[name][tested] = values
        for name in dict.fromkeys([next(iter(own)), *arrays]):
            result.sample_arrays[name] = np.full(len(result.samples), np.nan)
            result.sample_arrays[name][~hold_out.flagged] = assays.per_row(arrays[name])
        result.tables, result.describe = scoring.score_tables(found, joint), partial(validation_sections, found, joint)
        scoring.conclude(found, joint, len(drawn), job)

    def _in_domains(self, method: Any, job: Job) -> bool:
        from orecast.steps.holding_out import simulates

        if not method.domain or (simulates(method) and method.domain_use == "none"):
            if self.known_domains:
                job.unused("known_domains", "this run has no domains")
            return False
        known = self.known_domains or not simulates(method)
        if known and simulates(method) and method.domain_use != "auto":
            raise InputError(
                f"With domain_use {method.domain_use} the domains are simulated; set it to auto, or turn "
                "known_domains off."
            )
        job.choices["Domains of the samples left out"] = "known" if known else "simulated"
        if known:
            text = (
                f"Each run is told the true {method.domain} of the samples left out, so the scores omit its "
                "uncertainty."
            )
            job.caution(text, "domains-known")
        else:
            text = (
                f"The {method.domain} of the samples left out is simulated; known_domains gives the runs the true one."
            )
            job.note(text, "domains-simulated")
        return True

    def _with_model(self, method: Any, hold_out: HoldOut, in_domains: bool, job: Job) -> Any:
        """The method for the runs: with its model fitted once, unless each fits its own."""
        if method.model.strip():
            job.choices["Variogram model"] = f"given, and the same in every run: {method.model}"
        elif self.leave_out == "folds":
            job.choices["Variogram model"] = "fitted anew in each fold, without the samples left out"
        elif in_domains or len(hold_out.clean.names) > 1:
            # Each run makes its own scores and merges its own domains, which the models of another would not suit.
            job.choices["Variogram model"] = "fitted anew in each run, without the samples left out"
        else:
            return _fitted_once(method, hold_out, job)
        return method


def _fitted_once(method: Any, hold_out: HoldOut, job: Job) -> Any:
    """The method with the model that it fits to all the samples, and with the search that goes with a fitted model."""
    from orecast.steps.holding_out import simulates
    from orecast.steps.search import rule_for
    from orecast.variogram.model import Model

    assays = hold_out.clean.assays
    whole = hold_out.run(
        replace(method, realizations=1) if simulates(method) else method,
        slice(None),
        hold_out.targets(method, slice(None)),
        job,
    )
    if any(note.code == DEPTH_TREND for note in whole.notes):
        job.choices["Variogram model"] = "fitted anew in each run, with its trend, without the samples left out"
        return method
    job.add(
        note
        for note in whole.notes
        if note.level != "info"
        and not note.code.startswith("targets-")
        and note.kind not in {each.kind for each in job.notes}
    )
    job.choices["Variogram model"] = f"fitted once to all samples: {whole.model}"
    job.caution(f"Fitted one model to all samples, so it has seen those left out: {whole.model}.", "model-saw-all")
    bands = method.recorded_parameters().get("engine") == "turning-bands"
    rule = rule_for(
        method, assays, True, job, "conditioning" if bands else "sequence" if simulates(method) else "estimate"
    )
    search = rule.for_model(Model.parse(whole.model))
    if simulates(method) and method.uncertainty == "auto":
        # A fan of variograms for each of hundreds of runs would take long, and changes single samples little.
        method = replace(method, uncertainty="histogram")
    named = bool((assays.holes >= 0).any())
    for_the_fit = {each.name: each.default for each in method.parameters() if each.needs == ("model", "")}
    return replace(
        method, model=whole.model, neighbours=search.neighbours, max_per_hole=search.per_hole * named, **for_the_fit
    )
