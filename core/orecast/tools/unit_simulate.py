"""The UnitSimulate tool."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from orecast.compute.job import Job
from orecast.data.result import Result, targets_of
from orecast.data.sample_record import record_places
from orecast.data.samples import Samples
from orecast.errors import InputError
from orecast.framework.tool import Tool
from orecast.settings.simulation import UNCERTAINTY, RunSettings
from orecast.settings.surfaces import UNIT_SHARE, UnitSettings

_VARIED = {
    "none": "the top and the thickness",
    "histogram": "the top and the thickness, with their means and histograms",
    "all": "the top and the thickness, with their means and histograms, and the variogram of the thickness",
}


@dataclass(frozen=True, kw_only=True)
class UnitSimulate(RunSettings, UnitSettings, Tool):
    """Simulate the top and the base of a logged unit, so that its volume and its tonnes have a range.

    Each realization gives the share of every block that lies in the unit, so a seam may be much thinner than a block.
    Model the grades on the same blocks, from the unit's samples alone. Then give this output to GradeTonnage or
    ResourceStatement as the unit shares.

    Returns
    -------
    Result
        `realizations["unit_share"]`; the arrays unit_share_mean, _variance, _p10, _p50 and _p90; and the tables
        `volume` and `by_realization`.

    Examples
    --------
    >>> from orecast import Grid, datasets, tools
    >>> samples = datasets.synthetic_laterite()
    >>> blocks = Grid.around(samples, (25, 25, 8))
    >>> unit = tools.UnitSimulate(variable="Rock", unit="Smectite", realizations=20).run(samples, blocks)
    >>> own = tools.Calculate(keep="Rock == 'Smectite'").run(samples)
    >>> grades = tools.Krige(variable="Ni", model="0.05 nugget + 0.1 spherical(90, 90, 9)").run(own, blocks)
    >>> tonnage = tools.GradeTonnage(cutoffs=[0], density=1.6).run(grades, unit_shares=unit)
    >>> table = tonnage.tables["grade_tonnage"]
    >>> bool(table["tonnes_p10"][0] < table["tonnes_p90"][0])
    True
    """

    label = "Simulation of a unit's top and base"
    takes_targets = True
    gives = ("arrays", "realizations", "tables")
    table_names = ("volume", "by_realization")

    def compute(self, result: Result, job: Job) -> None:
        from orecast.rocks.unit_shares import UnitShares
        from orecast.sections.surfaces import share_sections
        from orecast.simulation.driver import Footprint
        from orecast.simulation.summaries import GradeSummaries
        from orecast.steps.running import SimulationRun
        from orecast.steps.unit_model import model_unit
        from orecast.steps.unit_shares import volume_tables

        run, targets, summaries = SimulationRun(self, result), targets_of(result), GradeSummaries()
        if targets.dims < 3:
            raise InputError("The targets are in 2D; give blocks in 3D, which may be a single tall level.")
        run.check_memory(Footprint(bytes_per_target=96), len(summaries.names), job)

        # 1. Fit the top and the thickness to the holes.
        model = model_unit(self, result.samples, job.stage(0.0, 0.4))
        nodes, doubts = model.nodes, "all" if self.uncertainty == "auto" else self.uncertainty
        footprint = Footprint(
            groups=len(model.unit.plausible) if doubts == "all" else 1,
            bytes_per_target=96,
            scratch=-(-10 * len(nodes) // len(targets)),
        )
        run.check_memory(footprint, len(summaries.names), job)
        reached = model.reached(nodes.coords)
        job.choices[UNCERTAINTY] = _VARIED[doubts]

        # 2. Draw both, and cut the blocks with them.
        plan = UnitShares(UNIT_SHARE, model.unit, nodes, reached, targets, doubts, job.quiet())
        run.draw(plan, footprint, summaries, job.stage(0.4, 0.95))

        # 3. Add up the volumes. The unit's samples are recorded, to check later that the grades are its own.
        whole = model.unit.estimate(nodes.coords[reached], job.quiet())[1].sum() * np.prod(nodes.cell)
        result.tables.update(volume_tables(result, whole, job.stage(0.95, 1.0, "Adding up")))
        points, holes = model.intercept_samples()
        own = Samples(points, {UNIT_SHARE: np.ones(len(points))}, holes)
        result._sample_places = record_places(own, [UNIT_SHARE], "none")
        result.describe = partial(share_sections, model.name)
        run.finish(job)
