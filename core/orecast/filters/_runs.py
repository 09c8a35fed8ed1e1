"""Running a tool on VTK inputs, and not running it again while they hold the same data."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast import tools
from orecast.compute.job import Progress
from orecast.errors import InputError
from orecast.filters._chain import with_upstream_model
from orecast.filters._layout import own_settings, time_step_name
from orecast.io.atomic import check_report_name, check_writable, shown_path
from orecast.io.stored import recorded_run
from orecast.io.vtk_data import inputs_from_vtk, same_column, soft_from_vtk, with_own_arrays
from orecast.io.vtk_record import history, simulation_record
from orecast.io.writing import check_format, files_of, write_result
from orecast.spatial.grid import Grid, Targets
from orecast.spatial.samples import Samples
from orecast.tools._result import Result
from orecast.tools._tool import Tool


@dataclass(frozen=True)
class Order:
    """What a filter is asked to do: its checked settings, and its inputs."""

    tool: Tool
    own: dict[str, Any]
    samples: vtkDataObject
    targets: vtkDataObject | None
    #: What `samples` hold, for a tool that takes realizations.
    source: Result | None = None
    #: On the settings that the tool took over from a simulation.
    notes: tuple[str, ...] = ()
    soft: vtkDataObject | None = None

    @classmethod
    def checked(
        cls, tool: type[Tool], values: dict[str, Any], samples: vtkDataObject, targets: vtkDataObject | None
    ) -> "Order":
        own = {each.name: each.checked(values[each.name]) for each in own_settings(tool)}
        made = tool(**{name: values[name] for name in values if name not in own})
        if not tool.takes_simulation or targets is None:
            return cls(made, own, samples, targets)
        made, notes = made.with_settings_of(recorded_run(simulation_record(targets)))
        return cls(made, own, samples, None, notes=tuple(notes))

    @property
    def columns(self) -> list[str]:
        """The arrays of the samples that the tool names."""
        names = (getattr(self.tool, each.name) for each in self.tool.parameters() if each.kind == "column")
        return [name for name in names if name]

    def inputs(self) -> tuple[Samples | Result, Targets | None]:
        if self.source is not None:
            return self.source, None
        hole = self.own.get("hole") or None
        samples, targets = inputs_from_vtk(self.samples, self.targets, hole=hole, wanted=self.columns)
        return samples, _steady(targets, self.targets) if isinstance(targets, Samples) else targets

    def soft_samples(self) -> Samples | None:
        names = self.tool.possible_columns()
        return None if self.soft is None else _steady(soft_from_vtk(self.soft, names), self.soft, names)


def _steady(points: Samples, dataset: vtkDataObject | None, named: Collection[str] = ()) -> Samples:
    """What changes with the time step is not an input unless it is named, or pressing play would run the tool again."""
    changing = {time_step_name(name) for step in history(dataset) for name in step["realizations"]} - set(named)
    steady = {name: values for name, values in points.arrays.items() if name not in changing}
    return Samples(points.coords, steady, notes=points.notes)


@dataclass
class Runs:
    """The latest run of each tool. A new time step or report file, or an unchanged upstream, costs no new run."""

    latest: dict[type[Tool], tuple[Samples | Result, Targets | None, Result]] = field(default_factory=dict)
    written: set[Path] = field(default_factory=set)

    def blocks(self, order: Order) -> Result:
        """The run that makes the filter's targets, which a pipeline must know before it asks for data."""
        samples, _ = order.inputs()
        return self._run(_block_tool(order) if order.tool.takes_targets else order.tool, samples)

    def result(self, order: Order, progress: Progress, cancel: Callable[[], bool]) -> Result:
        """The result, with the files that the order asks for written."""
        samples, targets = order.inputs()
        tool, notes = order.tool, list(order.notes)
        # A simulation's settings are taken whole, with its model or its want of one.
        if isinstance(samples, Samples) and not order.notes:
            tool, notes = with_upstream_model(tool, samples, history(order.samples), history(order.targets))
        choices = {}
        if tool.takes_targets and targets is None:
            blocks = self._run(_block_tool(order), samples, cancel=cancel)
            targets, choices, notes = blocks.targets, blocks.choices, notes + blocks.notes
        elif order.own.get("cell"):
            notes.append("The cell size is unused: it applies only when there are no targets.")
        files = {name: Path(order.own[name]).expanduser() for name in ("save_as", "report") if order.own.get(name)}
        _check_files(files, tool, targets)
        result = self._run(tool, samples, targets, order.soft_samples(), progress, cancel)
        notes = list(dict.fromkeys(notes + result.notes))
        result = replace(result, notes=notes, choices=choices | result.choices)
        for name, path in files.items():
            if path not in self.written or not path.exists():
                if name == "report":
                    from orecast.report import write_report

                    progress(0.99, "Drawing the report")
                    write_report(result, path, cancel=cancel)
                else:
                    whole = result
                    if order.targets is not None and result.targets is not None:
                        whole = replace(result, targets=with_own_arrays(result.targets, order.targets))
                    write_result(whole, path, realizations=True)
                self.written.add(path)
        return result

    def _run(
        self,
        tool: Tool,
        samples: Samples | Result,
        targets: Targets | None = None,
        soft: Samples | None = None,
        progress: Progress | None = None,
        cancel: Callable[[], bool] | None = None,
    ) -> Result:
        kind = type(tool)
        if not self._holds(tool, samples, targets, soft):
            # Free the old realizations before the memory check for the new ones.
            self.latest.pop(kind, None)
            self.written.clear()
            result = tool.run(samples, targets, soft=soft, progress=progress, cancel=cancel)
            self.latest[kind] = samples, targets, result
        return self.latest[kind][2]

    def _holds(self, tool: Tool, samples: Samples | Result, targets: Targets | None, soft: Samples | None) -> bool:
        if type(tool) not in self.latest:
            return False
        old_samples, old_targets, result = self.latest[type(tool)]
        return result.tool == tool and all(
            map(_same, (old_samples, old_targets, result.soft), (samples, targets, soft))
        )


def _check_files(files: dict[str, Path], tool: Tool, targets: Targets | None) -> None:
    """Refuse before the run what would be refused after it."""
    for path in files.values():
        check_writable(path)
    if "report" in files:
        check_report_name(files["report"])
    if "save_as" in files:
        path = files["save_as"]
        check_format(path, type(tool), targets)
        # A filter cannot tell which file its samples came from, but a table of ours has its record beside it.
        if path.exists() and not all(each.exists() for each in files_of(path)):
            raise InputError(f"{shown_path(path)} is not a result of Orecast and would be lost; choose another name.")


def _block_tool(order: Order) -> Tool:
    return tools.BlockModel(cell=order.own.get("cell", ()))


def _same(old: Targets | Result | None, new: Targets | Result | None) -> bool:
    if isinstance(old, Grid) and isinstance(new, Grid):
        parts = ("origin", "cell", "shape", "azimuth")
        return all(getattr(old, part) == getattr(new, part) for part in parts) and same_column(old.mask, new.mask)
    if isinstance(old, Samples) and isinstance(new, Samples):
        return (
            (old.notes, list(old.arrays)) == (new.notes, list(new.arrays))
            and same_column(old.coords, new.coords)
            and same_column(old.holes, new.holes)
            and all(same_column(old[name], new[name]) for name in old.arrays)
        )
    return old is new
