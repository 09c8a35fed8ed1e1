"""The VTK filter of a tool: its ports, its passes through the pipeline, and its one-call form."""

import inspect
import math
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import Any, ClassVar

from vtkmodules.vtkCommonDataModel import vtkDataObject, vtkImageData, vtkTable
from vtkmodules.vtkCommonExecutionModel import vtkAlgorithm
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from orecast.errors import InputError
from orecast.filters._algorithm import Algorithm
from orecast.filters._layout import AS_TIME_STEPS, has_targets
from orecast.filters._outputs import on_samples, on_targets
from orecast.filters._realizations import Feed
from orecast.filters._runs import Order, Runs
from orecast.io.vtk_arrays import add_columns, vtk_table
from orecast.io.vtk_data import add_realizations, geometry_of, samples_to_vtk, to_vtk
from orecast.io.vtk_grids import grid_to_vtk, is_structured
from orecast.io.vtk_record import record_result
from orecast.spatial.grid import Grid
from orecast.spatial.samples import Samples
from orecast.tools._parameters import Parameter
from orecast.tools._result import FilledGrid, Result
from orecast.tools._tool import Tool

SAMPLES, TARGETS, SOFT = 0, 1, 2


class ToolFilter(Algorithm):
    """Samples or realizations go in on port 0, any targets or simulation on port 1, and any soft data on port 2.

    Port 0 gives the result, and the next ports its tables.
    """

    tool: ClassVar[type[Tool]]

    def __init__(self, **values: Any) -> None:
        inputs = 3 if self.tool.takes_soft else 2 if self.tool.takes_targets or self.tool.takes_simulation else 1
        super().__init__(inputs, len(self.port_names()), values)
        self._runs, self._feed = Runs(), Feed()
        self._made_realizations = 0
        self._made_extent: tuple[int, ...] | None = None
        self._early_failure: BaseException | None = None
        #: What the tool gave in the last run, with its tables and realizations as numpy arrays.
        self.result: Result | None = None

    @classmethod
    def port_names(cls) -> list[str]:
        """The output ports: the main one, each table, and then the samples if they too get arrays."""
        if not has_targets(cls.tool):
            return [*["samples"] * (not cls.tool.takes_realizations), *cls._table_names()]
        return ["targets", *cls._table_names(), *["samples"] * ("sample_arrays" in cls.tool.gives)]

    @classmethod
    def _table_names(cls) -> tuple[str, ...]:
        return cls.tool.table_names

    def apply(self, samples: Any, targets: Any = None, *, soft: Any = None) -> Any:
        """Run on pyvista or VTK data sets (or Samples, a Grid, a Result), and give port 0's as a pyvista object."""
        import pyvista

        if targets is not None and self.GetNumberOfInputPorts() == 1:
            raise InputError(f"{self.tool.__name__} works on its one input alone; give no targets.")
        if soft is not None and not self.tool.takes_soft:
            raise InputError(f"{self.tool.__name__} takes no soft data; give none.")
        self.AbortExecuteOff()
        self._forget_realizations()
        order = replace(self._order(_as_vtk(samples), _as_vtk(targets)), soft=_as_vtk(soft))
        output = self._main_output(order, self._run(order), None)
        self._forget_realizations()
        return pyvista.wrap(output)

    def GetModelUsed(self) -> str:
        """The variogram model of the last run, whether given, found upstream or fitted."""
        return "" if self.result is None else self.result.model

    def GetTimestepValues(self) -> list[float] | None:
        """1, 2, 3 and so on, if the realizations are time steps."""
        with suppress(InputError):
            if self._values.get("realizations_as") == AS_TIME_STEPS:
                declared = next((each for each in self.settings if each.name == "realizations"), None)
                count = declared.checked(self._values[declared.name]) if declared else self._made_realizations
                return [float(step + 1) for step in range(count)]
        return None

    def FillInputPortInformation(self, port: int, info: Any) -> int:
        # Taking multiblocks too stops the pipeline from running the tool on each block apart.
        info.Set(vtkAlgorithm.INPUT_REQUIRED_DATA_TYPE(), "vtkDataObject")
        info.Set(vtkAlgorithm.INPUT_IS_OPTIONAL(), port != SAMPLES)
        return 1

    def FillOutputPortInformation(self, port: int, info: Any) -> int:
        info.Set(vtkDataObject.DATA_TYPE_NAME(), "vtkTable" if self._is_table(port) else "vtkDataObject")
        return 1

    def RequestDataObject(self, request: Any, inputs: Any, outputs: Any) -> int:
        self._made_extent = self._early_failure = None
        self._forget_realizations()
        for port in range(self.GetNumberOfOutputPorts()):
            source = self._source(inputs, port)
            if self._is_table(port):
                example = vtkTable()
            elif source is not None:
                example = source.Get(vtkDataObject.DATA_OBJECT())
            else:
                example = self._made_blocks(inputs)
                self._made_extent = example.GetExtent() if is_structured(example) else None
            old = self.GetOutputData(outputs, port)
            if example is not None and (old is None or old.GetDataObjectType() != example.GetDataObjectType()):
                outputs.GetInformationObject(port).Set(vtkDataObject.DATA_OBJECT(), example.NewInstance())
        return 1

    def RequestInformation(self, request: Any, inputs: Any, outputs: Any) -> int:
        steps = self.GetTimestepValues()
        for port in range(self.GetNumberOfOutputPorts()):
            # The pipeline has copied what it knows of the samples, which holds only for outputs that lie on them.
            info, source = outputs.GetInformationObject(port), self._source(inputs, port)
            for key in (
                Pipeline.WHOLE_EXTENT(),
                vtkDataObject.ORIGIN(),
                vtkDataObject.SPACING(),
                vtkDataObject.DIRECTION(),
            ):
                info.Remove(key)
                if source is not None and source.Has(key):
                    info.CopyEntry(source, key)
            if port == 0 and self._made_extent:
                info.Set(Pipeline.WHOLE_EXTENT(), self._made_extent, 6)
            if port == 0 and steps:
                info.Set(Pipeline.TIME_STEPS(), steps, len(steps))
                info.Set(Pipeline.TIME_RANGE(), (steps[0], steps[-1]), 2)
            elif source is not None and source.Has(Pipeline.TIME_STEPS()):
                info.CopyEntry(source, Pipeline.TIME_STEPS())
                info.CopyEntry(source, Pipeline.TIME_RANGE())
        return 1

    def RequestUpdateExtent(self, request: Any, inputs: Any, outputs: Any) -> int:
        for info in filter(None, (port.GetInformationObject(0) for port in inputs)):
            info.Set(Pipeline.UPDATE_PIECE_NUMBER(), 0)
            info.Set(Pipeline.UPDATE_NUMBER_OF_PIECES(), 1)
            info.Set(Pipeline.UPDATE_NUMBER_OF_GHOST_LEVELS(), 0)
            if info.Has(Pipeline.WHOLE_EXTENT()):
                info.Set(Pipeline.UPDATE_EXTENT(), info.Get(Pipeline.WHOLE_EXTENT()), 6)
        return 1

    def _fill(self, request: Any, inputs: Any, outputs: Any) -> None:
        self.result = None
        if self._early_failure is not None:
            raise self._early_failure
        order = replace(self._connected_order(inputs, self._input(inputs, TARGETS)), soft=self._input(inputs, SOFT))
        result = self._run(order)
        realization = self._realization(outputs.GetInformationObject(0))
        for port, name in enumerate(self.port_names()):
            if port == 0:
                made = self._main_output(order, result, realization)
            else:
                made = self._table(result, name) if self._is_table(port) else on_samples(order, result)[0]
            self.GetOutputData(outputs, port).ShallowCopy(made)
        if realization is not None:
            self.GetOutputData(outputs, 0).GetInformation().Set(vtkDataObject.DATA_TIME_STEP(), realization + 1.0)

    def _order(self, samples: Any, targets: Any, connection: Any = None) -> Order:
        order = Order.checked(self.tool, self._values, samples, targets)
        return replace(order, source=self._feed.result(samples, connection)) if self.tool.takes_realizations else order

    def _connected_order(self, inputs: Any, targets: Any) -> Order:
        return self._order(self._input(inputs, SAMPLES), targets, self.GetInputConnection(SAMPLES, 0))

    def _forget_realizations(self) -> None:
        """Something changed. A simulation upstream needs their room for its new ones."""
        if self.tool.takes_realizations:
            self._runs, self._feed, self._made_realizations = Runs(), Feed(), 0

    def _run(self, order: Order) -> Result:
        self.result = None
        self.result = self._runs.result(order, self._progress, lambda: bool(self.GetAbortExecute()))
        return self.result

    def _progress(self, fraction: float, stage: str) -> None:
        self.SetProgressText(stage)
        self.UpdateProgress(fraction)

    def _main_output(self, order: Order, result: Result, realization: int | None) -> vtkDataObject:
        if self._is_table(0):
            output, self._notes = self._table(result, self.port_names()[0]), result.notes
            record_result(output, result, arrays=[], realizations=[])
        elif has_targets(self.tool):
            targets = self._geometry(result) if order.targets is None else order.targets
            output, self._notes = on_targets(order, result, targets, realization)
        else:
            output, self._notes = on_samples(order, result)
        return output

    def _geometry(self, result: Result) -> vtkDataObject:
        """Targets that the filter made itself."""
        return geometry_of(result.targets, result.samples)

    def _table(self, result: Result, name: str) -> vtkTable:
        return vtk_table(result.tables.get(name, {}))

    def _realization(self, info: Any) -> int | None:
        steps = self.GetTimestepValues()
        if not steps:
            return None
        time = info.Get(Pipeline.UPDATE_TIME_STEP()) if info.Has(Pipeline.UPDATE_TIME_STEP()) else 1
        return min(max(math.floor(time + 1e-9), 1), len(steps)) - 1

    def _is_table(self, port: int) -> bool:
        return self.port_names()[port] in self._table_names()

    def _input(self, inputs: Any, port: int) -> vtkDataObject | None:
        connected = port < len(inputs) and inputs[port].GetNumberOfInformationObjects()
        return self.GetInputData(inputs, port, 0) if connected else None

    def _source(self, inputs: Any, port: int) -> Any:
        """The information of the input whose geometry an output port keeps, if any."""
        if self._is_table(port):
            return None
        if port > 0 or not has_targets(self.tool):
            return inputs[SAMPLES].GetInformationObject(0)
        return inputs[TARGETS].GetInformationObject(0) if self.tool.takes_targets else None

    def _made_blocks(self, inputs: Any) -> vtkDataObject:
        """The blocks round the samples. Their type and extent must be known this early, so the samples are too."""
        self.GetInputAlgorithm().Update(self.GetInputConnection(SAMPLES, 0).GetIndex())
        try:
            made = self._runs.blocks(self._connected_order(inputs, None))
            self._made_realizations = max(map(len, made.realizations.values()), default=0)
            return self._geometry(made)
        except (Exception, KeyboardInterrupt) as error:
            self._early_failure = error
            return vtkImageData()


def _as_vtk(data: Any) -> Any:
    if isinstance(data, Result):
        dataset = to_vtk(data)
        add_realizations(dataset, data)
        return dataset
    if isinstance(data, Grid):
        dataset = grid_to_vtk(data)
        add_columns(dataset.GetCellData(), data.arrays if isinstance(data, FilledGrid) else {})
        return dataset
    return samples_to_vtk(data) if isinstance(data, Samples) else data


@cache
def filter_class(tool: type[Tool], declared: tuple[Parameter, ...], base: Any, module: str) -> type[ToolFilter]:
    keywords = [inspect.Parameter(each.name, inspect.Parameter.KEYWORD_ONLY, default=each.default) for each in declared]
    members = {"tool": tool, "settings": declared, "__signature__": inspect.Signature(keywords)}
    return type(tool.__name__, (base,), {**members, "__doc__": tool.__doc__, "__module__": module})
