"""The GradeTonnage tool."""

import math
from dataclasses import dataclass, replace

import numpy as np

from orecast.compute.job import Job
from orecast.data.figures import Chart, Section, Series, Table
from orecast.data.grid import BLOCK_VOLUME, Grid
from orecast.data.result import Result
from orecast.errors import InputError, counted, quoted
from orecast.framework.parameters import ArrayValue, PerTarget, parameter
from orecast.tools._conditions import conditions_parameter
from orecast.tools._realizations import (
    RealizationsTool,
    amounts,
    blocks_under,
    described,
    grades_of,
    has_volumes,
    note_support,
    zone_names,
    zones,
)

# The grade of pure metal in each unit.
_PURE = {"%": 100.0, "g/t": 1e6, "fraction": 1.0}
_ALL, _NO_ZONE = "(all)", "(none)"
_MOST_ZONES_DRAWN = 8


@dataclass(frozen=True, kw_only=True)
class GradeTonnage(RealizationsTool):
    """Tonnes, grade and metal above each cut-off, with their range over the realizations.

    Gives two tables: P10, P50, P90 and the mean at each cut-off, and the figures of every realization. P10 is the
    low case: a tenth of the realizations fall below it. Reblock first to the blocks that will be mined. With several
    parts, the cut-offs are on the variable, and the tables have the other parts' grades too.
    """

    label = "Grade and tonnage"
    gives = ("tables",)
    table_names = ("grade_tonnage", "by_realization")
    charted = ("cutoff", "tonnes_p10", "tonnes_p50", "tonnes_p90")

    cutoffs: tuple[float, ...] = parameter(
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
    density: PerTarget = parameter(
        None,
        kind="amount",
        label="Density",
        group="Blocks",
        minimum=1e-9,
        help="Tonnes per cubic unit of the coordinates: a number, or an array of the input. Leave empty for volumes.",
    )
    thickness: PerTarget = parameter(
        None,
        kind="amount",
        label="Thickness",
        group="Blocks",
        unit="length",
        minimum=1e-9,
        help="Of the blocks of a 2D model: a number, or an array of the input. Leave empty for figures per unit of it.",
    )
    volume: PerTarget = parameter(
        None,
        kind="amount",
        label="Volume",
        group="Blocks",
        minimum=1e-9,
        advanced=True,
        help="What each point stands for, if the realizations are at points: a number, or an array of the input. "
        "Leave empty for the volumes of a block model's rows.",
    )
    zone: PerTarget = parameter(
        "",
        kind="array",
        label="Zone",
        group="Blocks",
        help="An array of the input with codes or names, for figures by zone as well as for all.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.validation.conditions import parse_conditions
        from orecast.validation.tonnage import above_cutoffs, round_cutoffs, spread

        source = result._source
        assert source is not None  # nosec: for the type checker
        conditions = parse_conditions(self.conditions, source.realizations)
        named = [replace(self, variable=each.variable)._variable(source) for each in conditions]
        variable = named[0] if named and not self.variable else self._variable(source)
        deciding = list(dict.fromkeys([variable, *named]))
        realizations = _parts(source, deciding, job)
        shares = self._shares(source, deciding, job.stage(0.0, 0.3, "Reading the realizations"))
        used = shares > 0
        weights = shares * self._tonnes(source, used, job)
        # Some thousands of the first realization's grades show their range.
        grades = realizations[variable][:1, np.flatnonzero(used)[:: np.count_nonzero(used) // 5000 + 1]][0]
        cutoffs = np.unique(self.cutoffs) if self.cutoffs else np.array([-np.inf])
        if conditions:
            job.choices["Conditions"] = ", ".join(map(str, conditions))
            if not self.variable:
                job.note(f"No variable is given, so grade, metal and any cut-offs are those of {variable}.")
        elif not self.cutoffs:
            cutoffs = round_cutoffs(grades)
            job.note(f"Chose cut-offs from {cutoffs[0]:g} to {cutoffs[-1]:g}, as none were given.")
        names, codes = [], np.zeros(len(used), np.int64)
        if isinstance(self.zone, str | ArrayValue) and self.zone:
            (found, codes), known = zones(source, self.zone, used), zone_names(source, self.zone)
            names = [_ALL, *(known.get(each) or _zone_name(each) for each in found.tolist())]
        pure = self._pure_grade(variable, grades, job)
        sums = above_cutoffs(realizations, conditions, weights, codes, cutoffs, job.stage(0.3, 1.0, "Adding up"))
        if names:
            sums = np.concatenate([sums.sum(axis=1, keepdims=True), sums], axis=1)
        tonnes, means = sums[0], sums[1:] / np.where(sums[0] > 0, sums[0], np.nan)
        measures = {"tonnes": tonnes, "grade": means[0], "metal": sums[1] / pure}
        for name, content, mean in list(zip(realizations, sums[1:], means, strict=True))[1:]:
            # The mean of only some of the realizations would pass for that of all.
            measures[f"{name}_grade"] = np.where(np.isfinite(content).all(axis=-1, keepdims=True), mean, np.nan)
            if not np.isfinite(content).all():
                job.note(
                    f"{name} is blank in some blocks that count, so its grade is blank in the rows that hold them."
                )
        summaries = {f"{name}_{level}": each for name in measures for level, each in spread(measures[name]).items()}
        cutoffs, numbers = np.where(np.isinf(cutoffs), np.nan, cutoffs), np.arange(tonnes.shape[-1]) + 1
        axes = {"zone": np.array(names, object), "cutoff": cutoffs, "realization": numbers}
        result.tables = {"grade_tonnage": _table(axes, summaries), "by_realization": _table(axes, measures)}
        result._workings = list(realizations)
        _note_doubts(source, tonnes[0], cutoffs, job)

    def _tonnes(self, source: Result, used: np.ndarray, job: Job) -> np.ndarray:
        """Per whole block."""
        grid = source.targets if isinstance(source.targets, Grid) else None
        volume = BLOCK_VOLUME if self.volume is None and has_volumes(source) else self.volume
        if volume is None and (found := blocks_under(source, job)):
            grid = found.grid
        if grid is None and volume is None:
            raise InputError(
                "The realizations are at points or in irregular cells, so their tonnes are unknown; give the volume "
                "that each stands for, or use a regular block model."
            )
        factors = {"density": self.density}
        if grid is None:
            factors["volume"] = volume
        elif grid.dims == 2:
            factors["thickness"] = self.thickness
        for name, given, where in (
            ("volume", self.volume, "points"),
            ("thickness", self.thickness, "a 2D block model"),
        ):
            if name not in factors and given is not None:
                job.note(f"The parameter {name} is unused: it applies only to {where}.")
        tonnes = np.full(len(used), 1.0 if grid is None else math.prod(grid.cell))
        if grid is not None:
            job.choices["Blocks"] = " by ".join(f"{size:g}" for size in grid.cell)
        for name, given in factors.items():
            job.choices[name.title()] = "not given, so 1" if given is None else described(given)
            if given is None:
                job.note(f"No {name} is given, so tonnes and metal are for a {name} of 1; give it for real tonnes.")
            else:
                tonnes *= amounts(source, name, given, used)
        return tonnes

    def _pure_grade(self, variable: str, grades: np.ndarray, job: Job) -> float:
        if self.grade_unit not in _PURE:
            job.choices["Metal"] = "tonnes times grade"
            job.note("No grade_unit is given, so metal is just tonnes times grade; give it for metal in tonnes.")
            return 1.0
        job.choices["Metal"] = f"in tonnes, from grades in {self.grade_unit}"
        if grades.max() > _PURE[self.grade_unit]:
            job.note(
                f"{variable} reaches {grades.max():.4g}, more than pure metal if its unit is {self.grade_unit}; "
                "check grade_unit."
            )
        return _PURE[self.grade_unit]

    def sections(self, result: Result) -> list[Section]:
        table, (variable, *others) = result.tables["grade_tonnage"], result._workings
        unit = f" ({self.grade_unit})" if self.grade_unit in _PURE else ""
        unknown = [name.lower() for name, text in result.choices.items() if text.startswith("not given")]
        tonnes = f"Tonnes at a {' and '.join(unknown)} of 1" if unknown else "Tonnes"
        labels = {
            "tonnes": tonnes,
            "grade": f"Mean {variable}{unit}",
            "metal": f"{tonnes} of {variable}" if unit and not unknown else "Metal" if unit else "Tonnes times grade",
        }
        text = (
            "Each realization has its own curves. The band runs from their P10 to their P90, so eight in ten lie "
            "inside it at any cut-off. Tonnes, grade and metal are ranked apart, so the P10 of metal is not the "
            "product of the other two. The range takes the samples, their histogram and the variogram as exact."
        )
        curves = not np.isnan(table["cutoff"][0])
        if not curves:
            text = f"Eight realizations in ten lie between P10 and P90. {text.partition('cut-off. ')[2]}"
        if "Conditions" in result.choices:
            text = f"Only blocks with {result.choices['Conditions']} count. {text}"
        names = table.get("zone", np.full(len(table["cutoff"]), _ALL))
        sections: list[Section] = []
        for zone in list(dict.fromkeys(names))[: _MOST_ZONES_DRAWN + 1]:
            rows = {name: values[names == zone] for name, values in table.items()}
            charts, columns = [], {"Cut-off": rows["cutoff"]} if curves else {}
            for measure, label in labels.items():
                scale, words = (1.0, "") if measure == "grade" else _scale(rows[f"{measure}_p90"])
                levels = {level: rows[f"{measure}_{level.lower()}"] / scale for level in ("P10", "P50", "P90")}
                series = _curves(rows["cutoff"], *levels.values())
                title = f"{measure.title()} above the cut-off"
                charts.append(Chart(title, f"Cut-off{unit}", label + words, series, from_zero=measure != "grade"))
                columns |= {f"{measure.title()} {level}{words}": values for level, values in levels.items()}
            title = f"Grade and tonnage of {variable}" if not sections else f"Zone {zone}"
            items = [*charts[: 3 * curves], Table("", columns), *_other_parts(rows, others, f"Cut-off{unit}")]
            sections.append(Section(title, "" if sections else text, items))
        if (more := len(set(names)) - len(sections)) > 0:
            sections.append(Section("Other zones", f"Only in the saved tables: {counted(more, 'more zone')}.", []))
        return sections


def _parts(source: Result, deciding: list[str], job: Job) -> dict[str, np.ndarray]:
    """The realizations of the variables that decide whether a block counts, and of the grades that go with them."""
    count, every = len(source.realizations[deciding[0]]), dict.fromkeys([*deciding, *grades_of(source)])
    for name in (name for name in every if len(source.realizations[name]) != count):
        cause = f"{quoted(name)} and {quoted(deciding[0])} differ in their number of realizations"
        if name in deciding:
            raise InputError(f"The variables {cause}; simulate them together, with CompositionSimulate.")
        job.note(f"The variables {cause}, so the first is left out.")
    parts = {name: source.realizations[name] for name in every if len(source.realizations[name]) == count}
    singly = source.tool.takes_targets and any(each.name == "variable" for each in source.tool.parameters())
    if len(parts) > 1 and singly:
        job.note(
            f"{', '.join(parts)} were not all simulated together, so figures that combine them lack their real "
            "relations; use CompositionSimulate."
        )
    return parts


def _other_parts(rows: dict[str, np.ndarray], names: list[str], label: str) -> list[Chart | Table]:
    cutoffs, levels = rows["cutoff"], ("P10", "P50", "P90")
    grades = {name: [rows[f"{name}_grade_{level.lower()}"] for level in levels] for name in names}
    if not names:
        return []
    if np.isnan(cutoffs[0]):
        columns = {f"Grade {level}": [grades[name][at][0] for name in names] for at, level in enumerate(levels)}
        return [Table("The other parts", {"Part": names, **columns})]
    charts = [
        Chart(f"{name} above the cut-off", label, f"Mean {name}", _curves(cutoffs, *grades[name])) for name in names
    ]
    return [
        *charts,
        Table("The other parts", {"Cut-off": cutoffs, **{f"{name} P50": grades[name][1] for name in names}}),
    ]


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
    if tonnes.shape[1] < 20:
        job.note(f"P10 and P90 are rough with only {counted(tonnes.shape[1], 'realization')}; simulate 100 or more.")
    if (empty := (tonnes == 0).any(axis=1)).any():
        where = "Under these conditions" if np.isnan(cutoffs[0]) else f"From the cut-off {cutoffs[empty][0]:g} up"
        job.note(f"{where}, some or all realizations have no tonnes; the grade there is that of the others, or blank.")


def _scale(values: np.ndarray) -> tuple[float, str]:
    """A divisor that keeps the figures short, and its words."""
    largest = np.abs(values).max()
    return (1e6, ", millions") if largest >= 1e7 else (1e3, ", thousands") if largest >= 1e4 else (1.0, "")


def _curves(cutoffs: np.ndarray, low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> list[Series]:
    return [
        Series("P10 to P90", "band", cutoffs, np.array([low, high])),
        Series("P50", "line" if len(cutoffs) > 1 else "points", cutoffs, middle),
    ]
