"""The CrossValidate tool."""

from __future__ import annotations

import re
from collections import Counter
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, counted
from orecast.spatial.samples import Samples
from orecast.tools._methods import MethodTool
from orecast.tools._parameters import parameter
from orecast.tools._result import Result
from orecast.tools._sections import Chart, Section, Series, Table
from orecast.tools._tool import Tool

if TYPE_CHECKING:
    from orecast.spatial.assays import Assays
    from orecast.validation.folds import Plan
    from orecast.validation.scores import Scores

_MOST_POINTS_DRAWN = 3000
_MEANINGS = {
    "samples": "How many were left out and simulated.",
    "largest_deviation": "Of the accuracy plot from its diagonal. Up to 0.05 is good.",
    "coverage_50": "The share of true values inside the central 50% interval.",
    "coverage_80": "The same for the 80% interval, from P10 to P90.",
    "coverage_90": "The same for the 90% interval.",
    "crps": "The error of the whole distribution, in the variable's unit. Of two models, the lower is the better.",
    "mean_error": "The realizations' mean less the true value: above zero, estimates are too high.",
    "mean_absolute_error": "The usual size of that error.",
    "root_mean_square_error": "The same, with more weight on large errors.",
    "correlation": "Of estimates and true values.",
    "slope": "Of true values on estimates. Below 1, high estimates are too high and low ones too low.",
}


