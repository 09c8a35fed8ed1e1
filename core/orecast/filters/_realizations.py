"""All the realizations of a filter's input, whether they are arrays or time steps."""

import math
from collections.abc import Mapping
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from vtkmodules.vtkCommonDataModel import vtkDataObject
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

from orecast.compute.memory import require_memory
from orecast.data.realizations import Realizations
from orecast.data.result import Result
from orecast.errors import InputError, counted
from orecast.filters._layout import time_step_name
from orecast.io.vtk.arrays import array_names
from orecast.io.vtk.data import result_from_vtk, same_column
from orecast.io.vtk.record import history, realization_counts
from orecast.io.vtk.sites import DataSetRows

_SUFFIX = time_step_name("")
# The realizations behind each time step that a filter has put out, for as long as that filter keeps them.
_OFFERED: WeakValueDictionary[tuple[str, tuple], Realizations] = WeakValueDictionary()


def declare_time_steps(info: Any, count: int) -> None:
    """Tell the pipeline that an output has realization k at time k."""
    info.Set(Pipeline.TIME_STEPS(), [float(step + 1) for step in range(count)], count)
    info.Set(Pipeline.TIME_RANGE(), (1.0, float(count)), 2)


def time_step(info: Any, count: int) -> int:
    """The realization that the pipeline asks of an output, counted from 0."""
    time = info.Get(Pipeline.UPDATE_TIME_STEP()) if info.Has(Pipeline.UPDATE_TIME_STEP()) else 1
    return min(max(math.floor(time + 1e-9), 1), count) - 1


def show_realization(sites: DataSetRows, realizations: Mapping[str, Realizations], step: int) -> None:
    """Add each variable's array for one time step."""
    current = {time_step_name(name): rows[min(step, len(rows) - 1)] for name, rows in realizations.items()}
    sites.add(current)
    sites.show(next(iter(current)))


def _stamps(sites: DataSetRows) -> tuple:
    """A key that is equal only for the same arrays on the same kind of cells: VTK never repeats a modified time."""
    times = (data.GetAbstractArray(name).GetMTime() for data in sites.data for name in array_names(data))
    return (*times, *(block.GetDataObjectType() for block in sites.blocks))


def offer(sites: DataSetRows, realizations: Mapping[str, Realizations]) -> None:
    """Let a filter that gets these arrays unchanged read all the realizations where they are."""
    for variable, values in realizations.items():
        _OFFERED[variable, _stamps(sites)] = values


def offered(dataset: vtkDataObject) -> dict[str, Realizations]:
    """The realizations that the filters upstream keep for this data set, the earliest run's first."""
    sites = DataSetRows.of_targets(dataset)
    stamps, recorded = (
        _stamps(sites),
        (each for step in history(dataset)[::-1] for each in step.get("realizations", ())),
    )
    found = {name: _OFFERED.get((name, stamps)) for name in (*recorded, *_stepped(sites))}
    return {name: values for name, values in found.items() if values is not None}


def _stepped(sites: DataSetRows) -> list[str]:
    """The variables whose realizations are time steps."""
    names = dict.fromkeys(name for data in sites.data for name in array_names(data))
    return [name.removesuffix(_SUFFIX) for name in names if name.endswith(_SUFFIX)]


class RealizationReader:
    """Reads all the realizations of an input, and keeps them while only the time step changes."""

    def __init__(self) -> None:
        self._last: tuple[tuple, Result] | None = None

    def result(self, dataset: vtkDataObject, connection: Any, regrid: bool = True) -> Result:
        """`connection` is the output port that `dataset` came from, if any. `regrid` makes loose cells blocks again."""
        sites = DataSetRows.of_targets(dataset)
        stepped = _stepped(sites)
        key = () if stepped else _stamps(sites)
        if self._last is None or self._last[0] != key:
            series, changing = offered(dataset), set(map(time_step_name, stepped))
            if not series.keys() >= set(stepped):
                counts = realization_counts(dataset)
                every, changing = _stepped_through(connection, sites, stepped)
                # A run with fewer realizations than there are time steps shows its last one again.
                series = {name: values[: counts.get(name)] for name, values in every.items()}
            self._last = key, result_from_vtk(dataset, series, changing, regrid=regrid)
        return self._last[1]


def _stepped_through(
    connection: Any, sites: DataSetRows, variables: list[str]
) -> tuple[dict[str, np.ndarray], set[str]]:
    """The realizations of every time step, and the arrays that change. A simulation upstream does not run again."""
    info = None if connection is None else connection.GetProducer().GetOutputInformation(connection.GetIndex())
    if info is None or not info.Has(Pipeline.TIME_STEPS()):
        raise InputError(
            "The input holds only the realization of one time step; connect the simulation itself, or save them all "
            "with its save_as."
        )
    key, times, count = Pipeline.UPDATE_TIME_STEP(), info.Get(Pipeline.TIME_STEPS()), sum(sites.counts)
    size = f"{counted(count, 'target')} by {counted(len(times), 'time step')}"
    require_memory(4.0 * count * len(times) * len(variables), size, "connect the simulation itself")
    series = {variable: np.empty((len(times), count), np.float32) for variable in variables}
    first = {name: values.copy() for name, values in sites.columns().items()}
    changing, before = set(map(time_step_name, variables)), info.Get(key) if info.Has(key) else times[0]

    def at(time: float) -> DataSetRows:
        info.Set(key, time)
        connection.GetProducer().Update(connection.GetIndex())
        return DataSetRows.of_targets(info.Get(vtkDataObject.DATA_OBJECT()))

    try:
        for step, time in enumerate(times):
            now = at(time)
            columns = now.columns()
            if sum(now.counts) != count or not columns.keys() >= first.keys():
                raise InputError(
                    "The input's cells change with the time step; choose them by an array that does not, such as "
                    "the mean."
                )
            changing.update(name for name in first.keys() - changing if not same_column(first[name], columns[name]))
            for variable, values in series.items():
                values[step] = columns[time_step_name(variable)]
    finally:
        at(before)
    return series, changing
