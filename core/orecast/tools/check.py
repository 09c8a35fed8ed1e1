"""The Check tool."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.compute.notes import by_level
from orecast.data.result import Result
from orecast.errors import counted
from orecast.framework.inputs import Input
from orecast.framework.messages import VERDICT
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings import drill_holes as holes


@dataclass(frozen=True, kw_only=True)
class Check(Tool):
    """Say what was understood of samples or drill-hole tables, and what looks wrong in them. It runs no model.

    The input is the samples, or with intervals, the collars. It looks for coordinates that are far off, swapped or in
    degrees, for codes, detection limits and extreme assays, for mixed units, and for rows that would be left out.
    The report has a plan of the collars.

    Returns
    -------
    Result
        The table `findings`, with a row for each warning and caution; `variables`, with the values of each as the
        other tools will read them; and `faults`, with the faulty rows of drill-hole tables.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> collars = Samples([[0, 0, 100], [50, 0, 100]], holes=["A", "B"])  # synthetic
    >>> assays = {"hole": ["A", "A", "B", "B"], "from": [0, 1] * 2, "to": [1, 2] * 2, "Ni_pct": [1.2, 184, 0.9, -99]}
    >>> result = tools.Check().run(collars, intervals=assays)
    >>> [note.code for note in result.warnings], result.tables["variables"]["values"].tolist()
    (['extreme-assays'], [3])
    """

    label = "Check the data"
    gives = ("tables",)
    table_names = ("findings", "variables", "faults")
    inputs = (
        Input("intervals", "table", "Intervals", "The assays of drill holes: hole, from, to and the grades."),
        Input("surveys", "table", "Surveys", "Hole, depth, azimuth and dip."),
        Input("rock_types", "table", "Rock types", "A log with intervals of its own: hole, from, to and rock type."),
    )

    variables: str = parameter(
        "",
        list_separator=";",
        label="Variables",
        group="Data",
        help="The columns to check, with commas between them. Leave empty for all assays.",
    )
    dips: str = holes.dips_parameter()
    missing: str = holes.missing_parameter()
    length_unit: str = holes.length_unit_parameter()
    depth_unit: str = holes.depth_unit_parameter()
    hole_column: str = holes.column_parameter("hole")
    from_column: str = holes.column_parameter("from")
    to_column: str = holes.column_parameter("to")
    depth_column: str = holes.column_parameter("depth")
    azimuth_column: str = holes.column_parameter("azimuth")
    dip_column: str = holes.column_parameter("dip")
    rock_column: str = holes.column_parameter("rock")

    def __post_init__(self) -> None:
        object.__setattr__(self, "variables", holes.as_listed(self.variables))
        super().__post_init__()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.check import check_sections
        from orecast.steps.checking import check_holes, check_samples

        stage = job.stage(0.0, 1.0, "Checking")
        checked = (check_holes if "intervals" in result.inputs else check_samples)(self, result, stage)
        for note in (note for note in job.notes if note.code == "coordinates"):
            job.choices["Coordinates"] = str(note)
        levels = by_level(job.notes)
        found = levels["warning"] + levels["caution"]
        findings = {
            name: np.array([getattr(note, name) for note in found], object) for name in ("level", "code", "subject")
        }
        findings["finding"] = np.array(list(map(str, found)), object)
        result.tables = {"findings": findings, "variables": checked.variables, "faults": checked.faults}
        counts = f"{counted(len(levels['warning']), 'warning')} and {counted(len(levels['caution']), 'caution')}"
        advice = "Settle the warnings before you model these data" if levels["warning"] else "Nothing looks badly wrong"
        job.note(f"{advice}: {counts} in {checked.summary}.", VERDICT)
        result.describe = partial(check_sections, checked)
