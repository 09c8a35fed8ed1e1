"""One call of a filter: its checked settings, and its VTK inputs converted for its tool."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.compute.notes import Note, as_note
from orecast.data.grid import FilledGrid, Targets
from orecast.data.lineage import Lineage, lineage_of
from orecast.data.realizations import Realizations
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.filters._layout import own_settings, time_step_name
from orecast.framework.inputs import Input
from orecast.framework.side_inputs import FITTED, SIMULATION
from orecast.framework.tool import Tool
from orecast.io import read_result
from orecast.io.records.fitted import Fitted, carries, fitted_in, takes_fitted, with_fitted
from orecast.io.records.stored import recorded_run
from orecast.io.saved import named_fitted
from orecast.io.vtk.data import inputs_from_vtk, soft_from_vtk, with_own_arrays
from orecast.io.vtk.record import history, lineage_from_vtk, simulation_record
from orecast.io.vtk.surfaces import surface_from_vtk, wireframes_from_vtk
from orecast.io.vtk.tables import table_from_vtk


def tool_of(tool: type[Tool], values: Mapping[str, Any]) -> Tool:
    """The tool with a filter's settings. A fitted transform may be the name of a file that holds one."""
    given = {each.name: values[each.name] for each in tool.parameters()}
    for each in tool.parameters():
        if each.kind == "fitted" and isinstance(value := given[each.name], vtkDataObject):
            given[each.name] = fitted_in(history(value)) or value
        elif each.kind == "fitted" and isinstance(value, str) and value:
            given[each.name] = named_fitted(Path(value).expanduser())
    return tool(**given)


@dataclass(frozen=True)
class FilterCall:
    """The tool to run, the filter's `own` settings such as its report, and the data sets on its input ports."""

    tool: Tool
    own: dict[str, Any]
    samples: vtkDataObject
    targets: vtkDataObject | None
    #: What `samples` hold, for a tool that takes realizations.
    source: Result | None = None
    #: Notes on the settings that were taken from a simulation, and on unused inputs.
    notes: tuple[Note, ...] = ()
    #: The lineage of the saved outputs that gave the tool its settings, by role.
    settings_from: Mapping[str, Lineage] = field(default_factory=dict)
    #: The tool's further inputs, as data sets or as the tool takes them.
    further: Mapping[str, Any] = field(default_factory=dict)
    #: The transform that the inputs came with, and whether the targets' realizations are of another.
    fitted: Fitted = None
    stale: bool = False
    #: Gives all the realizations that go along with the targets, by variable.
    carried: Callable[[], Mapping[str, Realizations]] | None = None
    #: Whether the settings are those of a simulation.
    takes_over: bool = False

    @classmethod
    def checked(
        cls,
        tool: type[Tool],
        values: dict[str, Any],
        samples: vtkDataObject,
        targets: vtkDataObject | None,
        on_targets: Callable[[], Mapping[str, Realizations]],
    ) -> "FilterCall":
        """`on_targets` reads the realizations that the targets hold."""
        own = {each.name: each.checked(values[each.name]) for each in own_settings(tool)}
        made, fitted = tool_of(tool, values), fitted_in(history(samples))
        if tool.takes_realizations:
            # Averages of scores cannot be transformed back.
            fitted = None
        call = cls(made, own, samples, None, settings_from=_fitted_lineage(tool, values), fitted=fitted)
        if targets is None:
            return call
        if tool.takes_simulation:
            simulation = recorded_run(simulation_record(targets))
            made, taken = made.with_settings_of(simulation)
            lineages = {**call.settings_from, SIMULATION: lineage_from_vtk(targets)}
            return replace(call, tool=made, notes=tuple(taken), settings_from=lineages, takes_over=bool(taken))
        if not made.uses_targets:
            unused = f"The targets are unused: with these settings {tool.__name__} works on the samples alone."
            return replace(call, notes=(Note(unused, "unused-input", "caution", "targets"),))
        of_targets = fitted_in(history(targets))
        carried, notes = carries(made, fitted, of_targets)
        call = replace(call, tool=with_fitted(made, of_targets or fitted), targets=targets, fitted=fitted or of_targets)
        return replace(
            call, notes=tuple(map(as_note, notes)), stale=bool(notes), carried=on_targets if carried else None
        )

    def _named(self, *kinds: str) -> list[Any]:
        values = (getattr(self.tool, each.name) for each in self.tool.parameters() if each.kind in kinds)
        return [each for value in values for each in (value if isinstance(value, tuple) else [value]) if each]

    @property
    def columns(self) -> list[str]:
        """The arrays of the samples that the tool names."""
        return self._named("column", "columns", "category")

    def inputs(self) -> tuple[Samples | Result, Targets | None]:
        if self.source is not None:
            return self.source, None
        hole = self.own.get("hole") or None
        samples, targets = inputs_from_vtk(self.samples, self.targets, hole=hole, wanted=self.columns)
        if isinstance(targets, Samples):
            return samples, _without_time_steps(targets, self.targets)
        # Otherwise a change to any array of the blocks would run the tool again.
        if targets is not None and (self._named("category", "array", "amount") or takes_fitted(self.tool)):
            targets = with_own_arrays(targets, self.targets)
        if isinstance(targets, FilledGrid):
            targets.arrays = {name: values.copy() for name, values in targets.arrays.items()}
        return samples, targets

    def further_inputs(self) -> dict[str, Any]:
        given = {each: self.further.get(each.name) for each in self.tool.inputs}
        return {each.name: self._converted(each, value) for each, value in given.items() if value is not None}

    def _converted(self, declared: Input, value: Any) -> Any:
        if declared.kind == "surfaces":
            return wireframes_from_vtk(value)
        if not isinstance(value, vtkDataObject):
            # A mapping may be changed in place, so the last run cannot tell it by its identity.
            return copy(value)
        if declared.kind == "samples":
            names = self.tool.possible_columns()
            return _without_time_steps(soft_from_vtk(value, names), value, names)
        return table_from_vtk(value) if declared.kind == "table" else surface_from_vtk(value)


def _fitted_lineage(tool: type[Tool], values: Mapping[str, Any]) -> dict[str, Lineage]:
    """The lineage of a fitted transform that was given as a file, a data set or a result."""
    value = next((values[each.name] for each in tool.parameters() if each.kind == "fitted"), None)
    if isinstance(value, str) and value:
        value = read_result(Path(value).expanduser())
    return {FITTED: lineage_from_vtk(value) if isinstance(value, vtkDataObject) else lineage_of(value)}


def _without_time_steps(points: Samples, dataset: vtkDataObject | None, named: Collection[str] = ()) -> Samples:
    """The points without unnamed arrays that change with the time step. Else each step would run the tool again."""
    changing = {time_step_name(name) for step in history(dataset) for name in step["realizations"]} - set(named)
    steady = {name: values for name, values in points.arrays.items() if name not in changing}
    return Samples(points.coords, steady, notes=points.notes, crs=points.crs, lineage=points.lineage)
