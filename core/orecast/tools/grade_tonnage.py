"""The GradeTonnage tool."""



import math
from dataclasses import dataclass

import numpy as np

from orecast.compute.job import Job
from orecast.errors import InputError, counted
from orecast.spatial.grid import Grid
from orecast.tools._parameters import PerTarget, Values, parameter
from orecast.tools._realizations import RealizationsTool, amounts, described, is_reblocked, zones
from orecast.tools._result import Result
from orecast.tools._sections import Chart, Section, Series, Table

# The grade of pure metal in each unit.
_PURE = {"%": 100.0, "g/t": 1e6, "fraction": 1.0}
_ALL, _NO_ZONE = "(all)", "(none)"
_MOST_ZONES_DRAWN = 8


@dataclass(frozen=True, kw_only=True)
class GradeTonnage(RealizationsTool):
    """Tonnes, grade and metal above each cut-off, with their range over the realizations.

    Gives two tables: P10, P50, P90 and the mean at each cut-off, and the figures of every realization. P10 is the
    low case: a tenth of the realizations fall below it. Reblock first to the blocks that will be mined.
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
        help="What each point stands for, if the realizations are at points: a number, or an array of the input.",
    )
    zone: PerTarget = parameter(
        "",
        kind="array",
        label="Zone",
        group="Blocks",
        help="An array of the input with codes or names, for figures by zone as well as for all.",
    )

    def compute(self, result: Result, job: Job) -> None:
        from orecast.validation.tonnage import above_cutoffs, round_cutoffs, spread

        source = result._source
        assert source is not None  # nosec: for the type checker
        variable, realizations, shares = self._realizations(source, job.stage(0.0, 0.3, "Reading the realizations"))
        used = shares > 0
        weights = shares * self._tonnes(source, used, job)
        # Some thousands of the first realization's grades show their range.
        grades = realizations[:1, np.flatnonzero(used)[:: np.count_nonzero(used) // 5000 + 1]][0]
        cutoffs = np.unique(self.cutoffs) if self.cutoffs else round_cutoffs(grades)
        if not self.cutoffs:
            job.note(f"Chose cut-offs from {cutoffs[0]:g} to {cutoffs[-1]:g}, as none were given.")
        names, codes = [], np.zeros(len(used), np.int64)
        if isinstance(self.zone, str | Values) and self.zone:
            found, codes = zones(source, self.zone, used)
            names = [_ALL, *map(_zone_name, found.tolist())]
        pure = self._pure_grade(variable, grades, job)
        tonnes, content = above_cutoffs(realizations, weights, codes, cutoffs, job.stage(0.3, 1.0, "Adding up"))
        if names:
            tonnes, content = (np.concatenate([each.sum(axis=0, keepdims=True), each]) for each in (tonnes, content))
        measures = {"tonnes": tonnes, "grade": content / np.where(tonnes > 0, tonnes, np.nan), "metal": content / pure}
        summaries = {f"{name}_{level}": each for name in measures for level, each in spread(measures[name]).items()}
        axes = {"zone": np.array(names, object), "cutoff": cutoffs, "realization": np.arange(len(realizations)) + 1}
        result.tables = {"grade_tonnage": _table(axes, summaries), "by_realization": _table(axes, measures)}
        result._workings = variable
        _note_doubts(source, tonnes[0], cutoffs, job)

    def _tonnes(self, source: Result, used: np.ndarray, job: Job) -> np.ndarray:
        """Per whole block."""
        grid = source.targets if isinstance(source.targets, Grid) else None
        if grid is None and self.volume is None:
            raise InputError(
                "The realizations are at points or in irregular cells, so their tonnes are unknown; give the volume "
                "that each stands for, or use a regular block model."
            )
        factors = {"density": self.density}
        if grid is None:
            factors["volume"] = self.volume
        elif grid.dims == 2:
            factors["thickness"] = self.thickness
        for name, where in (("volume", "points"), ("thickness", "a 2D block model")):
            if name not in factors and getattr(self, name) is not None:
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
        table, variable = result.tables["grade_tonnage"], result._workings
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
        names = table.get("zone", np.full(len(table["cutoff"]), _ALL))
        sections: list[Section] = []
        for zone in list(dict.fromkeys(names))[: _MOST_ZONES_DRAWN + 1]:
            rows = {name: values[names == zone] for name, values in table.items()}
            charts, columns = [], {"Cut-off": rows["cutoff"]}
            for measure, label in labels.items():
                scale, words = (1.0, "") if measure == "grade" else _scale(rows[f"{measure}_p90"])
                levels = {level: rows[f"{measure}_{level.lower()}"] / scale for level in ("P10", "P50", "P90")}
                series = _curves(rows["cutoff"], *levels.values())
                title = f"{measure.title()} above the cut-off"
                charts.append(Chart(title, f"Cut-off{unit}", label + words, series, from_zero=measure != "grade"))
                columns |= {f"{measure.title()} {level}{words}": values for level, values in levels.items()}
            title = f"Grade and tonnage of {variable}" if not sections else f"Zone {zone}"
            sections.append(Section(title, "" if sections else text, [*charts, Table("", columns)]))
        if (more := len(set(names)) - len(sections)) > 0:
            sections.append(Section("Other zones", f"Only in the saved tables: {counted(more, 'more zone')}.", []))
        return sections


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
    if not is_reblocked(source):
        job.note(
            "The realizations were not reblocked, so each block has the grade of a sample-sized volume, which "
            "overstates how well mining can part ore from waste; run Reblock first."
        )
    if tonnes.shape[1] < 20:
        job.note(f"P10 and P90 are rough with only {counted(tonnes.shape[1], 'realization')}; simulate 100 or more.")
    if (empty := (tonnes == 0).any(axis=1)).any():
        job.note(
            f"From the cut-off {cutoffs[empty][0]:g} up, some or all realizations have no tonnes; the grade there is "
            "that of the others, or blank."
        )


def _scale(values: np.ndarray) -> tuple[float, str]:
    """A divisor that keeps the figures short, and its words."""
    largest = np.abs(values).max()
    return (1e6, ", millions") if largest >= 1e7 else (1e3, ", thousands") if largest >= 1e4 else (1.0, "")


def _curves(cutoffs: np.ndarray, low: np.ndarray, middle: np.ndarray, high: np.ndarray) -> list[Series]:
    return [
        Series("P10 to P90", "band", cutoffs, np.array([low, high])),
        Series("P50", "line" if len(cutoffs) > 1 else "points", cutoffs, middle),
    ]