@dataclass(frozen=True, kw_only=True)
class CrossValidate(MethodTool):
    """Test a simulation method on samples that it has not seen, and say whether its uncertainty is right.

    Leaves samples out, simulates at their places from the rest, and compares. Gives the accuracy plot, the coverage
    of intervals, CRPS, the errors of the estimates, and a verdict. It takes the method's own parameters, or the
    settings that a simulation recorded. Soft samples are never left out.
    """

    label = "Cross-validation"
    gives = ("sample_arrays", "tables")
    table_names = ("accuracy", "scores")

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
        from orecast.spatial.assays import collect_assays
        from orecast.validation.folds import plan_runs
        from orecast.validation.scores import PROBABILITIES, score

        method, in_folds = self._method(job), self.leave_out == "folds"
        given = _divided(method, result, job)
        assays = collect_assays(given.hard, method.variable, method.missing, job)
        if in_folds and self.max_runs != CrossValidate.max_runs:
            job.note("The parameter max_runs is unused: it applies only to single holes or samples.")
        most = self.folds if in_folds else self.max_runs
        plan = plan_runs(given.hard, assays, self.leave_out, most, method.seed, job)
        job.choices.update({"Method": method.label, "Left out": plan.text})
        method = self._prepared(method, given, assays, job.stage(0.0, 0.0 if in_folds else 0.1, "Fitting"))
        drawn, arrays = _simulate(method, given, assays, plan, job.stage(0.0 if in_folds else 0.1, 1.0))
        tested = np.isfinite(drawn).all(axis=0)
        if np.count_nonzero(tested) < 2:
            raise InputError("The search reaches fewer than two of the samples left out; widen its radius.")
        if missed := np.count_nonzero(~tested & (plan.runs >= 0)):
            job.note(f"Not scored, as the search reaches no other sample from there: {counted(missed, 'sample')}.")
        scores = score(drawn[:, tested], assays.values[tested], plan.groups[tested])
        own = {"error": scores.errors, "quantile": (scores.low + scores.high) / 2, "crps": scores.crps}
        for name, values in (own | {"run": plan.runs[tested] + 1}).items():
            arrays[f"{method.variable}_{name}"] = np.full(len(assays), np.nan)
            arrays[f"{method.variable}_{name}"][tested] = values
        first = f"{method.variable}_error"
        for name in dict.fromkeys([first, *arrays]):
            result.sample_arrays[name] = np.full(len(result.samples), np.nan)
            result.sample_arrays[name][~given.flagged] = assays.per_row(arrays[name])
        inside = np.array([scores.coverage(probability) for probability in PROBABILITIES])
        summary = {"samples": len(scores.truth), **scores.summary(), "verdict": scores.verdict()}
        result.tables = {
            "accuracy": {"probability": PROBABILITIES.copy(), "share_below": scores.accuracy(), "share_inside": inside},
            "scores": {name: np.array([each], object if name == "verdict" else None) for name, each in summary.items()},
        }
        result._workings = scores
        _conclude(scores, len(drawn), job)

    def _prepared(self, method: Any, given: _Given, assays: Assays, job: Job) -> Any:
        """The method for the runs: with its model fitted once, unless each fold fits its own."""
        if method.model.strip():
            job.choices["Variogram model"] = f"given, and the same in every run: {method.model}"
        elif self.leave_out == "folds":
            job.choices["Variogram model"] = "fitted anew in each fold, without the samples left out"
        else:
            whole = _run(replace(method, realizations=1), given.samples, given.soft, assays.world, job)
            steering = {each.name: each.default for each in method.parameters() if each.needs == ("model", "")}
            method = replace(method, model=whole.model, **steering)
            job.choices["Variogram model"] = f"fitted once to all samples: {whole.model}"
            job.note(f"Fitted one model to all samples, so it has seen those left out: {whole.model}.")
        if given.soft is not None or given.flagged.any():
            return method  # soft rows keep their codes for missing values
        # The runs get only valid rows, and a part of them must not be judged by another rule than the whole.
        return replace(method, missing="none")

    def sections(self, result: Result) -> list[Section]:
        scores, accuracy, summary = result._workings, result.tables["accuracy"], result.tables["scores"]
        diagonal = Series("Ideal", "reference", np.array([0.0, 1.0]), np.array([0.0, 1.0]))

        def against_probability(title: str, x_label: str, y_label: str, column: str) -> Chart:
            series = [Series("Left-out samples", "line", accuracy["probability"], accuracy[column]), diagonal]
            return Chart(title, x_label, y_label, series, from_zero=True, square=True)

        shown = slice(None, None, len(scores.truth) // _MOST_POINTS_DRAWN + 1)
        label = "Left-out samples" + (f" (one in {shown.step})" if shown.step > 1 else "")
        estimates, truth = scores.estimates[shown], scores.truth[shown]
        ends, span = (np.array([values.min(), values.max()]) for values in (scores.truth, scores.estimates))
        pairs = [Series(label, "points", estimates, truth), Series("Equal", "reference", ends, ends)]
        errors = [
            Series(label, "points", estimates, estimates - truth),
            Series("No error", "reference", span, 0 * span),
        ]
        table = {
            "Score": [name.replace("_", " ").capitalize().replace("Crps", "CRPS") for name in _MEANINGS],
            "Value": [summary[name][0] for name in _MEANINGS],
            "Meaning": list(_MEANINGS.values()),
        }
        uncertainty = (
            f"{summary['verdict'][0].capitalize()}. If the uncertainty is right, both curves follow the diagonal. "
            "Coverage below it means intervals that are too narrow, and above it too wide. An accuracy plot wholly "
            "above it means grades simulated too high. Every sample counts alike, so close drilling counts most."
        )
        plots = [
            against_probability("Accuracy plot", "Simulated quantile", "Share of true values below", "share_below"),
            against_probability("Coverage", "Central interval", "Share of true values inside", "share_inside"),
        ]
        scatter = [
            Chart("True values against estimates", "Estimate", "True value", pairs, square=True),
            Chart("Errors against estimates", "Estimate", "Estimate less true value", errors),
        ]
        return [
            Section("Is the uncertainty right?", uncertainty, [*plots, Table("", table)]),
            Section("Errors", "An estimate is the realizations' mean. Its errors should centre on zero.", scatter),
        ]


@dataclass(frozen=True)
class _Given:
    """All the samples, which of them are flagged as soft, the rest, and the soft data of a second input."""

    samples: Samples
    flagged: np.ndarray
    hard: Samples
    soft: Samples | None

    def with_hard_rows(self, rows: np.ndarray) -> Samples:
        return self.samples._rows(np.r_[np.flatnonzero(~self.flagged)[rows], np.flatnonzero(self.flagged)])


def _divided(method: Any, result: Result, job: Job) -> _Given:
    from orecast.spatial.missing import numbers

    samples, soft, flag = result.samples, result.soft, getattr(method, "soft_flag", "")
    if soft is not None and not method.takes_soft:
        job.note(f"The soft data are unused: {type(method).__name__} takes none.")
    flagged = np.nan_to_num(numbers(samples[flag], flag)) != 0 if flag else np.zeros(len(samples), bool)
    if flag and flagged.all():
        raise InputError("The soft_flag marks every row as soft, so none can be left out; make it 0 in the hard rows.")
    # The runs would repeat its reader's notes.
    soft = Samples(soft.coords, soft.arrays, soft.holes) if soft is not None and method.takes_soft else None
    return _Given(samples, flagged, samples._rows(~flagged) if flag else samples, soft)


def _run(method: Tool, samples: Samples, soft: Samples | None, places: np.ndarray, job: Job) -> Result:
    return method.run(
        samples, Samples(places), soft=soft, progress=lambda fraction, _: job.advance(fraction), cancel=job.cancel
    )


def _simulate(
    method: Any, given: _Given, assays: Assays, plan: Plan, job: Job
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Realizations by samples, and the method's own arrays, each from the run that left the sample out."""
    from orecast.compute.memory import require_memory
    from orecast.simulation.noise import stream

    size = f"{counted(len(assays), 'sample')} by {counted(method.realizations, 'realization')}"
    require_memory(28.0 * len(assays) * method.realizations, size, "use fewer realizations")
    drawn = np.full((method.realizations, len(assays)), np.nan, np.float32)
    arrays: dict[str, np.ndarray] = {}
    notes: list[str] = []
    for run in range(plan.count):
        rest, tested = given.with_hard_rows(plan.kept_rows(run)), plan.runs == run
        stage = job.stage(run / plan.count, (run + 1) / plan.count, f"Run {run + 1:,} of {plan.count:,}")
        try:
            # With one seed for all runs, every single sample would get the same draws.
            made = _run(replace(method, seed=stream(method.seed, run)), rest, given.soft, assays.world[tested], stage)
        except InputError as error:
            raise InputError(
                f"Without the samples of run {run + 1:,}, {str(error)[0].lower()}{str(error)[1:]}"
            ) from None
        drawn[:, tested] = made.realizations[method.variable]
        for name, values in made.arrays.items():
            arrays.setdefault(name, np.full(len(assays), np.nan))[tested] = values
        # The user chose no targets, so advice on them would mislead.
        notes += [note for note in made.notes if "target" not in note]
    _pass_on(notes, plan.count, job)
    return drawn, arrays


def _pass_on(notes: list[str], runs: int, job: Job) -> None:
    """One note of each kind that the runs made, unless the whole data set has it already."""

    def kind(note: str) -> str:
        return re.sub(r"[^a-z]|s\b", "", note.partition(":")[0] if "Fitted" in note or "Calibrated" in note else note)

    counts, known = Counter(map(kind, notes)), set(map(kind, job.notes))
    for note in notes:
        if kind(note) not in known:
            known.add(kind(note))
            job.note(f"In {counts[kind(note)]:,} of {runs:,} runs, as in the first of them: {note}")


def _conclude(scores: Scores, realizations: int, job: Job) -> None:
    verdicts = [
        f"{scores.verdict().capitalize()}; the accuracy plot is off by at most {scores.largest_deviation():.3f}."
    ]
    if scores.is_biased():
        error = scores.errors.mean()
        verdicts.append(
            f"The estimates are too {'high' if error > 0 else 'low'} by {abs(error):.3g} on average, which is more "
            "than chance explains; check the declustering, and look for a trend."
        )
    if realizations < 19:
        verdicts.append(
            f"A 90% interval needs at least 19 realizations, so with {realizations} the test is lenient; use more."
        )
    job.notes[:0] = verdicts
