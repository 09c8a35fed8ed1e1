"""The DrillHoles tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool

if TYPE_CHECKING:
    from orecast.data.categories import Categories
    from orecast.drillholes.composites import Spans
    from orecast.drillholes.tables import HoleTable

_ROLES = ("hole", "from", "to", "depth", "azimuth", "dip", "rock")


def _column_name(label: str, holds: str) -> Any:
    help = f"The column of {holds}. Leave empty to find it under its usual names."
    return parameter("", label=label, group="Table columns", advanced=True, help=help)


@dataclass(frozen=True, kw_only=True)
class DrillHoles(Tool):
    """Turn collar, survey and assay tables into composites that the other tools take as samples.

    The input is the collars. Holes are desurveyed by minimum curvature, and assays are averaged by length without
    crossing a contact. Gaps, overlaps, repeated collars, orphan holes and bad surveys are listed by hole and row.

    Returns
    -------
    Result
        The composites as `targets`, which other tools take as samples, and the tables `metal` and `faults`.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> collars = Samples([[0, 0, 100]], holes=["A"])  # synthetic
    >>> assays = {"hole": ["A", "A"], "from": [0, 1], "to": [1, 4], "Cu": [4.0, 0.0]}
    >>> tools.DrillHoles(length=2).run(collars, intervals=assays).targets["Cu"].tolist()
    [2.0, 0.0]
    """

    label = "Drill holes"
    gives = ("arrays", "tables")
    table_names = ("metal", "faults")
    inputs = (
        Input("intervals", "table", "Intervals", "The assays: hole, from, to and the grades.", required=True),
        Input("surveys", "table", "Surveys", "Hole, depth, azimuth and dip. Without them, holes are straight."),
        Input("rock_types", "table", "Rock types", "A log with intervals of its own: hole, from, to and rock type."),
    )

    variables: str = parameter(
        "",
        list_separator=";",
        label="Variables",
        group="Data",
        help="The columns of the intervals to composite, with commas between them. Leave empty for all assays.",
    )
    dips: str = parameter(
        "auto",
        label="Dips",
        group="Data",
        choices=("auto", "negative-down", "positive-down", "from-vertical"),
        help="Which way the dips count. auto takes as downwards the sign that nine holes in ten start with.",
    )
    missing: str = parameter(
        "auto",
        list_separator=",",
        label="Missing-value codes",
        group="Data",
        advanced=True,
        help="Numbers that mean 'not assayed' in the intervals: a list, none, or auto for -9, -99, -999 and the like.",
    )
    length: float | None = parameter(
        None,
        label="Composite length",
        group="Compositing",
        unit="length",
        minimum=0,
        maximum=1e6,
        help="Leave empty for the usual length of the assays. 0 keeps the intervals as they are.",
    )
    caps: str = parameter(
        "",
        list_separator=";",
        label="Caps",
        group="Compositing",
        help="The highest assay to keep of each variable, as in CU=3, NI=0.5. Applied before compositing.",
    )
    unassayed: str = parameter(
        "blank",
        label="Unassayed lengths",
        group="Compositing",
        choices=("blank", "zero"),
        help="blank leaves them out of every average. Use zero if core was left unassayed because it was barren.",
    )
    minimum_share: float = parameter(
        0.5,
        label="Least assayed share",
        group="Compositing",
        minimum=0,
        maximum=1,
        advanced=True,
        needs=("unassayed", "blank"),
        help="A composite has a grade only if this share of its length was assayed for it.",
    )
    remnants: str = parameter(
        "merge",
        label="Remnants",
        group="Compositing",
        choices=("merge", "spread", "keep", "drop"),
        advanced=True,
        help="A last piece under half the length: merge it with the composite above, spread it over all the "
        "composites of its run, keep it, or drop it.",
    )
    hole_column: str = _column_name("Hole", "the holes' names")
    from_column: str = _column_name("From", "the intervals' upper depths")
    to_column: str = _column_name("To", "the intervals' lower depths")
    depth_column: str = _column_name("Survey depth", "the stations' depths down the hole")
    azimuth_column: str = _column_name("Azimuth", "azimuths, in degrees clockwise from north")
    dip_column: str = _column_name("Dip", "dips, in degrees")
    rock_column: str = _column_name("Rock type", "rock types, whose contacts no composite crosses, or none")

    def __post_init__(self) -> None:
        names: object = self.variables
        if isinstance(names, list | tuple):
            object.__setattr__(self, "variables", "".join(f"{name};" for name in names))
        super().__post_init__()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.drillholes import composites, metal
        from orecast.drillholes import grades as hole_grades
        from orecast.drillholes.desurvey import TICKS, hole_of
        from orecast.drillholes.faults import Faults
        from orecast.drillholes.surveys import hole_paths
        from orecast.drillholes.tables import Collars, HoleTable, sound_intervals
        from orecast.sections.drill_holes import hole_sections

        if self.length and self.length < 0.01:
            raise InputError(
                f"The length {self.length:g} is too short; give at least 0.01, or 0 to keep the intervals."
            )
        given, faults = {role: getattr(self, f"{role}_column") for role in _ROLES}, Faults(job)
        tables = {
            each.name: HoleTable(each.label, result.inputs[each.name], given)
            for each in self.inputs
            if each.name in result.inputs
        }
        job.stage(0.0, 0.3, "Checking the tables")
        collars, table = Collars(result.samples, given, faults), tables["intervals"]
        paths = hole_paths(collars, tables.get("surveys"), self.dips, faults)
        assays = sound_intervals(table, collars, faults)
        log = tables.get("rock_types", table)
        logs = assays if log is table else sound_intervals(log, collars, faults)
        rock = self._rock_types(log, table, job)
        self._record_columns([collars.table, *tables.values()], given, job)

        grades = hole_grades.read_grades(table, hole_grades.listed(self.variables), self.missing, job)
        grades = {name: values[assays.rows] for name, values in grades.items()}
        caps = hole_grades.read_caps(self.caps, list(grades))
        assayed = np.any([~np.isnan(values) for values in grades.values()] or [np.zeros(len(assays.rows))], axis=0)
        lengths = (assays.bottoms - assays.tops) / TICKS
        length = self._length(lengths[assayed] if assayed.any() else lengths, job)

        stage, extent = job.stage(0.3, 0.9, "Compositing"), assays
        if self.unassayed == "zero":
            extent = assays.with_whole_holes()
            assayed = np.ones(len(extent.rows), bool)
        codes = rock.codes[logs.rows] if rock else np.empty(0)
        spans, judged = composites.lay_out(extent, assayed, logs if rock else None, codes, length, self.remnants)
        if not len(judged):
            raise InputError(
                "There is nothing to composite; give intervals with assays or rock types, or keep remnants."
            )
        weights, columns, compared = composites.CompositeWeights(assays, spans), {}, {}
        least_share = None if self.unassayed == "zero" else self.minimum_share
        for done, (name, values) in enumerate(grades.items()):
            stage.advance(done / len(grades))
            *columns[name], raw = metal.composited(values, caps.get(name, np.inf), weights, spans, judged, least_share)
            compared[name] = raw, hole_grades.LengthWeightedGrades.of(*columns[name])
        kept = np.any([spans.rock >= 0, *(~np.isnan(values) for values, _ in columns.values())], axis=0)
        if not kept.any():
            raise InputError("No composite has enough assays; lower the length or the parameter minimum_share.")

        job.stage(0.9, 1.0, "Desurveying")
        spans = spans[kept]
        sampled = np.unique(hole_of(spans.tops))
        faults.add("no composites", collars.rows, collars.first[np.setdiff1d(np.flatnonzero(collars.usable), sampled)])
        arrays = _described(spans, collars.names)
        added = [(name, values[kept]) for name, (values, _) in columns.items()]
        if rock:
            names = np.array(["", *rock.names.values()], object)
            added.append((log.roles["rock"], names[np.searchsorted([-1, *rock.names], spans.rock)]))
        added += [(f"{name}_length", covered[kept]) for name, (_, covered) in columns.items()]
        for name, values in added:
            if name in arrays:
                raise InputError(f"The composites would have two columns {quoted(name)}; rename that of the intervals.")
            arrays[name] = values
        result.targets = Samples(paths.at(spans.tops + spans.ticks // 2), arrays, arrays["hole"])
        result.arrays = {
            name: result.targets[name] for name in (*grades, "length", *(f"{each}_length" for each in grades))
        }
        result.segments = np.stack([paths.at(spans.tops), paths.at(spans.bottoms)], axis=1)
        result.tables = {
            "metal": metal.metal_table(compared, caps, assays.drilled, self.unassayed, job),
            "faults": faults.table(),
        }
        job.choices["Composites"] = f"{len(spans.tops):,} in {counted(len(sampled), 'hole')}"
        result.describe = partial(hole_sections, compared)

    def _rock_types(self, log: HoleTable, intervals: HoleTable, job: Job) -> Categories | None:
        from orecast.data.categories import read_categories

        # Coded rock types among the assays are not to be averaged, whether or not they are used.
        unwanted = self.rock_column.casefold() == "none"
        if unwanted or log is not intervals:
            intervals.drop_rock_types()
        if unwanted:
            if log is not intervals:
                text = "The table of rock types is unused: the parameter rock_column is none."
                job.caution(text, "unused-input", "rock_types")
            return None
        if self.rock_column:
            log.named(self.rock_column)
        others = [name for name in log.names if name not in log.roles.values()]
        if log is not intervals and len(others) == 1:
            log.roles["rock"] = others[0]
        name = log.find("rock") if log is intervals else log.require("rock")
        if name is None:
            return None
        try:
            rock = read_categories(log[name], name, "auto", job)
        except InputError as error:
            if self.rock_column or log is not intervals:
                raise
            job.caution(f"Rock types are not used. {error}", "rock-types-unreadable")
            return None
        text = f"No composite crosses a contact of {name}; to let them, set the parameter rock_column to none."
        job.note(text, "composites-break-at-contacts")
        return rock

    @staticmethod
    def _record_columns(tables: list[HoleTable], given: dict[str, str], job: Job) -> None:
        for table in tables:
            if table.roles:
                roles = ", ".join(f"{role} in {quoted(name)}" for role, name in table.roles.items())
                job.choices[f"Columns of the {table.label.lower()}"] = roles
        for role, name in given.items():
            if name and (role, name.casefold()) != ("rock", "none") and not any(each.spelt(name) for each in tables):
                raise InputError(f"No table has a column {quoted(name)}; correct the parameter {role}_column.")

    def _length(self, lengths: np.ndarray, job: Job) -> float:
        from orecast.drillholes.composites import usual_length

        length = usual_length(lengths) if self.length is None else self.length
        if self.length is None:
            text = f"Chose composites of length {length:g}, the usual length of the intervals, as none was given."
            job.note(text, "default-composite-length")
        elif not length and self.remnants != "merge":
            job.unused("remnants", "a length of 0 keeps the intervals")
        split = lengths[lengths >= 1.5 * length].sum() / lengths.sum()
        if length and split > 0.25:
            job.caution(
                f"{split:.0%} of the sampled length is in intervals much longer than the composites, which split them "
                "into equal grades and so understate the nugget; a greater length avoids that.",
                "intervals-split",
            )
        job.choices["Composite length"] = f"{length:g}" if length else "the intervals' own"
        return length


def _described(spans: Spans, holes: np.ndarray) -> dict[str, np.ndarray]:
    from orecast.drillholes.desurvey import TICKS, depth_of, hole_of

    return {
        "hole": holes[hole_of(spans.tops)],
        "from": depth_of(spans.tops),
        "to": depth_of(spans.bottoms),
        "length": spans.ticks / TICKS,
    }
