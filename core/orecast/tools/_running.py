"""The parameters and steps of every tool that runs the simulation driver."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar

from orecast.compute.job import Job
from orecast.data.result import Result
from orecast.errors import InputError
from orecast.framework.parameters import parameter
from orecast.framework.tool import Tool

if TYPE_CHECKING:
    from orecast.runs.budget import RunSize
    from orecast.simulation.driver import Footprint, Request
    from orecast.simulation.plan import Plan
    from orecast.simulation.summaries import Summaries

#: The parameters that say where and how a run goes on, and change no number.
RUN_ONLY = ("store", "memory", "scheduler")


@dataclass(frozen=True, kw_only=True)
class DrivenTool(Tool):
    takes_targets = True
    gives: ClassVar[tuple[str, ...]] = ("arrays", "realizations", "model")

    realizations: int = parameter(
        100,
        label="Realizations",
        group="Simulation",
        minimum=1,
        maximum=1_000_000,
        help="How many equally likely models to draw. Asking for more leaves the earlier ones as they were.",
    )
    seed: int = parameter(
        1,
        label="Seed",
        group="Simulation",
        minimum=0,
        maximum=2**63 - 1,
        help="The same seed gives the same realizations.",
    )
    store: str = parameter(
        "",
        kind="folder",
        label="Run store",
        group="Run",
        help="A folder, such as run.zarr, that takes the realizations as they are made, so that they need not fit in "
        "memory. Running again goes on from what it holds. Leave empty to keep them in memory.",
    )
    memory: float | None = parameter(
        None,
        label="Memory",
        group="Run",
        unit="GB",
        minimum=0.001,
        maximum=1e6,
        advanced=True,
        help="The most that the run, or each worker, may use. It sets how many realizations are drawn at once; the "
        "result does not depend on it. Leave empty for a share of what is free.",
    )
    scheduler: str = parameter(
        "",
        kind="address",
        label="Scheduler",
        group="Run",
        advanced=True,
        help="The address of a Dask scheduler on a trusted network, such as tcp://head:8786, or in Python a client. "
        "Its workers draw the realizations and write them to the store. Leave empty to run here.",
    )

    def _request(self) -> Request:
        from orecast.simulation.driver import Request

        return Request(self.realizations, self.seed)

    def _check_room(self, result: Result, needs: Footprint, summaries: int, job: Job) -> None:
        """Refuse a run that cannot fit, with so many summaries of each variable. Call it before any slow step."""
        from orecast.runs.budget import MemoryBudget, state_needs

        size, room = self._size(result, needs, summaries, job), MemoryBudget.given(self.memory)
        if self.scheduler and not self.store:
            raise InputError("A cluster's workers write to a store; set store to a folder that they all share.")
        if self.store:
            from orecast.tools._storing import check_stored

            check_stored(self, result, size, room, job)
            return
        cure = "use larger blocks, a smaller area or fewer realizations"
        if size.stored(1, room.window(size)) <= room.limit:
            cure = f"set store to a folder, which keeps the realizations on disk, or {cure}"
        needed = size.in_memory(room.batch_in_memory(size))
        room.require(needed, str(size), cure)
        state_needs(needed, "", job)

    def _drive(self, result: Result, plan: Plan, needs: Footprint, summaries: Summaries, job: Job) -> None:
        """Put the plan's realizations and summaries in `result`. With a store, the realizations are read lazily."""
        from orecast.runs.budget import MemoryBudget
        from orecast.simulation.driver import simulate

        size, room = self._size(result, needs, len(summaries.names), job), MemoryBudget.given(self.memory)
        if self.store:
            from orecast.tools._storing import drive_stored

            realizations, arrays = drive_stored(self, result, plan, summaries, size, room, job)
        else:
            request = replace(self._request(), batch=room.batch_in_memory(size))
            realizations, arrays = simulate(plan, request, summaries, job)
        result.realizations.update(realizations)
        result.arrays.update(arrays)
        job.choices["Realizations"] = f"{self.realizations:,} from seed {self.seed}"

    def _keep(self, result: Result, job: Job) -> None:
        if self.store:
            from orecast.tools._storing import finish_stored

            finish_stored(self, result, job)

    def _size(self, result: Result, needs: Footprint, summaries: int, job: Job) -> RunSize:
        from orecast.runs.budget import RunSize

        return RunSize(len(result.targets or ()), self.realizations, needs, summaries, job.workers)
