"""The Calculate tool."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Section
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.expressions.tree import Formula, columns_in
from orecast.expressions.values import Values
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.sections.formulas import formula_section
from orecast.settings.formulas import FormulaSettings
from orecast.steps.formulas import (
    AXES,
    column_values,
    is_coordinate,
    kept_rows,
    read_calculation,
    require_values,
    work_out,
)
from orecast.steps.passing_on import pass_on


@dataclass(frozen=True, kw_only=True)
class Calculate(FormulaSettings, Tool):
    """Add calculated columns to the samples, group rock codes, and keep only the samples that meet a condition.

    A formula has + - * / ^, comparisons, and, or, not, in (...), and the functions if, min, max, round, floor, abs,
    sqrt, ln, log10, exp and isblank. X, Y and Z are the coordinates. A blank gives a blank. For a kriged or simulated
    model, use CalculateModel.

    Returns
    -------
    Result
        The kept samples as `targets`, with their holes, all their columns and the new ones.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> samples = Samples([[0, 0], [9, 0], [0, 9]], {"CU": [0.5, 0.1, 1.0], "NI": [0.25, 0.0, None]})
    >>> tools.Calculate(formulas="CuEq = CU + 2 * NI", keep="CU > 0.2").run(samples).targets["CuEq"].tolist()
    [1.0, nan]
    """

    label = "Calculate on samples"
    gives = ("arrays",)
    passes_samples_on = True

    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Numbers that are blanks in a formula: a list, none, or auto, which takes -9, -99, -999 and the like "
        "where they stand apart from the other values.",
    )

    def compute(self, result: Result, job: Job) -> None:
        samples, every = result.samples, np.ones(len(result.samples), bool)
        calculation = read_calculation(self, samples.arrays, samples.dims, job)
        columns = {name: self._column(samples, name, job) for name in calculation.inputs}
        added: dict[str, np.ndarray] = {}
        for formula in calculation.formulas:
            found = columns[formula.name] = work_out(formula, columns, every, "sample", job)
            require_values(formula, not np.isnan(found.data).all())
            added[formula.name] = found.texts() if found.kind == "text" else found.data
            if found.kind == "number":
                added = added | _own_lengths(formula, samples.arrays | added)
        kept = kept_rows(calculation.keep, columns, every, "sample", job)
        pass_on(result, added, kept)
        made = {
            each.name: replace(columns[each.name], data=columns[each.name].data[kept]) for each in calculation.formulas
        }
        result.describe = partial(_sections, calculation.formulas, made)

    def _column(self, samples: Samples, name: str, job: Job) -> Values:
        if name not in samples:
            return Values(np.where(samples.located, samples.coords[:, AXES.index(name)], np.nan))
        # A coordinate of -99 is a real place.
        return column_values(
            samples[name],
            name,
            "none" if is_coordinate(samples[name], samples) else self.missing,
            job,
            samples.lineage.units,
            samples.holes,
        )


def _own_lengths(formula: Formula, columns: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A composite's grade counts by its assayed length, so a calculated one counts by the shortest of its parts'."""
    name, own = f"{formula.name}_length", (columns.get(f"{each}_length") for each in columns_in(formula.expression))
    lengths = [np.where(each > 0, each, np.nan) for each in own if each is not None and each.dtype != object]
    if not lengths or name in columns:
        return {}
    shortest, whole = np.fmin.reduce(lengths), columns.get("length")
    # The formula may give a grade to core that was not assayed.
    return {name: shortest if whole is None or whole.dtype == object else np.where(shortest > 0, shortest, whole)}


def _sections(formulas: list[Formula], made: dict[str, Values], result: Result) -> list[Section]:
    kept = f"Kept {result.choices['Kept']}. " if "Kept" in result.choices else ""
    text = f"{kept}Here every sample counts the same; Statistics gives figures by length and declustered."
    return [formula_section(formulas, made, "Samples", text)]
