"""The UnitSurfaces tool."""

from dataclasses import dataclass
from functools import partial

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.data.surface import Surface
from orecast.framework.tool import Tool
from orecast.settings.surfaces import UnitSettings


@dataclass(frozen=True, kw_only=True)
class UnitSurfaces(UnitSettings, Tool):
    """Make the top, the base and the solid of a logged unit, such as a seam, a vein or a weathered layer.

    The surfaces pass through the contacts in the holes, and never cross. They meet where the unit pinches out. Holes
    may be inclined, and may stop in the unit or short of it. The top of a steep unit is its hanging wall, and the base
    its footwall. The report has maps, sections, and the errors at holes left out.

    Returns
    -------
    Result
        The `surfaces` solid, top and base, and the tables `holes` and `errors`.

    Examples
    --------
    >>> from orecast import datasets, tools
    >>> samples = datasets.synthetic_laterite()
    >>> made = tools.UnitSurfaces(variable="Rock", unit="Saprolite").run(samples)
    >>> bool((made.surfaces["top"].points[:, 2] >= made.surfaces["base"].points[:, 2]).all())
    True
    >>> blocks = tools.BlockModel(cell=(25, 25, 2)).run(samples, solid=made.surfaces["solid"])
    """

    label = "Top and base of a unit"
    gives = ("surfaces", "tables")
    surface_names = ("solid", "top", "base")
    table_names = ("holes", "errors")

    def compute(self, result: Result, job: Job) -> None:
        from orecast.sections.surfaces import unit_sections
        from orecast.steps.unit_meshes import error_table, hole_table, meshes, unit_mesh
        from orecast.steps.unit_model import model_unit

        model = model_unit(self, result.samples, job.stage(0.0, 0.5))
        mesh = unit_mesh(model, job.stage(0.5, 0.8, "Making the surfaces"))
        job.choices["Volume of the solid"] = f"{float(f'{mesh.volume:.4g}'):,.10g}"
        holes = hole_table(model, mesh, job.stage(0.8, 1.0, "Leaving holes out"))
        result.tables = {"holes": holes, "errors": error_table(model, holes, job)}
        for name, parts in meshes(model, mesh).items():
            result.surfaces[name] = Surface(*parts, crs=result.crs, lineage=result.lineage)
        result.describe = partial(unit_sections, model, mesh)
