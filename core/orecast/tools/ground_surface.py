"""The GroundSurface tool."""

from dataclasses import dataclass
from functools import partial

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.surface import Surface
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool
from orecast.settings.surfaces import mesh_size_parameter


@dataclass(frozen=True, kw_only=True)
class GroundSurface(Tool):
    """Make the ground surface from the collars, or from any table of surveyed points.

    The surface passes through every point, and goes on past the outer ones. Give it to BlockModel as the topography.
    If the input is the samples of drill holes, the upper end of each hole is used.

    Returns
    -------
    Result
        The surface `ground`, among its `surfaces`.

    Examples
    --------
    >>> from orecast import Samples, tools
    >>> collars = Samples([[0, 0, 100], [100, 0, 104], [0, 100, 98], [100, 100, 103]])  # synthetic
    >>> ground = tools.GroundSurface().run(collars).surfaces["ground"]
    >>> [100, 0, 104] in ground.points.tolist()
    True
    """

    label = "Ground surface"
    gives = ("surfaces",)
    surface_names = ("ground",)

    margin: float | None = parameter(
        None,
        label="Margin",
        group="Surfaces",
        unit="length",
        minimum=0,
        maximum=1e9,
        help="How far to extend the surface beyond the points. Leave empty for a tenth of their extent, or their "
        "spacing if that is more.",
    )
    mesh_size: float | None = mesh_size_parameter()

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.surfaces import ground_sections
        from orecast.steps.ground import ground_mesh

        mesh = ground_mesh(result.samples, self.mesh_size, self.margin, job.stage(0.0, 1.0, "Making the ground"))
        result.surfaces["ground"] = Surface(*mesh.corners_and_triangles(), crs=result.crs, lineage=result.lineage)
        result.describe = partial(ground_sections, mesh)
