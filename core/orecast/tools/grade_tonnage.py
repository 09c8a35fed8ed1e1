"""The GradeTonnage tool."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.realizations import Realizations
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import ArrayValue, PerTarget, parameter
from orecast.framework.tool import Tool
from orecast.settings.realizations import RealizationSettings
from orecast.settings.simulation import conditions_parameter
from orecast.settings.tonnes import density_parameter, thickness_parameter, volume_parameter
from orecast.steps.model_arrays import first_parameters
from orecast.steps.realizations import (
    grade_named,
    grades_of,
    kept_shares,
    note_support,
    source_of,
    zone_names,
    zones,
)
from orecast.steps.tonnes import block_tonnes, check_grade_unit

# The grade of pure metal in each unit.
_PURE = {"%": 100.0, "g/t": 1e6, "fraction": 1.0}
_ALL, _NO_ZONE = "(all)", "(none)"


@dataclass(frozen=True, kw_only=True)
class GradeTonnage(RealizationSettings, Tool):
    """Tonnes, grade and metal above each cut-off, with their range over the realizations.

    Gives two tables: P10, P50, P90 and the mean at each cut-off, and the figures of every realization. P10 is the
    low case: a tenth of the realizations fall below it. Simulate with block_grades, or Reblock, first. With several
    parts, the cut-offs are on the variable, and the tables have the other parts' grades too.

    Returns
    -------
    Result
        The table `grade_tonnage`, with tonnes, grade and metal as P10, P50, P90 and mean at each cut-off, and the table
        `by_realization`.

    Examples
    --------
    >>> from orecast import Grid, datasets, tools
    >>> simulated = tools.SGSSimulate(variable="V").run(datasets.walker_lake(), Grid((0, 0), 5, (52, 60)))
    >>> blocks = tools.Reblock(cell=(20, 20)).run(simulated)
    >>> result = tools.GradeTonnage(cutoffs=[-1, 300], density=2.5, thickness=1, grade_unit="g/t").run(blocks)
    >>> round(result.tables["grade_tonnage"]["tonnes_p50"][0].item())  # 260 m by 300 m by 1 m, at 2.5
    195000
    """

    label = "Grade and tonnage"
    takes_realizations = True
    gives = ("tables",)
    table_names = ("grade_tonnage", "by_realization")
    charted = ("cutoff", "tonnes_p10", "tonnes_p50", "tonnes_p90")

    cutoffs: Sequence[float] = parameter(
        (),
        label="Cut-offs",
        group="Data",
        help="Blocks strictly above a cut-off count. Leave empty for round ones that span the grades.",
    )
    conditions: str = conditions_parameter(
        "Data", "Only blocks that meet them all count. With no cut-offs, the tables have one row for them."
    )
    grade_unit: str = parameter(
        "unstated",
        label="Grade unit",
        group="Data",
        choices=("unstated", *_PURE),
        help="With a unit, metal is in tonnes; g/t is also ppm. Unstated, metal is just tonnes times grade.",
    )
    density: PerTarget = density_parameter()
    thickness: PerTarget = thickness_parameter()
    volume: PerTarget = volume_parameter()
    zone: PerTarget = parameter(
        "",
        kind="array",
        label="Zone",
        group="Blocks",
        help="An array of the input with codes or names, for figures by zone as well as for all.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.tonnage import tonnage_sections
        from orecast.validation.conditions import parse_conditions
        from orecast.validation.tonnage import above_cutoffs, round_cutoffs, spread

        source = source_of(result)
        conditions = parse_conditions(self.conditions, source.realizations)
        named = [grade_named(source, each.variable) for each in conditions]
        variable = named[0] if named and not self.variable else grade_named(source, self.variable)
        deciding = list(dict.fromkeys([variable, *named]))
        realizations = _parts(source, deciding, job)
        shares = kept_shares(source, deciding, job.stage(0.0, 0.3, "Reading the realizations"))
        used = shares > 0
        whole, unknown = block_tonnes(self, source, used, job)
        weights = shares * whole
        # Some thousands of the first realization's grades show their range.
        grades = realizations[variable][:1, np.flatnonzero(used)[:: np.count_nonzero(used) // 5000 + 1]][0]
        cutoffs = np.unique(self.cutoffs) if self.cutoffs else np.array([-np.inf])
        if conditions:
            job.choices["Conditions"] = ", ".join(map(str, conditions))
            if not self.variable:
                job.note(
                    f"No variable is given, so grade, metal and any cut-offs are those of {variable}.",
                    "default-variable",
                )
        elif not self.cutoffs:
            cutoffs = round_cutoffs(grades)
            job.note(f"Chose cut-offs from {cutoffs[0]:g} to {cutoffs[-1]:g}, as none were given.", "default-cutoffs")
        names, codes = [], np.zeros(len(used), np.int64)
        if isinstance(self.zone, str | ArrayValue) and self.zone:
            (found, codes), known = zones(source, self.zone, used), zone_names(source, self.zone)
            names = [_ALL, *(known.get(each) or _zone_name(each) for each in found.tolist())]
        pure = self._pure_grade(variable, grades, job)
        check_grade_unit(self.grade_unit, variable, grades, source, job)
        sums = above_cutoffs(realizations, conditions, weights, codes, cutoffs, job.stage(0.3, 1.0, "Adding up"))
        if names:
            sums = np.concatenate([sums.sum(axis=1, keepdims=True), sums], axis=1)
        tonnes, means = sums[0], sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        measures = {"tonnes": tonnes, "grade": means[0], "metal": sums[1] / pure}
        for name, content, mean in list(zip(realizations, sums[1:], means, strict=True))[1:]:
            # The mean of only some of the realizations would pass for that of all.
            measures[f"{name}_grade"] = np.where(np.isfinite(content).all(axis=-1, keepdims=True), mean, np.nan)
            if not np.isfinite(content).all():
                job.caution(
                    f"{name} is blank in some blocks that count, so its grade is blank in the rows that hold them.",
                    "part-blank",
                    name,
                )
        summaries = {f"{name}_{level}": each for name in measures for level, each in spread(measures[name]).items()}
        cutoffs, numbers = np.where(np.isinf(cutoffs), np.nan, cutoffs), np.arange(tonnes.shape[-1]) + 1
        axes = {"zone": np.array(names, object), "cutoff": cutoffs, "realization": numbers}
        result.tables = {"grade_tonnage": _table(axes, summaries), "by_realization": _table(axes, measures)}
        unit = self.grade_unit if self.grade_unit in _PURE else ""
        result.describe = partial(tonnage_sections, list(realizations), unit, unknown)
        _note_doubts(source, tonnes[0], cutoffs, job)

    def _pure_grade(self, variable: str, grades: np.ndarray, job: Job) -> float:
        if self.grade_unit not in _PURE:
            job.choices["Metal"] = "tonnes times grade"
            text = "No grade_unit is given, so metal is just tonnes times grade; give it for metal in tonnes."
            job.caution(text, "no-grade-unit")
            return 1.0
        job.choices["Metal"] = f"in tonnes, from grades in {self.grade_unit}"
        if grades.max() > _PURE[self.grade_unit]:
            job.warn(
                f"{variable} reaches {grades.max():.4g}, more than pure metal if its unit is {self.grade_unit}; "
                "check grade_unit.",
                "above-pure-metal",
            )
        return _PURE[self.grade_unit]


def _parts(source: Result, deciding: list[str], job: Job) -> dict[str, Realizations]:
    """The realizations of the variables that decide whether a block counts, and of the grades that go with them."""
    count, every = len(source.realizations[deciding[0]]), dict.fromkeys([*deciding, *grades_of(source)])
    for name in (name for name in every if len(source.realizations[name]) != count):
        cause = f"{quoted(name)} and {quoted(deciding[0])} differ in their number of realizations"
        if name in deciding:
            raise InputError(f"The variables {cause}; simulate them together, with CompositionSimulate.")
        job.caution(f"The variables {cause}, so the first is left out.", "part-left-out", name)
    parts = {name: source.realizations[name] for name in every if len(source.realizations[name]) == count}
    singly = source.tool.takes_targets and any(each.name == "variable" for each in source.tool.parameters())
    if len(parts) > 1 and singly:
        job.warn(
            f"{', '.join(parts)} were not all simulated together, so figures that combine them lack their real "
            "relations; use CompositionSimulate.",
            "parts-simulated-apart",
        )
    return parts


def _zone_name(zone: str | float) -> str:
    if isinstance(zone, str):
        return zone or _NO_ZONE
    return _NO_ZONE if math.isnan(zone) else repr(zone).removesuffix(".0")


def _table(axes: dict[str, np.ndarray], measures: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """A row for each element of the measures, after its place along each of their axes that has names."""
    places = np.indices(next(iter(measures.values())).shape)
    keys = {name: axes[name][place.ravel()] for name, place in zip(axes, places, strict=False) if len(axes[name])}
    return keys | {name: values.ravel() for name, values in measures.items()}


def _note_doubts(source: Result, tonnes: np.ndarray, cutoffs: np.ndarray, job: Job) -> None:
    effect = "overstates how well mining can part ore from waste"
    note_support(source, f"each block has the grade of a sample-sized volume, which {effect}", job)
    made = first_parameters(source)
    if str(made.get("model", "")).strip() and made.get("uncertainty") == "auto":
        job.caution(
            "The simulation took its given model and the histogram as exact, so P10 to P90 is too narrow; simulate "
            "with uncertainty set to all.",
            "model-taken-as-exact",
        )
    if tonnes.shape[1] < 20:
        text = f"P10 and P90 are rough with only {counted(tonnes.shape[1], 'realization')}; simulate 100 or more."
        job.caution(text, "few-realizations")
    if (empty := (tonnes == 0).any(axis=1)).any():
        where = "Under these conditions" if np.isnan(cutoffs[0]) else f"From the cut-off {cutoffs[empty][0]:g} up"
        text = f"{where}, some or all realizations have no tonnes; the grade there is that of the others, or blank."
        job.note(text, "no-tonnes")
