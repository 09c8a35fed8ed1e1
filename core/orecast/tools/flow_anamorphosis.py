"""The FlowAnamorphosis tool."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.compute.memory import require_memory
from orecast.data.figures import Section
from orecast.data.realizations import realization_name, realization_of
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import parameter
from orecast.tools._parts import PartsTool, total_parameter

if TYPE_CHECKING:
    from orecast.transforms.anamorphosis import Anamorphosis


@dataclass(frozen=True, kw_only=True)
class FlowAnamorphosis(PartsTool):
    """Transform several variables to independent normal scores, or simulated scores back.

    The flow (van den Boogaart et al., 2017) keeps curved relations and separate populations. It gives score_1, score_2
    and so on at the samples. Simulate each on the same targets, and run it again with inverse on those targets.
    """

    label = "Flow anamorphosis"
    takes_targets = True
    gives = ("arrays", "sample_arrays", "realizations", "fitted")

    variables: tuple[str, ...] = parameter(
        (),
        kind="columns",
        label="Variables",
        group="Data",
        help="The columns to transform. A row needs all of them. Not needed with a fitted transform.",
    )
    total: float | None = total_parameter("if the variables are not a composition")
    inverse: bool = parameter(
        False,
        label="Inverse",
        group="Data",
        help="Transform the scores that the targets carry, as arrays or as realizations, back to the variables.",
    )
    fitted: Any = parameter(
        None,
        kind="fitted",
        label="Fitted transform",
        group="Transform",
        help="An earlier output of this tool, whose transform is to be used. Leave empty to fit one to the samples.",
    )
    weights: str = parameter(
        "",
        kind="column",
        label="Weights",
        group="Transform",
        advanced=True,
        help="A column of the samples' weights, instead of declustering.",
    )

    @property
    def uses_targets(self) -> bool:
        return self.inverse

    def _default_targets(self, samples: object, job: Job) -> None:
        raise InputError("The inverse has no scores to transform; give targets that carry score_1, score_2 and so on.")

    def compute(self, result: Result, job: Job) -> None:
        from orecast.spatial.assays import joint_values

        transform = (
            self._given(job) if self.fitted else self._fitted(result, job.stage(0.0, 0.2 if self.inverse else 1))
        )
        result.fitted = dict(self.fitted.value) if self.fitted else transform.stored()
        if not self.widen and realization_name("score_1", 1) not in result.target_arrays:
            job.note("The parameter widen is unused: it applies only to the inverse of realizations.")
        if self.inverse:
            self._back(result, transform, job.stage(0.2, 1.0, "Transforming back"))
        elif self.fitted:
            values = joint_values(result.samples, transform.variables, self.missing, job)
            values = self._closed(transform.variables, values, transform.closure, job)
            kept, scores = np.isfinite(values[:, 0]), np.full((len(values), transform.size), np.nan)
            scores[kept] = transform.forward(values[kept], job)
            result.sample_arrays.update({f"score_{k}": column for k, column in enumerate(scores.T, 1)})

    def _given(self, job: Job) -> Anamorphosis:
        from orecast.transforms.anamorphosis import Anamorphosis

        transform = Anamorphosis.from_stored(self.fitted.value)
        if self.variables and set(self.variables) != set(transform.variables):
            raise InputError(
                f"The fitted transform is of {quoted(', '.join(transform.variables))}, not of the variables given; "
                "leave out one or the other."
            )
        fitting = ("total", "units", "sigma0", "passes", "maf", "maf_lag", "weights", "decluster", "decluster_cell")
        changed = [each.name for each in self.parameters() if getattr(self, each.name) != each.default]
        if idle := [name for name in fitting if name in changed]:
            job.note(f"The transform was fitted earlier, so these parameters are unused: {', '.join(idle)}.")
        job.choices["Transform"] = f"fitted earlier, of {', '.join(transform.variables)}"
        return transform

    def _fitted(self, result: Result, job: Job) -> Anamorphosis:
        from orecast.spatial.assays import joint_values
        from orecast.transforms.closure import closure_for

        if not self.variables:
            raise InputError("No variables are given; give the names of columns of the samples, or a fitted transform.")
        values = joint_values(result.samples, self.variables, self.missing, job)
        closure = None if self.total is None else closure_for(values, self.variables, self.total, self.units, job)
        sampled = self._parts(result.samples, self.variables, values, closure, job)
        assays = sampled.assays
        if self.weights:
            from orecast.data.missing import numbers

            given = numbers(result.samples[self.weights], self.weights)[assays.rows >= 0]
            if not ((given > 0) & (given < 1e30)).all():
                raise InputError(f"The weights in {quoted(self.weights)} are not all above zero; correct them.")
            weights = np.bincount(assays.rows[assays.rows >= 0], given) / given.sum()
            job.choices["Declustering"] = f"the weights in {self.weights}"
        else:
            weights = self._weights(sampled, job.stage(0.0, 0.1, "Declustering")).weights
        fit = self._anamorphosis(sampled, weights, True, job.stage(0.1, 1.0))
        result.sample_arrays.update({f"score_{k}": assays.per_row(each) for k, each in enumerate(fit.scores.T, 1)})
        result._workings = (sampled, fit)
        return fit.transform

    def _back(self, result: Result, transform: Anamorphosis, job: Job) -> None:
        from orecast.simulation.joint import transform_back
        from orecast.simulation.summaries import GradeSummaries
        from orecast.tools._domains import active_targets

        scores, simulated = _carried(result.target_arrays, transform)
        wanted = np.logical_and.reduce([np.isfinite(each) for each in scores]) & active_targets(result.targets)[:, None]
        if not wanted.any():
            raise InputError("No target has all the scores; simulate each of them on the same targets.")
        if partial := np.count_nonzero(
            (np.isfinite(scores).any(axis=0) & ~wanted).any(axis=1) & active_targets(result.targets)
        ):
            job.note(f"Left blank, as some score has no value there: {counted(partial, 'target')}.")
        if max(np.abs(each[wanted]).max() for each in scores) > 1e3:
            raise InputError("Some scores are far beyond any normal score; leave missing values blank, not coded.")
        if simulated:
            _require_independence(scores, wanted)
        shares = self._shares(result, job) if simulated and self.widen else None
        values = [np.empty(wanted.shape, np.float32 if simulated else np.float64) for _ in transform.names]
        transform_back(transform, scores, wanted, shares, values, job)
        statistics = GradeSummaries()
        for name, array in zip(transform.names, values, strict=True):
            if simulated:
                summaries = np.empty((len(statistics.names), len(array)), np.float32)
                statistics.fill(array, 0, summaries)
                result.realizations[name] = array.T
                result.arrays.update(zip((f"{name}_{each}" for each in statistics.names), summaries, strict=True))
            else:
                result.arrays[name] = array[:, 0]

    def _shares(self, result: Result, job: Job) -> np.ndarray:
        from orecast.simulation.joint import widening_shares
        from orecast.spatial.assays import collect_locations
        from orecast.spatial.sites import Sites

        assert result.targets is not None  # nosec: for the type checker
        own = replace(job, notes=[])
        places = collect_locations(result.samples, own)
        if len(places) < 2:
            raise InputError("The samples lie at one place; give those that the scores were simulated from.")
        job.choices["Widening"] = "the simulated scores were widened to the flow's own spread, except at the samples"
        return widening_shares(places, Sites(result.targets, places, own), own)

    def sections(self, result: Result) -> list[Section]:
        from orecast.tools._score_charts import inverse_sections, score_scatter_section, transform_sections

        if self.inverse:
            return inverse_sections(result)
        if result._workings is None:
            return [score_scatter_section(np.column_stack(list(result.sample_arrays.values())))]
        return transform_sections(*result._workings)


def _carried(arrays: dict[str, np.ndarray], transform: Anamorphosis) -> tuple[list[np.ndarray], bool]:
    """Each score with a row per target, and whether its columns are realizations."""
    from orecast.data.missing import numbers

    names = [f"score_{k + 1}" for k in range(transform.size)]
    numbered: dict[str, dict[int, str]] = {name: {} for name in names}
    for array in arrays:
        if (found := realization_of(array)) and found[0] in numbered:
            numbered[found[0]][found[1]] = array
    simulated = any(numbered.values())
    if absent := [name for name in names if not (numbered[name] if simulated else name in arrays)]:
        raise InputError(
            f"The targets carry no {'realizations' if simulated else 'values'} of {', '.join(absent)}; simulate each "
            f"of the {len(names)} scores in turn on the output of the last, and keep the realizations."
        )
    if not simulated:
        return [np.asarray(numbers(arrays[name], name), np.float64)[:, None] for name in names], False
    first = sorted(numbered[names[0]])
    if any(sorted(each) != first for each in numbered.values()):
        raise InputError("The scores have different numbers of realizations; simulate the same number of each.")
    size = len(arrays[numbered[names[0]][first[0]]]) * len(first)
    require_memory(10.0 * size * (len(names) + 1), "The realizations", "use CompositionSimulate with a store")
    columns = [[numbers(arrays[each[number]], each[number]) for number in first] for each in numbered.values()]
    return [np.stack(each, axis=1, dtype=np.float32) for each in columns], True


def _require_independence(scores: list[np.ndarray], wanted: np.ndarray) -> None:
    """Scores that were drawn with the same random numbers give compositions that look sound but are not."""
    rows = np.flatnonzero(wanted.all(axis=1))
    rows = rows[:: max(len(rows) // 2000, 1)]
    if len(scores) < 2 or scores[0].shape[1] < 2 or len(rows) * (scores[0].shape[1] - 1) < 500:
        return
    # Differences between targets remove most of what a field shares by chance with another.
    noise = [np.diff(each[rows] - each[rows].mean(axis=1, keepdims=True), axis=0).ravel() for each in scores]
    if all(each.size and each.any() for each in noise) and np.triu(np.corrcoef(noise), 1).max() > 0.6:
        raise InputError("Some scores were drawn with the same random numbers; simulate each with a seed of its own.")
