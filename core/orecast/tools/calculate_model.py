"""The CalculateModel tool."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Layer, Maps, Section
from orecast.data.grid import active_targets
from orecast.data.realizations import ESTIMATE, Realizations
from orecast.data.result import Result, targets_of
from orecast.errors import InputError, counted, quoted
from orecast.expressions.tree import Formula, columns_in, is_linear
from orecast.expressions.values import Values
from orecast.framework.parameters import parameter, threads_parameter
from orecast.framework.tool import Tool
from orecast.sections.formulas import formula_section
from orecast.sections.maps import grade_layers
from orecast.settings.formulas import FormulaSettings
from orecast.steps.formulas import (
    Calculation,
    kept_rows,
    note_absent_labels,
    read_calculation,
    require_values,
    work_out,
)
from orecast.steps.realizations import record_uncertainty, sample_places, source_of

_MOST_DRAWN = 3


@dataclass(frozen=True, kw_only=True)
class CalculateModel(FormulaSettings, Tool):
    """Add calculated variables to a kriged or simulated model, and keep only the blocks that meet a condition.

    The formulas are those of Calculate. In a simulated model, CU stands for each realization in turn, and the result
    has realizations and their summaries too. In a kriged model, CU stands for CU_estimate, and so does the result.
    The output has all that the input had, and goes on to the same tools.

    Returns
    -------
    Result
        The input's targets, arrays and realizations, with the calculated ones. Blocks that are not kept are masked.

    Examples
    --------
    >>> from orecast import Grid, datasets, tools
    >>> simulated = tools.SGSSimulate(variable="V").run(datasets.walker_lake(), Grid((0, 0), 20, (13, 15)))
    >>> result = tools.CalculateModel(formulas="Paid = max(V - 100, 0)", keep="Y > 100").run(simulated)
    >>> list(result.realizations), "Paid_p90" in result.arrays, int(result.targets.mask.sum())
    (['V', 'Paid'], True, 130)
    """

    label = "Calculate on a model"
    takes_realizations = takes_estimates = True
    gives = ("arrays", "realizations")

    store: str = parameter(
        "",
        kind="folder",
        label="Run store",
        group="Run",
        help="A new folder, such as cueq.zarr, that takes all the output's realizations, so that they need not fit in "
        "memory. Leave empty to keep them in memory.",
    )
    threads: int = threads_parameter()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.steps import model_formulas as model
        from orecast.steps.calculated_runs import with_summaries

        source = with_summaries(model.with_every_simulation(source_of(result), job), job.quiet())
        targets, arrays = targets_of(source), model.formula_arrays(source)
        calculation = read_calculation(self, [*source.realizations, *arrays], targets.dims, job)
        simulated, estimated = map(calculation.depending_on, (source.realizations, model.estimated_names(arrays)))
        _check_filter(calculation.keep, simulated)
        record_uncertainty(source, job)

        active, fixed = active_targets(targets), [each for each in calculation.formulas if each.name not in simulated]
        columns = {
            name: model.model_column(source, arrays, name, job) for name in calculation.inputs if name not in simulated
        }
        for formula in fixed:
            columns[formula.name] = work_out(formula, columns, active, "block", job)
            require_values(formula, not np.isnan(columns[formula.name].data).all())
        kept = kept_rows(calculation.keep, columns, active, "block", job)
        filtered = bool((kept != active).any())
        result.targets, result.arrays = model.only_kept(source, kept) if filtered else (targets, dict(source.arrays))
        result.categories = dict(source.categories)
        shown: dict[str, tuple[Formula, Values]] = {}
        for formula in fixed:
            name, values = formula.name, columns[formula.name]
            if name in estimated and values.kind == "number":
                name = name.removesuffix(ESTIMATE) + ESTIMATE
                _note_smoothing(formula, estimated, job)
            data, names = model.as_stored(values)
            _add(result, {name: model.blanked(data, kept)})
            result.categories |= {name: names} if names else {}
            shown[name] = formula, replace(values, data=values.data[kept])

        if not result.arrays and not calculation.formulas:
            # An output needs an array of its own to be drawn and saved.
            result.arrays["kept"] = np.where(kept, 1.0, np.nan)
        if source.realizations:
            shown |= self._realize(result, source, calculation, columns, kept, job)
        elif self.store:
            job.unused("store", "the input has no realizations")
        result.describe = partial(_sections, shown)

    def _realize(
        self,
        result: Result,
        source: Result,
        calculation: Calculation,
        columns: dict[str, Values],
        kept: np.ndarray,
        job: Job,
    ) -> dict[str, tuple[Formula, Values]]:
        """Add the realizations and their summaries. Gives each new variable's first one, for the report."""
        from orecast.runs.realizations import store_of
        from orecast.steps import storing
        from orecast.steps.calculated_runs import in_memory, in_store, stored_run, summaries_of
        from orecast.steps.model_formulas import CalculatedRealizations, as_stored

        formulas = [each for each in calculation.formulas if each.name not in columns]
        given, count = _equally_many(source, calculation.inputs, job)
        # Realizations in memory are shared with the input, unless they change.
        copied = given if self.store or calculation.keep or store_of(given) else {}
        names = (*copied, *(each.name for each in formulas))
        plan = CalculatedRealizations(names, len(kept), formulas, given, source.categories, columns, kept)
        first = plan.evaluated({name: given[name][:1] for name in plan.used}, slice(None))
        for each in formulas:
            note_absent_labels(each, first, job)
            if labels := as_stored(first[each.name])[1]:
                result.categories |= {each.name: labels, f"{each.name}_most_probable": labels}
        run, stage = stored_run(self.store, plan, result) if self.store else None, job.stage(0.0, 0.8, "Calculating")
        made = in_store(run, plan, count, result, stage) if run else in_memory(plan, count, stage) if names else {}
        result.realizations = given | made
        for each, stage in job.stage(0.8, 1.0, "Summarising").over(formulas):
            summaries, blank = summaries_of(each.name, made[each.name], result.categories.get(each.name, {}), stage)
            require_values(each, bool((blank < count).any()))
            _add(result, summaries)
            if partly := np.count_nonzero((blank > 0) & (blank < count)):
                job.warn(
                    f"{each.name} is blank in only some realizations of {counted(partly, 'block')}, which then have "
                    "no summaries and count in no tonnes of it; make the formula give 0 there, with if(...).",
                    "blank-in-some-realizations",
                    each.name,
                )
        job.choices["Realizations"] = f"{count:,} of {', '.join(result.realizations)}"
        if run:
            storing.publish(run, count, result, job)
        return {
            f"{each.name}, realization 1": (each, replace(first[each.name], data=first[each.name].data[0][kept]))
            for each in formulas
        }


