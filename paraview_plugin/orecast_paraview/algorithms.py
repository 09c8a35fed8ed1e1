"""The classes behind the proxies: Orecast's filters as ParaView drives them, a reader, and the set-up step."""

import textwrap
from dataclasses import replace
from typing import Any

import numpy as np
from vtkmodules.vtkCommonCore import vtkOutputWindow

from orecast import Grid, InputError, Result, hosts, read_samples
from orecast.filters._algorithm import Algorithm, error_sentence
from orecast.filters._filter import SOFT, TARGETS, ToolFilter, filter_class
from orecast.filters._layout import AS_TIME_STEPS, REALIZATIONS_AS, settings
from orecast.filters._runs import Order
from orecast.io.vtk_arrays import vtk_table
from orecast.io.vtk_data import samples_to_vtk
from orecast.io.vtk_grids import grid_to_vtk
from orecast.tools._parameters import Parameter
from orecast.tools._tool import REGISTRY
from orecast_paraview.charts import CHART, chart_columns
from orecast_paraview.colouring import colour_when_shown
from orecast_paraview.properties import from_panel

_CURE = "choose Sources > Geostatistics > Orecast Set Up and press Install"


def _wrapped(sentences: list[str]) -> str:
    """The panel's text box does not wrap lines itself."""
    return "\n\n".join(textwrap.fill(sentence, 44) for sentence in sentences)


class _InPanel(Algorithm):
    """Takes values as ParaView sends them, and prints each run's notes once."""

    _printed: tuple[str, ...] = ()

    def GetMessages(self) -> str:
        return _wrapped([self._error] if self._error else self._notes)

    def _store(self, name: str, value: Any) -> None:
        super()._store(name, from_panel(next(each for each in self.settings if each.name == name), value))

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        done = super().RequestData(request, inputs, outputs)
        if tuple(self._notes) != self._printed:
            self._printed = tuple(self._notes)
            for note in self._notes:
                vtkOutputWindow.GetInstance().DisplayText(f"{type(self).__name__}: {note}\n")
        return done


class _Filter(_InPanel, ToolFilter):
    def __init__(self) -> None:
        super().__init__()
        colour_when_shown(self)

    def RemoveTargets(self) -> None:
        self.RemoveAllInputConnections(TARGETS)

    def RemoveSoft(self) -> None:
        self.RemoveAllInputConnections(SOFT)

    @classmethod
    def _table_names(cls) -> tuple[str, ...]:
        return (*cls.tool.table_names, CHART) if cls.tool.table_names else ()

    def _table(self, result: Result, name: str) -> Any:
        if name == CHART:
            return vtk_table(chart_columns(result.tables.get(self.tool.table_names[0], {}), self.tool.charted))
        return super()._table(result, name)

    def _geometry(self, result: Result) -> Any:
        dataset = super()._geometry(result)
        if isinstance(result.targets, Grid) and dataset.IsA("vtkImageData"):
            # ParaView cuts an image into single-precision points, which lie half a metre apart at UTM northings.
            rounding = np.spacing(np.abs(np.float32(dataset.GetBounds()))).reshape(3, 2).max(axis=1)
            if (rounding > 1e-3 * np.array(dataset.GetSpacing())).any():
                return grid_to_vtk(result.targets, dataset.GetOrigin()[2], as_points=True)
        return dataset

    def _order(self, samples: Any, targets: Any, connection: Any = None) -> Order:
        hosts.require(_CURE, report=bool(self._values.get("report")))
        return super()._order(samples, targets, connection)


def _filter_class(tool: Any) -> type[ToolFilter]:
    as_time_steps = replace(REALIZATIONS_AS, default=AS_TIME_STEPS, advanced=True)
    declared = tuple(as_time_steps if each == REALIZATIONS_AS else each for each in settings(tool))
    return filter_class(tool, declared, _Filter, __name__)


def __getattr__(name: str) -> type[ToolFilter]:
    if name in REGISTRY:
        return _filter_class(REGISTRY[name])
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def _column(name: str, meaning: str) -> Parameter:
    return Parameter(
        name, "text", "", False, name.title(), f"The column of {meaning}. Empty: find it by name.", "Columns"
    )


class OrecastSamplesReader(_InPanel):
    """Read samples as points, with their coordinates and holes found by name."""

    settings = (
        Parameter("file_name", "text", "", True, "File", "The file of samples.", "Data"),
        _column("x", "eastings"),
        _column("y", "northings"),
        _column("z", "elevations"),
        _column("hole", "hole names"),
        Parameter("ignore_z", "flag", False, False, "Ignore z", "Read the samples in 2D.", "Columns"),
    )

    def __init__(self) -> None:
        super().__init__(0, 1, {})

    def _fill(self, request: Any, inputs: Any, outputs: Any) -> None:
        values = {each.name: each.checked(self._values[each.name]) for each in self.settings}
        columns = {name: values[name] or None for name in ("x", "y", "z", "hole")}
        samples = read_samples(values["file_name"], **(columns | {"z": ""} if values["ignore_z"] else columns))
        self.GetOutputData(outputs, 0).ShallowCopy(samples_to_vtk(samples))
        self._notes = list(samples.notes)


class OrecastSetUp(Algorithm):
    """Install what Orecast needs and this ParaView lacks. Nothing is downloaded until you press Install."""

    def __init__(self) -> None:
        super().__init__(0, 1, {})

    def GetStatus(self) -> str:
        try:
            hosts.require("press Install", report=True)
        except InputError as error:
            return _wrapped([str(error)])
        return "Nothing is missing."

    def Install(self) -> None:
        window = vtkOutputWindow.GetInstance()
        try:
            done = hosts.set_up()
        except Exception as error:
            self._error = error_sentence(error)
            window.DisplayErrorText(self._error + "\n")
        else:
            self._error = ""
            # Only a warning makes ParaView open its window of messages.
            window.DisplayWarningText(f"{done} Add any filter that failed again.\n")

    def RequestData(self, request: Any, inputs: Any, outputs: Any) -> int:
        return 1
