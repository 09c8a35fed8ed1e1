"""The DrillHoles tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.errors import InputError, counted, quoted
from orecast.framework.inputs import Input
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings import drill_holes as holes
from orecast.settings import wireframes

if TYPE_CHECKING:
    from orecast.drillholes.composites import Spans
    from orecast.steps.drill_holes import Database


@dataclass(frozen=True, kw_only=True)
class DrillHoles(Tool):
    """Turn collar, survey and assay tables into composites that the other tools take as samples.

    The input is the collars. Holes are desurveyed by minimum curvature, and assays are averaged by length without
    crossing a contact, logged or of wireframes. Gaps, overlaps, repeated collars, orphan holes and bad surveys are
    listed by hole and row.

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
        wireframes.wireframes_input("Composites break where a hole passes from one of their domains to another."),
    )

    variables: str = parameter(
        "",
        list_separator=";",
        label="Variables",
        group="Data",
        help="The columns of the intervals to composite, with commas between them. Leave empty for all assays.",
    )
    dips: str = holes.dips_parameter()
    missing: str = holes.missing_parameter()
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
        choices=("blank", "zero", "zero-if-unsampled"),
        help="blank leaves them out of every average. Use zero if core was left unassayed because it was barren. "
        "zero-if-unsampled gives zeros only where there is no assay of any variable.",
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
    domains: str = wireframes.domains_parameter("Wireframes")
    outside: str = wireframes.outside_parameter("Wireframes")
    flag_column: str = wireframes.flag_column_parameter("Wireframes")
    hole_column: str = holes.column_parameter("hole")
    from_column: str = holes.column_parameter("from")
    to_column: str = holes.column_parameter("to")
    depth_column: str = holes.column_parameter("depth")
    azimuth_column: str = holes.column_parameter("azimuth")
    dip_column: str = holes.column_parameter("dip")
    rock_column: str = holes.column_parameter("rock")
    length_unit: str = holes.length_unit_parameter()
    depth_unit: str = holes.depth_unit_parameter()

    def __post_init__(self) -> None:
        object.__setattr__(self, "variables", holes.as_listed(self.variables))
        super().__post_init__()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.drillholes import composites, metal
        from orecast.drillholes import grades as hole_grades
        from orecast.drillholes.desurvey import hole_of
        from orecast.drillholes.losses import note_zeros
        from orecast.sections.drill_holes import hole_sections
        from orecast.steps.drill_holes import read_database
        from orecast.steps.hole_domains import domains_along_holes

        if self.length and self.length < 0.01:
            raise InputError(
                f"The length {self.length:g} is too short; give at least 0.01, or 0 to keep the intervals."
            )
        database = read_database(self, result, job.stage(0.0, 0.3, "Checking the tables"))
        collars, assays, grades, faults = database.collars, database.assays, database.grades, database.faults
        logs, rock, assayed = database.logs, database.rock, database.assayed
        if rock:
            name = database.log.roles["rock"]
            text = f"No composite crosses a contact of {name}; to let them, set the parameter rock_column to none."
            job.note(text, "composites-break-at-contacts")
        caps = hole_grades.read_caps(self.caps, list(grades))
        database.note_extremes(caps, job)
        length = self._length(database, job)
        domains = domains_along_holes(self, result, database, job.stage(0.3, 0.3))

        stage, extent, zeros = job.stage(0.3, 0.9, "Compositing"), assays, self.unassayed != "blank"
        if zeros:
            extent = assays.with_whole_holes()
            assayed = np.ones(len(extent.rows), bool)
            with_assays = hole_grades.sampled_rows(database.table, grades)[assays.rows]
        codes = rock.codes[logs.rows] if rock else np.empty(0)
        spans, judged = composites.lay_out(
            extent, assayed, logs if rock else None, codes, length, self.remnants, domains.spans if domains else None
        )
        if not len(judged):
            raise InputError(
                "There is nothing to composite; give intervals with assays or rock types, or keep remnants."
            )
        weights, columns, compared = composites.CompositeWeights(assays, spans), {}, {}
        least_share = None if zeros else self.minimum_share
        for done, (name, values) in enumerate(grades.items()):
            stage.advance(done / len(grades))
            cap, unknown = caps.get(name, np.inf), None
            if zeros:
                lacking = with_assays & np.isnan(values)
                note_zeros(name, values, lacking, assays, collars.names, self.unassayed, job)
                unknown = None if self.unassayed == "zero" else lacking
            *columns[name], raw = metal.composited(values, cap, weights, spans, judged, least_share, unknown)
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
            added.append((database.log.roles["rock"], names[np.searchsorted([-1, *rock.names], spans.rock)]))
        if domains:
            added.append((self.flag_column, domains.of(spans)))
        added += [(f"{name}_length", covered[kept]) for name, (_, covered) in columns.items()]
        for name, values in added:
            if name in arrays:
                raise InputError(f"The composites would have two columns {quoted(name)}; rename that of the intervals.")
            arrays[name] = values
        result.targets = Samples(database.paths.at(spans.tops + spans.ticks // 2), arrays, arrays["hole"])
        result.arrays = {
            name: result.targets[name] for name in (*grades, "length", *(f"{each}_length" for each in grades))
        }
        result.segments = np.stack([database.paths.at(ends) for ends in (spans.tops, spans.bottoms)], axis=1)
        result.tables = {
            "metal": metal.metal_table(compared, caps, assays.drilled, self.unassayed, job),
            "faults": faults.table(),
        }
        job.choices["Composites"] = f"{len(spans.tops):,} in {counted(len(sampled), 'hole')}"
        result.describe = partial(hole_sections, compared)

    def _length(self, database: Database, job: Job) -> float:
        from orecast.data.units import factor
        from orecast.drillholes.composites import usual_length

        lengths, table = database.lengths[database.assayed if database.assayed.any() else slice(None)], database.table
        # Lengths are round in the unit in which they were measured.
        scale = factor(table.stated_depth_unit() or table.depth_unit, table.length_unit)
        length = usual_length(lengths / scale) * scale if self.length is None else self.length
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


def _described(spans: Spans, names: np.ndarray) -> dict[str, np.ndarray]:
    from orecast.drillholes.desurvey import TICKS, depth_of, hole_of

    return {
        "hole": names[hole_of(spans.tops)],
        "from": depth_of(spans.tops),
        "to": depth_of(spans.bottoms),
        "length": spans.ticks / TICKS,
    }