def _check_filter(keep: Formula | None, simulated: set[str]) -> None:
    if keep and (varying := [name for name in columns_in(keep.expression) if name in simulated]):
        raise InputError(
            f"The condition in keep uses {quoted(varying[0])}, which differs between realizations; use a summary of "
            "the input such as its mean, or for each realization a formula such as Ore = if(CU > 0.3, CU, 0)."
        )


def _equally_many(source: Result, used: list[str], job: Job) -> tuple[dict[str, Realizations], int]:
    """The variables that have as many realizations as those that are used, and that number."""
    counts = {name: len(rows) for name, rows in source.realizations.items()}
    count = next((counts[name] for name in used if name in counts), max(counts.values()))
    for name in (name for name in counts if counts[name] != count):
        cause = f"{quoted(name)} has {counted(counts[name], 'realization')} and another variable {count:,}"
        if name in used:
            raise InputError(f"The variable {cause}; simulate as many of each, with CompositionSimulate.")
        job.caution(f"The variable {cause}, so it is left out.", "part-left-out", name)
    return {name: rows for name, rows in source.realizations.items() if counts[name] == count}, count


def _add(result: Result, arrays: dict[str, np.ndarray]) -> None:
    if taken := [name for name in arrays if name in result.arrays or name in result.target_arrays]:
        raise InputError(f"The model has an array {quoted(taken[0])} already; give the formula's result another name.")
    result.arrays |= arrays


def _note_smoothing(formula: Formula, estimated: set[str], job: Job) -> None:
    if not is_linear(formula.expression, estimated):
        job.caution(
            f"{formula.name} is not a weighted sum of the estimates, which are smoothed, so it may be biased; "
            "calculate it on the samples and krige that, or calculate it on realizations.",
            "formula-on-estimates",
            formula.name,
        )


def _sections(shown: dict[str, tuple[Formula, Values]], result: Result) -> list[Section]:
    kept = f"Kept {result.choices['Kept']}. " if "Kept" in result.choices else ""
    text = f"{kept}Here every block counts the same; GradeTonnage weighs them by their tonnes."
    made = {name: values for name, (_, values) in shown.items()}
    sections = [formula_section([formula for formula, _ in shown.values()], made, "Blocks", text)]
    for name, (formula, values) in list(shown.items())[:_MOST_DRAWN]:
        if values.kind == "text":
            name = name if name in result.arrays else f"{formula.name}_most_probable"
            layers = [Layer(name, formula.name, result.arrays[name], "class", result.categories[name])]
        elif formula.name in result.realizations:
            layers = grade_layers(result, formula.name, ())
        else:
            layers = [Layer(name, formula.name, result.arrays[name])]
        sections.append(Section(f"Maps of {formula.name}", "", [Maps(layers, sample_places(result))]))
    return sections
