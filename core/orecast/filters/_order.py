"""What a filter is asked to do: its checked settings, and its VTK inputs as its tool takes them."""

from collections.abc import Callable, Collection, Mapping
from copy import copy
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from vtkmodules.vtkCommonDataModel import vtkDataObject

from orecast.data.grid import FilledGrid, Targets
from orecast.data.result import Result
from orecast.data.samples import Samples
from orecast.filters._layout import own_settings, time_step_name
from orecast.framework.tool import Tool
from orecast.io.records.fitted import Fitted, carries, fitted_in, takes_fitted, with_fitted
from orecast.io.records.stored import recorded_run
from orecast.io.saved import named_fitted
from orecast.io.vtk.data import inputs_from_vtk, soft_from_vtk, with_own_arrays
from orecast.io.vtk.record import history, simulation_record
from orecast.io.vtk.surfaces import surface_from_vtk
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
class Order:
    tool: Tool
    own: dict[str, Any]
    samples: vtkDataObject
    targets: vtkDataObject | None
    #: What `samples` hold, for a tool that takes realizations.
    source: Result | None = None
    #: On the settings that the tool took over from a simulation, and on inputs that it does without.
    notes: tuple[str, ...] = ()
    soft: vtkDataObject | None = None
    #: The tool's further inputs, as data sets or as the tool takes them.
    further: Mapping[str, Any] = field(default_factory=dict)
    #: The transform that the inputs came with, and whether the targets' realizations are of another.
    fitted: Fitted = None
    stale: bool = False
    #: Gives all the realizations that go along with the targets, by variable.
    carried: Callable[[], Mapping[str, Any]] | None = None
    #: Whether the settings are those of a simulation.
    takes_over: bool = False

    @classmethod
    def checked(
        cls,
        tool: type[Tool],
        values: dict[str, Any],
        samples: vtkDataObject,
        targets: vtkDataObject | None,
        on_targets: Callable[[], Mapping[str, Any]],
    ) -> "Order":
        """`on_targets` reads the realizations that the targets hold."""
        own = {each.name: each.checked(values[each.name]) for each in own_settings(tool)}
        made, fitted = tool_of(tool, values), fitted_in(history(samples))
        if tool.takes_realizations:
            # Averages of scores cannot be transformed back.
            fitted = None
        if targets is None:
            return cls(made, own, samples, None, fitted=fitted)
        if tool.takes_simulation:
            made, notes = made.with_settings_of(recorded_run(simulation_record(targets)))
            return cls(made, own, samples, None, notes=tuple(notes), fitted=fitted, takes_over=bool(notes))
        if not made.uses_targets:
            unused = f"The targets are unused: with these settings {tool.__name__} works on the samples alone."
            return cls(made, own, samples, None, notes=(unused,), fitted=fitted)
        of_targets = fitted_in(history(targets))
        carried, notes = carries(made, fitted, of_targets)
        order = cls(with_fitted(made, of_targets or fitted), own, samples, targets, fitted=fitted or of_targets)
        return replace(order, notes=tuple(notes), stale=bool(notes), carried=on_targets if carried else None)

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
            return samples, _steady(targets, self.targets)
        # Otherwise a change to any array of the blocks would run the tool again.
        if targets is not None and (self._named("category", "array", "amount") or takes_fitted(self.tool)):
            targets = with_own_arrays(targets, self.targets)
        if isinstance(targets, FilledGrid):
            targets.arrays = {name: values.copy() for name, values in targets.arrays.items()}
        return samples, targets

    def soft_samples(self) -> Samples | None:
        names = self.tool.possible_columns()
        return None if self.soft is None else _steady(soft_from_vtk(self.soft, names), self.soft, names)

    def further_inputs(self) -> dict[str, Any]:
        given = {each: self.further.get(each.name) for each in self.tool.inputs}
        return {each.name: _converted(each.kind, value) for each, value in given.items() if value is not None}


def _converted(kind: str, value: Any) -> Any:
    if isinstance(value, vtkDataObject):
        return table_from_vtk(value) if kind == "table" else surface_from_vtk(value)
    # A mapping may be changed in place, so the last run cannot tell it by its identity.
    return copy(value)


def _steady(points: Samples, dataset: vtkDataObject | None, named: Collection[str] = ()) -> Samples:
    """What changes with the time step is not an input unless it is named, or pressing play would run the tool again."""
    changing = {time_step_name(name) for step in history(dataset) for name in step["realizations"]} - set(named)
    steady = {name: values for name, values in points.arrays.items() if name not in changing}
    return Samples(points.coords, steady, notes=points.notes, crs=points.crs)
